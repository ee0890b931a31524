"""Levels that the reader turns into numbers in one file, and keeps as text in another.

Beside ``Unlimited``, the cell ``£2,500`` stays as it is written. In a file of one row it is the number 2500.
"""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from pricing_core.data.levels import MISSING, level_label
from pricing_core.data.number_text import CURRENCY, NO_NUMBER, NumberTexts

_BARE = re.compile(r"-?\d+(?:\.\d+)?")
_DRESSED = re.compile(rf"(?=.*\d)(?:{CURRENCY})?[\d\W]+(?:{CURRENCY})?")


def respelled(unseen: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """The known label that each unseen one stands for, where there is just one.

    >>> respelled(["2500", "0.05", "7", "1"], ["£2,500", "5%", "007", "1,000", "Unlimited"])
    {'2500': '£2,500', '0.05': '5%'}
    >>> respelled(["£250", "NA", "Nil"], ["250", "500", "(missing)"])
    {'£250': '250', 'NA': '(missing)'}
    """
    spellings: dict[str, list[str]] = {}
    for label, number in _as_numbers(known).items():
        spellings.setdefault(number, []).append(label)
    found = {label: spellings[label][0] for label in unseen if len(spellings.get(label, ())) == 1}
    held = set(known)
    found |= {label: number for label, number in _as_numbers(unseen).items() if number in held}
    if MISSING in held and len(held) > 1 and all(map(_BARE.fullmatch, held - {MISSING})):
        found |= {label: MISSING for label in unseen if label.lower() in NO_NUMBER}
    return found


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
