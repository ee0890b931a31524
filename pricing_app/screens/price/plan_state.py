"""The plans of a project: making and changing them, and the rows that each is judged on."""

from dataclasses import replace

import streamlit as st

from pricing_app.screens.display import plain, show_warnings
from pricing_app.screens.state import workspace
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.errors import PricingError
from pricing_core.prepare.pipeline import prepare
from pricing_core.rating.accounting import plan_reconciliation
from pricing_core.rating.actuals import data_spec_of
from pricing_core.rating.building import build_plan, plan_warnings, with_model_names
from pricing_core.rating.large_losses import caps_of
from pricing_core.rating.plan import Loadings, Plan

IN_USE = "plan in use"
#: Where projects kept the names of each plan's models, before a plan had an origin.
_OLD_SOURCES = "plan sources"


def build(model: str, severity: str | float | None = None) -> Plan:
    """The plan of the project's models of these names. ``severity`` may be an average claim instead."""
    space = workspace()
    sizes = space.models[severity].model if isinstance(severity, str) else severity
    plan = build_plan(space.models[model].model, sizes, existing=space.existing_plan(), data=space.ready.portfolio)[0]
    return with_model_names(plan, model, severity if isinstance(severity, str) else None)


def add(name: str, plan: Plan) -> None:
    space = workspace()
    space.plans = space.plans | {name: plan}
    space.settings[IN_USE] = name
    space.revision += 1


def add_from_model(model: str) -> None:
    add(free_name(), build(model))


def add_imported(file_name: str, plan: Plan) -> None:
    origin = plan.origin.model_copy(update={"imported_from": file_name})
    add(free_name() if file_name in workspace().plans else file_name, replace(plan, origin=origin))


def remove(name: str) -> None:
    space = workspace()
    space.plans = {other: plan for other, plan in space.plans.items() if other != name}
    space.revision += 1


def change(name: str, plan: Plan) -> None:
    """Keep a changed plan, and draw the page again."""
    space = workspace()
    space.plans = space.plans | {name: plan}
    space.revision += 1
    st.rerun()


def free_name() -> str:
    names = (f"Plan {number}" for number in range(1, 10_000))
    return next(name for name in names if name not in workspace().plans)


def move_sources_into_plans() -> None:
    """Give each plan of an older project its origin. This happens once."""
    space = workspace()
    for name, source in space.settings.pop(_OLD_SOURCES, {}).items():
        if name not in space.plans:
            continue
        known: dict[str, object] = {"imported_from": name}
        if source is not None:
            severity = source["severity"]
            known = {
                "model": source["model"],
                "severity_model" if isinstance(severity, str) else "average_claim": severity,
            }
        plan = space.plans[name]
        space.plans = space.plans | {name: replace(plan, origin=plan.origin.model_copy(update=known))}


def is_unloaded(plan: Plan) -> bool:
    """Whether its premium is still no more than the cost of claims."""
    return plan.target == "risk_premium" and plan.loadings.with_(large_losses=0) == Loadings()


def has_another_cap(plan: Plan) -> bool:
    """Whether its cost was modelled under another cap than the data has now. Actual cost is then no measure of it."""
    if plan.target != "risk_premium" or not plan.models:
        return False
    return caps_of(data_spec_of(plan).data) != caps_of(workspace().ready.data)


def own_portfolio(plan: Plan) -> Portfolio:
    """The project's files under the plan's own roles, cap, filter and split, whatever the Data page has now."""
    space = workspace()
    setup = space.ready
    if not plan.models or setup.dataset.is_summed:
        return setup.portfolio
    spec = data_spec_of(plan)
    today = (setup.dataset.prepare, setup.data.without_premiums(), setup.split)
    if (spec.prepare, spec.data.without_premiums(), spec.split) == today:
        return setup.portfolio

    def prepared() -> Portfolio:
        try:
            return prepare(spec, setup.dataset.raw, setup.dataset.others if spec.prepare.claims else None).portfolio
        except PricingError:
            return setup.portfolio  # other files, as for a plan from another project, can be read only in their own way

    return space.cached("plan's own rows", spec.to_toml(), prepared)


def account_of(plan: Plan) -> Reconciliation:
    """From the files to the plan's total premium."""
    return workspace().cached("plan account", plan, lambda: plan_reconciliation(plan, own_portfolio(plan)))


def show_plan_warnings(plan: Plan) -> None:
    """A warning, if the plan's expected cost is far from the files' net cost, or holds severity twice."""
    account = None
    try:
        account = account_of(plan)
    except PricingError as error:
        st.caption(f":material/info: The plan's cost cannot be checked against the files. {plain(error)}")
    show_warnings(plan_warnings(plan, account))


def controls_of(plan: Plan) -> dict[str, object]:
    """The control factors of its models, each with the value that the plan holds it at."""
    controls = {name: base for model in plan.models.values() for name, base in model.spec.controls.items()}
    return {name: base for name, base in controls.items() if name not in plan.rated_columns}
