"""Factors that are tables: each row falls in one level, and each level has one relativity."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from pricing_core.arrays import Codes, Floats, Mask, narrow, paired, recode
from pricing_core.data.columns import Column, Rows
from pricing_core.data.levels import MISSING, level_key
from pricing_core.data.noise import band_of, by_noise, floors_of, twins_of
from pricing_core.data.respelling import number_cells, respelled, zeros_matter
from pricing_core.data.summed import require_edges, row_counts, rows_notice
from pricing_core.factors.code_notices import ambiguous_numbers, codes_priced_as_one
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import Direction, UnseenRule
from pricing_core.wording import agreeing, exact, listed

UNSEEN = "unseen_level"
OUTSIDE = "extrapolation"


@dataclass(frozen=True)
class Encoded:
    """Row ``i`` contributes ``basis[codes[i]]`` to the model's terms. A curve also gives each code's value."""

    codes: Codes
    basis: Floats
    notices: tuple[Notice, ...] = ()
    values: Floats | None = None


def unseen_problem(column: str, levels: Iterable[tuple[str, int]], lacked_by: str = "training never saw") -> str:
    """Names the levels with most rows first."""
    commonest_first = sorted(levels, key=lambda level: -level[1])
    names = listed(f"'{label}' ({count:,})" for label, count in commonest_first)
    return f"Factor '{column}' has {agreeing(len(commonest_first), 'a level', 'levels')} that {lacked_by}: {names}"


class _Table(Frozen):
    """With ``vectors``, an embedding: the terms are its dimensions, and not the levels.

    ``unseen`` is set in a plan. A model keeps its rules for all its factors together.
    """

    column: str
    labels: tuple[str, ...]
    base: int
    vectors: tuple[tuple[float, ...], ...] = ()
    unseen: UnseenRule = "base"

    @property
    def name(self) -> str:
        return self.column

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def term_levels(self) -> list[int]:
        """The level that each term belongs to: all but the base."""
        return [level for level in range(len(self.labels)) if level != self.base]

    @property
    def terms(self) -> list[str]:
        if self.vectors:
            return [f"dimension {index + 1}" for index in range(len(self.vectors[0]))]
        return [self.labels[level] for level in self.term_levels]

    @property
    def signs(self) -> list[int]:
        """For each term: 1 or -1 where its coefficient must have that sign, otherwise 0."""
        return [0] * (len(self.vectors[0]) if self.vectors else len(self.labels) - 1)

    @property
    def basis(self) -> Floats:
        if self.vectors:
            return np.array(self.vectors) - np.array(self.vectors[self.base])
        return np.eye(len(self.labels))[:, self.term_levels]

    @property
    def has_steps(self) -> bool:
        return False

    @abstractmethod
    def look_up(self, rows: Rows) -> tuple[Column, Codes]:
        """The column, and the level of each of its distinct values, or -1 for one that training never saw."""

    def lacks(self, rows: Rows) -> Mask:
        """The rows whose value training never saw."""
        column, levels = self.look_up(rows)
        return np.asarray((levels < 0)[column.codes])

    def outside(self, rows: Rows) -> Mask:
        """The rows whose number is beyond those that the factor was fitted to."""
        return np.zeros(len(rows), dtype=bool)

    def assign(self, rows: Rows) -> tuple[Codes, tuple[Notice, ...]]:
        """Each row's level."""
        column, levels = self.look_up(rows)
        codes = recode(np.where(levels < 0, self.base, levels), column.codes)
        return codes, tuple(self._notices(rows, column, levels))

    def _notices(self, rows: Rows, column: Column, levels: Codes) -> list[Notice]:
        unseen = levels < 0
        if not unseen.any():
            return []
        found = unseen[column.codes]
        if not found.any():
            return []
        weights = row_counts(rows)
        totals = np.bincount(column.codes[found], None if weights is None else weights[found])
        counts = []
        for index in np.flatnonzero(totals):
            value = column.values[index]
            counts.append((value if isinstance(value, str) else MISSING, int(totals[index])))
        base = self.labels[self.base]
        problem = unseen_problem(self.column, counts)
        notice = rows_notice(rows, found, UNSEEN, problem, f"Priced at the base level, '{base}'.")
        return [notice.model_copy(update={"column": self.column, "levels": tuple(counts), "facts": (base,)})]

    def encode(self, rows: Rows) -> Encoded:
        codes, notices = self.assign(rows)
        return Encoded(codes, self.basis, notices)


class Category(_Table):
    """Named levels. ``members`` lists the values in each; risk groups and merged levels have several."""

    kind: Literal["category"] = "category"
    members: tuple[tuple[str, ...], ...]

    def level_of_key(self) -> dict[str, int]:
        return {level_key(value): level for level, values in enumerate(self.members) for value in values}

    def levels_in(self, joined: "Category") -> Codes:
        """Each level's place in a table that joins some of them."""
        level_of = joined.level_of_key()
        return np.array([level_of[level_key(values[0])] for values in self.members])

    @property
    def values(self) -> list[str]:
        """The members of every level."""
        return [value for values in self.members for value in values]

    def levels_of(self, labels: Sequence[str], cells: pd.Series | None = None) -> Codes:
        """The level of each label, or -1. ``cells`` are what the labels were made from, if not all were text."""
        level_of = self.level_of_key()
        levels = np.array([level_of.get(label.casefold(), -1) for label in labels], dtype=np.intp)
        places = np.flatnonzero(levels < 0)
        if len(places):
            unseen = [labels[place] for place in places.tolist()]
            numbers = number_cells(cells) if cells is not None and zeros_matter(self.values) else set()
            known = respelled(unseen, self.values, numbers)
            known = by_noise(unseen, self.values) | known
            levels[places] = [level_of[level_key(known[label])] if label in known else -1 for label in unseen]
        return levels

    def look_up(self, rows: Rows) -> tuple[Column, Codes]:
        column = rows.levels(self.column)
        return column, self.levels_of(column.values.tolist(), rows.frame[rows.find(self.column)])

    def _notices(self, rows: Rows, column: Column, levels: Codes) -> list[Notice]:
        ambiguous = ambiguous_numbers(rows, self.column, self.values)
        joined = codes_priced_as_one(rows, self.column, self.values, levels)
        return [*super()._notices(rows, column, levels), *ambiguous, *joined]


