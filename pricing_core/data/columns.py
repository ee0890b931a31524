"""A table's columns as integer codes into their distinct values.

Everything that is learned about a factor is learned from its distinct values, so each column is
scanned once, however many models, folds and slider moves then use it.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
from numpy.typing import NDArray

from pricing_core.arrays import Codes, Floats, Mask, recode, sum_by
from pricing_core.data.levels import column_key, level_key, level_label, natural_order
from pricing_core.data.noise import without_noise
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.messages import InAll, Row
from pricing_core.spec import PrepareSpec
from pricing_core.wording import suggestion


@dataclass(frozen=True)
class Column:
    """``values[codes]`` is the column. Numbers rise, with NaN last; labels are in natural order."""

    codes: Codes
    values: NDArray[Any]
    merged_spellings: tuple[tuple[str, ...], ...] = ()

    def total(self, amounts: Floats) -> Floats:
        """The sum of ``amounts`` for each distinct value."""
        return sum_by(self.codes, amounts, len(self.values))


@dataclass(frozen=True, eq=False)
class Origin:
    """Says that some rows are experience: they have been through ``steps``, and a control factor has its own value.

    ``table`` is the same rows before those steps, for a model or plan that was made with other steps.
    """

    steps: PrepareSpec = field(default_factory=PrepareSpec)
    table: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Rows:
    """Some or all rows of a table. Subsets share the work of coding its columns.

    Without an ``origin`` they are raw risks, which a model or plan prepares for itself before it prices them.
    """

    frame: pd.DataFrame
    subset: Codes | None = None
    origin: Origin | None = None
    _shared: dict[tuple[str, str], Column] = field(default_factory=dict, repr=False)
    _own: dict[tuple[str, str], Column] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.frame, pd.DataFrame):
            raise DataError(f"The data must be a pandas DataFrame, not {type(self.frame).__name__}.")

    def __len__(self) -> int:
        return len(self.frame if self.subset is None else self.subset)

    def take(self, chosen: Codes) -> Self:
        return replace(self, subset=chosen if self.subset is None else self.subset[chosen], _own={})

    def with_frame(self, frame: pd.DataFrame) -> Self:
        """The same rows of another table of the same length."""
        return replace(self, frame=frame, _shared={}, _own={})

    def with_columns(self, columns: Mapping[str, Any]) -> Self:
        """Add columns of the whole table's length. One that the table has, in any spelling, is replaced."""
        frame = self.frame.copy(deep=False)
        for name in filter(self.has, columns):
            frame[self.find(name)] = columns[name]
        added = {name: values for name, values in columns.items() if not self.has(name)}
        if added:
            frame = pd.concat([frame, pd.DataFrame(added, index=frame.index, copy=False)], axis="columns")
            frame.attrs = self.frame.attrs
        return self.with_frame(frame)

    def positions(self, chosen: Mask | Codes) -> Codes:
        """Where some rows stand in the whole table. They are given by a mask, or by their places among these rows."""
        if self.subset is not None:
            return self.subset[chosen]
        return np.flatnonzero(chosen) if chosen.dtype == bool else chosen

    @property
    def row_numbers(self) -> Codes:
        """Each row's number, from 1."""
        return self.positions(np.ones(len(self), dtype=bool)) + 1

    def find(self, name: str) -> Any:
        """The table's own spelling of a column name, forgiving letter case, spaces and underscores."""
        columns = list(self.frame.columns)
        found = [c for c in columns if c == name] or [c for c in columns if level_key(c) == level_key(name)]
        found = found or [c for c in columns if column_key(c) == column_key(name)]
        if not found:
            raise DataError(
                f"The data has no column '{name}'. {suggestion(name, map(str, columns))}", code="no_column", column=name
            )
        if len(found) > 1:
            raise DataError(
                f"The data has {len(found)} columns named '{name}'. Rename or remove all but one.",
                code="repeated_column",
                column=name,
            )
        return found[0]

    def has(self, name: str) -> bool:
        return column_key(name) in map(column_key, self.frame.columns)

    def series(self, name: str) -> pd.Series:
        series = self.frame[self.find(name)]
        return series if self.subset is None else series.iloc[self.subset]

    def floats(self, name: str) -> Floats:
        """The column as numbers, with NaN for empty cells."""
        values = _floats(name, self.frame[self.find(name)])
        return values if self.subset is None else values[self.subset]

    def numbers(self, name: str) -> Column:
        return self._coded("numbers", name)

    def levels(self, name: str) -> Column:
        return self._coded("levels", name)

    def _coded(self, kind: str, name: str) -> Column:
        key = (kind, name)
        if key not in self._shared:
            series = self.frame[self.find(name)]
            self._shared[key] = _number_column(name, series) if kind == "numbers" else _level_column(series)
        whole = self._shared[key]
        if self.subset is None:
            return whole
        if key not in self._own:
            self._own[key] = replace(whole, codes=whole.codes.take(self.subset))
        return self._own[key]


