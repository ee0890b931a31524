"""Origins and valuations as people label them."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pricing_core.arrays import Codes
from pricing_core.data.date_text import meanings
from pricing_core.errors import DataError

SPAN_NAMES = {12: "yearly", 6: "half-yearly", 3: "quarterly", 1: "monthly"}

_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_FISCAL = re.compile(r"(?<![a-z])(?:fy|fiscal|financial)")
_PREFIX = re.compile(
    r"^(?:[a-z]{1,2}y|(?:(?:accident|underwriting|policy|calendar|fiscal|financial) )?year|origin|as (?:at|of))"
    r"[ _]?(?=\d)|(?<= )fy ?(?=\d)"
)
#: Such as FY22 or AY 21.
SHORT_YEAR = re.compile(r"(?i)^([facpu]y|uwy) ?['’]?(\d\d)$")
#: A mark that points to a footnote, or the number of a line in Schedule P.
_FOOTNOTE = re.compile(r"^\d\d?\. (?=\d{4}$|prior)| ?(?:\*+|\([a-z1-9]\)|[¹²³†])$")
_TIME = re.compile(r"[ t]\d\d?:\d\d.*$")
_MONTH = r"(?P<name>[^\W\d_]{3,10})\.?"
#: Each way to write a period, with its length in months. The first that fits every label is used.
_FORMS = [
    (re.compile(pattern), span)
    for pattern, span in (
        (_YEAR, 12),
        (rf"{_YEAR}[-/ _]?q(?P<part>[1-4])|q(?P<part2>[1-4])[-/ _]?(?P<year2>\d{{4}}|\d\d)", 3),
        (r"(?P<part>[1-4])q[-/ _]?(?P<year>\d{4}|\d\d)|(?P<year2>\d\d)[-/ _]?q(?P<part2>[1-4])", 3),
        (rf"{_YEAR}(?P<part>[1-4])", 3),
        (rf"{_YEAR}[-/ _]?[hs](?P<part>[12])|[hs](?P<part2>[12])[-/ _]?(?P<year2>\d{{4}})", 6),
        (rf"{_YEAR}[-/m]?(?P<part>\d\d)|(?P<part2>\d\d?)[-/](?P<year2>\d{{4}})", 1),
        (rf"{_YEAR}[-/.](?P<part>\d\d?)[-/.](?P<day>\d\d?)", 1),
        (rf"{_YEAR}(?P<part>\d\d)(?P<day>\d\d)", 1),
        (rf"(?:(?P<day>\d\d?)[-/ ]?)?{_MONTH}[-/ ']*(?P<year>\d{{4}}|\d\d)", 1),
        (rf"{_YEAR}[-/ ]{_MONTH}", 1),
        (rf"{_MONTH} (?P<day>\d\d?),? {_YEAR}", 1),
    )
]
_DAY_OR_MONTH_FIRST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_SPLIT_YEAR = re.compile(rf"{_YEAR}[-/](?:\d\d)?(?P<next>\d\d)")
#: A spreadsheet's numbers for the days of 1970 to 2064.
_SERIALS = range(25_569, 60_000)

_PRIOR = re.compile(
    r"(?:all )?(?:prior|earlier|older|previous)(?: (?:accident |underwriting )?(?:years?|periods?|ays?))?"
    r"|(?:pre|prior to|before|up to|until|<=?|≤)[ -]?\d.*|.*\d ?(?:and|&|\+|or)? ?(?:prior|earlier|before|older)\b.*"
)

DatedBy = Literal["start", "end"]


@dataclass(frozen=True)
class Periods:
    """``first`` is each period's first month, counted from year zero. A date counts as its month."""

    first: Codes
    span: int
    #: The day of the month, for labels that are dates.
    days: Codes | None = None
    #: Years such as 2021/22.
    split: bool = False
    #: Years such as 2021/22 or FY2022, whose first month is not known. January stands in for it.
    fiscal: bool = False
    #: The month, from 1, in which the user says that years end.
    year_end: int | None = None
    #: The day of the month on which each origin begins.
    start_day: int = 1
    #: Whether nothing showed if the origins' labels are their starts or their ends.
    unsure: bool = False
    #: The month of the latest valuation, if valuations are dated.
    valued: int | None = None

    @property
    def last(self) -> Codes:
        return self.first + self.span - 1

    def in_years_ending(self, month: int | None) -> "Periods":
        """Years, halves and quarters, moved so that 2022 and 2021/22 both end in this month of 2022."""
        if month is None:
            return self
        if self.span == 1:
            return replace(self, year_end=month)
        return replace(self, first=self.first + month - (0 if self.split else 12), fiscal=False, year_end=month)


