"""Levels that the reader turns into numbers in one file, and keeps as text in another.

Beside ``Unlimited``, the cell ``£2,500`` stays as it is written. In a file of one row it is the number 2500.
Beside ``1.1``, the code ``1.10`` stays as it is written. Alone it is the number 1.1.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from pricing_core.data.currencies import ANY_CURRENCY
from pricing_core.data.levels import MISSING, level_label, without_zeros
from pricing_core.data.number_text import NO_NUMBER, NumberTexts
from pricing_core.errors import DataError

#: The code of a notice or an error about a number that could be either of two codes.
AMBIGUOUS = "ambiguous_level"

_BARE = re.compile(r"-?\d+(?:\.\d+)?")
_END = r"-?(?:\d+(?:\.\d+)?(?:e[+-]?\d+)?|[iI]nf)"
_INTERVAL = re.compile(rf"[(\[]{_END}, ?{_END}[)\]]")
_LETTERED = re.compile(r"\d+[eE]\d+")
_DRESSED = re.compile(rf"(?=.*\d)(?:{ANY_CURRENCY})?[\d\W]+(?:{ANY_CURRENCY})?")


def respelled(unseen: Sequence[str], known: Sequence[str], numbers: Collection[str] = ()) -> dict[str, str]:
    """The known label that each unseen one stands for, where there is just one.

    ``numbers`` are the unseen labels whose cells held numbers, and so have lost any zeros that they ended in.

    >>> respelled(["2500", "0.05", "7", "1"], ["£2,500", "5%", "007", "1,000", "Unlimited"])
    {'2500': '£2,500', '0.05': '5%'}
    >>> respelled(["£250", "NA", "Nil"], ["250", "500", "(missing)"])
    {'£250': '250', 'NA': '(missing)'}
    >>> respelled(["1.50", "1.1"], ["1.5", "1.10"])
    {'1.50': '1.5', '1.1': '1.10'}
    """
    dressed = defaultdict(list)
    for label, number in _as_numbers(known).items():
        dressed[number].append(label)
    found = {}
    for label in unseen:
        spellings = dressed.get(without_zeros(label), [])
        if len(spellings) == 1:
            found[label] = spellings[0]
    found |= _by_zeros(unseen, known, numbers)
    found |= _same_intervals(unseen, known)
    plain = _only_spellings(known)
    found |= {label: plain[number] for label, number in _as_numbers(unseen).items() if number in plain}
    filled = set(known) - {MISSING}
    if filled and all(map(_BARE.fullmatch, filled)):
        # The known levels were a column of numbers, in which the reader would have read these as numbers too.
        for label in filter(_LETTERED.fullmatch, unseen):
            if _number_behind(label) in plain:
                found[label] = plain[_number_behind(label)]
        if MISSING in known:
            found |= {label: MISSING for label in unseen if label.lower() in NO_NUMBER}
    return found


def spelled_like(values: Iterable[object], known: Iterable[str]) -> list[str]:
    """The labels of values that a user named, each with the zeros of the known label that it stands for.

    >>> spelled_like([1.5, "2.50", "North"], ["1.50", "2.5"])
    ['1.50', '2.5', 'North']
    """
    values = list(values)
    labels = [level_label(value) for value in values]
    if zeros_matter(labels):
        return labels
    numbers = {level_label(value) for value in values if not isinstance(value, str)}
    found = _by_zeros(labels, list(known), numbers)
    return [found.get(label, label) for label in labels]


def twins(labels: Iterable[str]) -> dict[str, list[str]]:
    """The labels that would be one number, under that number's label.

    >>> twins(["1.1", "1.10", "1.20", "10", "1E1"])
    {'1.1': ['1.1', '1.10'], '10': ['10', '1E1']}
    """
    spellings = defaultdict(list)
    for label in dict.fromkeys(labels):
        spellings[_number_behind(label)].append(label)
    return {number: own for number, own in spellings.items() if len(own) > 1}


def zeros_matter(labels: Iterable[str]) -> bool:
    """Whether two labels differ only in their last zeros, which shows that all are codes to be matched as written."""
    distinct = {label for label in labels if "." in label}
    return len(set(map(without_zeros, distinct))) < len(distinct)


def number_cells(series: pd.Series) -> set[str]:
    """The labels of the cells that hold something other than text."""
    if series.dtype == "str":
        return set()
    return {level_label(value) for value in series.dropna().unique() if not isinstance(value, str)}


def refuse_ambiguous(name: str, cells: pd.Series, known: Iterable[str]) -> None:
    """Raise `DataError` if a number among the cells could be either of two known codes."""
    shared = twins(known)
    if not shared:
        return
    ambiguous = sorted(number_cells(cells) & shared.keys())
    if ambiguous:
        first, second, *_ = shared[ambiguous[0]]
        raise DataError(
            f"Column '{name}' holds the number {ambiguous[0]}, which may be the code '{first}' or '{second}'. "
            "Read the file with this column's type set to text.",
            code=AMBIGUOUS,
            column=name,
        )


def _by_zeros(labels: Iterable[str], known: Sequence[str], numbers: Collection[str]) -> dict[str, str]:
    """The one known label that differs from each of these in no more than its last zeros."""
    if zeros_matter(known):
        labels = [label for label in labels if label in numbers]
    plain = _only_spellings(known)
    return {label: plain[without_zeros(label)] for label in labels if without_zeros(label) in plain}


def _same_intervals(labels: Iterable[str], known: Iterable[str]) -> dict[str, str]:
    """pandas writes the band (25, 99] as (25.0, 99.0] once its column has an empty cell."""
    by_ends = {_ends_of(label): label for label in known if _INTERVAL.fullmatch(label)}
    intervals = filter(_INTERVAL.fullmatch, labels)
    return {label: by_ends[_ends_of(label)] for label in intervals if _ends_of(label) in by_ends}


def _ends_of(interval: str) -> tuple[str, float, float, str]:
    low, high = interval[1:-1].split(",")
    return interval[0], float(low), float(high), interval[-1]


def _only_spellings(known: Iterable[str]) -> dict[str, str]:
    """The label of each number that the known labels write in just one way."""
    spellings = defaultdict(set)
    for label in filter(_BARE.fullmatch, known):
        spellings[without_zeros(label)].add(label)
    return {number: own.pop() for number, own in spellings.items() if len(own) == 1}


def _number_behind(label: str) -> str:
    if _LETTERED.fullmatch(label) and np.isfinite(float(label)):
        return level_label(float(label))
    return without_zeros(label)


def _as_numbers(labels: Iterable[str]) -> dict[str, str]:
    """The bare number behind each label that has a currency, a percent sign or separators."""
    dressed = [label for label in labels if not _BARE.fullmatch(label) and _DRESSED.fullmatch(label)]
    if not dressed:
        return {}
    texts = NumberTexts(pd.Series(dressed))
    values = texts.read(",") if texts.marks_shown == {","} else texts.read(".")
    return {
        label: level_label(value) for label, value in zip(dressed, values.tolist(), strict=True) if np.isfinite(value)
    }
