"""Looking over a sheet of Excel's old format with xlrd, which keeps the errors that calamine reads as empty."""

import io

from pricing_core.errors import DataError
from pricing_core.files.sheets.facts import ERROR_TEXTS, SheetFacts


def look_over(raw: bytes, name: str) -> SheetFacts:
    import xlrd  # not needed for any other kind of file

    try:
        with xlrd.open_workbook(
            file_contents=raw, logfile=io.StringIO(), on_demand=True, ragged_rows=True, ignore_workbook_corruption=True
        ) as book:
            sheet = book.sheet_by_name(name)
    except MemoryError:
        raise
    except Exception as error:  # on a damaged file, xlrd raises almost any kind
        raise DataError(f"The workbook is damaged ({error}). Open it, and save it again as xlsx.") from None
    facts = SheetFacts(rows=sheet.nrows, columns=sheet.ncols)
    for row in range(sheet.nrows):
        kinds = sheet.row_types(row)
        facts.filled += len(kinds) - kinds.count(xlrd.XL_CELL_EMPTY)
        if xlrd.XL_CELL_ERROR in kinds:
            for column in (column for column, kind in enumerate(kinds) if kind == xlrd.XL_CELL_ERROR):
                facts.errors[row, column] = ERROR_TEXTS.get(sheet.cell_value(row, column), "#VALUE!")
    return facts
