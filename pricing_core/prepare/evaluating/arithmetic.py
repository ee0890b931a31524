"""Functions of numbers and of dates, on arrays of floats. Whatever is not finite is made missing by the caller."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.expressions.meaning import MONTH_STEPS, MOST_SLACK, ROUNDING_SLACK, WHOLE_FLOATS
from pricing_core.prepare.evaluating.values import as_dates, as_days


def rounded(numbers: Floats, digits: int) -> Floats:
    """Halves go away from zero.

    >>> rounded(np.array([2.675, -0.125, 1.004]), 2).tolist()
    [2.68, -0.13, 1.0]
    """
    scale = 10.0 ** abs(digits)
    scaled = np.abs(numbers) * scale if digits >= 0 else np.abs(numbers) / scale
    whole = np.floor(scaled + np.minimum(scaled * ROUNDING_SLACK, MOST_SLACK) + 0.5)
    size = whole / scale if digits >= 0 else whole * scale
    return np.where(scaled < WHOLE_FLOATS, np.sign(numbers) * size, numbers)


def _remainder(dividend: Floats, divisor: Floats) -> Floats:
    """Written out, since PostgreSQL has no remainder of floats and the SQL must take the same steps."""
    left = np.abs(dividend) - np.abs(divisor) * np.floor(np.abs(dividend / divisor))
    return np.where(np.isfinite(left), np.sign(dividend) * np.maximum(left, 0), np.nan)


def _months(days: Floats) -> Floats:
    """Months since January 1970."""
    return as_dates(days).astype("datetime64[M]").astype(np.int64).astype(float)


def _year(days: Floats) -> Floats:
    return _months(days) // 12 + 1970


def _day(days: Floats) -> Floats:
    return days - as_days(as_dates(days).astype("datetime64[M]")) + 1


def _whole_months(start: Floats, end: Floats) -> Floats:
    steps = (_months(end) - _months(start)) * MONTH_STEPS + _day(end) - _day(start)
    return np.trunc(steps / MONTH_STEPS)


ON_FLOATS: dict[str, Callable[..., Floats]] = {
    "add": np.add,
    "subtract": np.subtract,
    "multiply": np.multiply,
    "divide": np.divide,
    "remainder": _remainder,
    "power": np.power,
    "negate": np.negative,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "ln": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "least": lambda *values: reduce(np.minimum, values),
    "greatest": lambda *values: reduce(np.maximum, values),
    "not": lambda truth: 1 - truth,
    "year": _year,
    "month": lambda days: _months(days) % 12 + 1,
    "day": _day,
    "days_between": lambda start, end: end - start,
    "months_between": _whole_months,
    "years_between": lambda start, end: np.trunc(_whole_months(start, end) / 12),
    "month_starts": lambda start, end: _months(end) - _months(start),
    "year_starts": lambda start, end: _year(end) - _year(start),
}
