"""One target's GLM on the training rows, ready to be solved at any penalty."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg.lapack import dpotrf

from pricing_core.arrays import Codes, Floats, Mask, sum_by
from pricing_core.data.levels import MISSING
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import FitError, SpecError
from pricing_core.factors.curves import Curve, Factor, has_level_terms
from pricing_core.factors.tables import Encoded
from pricing_core.glm.design import Block, Design
from pricing_core.glm.family import Family
from pricing_core.glm.newton import MOST_ITERATIONS, Penalty, Point, minimise, point_at
from pricing_core.glm.sample import Sample, summed
from pricing_core.notices import Notice
from pricing_core.spec import Target
from pricing_core.wording import TARGET_NAMES, quoted

INTERCEPT = "(intercept)"
MOST_TERMS = 4000

#: A penalised level without claims is left to the penalty unless its relativity falls below this.
_LEAST_RELATIVITY = 1e-3


@dataclass(frozen=True)
class Solution:
    """Coefficients on the solver's scale.

    ``steadied`` marks terms with no claims behind them. Their best value is minus infinity, so they
    are given a standard normal prior.
    """

    beta: Floats
    penalty: Penalty
    steadied: Mask
    point: Point


@dataclass(frozen=True, eq=False)
class Problem:
    """``encoded`` holds each factor's code in each cell. ``centre`` and ``scale`` standardise linear terms."""

    target: Target
    factors: tuple[Factor, ...]
    encoded: tuple[Encoded, ...]
    sample: Sample
    centre: Floats
    scale: Floats
    notices: tuple[Notice, ...] = ()
    risk_levels: pd.DataFrame | None = None
    #: Each training row's level, for factors whose training levels are not those that price the row.
    out_of_fold: dict[str, Codes] = field(default_factory=dict)

    @cached_property
    def spans(self) -> list[slice]:
        return term_spans(self.factors)

    @cached_property
    def factor_of_term(self) -> list[str]:
        return [INTERCEPT] + [factor.name for factor in self.factors for _ in factor.terms]

    @cached_property
    def term_names(self) -> list[str]:
        return [""] + [term for factor in self.factors for term in factor.terms]

    @cached_property
    def signs(self) -> Floats:
        return np.array([0.0] + [sign for factor in self.factors for sign in factor.signs])

    @cached_property
    def start(self) -> Point:
        cells, offset = self.sample.cells, self.sample.offset
        beta = np.zeros(len(self.scale))
        beta[0] = np.log(cells.total.sum() / (self.sample.weight if offset is None else cells.weight @ np.exp(offset)))
        return point_at(self.sample, beta)

    @cached_property
    def has_rows(self) -> Mask:
        return np.asarray(np.diag(self.start.hessian) > 0)

    @cached_property
    def aliased(self) -> Mask:
        return aliased_terms(self.start.hessian, self.has_rows)

    @cached_property
    def without_claims(self) -> Mask:
        """Indicator terms whose rows hold no claims."""
        is_level = (has_level_terms(f) or term == MISSING for f in self.factors for term in f.terms)
        indicator = np.array([False, *is_level])
        return np.asarray(indicator & self.has_rows & (self.sample.design.sums(self.sample.cells.total) == 0))

    def describe(self, terms: Mask) -> str:
        return quoted(f"{self.factor_of_term[i]}: {self.term_names[i]}" for i in np.flatnonzero(terms))

    def reported(self, beta: Floats) -> Floats:
        """Coefficients on each term's own scale. It takes a matrix too, whose rows are terms."""
        own = (beta.T / self.scale).T
        own[0] -= self.centre @ own
        return np.asarray(own)

    def on(self, portfolio: Portfolio) -> Sample:
        """Other rows in this problem's terms. They are scored as Poisson where counts are negative binomial."""
        encoded = [factor.encode(portfolio.rows) for factor in self.factors]
        cells, codes, offset = summed(portfolio, self.target, encoded, by_exposure=False)
        design = _design(encoded, codes, self.spans, self.centre, self.scale, len(cells))
        return Sample(Family(power=self.sample.family.power), cells, design, offset)

    def solve(
        self,
        alpha: float,
        l1_ratio: float,
        *,
        keep: Mask | None = None,
        near: Solution | None = None,
        tolerance: float = 1e-8,
    ) -> Solution:
        """Minimise the objective over the terms in ``keep``, starting from the solution ``near``."""
        free = self.has_rows if keep is None else self.has_rows & keep
        if alpha == 0 and self.aliased.any():
            free = free & ~(self.aliased if keep is None else aliased_terms(self.start.hessian, free))
        penalised = (np.arange(len(free)) > 0).astype(float)
        steadied = self.without_claims & free & (alpha == 0)
        point = self.start if near is None else near.point
        for _ in range(10):
            l2 = alpha * (1 - l1_ratio) * penalised + (self.unit_ridge * steadied if steadied.any() else 0)
            penalty = Penalty(alpha * l1_ratio * penalised, l2, self.signs, free)
            outcome = minimise(self.sample, penalty, point, tolerance)
            vanishing = self.without_claims & (outcome.beta < np.log(_LEAST_RELATIVITY))
            more = (outcome.runaway | vanishing) & ~steadied & (penalised > 0)
            if more.any():
                steadied, point = steadied | more, self.start
            elif outcome.converged:
                return Solution(outcome.beta, penalty, steadied, outcome.point)
            else:
                break
        raise FitError(
            f"The {TARGET_NAMES[self.target].lower()} model did not converge in {MOST_ITERATIONS} steps, so there "
            "is no result. Group thin levels, cap extreme values, or add a penalty."
        )

    def resume(self, solution: Solution) -> Solution:
        """Another problem's solution, in the same terms, as a place to start from."""
        return replace(solution, point=point_at(self.sample, solution.beta))

    def largest_alpha(self, l1_ratio: float) -> float:
        """The alpha at which the last term leaves. Ridge has none, so it takes that of an L1 ratio of 0.01."""
        point = self.solve(0, 0, keep=np.arange(len(self.scale)) == 0).point
        pull = np.where(self.signs * point.gradient > 0, 0.0, np.abs(point.gradient))[1:]
        return max(float(pull.max(initial=0)), 1e-9 * float(point.hessian[0, 0])) / max(l1_ratio, 0.01)

    @cached_property
    def unit_ridge(self) -> float:
        """The L2 strength that amounts to a standard normal prior on a coefficient."""
        sample, dispersion = self.sample, 1.0
        if sample.family.power != 1:
            mean = np.exp(sample.predictor(self.start.beta))
            dispersion = sample.family.pearson(mean, sample.cells) / sample.rows
        return dispersion / sample.weight


