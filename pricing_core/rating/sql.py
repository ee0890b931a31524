"""A plan as one expression in SQL, over the columns of a raw risk."""

from collections.abc import Sequence

import numpy as np

from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.export_steps import export_steps
from pricing_core.rating.plan import Loadings, Plan, Section
from pricing_core.rating.sql_cells import Cells
from pricing_core.rating.sql_dialects import BY_NAME, dialect_named
from pricing_core.rating.sql_levels import by_level
from pricing_core.rating.sql_scope import Scope
from pricing_core.rating.sql_steps import SqlColumns
from pricing_core.rating.sql_text import sql_number
from pricing_core.rating.tables import RateTable

#: The name of each dialect, and what people call its database.
DIALECTS = {name: dialect.title for name, dialect in BY_NAME.items()}

#: Stands for NULL on its way through GREATEST, which some databases would skip.
_NO_PRICE = "1E300"


def plan_sql(plan: Plan, dialect: str | None = None) -> str:
    """Return one SQL expression for what the plan charges a raw risk, per unit of exposure.

    Use it as ``SELECT policy_id, <the expression> AS premium FROM policies``. It is NULL for a risk that the plan
    refers or cannot price.

    Parameters
    ----------
    dialect
        "postgres", "duckdb", "sqlite", "mysql", "tsql" (or "sqlserver"), "snowflake", "bigquery", "oracle" or "spark".
        Without one, the SQL runs on both DuckDB and PostgreSQL.

    Raises
    ------
    SpecError
        If there is no such dialect, or it cannot express a function in one of the plan's derived columns.
    """
    has_steps = bool(export_steps(plan).steps or plan.covers)
    scope = Scope(dialect_named(dialect, has_steps=has_steps))
    return scope.finished(_Writer(plan, Cells(scope)).charged()) + "\n"


