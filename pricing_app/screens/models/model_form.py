"""The settings of each kind of model."""

from dataclasses import replace

import streamlit as st

from pricing_app.drafts import Draft, Owner, Part
from pricing_app.screens.display import errors_shown, plain, show_chart
from pricing_app.screens.inputs import alpha_slider, choose
from pricing_app.screens.models.factor_form import DIRECTIONS
from pricing_app.screens.models.part_form import choose_own_penalty, scope
from pricing_app.screens.state import key, workspace
from pricing_core.charts.penalty import power_chart
from pricing_core.glm.power import estimate_power
from pricing_core.spec import BandsSpec, ModelSpec, NumericSpec, Spec, Target

_FAMILIES = {
    "poisson": "Poisson",
    "overdispersed_poisson": "Over-dispersed Poisson",
    "negative_binomial": "Negative binomial",
}


def choose_what_to_model(draft: Draft) -> tuple[Draft, tuple[Target, ...]]:
    """The draft with the chosen target, and the targets that are then fitted."""
    data = workspace().ready.data
    model = draft.model
    options: dict[Target | None, str] = {}
    if data.has_claims and data.has_amount:
        options[None] = "All three" if model.kind == "net" else "Frequency × severity"
    if data.has_claims:
        options["frequency"] = "Frequency"
    if data.has_claims and data.has_amount:
        options["severity"] = "Severity"
    if data.has_amount:
        options["risk_premium"] = "Risk premium (Tweedie)"
    target = choose("What to model", options, model.target, f"{model.kind}/target")
    if len(options) > 1 and target != model.target and not (model.target is None and None not in options):
        draft = draft.with_target(target)
    if data.perils and target != "severity":
        help_ = (
            "Each peril gets its own heads."
            if model.kind == "net"
            else "Each peril gets its own model, and can have its own factors."
        )
        by_peril = st.toggle("By peril", draft.setting("by_peril"), key=key(model.kind, "by peril"), help=help_)
        draft = draft.with_settings({"by_peril": by_peril})
    return draft, workspace().ready.spec(model=draft.model).targets


def choose_penalty(draft: Draft, part: Part, spec: Spec) -> Draft:
    """Whether the part in view has a penalty of its own, and the penalty that it uses."""
    if draft.model.eliminate_above is not None:
        st.caption("Backward elimination is on, so there is no penalty.")
        return draft
    draft = choose_own_penalty(draft, part, spec)
    owner = draft.penalty_owner(part)
    whose = scope(part, spec, draft.penalty_owner)
    alpha, l1_ratio = draft.penalty(owner)
    alpha = alpha_slider(f"Alpha{whose}", alpha, "severity" if owner.severity else spec.targets[0], f"alpha/{owner}")
    help_ = "At 1 (lasso) weak terms drop out. At 0 (ridge) all terms shrink and none drops."
    l1_ratio = st.slider(f"L1 ratio{whose}", 0.0, 1.0, l1_ratio, 0.01, key=key("l1 ratio", owner), help=help_)
    return draft.with_penalty(owner, alpha, l1_ratio)


def glm_options(draft: Draft, targets: tuple[Target, ...]) -> Draft:
    """The settings that every part of a GLM shares."""
    if "frequency" in targets:
        help_ = "Both alternatives widen the confidence bands where counts vary more than Poisson counts do."
        family = choose("Claim counts are", _FAMILIES, draft.setting("family"), "family", help=help_)
        if family == "negative_binomial":
            draft = draft.with_settings({"family": family, "theta": draft.setting("theta")})
        else:
            draft = draft.with_settings({"family": family}, ruled_out={"theta": None})
    model = draft.model
    ways = {None: "Off", "level": "By level", "factor": "By whole factor"}
    help_ = (
        "Drop the least significant term and refit, until none is over the threshold. Each peril and target does so "
        "with its own factors. The penalty is off meanwhile."
    )
    way = choose("Backward elimination", ways, model.eliminate_above and model.eliminate_by, "eliminate", help=help_)
    if not way:
        return draft.without_elimination()
    held = draft.setting("eliminate_above") or 0.05
    threshold = st.number_input("Drop above p-value", 0.0001, 0.9999, held, 0.01, "%g", key("threshold"))
    return draft.with_elimination(way, threshold)


def choose_power(model: ModelSpec) -> ModelSpec:
    help_ = "Near 1 the cost varies as claim counts do; near 2, as claim sizes do."
    if model.by_peril:
        help_ += " The perils share one power."
    power = st.slider(
        "Tweedie power",
        1.01,
        1.99,
        min(max(model.tweedie_power, 1.01), 1.99),
        0.01,
        key=key(model.kind, "power"),
        help=help_,
    )
    return model.with_(tweedie_power=power)


def offer_power_estimate(peril: str | None) -> None:
    """From the factors and the rows of the peril in view."""
    space, place = workspace(), f"power/{peril}"
    whose = "" if peril is None else f" from {plain(peril)}"
    help_ = None if peril is None else "The perils share one power, so the estimate is then used for them all."
    if st.button(f"Estimate the power{whose}", help=help_):
        with errors_shown(), st.spinner("Fitting at several powers"):
            estimate = estimate_power(space.glm_spec(peril), space.rows_to_fit(peril))
            space.edit_model("glm", tweedie_power=round(estimate.power, 2))
            space.revision += 1
            space.results[place] = (space.ready.key, estimate)
            st.rerun()
    held = space.results.get(place)
    if held is not None and held[0] == space.ready.key:
        estimate = held[1]
        limit = " That is the end of the range searched, so the data fits a Tweedie poorly." * estimate.at_limit
        with st.popover(f"Last estimate{whose}: {estimate.power:.2f}"):
            show_chart(
                power_chart(estimate.profile),
                estimate.profile,
                "Tweedie power",
                reading=f"The highest point is the likeliest power.{limit}",
            )


def auto_options(draft: Draft, owner: Owner) -> Draft:
    """The directions are those of the ``owner``'s factors."""
    model = draft.model
    help_ = "Only pairs that help on rows left out are kept, so there may be fewer."
    most = st.number_input("Most interactions", 0, 20, model.max_interactions, key=key("most interactions"), help=help_)
    factors = dict(draft.terms(owner).factors)
    with st.expander("Hold factors to a direction"):
        ordered = {name: factor for name, factor in factors.items() if isinstance(factor, NumericSpec | BandsSpec)}
        for name, factor in ordered.items():
            factors[name] = factor.with_(
                monotone=choose(plain(name), DIRECTIONS, factor.monotone, f"direction/{owner}/{name}")
            )
        st.caption("A held factor joins no interaction." if ordered else "Only numbers have a direction.")
    with st.expander("More options"):
        folds = st.number_input("Folds", 2, 20, model.folds, key=key("auto folds"))
        seed = st.number_input("Seed", 0, 2**32 - 1, model.seed, key=key("auto seed"))
    draft = draft.with_factors(factors, owner)
    return replace(draft, model=model.with_(max_interactions=most, folds=folds, seed=seed))
