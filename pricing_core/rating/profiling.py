"""Profiles: every combination of the plan's levels, and the cheapest and dearest among them."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.combining import common_bands, common_categories
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.tables import RateTable
from pricing_core.wording import exact

MOST_PROFILES = 200_000
_MOST_ENUMERATED = 5_000_000
_SPLINE_POINTS = 41

#: Log relativities, with a dimension for each axis. A table's has length one along the axes that it ignores.
Grid = Floats


@dataclass(frozen=True)
class Axis:
    """The cases of one column that the plan tells apart, each with a value that stands for it."""

    column: str
    labels: list[str]
    values: list[object]
    base: int


def axes_of(plan: Plan) -> list[Axis]:
    return [_axis(column, sides) for column, sides in plan.readers.items()]


def profile_count(plan: Plan) -> int:
    return math.prod(len(axis.labels) for axis in axes_of(plan))


def profiles(plan: Plan) -> pd.DataFrame:
    """Every profile, cheapest first. A line is taken at the ends of its range and at its reference."""
    axes = axes_of(plan)
    if (count := profile_count(plan)) > MOST_PROFILES:
        raise SpecError(f"The plan has {count:,} profiles, over the limit of {MOST_PROFILES:,} for one table.")
    rates = _total([_grids(section, axes) for section in plan.sections], [len(axis.labels) for axis in axes]).ravel()
    order = np.argsort(rates, kind="stable")
    places = np.unravel_index(order, [len(axis.labels) for axis in axes]) if axes else ()
    return _described(plan, axes, np.array(places, dtype=int).reshape(len(axes), len(order)).T, rates[order])


def extremes(plan: Plan) -> pd.DataFrame:
    """The cheapest profile, then the dearest. ``attrs["exact"]`` is false where a search found them."""
    axes = axes_of(plan)
    sections, shape = [_grids(section, axes) for section in plan.sections], [len(axis.labels) for axis in axes]
    enumerated = math.prod(shape) <= _MOST_ENUMERATED
    exactly, places = True, []
    for sign in (-1, 1):
        if enumerated:
            places.append(list(map(int, np.unravel_index((sign * _total(sections, shape)).argmax(), shape))))
            continue
        starts = [_highest([sign * grid for grid in grids], shape) for grids in sections]
        exactly &= len(sections) == 1 and starts[0] is not None
        climbed = [_climb(sections, shape, start or [axis.base for axis in axes], sign) for start in starts]
        places.append(max(climbed, key=lambda place: sign * _along(sections, place, None).item()))
    rates = np.array([_along(sections, place, None).item() for place in places])
    table = _described(plan, axes, np.array(places, dtype=int).reshape(2, len(axes)), rates)
    table.attrs |= {
        "exact": exactly,
        "risks": [{a.column: a.values[i] for a, i in zip(axes, p, strict=True)} for p in places],
    }
    return table.set_axis(["Cheapest", "Dearest"])


def _axis(column: str, sides: list[Category | Bands | Curve]) -> Axis:
    categories = [side for side in sides if isinstance(side, Category)]
    if categories:
        common = reduce(lambda a, b: common_categories(a, b)[0], categories)
        if len(categories) == len(sides):
            return Axis(column, list(common.labels), [_cell(values[0]) for values in common.members], common.base)
        values = [value for values in common.members for value in values]
        return Axis(column, values, list(map(_cell, values)), values.index(common.members[common.base][0]))
    bands, curves = [side for side in sides if isinstance(side, Bands)], [s for s in sides if isinstance(s, Curve)]
    if not curves:
        joint = reduce(lambda a, b: common_bands(a, b)[0], bands)
        starts: list[object] = [joint.edges[0] - 1 if joint.edges else 0.0, *joint.edges, None]
        return Axis(column, list(joint.labels), starts[: len(joint.labels)], joint.base)
    low, high = min(curve.low for curve in curves), max(curve.high for curve in curves)
    points = {low, high, *(curve.reference for curve in curves), *(knot for c in curves for knot in c.knots)}
    if any(curve.knots for curve in curves):
        spread = (np.geomspace if curves[0].log else np.linspace)(low, high, _SPLINE_POINTS)
        points |= {float(f"{point:.3g}") for point in spread}
    points = {point for point in points if low <= point <= high or point == curves[0].reference}
    if all(curve.knots or curve.cap == curve.high for curve in curves):  # they level off, and bands may go on
        high = np.inf
    for edge in (edge for side in bands for edge in side.edges):
        points |= {p for p in (edge, float(f"{edge - 1e-6 * max(abs(edge), 1):.9g}")) if low <= p <= high}
    kept, empty = sorted(points), any(c.has_missing for c in curves) or any(b.has_missing for b in bands)
    labels = [exact(point) for point in kept] + [MISSING] * empty
    return Axis(column, labels, [*kept, *[None] * empty], kept.index(curves[0].reference))


def _cell(label: str) -> str | None:
    return None if label == MISSING else label


def _grids(section: Section, axes: list[Axis]) -> list[Grid]:
    grids = [np.full([1] * len(axes), np.log(section.base))]
    for table in section.tables:
        own = [axis for axis in axes if axis.column in table.factor.columns]
        places = np.indices([len(axis.values) for axis in own]).reshape(len(own), -1)
        frame = pd.DataFrame({a.column: pd.Series(a.values).array.take(p) for a, p in zip(own, places, strict=True)})
        logs = np.log(table.of(table.place(Rows(frame))))
        grids.append(logs.reshape([len(axis.values) if axis in own else 1 for axis in axes]))
    return grids


def _total(sections: list[list[Grid]], shape: list[int]) -> Grid:
    return sum((np.exp(reduce(np.add, grids)) for grids in sections), np.zeros(shape))


def _highest(grids: list[Grid], shape: list[int]) -> list[int] | None:
    """The place with the highest sum, by eliminating one axis at a time. None if the tables are too entangled."""

    def joined_size(axis: int) -> int:
        return math.prod(np.broadcast_shapes(*(grid.shape for grid in grids if grid.shape[axis] > 1)))

    left, choices = set(range(len(shape))), []
    while left:
        left.remove(axis := min(left, key=joined_size))
        if joined_size(axis) > _MOST_ENUMERATED:
            return None
        joined = sum((grid for grid in grids if grid.shape[axis] > 1), np.zeros([1] * len(shape)))
        choices.append((axis, joined.argmax(axis=axis, keepdims=True)))
        grids = [grid for grid in grids if grid.shape[axis] == 1] + [joined.max(axis=axis, keepdims=True)]
    place = [0] * len(shape)
    for axis, best in reversed(choices):
        place[axis] = int(_slice(best, place, None))
    return place


def _climb(sections: list[list[Grid]], shape: list[int], start: list[int], sign: int) -> list[int]:
    """Move along one axis at a time, until no move helps."""
    place, moved = list(start), True
    while moved:
        moved = False
        for axis, size in enumerate(shape):
            rates = sign * np.broadcast_to(_along(sections, place, axis), size)
            if rates.max() > rates[place[axis]] + 1e-12 * abs(rates.max()):
                place[axis], moved = int(rates.argmax()), True
    return place


def _along(sections: list[list[Grid]], place: list[int], axis: int | None) -> Floats:
    return np.asarray(sum(np.exp(sum(_slice(grid, place, axis) for grid in grids)) for grids in sections))


def _slice(grid: Grid, place: list[int], free: int | None) -> Floats:
    at = (slice(None) if axis == free else min(place[axis], size - 1) for axis, size in enumerate(grid.shape))
    return np.asarray(grid[tuple(at)])


def _described(plan: Plan, axes: list[Axis], places: np.ndarray, rates: Floats) -> pd.DataFrame:
    """On a base rate column, the rate is a multiple of it, and there is no office premium."""
    levels = {axis.column: np.array(axis.labels, dtype=object)[places[:, i]] for i, axis in enumerate(axes)}
    if any(section.base_rate for section in plan.sections):
        prices = {"multiple_of_base_rate": rates}
    else:
        prices = {plan.target: rates}
        if plan.target == "risk_premium":
            prices["office_premium"] = plan.loadings.office_premium(rates + _own_large_losses(plan, axes, places))
    return pd.concat([pd.DataFrame(levels, index=range(len(rates))), pd.DataFrame(prices)], axis="columns")


def _own_large_losses(plan: Plan, axes: list[Axis], places: np.ndarray) -> Floats:
    """What the perils' own loadings add to each profile's rate."""
    added = np.zeros(len(places))
    for section in (section for section in plan.sections if section.large_losses):
        # A table has one entry along each axis that it does not read.
        logs = sum(grid[tuple((places * (np.array(grid.shape) > 1)).T)] for grid in _grids(section, axes))
        added += section.large_losses * np.exp(logs)
    return added


def table_with_exposure(plan: Plan, section: Section, table: RateTable, portfolio: Portfolio) -> pd.DataFrame:
    """One table's entries. A curve's rows count towards its nearest point."""
    entries = plan.relativities()
    entries = entries[(entries["peril"] == section.name) & (entries["factor"] == table.name)].drop(
        columns=["peril", "factor"]
    )
    portfolio = replace(portfolio, rows=plan.ready(portfolio.rows)[0])
    portfolio = portfolio.take(section.covered(portfolio.rows)[0])
    codes = table.entries_of(table.place(portfolio.rows))
    entries.insert(1, "exposure", np.bincount(codes, portfolio.exposure, len(entries)))
    return entries.reset_index(drop=True)
