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


def fitted_terms(solution: Solution) -> Mask:
    """The terms in the model, less those that are there only to give provisional prices."""
    return in_model(solution) if solution.limit is None else in_model(solution) & ~solution.limit.unfitted


def information_and_inverse(problem: Problem, solution: Solution) -> tuple[Floats, Floats]:
    """The fitted terms' information at a dispersion of one, and the inverse of that with any ridge added."""
    sample = problem.fitted_sample(solution)
    penalty = solution.penalty
    index = np.flatnonzero(fitted_terms(solution))
    mean = np.exp(sample.predictor(solution.beta))
    information = sample.design.gram(sample.family.information(mean, sample.cells))[index][:, index]
    ridge = np.diag(penalty.l2[index] * problem.sample.weight)
    if penalty.l1.any():
        ridge += np.diag(1e-10 * np.diag(information))  # a lasso may keep both of two aliased terms
    if penalty.prior is not None:
        ridge += penalty.prior[index][:, index] * problem.sample.weight
    return information, solve_positive(information + ridge, np.eye(len(index)))


def infer(problem: Problem, solution: Solution, *, with_likelihood: bool = True) -> Inference:
    """Rows with provisional prices count in the deviance, but have no say in the dispersion or the errors."""
    sample = problem.sample
    family = sample.family
    cells = sample.cells
    active = fitted_terms(solution)
    index = np.flatnonzero(active)
    information, inverse = information_and_inverse(problem, solution)
    fitted_parameters = float(len(index))
    if solution.penalty.l2.any() or solution.penalty.l1.any() or solution.penalty.prior is not None:
        fitted_parameters = float(np.round(np.vdot(information, inverse), 4))
    parameters = fitted_parameters + int((in_model(solution) & ~active).sum())

    fitted = problem.fitted_sample(solution)
    residual_df = fitted.rows - fitted_parameters
    dispersion = fitted.pearson(solution.beta) / residual_df if residual_df > 0 else np.nan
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
    return Inference(problem.reported(solution.beta), covariance, active & ~solution.provisional, scale, statistics)
