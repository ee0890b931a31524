"""Triangles from files, pasted text and the library's samples.

A typed triangle may have no header, or spaces both in and between its numbers. The general reader cannot
know its shape, so such text is squared up here and then handed to it.
"""

import csv
import importlib.util
import io
import os
import re
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from pricing_core.data.number_text import DecimalMark
from pricing_core.errors import DataError, SpecError
from pricing_core.files.encodings import as_utf8
from pricing_core.files.reading import ReadOptions, TableFile, read_bytes, read_path
from pricing_core.files.typed import split_lines
from pricing_core.files.unpacking import kind_of, unpack
from pricing_core.notices import Notice
from pricing_core.reserving.ages import read_age
from pricing_core.reserving.amount_text import read_amounts
from pricing_core.reserving.building import to_triangle
from pricing_core.reserving.periods import read_periods
from pricing_core.reserving.triangle import Triangle
from pricing_core.wording import suggestion

#: The library's file for each sample, its title, and the column of amounts.
SAMPLES = {
    "genins": ("Taylor and Ashe (genins)", "values"),
    "raa": ("Reinsurance Association of America (raa)", "values"),
    "mw2008": ("Merz and Wüthrich 2008 (mw2008)", "values"),
    "mw2014": ("Merz and Wüthrich 2014 (mw2014)", "values"),
    "ukmotor": ("UK motor (ukmotor)", "values"),
    "abc": ("Workers' compensation (abc)", "values"),
    "mortgage": ("Mortgage guarantee (mortgage)", "values"),
    "ia_sample": ("With premiums (ia_sample)", "loss"),
    "quarterly": ("Valued quarterly (quarterly)", "paid"),
    "usaa": ("Incurred claims that fall (usaa)", "incurred"),
}

_NUMBER = re.compile(r"[-(]?\D{0,4}\d[\d.,'’\s]*\D{0,4}")


def sample_triangle(name: str = "genins") -> Triangle:
    """One of the chainladder library's samples."""
    if name not in SAMPLES:
        raise SpecError(f"There is no sample '{name}'. {suggestion(name, SAMPLES)}")
    # Its own loader would import the library, and turn zeros into gaps.
    package = importlib.util.find_spec("chainladder")
    if package is None or package.origin is None:
        raise SpecError("The samples come with the chainladder package, which is not installed.")
    table = read_path(Path(package.origin).parent / "utils" / "data" / f"{name}.csv", ReadOptions())
    return to_triangle(table.frame, value=SAMPLES[name][1], cumulative=True)


def read_triangle(
    path: str | os.PathLike[str], *, decimal: DecimalMark | None = None, sheet: str | None = None, **layout: Any
) -> Triangle:
    """Read a CSV, Excel or Parquet file as a triangle. `to_triangle` has the other options."""
    return triangle_from_path(path, ReadOptions(sheet=sheet, decimal=decimal), layout)


def triangle_from_path(path: str | os.PathLike[str], options: ReadOptions, layout: dict[str, Any]) -> Triangle:
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {error.strerror}.") from None
    table = triangle_table(raw, Path(path).name, options)
    triangle = to_triangle(table.frame, **layout)
    return replace(triangle, notices=(*table.notices, *triangle.notices))


def triangle_table(raw: bytes, name: str, options: ReadOptions) -> TableFile:
    """A file's table, ready for `to_triangle`."""
    return read_amounts(partial(_shaped_table, raw, name), options, trust_a_point=True)


def pasted_table(text: str, decimal: DecimalMark | None) -> TableFile:
    """As for a file. But people paste from reports, where a point marks thousands as often as decimals."""
    read = partial(_shaped_table, text.encode(errors="replace"), "the pasted text")
    return read_amounts(read, ReadOptions(decimal=decimal, encoding="utf-8"), trust_a_point=False)


def _shaped_table(raw: bytes, name: str, options: ReadOptions) -> TableFile:
    """The general reader's table, or the text read again if it has no header or is separated by spaces."""
    options = replace(options, short_rows=True)
    try:
        table = read_bytes(raw, name, options)
    except DataError:
        if (squared := _squared(raw, name, options)) is None:
            raise
        return squared
    header = [str(column) for column in table.frame.columns]
    if table.detected.separator is not None and (len(header) < 3 or _is_data(header)):
        return _squared(raw, name, options) or table
    return table


