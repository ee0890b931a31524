from dataclasses import replace

import streamlit as st

from pricing_app.screens.inputs import choose_peril, choose_target
from pricing_app.screens.job_view import watch
from pricing_app.screens.model_view import (
    latest,
    model_files,
    show_fit,
    show_model_log,
    show_model_warnings,
    show_scores,
    train_in_worker,
)
from pricing_app.screens.models import model_form, net_form
from pricing_app.screens.models.factor_form import choose_factors, choose_numbers
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace
from pricing_core.boosting.model import BoostingModel

space = workspace()
st.title("Boosting")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    button, draft = st.container(), space.draft("boosting")
    options, _ = model_form.choose_what_to_model(draft.model)
    draft = choose_numbers("boosting", choose_factors("boosting", draft))
    spec = space.edit("boosting", replace(draft, model=net_form.boosting_options(options)))
    if button.button(
        "Grow the trees", type="primary", width="stretch", disabled=space.is_running("boosting") or not spec.factors
    ):
        train_in_worker(spec, "Boosting")

with results:
    whole = None if watch("boosting") else latest("boosting")
    if whole is not None:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            model = space.peril_of(whole, choose_peril(whole.perils, total=True))
            target = choose_target(model.targets, "boosting target")
        forest = model.forests.get(target) if isinstance(model, BoostingModel) else None
        show_scores(model, target, {} if forest is None else {"Trees": f"{len(forest.leaves):,}"})
        show_model_warnings(model)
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
