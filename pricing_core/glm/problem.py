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
from pricing_core.glm.effects import Effect, effects_of
from pricing_core.glm.family import Family
from pricing_core.glm.newton import MOST_ITERATIONS, Outcome, Penalty, Point, minimise, point_at
from pricing_core.glm.provisional import Limit, null_moves, with_provisional_prices
from pricing_core.glm.sample import Sample, summed
from pricing_core.notices import Notice
from pricing_core.spec import Target
from pricing_core.wording import TARGET_NAMES, quoted

INTERCEPT = "(intercept)"
MOST_TERMS = 4000

#: A penalised level without claims is left to the penalty unless its relativity falls below this.
_LEAST_RELATIVITY = 1e-3
#: The same for a level of nil claims, which pull on their level just as hard however low it is.
_LEAST_NIL_RELATIVITY = 0.05
_MOST_ROUNDS = 50


@dataclass(frozen=True)
class Solution:
    """Coefficients on the solver's scale.

    With a ``limit``, some cells have a likeliest rate of zero. ``point`` is then the fit without them, and ``beta``
    adds provisional prices for them.
    """

    beta: Floats
    penalty: Penalty
    point: Point
    limit: Limit | None = None

    @property
    def by_credibility(self) -> bool:
        return self.penalty.prior is not None

    @property
    def provisional(self) -> Mask:
        """The terms that have no finite estimate."""
        return np.zeros(len(self.beta), dtype=bool) if self.limit is None else self.limit.provisional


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
    #: Other rows in this problem's terms, kept so that a refit at another penalty need not sum them again.
    samples: dict[str, Sample] = field(default_factory=dict)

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

    @cached_property
    def spread(self) -> Floats:
        """The design's Gram matrix, under weights that sum to one."""
        return self.sample.design.gram(self.sample.cells.weight / self.sample.weight)

    @cached_property
    def effects(self) -> list[Effect]:
        return effects_of(self.factors, self.spans, self.spread)

    def fitted_sample(self, solution: Solution) -> Sample:
        """The cells that the solution's estimates rest on."""
        return self.sample if solution.limit is None else solution.limit.sample

    def is_separated(self, solution: Solution, codes: Sequence[Codes]) -> Mask:
        """Which rows have a provisional price, given each factor's code on each row."""
        if solution.limit is None:
            return np.zeros(len(codes[0]), dtype=bool)
        separated = pd.MultiIndex.from_arrays([encoding.codes[solution.limit.separated] for encoding in self.encoded])
        return np.asarray(pd.MultiIndex.from_arrays(list(codes)).isin(separated))

    def describe(self, terms: Mask) -> str:
        return quoted(f"{self.factor_of_term[i]}: {self.term_names[i]}" for i in np.flatnonzero(terms))

    def reported(self, beta: Floats) -> Floats:
        """Coefficients on each term's own scale. It takes a matrix too, whose rows are terms."""
        own = (beta.T / self.scale).T
        own[0] -= self.centre @ own
        return np.asarray(own)

    def on(self, portfolio: Portfolio, target: Target | None = None) -> Sample:
        """Other rows in this problem's terms, or with ``target``, the rows and weights of another target.

        They are scored as Poisson where counts are negative binomial.
        """
        encoded = [factor.encode(portfolio.rows) for factor in self.factors]
        cells, codes, offset = summed(portfolio, target or self.target, encoded, by_exposure=False)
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
        penalty = self.elastic_net(alpha, l1_ratio, free)
        limit = None
        hopeless = self.without_claims & free & (self.signs <= 0)
        if alpha == 0 and hopeless.any():
            limit = self._limit(self._cells_of(hopeless), free, keep)
        for _ in range(_MOST_ROUNDS):
            outcome = self._minimise(penalty, limit, near, tolerance)
            more = outcome.runaway
            if outcome.converged and alpha > 0:
                more = self._vanishing(outcome.beta)
            if more is not None and (limit is None or (more & ~limit.separated).any()):
                limit = self._limit(more if limit is None else more | limit.separated, free, keep)
            elif outcome.converged:
                beta = outcome.beta if limit is None else with_provisional_prices(self, limit, outcome.beta)
                return Solution(beta, penalty, outcome.point, limit)
            else:
                break
        raise self.not_converged()

    def elastic_net(self, alpha: float, l1_ratio: float, free: Mask) -> Penalty:
        penalised = (np.arange(len(free)) > 0).astype(float)
        return Penalty(alpha * l1_ratio * penalised, alpha * (1 - l1_ratio) * penalised, self.signs, free)

    def not_converged(self) -> FitError:
        return FitError(
            f"The {TARGET_NAMES[self.target].lower()} model did not converge in {MOST_ITERATIONS} steps, so there "
            "is no result. Group thin levels, cap extreme values, or add a penalty."
        )

    def _minimise(self, penalty: Penalty, limit: Limit | None, near: Solution | None, tolerance: float) -> Outcome:
        sample = self.sample
        if limit is not None:
            sample = limit.sample
            # The loss is a mean, so over less weight the same penalty needs a larger number.
            gain = self.sample.weight / sample.weight
            penalty = Penalty(gain * penalty.l1, gain * penalty.l2, penalty.signs, limit.has_rows & ~limit.unfitted)
        point = self.start if near is None else near.point
        if limit is not None or (near is not None and near.limit is not None):
            point = point_at(sample, point.beta * penalty.free)
        return minimise(sample, penalty, point, tolerance)

    def _cells_of(self, indicators: Mask) -> Mask:
        return self.sample.design.predictor(indicators.astype(float)) > 0.5

    def _vanishing(self, beta: Floats) -> Mask | None:
        """The cells of the levels without claims that a weak penalty lets fall almost to nothing, if there are any."""
        least = np.log(_LEAST_NIL_RELATIVITY if self.target == "severity" else _LEAST_RELATIVITY)
        terms = self.without_claims & (beta < least)
        found = [self._cells_of(terms)] if terms.any() else []
        for factor, encoding, span in zip(self.factors, self.encoded, self.spans, strict=True):
            if factor.has_steps:
                low = encoding.basis @ beta[span] < least
                if low.any():
                    low &= sum_by(encoding.codes, self.sample.cells.total, len(low)) == 0
                    found.append(low[encoding.codes])
        return np.any(found, axis=0) if np.any(found) else None

    def _limit(self, separated: Mask, free: Mask, keep: Mask | None) -> Limit:
        sample = self.sample.without(separated)
        gram = sample.design.gram(sample.cells.weight)
        with_rows = free & (np.diag(gram) > 0)
        determined = with_rows & ~aliased_terms(gram, with_rows)
        unfitted = free & ~determined
        if self.aliased[free].any():  # a penalty shares an effect among aliased terms, which needs no more
            unfitted &= ~aliased_terms(self.start.hessian, free)
        loose = self.has_rows & ~determined if keep is None else self.has_rows & keep & ~determined
        all_moves = null_moves(gram, determined, loose)
        return Limit(separated, sample, with_rows, unfitted, all_moves[:, unfitted[loose]], all_moves)

    def resume(self, solution: Solution) -> Solution:
        """Another problem's solution, in the same terms, as a place to start from."""
        return replace(solution, point=point_at(self.sample, solution.point.beta), limit=None)

    def largest_alpha(self, l1_ratio: float) -> float:
        """The alpha at which the last term leaves. Ridge has none, so it takes that of an L1 ratio of 0.01."""
        point = self.solve(0, 0, keep=np.arange(len(self.scale)) == 0).point
        pull = np.where(self.signs * point.gradient > 0, 0.0, np.abs(point.gradient))[1:]
        return max(float(pull.max(initial=0)), 1e-9 * float(point.hessian[0, 0])) / max(l1_ratio, 0.01)

    @cached_property
    def null_dispersion(self) -> float:
        """Pearson's dispersion about the intercept alone. It is one for claim counts."""
        if self.sample.family.power == 1:
            return 1.0
        return self.sample.pearson(self.start.beta) / self.sample.rows

    @property
    def unit_ridge(self) -> float:
        """The L2 strength that amounts to a standard normal prior on a coefficient."""
        return self.null_dispersion / self.sample.weight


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
