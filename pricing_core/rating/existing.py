"""Today's rates as base rates: from an uploaded table, or read back from a column."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.levels import MISSING, level_key, level_label
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import DataError
from pricing_core.factors.learning import band_labels
from pricing_core.factors.tables import UNSEEN, Bands, Category, Interaction, unseen_problem
from pricing_core.messages import Row
from pricing_core.notices import Notice, about_rows, distinct
from pricing_core.prepare.keys import shared_columns
from pricing_core.prepare.row_steps import needed_for, ready_to_price
from pricing_core.rating.band_text import bands_from_labels, beyond
from pricing_core.rating.plan import ALL, Plan, Section
from pricing_core.rating.plan_csv import is_plan_table, plan_from_table
from pricing_core.rating.tables import RateTable
from pricing_core.spec import PrepareSpec
from pricing_core.wording import quoted

BASE_RATE = "base_rate"
_MOST_VALUES = 200


def with_base_rates(
    policies: pd.DataFrame, table: pd.DataFrame, steps: PrepareSpec, name: str = BASE_RATE
) -> tuple[pd.DataFrame, Plan, list[Notice]]:
    """The policies with a table's rates in the column ``name``, and that table as a plan."""
    plan = existing_plan(table, ready_to_price(Rows(policies), steps, list(table.columns))[0].frame)
    if plan.steps == PrepareSpec():
        plan = replace(plan, steps=needed_for(steps, plan.columns))
    rated, notices = add_base_rates(policies, plan, name)
    return rated, plan, notices


def existing_plan(table: pd.DataFrame, portfolio: pd.DataFrame) -> Plan:
    """A Factor, Level, Relativity table, or one with a rate for each level of one or two of the portfolio's columns."""
    if is_plan_table(table):
        return plan_from_table(table)
    named = [name for name in table.columns if re.search(r"rate|^qx$|premium", level_key(name))]
    keys = [name for name in shared_columns(portfolio.columns, table.columns) if name not in named[-1:]]
    rates = [name for name in table.columns if name not in keys]
    if len(keys) not in (1, 2) or len(rates) != 1:
        raise DataError(
            "A table of base rates needs one or two columns named as in the portfolio, and one of rates; or the "
            f"columns Factor, Level and Relativity. Its columns are {quoted(table.columns)}."
        )
    rows, own = Rows(table), Rows(portfolio)
    values = rows.floats(rates[0])
    if not (values > 0).all():
        row = Row(int((values > 0).argmin()) + 1)
        raise DataError(f"Rate '{rates[0]}' is empty, zero or negative in row ", row, ".", column=rates[0])
    sides, places = zip(*(_side(own.find(key), rows.series(key), own) for key in keys), strict=True)
    factor = sides[0] if len(sides) == 1 else Interaction(first=sides[0], second=sides[1])
    entries = np.ravel_multi_index(places, [len(side.labels) for side in sides])
    if ((counts := np.bincount(entries, minlength=len(factor.labels))) != 1).any():
        entry = int((counts != 1).argmax())
        raise DataError(f"The table needs one rate for '{factor.labels[entry]}', but it has {counts[entry]}.")
    return _plan(factor, values[np.argsort(entries)])


def add_base_rates(portfolio: pd.DataFrame, plan: Plan, name: str = BASE_RATE) -> tuple[pd.DataFrame, list[Notice]]:
    """The portfolio with the plan's rate, before loadings, in the column ``name``."""
    rows = plan.ready(Rows(portfolio))[0]
    prices, found = plan.priced(rows)
    if unseen := [notice for notice in found if notice.code == UNSEEN]:
        raise _lacking(unseen[0])
    notices = list(found)
    for side in (side for own in plan.readers.values() for side in own if isinstance(side, Bands)):
        if (outside := beyond(side, rows.floats(side.column))).any():
            ends = f"'{side.labels[0]}' to '{side.labels[side.band_count - 1]}'"
            problem = f"'{side.column}' is outside the table of base rates, which runs from {ends}"
            treatment = "The nearest rate is used."
            notices.append(about_rows("beyond_table", problem, treatment, np.flatnonzero(outside), column=side.column))
    replaced = [column for column in portfolio.columns if level_key(column) == level_key(name)]
    treatment = f"{'They replace' if replaced else 'They are in'} the column '{name}'."
    problem = f"Base rates are taken from a table by {quoted(plan.columns) or 'nothing'}"
    notices.append(Notice(code="base_rates", problem=problem, treatment=treatment, warning=False, column=name))
    return portfolio.drop(columns=replaced).assign(**{name: prices[plan.target]}), list(distinct(notices))


