"""The automatic tariff: a lasso on steps and indicators, sized by cross-validation on the training rows."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, sum_by
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import data_notices
from pricing_core.data.summed import cut_of
from pricing_core.factors.base_rates import cost_in_claims, has_premium_base, premium_base_notice
from pricing_core.factors.learning import once_each
from pricing_core.factors.tables import Category
from pricing_core.glm.balancing import balanced_product
from pricing_core.glm.building import build_problem
from pricing_core.glm.dividing import divided_by_severity
from pricing_core.glm.fitting import finish
from pricing_core.glm.folds import Fold, cross_validation
from pricing_core.glm.inference import in_model
from pricing_core.glm.interactions import FALSE_ALARM, Residuals
from pricing_core.glm.model import Component, GlmModel
from pricing_core.glm.path import walk
from pricing_core.glm.preparing import Severity
from pricing_core.glm.problem import Problem, Solution
from pricing_core.glm.pruning import pruned_spec, table_spec
from pricing_core.glm.settling import attempt
from pricing_core.notices import Notice
from pricing_core.progress import Progress
from pricing_core.spec import (
    BandsSpec,
    CategorySpec,
    FactorSpec,
    InteractionSpec,
    ModelSpec,
    NumericSpec,
    Spec,
    Target,
    is_control,
)
from pricing_core.threads import one_blas_thread
from pricing_core.wording import TARGET_NAMES, quoted

MOST_STEPS, QUANTILE_STEPS = 120, 30

_ALPHA_RATIO, _MOST_ALPHAS = 0.6, 30
_TOLERANCE = 2e-3
_LEAST_GAIN = 0.005
#: A factor stays if, on rows left out, its effect follows the residuals by this many standard errors.
_LEAST_EVIDENCE = 3.0


@dataclass(frozen=True, eq=False)
class _Trial:
    """A candidate spec, cross-validated along a path of alphas."""

    spec: Spec
    sizes: pd.DataFrame
    weak: set[str]

    @property
    def alpha(self) -> float:
        return float(self.sizes["alpha"][self.sizes["deviance"].idxmin()])


def fit_automatically(spec: Spec, portfolio: Portfolio, progress: Progress, *, noiseless: bool = False) -> GlmModel:
    """Each target's tariff at the spec's alpha, or where that is zero at the best by cross-validation.

    ``noiseless`` says that the outcomes are another model's prices. More rates then always fit better, so the
    search stops once they add little.
    """
    components: dict[Target, Component] = {}
    found: dict[Target, list[Notice]] = {}
    # On a premium base rate, frequency is fitted to the cost that severity leaves, so severity comes first.
    order = spec.targets[::-1] if has_premium_base(spec, portfolio.train) else spec.targets
    with one_blas_thread():
        for index, target in enumerate(order):
            tariff = _Tariff.of(spec, portfolio.train, target, components, noiseless=noiseless)
            trial = _Search(tariff, progress, index).run()
            problem = build_problem(trial.spec, tariff.train, target)
            path = list(walk(problem, trial.sizes["alpha"], 1.0, _TOLERANCE))
            sizes = trial.sizes.assign(rates=[int(in_model(solution).sum()) for solution in path])
            alpha = spec.model.alpha_for(target) or trial.alpha
            near = path[int(np.abs(np.log(sizes["alpha"] / alpha)).argmin())]
            solution = problem.solve(alpha, 1.0, near=near)
            components[target], found[target] = tariff.pruned(trial.spec, problem, solution, alpha, sizes)
    notices = [*data_notices(spec, portfolio), *(notice for target in spec.targets for notice in found[target])]
    components = balanced_product({target: components[target] for target in spec.targets}, portfolio.train)
    model = GlmModel(spec, once_each(notices), components, trained_on=portfolio.fingerprint)
    return model._finished(portfolio.train)


def resized(model: GlmModel, portfolio: Portfolio, target: Target, alpha: float) -> GlmModel:
    """One target's tariff at another alpha, without searching again."""
    smaller = replace(_refitted(model, portfolio.train, target, alpha), spec=model.spec.with_alpha(target, alpha))
    frequency = model.components.get("frequency")
    if target == "severity" and frequency is not None and frequency.about.own_factors is not None:
        return _refitted(smaller, portfolio.train, "frequency", frequency.about.alpha)  # it is net of this severity
    return smaller


def _refitted(model: GlmModel, train: Portfolio, target: Target, alpha: float) -> GlmModel:
    old = model.components[target]
    candidates = old.specs["candidates"]
    sizes = old.tables["sizes"]
    with one_blas_thread():
        tariff = _Tariff.of(model.spec, train, target, model.components)
        problem = build_problem(candidates, tariff.train, target)
        approach = [tried for tried in sizes["alpha"][1::2] if tried > alpha]
        path = list(walk(problem, approach, l1_ratio=1.0, tolerance=0.1))
        solution = problem.solve(alpha, 1.0, near=path[-1] if path else None)
        component, found = tariff.pruned(candidates, problem, solution, alpha, sizes)
    others = [notice for notice in model.notices if notice.target != target]
    components = balanced_product(model.components | {target: component}, train)
    return replace(model, notices=once_each([*others, *found]), components=components)._finished(train)


