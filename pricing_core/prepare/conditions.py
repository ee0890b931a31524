"""Conditions on rows: the filter, and the rows that hold each cover."""

import numpy as np

from pricing_core.arrays import Mask
from pricing_core.data.checks import Selection
from pricing_core.data.columns import Rows
from pricing_core.expressions import parse_condition
from pricing_core.notices import Notice, about_rows
from pricing_core.prepare.evaluating import holds
from pricing_core.prepare.row_steps import require_columns
from pricing_core.spec import DataSpec, PrepareSpec
from pricing_core.spec.prepare import DateOrder


def columns_read(conditions: list[str]) -> list[str]:
    return list(dict.fromkeys(name for condition in conditions for name in parse_condition(condition).columns))


def cover_column(cover: str) -> str:
    """The name of a column that says outright which rows hold a cover, for rows that no longer have its inputs."""
    return f"(cover) {cover}"


def holding(rows: Rows, cover: str, date_order: DateOrder | None) -> tuple[Mask, Notice]:
    """The rows that hold a cover, and a notice of those for which that cannot be told. It may have no rows."""
    if cover_column(cover) in rows.frame.columns:
        held = rows.series(cover_column(cover)).to_numpy(dtype=bool)
        unknown = np.zeros(len(rows), dtype=bool)
    else:
        require_columns(rows, columns_read([cover]), f"The cover {cover}")
        held, unknown = holds(parse_condition(cover), rows, date_order)
    problem = f"An empty cell leaves the cover {cover} undecided"
    return held, about_rows("cover_undecided", problem, "The cover is taken as not held.", rows.positions(unknown))


def meeting(rows: Rows, condition: str, date_order: DateOrder | None, table: str) -> tuple[Mask, Notice]:
    """The rows of a ``table``, such as ``the claims file``, that a filter keeps. As in SQL, an undecided row goes."""
    require_columns(rows, columns_read([condition]), f"The filter {condition}", table)
    kept, unknown = holds(parse_condition(condition), rows, date_order)
    problem = f"An empty cell of {table} leaves the filter {condition} undecided"
    treatment = "Those rows are left out. To keep them, add a test with IS NULL to the filter."
    return kept, about_rows("filter_undecided", problem, treatment, rows.positions(unknown))


def selection_of(
    rows: Rows, prepare: PrepareSpec, data: DataSpec, repeated: Mask | None, *, dated: bool
) -> tuple[Selection, list[Notice]]:
    """Everything that the checks need to know of rows that have their derived columns and their claims."""
    date_order = prepare.date_order or data.date_order
    kept, covers, notices = None, {}, []
    if prepare.keep is not None:
        kept, undecided = meeting(rows, prepare.keep, date_order, "the data")
        notices.append(undecided)
    for cover in data.covers:
        covers[cover], undecided = holding(rows, cover, date_order)
        notices.append(undecided)
    return Selection(repeated, prepare.repeats, prepare.keep, kept, covers, dated), notices
