"""Refitting a plan around its fixed relativities.

The free relativities are fitted, by Poisson deviance, to the model's own prices on the training rows. So each
free level's total premium is the model's, the model's smoothing carries over, and with nothing fixed nothing
moves. For an unpenalised Poisson model it is the same as refitting to the claims with the fixed part as an offset.
"""

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.cells import sum_into_cells
from pricing_core.data.portfolio import Portfolio, Response
from pricing_core.errors import FitError
from pricing_core.glm.design import Block, Design
from pricing_core.glm.family import Family
from pricing_core.glm.newton import Penalty, minimise, point_at
from pricing_core.glm.problem import aliased_terms
from pricing_core.glm.sample import Sample
from pricing_core.rating.plan import Section
from pricing_core.rating.tables import RateTable
from pricing_core.threads import one_blas_thread


def refitted_section(section: Section, modelled: Section, train: Portfolio) -> Section:
    start, moves = section.model_copy(update={"base": modelled.base}), []
    for table, first in zip(section.tables, modelled.tables, strict=True):
        relativities, fixed = np.array(first.relativities), list(table.fixed)
        relativities[fixed] = np.array(table.relativities)[fixed]
        start = start.with_table(table.with_relativities(relativities))
        moves.append(_free_moves(first, table.fixed))

    placed = [table.place(train.rows) for table in start.tables]
    bases = [move if own.basis is None else own.basis @ move for own, move in zip(placed, moves, strict=True)]
    response = Response(*(train.exposure * own.rates(train.rows)[0] for own in (start, modelled)))
    cells = sum_into_cells([(own.codes, len(basis)) for own, basis in zip(placed, bases, strict=True)], response)
    blocks = [Block(own.codes.take(cells.sample_row), basis) for own, basis in zip(placed, bases, strict=True)]
    with one_blas_thread():
        sample = Sample(Family(power=1), cells, Design(blocks, len(cells)), None)
        nothing = np.zeros(sample.design.size)
        point = point_at(sample, nothing)
        free = np.diag(point.hessian) > 0
        free &= ~aliased_terms(point.hessian, free)
        outcome = minimise(sample, Penalty(nothing, nothing, nothing, free), point, 1e-9)
    if not outcome.converged:
        raise FitError("The refit did not converge, so the plan is unchanged. Check the fixed relativities.")

    intercept, *shifts = np.split(outcome.beta, np.cumsum([1, *(move.shape[1] for move in moves)]))[:-1]
    tables = tuple(
        table.with_relativities(np.array(table.relativities) * np.exp(move @ shift))
        for table, move, shift in zip(start.tables, moves, shifts, strict=True)
    )
    return start.model_copy(update={"base": start.base * float(np.exp(intercept[0])), "tables": tables})


def _free_moves(modelled: RateTable, fixed: tuple[int, ...]) -> Floats:
    """A column for each set of entries that moves as one: those that the model gave the same relativity.

    The base's set does not move, nor does a slope or a cell of a two-way table that the model left at one.
    """
    relativities = np.array(modelled.relativities)
    free = ~np.isin(np.arange(len(relativities)), fixed) & (relativities != 1)
    if modelled.base is not None:
        free &= relativities != relativities[modelled.base]
    return np.asarray((relativities[:, None] == np.unique(relativities[free])) & free[:, None], dtype=float)
