"""Bühlmann and Straub's estimators, for many sets of groups at once so that a tree can try every split."""

from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Floats, Mask, ratio
from pricing_core.credibility.panel import Experience


class Estimates(NamedTuple):
    """A value for each set. ``credibility`` has a row for each set, with zero for the groups outside it.

    ``between`` is as estimated, and may be negative. ``loss`` is the sum of the premiums' mean squared errors.
    """

    within: Floats
    between: Floats
    collective: Floats
    credibility: Floats
    loss: Floats
    estimable: Mask


def estimate(groups: Experience, members: Mask | None = None, *, poisson: bool = False) -> Estimates:
    """``members`` has a row for each set and a column for each group. Without it there is one set, of them all."""
    inside = (np.ones((1, len(groups.weight))) if members is None else members) * (groups.weight > 0).astype(float)
    count, weights = inside.sum(axis=1), inside * groups.weight
    total, freedom = weights.sum(axis=1), inside @ (groups.periods - 1)
    mean = ratio(weights @ groups.mean, total, 0.0)
    within = mean if poisson else ratio(inside @ groups.squares, freedom, 0.0)
    spread = (weights * (groups.mean - mean[:, None]) ** 2).sum(axis=1)
    spread[spread < 1e-24 * total * mean**2] = 0.0  # rounding, where all the means are equal
    between = ratio(
        spread - (count - 1) * within, (total - ratio(weights @ groups.weight, total, 0.0)) * (count > 1), 0.0
    )

    signal = weights * np.maximum(between, 0.0)[:, None]
    credibility = ratio(signal, signal + within[:, None], 0.0)
    credited = credibility.sum(axis=1)
    collective = np.where(credited > 0, ratio(credibility @ groups.mean, credited, 0.0), mean)
    # The second term is the error of the estimated collective mean. It tends to within / total as between vanishes.
    rest = inside - credibility
    mean_error = np.where(credited > 0, ratio(between, credited, 0.0), ratio(within, total, 0.0))
    loss = np.maximum(between, 0.0) * rest.sum(axis=1) + mean_error * (rest**2).sum(axis=1)
    return Estimates(within, between, collective, credibility, loss, (count > 1) & (poisson | (freedom > 0)))
