"""Editing a triangle's table in a grid of text, so that nothing changes but the cells that were typed in."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.levels import level_label
from pricing_core.data.number_text import NumberTexts
from pricing_core.files.reading import ReadOptions
from pricing_core.files.typed import read_cells
from pricing_core.reserving import headers
from pricing_core.reserving.amount_text import with_amounts_as_numbers
from pricing_core.reserving.layout import FILLER
from pricing_core.reserving.segments import chosen_rows
from pricing_core.reserving.triangle import Triangle
from pricing_core.reserving.typed_numbers import read_by_size
from pricing_core.reserving.wide_form import is_wide
from pricing_core.wording import exact

#: What may be found in reading a table whose every figure still reaches the triangle.
_NOTHING_LOST = {
    *("incremental", "often_falls", "future_filled", "hole", "falls_to_zero", "empty_increment", "transposed"),
    *("totals_row", "columns_guessed", "origin_gap", "complete", "trapezoid"),
}


def holds_whole_table(triangle: Triangle, table: pd.DataFrame) -> bool:
    """Whether the triangle's wide form can replace the table, with no segment, measure or date lost."""
    periods = triangle.periods
    has_own_calendar = periods is not None and (
        periods.fiscal or periods.unsure or periods.year_end is not None or periods.start_day > 1
    )
    has_other_columns = not is_wide(list(table.columns)) and table.shape[1] > 3 + (triangle.premium is not None)
    loses_cells = any(notice.code not in _NOTHING_LOST for notice in triangle.notices)
    return not (triangle.segment or has_own_calendar or has_other_columns or loses_cells)


def with_room(triangle: Triangle) -> pd.DataFrame:
    """The wide form, with empty columns for the next valuation's ages, and for premiums."""
    table = triangle.table().drop(columns="premium", errors="ignore")
    ages = triangle.ages
    if (triangle.last == len(ages) - 1).sum() == 1:
        for count in range(1, triangle.step + 1):
            table[str(ages[-1] + (ages[1] - ages[0]) * count)] = np.nan
    return table.assign(premium=np.nan if triangle.premium is None else triangle.premium)


def with_next_period(table: pd.DataFrame) -> pd.DataFrame:
    """A table as it was read, with an empty column for the next valuation if its periods are numbered."""
    periods = [name for name in table.columns if name.isdecimal() and len(name) < 5]
    if len(periods) < 2 or table[periods[-1]].isna().all():
        return table
    following = str(2 * int(periods[-1]) - int(periods[-2]))
    if following in table.columns or int(periods[-1]) < int(periods[-2]):
        return table
    table = table.copy()
    table.insert(table.columns.get_loc(periods[-1]) + 1, following, np.nan)
    return table


def as_grid(table: pd.DataFrame, where: Mapping[str, str]) -> pd.DataFrame:
    """The chosen rows as text, so that a cell can take a number in any spelling that a file can have."""
    return table[chosen_rows(table, where)].reset_index(drop=True).map(_cell).astype("str")


def with_edits(table: pd.DataFrame, where: Mapping[str, str], grid: pd.DataFrame) -> pd.DataFrame:
    """The table with its chosen rows replaced by those of the edited grid. The other rows stay as they are."""
    chosen = chosen_rows(table, where)
    as_text = ReadOptions(types=tuple((name, "text") for name in grid.columns))
    edited = read_cells(grid, as_text).frame.reindex(columns=table.columns)
    for name, level in where.items():  # a new row belongs to the segment in view
        column = Rows(table).find(name)
        labels = table.loc[chosen, column].map(_cell).unique()
        if len(labels) == 1:
            edited[column] = edited[column].astype(object).fillna(labels[0] or level)

    numeric = [name for name in table if holds_numbers(table[name]) or table[name].isna().all()]
    # A cell that was not typed in keeps its value, whatever decimal mark the typed ones have.
    shown = {name: {_cell(value): value for value in table.loc[chosen, name].dropna()} for name in numeric}
    typed = [text for name in numeric for text in edited[name].dropna() if text not in shown[name]]
    amounts = [name for name in numeric if not _names_periods(name)]
    values = _typed_values(typed, table.loc[chosen, amounts].to_numpy(dtype=float, na_value=np.nan))
    for name in numeric:
        known = values | shown[name]
        edited[name] = pd.Series([known.get(text, text) for text in edited[name]], dtype=object)

    place = int(chosen.argmax())
    rest = table[~chosen].astype(object)
    whole = pd.concat([rest.iloc[:place], edited.astype(object), rest.iloc[place:]], ignore_index=True)
    columns = {name: _typed_column(whole[name], name in numeric) for name in whole}
    kept = {name: column for name, column in columns.items() if column.notna().any() or table[name].notna().any()}
    return with_amounts_as_numbers(pd.DataFrame(kept), None, [name for name in kept if name not in numeric])[0]


def _names_periods(header: str) -> bool:
    names_a_role = headers.ORIGIN.search(header.casefold()) or headers.DEVELOPMENT.search(header.casefold())
    return bool(names_a_role) and not any(letter.isdigit() for letter in header)


def _typed_values(typed: list[str], amounts: np.ndarray) -> dict[str | None, float]:
    """The typed texts that are numbers or fillers."""
    texts = pd.Series(typed, dtype="str").drop_duplicates()
    values: dict[str | None, float] = dict.fromkeys(texts[texts.str.fullmatch(FILLER)], np.nan)
    texts = texts[NumberTexts(texts).numeric]
    if not texts.empty:
        values.update(zip(texts, read_by_size(list(texts), amounts), strict=True))
    return values


def _typed_column(cells: pd.Series, was_numeric: bool) -> pd.Series:
    if was_numeric and not any(isinstance(cell, str) for cell in cells):
        return pd.to_numeric(cells)
    return cells.map(level_label, na_action="ignore").astype("str")


def _cell(value: object) -> str | None:
    if pd.isna(value):
        return None
    if not isinstance(value, float):
        return level_label(value)
    if abs(value) >= 10_000 and value.is_integer():
        return f"{value:,.0f}".replace(",", " ")
    return exact(float(f"{value:.15g}"))
