import streamlit as st

from pricing_app.screens.display import choose_view, end_page
from pricing_app.screens.inputs import choose, choose_peril
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.start import explore_view
from pricing_app.screens.state import require_data, require_single_rows

heading = st.container(horizontal=True, vertical_alignment="bottom")
heading.title("Explore", width="stretch")
setup = require_data()
require_single_rows()
views = {
    "One-way": explore_view.one_way,
    "Two-way": explore_view.two_way,
    "Columns": explore_view.columns,
    "Associations": explore_view.associations,
}
if setup.data.has_amount:
    views["Claim sizes"] = explore_view.claim_sizes

with heading:
    help_ = "Choices made after looking at test rows make a model's test results look better than they are."
    parts = {"train": "Training rows", "all": "All rows"}
    part = choose("Rows", parts, "train", "explore rows", width=180, help=help_, persist_state="session")
    peril = choose_peril([peril.name for peril in setup.data.perils], total=True)
rows = explore_view.InView(part, peril)
if not len(rows.portfolio):
    st.info("None of these rows holds this peril's cover. Check the cover on the Data page.")
    end_page()
with choose_view(views, "explore view") as view:
    view(rows)
lead_on("glm", "auto")
