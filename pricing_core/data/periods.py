"""Time on risk, from a policy's start and end dates."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.data.clock_times import SECONDS_IN_A_DAY, ClockTimes
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.date_text import CENTURY_PIVOT
from pricing_core.data.dates import Days, read_dates, require_one_order
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec

#: Policy systems mark a policy in force with an end date such as 2099-12-31 or 9999-12-31.
OPEN_END = np.datetime64("2099-01-01")
#: Databases and spreadsheets write this day, or an earlier one, for a date that was never entered.
_NO_START = np.datetime64("1900-01-01")
_NO_DATE = np.datetime64("NaT", "D")
DAY = np.timedelta64(1, "D")
#: Ends the name of a copy of a date column, where an engine has put the bare days in its place.
AS_WRITTEN = " (as written)"

_CENTURY = np.datetime64("2000-01-01")
_DAYS_IN_A_CENTURY = 36_525 * DAY
_TWO_DIGIT_YEARS = np.datetime64(f"19{CENTURY_PIVOT}-01-01")
_FIRST_MINUTE = 60 / SECONDS_IN_A_DAY
_LAST_MINUTE = (SECONDS_IN_A_DAY - 60) / SECONDS_IN_A_DAY


@dataclass(frozen=True, eq=False)
class Periods:
    """Each row's first and last date, with NaT for none. ``inclusive`` says that the last is on risk.

    Cover that ends at a time of day ends then, whatever ``inclusive`` says. Times are fractions of a day, and
    ``clock_change`` is how far the clock at the end is ahead of that at the start. ``next_century`` marks the ends
    whose year of two digits was moved on, to follow the start.
    """

    start: Days
    end: Days
    inclusive: bool
    start_time: Floats
    end_time: Floats
    clock_change: Floats
    next_century: Mask

    @classmethod
    def of(cls, rows: Rows, spec: DataSpec, *, whole_days: bool | None = None) -> Self:
        """``whole_days`` says that times of day are to be dropped. By default the rows show whether they are."""
        assert spec.start_date is not None and spec.end_date is not None
        start = dates_of(rows, spec.start_date, spec)
        end = dates_of(rows, spec.end_date, spec)
        require_one_order(rows.series(spec.start_date), rows.series(spec.end_date))
        written_start = _as_written(rows, spec.start_date)
        written_end = _as_written(rows, spec.end_date)
        _refuse_sas_days(spec.start_date, written_start, start)

        end, next_century = ends_after_starts(start, end, written_end)
        first = ClockTimes.of(written_start)
        last = ClockTimes.of(written_end)
        periods = cls(
            start=np.where(start <= _NO_START, _NO_DATE, start),
            end=np.where(end >= OPEN_END, _NO_DATE, end),
            inclusive=bool(spec.end_inclusive),
            start_time=first.time,
            end_time=np.where(last.time >= _LAST_MINUTE, 1.0, last.time),
            clock_change=np.nan_to_num(last.ahead - first.ahead),
            next_century=next_century,
        )
        if whole_days is None:
            whole_days = spec.end_inclusive is not False and periods.whole_days_lead() > 0
        if whole_days:
            no_time = np.zeros(len(start))
            periods = replace(periods, start_time=no_time, end_time=no_time)
        return replace(periods, inclusive=periods.inclusive_lead() >= 0) if spec.end_inclusive is None else periods

    @property
    def by_the_hour(self) -> Mask:
        """The rows that start or end during a day. From 00:01 to 23:59 is how some policies say whole days."""
        ends_with_a_day = self.end_time % 1 == 0
        return ~ends_with_a_day | (self.start_time > _FIRST_MINUTE)

    def whole_days_lead(self) -> int:
        """Above zero if an end's time of day looks like a mere stamp on the last day of cover.

        A year from 1 March at 08:00 that ends on 28 February at 08:00 is a whole year. Shorter cover cannot show
        this, so it takes ten such rows to outweigh one of a year.
        """
        timed = (self.end_time % 1 > 0) & ~np.isnat(self.end)
        if not timed.any():
            return 0
        start, end = self.start[timed], self.end[timed]
        is_long = end - start >= 360 * DAY
        is_a_day_short = _calendar(end + DAY).day == _calendar(start).day
        is_same_time = np.abs(self.end_time - self.start_time)[timed] < 1.01 / 24
        return int(np.where(is_long, np.where(is_a_day_short & is_same_time, 10, -10), -1).sum())

    def inclusive_lead(self) -> int:
        """By how many rows the end date more often looks on risk than not.

        A year from 1 March that ends on 28 February says that it is, and one that ends on 1 March that it is not.
        Cover by the hour says that an end at midnight is a moment like any other, unless it closes a month or a year.
        """
        first, last, following = (_calendar(dates).day for dates in (self.start, self.end, self.end + DAY))
        timed = self.by_the_hour & ~np.isnat(self.end)
        on_risk = np.where(
            timed, (self.end_time % 1 == 0) & ((following == first) | (following == 1)), following == first
        )
        off_risk = np.where(timed, ~on_risk, (last == first) & (self.end != self.start))
        return int(on_risk.sum() - off_risk.sum())

    def days_on_risk(self, spec: DataSpec) -> Floats:
        """NaN where a date is lacking, and below zero where the dates are the wrong way round."""
        days = self._days_until(spec)
        is_reversed = np.where(self.end_time > 0, self._days() < 0, self.end < self.start)
        return np.where(is_reversed, -1.0, days.clip(0))

    def unearned(self, spec: DataSpec) -> Mask:
        """The rows that count days which are still to come."""
        return self._days_until(spec) > self._days_through(np.datetime64("today"))

    def cut_short(self, spec: DataSpec) -> Mask:
        """The rows that run on after the last day of the data."""
        return np.asarray(self._days_until(spec) != self._days()) & (spec.until is not None)

    def notice(self, spec: DataSpec) -> Notice:
        last_day = "" if spec.until is None else f", up to {spec.until}"
        return Notice(
            code="exposure_from_dates",
            problem=f"Exposure is worked out from '{spec.start_date}' and '{spec.end_date}'",
            treatment=f"Days over 365, {'counting' if self.inclusive else 'not counting'} the end date{last_day}.",
            warning=False,
        )

    def _days(self) -> Floats:
        """The length of the whole cover."""
        of_last_day = np.where(self.end_time > 0, self.end_time, float(self.inclusive))
        of_clocks = np.where(self.by_the_hour, self.start_time + self.clock_change, 0.0)
        return np.asarray((self.end - self.start) / DAY + (of_last_day - of_clocks))

    def _days_through(self, last_day: np.datetime64) -> Floats:
        return np.asarray((last_day + DAY - self.start) / DAY - np.where(self.by_the_hour, self.start_time, 0.0))

    def _days_until(self, spec: DataSpec) -> Floats:
        if spec.until is None:
            return self._days()
        return np.fmin(self._days(), self._days_through(np.datetime64(spec.until)))


def _as_written(rows: Rows, name: str) -> pd.Series:
    kept = f"{rows.find(name)}{AS_WRITTEN}"
    return rows.series(kept if kept in rows.frame else name)


def ends_after_starts(start: Days, end: Days, written: pd.Series) -> tuple[Days, Mask]:
    """The ends, with any such as 31/12/99 moved on a century to follow its start; and which were moved.

    A spreadsheet may have spelled that very day out as 1999.
    """
    found = (end < _CENTURY) & (end >= _TWO_DIGIT_YEARS) & (start >= _CENTURY)
    if found.any():
        texts = written[found].astype("str")
        has_short_year = ~texts.str.contains(r"\d{4}") | texts.str.fullmatch(r"\d{6}(?:\.0)?")
        found[found] = has_short_year.to_numpy() | (end[found] == _CENTURY - DAY)
    return np.where(found, end + _DAYS_IN_A_CENTURY, end), np.asarray(found)


def _refuse_sas_days(name: str, written: pd.Series, days: Days) -> None:
    """SAS and Stata count days from 1960, and Excel from 1900. No book of policies all started before 1970."""
    if not holds_numbers(written) or not written.notna().any():
        return
    latest = float(written.max())
    if 10_000 <= latest < 25_569 and not (days >= np.datetime64("1970-01-01")).any():
        as_sas = np.datetime64("1960-01-01") + int(latest) * DAY
        raise DataError(
            f"Column '{name}' holds day numbers such as {latest:.0f}, which is {days[~np.isnat(days)].max()} in Excel "
            f"but {as_sas} in SAS and Stata. Export it as dates. In a SAS or Stata file, setting its type to date is "
            "enough.",
            code="unclear_day_numbers",
            column=name,
        )


def dates_of(rows: Rows, name: str, spec: DataSpec) -> Days:
    """The other date columns help to tell days from months."""
    beside = [rows.series(other) for other in (spec.start_date, spec.end_date) if other not in (None, name) and other]
    return read_dates(name, rows.series(name), spec.date_order, beside=beside)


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
