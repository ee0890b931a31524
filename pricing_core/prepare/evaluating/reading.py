"""A table's columns, read as the kinds of value that an expression needs."""

import datetime
import numbers
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.date_text import TIME, DateOrder, meanings
from pricing_core.data.dates import looks_like_dates, read_dates
from pricing_core.data.levels import MISSING, level_label
from pricing_core.errors import DataError
from pricing_core.expressions import Expression, Kind
from pricing_core.expressions.meaning import NO_WORDS, TIME_STAMP, YES_WORDS, plain_number
from pricing_core.prepare.evaluating.texts import number_in
from pricing_core.prepare.evaluating.values import Texts, Value, as_days, given

_TIME_STAMP = re.compile(TIME_STAMP)


class Columns:
    """Reads each column once in each way. What a column holds is judged on the whole table, not on a subset."""

    def __init__(self, expression: Expression, rows: Rows, date_order: DateOrder | None) -> None:
        self._rows = rows
        self._date_order = date_order
        self._read: dict[tuple[str, Kind], Value] = {}
        self._stored: dict[str, Kind] = {}
        self._whole = {name: rows.frame[_find(expression, rows, name)] for name in expression.columns}

    def __len__(self) -> int:
        return len(self._rows)

    def read(self, name: str, kind: Kind) -> Value:
        if (name, kind) not in self._read:
            readers: dict[Kind, Callable[[str], Floats | Texts]] = {
                "number": self._numbers,
                "text": self._texts,
                "date": self._dates,
                "condition": self._flags,
            }
            self._read[name, kind] = given(readers[kind](name))
        return self._read[name, kind]

    def stored_kind(self, name: str) -> Kind:
        """What the column's type says that it holds. Python objects that are all None are of kind "any"."""
        if name not in self._stored:
            self._stored[name] = _stored_kind(self._whole[name])
        return self._stored[name]

    def holds_dates(self, name: str) -> bool:
        """Whether a column that must hold numbers or dates holds dates. Digits alone are taken for numbers."""
        if self.stored_kind(name) != "text":
            return self.stored_kind(name) == "date"
        cells = self._whole[name].dropna().astype("str")
        sample = cells[cells.str.contains("[1-9]")].head(20)
        return any(plain_number(cell) is None and _is_date(cell) for cell in sample)

    def cast_to_dates(self, name: str) -> Value:
        """The column as dates, where a cell that is no date has failed and does not stop the work."""
        if self.stored_kind(name) == "date":
            return self.read(name, "date")
        series = self._whole[name]
        readable = _as_texts(series).each(_is_date, bool)
        days = self._subset(as_days(read_dates(name, series.where(readable), self._date_order)))
        return Value(days, np.isnan(days) & ~self.read(name, "text").missing)

    def _subset(self, values: Floats) -> Floats:
        return values if self._rows.subset is None else values[self._rows.subset]

    def _texts(self, name: str) -> Texts:
        return _as_texts(self._rows.series(name))

    def _dates(self, name: str) -> Floats:
        return self._subset(as_days(read_dates(name, self._whole[name], self._date_order)))

    def _numbers(self, name: str) -> Floats:
        if self.stored_kind(name) == "date":
            raise _dates_as_numbers(name)
        try:
            return self._rows.floats(name)
        except DataError:
            keys = _as_texts(self._whole[name]).keys
            if set(keys.labels) <= {"true", "false", ""}:
                return self._subset(keys.each(number_in))
            if self.holds_dates(name) and looks_like_dates(self._whole[name]):
                raise _dates_as_numbers(name) from None
            raise

    def _flags(self, name: str) -> Floats:
        if self.stored_kind(name) in ("number", "condition"):
            return np.sign(np.abs(self.read(name, "number").data))
        texts = self.read(name, "text").data
        flags = texts.keys.each(_flag)
        unreadable = np.isnan(flags) & ~texts.keys.missing
        if unreadable.any():
            first = int(unreadable.argmax())
            raise DataError(
                f"Column '{name}' should hold yes or no, but row {self._rows.row_numbers[first]} holds "
                f"'{texts.labels[texts.codes[first]]}'. Correct such cells, or compare the column with a value."
            )
        return flags


def _find(expression: Expression, rows: Rows, name: str) -> Any:
    try:
        return rows.find(name)
    except DataError as error:
        compared = [side for node in expression.root.walk() if node.operation == "same" for side in node.arguments[1:]]
        may_be_text = f'"{name}"' in expression.text or any(side.value == name for side in compared)
        if may_be_text and not rows.has(name):
            raise DataError(f"{error} If you meant the text, write it in single quotes: '{name}'.") from None
        raise


def _stored_kind(series: pd.Series) -> Kind:
    if pd.api.types.is_bool_dtype(series.dtype):
        return "condition"
    if pd.api.types.is_numeric_dtype(series.dtype):
        return "number"
    if pd.api.types.is_datetime64_any_dtype(series.dtype):
        return "date"
    if isinstance(series.dtype, pd.StringDtype):
        return "text"
    kinds = {_kind_of_cell(cell) for cell in series.dropna().unique()}
    if len(kinds) > 1:
        return "text"
    return kinds.pop() if kinds else "any"


def _kind_of_cell(cell: object) -> Kind:
    if isinstance(cell, bool | np.bool_):
        return "condition"
    if isinstance(cell, numbers.Number):
        return "number"
    return "date" if isinstance(cell, datetime.date | np.datetime64) else "text"


def _as_texts(series: pd.Series) -> Texts:
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    # As Python's floats, a float32 of 0.1 would be written with all its stray digits.
    cells = list(distinct.to_numpy()) if series.dtype == np.float32 else distinct.tolist()
    return Texts(codes, [_text_of_cell(cell) for cell in cells])


def _text_of_cell(cell: object) -> str:
    """Text stays as it is, but a number or a date has one spelling, whichever type the file's reader gave it."""
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    label = level_label(pd.Timestamp(cell) if isinstance(cell, np.datetime64) else cell)
    if label == MISSING:
        return ""
    is_padded_number = isinstance(cell, str) and "." in cell and cell.strip() != label and " " not in label
    text = cell if isinstance(cell, str) and not is_padded_number else label
    stamp = _TIME_STAMP.match(text)
    return stamp[1] if stamp else text


def _flag(key: str) -> float:
    if key in YES_WORDS or key in NO_WORDS:
        return float(key in YES_WORDS)
    return float(np.sign(abs(number_in(key))))


def _is_date(text: str) -> bool:
    return any(meanings(re.sub(TIME, " ", text.strip().lower()).strip()))


def _dates_as_numbers(name: str) -> DataError:
    return DataError(
        f"Column '{name}' holds dates, but the expression uses it as a number. Use DAYS_BETWEEN(earlier, later), "
        "YEARS_BETWEEN(earlier, later) or YEAR(...), or compare it with a date such as '2024-12-31'."
    )
