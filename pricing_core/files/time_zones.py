"""Timestamps that are stored in UTC, as Spark stores them, though they mean a day on a local calendar."""

import re
import zoneinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricing_core.data.clock_times import SECONDS_IN_A_DAY, ClockTimes
from pricing_core.data.date_text import DateOrder
from pricing_core.data.dates import looks_like_dates, read_dates
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.wording import suggestion

#: The rows at the top that show whether a column holds another zone's midnights.
TOP_ROWS = 2000

_ENDS_IN_A_ZONE = r"(?i).*\d:\d\d(?:[.,]\d+)?\s*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)"
_OPEN_END = np.datetime64("2999-01-01")
_LAST_DAY = np.datetime64("9999-12-31", "us")


def require_time_zone(name: str) -> None:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        advice = suggestion(name, sorted(zoneinfo.available_timezones()))
        advice = advice if advice.startswith("Did") else "Give a name such as Europe/Paris or America/New_York."
        raise DataError(f"There is no time zone '{name}'. {advice}", code="no_time_zone") from None


def in_time_zone(frame: pd.DataFrame, zone: str | None, order: DateOrder | None = None) -> pd.DataFrame:
    """The table with each timestamp that says its zone as a clock in ``zone`` showed it."""
    if zone is None:
        return frame
    local = frame.copy(deep=False)
    for name in filter(lambda name: _has_zones(frame[name]), frame):
        times = ClockTimes.of(frame[name])
        seconds = np.rint((times.time - np.nan_to_num(times.ahead)) * SECONDS_IN_A_DAY).astype("timedelta64[s]")
        in_utc = (read_dates(name, frame[name], order) + seconds).astype("datetime64[us]")
        moved = pc.local_timestamp(pa.array(in_utc, pa.timestamp("us", zone))).to_numpy(zero_copy_only=False)
        # An open end keeps its day, whichever zone's midnight it was. A date with no zone is local already.
        moved = np.where(in_utc >= _LAST_DAY - np.timedelta64(1, "D"), _LAST_DAY, moved)
        local[name] = np.where(np.isnan(times.ahead), in_utc, moved)
    return local


def midnight_notices(frame: pd.DataFrame) -> list[Notice]:
    """A warning for each column in UTC whose times are all one time of day, give or take summer time."""
    notices = []
    for name, column in frame.head(TOP_ROWS).items():
        if not _has_zones(column):
            continue
        closed = column[read_dates(name, column) < _OPEN_END] if column.dtype.kind == "M" else column.dropna()
        times = ClockTimes.of(closed)
        minutes = np.unique(np.rint(times.time[times.ahead == 0] * 24 * 60).astype(int))
        is_one_time = len(minutes) == 1 or (len(minutes) == 2 and np.ptp(minutes) in (60, 23 * 60))
        if not is_one_time or not minutes.any() or (minutes % 15).any():
            continue
        clock = "{:02d}:{:02d}".format(*divmod(minutes.max(), 60))
        problem = f"Column '{name}' holds times such as {clock} in UTC, which may be midnight in another time zone"
        treatment = (
            "They are read in UTC, where east of Greenwich 1 January falls on 31 December. "
            "Choose the time zone (--time-zone, or time_zone in Python)."
        )
        notices.append(Notice(code="time_zone", problem=problem, treatment=treatment, column=name, facts=()))
    return notices


def _has_zones(column: pd.Series) -> bool:
    if column.dtype != "str":
        return isinstance(column.dtype, pd.DatetimeTZDtype)
    top = column.head(TOP_ROWS).dropna()
    first = top if len(top) else column.dropna()
    return len(first) > 0 and bool(re.fullmatch(_ENDS_IN_A_ZONE, first.iloc[0][:60])) and looks_like_dates(column)
