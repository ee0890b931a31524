from dataclasses import replace

import streamlit as st

from pricing_app.screens.display import errors_shown
from pricing_app.screens.inputs import choose_peril, choose_remembered, choose_target
from pricing_app.screens.model_view import model_files, show_model_log, show_model_warnings
from pricing_app.screens.models import glm_view, model_form
from pricing_app.screens.models.factor_form import choose_factors, edit_treatment
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace

space = workspace()
st.title("GLM")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    draft = space.draft("glm")
    options, targets = model_form.choose_what_to_model(draft.model)
    sliders = st.container()
    draft = choose_factors("glm", draft)
    with st.expander("More options"):
        options = model_form.glm_options(options, targets)
    with sliders:
        options = model_form.choose_penalty(options, targets)
        if "risk_premium" in targets:
            options = model_form.choose_power(options, estimable=True)
    spec = space.edit("glm", draft := replace(draft, model=options))

with results:
    answer = st.container()
    tabs = st.tabs(["Relativities", "Coefficients", "Fit", "Log"] + ["Elimination"] * bool(options.eliminate_above))
    with tabs[0]:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            name = choose_remembered("Factor", spec.term_names, "glm factor", width=220)
            peril = choose_peril(spec.perils)
            target = choose_target(spec.outputs, "glm target")
        if name in draft.factors:
            with errors_shown():
                treatment = edit_treatment(name, draft.factors[name], glm_view.edges_in_use(name))
                spec = space.edit("glm", draft.with_factors(draft.factors | {name: treatment}))
        chart = st.container()

    whole = model = None
    with answer, errors_shown():
        with st.spinner("Fitting"):
            model = glm_view.one_peril(whole := space.glm(), peril)
        glm_view.show_glm_scores(model, target)
        show_model_warnings(model)
    if model is not None:
        if name is not None:
            with chart:
                glm_view.show_relativities(model, target, name)
        with tabs[1]:
            glm_view.show_coefficients(model, target)
        with tabs[2]:
            glm_view.show_statistics(model)
            glm_view.offer_check(model)
        with tabs[3]:
            show_model_log(model)
        if options.eliminate_above:
            with tabs[4]:
                glm_view.show_elimination(model, target)

with settings:
    model_files(whole, spec)
lead_on("paths", "search", "interactions", "lift", "plan")
