"""Finding the table in a grid of cells: its header below any titles, and its end above any totals."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.data.levels import level_key
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.wording import counted, quoted

#: Titles are looked for in this many lines at the top.
TOP_LINES = 200
#: The apostrophe that keeps a spreadsheet from running text as a formula.
FORMULA_GUARD = r"^'([=+\-@])"

_TOTAL = re.compile(r"(grand |sub ?)?(totals?|totaal|totale|totalt|summe?|summa|somme|gesamt)\b", re.IGNORECASE)


def find_header(top: Sequence[Sequence[str]], header_row: int | None) -> int:
    """The index of the first line that is about as full as the table's rows are."""
    if header_row is not None:
        if not 1 <= header_row <= len(top):
            raise DataError(f"The header row must be from 1 to {len(top)}, but it is {header_row}.")
        return header_row - 1
    filled = [sum(bool(cell.strip()) for cell in line) for line in top]
    if not any(filled):
        raise DataError("The file is empty.")
    widest = np.quantile([count for count in filled if count], 0.75, method="lower")
    widest = max(filled) if widest == 1 else widest  # a short table under several titles
    enough = max(0.7 * widest, min(widest, 2))
    return next(index for index, count in enumerate(filled) if count >= enough)


def name_columns(header: Sequence[str], body: pd.DataFrame) -> pd.DataFrame:
    """Give the body its header, leaving out columns that have neither a name nor a value."""
    names = [re.sub(FORMULA_GUARD, r"\1", " ".join(name.replace("\ufeff", "").split())) for name in header]
    kept = [index for index, name in enumerate(names) if name or body.iloc[:, index].notna().any()]
    names = [names[index] or f"Column {index + 1}" for index in kept]
    counts = Counter(map(level_key, names))
    if repeated := [name for name in names if counts[level_key(name)] > 1]:
        raise DataError(f"The header repeats {quoted(dict.fromkeys(repeated))}. Give each column its own name.")
    return body.iloc[:, kept].set_axis(names, axis="columns")


def drop_empty_rows(table: pd.DataFrame) -> pd.DataFrame:
    if table.shape[1] and table.iloc[:, 0].isna().any():
        table = table[table.notna().any(axis="columns")].reset_index(drop=True)
    return table


def refuse_repeated_header(table: pd.DataFrame) -> None:
    repeats = np.ones(len(table), dtype=bool)
    for name in table.columns:
        repeats &= (table[name] == name).to_numpy(dtype=bool, na_value=False)
        if not repeats.any():
            return
    raise DataError(f"Row {repeats.argmax() + 1} repeats the header, as if two files were joined. Remove that row.")


def totals_notice(body: pd.DataFrame, last: pd.DataFrame) -> Notice | None:
    """Whether ``last``, one row, is the total of ``body``. Both have been given their types.

    A level can be called "Total", so a label alone is not enough: it must be new to its column and
    stand beside sums, or beside gaps that no other row has.
    """
    sums = labels = gaps = misses = 0
    for name in body.columns:
        value, column = last[name].iloc[0], body[name]
        if pd.isna(value):
            gaps += bool(column.notna().all())
        elif isinstance(value, str):
            if _TOTAL.match(value) and not (column == value).any():
                labels += 1 + pd.api.types.is_numeric_dtype(column)
            else:
                misses += 1
        elif pd.api.types.is_numeric_dtype(column) and (column.fillna(0) != 0).sum() > 1:
            matches = bool(np.isclose(value, column.sum(), rtol=1e-4, atol=0.005)) and not (column == value).any()
            sums, misses = sums + matches, misses + (not matches)
    if (labels and (sums or gaps or labels > 1)) or (sums and not misses and (gaps or sums > 2)):
        problem = f"The last row holds totals, not data (it follows {counted(len(body), 'row')})"
        return Notice(code="totals_row", problem=problem, treatment="It is left out.")
    return None
