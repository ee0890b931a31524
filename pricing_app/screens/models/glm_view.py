"""The results of a GLM or an automatic tariff."""

import streamlit as st

from pricing_app.drafts import Part
from pricing_app.screens.display import errors_shown, plain, show_chart, show_table
from pricing_app.screens.inputs import switch
from pricing_app.screens.model_view import about_latest, show_fit, show_scores
from pricing_app.screens.state import workspace
from pricing_core.charts.factors import averages_chart, ratio_heat_map, relativity_chart, risk_map, with_pairs
from pricing_core.factors.curves import Factor
from pricing_core.factors.tables import Category, Interaction
from pricing_core.glm.model import Component, GlmModel
from pricing_core.glm.tables import BASE
from pricing_core.glm.verification import against_statsmodels
from pricing_core.model import Model
from pricing_core.spec import Spec, Target
from pricing_core.titles import times
from pricing_core.wording import TARGET_NAMES, counted, figure, listed, rate

#: What is left of a screen 720 pixels high, under the figures, a warning and the factor's treatment.
_CHART_HEIGHT = 310


def one_peril(model: Model, peril: str | None) -> GlmModel:
    own = workspace().peril_of(model, peril)
    assert isinstance(own, GlmModel)
    return own


def components_for(model: GlmModel, target: Target) -> list[Component]:
    """The target's own component, or both where it is their product."""
    return [model.components[target]] if target in model.components else list(model.components.values())


def show_glm_scores(model: GlmModel, target: Target) -> None:
    components = components_for(model, target)
    base = components[0].base_value * (components[1].base_value if len(components) > 1 else 1)
    on_base_rates = model.spec.data.base_rate is not None and target != "severity"
    more: dict[str, str | tuple[str, str]] = {}
    if len(components) == 1 or components[0].about.factors == components[1].about.factors:
        help_ = "The rate of a risk at every factor's base level" + ", as a multiple of its base rate" * on_base_rates
        more["At base levels"] = (times(base) if on_base_rates else rate(target, base), f"{help_}.")
    parameters = sum(component.about.statistics.parameters for component in components)
    more["Parameters"] = (figure(round(parameters, 1)), "With a penalty, the effective number.")
    show_scores(model, target, more)


def term_names(spec: Spec, part: Part) -> list[str]:
    """The factors and interactions of one part. Frequency × severity has those of both."""
    own = spec if part.peril is None else spec.for_peril(part.peril)
    targets = [part.target] if part.target in own.targets else own.targets
    return list(dict.fromkeys(name for target in targets for name in own.for_target(target).term_names))


def factor_named(model: GlmModel, target: Target, name: str) -> Factor | None:
    factors = (factor for component in components_for(model, target) for factor in component.about.factors)
    return next((factor for factor in factors if factor.name == name), None)


def show_relativities(model: GlmModel, target: Target, name: str) -> None:
    table = model.relativities()
    levels = table[(table["target"] == target) & (table["factor"] == name)].drop(columns="target")
    if (factor := factor_named(model, target, name)) is None or levels.empty:
        st.info(
            "Frequency and severity cut this factor differently, or at different base levels. Look at each on its own."
        )
        return
    title = about_latest(model, f"{TARGET_NAMES[target]} relativities of {name}")
    if isinstance(factor, Interaction):
        cells = with_pairs(levels, factor.first.labels, factor.second.labels)
        chart = ratio_heat_map(cells, "relativity", (factor.first.column, factor.second.column, "Relativity"))
        show_chart(chart, levels, title, target=target, reading="These multiply the two factors' own relativities.")
        return
    component = next(own for own in components_for(model, target) if factor in own.about.factors)
    risk_levels = component.tables.get("risk_levels")
    grouped = None if risk_levels is None else risk_levels[risk_levels["factor"] == name].drop(columns="factor")
    ordered = not isinstance(factor, Category)
    chart_place = st.container()
    views = {"relativity": "Relativities", "averages": "Actual and fitted", "table": "Table"}
    if grouped is not None and len(grouped):
        views |= {"groups": "Groups"} | ({"map": "Map"} if grouped["latitude"].notna().any() else {})
    view = switch("View", views, "relativity view")
    with chart_place:
        if view == "relativity":
            reading = "Each level's rate against the base level's, other factors held equal."
            if levels["upper"].notna().any():
                reading += " A 95% band that spans ×1.00 may be chance."
            show_chart(
                relativity_chart(levels, target, ordered=ordered).update_layout(height=_CHART_HEIGHT),
                levels,
                title,
                target=target,
                reading=f"{reading} {model.inference_caution(target)}",
            )
        elif view == "averages":
            reading = "Averages over the training rows of each level, whatever their other factors."
            chart = averages_chart(levels, target, ordered=ordered).update_layout(height=_CHART_HEIGHT)
            show_chart(chart, levels, title, target=target, reading=reading)
        elif view == "table":
            is_refitted = any(own.about.inference == "refitted" for own in components_for(model, target))
            shown = levels.drop(columns=["factor"] if is_refitted else ["factor", "refitted"])
            show_table(shown.dropna(axis="columns", how="all"), title, target=target, formats={"refitted": times})
            st.caption(model.inference_caution(target))
        elif grouped is not None and view == "map":
            show_chart(
                risk_map(grouped),
                grouped,
                about_latest(model, f"Risk groups of {name}"),
                reading="Each circle is a level; its area shows exposure.",
            )
        elif grouped is not None:
            show_table(
                grouped.drop(columns=["latitude", "longitude"]).sort_values("blended"),
                about_latest(model, f"Risk groups of {name}"),
            )
            st.caption(
                "Experience is actual over what the other factors expect. Credibility is the weight on a level's own."
            )
        for note, noted in levels[~levels["note"].isin(("", BASE))].groupby("note", sort=False):
            st.caption(f"**{plain(note)}**: {plain(listed(noted['level'], 12))}")


