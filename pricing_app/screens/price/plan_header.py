"""The top of each page of prices: the plan in use, where it came from, and whether something has overtaken it."""

from contextlib import suppress

import streamlit as st

from pricing_app.distilled import retrained_teacher
from pricing_app.screens.display import end_page, errors_shown, plain
from pricing_app.screens.inputs import choose
from pricing_app.screens.model_view import usable_models
from pricing_app.screens.navigation import link
from pricing_app.screens.price import plan_state
from pricing_app.screens.state import announce, key, require_data, workspace
from pricing_app.workspace import NAMES
from pricing_core import rating
from pricing_core.errors import PricingError
from pricing_core.rating.building import gives_a_plan, is_tabular
from pricing_core.rating.plan import Plan
from pricing_core.rating.renewing import large_losses_in_words, with_choices_of

_ICON = ":material/history:"
_WHAT_IS_KEPT = "This plan is kept. The new one has its loadings and its rules for other levels, but not its overrides."


def require_plan() -> tuple[str, Plan]:
    """The plan in use. The first is made from the latest model that can be one."""
    require_data()
    space = workspace()
    plan_state.move_sources_into_plans()
    if not space.plans:
        models = [name for name, model in usable_models().items() if gives_a_plan(model)]
        if not models:
            st.info("A plan needs a GLM or an automatic tariff of frequency or risk premium.")
            link("glm", "Fit a GLM")
            end_page()
        plan_state.add_from_model(models[-1])
    name = space.settings.get(plan_state.IN_USE)
    if name not in space.plans:
        name = list(space.plans)[-1]
    if len(space.plans) > 1:
        name = choose("Plan", {own: own for own in space.plans}, name, "plan", width=260)
        space.settings[plan_state.IN_USE] = name
    plan = space.plans[name]
    _say_origin(name, plan)
    if _models_behind(plan) and not _warn_of_retraining(plan):
        _warn_if_stale(plan)
        _offer_newer_model(plan)
    return name, plan


def _models_behind(plan: Plan) -> list[str]:
    """Its models among the project's. Those of an imported plan were another project's, whatever their names."""
    return [] if plan.origin.imported_from is not None else plan.origin.model_names


def _say_origin(name: str, plan: Plan) -> None:
    sources = [f"**{plain(source)}**" for source in plan.origin.sources] if _models_behind(plan) else []
    st.caption(f"{plain(name)}, made from {' and '.join(sources)}." if sources else f"{plain(name)}, imported.")


def _warn_of_retraining(plan: Plan) -> bool:
    """Whether the plan's tariff follows a net or boosting that has been trained again, and not distilled again."""
    models = {name: fitted.model for name, fitted in workspace().models.items()}
    for tariff in _models_behind(plan):
        teacher = retrained_teacher(tariff, models) if tariff in models else None
        if teacher is not None:
            with st.container(horizontal=True, vertical_alignment="center"):
                cause = f"{plain(teacher)} has been trained again since it was distilled"
                st.warning(f"This plan is out of date: {cause}.", icon=_ICON)
                link("explain", "Distil it again")
            return True
    return False


def _warn_if_stale(plan: Plan) -> None:
    """A plan never changes by itself, as someone may be quoting from it."""
    space = workspace()
    used = _models_behind(plan)
    gone = [name for name in used if name not in space.models]
    if gone:
        names = plain(" and ".join(gone))
        st.warning(f"{names} has been deleted, so this plan is no longer checked for being out of date.", icon=_ICON)
        return
    changed = f"This plan is out of date: {plain(' or '.join(used))}, or the data, has changed since it was made."
    reasons = _reasons(plan, used)
    if reasons is None:
        advice = "For a new plan, first fit a model of frequency or risk premium to the data as it is now."
        st.warning(f"{changed} {advice}", icon=_ICON)
    elif reasons:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(f"{changed} {plain('. '.join(reasons))}.", icon=_ICON)
            if st.button("Make a new plan from it", key=key("renew plan"), help=_WHAT_IS_KEPT):
                _renew(plan, used[0])


def _reasons(plan: Plan, used: list[str]) -> list[str] | None:
    """Why the plan is behind its models. None if they are themselves behind the data, or no longer make a plan."""
    space = workspace()
    with suppress(PricingError):  # the model's own page says what is wrong with it
        if NAMES["glm"] in used:
            space.glm()
        if all(space.models[name].key == space.ready.key for name in used):
            models = [space.models[name].model for name in used]
            found = space.cached("plan staleness", (plan, *models), lambda: rating.staleness(plan, *models))
            return [reason.problem for reason in found]
    return None


def _offer_newer_model(plan: Plan) -> None:
    """The latest tariff, or else other model, if it came after the plan's own and has no plan yet."""
    space = workspace()
    names = list(space.models)
    used = [name for name in _models_behind(plan) if name in names]
    later = names[max(map(names.index, used), default=-1) + 1 :]
    planned = {name for other in space.plans.values() for name in _models_behind(other)}
    usable = [
        name
        for name in later
        if space.models[name].key == space.ready.key and space.models[name].model.targets != ("severity",)
    ]
    tariffs = [name for name in usable if is_tabular(space.models[name].model)]
    if not usable or (tariffs or usable)[-1] in planned:
        return
    name = (tariffs or usable)[-1]
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(f"**{plain(name)}** is newer than this plan's model, and is not in these prices.", icon=_ICON)
        if not is_tabular(space.models[name].model):
            link("explain", "Distil it into a tariff")
        elif st.button(f"Make a plan from {plain(name)}", key=key("newer model", name), help=_WHAT_IS_KEPT):
            _renew(plan, name)


def _renew(old: Plan, model: str) -> None:
    models = workspace().models
    severity: str | float | None = None
    if "frequency" in models[model].model.targets:
        severity = old.origin.severity_model if old.origin.severity_model in models else old.origin.average_claim
    with errors_shown():
        new = with_choices_of(plan_state.build(model, severity), old, workspace().ready.portfolio)
        before = large_losses_in_words(old)
        after = large_losses_in_words(new)
        if before != after:
            announce(plain(f"The loading for large losses follows the cap: it was {before}, and is now {after}."))
        plan_state.add(plan_state.free_name(), new)
        st.rerun()
