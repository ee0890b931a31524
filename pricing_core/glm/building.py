"""From a spec and training rows to a `Problem`: learning the factors, and the negative binomial's theta."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from operator import call

import numpy as np
import pandas as pd
from scipy.special import digamma

from pricing_core.arrays import Codes, Floats, look_up, narrow, paired
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation.deviance import variance_power
from pricing_core.factors.curves import Curve, Factor
from pricing_core.factors.learning import Learner
from pricing_core.factors.risk_groups import Expectation, RiskGrouping, learn_risk_groups
from pricing_core.factors.tables import Bands, Category, Encoded, Interaction
from pricing_core.glm.family import Family
from pricing_core.glm.problem import Problem, assemble, refuse_too_many_terms
from pricing_core.glm.sample import Sample
from pricing_core.notices import Notice, distinct
from pricing_core.spec import RiskGroupsSpec, Spec, Target, reads_levels
from pricing_core.threads import usable_cores

_LARGEST_THETA = 1e6


def code_columns(spec: Spec, rows: Rows) -> None:
    """Scan the factors' columns side by side, ahead of their use. Hashing text is much of a first fit."""
    whole = replace(rows, subset=None)
    scans = [partial(whole.levels if reads_levels(f) else whole.numbers, name) for name, f in spec.factors.items()]
    if len(whole) > 100_000:
        with ThreadPoolExecutor(usable_cores()) as pool:
            list(pool.map(call, scans))


def build_problem(spec: Spec, train: Portfolio, target: Target) -> Problem:
    """Everything here is learned from ``train`` alone, so a fold can call it afresh."""
    learner = Learner(train, train.response_to_fit(target))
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


def encode_all(
    factors: Sequence[Factor], rows: Rows, out_of_fold: Mapping[str, Codes] | None = None
) -> Iterator[Encoded]:
    """One factor at a time, since a curve's basis can be as long as the rows."""
    for factor in factors:
        encoding = factor.encode(rows)
        yield replace(encoding, codes=(out_of_fold or {}).get(factor.name, encoding.codes))


def rates_of(encoded: Iterable[Encoded], beta: Floats, rows: int) -> tuple[Floats, list[Notice]]:
    """Each row's rate before any base rate, from coefficients on their own scale."""
    eta, rest, notices = np.full(rows, beta[0]), beta[1:], list[Notice]()
    for encoding in encoded:
        own, rest = np.split(rest, [encoding.basis.shape[1]])
        # Not a matrix product: BLAS may round differently with the number of values in the file.
        eta += look_up((encoding.basis * own).sum(axis=1), encoding.codes)
        notices += encoding.notices
    return np.exp(eta), notices


def fitted_rates(encoded: Iterable[Encoded], beta: Floats, target: Target, portfolio: Portfolio) -> Floats:
    """Each row's rate, with any base rate."""
    rate, base_rate = rates_of(encoded, beta, len(portfolio))[0], portfolio.offset_rate(target)
    return rate if base_rate is None else rate * base_rate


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
    beta, sample = problem.solve(0, 0).beta, problem.sample
    rate = fitted_rates(encoded, problem.reported(beta), target, train)
    dispersion = 1.0
    if family.estimates_dispersion:
        dispersion = family.pearson(np.exp(sample.predictor(beta)), sample.cells) / max(sample.rows - len(beta), 1)
    return Expectation(target, rate, train.response(target).weight * rate ** (2 - family.power), dispersion)


def _with_best_theta(problem: Problem, notices: list[Notice]) -> Problem:
    """Maximum likelihood without a penalty, alternating between theta and the coefficients."""
    solution, theta = None, _LARGEST_THETA
    for _ in range(50):
        solution = problem.solve(0, 0, near=solution)
        previous, theta = theta, _best_theta(problem.sample, solution.beta)
        problem = replace(problem, sample=replace(problem.sample, family=Family(power=1, theta=theta)))
        solution = problem.resume(solution)
        if abs(np.log(theta / previous)) < 1e-7:
            break
    if theta >= _LARGEST_THETA:
        found = "Claim counts vary no more than Poisson counts do"
        notices.append(Notice(code="no_overdispersion", problem=found, treatment="The negative binomial is Poisson."))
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
