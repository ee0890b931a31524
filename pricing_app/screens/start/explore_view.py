"""The views of the Explore page."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pricing_app.screens.display import plain, show_chart, show_figures, show_table
from pricing_app.screens.inputs import choose_remembered, choose_target, switch
from pricing_app.screens.price import premium_form
from pricing_app.screens.state import key, workspace
from pricing_core.charts.exploration import (
    association_chart,
    claim_size_chart,
    distribution_chart,
    loss_ratio_chart,
    one_way_chart,
)
from pricing_core.charts.factors import ratio_heat_map
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation import exploration
from pricing_core.spec import DataSpec, Target
from pricing_core.wording import TARGET_NAMES, counted, figure, percent, rate

Value = TypeVar("Value")
Measure = Target | Literal["loss_ratio"]

_MOST_ASSOCIATED = 16


@dataclass(frozen=True, eq=False)
class InView:
    """The rows that the page shows: a ``part`` of the portfolio, with the claims of one ``peril`` or of them all."""

    part: str
    peril: str | None

    @cached_property
    def portfolio(self) -> Portfolio:
        whole = workspace().ready.portfolio
        return (whole.train if self.part == "train" else whole).for_peril(self.peril)

    @property
    def data(self) -> DataSpec:
        data = workspace().ready.data
        return data if self.peril is None else data.for_peril(self.peril)

    def cached(self, name: str, key: Hashable, compute: Callable[[], Value]) -> Value:
        return workspace().cached(name, (self.part, self.peril, key), compute)


def one_way(rows: InView) -> None:
    space, portfolio = workspace(), rows.portfolio
    measures: dict[Measure, str] = {target: TARGET_NAMES[target] for target in space.ready.spec().outputs}
    if rows.data.has_amount and space.ready.data.premium_columns:
        measures["loss_ratio"] = "Loss ratio"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = choose_remembered("Column", space.columns(), "explore column", width=260)
        measure = switch("Showing", measures, "explore target")
        overall = st.container(width="stretch")
    if name is None:
        return
    if measure == "loss_ratio":
        _loss_ratios(rows, name, overall)
        return
    average = portfolio.response(measure).mean
    overall.metric(f"{TARGET_NAMES[measure]} of these rows", rate(measure, average))
    table = exploration.one_way(portfolio, name, measure)
    reading = "Each level's own experience with a 95% error bar, whatever its other factors. A model allows for those."
    chart = one_way_chart(table, name, measure, average)
    show_chart(chart, table, f"{TARGET_NAMES[measure]} by {name}", reading=reading, target=measure)


def _loss_ratios(rows: InView, name: str, overall: DeltaGenerator) -> None:
    premium = premium_form.premium_of(rows.portfolio, rows.peril)
    if premium is None:
        lacking = "The whole policy" if rows.peril is None else plain(rows.peril)
        st.info(f"{lacking} has no premium of its own. Choose its column on the Data page, or look at another peril.")
        return
    table = exploration.loss_ratios(rows.portfolio, name, premium)
    average = float((table["loss_ratio"] * table["earned_premium"]).sum() / table["earned_premium"].sum())
    overall.metric("Loss ratio of these rows", percent(average))
    premium_form.caution_on_loss_ratios(rows.peril)
    reading = "A level whose error bar is above the line pays too little today, against the rest. "
    reading += premium_form.premium_words(rows.peril)
    unpriced = int((premium <= 0).sum())
    if unpriced:
        reading += f" Left out for having no premium: {counted(unpriced, 'row')}."
    downloaded = table.rename(columns={"lower": "lower_limit", "upper": "upper_limit"})
    show_chart(loss_ratio_chart(table, name, average), downloaded, f"Loss ratio by {name}", reading=reading)


def two_way(rows: InView) -> None:
    portfolio = rows.portfolio
    names = workspace().columns()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = choose_remembered("Rows", names, "explore column", width=240)
        second = choose_remembered("Columns", [name for name in names if name != first], "explore second", width=240)
        target = choose_target(workspace().ready.spec().outputs, "explore target")
    if first is None or second is None:
        st.info("A two-way table needs two columns without a role.")
        return
    cells = exploration.two_way(portfolio, first, second, target)
    average = rate(target, portfolio.response(target).mean)
    reading = (
        f"Each cell's rate against the portfolio's {average}. Thin cells are mostly noise; hover to see their size."
    )
    chart = ratio_heat_map(cells, "relativity", (first, second, "Against the portfolio")).update_layout(height=440)
    show_chart(chart, cells, f"{TARGET_NAMES[target]} by {first} and {second}", reading=reading, target=target)


def columns(rows: InView) -> None:
    space, portfolio = workspace(), rows.portfolio
    names = [*space.columns(), *(portfolio.rows.find(name) for name in rows.data.roles.values())]
    if name := choose_remembered("Distribution of", names, "explore distribution", width=260):
        table = exploration.distribution(portfolio, name)
        show_chart(distribution_chart(table, name).update_layout(height=260), table, f"Distribution of {name}")
    show_table(rows.cached("summary", tuple(names), lambda: exploration.column_summary(portfolio, names)), "Columns")
    st.caption("Means, medians and the commonest level are weighted by exposure.")


def associations(rows: InView) -> None:
    space = workspace()
    way = switch("Measure", {"cramer": "Cramér's V", "pearson": "Correlation"}, "association")
    usable = {name: c for name, c in space.candidates().items() if c.is_number or way == "cramer"}
    usual = [name for name, candidate in usable.items() if not candidate.caution][:_MOST_ASSOCIATED]
    names = st.multiselect("Columns", list(usable), usual, key=key("associated", way), wrap=True)
    if len(names) < 2:
        st.info("Choose two columns or more. A correlation needs numbers.")
        return
    measure = exploration.cramers_v if way == "cramer" else exploration.correlations
    table = rows.cached("associations", (way, tuple(names)), lambda: measure(rows.portfolio, names))
    reading = "Near 1, two columns say much the same, and a model cannot well tell their effects apart."
    chart = association_chart(table, "Cramér's V" if way == "cramer" else "Correlation", signed=way != "cramer")
    cells = table.rename_axis(index="first", columns="second").stack().reset_index(name="value")
    show_chart(chart, cells, "Associations", reading=reading)


def claim_sizes(rows: InView) -> None:
    portfolio, data = rows.portfolio, rows.data
    claims = rows.cached("claim sizes", None, lambda: exploration.claims_by_size(portfolio, data))
    if claims.empty:
        st.info("These rows hold no claim with an amount.")
        return
    summary = exploration.size_summary(claims)
    severity = portfolio.response("severity").mean if data.has_claims else summary["mean"]
    figures: dict[str, str | tuple[str, str]] = {"Average claim": figure(severity)}
    if data.has_claims:
        whole = workspace().ready.portfolio.for_peril(rows.peril).response("severity").mean
        help_ = "Of all rows, as on the Data page: cost after any cap, over the claims whose amount is known."
        figures = {"Severity": (figure(whole), help_)}
        if figure(whole) != figure(severity):
            figures["In the training rows"] = (figure(severity), "The severity that the models fit.")
    figures["Median claim"] = figure(summary["median"])
    figures["Largest"] = figure(summary["largest"])
    figures["Cost in the top 1%"] = percent(summary["top_share"])
    show_figures(figures)
    bands = exploration.size_bands(claims)
    reading = "Sizes are before any cap, and of the claims that cost something."
    if figure(summary["mean"]) != figure(severity):
        reading += f" So they average {figure(summary['mean'])}, which is not the severity."
    if claims["claims"].max() > 1:
        reading += " Where a row has several claims, each has their average size."
    each_cap = {data.caps.get(peril.name) for peril in data.perils} or {data.amount_cap}
    chart = claim_size_chart(bands, each_cap.pop() if len(each_cap) == 1 else None)
    show_chart(chart.update_layout(height=280), bands, "Claim sizes", reading=reading)
    caps, largest = st.columns(2, gap="medium")
    with caps:
        st.markdown("**What a cap on each claim would remove**")
        show_table(exploration.large_losses(claims), "Large losses")
    with largest:
        st.markdown("**The largest claims**")
        show_table(pd.DataFrame(claims.head(5)), "Largest claims")
