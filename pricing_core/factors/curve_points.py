"""The points at which a spline is listed. Between two of them, prices follow a straight line."""

import math
from itertools import pairwise

import numpy as np

from pricing_core.arrays import Floats

#: A factor with no more values than this, such as an age, has a point at each of them.
MOST_LISTED_VALUES = 120
#: Any other has about this many.
USUAL_POINTS = 32
_FEWEST_PIECES = 3


def table_points(knots: Floats, values: Floats, *, log: bool) -> tuple[float, ...]:
    """The points for a spline with these knots, on a factor with these distinct values.

    >>> table_points(np.array([0.0, 2, 5]), np.array([0.0, 1, 2, 5]), log=False)
    (0.0, 1.0, 2.0, 3.0, 4.0, 5.0)
    """
    if (values == np.rint(values)).all() and values[-1] - values[0] <= MOST_LISTED_VALUES:
        return tuple(np.arange(values[0], values[-1] + 1).tolist())
    if len(values) <= MOST_LISTED_VALUES:
        return tuple(np.union1d(knots, values).tolist())
    return round_points(knots, max(USUAL_POINTS // (len(knots) - 1), _FEWEST_PIECES), log=log)


def round_points(knots: Floats, pieces: int, *, log: bool) -> tuple[float, ...]:
    """The knots, and round numbers that cut the stretch between each two into about equal pieces.

    >>> round_points(np.array([512.0, 4870]), 4, log=False)
    (512.0, 1600.0, 2700.0, 3800.0, 4870.0)
    """
    points = set(knots.tolist())
    for low, high in pairwise(knots):
        even = (np.geomspace if log else np.linspace)(low, high, pieces + 1)
        for before, point in pairwise(even[:-1].tolist()):
            points.add(round(point, -math.floor(math.log10((point - before) / 2))) + 0.0)
    return tuple(sorted(points))
