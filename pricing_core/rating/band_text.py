"""Bands read from the labels that people give them."""

import re
from itertools import pairwise

import numpy as np

from pricing_core.arrays import Floats, Mask
from pricing_core.data.levels import MISSING
from pricing_core.errors import DataError
from pricing_core.factors.tables import Bands

_NUMBER = r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[+-]?\d+)?)"
_OPEN_BELOW = re.compile(rf"(?:under|below|less than|<) ?{_NUMBER}")
_UP_TO = re.compile(rf"(?:up to|<=|≤) ?{_NUMBER}")
_FROM = re.compile(rf"(?:from|>=|≥)? ?{_NUMBER}(?: ?\+| and over| or more| or over)?")
_OVER = re.compile(rf"(?:over|above|more than|>) ?{_NUMBER}")
_HALF_OPEN = re.compile(rf"\[?{_NUMBER}(?: to under |, ){_NUMBER}\)?")
_CLOSED = re.compile(rf"{_NUMBER} ?(?:to|-|–) ?{_NUMBER}")


def bands_from_labels(column: str, labels: list[str]) -> Bands:
    """Each band runs from its first value to the next band's. A gap or an overlap is refused.

    >>> bands_from_labels("age", ["50+", "under 40", "40-49"]).edges
    (40.0, 50.0)
    """
    ranges = sorted((*_range(column, label), label) for label in labels if label != MISSING)
    for (start, last, touches, label), (following, _, _, next_label) in pairwise(ranges):
        if start == following or not (last is None or (last == following if touches else last < following <= last + 1)):
            raise DataError(f"The bands '{label}' and '{next_label}' of '{column}' overlap, or leave a gap.")
    ordered = (*(label for *_, label in ranges), *[MISSING] * (MISSING in labels))
    return Bands(column=column, labels=ordered, edges=tuple(start for start, *_ in ranges[1:]), base=0)


def beyond(bands: Bands, values: Floats) -> Mask:
    """The values below the first label or above the last, which the end bands price all the same.

    >>> beyond(bands_from_labels("age", ["18-39", "40-59"]), np.array([17, 18, 59.5, 60])).tolist()
    [True, False, False, True]
    """
    first, last = bands.labels[0], bands.labels[bands.band_count - 1]
    start, end, touches = _range(bands.column, last)
    if end is None:
        end = start if re.fullmatch(_NUMBER, last) else np.inf
    above = values >= end if touches else values >= end + 1 if end.is_integer() else values > end
    return (values < _range(bands.column, first)[0]) | above


def is_over_a_number(label: str) -> bool:
    """Whether the band is written as starting just above a number, as "over 40" is."""
    return _OVER.fullmatch(label.casefold()) is not None


def just_over(number: float) -> float:
    """Far enough above a number that it is not taken for noise, and that a spreadsheet can tell the two apart."""
    return number + max(abs(number) * 1e-12, 2.0**-100)


def _range(column: str, label: str) -> tuple[float, float | None, bool]:
    """Its first value, its end if it states one, and whether that end belongs to the next band."""
    text = label.casefold()
    if text == "all":
        return -np.inf, None, False
    for pattern in (_OPEN_BELOW, _UP_TO, _FROM, _OVER, _HALF_OPEN, _CLOSED):
        if found := pattern.fullmatch(text):
            first, *rest = (float(number.replace(",", "")) for number in found.groups())
            if pattern in (_OPEN_BELOW, _UP_TO):
                return -np.inf, first, pattern is _OPEN_BELOW
            return (
                just_over(first) if pattern is _OVER else first,
                next(iter(rest), None),
                pattern is _HALF_OPEN,
            )
    raise DataError(f"'{label}' of '{column}' is not a band. Write such as 'under 40', '40 to 49' or '50 and over'.")
