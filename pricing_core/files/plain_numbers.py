"""The quick way through a column that holds nothing but bare numbers or bare words, as most columns do."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from pricing_core.data.number_text import DecimalMark

SAMPLE_ROWS = 200
#: A number such as 1.234 may be in thousands, and so does not show the decimal mark.
SHOWS_MARK = re.compile(r"(?!-?[1-9]\d{0,2}[.,]\d{3}$).*[.,].*")

_RUNS = 10
_DIGITS = b"0123456789-"


def plain_numbers(series: pd.Series) -> tuple[NDArray[np.number], DecimalMark | None] | None:
    """The values and the decimal mark that they show, or None if any cell needs a closer look."""
    column = pa.chunked_array(series).cast(pa.large_string())
    marks, chunks = set[DecimalMark](), []
    for chunk in column.chunks:
        if chunk.null_count == len(chunk):
            chunks.append(np.full(len(chunk), np.nan))
            continue
        _, offset_buffer, text_buffer = chunk.buffers()
        offsets = np.frombuffer(offset_buffer, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
        text = text_buffer[: offsets[-1]].to_pybytes()
        others = text.translate(None, _DIGITS)
        if not text or others.translate(None, b".,eE+") or _has_padded_code(text, offsets):
            return None
        marks |= {mark for mark in (".", ",") if mark.encode() in others}
        if "," in marks:
            buffers = [chunk.buffers()[0], offset_buffer, pa.py_buffer(text.replace(b",", b"."))]
            chunk = pa.Array.from_buffers(chunk.type, len(chunk), buffers, offset=chunk.offset)
        try:
            chunks.append(chunk.cast(pa.float64() if others else pa.int64()).to_numpy(zero_copy_only=False))
        except pa.ArrowInvalid:
            return None
    if column.null_count == len(column) or len(marks) > 1:
        return None
    values = np.concatenate(chunks)
    if is_too_long(values, beside_gaps=column.null_count > 0 and not marks):
        return None
    if marks and not any(map(SHOWS_MARK.fullmatch, sample_of(series))):
        return None
    return values, next(iter(marks), None)


def is_too_long(values: NDArray[np.number], *, beside_gaps: bool) -> bool:
    """Long numbers may be codes."""
    return bool(max(np.nanmax(values), -float(np.nanmin(values))) >= (1e9 if beside_gaps else 1e15))


def sample_of(series: pd.Series) -> list[str]:
    """The filled cells of a few runs of rows. Picking single rows would make Arrow copy the whole column."""
    column, length = pa.chunked_array(series), SAMPLE_ROWS // _RUNS
    starts = range(0, len(column), max(length, len(column) // _RUNS))
    return [cell for start in starts for cell in column.slice(start, length).to_pylist() if cell]


def _has_padded_code(text: bytes, offsets: NDArray[np.int64]) -> bool:
    """Whether some cell starts with a zero and goes on with a digit."""
    letters = np.frombuffer(text, np.uint8)
    if not (zero := letters.take(offsets[:-1], mode="clip") == ord("0")).any():
        return False
    zero &= np.diff(offsets) > 1
    return bool(zero.any() and (zero & (letters.take(offsets[:-1] + 1, mode="clip") - ord("0") < 10)).any())


def plain_words(series: pd.Series) -> bool:
    """Whether its cells are letters and digits alone, so that there is nothing to trim or unwrap."""
    for chunk in pa.chunked_array(series).cast(pa.large_string()).chunks:
        _, offset_buffer, text_buffer = chunk.buffers()
        offsets = np.frombuffer(offset_buffer, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
        if np.count_nonzero(offsets[1:] == offsets[:-1]) != chunk.null_count:
            return False
        if text_buffer is None or not text_buffer[offsets[0] : offsets[-1]].to_pybytes().isalnum():
            return False
    return True
