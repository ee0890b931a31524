"""Expressions computed on the rows of a table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Mask
from pricing_core.data.columns import Rows
from pricing_core.data.date_text import DateOrder
from pricing_core.expressions import Expression
from pricing_core.expressions.parsing import as_condition
from pricing_core.prepare.evaluating.reading import Columns
from pricing_core.prepare.evaluating.values import as_series
from pricing_core.prepare.evaluating.walking import Evaluator

__all__ = ["Evaluated", "evaluate", "holds"]


@dataclass(frozen=True)
class Evaluated:
    """An expression's value on each row.

    Attributes
    ----------
    values
        Of dtype float64, "str", "boolean" or datetime64[s], with a RangeIndex.
    failed
        The rows whose value is missing because something could not be computed from values that were present.
    """

    values: pd.Series
    failed: Mask


def evaluate(expression: Expression, rows: Rows, date_order: DateOrder | None = None) -> Evaluated:
    """Compute an expression on each row.

    Parameters
    ----------
    expression
        From `parse` or `parse_condition`.
    rows
        The table, or some of its rows.
    date_order
        The order of day, month and year in dates that are written as text, where they do not show it.

    Raises
    ------
    DataError
        If a column is absent, or holds something other than the numbers, dates or flags that are needed.

    Examples
    --------
    >>> from pricing_core.expressions import parse
    >>> rows = Rows(pd.DataFrame({"Paid": [30, 5, None], "Claims": [2, 0, 1]}))
    >>> result = evaluate(parse("Paid / Claims"), rows)
    >>> result.values.tolist(), result.failed.tolist()
    ([15.0, nan, nan], [False, True, False])
    """
    evaluator = Evaluator(Columns(expression, rows, date_order))
    root = evaluator.settled(expression.root)
    with np.errstate(all="ignore"):
        result = evaluator.value(root)
    return Evaluated(as_series(result, root.kind), result.failed)


def holds(expression: Expression, rows: Rows, date_order: DateOrder | None = None) -> tuple[Mask, Mask]:
    """The rows where a condition is true, and those where it is unknown. See `evaluate` for the arguments."""
    values = evaluate(as_condition(expression), rows, date_order).values
    return values.to_numpy(dtype=bool, na_value=False, copy=True), values.isna().to_numpy(copy=True)
