"""Delimited text: its encoding, separator and header, and its cells as text."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from pricing_core.data.grid import TOP_LINES, find_header, name_columns
from pricing_core.errors import DataError
from pricing_core.notices import Notice

SEPARATORS = ("\t", ";", "|", ",")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_CHARACTERS = 1_000_000


@dataclass(frozen=True)
class Delimited:
    cells: pd.DataFrame
    encoding: str
    separator: str
    header_row: int
    notices: list[Notice]


def read_delimited(raw: bytes, encoding: str | None, separator: str | None, header_row: int | None) -> Delimited:
    text, encoding, notices = _decode(raw, encoding)
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    if separator is not None and (len(separator) != 1 or not separator.isascii() or separator in '"\n'):
        raise DataError(f"The separator must be one character, such as ';', but it is '{separator}'.")
    sample = text[:_SAMPLE_CHARACTERS]
    separator = separator or max(SEPARATORS, key=lambda mark: _regularity(_top(sample, mark)))

    top = _top(sample, separator)
    header = find_header([cells for _, cells in top], header_row)
    lines_used, names = top[header]
    pieces = text.split("\n", lines_used)
    body = pieces[lines_used] if len(pieces) > lines_used else ""
    cells = _parse_quickly(body, separator, len(names))
    if cells is None:
        cells = _parse_carefully(body, separator, names, lines_used)
    return Delimited(name_columns(names, cells), encoding, separator, header + 1, notices)


def _decode(raw: bytes, encoding: str | None) -> tuple[str, str, list[Notice]]:
    notices = []
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None:
        start = raw[:2000]
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
        else:
            try:
                raw.decode(encoding := "utf-8")
            except UnicodeDecodeError:
                encoding = "cp1252"
                treatment = "Read as Windows Western (cp1252). If accents look wrong, set the encoding option."
                notices.append(Notice(code="code_page", problem="The file is not UTF-8", treatment=treatment))
    try:
        text = raw.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    except LookupError:
        raise DataError(f"'{encoding}' is not an encoding. Try utf-8, utf-16, cp1252 or cp1250.") from None
    except UnicodeError:
        raise DataError(f"The file is not text in {encoding}. Set the encoding option, or save as UTF-8.") from None
    if "\x00" in text:
        raise DataError("The file holds binary data, not a table. Save it as CSV, Excel or Parquet.")
    return text, encoding, notices


def _top(sample: str, separator: str) -> list[tuple[int, list[str]]]:
    """The first records, each with the number of lines read up to its end."""
    reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    try:
        return [(reader.line_num, cells) for cells in islice(reader, TOP_LINES)]
    except csv.Error:
        raise DataError(f"A quotation mark before line {reader.line_num} is never closed.") from None


def _regularity(top: list[tuple[int, list[str]]]) -> tuple[int, int]:
    """How many lines have the commonest number of cells above one, and that number."""
    widths = Counter(len(cells) for _, cells in top if len(cells) > 1)
    return max(((lines, width) for width, lines in widths.items()), default=(0, 0))


def _parse_quickly(body: str, separator: str, width: int) -> pd.DataFrame | None:
    """The cells of a regular file, or None for one that needs a closer look."""
    quotes = body.count('"')
    if quotes % 2 or (quotes and f'{separator} "' in body):
        return None
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            io.BytesIO(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quotes > 0),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), null_values=[""], strings_can_be_null=True
            ),
        )
    except pa.ArrowInvalid:
        return None
    return table.to_pandas()


def _parse_carefully(body: str, separator: str, names: list[str], lines_above: int) -> pd.DataFrame:
    width = len(names)
    named = max(index for index, name in enumerate(names) if name.strip()) + 1 if any(names) else width
    reader = csv.reader(io.StringIO(body), delimiter=separator, skipinitialspace=True, strict=True)
    records, line = [], lines_above + 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                if len(cells) < named or any(cell.strip() for cell in cells[width:]):
                    raise DataError(
                        f"Line {line} has {len(cells)} cells, but the header has {named}. Look there for a stray "
                        "or missing separator, or a note that is not part of the table."
                    )
                records.append([cell or None for cell in cells[:width]] + [None] * (width - len(cells)))
            line = lines_above + reader.line_num + 1
    except csv.Error:
        raise DataError(f"A quotation mark on line {line} is out of place or never closed.") from None
    return pd.DataFrame(records, columns=range(width), dtype="str")
