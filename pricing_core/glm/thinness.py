"""Whether the claims are too few for the terms, judged by how badly they determine the prices."""

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.glm.inference import fitted_terms, information_and_inverse
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.provisional import Limit
from pricing_core.glm.sample import Sample

#: Limits on the variance of a log price. Errors do harm where many of them multiply, so few terms or few factors are
#: allowed more. The first is the familiar ten claims for each parameter.
_LEAST_LIMIT = 0.1
_LIMIT_TIMES_TERMS = 8.0
_LIMIT_TIMES_FACTORS = 0.5
#: A rate this far from the average, on the log scale, must be known to within this variance.
_EXTREME = np.log(200)
_MOST_VARIANCE_OF_EXTREMES = 4.0
#: Provisional prices may add this share to the total.
_MOST_PROVISIONAL_SHARE = 0.5
#: On few claims, the average severity of all rows may be this many times the average claim.
_MOST_EXTRAPOLATION = 5.0
#: With less variance than this on the rows fitted, a model is sound without a look at the other rows.
_PLAINLY_SOUND = 0.02
#: The most that a claim's squared coefficient of variation counts for, so that one vast claim makes no book thin.
_MOST_CLAIM_NOISE = 3.0


def is_too_thin(problem: Problem, solution: Solution, train: Portfolio, *, least_limit: float = _LEAST_LIMIT) -> bool:
    """Whether the sampling variance of a row's log rate, averaged by what each row is charged, is over the limit.

    Severity is judged on every training row, with or without a claim, because every row is priced by it.
    """
    terms = fitted_terms(solution)
    if solution.limit is not None and not _are_modest(problem, solution, solution.limit):
        return True
    factors = sum(bool(terms[span].any()) for span in problem.spans)
    if not factors:
        return False
    limit = max(least_limit, _LIMIT_TIMES_TERMS / int(terms.sum()), _LIMIT_TIMES_FACTORS / factors)

    sample = problem.fitted_sample(solution)
    mean = np.exp(sample.predictor(solution.beta))
    volume = float(sample.family.information(mean, sample.cells).sum())
    dispersion = _dispersion(problem, solution, int(terms.sum()), volume)
    on_fitted_rows = dispersion * terms.sum() / volume
    is_plainly_sound = on_fitted_rows < _PLAINLY_SOUND
    priced = every_row(problem, train) if problem.target == "severity" and not is_plainly_sound else sample
    effect = _log_relativities(priced, solution)
    exposure = priced.cells.weight
    is_extreme = (np.abs(effect) > _EXTREME) & (exposure > 0)
    if is_extreme.any():  # a level without claims that a weak penalty holds up is named on its own
        is_extreme &= priced.design.predictor(problem.without_claims.astype(float)) < 0.5
    if is_plainly_sound and not is_extreme.any():
        return False

    if priced is not sample:
        with np.errstate(over="ignore"):
            average = exposure @ np.exp(priced.predictor(solution.beta)) / priced.weight
        if not average < _MOST_EXTRAPOLATION * sample.cells.total.sum() / sample.weight:
            return True

    information, inverse = information_and_inverse(problem, solution)
    covariance = dispersion * (inverse @ information @ inverse if solution.penalty.l2.any() else inverse)

    def average_variance(weight: Floats) -> float:
        spread = priced.design.gram(weight / weight.sum())[terms][:, terms]
        return abs(float(np.vdot(spread, covariance)))

    if is_extreme.any() and not average_variance(exposure * is_extreme) < _MOST_VARIANCE_OF_EXTREMES:
        return True
    charged = exposure * np.exp(effect.clip(max=_EXTREME) + (0 if priced.offset is None else priced.offset))
    return not average_variance(charged) <= limit


def _log_relativities(sample: Sample, solution: Solution) -> Floats:
    """Each cell's log rate, without any base rate, less the average of those."""
    eta = sample.design.predictor(solution.beta)
    return np.asarray(eta - sample.cells.weight @ eta / sample.weight)


def _are_modest(problem: Problem, solution: Solution, limit: Limit) -> bool:
    """Whether the provisional prices can stand beside the estimates, and are not most of the model."""
    if problem.sample.has_nil_claims and not limit.is_free:
        return False
    cells = problem.sample.cells
    if np.abs(_log_relativities(limit.sample, solution)[limit.separated]).max() > 2 * _EXTREME:
        return False
    charged = cells.weight[limit.separated] @ np.exp(problem.sample.predictor(solution.beta)[limit.separated])
    return bool(charged <= _MOST_PROVISIONAL_SHARE * cells.total.sum())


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
