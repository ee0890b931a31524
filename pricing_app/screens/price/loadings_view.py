"""The form for a plan's loadings. Large losses are loaded by peril or for the whole plan, and never twice."""

import streamlit as st

from pricing_app.screens.display import errors_shown, plain
from pricing_app.screens.inputs import switch
from pricing_app.screens.price import plan_state
from pricing_app.screens.state import key, workspace
from pricing_core import rating
from pricing_core.rating.by_peril import large_loss_shares, overall_large_loss_share, with_large_loss_shares
from pricing_core.rating.plan import Plan

_SHARES = {"expenses": "Expenses (%)", "commission": "Commission (%)", "profit": "Profit (%)"}
_AMOUNTS = {"fixed_expenses": "Fixed expenses", "minimum_premium": "Minimum premium"}
_WAYS = {"each": "For each peril", "all": "One for all perils"}


def loadings(name: str, plan: Plan) -> None:
    if plan.target != "risk_premium":
        st.info(
            "This plan gives claim frequency. For a premium, make a new plan with a severity model or an average claim."
        )
        return
    space = workspace()
    has_perils = len(plan.sections) > 1
    has_own = any(section.large_losses for section in plan.sections)
    usual = "all" if plan.loadings.large_losses and not has_own else "each"
    by_peril = has_perils and switch("The loading for large losses", _WAYS, f"loading way/{name}", usual) == "each"
    replaces_own = has_perils and has_own and not by_peril
    with st.form(key("loadings", name)), errors_shown():
        shares, values = {}, {}
        if by_peril:
            with st.container(horizontal=True):
                for peril, share in large_loss_shares(plan).items():
                    shares[peril] = _share(f"{plain(peril)}: large losses (%)", share, name, width=190)
        with st.container(horizontal=True):
            if not by_peril:
                held = space.cached("one loading", plan, lambda: overall_large_loss_share(plan, space.ready.portfolio))
                share = _share("Large losses (%)", held, name)
                if replaces_own or share != held:
                    values["large_losses"] = share
            values |= {own: _share(label, getattr(plan.loadings, own), name) for own, label in _SHARES.items()}
            for own, label in _AMOUNTS.items():
                values[own] = st.number_input(
                    label, 0.0, None, getattr(plan.loadings, own), 10.0, "%g", key("loading", name, label)
                )
        if replaces_own:
            st.caption(
                ":material/info: This one loading will take the place of the perils' own. It starts at the figure "
                "that keeps the portfolio's expected cost as it is."
            )
        cost = "the sum over the perils of risk premium" if by_peril else "risk premium"
        st.caption(
            f"Office premium = ({cost} × (1 + large losses) + fixed expenses) ÷ (1 − expenses − commission − profit), "
            "and at least the minimum."
        )
        reason = st.text_input("Reason for the loadings", "From the budget")
        if st.form_submit_button("Set the loadings", type="primary"):
            new = with_large_loss_shares(plan, shares, reason=reason) if by_peril else plan
            new = rating.with_loadings(new, reason=reason, peril=None, **values)
            if new.changes != plan.changes:
                plan_state.change(name, new)
            st.toast("These are the plan's loadings already.")


def _share(label: str, held: float, plan_name: str, width: int | None = None) -> float:
    """A box that is left alone gives back exactly what it held, however many digits that has."""
    shown = round(100 * held, 8)
    place = key("loading", plan_name, label)
    typed = st.number_input(label, value=shown, step=1.0, format="%g", key=place, width=width or "stretch")
    return held if typed == shown else round(typed / 100, 10)
