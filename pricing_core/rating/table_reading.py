"""A plan's table as an underwriter reads it: with its row for any other level, and with its curve as it is charged."""

import numpy as np
import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.curves import Curve
from pricing_core.factors.unseen import OTHER
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.tables import RateTable

_POINTS_DRAWN = 241
_BARS = 30


def with_other_row(entries: pd.DataFrame, plan: Plan, section: Section, table: RateTable) -> pd.DataFrame:
    """A table's entries, and last its row for a value that it lacks. A referred value has no relativity.

    A two-way table has no such row, since it takes the value at that side's base.
    """
    if len(table.readers) > 1:
        return entries
    modelled = _modelled(plan, section, table)
    row = {"level": OTHER, "relativity": _for_other(table), "modelled": _for_other(modelled), "fixed": False}
    return pd.concat([entries, pd.DataFrame([row])], ignore_index=True)


def rules_in_words(table: RateTable) -> str:
    """How the table prices a value between its entries, and one that it lacks."""
    sentences = [table.interpolation]
    for reader in table.readers:
        lacked = f"A value of '{reader.column}' that the table lacks"
        if reader.unseen == "refer":
            sentences.append(f"{lacked} is referred, and gets no price.")
        elif len(table.readers) > 1:
            sentences.append(f"{lacked} is taken at its base level, {_base_label(table, reader.column)}.")
        else:
            sentences.append(f"{lacked} takes the row {OTHER}. {table.treatment(reader)}")
    return " ".join(filter(None, sentences))


def curve_as_charged(plan: Plan, section: Section, table: RateTable) -> pd.DataFrame:
    """The plan's and the model's relativity at closely spaced values. ``listed`` marks the table's own points."""
    curve = table.factor
    assert isinstance(curve, Curve)
    values = np.union1d(_spaced(curve, _POINTS_DRAWN), curve.knots)
    fixed = [curve.knots[entry] for entry in table.fixed if entry < len(curve.knots)]
    return pd.DataFrame(
        {
            "value": values,
            "relativity": table.at(values),
            "modelled": _modelled(plan, section, table).at(values),
            "listed": np.isin(values, curve.knots),
            "fixed": np.isin(values, fixed),
        }
    )


def exposure_along(plan: Plan, section: Section, curve: Curve, portfolio: Portfolio) -> pd.DataFrame:
    """The exposure in bands of equal width on the curve's scale. Values beyond its range count at its ends."""
    rows = plan.ready(portfolio.rows)[0]
    held = section.covered(rows)[0]
    values = rows.take(held).floats(curve.column)
    known = ~np.isnan(values)
    edges = _spaced(curve, _BARS + 1)
    if not curve.log and not (values[known] % 1).any() and curve.high - curve.low <= 4 * _BARS:
        edges = np.arange(curve.low - 0.5, curve.high + 1)  # bands of unequal counts of whole numbers would be a comb
    exposure = np.histogram(values[known].clip(edges[0], edges[-1]), edges, weights=portfolio.exposure[held][known])[0]
    return pd.DataFrame({"from": edges[:-1], "to": edges[1:], "exposure": exposure})


def _spaced(curve: Curve, count: int) -> np.ndarray:
    return np.geomspace(curve.low, curve.high, count) if curve.log else np.linspace(curve.low, curve.high, count)


def _modelled(plan: Plan, section: Section, table: RateTable) -> RateTable:
    return next(own for own in plan.modelled if own.name == section.name).table(table.name)


def _for_other(table: RateTable) -> float:
    return np.nan if table.rule == "refer" else table.unseen_relativity


def _base_label(table: RateTable, column: str) -> str:
    side = next(side for side in table.sides if side.column == column)
    return side.labels[side.base]
