"""Training a net in the background, its loss curves and its drawing."""

import pandas as pd
import streamlit as st

from pricing_app.jobs import Job
from pricing_app.screens.display import offer_table, show_chart
from pricing_app.screens.state import workspace
from pricing_app.worker import fit_in_worker
from pricing_app.workspace import NAMES
from pricing_core.charts.nets import architecture_chart, layer_table, loss_chart
from pricing_core.factors.learning import Learner
from pricing_core.nets.inputs import learn_inputs
from pricing_core.nets.model import NetModel
from pricing_core.nets.settings import resolve
from pricing_core.progress import Progress
from pricing_core.spec import TARGETS, Spec


def start(spec: Spec) -> None:
    space = workspace()
    setup = space.ready

    def work(progress: Progress) -> None:
        space.keep(NAMES["net"], fit_in_worker(spec, setup.dataset.rows, progress), setup)

    space.start("net", "Training the net", work)
    st.rerun()


def show_live_losses(job: Job) -> None:
    _loss_charts(pd.DataFrame(list(job.progress.records)), None)


def show_losses(model: NetModel) -> None:
    validated = any(column.endswith("_validation") for column in model.history)
    _loss_charts(model.history, model.members[0].kept_epoch if validated else None)
    if validated:
        st.caption(
            "Validation rows are a tenth of the training rows. The dashed line marks the epoch that was kept, where "
            "their total loss was lowest."
        )
    else:
        st.caption("Every epoch was run on all the training rows.")
    offer_table(model.history, "Loss curves")


def show_architecture(spec: Spec) -> None:
    """The net that these settings would train."""
    train = workspace().ready.portfolio.train
    settings = resolve(spec.model, len(train))

    def draw() -> pd.DataFrame:
        inputs = learn_inputs(Learner(train, train.response(spec.targets[0])), spec.factors, settings)
        return layer_table(inputs, settings, spec.targets)

    layers = workspace().cached("layers", spec.to_toml(), draw)
    reading = (
        "The net for the settings on the right. Each level becomes a few learned numbers, and all heads share the "
        "dense layers."
    )
    show_chart(architecture_chart(layers), layers, "Architecture", reading=reading)


def _loss_charts(history: pd.DataFrame, kept_epoch: int | None) -> None:
    targets = [target for target in TARGETS if f"{target}_train" in history]
    for place, target in zip(st.columns(len(targets)), targets, strict=True):
        place.plotly_chart(
            loss_chart(history, target, kept_epoch), key=f"loss/{target}", config={"displayModeBar": False}
        )
