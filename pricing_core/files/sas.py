"""SAS data sets and transport files, read by pandas."""

import io
import re
import struct
import warnings
from typing import Any

import numpy as np
import pandas as pd
from pandas.io.sas.sas7bdat import SAS7BDATReader
from pandas.io.sas.sas_constants import sas_date_formats, sas_datetime_formats

from pricing_core.errors import DataError
from pricing_core.files.column_types import whole_if_possible
from pricing_core.files.encodings import as_utf8, decoded
from pricing_core.files.grid import NO_ROWS
from pricing_core.files.limits import check_shape, check_unpacked
from pricing_core.notices import Notice

_CARD = 80
_HEADER = b"HEADER RECORD*******"
_VERSION_5 = {b"LIBV8   ": b"LIBRARY ", b"MEMBV8  ": b"MEMBER  ", b"DSCPTV8 ": b"DSCRPTR ", b"NAMSTV8 ": b"NAMESTR "}
_DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, AssertionError, AttributeError, struct.error, Warning)
#: SAS leaves out the leap days of the years 4000 and 8000, which these day numbers follow.
_LOST_LEAP_DAYS = (745_154, 2_206_123)
_LAST_DAY = 2_936_549


def read_sas(raw: bytes, encoding: str | None, *, transport: bool) -> tuple[pd.DataFrame, str, list[Notice]]:
    """The table, with SAS dates as dates, and the encoding of its text."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # how pandas reports a file that is cut short
            frame, formats, declared = _transport(raw) if transport else _data_set(raw)
    except DataError:
        raise
    except _DAMAGE as error:
        raise DataError(f"The SAS file is damaged or cut short ({error}).") from None
    if frame.columns.has_duplicates:
        raise DataError("The SAS file is damaged: it repeats a column's name.")
    # Text arrives as Latin-1, which keeps every byte, so that one encoding can be chosen for all of it.
    texts = {name: pd.factorize(frame[name].fillna("")) for name in frame if frame[name].dtype.kind != "f"}
    encoding, notices = encoding or declared, list[Notice]()
    if encoding is None:
        words = [*frame.columns, *(word for _, distinct in texts.values() for word in distinct.tolist())]
        _, encoding, notices = as_utf8("\n".join(words).encode("latin-1").replace(b"\0", b""), None)
    columns = []
    for name, format_ in zip(frame.columns, formats, strict=True):
        if name in texts:
            codes, distinct = texts[name]
            words = [_recoded(word, encoding) for word in distinct.tolist()]
            columns.append(pd.Series(pd.array([word or None for word in words], dtype="str").take(codes)))
        else:
            columns.append(pd.Series(_numbers(frame[name].to_numpy(), format_)))
    names = [_recoded(name, encoding) for name in frame.columns]
    return pd.concat(columns, axis="columns").set_axis(names, axis="columns"), encoding, notices


def _recoded(word: str, encoding: str) -> str:
    raw = word.encode("latin-1")
    if encoding.lower() in ("utf-8", "utf8"):  # SAS cuts text at a number of bytes, even within a letter
        raw = re.sub(rb"(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf])$", b"", raw) if raw[-1:] > b"\x7f" else raw
    return decoded(raw, encoding).strip()


def _numbers(values: np.ndarray, format_: str) -> np.ndarray:
    name = format_.upper().rstrip("0123456789.")
    unit = 1 if name in sas_date_formats else 86_400 if name in sas_datetime_formats else None
    if unit is None or (np.abs(values) > 3e6 * unit).any():
        return whole_if_possible(values)
    days = values / unit
    # Other programs that write these files do count those days, so their "no end" would pass the year 9999.
    days = np.minimum(days + np.searchsorted(_LOST_LEAP_DAYS, days, side="right"), _LAST_DAY)
    return np.datetime64("1960-01-01", "ms") + np.rint(days * 86_400_000).astype("timedelta64[ms]")


def _data_set(raw: bytes) -> tuple[pd.DataFrame, list[str], str | None]:
    with SAS7BDATReader(io.BytesIO(raw), convert_dates=False, encoding="latin-1") as reader:
        check_shape(reader.row_count, reader.column_count)
        check_unpacked(reader.row_count * reader.row_length)
        if not reader.compression and reader.row_count * reader.row_length > len(raw):
            raise ValueError("it has fewer rows than it says")
        frame = reader.read()
    if frame.empty:
        raise DataError("The file has a header but no rows.", code=NO_ROWS)
    # SAS on Windows often says Latin-1 for its Western code page, which only adds letters such as the euro.
    declared = {"latin1": "cp1252"}.get(reader.inferred_encoding, reader.inferred_encoding)
    return frame, list(reader.column_formats), None if declared.startswith("unknown") else declared


def _transport(raw: bytes) -> tuple[pd.DataFrame, list[str], None]:
    if len(re.findall(re.escape(_HEADER) + b"MEMB", raw)) > 1:
        raise DataError("The SAS transport file holds several data sets. Export the one that is needed by itself.")
    raw, long_names = _as_version_5(raw)
    reader: Any = pd.read_sas(io.BytesIO(raw), format="xport", encoding="latin-1", iterator=True)
    with reader:
        # pandas takes blank text in the last rows for padding, and loses those rows.
        start, length = reader.record_start, reader.record_length
        filled = max(len(raw) - _CARD + len(raw[-_CARD:].rstrip(b" ")) - start, 0)
        reader.nobs = -(-filled // length)
        if reader.nobs * length > len(raw) - start:
            raise ValueError("its last row is not whole")
        check_shape(reader.nobs, len(reader.fields))
        if not reader.nobs:
            raise DataError("The file has a header but no rows.", code=NO_ROWS)
        reader.columns = long_names or reader.columns
        frame = reader.read()
    for name in frame.columns[frame.dtypes == "float64"]:
        frame[name] = frame[name].mask(frame[name].abs() < 1e-78, 0.0)  # pandas reads zero as 5.4e-79
    return frame, [field["nform"].decode("latin-1").strip("\0 ") for field in reader.fields], None


def _as_version_5(raw: bytes) -> tuple[bytes, list[str]]:
    """Version 8, which pandas does not know, differs only in its headings, long names and long labels."""
    if not raw.startswith(_HEADER + b"LIBV8"):
        return raw, []
    head = raw[: 8 * _CARD]
    for new, old in _VERSION_5.items():
        head = head.replace(_HEADER + new, _HEADER + old)
    count, size = int(head[7 * _CARD + 48 : 7 * _CARD + 58]), int(head[3 * _CARD + 75 : 3 * _CARD + 78])
    check_shape(0, count)
    fields = raw[len(head) : len(head) + -(-count * size // _CARD) * _CARD]
    names = [
        (fields[at + 88 : at + 120].strip(b"\0 ") or fields[at + 8 : at + 16].strip()).decode("latin-1")
        for at in range(0, count * size, size)
    ]
    rows = raw.index(_HEADER + b"OBSV8") + _CARD
    return head + fields + _HEADER + b"OBS     HEADER RECORD!!!!!!!" + b"0" * 30 + b"  " + raw[rows:], names