def show_coefficients(model: GlmModel, target: Target) -> None:
    for component in components_for(model, target):
        about = component.about
        st.markdown(f"**{TARGET_NAMES[about.target]}**: {about.family.name}, log link")
        terms = component.tables["terms"]
        if about.inference == "refitted":
            terms = terms.rename(columns={"std_error": "refit standard error", "p_value": "refit p-value"})
        elif about.inference in ("none", "credibility"):
            terms = terms.drop(columns=["refitted", "std_error", "p_value"])
        else:
            terms = terms.drop(columns="refitted")
        if caution := model.inference_caution(about.target):
            st.caption(f":material/info: {caution}")
        show_table(terms, about_latest(model, f"{TARGET_NAMES[about.target]} coefficients"))


def show_statistics(model: GlmModel) -> None:
    show_fit(model)
    statistics = model.statistics()[["target", "family", "parameters", "aic", "bic", "dispersion", "residual_df"]]
    show_table(statistics, about_latest(model, "Fit statistics"))
    st.caption(
        "Lower AIC and BIC are better, among models of the same family on the same rows. "
        "For Poisson counts, a dispersion well over 1 means that the confidence bands are too narrow."
    )


def offer_check(model: GlmModel, part: Part) -> None:
    abouts = [component.about for component in components_for(model, part.target)]
    obstacle = None
    if any(about.alpha for about in abouts):
        obstacle = "Only an unpenalised model can be checked."
    elif any(about.inference == "credibility" for about in abouts):
        obstacle = "Only an ordinary fit can be checked, and this one is by credibility."
    help_ = obstacle or "Fits the part in view again, with another library."
    if not st.button("Check against statsmodels", icon=":material/fact_check:", disabled=bool(obstacle), help=help_):
        return
    for target in (about.target for about in abouts):
        with errors_shown(), st.spinner("statsmodels is fitting"):
            table = against_statsmodels(model, workspace().rows_to_fit(part.peril), target)
            if (table["gap"] < 1e-5).all():
                st.success(
                    f"{TARGET_NAMES[target]}: all estimates and standard errors agree to 0.00001 "
                    f"({counted(len(table), 'term')})."
                )
            else:
                st.error(f"{TARGET_NAMES[target]}: they differ by up to {table['gap'].max():.2g}. Look at those terms.")
            show_table(table, about_latest(model, f"{TARGET_NAMES[target]} in statsmodels"))


def show_elimination(model: GlmModel, target: Target) -> None:
    for component in components_for(model, target):
        name = TARGET_NAMES[component.about.target]
        steps = component.tables.get("elimination")
        if steps is None:
            st.markdown(f"**{name}**: nothing is eliminated. {model.inference_caution(component.about.target)}")
            continue
        st.markdown(f"**{name}**: {len(steps) - 1} dropped")
        show_table(steps, about_latest(model, f"{name} elimination"))
    st.caption("Step 0 is the full model. A level that is dropped joins the base level.")
