"""The views of the Compare page."""

import streamlit as st

from pricing_app.screens.display import plain, show_chart, show_figures, show_table
from pricing_app.screens.inputs import choose, choose_remembered, or_none, switch
from pricing_app.screens.model_view import about_model
from pricing_app.screens.price import premium_form
from pricing_app.screens.state import workspace
from pricing_core.charts import comparison as charts
from pricing_core.charts.style import percent_axis, rate_axis
from pricing_core.data.pooling import rows_to_fit
from pricing_core.evaluation.comparison import Comparison, fold_groups
from pricing_core.evaluation.lineage import is_distilled
from pricing_core.factors.grouping import grouped
from pricing_core.glm.model import GlmModel
from pricing_core.glm.verification import relativities_by_group
from pricing_core.model import Model
from pricing_core.titles import difference_table, title_of
from pricing_core.wording import TARGET_NAMES, WEIGHT_TITLES, agreeing, figure, percent

Models = dict[str, Model]


def leaderboard(comparison: Comparison, models: Models) -> None:
    space, answer = workspace(), st.container()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = or_none(models, "The best")
        reference = choose("Gaps are from", options, None, "reference", width=240)
        score = switch(
            "Chart of", {key: title_of(key) for key in ("deviance", "gini", "actual_over_expected")}, "score"
        )
    board = space.cached("leaderboard", (comparison, reference), lambda: comparison.leaderboard(reference))
    with answer:
        best = board.iloc[0]
        show_figures(
            {
                "Lowest deviance": best["model"],
                "Deviance explained": percent(best["explained"], 2),
                "Gini": percent(best["gini"], 2),
            }
        )
        show_table(difference_table(board), "Leaderboard", download=False)
        if comparison.apart:
            uses = agreeing(len(comparison.apart), "uses", "use")
            names = plain(", ".join(sorted(comparison.apart)))
            st.caption(f"{names} {uses} exposure as an input, which the others may not.")
    reading = "Lower deviance and higher Gini are better. A 95% bootstrap interval that spans zero may be chance."
    chart = charts.difference_chart(board, score, f"{title_of(score)}: gap to {board['reference'][0]}")
    show_chart(chart, board, _named(comparison, models, "Differences"), reading=reading)


def double_lift(comparison: Comparison, models: Models) -> None:
    if len(models) < 2:
        st.info("A double lift chart needs two models. Fit another, or keep a copy of this one and change it.")
        return
    with st.container(horizontal=True):
        first = choose_remembered("Model", list(models)[::-1], "double first", width=240)
        second = choose_remembered("Against", [name for name in models if name != first], "double second", width=240)
    assert first is not None and second is not None
    table, target = comparison.double_lift(first, second), comparison.target
    chart = charts.against_actual_chart(
        table, f"Band of {first} ÷ {second}, lowest to highest", WEIGHT_TITLES[target], rate_axis(target)
    )
    show_chart(
        chart,
        table,
        _named(comparison, models, "Double lift", f"{first} against {second}"),
        target=target,
        reading="The two disagree most at the ends. The better model follows the actuals there.",
    )


def lorenz(comparison: Comparison, models: Models) -> None:
    curves = workspace().cached("lorenz", comparison, comparison.lorenz)
    reading = "The further a curve sags, the better the model sorts risks. Gini is twice its area from the diagonal."
    show_chart(
        charts.lorenz_chart(curves, comparison.target),
        curves,
        _named(comparison, models, "Lorenz curves"),
        reading=reading,
    )


def by_column(comparison: Comparison, models: Models) -> None:
    if (
        name := choose_remembered("Column, in the models or not", workspace().columns(), "compare column", width=260)
    ) is None:
        return
    table, target = comparison.by_column(name), comparison.target
    chart = charts.against_actual_chart(
        table, name, WEIGHT_TITLES[target], rate_axis(target), ordered=grouped(comparison.part, name).ordered
    )
    show_chart(
        chart,
        table,
        _named(comparison, models, f"Actual against expected by {name}"),
        target=target,
        reading="A run of actuals whose error bars miss a model shows something that it lacks.",
    )


