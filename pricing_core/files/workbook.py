"""Spreadsheet workbooks: choosing the sheet, and its cells."""

import datetime
import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

import numpy as np
import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pricing_core.data.levels import level_key, level_label
from pricing_core.errors import DataError
from pricing_core.files.grid import TOP_LINES, find_header, name_columns
from pricing_core.files.limits import check_sheet, check_unpacked
from pricing_core.files.sheets import ods, xls, xlsb, xlsx
from pricing_core.files.sheets.facts import NOT_CALCULATED, Merge, SheetFacts, address_of
from pricing_core.files.unpacking import zip_opened
from pricing_core.notices import Notice
from pricing_core.wording import agreeing, counted, quoted, suggestion

_DAMAGED = "The workbook is damaged. Open it in a spreadsheet program and save it again."
#: Fewer formulas than this may well all give 0.
_MANY_FORMULAS = 10


@dataclass(frozen=True)
class Sheet:
    cells: pd.DataFrame
    name: str
    all_names: tuple[str, ...]
    header_row: int
    notices: list[Notice]


def sheet_names(raw: bytes) -> tuple[str, ...]:
    with _opened(raw) as (book, _):
        return _names(book)


def read_sheet(raw: bytes, sheet: str | None, header_row: int | None) -> Sheet:
    """The named sheet, or else the visible one with most cells filled."""
    with _opened(raw) as (book, known):
        names = _names(book)
        if sheet is None:
            hidden = {s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible}
            wanted = [name for name in names if name not in hidden] or list(names)
        elif not (wanted := [n for n in names if n == sheet] or [n for n in names if level_key(n) == level_key(sheet)]):
            raise DataError(f"The workbook has no sheet '{sheet}'. {suggestion(sheet, names)}")
        loaded = ((name, *_load(book, name, known.get(name) or _look_over(raw, name))) for name in wanted)
        chosen, grid, facts = max(loaded, key=lambda sheet: sum(len(line) - line.count("") for line in sheet[1]))
    notices = [*_formula_notices(facts), *_fill_merged(grid, facts.merges)]
    if len(names) > 1 and sheet is None:
        treatment = f"'{chosen}' is read, as it holds the largest table. You can choose another sheet (--sheet)."
        notices.append(
            Notice(code="several_sheets", problem=f"The workbook has the sheets {quoted(names)}", treatment=treatment)
        )
    top = [[cell if isinstance(cell, str) else level_label(cell) for cell in line] for line in grid[:TOP_LINES]]
    header = find_header(top, header_row)
    body = np.array(grid[header + 1 :], dtype=object).reshape(-1, len(top[header]))
    cells = pd.DataFrame({index: _column(column) for index, column in enumerate(body.T)})
    return Sheet(name_columns(top[header], cells), chosen, names, header + 1, notices)


@contextmanager
def _opened(raw: bytes) -> Iterator[tuple[CalamineWorkbook, dict[str, SheetFacts]]]:
    """The workbook, and the sheets that had to be looked over first: calamine loads all of an ods file at once."""
    known: dict[str, SheetFacts] = {}
    if raw.startswith(b"PK"):
        with zip_opened(raw) as archive:
            check_unpacked(sum(info.file_size for info in archive.infolist()), len(raw))
            # This also finds a part that is larger than the archive says.
            if archive.testzip() is not None:
                raise DataError(_DAMAGED)
            if "content.xml" in archive.namelist():
                with _damage_reported():
                    known = ods.look_over(archive)
    for name, facts in known.items():
        check_sheet(name, facts.rows, facts.columns, facts.filled)
    try:
        yield CalamineWorkbook.from_filelike(io.BytesIO(raw)), known
    except BaseException as error:
        # A fault inside calamine arrives as an exception that cannot be imported.
        if not isinstance(error, CalamineError | OSError | OverflowError) and type(error).__name__ != "PanicException":
            raise
        raise DataError(
            f"The file is not a workbook that can be read ({error}). It may be damaged or need a password."
        ) from None


