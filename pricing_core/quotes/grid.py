"""Quotes as a grid of text to type or paste in, and that grid read back by the rules for a file."""

import re
from collections.abc import Sequence
from functools import partial

import pandas as pd

from pricing_core.data.levels import level_label
from pricing_core.data.number_text import DecimalMark, NumberTexts
from pricing_core.errors import DataError
from pricing_core.files.grid import is_figure
from pricing_core.files.reading import ReadOptions, TableFile
from pricing_core.files.typed import read_cells, read_typed, require_clear_decimal, split_lines
from pricing_core.quotes.table import names_amounts
from pricing_core.wording import counted, exact, quoted

COLUMNS = ("insurer", "premium", "excess")

_BLANK_ROWS = 5
_CELL_BREAK = re.compile("[,;|]")
_THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
#: No amount of money has so many decimals, so this is two cells of a CSV file.
_TWO_AMOUNTS = re.compile(r"\d+,\d{4,}")


def unambiguous_text(value: float, decimal: DecimalMark = ".") -> str:
    """A number as text whose decimal mark cannot be taken for a thousands mark.

    >>> unambiguous_text(9845.0), unambiguous_text(458.5, ","), unambiguous_text(9.845)
    ('9845', '458,5', '9.8450')
    """
    text = exact(value)
    if _THREE_DECIMALS.fullmatch(text):
        text += "0"
    return text.replace(".", decimal)


def grid_of(table: pd.DataFrame | None, decimal: DecimalMark = ".") -> pd.DataFrame:
    """Every cell as text, since a grid's own number cells read 458,50 as 45850."""
    if table is None:
        return pd.DataFrame(None, index=range(_BLANK_ROWS), columns=list(COLUMNS), dtype="str")
    cells = {}
    for name, column in table.items():
        written = partial(unambiguous_text, decimal=decimal) if column.dtype.kind == "f" else level_label
        cells[name] = column.map(written, na_action="ignore")
    return pd.DataFrame(cells, dtype="str").reset_index(drop=True)


def read_pasted(text: str, decimal: DecimalMark | None) -> TableFile:
    """A whole table as text. Without a header, it holds a premium and an excess, perhaps after the insurer."""
    separator = _separator_of(text)
    lines, _ = split_lines(text, separator)
    names = COLUMNS[1:] if max(map(len, lines), default=0) <= 2 else COLUMNS
    return _with_clear_amounts(read_typed(text, ReadOptions(separator=separator, decimal=decimal), columns=names))


def read_grid(edited: pd.DataFrame, shown: pd.DataFrame, decimal: DecimalMark | None) -> TableFile:
    """The grid as it was ``edited``, from how it was first ``shown``.

    A grid splits pasted text only at tabs, so each line of a CSV file lands in one cell, beside the cells of the row
    that was there before. Such lines replace their rows, and with a header they replace the whole table.
    """
    edited = edited.astype("str").fillna("")
    new_lines = _pasted_lines(edited, shown)
    if not new_lines:
        return _with_clear_amounts(read_cells(edited, ReadOptions(decimal=decimal)))
    text = "\n".join(new_lines.values())
    lines, _ = split_lines(text, _separator_of(text))
    if not any(map(is_figure, lines[0])):
        return read_pasted(text, decimal)
    rows = edited.to_numpy(dtype=object).tolist()
    for row, cells in zip(new_lines, lines, strict=True):
        rows[row] = _placed(cells, list(edited.columns))
    return _with_clear_amounts(read_cells(pd.DataFrame(rows, columns=edited.columns), ReadOptions(decimal=decimal)))


def _separator_of(text: str) -> str | None:
    """Quotes have two columns at least, so lines such as 458,9845 are not one amount each."""
    return "," if "," in text and not re.search(r"[\t;|]|\S +\S", text) else None


def _pasted_lines(edited: pd.DataFrame, shown: pd.DataFrame) -> dict[int, str]:
    """The lines of a CSV file by their rows. Alone, 458,50 is an amount, but among such lines it is one more."""
    for name, column in edited.items():
        before = set(shown[name].dropna())
        new = {row: cell for row, cell in enumerate(column) if cell not in before and _CELL_BREAK.search(cell)}
        if any(map(_is_line, new.values())):
            return new
    return {}


def _is_line(cell: str) -> bool:
    """Whether one cell holds a line of a CSV file: a header, or cells that end in an amount."""
    if _TWO_AMOUNTS.fullmatch(cell.strip()):
        return True
    if NumberTexts(pd.Series([cell])).numeric[0]:
        return False
    parts = [part.strip(' "') for part in _CELL_BREAK.split(cell)]
    return names_amounts(parts) or bool(NumberTexts(pd.Series(parts)).numeric.sum() >= 2)


def _placed(cells: Sequence[str], columns: Sequence[str]) -> list[str]:
    """A line without the insurer's name fills the last columns."""
    if len(cells) not in (len(columns), len(columns) - 1):
        raise DataError(
            f"A pasted line has {counted(len(cells), 'cell')}, but the table has the columns {quoted(columns)}. "
            "Paste it with its header."
        )
    return [""] * (len(columns) - len(cells)) + list(cells)


def _with_clear_amounts(table: TableFile) -> TableFile:
    """What is in doubt is asked about at once, while the text is still there to be corrected."""
    for notice in table.notices:
        if notice.code == "mixed_marks":
            raise DataError(f"{notice.problem}. Write all its amounts with one.", code=notice.code)
    return require_clear_decimal(table)
