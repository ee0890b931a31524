from typing import Any

import streamlit as st

from pricing_app.dataset import Setup
from pricing_app.screens.display import end_page, errors_shown, plain, show_error
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.sign_in import is_shared
from pricing_app.screens.start import data_form, data_view, large_file, other_files, portfolio_upload, steps_form
from pricing_app.screens.state import key, use, workspace
from pricing_core.errors import PricingError
from pricing_core.spec import SplitSpec

space = workspace()
st.title("Data")
portfolio_upload.choose_file()
dataset = space.latest_dataset
if not is_shared():
    with st.expander("Open a large file by its path", expanded=large_file.is_opening()):
        large_file.open_by_path()
if not dataset:
    st.info(
        "The file needs a row for each policy or rating cell, with its claim count or cost, usually its exposure, and "
        "the rating factors. Their roles are guessed, and you can correct them. If the claims are in a second file, "
        "choose both at once."
    )
    end_page()

st.subheader(plain(dataset.name + (f" with {dataset.claims.name}" if dataset.claims else "")))
waiting, answer, steps = st.container(), st.container(), st.container()
roles: dict[str, Any] = {}
split: SplitSpec | None = None
problem = None
try:
    if dataset.is_summed:
        large_file.show_summed_file(dataset)
    else:
        roles, split = space.first_settings(dataset)
        roles = data_form.choose_roles(dataset, roles)
        split = SplitSpec.build(data_form.choose_split(dataset, split, roles))
        data = data_form.data_spec(roles)
        held = space.setup
        if held is None or (held.dataset.digest, held.data, held.split) != (dataset.digest, data, split):
            space = use(Setup.of(dataset, data, split))
        space.wait_for_roles(None)
        dataset = space.ready.dataset
except PricingError as error:
    problem = error
    space.keep_choices(roles, split)

if not dataset.is_summed:
    with waiting:
        other_files.show_waiting_file(dataset, roles)
    with steps:
        with st.expander("Add a file of claims, a look-up table or base rates", key=key("other files")):
            other_files.show_other_files(dataset, roles)
        with st.expander("Filter rows, derive columns and rename levels", key="steps"):
            steps_form.show_steps(dataset)
if problem is not None:
    with answer:
        if problem.code != data_form.NO_OUTCOME or not space.waiting:
            show_error(problem)
        if space.setup is not None:
            st.caption(f"Until this is mended, the other pages use {plain(space.setup.dataset.name)} as it was.")
            if st.button("Go back to that"):
                space.name_change(f"put {dataset.name} aside")
                space.wait_for_roles(None)
                space.waiting = ()
                space.revision += 1
                st.rerun()
    st.dataframe(dataset.table.frame.head(100), hide_index=True)
    end_page()

with answer, errors_shown():
    data_view.show_key_figures(space.ready)
    if not dataset.is_summed:
        data_form.offer_conversion()
        steps_form.offer_to_drop_repeats(dataset)
data_view.show_details(space.ready)
lead_on("explore", "glm", "auto")
