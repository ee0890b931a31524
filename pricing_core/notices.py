"""The treatment log: what was found in the data or the fit, and what was done about it."""

import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict

from pricing_core.arrays import Codes
from pricing_core.errors import PricingWarning
from pricing_core.wording import counted, listed

EXAMPLE_ROWS = 5


class Frozen(BaseModel):
    """A validated, immutable value that travels as JSON or TOML."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Notice(Frozen):
    """One entry of the log. Rows are numbered from 1, not counting the header.

    ``code`` says what kind of thing was found. ``column``, ``target`` and ``peril`` say where, and ``amount`` is the
    money at stake. Code acts on these fields alone: ``problem`` and ``treatment`` are only ever shown.
    """

    code: str
    problem: str
    treatment: str
    rows: int | None = None
    examples: tuple[int, ...] = ()
    warning: bool = True
    column: str | None = None
    target: str | None = None
    peril: str | None = None
    amount: float | None = None

    def __str__(self) -> str:
        where = ""
        if self.rows is not None:
            examples = f", such as row {listed(self.examples)}" if self.examples else ""
            where = f" ({counted(self.rows, 'row')}{examples})"
        return f"{self.problem}{where}. {self.treatment}"


def about_rows(code: str, problem: str, treatment: str, positions: Codes, **details: Any) -> Notice:
    """A notice that counts the rows at these zero-based positions and names the first few.

    ``details`` are any other fields of the notice, such as ``column`` or ``warning``.
    """
    examples = tuple(int(position) + 1 for position in positions[:EXAMPLE_ROWS])
    return Notice(code=code, problem=problem, treatment=treatment, rows=len(positions), examples=examples, **details)


def by_money(notices: Iterable[Notice]) -> list[Notice]:
    """Warnings before notes, and within each, the most money at stake first."""
    return sorted(notices, key=lambda notice: (not notice.warning, -abs(notice.amount or 0.0)))


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))


def warn(notices: Iterable[Notice]) -> None:
    """Raise the notices that matter as Python warnings, pointing at the caller of the public function."""
    for notice in notices:
        if notice.warning:
            warnings.warn(str(notice), PricingWarning, stacklevel=3)


def notice_table(notices: Iterable[Notice]) -> pd.DataFrame:
    rows = [(n.problem, n.rows, listed(n.examples), n.treatment) for n in notices]
    return pd.DataFrame(rows, columns=["problem", "rows", "examples", "treatment"]).astype({"rows": "Int64"})
