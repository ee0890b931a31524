"""Finding the table in a grid of cells: its header below any titles, and the names of its columns."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.data.levels import level_key
from pricing_core.data.number_text import NO_NUMBER
from pricing_core.errors import DataError
from pricing_core.messages import Row
from pricing_core.wording import quoted

#: Titles are looked for in this many lines at the top.
TOP_LINES = 200
#: The apostrophe that keeps a spreadsheet from running text as a formula. Text that starts so itself gets one more.
FORMULA_GUARD = r"^'('*(?:\s*[=+\-@]|[\t\r]))"
#: The code of the error for a file that is empty, or has only a header.
NO_ROWS = "no_rows"

#: In a life table these are two columns: survivors, and years lived.
_LIFE_TABLE_PAIR = ("lx", "Lx")
_MOST_WIDE_TITLES = 5
_FIGURE = re.compile(r"[-+(]?\W?\d[\d.,/: -]*\W?")
_NOTE = re.compile(
    r"[#*`]|-{3}|.*[^\W\d]:(?: |$)|\(?\d+ (?:rows?|records?)\b|(?:.*?[^\W\d]{2}\S* +){2}\S|end of ", re.IGNORECASE
)


def is_figure(cell: str) -> bool:
    """A number or a date, at a glance."""
    return _FIGURE.fullmatch(cell.strip()) is not None


def is_note(cell: str) -> bool:
    """Whether a cell alone on its row reads as a remark, and not as the start of a row.

    >>> [is_note(cell) for cell in ("Source: claims system", "(60 rows affected)", "P 1234", "New York")]
    [True, True, False, False]
    """
    return _NOTE.match(cell.strip()[:200]) is not None


def find_header(top: Sequence[Sequence[str]], header_row: int | None) -> int:
    """The index of the first line that is about as full as the table's rows are."""
    if header_row is not None:
        if not 1 <= header_row <= len(top):
            raise DataError(f"The header row must be from 1 to {len(top)}, but it is {header_row}.")
        return header_row - 1
    filled = [sum(bool(cell.strip()) for cell in line) for line in top]
    if not any(filled):
        raise DataError("The file is empty.", code=NO_ROWS)
    widest = np.quantile([count for count in filled if count], 0.75, method="lower")
    widest = max(filled) if widest == 1 else widest  # a short table under several titles
    enough = max(0.7 * widest, min(widest, 2))
    header, *below = (index for index, count in enumerate(filled) if count >= enough)
    if header and _over_row_numbers(top[header - 1], top[header]):
        return header - 1
    # A wide title, such as a row of group names, is less full than the header, stands apart, or does not read as names.
    for index in below[:_MOST_WIDE_TITLES]:
        is_odd = len(set(top[header])) < len(top[header]) or any(map(is_figure, top[header]))
        outdone = (
            filled[index] > filled[header] or not filled[index - 1] or (filled[index] == filled[header] and is_odd)
        )
        if (
            outdone
            and top[index] != top[header]
            and _heads_figures(top[index], [top[row] for row in below if row > index])
        ):
            return index
    return header


def _over_row_numbers(line: Sequence[str], below: Sequence[str]) -> bool:
    """R and pandas give their column of row numbers no name, which leaves a narrow header far from full."""
    unnamed = [not cell.strip() for cell in line]
    return len(line) > 1 and unnamed == [True] + [False] * (len(below) - 1) and below[0].strip() in ("0", "1")


def _heads_figures(line: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Whether a line of words stands over columns of figures."""
    if any(is_figure(cell) or cell.strip().lower() in NO_NUMBER[1:] for cell in line):
        return False
    figures = Counter(column for row in rows for column, cell in enumerate(row[: len(line)]) if is_figure(cell))
    headed = sum(bool(line[column].strip()) and count > 0.8 * len(rows) for column, count in figures.items())
    return len(rows) > 1 and headed >= max(1, min(2, len(line) - 1))


def name_columns(header: Sequence[str], body: pd.DataFrame) -> pd.DataFrame:
    """Give the body its header, leaving out columns that have neither a name nor a value."""
    names = [" ".join(re.sub(FORMULA_GUARD, r"\1", name.replace("\ufeff", "").strip()).split()) for name in header]
    kept = [index for index, name in enumerate(names) if name or body.iloc[:, index].notna().any()]
    names = [names[index] or f"Column {index + 1}" for index in kept]
    keys = [name if name in _LIFE_TABLE_PAIR else level_key(name) for name in names]
    counts = Counter(keys)
    if repeated := [name for name, key in zip(names, keys, strict=True) if counts[key] > 1]:
        advice = "The first row must name the columns." if is_figure(repeated[0]) else "Give each column its own name."
        raise DataError(f"The header repeats {quoted(dict.fromkeys(repeated))}. {advice}")
    return body.iloc[:, kept].set_axis(names, axis="columns")


def drop_empty_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Leave out the rows that hold nothing but spaces."""
    rows = np.arange(len(table))
    for _, column in table.items():
        cells = column if len(rows) == len(table) else column.iloc[rows]
        empty = cells.isna() | cells.astype("str").str.isspace() if cells.dtype in ("str", object) else cells.isna()
        if not len(rows := rows[empty.to_numpy()]):
            return table
    return table.drop(index=table.index[rows]).reset_index(drop=True)


def refuse_repeated_header(table: pd.DataFrame) -> None:
    repeats = np.ones(len(table), dtype=bool)
    for name in table.columns:
        repeats &= (table[name] == name).to_numpy(dtype=bool, na_value=False)
        if not repeats.any():
            return
    raise DataError(
        "Row ",
        Row(int(repeats.argmax()) + 1),
        " repeats the header, as if two files were joined. Remove that row.",
        code="repeated_header",
    )
