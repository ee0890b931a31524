import streamlit as st

from pricing_app.screens.display import choose_view, errors_shown
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.price import plan_view
from pricing_app.screens.price.plan_state import require_plan

with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Rating plan", width="stretch")
    actions = st.container(horizontal=True, width="content")
name, plan = require_plan()
with actions:
    plan_view.manage(name)

with errors_shown():
    plan_view.show_key_figures(plan)
views = {
    "Tables": plan_view.tables,
    "Refit, round, rebalance": plan_view.adjust,
    "Loadings": plan_view.loadings,
    "Profiles": plan_view.profiles,
    "Log": plan_view.log,
}
with choose_view(views, "plan view") as view:
    view(name, plan)
lead_on("impact", "quote", "export")
