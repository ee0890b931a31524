"""Fitting a GLM spec, and refitting it quickly when only the penalty changes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import data_notices
from pricing_core.errors import FitError
from pricing_core.factors.curves import Curve
from pricing_core.glm.building import build_problem, code_columns, encode_all, fitted_rates
from pricing_core.glm.elimination import eliminate
from pricing_core.glm.inference import Inference, in_model, infer
from pricing_core.glm.model import Component, Description, GlmModel, InferenceKind
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.tables import ALIASED, NO_CLAIMS, NO_SEVERITY, level_table, term_notes, term_table
from pricing_core.notices import Notice, distinct
from pricing_core.spec import ModelSpec, Spec, Target
from pricing_core.threads import one_blas_thread
from pricing_core.wording import TARGET_NAMES

#: Keys of ``[model]`` that leave the rating cells as they are.
_PENALTY_KEYS = ("alpha", "severity_alpha", "l1_ratio", "eliminate_above", "eliminate_by")


def structure_of(spec: Spec) -> Spec:
    """The spec without its penalty and elimination. Specs of one structure can share a `GlmFitter`."""
    return spec.with_model(**{key: ModelSpec.model_fields[key].default for key in _PENALTY_KEYS})


class GlmFitter:
    """Holds the rating cells of one structure, and the last solutions as warm starts."""

    def __init__(self, spec: Spec, portfolio: Portfolio) -> None:
        self.structure, self.portfolio = structure_of(spec), portfolio
        code_columns(spec, portfolio.rows)
        with one_blas_thread():
            self.problems = {target: build_problem(spec, portfolio.train, target) for target in spec.targets}
            self.notices = data_notices(spec, portfolio)
        self._last: dict[Target, Solution] = {}

    def fit(self, spec: Spec) -> GlmModel:
        if structure_of(spec) != self.structure:
            raise ValueError("This fitter was made for other factors or data.")
        components, notices = {}, list(self.notices)
        with one_blas_thread():
            for target, problem in self.problems.items():
                alpha = spec.model.alpha_for(target)
                solution = self._last[target] = problem.solve(alpha, spec.model.l1_ratio, near=self._last.get(target))
                components[target], found = finish(problem, solution, spec, self.portfolio.train)
                notices += found
        return GlmModel(spec, distinct(notices), components, trained_on=self.portfolio.fingerprint)


def finish(problem: Problem, solution: Solution, spec: Spec, train: Portfolio) -> tuple[Component, list[Notice]]:
    """Run any elimination, then draw up the solution's inference, tables and warnings."""
    model, tables = spec.model, {}
    alpha = model.alpha_for(problem.target)
    kind: InferenceKind = "ordinary"
    if model.eliminate_above is not None:
        solution, tables["elimination"] = eliminate(problem, solution, model.eliminate_above, model.eliminate_by)
    if model.eliminate_above is not None or problem.signs.any():
        kind = "selected"
    own = infer(problem, solution)
    inference: Inference | None = own
    if alpha > 0:
        inference = _refit(problem, solution)
        kind = "none" if inference is None else "refitted"

    about = Description(
        target=problem.target,
        family=problem.sample.family,
        factors=problem.factors,
        alpha=alpha,
        inference=kind,
        statistics=own.statistics,
    )
    component = Component(about, own.beta, tables, {"tariff": spec})
    if problem.risk_levels is not None:
        tables["risk_levels"] = problem.risk_levels
        component = replace(component, beta=_recentred(component, train))
    notes = term_notes(problem, solution)
    tables["terms"] = term_table(problem, component.beta, notes, inference)
    tables["levels"] = level_table(
        problem, component.beta, np.exp(problem.sample.predictor(solution.beta)), notes, inference
    )
    return component, [*problem.notices, *_fit_notices(problem, notes)]


def _refit(problem: Problem, solution: Solution) -> Inference | None:
    """The non-zero terms without the penalty. Not for steps, which a lasso places just where noise is largest."""
    if any(factor.has_steps for factor in problem.factors):
        return None
    try:
        refit = problem.solve(0, 0, keep=in_model(solution), near=solution, tolerance=1e-6)
    except FitError:
        return None
    return infer(problem, refit, with_likelihood=False)


def _recentred(component: Component, train: Portfolio) -> Floats:
    """Risk groups are fitted out of fold but priced as finally grouped, so the intercept is fitted again."""
    target, power = component.about.target, component.about.family.power
    rate = fitted_rates(encode_all(component.about.factors, train.rows), component.beta, target, train)
    beta = component.beta.copy()
    beta[0] += np.log(train.response(target).best_multiple(rate, power))
    return beta


def _fit_notices(problem: Problem, notes: list[str]) -> Iterable[Notice]:
    model, noted = f"{TARGET_NAMES[problem.target]} model", np.array(notes)
    for code, terms, found, treatment in (
        (
            "aliased",
            noted == ALIASED,
            "is constant, or determined by earlier terms",
            "Shown without an estimate. Prices on such rows as these are not affected.",
        ),
        (
            "aliased",
            problem.aliased & (noted == ""),
            "is determined by earlier terms",
            "The penalty shares the effect among them, so their separate relativities mean little.",
        ),
        (
            "no_claims",
            (noted == NO_CLAIMS) | problem.without_claims,
            "has exposure but no claims, or separates the rows without claims",
            "Its relativity is provisional, held finite by a prior or the penalty. Group the level with another, "
            "or use a stronger penalty.",
        ),
        ("no_severity", noted == NO_SEVERITY, "has no claims", "It takes the base level's severity."),
    ):
        if terms.any():
            yield Notice(code=code, problem=f"{model}: {problem.describe(terms)} {found}", treatment=treatment)
    held = {factor.name for factor in problem.factors if any(factor.signs)}
    for factor in problem.factors:
        if len(factor.columns) > 1 and held.intersection(factor.columns):
            found = f"{model}: the interaction '{factor.name}' involves a monotone factor"
            treatment = "Only the factor's own table is monotone. With the interaction, prices may not be."
            yield Notice(code="monotone_interaction", problem=found, treatment=treatment)
        if not isinstance(factor, Curve) and len(factor.labels) == 1:
            found = f"{model}: factor '{factor.name}' is constant, with the one level '{factor.labels[0]}'"
            yield Notice(
                code="aliased", problem=found, treatment="It is aliased with the intercept, and has no estimate."
            )
