"""Bringing origins and valuations to one regular grain, which the methods need.

Origins may be shorter than the time between valuations, and the latest valuation may come before a whole period is up.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving.grid import Grid
from pricing_core.reserving.periods import SPAN_NAMES, period_label
from pricing_core.wording import counted


@dataclass(frozen=True)
class _Valuations:
    """Diagonals that are ``stride`` columns apart up to ``last_regular``, and closer from there to ``latest``."""

    stride: int
    last_regular: int
    latest: int


def with_regular_periods(grid: Grid, cumulative: bool, part_period: str | None, notices: list[Notice]) -> Grid:
    steps = [grid.step] if grid.step else [1, grid.periods.span] if grid.periods else []
    for step in steps:
        stepped = replace(grid, step=step)
        if (valuations := _spaced_valuations(stepped, step)) is None:
            continue
        if valuations.stride > step:
            stepped, step = _merged_by_valuation(stepped, step, valuations, cumulative, notices), valuations.stride
            valuations = _spaced_valuations(stepped, step) or valuations
        return _on_one_stride(stepped, step, valuations, cumulative, part_period, notices)
    return grid if grid.is_dated else _merged_by_shape(grid, cumulative, notices)


def _diagonals(grid: Grid, step: int) -> Codes:
    return grid.positions[:, None] * step + np.arange(len(grid.ages))


def _times(grid: Grid) -> Floats:
    """The time from an origin's start to each column, in columns."""
    unit = grid.ages[1] - grid.ages[0]
    return np.array(grid.ages) / unit + (grid.ages[0] == 0)


def _spaced_valuations(grid: Grid, step: int) -> _Valuations | None:
    """The valuations, if for most of the time they skip columns at even gaps that fit into a year."""
    valued = np.unique(_diagonals(grid, step)[~np.isnan(grid.amounts)])
    gaps = np.diff(valued)
    first_time = _times(grid)[np.isnan(grid.amounts[0]).argmin()]
    if grid.is_dated and len(gaps) == 1 and gaps[0] < step == first_time:  # the end of a first year, and one date more
        return _Valuations(step, int(valued[0]), int(valued[1]))
    if grid.periods is None or not len(gaps) or (stride := int(gaps[0])) == 1:
        return None
    regular = int(np.argmax(np.append(gaps, 0) != stride))
    is_mostly_regular = 2 * regular * stride >= valued[-1] - valued[0] and (gaps[regular:] < stride).all()
    months, rest = divmod(stride * grid.periods.span, step)
    if not is_mostly_regular or rest or months not in SPAN_NAMES or max(stride, step) % min(stride, step):
        return None
    return _Valuations(stride, int(valued[regular]), int(valued[-1]))


def _merged_by_valuation(
    grid: Grid, step: int, valuations: _Valuations, cumulative: bool, notices: list[Notice]
) -> Grid:
    """Origins joined into periods that end on the valuations."""
    size = valuations.stride // step
    start = int(valuations.last_regular + np.ceil(_times(grid)[0])) // step
    shifts = (grid.positions - start) % size
    return replace(_merged(grid, size, start, shifts * step, cumulative, notices), step=valuations.stride)


