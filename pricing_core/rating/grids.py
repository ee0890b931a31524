"""Finding the cheapest and the dearest combination of levels, without listing every one.

An axis is one column of a plan, and a place is a level on each axis. A peril's rate at a place is the exponential of
the sum of its grids, and a plan's rate is the sum of its perils'.
"""

import math
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes, Floats

#: No array of combinations is made larger than this.
MOST_CELLS = 5_000_000


@dataclass(frozen=True)
class Grid:
    """Log relativities, with a dimension for each of ``axes``, which rise. It has none for the axes that it ignores."""

    axes: tuple[int, ...]
    logs: Floats

    def times(self, sign: int) -> "Grid":
        return Grid(self.axes, sign * self.logs)

    def at(self, places: Codes) -> Floats:
        """Its value at each row of ``places``."""
        return np.asarray(self.logs[tuple(places[:, axis] for axis in self.axes)])

    def spread_over(self, axes: tuple[int, ...]) -> Floats:
        """Its values, shaped so that they can be added to a grid on these axes."""
        lengths = dict(zip(self.axes, self.logs.shape, strict=True))
        return self.logs.reshape([lengths.get(axis, 1) for axis in axes])


def rates_at(sections: list[list[Grid]], places: Codes) -> Floats:
    """The plan's rate at each row of ``places``."""
    nothing = np.zeros(len(places))
    return sum((np.exp(sum((grid.at(places) for grid in grids), nothing)) for grids in sections), nothing)


def best_of_all(sections: list[list[Grid]], shape: list[int], sign: int) -> list[int]:
    """The place with the highest rate, or with ``sign`` −1 the lowest, by working out every rate."""
    every = [_joined(grids) for grids in sections]
    axes = _axes_of(every)
    rates = sum(np.exp(grid.spread_over(axes)) for grid in every)
    levels = np.unravel_index(np.argmax(sign * rates), np.shape(rates))
    level_on = dict(zip(axes, levels, strict=True))
    return [int(level_on.get(axis, 0)) for axis in range(len(shape))]


def highest_place(grids: list[Grid], shape: list[int]) -> list[int] | None:
    """The place with the highest sum, by eliminating one axis at a time. None if the tables are too entangled."""

    def joined_size(axis: int) -> int:
        return math.prod(shape[own] for own in _axes_of([grid for grid in grids if axis in grid.axes]))

    choices: list[tuple[int, Grid]] = []
    while left := _axes_of(grids):
        axis = min(left, key=joined_size)
        if joined_size(axis) > MOST_CELLS:
            return None
        joined = _joined([grid for grid in grids if axis in grid.axes])
        others = tuple(own for own in joined.axes if own != axis)
        dimension = joined.axes.index(axis)
        choices.append((axis, Grid(others, np.asarray(joined.logs.argmax(axis=dimension)))))
        grids = [grid for grid in grids if axis not in grid.axes]
        grids.append(Grid(others, np.asarray(joined.logs.max(axis=dimension))))
    place = np.zeros((1, len(shape)), dtype=int)
    for axis, best_level in reversed(choices):
        place[:, axis] = best_level.at(place)
    return list(place[0].tolist())


def climbed(sections: list[list[Grid]], shape: list[int], start: list[int], sign: int) -> list[int]:
    """Move along one axis at a time, until no move helps."""
    place = list(start)
    moved = True
    while moved:
        moved = False
        for axis, size in enumerate(shape):
            along = np.tile(place, (size, 1))
            along[:, axis] = np.arange(size)
            rates = sign * rates_at(sections, along)
            if rates.max() > rates[place[axis]] + 1e-12 * abs(rates.max()):
                place[axis] = int(rates.argmax())
                moved = True
    return place


def _axes_of(grids: list[Grid]) -> tuple[int, ...]:
    return tuple(sorted({axis for grid in grids for axis in grid.axes}))


def _joined(grids: list[Grid]) -> Grid:
    axes = _axes_of(grids)
    return Grid(axes, np.asarray(sum(grid.spread_over(axes) for grid in grids)))
