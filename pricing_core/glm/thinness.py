"""Whether the claims are too few for the terms, judged by how badly they determine the prices."""

import numpy as np

from pricing_core.data.portfolio import Portfolio
from pricing_core.glm.inference import fitted_terms, information_and_inverse
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.sample import Sample

#: Limits on the variance of a log price. Errors do harm where many of them multiply, so few terms or few factors are
#: allowed more. The first is the familiar ten claims for each parameter.
_LEAST_LIMIT = 0.1
_LIMIT_TIMES_TERMS = 8.0
_LIMIT_TIMES_FACTORS = 0.5
#: With less variance than this on the rows fitted, a model is sound without a look at the other rows.
_PLAINLY_SOUND = 0.02
#: The most that a claim's squared coefficient of variation counts for, so that one vast claim makes no book thin.
_MOST_CLAIM_NOISE = 3.0


def variance_limit(problem: Problem, solution: Solution) -> float:
    """The most `price_variance` that a model of this size may have."""
    terms = fitted_terms(solution)
    factors = sum(bool(terms[span].any()) for span in problem.spans)
    if not factors:
        return np.inf
    return max(_LEAST_LIMIT, _LIMIT_TIMES_TERMS / int(terms.sum()), _LIMIT_TIMES_FACTORS / factors)


def price_variance(problem: Problem, solution: Solution, train: Portfolio) -> float:
    """The sampling variance of a row's log rate, averaged over the training rows by what each is charged.

    Severity is judged on every row, with or without a claim, because every row is priced by it.
    """
    if solution.limit is not None and problem.sample.has_nil_claims and not solution.limit.is_free:
        return np.inf
    sample = problem.fitted_sample(solution)
    family = sample.family
    index = np.flatnonzero(fitted_terms(solution))
    mean = np.exp(sample.predictor(solution.beta))
    volume = float(family.information(mean, sample.cells).sum())
    dispersion = _dispersion(problem, solution, len(index), volume)
    on_fitted_rows = dispersion * len(index) / volume
    is_plain_poisson = family.power == 1 and not solution.penalty.l2.any()
    if on_fitted_rows < _PLAINLY_SOUND or is_plain_poisson:
        return on_fitted_rows

    priced = every_row(problem, train) if problem.target == "severity" else sample
    eta = priced.predictor(solution.beta)
    charged = priced.cells.weight * np.exp(eta - eta[priced.cells.weight > 0].max()).clip(max=1)
    spread = priced.design.gram(charged / charged.sum())[index][:, index]
    information, inverse = information_and_inverse(problem, solution)
    covariance = inverse @ information @ inverse if solution.penalty.l2.any() else inverse
    return dispersion * abs(float(np.vdot(spread, covariance)))


def every_row(problem: Problem, train: Portfolio) -> Sample:
    """All the training rows in a severity problem's terms, weighted by exposure."""
    if "every_row" not in problem.samples:
        rows = problem.on(train, "frequency")
        problem.samples["every_row"] = Sample(rows.family, rows.cells, rows.design, None)
    return problem.samples["every_row"]


def _dispersion(problem: Problem, solution: Solution, terms: int, volume: float) -> float:
    """A dispersion that a saturated fit cannot bring down to zero."""
    sample = problem.fitted_sample(solution)
    if sample.family.power == 1:
        return 1.0
    pearson = sample.pearson(solution.beta)
    if problem.target == "severity":
        # Each residual that the fit has used up counts as that of an exponential claim.
        return min((pearson + terms) / max(sample.rows, terms), _MOST_CLAIM_NOISE)
    rows_with_cost = len(sample.cells.claim_total)
    # Where most rows have no cost, nearly all the spread about the mean is noise. Among rating cells it is not.
    least = problem.null_dispersion * (1 - rows_with_cost / sample.rows)
    most = (1 + _MOST_CLAIM_NOISE) * volume / rows_with_cost
    return min(max(pearson / max(sample.rows - terms, 1), least), most)
