"""Periods that take two columns to name: a year and its quarter or month, or a valuation and an age."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving import headers
from pricing_core.reserving.ages import read_age, unit_in_months
from pricing_core.reserving.ambiguity import AmbiguousTriangle, Reading
from pricing_core.reserving.layout import labels_of
from pricing_core.reserving.periods import as_origins, month_number, period_label, read_periods

Role = Literal["origin", "development"]

_PART = re.compile(r"(?:(q|qtr|quarter|h|half|m|month)[ ._]*)?(\d\d?)(?:(?:st|nd|rd|th)? ?(q|qtr|quarter|h|half))?")
_MONTHS_IN = {"q": 3, "h": 6, "m": 1}
_SHORT_HEADERS = {"q": 3, "aq": 3, "cq": 3, "dq": 3, "quartal": 3, "trimestre": 3, "monat": 1, "mois": 1}


@dataclass(frozen=True)
class _Parts:
    """A column of quarters, halves or months within a year: each label's number, from 1, and the months in each."""

    numbers: dict[str, int]
    span: int


def named_columns(rows: Rows, name: str) -> list[str]:
    """One column, or a year's and its part's, written as ``year+quarter``."""
    names = [name] if rows.has(name) else name.split("+", 1)
    return [rows.find(each.strip()) for each in names]


def with_finer_column(
    rows: Rows, candidates: list[str], related: list[str], origins: pd.Series | None = None
) -> list[str]:
    """The first candidate that names periods by itself, with any related column that divides those periods.

    Without that column, the rows of one year would pass for segments, and be added up.
    """
    whole = [name for name in candidates if _parts(rows, name) is None]
    varying = [name for name in whole if len(_distinct(rows, name)) > 1]  # not the date of the whole table
    main = next(iter(varying or whole or candidates))
    others = [name for name in related if name != main]
    for name in others:
        if _is_finer(rows, name, main, origins) or (origins is not None and _is_snapshot(rows, main, name, origins)):
            main = name
    if not _is_yearly(rows, main):
        return [main]
    has_ages = read_periods(_distinct(rows, main)[:1]) is None
    parts = {
        name: found.span
        for name in others
        if (found := _parts(rows, name)) and (has_ages or not headers.LAG.search(name.casefold()))
    }
    return [main, min(parts, key=parts.__getitem__)] if parts else [main]


def unclaimed_parts(rows: Rows, roles: dict[Role, list[str]], free: list[str]) -> list[str]:
    """The finest column of quarters or months that tells the rows of a cell apart, but does not say whose it is."""
    parts = {name: found.span for name in free if (found := _parts(rows, name))}
    if not parts or all(len(names) > 1 for names in roles.values()):
        return []
    cell = [joined_labels(rows, names) for names in roles.values()]
    dividing = [name for name in parts if labels_of(rows, name).groupby(cell).nunique().max() > 1]
    return sorted(dividing, key=parts.__getitem__)[:1]


def role_of_part(rows: Rows, roles: dict[Role, list[str]], part: str) -> Role:
    """Whether a column such as ``quarter`` divides the origins or the development."""
    possible = [role for role, names in roles.items() if len(names) == 1 and _may_be_yearly(rows, names[0])]
    if len(possible) == 1:
        return possible[0]
    if not possible:
        raise DataError(f"Column '{part}' divides each cell by time. Choose the rows of one '{part}', or remove it.")
    # In an origin year, the first quarter has been valued three times more than the last. Valuations differ by one.
    origins = labels_of(rows, roles["origin"][0])
    valuations = labels_of(rows, roles["development"][0]).groupby([origins, labels_of(rows, part)]).nunique()
    by_origin = valuations.groupby(level=0)
    if (by_origin.max() - by_origin.min()).median() > 1:
        return "origin"
    readings = [
        Reading(f"It divides '{names[0]}'", {role: f"{names[0]}+{part}"}) for role, names in reversed(roles.items())
    ]
    raise AmbiguousTriangle(
        f"Column '{part}' may belong to the development or to the origins.",
        readings=[*readings, Reading("The rows are payments, to be added up by year", {"cumulative": False})],
        code="unclear_part",
        column=part,
    )


def joined_labels(rows: Rows, names: list[str]) -> pd.Series:
    """Each row's period, such as 2022Q3 from 2022 and Q3, or its age in quarters from a year's and a quarter's."""
    years = labels_of(rows, names[0])
    if len(names) == 1:
        return years
    if (parts := _parts(rows, names[1], is_named=True)) is None:
        raise DataError(f"Column '{names[1]}' should hold quarters or months within a year, such as Q1 or January.")
    ages = [age for label in years.unique() if not read_periods([label]) and (age := read_age(label)) is not None]
    pairs = list(zip(years, labels_of(rows, names[1]), strict=True))
    joined = {pair: _joined(*pair, parts, min(ages, default=1)) for pair in set(pairs)}
    return pd.Series([joined[pair] for pair in pairs], dtype="str")


