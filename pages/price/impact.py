import streamlit as st

from pricing_app.screens.display import errors_shown
from pricing_app.screens.navigation import lead_on, link
from pricing_app.screens.price import impact_view
from pricing_app.screens.price.plan_header import require_plan

st.title("Impact")
name, plan = require_plan()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    chosen = impact_view.choose_comparison(name, plan)
with results, errors_shown():
    impact = None if chosen is None else impact_view.impact_of(plan, chosen)
    if chosen is not None and impact is not None:
        impact_view.show_impact(name, plan, chosen, impact)
    else:
        st.info(
            "This plan gives claim frequency. Make a second one to compare it with, or one with a severity."
            if chosen is None
            else "Choose the column that holds today's premium, or make a second plan to compare with."
        )
        link("plan", "Make another plan")
lead_on("quote", "export")