def _lacking(unseen: Notice) -> DataError:
    if unseen.levels:
        problem = unseen_problem(str(unseen.column), unseen.levels, "the table of base rates lacks")
    else:  # a curve, which can lack nothing but a rate for empty cells
        problem = f"Factor '{unseen.column}' has a level that the table of base rates lacks: '{MISSING}'"
    return DataError(
        f"{problem}. Add them to the table.", code=UNSEEN, column=unseen.column, rows=unseen.examples, count=unseen.rows
    )


def table_behind(rows: Rows, base_rate: str, columns: list[str]) -> Plan | None:
    """The table that gives a base rate column, where one of ``columns`` determines it."""
    rates = rows.floats(base_rate)
    for name in sorted(columns, key=lambda name: rows.series(name).nunique()):
        series = rows.series(name)
        if series.nunique() > _MOST_VALUES or series.isna().any():
            continue
        by_value = pd.Series(rates).groupby(series.to_numpy()).agg(["min", "max"])
        if not np.allclose(by_value["min"], by_value["max"], rtol=1e-9, atol=0):
            continue
        own = by_value["min"].to_numpy()
        if not pd.api.types.is_numeric_dtype(series):
            labels = tuple(map(level_label, by_value.index))
            return _plan(Category(column=name, labels=labels, members=tuple((label,) for label in labels), base=0), own)
        values, starts = by_value.index.to_numpy(float), np.flatnonzero(np.diff(own)) + 1
        bands = Bands(
            column=name, labels=tuple(band_labels(values[starts], values)), edges=tuple(values[starts]), base=0
        )
        return _plan(bands, own[np.append(0, starts)])
    return None


def _side(column: str, cells: pd.Series, portfolio: Rows) -> tuple[Category | Bands, list[int]]:
    """A number column is matched to bands, such as ``40 to 49`` or the value that each starts at.

    The portfolio's commonest level is the base, so that a quote starts from a usual rate and not a newborn's.
    """
    labels = [level_label(cell) for cell in cells]
    names = list({label.casefold(): label for label in labels}.values())
    series = portfolio.series(column)
    side: Category | Bands
    if holds_numbers(series) and set(names) != {MISSING}:
        side = bands_from_labels(column, names)
    else:
        side = Category(column=column, labels=tuple(names), members=tuple((name,) for name in names), base=0)
    keys = [label.casefold() for label in side.labels]
    commonest = int(np.bincount(side.assign(portfolio)[0], minlength=1).argmax())
    return side.model_copy(update={"base": commonest}), [keys.index(label.casefold()) for label in labels]


def _plan(factor: Category | Bands | Interaction, rates: np.ndarray) -> Plan:
    table = RateTable(factor=factor, relativities=tuple(rates / rates[factor.base]))
    sections = (Section(name=ALL, base=rates[factor.base], tables=(table,)),)
    return Plan("frequency", sections, sections)


def gives_base_rates(plan: Plan, portfolio: Portfolio) -> bool:
    if portfolio.base_rate is None or len(plan.sections) > 1:
        return False
    try:
        return bool(np.allclose(plan.priced(portfolio.rows)[0][plan.target], portfolio.base_rate, rtol=1e-12, atol=0))
    except DataError:
        return False
