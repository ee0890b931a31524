"""The risks that a workbook starts with: a typical one, the cheapest and the dearest."""

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.data.portfolio import Portfolio
from pricing_core.prepare.row_steps import LookingUp
from pricing_core.rating.cells import as_dates
from pricing_core.rating.export_steps import ExportSteps, export_steps
from pricing_core.rating.invented_risks import raw_risks_near
from pricing_core.rating.plan import Plan
from pricing_core.rating.profiling import axes_of, extremes


def example_risks(plan: Plan, portfolio: Portfolio | None) -> pd.DataFrame:
    """Three raw risks. Where a profile is not itself a raw risk, they are the portfolio's, or else made up."""
    exported = export_steps(plan)
    is_prepared = bool(exported.steps or plan.covers)
    if is_prepared and portfolio is not None and _has_raw_rows(portfolio, exported):
        return _from_portfolio(plan, portfolio, exported)
    base = {axis.column: axis.values[axis.base] for axis in axes_of(plan)}
    rates = {section.base_rate: 1.0 for section in plan.sections if section.base_rate}
    profiles = [risk | rates for risk in (base, *extremes(plan).attrs["risks"])]
    return raw_risks_near(plan, exported, profiles) if is_prepared else pd.DataFrame(profiles, index=range(3))


def _raw_rows(portfolio: Portfolio) -> Rows:
    origin = portfolio.rows.origin
    return Rows(portfolio.rows.frame if origin is None or origin.table is None else origin.table)


def _has_raw_rows(portfolio: Portfolio, exported: ExportSteps) -> bool:
    """The cells of a large file have been prepared and summed, so none of them is a raw risk."""
    return portfolio.sums is None and all(map(_raw_rows(portfolio).has, exported.inputs))


def _from_portfolio(plan: Plan, portfolio: Portfolio, exported: ExportSteps) -> pd.DataFrame:
    raw = _raw_rows(portfolio)
    rates = plan.priced(portfolio.rows)[0][plan.target]
    positions = portfolio.rows.positions(np.arange(len(portfolio)))
    charged = np.flatnonzero(rates > 0) if rates.any() else np.arange(len(rates))
    by_price = charged[np.argsort(rates[charged], kind="stable")]
    exposure = np.cumsum(portfolio.exposure[by_price])
    middle = np.searchsorted(exposure, exposure[-1] / 2)
    # The calculator shows the typical risk, so it is the nearest to the median with the fewest empty cells.
    gaps = sum(raw.series(name).isna().to_numpy()[positions[by_price]].astype(int) for name in exported.inputs)
    distance = np.abs(np.arange(len(by_price)) - middle)
    typical = by_price[np.argmin(gaps * len(by_price) + distance)]
    chosen = positions[[typical, by_price[0], by_price[-1]]]
    stated = [name for step in exported.steps if isinstance(step, LookingUp) for name in step.writes if raw.has(name)]
    names = {column_key(name): name for name in [*stated, *exported.inputs]}
    columns = {}
    for key, name in names.items():
        # Dates are read in the whole column, since three cells may not show the order of day and month.
        dates = as_dates(raw, name, exported.of_inputs.get(key, set()), plan.steps.date_order)
        columns[name] = (raw.series(name) if dates is None else dates).iloc[chosen].array
    return pd.DataFrame(columns, index=range(3))