def _squared(raw: bytes, name: str, options: ReadOptions) -> TableFile | None:
    """The table after padding its rows and giving it a header, or None if it needs neither."""
    if options.header_row is not None:
        return None
    try:
        if kind_of(content := unpack(raw, options.member).raw) != "text":
            return None
        utf8, _, _ = as_utf8(content, options.encoding)
        rows, separator = split_lines(utf8.decode(errors="replace"), options.separator)
    except DataError:
        return None
    is_spaced = separator == " "
    rows = [row[: _width(row)] for row in rows if _width(row)]
    titles = next((index for index, row in enumerate(rows) if len(row) > 1), None)
    if titles is None or len(rows := rows[titles:]) < 2:
        return None
    width, notices = max(map(len, rows)), []
    is_headerless = _is_data(rows[0])
    shrinks_by_more = any(len(longer) > len(shorter) + 1 for longer, shorter in pairwise(rows))
    if is_spaced and (shrinks_by_more if is_headerless else len(rows[0]) < width - _are_ages(rows[0])):
        raise DataError(
            f"Cannot read '{name}'. Its rows do not have the lengths of a triangle's. If numbers such as 1 124 788 "
            "hold spaces, put a tab, a semicolon or two spaces between one number and the next."
        )
    if is_headerless:
        header, treatment = _header_for(rows, width)
        rows.insert(0, header)
        notices.append(Notice(code="no_header", problem="The table has no header", treatment=treatment))
    elif len(rows[0]) == width - 1 and _are_ages(rows[0]):
        rows[0].insert(0, "origin")
    elif len(rows[0]) < width or (not is_spaced and all(len(row) == width for row in rows)):
        return None
    padded = io.StringIO()
    separator = "\t" if is_spaced else separator
    csv.writer(padded, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    squared = replace(options, encoding="utf-8", separator=separator, header_row=1, member=None)
    table = read_bytes(padded.getvalue().encode(), name, squared)
    return replace(table, notices=(*table.notices, *notices))


def _header_for(rows: list[list[str]], width: int) -> tuple[list[str], str]:
    """The header that these rows lack, and how to tell the user of it."""
    firsts = [row[0].strip() for row in rows]
    if all(len(row) == 3 for row in rows) and len(set(firsts)) < len(firsts):
        return ["origin", "development", "amount"], "The columns are taken as origin, development and amount."
    ages = [str(age + 1) for age in range(width)]
    if _are_origins(firsts):
        return ["origin", *ages[:-1]], "The first column is taken as the origins, and the others as ages 1, 2, 3."
    return ages, "The columns are taken as ages 1, 2, 3."


def _width(row: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def _are_ages(cells: list[str]) -> bool:
    ages = [age for cell in cells if (age := read_age(cell.strip())) is not None]
    gaps = {later - earlier for earlier, later in pairwise(ages)}
    return len(ages) == len(cells) and ages[0] <= 24 and gaps <= {1, 2, 3, 6, 12, 24}


def _are_origins(cells: list[str]) -> bool:
    if not all(_NUMBER.fullmatch(cell) for cell in cells):
        return True
    periods = read_periods(cells)
    if all(cell.isdecimal() for cell in cells):
        steps = {int(b) - int(a) for a, b in pairwise(cells)}
        rising = {1} if periods is None else {1, 2, 3}  # years may skip one without business
        rising |= {-99} if all(len(cell) <= 2 for cell in cells) else set()  # from 99 to 00
        if steps and (steps <= rising or {-step for step in steps} <= rising):
            return True
    return periods is not None and (periods.span < 12 or not cells[0].isdecimal())


def _is_data(row: list[str]) -> bool:
    """Whether a first row holds amounts, where a header would hold ages or dates."""
    cells = [cell.strip() for cell in row[1:]]
    if not cells or not all(_NUMBER.fullmatch(cell) for cell in cells) or _are_ages(cells):
        return False
    is_labelled = bool(re.search(r"\d", row[0])) and not row[0].startswith("Column ")
    return is_labelled and not (read_periods(cells) and _are_origins(cells))
