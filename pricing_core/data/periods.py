"""Time on risk, from a policy's start and end dates."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.dates import Days, read_dates, require_one_order
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec

#: Policy systems mark a policy in force with an end date such as 2099-12-31 or 9999-12-31.
OPEN_END = np.datetime64("2099-01-01")
#: Databases and spreadsheets write this day, or an earlier one, for a date that was never entered.
_NO_START = np.datetime64("1900-01-01")
_NO_DATE = np.datetime64("NaT", "D")
DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class Periods:
    """Each row's first and last date as written, with NaT for none. ``inclusive`` says that the last is on risk."""

    start: Days
    end: Days
    inclusive: bool

    @classmethod
    def of(cls, rows: Rows, spec: DataSpec) -> Self:
        assert spec.start_date is not None and spec.end_date is not None
        start = dates_of(rows, spec.start_date, spec)
        end = dates_of(rows, spec.end_date, spec)
        require_one_order(rows.series(spec.start_date), rows.series(spec.end_date))
        start = np.where(start <= _NO_START, _NO_DATE, start)
        end = np.where(end >= OPEN_END, _NO_DATE, end)
        return cls(start, end, inclusive_lead(start, end) >= 0 if spec.end_inclusive is None else spec.end_inclusive)

    @property
    def after(self) -> Days:
        """The first day off risk."""
        return self.end + int(self.inclusive) * DAY

    def days_on_risk(self, spec: DataSpec) -> Floats:
        """NaN where a date is lacking, and below zero where the dates are the wrong way round."""
        return np.where(self.end < self.start, -1.0, ((self._after_until(spec) - self.start) / DAY).clip(0))

    def unearned(self, spec: DataSpec) -> Mask:
        """The rows that count days which are still to come."""
        return self._after_until(spec) > np.datetime64("today") + DAY

    def cut_short(self, spec: DataSpec) -> Mask:
        """The rows that run on after the last day of the data."""
        return np.asarray(self._after_until(spec) != self.after) & (spec.until is not None)

    def notice(self, spec: DataSpec) -> Notice:
        last_day = "" if spec.until is None else f", up to {spec.until}"
        return Notice(
            code="exposure_from_dates",
            problem=f"Exposure is worked out from '{spec.start_date}' and '{spec.end_date}'",
            treatment=f"Days over 365, {'counting' if self.inclusive else 'not counting'} the end date{last_day}.",
            warning=False,
        )

    def _after_until(self, spec: DataSpec) -> Days:
        return self.after if spec.until is None else np.fmin(self.after, np.datetime64(spec.until) + DAY)


def dates_of(rows: Rows, name: str, spec: DataSpec) -> Days:
    """The other date columns help to tell days from months."""
    beside = [rows.series(other) for other in (spec.start_date, spec.end_date) if other not in (None, name) and other]
    return read_dates(name, rows.series(name), spec.date_order, beside=beside)


def inclusive_lead(start: Days, end: Days) -> int:
    """By how many rows a year from 1 March more often ends on 28 February than on 1 March."""
    first, last, following = (_calendar(dates).day for dates in (start, end, end + DAY))
    return int((following == first).sum() - ((last == first) & (end != start)).sum())


def latest_end(end: Days) -> np.datetime64:
    """The last end date that is not an open end."""
    closed = end[end < OPEN_END]
    return closed.max() if len(closed) else _NO_DATE


def signs_of_exit(periods: Periods, claims: Floats, latest: np.datetime64) -> tuple[int, ...]:
    """Counts of rows that show whether a claim ends the cover, as a death does. They add up over pieces of a file.

    A row ends early unless it ends on an anniversary or not at all. Those that end on the ``latest`` day of the whole
    file are counted apart, since that may be the day on which the file was made.
    """
    start = _calendar(periods.start)
    anniversary = np.zeros(len(claims), dtype=bool)
    for day in (_calendar(periods.end), _calendar(periods.end + DAY)):
        anniversary |= (day.day == start.day) & (day.month == start.month) & (day.year > start.year)
    early = (periods.end < latest) & ~anniversary
    claimed = claims > 0
    last = (periods.end == latest) & ~anniversary
    marks = (claimed, claimed & early, claimed & last, ~claimed, ~claimed & early, ~claimed & last, claims > 1)
    return tuple(int(np.count_nonzero(marked)) for marked in marks)


def claims_end_the_cover(signs: tuple[int, ...]) -> bool:
    """Whether nearly every row with a claim ends early, far more often than chance would have it."""
    claimed, claimed_early, claimed_last, others, others_early, others_last, with_several = signs
    if not others_last:
        claimed_early += claimed_last
    if with_several or not others or claimed_early < 0.9 * claimed:
        return False
    usual_share = others_early / others
    return usual_share <= 0.75 and usual_share**claimed_early < 0.01


def _calendar(dates: Days) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(dates.astype("datetime64[s]"))
