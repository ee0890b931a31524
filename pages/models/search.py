import streamlit as st

from pricing_app.screens.job_view import watch
from pricing_app.screens.models import search_view
from pricing_app.screens.models.part_form import choose_part
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace

space = workspace()
st.title("Penalty search")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    button = st.container()
    part = choose_part(space.spec("glm"), "search", label="Search for")
    request = search_view.choose_request(part)
    st.caption(
        "Only training rows are used. A policy's rows share a fold, and each fold learns its own bands and groups."
    )
    if button.button("Search", type="primary", width="stretch", disabled=space.is_running(search_view.JOB)):
        search_view.start(request, part)

with results:
    if not watch(search_view.JOB, search_view.show_so_far):
        search_view.show_result(request, part)
lead_on("interactions", "auto", "lift")
