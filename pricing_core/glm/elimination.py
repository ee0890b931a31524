"""Backward elimination: drop the least significant level or factor and refit, until all that stay matter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pricing_core.arrays import Mask
from pricing_core.glm.inference import Inference, in_model, infer
from pricing_core.glm.problem import Problem, Solution

STEP_COLUMNS = ["step", "factor", "level", "p_value", "parameters", "deviance", "aic"]


@dataclass(frozen=True)
class _Weakest:
    factor: str
    level: str
    p_value: float
    terms: Mask


def eliminate(problem: Problem, solution: Solution, threshold: float, by: str) -> tuple[Solution, pd.DataFrame]:
    """The final solution, and a table of the steps, in which step 0 is the full model."""
    inference = infer(problem, solution)
    steps = [(0, "", "", np.nan, *_measures(inference))]
    find = _weakest_level if by == "level" else _weakest_factor
    while threshold < 1:
        weakest = find(problem, solution, inference)
        if weakest is None or not weakest.p_value > threshold:
            break
        solution = problem.solve(0, 0, keep=solution.penalty.free & ~weakest.terms, near=solution)
        inference = infer(problem, solution)
        steps.append((len(steps), weakest.factor, weakest.level, weakest.p_value, *_measures(inference)))
    return solution, pd.DataFrame(steps, columns=STEP_COLUMNS)


def _measures(inference: Inference) -> tuple[float, float, float]:
    statistics = inference.statistics
    return statistics.parameters, statistics.deviance, np.nan if statistics.aic is None else statistics.aic


def _weakest_level(problem: Problem, solution: Solution, inference: Inference) -> _Weakest | None:
    """By the Wald test. A dropped level joins the base level."""
    p_values = np.nan_to_num(inference.p_values, nan=-1.0)
    p_values[0] = -1.0
    term = int(p_values.argmax())
    if p_values[term] < 0:
        return None
    terms = np.arange(len(p_values)) == term
    return _Weakest(problem.factor_of_term[term], problem.term_names[term], float(p_values[term]), terms)


def _weakest_factor(problem: Problem, solution: Solution, inference: Inference) -> _Weakest | None:
    """By the likelihood-ratio test. A factor stays for as long as one of its interactions does."""
    active = in_model(solution)
    present = [
        (factor, span) for factor, span in zip(problem.factors, problem.spans, strict=True) if active[span].any()
    ]
    held = {column for factor, _ in present if len(factor.columns) > 1 for column in factor.columns}
    least = _least_deviance(problem, solution)
    tests = []
    for factor, span in present:
        if factor.name in held or not inference.scale > 0:
            continue
        terms = np.zeros(len(active), dtype=bool)
        terms[span] = True
        without = problem.solve(0, 0, keep=solution.penalty.free & ~terms, near=solution, tolerance=1e-6)
        rise = max(_least_deviance(problem, without) - least, 0.0)
        p_value = float(chdtrc(active[span].sum(), rise / inference.scale))
        tests.append(_Weakest(factor.name, "all levels", p_value, terms))
    return max(tests, key=lambda test: test.p_value, default=None)


def _least_deviance(problem: Problem, solution: Solution) -> float:
    """The deviance with provisional rates at zero, as the likelihood has them.

    For nil claims that has no least value, so there the provisional rates stand.
    """
    sample = problem.sample if problem.sample.has_nil_claims else problem.fitted_sample(solution)
    return sample.deviance(solution.beta)
