"""A column's values as a workbook's cells: numbers, text, dates, or true and false."""

import datetime
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.dates import looks_like_dates
from pricing_core.data.levels import MISSING, level_label
from pricing_core.errors import DataError
from pricing_core.expressions import parse, quoted_name
from pricing_core.prepare.evaluating import evaluate
from pricing_core.rating.export_steps import LEVEL, column_as
from pricing_core.spec.prepare import DateOrder

#: A cell of "text or number" stands for text, but may hand on a number from another cell.
CellKind = Literal["number", "text", "date", "condition", "text or number"]

#: An empty cell is empty text, and a date is its serial number.
CellValue = str | float | bool

_DAY_ZERO = datetime.date(1899, 12, 30)
#: Excel and LibreOffice number the days before this one differently.
_FIRST_SERIAL_DAY = datetime.date(1900, 3, 1)


@dataclass(frozen=True)
class Cell:
    address: str
    kind: CellKind

    @property
    def as_level(self) -> str:
        """A formula for its text as a level, whatever the spreadsheet's language."""
        cell = self.address
        if self.kind == "text":
            return cell
        if self.kind == "condition":
            return f'IF(ISTEXT({cell}),{cell},IF(ISBLANK({cell}),"",IF({cell},"True","False")))'
        if self.kind == "date":
            digits = f"YEAR({cell})*10000+MONTH({cell})*100+DAY({cell})"
            return f'IF(ISNUMBER({cell}),REPLACE(REPLACE({digits},7,0,"-"),5,0,"-"),{cell}&"")'
        return f'IF(ISNUMBER({cell}),SUBSTITUTE({cell},",","."),{cell}&"")'


@dataclass(frozen=True)
class CellColumn:
    """One cell for each risk. ``column`` is the name by which later formulas read it, if any does."""

    title: str
    column: str | None
    kind: CellKind
    values: list[CellValue]


def as_cells(series: pd.Series) -> tuple[CellKind, list[CellValue]]:
    """The values in the kind of cell that their type suggests."""
    held = pd.api.types.infer_dtype(series, skipna=True)
    cells = series.tolist()
    if held == "boolean":
        return "condition", ["" if pd.isna(cell) else bool(cell) for cell in cells]
    if held in ("datetime64", "datetime", "date"):
        return "date", ["" if pd.isna(cell) else _day(pd.Timestamp(cell).date()) for cell in cells]
    if holds_numbers(series):
        numbers = Rows(series.to_frame("numbers")).floats("numbers").tolist()
        return "number", ["" if pd.isna(number) else number for number in numbers]
    return "text", [_text(cell) for cell in cells]


def as_labels(series: pd.Series) -> list[CellValue]:
    # As Python's floats, a 32-bit 0.7 would be written with all its stray digits.
    labels = map(level_label, series.to_numpy() if series.dtype == "float32" else series)
    return ["" if label == MISSING else label for label in labels]


def cells_for(
    rows: Rows, name: str, readings: set[str], date_order: DateOrder | None
) -> tuple[CellKind, list[CellValue]]:
    """A column in the kind of cell that suits the ways in which it is read.

    A spreadsheet would read a text such as 01/02/2020 or 1,234 by its own rules, so that is done here instead.
    """
    series = rows.series(name)
    kind, values = as_cells(series)
    is_spelled = bool(readings & {"text", LEVEL})
    if kind == "date":
        return ("text", as_labels(series)) if is_spelled else (kind, values)
    dates = as_dates(rows, name, readings, date_order)
    if dates is not None:
        _, days = as_cells(dates)
        return "date", [value if day == "" else day for day, value in zip(days, values, strict=True)]
    if kind == "text" and not is_spelled and "number" in readings:
        try:
            return as_cells(evaluate(column_as(name, "number"), rows).values)
        except DataError:  # the cell that is no number belongs to a risk that does not need it
            return kind, values
    if series.isna().all() and is_spelled and "number" not in readings:
        return "text", values
    return kind, values


def as_dates(rows: Rows, name: str, readings: set[str], date_order: DateOrder | None) -> pd.Series | None:
    """The column as dates, if it is read as dates and nothing reads its spelling. A cell that is no date is empty."""
    series = rows.series(name)
    may_be_dates = readings == {"any"} and not holds_numbers(series) and looks_like_dates(series)
    if readings & {"text", LEVEL} or not ("date" in readings or may_be_dates):
        return None
    return evaluate(parse(f"CAST({quoted_name(name)} AS DATE)"), rows, date_order).values


def write_value(sheet: Any, row: int, column: int, value: CellValue, look: Any = None) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value, look)
    elif value == "":
        sheet.write_blank(row, column, None, look)
    elif isinstance(value, str):
        sheet.write_string(row, column, value, look)
    else:
        sheet.write_number(row, column, value, look)


def _day(day: datetime.date) -> CellValue:
    return day.isoformat() if day < _FIRST_SERIAL_DAY else float((day - _DAY_ZERO).days)


def _text(cell: object) -> str:
    """Text keeps its spaces, which an expression may count, but 2.0 is the level 2."""
    label = level_label(cell)
    if label == MISSING:
        return ""
    return cell if isinstance(cell, str) and not cell.strip().startswith(f"{label}.") else label
