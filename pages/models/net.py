from dataclasses import replace

import streamlit as st

from pricing_app.screens import model_form, net_view
from pricing_app.screens.display import errors_shown, show_log, show_warnings
from pricing_app.screens.factor_form import choose_factors, choose_numbers
from pricing_app.screens.inputs import choose_target
from pricing_app.screens.job_view import watch
from pricing_app.screens.model_view import latest, model_files, show_fit, show_scores
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace
from pricing_core.nets.model import NetModel

space = workspace()
st.title("Multi-task net")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    button, draft = st.container(), space.draft("net")
    options, targets = model_form.choose_what_to_model(draft.model)
    draft = choose_numbers("net", choose_factors("net", draft))
    options = model_form.net_options(options, targets)
    if "risk_premium" in targets and options.preset != "classic":
        options = model_form.choose_power(options)
    spec = space.edit("net", replace(draft, model=options))
    if button.button(
        "Train the net", type="primary", width="stretch", disabled=space.is_running("net") or not spec.factors
    ):
        net_view.start(spec)

with results:
    training = watch("net", net_view.show_live_losses)
    model = None if training else latest("net")
    if isinstance(model, NetModel):
        target = choose_target(model.targets, "net target")
        show_scores(model, target, {"Epoch kept": f"{model.members[0].kept_epoch} of {len(model.history)}"})
        show_warnings(model.notices)
        losses, architecture, fit, log = st.tabs(["Loss curves", "Architecture", "Fit", "Log"])
        drawing = architecture.container()
        with losses:
            net_view.show_losses(model)
        with fit:
            show_fit(model)
        with log:
            show_log(model.notices, "Model log", "Nothing in the data or the training needed treatment.")
    else:
        st.caption("Training runs in the background, so you can use the other pages meanwhile.")
        drawing = st.container()
    with drawing, errors_shown():
        net_view.show_architecture(spec)

with settings:
    model_files(model, spec)
lead_on("lift")
