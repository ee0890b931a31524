"""Time on risk, from a policy's start and end dates."""

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.dates import read_dates
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec

#: Policy systems mark a policy in force with an end date such as 2099-12-31 or 9999-12-31.
_OPEN_END = np.datetime64("2099-01-01")
_DAY = np.timedelta64(1, "D")


def dates_of(rows: Rows, name: str, spec: DataSpec) -> np.ndarray:
    """The other date columns help to tell days from months."""
    beside = [rows.series(other) for other in (spec.start_date, spec.end_date) if other not in (None, name) and other]
    return read_dates(name, rows.series(name), spec.date_order, beside=beside)


def days_on_risk(rows: Rows, spec: DataSpec) -> tuple[Floats, Notice]:
    """NaN where a date is lacking, and below zero where the dates are the wrong way round."""
    assert spec.start_date is not None and spec.end_date is not None
    start, end = dates_of(rows, spec.start_date, spec), dates_of(rows, spec.end_date, spec)
    end = np.where(end >= _OPEN_END, np.datetime64("NaT", "D"), end)
    inclusive = inclusive_lead(start, end) >= 0 if spec.end_inclusive is None else spec.end_inclusive
    backwards, after = end < start, end + int(inclusive) * _DAY
    if spec.until is not None:
        after = np.fmin(after, np.datetime64(spec.until) + _DAY)
    days = np.where(backwards, -1.0, ((after - start) / _DAY).clip(0))
    treatment = (
        f"Days over 365, {'counting' if inclusive else 'not counting'} the end date"
        + ("" if spec.until is None else f", up to {spec.until}")
        + "."
    )
    problem = f"Exposure is worked out from '{spec.start_date}' and '{spec.end_date}'"
    return days, Notice(code="exposure_from_dates", problem=problem, treatment=treatment, warning=False)


def inclusive_lead(start: np.ndarray, end: np.ndarray) -> int:
    """By how many rows a year from 1 March more often ends on 28 February than on 1 March."""
    first, last, following = (pd.DatetimeIndex(dates.astype("datetime64[s]")).day for dates in (start, end, end + _DAY))
    return int((following == first).sum() - ((last == first) & (end != start)).sum())
