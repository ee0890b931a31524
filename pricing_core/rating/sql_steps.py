"""Derived columns, look-up tables, new names for levels and covers in a plan's SQL."""

import pandas as pd

from pricing_core.data.columns import holds_numbers
from pricing_core.data.levels import MISSING, column_key, level_label
from pricing_core.errors import SpecError
from pricing_core.expressions import parse, parse_condition
from pricing_core.factors.tables import Category
from pricing_core.prepare.row_steps import Deriving, LookingUp, Renaming
from pricing_core.rating import sql_text
from pricing_core.rating.export_steps import KeyColumn, Readings, export_steps, lookup_table
from pricing_core.rating.expression_sql import ExpressionSql
from pricing_core.rating.plan import Plan
from pricing_core.rating.sql_cells import Cells, Value
from pricing_core.rating.sql_levels import by_key_among, by_level, by_place, for_numbers
from pricing_core.rating.sql_text import sql_number

#: No key holds two spaces together, so they can stand between the keys of one row.
_BETWEEN_KEYS = "  "


class SqlColumns:
    """The value that stands for each column once the plan's steps have run."""

    def __init__(self, plan: Plan, cells: Cells) -> None:
        exported = export_steps(plan)
        self._cells = cells
        self._scope = cells.scope
        self._date_order = plan.steps.date_order
        self._values = {column_key(name): cells.of_column(name) for name in exported.inputs}
        self._levels: dict[str, list[str]] = {}
        for column, readers in plan.readers.items():
            levels = [label for reader in readers if isinstance(reader, Category) for label in reader.values]
            self._levels.setdefault(column_key(column), []).extend(levels)
        texts = [*plan.steps.columns.values(), *plan.covers, *(own for known in self._levels.values() for own in known)]
        self._expressions = ExpressionSql(cells, self.value, texts)
        for step, readings in zip(exported.steps, exported.of_steps, strict=True):
            if isinstance(step, Deriving):
                self._derive(step)
            elif isinstance(step, Renaming):
                self._rename(step)
            else:
                self._look_up(step, readings)

    def value(self, column: str) -> Value:
        return self._values[column_key(column)]

    def number(self, column: str) -> str:
        return self._scope.number(self._cells.number(self.value(column)), column)

    def holds(self, cover: str) -> str:
        try:
            return self._expressions.holds(parse_condition(cover))
        except SpecError as error:
            raise error.within(f"The cover {cover} cannot be written in SQL. ") from None

    def _derive(self, step: Deriving) -> None:
        try:
            self._define(step.column, self._expressions.value(parse(step.formula)))
        except SpecError as error:
            raise error.within(f"The derived column '{step.column}' cannot be written in SQL. ") from None

    def _rename(self, step: Renaming) -> None:
        cells = self._cells
        old = self.value(step.column)
        new_names = {level_label(name): cells.dialect.literal(level_label(new)) for name, new in step.new_names.items()}
        kept = cells.spaced(cells.text(old))
        levels = {label.casefold() for label in self._levels.get(column_key(step.column), [])}
        if old.is_number is not None and not cells.dialect.has_booleans and levels & {"true", "false"}:
            words = f"CASE {kept} WHEN '1' THEN 'True' WHEN '0' THEN 'False' ELSE {kept} END"
            kept = self._scope.text(f"CASE WHEN {old.is_number} THEN {words} ELSE {kept} END")
        if new_names:
            named = self._scope.text(by_level(cells, old, new_names, "NULL"))
            label = self._scope.text(cells.dialect.exact(f"COALESCE({named}, {kept})"))
            kept = self._scope.text(f"CASE WHEN {label} <> '{MISSING}' THEN {label} END")
        self._define(step.column, Value(kept, "text"))

    def _look_up(self, step: LookingUp, readings: Readings) -> None:
        cells = self._cells
        table = lookup_table(step.lookup, readings, self._date_order)
        keys = [self._key(key) for key in table.keys]
        joined = self._scope.text(f" || '{_BETWEEN_KEYS}' || ".join(keys))
        columns = [map(cells.folding(key.labels).key, key.labels) for key in table.keys]
        rows = {_BETWEEN_KEYS.join(row): str(place) for place, row in enumerate(zip(*columns, strict=True), start=1)}
        row = self._scope.number(by_key_among(cells, joined, rows, "NULL"), f"row of {step.lookup.name}")
        for column in step.writes:
            found = self._found(row, table.values[column])
            if column_key(column) in self._values:  # a row that has the column keeps its own value
                own, theirs = (cells.spaced(cells.text(value)) for value in (self.value(column), found))
                found = Value(self._scope.text(f"COALESCE({own}, {theirs})"), "text")
            self._define(column, found)

    def _key(self, key: KeyColumn) -> str:
        """A cell in the form in which the table's own keys are written."""
        cells = self._cells
        value = self.value(key.name)
        if not key.holds_numbers:
            codes = {number: text for number, text in zip(key.number_keys, key.keys, strict=True) if number != text}
            return for_numbers(cells, value, cells.key(value, [*key.labels, *codes]), codes)
        text = cells.key(value, key.labels, any_zeros=True)
        # Some databases can trim nothing but spaces. The last digit stays, since it may be a zero too.
        length = f"LENGTH({text})"
        start = f"REPLACE(_LTRIM(REPLACE(SUBSTRING({text}, 1, {length} - 1), '0', ' ')), ' ', '0')"
        is_padded = f"{text} LIKE '0_%' AND {cells.dialect.matches(text, sql_text.DIGITS)}"
        return self._scope.text(f"CASE WHEN {is_padded} THEN {start} || SUBSTRING({text}, {length}, 1) ELSE {text} END")

    def _found(self, row: str, values: pd.Series) -> Value:
        dialect = self._cells.dialect
        if holds_numbers(values):
            numbers = [dialect.double("NULL") if pd.isna(cell) else sql_number(cell) for cell in values]
            sql = by_place(self._cells, row, numbers) if numbers else "NULL"
            return Value(self._scope.number(dialect.double(sql)), "number")
        is_text = values.dtype == "str"
        empty = dialect.whole_text("NULL")
        texts = [
            empty if level_label(cell) == MISSING else dialect.literal(cell if is_text else level_label(cell))
            for cell in values
        ]
        return Value(self._scope.text(dialect.exact(by_place(self._cells, row, texts) if texts else empty)), "text")

    def _define(self, column: str, value: Value) -> None:
        self._scope.text(value.sql, column)  # gives the value its title
        self._values[column_key(column)] = value
