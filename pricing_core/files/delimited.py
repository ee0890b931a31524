"""Delimited text: its separator and header, and its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import pandas as pd

from pricing_core.data.number_text import DecimalMark
from pricing_core.errors import DataError
from pricing_core.files import limits
from pricing_core.files.arrow_csv import parse_cells, parse_with_numbers
from pricing_core.files.encodings import as_utf8
from pricing_core.files.grid import TOP_LINES, find_header, is_figure, is_note, name_columns
from pricing_core.messages import Line
from pricing_core.notices import Notice, about_place
from pricing_core.wording import counted

SEPARATORS = ("\t", ";", "|", ",")

LARGE_BYTES = 4_000_000

_SAMPLE_BYTES = 1_000_000
_BATCH_ROWS = 50_000

#: Records, each with the number of lines read up to its end.
_Top = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Delimited:
    cells: pd.DataFrame
    encoding: str
    separator: str
    header_row: int
    notices: list[Notice]
    #: The decimal mark of the columns that are numbers already.
    decimal: DecimalMark | None = None


def read_delimited(
    raw: bytes,
    encoding: str | None,
    separator: str | None,
    header_row: int | None,
    *,
    short_rows: bool = False,
    numbers: bool = False,
) -> Delimited:
    """With ``numbers``, a large file's columns of bare numbers may come as numbers."""
    data, encoding, notices = as_utf8(raw, encoding)
    if declared := re.match(rb'"?sep=(.)"?[^\w\n]*\n', data, re.IGNORECASE):
        separator, data = separator or declared[1].decode(), data[declared.end() - 1 :]
    if separator is not None and (len(separator) != 1 or not separator.isascii() or separator in '"\n\r\0'):
        raise DataError(f"The separator must be one character, such as ';', but it is '{separator}'.")
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    separator = separator or _find_separator(sample)

    top = _top(sample, separator)
    header = find_header([cells for _, cells in top], header_row)
    lines_above, names = top[header]
    # Counting takes time, and a file with fewer bytes than the limit has fewer cells too, unless its rows are short.
    may_be_large = short_rows or len(data) > limits.MOST_CELLS
    limits.check_shape(data.count(b"\n") if may_be_large else 1, len(names))
    body = io.BytesIO(data)
    start = sum(map(len, islice(body, lines_above)))
    if numbers and len(data) > LARGE_BYTES:
        rows = [cells for _, cells in top[header + 1 :] if cells]
        if typed := parse_with_numbers(data, start, separator, names, rows):
            return Delimited(name_columns(names, typed[0]), encoding, separator, header + 1, notices, typed[1])
    cells = parse_cells(data, start, separator, len(names))
    if cells is None:
        records = _records(io.TextIOWrapper(body, "utf-8"), separator, names, lines_above, short_rows, notices)
        cells = _gathered(records, len(names))
    return Delimited(name_columns(names, cells), encoding, separator, header + 1, notices)


def _find_separator(sample: str) -> str:
    scores = {mark: _regularity(sample, mark) for mark in SEPARATORS}
    best = max(SEPARATORS, key=scores.__getitem__)
    below = [line for line in sample.split("\n", TOP_LINES)[:TOP_LINES] if line.strip()]
    if len(below) > 1 and best not in below[0] and all(re.fullmatch(r"-?[\d.]+(,\d+)?", line) for line in below[1:]):
        return ";" if best == "," and scores[best][0] else best  # one column, perhaps with decimal commas
    # Columns lined up with spaces, as in the Human Mortality Database, are the last resort: words have spaces too.
    rows = [line.split() for line in below[len(below) // 2 :]]
    lined_up = len({len(row) for row in rows}) == 1 and all(len(row) > 2 and any(map(is_figure, row)) for row in rows)
    if (
        lined_up
        and scores[best][0] < len(below)
        and any(len(line.split()) == len(rows[0]) for line in below[: len(below) // 2])
    ):
        return " "
    return best


def _regularity(sample: str, separator: str) -> tuple[int, int]:
    """The lines that are split, counting twice those of the commonest width; and that width."""
    try:
        widths = Counter(len(cells) for _, cells in _top(sample, separator) if len(cells) > 1)
    except DataError:
        return 0, 0
    return max(((widths.total() + lines, width) for width, lines in widths.items()), default=(0, 0))


def _top(sample: str, separator: str) -> _Top:
    reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in islice(reader, TOP_LINES)]
    except csv.Error:
        raise DataError(
            "A quotation mark before line ",
            Line(reader.line_num),
            " is never closed, or that line is far too long for a table.",
            code="stray_quote",
        ) from None


def _records(
    body: io.TextIOWrapper, separator: str, names: list[str], lines_above: int, short_rows: bool, notices: list[Notice]
) -> Iterator[list[str]]:
    """Rows as wide as the header. A short row is an error unless it is a note with no full row below it."""
    width = len(names)
    named = max((index + 1 for index, name in enumerate(names) if name.strip()), default=width)
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True, strict=True)
    line, notes = lines_above + 1, list[tuple[int, list[str]]]()
    try:
        for cells in reader:
            if len(cells) > width and "".join(cells[width:]).strip():
                raise _ragged(line, cells, named)
            if "".join(cells).strip():
                if len(cells) < named and len(cells) <= max(1, named // 3) and is_note(cells[0]) and not short_rows:
                    notes.append((line, cells))
                elif notes or (len(cells) < named and not short_rows):
                    raise _ragged(*(notes[0] if notes else (line, cells)), named)
                else:
                    if lines_above + reader.line_num > line and width > 1:
                        notices += _swallowed_rows(line, cells, separator)[: len(notices) < 5]
                    yield cells[:width] + [""] * (width - len(cells))
            line = lines_above + reader.line_num + 1
    except csv.Error:
        raise DataError(
            "A quotation mark on line ", Line(line), " is out of place or never closed.", code="stray_quote"
        ) from None
    if notes:
        line, cells = notes[0]
        message = ("Line ", Line(line), f" is a note below the table: '{separator.join(cells)[:60]}'")
        notices.append(about_place("notes", *message, treatment=f"{counted(len(notes), 'line')} left out."))


def _ragged(line: int, cells: list[str], width: int) -> DataError:
    short = " If rows are meant to stop early, allow short rows (--short-rows)." if len(cells) < width else ""
    return DataError(
        "Line ",
        Line(line),
        f" has {counted(len(cells), 'cell')}, but the header has {width}. Look there for a stray "
        f"or missing separator, or a note that is not part of the table.{short}",
        code="ragged_row",
    )


def _swallowed_rows(line: int, cells: list[str], separator: str) -> list[Notice]:
    if not any("\n" in cell and cell.count(separator) >= len(cells) - 1 for cell in cells):
        return []
    message = ("A quoted cell that starts on line ", Line(line), " runs over lines that look like rows")
    treatment = "It is read as one cell. If they are rows, remove the stray quotation marks."
    return [about_place("long_cell", *message, treatment=treatment)]


def _gathered(records: Iterator[list[str]], width: int) -> pd.DataFrame:
    """In batches, since a cell takes ten times the memory while it is a Python string."""
    batches = [pd.DataFrame(columns=range(width), dtype="str")]
    while batch := list(islice(records, _BATCH_ROWS)):
        batches.append(pd.DataFrame(batch, dtype="str").replace("", None))
    return pd.concat(batches, ignore_index=True)
