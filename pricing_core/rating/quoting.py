"""One risk's price, step by step."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_label
from pricing_core.factors.curves import Curve
from pricing_core.model import base_rates
from pricing_core.notices import Notice, warn
from pricing_core.rating.plan import Plan


def quote(plan: Plan, risk: Mapping[str, object]) -> pd.DataFrame:
    """A row for each step from the base rate to the price. The product of ``relativity`` is the last ``price``.

    With several perils, a step's relativity is its effect on their total.
    """
    steps, notices = quote_steps(plan, Rows(pd.DataFrame([dict(risk)])))
    warn(notices)
    return steps


def quote_steps(plan: Plan, risk: Rows) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    notices = plan.priced(risk)[1]
    running = np.array([section.base for section in plan.sections])
    steps = [("Base rate", "", running.sum())]
    for column in dict.fromkeys(section.base_rate for section in plan.sections if section.base_rate):
        rate = base_rates(risk, column)[0]
        running = running * np.where([section.base_rate == column for section in plan.sections], rate, 1.0)
        steps = [("Base rate", f"{column} {level_label(float(rate))}", running.sum())]
    for name in dict.fromkeys(table.name for section in plan.sections for table in section.tables):
        levels = []
        for index, section in enumerate(plan.sections):
            for table in (table for table in section.tables if table.name == name):
                placed = table.place(risk)
                running[index] *= table.of(placed)[0]
                is_curve = isinstance(table.factor, Curve)
                levels.append("" if is_curve else table.labels[placed.codes[0]])
                stated = " × ".join(level_label(risk.series(column).iloc[0]) for column in table.factor.columns)
        steps.append((name, levels[0] if len(set(levels)) == 1 and levels[0] else stated, running.sum()))
    rated = len(steps)
    for name, premium in plan.loadings.steps(running.sum()).items():
        if premium != steps[-1][2]:
            steps.append((name, "", premium))
    table = pd.DataFrame(steps, columns=["step", "level", "price"])
    table.insert(2, "relativity", table["price"] / table["price"].shift(fill_value=1.0))
    return table.assign(loading=table.index >= rated), notices


def share_below(prices: Floats, exposure: Floats, price: float) -> float:
    """The share of exposure that pays less, counting half of any that pays the same."""
    same = np.isclose(prices, price, rtol=1e-9, atol=0)
    return float((exposure[(prices < price) & ~same].sum() + exposure[same].sum() / 2) / exposure.sum())


def price_distribution(prices: Floats, exposure: Floats, bins: int = 50) -> pd.DataFrame:
    """The share of exposure in bands of equal width on a log scale."""
    logs = np.log10(prices)
    shares, edges = np.histogram(logs, bins, (logs.min() - 0.01, logs.max() + 0.01), weights=exposure / exposure.sum())
    return pd.DataFrame({"from": 10 ** edges[:-1], "to": 10 ** edges[1:], "exposure_share": shares})
