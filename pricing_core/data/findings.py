"""What the checks find, in a form that adds up over the pieces of a large file before it is put into words."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.reconciliation import Step
from pricing_core.notices import Frozen, Notice
from pricing_core.wording import figure, percent

#: Each unit, how many make a year, and how near that a full year's exposure lies.
_UNITS = (("days", 365, 1.0), ("months", 12, 0.05))


class Finding(Frozen):
    """One check's result, even if it found nothing.

    ``sums`` are the figures that its wording depends on, and ``step`` is its line in the reconciliation.
    """

    notice: Notice
    sums: tuple[float, ...] = ()
    step: Step | None = None

    def plus(self, later: Self) -> Self:
        sums = tuple(a + b for a, b in zip(self.sums, later.sums, strict=True))
        step = self.step.plus(later.step) if self.step and later.step else None
        return type(self)(notice=self.notice.plus(later.notice), sums=sums, step=step)

    def after(self, first: int) -> Self:
        """The finding of a piece whose rows follow ``first`` others."""
        return self.model_copy(update={"notice": self.notice.relocated(first)})

    def worded(self) -> Notice | None:
        notice = self.notice
        if notice.rows == 0:
            return None
        if notice.amount is not None:  # pieces add up in another order, which must not change the log
            notice = notice.model_copy(update={"amount": round(notice.amount, 2) + 0.0})
        match notice.code:
            case "capped":
                return _cap_in_words(notice, cost=self.sums[0])
            case "long_exposure":
                return _long_exposure_in_words(notice, *self.sums)
            case "exposure_unit":
                return _unit_in_words(notice, self.sums)
            case "claim_without_amount" | "partly_costed":
                lacking, cost, costed = self.sums
                return notice.model_copy(update={"amount": round(lacking * cost / costed, 2) if costed else None})
        if self.step is None:
            return notice
        return _with_treatment(notice, notice.treatment + _what_goes(self.step))


def _what_goes(step: Step) -> str:
    """The end of a sentence about rows or claims that are left out."""
    cost = f"a cost of {figure(-step.amount)}"
    if not step.rows:
        return f": {figure(-step.claims)} in number, with {cost}." if step.claims and step.amount else "."
    if step.claims:
        return f", with their claims ({figure(-step.claims)}){f' and {cost}' if step.amount else ''}."
    return f", with {cost}." if step.amount else "."


def _cap_in_words(notice: Notice, cost: float) -> Notice:
    removed = notice.amount or 0.0
    share = percent(removed / cost)
    return _with_treatment(
        notice, f"Capped, which removes {figure(removed)} ({share} of the cost). The model's prices leave this out."
    )


def _long_exposure_in_words(
    notice: Notice, long_rows: float, rows: float, long_years: float, years: float
) -> Notice | None:
    if long_rows >= 0.05 * rows:
        return None  # where it is common, rows are cells or long policies
    if long_years <= 0.1 * years:
        return notice
    treatment = f"Kept, but these few rows hold {percent(long_years / years)} of the exposure. Check them."
    return notice.model_copy(update={"treatment": treatment, "warning": True})


def _unit_in_words(notice: Notice, signs: tuple[float, ...]) -> Notice | None:
    unit = unit_shown(signs)
    if unit is None:
        return None
    problem = f"Exposure '{notice.column}' looks like {unit}"
    treatment = f"Not converted, so rates are per {unit[:-1]}. Set the exposure unit to {unit} for yearly rates."
    return notice.model_copy(update={"problem": problem, "treatment": treatment})


def _with_treatment(notice: Notice, treatment: str) -> Notice:
    return notice.model_copy(update={"treatment": treatment})


def worded(findings: Iterable[Finding]) -> tuple[Notice, ...]:
    notices = (finding.worded() for finding in findings)
    return tuple(notice for notice in notices if notice is not None)


def signs_of_unit(exposure: Floats) -> tuple[float, ...]:
    """Counts of rows that tell days and months from years."""
    long = exposure[exposure > 3]
    marks = [exposure > 0, long > 11]
    for _, year, slack in _UNITS:
        marks += [np.abs(long - year) <= slack, long > year + slack, long > year / 4, long >= 0.98 * year]
    return tuple(float(np.count_nonzero(marked)) for marked in marks)


def unit_shown(signs: tuple[float, ...]) -> str | None:
    """``"days"`` or ``"months"`` when exposure piles up at a year's worth of them, as policies do."""
    positive, over_eleven, *rest = signs
    for index, (unit, _, _) in enumerate(_UNITS if over_eleven else ()):
        full_years, beyond, over_a_quarter, near_a_year = (count / positive for count in rest[4 * index :][:4])
        spread_to_a_year = not beyond and over_a_quarter > 0.5 and near_a_year
        if spread_to_a_year or (full_years >= 0.1 and beyond <= 0.5):
            return unit
    return None
