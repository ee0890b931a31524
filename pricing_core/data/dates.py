"""Columns of dates. The order of day and month comes from the user or from the data, and is never guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pricing_core.arrays import Codes, Mask
from pricing_core.data.date_text import ORDERS, TIME, DateOrder, meanings
from pricing_core.data.number_text import NO_NUMBER
from pricing_core.errors import DataError
from pricing_core.messages import InAll, Message, Row

Days = NDArray[np.datetime64]

ORDER_NAMES: dict[DateOrder, str] = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}

_ADVICE = "Set the date order (date_order in the spec, or --date-order) to"
_NO_DATE = (*NO_NUMBER, "nat", "0", "0.0", "00000000", "0000-00-00", "00/00/0000", "00.00.0000")
_SAMPLE_ROWS = 200
_DATE_NAME = re.compile(r"dat[eauo]|fecha|start|end|begin|from|until|incep|expir|effect|d[eé]but|fin", re.IGNORECASE)
#: Excel's numbers for the years 1970 to 2064.
_USUAL_SERIALS = (25_569, 60_000)


@dataclass(frozen=True)
class _Written:
    """A column as codes into its distinct texts, and what each of those means in each order."""

    series: pd.Series
    codes: Codes
    blank: Mask
    days: dict[DateOrder, Days]
    month_named: bool

    @classmethod
    def of(cls, series: pd.Series) -> Self:
        rows, values = pd.factorize(series, use_na_sentinel=False)
        texts = pd.Series(values).astype("str").fillna("").str.strip().str.lower()
        # Without their times, a million time stamps are a few thousand days.
        codes, texts = pd.factorize(texts.str.replace(TIME, " ", regex=True).str.strip())
        serials = _may_be_serials(texts)
        table = np.array([meanings(text, serials=serials) for text in texts.tolist()], dtype="datetime64[D]")
        days = dict(zip(ORDERS, table.reshape(-1, len(ORDERS)).T, strict=True))
        blank = texts.isin(_NO_DATE)
        return cls(series, codes[rows], blank, days, bool(texts[~blank].str.contains("[a-z]{3}").all()))

    def misfits(self, order: DateOrder) -> Mask:
        return np.isnat(self.days[order]) & ~self.blank

    @property
    def unreadable(self) -> Mask:
        return np.logical_and.reduce([self.misfits(order) for order in ORDERS])

    @property
    def by_order(self) -> Mask:
        """The dates whose meaning depends on the order, as that of 2020-02-01 or 1 February 2020 does not."""
        return (
            ~self.unreadable & ~self.blank & ~np.logical_and.reduce([self.days[o] == self.days["dmy"] for o in ORDERS])
        )

    @property
    def orders(self) -> list[DateOrder]:
        """The orders in which every date of the column can be read."""
        fitting = [order for order in ORDERS if not (self.misfits(order) & ~self.unreadable).any()]
        if len(fitting) > 1 and "ymd" in fitting and self.differences([fitting[0], "ymd"]).any():
            # Read year first, the days of 15/01/20 and its like would be years spread over three decades.
            spread, other = self._years("ymd"), self._years(fitting[0])
            if self.month_named or spread >= max(15, 2 * other):
                fitting.remove("ymd")
        return fitting

    def differences(self, orders: Sequence[DateOrder]) -> Mask:
        first = self.days[orders[0]]
        return np.logical_or.reduce([self.days[order] != first for order in orders]) & ~np.isnat(first)

    def first(self, marked: Mask) -> Message:
        row = int(marked[self.codes].argmax())
        return (f"'{self.series.iloc[row]}' in row ", Row(row + 1))

    def _years(self, order: DateOrder) -> float:
        days = self.days[order][~np.isnat(self.days[order])]
        return float(np.ptp(days.astype(np.int64))) / 365


def read_dates(
    name: str, series: pd.Series, order: DateOrder | None = None, *, beside: Sequence[pd.Series] = ()
) -> Days:
    """A column of dates, texts or numbers as days, with NaT for empty cells. Times of day are dropped.

    Where the column does not show its own order of day and month, the columns ``beside`` it may.

    >>> read_dates("start", pd.Series(["01/02/2020", None]), beside=[pd.Series(["31/12/9999"])]).astype(str).tolist()
    ['2020-02-01', 'NaT']
    """
    if order not in (None, *ORDERS):
        raise DataError(f"The date order must be dmy, mdy or ymd, but it is '{order}'.")
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_localize(None)  # the day on the local calendar, not in UTC
    if pd.api.types.is_datetime64_dtype(series) and isinstance(series.dtype, np.dtype):
        return series.to_numpy().astype("datetime64[D]")
    written = _Written.of(series)
    if (wrong := written.unreadable).any():
        count = int(wrong[written.codes].sum())
        raise DataError(
            f"Column '{name}' should hold dates, but it holds ",
            *written.first(wrong),
            InAll(count),
            ". Correct or empty such cells. A date needs a day, a month and a year, such as 2024-12-31.",
            code="not_a_date",
            column=name,
        )
    if order is not None and (wrong := written.misfits(order)).any():
        raise DataError(
            f"The date order is set to {order} ({ORDER_NAMES[order]}), but column '{name}' holds ",
            *written.first(wrong),
            ". Correct that cell or the date order.",
            code="wrong_date_order",
            column=name,
        )
    days = written.days[order or _order_shown(name, written, beside)]
    _refuse_half_converted(name, written, days)
    return days[written.codes]


def require_one_order(start: pd.Series, end: pd.Series) -> None:
    """Among starts on the first of a month, one date typed the other way round would turn all the rest."""
    first, second = orders_possible(start), orders_possible(end)
    if first and second and not set(first) & set(second):
        raise DataError(
            f"Column '{start.name}' can only be read as {ORDER_NAMES[first[0]]}, and '{end.name}' as "
            f"{ORDER_NAMES[second[0]]}. {_ADVICE} the right one, and any date that does not fit it is named.",
            code="mixed_date_orders",
            column=str(start.name),
        )


def looks_like_dates(series: pd.Series) -> bool:
    """Whether nearly all of a sample of the cells are dates. Plain numbers also need a name that suggests it."""
    if pd.api.types.is_datetime64_any_dtype(series):
        return True
    sample = _sample(series)
    if sample.empty or pd.api.types.is_bool_dtype(series):
        return False
    numbers = pd.to_numeric(sample.astype("str"), errors="coerce")
    written = _Written.of(sample)
    readable, filled = ~written.unreadable[written.codes], ~written.blank[written.codes]
    if numbers[filled].notna().mean() > 0.5:
        if _DATE_NAME.search(str(series.name)):
            readable &= ((numbers >= 100_000) | numbers.between(*_USUAL_SERIALS)).to_numpy()
        else:  # only yyyymmdd, in every cell, is unlikely to be an amount or a code
            return bool((readable & (numbers >= 18_500_101) & ~written.misfits("ymd")[written.codes])[filled].all())
    return bool(filled.any() and readable[filled].mean() >= 0.9)


def orders_possible(series: pd.Series) -> list[DateOrder]:
    """The orders that a column of dates could be in. All three where the order makes no difference."""
    if pd.api.types.is_datetime64_any_dtype(series):
        return list(ORDERS)
    return _Written.of(series).orders


def depends_on_order(series: pd.Series) -> bool:
    """Whether some date of the column is not the same, or no date at all, in another order."""
    return not pd.api.types.is_datetime64_any_dtype(series) and bool(_Written.of(series).by_order.any())


def _may_be_serials(texts: pd.Index) -> bool:
    """Whether five digits count Excel's days, and are not a date such as 010220 that has lost its first zero."""
    if (texts.str.fullmatch(r"\d{6}(?:\.0)?") & ~texts.str.startswith("401768")).any():
        return False
    five = texts[texts.str.fullmatch(r"\d{5}(?:\.0)?")]
    # As Excel's days, these would be from before 1955 and would all happen to have a month in the middle.
    return not (len(five) > 2 and five.str.match(r"1(?:0[1-9]|1[0-2])").all())


