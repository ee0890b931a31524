"""The fit for a model that is too thin for maximum likelihood: a ridge whose strength the data choose.

Each factor's log relativities are taken as normal about their own mean, with a variance that is estimated as in a
mixed model. A factor that shows no more than noise ends up flat. No level is the centre, so the base changes no price.
"""

from dataclasses import dataclass, replace

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.curves import Curve, Factor
from pricing_core.factors.tables import Bands, Interaction
from pricing_core.glm.effects import effects_of
from pricing_core.glm.newton import Penalty, Point, minimise, point_at
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.quadratic import solve_positive
from pricing_core.glm.sample import Sample
from pricing_core.glm.thinness import every_row

_FIRST_VARIANCE = 0.05
_LEAST_VARIANCE = 1e-5
_MOST_VARIANCE = 4.0
#: A factor's variance is blended with that of all the factors, which counts for this many degrees of freedom.
_SHARED_FREEDOM = 2.0
_ROUNDS = 3
_UPDATES_IN_A_ROUND = 20
#: A cell of nil claims is given this share of the average claim, since no ridge alone keeps many of them off zero.
_NIL_CLAIM_SHARE = 0.05


@dataclass(frozen=True)
class _Ridge:
    """One factor's sum of squares, as a quadratic form in the coefficients at ``terms``."""

    terms: Codes
    form: Floats
    freedom: int


def credibility_fit(problem: Problem, train: Portfolio, alpha: float, l1_ratio: float) -> Solution:
    """The fit under the credibility ridge, and under any penalty that was asked for as well."""
    sample = _without_zeros(problem.sample)
    ridges = _ridges(problem, train)
    dispersion = max(problem.null_dispersion, 1.0) if problem.target == "severity" else problem.null_dispersion
    if sample.family.overdispersed:
        dispersion = max(sample.pearson(problem.start.beta) / sample.rows, 1.0)
    unit = dispersion / sample.weight
    size = len(problem.scale)
    variances = np.full(len(ridges), _FIRST_VARIANCE)
    free = problem.has_rows | (np.diag(_precision(ridges, variances, size)) > 0)

    def fitted(penalty: Penalty, start: Point) -> Solution:
        penalty = replace(penalty, prior=unit * _precision(ridges, variances, size))
        outcome = minimise(sample, penalty, start, 1e-8)
        if not outcome.converged:
            raise problem.not_converged()
        return Solution(outcome.beta, penalty, outcome.point)

    point = point_at(sample, problem.start.beta)
    for _ in range(_ROUNDS):
        point = fitted(problem.elastic_net(0, 0, free), point).point
        mean = np.exp(sample.predictor(point.beta))
        information = sample.design.gram(sample.family.information(mean, sample.cells)) / dispersion
        score = information @ point.beta - point.gradient / unit
        variances = _likeliest_variances(ridges, variances, information, score, free)
    return fitted(problem.elastic_net(alpha, l1_ratio, free), point)


def _likeliest_variances(
    ridges: list[_Ridge], variances: Floats, information: Floats, score: Floats, free: Mask
) -> Floats:
    """Schall's iteration on the quadratic likelihood: a variance is its sum of squares over its degrees of freedom."""
    for _ in range(_UPDATES_IN_A_ROUND if ridges else 0):
        precision = information + _precision(ridges, variances, len(score)) + np.diag(1.0 * ~free)
        covariance = solve_positive(precision, np.eye(len(score)))
        beta = covariance @ score
        squares = np.array([beta[ridge.terms] @ ridge.form @ beta[ridge.terms] for ridge in ridges])
        unknown = np.array([np.vdot(ridge.form, covariance[np.ix_(ridge.terms, ridge.terms)]) for ridge in ridges])
        freedom = (np.array([ridge.freedom for ridge in ridges]) - unknown / variances).clip(1e-9)
        shared = squares.sum() / freedom.sum()
        previous = variances
        variances = (squares + _SHARED_FREEDOM * shared) / (freedom + _SHARED_FREEDOM)
        variances = variances.clip(_LEAST_VARIANCE, _MOST_VARIANCE)
        if np.allclose(variances, previous, rtol=0.01, atol=0):
            break
    return variances


def _precision(ridges: list[_Ridge], variances: Floats, size: int) -> Floats:
    precision = np.zeros((size, size))
    for ridge, variance in zip(ridges, variances, strict=True):
        precision[np.ix_(ridge.terms, ridge.terms)] += ridge.form / variance
    return precision


def _ridges(problem: Problem, train: Portfolio) -> list[_Ridge]:
    effects = problem.effects
    if problem.target == "severity":
        rows = every_row(problem, train)
        effects = effects_of(problem.factors, problem.spans, rows.design.gram(rows.cells.weight))
    ridges = []
    for factor, effect in zip(problem.factors, effects, strict=True):
        own = np.arange(effect.span.start, effect.span.stop)
        contrasts = _contrasts(factor) / problem.scale[own]
        freedom = min(int(contrasts.any(axis=0).sum()), len(contrasts))
        if freedom:
            contrasts = np.hstack([contrasts, contrasts @ effect.received])
            ridges.append(_Ridge(np.append(own, effect.borrowed), contrasts.T @ contrasts, freedom))
    return ridges


def _contrasts(factor: Factor) -> Floats:
    """The combinations of a factor's terms whose squares are summed."""
    if isinstance(factor, Interaction):
        return np.kron(_contrasts(factor.first), _contrasts(factor.second))
    if isinstance(factor, Curve):
        # A straight line counts as two levels at the ends of its range, which bounds what it does to any row.
        points = [*(factor.knots or (factor.low, factor.high)), *([np.nan] if factor.has_missing else [])]
        basis = factor.basis_at(np.array(points))
        return np.asarray(basis - basis.mean(axis=0))
    basis = factor.basis
    if isinstance(factor, Bands) and factor.steps:
        # Together, the steps may part the two ends as much as any two levels differ.
        bands = basis[: factor.band_count]
        steps = np.diff(bands, axis=0) * np.sqrt(len(factor.edges) / 2)
        return np.vstack([steps, basis[factor.band_count :] - bands.mean(axis=0)])
    return np.asarray(basis - basis.mean(axis=0))


def _without_zeros(sample: Sample) -> Sample:
    if not sample.has_nil_claims:
        return sample
    cells = sample.cells
    token = _NIL_CLAIM_SHARE * cells.weight * cells.total.sum() / sample.weight
    return replace(sample, cells=replace(cells, total=np.where(sample.empty, token, cells.total)))
