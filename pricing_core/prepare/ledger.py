"""A claims file as it is worked through: which of its rows are left, and an account of those that have gone."""

from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.reconciliation import Reconciliation, RowsBehind, Step
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import figure


class Ledger:
    """``size`` is each row's amount, or NaN, and ``count`` is how many claims it stands for.

    Every change to either goes through `leave_out` or `restate`, so the account cannot miss one.
    """

    def __init__(self, rows: Rows, amount: str) -> None:
        self.rows = rows
        self.size = rows.floats(amount)
        self.count = np.ones(len(rows))
        self.left = np.ones(len(rows), dtype=bool)
        self.notices: list[Notice] = []
        self.account = Reconciliation()

    def cost_of(self, chosen: Codes) -> Floats:
        return np.nan_to_num(self.size[chosen])

    def note(self, code: str, found: Mask, problem: str, treatment: str, **details: Any) -> None:
        """Log something about the rows that are left. The treatment may give their ``{cost}``."""
        chosen = np.flatnonzero(found & self.left)
        if len(chosen):
            cost = round(float(self.cost_of(chosen).sum()), 2)
            words = treatment.replace("{cost}", figure(cost))
            self.notices.append(about_rows(code, problem, words, chosen, amount=cost, **details))

    def leave_out(self, code: str, found: Mask, problem: str, title: str, advice: str = "", **details: Any) -> None:
        self.note(code, found, problem, f"They are left out, with their cost of {{cost}}. {advice}".strip(), **details)
        chosen = np.flatnonzero(found & self.left)
        self._enter(code, title, chosen, -self.count[chosen], -self.cost_of(chosen))
        self.left[chosen] = False

    def restate(self, code: str, title: str, size: Floats, count: Floats) -> None:
        """Give the rows that are left new amounts and counts."""
        change = np.nan_to_num(size) - np.nan_to_num(self.size)
        chosen = np.flatnonzero(self.left & ((change != 0) | (count != self.count)))
        self._enter(code, title, chosen, (count - self.count)[chosen], change[chosen])
        self.size, self.count = size, count

    def _enter(self, code: str, title: str, chosen: Codes, counts: Floats, amounts: Floats) -> None:
        if len(chosen):
            step = Step(code=code, title=title, claims=counts.sum(), amount=amounts.sum())
            self.account = self.account.then(
                [step], {title: RowsBehind("claims file", self.rows.frame, chosen, amounts)}
            )
