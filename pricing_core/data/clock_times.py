"""The times of day and the zones that stand beside dates. Both are given as fractions of a day."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricing_core.arrays import Floats

SECONDS_IN_A_DAY = 86_400

_CLOCK = (
    r"(?:[t:\s]|^)(?P<hour>\d{1,2})(?::(?P<minute>\d{2})(?::(?P<second>\d{2}(?:[.,]\d+)?))?"
    r"|\.(?P<dotted>\d{2}\.\d{2})$)\s*(?:(?P<half>[ap])\.? ?m\b\.?)?"
    r"\s*(?P<zone>z|utc|gmt|bst|[cew]es?t|[ecmp][sd]t)?\s*(?:(?P<ahead>[+-]\d{2}):?(?P<ahead_minutes>\d{2})?)?"
)
_HOURS_AHEAD = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}


@dataclass(frozen=True, eq=False)
class ClockTimes:
    """``time`` is 0 for a date alone. ``ahead`` is how far the clock is ahead of UTC, or NaN if that is not said."""

    time: Floats
    ahead: Floats

    @classmethod
    def of(cls, series: pd.Series) -> Self:
        """Those of a column of timestamps, of dates as text, or of Excel's day numbers.

        >>> found = ClockTimes.of(pd.Series(["3/3/2021 6:00 PM", "2021-03-03T12:00+06:00", "44258.25", "03.03.21"]))
        >>> found.time.tolist(), found.ahead.tolist()
        ([0.75, 0.5, 0.25, 0.0], [nan, 0.25, nan, nan])
        """
        if pd.api.types.is_datetime64_any_dtype(series):
            return cls(*_of_timestamps(series))
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        time, ahead = _of_texts(pd.Series(distinct).astype("str").fillna("").str.strip().str.lower())
        return cls(time[codes], ahead[codes])


def _of_timestamps(series: pd.Series) -> tuple[Floats, Floats]:
    has_zone = isinstance(series.dtype, pd.DatetimeTZDtype)
    local = (series.dt.tz_localize(None) if has_zone else series).to_numpy(dtype="datetime64[s]")
    ahead = np.full(len(series), np.nan)
    if has_zone:
        ahead = (local - series.dt.tz_convert(None).to_numpy(dtype="datetime64[s]")) / np.timedelta64(1, "D")
    return np.nan_to_num((local - local.astype("datetime64[D]")) / np.timedelta64(1, "D")), ahead


def _of_texts(texts: pd.Series) -> tuple[Floats, Floats]:
    if not texts.str.contains(r":|\s\d+\.\d\d\.\d\d$|^\d{5}[.,]\d*[1-9]|^\d{14}$").any():
        return np.zeros(len(texts)), np.full(len(texts), np.nan)
    # SAS writes 03MAR21:12:00:00, in which the year could pass for the hour.
    texts = texts.str.replace(r"^(\d{1,2}[a-z]{3}\d{2,4}):", r"\1 ", regex=True)
    texts = texts.str.replace(r"^(\d{8})(\d\d)(\d\d)(\d\d)$", r"\1 \2:\3:\4", regex=True)
    is_date_alone = texts.str.fullmatch(r"[\d.]+")
    found = pc.extract_regex(pa.array(texts.mask(is_date_alone, ""), pa.string()), _CLOCK)
    parts = {field.name: pc.struct_field(found, field.name).to_pandas().fillna("") for field in found.type}

    def number(cells: pd.Series) -> Floats:
        plain = cells.str.replace(",", ".").str.removeprefix("+").replace("", "0")
        return np.asarray(plain.astype("float64[pyarrow]"), dtype=float)

    hours = number(parts["hour"])
    hours = np.where(parts["half"] == "", hours, hours % 12 + 12 * (parts["half"] == "p").to_numpy())
    minutes = number(parts["minute"]) + number(parts["dotted"].str[:2])
    seconds = np.floor(number(parts["second"])) + number(parts["dotted"].str[3:])
    time = (3600 * hours + 60 * minutes + seconds) / SECONDS_IN_A_DAY
    excel_days = number(texts.where(texts.str.fullmatch(r"\d{5}[.,]\d+"), ""))
    time += np.rint(excel_days % 1 * SECONDS_IN_A_DAY) / SECONDS_IN_A_DAY

    sign = np.where(parts["ahead"].str.startswith("-"), -1, 1)
    stated = number(parts["ahead"]) + sign * number(parts["ahead_minutes"]) / 60
    named = parts["zone"].map(_HOURS_AHEAD).to_numpy(dtype=float)
    return time, np.where(parts["ahead"] == "", named, stated) / 24
