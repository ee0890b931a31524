"""What is shown of a net: its loss curves and drawing, and whatever its options add."""

from collections.abc import Callable
from dataclasses import replace

import pandas as pd
import streamlit as st

from pricing_app.drafts import Terms, settings_of
from pricing_app.jobs import Job
from pricing_app.screens.display import file_name, offer_table, show_chart, show_figures, show_table
from pricing_app.screens.inputs import choose, choose_remembered
from pricing_app.screens.model_view import about_latest
from pricing_app.screens.navigation import go_to
from pricing_app.screens.state import key, workspace
from pricing_core.charts.explaining import embedding_chart, exposure_chart, relativities_chart, spread_chart
from pricing_core.charts.factors import ratio_heat_map
from pricing_core.charts.nets import architecture_chart, layer_table, loss_chart
from pricing_core.explaining import embedding, with_embeddings
from pricing_core.explaining.corrections import Corrections
from pricing_core.explaining.embeddings import embedded_factors
from pricing_core.factors.grouping import grouped
from pricing_core.files.writing import csv_bytes
from pricing_core.nets.architecture import Architecture
from pricing_core.nets.ensembles import price_spread, score_spread
from pricing_core.nets.heads import Head, heads_of
from pricing_core.nets.model import NetModel
from pricing_core.nets.reconstruction import empty_cells
from pricing_core.spec import Spec, Target
from pricing_core.wording import percent


def views_of(model: NetModel) -> dict[str, Callable[[NetModel, Target], None]]:
    wanted = {
        "Loss curves": (_losses, True),
        "Embeddings": (_embeddings, bool(model.about.inputs.embedded)),
        "Corrections": (_corrections, model.glm is not None),
        "Spread": (_spread, len(model.members) > 1),
        "Exposure": (_exposure, model.about.exposure is not None),
        "Empty cells": (_filling, bool(model.about.fillers)),
    }
    return {title: view for title, (view, applies) in wanted.items() if applies}


def show_live_losses(job: Job) -> None:
    spec = workspace().spec("net")
    history, heads = pd.DataFrame(list(job.progress.records)), heads_of(spec)
    peril = choose_remembered("Peril", spec.perils, "live peril", width=200)
    _loss_charts(history[history["run"] == history["run"].max()], [head for head in heads if head.peril == peril], None)


def show_architecture(spec: Spec) -> None:
    """The net that these settings would train."""
    train = workspace().ready.portfolio.train
    layers = workspace().cached(
        "layers", settings_of(spec), lambda: layer_table(Architecture.learn(spec, train)[0], cann=spec.model.cann)
    )
    reading = (
        "The net for the settings on the right. Each level becomes a few learned numbers, and all heads share the "
        "dense layers."
    )
    show_chart(architecture_chart(layers), layers, "Net: Architecture", reading=reading)


def _losses(model: NetModel, _: Target) -> None:
    if model.history.empty:
        st.info("No epoch was run, so the net is as it started.")
        return
    if model.perils:
        st.info("Each peril has its own heads. Choose one above to see their loss curves.")
        return
    runs = {run: f"Member {run + 1}" for run in range(len(model.members))}
    run = choose("Member", runs, 0, "member", width=180) if len(runs) > 1 else 0
    validated = any(column.endswith("_validation") for column in model.history)
    _loss_charts(
        model.history[model.history["run"] == run + 1],
        list(model.about.heads),
        model.members[run].kept_epoch if validated else None,
    )
    st.caption(
        "Validation rows are a tenth of the training rows. The dashed line marks the epoch that was kept, where "
        "their total loss was lowest."
        if validated
        else "Every epoch was run on all the training rows."
    )
    offer_table(model.history, about_latest(model, "Loss curves"))


def _loss_charts(history: pd.DataFrame, heads: list[Head], kept_epoch: int | None) -> None:
    heads = [head for head in heads if f"{head.name}_rate_train" in history]
    for place, head in zip(st.columns(len(heads) or 1), heads, strict=False):
        chart = loss_chart(history, f"{head.name}_rate", head.target, kept_epoch)
        place.plotly_chart(chart, key=f"loss/{head.target}", config={"displayModeBar": False})