def _names(book: CalamineWorkbook) -> tuple[str, ...]:
    names = tuple(sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    if not names:
        raise DataError("The workbook has no sheet of cells.")
    return names


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (ExpatError, ParseError, LookupError, StopIteration, struct.error):
        raise DataError(_DAMAGED) from None


def _look_over(raw: bytes, name: str) -> SheetFacts:
    if not raw.startswith(b"PK"):
        return xls.look_over(raw, name)
    with zip_opened(raw) as archive, _damage_reported():
        is_binary = "xl/workbook.bin" in archive.namelist()
        return xlsb.look_over(archive, name) if is_binary else xlsx.look_over(archive, name)


def _load(book: CalamineWorkbook, name: str, facts: SheetFacts) -> tuple[list[list[Any]], SheetFacts]:
    check_sheet(name, facts.rows, facts.columns, facts.filled)
    sheet = book.get_sheet_by_name(name)
    if sheet.end is not None:
        check_sheet(name, sheet.end[0] + 1, sheet.end[1] + 1, facts.filled)
    grid: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    if facts.errors:
        # To calamine, a last row or column of nothing but errors may not be there.
        width = max(len(grid[0]) if grid else 0, 1 + max(column for _, column in facts.errors))
        grid += [[] for _ in range(len(grid), 1 + max(row for row, _ in facts.errors))]
        for line in grid:
            line.extend([""] * (width - len(line)))
        for (row, column), text in facts.errors.items():
            grid[row][column] = text
    return grid, replace(facts, merges=facts.merges or sheet.merged_cell_ranges or [])


def _formula_notices(facts: SheetFacts) -> list[Notice]:
    advice = "Open the workbook in a spreadsheet program, have it calculate everything, and save it."
    places = [place for place, text in facts.errors.items() if text == NOT_CALCULATED]
    if places:
        problem = (
            f"The sheet has {counted(len(places), 'formula')} that {agreeing(len(places), 'was', 'were')} never "
            f"calculated, first in cell {address_of(min(places))}"
        )
        return [Notice(code="not_calculated", problem=problem, treatment=f"Each is read as no number. {advice}")]
    if facts.zero_formulas >= _MANY_FORMULAS:
        problem = f"All {facts.zero_formulas:,} formulas of the sheet give 0, as if they were never calculated"
        return [Notice(code="zero_formulas", problem=problem, treatment=f"They are read as 0. {advice}")]
    return []


def _fill_merged(grid: list[list[Any]], merges: list[Merge]) -> list[Notice]:
    """A label merged down several rows belongs to each. A number might be their sum, so it is not repeated."""
    numbers = []
    for (top, left), (bottom, _) in merges:
        if top < min(bottom, len(grid) - 1) and left < len(grid[top]):
            if isinstance(value := grid[top][left], int | float):
                numbers.append(top + 1)
            else:
                for line in grid[top + 1 : bottom + 1]:
                    line[left] = value
    if not numbers:
        return []
    problem = f"The sheet has {counted(len(numbers), 'number')} merged down several rows, first on row {min(numbers)}"
    treatment = "Each is read in its first row only. If it belongs to every row, unmerge and fill those cells."
    return [Notice(code="merged_numbers", problem=problem, treatment=treatment)]


def _column(cells: np.ndarray) -> pd.Series:
    """Numbers, or text, or objects where the sheet has both. Dates become ISO text, as in a CSV file."""
    cells[cells == ""] = None
    kinds = set(map(type, cells)) - {type(None)}
    if kinds and kinds <= {int, float}:
        return pd.Series(cells, dtype=float)
    if not kinds <= {str, float}:
        cells = np.array([_number_or_text(cell) for cell in cells], dtype=object)
    return pd.Series(cells, dtype=object if kinds & {int, float} else "str")


def _number_or_text(cell: Any) -> float | str | None:
    if cell is None or isinstance(cell, str | float):
        return cell
    if type(cell) is int:
        return float(cell)
    return cell.isoformat() if type(cell) is datetime.date else level_label(cell)
