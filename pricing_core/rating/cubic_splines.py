"""Splines that were stored as their knots alone, with a natural cubic between them.

An edit to one such knot would move distant prices, by far more than the edit. So the spline is first listed at points.
"""

from dataclasses import replace

import numpy as np

from pricing_core.factors.curve_points import MOST_LISTED_VALUES, round_points
from pricing_core.factors.curves import Curve
from pricing_core.rating.plan import Change, Plan
from pricing_core.rating.tables import RateTable

#: A cubic spline is listed at enough points that no price moves by more than this share.
LISTING_TOLERANCE = 0.0005
_MOST_HALVINGS = 12
#: The places along each straight piece at which it is compared with the cubic.
_TRIALS = np.linspace(0, 1, 9)


def with_spline_listed(plan: Plan, peril: str, name: str, reason: str) -> Plan:
    """The plan with this table listed at points, if it is a cubic spline."""
    section = plan.section(peril)
    table = section.table(name)
    if not table.is_cubic:
        return plan
    points = _points_to_list(table)
    modelled = tuple(
        own.with_table(own.table(name).listed_at(points)) if own.name == peril else own for own in plan.modelled
    )
    action = f"Listed at {len(points):,} points, with no price moved by over {LISTING_TOLERANCE:.2%}"
    change = Change(action=action, peril=peril, factor=table.name, reason=reason)
    return replace(plan.changed([section.with_table(table.listed_at(points))], [change]), modelled=modelled)


def with_splines_listed(plan: Plan, reason: str) -> Plan:
    """The plan with every cubic spline listed at points."""
    for section in plan.sections:
        for table in section.tables:
            plan = with_spline_listed(plan, section.name, table.name, reason)
    return plan


def _points_to_list(table: RateTable) -> tuple[float, ...]:
    """Halve each piece that strays from the cubic, until none does."""
    curve = table.factor
    assert isinstance(curve, Curve)
    points = curve.knots
    if all(knot.is_integer() for knot in points) and points[-1] - points[0] <= MOST_LISTED_VALUES:
        points = tuple(np.arange(points[0], points[-1] + 1).tolist())
    for _ in range(_MOST_HALVINGS):
        trials = np.array(points[:-1])[:, None] + np.diff(points)[:, None] * _TRIALS
        errors = np.abs(table.listed_at(points).at(trials.ravel()) / table.at(trials.ravel()) - 1)
        strays = errors.reshape(trials.shape).max(axis=1) > 0.9 * LISTING_TOLERANCE
        if not strays.any():
            break
        ends = np.column_stack([points[:-1], points[1:]])[strays]
        added = [point for piece in ends for point in round_points(piece, 2, log=curve.log)]
        points = tuple(sorted({*points, *added}))
    return points
