"""Profiles: every combination of the plan's levels, and the cheapest and dearest among them."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.combining import common_bands, common_categories
from pricing_core.rating.grids import MOST_CELLS, Grid, best_of_all, climbed, highest_place, rates_at
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.tables import RateTable
from pricing_core.wording import exact

MOST_PROFILES = 200_000
_SPLINE_POINTS = 41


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
    sections = [_grids(section, axes) for section in plan.sections]
    places = _every_place([len(axis.labels) for axis in axes])
    order = np.argsort(rates_at(sections, places), kind="stable")
    return _described(plan, axes, sections, places[order])


def extremes(plan: Plan) -> pd.DataFrame:
    """The cheapest profile, then the dearest. ``attrs["exact"]`` is false where a search found them."""
    axes = axes_of(plan)
    sections = [_grids(section, axes) for section in plan.sections]
    shape = [len(axis.labels) for axis in axes]
    exactly = True
    places = []
    for sign in (-1, 1):
        starts = [highest_place([grid.times(sign) for grid in grids], shape) for grids in sections]
        if len(sections) == 1 and starts[0] is not None:
            places.append(starts[0])
        elif math.prod(shape) <= MOST_CELLS:
            places.append(best_of_all(sections, shape, sign))
        else:
            exactly = False
            bases = [axis.base for axis in axes]
            found = [climbed(sections, shape, start or bases, sign) for start in starts]
            places.append(found[int((sign * rates_at(sections, np.array(found))).argmax())])
    table = _described(plan, axes, sections, np.array(places, dtype=int).reshape(2, len(axes)))
    table.attrs |= {
        "exact": exactly,
        "risks": [{a.column: a.values[i] for a, i in zip(axes, p, strict=True)} for p in places],
    }
    return table.set_axis(["Cheapest", "Dearest"])


def _every_place(shape: list[int]) -> Codes:
    """A row for each combination, with the last axis changing fastest."""
    numbers = np.arange(math.prod(shape))
    places = np.empty((len(numbers), len(shape)), dtype=int)
    for axis in reversed(range(len(shape))):
        numbers, places[:, axis] = np.divmod(numbers, shape[axis])
    return places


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
    if any(curve.knots and curve.interpolation == "cubic" for curve in curves):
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
    grids = [Grid((), np.array(np.log(section.base)))]
    for table in section.tables:
        own = {index: axis for index, axis in enumerate(axes) if axis.column in table.factor.columns}
        places = _every_place([len(axis.values) for axis in own.values()])
        cells = {a.column: pd.Series(a.values).array.take(p) for a, p in zip(own.values(), places.T, strict=True)}
        logs = np.log(table.of(table.place(Rows(pd.DataFrame(cells)))))
        varying = {index: len(axis.values) for index, axis in own.items() if len(axis.values) > 1}
        grids.append(Grid(tuple(varying), logs.reshape(list(varying.values()))))
    return grids


def _described(plan: Plan, axes: list[Axis], sections: list[list[Grid]], places: Codes) -> pd.DataFrame:
    """On a base rate column, the rate is a multiple of it, and there is no office premium."""
    each = [rates_at([grids], places) for grids in sections]
    rates = np.sum(each, axis=0)
    if any(section.base_rate for section in plan.sections):
        prices = {"multiple_of_base_rate": rates}
    else:
        prices = {plan.target: rates}
        if plan.target == "risk_premium":
            large_losses = sum(own * section.large_losses for own, section in zip(each, plan.sections, strict=True))
            prices["office_premium"] = plan.loadings.office_premium(rates + large_losses)
    levels = {}
    for index, axis in enumerate(axes):
        name = f"{axis.column} (factor)" if axis.column in prices else axis.column
        levels[name] = np.array(axis.labels, dtype=object)[places[:, index]]
    return pd.DataFrame(levels | prices)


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
