"""Dates in SAS, SPSS and Stata files, which are numbers that only a column's display format marks as dates."""

import re
from typing import Literal

import numpy as np

from pricing_core.arrays import Floats

Program = Literal["SAS", "SPSS", "Stata"]

_DAY = 86_400_000
_ORIGINS = {"SAS": "1960-01-01", "SPSS": "1582-10-14", "Stata": "1960-01-01"}
_FIRST_DAY = np.datetime64("1582-10-14", "ms")
_LAST_DAY = np.datetime64("9999-12-31", "ms")
#: SAS leaves out the leap days of the years 4000 and 8000, which these day numbers follow.
_LOST_LEAP_DAYS = (745_154, 2_206_123)

#: The formats of dates, each with the milliseconds in its unit. The first that matches counts.
_FORMATS: dict[Program, dict[str, int]] = {
    "SAS": {
        r"DATETIME|DATEAMPM|MDYAMPM|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM[A-Z]*|[A-Z]{3}DFDT"
        r"|(?:[BE]|IS|ND)8601(?:D[NTXZ]|LX)": 1000,
        r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPSZ]?|YYMON|MONNAME"
        r"|MONTH|MONYY|QTRR?|YEAR|WEEKDAY|(?:WEEK|WORD)DAT[EX]|(?:YY)?WEEK[UVW]|J?NENGO|MINGUO|HDATE|HEBDATE"
        r"|(?:NL|J)DATE[A-Z]*|[A-Z]{3}DF(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)|(?:[BE]|IS|ND)8601DA": _DAY,
    },
    "SPSS": {r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS": 1000},
    "Stata": {r"%-?T?D.*": _DAY, r"%-?TC.*": 1},
}
_STATA_MONTHS = {"m": 1, "q": 3, "h": 6}
_DATE_WORDS = {
    *("date", "dat", "dt", "datum", "fecha", "dob", "start", "end", "begin", "inception", "expiry", "effective"),
    *("startdate", "enddate", "stop", "debut", "fin", "beginn", "ende"),
}
_AMOUNT_WORDS = re.compile(r"amount|value|cost|premium|paid|reserve|balance|sum|mile|km|price|salary|loss$|count|days")
#: Counted from 1960, these are the years 1970 to 2044. Later ones are more likely Excel's day numbers.
_USUAL_DAYS = (3653, 31_046)


def formatted_dates(values: Floats, display_format: str, program: Program) -> np.ndarray | None:
    """The dates that the numbers stand for, or None if the format is not one of dates.

    >>> formatted_dates(np.array([23192.0]), "NLDATE20.", "SAS").astype("datetime64[D]").astype(str).tolist()
    ['2023-07-01']
    """
    if program == "Stata":
        if period := re.match(r"%-?t([wmqh])", display_format):
            return _period_starts(values, period[1])
        if re.match(r"%-?tC", display_format):  # this clock counts leap seconds, of which there are under 30
            values = np.round(values / 60_000) * 60_000
    name = display_format.upper().strip().rstrip("0123456789.")
    for pattern, unit in _FORMATS[program].items():
        if re.fullmatch(pattern, name):
            return _dates(values * unit, program)
    return None


def bare_dates(values: Floats, program: Program, *, name: str | None = None) -> np.ndarray | None:
    """The dates of a column that has no date format, if its numbers can be the program's own count of time.

    With a ``name``, that must also say that the column holds dates.
    """
    known = values[~np.isnan(values)]
    if not len(known) or (name is not None and not _names_a_date(name)):
        return None
    middle = float(np.quantile(known, 0.25))  # most end dates may be open ends
    if program == "SPSS":
        return _dates(values * 1000, program) if 1e10 < middle < 1.6e10 else None
    if program == "SAS" and _USUAL_DAYS[0] * 86_400 <= middle <= _USUAL_DAYS[1] * 86_400:
        return _dates(values * 1000, program)
    is_usual = _USUAL_DAYS[0] <= middle <= _USUAL_DAYS[1] or (name is None and middle < _USUAL_DAYS[0])
    is_open_end = 2_936_547 <= middle <= 2_936_549
    return _dates(values * _DAY, program) if (is_usual or is_open_end) and (known % 1 == 0).all() else None


def _names_a_date(name: str) -> bool:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    if words and words[-1] in ("date", "dt", "datum"):
        return True
    return bool(_DATE_WORDS.intersection(words)) and not _AMOUNT_WORDS.search(name.lower())


def _dates(milliseconds: Floats, program: Program) -> np.ndarray | None:
    if (np.abs(milliseconds) > 3.2e6 * _DAY).any():
        return None
    if program == "SAS":
        milliseconds = milliseconds + _DAY * np.searchsorted(_LOST_LEAP_DAYS, milliseconds / _DAY, side="right")
    dates = np.datetime64(_ORIGINS[program], "ms") + np.rint(milliseconds).astype("timedelta64[ms]")
    # Other programs that write SAS files do count the lost days, so their "no end" would pass the year 9999.
    return np.clip(dates, _FIRST_DAY, _LAST_DAY)


def _period_starts(values: Floats, period: str) -> np.ndarray | None:
    """Stata counts weeks, months, quarters and half-years from 1960. Its every year has 52 weeks."""
    if (np.abs(values) > 16_000 * (26 if period == "w" else 6 // _STATA_MONTHS[period])).any():
        return None
    if period == "w":
        years, weeks = np.divmod(values, 52)
        months, days = 12 * years, 7 * weeks
    else:
        months, days = values * _STATA_MONTHS[period], values * 0
    starts = np.datetime64("1960-01") + months.astype("timedelta64[M]")
    return starts.astype("datetime64[ms]") + days.astype("timedelta64[D]")
