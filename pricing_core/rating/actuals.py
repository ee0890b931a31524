"""The rows that a plan is balanced and judged on."""

import pandas as pd

from pricing_core.data.portfolio import Portfolio, prepare
from pricing_core.errors import SpecError
from pricing_core.rating.plan import Plan


def plan_portfolio(plan: Plan, data: pd.DataFrame | Portfolio) -> Portfolio:
    """The data as the plan's models read it. Where severity has a model of its own, amounts and their cap are its."""
    specs = [model.spec for model in plan.models.values()]
    if not specs:
        if isinstance(data, Portfolio):
            return data
        raise SpecError("This plan was imported, so it does not say which columns hold exposure and claims.")
    first, last = specs[0].data, specs[-1].data
    keys = ["amount", "amount_cap", "cap_per", "perils", *["claims"] * bool(first.perils or last.perils)]
    roles = first.with_(**{key: getattr(last, key) for key in keys})
    if isinstance(data, Portfolio):
        return data if roles == first else prepare(data.rows.frame, roles, specs[0].split)
    return prepare(data, roles, specs[0].split)
