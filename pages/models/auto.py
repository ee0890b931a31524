from dataclasses import replace

import streamlit as st

from pricing_app.screens.inputs import choose_peril, choose_remembered, choose_target
from pricing_app.screens.job_view import watch
from pricing_app.screens.model_view import latest, model_files, show_fit, show_model_log, show_model_warnings
from pricing_app.screens.models import auto_view, glm_view, model_form
from pricing_app.screens.models.factor_form import choose_factors, choose_numbers
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace
from pricing_app.workspace import NAMES

space = workspace()
st.title("Automatic tariff")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    button, draft = st.container(), space.draft("auto")
    options, targets = model_form.choose_what_to_model(draft.model)
    if "risk_premium" in targets:
        options = model_form.choose_power(options)
    draft = choose_numbers("auto", choose_factors("auto", replace(draft, model=options)))
    space.edit("auto", model_form.auto_options(draft))
    if button.button("Build the tariff", type="primary", width="stretch", disabled=space.is_running("auto")):
        auto_view.start()

with results:
    whole = None if watch("auto") else latest("auto")
    if whole is not None:
        answer = st.container()
        size, relativities, fit, log = st.tabs(["Size", "Relativities", "Fit", "Log"])
        with answer, st.container(horizontal=True, vertical_alignment="bottom"):
            model = glm_view.one_peril(whole, peril := choose_peril(whole.perils))
            target = choose_target(tuple(model.components), "auto target")
        with size:
            model = auto_view.choose_size(model, target, peril)
            auto_view.offer_as_glm(model, target, peril)
        with answer:
            glm_view.show_glm_scores(model, target)
            show_model_warnings(model)
        with relativities:
            if name := choose_remembered("Factor", model.as_glm_spec(target).term_names, "auto factor", width=300):
                glm_view.show_relativities(model, target, name)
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
    model_files(whole and space.models[NAMES["auto"]].model, space.spec("auto"))
lead_on("net", "lift", "plan")
