import streamlit as st

from pricing_app.screens.display import choose_view, end_page, plain
from pricing_app.screens.kept import notices_of, show_notices
from pricing_app.screens.reserving import claims, form, views
from pricing_app.screens.reserving.cells import read_and_edit
from pricing_app.screens.reserving.layout_form import KEPT, readings_offered
from pricing_app.screens.reserving.source import choose_triangle
from pricing_core.reserving.methods import METHODS

st.title("Reserving")
source = choose_triangle()
reading = st.container()
with (beside_method := st.container(horizontal=True, vertical_alignment="center")):
    method = KEPT.switch("Method", "method", METHODS, "mack")
answer = st.container()
with KEPT.attempt(answer), readings_offered(answer):
    with reading:
        triangle = read_and_edit(source)
    beside_method.caption(f"{plain(triangle.description)}.", text_alignment="right")
    development = form.choose_development(triangle)
    reserves = form.choose_reserves(development, method, answer)
if reserves is None:
    end_page()
with answer:
    show_notices([*notices_of(source), *reserves.notices])
    views.show_answer(reserves)

shown = {
    "By origin": lambda: views.show_origins(reserves),
    "Factors": lambda: views.show_factors(development),
    "Residuals": lambda: views.show_residuals(development),
    "Life table": lambda: views.show_life_table(development),
    "Distribution and model risk": lambda: views.show_distribution(development, reserves),
    "Develop a portfolio": lambda: claims.offer_development(development),
}
with choose_view(shown, "reserving view") as view:
    view()
