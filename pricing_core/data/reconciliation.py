"""The account of rows, exposure, claims and money, from the files to the rows that a model is fitted to."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.errors import SpecError
from pricing_core.notices import Frozen
from pricing_core.wording import suggestion, unused_name

MEASURES = ("rows", "exposure", "claims", "amount")

#: The codes of the lines that other code looks for.
FILES, JOINED, USED, FITTED = "files", "joined", "used", "fitted"

#: A change smaller than this is the rounding of a sum.
_NEGLIGIBLE = 1e-6


class Step(Frozen):
    """One line of the account: what it adds to each measure, or with ``is_total``, only where they stand."""

    code: str
    title: str
    rows: int = 0
    exposure: float = 0.0
    claims: float = 0.0
    amount: float = 0.0
    is_total: bool = False
    #: On the line of the rows in use: for each capped peril, or for "" without perils, what the cap removed and left.
    capped: tuple[tuple[str, float, float], ...] = ()

    @property
    def changes_anything(self) -> bool:
        return any(abs(getattr(self, measure)) > _NEGLIGIBLE for measure in MEASURES)

    def plus(self, other: "Step") -> Self:
        """The same step, on the rows of two pieces of a file."""
        return self.model_copy(update={name: getattr(self, name) + getattr(other, name) for name in MEASURES})


@dataclass(frozen=True, eq=False)
class RowsBehind:
    """The rows of a file that a step acted on, and what it did to the amount of each."""

    file: str
    frame: pd.DataFrame
    positions: Codes
    amounts: Floats

    def table(self) -> pd.DataFrame:
        rows = self.frame.iloc[self.positions].reset_index(drop=True)
        names = [str(name) for name in rows.columns]
        rows.insert(0, unused_name("Change in amount", names), self.amounts + 0.0)
        rows.insert(0, unused_name(f"Row of the {self.file}", names), self.positions + 1)
        return rows


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """``behind`` has the rows of each step under its title, for as long as the files are in memory."""

    steps: tuple[Step, ...] = ()
    behind: dict[str, RowsBehind] = field(default_factory=dict)

    def then(self, steps: Iterable[Step], behind: dict[str, RowsBehind] | None = None) -> "Reconciliation":
        """The account with more steps. One that changes nothing is left out."""
        shown = [step for step in steps if step.is_total or step.changes_anything]
        return Reconciliation((*self.steps, *shown), self.behind | (behind or {}))

    def until(self, code: str) -> "Reconciliation":
        """The account up to and including the line with this code."""
        codes = [step.code for step in self.steps]
        return Reconciliation(self.steps[: codes.index(code) + 1], self.behind)

    def total(self, measure: str) -> float:
        """Where a measure stands after the last step."""
        return float(sum(getattr(step, measure) for step in self.steps))

    def table(self) -> pd.DataFrame:
        """A row for each step, with where each measure stands after it, and then what the step changed."""
        changes = pd.DataFrame([dict(step) for step in self.steps], columns=list(Step.model_fields))
        table = pd.DataFrame({"step": changes["title"].astype("str")})
        for measure in MEASURES:
            # Rounding takes off the dust of many sums, which would show a balance of nothing as -0.000000001.
            table[measure] = changes[measure].astype(float).cumsum().round(6) + 0.0
        for measure in MEASURES:
            table[f"{measure}_change"] = changes[measure].astype(float).round(6).mask(changes["is_total"]) + 0.0
        return table.astype({"rows": np.int64}).assign(code=changes["code"].astype("str"))

    def rows_of(self, step: str) -> pd.DataFrame:
        """The rows behind a step, which is named by its title or its code."""
        titles = [own.title for own in self.steps if own.title in self.behind]
        found = [own.title for own in self.steps if step in (own.title, own.code) and own.title in titles]
        if not found:
            choices = suggestion(step, titles) if titles else "No step here has any."
            raise SpecError(f"There are no rows behind a step '{step}'. {choices}")
        return pd.concat([self.behind[title].table() for title in found], ignore_index=True)
