"""Prices for the cells whose likeliest rate is zero, such as those of a level without claims.

The other cells are fitted first, without these, which is what maximum likelihood comes to in the limit. The
coefficients then move only in directions that change none of the other cells' prices. Every step is defined on rates
and not on coefficients, so no price depends on which level is the base.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import lambertw

from pricing_core.arrays import Floats, Mask, sum_by
from pricing_core.factors.curves import has_level_terms
from pricing_core.factors.tables import Interaction
from pricing_core.glm.quadratic import minimise_quadratic, solve_positive
from pricing_core.glm.sample import Sample

if TYPE_CHECKING:
    from pricing_core.glm.problem import Problem

#: An interaction is made as flat as it can be first, and the factors' own effects only after that.
_INTERACTION_FIRST = 1e4


@dataclass(frozen=True, eq=False)
class Limit:
    """A problem without its ``separated`` cells, which have no weight in ``sample``.

    The terms in ``unfitted`` have no estimate without those cells. Each has a column in ``moves``: a change of the
    coefficients that leaves every other cell as it is. ``all_moves`` adds the changes that leave every cell alone.
    ``has_rows`` marks the terms that the other cells still touch.
    """

    separated: Mask
    sample: Sample
    has_rows: Mask
    unfitted: Mask
    moves: Floats
    all_moves: Floats

    @property
    def provisional(self) -> Mask:
        """The terms whose values rest on the separated cells."""
        return np.asarray((np.abs(self.moves) > 1e-7).any(axis=1))

    @property
    def is_free(self) -> bool:
        """Whether each separated cell can be priced apart from the others. Only nil claims can make this false."""
        mixture = self.moves @ (2 + np.cos(np.arange(self.moves.shape[1])))
        return bool((np.abs(self.sample.design.predictor(mixture))[self.separated] > 1e-9).all())


def null_moves(gram: Floats, determined: Mask, loose: Mask) -> Floats:
    """For each ``loose`` term, a column that raises it by one and undoes that with the ``determined`` terms."""
    moves = np.zeros((len(gram), int(loose.sum())))
    moves[loose] = np.eye(moves.shape[1])
    if loose.any():
        moves[determined] = -solve_positive(gram[np.ix_(determined, determined)], gram[np.ix_(determined, loose)])
    return moves


def with_provisional_prices(problem: "Problem", limit: Limit, beta: Floats) -> Floats:
    """The limit's coefficients, moved so that each separated cell has a finite and modest rate."""
    if not limit.unfitted.any():
        return beta
    sample = problem.sample
    centred = _centred(problem, limit.all_moves, beta)
    wanted = sample.design.predictor(centred - beta) + _discounts(problem, limit.separated, centred)
    weight = sample.cells.weight * limit.separated
    hessian = limit.moves.T @ sample.design.gram(weight) @ limit.moves
    gradient = -limit.moves.T @ sample.design.sums(weight * wanted)
    nothing = np.zeros(len(gradient))
    lengths = minimise_quadratic(hessian, gradient, nothing, nothing, problem.signs[limit.unfitted])
    return np.asarray(beta + limit.moves @ lengths)


def _centred(problem: "Problem", moves: Floats, beta: Floats) -> Floats:
    """Make each factor's effect vary as little as the moves allow, which puts a free level at its factor's average."""
    hessian = np.diag(1e-10 * np.diag(problem.spread) @ moves**2)
    gradient = np.zeros(moves.shape[1])
    for factor, effect in zip(problem.factors, problem.effects, strict=True):
        own_moves = effect.coefficients(moves)
        pull = own_moves.T @ effect.variance * (_INTERACTION_FIRST if isinstance(factor, Interaction) else 1)
        hessian += pull @ own_moves
        gradient += pull @ effect.coefficients(beta)
    return np.asarray(beta - moves @ solve_positive(hessian, gradient))


def _discounts(problem: "Problem", separated: Mask, centred: Floats) -> Floats:
    """How far each separated cell's log rate lies from the centred one, for having had no claims.

    A level starts from the credibility-weighted mean of all its factor's levels, those without claims among them. So
    where thin levels as a class have few claims, each starts low, and together they add little to the total.
    """
    sample = problem.sample
    cells = sample.cells
    power = sample.family.power
    eta = sample.predictor(centred)
    discounts = np.full(len(cells), np.inf)
    counted = np.ones(len(cells), dtype=bool)
    for factor, encoding, effect in zip(problem.factors, problem.encoded, problem.effects, strict=True):
        if not has_level_terms(factor):
            continue
        if isinstance(factor, Interaction):
            counted = np.isinf(discounts)
        size = len(encoding.basis)
        in_empty_level = (sum_by(encoding.codes, 1.0 * ~separated, size) == 0)[encoding.codes] & counted
        if not in_empty_level.any():
            continue
        own = sample.design.predictor(effect.alone(centred))
        average = np.exp(eta - own + cells.weight @ own / sample.weight)
        scale = counted * average ** (1 - power) / problem.null_dispersion
        expected = sum_by(encoding.codes, cells.weight * average * scale, size)
        actual = sum_by(encoding.codes, cells.total * scale, size)
        collective = (actual / (1 + expected)).sum() / (expected / (1 + expected)).sum()
        by_level = np.log(collective) + _posterior_mode(expected * collective ** (2 - power))
        discounts[in_empty_level] = np.minimum(discounts, by_level[encoding.codes])[in_empty_level]

    rest = separated & np.isinf(discounts)
    expected_of_rest = cells.weight[rest] @ np.exp((2 - power) * eta[rest]) / problem.null_dispersion
    discounts[rest] = _posterior_mode(expected_of_rest)
    return np.where(separated, discounts, 0.0)


def _posterior_mode(expected: Floats) -> Floats:
    """The likeliest log relativity under a standard normal prior, after no claims where so many were expected."""
    return np.asarray(-lambertw(expected).real)
