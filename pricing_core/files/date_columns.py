"""The reader's part in dates. They stay as written unless the user gives their type or their order."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing_core.data.clock_times import SECONDS_IN_A_DAY, ClockTimes
from pricing_core.data.columns import Rows
from pricing_core.data.date_text import DateOrder
from pricing_core.data.dates import ORDER_NAMES, Days, depends_on_order, looks_like_dates, orders_possible, read_dates
from pricing_core.data.periods import ends_after_starts
from pricing_core.data.roles import guess_dates
from pricing_core.errors import DataError
from pricing_core.files.column_types import ColumnType
from pricing_core.notices import Notice, about_error


def with_dates(
    frame: pd.DataFrame, types: Mapping[str, ColumnType], order: DateOrder | None
) -> tuple[pd.DataFrame, list[Notice]]:
    """Turn into dates the columns of that type and, given an order, all others whose meaning depends on it."""
    typed = [name for name, kind in types.items() if kind == "date"]
    if not typed and order is None:
        return frame, []
    others = [name for name in frame if name not in types and looks_like_dates(frame[name])]
    dated, notices = frame.copy(deep=False), []
    for name in typed:
        beside = [frame[other] for other in (*typed, *others) if other != name]
        dated[name] = _with_times(read_dates(name, frame[name], order, beside=beside), frame[name])
    for name in others:
        if order is None or not depends_on_order(frame[name]):
            continue
        try:
            dated[name] = _with_times(read_dates(name, frame[name], order), frame[name])
        except DataError as error:  # the column may never be used
            notices.append(about_error("dates", error, "It is kept as written.", facts=()))
    return _with_ends_after_starts(dated, frame), notices


def _with_ends_after_starts(dated: pd.DataFrame, written: pd.DataFrame) -> pd.DataFrame:
    """Once an end date is a date, nothing shows that its year had two digits, so its century is settled now."""
    roles = guess_dates(Rows(dated))
    if not roles or any(dated[name].dtype != "datetime64[ms]" for name in roles.values()):
        return dated
    start, end = (dated[roles[role]].to_numpy() for role in ("start_date", "end_date"))
    if written[roles["end_date"]].dtype.kind != "M":
        dated[roles["end_date"]], _ = ends_after_starts(start, end, written[roles["end_date"]])
    return dated


def _with_times(days: Days, written: pd.Series) -> Days:
    """Cover may run by the hour. A time of 24:00 stays on its day, as the last second of it."""
    seconds = np.rint(ClockTimes.of(written).time * SECONDS_IN_A_DAY).clip(max=SECONDS_IN_A_DAY - 1)
    return (days + seconds.astype("timedelta64[s]")).astype("datetime64[ms]")


def type_shown(series: pd.Series) -> str:
    """What a column is taken for, in words.

    >>> [type_shown(pd.Series(cells)) for cells in ([1.5], ["007"], ["13/02/2020"], ["01/02/2020"])]
    ['Number', 'Text', 'Date: day, month, year', 'Date: order unclear']
    """
    if not looks_like_dates(series):
        return "Number" if series.dtype.kind in "iuf" else "Text"
    if not depends_on_order(series):
        return "Date"
    orders = orders_possible(series)
    return f"Date: {ORDER_NAMES[orders[0]] if len(orders) == 1 else 'order unclear' if orders else 'mixed orders'}"