@dataclass(frozen=True, eq=False)
class _Tariff:
    """One target of an automatic spec. With a ``severity``, ``train`` counts each row's cost in claims of that size."""

    spec: Spec
    target: Target
    train: Portfolio
    severity: Component | None
    noiseless: bool

    @classmethod
    def of(
        cls, spec: Spec, train: Portfolio, target: Target, fitted: dict[Target, Component], *, noiseless: bool = False
    ) -> Self:
        severity = None
        if target == "frequency" and has_premium_base(spec, train):
            severity = fitted["severity"]
            train = cost_in_claims(train, Severity(severity.about.factors, severity.beta).of(train))
        return cls(spec.for_target(target), target, train, severity, noiseless)

    def pruned(
        self, candidates: Spec, problem: Problem, solution: Solution, alpha: float, sizes: pd.DataFrame
    ) -> tuple[Component, list[Notice]]:
        """Fit the pruned spec as any GLM is fitted, so that the spec handed to the user is the model."""
        tariff = pruned_spec(candidates, problem, solution).with_model(alpha=alpha)
        pruned = build_problem(tariff, self.train, self.target)
        component, notices = finish(
            pruned,
            attempt(pruned, alpha, 1.0),
            tariff,
            self.train,
            noiseless=self.noiseless,
            always_balance="risk_premium" in self.spec.outputs,
        )
        notices += _dropped(self.spec, component)
        specs = component.specs | {"candidates": candidates}
        component = replace(component, specs=specs, tables=component.tables | {"sizes": sizes})
        if self.severity is None:
            return component, notices
        return divided_by_severity(component, self.severity), [*notices, premium_base_notice(self.spec)]


def _dropped(spec: Spec, component: Component) -> list[Notice]:
    used = {column for factor in component.about.factors for column in factor.columns}
    if not (dropped := [name for name in spec.factors if name not in used]):
        return []
    problem = f"{TARGET_NAMES[component.about.target]} model: {quoted(dropped, 20)} earned no place in the tariff"
    return [
        Notice(
            code="dropped_factor",
            problem=problem,
            treatment="Left out.",
            warning=False,
            column=dropped[0] if len(dropped) == 1 else None,
            target=component.about.target,
        )
    ]


