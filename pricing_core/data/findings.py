"""What the checks find, in a form that adds up over the pieces of a large file before it is put into words."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.notices import EXAMPLE_ROWS, Frozen, Notice
from pricing_core.wording import figure, percent

LEFT_OUT = "The rows are left out."

#: Each unit, how many make a year, and how near that a full year's exposure lies.
_UNITS = (("days", 365, 1.0), ("months", 12, 0.05))


class Finding(Frozen):
    """One check's result, even if it found nothing. ``sums`` are the figures that its wording depends on."""

    notice: Notice
    sums: tuple[float, ...] = ()

    def plus(self, later: Self) -> Self:
        sums = tuple(a + b for a, b in zip(self.sums, later.sums, strict=True))
        return type(self)(notice=added(self.notice, later.notice), sums=sums)

    def worded(self) -> Notice | None:
        notice, sums, problem, treatment = self.notice, self.sums, self.notice.problem, self.notice.treatment
        if notice.rows == 0:
            return None
        if treatment == LEFT_OUT and sums[0]:
            treatment = f"The rows are left out, with their claims ({figure(sums[0])})."
        elif notice.code == "capped":
            share = percent(sums[0] / sums[1])
            treatment = f"Capped, which removes {figure(sums[0])} ({share} of the cost). Prices leave this out."
        elif notice.code == "long_exposure" and sums[0] >= 0.05 * sums[1]:
            return None  # where it is common, rows are cells or long policies
        elif notice.code == "long_exposure" and sums[2] > 0.1 * sums[3]:
            treatment = f"Kept, but these few rows hold {percent(sums[2] / sums[3])} of the exposure. Check them."
            notice = notice.model_copy(update={"warning": True})
        elif notice.code == "exposure_unit":
            if (unit := unit_shown(sums)) is None:
                return None
            problem = f"{problem} {unit}"
            treatment = (
                f"Not converted, so rates are per {unit[:-1]}. Set the exposure unit to {unit} for yearly rates."
            )
        return notice.model_copy(update={"problem": problem, "treatment": treatment})


def worded(findings: Iterable[Finding]) -> tuple[Notice, ...]:
    return tuple(notice for finding in findings if (notice := finding.worded()) is not None)


def moved(notice: Notice, first: int) -> Notice:
    """A notice about rows that follow ``first`` others."""
    return notice.model_copy(update={"examples": tuple(row + first for row in notice.examples)})


def added(earlier: Notice, later: Notice) -> Notice:
    """The same notice, of two sets of rows."""
    if earlier.rows is None or later.rows is None:
        return earlier
    examples = (*earlier.examples, *later.examples)[:EXAMPLE_ROWS]
    return earlier.model_copy(update={"rows": earlier.rows + later.rows, "examples": examples})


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
