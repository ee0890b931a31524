"""Rows that come from a large file: a selection of its rows, or cells that each stand for many of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.columns import Column, Rows
from pricing_core.errors import DataError
from pricing_core.notices import Frozen, Notice, about_rows
from pricing_core.wording import exact, listed


class Cut(Frozen):
    """A number that was summed in bands, and so holds only each band's start. ``whole`` says it had no fractions."""

    edges: tuple[float, ...]
    whole: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class FileRows(Rows):
    """``first`` is where each row stands in the file."""

    first: Codes

    def positions(self, chosen: Mask | Codes) -> Codes:
        return self.first[super().positions(chosen)]


@dataclass(frozen=True, eq=False, kw_only=True)
class SummedRows(FileRows):
    """Cells, in the order of their first rows. A row with a claim or a cost is always a cell of its own.

    ``hidden`` names the columns that have a role. They can be found, but their single values are gone.
    """

    counts: Floats
    cuts: dict[str, Cut]
    spellings: dict[str, tuple[tuple[str, ...], ...]]
    hidden: frozenset[str]
    base_rate: str | None

    def find(self, name: str) -> Any:
        try:
            return super().find(name)
        except DataError:
            kept = listed((f"'{column}'" for column in self.frame if column not in self.hidden), 20) or "none"
            raise DataError(f"Column '{name}' is not among those that the large file was summed by: {kept}.") from None

    def series(self, name: str) -> pd.Series:
        return super().series(self._shown(name))

    def floats(self, name: str) -> Floats:
        """Only for a rate. An amount such as a premium is not summed, and would be mistaken for the cell's."""
        if self.base_rate is None or self.find(name) != self.find(self.base_rate):
            raise _needs_rows(name)
        return super().floats(name)

    def numbers(self, name: str) -> Column:
        return super().numbers(self._shown(name))

    def levels(self, name: str) -> Column:
        require_values(self, name)
        return replace(super().levels(self._shown(name)), merged_spellings=self.spellings.get(self.find(name), ()))

    def _shown(self, name: str) -> str:
        if self.find(name) in self.hidden:
            raise _needs_rows(name)
        return name


def _needs_rows(name: str) -> DataError:
    return DataError(f"This needs each row's own '{name}', but the large file is summed into rating cells.")


def one_rows_value(rows: Rows, name: str) -> Floats:
    """A column as numbers. For a cell it is the value that each of its rows holds, and not their sum."""
    if not isinstance(rows, SummedRows):
        return rows.floats(name)
    require_values(rows, name)
    column = rows.numbers(name)
    return np.asarray(column.values[column.codes])


def row_counts(rows: Rows) -> Floats | None:
    """How many of the file's rows each of these stands for, or None where each is one."""
    if not isinstance(rows, SummedRows):
        return None
    return rows.counts if rows.subset is None else rows.counts[rows.subset]


def rows_notice(rows: Rows, found: Mask, code: str, problem: str, treatment: str) -> Notice:
    """A notice that counts the file's rows behind those marked, and names a few."""
    notice, counts = about_rows(code, problem, treatment, rows.positions(found)), row_counts(rows)
    return notice if counts is None else notice.model_copy(update={"rows": int(counts[found].sum())})


def cut_of(rows: Rows, name: str) -> Cut | None:
    return rows.cuts.get(rows.find(name)) if isinstance(rows, SummedRows) else None


def require_values(rows: Rows, name: str) -> None:
    if cut_of(rows, name) is not None:
        raise DataError(
            f"This needs each value of '{name}', but the large file was summed by bands of it. "
            "Use it in bands, or open the file again without banding it."
        )


def require_edges(rows: Rows, name: str, edges: tuple[float, ...]) -> None:
    """An edge inside a summed band would put all of that band's rows on one side."""
    if (cut := cut_of(rows, name)) is not None and len(inside := np.setdiff1d(edges, cut.edges)):
        raise DataError(
            f"A band of '{name}' cannot start at {listed(map(exact, inside))}: the large file was summed by bands "
            f"that start at {listed(map(exact, cut.edges), 50)}. Choose from those, or open the file again."
        )
