"""Derived columns, look-up tables and new names for levels in a plan's SQL.

Each step is a query of one row, which adds its columns to those of the step before. So a step is written once,
however many tables and later steps read it.
"""

import itertools
from collections import defaultdict

import pandas as pd

from pricing_core.data.columns import holds_numbers
from pricing_core.data.levels import MISSING, ODD_SPACES, column_key, level_label, without_zeros
from pricing_core.expressions import parse
from pricing_core.expressions.meaning import ISO_DATE
from pricing_core.prepare.row_steps import Deriving, LookingUp, Renaming
from pricing_core.rating.export_steps import (
    KeyColumn,
    Readings,
    column_as,
    export_steps,
    letters_to_fold,
    lookup_table,
)
from pricing_core.rating.expression_sql import expression_sql
from pricing_core.rating.plan import Plan
from pricing_core.rating.sql_text import LevelTests, sql_literal, sql_name, sql_number

_SPACES = rf"[\s{ODD_SPACES.strip(chr(9))}]+"
_WHOLE = "-?(?:0|[1-9][0-9]*)"
#: The cells whose label is shorter: whole numbers with a point, dates at midnight, and the missing level by name.
_RESPELLED = f"^({_WHOLE})[.]0+$|^({ISO_DATE}) 00:00:00$|^[(]missing[)]$"
_IDLE_ZEROS = f"^0+([0-9]+)$|^({_WHOLE}[.][0-9]*[1-9])0+$"
_NUMBER_TYPES = "'^(u?(tiny|small|big|huge)?int(eger)?|double( precision)?|float|real|(decimal|numeric).*)$'"
_ORDER = "/* Select the key of each risk beside this: a database may return the rows in another order. */"


