"""Raw risks that come out near given profiles, for a workbook that is made without the data.

A derived column cannot be worked backwards. So likely values are tried for one raw column at a time, and those are
kept that hold most covers and come nearest to the profile.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, column_key, level_key, level_label
from pricing_core.errors import DataError
from pricing_core.expressions import Expression, parse, parse_condition
from pricing_core.expressions.meaning import iso_date, plain_number
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Category
from pricing_core.prepare.lookups import table_of, table_rows
from pricing_core.prepare.row_steps import Deriving, LookingUp
from pricing_core.rating.export_steps import LEVEL, ExportSteps
from pricing_core.rating.plan import Plan

_ROUND_NUMBERS = [float(digit * 10**power) for power in range(7) for digit in (1, 2, 3, 5)] + [0.0, 0.1, 0.5]
_DAYS = [f"{year}-01-01" for year in (2020, *range(1920, 2031))]
_MOST_TRIED = 2000
_ROUNDS = 2
#: What each fault counts for, where a wrong level counts for one.
_NO_LOOKUP_ROW = 5.0
_COVER_NOT_HELD = 10.0
_NO_PRICE = 1000.0

Profile = Mapping[str, object]


def raw_risks_near(plan: Plan, exported: ExportSteps, profiles: list[Profile]) -> pd.DataFrame:
    """A raw risk for each profile, which gives a value for every column that the tables read."""
    written = {column_key(name) for step in exported.steps for name in step.writes}
    rated = {column_key(name): name for name in plan.rated_columns if column_key(name) not in written}
    choices = {name: _choices(plan, exported, name) for name in exported.inputs if column_key(name) not in rated}
    moves = [*_lookup_moves(exported, choices), *(values.to_frame(name) for name, values in choices.items())]
    risks = []
    for profile in profiles:
        start = {name: profile[rated[column_key(name)]] for name in exported.inputs if name not in choices}
        risk = pd.DataFrame([start], index=[0])
        for name, values in choices.items():
            risk[name] = values.head(1)
        for move in moves * _ROUNDS:
            with suppress(DataError):  # some of these values do not suit a later step
                risk = _best_of(plan, risk, move, profile)
        risks.append(risk)
    return pd.concat(risks, ignore_index=True)


def _best_of(plan: Plan, risk: pd.DataFrame, move: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """The risk as it is, or with one row of ``move`` in place of its own values if that comes nearer."""
    tried = risk.iloc[[0] * (len(move) + 1)].reset_index(drop=True)
    for name in move.columns:
        tried[name] = pd.concat([risk[name], move[name]], ignore_index=True)
    best = int(_distances(plan, plan.ready(Rows(tried))[0], profile).argmin())
    return tried.iloc[[best]].reset_index(drop=True)


def _distances(plan: Plan, rows: Rows, profile: Profile) -> Floats:
    distances = np.zeros(len(rows))
    for section in plan.sections:
        distances += _COVER_NOT_HELD
        distances[section.covered(rows)[0]] -= _COVER_NOT_HELD
    for lookup in plan.steps.lookups:
        if all(map(rows.has, lookup.on)):
            distances += _NO_LOOKUP_ROW * (table_rows(rows, lookup) < 0)
    for column, wanted in profile.items():
        readers = plan.readers.get(column, [])
        categories = [reader for reader in readers if isinstance(reader, Category)]
        for category in categories:
            cells, levels = category.look_up(rows)
            own = levels[cells.codes]
            distances += (own != category.level_of_key().get(level_key(wanted), category.base)) * 1.0 + (own < 0)
        if categories:
            continue
        values = rows.floats(column)
        target = plain_number(level_label(wanted))
        if target is None:
            distances += ~np.isnan(values)
        else:
            gaps = np.abs(values - target) / (np.abs(values) + abs(target) + 1e-9)
            distances += np.nan_to_num(gaps, nan=2.0)
        if not readers:  # it is a base rate
            distances += _NO_PRICE * ~(values > 0)
        elif any(isinstance(reader, Curve) and reader.log for reader in readers):
            distances += _NO_PRICE * (values <= 0)
    return distances


def _choices(plan: Plan, exported: ExportSteps, name: str) -> pd.Series:
    """The values to try for a raw column. The first is where the search starts."""
    readings = exported.of_inputs[column_key(name)]
    labels = [label for label in dict.fromkeys(_labels_near(plan, exported, name)) if label != MISSING][:_MOST_TRIED]
    if "date" in readings:
        days = pd.to_datetime(pd.Series([*_DAYS, *filter(iso_date, labels)]))
        return pd.concat([days, days + pd.Timedelta(days=1), days - pd.Timedelta(days=1)], ignore_index=True)
    if "number" not in readings and "condition" in readings:
        return pd.Series([True, False])
    if "number" not in readings and readings & {"text", LEVEL}:
        return pd.Series([None, *labels], dtype="str")
    named = [number for number in map(plain_number, labels) if number is not None]
    return pd.Series([100.0, *_ROUND_NUMBERS, *(number + step for step in (0, 1, -1) for number in named), np.nan])


def _labels_near(plan: Plan, exported: ExportSteps, name: str) -> Iterator[str]:
    """The values that are named wherever the column, or one that is made from it, is read."""
    reached = {column_key(name)}
    for step in exported.steps:
        if reached.isdisjoint(map(column_key, step.reads)):
            continue
        if isinstance(step, Deriving):
            expression = parse(step.formula)
            yield from _constants(expression)
            if expression.kind not in ("text", "any"):  # the values of a ratio say nothing of those of its parts
                continue
        elif isinstance(step, LookingUp):
            table = Rows(table_of(step.lookup))
            for key in (key for key in step.reads if column_key(key) in reached):
                yield from map(level_label, table.series(key))
            continue
        else:
            yield from map(level_label, step.new_names)
        reached |= set(map(column_key, step.writes))
    for cover in map(parse_condition, plan.covers):
        if not reached.isdisjoint(map(column_key, cover.columns)):
            yield from _constants(cover)
    for column, readers in plan.readers.items():
        for reader in readers if column_key(column) in reached else ():
            if isinstance(reader, Category):
                yield from reader.values
            else:
                yield from map(level_label, [reader.reference] if isinstance(reader, Curve) else reader.edges)


def _constants(expression: Expression) -> Iterator[str]:
    for node in expression.root.walk():
        if node.is_literal:
            yield level_label(node.value)
        elif node.operation == "like":
            yield level_label(node.value.replace("%", ""))


def _lookup_moves(exported: ExportSteps, choices: dict[str, pd.Series]) -> Iterator[pd.DataFrame]:
    """The keys of a look-up change together, since few of their combinations may be in its table."""
    free = {column_key(name): name for name in choices}
    for step in exported.steps:
        if isinstance(step, Deriving) and len(step.reads) == 1 and column_key(step.reads[0]) in free:
            # A key such as LEFT(postcode, 2) is often its own source too.
            free[column_key(step.column)] = free[column_key(step.reads[0])]
        if not isinstance(step, LookingUp):
            continue
        table = Rows(table_of(step.lookup).head(_MOST_TRIED))
        move = {}
        for key in (key for key in step.reads if column_key(key) in free):
            name = free[column_key(key)]
            labels = table.series(key).map(level_label)
            if choices[name].dtype == "str":
                move[name] = labels.astype("str")
            elif choices[name].dtype == float:
                move[name] = pd.to_numeric(labels, errors="coerce").astype(float)
        if len(move) > 1:
            yield pd.DataFrame(move)