class _Writer:
    def __init__(self, plan: Plan, cells: Cells) -> None:
        self._plan = plan
        self._cells = cells
        self._scope = cells.scope
        self._columns = SqlColumns(plan, cells)

    def charged(self) -> str:
        plan = self._plan
        rate = " + ".join(map(self._section, plan.sections))
        loadings = plan.loadings
        if loadings == Loadings():
            return rate
        loaded = f"({rate}) * {sql_number(1 + loadings.large_losses)} + {sql_number(loadings.fixed_expenses)}"
        premium = f"({loaded}) / {sql_number(loadings.kept_share)}"
        if loadings.minimum_premium:
            premium = self._at_least(premium, sql_number(loadings.minimum_premium))
        if not plan.may_lack_cover:
            return premium
        return f"CASE WHEN {' OR '.join(map(self._columns.holds, plan.covers))} THEN {premium} ELSE 0E0 END"

    def _at_least(self, premium: str, minimum: str) -> str:
        """A risk without a price is not charged the minimum."""
        if self._cells.dialect.naming == "repeat":
            return f"NULLIF(_GREATEST({minimum}, COALESCE({premium}, {_NO_PRICE})), {_NO_PRICE})"
        premium = self._scope.number(premium, "premium")
        return f"CASE WHEN {premium} < {minimum} THEN {minimum} ELSE {premium} END"

    def _section(self, section: Section) -> str:
        """A peril's rate, with its own loading."""
        terms = [self._cells.dialect.double(sql_number(section.base))]
        if section.base_rate is not None:
            base_rate = self._columns.number(section.base_rate)
            terms.append(f"CASE WHEN {base_rate} > 0 THEN {base_rate} END")
        terms += [self._scope.number(self._table(table), table.name) for table in section.tables]
        if section.large_losses:
            terms.append(sql_number(1 + section.large_losses))
        rate = " * ".join(terms)
        if section.cover is None:
            return rate
        return f"CASE WHEN {self._columns.holds(section.cover)} THEN {rate} ELSE 0E0 END"

    def _table(self, table: RateTable) -> str:
        unseen = "NULL" if table.rule == "refer" else sql_number(table.unseen_relativity)
        if isinstance(table.factor, Curve):
            return self._curve(table, table.factor, unseen)
        if len(table.sides) == 1:
            return self._by_side(table.sides[0], list(map(sql_number, table.relativities)), unseen)
        outer, inner = table.sides
        grid = np.reshape(table.relativities, (len(outer.labels), len(inner.labels)))
        if _size(outer) > _size(inner):  # the inner side is written once for each level of the outer
            outer, inner = inner, outer
            grid = grid.T
        rows = [self._scope.number(self._by_side(inner, list(map(sql_number, row)))) for row in grid]
        return self._by_side(outer, rows, are_constants=False)

    def _by_side(
        self, side: Category | Bands, results: Sequence[str], unseen: str | None = None, *, are_constants: bool = True
    ) -> str:
        """The result for a risk's level. By default, a value that the side lacks is referred or takes its base."""
        if unseen is None:
            unseen = "NULL" if side.unseen == "refer" else results[side.base]
        if isinstance(side, Category):
            by_label = {label: results[level] for level, labels in enumerate(side.members) for label in labels}
            value = self._columns.value(side.column)
            return by_level(self._cells, value, by_label, unseen, are_constants=are_constants)
        number = self._columns.number(side.column)
        branches = [f"WHEN {number} IS NULL THEN {results[-1] if side.has_missing else unseen}"]
        for band, (floor, twin) in enumerate(zip(side.floors, side.twins, strict=True)):
            is_below = f"{number} < {sql_number(floor)}"
            if twin is not None:
                is_below += f" AND {number} <> {sql_number(twin)}"
            branches.append(f"WHEN {is_below} THEN {results[band]}")
        return f"CASE {' '.join(branches)} ELSE {results[len(side.edges)]} END"

    def _curve(self, table: RateTable, curve: Curve, unseen: str) -> str:
        number = self._columns.number(curve.column)
        empty = sql_number(table.relativities[-1]) if curve.has_missing else unseen
        branches = [f"WHEN {number} IS NULL THEN {empty}"]
        scaled = number
        if curve.log:  # the plan refuses such a risk
            branches.append(f"WHEN {number} <= 0 THEN NULL")
            scaled = f"LN({number})"

        def level_at(value: float) -> str:
            return sql_number(table.at(np.array([value]))[0])

        if table.is_line:
            if curve.cap is not None:
                branches.append(f"WHEN {number} > {sql_number(curve.cap)} THEN {level_at(curve.cap)}")
            start = sql_number(float(curve.scale(np.array(curve.reference))))
            step = self._cells.dialect.double(sql_number(table.relativities[0]))
            return f"CASE {' '.join(branches)} ELSE POWER({step}, ({scaled} - {start}) / {sql_number(table.unit)}) END"
        branches.append(f"WHEN {number} <= {sql_number(curve.knots[0])} THEN {level_at(curve.knots[0])}")
        for end, piece in zip(curve.knots[1:], _pieces(table, curve, scaled), strict=True):
            branches.append(f"WHEN {number} < {sql_number(end)} THEN {piece}")
        return f"CASE {' '.join(branches)} ELSE {level_at(curve.knots[-1])} END"


def _size(side: Category | Bands) -> int:
    return len(side.values if isinstance(side, Category) else side.labels)


def _pieces(table: RateTable, curve: Curve, scaled: str) -> list[str]:
    """The relativity on each stretch between two of a curve's points."""
    starts, weights = curve.pieces()
    pieces = []
    for index, coefficients in enumerate(weights @ np.log(table.relativities[: len(curve.knots)])):
        _, linear, square, cube = map(sql_number, coefficients)
        past = f"({scaled} - {sql_number(starts[index])})"
        slope = f"({linear} + {past} * ({square} + {past} * {cube}))" if table.is_cubic else linear
        pieces.append(f"{sql_number(table.relativities[index])} * EXP({past} * {slope})")
    return pieces
