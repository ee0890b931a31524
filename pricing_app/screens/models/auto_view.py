"""Building an automatic tariff, and trading its size for fit."""

from dataclasses import replace

import numpy as np
import streamlit as st

from pricing_app.drafts import Draft, Part, Terms
from pricing_app.screens.display import plain, show_chart
from pricing_app.screens.model_view import about_latest
from pricing_app.screens.models.glm_view import one_peril
from pricing_app.screens.navigation import go_to
from pricing_app.screens.state import announce, key, workspace
from pricing_app.workspace import NAMES
from pricing_core.api import fit_portfolio
from pricing_core.charts.penalty import size_chart
from pricing_core.glm.auto import resized
from pricing_core.glm.model import GlmModel
from pricing_core.model import Model
from pricing_core.perils import PerilModels
from pricing_core.progress import Progress
from pricing_core.spec import ModelSpec, PerilModelSpec
from pricing_core.wording import counted


def start() -> None:
    space = workspace()
    spec = space.revise("auto", space.draft("auto").without_sizes())
    setup = space.ready

    def work(progress: Progress) -> None:
        space.keep(NAMES["auto"], fit_portfolio(spec, setup.portfolio, progress), setup)

    space.start("auto", "The automatic tariff", work)
    st.rerun()


def choose_size(model: GlmModel, part: Part) -> GlmModel:
    """The tariff at the size on the slider."""
    target = part.target
    component = model.components[target]
    sizes = component.tables["sizes"]
    alphas, best = sizes["alpha"].tolist(), int(sizes["deviance"].idxmin())
    titles = {counted(rates, "rate") + " (best)" * (index == best): index for index, rates in enumerate(sizes["rates"])}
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
                "Size of the tariff",
                list(titles),
                first,
                key=key("size", part.peril, target, hash(tuple(alphas))),
                help=help_,
            )
        ]
        if sizes["rates"][chosen] != sizes["rates"][held]:
            with st.spinner("Refitting"):
                model = resized(model, workspace().rows_to_fit(part.peril), target, alphas[chosen])
            _keep_resized(model, part.peril)
    reading = (
        "Lower is better. Where the curve is flat, a smaller tariff costs almost nothing. Bars are one standard "
        "error of the gap to the best."
    )
    show_chart(
        size_chart(sizes, model.components[target].about.alpha),
        sizes,
        about_latest(model, "Size against fit"),
        reading=reading,
    )
    tariff = model.as_glm_spec(target)
    dropped = [name for name in model.spec.for_target(target).factors if name not in tariff.factors]
    st.markdown(
        f"**Kept**: {plain(', '.join(tariff.term_names) or 'nothing')}  \n**Dropped**: "
        f"{plain(', '.join(dropped) or 'nothing')}"
    )
    return model


def _keep_resized(model: GlmModel, peril: str | None) -> None:
    """The size goes into the spec and the draft as well, so that either gives this tariff again."""
    space = workspace()
    sizes = (peril, model.spec.model.alpha, model.spec.model.severity_alpha)
    whole: Model = model
    if peril is not None:
        before = space.models[NAMES["auto"]].model
        assert isinstance(before, PerilModels)
        spec = before.spec.with_(peril=Draft.of(before.spec).with_sizes(*sizes).peril)
        whole = PerilModels.of(spec, before.members | {peril: model})
        whole = replace(whole, trained_on=before.trained_on, account=before.account)
    space.keep(NAMES["auto"], whole, space.ready)
    space.edit("auto", space.draft("auto").with_sizes(*sizes))


def offer_as_glm() -> None:
    help_ = "Each peril and target keeps its bands, groups and penalty. This replaces the settings on the GLM page."
    if not st.button("Edit as a GLM", icon=":material/edit:", help=help_):
        return
    space = workspace()
    tariff = space.models[NAMES["auto"]].model
    draft = _as_glm(tariff)
    for name, rule in tariff.spec.unseen_rules.items():
        draft = draft.with_unseen_rule(name, rule)
    space.revise("glm", draft)
    space.name_change("made the automatic tariff the GLM")
    abouts = [own.about for peril in tariff.perils or [None] for own in one_peril(tariff, peril).components.values()]
    if any(about.own_factors is not None for about in abouts):
        announce(
            "On a premium base rate a GLM fits frequency to the claim counts, so its prices differ from the tariff's."
        )
    elif any(about.balance != 1 for about in abouts):
        announce("The tariff was scaled to add up to the cost. The GLM has its relativities, but its level may differ.")
    go_to("glm")


def _as_glm(tariff: Model) -> Draft:
    """The GLM in which every part has the factors and the penalty that the tariff found for it."""
    spec = tariff.spec
    shared = {key: getattr(spec.model, key) for key in ("target", "by_peril", "tweedie_power", "seed")}
    model = ModelSpec.build(shared | {"l1_ratio": 1.0})
    if not tariff.perils:
        own = _settings_found(one_peril(tariff, None))
        return Draft(model.with_(**own.penalty), own.factors or {}, own.interactions, severity=own.severity)
    # No peril uses the shared factors, until its own are turned off.
    factors = {name: workspace().default_treatment("glm", name) for name in spec.factors}
    perils = {name: _settings_found(one_peril(tariff, name)) for name in tariff.perils}
    return Draft(model, factors, peril=perils).with_controls(spec.controls)


def _settings_found(model: GlmModel) -> PerilModelSpec:
    first, *others = (model.as_glm_spec(target) for target in model.components)
    own = PerilModelSpec(factors=first.factors, interactions=first.interactions, alpha=first.model.alpha, l1_ratio=1.0)
    if not others:
        return own
    severity = Terms(factors=others[0].factors, interactions=others[0].interactions)
    return own.with_(severity=severity, severity_alpha=others[0].model.alpha, severity_l1_ratio=1.0)
