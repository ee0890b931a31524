"""One risk's price, step by step."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_label
from pricing_core.factors.curves import Curve
from pricing_core.factors.unseen import OTHER
from pricing_core.model import Model, base_rates, price, referred
from pricing_core.notices import Notice, about_rows, warn
from pricing_core.rating.by_peril import quote_by_peril
from pricing_core.rating.plan import Plan
from pricing_core.wording import listed

#: What a quote shows in place of a premium, for a risk that the plan refers.
REFER = "Refer"
#: The loadings that are amounts, where the others are shares.
_AMOUNTS = ("Fixed expenses", "Minimum premium")


def quote(plan: Plan, risk: Mapping[str, object], *, by_peril: bool = False) -> pd.DataFrame:
    """Return one risk's price, with a row for each step from the base rate to it.

    Parameters
    ----------
    risk
        A value for each of ``plan.columns``.
    by_peril
        Give a row for each peril instead, and a last row for their total.

    Returns
    -------
    ``price`` is the price after each step, and the product of ``relativity`` is the last one. With several perils,
    a step's relativity is its effect on their total. ``added`` is the amount that fixed expenses or the minimum
    premium add. A risk that the plan refers has the one step "Refer", and no price.
    """
    rows = Rows(pd.DataFrame([dict(risk)]))
    steps, notices = quote_steps(plan, rows)
    warn(notices)
    return quote_by_peril(plan, rows) if by_peril else steps


def quote_steps(plan: Plan, risk: Rows) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    prices, notices = plan.priced(risk)
    if plan.referred(risk)[0]:
        step = {"step": REFER, "level": "", "relativity": np.nan, "price": np.nan, "loading": False, "added": np.nan}
        return pd.DataFrame([step]), notices
    risk = plan.ready(risk)[0]
    held = [len(section.covered(risk)[0]) > 0 for section in plan.sections]
    running = np.array([section.base for section in plan.sections]) * held
    covers = listed((section.name for section, own in zip(plan.sections, held, strict=True) if own), 20) or "No cover"
    steps = [("Base rate", covers if plan.covers else "", running.sum())]
    for column in dict.fromkeys(section.base_rate for section in plan.sections if section.base_rate):
        rate = base_rates(risk, column)[0]
        running = running * np.where([section.base_rate == column for section in plan.sections], rate, 1.0)
        steps = [("Base rate", f"{column} {level_label(float(rate))}", running.sum())]
    charged = {index: section for index, section in enumerate(plan.sections) if held[index]}
    for name in dict.fromkeys(table.name for section in charged.values() for table in section.tables):
        levels = []
        for index, section in charged.items():
            for table in (table for table in section.tables if table.name == name):
                placed = table.place(risk)
                running[index] *= table.of(placed)[0]
                is_curve = isinstance(table.factor, Curve)
                level = "" if is_curve else table.labels[placed.codes[0]]
                levels.append(level if placed.lacked is None else OTHER)
                stated = " × ".join(level_label(risk.series(column).iloc[0]) for column in table.factor.columns)
        steps.append((name, levels[0] if len(set(levels)) == 1 and levels[0] else stated, running.sum()))
    rated = len(steps)
    for name, premium in plan.loading_steps({column: rates[0] for column, rates in prices.items()}).items():
        if not np.isclose(premium, steps[-1][2], rtol=1e-12, atol=0):
            steps.append((name, "", premium))
    table = pd.DataFrame(steps, columns=["step", "level", "price"])
    table.insert(2, "relativity", table["price"] / table["price"].shift(fill_value=1.0))
    table["loading"] = table.index >= rated
    table["added"] = table["price"].diff().where(table["loading"] & table["step"].isin(_AMOUNTS))
    return table, notices


def priced_file(plan: Plan, rows: Rows) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """Each row's prices and then its ``check``. A referred row has no prices, and its check starts with "Refer"."""
    prices, notices = plan.priced(rows)
    table = pd.DataFrame(prices, index=rows.frame.index)
    is_referred = plan.referred(rows)
    uncovered = (table[plan.target] == 0).to_numpy()
    table.iloc[is_referred] = np.nan
    checks = plan.checks(rows.frame)
    checks = checks.mask(is_referred, f"{REFER}. " + checks).mask(uncovered, "It holds none of the plan's covers.")
    found = list(notices)
    if uncovered.any():
        problem = "The risk holds none of the plan's covers"
        found.append(about_rows("no_cover", problem, "Its price is zero.", np.flatnonzero(uncovered)))
    return table.assign(check=checks), tuple(found)


def share_below(prices: Floats, exposure: Floats, own: float) -> float:
    """The share of exposure that pays less, counting half of any that pays the same."""
    same = np.isclose(prices, own, rtol=1e-9, atol=0)
    return float((exposure[(prices < own) & ~same].sum() + exposure[same].sum() / 2) / exposure.sum())


def price_distribution(prices: Floats, exposure: Floats, bins: int = 50) -> pd.DataFrame:
    """The share of exposure in bands of equal width on a log scale. A row that is charged nothing is left out."""
    exposure = exposure[prices > 0]
    logs = np.log10(prices[prices > 0])
    shares, edges = np.histogram(logs, bins, (logs.min() - 0.01, logs.max() + 0.01), weights=exposure / exposure.sum())
    return pd.DataFrame({"from": 10 ** edges[:-1], "to": 10 ** edges[1:], "exposure_share": shares})


def other_views(plan: Plan, models: Mapping[str, Model], risk: Rows) -> pd.DataFrame:
    """Each model's rate for one risk, before loadings, with an ensemble's standard deviation."""
    own, records = plan.priced(risk)[0][plan.target][0], []
    for name, model in models.items():
        rate, spread = price(model, risk).rates[plan.target][0], model._details(risk).get(f"{plan.target}_spread")
        if referred(model, risk)[0]:
            rate = np.nan
        against = rate / own - 1 if own else np.nan
        records.append((name, rate, against, spread[0] / rate if spread is not None and rate else np.nan))
    table = pd.DataFrame(records, columns=["model", plan.target, "against_the_plan", "ensemble_spread"])
    return table.dropna(axis="columns", how="all") if records else table
