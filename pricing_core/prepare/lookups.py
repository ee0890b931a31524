"""Look-up tables: taking one into a spec, and adding its columns to rows.

A spec holds a table as CSV text, so that a model, its plan and the spec's own file all carry it whole.
"""

import csv
import io
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.levels import MISSING, column_key, level_key, level_label
from pricing_core.errors import DataError, SpecError
from pricing_core.notices import Notice, about_rows
from pricing_core.prepare.keys import key_pair, match_keys, shared_columns
from pricing_core.spec import LookupSpec, PrepareSpec
from pricing_core.wording import agreeing, exact, quoted


def table_of(lookup: LookupSpec) -> pd.DataFrame:
    if lookup.table is None:
        raise SpecError(
            f"The spec names the look-up table '{lookup.name}' but does not hold it. Hand it in with the data "
            "(lookups= in Python, or --lookup FILE)."
        )
    table = _parsed(lookup.table)
    if not lookup.on or len(shared_columns(table.columns, lookup.on)) < len(lookup.on):
        raise SpecError(
            f"The look-up table '{lookup.name}' needs the columns to match on ('on' in the spec), "
            f"from {quoted(table.columns)}."
        )
    return table


def added_columns(lookup: LookupSpec) -> list[str]:
    keys = set(map(column_key, lookup.on))
    return [name for name in table_of(lookup).columns if column_key(name) not in keys]


def with_only(lookup: LookupSpec, columns: list[str]) -> LookupSpec:
    """The look-up without its other columns, which a price does not need and an export should not show."""
    if columns == added_columns(lookup):
        return lookup
    return lookup.model_copy(update={"table": _narrowed(str(lookup.table), (*lookup.on, *columns))})


def with_tables(prepare: PrepareSpec, tables: Mapping[str, pd.DataFrame], columns: Iterable[str]) -> PrepareSpec:
    """The preparation with these tables in it. ``columns`` are the policy file's.

    A table takes the place of the spec's look-up of that name, or of one that has no table yet or adds the same
    columns. Otherwise it is new, and is matched on every column that the policies have too.
    """
    lookups = list(prepare.lookups)
    filled: set[int] = set()
    for name, table in tables.items():
        place = _place_for(name, Rows(table).frame, lookups, filled)
        others = [own for index, own in enumerate(lookups) if index != place and own.table is not None]
        known = [*columns, *prepare.columns, *(column for own in others for column in added_columns(own))]
        lookup = _holding(lookups[place] if place < len(lookups) else LookupSpec(name=name), table, known)
        lookups[place : place + 1] = [lookup]
        filled.add(place)
    return prepare.with_(lookups=lookups) if tables else prepare


def looked_up(rows: Rows, lookup: LookupSpec) -> tuple[dict[str, pd.Series], list[Notice]]:
    """The columns that the table gives each row. A row that states such a column itself keeps its own value."""
    table = table_of(lookup)
    found = table_rows(rows, lookup)
    columns, notices = {}, []
    lacking = np.zeros(len(rows), dtype=bool)
    for name in added_columns(lookup):
        values = table[name].reindex(found).set_axis(rows.frame.index)
        stated = np.zeros(len(rows), dtype=bool)
        if rows.has(name):
            stated = rows.series(name).notna().to_numpy()
            own, theirs = match_keys(rows, Rows(values.to_frame()), [(name, name)])
            problem = f"The data has its own '{name}', which differs from that of the look-up table '{lookup.name}'"
            differs = rows.positions((own != theirs) & (own >= 0) & (theirs >= 0))
            notices.append(about_rows("lookup_differs", problem, "The data's own is used.", differs, column=name))
            values = _stated_first(rows.series(name), values)
        columns[name] = values
        lacking |= (found < 0) & ~stated
    problem = f"The look-up table '{lookup.name}' has no row for this {quoted(lookup.on)}"
    treatment = f"{quoted(columns)} {agreeing(len(columns), 'is', 'are')} left empty."
    notices.append(about_rows("no_lookup", problem, treatment, rows.positions(lacking), column=lookup.on[0]))
    return columns, notices


