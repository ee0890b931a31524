import streamlit as st

from pricing_app.screens.display import plain, show_table
from pricing_app.screens.kept import notices_of, show_notices
from pricing_app.screens.reserving import claims, form, views
from pricing_app.screens.reserving.source import KEPT, choose_triangle, read_and_edit
from pricing_app.tool_tables import FORMATS
from pricing_core.reserving.methods import METHODS

VIEWS = ("By origin", "Factors", "Residuals", "Life table", "Distribution and model risk", "Develop a portfolio")

st.title("Reserving")
source = choose_triangle()
reading = st.container()
method = KEPT.switch("Method", "method", METHODS, "mack")
answer = st.container()
with KEPT.attempt(answer):
    with reading:
        triangle = read_and_edit(source)
    development = form.choose_development(triangle)
    reserves = form.choose_reserves(development, method, answer)
if reserves is None:
    st.stop()
with answer:
    show_notices([*notices_of(source), *reserves.notices])
    views.show_answer(reserves)
    st.caption(f"{plain(triangle.description)}.")

view = KEPT.switch("Show", "view", dict(zip(VIEWS, VIEWS, strict=True)), VIEWS[0])
if view == "By origin":
    show_table(reserves.table(), "Reserves", formats=FORMATS)
elif view == "Factors":
    views.show_factors(development)
elif view == "Residuals":
    views.show_residuals(development)
elif view == "Life table":
    views.show_life_table(development)
elif view == "Develop a portfolio":
    claims.offer_development(development)
elif simulated := (reserves if method == "bootstrap" else form.simulated(development, st.container())):
    show_notices(notice for notice in simulated.notices if notice not in reserves.notices)
    views.show_distribution(simulated)
