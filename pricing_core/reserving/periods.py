"""Origins, valuations and ages as people label them."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes
from pricing_core.errors import DataError

SPAN_NAMES = {12: "yearly", 6: "half-yearly", 3: "quarterly", 1: "monthly"}

_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_PREFIX = re.compile(r"^(?:[a-z]{1,2}y|year|accident year|origin)[ _]?(?=\d)")
_TIME = re.compile(r"[ t]\d\d?:\d\d.*$")
_MONTHS = [name.casefold() for name in calendar.month_abbr[1:]]
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
#: Each way to write a period, with its length in months. The first that fits every label is used.
_FORMS = [
    (re.compile(pattern), span)
    for pattern, span in (
        (_YEAR, 12),
        (rf"{_YEAR}[-/ _]?q(?P<part>[1-4])|q(?P<part2>[1-4])[-/ _]?(?P<year2>\d{{4}}|\d\d)", 3),
        (rf"{_YEAR}(?P<part>[1-4])", 3),
        (rf"{_YEAR}[-/ _]?[hs](?P<part>[12])|[hs](?P<part2>[12])[-/ _]?(?P<year2>\d{{4}})", 6),
        (rf"{_YEAR}[-/m]?(?P<part>\d\d)|(?P<part2>\d\d?)[-/](?P<year2>\d{{4}})", 1),
        (rf"{_YEAR}[-/.](?P<part>\d\d?)[-/.](?P<day>\d\d?)", 1),
        (rf"{_YEAR}(?P<part>\d\d)(?P<day>\d\d)", 1),
        (rf"(?:(?P<day>\d\d?)[-/ ]?)?{_MONTH}[-/ ]?(?P<year>\d{{4}}|\d\d)", 1),
        (rf"{_MONTH} (?P<day>\d\d?),? {_YEAR}", 1),
    )
]
_DAY_OR_MONTH_FIRST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)")
_SPLIT_YEAR = re.compile(rf"{_YEAR}[-/](?:\d\d)?(?P<next>\d\d)")
_AGE = re.compile(r"[^\W\d]*(?:[ _.][^\W\d]+)*[ _.:]*(\d{1,4})[ _]?(?:[^\W\d]+|\+)?")


@dataclass(frozen=True)
class Periods:
    """``first`` is each period's first month, counted from year zero. A date counts as its month.

    Years such as 2021/22 are ``split``. Their first month is not known, and January stands in for it.
    """

    first: Codes
    span: int
    at_month_end: bool = False
    split: bool = False

    @property
    def last(self) -> Codes:
        return self.first + self.span - 1


def read_periods(labels: Sequence[str]) -> Periods | None:
    """The calendar periods that all these labels name, or None if they are not all of one known form.

    >>> read_periods(["2001Q4", "2002 Q1"]).first - 2001 * 12
    array([ 9, 12])
    """
    texts = [_TIME.sub("", _PREFIX.sub("", label.casefold())) for label in labels]
    split = [_SPLIT_YEAR.fullmatch(text) for text in texts]
    if split and all(found and (int(found["year"]) + 1) % 100 == int(found["next"]) for found in split):
        return Periods(np.array([12 * int(text[:4]) for text in texts]), 12, split=True)
    texts = _year_first(texts)
    for pattern, span in _FORMS:
        matches = [found for text in texts if (found := pattern.fullmatch(text))]
        if not matches or len(matches) < len(texts):
            continue
        fields = [{key.rstrip("2"): value for key, value in m.groupdict().items() if value} for m in matches]
        parts = np.array([_MONTHS.index(f["name"]) if "name" in f else int(f.get("part", 1)) - 1 for f in fields])
        if ((parts >= 0) & (parts * span < 12)).all():
            years = np.array([_full_year(field["year"]) for field in fields])
            return Periods(years * 12 + parts * span, span, all(int(field.get("day", 0)) >= 28 for field in fields))
    return None


def as_origins(periods: Periods) -> Periods:
    """Dates widened to the years or quarters that they stand for, going by their spacing."""
    if periods.span > 1:
        return periods
    span = int(np.gcd.reduce([12, *(periods.first - periods.first[0])]))
    is_end = periods.at_month_end or periods.first[0] % span == span - 1
    return Periods(periods.first - (span - 1) * is_end, span)


def period_label(first: int, span: int, *, split: bool = False) -> str:
    """
    >>> period_label(2001 * 12, 12), period_label(2001 * 12 + 3, 3), period_label(2001 * 12 + 6, 12)
    ('2001', '2001Q2', '2001-07')
    """
    year, month = divmod(first, 12)
    if split:
        return f"{year}/{(year + 1) % 100:02}"
    if month % span or span not in (3, 6, 12):
        return f"{year}-{month + 1:02}"
    return str(year) if span == 12 else f"{year}{'Q' if span == 3 else 'H'}{month // span + 1}"


def read_age(label: str) -> int | None:
    """
    >>> [read_age(label) for label in ("3", "Dev 3", "12 months", "12-24", "Total")]
    [3, 3, 12, None, None]
    """
    found = _AGE.fullmatch(label)
    return int(found[1]) if found else None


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