def residuals(comparison: Comparison, models: Models) -> None:
    name = choose_remembered("Model", list(models)[::-1], "residual model", width=240)
    assert name is not None
    bins = comparison.binned_residuals(name)
    reading = (
        f"The grey band holds {(bins['residual'].abs() < 1.96).sum()} of the {len(bins)} bins, and should hold 95%. A "
        "slope or a bend is a misfit."
    )
    show_chart(
        charts.residual_chart(bins, name, comparison.target),
        bins,
        _named(comparison, models, "Binned residuals", name),
        target=comparison.target,
        reading=reading,
    )


def stability(comparison: Comparison, models: Models) -> None:
    space, target = workspace(), comparison.target
    glms = {
        name: model
        for name, model in models.items()
        if isinstance(model, GlmModel) and target in model.components and not is_distilled(model)
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options = or_none(space.columns(split=True), "Five random folds")
        column = choose("Across", options, None, "stability column", width=240, help="Such as the year.")
        views = {key: title_of(key) for key in ("actual_over_expected", "gini", "explained")}
        view = switch("Chart of", views | ({"refits": "Relativities"} if glms else {}), "stability view")
    if view != "refits":
        groups = fold_groups(comparison.part) if column is None else grouped(comparison.part, column, 12)
        table = space.cached("stability", (comparison, column), lambda: comparison.stability(groups))
        reading = "A model's lead can be trusted when it holds in nearly every group."
        show_chart(
            charts.stability_chart(table, view, column or "Fold", title_of(view)),
            table,
            _named(comparison, models, "Stability"),
            reading=reading,
        )
        return
    with st.container(horizontal=True):
        name = str(choose_remembered("Model", list(glms), "refit model", width=240))
        model = glms[name]
        names = [factor.name for factor in model.components[target].about.factors]
        factor = choose_remembered("Factor", names, "refit factor", width=260)
    portfolio = rows_to_fit(space.ready.portfolio, space.ready.data, space.peril_name(model))
    groups = fold_groups(portfolio.train) if column is None else grouped(portfolio.train, column, 8)
    with st.spinner("Refitting in each group"):
        table = space.cached(
            "refits", (comparison, model, column), lambda: relativities_by_group(model, portfolio, target, groups)
        )
    if factor is not None:
        own = table[table["factor"] == factor]
        reading = "The model refitted within each group of the training rows. A real effect has the same shape in all."
        show_chart(
            charts.refits_chart(own, target),
            own,
            _named(comparison, models, f"Relativities of {factor} by group", name),
            target=target,
            reading=reading,
        )


def loss_ratio(comparison: Comparison, models: Models) -> None:
    if comparison.target != "risk_premium":
        st.info("Loss ratios need risk premium. Choose it above, for models that predict it.")
        return
    peril = workspace().peril_name(next(iter(models.values())))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = choose_remembered("Model", list(models)[::-1], "ratio model", width=240)
        premium_form.choose_premium(peril)
    premium = premium_form.premium_of(comparison.part, peril)
    if name is None or premium is None:
        st.info("Choose the column that holds today's premium.")
        return
    table = comparison.loss_ratios(name, premium)
    earned = table["weight"].sum()
    help_ = "On these rows, leaving out any that have no premium."
    show_figures(
        {
            "Actual loss ratio": (percent(table["weight"] @ table["actual"] / earned), help_),
            "Predicted loss ratio": percent(table["weight"] @ table["predicted"] / earned),
            "Earned premium": (figure(earned), premium_form.premium_words(peril)),
        }
    )
    premium_form.caution_on_loss_ratios(peril)
    axis = percent_axis("Cost over today's premium")
    chart = charts.against_actual_chart(
        table, "Band of predicted loss ratio, lowest to highest", "Earned premium", axis
    )
    reading = (
        "If today's rates were right, the actuals would be level. The steeper they rise, the more the model can "
        "correct."
    )
    chart.update_layout(height=300)
    show_chart(
        chart,
        table.rename(columns={"weight": "earned_premium"}),
        _named(comparison, models, "Loss ratio", name),
        reading=reading,
    )


def _named(comparison: Comparison, models: Models, what: str, whose: str = "Models") -> str:
    """The name of a download. A table of several models has a column that names them."""
    peril = workspace().peril_name(next(iter(models.values())))
    return about_model(whose, f"{what}, {TARGET_NAMES[comparison.target].lower()}", peril)