class SqlColumns:
    """The SQL that stands for each column once the plan's steps have run."""

    def __init__(self, plan: Plan) -> None:
        exported = export_steps(plan)
        self._date_order = plan.steps.date_order
        self._raw = {column_key(name): sql_name(name) for name in exported.inputs}
        self._made: dict[str, str] = {}
        self._numbers: set[str] = set()
        self._queries: list[str] = []
        self._last: str | None = None
        self._serial = itertools.count(1)
        for step, readings in zip(exported.steps, exported.of_steps, strict=True):
            if isinstance(step, Deriving):
                self._derive(step)
            elif isinstance(step, Renaming):
                self._rename(step)
            else:
                self._look_up(step, readings)

    def value(self, column: str) -> str:
        key = column_key(column)
        return self._made[key] if key in self._made else self._raw[key]

    def number(self, column: str) -> str:
        """The column where a number is needed. One that a step made as text or as a condition is converted."""
        value = self.value(column)
        if column_key(column) not in self._made or value in self._numbers:
            return value
        return expression_sql(column_as(column, "number"), self.value)

    def around(self, price: str) -> str:
        """The whole expression, given the one that reads these columns."""
        if self._last is None:
            return price
        queries = ",\n".join(self._queries)
        return f"({_ORDER}\nWITH {queries}\nSELECT {price}\nFROM {self._last})"

    def _derive(self, step: Deriving) -> None:
        expression = parse(step.formula)
        sql = expression_sql(expression, self.value)
        if expression.kind == "number":
            sql += " + 0E0"  # adding zero turns -0.0 into 0.0, which is the level 0
        self._define(step.column, sql, is_number=expression.kind == "number")

    def _rename(self, step: Renaming) -> None:
        cell = self.value(step.column)
        old_names = defaultdict(list)
        for old, new in step.new_names.items():
            old_names[level_label(new)].append(level_label(old))
        levels = LevelTests(cell, [level_label(old) for old in step.new_names])
        lines = [
            f"WHEN {levels.among(old)} THEN {'NULL' if new == MISSING else sql_literal(new)}"
            for new, old in old_names.items()
        ]
        sql = "\n      ".join([levels.opening, *lines, f"ELSE {_label(cell)} END"]) if lines else _label(cell)
        self._define(step.column, sql, is_number=False)

    def _look_up(self, step: LookingUp, readings: Readings) -> None:
        table = lookup_table(step.lookup, readings, self._date_order)
        cells: dict[str, list[str]] = {}
        tests = [self._key_test(key, cells) for key in table.keys]
        names = {column: self._unused_name(column) for column in step.writes}
        for column, name in names.items():
            cells[name] = _constants(table.values[column])
        rows = [f"({', '.join(row)})" for row in zip(*cells.values(), strict=True)]
        listing = ",\n      ".join(rows or [f"({', '.join(['NULL'] * len(cells))})"])
        held = self._unused_name(step.lookup.name)
        self._queries.append(f"{held} ({', '.join(cells)}) AS (VALUES\n      {listing})")
        self._add_query(
            f"SELECT {self._last}.*, {', '.join(names.values())}\n"
            f"  FROM {self._last} LEFT JOIN {held} ON {' AND '.join(tests)}"
        )
        for column, name in names.items():
            key = column_key(column)
            if key in self._made or key in self._raw:  # a row that has the column keeps its own value
                self._define(column, f"COALESCE({_label(self.value(column))}, {_label(name)})", is_number=False)
                continue
            self._made[key] = name
            if holds_numbers(table.values[column]):
                self._numbers.add(name)

    def _key_test(self, key: KeyColumn, cells: dict[str, list[str]]) -> str:
        """The condition that joins on one key. The columns that the table needs for it are added to ``cells``."""
        cell = self.value(key.name)
        own = _key(cell, key.labels)
        bare = rf"REGEXP_REPLACE({own}, '{_IDLE_ZEROS}', '\1\2')"
        theirs = self._unused_name(key.name)
        cells[theirs] = [sql_literal(text) for text in key.keys]
        if key.holds_numbers:
            return f"{self._add(key.name, bare)} = {theirs}"
        has_fractions = any(without_zeros(f"{text}0") != f"{text}0" for text in key.keys)
        if key.number_keys == key.keys and not has_fractions:
            return f"{self._add(key.name, own)} = {theirs}"
        # The number 7 is the code 007, but the text 7 is not, so the column's type decides.
        type_name = f"CAST(PG_TYPEOF({cell}) AS VARCHAR)"
        is_number = self._add(f"{key.name} holds numbers", f"REGEXP_REPLACE({type_name}, {_NUMBER_TYPES}, '') = ''")
        as_number = self._unused_name(f"{key.name} as a number")
        cells[as_number] = [sql_literal(text) for text in key.number_keys]
        matched = self._add(key.name, f"CASE WHEN {is_number} THEN {bare} ELSE {own} END")
        return f"{matched} = CASE WHEN {is_number} THEN {as_number} ELSE {theirs} END"

    def _define(self, column: str, sql: str, *, is_number: bool) -> None:
        name = self._add(column, sql)
        self._made[column_key(column)] = name
        if is_number:
            self._numbers.add(name)

    def _add(self, title: str, sql: str) -> str:
        """Add a step that works out one value, and give that value's name."""
        name = self._unused_name(title)
        # Without DISTINCT, PostgreSQL would copy the value's SQL back to each place that names it.
        if self._last is None:
            self._add_query(f"SELECT DISTINCT {sql} AS {name}")
        else:
            self._add_query(f"SELECT DISTINCT {self._last}.*, {sql} AS {name} FROM {self._last}")
        return name

    def _add_query(self, query: str) -> None:
        self._last = self._unused_name("step")
        self._queries.append(f"{self._last} AS ({query})")

    def _unused_name(self, title: str) -> str:
        """It must hide no raw column. Its number comes first, since a database may cut a long name short."""
        names = (f"#{number} {title}" for number in self._serial)
        return sql_name(next(name for name in names if column_key(name) not in self._raw))


def _label(cell: str) -> str:
    """A cell as `level_label` reads it, and NULL where it is empty."""
    text = f"TRIM(REGEXP_REPLACE(CAST({cell} AS VARCHAR), '{_SPACES}', ' ', 'g'))"
    return rf"NULLIF(REGEXP_REPLACE({text}, '{_RESPELLED}', '\1\2'), '')"


def _key(cell: str, labels: list[str]) -> str:
    """A cell as `level_key` reads it, as far as it could be one of these labels."""
    text = _label(cell)
    for letter, folded in letters_to_fold(labels).items():
        text = f"REPLACE({text}, {sql_literal(letter)}, {sql_literal(folded)})"
    return f"LOWER({text})"


def _constants(cells: pd.Series) -> list[str]:
    if holds_numbers(cells):
        return ["CAST(NULL AS DOUBLE PRECISION)" if pd.isna(cell) else sql_number(cell) for cell in cells]
    is_text = cells.dtype == "str"
    return [
        "NULL" if level_label(cell) == MISSING else sql_literal(cell if is_text else level_label(cell))
        for cell in cells
    ]
