"""The plans of a project: which one is in use, where it came from, and its earlier versions."""

from typing import Any

import streamlit as st

from pricing_app.screens.display import plain, show_warnings
from pricing_app.screens.inputs import choose
from pricing_app.screens.model_view import usable_models
from pricing_app.screens.navigation import link
from pricing_app.screens.state import announce, require_data, workspace
from pricing_app.workspace import NAMES
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.errors import PricingError
from pricing_core.prepare.row_steps import in_order
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.building import is_tabular, severity_counted_twice, unloaded_plan
from pricing_core.rating.by_peril import large_loss_shares
from pricing_core.rating.large_losses import caps_behind, caps_of, loaded_for_cap, with_loadings_of
from pricing_core.rating.plan import Loadings, Plan
from pricing_core.wording import percent

_IN_USE, _SOURCES = "plan in use", "plan sources"


def build(source: dict[str, Any]) -> Plan:
    """``source`` names the ``model``, and has a ``severity``: a model's name, an average claim, or None."""
    space, severity = workspace(), source["severity"]
    severity = space.models[severity].model if isinstance(severity, str) else severity
    plan = unloaded_plan(space.models[source["model"]].model, severity, existing=space.existing_plan())
    return plan if isinstance(severity, float) else loaded_for_cap(plan, space.ready.portfolio)


def add(name: str, plan: Plan, source: dict[str, Any] | None) -> None:
    space = workspace()
    space.plans = space.plans | {name: plan}
    space.settings.setdefault(_SOURCES, {})[name] = source
    space.settings[_IN_USE], space.revision = name, space.revision + 1
    history(name).clear()


def remove(name: str) -> None:
    space = workspace()
    space.plans = {other: plan for other, plan in space.plans.items() if other != name}
    space.settings[_SOURCES].pop(name, None)
    space.revision += 1


def change(name: str, plan: Plan) -> None:
    """Keep a changed plan, and draw the page again."""
    space = workspace()
    history(name).append(space.plans[name])
    space.plans, space.revision = space.plans | {name: plan}, space.revision + 1
    st.rerun()


def undo(name: str) -> None:
    space = workspace()
    space.plans, space.revision = space.plans | {name: history(name).pop()}, space.revision + 1
    st.rerun()


def history(name: str) -> list[Plan]:
    return workspace().remembered(f"plan history/{name}", None, list)


def free_name() -> str:
    return next(name for number in range(1, 10_000) if (name := f"Plan {number}") not in workspace().plans)


def add_from_model(model: str) -> None:
    source = {"model": model, "severity": None}
    add(free_name(), build(source), source)


def is_unloaded(plan: Plan) -> bool:
    """Whether its premium is still no more than the cost of claims."""
    return plan.target == "risk_premium" and plan.loadings.with_(large_losses=0) == Loadings()


def has_another_cap(plan: Plan) -> bool:
    """Whether its cost was modelled under another cap than the data has now. Actual cost is then no measure of it."""
    today = caps_of(workspace().ready.data)
    return plan.target == "risk_premium" and bool(plan.models) and caps_behind(plan) != today


def require_plan() -> tuple[str, Plan]:
    """The plan in use. The first is made from the latest model that can be one."""
    require_data()
    space = workspace()
    if not space.plans:
        models = [
            name for name, model in usable_models().items() if is_tabular(model) and model.targets != ("severity",)
        ]
        if not models:
            st.info("A plan needs a GLM or an automatic tariff of frequency or risk premium.")
            link("glm", "Fit a GLM")
            st.stop()
        add_from_model(models[-1])
    name = space.settings.get(_IN_USE)
    name = name if name in space.plans else list(space.plans)[-1]
    if len(space.plans) > 1:
        name = space.settings[_IN_USE] = choose("Plan", {own: own for own in space.plans}, name, "plan", width=260)
    _say_source(str(name))
    _warn_if_stale(str(name))
    return str(name), space.plans[str(name)]


def _models_behind(name: str) -> list[str]:
    source = workspace().settings[_SOURCES].get(name) or {}
    return [own for own in source.values() if isinstance(own, str)]


def _say_source(name: str) -> None:
    used = " and ".join(f"**{plain(model)}**" for model in _models_behind(name))
    st.caption(f"{plain(name)}, made from {used}." if used else f"{plain(name)}, imported.")


def _warn_if_stale(name: str) -> None:
    """A plan never changes by itself, as someone may be quoting from it."""
    space = workspace()
    if (source := space.settings[_SOURCES].get(name)) is None:
        return
    used, fresh = _models_behind(name), None
    if gone := [own for own in used if own not in space.models]:
        st.warning(
            f"{plain(' and '.join(gone))} has been deleted, so this plan is no longer checked for being out of date.",
            icon=":material/history:",
        )
        return
    try:
        if NAMES["glm"] in used:
            space.glm()
        if all(space.models[own].key == space.ready.key for own in used):
            fresh = space.cached(
                "fresh plan", (str(source), *(space.models[own] for own in used)), lambda: build(source)
            )
    except PricingError:
        pass  # the model's own page says what is wrong with it
    if fresh is not None and _prices_alike(fresh, space.plans[name]):
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(
            f"This plan is out of date: {plain(' or '.join(used))}, or the data, has changed since it was made."
            + " For a new plan, first fit a model of frequency or risk premium to the data as it is now."
            * (fresh is None),
            icon=":material/history:",
        )
        if fresh is not None and st.button(
            "Make a new plan from it", help="This plan is kept. The new one has its loadings, but not its overrides."
        ):
            _renew(space.plans[name], fresh, source)


def _prices_alike(fresh: Plan, held: Plan) -> bool:
    """The same tables can price a raw risk differently, as when a look-up changes for a key that no policy has yet."""
    reads_dates = bool(held.steps.columns or held.covers)
    same_dates = not reads_dates or fresh.steps.date_order == held.steps.date_order
    return fresh.modelled == held.modelled and in_order(fresh.steps) == in_order(held.steps) and same_dates


def _renew(old: Plan, fresh: Plan, source: dict[str, Any]) -> None:
    new = with_loadings_of(fresh, old, flat_severity=isinstance(source["severity"], float))
    before, after = _large_losses_in_words(old), _large_losses_in_words(new)
    if before != after:
        announce(f"The loading for large losses follows the cap: it was {before}, and is now {after}.")
    add(free_name(), new, source)
    st.rerun()


def _large_losses_in_words(plan: Plan) -> str:
    shares = large_loss_shares(plan)
    if len(set(shares.values())) == 1:
        return percent(shares[plan.sections[0].name])
    return " and ".join(f"{percent(share)} for {plain(peril)}" for peril, share in shares.items() if share)


def account_of(plan: Plan) -> Reconciliation:
    """From the files to the plan's total premium."""
    space = workspace()
    return space.cached("plan account", plan, lambda: plan_reconciliation(plan, space.ready.portfolio))


def show_plan_warnings(plan: Plan) -> None:
    """A warning, if the plan's expected cost is far from the files' net cost, or holds severity twice."""
    show_warnings(severity_counted_twice(plan))
    try:
        gap = cost_gap(account_of(plan))
    except PricingError as error:
        st.caption(f":material/info: The plan's cost cannot be checked against the files. {plain(error)}")
        return
    show_warnings(filter(None, [gap]))


def controls_of(plan: Plan) -> dict[str, object]:
    """The control factors of its models, each with the value that the plan holds it at."""
    controls = {name: base for model in plan.models.values() for name, base in model.spec.controls.items()}
    return {name: base for name, base in controls.items() if name not in plan.rated_columns}
