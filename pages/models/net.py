from dataclasses import replace

import streamlit as st

from pricing_app.screens.display import choose_view, errors_shown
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
from pricing_app.screens.models import model_form, net_form, net_view
from pricing_app.screens.models.control_form import choose_controls
from pricing_app.screens.models.factor_form import choose_factors, choose_numbers
from pricing_app.screens.models.unseen_form import choose_unseen_rules
from pricing_app.screens.navigation import lead_on
from pricing_app.screens.state import require_data, workspace
from pricing_core.nets.availability import NO_TENSORFLOW, can_train_nets
from pricing_core.nets.model import NetModel
from pricing_core.wording import listed

space = workspace()
st.title("Multi-task net")
if not can_train_nets():
    st.info(NO_TENSORFLOW, icon=":material/info:")
require_data()
results, settings = st.columns([5, 2], gap="medium")

with settings:
    button = st.container()
    draft, targets = model_form.choose_what_to_model(space.draft("net"))
    draft = choose_numbers(choose_factors(replace(draft, glm=None)))
    unseen = st.container()
    controls = st.expander("Controls")
    shown = draft
    draft = net_form.net_options(draft, targets)
    if any(draft.controls.get(name) != shown.controls.get(name) for name in draft.factors):
        space.revise("net", draft)  # a CANN has taken its GLM's controls
        st.rerun()
    with unseen:
        draft = choose_unseen_rules(draft, fixed=net_form.rules_of_glm(draft))
    with controls:
        choose_controls("net", draft, fixed=net_form.controls_of_glm(draft))
    if "risk_premium" in targets and draft.model.preset != "classic":
        draft = replace(draft, model=model_form.choose_power(draft.model))
    spec = space.edit("net", draft)
    can_train = can_train_nets() and spec.factors and not space.is_running("net")
    if button.button("Train the net", type="primary", width="stretch", disabled=not can_train):
        train_in_worker(spec, "Training the net")

with results, errors_shown():
    whole = None if watch("net", net_view.show_live_losses) else latest("net")
    if isinstance(whole, NetModel):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            peril = choose_peril(whole.perils, total=True)
            model = space.peril_of(whole, peril)
            target = choose_target(model.targets, "net target")
        show_scores(model, target, {"Epoch kept": listed((member.kept_epoch for member in whole.members), 3)})
        show_model_warnings(whole, peril)
        views = net_view.views_of(model) | {
            "Architecture": lambda *_: net_view.show_architecture(spec),
            "Fit": lambda own, _: show_fit(own),
            "Log": lambda own, _: show_model_log(own),
        }
        with choose_view(views, "net view") as view:
            view(model, target)
    else:
        st.caption("Training runs in the background, so you can use the other pages meanwhile.")
        net_view.show_architecture(spec)

with settings:
    model_files(whole, spec)
lead_on("boosting", "lift", "explain")
