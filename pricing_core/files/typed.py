"""Text that is typed or pasted on a page, read by the same rules as a file."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import pandas as pd

from pricing_core.data.levels import column_key
from pricing_core.data.number_text import DecimalMark, NumberTexts
from pricing_core.errors import DataError
from pricing_core.files.column_types import give_types
from pricing_core.files.grid import NO_ROWS, is_figure
from pricing_core.files.reading import ReadOptions, TableFile, read_content
from pricing_core.wording import quoted

_WIDE_GAP = re.compile(r" {2,}")


def read_typed(text: str, options: ReadOptions | None = None, *, columns: Sequence[str] | None = None) -> TableFile:
    """Read a table whose cells are separated by tabs, semicolons, bars, commas or spaces.

    Parameters
    ----------
    options
        As for a file. The encoding is ignored.
    columns
        The names to use if the text has no header, which it shows by a figure in its first line.

    Examples
    --------
    >>> read_typed("North East  458,50\\nSouth  1 200", columns=["zone", "premium"]).frame["premium"].tolist()
    [458.5, 1200.0]
    """
    options = replace(options or ReadOptions(), encoding="utf-8")
    rows, separator = split_lines(text, options.separator, one_column=columns is not None and len(columns) == 1)
    if not rows:
        raise DataError("Nothing has been typed.", code=NO_ROWS)
    if columns is not None and any(map(is_figure, rows[0])):
        width = max(map(len, rows))
        rows.insert(0, list(columns[:width]))
        options = replace(options, header_row=1)
    # Semicolons are kept, since they tell the reader that a point may mark thousands.
    separator = ";" if separator == ";" else "\t"
    written = io.StringIO()
    csv.writer(written, delimiter=separator, lineterminator="\n").writerows(rows)
    return read_content(written.getvalue().encode(errors="replace"), replace(options, separator=separator))


def read_cells(cells: pd.DataFrame, options: ReadOptions | None = None) -> TableFile:
    """Read a grid of text cells, such as an editable table's, under its own column names.

    Empty rows are left out. Lines of a CSV file that were pasted into one column are spread over the columns.

    Examples
    --------
    >>> read_cells(pd.DataFrame({"cover": ["£9,845", "£12,000.50"]})).frame["cover"].tolist()
    [9845.0, 12000.5]
    """
    names = [str(name) for name in cells.columns]
    rows = [["" if pd.isna(cell) else str(cell) for cell in row] for row in cells.to_numpy(dtype=object)]
    rows = _spread(rows, len(names))
    if rows and not any(map(is_figure, rows[0])) and _is_header(rows[0], names):
        del rows[0]
    written = io.StringIO()
    csv.writer(written, delimiter="\t", lineterminator="\n").writerows([names, *rows])
    options = replace(options or ReadOptions(), encoding="utf-8", separator="\t", header_row=1)
    return read_content(written.getvalue().encode(errors="replace"), options)


def read_numbers(texts: Sequence[str], *, decimal: DecimalMark | None = None) -> list[float]:
    """Read numbers that were typed together, so that one may show the decimal mark of the others.

    Raises
    ------
    DataError
        If a text is no number, or could be two.

    Examples
    --------
    >>> read_numbers(["1.250", "0,5", "12%"])
    [1250.0, 0.5, 0.12]
    """
    cells = pd.Series(list(texts), dtype="str").str.strip()
    numbers = NumberTexts(cells)
    if not numbers.numeric.all():
        raise DataError(f"'{cells[~numbers.numeric].iloc[0]}' is not a number.", code="not_a_number")
    if len(numbers.marks_shown) == 2:
        raise DataError("Some numbers have a decimal point and some a decimal comma. Use one.", code="mixed_marks")
    try:
        table, _, _ = give_types(cells.to_frame("typed"), decimal, point_is_usual=True, types={"typed": "number"})
    except DataError as error:
        unclear = cells[numbers.ambiguous].iloc[0]
        raise DataError(
            f"The mark in '{unclear}' may be for decimals or for thousands. Write thousands without a mark, and "
            "decimals with a point.",
            code=error.code,
        ) from None
    return [float(value) for value in table["typed"]]


def read_number(text: str, *, decimal: DecimalMark | None = None) -> float:
    """Read one typed number, as `read_numbers` does.

    >>> read_number("€ 1.200,50")
    1200.5
    """
    return read_numbers([text], decimal=decimal)[0]


def require_clear_decimal(table: TableFile) -> TableFile:
    """Refuse a table of amounts in which only habit says that 1.125 is a decimal. Money seldom has three of them."""
    for notice in table.notices:
        if notice.code == "point_assumed":
            raise DataError(
                *notice.message,
                ", and nothing shows whether that point is for decimals or thousands. Choose the decimal mark.",
                code="unclear_decimal_mark",
                column=notice.column,
            )
    return table


def split_lines(text: str, separator: str | None = None, *, one_column: bool = False) -> tuple[list[list[str]], str]:
    """The cells of each line from the first that is filled, and what separates them.

    >>> split_lines("2021 1,200 1,450\\n2022 1,300")
    ([['2021', '1,200', '1,450'], ['2022', '1,300']], ' ')
    """
    text = re.sub(r"\A(?:[ \t]*\n)+", "", re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))).rstrip("\n ")
    if declared := re.match(r"sep=(.)\n", text, re.IGNORECASE):
        separator = separator or declared[1]
        text = text[declared.end() :]
    lines = [line for line in text.split("\n") if line.strip()]
    if not lines:
        return [], separator or "\t"
    separator = separator or ("\t" if one_column else _separator_of(lines))
    if separator == " " and _most(lines, _WIDE_GAP.search) and _splits_at_wide_gaps(lines):
        return [_WIDE_GAP.split(line.strip()) for line in text.split("\n")], separator
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    try:
        return list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)), separator
    except (csv.Error, TypeError, ValueError):
        raise DataError(
            "The text cannot be split into cells. Look for a quotation mark that is out of place or never closed.",
            code="stray_quote",
        ) from None


def _separator_of(lines: list[str]) -> str:
    for mark in ("\t", ";", "|"):
        if _most(lines, re.compile(re.escape(mark)).search):
            return mark
    with_commas = [word for line in lines for word in line.split() if "," in word]
    has_spaces = _most(lines, re.compile(r"\S +\S").search)
    if not with_commas:
        return " " if has_spaces else "\t"
    words = pd.Series(with_commas, dtype="str")
    commas_are_in_numbers = NumberTexts(words).numeric.all() and not words.str.contains("^,|,$").any()
    if commas_are_in_numbers and has_spaces:
        return " "
    # Under a header of one name, a comma can only be part of a number.
    return "\t" if commas_are_in_numbers and "," not in lines[0] else ","


def _splits_at_wide_gaps(lines: list[str]) -> bool:
    """Lined-up columns may come within one space of each other. A single space is then a gap like the others."""
    single_widths = {len(line.split()) for line in lines}
    wide_widths = {len(_WIDE_GAP.split(line.strip())) for line in lines}
    return len(wide_widths) <= len(single_widths)


def _most(lines: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(line)) for line in lines) >= len(lines)


def _spread(rows: list[list[str]], width: int) -> list[list[str]]:
    """A grid splits pasted text only at tabs, so that each line of a CSV file lands in one cell."""
    spread = []
    for row in rows:
        filled = [cell for cell in row if cell.strip()]
        if len(filled) != 1 or width == 1:
            spread += [row] if filled else []
            continue
        lines, separator = split_lines(filled[0])
        cells_in_a_line = max(map(len, lines), default=0)
        is_one_number = len(lines) == 1 and bool(NumberTexts(pd.Series(filled)).numeric[0])
        is_one_name = separator == " " and cells_in_a_line != width
        if cells_in_a_line < 2 or is_one_number or is_one_name:
            spread.append(row)
        else:
            spread += [line + [""] * (width - len(line)) for line in lines]
    return spread


def _is_header(row: list[str], names: list[str]) -> bool:
    """Whether a pasted row is the header. In another order, its columns would land under the wrong names."""
    pasted = [column_key(cell) for cell in row if cell.strip()]
    own = [column_key(name) for name in names]
    if len(set(pasted) & set(own)) < min(2, len(own)):
        return False
    if any(key in own and own.index(key) != place for place, key in enumerate(pasted)):
        raise DataError(f"The pasted columns are {quoted(row)}. Put them in the table's order: {quoted(names)}.")
    return True
