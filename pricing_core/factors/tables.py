"""Factors that are tables: each row falls in one level, and each level has one relativity."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from pricing_core.arrays import Codes, Floats, narrow, paired, recode
from pricing_core.data.columns import Column, Rows
from pricing_core.data.levels import MISSING, level_key
from pricing_core.data.respelling import respelled
from pricing_core.data.summed import FileRows, require_edges, row_counts, rows_notice
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import Direction
from pricing_core.wording import exact, listed

UNSEEN = "unseen_level"


@dataclass(frozen=True)
class Encoded:
    """Row ``i`` contributes ``basis[codes[i]]`` to the model's terms. A curve also gives each code's value."""

    codes: Codes
    basis: Floats
    notices: tuple[Notice, ...] = ()
    values: Floats | None = None


def unseen_problem(column: str, counts: dict[str, int]) -> str:
    names = listed(f"'{label}' ({counts[label]:,})" for label in sorted(counts, key=lambda label: -counts[label]))
    return f"Factor '{column}' has levels that training never saw: {names}"


class _Table(Frozen):
    """With ``vectors``, an embedding: the terms are its dimensions, and not the levels."""

    column: str
    labels: tuple[str, ...]
    base: int
    vectors: tuple[tuple[float, ...], ...] = ()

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

    def assign(self, rows: Rows) -> tuple[Codes, tuple[Notice, ...]]:
        """Each row's level."""
        column, levels = self.look_up(rows)
        unseen, notices = levels < 0, []
        if unseen.any() and (found := unseen[column.codes]).any():
            weights = row_counts(rows)
            totals = np.bincount(column.codes[found], None if weights is None else weights[found])
            counts = {
                value if isinstance(value := column.values[index], str) else MISSING: int(totals[index])
                for index in np.flatnonzero(totals)
            }
            treatment = f"Priced at the base level, '{self.labels[self.base]}'."
            notice = rows_notice(rows, found, UNSEEN, unseen_problem(self.column, counts), treatment)
            notices.append(notice.model_copy(update={"column": self.column}))
            if isinstance(rows, FileRows):
                rows.unseen[notices[0]] = (self.column, counts)
        return recode(np.where(unseen, self.base, levels), column.codes), tuple(notices)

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

    def look_up(self, rows: Rows) -> tuple[Column, Codes]:
        column, level_of = rows.levels(self.column), self.level_of_key()
        levels = np.array([level_of.get(label.casefold(), -1) for label in column.values], dtype=np.intp)
        if len(unseen := np.flatnonzero(levels < 0)):
            known = respelled(column.values[unseen].tolist(), [value for values in self.members for value in values])
            levels[unseen] = [level_of[level_key(known[own])] if own in known else -1 for own in column.values[unseen]]
        return column, levels


class Bands(_Table):
    """Ranges of a number, then a level for empty cells if training had any.

    With ``steps``, a term is the change from the neighbouring band on the base's side, so a penalty
    pulls neighbours together and a sign on each term makes the factor monotone.
    """

    kind: Literal["bands"] = "bands"
    edges: tuple[float, ...]
    steps: bool = False
    monotone: Direction | None = None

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
        bands = np.searchsorted(self.edges, column.values, side="right")
        return column, np.where(np.isnan(column.values), empty_level, bands)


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
