"""The value of a node on every row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.levels import MISSING, level_key
from pricing_core.expressions import Kind


@dataclass(frozen=True)
class Texts:
    """``labels[codes]`` is the text of each row, so work is done once for each label. An empty label is missing."""

    codes: Codes
    labels: Sequence[str]

    def each(self, function: Callable[[str], Any], dtype: type = float) -> Floats:
        return np.array([function(label) for label in self.labels], dtype=dtype)[self.codes]

    @cached_property
    def keys(self) -> "Texts":
        """The texts as levels are matched."""
        keys = map(level_key, self.labels)
        return Texts(self.codes, ["" if key == MISSING else key for key in keys])

    @cached_property
    def missing(self) -> Mask:
        return self.each(lambda label: not label, bool)


@dataclass(frozen=True)
class Value:
    """All but texts are floats with NaN for missing: a date counts days from 1970, and a condition is 1 or 0.

    ``failed`` marks those of the missing rows on which something could not be computed.
    """

    data: Any
    failed: Mask

    @property
    def missing(self) -> Mask:
        return self.data.missing if isinstance(self.data, Texts) else np.isnan(self.data)


def given(data: Floats | Texts) -> Value:
    """A value that was not computed, and so has not failed."""
    count = len(data.codes if isinstance(data, Texts) else data)
    return Value(data, np.zeros(count, dtype=bool))


def any_of(masks: Sequence[Mask]) -> Mask:
    result = masks[0].copy()
    for mask in masks[1:]:
        result |= mask
    return result


def derived(data: Floats | Texts, arguments: Sequence[Value]) -> Value:
    """The result of a step that cannot fail itself. Where it is missing, it inherits its arguments' failures."""
    missing = given(data).missing
    return Value(data, missing & any_of([argument.failed for argument in arguments]))


def computed(numbers: Floats, arguments: Sequence[Value]) -> Value:
    """The result of a step that needs all its arguments, and has failed where it is not finite despite them."""
    absent = any_of([argument.missing for argument in arguments])
    undefined = ~np.isfinite(numbers)
    failed = any_of([undefined & ~absent, *(argument.failed for argument in arguments)])
    return Value(np.where(absent | undefined, np.nan, numbers), failed)


def picked(choices: Sequence[Floats | Texts], chosen: Codes) -> Floats | Texts:
    """On each row, the value of the choice whose number is in ``chosen``."""
    result = np.zeros(len(chosen), dtype=np.intp if isinstance(choices[0], Texts) else float)
    labels: list[str] = []
    for index, choice in enumerate(choices):
        rows = chosen == index
        if isinstance(choice, Texts):
            result[rows] = choice.codes[rows] + len(labels)
            labels.extend(choice.labels)
        else:
            result[rows] = choice[rows]
    return Texts(result, labels) if isinstance(choices[0], Texts) else result


def as_days(dates: Floats) -> Floats:
    """NumPy's dates as days from 1970."""
    return np.where(np.isnat(dates), np.nan, dates.astype("datetime64[D]").astype(np.int64))


def as_dates(days: Floats) -> Floats:
    missing = np.isnan(days)
    dates = np.where(missing, 0, days).astype(np.int64).astype("datetime64[D]")
    dates[missing] = np.datetime64("NaT", "D")
    return dates


def as_series(value: Value, kind: Kind) -> pd.Series:
    if kind == "text":
        labels = pd.array([label or None for label in value.data.labels], dtype="str")
        return pd.Series(labels.take(value.data.codes))
    if kind == "date":
        return pd.Series(as_dates(value.data).astype("datetime64[s]"))
    if kind == "condition":
        return pd.Series(pd.arrays.BooleanArray(value.data == 1, value.missing))
    return pd.Series(value.data + 0.0)  # adding zero turns -0.0 into 0.0
