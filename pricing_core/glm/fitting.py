"""Fitting a GLM spec, and refitting it quickly when only the penalty changes."""

import numpy as np

from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import data_notices
from pricing_core.errors import FitError
from pricing_core.factors.base_rates import premium_base_notice
from pricing_core.factors.learning import once_each
from pricing_core.glm.balancing import balanced_product
from pricing_core.glm.building import code_columns
from pricing_core.glm.dividing import divided_by_severity
from pricing_core.glm.findings import fit_notices
from pricing_core.glm.inference import Inference, in_model, infer
from pricing_core.glm.model import Component, Description, GlmModel, InferenceKind
from pricing_core.glm.preparing import prepare_target
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.settling import attempt, settle
from pricing_core.glm.tables import level_table, term_notes, term_table
from pricing_core.notices import Notice
from pricing_core.spec import ModelSpec, Spec, Target
from pricing_core.threads import one_blas_thread

#: Keys of ``[model]`` that leave the rating cells as they are.
_PENALTY_KEYS = ("alpha", "severity_alpha", "l1_ratio", "severity_l1_ratio", "eliminate_above", "eliminate_by")


def structure_of(spec: Spec) -> Spec:
    """The spec without its penalty and elimination. Specs of one structure can share a `GlmFitter`."""
    return spec.with_model(**{key: ModelSpec.model_fields[key].default for key in _PENALTY_KEYS})


class GlmFitter:
    """Holds the rating cells of one structure, and the last solutions as warm starts."""

    def __init__(self, spec: Spec, portfolio: Portfolio) -> None:
        self.structure, self.portfolio = structure_of(spec), portfolio
        code_columns(spec, portfolio.rows)
        with one_blas_thread():
            self._prepared = {target: prepare_target(spec, portfolio.train, target) for target in spec.targets}
            self.problems = {target: prepared.problem for target, prepared in self._prepared.items()}
            self.notices = data_notices(spec, portfolio)
        self._last: dict[Target, Solution | None] = {}

    def fit(self, spec: Spec) -> GlmModel:
        if structure_of(spec) != self.structure:
            raise ValueError("This fitter was made for other factors or data.")
        components: dict[Target, Component] = {}
        notices = list(self.notices)
        with one_blas_thread():
            for target, prepared in self._prepared.items():
                alpha = spec.model.alpha_for(target)
                solution = attempt(prepared.problem, alpha, spec.model.l1_ratio_for(target), self._last.get(target))
                self._last[target] = solution
                components[target], found = finish(prepared.problem, solution, spec, prepared.train)
                notices += found
        if any(prepared.severity is not None for prepared in self._prepared.values()):
            components["frequency"] = divided_by_severity(components["frequency"], components["severity"])
            notices.append(premium_base_notice(spec))
        components = balanced_product(components, self.portfolio.train)
        model = GlmModel(spec, once_each(notices), components, trained_on=self.portfolio.fingerprint)
        return model._finished(self.portfolio.train)


def finish(
    problem: Problem,
    solution: Solution | None,
    spec: Spec,
    train: Portfolio,
    *,
    noiseless: bool = False,
    always_balance: bool = False,
) -> tuple[Component, list[Notice]]:
    """Settle the solution, or the lack of one, then draw up its inference, tables and warnings."""
    settled = settle(problem, solution, spec, train, noiseless=noiseless, always_balance=always_balance)
    solution = settled.solution
    alpha = spec.model.alpha_for(problem.target)
    own = infer(problem, solution)
    inference: Inference | None = own
    kind: InferenceKind = "ordinary"
    if solution.by_credibility:
        inference = None
        kind = "credibility"
    elif alpha > 0:
        inference = _refit(problem, solution)
        kind = "none" if inference is None else "refitted"
    elif settled.steps is not None or problem.signs.any():
        kind = "selected"

    about = Description(
        target=problem.target,
        family=problem.sample.family,
        factors=problem.factors,
        alpha=alpha,
        inference=kind,
        statistics=own.statistics,
        balance=settled.balance,
    )
    tables = {}
    if settled.steps is not None:
        tables["elimination"] = settled.steps
    if problem.risk_levels is not None:
        tables["risk_levels"] = problem.risk_levels
    notes = term_notes(problem, solution)
    mean = settled.balance * np.exp(problem.sample.predictor(solution.beta))
    tables["terms"] = term_table(problem, settled.beta, notes, inference)
    tables["levels"] = level_table(problem, settled.beta, mean, notes, inference)
    notices = [*problem.notices, *settled.notices, *fit_notices(problem, solution, notes, train)]
    return Component(about, settled.beta, tables, {"tariff": spec}), notices


def _refit(problem: Problem, solution: Solution) -> Inference | None:
    """The non-zero terms without the penalty. Not for steps, which a lasso places just where noise is largest."""
    if any(factor.has_steps for factor in problem.factors):
        return None
    try:
        refit = problem.solve(0, 0, keep=in_model(solution), near=solution, tolerance=1e-6)
    except FitError:
        return None
    return infer(problem, refit, with_likelihood=False)