def _sample(series: pd.Series) -> pd.Series:
    sample = series.iloc[:: len(series) // _SAMPLE_ROWS + 1].dropna()
    if len(sample) < _SAMPLE_ROWS // 10:  # a column that is mostly empty, such as the date of cancellation
        sample = series.dropna().iloc[:_SAMPLE_ROWS]
    return sample


def _order_shown(name: str, written: _Written, beside: Sequence[pd.Series]) -> DateOrder:
    orders = written.orders
    if not orders:
        best = min(ORDERS, key=lambda order: int(written.misfits(order)[written.codes].sum()))
        odd = written.misfits(best)
        other = next(order for order in ORDERS if not written.misfits(order)[odd.argmax()])
        raise DataError(
            f"Column '{name}' mixes orders of day and month: it holds ",
            *written.first(written.misfits(other)),
            " and ",
            *written.first(odd),
            ". Write all its dates in one order.",
            code="mixed_date_orders",
            column=name,
        )
    if written.differences(orders).any():
        shown = [found for other in beside if (found := orders_possible(other))]
        orders = [order for order in orders if all(order in found for found in shown)] or orders
    if (unclear := written.differences(orders)).any():
        code = written.codes[unclear[written.codes].argmax()]
        readings = " or ".join(dict.fromkeys(_spoken(written.days[order][code]) for order in orders))
        raise DataError(
            f"Column '{name}' holds ",
            *written.first(unclear),
            f", which may be {readings}, and no date shows which. {_ADVICE} {' or '.join(orders)}.",
            code="unclear_date_order",
            column=name,
        )
    return orders[0]


def _refuse_half_converted(name: str, written: _Written, days: Days) -> None:
    """A spreadsheet in another locale swaps day and month up to the 12th, and leaves the later days as text."""
    months = days.astype("datetime64[M]")
    day, month = (days - months).astype(np.int64) + 1, months.astype(np.int64) % 12 + 1
    real = days < np.datetime64("2999-01-01")
    as_text, converted = written.by_order & real, ~written.by_order & real
    swappable = converted & (day != month)
    if as_text.any() and swappable.sum() > 2 and (day[as_text] > 12).all() and (day[converted] <= 12).all():
        raise DataError(
            f"Column '{name}' holds ",
            *written.first(swappable),
            " but ",
            *written.first(as_text),
            ": days up to the 12th are written one way and later days another. A spreadsheet has probably swapped day "
            "and month in the first kind. Export the dates again, as year-month-day.",
            code="half_converted_dates",
            column=name,
        )


def _spoken(day: np.datetime64) -> str:
    date = day.astype(object)
    return f"{date.day} {date:%B %Y}"
