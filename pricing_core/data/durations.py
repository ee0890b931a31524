"""Exposure that is held as a length of time, as subtracting two columns of dates leaves it."""

import datetime

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats

#: As pandas, Python and R write a length of time to a text file.
_WRITTEN = r"-?\d+(?:\.\d+)? days?(?:,? \+?\d{1,2}:\d\d:\d\d(?:\.\d+)?)?|\d{1,2}:\d\d:\d\d(?:\.\d+)?"


def days_in(series: pd.Series) -> Floats | None:
    """Each length of time in days, or None if the column holds something else.

    >>> days_in(pd.Series(["365 days", "1 day, 12:00:00", None])).tolist(), days_in(pd.Series(["365"]))
    ([365.0, 1.5, nan], None)
    """
    if series.dtype.kind == "m":
        return np.asarray(series.astype("timedelta64[us]").to_numpy() / np.timedelta64(1, "D"))
    if series.dtype.kind != "O":
        return None
    codes, distinct = pd.factorize(series)
    if not len(distinct) or not isinstance(distinct[0], str | datetime.timedelta):
        return None
    texts = pd.Series(distinct).astype("str").str.strip()
    if not texts.str.fullmatch(_WRITTEN).all() or not texts.str.contains("day").any():
        return None
    whole_days = texts.str.extract(r"^(\S+) day", expand=False).astype(float).fillna(0)
    clock = pd.to_timedelta(texts.str.extract(r"(\d+:.*)$", expand=False).fillna("0:00:00"))
    return np.append(whole_days + clock / pd.Timedelta(days=1), np.nan)[codes]
