"""What a policy with an excess is expected to cost."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pricing_core.arrays import Floats


def cost_above_excess(mean: ArrayLike, sd: ArrayLike, excess: ArrayLike) -> Floats:
    """E[max(X - excess, 0)] for a lognormal claim X with this mean and standard deviation. Arguments broadcast.

    >>> cost_above_excess(20_000, 10_000, [0, 5_000, 20_000]).round().tolist()
    [20000.0, 15002.0, 3734.0]
    """
    mean, sd, excess = (np.asarray(value, dtype=float) for value in (mean, sd, excess))
    with np.errstate(all="ignore"):
        sigma = np.sqrt(np.log1p((sd / mean) ** 2))  # the log's standard deviation, not its variance
        upper = np.log(mean / excess) / sigma + sigma / 2
        cost = mean * ndtr(upper) - excess * ndtr(upper - sigma)
    return np.maximum(np.where(np.isnan(upper) | (sigma == 0), mean - excess, cost), 0.0)


def premiums(draws: Floats, excesses: Floats, payments_a_year: int) -> Floats:
    """A row for each draw of frequency, average claim, its spread and loss ratio, and a column for each excess."""
    frequency, mean, sd, loss_ratio = draws.T[:, :, None]
    with np.errstate(all="ignore"):  # a very wide prior can draw a loss ratio of zero; such a draw is never kept
        return frequency * cost_above_excess(mean, sd, excesses) / loss_ratio / payments_a_year
