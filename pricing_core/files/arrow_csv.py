"""The quick way through regular delimited text. It gives None for whatever needs a closer look."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from pricing_core.data.number_text import DecimalMark
from pricing_core.files.code_columns import are_figures
from pricing_core.files.plain_numbers import SHOWS_MARK, is_too_long

_WHOLE = re.compile(r"-?\d{1,9}")
_BLOCK = 1 << 18


def parse_cells(
    data: bytes,
    start: int,
    separator: str,
    width: int,
    numbers: Mapping[int, pa.DataType] | None = None,
    mark: DecimalMark | None = None,
) -> pd.DataFrame | None:
    """The cells from ``start`` on, as text but for the columns of ``numbers``."""
    quoted = data.find(b'"', start) >= 0
    if separator == " " or (
        quoted and (data.count(b'"', start) % 2 or data.find(f'{separator} "'.encode(), start) >= 0)
    ):
        return None
    types = {str(index): (numbers or {}).get(index, pa.large_string()) for index in range(width)}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data).slice(start)),
            pyarrow.csv.ReadOptions(column_names=list(types), block_size=1 << 22),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(
                column_types=types,
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
                decimal_point=mark or ".",
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Arrow lets two stray quotation marks swallow the rows between them.
    if quoted and table.num_rows != data.count(b"\n", start, len(data.rstrip(b"\n"))) + 1:
        return None
    cells = table.to_pandas()
    for index in numbers or ():
        values, gaps = cells[str(index)].to_numpy(), table.column(index).null_count
        if is_too_long(values, beside_gaps=gaps > 0) or (values.dtype == float and np.isnan(values).sum() > gaps):
            return None
    return cells


def parse_with_numbers(
    data: bytes, start: int, separator: str, names: Sequence[str], top: Sequence[Sequence[str]]
) -> tuple[pd.DataFrame, DecimalMark | None] | None:
    """Columns that start as bare numbers never become text, which saves time and memory. Also gives their mark."""
    width = len(names)
    if any(len(row) != width for row in top):
        return None
    whole, marked = list[int](), dict[int, DecimalMark]()
    for index, column in enumerate(zip(*top, strict=True)):
        if (filled := [cell for cell in column if cell]) and all(map(_WHOLE.fullmatch, filled)):
            whole.append(index)
        elif any(map(SHOWS_MARK.fullmatch, filled)) and are_figures(names[index], filled):
            for point in (".", ","):
                if all(_is_bare(cell, point) for cell in filled):
                    marked[index] = point
    mark = next(iter(marked.values()), None)
    if not (whole or marked) or len(set(marked.values())) > 1 or _may_hold_padded_code(data, start, separator):
        return None
    fractions = dict.fromkeys(marked, pa.float64())
    attempts = [dict.fromkeys(whole, pa.int64()) | fractions]
    if mark and whole:
        # Amounts often start with a long run of zeros, and have decimals only further down. So may codes.
        amounts = [index for index in whole if are_figures(names[index], [])]
        attempts.append(dict.fromkeys(amounts, pa.float64()) | fractions)
    for numbers in attempts:
        cells = parse_cells(data, start, separator, width, numbers, mark)
        if cells is not None:
            return cells, mark
    return None


def _is_bare(cell: str, mark: str) -> bool:
    return re.fullmatch(rf"-?\d+(?:\{mark}\d+)?(?:[eE][-+]?\d+)?", cell) is not None


def _may_hold_padded_code(data: bytes, start: int, separator: str) -> bool:
    """Whether any cell starts as 007 or 0x7 does, which Arrow would read as 7."""
    letters, between = np.frombuffer(data, np.uint8), ord(separator)

    def holds_one(first: int) -> bool:
        block = letters[first : first + _BLOCK + 2]
        before, after = block[:-2], block[2:]
        opens = (before <= ord('"')) | (before == between)  # Arrow trims spaces, tabs and quotation marks
        return bool((opens & (block[1:-1] == ord("0")) & (after >= ord("0")) & (after != between)).any())

    starts = range(start - 1, len(letters), _BLOCK)
    with ThreadPoolExecutor(2) as pool:
        return any(pool.map(lambda half: any(map(holds_one, half)), (starts[::2], starts[1::2])))
