"""From a spec and training rows to a `Problem`: learning the factors, and the negative binomial's theta."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from operator import call

import numpy as np
import pandas as pd
from scipy.special import digamma

from pricing_core.arrays import Floats, narrow, paired
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation.deviance import variance_power
from pricing_core.factors.curves import Curve, Factor
from pricing_core.factors.learning import Learner
from pricing_core.factors.risk_groups import Expectation, RiskGrouping, learn_risk_groups
from pricing_core.factors.tables import Bands, Category, Encoded, Interaction
from pricing_core.glm.family import Family
from pricing_core.glm.inference import fitted_terms
from pricing_core.glm.problem import Problem, assemble, refuse_too_many_terms
from pricing_core.glm.rates import fitted_rates
from pricing_core.glm.sample import Sample
from pricing_core.glm.settling import attempt, sound
from pricing_core.notices import Notice, distinct
from pricing_core.spec import RiskGroupsSpec, Spec, Target, reads_levels
from pricing_core.threads import usable_cores

_LARGEST_THETA = 1e6


def code_columns(spec: Spec, rows: Rows) -> None:
    """Scan the factors' columns side by side, ahead of their use. Hashing text is much of a first fit."""
    whole = replace(rows, subset=None)
    factors = [(name, factor) for own in spec.factor_sets for name, factor in own.factors.items()]
    uses = dict.fromkeys((name, reads_levels(factor)) for name, factor in factors)
    scans = [partial(whole.levels if as_levels else whole.numbers, name) for name, as_levels in uses]
    if len(whole) > 100_000:
        with ThreadPoolExecutor(usable_cores()) as pool:
            list(pool.map(call, scans))


def build_problem(spec: Spec, train: Portfolio, target: Target) -> Problem:
    """Everything here is learned from ``train`` alone, so a fold can call it afresh."""
    spec = spec.for_target(target)
    learner = Learner(train, train.response_to_fit(target), target=target)
    counts = spec.model.family if target == "frequency" else "poisson"
    # Until its theta is known, a negative binomial is taken as over-dispersed Poisson.
    family = Family(power=variance_power(spec, target), overdispersed=counts != "poisson")
    grouped = {name: factor for name, factor in spec.factors.items() if isinstance(factor, RiskGroupsSpec)}
    own = {name: learner.learn(name, factor) for name, factor in spec.factors.items() if name not in grouped}
    refuse_too_many_terms(list(own.values()))
    encodings = {name: factor.encode(train.rows) for name, factor in own.items()}

    groupings: dict[str, RiskGrouping] = {}
    if grouped:
        expected = _expectation(target, family, train, list(own.values()), list(encodings.values()))
        for name, factor in grouped.items():
            grouping = groupings[name] = learn_risk_groups(learner, name, factor, expected, spec.model.seed)
            own[name], encodings[name] = (grouping.factor, Encoded(grouping.training_codes, grouping.factor.basis))

    interactions = [learner.interaction(interaction, own) for interaction in spec.interactions]
    factors: list[Factor] = [*(own[name] for name in spec.factors), *interactions]
    refuse_too_many_terms(factors)
    encoded = [encodings[name] for name in spec.factors]
    for interaction, asked in zip(interactions, spec.interactions, strict=True):
        followed = {name: grouping for name, grouping in groupings.items() if name not in asked.shapes}
        encoded.append(_encode_interaction(interaction, train, followed))

    if counts == "negative_binomial":
        family = Family(power=1, theta=spec.model.theta or _LARGEST_THETA)
    problem = assemble(target, family, train, factors, encoded)
    if family.theta is not None and spec.model.theta is None:
        problem = _with_best_theta(problem, learner.notices)
    levels = pd.concat([g.levels for g in groupings.values()], ignore_index=True) if groupings else None
    out_of_fold = {f.name: e.codes for f, e in zip(factors, encoded, strict=True) if grouped.keys() & set(f.columns)}
    return replace(problem, notices=distinct(learner.notices), risk_levels=levels, out_of_fold=out_of_fold)


def _encode_interaction(interaction: Interaction, train: Portfolio, groupings: dict[str, RiskGrouping]) -> Encoded:
    """A side that follows risk groups is out of fold, as they are."""
    first, second = (
        groupings[side.column].factor.levels_in(side)[groupings[side.column].training_codes]
        if isinstance(side, Category) and side.column in groupings
        else side.assign(train.rows)[0]
        for side in (interaction.first, interaction.second)
    )
    return Encoded(narrow(paired(first, second, len(interaction.second.labels))), interaction.basis)


def _expectation(
    target: Target, family: Family, train: Portfolio, factors: list[Category | Bands | Curve], encoded: list[Encoded]
) -> Expectation:
    """A fit of the other factors, so that a level is not credited with what they explain."""
    problem = assemble(target, family, train, factors, encoded)
    solution = sound(problem, attempt(problem, 0, 0), train, 0, 0)
    sample = problem.fitted_sample(solution)
    rate = fitted_rates(encoded, problem.reported(solution.beta), target, train)
    dispersion = 1.0
    if family.estimates_dispersion:
        terms = 1 if solution.by_credibility else int(fitted_terms(solution).sum())
        dispersion = sample.pearson(solution.beta) / max(sample.rows - terms, 1)
    return Expectation(target, rate, train.response(target).weight * rate ** (2 - family.power), dispersion)


def _with_best_theta(problem: Problem, notices: list[Notice]) -> Problem:
    """Maximum likelihood without a penalty, alternating between theta and the coefficients."""
    solution, theta = None, _LARGEST_THETA
    for _ in range(50):
        solution = attempt(problem, 0, 0, near=solution)
        if solution is None:  # too thin to say, and the fit itself then falls back to credibility
            break
        previous, theta = theta, _best_theta(problem.fitted_sample(solution), solution.beta)
        problem = replace(problem, sample=replace(problem.sample, family=Family(power=1, theta=theta)))
        solution = problem.resume(solution)
        if abs(np.log(theta / previous)) < 1e-7:
            break
    if theta >= _LARGEST_THETA:
        found = "Claim counts vary no more than Poisson counts do"
        treatment = "The negative binomial is Poisson."
        notices.append(Notice(code="no_overdispersion", problem=found, treatment=treatment, target=problem.target))
    return problem


def _best_theta(sample: Sample, beta: Floats) -> float:
    from scipy.optimize import brentq  # slow to import, and often not needed

    cells = sample.cells
    expected = np.exp(sample.predictor(beta)) * cells.weight / cells.count
    counts, rows = np.unique(cells.claim_total, return_counts=True)

    def score(log_theta: float) -> float:
        theta = np.exp(log_theta)
        from_counts = rows @ (digamma(counts + theta) - digamma(theta))
        from_means = (cells.count * expected - cells.total) @ (1 / (theta + expected))
        return float(from_counts + from_means - cells.count @ np.log1p(expected / theta))

    # Beyond this the score is lost in rounding, and the counts are as good as Poisson.
    low, high = np.log(1e-4), np.log(min(1e3 * max(float(expected.max()), 1.0), _LARGEST_THETA))
    if score(high) >= 0:
        return _LARGEST_THETA
    return float(np.exp(low if score(low) <= 0 else brentq(score, low, high, xtol=1e-10)))