def origins_by_valuation(table: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    """Cells whose ``origin`` is really their valuation, with the origin that their age leads back to."""
    cells = table[table["amount"].fillna(0) != 0]
    valuations, labels = list(cells["origin"].unique()), list(table["development"].unique())
    dated = read_periods(valuations, any_serial=True)
    ages = {label: age for label in labels if (age := read_age(label)) is not None}
    if dated is None or len(ages) < len(labels) or read_periods(labels):
        return table
    dated = as_origins(dated, None, "end")
    youngest = min(ages.values())
    unit = int(np.gcd.reduce([age - youngest for age in ages.values()])) or 1
    firsts = table["origin"].map(dict(zip(valuations, dated.first, strict=True)))
    elapsed = (table["development"].map(ages) - youngest) // unit
    if elapsed[cells.index][firsts[cells.index] == firsts.max()].max() < elapsed[cells.index].max():
        return table  # the latest row is short, as an origin's would be
    origins = (firsts - elapsed * dated.span).dropna()
    origins = origins[origins >= origins[cells.index].min()].map(lambda first: period_label(int(first), dated.span))
    problem = "The table has valuations and ages, but no origins"
    notices.append(
        Notice(code="by_valuation", problem=problem, treatment="Each origin is counted back from its valuation.")
    )
    return table.loc[origins.index].assign(origin=origins.astype("str"), premium=np.nan)


def _distinct(rows: Rows, name: str) -> list[str]:
    return [label for label in rows.levels(name).values if label != MISSING]


def _parts(rows: Rows, name: str, *, is_named: bool = False) -> _Parts | None:
    """Plain numbers are parts of a year only if the header says so, or the user has named the column."""
    labels = [label for label in _distinct(rows, name) if not re.search(r"(?i)total|^all$", label)]
    if not 0 < len(labels) <= 12:
        return None
    if all(map(month_number, labels)):
        return _Parts({label: month_number(label) for label in labels}, 1)
    found = [match for label in labels if (match := _PART.fullmatch(label.casefold()))]
    if len(found) < len(labels):
        return None
    numbers = {label: int(match[2]) for label, match in zip(labels, found, strict=True)}
    span = unit_in_months(name) or _SHORT_HEADERS.get(name.casefold())
    letter = (found[0][1] or found[0][3] or " ")[0]
    if letter == "q" or (letter in _MONTHS_IN and (span or is_named or "period" in name.casefold())):
        span = _MONTHS_IN[letter]  # H1 and M1 could be classes of business
    if span is None and (is_named or name.casefold() == "period"):
        span = 3 if max(numbers.values()) <= 4 else 1
    if span in (None, 12) or not all(1 <= number <= 12 // (span or 1) for number in numbers.values()):
        return None
    return _Parts(numbers, span or 1)


def _joined(year: str, part: str, parts: _Parts, first_age: int) -> str:
    dated, age = read_periods([year]), read_age(year)
    if part not in parts.numbers:
        if part != MISSING and (dated or age is not None):
            return "Total"
        return MISSING if dated or age is not None else year
    number = parts.numbers[part]
    if dated is None:
        return year if age is None else str((age - first_age) * 12 // parts.span + number)
    if dated.span < 12 or (dated.fiscal and parts.span == 1):
        raise DataError(f"'{year}' and '{part}' do not make one period. Put the period's last day in one column.")
    label = period_label(int(dated.first[0]) + 12 * dated.split + (number - 1) * parts.span, parts.span)
    if parts.span == 1:
        return label.replace("-", "M")  # 2011-12 could be read as a split year
    return f"FY{label}" if dated.fiscal else label


def _is_yearly(rows: Rows, name: str) -> bool:
    spans = [dated.span for label in _distinct(rows, name)[:20] if (dated := read_periods([label]))]
    return set(spans) == {12} if spans else unit_in_months(name) == 12


def _may_be_yearly(rows: Rows, name: str) -> bool:
    labels = _distinct(rows, name)
    is_plain = unit_in_months(name) is None and not read_periods(labels[:1]) and labels[:1] in (["0"], ["1"])
    return is_plain or _is_yearly(rows, name)


def _is_snapshot(rows: Rows, name: str, ages: str, origins: pd.Series) -> bool:
    """Whether a column of valuations dates whole triangles, one below the other, and not the ages in one."""
    if not re.search(r"valuation|as.?(at|of)", name.casefold()) or not headers.LAG.search(ages.casefold()):
        return False
    if _parts(rows, ages) is not None:
        return False
    valued, aged = labels_of(rows, name), labels_of(rows, ages)
    return min(valued.groupby([origins, aged]).nunique().max(), aged.groupby([origins, valued]).nunique().max()) > 1


def _is_finer(rows: Rows, name: str, main: str, origins: pd.Series | None) -> bool:
    """Whether a column names shorter periods, each of which lies in one of the main column's."""
    labels = _distinct(rows, name)
    if not labels or _parts(rows, name) or not (origins is not None or re.search(r"\D", labels[0])):
        return False
    try:
        dated = read_periods(labels, any_serial=True)
    except DataError:  # dates whose order is unclear, in a column that is not needed
        return False
    if dated is None:
        if origins is None or unit_in_months(name) not in (1, 3, 6) or None in map(read_age, labels):
            return False
    elif dated.days is not None and (
        len(set(dated.first)) < len(labels) or not np.isin(dated.days, (1, 28, 29, 30, 31)).all()
    ):
        return False  # the days of single claims or payments, which add up
    fine, coarse = labels_of(rows, name), labels_of(rows, main)
    keys = [] if origins is None else [origins]
    return coarse.groupby([*keys, fine]).nunique().max() == 1 < fine.groupby([*keys, coarse]).nunique().max()
