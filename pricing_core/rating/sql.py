"""A plan as one expression in SQL, over the columns of a raw risk."""

from collections.abc import Callable

import numpy as np

from pricing_core.expressions import parse_condition
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.expression_sql import condition_sql
from pricing_core.rating.plan import Loadings, Plan, Section
from pricing_core.rating.sql_steps import SqlColumns
from pricing_core.rating.sql_text import LevelTests, sql_number
from pricing_core.rating.tables import RateTable


def plan_sql(plan: Plan) -> str:
    """Return one SQL expression for what the plan charges a raw risk, per unit of exposure.

    A level that the plan lacks is priced as the base level. A plan with derived columns, look-up tables or new names
    for levels gives a subquery, which works out each of them once.
    """
    columns = SqlColumns(plan)
    charged = _charged(plan, columns)
    if plan.may_lack_cover and (plan.loadings.fixed_expenses or plan.loadings.minimum_premium):
        any_cover = " OR ".join(_held(cover, columns) for cover in plan.covers)
        charged = f"CASE WHEN {any_cover} THEN {charged} ELSE 0 END"
    return columns.around(charged) + "\n"


def _charged(plan: Plan, columns: SqlColumns) -> str:
    rate = "\n+ ".join(_section(section, columns) for section in plan.sections)
    loadings = plan.loadings
    if loadings == Loadings():
        return f"({rate})"
    loaded = f"({rate}\n) * {sql_number(1 + loadings.large_losses)} + {sql_number(loadings.fixed_expenses)}"
    gross = f"({loaded}) / {sql_number(loadings.kept_share)}"
    if not loadings.minimum_premium:
        return f"({gross})"
    floored = f"GREATEST({sql_number(loadings.minimum_premium)}, {gross})"
    # GREATEST skips a NULL in some databases, which would charge a risk without a base rate the minimum.
    tests = []
    for section in plan.sections:
        if section.base_rate is not None:
            has_rate = f"{columns.number(section.base_rate)} > 0"
            tests.append(has_rate if section.cover is None else f"({has_rate} OR NOT {_held(section.cover, columns)})")
    return f"CASE WHEN {' AND '.join(dict.fromkeys(tests))} THEN {floored} END" if tests else floored


def _held(cover: str, columns: SqlColumns) -> str:
    return condition_sql(parse_condition(cover), columns.value)


def _section(section: Section, columns: SqlColumns) -> str:
    """A peril's rate, with its own loading."""
    terms = [sql_number(section.base)]
    if section.base_rate is not None:
        base_rate = columns.number(section.base_rate)
        terms.append(f"CASE WHEN {base_rate} > 0 THEN {base_rate} END")
    for table in section.tables:
        if isinstance(table.factor, Curve):
            terms.append(_curve(table, table.factor, columns.number(table.factor.column)))
        else:
            terms.append(_table(table, columns))
    if section.large_losses:
        terms.append(sql_number(1 + section.large_losses))
    rate = "\n  * ".join(terms)
    if section.cover is None:
        return rate
    return f"CASE WHEN {_held(section.cover, columns)}\n  THEN {rate}\n  ELSE 0E0 END"


def _table(table: RateTable, columns: SqlColumns) -> str:
    grid = np.reshape(table.relativities, [len(side.labels) for side in table.sides])
    first, *others = table.sides
    if not others:
        return _case(first, columns, lambda level: sql_number(grid[level]), "\n      ")

    def row(level: int) -> str:
        return _case(others[0], columns, lambda other: sql_number(grid[level, other]), " ")

    return _case(first, columns, row, "\n      ")


def _case(side: Category | Bands, columns: SqlColumns, result: Callable[[int], str], gap: str) -> str:
    if isinstance(side, Bands):
        column = columns.number(side.column)
        opening = "CASE"
        tests = [(f"{column} IS NULL", side.empty_level)]
        tests += [(f"{column} < {sql_number(edge)}", band) for band, edge in enumerate(side.edges)]
        otherwise = len(side.edges)
    else:
        levels = LevelTests(columns.value(side.column), side.values)
        opening = levels.opening
        tests = [(levels.among(values), level) for level, values in enumerate(side.members) if level != side.base]
        otherwise = side.base
    if not tests:
        return result(otherwise)
    return gap.join(
        [opening, *(f"WHEN {test} THEN {result(level)}" for test, level in tests), f"ELSE {result(otherwise)} END"]
    )


def _curve(table: RateTable, curve: Curve, column: str) -> str:
    empty = (
        table.relativities[-1] if curve.has_missing else 1.0 if table.base is None else table.relativities[table.base]
    )
    if curve.knots:
        value = f"LEAST(GREATEST({column}, {sql_number(curve.low)}), {sql_number(curve.high)})"
    else:
        value = f"({column} * 1E0)" if curve.cap is None else f"LEAST({column}, {sql_number(curve.cap)})"
    value = f"LN({value})" if curve.log else value
    if not curve.knots:
        start = sql_number(float(curve.scale(np.array(curve.reference))))
        power = f"POWER({sql_number(table.relativities[0])}, ({value} - {start}) / {sql_number(table.unit)})"
        return f"CASE WHEN {column} IS NULL THEN {sql_number(empty)} ELSE {power} END"
    starts, weights = curve.pieces()
    lines = [f"CASE WHEN {column} IS NULL THEN {sql_number(empty)}"]
    for index, (a, b, c, d) in enumerate(weights @ np.log(table.relativities[: len(curve.knots)])):
        t = f"({value} - {sql_number(starts[index])})"
        cubic = f"EXP({sql_number(a)} + {t} * ({sql_number(b)} + {t} * ({sql_number(c)} + {t} * {sql_number(d)})))"
        last = index == len(starts) - 1
        lines.append(
            f"ELSE {cubic} END" if last else f"WHEN {column} < {sql_number(curve.knots[index + 1])} THEN {cubic}"
        )
    return "\n      ".join(lines)