def term_spans(factors: Sequence[Factor]) -> list[slice]:
    """Where each factor's terms stand among the coefficients, which begin with the intercept."""
    ends = np.cumsum([1] + [len(factor.terms) for factor in factors])
    return [slice(int(ends[index]), int(ends[index + 1])) for index in range(len(factors))]


def refuse_too_many_terms(factors: Sequence[Factor]) -> None:
    counts = {factor.name: len(factor.signs) for factor in factors}
    if sum(counts.values()) > MOST_TERMS:
        name = max(counts, key=lambda name: counts[name])
        raise SpecError(
            f"The model has {sum(counts.values()):,} terms, over the limit of {MOST_TERMS:,}; '{name}' alone has "
            f"{counts[name]:,}. Use bands or risk groups for it, or leave it out if it identifies the row."
        )


def assemble(
    target: Target, family: Family, train: Portfolio, factors: Sequence[Factor], encoded: Sequence[Encoded]
) -> Problem:
    cells, codes, offset = summed(train, target, encoded, by_exposure=family.theta is not None)
    spans = term_spans(factors)
    size = spans[-1].stop if spans else 1
    centre, scale = np.zeros(size), np.ones(size)
    for factor, encoding, cell_codes, span in zip(factors, encoded, codes, spans, strict=True):
        if isinstance(factor, Curve) and not factor.knots:
            share = sum_by(cell_codes, cells.weight, len(encoding.basis)) / cells.weight.sum()
            values = encoding.basis[share > 0, 0]
            if values.min() == values.max():
                centre[span.start] = values[0]
            else:
                centre[span.start] = share[share > 0] @ values
                scale[span.start] = np.sqrt(share[share > 0] @ (values - centre[span.start]) ** 2)
    sample = Sample(family, cells, _design(encoded, codes, spans, centre, scale, len(cells)), offset)
    by_cell = tuple(Encoded(c, e.basis, values=e.values) for c, e in zip(codes, encoded, strict=True))
    return Problem(target, tuple(factors), by_cell, sample, centre, scale)


def _design(
    encoded: Sequence[Encoded], codes: Sequence[Codes], spans: list[slice], centre: Floats, scale: Floats, cells: int
) -> Design:
    blocks = [
        Block(cell_codes, (encoding.basis - centre[span]) / scale[span])
        for encoding, cell_codes, span in zip(encoded, codes, spans, strict=True)
    ]
    return Design(blocks, cells)


def aliased_terms(gram: Floats, among: Mask) -> Mask:
    """The terms that earlier terms determine: those whose Cholesky pivot vanishes."""
    index = np.flatnonzero(among)
    size = np.sqrt(np.diag(gram)[index])
    rest = gram[index][:, index] / np.outer(size, size)
    aliased, least = np.zeros(len(among), dtype=bool), 1e-10
    factor, failed = dpotrf(rest, lower=True)
    if not failed and np.diag(factor).min() ** 2 > least:
        return aliased
    lower = np.zeros_like(rest)
    for j, term in enumerate(index):
        column = rest[j:, j] - lower[j:, :j] @ lower[j, :j]
        if column[0] > least:
            lower[j:, j] = column / np.sqrt(column[0])
        else:
            aliased[term] = True
    return aliased
