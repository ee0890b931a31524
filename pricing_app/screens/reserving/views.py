"""What the Reserving page shows of a result."""

import numpy as np
import pandas as pd
import streamlit as st

from pricing_app.screens.display import offer_table, plain, show_chart, show_figures, show_table
from pricing_app.screens.kept import show_notices
from pricing_app.screens.reserving import form
from pricing_app.screens.reserving.layout_form import KEPT
from pricing_app.screens.state import workspace
from pricing_app.tool_tables import FORMATS, LIFE_TITLES
from pricing_core import reserving
from pricing_core.arrays import Floats
from pricing_core.charts import reserving as charts
from pricing_core.errors import PricingError
from pricing_core.reserving import Development, Reserves
from pricing_core.reserving.model_risk import entropy_curve, thin_tilt
from pricing_core.reserving.simulation import percentiles
from pricing_core.reserving.triangle import with_segment
from pricing_core.wording import NO_VALUE, figure, percent

_MOST_ROWS_UNROLLED = 61


def show_answer(reserves: Reserves) -> None:
    figures: dict[str, str | tuple[str, str]] = {
        "Reserve": (
            figure(reserves.reserve),
            "Ultimate less latest. For incurred amounts, this excludes the case reserves.",
        ),
        "Latest": figure(reserves.latest),
        "Ultimate": figure(reserves.ultimate),
    }
    if reserves.std_error is not None:
        share = percent(reserves.std_error / abs(reserves.reserve)) if reserves.reserve else NO_VALUE
        figures["Standard error"] = (figure(reserves.std_error), f"Of the total reserve, of which it is {share}.")
    if reserves.segment:
        st.markdown(f"**For {plain(reserves.segment)}**")
    show_figures(figures)


def show_origins(reserves: Reserves) -> None:
    reading = "Each origin's reserve sits on what is known so far." + " The whiskers are one standard error." * (
        reserves.std_error is not None
    )
    show_chart(charts.reserve_chart(reserves.origins), None, "Reserves", reading=reading)
    show_result(reserves.table().drop(columns="segment", errors="ignore"), "Reserves", reserves.segment)


def show_result(table: pd.DataFrame, name: str, segment: str) -> None:
    """The last row is the total or the tail, which a box of the usual height would hide."""
    is_short = len(table) <= _MOST_ROWS_UNROLLED
    show_table(table, name, formats=FORMATS, height="content" if is_short else "auto", download=False)
    offer_table(*_download(table, name, segment))


def _download(table: pd.DataFrame, name: str, segment: str) -> tuple[pd.DataFrame, str]:
    """A file is read away from the page, so its rows and its name both say which segment it is for."""
    return with_segment(table, segment), f"{name} {segment}".strip()


def show_factors(development: Development) -> None:
    links = development.link_ratios()
    segment = development.triangle.segment
    cells = [f"{link.link_ratio:.3f}" if np.isfinite(link.link_ratio) else NO_VALUE for link in links.itertuples()]
    wide = links.assign(cell=[cell if used else f"({cell})" for cell, used in zip(cells, links["used"], strict=True)])
    wide = wide.pivot(index="origin", columns="age", values="cell").reindex(links["origin"].unique())
    st.caption("Link ratios, by the age that they start from. Those in brackets are left out.")
    st.dataframe(wide.rename(columns=str).rename_axis("Origin"), placeholder="", alt="Link ratios")
    offer_table(*_download(links, "Link ratios", segment))
    st.caption("Each factor leads from its age to the next. The last is the tail.")
    show_result(development.table(), "Factors", segment)
    reading = "Dotted lines carry each origin on by the factors. Origins should have much the same shape."
    download = _download(development.triangle.table(), "Development", segment)
    show_chart(charts.development_chart(development), *download, reading=reading)


def show_residuals(development: Development) -> None:
    try:
        residuals = reserving.mack_residuals(development)
    except PricingError as error:
        st.info(f"{plain(error)}.")
        return
    if len(residuals) < 2:
        st.info("There are no residuals, as no age has two link ratios that differ.")
        return
    st.caption(
        "Mack's model holds if the residuals scatter evenly about zero; the line is their mean. A slope against "
        "calendar period points to inflation, and a funnel against the fitted amount to another average."
    )
    for place, by in zip([*st.columns(2), *st.columns(2)], charts.RESIDUAL_AXES, strict=True):
        with place:
            show_chart(charts.residual_chart(residuals, by), None, f"Residuals by {by.replace('_', ' ')}")
    offer_table(*_download(residuals, "Residuals", development.triangle.segment))


def show_life_table(development: Development) -> None:
    try:
        table = reserving.life_table(development)
    except PricingError as error:
        st.info(plain(error))
        return
    left, right = st.columns(2)
    with left:
        chart = charts.life_chart(table, ("t|q0", "tq0", "tpx"), "Share of the ultimate")
        show_chart(chart, None, "Life curves", reading="A unit of the ultimate 'dies' when it is paid or reported.")
    with right:
        chart = charts.life_chart(table, ("qx", "px"), "Share of the remainder")
        show_chart(chart, None, "Life rates", reading="qx is the rate of mortality: a level line means steady decay.")
    show_result(table.rename(columns=LIFE_TITLES), "Life table", development.triangle.segment)
    if (np.diff(development.triangle.cumulative) < 0).any():
        st.caption("Some origins fall at times, so this reading holds for the average pattern but not for each origin.")


def show_distribution(development: Development, chosen: Reserves) -> None:
    """Of the chosen method if that is the bootstrap, and otherwise of a bootstrap on the same factors."""
    simulated = chosen if chosen.simulations is not None else form.simulated(development, st.container())
    if simulated is None:
        return
    show_notices(notice for notice in simulated.notices if notice not in chosen.notices)
    totals = np.asarray(simulated.simulations)
    left, right = st.columns([3, 2])
    with left:
        reading = (
            f"The chain ladder's bootstrap, with estimation and process error: mean {figure(simulated.reserve)}, "
            f"standard error {figure(simulated.std_error)}."
        )
        show_chart(charts.distribution_chart(totals), None, "Distribution", reading=reading)
    with right:
        show_result(percentiles(totals), "Percentiles", chosen.segment)
    _show_model_risk(totals, chosen.segment)


def _show_model_risk(totals: Floats, segment: str) -> None:
    st.subheader("Model risk")
    left, right = st.columns([3, 2])
    with right:
        help_ = (
            "How far the true model may be from this one. At 0.125, a normal outcome's mean may be half a standard "
            "deviation higher."
        )
        entropy = KEPT.decimal("Relative entropy", "entropy", 0.1, 0.0, 10.0, help_=help_)
        chosen = reserving.worst_case(totals, entropy)
        worst = chosen["worst_mean"].iloc[0]
        show_figures({"Worst-case mean": figure(worst), "Above the model's": figure(worst - totals.mean())})
        show_notices(thin_tilt(chosen))
    with left:
        curve = workspace().remembered(
            "model risk", (totals.tobytes(), entropy), lambda: entropy_curve(totals, entropy)
        )
        reading = "The highest and lowest mean of any model within this relative entropy of the bootstrap."
        chart = charts.model_risk_chart(curve, chosen.iloc[0])
        show_chart(chart, *_download(curve, "Model risk", segment), reading=reading)
