"""The small problem inside each Newton step: a quadratic with an L1 penalty and sign limits.

An active-set method solves it exactly. Coordinate descent crawls on the nearly equal columns of a step
basis, and the libraries' versions cannot hold single terms to a sign, which monotone factors need.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dposv

from pricing_core.arrays import Floats, Mask


def minimise_quadratic(hessian: Floats, gradient: Floats, start: Floats, l1: Floats, signs: Floats) -> Floats:
    """Minimise ``gradient·d + ½ d·hessian·d + l1·|x|`` over ``x = start + d``, with ``signs * x ≥ 0``."""
    smooth = (l1 == 0) & (signs == 0)
    if smooth.all():
        return start - solve_positive(hessian, gradient)

    def objective(x: Floats) -> float:
        move = x - start
        return float(move @ (gradient + 0.5 * hessian @ move) + l1 @ np.abs(x))

    x, slope, side = start.copy(), gradient, np.sign(start)
    active = smooth | (x != 0)
    slack = 1e-13 * hessian[0, 0] + 1e-10 * l1
    for round_ in range(20 * len(x) + 100):
        index = np.flatnonzero(active)
        target = x.copy()
        target[index] -= solve_positive(hessian[index][:, index], (slope + l1 * side)[index])
        crossing = active & ~smooth & (target * side < 0)
        if (stuck := crossing & (x == 0)).any():
            active &= ~stuck  # just admitted, but it wants the other sign
            continue
        if crossing.any():
            x = _walk(x, target, crossing, objective)
            active &= smooth | (x != 0)
        else:
            moved, x = not np.array_equal(x, target), target
        slope = gradient + hessian @ (x - start)
        if crossing.any():
            continue
        excess = np.where(active | (signs * slope > 0), 0.0, np.abs(slope) - l1 - slack)
        if not (excess > 0).any() or not (moved or round_ == 0):
            break
        joining = _most_wanted(excess, hessian)
        side[joining], active = -np.sign(slope[joining]), active | joining
    return x


def _walk(x: Floats, target: Floats, crossing: Mask, objective: Callable[[Floats], float]) -> Floats:
    """Go until the first term reaches zero, or all the way with every such term held at zero if that is better."""
    shares = np.full(len(x), np.inf)
    shares[crossing] = x[crossing] / (x[crossing] - target[crossing])
    cautious = np.where(shares <= shares.min(), 0.0, x + shares.min() * (target - x))
    return min(cautious, np.where(crossing, 0.0, target), key=objective)


def _most_wanted(excess: Floats, hessian: Floats) -> Mask:
    """The terms at zero that would gain most by leaving it. Admitting all at once makes most of them leave again."""
    gain = excess.clip(0) / np.sqrt(np.diag(hessian))
    return np.asarray(gain >= 0.3 * gain.max())


def solve_positive(matrix: Floats, right: Floats) -> Floats:
    if not len(matrix):
        return right
    _, solution, failed = dposv(matrix, right, lower=True)
    return np.asarray(np.linalg.lstsq(matrix, right)[0] if failed else solution)
