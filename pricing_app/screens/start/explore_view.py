"""The views of the Explore page."""

import pandas as pd
import streamlit as st

from pricing_app.screens.display import show_chart, show_figures, show_table
from pricing_app.screens.inputs import choose_remembered, choose_target, switch
from pricing_app.screens.state import key, workspace
from pricing_core.charts.exploration import association_chart, claim_size_chart, distribution_chart, one_way_chart
from pricing_core.charts.factors import ratio_heat_map
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation import exploration
from pricing_core.spec import DataSpec, Target
from pricing_core.wording import TARGET_NAMES, figure, percent, rate

_MOST_ASSOCIATED = 16


def one_way(portfolio: Portfolio, data: DataSpec) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name, target = choose_remembered("Column", workspace().columns(), "explore column", width=260), _target(data)
    if name is not None:
        table = exploration.one_way(portfolio, name, target)
        reading = (
            "Each level's own experience with a 95% error bar, whatever its other factors. A model allows for those."
        )
        chart = one_way_chart(table, name, target, portfolio.response(target).mean)
        show_chart(chart, table, f"{TARGET_NAMES[target]} by {name}", reading=reading, target=target)


def two_way(portfolio: Portfolio, data: DataSpec) -> None:
    names = workspace().columns()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        first = choose_remembered("Rows", names, "explore column", width=240)
        second = choose_remembered("Columns", [name for name in names if name != first], "explore second", width=240)
        target = _target(data)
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


def columns(portfolio: Portfolio, data: DataSpec) -> None:
    space = workspace()
    names = [*space.columns(), *(portfolio.rows.find(name) for name in data.roles.values())]
    if name := choose_remembered("Distribution of", names, "explore distribution", width=260):
        table = exploration.distribution(portfolio, name)
        show_chart(distribution_chart(table, name).update_layout(height=260), table, f"Distribution of {name}")
    show_table(
        space.cached("summary", (len(portfolio), data), lambda: exploration.column_summary(portfolio, names)), "Columns"
    )
    st.caption("Means, medians and the commonest level are weighted by exposure.")


def associations(portfolio: Portfolio, _: DataSpec) -> None:
    space = workspace()
    way = switch("Measure", {"cramer": "Cramér's V", "pearson": "Correlation"}, "association")
    usable = {name: c for name, c in space.candidates().items() if c.is_number or way == "cramer"}
    usual = [name for name, candidate in usable.items() if not candidate.caution][:_MOST_ASSOCIATED]
    names = st.multiselect("Columns", list(usable), usual, key=key("associated", way), wrap=True)
    if len(names) < 2:
        st.info("Choose two columns or more. A correlation needs numbers.")
        return
    measure = exploration.cramers_v if way == "cramer" else exploration.correlations
    table = space.cached("associations", (len(portfolio), way, tuple(names)), lambda: measure(portfolio, names))
    reading = "Near 1, two columns say much the same, and a model cannot well tell their effects apart."
    chart = association_chart(table, "Cramér's V" if way == "cramer" else "Correlation", signed=way != "cramer")
    cells = table.rename_axis(index="first", columns="second").stack().reset_index(name="value")
    show_chart(chart, cells, "Associations", reading=reading)


def claim_sizes(portfolio: Portfolio, data: DataSpec) -> None:
    claims = workspace().cached(
        "claim sizes", (len(portfolio), data), lambda: exploration.claims_by_size(portfolio, data)
    )
    if claims.empty:
        st.info("These rows hold no claim with an amount.")
        return
    summary = exploration.size_summary(claims)
    titles = {"mean": "Average claim", "median": "Median claim", "largest": "Largest"}
    figures = {title: figure(summary[name]) for name, title in titles.items()}
    show_figures(figures | {"Cost in the top 1%": percent(summary["top_share"])})
    bands = exploration.size_bands(claims)
    reading = "Before any cap." + " Where a row has several claims, each has their average size." * bool(
        claims["claims"].max() > 1
    )
    show_chart(
        claim_size_chart(bands, data.amount_cap).update_layout(height=280), bands, "Claim sizes", reading=reading
    )
    caps, largest = st.columns(2, gap="medium")
    with caps:
        st.markdown("**What a cap on each claim would remove**")
        show_table(exploration.large_losses(claims), "Large losses")
    with largest:
        st.markdown("**The largest claims**")
        show_table(pd.DataFrame(claims.head(5)), "Largest claims")


def _target(data: DataSpec) -> Target:
    return choose_target(workspace().ready.spec().outputs, "explore target")
