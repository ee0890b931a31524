"""The columns that a claims file adds to the policies."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pricing_core.arrays import Codes, Floats, sum_by
from pricing_core.data.claim_sizes import EACH_CLAIM, listed_sizes
from pricing_core.data.levels import column_key
from pricing_core.errors import DataError
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import PerilSpec
from pricing_core.wording import quoted

CLAIM_COUNT = "ClaimCount"


class ClaimColumns(Frozen):
    """The names of the count and of the amount. Each of the ``causes`` has the same two, and all have their sizes."""

    count: str
    amount: str
    causes: tuple[str, ...] = ()

    @classmethod
    def beside(cls, policy_columns: Iterable[str], amount: str, causes: Iterable[str]) -> tuple[Self, list[Notice]]:
        """Names that the policy file has not taken."""
        taken = set(map(column_key, policy_columns))
        names = {own: f"{own} (claims file)" if column_key(own) in taken else own for own in (CLAIM_COUNT, amount)}
        notices = [
            Notice(
                code="column_renamed",
                problem=f"The policy file has its own '{own}'",
                treatment=f"It is kept. The figures from the claims file are in '{written}'.",
                column=own,
            )
            for own, written in names.items()
            if written != own
        ]
        columns = cls(count=names[CLAIM_COUNT], amount=names[amount], causes=tuple(causes))
        if clash := [name for name in columns.names if column_key(name) in taken]:
            raise DataError(f"The portfolio already has {quoted(clash)}. Start again from the policy file.")
        return columns, notices

    @property
    def endings(self) -> list[str]:
        return ["", *(f"_{cause}" for cause in self.causes)]

    @property
    def names(self) -> list[str]:
        return [
            name
            for ending in self.endings
            for name in (self.count + ending, self.amount + ending, self.amount + ending + EACH_CLAIM)
        ]

    def peril(self, cause: str) -> PerilSpec:
        return PerilSpec(name=cause, claims=f"{self.count}_{cause}", amount=f"{self.amount}_{cause}")


def earlier_join(columns: Iterable[str]) -> list[str]:
    """The columns that an earlier join added to a table. A second claims file takes their place."""
    names = [str(name) for name in columns]
    added = []
    for place, name in enumerate(names):
        if place >= 2 and name == names[place - 1] + EACH_CLAIM and names[place - 2].startswith(CLAIM_COUNT):
            added += names[place - 2 : place + 1]
    return added


@dataclass(frozen=True, eq=False)
class JoinedClaims:
    """Each claim's policy row, its place among the causes, its size or NaN, and how many claims it counts for."""

    columns: ClaimColumns
    row: Codes
    cause: Codes
    size: Floats
    count: Floats
    #: Whether the counts are whole numbers throughout, as they are unless they were developed.
    whole: bool = True

    def within(self, first: int, length: int) -> Self:
        """The claims of some rows that follow each other, numbered from the first of those."""
        own = np.flatnonzero((self.row >= first) & (self.row < first + length))
        return replace(
            self, row=self.row[own] - first, cause=self.cause[own], size=self.size[own], count=self.count[own]
        )

    def as_columns(self, length: int) -> dict[str, Any]:
        """A row's amount is empty only if it has claims and none of them has an amount."""
        added: dict[str, Any] = {}
        for place, ending in enumerate(self.columns.endings):
            own = self.cause == place - 1 if place else slice(None)
            row, size, count = self.row[own], self.size[own], self.count[own]
            unknown = np.isnan(size)
            amount = sum_by(row, np.where(unknown, 0.0, size), length)
            amount[np.setdiff1d(row[unknown], row[~unknown]) if unknown.any() else []] = np.nan
            counts = np.bincount(row[count > 0], minlength=length) if self.whole else sum_by(row, count, length)
            added[self.columns.count + ending] = counts
            added[self.columns.amount + ending] = amount
            added[self.columns.amount + ending + EACH_CLAIM] = listed_sizes(row, size, length)
        return added