def read_periods(labels: Sequence[str], *, any_serial: bool = False) -> Periods | None:
    """The calendar periods that all these labels name, or None if they are not all of one known form.

    A spreadsheet's number for a date could as well be an amount. So it counts only if it is the first or last day of
    a month, unless ``any_serial`` says that these labels cannot be amounts.

    >>> read_periods(["2001Q4", "2002 Q1"]).first - 2001 * 12
    array([ 9, 12])
    """
    fiscal = any(_FISCAL.search(label.casefold()) for label in labels)
    texts = [SHORT_YEAR.sub(lambda short: str(_full_year(short[2])), label).casefold() for label in labels]
    texts = [_TIME.sub("", _PREFIX.sub("", _FOOTNOTE.sub("", text))) for text in texts]
    split = [_SPLIT_YEAR.fullmatch(text) for text in texts]
    if split and all(found and (int(found["year"]) + 1) % 100 == int(found["next"]) for found in split):
        return Periods(np.array([12 * int(text[:4]) for text in texts]), 12, split=True, fiscal=True)
    texts = _year_first(texts)
    for pattern, span in _FORMS:
        matches = [found for text in texts if (found := pattern.fullmatch(text))]
        if not matches or len(matches) < len(texts):
            continue
        fields = [{key.rstrip("2"): value for key, value in m.groupdict().items() if value} for m in matches]
        parts = np.array([month_number(f["name"]) if "name" in f else int(f.get("part", 1)) for f in fields]) - 1
        if ((parts >= 0) & (parts * span < 12)).all():
            years = np.array([_full_year(field["year"]) for field in fields])
            days = np.array([int(field["day"]) for field in fields]) if all("day" in f for f in fields) else None
            return Periods(years * 12 + parts * span, span, days, fiscal=fiscal and span > 1)
    return _dates(texts, any_serial)


def read_valuations(labels: Sequence[str], year_end: int | None) -> Codes | None:
    """The month in which each valuation falls. Whole years may be followed by a part, such as 2023H1."""
    if (periods := read_periods(labels, any_serial=True)) is not None:
        return periods.in_years_ending(year_end).last - _just_after_a_month_end(periods)
    months = []
    for label in labels:
        if (period := read_periods([label])) is None:
            return None
        months.append(period.in_years_ending(year_end).last[0])
    return np.array(months)


def _just_after_a_month_end(valuations: Periods) -> Codes:
    """Among valuations at month ends, one on the first working day after a month is that month's."""
    days = valuations.days
    if days is None or days.max() < 25 or ((days > 5) & (days < 25)).any():
        return np.zeros(len(valuations.first), dtype=int)
    early = (days <= 5).astype(int)
    months = valuations.first - early
    # Single payments are dated on any day, and belong to their own month.
    return early * (np.gcd.reduce(months - months[0]) > np.gcd.reduce(valuations.first - valuations.first[0]))


def is_prior(label: str) -> bool:
    """Whether an origin stands for all those before some period.

    >>> [is_prior(label) for label in ("Prior", "2015 & prior", "Pre-2015", "<2015", "2015")]
    [True, True, True, True, False]
    """
    return _PRIOR.fullmatch(_FOOTNOTE.sub("", label.casefold())) is not None


def month_number(name: str) -> int:
    """From 1, or 0 for a word that is no month.

    >>> [month_number(name) for name in ("Mar", "Dezember", "août", "Motor")]
    [3, 12, 8, 0]
    """
    day = meanings(f"1 {name.casefold()} 2000")[0] if name.rstrip(".").isalpha() else None
    return day.month if day else 0