class Bands(_Table):
    """Ranges of a number, then a level for empty cells if training had any.

    With ``steps``, a term is the change from the neighbouring band on the base's side, so a penalty
    pulls neighbours together and a sign on each term makes the factor monotone.

    ``low`` and ``high`` are the training range with a margin. A value beyond them is likely to be a slip, such as a
    year of birth for an age, which the end band would otherwise price without a word.
    """

    kind: Literal["bands"] = "bands"
    edges: tuple[float, ...]
    steps: bool = False
    monotone: Direction | None = None
    low: float | None = None
    high: float | None = None

    @property
    def floors(self) -> tuple[float, ...]:
        """The least number that counts as reaching each edge."""
        return floors_of(self.edges)

    @property
    def twins(self) -> tuple[float | None, ...]:
        """For each edge, any lower number that stands for it in a 32-bit column."""
        return twins_of(self.edges)

    @property
    def band_count(self) -> int:
        return len(self.edges) + 1

    @property
    def has_missing(self) -> bool:
        return len(self.labels) > self.band_count

    @property
    def empty_level(self) -> int:
        """The level that prices an empty cell."""
        return self.band_count if self.has_missing else self.base

    @property
    def has_steps(self) -> bool:
        return self.steps

    @property
    def terms(self) -> list[str]:
        if not self.steps:
            return super().terms
        return [
            MISSING
            if level == self.band_count
            else f"step at {exact(self.edges[level - 1])} and over"
            if level > self.base
            else f"step under {exact(self.edges[level])}"
            for level in self.term_levels
        ]

    @property
    def signs(self) -> list[int]:
        if self.monotone is None:
            return super().signs
        direction = 1 if self.monotone == "increasing" else -1
        return [
            0 if level == self.band_count else direction if level > self.base else -direction
            for level in self.term_levels
        ]

    @property
    def basis(self) -> Floats:
        if not self.steps:
            return super().basis
        basis, band = np.eye(len(self.labels)), np.arange(self.band_count)
        basis[: self.band_count, : self.band_count] = np.where(
            band > self.base, band[:, None] >= band, band[:, None] <= band
        )
        return basis[:, self.term_levels]

    def look_up(self, rows: Rows) -> tuple[Column, Codes]:
        require_edges(rows, self.column, self.edges)
        column = rows.numbers(self.column)
        empty_level = self.band_count if self.has_missing else -1
        return column, np.where(np.isnan(column.values), empty_level, band_of(self.edges, column.values))

    def outside(self, rows: Rows) -> Mask:
        column = rows.numbers(self.column)
        return np.asarray(self._is_outside(column.values)[column.codes])

    def _is_outside(self, values: Floats) -> Mask:
        if self.low is None or self.high is None:
            return np.zeros(len(values), dtype=bool)
        return np.asarray((values < self.low) | (values > self.high))

    def range_notices(self, rows: Rows) -> list[Notice]:
        """What a plan says of values that are likely to be slips."""
        column = rows.numbers(self.column)
        is_outside = self._is_outside(column.values)
        if not is_outside.any():
            return []
        found = is_outside[column.codes]
        if not found.any():  # the value belongs to other rows of the same table
            return []
        first = exact(column.values[column.codes[found.argmax()]])
        problem = f"Factor '{self.column}' is far outside its training range, at {first}"
        notice = rows_notice(rows, found, OUTSIDE, problem, "Priced in the nearest band. Check the value.")
        return [notice.model_copy(update={"column": self.column})]


Table = Annotated[Category | Bands, Field(discriminator="kind")]


class Interaction(Frozen):
    """A two-way table that multiplies the two factors' own relativities. Either base level gives one."""

    kind: Literal["interaction"] = "interaction"
    first: Table
    second: Table

    @property
    def name(self) -> str:
        return f"{self.first.column} × {self.second.column}"

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.first.column, self.second.column)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(f"{a} × {b}" for a in self.first.labels for b in self.second.labels)

    @property
    def base(self) -> int:
        return self.first.base * len(self.second.labels) + self.second.base

    @property
    def terms(self) -> list[str]:
        return [f"{a} × {b}" for a in self.first.terms for b in self.second.terms]

    @property
    def signs(self) -> list[int]:
        return [0] * len(self.terms)

    @property
    def basis(self) -> Floats:
        return np.kron(self.first.basis, self.second.basis)

    @property
    def has_steps(self) -> bool:
        return self.first.has_steps or self.second.has_steps

    def encode(self, rows: Rows) -> Encoded:
        (first, notices), (second, more) = self.first.assign(rows), self.second.assign(rows)
        return Encoded(narrow(paired(first, second, len(self.second.labels))), self.basis, (*notices, *more))