def table_rows(rows: Rows, lookup: LookupSpec) -> np.ndarray:
    """Each row's place in the table, or -1."""
    own, theirs = match_keys(rows, Rows(table_of(lookup)), [(name, name) for name in lookup.on])
    _refuse_two_rows_for_a_key(lookup.name, table_of(lookup), list(lookup.on), theirs)
    row_of_key = np.full(max(own.max(initial=0), theirs.max(initial=0)) + 2, -1)
    row_of_key[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    return np.asarray(row_of_key[own])


def _stated_first(stated: pd.Series, from_table: pd.Series) -> pd.Series:
    if stated.isna().all():
        return from_table
    if holds_numbers(stated) and holds_numbers(from_table):
        return stated.astype(float).fillna(from_table)
    return _cells(stated).fillna(_cells(from_table))


def _place_for(name: str, table: pd.DataFrame, lookups: list[LookupSpec], filled: set[int]) -> int:
    free = {place: lookup for place, lookup in enumerate(lookups) if place not in filled}
    same_name = [place for place, lookup in free.items() if level_key(lookup.name) == level_key(name)]
    waiting = [
        place
        for place, lookup in free.items()
        if lookup.table is None and all(Rows(table).has(key_pair(key, table.columns)[1]) for key in lookup.on)
    ]
    same_columns = [
        place
        for place, lookup in free.items()
        if lookup.table is not None and shared_columns(added_columns(lookup), table.columns)
    ]
    return next(iter([*same_name, *waiting, *same_columns]), len(lookups))


def _holding(lookup: LookupSpec, table: pd.DataFrame, known: list[str]) -> LookupSpec:
    """The table's keys take the names that the policies have for them."""
    rows = Rows(table)
    pairs = [key_pair(key, known) for key in lookup.on] or [(key, key) for key in shared_columns(table.columns, known)]
    table = table.rename(columns={rows.find(theirs): own for own, theirs in pairs})
    keys = [own for own, _ in pairs]
    if not keys or len(keys) == table.shape[1]:
        raise DataError(
            "A look-up table needs a column named as in the portfolio, to match on, and at least one that is new. "
            f"Its columns are {quoted(rows.frame.columns)}."
        )
    distinct = table.reset_index(drop=True).drop_duplicates()
    codes = match_keys(Rows(distinct), Rows(distinct.head(0)), [(key, key) for key in keys])[0]
    _refuse_two_rows_for_a_key(lookup.name, distinct, keys, codes)
    cells = pd.DataFrame({str(name): _cells(column) for name, column in distinct[codes >= 0].items()})
    return LookupSpec(name=lookup.name, on=tuple(map(str, keys)), table=cells.to_csv(index=False, lineterminator="\n"))


def _refuse_two_rows_for_a_key(name: str, table: pd.DataFrame, keys: list[str], codes: np.ndarray) -> None:
    repeated = pd.Series(codes).duplicated().to_numpy() & (codes >= 0)
    if repeated.any():
        alike = table[codes == codes[repeated.argmax()]]
        numbers = [int(row) + 1 for row in alike.index]
        example = quoted(level_label(Rows(alike).series(key).iloc[0]) for key in keys)
        raise DataError(
            f"The look-up table '{name}' has different rows for the same {quoted(keys)}, such as {example} in rows "
            f"{numbers[0]} and {numbers[1]}. Keep one.",
            code="repeated_key",
            column=keys[0],
            rows=numbers,
        )


def _cells(column: pd.Series) -> pd.Series:
    """Each cell as text that reads back as the same level or number."""
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    values = distinct.to_numpy() if column.dtype == np.float32 else distinct.tolist()
    labels = pd.Series([level_label(value) for value in values], dtype="str").replace(MISSING, None)
    return labels.take(codes).set_axis(column.index)


@lru_cache(maxsize=16)
def _parsed(text: str) -> pd.DataFrame:
    lines = [[cell.strip() for cell in line] for line in csv.reader(io.StringIO(text.strip())) if line]
    if len(lines) < 2 or any(len(line) != len(lines[0]) for line in lines):
        raise SpecError("A look-up's 'table' needs a line of names, then rows that each have as many cells.")
    header, *body = lines
    return pd.DataFrame({name: _typed(cells) for name, cells in zip(header, zip(*body, strict=True), strict=True)})


def _typed(cells: tuple[str, ...]) -> pd.Series:
    """Numbers, if that changes how no cell is written. So the codes 007 and 1.10 stay text."""
    with suppress(ValueError):
        numbers = {cell: float(cell) for cell in set(cells) - {""}}
        if numbers and all(np.isfinite(number) and exact(number) == cell for cell, number in numbers.items()):
            return pd.Series([numbers.get(cell, np.nan) for cell in cells], dtype=float)
    return pd.Series([cell or None for cell in cells], dtype="str")


@lru_cache(maxsize=16)
def _narrowed(text: str, names: tuple[str, ...]) -> str:
    rows = Rows(_parsed(text))
    return str(
        pd.DataFrame({name: _cells(rows.series(name)) for name in names}).to_csv(index=False, lineterminator="\n")
    )