def as_origins(periods: Periods, first_lag: int | None, dated_by: DatedBy | None) -> Periods:
    """Dates widened to the years or quarters that they stand for, going by their spacing.

    ``first_lag`` is the fewest months from an origin's label to a valuation of it, if valuations are dated.
    """
    if periods.span > 1:
        return periods
    span = int(np.gcd.reduce([12, *(periods.first - periods.first[0])]))
    days = set() if periods.days is None else set(periods.days.tolist())
    likely, is_sure = _likely_dating(int(periods.first[0]), span, days, first_lag)
    is_end = (dated_by or likely) == "end"
    return Periods(
        periods.first - (span - 1) * is_end,
        span,
        year_end=periods.year_end,
        start_day=min(days) if len(days) == 1 and span > 1 and not is_end else 1,
        unsure=not (is_sure or dated_by),
    )


def _likely_dating(month: int, span: int, days: set[int], first_lag: int | None) -> tuple[DatedBy, bool]:
    """Whether labels are the starts or the ends of their periods, and whether that is sure."""
    ends_calendar_period = month % span == span - 1
    if span == 1 or (days and min(days) >= 28):
        return "end", True
    if first_lag == span - 1 or not (ends_calendar_period or month % 3 == 2):
        return "start", True
    if first_lag is not None and -span < first_lag <= 0:
        # A spreadsheet keeps Dec-20 as the first of December, so a day does not settle it.
        return "end", first_lag < 0 or not days
    if not days:
        return ("end", True) if ends_calendar_period else ("start", False)
    return ("start", True) if span == 12 else ("end", False)


def period_label(first: int, span: int, *, split: bool = False) -> str:
    """A period that begins in a quarter's last month has its day too, or it would be read back as an end.

    >>> [period_label(2001 * 12 + month, span) for month, span in ((0, 12), (3, 3), (6, 12), (11, 12))]
    ['2001', '2001Q2', '2001-07', '2001-12-01']
    """
    year, month = divmod(first, 12)
    if split:
        return f"{year}/{(year + 1) % 100:02}"
    if span > 1 and month % span and month % 3 == 2:
        return f"{year}-{month + 1:02}-01"
    if month % span or span not in (3, 6, 12):
        return f"{year}-{month + 1:02}"
    return str(year) if span == 12 else f"{year}{'Q' if span == 3 else 'H'}{month // span + 1}"


def _dates(texts: list[str], any_serial: bool) -> Periods | None:
    """Whole dates in any other spelling that the reader of portfolios knows, and a spreadsheet's numbers for them."""
    dates = []
    for text in texts:
        is_number = text.replace(".", "", 1).isdecimal()
        if is_number and int(float(text)) not in _SERIALS:
            return None
        date, *in_other_orders = meanings(text)
        if date is None or date != in_other_orders[0]:
            return None
        if is_number and not any_serial and 1 not in (date.day, (date + datetime.timedelta(1)).day):
            return None
        dates.append(date)
    if not dates:
        return None
    return Periods(np.array([12 * date.year + date.month - 1 for date in dates]), 1, np.array([d.day for d in dates]))


def _full_year(text: str) -> int:
    return int(text) if len(text) == 4 else int(text) + (1900 if int(text) >= 60 else 2000)


def _year_first(texts: list[str]) -> list[str]:
    dates = [found.groups() for text in texts if (found := _DAY_OR_MONTH_FIRST.fullmatch(text))]
    if not dates or len(dates) < len(texts):
        return texts
    left, right = ({int(date[place]) for date in dates} for place in (0, 1))
    if max(left) > 12 or max(right) > 12:
        day_first = max(left) > 12
    elif {1} in (left, right):  # periods start on the first of a month
        day_first = left == {1}
    else:
        raise DataError(
            f"Nothing shows whether '{texts[0]}' has the day or the month first. Set the date order, or write it "
            "as 2020-03-31."
        )
    return [f"{_full_year(year)}-{b}-{a}" if day_first else f"{_full_year(year)}-{a}-{b}" for a, b, year in dates]