def _embeddings(model: NetModel, _: Target) -> None:
    space, names = workspace(), embedded_factors(model)
    factor = str(choose_remembered("Factor", names, "embedding factor", width=260))
    table = embedding(model, space.ready.portfolio, factor)
    reading = "Levels that lie close together affect the price alike. A circle's area shows exposure."
    show_chart(embedding_chart(table), table, about_latest(model, f"Embedding of {factor}"), reading=reading)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        glm = space.drafts.get("glm")  # looking must not begin a GLM, which the other pages would then show
        controls = model.spec.controls | ({} if glm is None else glm.controls)
        free = [name for name in names if name not in controls]
        chosen = st.multiselect("Embeddings to use", free, free, key=key("fed", hash(tuple(free))), wrap=True)
        help_ = "These factors then enter the GLM through their embeddings. A copy of the GLM is kept for comparison."
        if st.button("Feed into the GLM", disabled=not chosen, help=help_):
            space.keep(space.free_name("GLM before embeddings"), space.glm(), space.ready)
            _feed_into_glm(model, chosen)
            go_to("glm")


def _feed_into_glm(model: NetModel, names: list[str]) -> None:
    """The shared factors gain them all. A part with factors of its own takes the embeddings of those that it has."""
    space = workspace()
    embedded = with_embeddings(space.ready.spec(), model, space.ready.portfolio, names).factors

    def fed(terms: Terms) -> Terms:
        return terms.with_(factors={name: embedded.get(name, own) for name, own in terms.factors.items()})

    before = space.draft("glm")
    draft = before
    for place, terms in before.terms_by_place:
        for name in terms.factors.keys() & embedded.keys():
            draft = replace(draft, memory=draft.memory.with_treatment(place, name, terms.factors[name]))
    draft = draft.in_every_part(fed)
    draft = draft.with_factors(draft.factors | embedded)
    for name in embedded:
        if before.has_unseen_rule(name):
            draft = draft.with_unseen_rule(name, before.unseen_rule(name))
    space.revise("glm", draft)
    space.name_change("fed the net's embeddings into the GLM")


def _corrections(model: NetModel, target: Target) -> None:
    space = workspace()
    with st.spinner("Comparing the net with its GLM"):
        found = space.cached(
            "corrections", (model, target), lambda: Corrections.of(model, space.portfolio_for(model), target)
        )
        ranking = space.cached("correction ranking", found, found.ranking)
    options = {(a, b): f"{a}{f' × {b}' if b else ''} ({percent(size)})" for a, b, size in ranking.head(40).to_numpy()}
    first, second = choose("Largest corrections first", options, next(iter(options)), "correction", width=380)
    reading = "The net's rate over the GLM's. A pattern is a band, a curve or an interaction that the GLM lacks."
    if second:
        table = found.by_pair(first, second)
        chart = ratio_heat_map(table, "relativity", (first, second, "Net ÷ GLM"))
    else:
        table = found.by_factor(first)
        chart = relativities_chart(
            table.assign(model="Net"), first, target, "Net ÷ GLM", ordered=grouped(found.train, first, 2).ordered
        )
    show_chart(chart, table, about_latest(model, "Corrections"), target=target, reading=reading)


def _spread(model: NetModel, target: Target) -> None:
    space = workspace()
    portfolio = space.portfolio_for(model)
    with st.spinner("Pricing with each member"):
        scores = space.cached("score spread", model, lambda: score_spread(model, portfolio))
        rows = space.cached("price spread", (model, target), lambda: price_spread(model, portfolio, target))
    show_table(scores, about_latest(model, "Spread of deviance"))
    reading = (
        f"For half of the rows the members differ by under {percent(rows['spread'].median())}. The table has each row."
    )
    show_chart(spread_chart(rows), rows, about_latest(model, "Spread of prices"), target=target, reading=reading)


def _exposure(model: NetModel, _: Target) -> None:
    curve = model.learned_exposure()
    reading = (
        "Above the dashed line, policies claim more than their time on risk explains, as when a claim ends the policy."
    )
    show_chart(exposure_chart(curve), curve, about_latest(model, "Learned exposure"), reading=reading)


def _filling(model: NetModel, _: Target) -> None:
    dataset = workspace().ready.dataset
    empty = empty_cells(model.about.fillers, workspace().ready.rows)
    show_figures({"Empty factor cells": f"{empty.sum():,}", "Rows with any": f"{empty.any(axis=1).sum():,}"})
    if empty.any():
        st.caption("The first such rows, as the net fills them in from their other factors.")
        st.dataframe(model.fill_missing(dataset.table.frame[empty.any(axis=1)].head(100)), hide_index=True)
        name = file_name(f"{dataset.name} filled", "csv")
        st.download_button(
            "Download the filled portfolio",
            lambda: csv_bytes(model.fill_missing(dataset.table.frame)),
            name,
            on_click="ignore",
        )
