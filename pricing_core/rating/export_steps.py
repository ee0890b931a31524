"""A plan's steps on a row as the SQL and the workbook need them: in order, with the ways each column is read."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.dates import read_dates
from pricing_core.data.levels import MISSING, column_key, level_label, without_zeros
from pricing_core.data.noise import by_noise, plain_label
from pricing_core.data.number_text import NO_NUMBER, NumberTexts
from pricing_core.data.respelling import respelled
from pricing_core.errors import DataError
from pricing_core.expressions import Expression, Kind, parse, parse_condition, uses
from pricing_core.expressions.meaning import plain_number
from pricing_core.expressions.tree import Node
from pricing_core.factors.tables import Category
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.lookups import added_columns, table_of, table_rows
from pricing_core.prepare.row_steps import Deriving, RowStep, in_order, needed_for, raw_columns, steps_to_run
from pricing_core.rating.plan import Plan
from pricing_core.spec import LookupSpec
from pricing_core.spec.prepare import DateOrder

#: Beside the kinds of an expression, a column may be read as a level: by a table, a look-up or a renaming.
LEVEL = "level"

#: The ways in which each column is read, under its `column_key`.
Readings = dict[str, set[str]]


@dataclass(frozen=True)
class ExportSteps:
    """``inputs`` are the raw columns, and ``of_inputs`` says how they are read.

    ``of_steps`` says, for each step, how the columns that it writes are read afterwards.
    """

    inputs: list[str]
    steps: list[RowStep]
    of_inputs: Readings
    of_steps: list[Readings]


def export_steps(plan: Plan, risks: Rows | None = None) -> ExportSteps:
    """The steps that a price depends on. A column that ``risks`` state in place of its inputs is an input itself."""
    wanted = [*plan.rated_columns, *columns_read(plan.covers)]
    needed = needed_for(plan.steps, wanted) if risks is None else steps_to_run(risks, plan.steps, wanted)
    steps = in_order(needed)
    readings = _read_by_prices(plan)
    of_steps: list[Readings] = []
    for step in reversed(steps):
        of_steps.insert(0, {column_key(name): readings.pop(column_key(name), set()) for name in step.writes})
        if isinstance(step, Deriving):
            _add_readings(readings, parse(step.formula), handed_on=of_steps[0][column_key(step.column)])
        else:
            for name in step.reads:
                readings[column_key(name)].add(LEVEL)
    return ExportSteps(raw_columns(needed, wanted), steps, dict(readings), of_steps)


def _read_by_prices(plan: Plan) -> Readings:
    readings: Readings = defaultdict(set)
    for column, readers in plan.readers.items():
        readings[column_key(column)] |= {LEVEL if isinstance(reader, Category) else "number" for reader in readers}
    for section in plan.sections:
        if section.base_rate is not None:
            readings[column_key(section.base_rate)].add("number")
    for cover in plan.covers:
        _add_readings(readings, parse_condition(cover), handed_on=set())
    return readings


def _add_readings(readings: Readings, expression: Expression, *, handed_on: set[str]) -> None:
    """A column that the expression may give unchanged is also read in the ways that the result is."""
    for node in expression.root.walk():
        if node.is_column:
            readings[column_key(node.value)].add(node.kind)
    for name, kind in uses(expression).items():
        if kind == "date":  # as under a cast, where the column's own kind is "any"
            readings[column_key(name)].add(kind)
    for node in expression.root.outcomes():
        if node.is_column and node.kind == "any":
            readings[column_key(node.value)] |= handed_on


def is_read_only_as(readings: set[str], kind: Kind) -> bool:
    return readings - {"any"} == {kind}


def column_as(name: str, kind: Kind) -> Expression:
    """The expression that reads one column in one way."""
    return Expression(name, Node("column", kind, value=name))


@dataclass(frozen=True)
class KeyColumn:
    """One key of a look-up table, with an entry for each of its rows.

    If the table ``holds_numbers``, a cell's idle zeros are dropped before it is matched. Otherwise a cell of text is
    matched with ``keys``, and a cell that holds a number with ``number_keys``, where the code 007 is 7.
    """

    name: str
    labels: list[str]
    holds_numbers: bool
    keys: list[str]
    number_keys: list[str]


@dataclass(frozen=True, eq=False)
class LookupTable:
    """``values`` has the columns that the table adds, and ``places`` is each row's place in the whole table."""

    keys: list[KeyColumn]
    values: pd.DataFrame
    places: list[int]


def lookup_table(lookup: LookupSpec, readings: Readings, date_order: DateOrder | None) -> LookupTable:
    """The rows that can match. Text that is only ever read as numbers or as dates has been read so."""
    whole = Rows(table_of(lookup))
    # Matching the table with itself finds the rows that have all their keys, and refuses two rows for one key.
    places = [int(place) for place in table_rows(whole, lookup) if place >= 0]
    keys = [_key_column(name, whole.series(name).iloc[places]) for name in lookup.on]
    values = whole.frame[added_columns(lookup)].copy()
    for name in values.columns:
        own = readings.get(column_key(name), set())
        # A cell that does not suit stays as it is, and stops only the risks that reach it.
        with suppress(DataError):
            if is_read_only_as(own, "number"):
                values[name] = whole.floats(name)
            elif is_read_only_as(own, "date"):
                values[name] = read_dates(name, values[name], date_order).astype("datetime64[s]")
    return LookupTable(keys, values.iloc[places], places)


def other_spellings(labels: list[str]) -> dict[str, str]:
    """The likely ways in which a cell may spell one of these levels and still be matched to it, each with its level.

    Python works from the cell to the level. An export must list the spellings beforehand.

    >>> other_spellings(["£2,500", "5%", "7", "Unlimited", "(25, 99]"])
    {'2500': '£2,500', '0.05': '5%', '(25.0, 99.0]': '(25, 99]'}
    """
    dressed = [label for label in labels if re.search(r"\d", label) and plain_number(label) is None]
    tried = []
    if dressed:
        texts = NumberTexts(pd.Series(dressed, dtype="str"))
        numbers = [*texts.read(".").tolist(), *texts.read(",").tolist()]
        tried += [level_label(number) for number in numbers if math.isfinite(number)]
    for interval in (label for label in dressed if label.startswith(("(", "["))):
        tried.append(re.sub(r"(?<![\d.])\d+(?![\d.])", r"\g<0>.0", interval))
        tried.append(re.sub(r"\.0(?!\d)", "", interval))
    if MISSING in labels:
        tried += filter(None, NO_NUMBER)
    tried += map(plain_label, labels)
    keys = {label.casefold() for label in labels}
    unseen = [spelling for spelling in dict.fromkeys(tried) if spelling.casefold() not in keys]
    return by_noise(unseen, labels) | respelled(unseen, labels)


def _key_column(name: str, cells: pd.Series) -> KeyColumn:
    labels = [level_label(cell) for cell in cells]
    keys = [label.casefold() for label in labels]
    bare = [without_zeros(re.sub(r"^0+(\d+)$", r"\1", key)) for key in keys]
    zeros_tell_apart = len(set(bare)) < len(set(keys))
    return KeyColumn(name, labels, holds_numbers(cells), keys, keys if zeros_tell_apart else bare)
