"""Choosing some rows of a table, and adding up the others only where their sum means something."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_key
from pricing_core.data.respelling import spelled_like
from pricing_core.errors import DataError
from pricing_core.reserving import headers
from pricing_core.reserving.ambiguity import AmbiguousTriangle, Reading
from pricing_core.reserving.layout import labels_of
from pricing_core.reserving.units import currencies_in, names_a_currency
from pricing_core.wording import quoted, suggestion

_MOST_READINGS = 6


def _word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


_ALL_SEGMENTS = re.compile(
    r"(grand |sub ?)?totals?|all|combined|all (lines|classes|segments|business)|total .+|.+ total"
)
_PAID = re.compile(r"(?<!un)paid|payments?|bezahlt|zahlung|payé|paiement|pagado")
_INCURRED = re.compile(r"incurred|reported|ultimate|aufwand|incurrido")
_OUTSTANDING = re.compile(r"outstanding|unpaid|reserve|(?<![a-z])(?:case|o/?s|ibnr)(?![a-z])")
_CLAIMS = re.compile(rf"{headers.AMOUNT.pattern}|{_PAID.pattern}|{_INCURRED.pattern}")
#: Segments of which one holds the other.
_OVERLAPS = (
    (_PAID, _INCURRED),
    (_OUTSTANDING, _INCURRED),
    (_word("gross|brutto|brut"), _word("net|netto")),
    (_word("cumulative|cum"), _word("incremental|incr?")),
    (_word("actuals?"), _word("expected|budget|plan|forecast|projected")),
    (_word("discounted"), _word("undiscounted")),
)
#: Measures that the user may well mean to add up, or may not.
_SUMS = (
    (_PAID, _OUTSTANDING),
    (_word("gross"), _word("ceded|reinsurance|reinsured")),
    (re.compile("^pd?$"), re.compile("^(i|inc)$")),
)
#: What is no amount of claims, and may stand in one column with them.
_OTHER_MEASURES = _word("counts?|numbers?|premiums?|exposures?|ratios?")
#: Headers of columns whose levels are each a view of the same claims.
_VIEWS = _word("measure|metric|variable|statistic|scenario|version|snapshot|as.?(?:at|of)|valuation.?date")


def chosen_rows(frame: pd.DataFrame, where: Mapping[str, str]) -> Mask:
    """The rows that hold each wanted level. Levels joined by a plus sign are all wanted."""
    rows, chosen = Rows(frame), np.ones(len(frame), dtype=bool)
    for name, wanted in where.items():
        labels = labels_of(rows, name)
        keys = labels.str.casefold()
        is_one_level = (keys == level_key(wanted)).any() or "+" not in wanted.strip("+")
        levels = [wanted] if is_one_level else [level.strip() for level in wanted.split("+")]
        spelled = [level_key(level) for level in spelled_like(levels, labels.unique())]
        for level, key in zip(levels, spelled, strict=True):
            if not (keys == key).any():
                raise DataError(f"Column '{name}' never holds '{level}'. {suggestion(level, labels.unique())}")
        chosen &= keys.isin(spelled).to_numpy()
    if where and not chosen.any():
        raise DataError(f"No row has {segment_name(where)}.")
    return chosen


def segment_name(where: Mapping[str, str]) -> str:
    """
    >>> segment_name({"line": "Motor", "currency": "EUR"})
    'line = Motor, currency = EUR'
    """
    return ", ".join(f"{name} = {level}" for name, level in where.items())


def segments_of(rows: Rows, names: list[str], cell: list[pd.Series], where: Mapping[str, str], value: str) -> Codes:
    """What tells rows of the same cell apart, such as a line of business. ``value`` is the amounts' header."""
    if not names_a_currency(value):  # or the amounts have been converted to that one
        for name in names:
            _refuse_currencies(rows, name)
    chosen = {rows.find(name) for name in where}
    dividing = []
    for name in names:
        is_text = not pd.api.types.is_numeric_dtype(rows.frame[name])
        if not is_text and not _VIEWS.search(name.casefold()):
            continue
        labels = [label for label in rows.levels(name).values if label != MISSING]
        # A column that only follows the cell, such as its valuation date, would count the premium once for each age.
        divides = (labels_of(rows, name).groupby(cell).nunique() > 1).any()
        if name not in chosen:  # levels that the user has named are added up as asked
            _refuse_overlap(name, labels)
        if divides and name not in chosen:
            _refuse_measures(name, labels)
        if divides:
            dividing.append(name)
    if not dividing:
        return np.zeros(len(rows), dtype=int)
    levels = pd.DataFrame({name: rows.levels(name).codes for name in dividing})
    return levels.groupby(dividing).ngroup().to_numpy()


def _choose_one(problem: str, name: str, labels: list[str], code: str, *more: Reading) -> AmbiguousTriangle:
    readings = [Reading(f"Only '{label}'", {"where": {name: label}}) for label in labels[:_MOST_READINGS]]
    return AmbiguousTriangle(problem, readings=[*readings, *more], code=code, column=name)


def _refuse_currencies(rows: Rows, name: str) -> None:
    if len(currencies := currencies_in(rows, name)) > 1:
        problem = f"The amounts are in more than one currency, {quoted(currencies)}, so they cannot be added up."
        labels = [label for label in rows.levels(name).values if label != MISSING]
        raise _choose_one(problem, name, labels, "several_currencies")


def _pair(one: re.Pattern[str], other: re.Pattern[str], labels: list[str]) -> tuple[str, str] | None:
    """A label that matches the one pattern only, and a label that matches the other."""
    seconds = headers.matching(other, labels)
    firsts = [label for label in headers.matching(one, labels) if label not in seconds]
    return (firsts[0], seconds[0]) if firsts and seconds else None


def _refuse_overlap(name: str, labels: list[str]) -> None:
    """Segments are added up, which is wrong if one holds another."""
    pairs = [pair for one, other in _OVERLAPS if (pair := _pair(one, other, labels))]
    totals = [label for label in labels if _ALL_SEGMENTS.fullmatch(label.casefold()) and "loss" not in label.casefold()]
    if 0 < len(totals) < len(labels):
        overlap = f"'{totals[0]}' beside its parts"
    elif pairs:
        overlap = f"both '{pairs[0][0]}' and '{pairs[0][1]}'"
    else:
        return
    problem = f"Column '{name}' holds {overlap}, so adding up the rows would count claims twice."
    raise _choose_one(problem, name, [*totals, *(label for label in labels if label not in totals)], "overlap")


def _refuse_measures(name: str, labels: list[str]) -> None:
    """Rows of different things, such as amounts and counts, are added up only if the user names them."""
    problem = f"Column '{name}' holds {quoted(labels, 4)}, which are different measures and not parts of one."
    for one, other in _SUMS:
        if pair := _pair(one, other, labels):
            both = Reading(f"'{pair[0]}' and '{pair[1]}' added up", {"where": {name: "+".join(pair)}})
            raise _choose_one(problem, name, labels, "several_measures", both)
    if len(labels) > 1 and (_pair(_CLAIMS, _OTHER_MEASURES, labels) or _VIEWS.search(name.casefold())):
        raise _choose_one(problem, name, labels, "several_measures")
