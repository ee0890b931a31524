"""Spreadsheet workbooks: choosing the sheet, and its cells."""

import datetime
import io
from dataclasses import dataclass
from typing import Any

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from pricing_core.data.grid import TOP_LINES, find_header, name_columns
from pricing_core.data.levels import level_key, level_label
from pricing_core.errors import DataError
from pricing_core.wording import suggestion


@dataclass(frozen=True)
class Sheet:
    cells: pd.DataFrame
    name: str
    all_names: tuple[str, ...]
    header_row: int


def read_sheet(raw: bytes, sheet: str | None, header_row: int | None) -> Sheet:
    """The named sheet, or else the visible one with most cells filled."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = tuple(book.sheet_names)
        if sheet is None:
            wanted = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible] or list(names)
        elif not (wanted := [name for name in names if level_key(name) == level_key(sheet)]):
            raise DataError(f"The workbook has no sheet '{sheet}'. {suggestion(sheet, names)}")
        grids = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in wanted}
    except CalamineError as error:
        raise DataError(
            f"The file is not a workbook that can be read ({error}). It may be damaged or need a password."
        ) from None
    chosen = max(grids, key=lambda name: sum(len(line) - line.count("") for line in grids[name]))
    grid = grids[chosen]
    top = [[_as_text(cell) or "" for cell in line] for line in grid[:TOP_LINES]]
    header = find_header(top, header_row)
    body = pd.DataFrame(grid[header + 1 :], columns=range(len(top[header])), dtype=object)
    cells = pd.DataFrame({index: _column(body[index]) for index in body.columns})
    return Sheet(name_columns(top[header], cells), chosen, names, header + 1)


def _column(cells: pd.Series) -> pd.Series:
    cells = cells.where(cells != "", None)
    if pd.api.types.infer_dtype(cells) in ("floating", "integer", "mixed-integer-float"):
        numbers = cells.astype(float)
        whole = numbers.notna().all() and (numbers % 1 == 0).all() and numbers.abs().max() < 2**53
        return numbers.astype("int64") if whole else numbers
    return cells.map(_as_text).astype("str")


def _as_text(cell: Any) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    text = cell.isoformat() if type(cell) is datetime.date else level_label(cell)
    # A true number among text must not be mistaken for one with a thousands separator.
    return f"{text}0" if isinstance(cell, float) and len(text.partition(".")[2]) == 3 and "e" not in text else text
