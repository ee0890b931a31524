"""A DataFrame that a script hands in, cleared of the rows that the reader would leave out of a file."""

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.files.code_columns import codes_that_would_merge, spellings_of
from pricing_core.files.column_types import ColumnType, as_text, give_types
from pricing_core.files.extra_rows import find_totals, without_remarks
from pricing_core.files.grid import drop_empty_rows
from pricing_core.notices import Notice


def without_extra_rows(frame: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Leave out a row of units, notes at the bottom, subtotals and totals. A table without any is given back as it is.

    >>> table = pd.DataFrame({"zone": ["-", "A", "B", "Sum"], "cost": ["EUR", "10", "20", "30"]})
    >>> without_extra_rows(table)[0].to_dict("list")
    {'zone': ['A', 'B'], 'cost': [10, 20]}
    """
    if len(Rows(frame)) < 2 or not frame.columns.is_unique:
        return frame, []
    cells = drop_empty_rows(pd.DataFrame({name: _as_cells(column) for name, column in frame.items()}))
    if cells.empty:
        return frame, []
    cells, remarks = without_remarks(cells)
    if remarks:
        cells = _with_numbers(cells)
    totals, about_totals = find_totals(cells, ".")
    if len(totals):
        cells = _with_numbers(cells.drop(index=cells.index[totals]).reset_index(drop=True))
    return cells if remarks or len(totals) else frame, [*remarks, *about_totals]


def _as_cells(column: pd.Series) -> pd.Series:
    """The two kinds of column that a file has: numbers, and text."""
    column = column.reset_index(drop=True).infer_objects()
    if not holds_numbers(column):
        try:
            return as_text(column)
        except TypeError:  # such as lists, which have no distinct values to count
            return column.astype("str")
    return column if isinstance(column.dtype, np.dtype) else column.astype(float)


def _with_numbers(cells: pd.DataFrame) -> pd.DataFrame:
    """A unit or a label may have been all that kept a column of numbers as text. Codes such as 1.10 stay text."""
    codes: dict[str, ColumnType] = {}
    for name in cells.columns[cells.dtypes == "str"]:
        spellings = spellings_of(str(name), cells[name])
        if spellings is not None and codes_that_would_merge(str(name), spellings):
            codes[name] = "text"
    return give_types(cells, None, point_is_usual=True, types=codes)[0]
