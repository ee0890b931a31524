"""The rows that a plan is balanced and judged on."""

from dataclasses import replace

import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.evaluation.rows import Data, prepared_again
from pricing_core.model import Model
from pricing_core.prepare.pipeline import prepare
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.rating.plan import Plan
from pricing_core.spec import Spec


def data_spec_of(plan: Plan) -> Spec:
    """How the plan's models read the data. Where severity has a model of its own, amounts and their cap are its."""
    if not plan.models:
        raise SpecError("This plan was imported, so it does not say which columns hold exposure and claims.")
    return data_spec_for(*plan.models.values())


def data_spec_for(model: Model, severity: Model | float | None = None) -> Spec:
    """The `data_spec_of` the plan that these would make."""
    first = model.spec
    last = severity.spec if isinstance(severity, Model) else first
    keys = ["amount", "amount_cap", "cap_per", "perils", *["claims"] * bool(first.data.perils or last.data.perils)]
    roles = first.data.with_(**{key: getattr(last.data, key) for key in keys})
    steps = first.prepare.with_(claims=last.prepare.claims or first.prepare.claims)
    return Spec(prepare=steps, data=roles, split=first.split)


def plan_portfolio(plan: Plan, data: Data, claims: pd.DataFrame | None = None) -> Portfolio:
    """The data as the plan's models read it, with the columns that the plan's tables read."""
    if not isinstance(data, Portfolio):
        portfolio = prepare(data_spec_of(plan), data, OtherTables(claims)).portfolio
    elif len(plan.models) > 1 and (spec := data_spec_of(plan)).data != next(iter(plan.models.values())).spec.data:
        portfolio = prepared_again(spec, data)
    else:
        portfolio = data
    rows = plan.ready(portfolio.rows)[0]
    return portfolio if rows is portfolio.rows else replace(portfolio, rows=rows)


def rows_of_model(model: Model, plan: Plan, portfolio: Portfolio) -> Portfolio:
    """A severity model may give the columns other roles than the frequency model does."""
    same = len({(own.spec.data.without_premiums(), own.spec.split) for own in plan.models.values()}) == 1
    return portfolio if same else prepared_again(model.spec, portfolio)
