"""The treatment log: what was found in the data or the fit, and what was done about it."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, Self

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from pricing_core.arrays import Codes
from pricing_core.errors import PricingError, PricingWarning
from pricing_core.messages import Message, Part, in_words, relocated
from pricing_core.wording import counted, listed

EXAMPLE_ROWS = 5


class Frozen(BaseModel):
    """A validated, immutable value that travels as JSON or TOML."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Notice(Frozen):
    """One entry of the log. Rows are numbered from 1, not counting the header.

    ``code`` says what kind of thing was found. ``column``, ``target`` and ``peril`` say where, and ``amount`` is the
    money at stake. Code acts on these fields alone: ``problem`` and ``treatment`` are only ever shown.

    The last three fields let the pieces of a large file add up their notices. ``message`` is the problem in parts,
    where it names a row or a line. ``levels`` are the levels that it names, each with its count of rows. ``facts``
    are whatever else tells it from another notice of the same code and place.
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
    message: Message = Field(default=(), repr=False)
    levels: tuple[tuple[str, int], ...] = Field(default=(), repr=False)
    facts: tuple[str, ...] | None = Field(default=None, repr=False)

    @property
    def subject(self) -> tuple[object, ...]:
        """Equal for notices that say one thing of different rows. Without ``facts``, they must be alike in all else."""
        facts = (self.problem, self.treatment) if self.facts is None else self.facts
        return (self.code, self.column, self.target, self.peril, facts)

    def relocated(self, rows_before: int, lines_before: int = 0) -> Self:
        """A notice about a piece of a file, with the rows and lines of the whole file."""
        message = relocated(self.message, lambda position: position + rows_before, lines_before)
        problem = in_words(message) if message else self.problem
        examples = tuple(row + rows_before for row in self.examples)
        return self.model_copy(update={"message": message, "problem": problem, "examples": examples})

    def plus(self, later: Self) -> Self:
        """One notice for the rows of two with the same subject."""
        changes: dict[str, Any] = {}
        if self.rows is not None and later.rows is not None:
            changes["rows"] = self.rows + later.rows
            changes["examples"] = (*self.examples, *later.examples)[:EXAMPLE_ROWS]
        if self.amount is not None and later.amount is not None:
            changes["amount"] = self.amount + later.amount
        return self.model_copy(update=changes)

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


def about_place(code: str, *message: Part, treatment: str, **details: Any) -> Notice:
    """A notice whose problem names a `Row` or a `Line`, which can then be moved."""
    return Notice(code=code, problem=in_words(message), message=message, treatment=treatment, **details)


def about_error(code: str, error: PricingError, treatment: str | None = None, **details: Any) -> Notice:
    """A notice of an error that the work went on from. The treatment is by default the error's advice."""
    message = list(error.message)
    if treatment is None:
        treatment = error.advice
    elif error.advice:
        message += [" ", error.advice]
    if message and isinstance(message[-1], str):
        message[-1] = message[-1].removesuffix(".")  # a notice writes its own full stop
    amount = error.amount if error.amount is not None and math.isfinite(error.amount) else None
    known = {"column": error.column, "target": error.target, "peril": error.peril, "amount": amount}
    return about_place(code, *message, treatment=treatment, **(known | details))


def by_money(notices: Iterable[Notice]) -> list[Notice]:
    """The most money at stake first. Where that is the same, or not known, warnings come before notes."""
    return sorted(notices, key=lambda notice: (-abs(notice.amount or 0.0), not notice.warning))


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))


def warn(notices: Iterable[Notice]) -> None:
    """Raise the notices that matter as Python warnings, pointing at the caller of the public function."""
    for notice in notices:
        if notice.warning:
            warnings.warn(str(notice), PricingWarning, stacklevel=3)


def notice_table(notices: Iterable[Notice]) -> pd.DataFrame:
    """``at_stake`` is there only if some notice has an amount."""
    rows = [(n.problem, n.amount and abs(n.amount), n.rows, listed(n.examples), n.treatment) for n in notices]
    table = pd.DataFrame(rows, columns=["problem", "at_stake", "rows", "examples", "treatment"])
    table = table.astype({"at_stake": float, "rows": "Int64"})
    return table if table["at_stake"].any() else table.drop(columns="at_stake")
