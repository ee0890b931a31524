import streamlit as st

from pricing_app.screens.display import choose_view
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.price import quote_view
from pricing_app.screens.price.plan_header import require_plan
from pricing_app.screens.price.plan_state import show_plan_warnings

st.title("Quote")
name, plan = require_plan()
show_plan_warnings(plan)
with choose_view({"One risk": quote_view.one_risk, "A file of risks": quote_view.many_risks}, "quote view") as view:
    view(name, plan)
lead_on("export")
