"""The form for a plan's loadings. Large losses are loaded by peril or for the whole plan, and never twice."""

import streamlit as st

from pricing_app.screens.display import errors_shown, plain
from pricing_app.screens.inputs import switch
from pricing_app.screens.number_box import Entry, number_entry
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
        shares = large_loss_shares(plan) if by_peril else {}
        with st.container(horizontal=True):
            of_perils = {
                peril: _percent_box(f"{plain(peril)}: large losses (%)", share, name, width=190)
                for peril, share in shares.items()
            }
        held = dict(plan.loadings)
        boxes = {}
        with st.container(horizontal=True):
            if not by_peril:
                portfolio = space.ready.portfolio
                held["large_losses"] = space.cached(
                    "one loading", plan, lambda: overall_large_loss_share(plan, portfolio)
                )
                boxes["large_losses"] = _percent_box("Large losses (%)", held["large_losses"], name)
            for own, label in _SHARES.items():
                boxes[own] = _percent_box(label, held[own], name)
            amounts = {
                own: number_entry(label, held[own], key("loading", name, label), is_money=True, low=0, in_form=True)
                for own, label in _AMOUNTS.items()
            }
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
            shares = {peril: _share(box, shares[peril]) for peril, box in of_perils.items()}
            values = {own: _share(box, held[own]) for own, box in boxes.items()}
            values |= {own: box.number() or 0.0 for own, box in amounts.items()}
            if not replaces_own and values.get("large_losses") == held["large_losses"]:
                del values["large_losses"]
            new = with_large_loss_shares(plan, shares, reason=reason) if by_peril else plan
            new = rating.with_loadings(new, reason=reason, peril=None, **values)
            if new.changes != plan.changes:
                plan_state.change(name, new)
            st.toast("These are the plan's loadings already.")


def _percent_box(label: str, share: float, plan_name: str, width: int | None = None) -> Entry:
    place = key("loading", plan_name, label)
    return number_entry(label, round(100 * share, 8), place, in_form=True, width=width or "stretch")


def _share(box: Entry, held: float) -> float:
    """A box that is left alone gives back exactly what it held, however many digits that has."""
    typed = box.number() or 0.0
    return held if typed == box.current else round(typed / 100, 10)