class _Search:
    def __init__(self, tariff: _Tariff, progress: Progress, index: int) -> None:
        self.spec = tariff.spec
        self.train = tariff.train
        self.target = tariff.target
        self.noiseless = tariff.noiseless
        self.counts_cost = tariff.severity is not None
        self.progress = progress
        self.index = index
        self._rounds = 0

    def run(self) -> _Trial:
        trial = self._cross_validate(self._every_step(), "Choosing bands and groups")
        if interactions := self._likeliest_interactions(trial):
            paired = _without(trial.spec.with_(interactions=interactions), trial.weak)
            trial = self._cross_validate(paired, "Trying interactions")
        return self._cross_validate(_without(trial.spec, trial.weak), "Refitting what stays") if trial.weak else trial

    def _every_step(self) -> Spec:
        model = self.spec.model
        lasso = ModelSpec(target=self.target, l1_ratio=1.0, tweedie_power=model.tweedie_power, seed=model.seed)
        if self.counts_cost:
            lasso = lasso.with_(family="overdispersed_poisson")
        spec = self.spec.with_(
            factors={name: self._steps(name, f) for name, f in self.spec.factors.items()}, model=lasso
        )
        return spec.with_(factors=spec.factors | self._typical_bases(spec))

    def _steps(self, name: str, factor: FactorSpec) -> FactorSpec:
        if isinstance(factor, BandsSpec):
            return factor.with_(steps=True)
        if isinstance(factor, NumericSpec):
            values = np.count_nonzero(np.bincount(self.train.rows.numbers(name).codes))
            count = MOST_STEPS if values <= MOST_STEPS and not cut_of(self.train.rows, name) else QUANTILE_STEPS
            return BandsSpec(
                quantiles=count, steps=True, base=factor.base, monotone=factor.monotone, control=factor.control
            )
        return factor

    def _typical_bases(self, spec: Spec) -> dict[str, FactorSpec]:
        """The lasso pulls levels to the base, so the base should be a middling level, not merely the largest."""
        open_ = {
            name: factor
            for name, factor in spec.factors.items()
            if isinstance(factor, CategorySpec) and factor.base is None and factor.base_rule == "largest_exposure"
            if not factor.control  # prices hold a control at its base, so that is not for the lasso to move
        }
        if not open_:
            return {}
        problem = build_problem(spec, self.train, self.target)
        beta = problem.solve(3 * problem.unit_ridge, 0.0, tolerance=_TOLERANCE).beta
        bases: dict[str, FactorSpec] = {}
        for factor, encoding, span in zip(problem.factors, problem.encoded, problem.spans, strict=True):
            if isinstance(factor, Category) and factor.column in open_:
                order = np.argsort(encoding.basis @ beta[span], kind="stable")
                say = np.cumsum(np.sqrt(sum_by(encoding.codes, problem.sample.cells.total, len(order)))[order])
                middle = order[np.searchsorted(say, say[-1] / 2)]
                bases[factor.column] = open_[factor.column].with_(base=factor.members[middle][0])
        return bases

    def _cross_validate(self, spec: Spec, stage: str) -> _Trial:
        self._report(0, stage)
        problem = build_problem(spec, self.train, self.target)
        alphas = 1.001 * problem.largest_alpha(1.0) * _ALPHA_RATIO ** np.arange(_MOST_ALPHAS)
        names = [factor.name for factor in problem.factors]
        del problem  # the folds need the memory
        scores: list[Floats] = []
        with cross_validation(spec, self.train, self.target, self.spec.model.folds) as folds:
            for alpha in alphas:
                self._report(len(scores) / 18, stage)
                scores.append(np.array(folds.each(partial(_score, alpha))))
                means = np.mean(scores, axis=1)
                if (best := int(means.argmin())) == len(scores) - 1:
                    at_best = {id(fold): fold.latest for fold in folds.folds}
                    if self.noiseless and best > 2 and means[-2] - means[-1] < _LEAST_GAIN * (means[0] - means[-1]):
                        break
                elif len(scores) - best > (2 if best else 4):
                    break
            evidence = np.sum(folds.each(lambda fold: _evidence(fold, at_best[id(fold)])), axis=0)
        self._rounds += 1
        weak = {
            name
            for name, (score, variance, gain) in zip(names, evidence, strict=True)
            if not (score > _LEAST_EVIDENCE * variance**0.5 and gain > 0)
        } - set(spec.controls)
        # Folds differ far more than tariffs do, so the error is that of each fold's distance from the best.
        spread = np.std(np.array(scores) - scores[best], axis=1, ddof=1) / len(scores[0]) ** 0.5
        sizes = pd.DataFrame({"alpha": alphas[: len(scores)], "deviance": means, "std_error": spread})
        return _Trial(spec, sizes, weak)

    def _likeliest_interactions(self, trial: _Trial) -> tuple[InteractionSpec, ...]:
        # A two-way table could undo a promise of monotony, or tie the other factor's rates to a control's base.
        free = {name: f for name, f in trial.spec.factors.items() if not getattr(f, "monotone", None)}
        free = {name: factor for name, factor in free.items() if not is_control(factor)}
        if not self.spec.model.max_interactions or len(free) < 2:
            return ()
        problem = build_problem(trial.spec, self.train, self.target)
        beta = problem.reported(problem.solve(trial.alpha, 1.0, tolerance=_TOLERANCE).beta)
        residuals = Residuals.of(
            problem.factors, beta, self.target, problem.sample.family.power, self.train, problem.out_of_fold
        )
        pairs = residuals.ranking()
        pairs = pairs[pairs["first"].isin(free) & pairs["second"].isin(free)]
        pairs = pairs[pairs["p_value"] < FALSE_ALARM / max(len(pairs), 1)].head(self.spec.model.max_interactions)
        # Risk groups get no shape. Written out as one, they would place each row by its own outcome, in every fold.
        shapes = {name: table_spec(residuals.sides[name]) for name, f in free.items() if f.kind != "risk_groups"}
        return tuple(
            InteractionSpec(factors=names, shapes={name: shapes[name] for name in names if name in shapes})
            for names in zip(pairs["first"], pairs["second"], strict=True)
        )

    def _report(self, share: float, stage: str) -> None:
        self.progress.stop_if_cancelled()
        done = (self.index + (self._rounds + min(share, 1)) / 3) / len(self.spec.targets)
        self.progress.update(done, f"{TARGET_NAMES[self.target]}: {stage.lower()}")


def _score(alpha: float, fold: Fold) -> float:
    return fold.score(fold.solve(alpha, 1.0, _TOLERANCE))


def _evidence(fold: Fold, solution: Solution | None) -> Floats:
    """For each factor, on the rows left out: the score of its effect, that score's variance, and its gain in fit."""
    assert solution is not None
    sample, family, cells = fold.validation, fold.validation.family, fold.validation.cells
    eta = sample.predictor(solution.beta)
    loss, residuals, _ = family.derivatives(eta, cells.weight, cells.total, cells.count)
    information = family.information(np.exp(eta), cells)
    dispersion = residuals @ residuals / information.sum()
    found = np.zeros((len(fold.problem.spans), 3))
    for index, span in enumerate(fold.problem.spans):
        own = np.zeros(len(solution.beta))
        own[span] = solution.beta[span]
        if own.any():
            effect = sample.design.predictor(own)
            effect -= information @ effect / information.sum()
            without, slope, _ = family.derivatives(eta - effect, cells.weight, cells.total, cells.count)
            found[index] = -slope @ effect, dispersion * (information @ effect**2), without - loss
    return found


def _without(spec: Spec, names: set[str]) -> Spec:
    """A factor stays for as long as a side of an interaction follows it."""
    pairs = tuple(pair for pair in spec.interactions if pair.name not in names)
    gone = names - {name for pair in pairs for name in pair.followed}
    return spec.with_(factors={name: f for name, f in spec.factors.items() if name not in gone}, interactions=pairs)
