"""The Forecast stage: settings on the right, and a fan chart and the model's parts on the left."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pricing_app.jobs import Job
from pricing_app.screens.display import (
    errors_shown,
    plain,
    show_chart,
    show_figures,
    show_log,
    show_table,
    show_warnings,
)
from pricing_app.screens.job_view import watch
from pricing_app.screens.mortality import forms, store
from pricing_app.screens.mortality.store import Loaded, Result
from pricing_app.screens.state import workspace
from pricing_core.charts import mortality as charts
from pricing_core.errors import PricingError, on_screen
from pricing_core.files.writing import csv_bytes
from pricing_core.mortality import fans
from pricing_core.mortality.life_tables import closing_notices
from pricing_core.mortality.results import Forecast, Projection, projections_of
from pricing_core.mortality.titles import FORMATS, with_titles
from pricing_core.wording import percent

_JOB = store.job_name("forecast")
_BANDS = "The bands show the uncertainty of the trend alone, so observed values scatter more widely."
_NO_BANDS = "The deep net has no model of its own error, so it has no bands."


def show(held: Loaded, bar: DeltaGenerator) -> None:
    results, side = st.columns([5, 2], gap="medium")
    with results, errors_shown():
        with side:
            button = st.container()
            settings = forms.choose_settings(held)
        label = "Train and forecast" if settings.trains else "Fit and forecast"
        if not store.is_quick(settings) and button.button(
            label, type="primary", width="stretch", disabled=workspace().is_running(_JOB)
        ):
            store.start(held, "forecast", "The mortality forecast", {settings.title: settings})
        status = st.container()
        with status:
            running = (workspace().is_running(_JOB) or not store.is_quick(settings)) and watch(_JOB, _show_losses)
        if (result := store.result(held, "forecast", settings)) is not None:
            with status:
                warn_if_stale(result, f"Press '{label}' to renew it.")
            _show_forecast(held, result.forecast, bar)
            with side:
                _offer_rates(result.forecast)
        elif not running:
            st.info(f"Press '{label}'. It runs in the background, so you can use the other pages meanwhile.")


def warn_if_stale(result: Result, advice: str) -> None:
    if result.stale:
        st.warning(
            f"This forecast is out of date: {result.stale} since it was made. {advice}", icon=":material/update:"
        )


def _show_losses(job: Job) -> None:
    records = pd.DataFrame(list(job.progress.records))
    latest = records[records["run"] == records["run"].iloc[-1]].dropna(axis="columns").drop(columns="run")
    names = {column: column.rpartition("_")[2].capitalize() for column in latest.columns[1:]}
    st.plotly_chart(charts.lines_chart(latest, "Loss", names, height=220), key="mortality/losses")


def _offer_rates(forecast: Forecast) -> None:
    st.download_button(
        "Download all rates",
        lambda: csv_bytes(forecast.table()),
        "mortality_forecast.csv",
        "text/csv",
        help="Every population, forecast year and age, as the command writes them.",
        icon=":material/download:",
        width="stretch",
        on_click="ignore",
    )


def _show_forecast(held: Loaded, forecast: Forecast, bar: DeltaGenerator) -> None:
    with bar:
        p = forms.choose_population(held, projections_of(forecast))
        age = forms.number(held, "view", "age", "Age", (int(p.ages[0]), min(int(p.ages[-1]), 120)), 65, width=140)
    rates, notices = fans.rate_fan(p, age), (*held.data.notices, *forecast.notices)
    try:
        expectancy, refusal = fans.expectancy_fan(p, age), ""
        notices = (*closing_notices(p), *notices)
    except PricingError as error:
        expectancy, refusal = None, on_screen(error)
    _show_key_figures(p, age, expectancy)
    with st.container():  # so that the tabs keep their place, and stay open, as warnings come and go
        show_warnings(notices, most=1)
    tabs = st.tabs(["Death rate", "Life expectancy", "By age", "Inside the model", f"Log ({len(notices)})"])
    bands = _NO_BANDS if p.spread is None else _BANDS
    with tabs[0]:
        chart = charts.fan_chart(rates, p.last_fitted, f"{charts.RATE_TITLE} at age {age}")
        show_chart(chart, rates, "Death rate fan", reading=f"The dashed line ends the fitted years. {bands}")
    with tabs[1]:
        if expectancy is None:
            st.info(plain(refusal))
        else:
            chart = charts.fan_chart(expectancy, p.last_fitted, f"Period life expectancy at {age} (years)")
            show_chart(chart, expectancy, "Life expectancy fan", reading=f"Each year's own rates at all ages. {bands}")
    with tabs[2]:
        curves, reading = fans.curves(p), "The model's rates in four years. Look for curves that cross or turn ragged."
        show_chart(charts.lines_chart(curves, charts.RATE_TITLE, log=True), curves, "Rates by age", reading=reading)
    with tabs[3]:
        _show_parts(forecast.details(), p)
    with tabs[4]:
        show_log(notices, "Mortality log", "Nothing in the data or the fit needed treatment.")


def _show_key_figures(p: Projection, age: int, expectancy: pd.DataFrame | None) -> None:
    start, end, figures = p.last_fitted, int(p.years[-1]), {}
    if expectancy is not None:
        years = expectancy.set_index("year")["central"]
        help_ = "The years of life that remain, on the model's rates for that year alone."
        figures = {f"Life expectancy at {age}, {year}": (f"{years[year]:.1f} years", help_) for year in (start, end)}
    if (fall := fans.improvement(p, age)) is not None:
        help_ = f"The average yearly fall in the death rate at age {age}, from {start + 1} to {end}."
        figures["Improvement a year"] = (percent(fall, 2), help_)
    show_figures(figures)


def _show_parts(details: dict[str, pd.DataFrame], p: Projection) -> None:
    if "index" in details:
        index, terms = fans.index_fan(p, details["index"]), fans.rows_of(p, details["age_terms"])
        reading = f"k is the general level of mortality. Forecast by: {fans.rows_of(p, details['index'])['trend'][0]}."
        show_chart(charts.fan_chart(index, p.last_fitted, "Index k"), index, "Index fan", reading=reading)
        parts = (
            ("a", "Mean log rate a", "The average curve."),
            ("b", "Response b", "Where b is higher, rates fall faster."),
        )
        for place, (term, title, reading) in zip(st.columns(2), parts, strict=True):
            with place:
                table = terms[["age", term]]
                show_chart(charts.lines_chart(table, title, height=260), table, title, reading=reading)
    if "age_embedding" in details:
        reading = "The net is never told the order of the ages, yet their embedding should take a life table's shape."
        show_chart(charts.embedding_chart(table := details["age_embedding"]), table, "Age embedding", reading=reading)
    if "codes" in details:
        codes = fans.rows_of(p, details["codes"])
        reading = "Each year's curve as a few numbers. After the dashed line they follow a random walk with drift."
        show_chart(charts.codes_chart(codes, p.last_fitted), codes, "Codes", reading=reading)
        st.caption("Mean squared error of the rebuilt log rates, over all populations. Neither saw the held-out years.")
        show_table(with_titles(details["reconstruction"]), "Reconstruction error", formats=FORMATS)
        with st.expander("Training stages"):
            show_table(with_titles(details["stages"]), "Training stages", formats=FORMATS)
