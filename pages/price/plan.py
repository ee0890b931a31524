import streamlit as st

from pricing_app.screens.display import choose_view, errors_shown
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.price import loadings_view, plan_view
from pricing_app.screens.price.plan_header import require_plan
from pricing_app.screens.price.plan_state import show_plan_warnings

with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Rating plan", width="stretch")
    actions = st.container(horizontal=True, width="content")
name, plan = require_plan()
with actions:
    plan_view.manage(name)

with errors_shown():
    plan_view.show_key_figures(plan)
    show_plan_warnings(plan)
views = {
    "Tables": plan_view.tables,
    "Refit, round, rebalance": plan_view.adjust,
    "Loadings": loadings_view.loadings,
    "Covers and inputs": plan_view.inputs,
    "Profiles": plan_view.profiles,
    "Reconciliation": plan_view.reconciliation,
    "Log": plan_view.log,
}
with choose_view(views, "plan view") as view:
    view(name, plan)
lead_on("impact", "quote", "export")
