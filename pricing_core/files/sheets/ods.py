"""Looking over the sheets of an OpenDocument workbook, which are all in one part."""

import zipfile

from pricing_core.files.limits import check_sheet
from pricing_core.files.sheets.facts import NOT_CALCULATED, SheetFacts
from pricing_core.files.sheets.xml_parts import parse_part

_CELLS = ("table:table-cell", "table:covered-table-cell")


def look_over(archive: zipfile.ZipFile) -> dict[str, SheetFacts]:
    cells = _Cells()
    parse_part(archive, "content.xml", cells)
    return cells.sheets


class _Cells:
    """Follows the parser. A row or a cell may stand for many alike, and none has an address."""

    def __init__(self) -> None:
        self.sheets: dict[str, SheetFacts] = {}
        self._name = ""
        self._facts = SheetFacts()
        self._row = self._column = 0
        self._rows_alike = 1
        self._cell: dict[str, str] = {}
        self._text = ""
        self._has_paragraph = self._in_comment = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell = attributes
            self._text = ""
            self._has_paragraph = False
        elif tag == "text:p":
            self._has_paragraph = True
        elif tag == "table:table-row":
            self._rows_alike = int(attributes.get("table:number-rows-repeated", 1))
            self._column = 0
        elif tag == "table:table":
            self._name = attributes.get("table:name", "")
            self._facts = self.sheets.setdefault(self._name, SheetFacts())
            self._row = 0
        elif tag == "office:annotation":
            self._in_comment = True

    def text(self, text: str) -> None:
        if not self._in_comment:
            self._text += text

    def end(self, tag: str) -> None:
        if tag in _CELLS:
            cells_alike = int(self._cell.get("table:number-columns-repeated", 1))
            self._note_cell(cells_alike)
            self._column += cells_alike
        elif tag == "table:table-row":
            self._row += self._rows_alike
        elif tag == "office:annotation":
            self._in_comment = False

    def _note_cell(self, cells_alike: int) -> None:
        cell, facts = self._cell, self._facts
        row, column = self._row, self._column
        rows_spanned = int(cell.get("table:number-rows-spanned", 1))
        if rows_spanned > 1:
            facts.merges.append(((row, column), (row + rows_spanned - 1, column)))
        error = self._error()
        if error is None and "office:value-type" not in cell:
            return
        facts.fill(row + self._rows_alike - 1, column + cells_alike - 1)
        facts.filled += self._rows_alike * cells_alike - 1
        if error is not None:
            check_sheet(self._name, facts.rows, facts.columns, facts.filled)
            for down in range(self._rows_alike):
                facts.errors |= {(row + down, column + across): error for across in range(cells_alike)}

    def _error(self) -> str | None:
        cell = self._cell
        if "error" in (cell.get("calcext:value-type"), cell.get("office:value-type")):
            return self._text.strip() or cell.get("office:string-value") or "#VALUE!"
        # LibreOffice gives no type to a formula whose result is empty text, but does give it a paragraph.
        if "table:formula" in cell and "office:value-type" not in cell and not self._has_paragraph:
            return NOT_CALCULATED
        return None
