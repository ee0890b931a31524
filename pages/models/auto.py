from dataclasses import replace

import streamlit as st

from pricing_app.screens.inputs import choose_remembered
from pricing_app.screens.job_view import watch
from pricing_app.screens.model_view import (
    latest_with_parts_of,
    model_files,
    show_fit,
    show_model_log,
    show_model_warnings,
)
from pricing_app.screens.models import auto_view, glm_view, model_form
from pricing_app.screens.models.control_form import choose_controls
from pricing_app.screens.models.factor_form import choose_numbers, choose_part_factors
from pricing_app.screens.models.part_form import choose_part
from pricing_app.screens.models.unseen_form import choose_unseen_rules
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace
from pricing_app.workspace import NAMES

space = workspace()
heading = st.container(horizontal=True, vertical_alignment="bottom")
heading.title("Automatic tariff", width="stretch")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    button = st.container()
    draft, targets = model_form.choose_what_to_model(space.draft("auto"))
    if "risk_premium" in targets:
        draft = replace(draft, model=model_form.choose_power(draft.model))
    spec = space.edit("auto", draft)
    with heading:
        part = choose_part(spec, "auto")
    draft = choose_part_factors(draft, part, spec)
    draft = choose_numbers(draft, draft.factor_owner(part))
    draft = choose_unseen_rules(draft)
    with st.expander("Controls"):
        choose_controls("auto", draft)
    spec = space.edit("auto", model_form.auto_options(draft, draft.factor_owner(part)))
    if button.button("Build the tariff", type="primary", width="stretch", disabled=space.is_running("auto")):
        auto_view.start()

with results:
    whole = None if watch("auto") else latest_with_parts_of(spec)
    if whole is not None:
        answer = st.container()
        size, relativities, fit, log = st.tabs(["Size", "Relativities", "Fit", "Log"])
        with size:
            model = auto_view.choose_size(glm_view.one_peril(whole, part.peril), part)
            auto_view.offer_as_glm()
        whole = space.models[NAMES["auto"]].model
        with answer:
            glm_view.show_glm_scores(model, part.target)
            show_model_warnings(whole, part.peril)
        with relativities:
            if name := choose_remembered("Factor", model.as_glm_spec(part.target).term_names, "auto factor", width=300):
                glm_view.show_relativities(model, part.target, name)
        with fit:
            show_fit(model)
        with log:
            show_model_log(model)
    elif not space.is_running("auto"):
        st.info(
            "Press Build the tariff. From the raw columns it chooses bands, merges levels, drops useless factors "
            "and adds two-way tables, all by cross-validation on the training rows."
        )

with settings:
    model_files(whole, space.spec("auto"))
lead_on("net", "lift", "plan")
