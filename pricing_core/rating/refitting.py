"""Refitting a plan around its fixed relativities.

The free relativities are fitted, by Poisson deviance, to the model's own prices on the training rows. So each
free level's total premium is the model's, the model's smoothing carries over, and with nothing fixed nothing
moves. For an unpenalised Poisson model it is the same as refitting to the claims with the fixed part as an offset.

Nothing is free that would only undo a fixed entry: neither another table's entries for the same risks, nor the other
levels of a table whose base level was overridden, nor the rest of a curve with a fixed point.
"""

import numpy as np

from pricing_core.arrays import Floats, Mask
from pricing_core.data.cells import sum_into_cells
from pricing_core.data.portfolio import Portfolio, Response
from pricing_core.errors import FitError
from pricing_core.factors.curves import Curve
from pricing_core.glm.design import Block, Design
from pricing_core.glm.family import Family
from pricing_core.glm.newton import Penalty, minimise, point_at
from pricing_core.glm.problem import aliased_terms
from pricing_core.glm.sample import Sample
from pricing_core.rating.plan import Section
from pricing_core.rating.tables import Placed, RateTable
from pricing_core.threads import one_blas_thread

#: A curve is refitted by moving about this many of its points, and those between them in proportion.
_CURVE_HANDLES = 6


def refitted_section(section: Section, modelled: Section, train: Portfolio) -> Section:
    start = section.model_copy(update={"base": modelled.base})
    for table, first in zip(section.tables, modelled.tables, strict=True):
        relativities = np.array(first.relativities)
        relativities[list(table.fixed)] = np.array(table.relativities)[list(table.fixed)]
        start = start.with_table(table.with_relativities(relativities))

    placed = [table.place(train.rows) for table in start.tables]
    held = _held_entries(start, modelled, placed)
    moves = [_free_moves(first, own) for first, own in zip(modelled.tables, held, strict=True)]
    bases = [_basis(*each) for each in zip(start.tables, placed, moves, strict=True)]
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


def _held_entries(start: Section, modelled: Section, placed: list[Placed]) -> list[Mask]:
    """For each table, the entries that stay: the fixed ones, and those that could take back what was fixed."""
    held = []
    for table, first in zip(start.tables, modelled.tables, strict=True):
        own = np.isin(np.arange(len(table.labels)), table.fixed)
        # If the other levels all followed an overridden base, and the base rate gave way, no price would have changed.
        has_new_base = table.at_base != first.at_base
        # The same goes for the rest of a curve, whose reference is a single point.
        has_fixed_point = isinstance(table.factor, Curve) and own[: len(table.factor.knots)].any()
        held.append(np.ones_like(own) if has_new_base or has_fixed_point else own)
    entries = [table.entries_of(own) for table, own in zip(start.tables, placed, strict=True)]
    fixed_rows = [own[of_rows] for own, of_rows in zip(held, entries, strict=True)]

    for index, table in enumerate(start.tables):
        for other, fixed in zip(start.tables, fixed_rows, strict=True):
            if other is table or not fixed.any() or not set(other.factor.columns) <= set(table.factor.columns):
                continue
            held[index][np.unique(entries[index][fixed])] = True
    return held


def _free_moves(modelled: RateTable, held: Mask) -> Floats:
    """A column for each set of entries that moves as one: those that the model gave the same relativity.

    The base's set does not move, nor does a slope or a cell of a two-way table that the model left at one.
    """
    if isinstance(modelled.factor, Curve) and modelled.factor.knots:
        return _curve_moves(modelled.factor, held)
    relativities = np.array(modelled.relativities)
    free = ~held & (relativities != 1)
    if modelled.base is not None:
        free &= relativities != relativities[modelled.base]
    return np.asarray((relativities[:, None] == np.unique(relativities[free])) & free[:, None], dtype=float)


def _curve_moves(curve: Curve, held: Mask) -> Floats:
    """Smooth moves, as points that each moved alone would zigzag where rows are few. A held point does not move."""
    points = np.arange(len(curve.knots))
    still = [curve.knots.index(curve.reference), *points[held[points]]]
    spread = np.linspace(0, points[-1], min(_CURVE_HANDLES, len(points))).round().astype(int)
    handles = np.union1d(spread, still)
    moves = np.zeros((len(held), len(handles)))
    for index, handle in enumerate(handles):
        moves[points, index] = np.interp(points, handles, (handles == handle) * 1.0)
    moves = moves[:, ~np.isin(handles, still)]
    if curve.has_missing and not held[-1]:
        moves = np.column_stack([moves, np.eye(len(held))[-1]])
    return moves


def _basis(table: RateTable, placed: Placed, moves: Floats) -> Floats:
    """What each move does to the log relativity of each of the rows' codes."""
    if placed.values is None:
        return moves
    basis = np.empty((len(placed.values), moves.shape[1]))
    for index, move in enumerate(moves.T):
        basis[:, index] = table.logs_at(move, placed.values)
    return basis
