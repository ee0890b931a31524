"""Newton's method for the penalised deviance, reusing a Hessian for as long as it serves."""

from dataclasses import dataclass, replace

import numpy as np

from pricing_core.arrays import Floats, Mask
from pricing_core.glm.quadratic import minimise_quadratic
from pricing_core.glm.sample import Sample

MOST_ITERATIONS = 200
_LONGEST_STEP = 5.0


@dataclass(frozen=True)
class Penalty:
    """For each term: its L1 and L2 strength, the sign that it must have, and whether it may leave zero."""

    l1: Floats
    l2: Floats
    signs: Floats
    free: Mask

    def of(self, beta: Floats) -> float:
        return float(self.l1 @ np.abs(beta) + 0.5 * self.l2 @ beta**2)


@dataclass(frozen=True)
class Point:
    """The mean loss near ``beta``, as a quadratic. ``drift`` is the way come since the Hessian was exact."""

    beta: Floats
    loss: float
    gradient: Floats
    hessian: Floats
    drift: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """``point`` is a warm start for a nearby penalty. ``runaway`` marks terms that have no finite best value."""

    beta: Floats
    point: Point
    converged: bool
    runaway: Mask


def point_at(sample: Sample, beta: Floats) -> Point:
    loss, slope, curvature = sample.derivatives(beta)
    design, weight = sample.design, sample.weight
    return Point(beta, loss / weight, design.sums(slope) / weight, design.gram(curvature) / weight)


def minimise(sample: Sample, penalty: Penalty, point: Point, tolerance: float) -> Outcome:
    """Stop when no coefficient moves by more than ``tolerance``. That last step is still taken."""
    if point.beta[~penalty.free].any():
        point = point_at(sample, point.beta * penalty.free)
    nothing, previous = np.zeros(len(point.beta), dtype=bool), np.inf
    for _ in range(MOST_ITERATIONS):
        target = _newton_target(point, penalty)
        step = target - point.beta
        size = float(np.abs(step).max())
        if size < tolerance:
            return Outcome(target, point, True, nothing)
        if not np.isfinite(size):
            break
        gain = penalty.of(point.beta) - penalty.of(target) - point.gradient @ step
        if gain < 1e-11 * point.hessian[0, 0] and size > 0.1 and not point.drift:
            # Long steps that gain nothing: aliased terms trading places under a lasso, or else terms running off.
            flat = bool(penalty.l1.any())
            return Outcome(target, point, flat, nothing if flat else np.abs(step) > 0.1 * size)
        following = _line_search(sample, penalty, point, target, slow=size > 0.3 * previous)
        if following is None:
            break
        point, previous = following, size
    return Outcome(point.beta, point, False, nothing)


def _newton_target(point: Point, penalty: Penalty) -> Floats:
    free = np.flatnonzero(penalty.free)
    hessian = point.hessian.copy() if penalty.free.all() else point.hessian[free][:, free]
    diagonal = np.diag_indices(len(free))
    # A little damping keeps aliased terms solvable under a lasso. It slows steps, and does not move the optimum.
    hessian[diagonal] *= 1 + (1e-8 if penalty.l1.any() else 1e-13)
    hessian[diagonal] += penalty.l2[free]
    gradient = (point.gradient + penalty.l2 * point.beta)[free]
    target = np.zeros(len(point.beta))
    target[free] = minimise_quadratic(hessian, gradient, point.beta[free], penalty.l1[free], penalty.signs[free])
    return target


def _line_search(sample: Sample, penalty: Penalty, point: Point, target: Floats, *, slow: bool) -> Point | None:
    """Halve the step until the objective falls."""
    step = target - point.beta
    size, weight = float(np.abs(step).max()), sample.weight
    before = point.loss + penalty.of(point.beta)
    share = min(1.0, _LONGEST_STEP / size)
    for _ in range(40):
        beta = target if share == 1 else point.beta + share * step
        loss, slope, curvature = sample.derivatives(beta)
        if loss / weight + penalty.of(beta) <= before + 1e-13 * (abs(before) + point.hessian[0, 0]):
            moved = Point(beta, loss / weight, sample.design.sums(slope) / weight, point.hessian, point.drift + size)
            if slow or share < 1 or moved.drift > 0.25:
                return replace(moved, hessian=sample.design.gram(curvature) / weight, drift=0.0)
            return replace(moved, hessian=_secant_update(point, moved))
        share /= 2
    return None


def _secant_update(old: Point, new: Point) -> Floats:
    """BFGS: correct the Hessian along the step just taken, at no cost in passes over the cells."""
    step, change = new.beta - old.beta, new.gradient - old.gradient
    predicted = old.hessian @ step
    seen, expected = float(step @ change), float(step @ predicted)
    if not 0.5 * expected < seen < 2 * expected or expected < 1e-18 * old.hessian[0, 0]:
        return old.hessian
    return old.hessian + np.outer(change, change / seen) - np.outer(predicted, predicted / expected)
