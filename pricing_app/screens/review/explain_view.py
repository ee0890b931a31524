"""The views of the Explain page."""

import pandas as pd
import streamlit as st

from pricing_app.distilled import retrained_teacher, tariff_name
from pricing_app.screens.display import errors_shown, plain, show_chart, show_figures, show_table, show_warnings
from pricing_app.screens.inputs import choose_remembered
from pricing_app.screens.job_view import watch
from pricing_app.screens.model_view import about_model, take_in_hand
from pricing_app.screens.navigation import go_to
from pricing_app.screens.price.plan_state import add_from_model
from pricing_app.screens.price.risk_form import choose_risk, show_worked_out
from pricing_app.screens.state import workspace
from pricing_app.workspace import NAMES
from pricing_core import explaining
from pricing_core.charts.explaining import importance_chart, relativities_chart
from pricing_core.charts.rating import waterfall_chart
from pricing_core.data.levels import level_label
from pricing_core.explaining.distilling import gain_kept
from pricing_core.explaining.effects import contribution_steps
from pricing_core.factors.grouping import grouped
from pricing_core.model import Model, price
from pricing_core.prepare.risks import as_risks
from pricing_core.progress import Progress
from pricing_core.rating.building import is_tabular
from pricing_core.rating.risk_fields import Needs, worked_out
from pricing_core.spec import Target
from pricing_core.wording import TARGET_NAMES, percent


def importance(name: str, model: Model, target: Target, _: Model | None) -> None:
    space = workspace()
    with st.spinner("Shuffling each factor"):
        table = space.cached(
            "importance", (model, target), lambda: explaining.importance(model, space.portfolio_for(model), target)
        )
    reading = (
        "How much worse the model does when a factor is scrambled, on test rows if there are any. Near zero, it can go."
    )
    show_chart(
        importance_chart(table, name), table, _named(name, model, target, "Permutation importance"), reading=reading
    )


def partial_dependence(name: str, model: Model, target: Target, glm: Model | None) -> None:
    space, spec = workspace(), model.spec
    names = [n for n in spec.factor_columns if n not in spec.factors or spec.factors[n].kind != "text"]
    if (factor := choose_remembered("Factor", names, "explain factor", width=260)) is None:
        return
    portfolio = space.portfolio_for(model)
    shown = {name: model} | ({} if glm is None else {NAMES["glm"]: glm})

    def compute() -> pd.DataFrame:
        tables = {title: explaining.partial_dependence(own, portfolio, factor, target) for title, own in shown.items()}
        return pd.concat(tables, names=["model", None]).reset_index("model")

    with st.spinner("Pricing altered rows"):
        table = space.cached("dependence", (*shown.values(), target, factor), compute)
    chart = relativities_chart(
        table, factor, target, "Relativity to the largest level", ordered=grouped(portfolio.train, factor, 2).ordered
    )
    reading = "The average rate if every risk had this value. Where the lines part, the GLM's shape may be too simple."
    if factor in spec.controls:
        reading += f" This is a control, so prices hold it at {plain(level_label(spec.controls[factor]))}."
    show_chart(
        chart, table, _named(name, model, target, f"Partial dependence on {factor}"), target=target, reading=reading
    )


def one_price(name: str, model: Model, target: Target, glm: Model | None) -> None:
    if not model.spec.factor_columns and model.spec.data.base_rate is None:
        st.info("This model has no factors, so every risk has the same price.")
        return
    form, answer = st.columns([2, 4], gap="medium")
    with form:
        risk = choose_risk(model)
    with answer, errors_shown():
        spec = model.spec
        values = worked_out(spec.row_steps, Needs.of_spec(spec).rated, risk, as_risks(risk, spec)[0])
        show_worked_out(values, spec.controls)
        show_warnings(price(model, risk).notices)
        steps = contribution_steps(model, workspace().portfolio_for(model).train, risk, target)
        reading = (
            "Each factor's fair share of the way from a typical risk to this one. The steps multiply to the price."
        )
        if Needs.of_spec(spec).covers:
            reading += " The typical risk has this one's covers."
        show_chart(
            waterfall_chart(steps, target, TARGET_NAMES[target]),
            steps,
            _named(name, model, target, "Contributions"),
            target=target,
            reading=reading,
        )


def distil(name: str, model: Model, target: Target, glm: Model | None) -> None:
    space = workspace()
    title = tariff_name(name)
    if is_tabular(model):
        st.info("This model is a rating table already. Choose a net or boosting.")
        return
    setup, teacher = space.ready, space.models[name].model
    st.caption("The automatic tariff is fitted to this model's prices on the training rows, which gives plain tables.")
    if st.button("Distil into a rating table", type="primary", disabled=space.is_running("distil")):

        def work(progress: Progress) -> None:
            space.keep(title, explaining.distil(teacher, setup.portfolio, progress=progress), setup)

        space.start("distil", "Distilling", work)
        take_in_hand(title)
        st.rerun()
    if watch("distil") or title not in space.models or space.models[title].key != setup.key:
        return
    if retrained_teacher(title, {other: fitted.model for other, fitted in space.models.items()}):
        st.warning(
            f"The last tariff is out of date: {plain(name)} has been fitted again since.", icon=":material/history:"
        )
        return
    student = space.peril_of(space.models[title].model, space.peril_name(model))
    table = space.cached(
        "gain",
        (model, student, target, glm),
        lambda: gain_kept(model, student, space.portfolio_for(model), target, glm),
    )
    show_figures(
        {
            f"Gain kept, over {against[0].lower()}{against[1:]}": percent(kept, 0)
            for against, kept in table[["against", "kept"]].to_numpy()
        }
    )
    show_table(table, _named(title, model, target, "Gain kept"))
    st.caption(f"A gain is a rise in the share of deviance explained. The tariff is kept as '{plain(title)}'.")
    if student.targets != ("severity",) and st.button("Make a rating plan of it", icon=":material/table_chart:"):
        add_from_model(title)
        go_to("plan")


def _named(name: str, model: Model, target: Target, what: str) -> str:
    return about_model(name, f"{what}, {TARGET_NAMES[target].lower()}", workspace().peril_name(model))
