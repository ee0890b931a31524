"""The record that the checks keep as they go: which rows are still usable, and what was found in them."""

from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.findings import Finding
from pricing_core.data.reconciliation import RowsBehind, Step
from pricing_core.notices import Notice, about_rows


def known_total(values: Floats) -> float:
    """The sum, taking an empty cell as nothing."""
    total = float(values.sum())
    return float(np.nansum(values)) if np.isnan(total) else total


class CheckLog:
    """Every check is entered, found or not, so that the logs of a file's pieces line up.

    ``claims`` and ``amounts`` have the columns of each peril, or of the one total, as they stand after each check.
    """

    def __init__(self, rows: Rows, exposure: Floats, claims: dict[str, Floats], amounts: dict[str, Floats]) -> None:
        self.rows = rows
        self.exposure = exposure
        self.claims = claims
        self.amounts = amounts
        self.usable = np.ones(len(rows), dtype=bool)
        self.findings: list[Finding] = []
        self.behind: dict[str, RowsBehind] = {}

    def totals(self, code: str, title: str) -> Step:
        """What all the rows hold."""
        return Step(
            code=code,
            title=title,
            rows=len(self.rows),
            exposure=known_total(self.exposure),
            claims=sum(map(known_total, self.claims.values())),
            amount=sum(map(known_total, self.amounts.values())),
        )

    def among_usable(self, found: Mask) -> Codes:
        chosen = np.flatnonzero(found)
        return chosen[self.usable[chosen]]

    def total_of_usable(self, values: Floats) -> float:
        return float(values.sum() if self.usable.all() else values[self.usable].sum())

    def amount_of(self, chosen: Codes) -> Floats:
        """The cost on each of these rows."""
        return _summed_at(chosen, list(self.amounts.values()))

    def add(self, notice: Notice, *sums: float) -> None:
        self.findings.append(Finding(notice=notice, sums=sums))

    def notice(self, code: str, chosen: Codes, problem: str, treatment: str, **details: Any) -> Notice:
        return about_rows(code, problem, treatment, self.rows.positions(chosen), **details)

    def note(self, code: str, found: Mask, problem: str, treatment: str, *sums: float, **details: Any) -> None:
        """Enter something about the usable rows that changes no total."""
        self.add(self.notice(code, self.among_usable(found), problem, treatment, **details), *sums)

    def change(self, notice: Notice, step: Step, chosen: Codes, amounts: Floats, *sums: float) -> None:
        """Enter a step of the reconciliation, with the rows that it acts on and its change to the amount of each."""
        self.findings.append(Finding(notice=notice, sums=sums, step=step))
        if len(chosen):
            self.behind[step.title] = RowsBehind("policy file", self.rows.frame, self.rows.positions(chosen), amounts)

    def leave_out(self, code: str, found: Mask, problem: str, title: str, **details: Any) -> None:
        """Take rows out of use, with all that they hold."""
        chosen = self.among_usable(found)
        amounts = self.amount_of(chosen)
        step = Step(
            code=code,
            title=title,
            rows=-len(chosen),
            exposure=-known_total(self.exposure[chosen]),
            claims=-_summed_at(chosen, list(self.claims.values())).sum(),
            amount=-amounts.sum(),
        )
        stake = float(amounts.sum()) if self.amounts else None
        notice = self.notice(code, chosen, problem, "The rows are left out", amount=stake, **details)
        self.change(notice, step, chosen, -amounts)
        self.usable[chosen] = False

    def leave_out_claims(
        self, code: str, found: Mask, perils: list[str], problem: str, title: str, **details: Any
    ) -> None:
        """Take these perils' claims off some rows, which stay in use."""
        claims = [self.claims[peril] for peril in perils if peril in self.claims]
        amounts = [self.amounts[peril] for peril in perils if peril in self.amounts]
        has_any = np.logical_or.reduce([np.abs(values) > 0 for values in (*claims, *amounts)])
        chosen = self.among_usable(found & has_any)
        cost = _summed_at(chosen, amounts)
        step = Step(code=code, title=title, claims=-_summed_at(chosen, claims).sum(), amount=-cost.sum())
        stake = float(cost.sum()) if amounts else None
        notice = self.notice(code, chosen, problem, "The claims are left out", amount=stake, **details)
        self.change(notice, step, chosen, -cost)
        for columns in (self.claims, self.amounts):
            for peril in columns.keys() & perils:
                columns[peril] = np.where(found, 0.0, columns[peril])


def _summed_at(chosen: Codes, columns: list[Floats]) -> Floats:
    return sum((np.nan_to_num(values[chosen]) for values in columns), np.zeros(len(chosen)))
