"""Model risk after Glasserman and Xu: the worst mean of any model within a relative entropy of this one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import softmax, xlogy

from pricing_core.arrays import Floats
from pricing_core.errors import DataError, SpecError
from pricing_core.notices import Notice

#: A tilted mean that rests on fewer simulations than this is likely too low.
FEWEST_EFFECTIVE = 100


def worst_case(simulations: Sequence[float] | Floats, entropy: float | Sequence[float] | Floats) -> pd.DataFrame:
    """For each relative entropy, the highest and lowest mean that reweighting the simulations can reach.

    The worst weights are proportional to ``exp(theta × outcome)``. For a normal outcome the worst mean is
    ``sqrt(2 × entropy)`` standard deviations above the model's.

    >>> worst_case([0.0, 1.0], [0.0, np.log(2)])["worst_mean"].round(6).tolist()
    [0.5, 1.0]
    """
    outcomes, budgets = np.asarray(simulations, dtype=float).ravel(), np.atleast_1d(np.asarray(entropy, dtype=float))
    if len(outcomes) < 2 or not np.isfinite(outcomes).all():
        raise DataError("Model risk needs at least two simulations, all of them finite.")
    if (wrong := ~(np.isfinite(budgets) & (budgets >= 0))).any():
        raise SpecError(f"The relative entropy must be zero or more, but it is {budgets[wrong][0]}.")
    scores = (outcomes - outcomes.mean()) / (outcomes.std() or 1.0)
    rows = []
    for budget in budgets:
        worst, best = _tilted(scores, budget), _tilted(-scores, budget)
        rows.append((budget, worst @ outcomes, best @ outcomes, 1 / (worst @ worst)))
    return pd.DataFrame(rows, columns=["relative_entropy", "worst_mean", "best_mean", "effective_simulations"])


def entropy_curve(simulations: Floats, entropy: float, points: int = 26) -> pd.DataFrame:
    """The worst case from zero to well past this entropy. The points crowd near zero, where the curve is steep."""
    return worst_case(simulations, max(2 * entropy, 1.0) * np.linspace(0, 1, points) ** 2)


def thin_tilt(cases: pd.DataFrame) -> list[Notice]:
    if (effective := cases["effective_simulations"].min()) >= FEWEST_EFFECTIVE:
        return []
    problem = f"The worst case rests on about {effective:,.0f} simulations"
    treatment = "It is likely too low. Use more simulations or a smaller relative entropy."
    return [Notice(code="thin_tilt", problem=problem, treatment=treatment)]


def _tilted(scores: Floats, budget: float) -> Floats:
    def excess(theta: float) -> float:
        weights = softmax(theta * scores)
        return float(xlogy(weights, weights * len(scores)).sum()) - budget

    if excess(0.0) >= 0 or budget == 0:
        return softmax(0 * scores)
    high = 1.0
    while excess(high) < 0:
        if (high := high * 4) > 1e9:  # the budget allows all weight on the highest outcome
            return softmax(high * scores)
    return softmax(brentq(excess, 0.0, high, xtol=1e-10) * scores)
