"""Building an automatic tariff, and trading its size for fit."""

import numpy as np
import streamlit as st

from pricing_app.screens.display import plain, show_chart
from pricing_app.screens.navigation import go_to
from pricing_app.screens.state import announce, key, workspace
from pricing_app.workspace import NAMES
from pricing_core.api import fit_portfolio
from pricing_core.charts.penalty import size_chart
from pricing_core.glm.auto import resized
from pricing_core.glm.model import GlmModel
from pricing_core.perils import PerilModels
from pricing_core.progress import Progress
from pricing_core.spec import Target
from pricing_core.wording import TARGET_NAMES


def start() -> None:
    space = workspace()
    space.adopt(spec := space.spec("auto").with_model(alpha=0.0, severity_alpha=None))
    setup = space.ready

    def work(progress: Progress) -> None:
        space.keep(NAMES["auto"], fit_portfolio(spec, setup.portfolio, progress), setup)

    space.start("auto", "The automatic tariff", work)
    st.rerun()


def choose_size(model: GlmModel, target: Target, peril: str | None) -> GlmModel:
    """The tariff at the size on the slider."""
    space, component = workspace(), model.components[target]
    sizes = component.tables["sizes"]
    alphas, best = sizes["alpha"].tolist(), int(sizes["deviance"].idxmin())
    titles = {f"{rates:,} rates{' (best)' * (index == best)}": index for index, rates in enumerate(sizes["rates"])}
    held = int(np.abs(np.log(sizes["alpha"] / component.about.alpha)).argmin())
    titles = {
        title: index
        for title, index in titles.items()
        if index in (held, best) or sizes["rates"][index] not in sizes["rates"][[held, best]].values
    }
    if len(titles) > 1:
        first = next((title for title, index in titles.items() if index == held), next(iter(titles)))
        help_ = "Fewer rates are easier to explain and to load into a policy system."
        chosen = titles[
            st.select_slider(
                "Size of the tariff", list(titles), first, key=key("size", target, hash(tuple(alphas))), help=help_
            )
        ]
        if sizes["rates"][chosen] != sizes["rates"][held]:
            with st.spinner("Refitting"):
                model = resized(model, space.portfolio_for(model), target, alphas[chosen])
            whole = space.models[NAMES["auto"]].model
            if isinstance(whole, PerilModels) and peril is not None:
                space.keep(NAMES["auto"], PerilModels.of(whole.spec, whole.members | {peril: model}), space.ready)
            else:
                space.keep(NAMES["auto"], model, space.ready)
                space.edit_model("auto", alpha=model.spec.model.alpha, severity_alpha=model.spec.model.severity_alpha)
    reading = (
        "Lower is better. Where the curve is flat, a smaller tariff costs almost nothing. Bars are one standard "
        "error of the gap to the best."
    )
    show_chart(size_chart(sizes, model.components[target].about.alpha), sizes, "Size against fit", reading=reading)
    tariff = model.as_glm_spec(target)
    dropped = [name for name in model.spec.factors if name not in tariff.factors]
    st.markdown(
        f"**Kept**: {plain(', '.join(tariff.term_names) or 'nothing')}  \n**Dropped**: "
        f"{plain(', '.join(dropped) or 'nothing')}"
    )
    return model


def offer_as_glm(model: GlmModel, target: Target, peril: str | None) -> None:
    """A GLM has one set of bands and groups, so it takes one target's tariff, and gives it to every peril."""
    space, help_ = workspace(), "This replaces the settings on the GLM page."
    if st.button("Edit as a GLM", icon=":material/edit:", help=help_):
        by_peril = peril is not None and target != "severity"  # severities cannot be added over perils
        space.adopt(model.as_glm_spec(target).with_(data=space.ready.data).with_model(by_peril=by_peril))
        if len(model.components) > 1:
            announce(f"The GLM now models {TARGET_NAMES[target].lower()} alone.")
        if peril is not None:
            fitted = "each peril" if by_peril else "all the perils together"
            announce(f"The bands and groups of {plain(peril)} are now fitted to {fitted}.")
        go_to("glm")
