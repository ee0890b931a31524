"""Functions of texts, computed once for each distinct set of arguments."""

import datetime
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, paired
from pricing_core.data.number_text import NumberTexts
from pricing_core.expressions import Kind
from pricing_core.expressions.functions import LOWEST_COUNTS
from pricing_core.expressions.meaning import LONGEST_TEXT, iso_date, plain_number
from pricing_core.prepare.evaluating.values import Texts, Value, any_of, as_dates, derived
from pricing_core.wording import exact

_FIRST_DAY = datetime.date(1970, 1, 1)


def _split_part(text: str, separator: str, place: int) -> str:
    parts = text.split(separator) if separator else []
    return parts[place - 1] if place <= len(parts) else ""


ON_TEXTS: dict[str, Callable[..., str]] = {
    "left": lambda text, count: text[:count],
    "right": lambda text, count: text[-count:] if count else "",
    "substring": lambda text, start, count: text[start - 1 : start - 1 + count],
    "split_part": _split_part,
    "upper": str.upper,
    "lower": str.lower,
    "trim": lambda text: " ".join(text.split()),
    "replace": lambda text, old, new: text.replace(old, new) if old else text,
    "join": lambda *texts: "".join(texts) if all(texts) else "",
    "concat": lambda *texts: "".join(texts),
}


def text_function(operation: str, arguments: Sequence[Value]) -> Value:
    """A place or a count that is too low fails. Its fraction is dropped."""
    inputs = [argument.data for argument in arguments]
    too_low = []
    for index, lowest in LOWEST_COUNTS.get(operation, {}).items():
        counts = inputs[index]
        too_low.append(counts < lowest)
        inputs[index] = np.where(counts >= lowest, np.floor(np.minimum(counts, LONGEST_TEXT)), np.nan)
    codes, combinations = _combinations(inputs)
    function = ON_TEXTS[operation]
    labels = ["" if None in combination else function(*combination) for combination in combinations]
    result = derived(Texts(codes, labels), arguments)
    if not too_low:
        return result
    absent = any_of([argument.missing for argument in arguments])
    return Value(result.data, result.failed | (any_of(too_low) & ~absent))


def _combinations(inputs: Sequence[Floats | Texts]) -> tuple[Codes, list[tuple[Any, ...]]]:
    """The distinct sets of arguments, and which of them each row has. A missing count is None."""
    coded = [_coded(values) for values in inputs]
    codes, labels = coded[0]
    combinations = [(label,) for label in labels]
    for own_codes, labels in coded[1:]:
        if len(labels) == 1:
            combinations = [(*combination, labels[0]) for combination in combinations]
            continue
        codes, pairs = pd.factorize(paired(codes, own_codes, len(labels)))
        combinations = [(*combinations[pair // len(labels)], labels[pair % len(labels)]) for pair in pairs.tolist()]
    return codes, combinations


def _coded(values: Floats | Texts) -> tuple[Codes, Sequence[Any]]:
    if isinstance(values, Texts):
        return values.codes, values.labels
    codes, counts = pd.factorize(values, use_na_sentinel=False)
    return codes, [None if math.isnan(count) else int(count) for count in counts.tolist()]


def written(values: Floats, kind: Kind) -> Texts:
    """Numbers, dates or conditions as texts."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    if kind == "date":
        labels = as_dates(distinct).astype(str).tolist()
    elif kind == "condition":
        labels = ["true" if truth else "false" for truth in distinct]
    else:
        labels = [exact(number) for number in distinct.tolist()]
    return Texts(codes, ["" if gap else label for label, gap in zip(labels, np.isnan(distinct), strict=True)])


def number_in(key: str) -> float:
    """The number that a level's key holds, or NaN. As in a column of booleans, true is 1 and false is 0."""
    if key in ("true", "false"):
        return float(key == "true")
    number = plain_number(key)
    return math.nan if number is None else number


def amounts_in(texts: Texts) -> Floats:
    """As `number_in`, but also for texts such as 12% that a file's reader would have turned into numbers."""
    numbers = np.array([number_in(key) for key in texts.keys.labels], dtype=float)
    others = np.flatnonzero(np.isnan(numbers))
    if len(others):
        formatted = NumberTexts(pd.Series([texts.labels[index] for index in others.tolist()], dtype="str"))
        numbers[others] = np.where(formatted.ambiguous, np.nan, formatted.read("."))
    return numbers[texts.codes]


def day_in(text: str) -> float:
    """The date that a text holds, in days from 1970, or NaN."""
    date = iso_date(text)
    return math.nan if date is None else float((date - _FIRST_DAY).days)


def same_keys(left: Texts, right: Texts) -> Floats:
    """1 where two texts are one level, 0 where they are not, and NaN where either is missing."""
    numbered, _ = pd.factorize(np.array([*left.keys.labels, *right.keys.labels], dtype=object))
    equal = numbered[left.codes] == numbered[right.codes + len(left.labels)]
    return np.where(left.keys.missing | right.keys.missing, np.nan, equal)


def fits(text: str, pattern: str) -> bool:
    """SQL's LIKE. Each stretch between percent signs takes its first place, so no pattern needs to backtrack.

    >>> fits("b12", "b_2"), fits("b12", "%1%"), fits("b12", "b1%12")
    (True, True, False)
    """
    first, *others = pattern.split("%")
    if not others:
        return len(text) == len(first) and _fits_at(text, first, 0)
    last = others.pop()
    end = len(text) - len(last)
    if end < len(first) or not _fits_at(text, first, 0) or not _fits_at(text, last, end):
        return False
    start = len(first)
    for stretch in others:
        places = (place for place in range(start, end - len(stretch) + 1) if _fits_at(text, stretch, place))
        found = next(places, None)
        if found is None:
            return False
        start = found + len(stretch)
    return True


def _fits_at(text: str, stretch: str, start: int) -> bool:
    if "_" not in stretch:
        return text.startswith(stretch, start)
    return all(wanted in ("_", text[start + offset]) for offset, wanted in enumerate(stretch))
