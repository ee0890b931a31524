"""From a table to a checked triangle: cumulative or incremental, where the future begins, and what a gap means."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving.cells import find_cells
from pricing_core.reserving.grid import MOST_PERIODS, Grid, arrange
from pricing_core.reserving.layout import Layout
from pricing_core.reserving.regular_periods import with_regular_periods
from pricing_core.reserving.segments import segment_name
from pricing_core.reserving.triangle import Triangle, last_marked
from pricing_core.wording import agreeing, listed, percent

_STEPS = (1, 2, 3, 4, 6, 12)


def to_triangle(table: pd.DataFrame, **layout: Any) -> Triangle:
    """Read a wide or long table as a triangle. ``notices`` on the result says what was assumed.

    Parameters
    ----------
    **layout
        Corrections to what is detected:

        - ``form``: "wide" or "long".
        - ``cumulative``: False for increments.
        - ``origin``, ``development``, ``value``, ``premium``: columns. A period in two is written ``"year+quarter"``.
        - ``where``: the rows to use, such as ``{"line": "Motor"}``. ``"Motor+Home"`` adds up two levels.
        - ``across``: what a wide table's first row names, "development" or "origins".
        - ``dated_by``: whether an origin such as 2020-06 is labelled by its "start" or its "end".
        - ``year_end``: the last month, from 1 to 12, of years such as 2021/22 or FY2022.
        - ``part_period``: "interpolate" (the default) or "leave-out", for a latest diagonal that comes early.

    Raises
    ------
    AmbiguousTriangle
        If the table can be read in more than one way. It names each, with the options that choose it.

    Examples
    --------
    >>> to_triangle(pd.DataFrame({"origin": [2023, 2024], "12": [100, 110], "24": [150, None]}))
    <Triangle of 2 yearly origins (2023 to 2024) and 2 ages, read as cumulative>
    """
    options = Layout.build(layout)
    notices: list[Notice] = []
    cells = find_cells(table, options, notices)
    grid = arrange(cells, options, notices)
    _check_size(grid.amounts)
    cumulative = options.cumulative
    if cumulative is None:
        cumulative = _looks_cumulative(grid.amounts, cells.value_name, notices)
    _check_sums(grid, cumulative, notices)
    grid = with_regular_periods(grid, cumulative, options.part_period, notices)
    _check_size(grid.amounts)
    grid = _without_filler(grid, cumulative, notices)
    step, past = _past(grid, cumulative)
    if step > 1 and not options.cumulative and re.search(r"(?i)ytd|year.to.date", cells.value_name):
        raise DataError(
            "Amounts for the year to date start again each year, so they are neither cumulative nor incremental. "
            "Keep only the year ends, or say that they are cumulative (--cumulative) if they do run on."
        )
    if (stray := ~past & ~np.isnan(grid.amounts)).any():
        raise DataError(
            f"{grid.name(stray)} lies beyond the latest diagonal of the other origins. Remove it, or bring the others "
            "up to the same date."
        )
    amounts = _with_holes(grid, past, notices) if cumulative else _accumulated(grid, past, notices)

    rows, columns = int(past[:, 0].sum()), int(past[0].sum())
    _check_size(amounts[:rows, :columns])
    if grid.positions[rows - 1] * step > MOST_PERIODS:
        raise DataError(f"The origins cover more than {MOST_PERIODS} development periods, which is the limit.")
    notices += _shape_notices(grid, past[:rows, :columns])
    return Triangle(
        grid.origins[:rows],
        grid.ages[:columns],
        amounts[:rows, :columns],
        grid.positions[:rows] * step,
        step,
        grid.periods and replace(grid.periods, first=grid.periods.first[:rows]),
        None if grid.premium is None else grid.premium[:rows],
        not cumulative,
        tuple(notices),
        segment_name(options.where),
    )


def _check_size(amounts: Floats) -> None:
    filled = ~np.isnan(amounts)
    if filled.sum(axis=1).max(initial=0) < 2:
        raise DataError(
            "The triangle has one development period only, so it does not show how claims develop. At least one "
            "origin must be valued twice."
        )
    if len(amounts) < 2:
        raise DataError("The triangle has one origin period only, so there is no other to learn its development from.")
    if not amounts[filled].any():
        raise DataError("Every amount in the triangle is zero, so there is nothing to develop.")


def _looks_cumulative(amounts: Floats, value_name: str, notices: list[Notice]) -> bool:
    """Increments die away, while a cumulative row ends near its peak, or at least comes to rest after its falls."""
    rows = sorted((row[np.nan_to_num(row) != 0] for row in amounts), key=len, reverse=True)
    rows = [row * np.sign(np.nansum(amounts) or 1) for row in rows if len(row) > 1]
    if not rows:
        return True
    oldest, name = rows[: max(1, len(rows) // 3)], value_name.casefold()
    falling = np.concatenate([np.diff(row) < 0 for row in rows]).mean()
    dies_away = falling >= 0.25 and np.median([row[-1] / np.abs(row).max() for row in oldest]) < 0.5
    rests = np.median(np.concatenate([np.abs(np.diff(row) / row[:-1])[-2:] for row in oldest])) < 0.03
    if "increm" in name or (dies_away and not rests and not any(word in name for word in ("cum", "incur"))):
        treatment = "They are added up along each row. If they are cumulative already, say so (--cumulative)."
        notices.append(Notice(code="incremental", problem="The amounts look incremental", treatment=treatment))
        return False
    if falling >= 0.25:
        problem = f"The amounts fall in {percent(falling, 0)} of the steps from one age to the next"
        treatment = "They are read as cumulative, with recoveries. If they are incremental, say so (--incremental)."
        notices.append(Notice(code="often_falls", problem=problem, treatment=treatment))
    return True


def _check_sums(grid: Grid, cumulative: bool, notices: list[Notice]) -> None:
    if grid.counts.max() < 2:
        return
    if cumulative and grid.repeats.any():
        raise DataError(
            f"The table has more than one amount for {grid.name(grid.repeats)}. Remove the repeats or choose one "
            "segment's rows (--where). If the rows are payments to be added up, say that they are incremental "
            "(--incremental)."
        )
    uneven = (grid.counts > 0) & (grid.counts < grid.counts.max(axis=1, keepdims=True))
    if cumulative and uneven.any():
        raise DataError(
            f"Some segments have no amount for {grid.name(uneven)}, so they cannot be added up. Choose one segment."
        )
    problem = f"The table has up to {grid.counts.max():,} rows for one origin and age"
    notices.append(
        Notice(
            code="rows_summed", problem=problem, treatment="They are added up. Choose a segment to reserve it alone."
        )
    )


def _valuations(grid: Grid, step: int) -> np.ndarray:
    return grid.positions[:, None] * step + np.arange(len(grid.ages))


def _without_filler(grid: Grid, cumulative: bool, notices: list[Notice]) -> Grid:
    """Spreadsheets fill the future with zeros, or carry the latest amount into it."""
    amounts = grid.amounts
    idle = (amounts == 0) | (cumulative & (np.diff(amounts, prepend=np.nan) == 0))
    real = ~np.isnan(amounts) & ~idle
    if not idle[-1, -1]:
        return grid
    for step in [grid.step] if grid.step else _STEPS:
        valuations = _valuations(grid, step)
        future = valuations > max(valuations[real].max(), valuations[-1, 0])
        # Repeats alone may be claims that have settled, unless they start in the newest origin's first period.
        is_triangular = future[-1, min(step, len(grid.ages) - 1)] and future.mean() > 0.2
        is_filler = is_triangular or (cumulative and future.any() and not np.nan_to_num(amounts[future]).any())
        if is_filler and (real & ~future).sum() > 0.25 * (~future).sum() and _ends_on(real, future):
            problem = "The cells beyond the latest diagonal hold only zeros or repeats"
            notices.append(
                Notice(code="future_filled", problem=problem, treatment="They are taken as the future, not as data.")
            )
            return replace(grid, amounts=np.where(future, np.nan, amounts), step=step)
    return grid


def _ends_on(real: Mask, future: Mask) -> bool:
    """Whether the newer origins' real amounts run up to this diagonal, rather than stopping well short of it."""
    open_rows = np.flatnonzero(future.any(axis=1))[-3:]
    return bool((last_marked(~future) - last_marked(real))[open_rows].max() <= 1) or len(open_rows) == 1


