from dataclasses import replace

import streamlit as st

from pricing_app.drafts import Part
from pricing_app.screens.display import errors_shown, show_error
from pricing_app.screens.inputs import choose_remembered
from pricing_app.screens.model_view import model_files, show_model_log, show_model_warnings
from pricing_app.screens.models import glm_view, model_form
from pricing_app.screens.models.control_form import choose_controls
from pricing_app.screens.models.factor_form import choose_part_factors, edit_treatment
from pricing_app.screens.models.part_form import choose_part, scope
from pricing_app.screens.models.unseen_form import choose_unseen_rule
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace
from pricing_core.errors import PricingError

space = workspace()
heading = st.container(horizontal=True, vertical_alignment="bottom")
heading.title("GLM", width="stretch")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    draft, targets = model_form.choose_what_to_model(space.draft("glm"))
    spec = space.edit("glm", draft)
    with heading:
        part = choose_part(spec, "glm", product=True)
    sliders = st.container()
    draft = choose_part_factors(draft, part, spec)
    with st.expander("More options"):
        choose_controls("glm", draft)
        draft = model_form.glm_options(draft, targets)
    with sliders:
        draft = model_form.choose_penalty(draft, part, spec)
        if "risk_premium" in targets:
            draft = replace(draft, model=model_form.choose_power(draft.model))
        spec = space.edit("glm", draft)
        if "risk_premium" in targets:
            model_form.offer_power_estimate(part.peril)

with results:
    answer = st.container()
    eliminating = draft.model.eliminate_above is not None
    tabs = st.tabs(["Relativities", "Coefficients", "Fit", "Log"] + ["Elimination"] * eliminating)
    with tabs[0]:
        # Only this row comes before the chart, so that a laptop's screen holds both.
        row = st.container(horizontal=True, vertical_alignment="bottom")
        chart = st.container()
        with row:
            name = choose_remembered("Factor", glm_view.term_names(spec, part), "glm factor")
        owner = draft.factor_owner(part)
        factors = draft.terms(owner).factors
        if part.target not in targets and owner != draft.factor_owner(Part(part.peril, "severity")):
            st.caption("Frequency and severity each have their own factors. Show one to change a treatment.")
        elif name in factors:
            try:
                with row:
                    treatment = edit_treatment(draft, name, part)
                spec = space.edit("glm", draft.with_factors(factors | {name: treatment}, owner))
            except PricingError as error:
                with chart:
                    show_error(error)
            if whose := scope(part, spec, draft.factor_owner):
                st.caption(f"This factor's treatment is{whose}.")
        if name is not None and draft.has_unseen_rule(name) and name not in draft.controls:
            spec = space.edit("glm", choose_unseen_rule(space.draft("glm"), name))

    whole = model = None
    with answer, errors_shown():
        with st.spinner("Fitting"):
            model = glm_view.one_peril(whole := space.glm(), part.peril)
        glm_view.show_glm_scores(model, part.target)
        show_model_warnings(whole, part.peril)
    if model is not None:
        if name is not None:
            with chart:
                glm_view.show_relativities(model, part.target, name)
        with tabs[1]:
            glm_view.show_coefficients(model, part.target)
        with tabs[2]:
            glm_view.show_statistics(model)
            glm_view.offer_check(model, part)
        with tabs[3]:
            show_model_log(model)
        if eliminating:
            with tabs[4]:
                glm_view.show_elimination(model, part.target)

with settings:
    model_files(whole, spec)
lead_on("paths", "search", "interactions", "lift", "plan")
