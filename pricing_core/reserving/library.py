"""The only place that calls the chainladder library, which is imported on first use because that takes seconds.

The library reads a zero as a missing value, and turns a missing variance into none at all. So it is given only
what it handles exactly: explicit weights for the link ratios, then a complete pattern and a latest diagonal
without zeros, on a square monthly grid that stands in for the triangle's own calendar.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.reserving.triangle import Triangle

#: Stand-ins for a zero amount and for the factor out of a column of zeros. Neither reaches a result's digits.
_NIL, _VAST = 1e-60, 1e15
TAIL_PERIODS = 100

_LOCK = threading.RLock()


@contextmanager
def _library() -> Iterator[Any]:
    """It computes with NaN throughout, and warns of that. The filters are global, hence the lock."""
    with _LOCK, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        import chainladder

        yield chainladder


def average_links(start: Floats, end: Floats, used: Mask, average: str) -> tuple[Floats, Floats]:
    """Each column's factor and Mack's sigma from the used links, or NaN where there are too few."""
    x, y = (np.where(used, np.where(side == 0, _NIL, side), np.nan)[None, None] for side in (start, end))
    with _library() as cl:
        fit = cl.WeightedRegression(axis=2, thru_orig=True).fit(
            x, y, np.where(used, 1.0, np.nan)[None, None], np.full((1, 1, 1, used.shape[1]), average)
        )
    return fit.slope_.ravel(), np.where(used.sum(axis=0) > 1, np.nan_to_num(fit.sigma_.ravel()), np.nan)


def curve_tail(factors: Floats, curve: str) -> tuple[float, float]:
    """The tail factor from a curve through the factors above one, and the curve's slope."""
    with _library() as cl:
        square = _patterned(cl, _square(cl, len(factors) + 1), np.where(np.isfinite(factors), factors, 1.0))
        fit = cl.TailCurve(curve=curve, extrap_periods=TAIL_PERIODS).fit(square)
        return float(fit.ldf_.values.ravel()[len(factors) :].prod()), float(fit.slope_.iloc[0, 0])


def chain_ladder(triangle: Triangle, pattern: Floats) -> Floats:
    """Each origin's ultimate. ``pattern`` is the factors, then the tail."""
    with _library() as cl:
        square, rows = _prepared(cl, triangle, pattern, triangle.latest)
        return np.where(triangle.latest == 0, 0.0, _by_origin(cl.Chainladder().fit(square).ultimate_, rows))


def mack(triangle: Triangle, pattern: Floats, sigma: Floats, errors: Floats, average: str) -> tuple[Floats, Floats]:
    """Process and parameter risk as standard deviations: for each origin, then for the total."""
    with _library() as cl:
        square, rows = _prepared(cl, triangle, pattern, triangle.latest)
        size = square.shape[-1]
        square = cl.TailConstant(1.0).fit_transform(square)
        for name, values in (("sigma_", sigma), ("std_err_", errors)):
            held = square.ldf_.iloc[..., :size].copy()
            held.values = np.append(_stretched(values, size, 0.0), 0.0)[None, None, None]
            setattr(square, name, held)
        square.average_, square.w_ = [average] * (size - 1), np.ones((1, 1, size, size - 1))
        fit = cl.MackChainladder().fit(square)
        process, parameter = (
            np.append(np.where(triangle.latest == 0, 0.0, _by_origin(each, rows)), _by_origin(total, np.array([0])))
            for each, total in (
                (fit.process_risk_, fit.total_process_risk_),
                (fit.parameter_risk_, fit.total_parameter_risk_),
            )
        )
        return process, parameter


def bornhuetter_ferguson(triangle: Triangle, pattern: Floats, expected: Floats) -> Floats:
    with _library() as cl:
        square, rows = _prepared(cl, triangle, pattern, triangle.latest)
        fit = cl.BornhuetterFerguson(apriori=1.0).fit(square, sample_weight=_weights(square, rows, expected))
        return _by_origin(fit.ultimate_, rows)


def cape_cod_ratios(triangle: Triangle, pattern: Floats, claims: Floats, premium: Floats, decay: float) -> Floats:
    """The loss ratio that these latest claims imply for each origin."""
    with _library() as cl:
        square, rows = _prepared(cl, triangle, pattern, claims)
        method = cl.CapeCod(decay=decay ** (1 / triangle.step))
        return _by_origin(method.fit(square, sample_weight=_weights(square, rows, premium)).apriori_, rows)


def _square(cl: Any, size: int) -> Any:
    origin, valued = np.triu_indices(size)
    months = pd.date_range("1970-01-01", periods=size, freq="MS")
    cells = pd.DataFrame({"origin": months[origin], "valued": months[valued], "amount": 1.0})
    square = cl.Triangle(cells, origin="origin", development="valued", columns="amount", cumulative=True)
    return square.set_backend("numpy")


def _patterned(cl: Any, square: Any, factors: Floats) -> Any:
    return cl.DevelopmentConstant(dict(zip(square.ddims, factors, strict=False))).fit_transform(square)


def _prepared(cl: Any, triangle: Triangle, pattern: Floats, latest: Floats) -> tuple[Any, Codes]:
    """The square, with each origin on the row whose diagonal has its age. The last link is the tail."""
    elapsed = (triangle.offsets + triangle.last).max() - triangle.offsets
    size = max(int(elapsed[0]) + 2, 4)
    square, rows = _square(cl, size), size - 1 - elapsed
    square.values = np.full(square.shape, np.nan)
    square.values[0, 0, rows, elapsed] = np.where(latest == 0, _NIL, latest)
    return _patterned(cl, square, _stretched(np.minimum(pattern, _VAST), size, 1.0)), rows


def _stretched(pattern: Floats, size: int, idle: float) -> Floats:
    """Idle links go in before the tail, for origins older than the triangle's last age."""
    return np.concatenate([pattern[:-1], np.full(size - 1 - len(pattern), idle), pattern[-1:]])


def _weights(square: Any, rows: Codes, values: Floats) -> Any:
    weights = square.latest_diagonal.copy()
    weights.values = np.full(weights.shape, np.nan)
    weights.values[0, 0, rows, 0] = values
    return weights


def _by_origin(result: Any, rows: Codes) -> Floats:
    return np.nan_to_num(result.set_backend("numpy").values[0, 0, rows, -1])
