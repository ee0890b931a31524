"""Time on risk, from a policy's start and end dates."""

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.dates import read_dates, require_one_order
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec

#: Policy systems mark a policy in force with an end date such as 2099-12-31 or 9999-12-31.
_OPEN_END = np.datetime64("2099-01-01")
#: Databases and spreadsheets write this day, or an earlier one, for a date that was never entered.
_NO_START = np.datetime64("1900-01-01")
_DAY = np.timedelta64(1, "D")


def dates_of(rows: Rows, name: str, spec: DataSpec) -> np.ndarray:
    """The other date columns help to tell days from months."""
    beside = [rows.series(other) for other in (spec.start_date, spec.end_date) if other not in (None, name) and other]
    return read_dates(name, rows.series(name), spec.date_order, beside=beside)


def days_on_risk(rows: Rows, spec: DataSpec) -> tuple[Floats, Mask, Notice]:
    """NaN where a date is lacking, and below zero where the dates are the wrong way round.

    Also marks the rows with days that are still to come.
    """
    assert spec.start_date is not None and spec.end_date is not None
    start, end = dates_of(rows, spec.start_date, spec), dates_of(rows, spec.end_date, spec)
    require_one_order(rows.series(spec.start_date), rows.series(spec.end_date))
    end = np.where(end >= _OPEN_END, np.datetime64("NaT", "D"), end)
    start = np.where(start <= _NO_START, np.datetime64("NaT", "D"), start)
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
    unearned = after > np.datetime64("today") + _DAY
    return days, unearned, Notice(code="exposure_from_dates", problem=problem, treatment=treatment, warning=False)


def inclusive_lead(start: np.ndarray, end: np.ndarray) -> int:
    """By how many rows a year from 1 March more often ends on 28 February than on 1 March."""
    first, last, following = (pd.DatetimeIndex(dates.astype("datetime64[s]")).day for dates in (start, end, end + _DAY))
    return int((following == first).sum() - ((last == first) & (end != start)).sum())
