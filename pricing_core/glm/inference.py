"""Standard errors and measures of fit, all as they would be over the rows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing_core.arrays import Floats, Mask
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.quadratic import solve_positive
from pricing_core.notices import Frozen


class Statistics(Frozen):
    """On the training rows. ``parameters`` is the effective number where there is a penalty.

    ``dispersion`` is Pearson's, even for a family that fixes it at one, where it is a diagnostic.
    """

    rows: int
    cells: int
    parameters: float
    residual_df: float
    deviance: float
    dispersion: float | None
    log_likelihood: float | None
    aic: float | None
    bic: float | None


@dataclass(frozen=True)
class Inference:
    """Coefficients and covariance on each term's own scale. Only ``estimated`` terms have a standard error."""

    beta: Floats
    covariance: Floats
    estimated: Mask
    scale: float
    statistics: Statistics

    @property
    def errors(self) -> Floats:
        return np.where(self.estimated, np.sqrt(np.diag(self.covariance).clip(0)), np.nan)

    @property
    def p_values(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(2 * ndtr(-np.abs(self.beta / self.errors)))


def in_model(solution: Solution) -> Mask:
    """The free terms, less those that a lasso or a sign limit holds at zero."""
    penalty = solution.penalty
    return np.asarray(penalty.free & ((solution.beta != 0) | ((penalty.l1 == 0) & (penalty.signs == 0))))


def infer(problem: Problem, solution: Solution, *, with_likelihood: bool = True) -> Inference:
    sample, active = problem.sample, in_model(solution)
    family, cells, index = sample.family, sample.cells, np.flatnonzero(active)
    mean = np.exp(sample.predictor(solution.beta))
    information = sample.design.gram(family.information(mean, cells))[index][:, index]
    ridge = solution.penalty.l2[index] * sample.weight
    if solution.penalty.l1.any():
        ridge = ridge + 1e-10 * np.diag(information)  # a lasso may keep both of two aliased terms
    inverse = solve_positive(information + np.diag(ridge), np.eye(len(index)))
    parameters = len(index) - float(np.round((ridge * ~solution.steadied[index]) @ np.diag(inverse), 4))

    residual_df = sample.rows - parameters
    dispersion = family.pearson(mean, cells) / residual_df if residual_df > 0 else np.nan
    scale = dispersion if family.estimates_dispersion else 1.0
    covariance = np.zeros((len(active), len(active)))
    covariance[np.ix_(index, index)] = inverse * scale
    deviance = sample.deviance(solution.beta)
    likelihood = family.log_likelihood(deviance, cells) if with_likelihood else None
    counted = parameters + (family.theta is not None or family.estimates_dispersion)
    statistics = Statistics(
        rows=sample.rows,
        cells=len(cells),
        parameters=parameters,
        residual_df=residual_df,
        deviance=deviance,
        dispersion=None if np.isnan(dispersion) else dispersion,
        log_likelihood=likelihood,
        aic=None if likelihood is None else 2 * counted - 2 * likelihood,
        bic=None if likelihood is None else np.log(sample.rows) * counted - 2 * likelihood,
    )
    covariance = problem.reported(problem.reported(covariance).T)
    return Inference(problem.reported(solution.beta), covariance, active & ~solution.steadied, scale, statistics)
