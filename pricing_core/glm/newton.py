"""Newton's method for the penalised deviance, reusing a Hessian for as long as it serves."""

from dataclasses import dataclass, replace

import numpy as np

from pricing_core.arrays import Floats, Mask
from pricing_core.glm.quadratic import minimise_quadratic
from pricing_core.glm.sample import Sample

MOST_ITERATIONS = 200
_LONGEST_STEP = 5.0
#: On the log scale, this far under the average claim is on the way to zero.
_VANISHED = 24.0


@dataclass(frozen=True)
class Penalty:
    """For each term: its L1 and L2 strength, the sign that it must have, and whether it may leave zero.

    ``prior`` is the matrix of a further ridge, which unlike ``l2`` can tie terms together.
    """

    l1: Floats
    l2: Floats
    signs: Floats
    free: Mask
    prior: Floats | None = None

    def of(self, beta: Floats) -> float:
        return float(self.l1 @ np.abs(beta) + 0.5 * beta @ self.ridge_slope(beta))

    def ridge_slope(self, beta: Floats) -> Floats:
        return self.l2 * beta if self.prior is None else self.l2 * beta + self.prior @ beta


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
    """``point`` is a warm start for a nearby penalty. ``runaway`` marks any cells whose best rate is zero."""

    beta: Floats
    point: Point
    converged: bool
    runaway: Mask | None = None


def point_at(sample: Sample, beta: Floats) -> Point:
    loss, slope, curvature = sample.derivatives(beta)
    design, weight = sample.design, sample.weight
    return Point(beta, loss / weight, design.sums(slope) / weight, design.gram(curvature) / weight)


def minimise(sample: Sample, penalty: Penalty, point: Point, tolerance: float) -> Outcome:
    """Stop when no coefficient moves by more than ``tolerance``. That last step is still taken."""
    if point.beta[~penalty.free].any():
        point = point_at(sample, point.beta * penalty.free)
    previous = np.inf
    for _ in range(MOST_ITERATIONS):
        target = _newton_target(point, penalty)
        step = target - point.beta
        size = float(np.abs(step).max())
        if size < tolerance:
            return Outcome(target, point, True)
        if not np.isfinite(size):
            break
        gain = penalty.of(point.beta) - penalty.of(target) - point.gradient @ step
        if gain < 1e-11 * point.hessian[0, 0] and size > 1e-4 and not point.drift:
            # Steps that gain nothing: cells running off to zero, or else aliased terms trading places under a lasso.
            falling = sample.empty & (sample.design.predictor(step) < -0.1)
            if falling.any():
                return Outcome(target, point, False, falling)
            if size > 0.1:
                return Outcome(target, point, bool(penalty.l1.any()))
        if gain < 1e-15 * point.hessian[0, 0] and size <= 1e-4 and not point.drift:
            # Only rounding is left, which aliased terms can swell to more than the tolerance.
            return Outcome(target, point, True)
        if sample.has_nil_claims:
            # The loss of nil claims falls without end, so their steps never stop gaining.
            depth = np.log(sample.cells.total.sum() / sample.weight) - sample.predictor(point.beta)
            if (depth[sample.empty] > _VANISHED).any():
                return Outcome(point.beta, point, False, sample.empty & (depth > _VANISHED / 2))
        following = _line_search(sample, penalty, point, target, slow=size > 0.3 * previous)
        if following is None:
            break
        point, previous = following, size
    return Outcome(point.beta, point, False)


def _newton_target(point: Point, penalty: Penalty) -> Floats:
    free = np.flatnonzero(penalty.free)
    hessian = point.hessian.copy() if penalty.free.all() else point.hessian[free][:, free]
    diagonal = np.diag_indices(len(free))
    # A little damping keeps aliased terms solvable under a lasso. It slows steps, and does not move the optimum.
    hessian[diagonal] *= 1 + (1e-8 if penalty.l1.any() else 1e-13)
    hessian[diagonal] += penalty.l2[free]
    if penalty.prior is not None:
        hessian += penalty.prior[free][:, free]
    gradient = (point.gradient + penalty.ridge_slope(point.beta))[free]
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