def _merged_by_shape(grid: Grid, cumulative: bool, notices: list[Notice]) -> Grid:
    """Plain ages do not say how long they are. They are longer than the origins if several origins end on each step."""
    filled = np.nan_to_num(grid.amounts) != 0
    diagonals = _diagonals(grid, 1)
    empty_as_it_stands = ((diagonals <= diagonals[filled].max()) & ~filled).sum()
    span = grid.periods.span if grid.periods else None
    sizes = (
        [4, 12] if span is None else [longer // span for longer in SPAN_NAMES if longer > span and not longer % span]
    )
    choices = []
    for size in sizes:
        for start in range(size):
            diagonals = ((grid.positions - start) // size)[:, None] + np.arange(len(grid.ages))
            if diagonals[filled].max() == diagonals[filled.any(axis=1), 0].max():
                choices.append((int(((diagonals <= diagonals[filled].max()) & ~filled).sum()), size, start))
    if not choices:
        return grid
    empty, size, start = min(choices)
    if empty_as_it_stands < 3 * empty + 2:
        return grid
    return replace(_merged(grid, size, start, np.zeros_like(grid.positions), cumulative, notices), step=1)


def _merged(grid: Grid, size: int, start: int, shifts: Codes, cumulative: bool, notices: list[Notice]) -> Grid:
    """Each ``size`` origins from position ``start`` added up, after moving each along by its shift."""
    groups, rows = np.unique((grid.positions - start) // size, return_inverse=True)
    width = len(grid.ages) + int(shifts.max())
    amounts = np.full((len(groups), width), np.nan)
    unknown = np.zeros(amounts.shape, dtype=bool)
    for row, shift, own in zip(rows, shifts, grid.amounts, strict=True):
        filled = shift + np.flatnonzero(~np.isnan(own))
        amounts[row, filled] = np.nan_to_num(amounts[row, filled]) + own[~np.isnan(own)]
        if cumulative and len(filled):
            unknown[row, np.setdiff1d(np.arange(shift, width), filled)] = True
    amounts[unknown] = np.nan
    width = int(np.flatnonzero(~np.isnan(amounts).all(axis=0)).max(initial=1)) + 1

    if grid.periods is None:
        periods = None
        members = [np.array(grid.origins)[rows == row] for row in range(len(groups))]
        origins = tuple(f"{names[0]} to {names[-1]}" for names in members)
        problem = f"Each step of development is as long as {size} origins"
    else:
        span = grid.periods.span * size
        first = grid.periods.first[0] + (groups * size + start) * grid.periods.span
        periods = replace(grid.periods, first=first, span=span)
        origins = tuple(period_label(int(month), span) for month in first)
        own_grain = SPAN_NAMES.get(grid.periods.span, f"{grid.periods.span} months long")
        problem = f"The origins are {own_grain}, but the development is {SPAN_NAMES[span]}"
    treatment = f"They are added up, {size} at a time, so that both have one grain."
    notices.append(Notice(code="origins_merged", problem=problem, treatment=treatment))
    unit = grid.ages[1] - grid.ages[0]
    return replace(
        _with_amounts(grid, amounts[:, :width], tuple(grid.ages[0] + unit * column for column in range(width))),
        origins=origins,
        positions=groups - groups[0],
        periods=periods,
        premium=None if grid.premium is None else np.bincount(rows, grid.premium),
    )


def _on_one_stride(
    grid: Grid, step: int, valuations: _Valuations, cumulative: bool, part_period: str | None, notices: list[Notice]
) -> Grid:
    """The amounts at the latest valuation, and at whole strides before it."""
    assert grid.periods is not None
    diagonals, stride = _diagonals(grid, step), valuations.stride
    valued = np.isin(diagonals, diagonals[~np.isnan(grid.amounts)])
    amounts = grid.amounts if cumulative else np.where(valued, np.nancumsum(grid.amounts, axis=1), np.nan)
    part = (valuations.latest - valuations.last_regular) % stride
    months = part * grid.periods.span // step
    latest = valuations.latest
    if part and part_period == "leave-out":
        latest -= part
        notices.append(_about_part(grid, step, stride, months, is_left_out=True))
    elif part:
        amounts = _interpolated(amounts, _times(grid), stride)
        notices.append(_about_part(grid, step, stride, months, is_left_out=False))
    elif valuations.latest > valuations.last_regular:
        _refuse_skipping_a_latest_amount(grid, (diagonals - latest) % stride != 0)
        problem = "The latest valuations are closer together than the earlier ones"
        treatment = "Only those that keep the earlier spacing are used."
        notices.append(Notice(code="valuations_skipped", problem=problem, treatment=treatment, warning=False))

    columns = np.flatnonzero((diagonals[0] - latest) % stride == 0)
    past = diagonals[:, columns] <= latest
    amounts = np.where(past, amounts[:, columns], np.nan)
    if not cumulative:
        amounts = np.diff(amounts, prepend=0.0)
        amounts[(amounts == 0) & np.isnan(grid.amounts[:, columns])] = np.nan  # to be told of, as any empty increment
    ages = range(1, len(columns) + 1) if grid.is_dated else np.array(grid.ages)[columns].tolist()
    regular = replace(_with_amounts(grid, amounts, tuple(ages)), step=step // stride)
    if part and part_period == "leave-out":
        return _without_later_origins(regular, past[:, 0], months)
    return regular


def _refuse_skipping_a_latest_amount(grid: Grid, skipped: Mask) -> None:
    """Earlier amounts may be passed over, but the reserve starts from each origin's last one."""
    for row, origin in enumerate(grid.origins):
        filled = np.flatnonzero(~np.isnan(grid.amounts[row]))
        if len(filled) and skipped[row, filled[-1]]:
            raise DataError(
                f"The latest amount of {origin} falls between the valuations that the other origins share. "
                "Give its amount at the latest valuation, or remove that cell."
            )


def _interpolated(amounts: Floats, times: Floats, stride: int) -> Floats:
    """Each origin's amounts between its valuations, on a smooth curve that never overshoots them."""
    result = np.full(amounts.shape, np.nan)
    for row, own in enumerate(amounts):
        known = ~np.isnan(own)
        x, y = times[known], own[known]
        if len(x) and x[0] <= stride:
            # Claims must first occur and then develop, so the curve leaves the origin's start level.
            x, y = np.concatenate([[-1.0, 0.0], x]), np.concatenate([[0.0, 0.0], y])
        if len(x) > 1:
            result[row] = PchipInterpolator(x, y, extrapolate=False)(times)
        result[row, known] = own[known]
    return result


def _about_part(grid: Grid, step: int, stride: int, months: int, *, is_left_out: bool) -> Notice:
    assert grid.periods is not None
    whole = stride * grid.periods.span // step
    name = {12: "year", 6: "half-year", 3: "quarter"}[whole]
    problem = f"The latest diagonal covers a part {name}: {counted(months, 'month')}, where the others cover {whole}"
    if is_left_out:
        treatment = f"It is left out, so the reserve is that at the last whole {name}."
        return Notice(code="part_period_left_out", problem=problem, treatment=treatment)
    treatment = (
        f"The reserve is that at the latest date. Earlier amounts are interpolated to the same point in each {name}, "
        "so standard errors are too low. The newest origin's reserve is rough, and covers its whole period. You can "
        "leave that diagonal out instead (--part-period leave-out)."
    )
    return Notice(code="part_period", problem=problem, treatment=treatment)


def _without_later_origins(grid: Grid, begun: Mask, months_earlier: int) -> Grid:
    assert grid.periods is not None
    count = int(begun.sum())
    valued = None if grid.periods.valued is None else grid.periods.valued - months_earlier
    return replace(
        _with_amounts(grid, grid.amounts[:count], grid.ages),
        origins=grid.origins[:count],
        positions=grid.positions[:count],
        periods=replace(grid.periods, first=grid.periods.first[:count], valued=valued),
        premium=None if grid.premium is None else grid.premium[:count],
    )


def _with_amounts(grid: Grid, amounts: Floats, ages: tuple[int, ...]) -> Grid:
    filled = ~np.isnan(amounts)
    return replace(grid, amounts=amounts, ages=ages, counts=filled.astype(int), repeats=np.zeros_like(filled))
