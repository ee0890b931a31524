from dataclasses import replace

import streamlit as st

from pricing_app.screens.job_view import watch
from pricing_app.screens.model_view import (
    latest_with_parts_of,
    model_files,
    show_fit,
    show_model_log,
    show_model_warnings,
    show_scores,
    train_in_worker,
)
from pricing_app.screens.models import model_form, net_form
from pricing_app.screens.models.control_form import choose_controls
from pricing_app.screens.models.factor_form import choose_numbers, choose_part_factors
from pricing_app.screens.models.part_form import choose_part
from pricing_app.screens.models.unseen_form import choose_unseen_rules
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace
from pricing_core.boosting.model import BoostingModel

space = workspace()
heading = st.container(horizontal=True, vertical_alignment="bottom")
heading.title("Boosting", width="stretch")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    button = st.container()
    draft, _ = model_form.choose_what_to_model(space.draft("boosting"))
    spec = space.edit("boosting", draft)
    with heading:
        part = choose_part(spec, "boosting", product=True, total=True)
    draft = choose_part_factors(draft, part, spec)
    draft = choose_numbers(draft, draft.factor_owner(part))
    draft = choose_unseen_rules(draft)
    with st.expander("Controls"):
        choose_controls("boosting", draft)
    spec = space.edit("boosting", replace(draft, model=net_form.boosting_options(draft.model)))
    if button.button(
        "Grow the trees",
        type="primary",
        width="stretch",
        disabled=space.is_running("boosting") or not spec.factor_columns,
    ):
        train_in_worker(spec, "Boosting")

with results:
    whole = None if watch("boosting") else latest_with_parts_of(spec)
    if whole is not None:
        model = space.peril_of(whole, part.peril)
        forest = model.forests.get(part.target) if isinstance(model, BoostingModel) else None
        show_scores(model, part.target, {} if forest is None else {"Trees": f"{len(forest.leaves):,}"})
        show_model_warnings(whole, part.peril)
        fit, log = st.tabs(["Fit", "Log"])
        with fit:
            show_fit(model)
        with log:
            show_model_log(model)
    elif not space.is_running("boosting"):
        st.info(
            "Press Grow the trees. Gradient boosting finds shapes and interactions by itself, so it shows how much "
            "a tariff leaves unexplained."
        )

with settings:
    model_files(whole, spec)
lead_on("compare", "explain")