def _floats(name: str, series: pd.Series) -> Floats:
    if series.dtype == np.float32:
        # Through text, 0.1 stays 0.1 and so stays on the same side of a band's edge.
        codes, distinct = pd.factorize(series.to_numpy(), use_na_sentinel=False)
        values = distinct.astype(str).astype(float)[codes]
    elif pd.api.types.is_numeric_dtype(series):
        values = series.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = _floats_from_text(name, series)
    infinite = np.isinf(values)
    if infinite.any():
        rows = np.flatnonzero(infinite) + 1
        message = (f"Column '{name}' holds an infinite value in row ", Row(rows[0]), ". Correct it.")
        raise DataError(*message, code="infinite", column=name, rows=rows)
    return values


def _floats_from_text(name: str, series: pd.Series) -> Floats:
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    texts = NumberTexts(pd.Series(["" if pd.isna(value) else str(value) for value in distinct], dtype="str"))
    has_comma = np.array(["," in str(value) for value in distinct], dtype=bool)
    # The reader keeps a column with leading zeros as text, whatever decimal mark its file has.
    unclear = ~texts.fits["."] | (texts.ambiguous & (has_comma | texts.has_codes) & ("." not in texts.marks_shown))
    # Codes such as 1,1 and 1,10 are kept as text too, and can be read in only one way.
    only_commas = texts.marks_shown == {","} and not texts.ambiguous.any() and not texts.has_codes
    if only_commas and (texts.numeric | texts.blank).all():
        return texts.read(",")[codes]
    by_options = "read the file with the right decimal mark (--decimal), and with this column's type set to number."
    for wrong, advice in (
        (~texts.numeric & ~texts.blank, "Correct or empty such cells, or use the column as a category."),
        (unclear & ~texts.blank, f"Its decimal mark is in doubt: {by_options}"),
    ):
        if wrong.any():
            rows = np.flatnonzero(wrong[codes])
            raise DataError(
                f"Column '{name}' should hold numbers, but row ",
                Row(rows[0] + 1),
                f" holds '{distinct[codes[rows[0]]]}'",
                InAll(len(rows)),
                f". {advice}",
                code="not_a_number",
                column=name,
                rows=rows + 1,
            )
    return texts.read(".")[codes]


def _number_column(name: str, series: pd.Series) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind == "i" and len(series):
        whole = series.to_numpy()
        low, high = int(whole.min()), int(whole.max())
        if high - low < 4 * len(whole):  # counting is several times faster than hashing
            shifted = whole.astype(np.intp, copy=False) - low
            present = np.bincount(shifted) > 0
            return Column(recode(np.cumsum(present) - 1, shifted), np.flatnonzero(present) + float(low))
    codes, distinct = pd.factorize(_floats(name, series), use_na_sentinel=False)
    values, places = np.unique(without_noise(distinct), return_inverse=True)
    return Column(recode(places, codes), values)


def _distinct(series: pd.Series) -> tuple[Codes, list[Any]]:
    if isinstance(series.array, pd.arrays.ArrowStringArray) and len(series):  # spares pandas' copies of the codes
        coded = pyarrow.compute.dictionary_encode(pa.chunked_array(series), null_encoding="encode").combine_chunks()
        return coded.indices.to_numpy(), coded.dictionary.to_pylist()
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    return codes, list(distinct.to_numpy()) if series.dtype == np.float32 else distinct.tolist()


def _level_column(series: pd.Series) -> Column:
    codes, raw = _distinct(series)
    labels = [level_label(value) for value in raw]
    spellings: dict[str, list[int]] = defaultdict(list)
    for index, label in enumerate(labels):
        spellings[label.casefold()].append(index)

    counts = np.bincount(codes) if len(spellings) < len(raw) else np.ones(len(raw), dtype=int)
    commonest = {labels[min(members, key=lambda i: (-counts[i], labels[i]))]: members for members in spellings.values()}
    ordered = sorted(commonest, key=natural_order)
    position = np.zeros(len(raw), dtype=np.intp)
    for index, label in enumerate(ordered):
        position[commonest[label]] = index
    texts = ({raw[i] for i in members if isinstance(raw[i], str)} for members in commonest.values())
    merged = tuple(sorted(tuple(sorted(group)) for group in texts if len(group) > 1))
    return Column(recode(position, codes), np.array(ordered, dtype=object), merged)


def holds_numbers(series: pd.Series) -> bool:
    """pandas counts true and false as numbers, but here they are levels."""
    return bool(pd.api.types.is_numeric_dtype(series) and not pd.api.types.is_bool_dtype(series))