def _past(grid: Grid, cumulative: bool) -> tuple[int, Mask]:
    """The ages in an origin period, and the cells up to the diagonal that best fits the filled ones."""
    filled, choices = ~np.isnan(grid.amounts), []
    for step in [grid.step] if grid.step else _STEPS:
        valuations = _valuations(grid, step)
        ends = np.where(filled, valuations, -1).max(axis=1)
        # An empty increment may be a period without payments, so there the last amount of all sets the date.
        for end in np.unique(ends[ends >= 0])[::-1] if cumulative else [ends.max()]:
            choices.append((int(((valuations <= end) != filled).sum()), step, end))
    _, step, end = min(choices, key=lambda choice: choice[0])
    return step, _valuations(grid, step) <= end


def _with_holes(grid: Grid, past: Mask, notices: list[Notice]) -> Floats:
    amounts = grid.amounts.copy()
    diagonal = past & (np.arange(len(grid.ages)) == last_marked(past)[:, None])
    if (lacking := diagonal & np.isnan(amounts)).any():
        raise DataError(
            f"The latest amount is missing for {grid.name(lacking)}. A reserve starts from the latest amount, so fill "
            "it in; if nothing has changed, repeat the amount before it."
        )
    if (holes := past & np.isnan(amounts)).any():
        treatment = "The link ratios into and out of each hole are left out of the factors."
        notices.append(Notice(code="hole", problem=f"The triangle has a hole: {grid.name(holes)}", treatment=treatment))
    held = np.nan_to_num(amounts) != 0
    after_some = (amounts == 0) & (held.cumsum(axis=1) > 0)
    if (between := after_some & (held[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)).any():
        amounts[between] = np.nan
        problem = f"A cumulative amount is zero between amounts that are not: {grid.name(between)}"
        notices.append(
            Notice(
                code="zero_as_hole",
                problem=problem,
                treatment="It is taken as unknown, and its link ratios are left out.",
            )
        )
    if (ended := after_some & diagonal).any():
        problem = f"The cumulative amount has fallen to zero: {grid.name(ended)}"
        treatment = (
            "It is taken as a full recovery, and lowers the factors. If the zero stands for a missing amount, "
            "correct it."
        )
        notices.append(Notice(code="falls_to_zero", problem=problem, treatment=treatment))
    return amounts


def _accumulated(grid: Grid, past: Mask, notices: list[Notice]) -> Floats:
    if (holes := past & np.isnan(grid.amounts)).any():
        treatment = "It is taken as zero: nothing paid in that period. If the amount is unknown, the reserve is wrong."
        notices.append(
            Notice(code="empty_increment", problem=f"An increment is empty: {grid.name(holes)}", treatment=treatment)
        )
    return np.where(past, np.nancumsum(grid.amounts, axis=1), np.nan)


def _shape_notices(grid: Grid, past: Mask) -> list[Notice]:
    found, origins = [], np.array(grid.origins[: len(past)])
    if later := grid.origins[len(past) :]:
        problem = f"There are no amounts yet for {listed(later)}"
        found.append(("future_origin", problem, agreeing(len(later), "It is left out.", "They are left out.")))
    if len(gaps := np.flatnonzero(np.diff(grid.positions[: len(past)]) > 1)):
        found.append(
            (
                "origin_gap",
                f"No origin follows directly on {listed(origins[gaps])}",
                "The missing periods get no reserve.",
            )
        )
    if past.all():
        treatment = "Only a tail can give a reserve. If the lower right of the table is a projection, empty it."
        found.append(("complete", "Every origin has an amount at the last age", treatment))
    elif past[:, -1].sum() > 1:
        problem = f"Origins {listed(origins[past[:, -1]])} all stop at age {grid.ages[past.shape[1] - 1]}"
        found.append(("trapezoid", problem, "Any later development must come from a tail factor."))
    return [Notice(code=code, problem=problem, treatment=treatment) for code, problem, treatment in found]
