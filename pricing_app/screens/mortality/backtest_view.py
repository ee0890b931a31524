"""The Backtest stage: fit to a chosen year, forecast the rest, and compare the models."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pricing_app.screens.display import errors_shown, show_chart, show_figures, show_log, show_table
from pricing_app.screens.job_view import watch
from pricing_app.screens.mortality import forms, store
from pricing_app.screens.mortality.store import Loaded
from pricing_app.screens.state import workspace
from pricing_core.charts.mortality import errors_chart, residual_map
from pricing_core.errors import DataError
from pricing_core.mortality.backtesting import contenders, error_table, residual_table, summary_table
from pricing_core.mortality.populations import populations_of, years_of
from pricing_core.mortality.results import Forecast, projections_of, select
from pricing_core.mortality.settings import CONTENDERS, Settings
from pricing_core.mortality.titles import FORMATS, with_titles
from pricing_core.notices import distinct
from pricing_core.wording import listed

_JOB = store.job_name("backtest")
_TITLES = {name: Settings().contender(name).title for name in CONTENDERS}
_MEASURES = {"rate_error": "Rates", "log_error": "Log rates"}
_AXES = {"rate_error": "Mean squared error × 10,000", "log_error": "Mean squared error of logs"}
_READINGS = {
    "rate_error": "Lower is better. The error on rates is decided by the oldest ages, where rates are largest.",
    "log_error": "Lower is better. The error on log rates weighs all ages alike, and leaves out cells with no deaths.",
}


def show(held: Loaded, bar: DeltaGenerator) -> None:
    results, side = st.columns([5, 2], gap="medium")
    with results, errors_shown():
        with side:
            plans, button = _choose_plans(held), st.container()
        found = {name: store.result(held, "backtest", plan) for name, plan in plans.items()}
        due = {name: plans[name] for name, result in found.items() if result is None or result.stale}
        if due and button.button(
            "Run the backtest", type="primary", width="stretch", disabled=workspace().is_running(_JOB)
        ):
            store.start(held, "backtest", "The mortality backtest", due)
        if (due or workspace().is_running(_JOB)) and not watch(_JOB):
            titles = listed(f"'{plan.title}'" for plan in due.values())
            st.info(f"Not yet run on this data and these settings: {titles}. Press 'Run the backtest'.")
        if forecasts := [result.forecast for result in found.values() if result is not None and not result.stale]:
            _show_results(held, forecasts, bar)


def _choose_plans(held: Loaded) -> dict[str, Settings]:
    first, last = years_of(held.data)
    has_exposure = all(population.exposure is not None for population in populations_of(held.data))
    usual = ["lee-carter", "poisson"] if has_exposure else ["lee-carter"]
    names = forms.several(held, "backtest", "models", "Models", _TITLES, usual)
    until = forms.number(held, "backtest", "fit_until", "Fit until", (first, last), last - (last - first + 2) // 3)
    st.caption("The ages, populations and other settings are those under Forecast.")
    plans = contenders(held.data, store.draft().with_(fit_until=until), names)
    # Each net trains as it would for a forecast.
    own = {"nets": None, "epochs": None, "codes": 2, "arima_order": store.draft().arima_order}
    return {name: plan.with_(**own | store.saved(plan.model)).essential() for name, plan in plans.items()}


def _show_results(held: Loaded, forecasts: Sequence[Forecast], bar: DeltaGenerator) -> None:
    errors = error_table(forecasts)
    if errors.empty:
        raise DataError("No population has data both before and after that year. Choose another.")
    summary, notices = summary_table(errors), distinct(notice for f in forecasts for notice in f.notices)
    figures = {}
    for column, measure in _MEASURES.items():
        best = summary.sort_values(column).iloc[0]
        help_ = f"{_AXES[column]}, averaged over the populations."
        figures[f"Best on {measure.lower()}: {best['model']}"] = (f"{best[column]:.4f}", help_)
    show_figures(figures)
    models, populations, residuals, log = st.tabs(["Models", "Populations", "Residuals", f"Log ({len(notices)})"])
    with bar:
        column = forms.toggle(held, "backtest", "measure", "Chart the error on", _MEASURES)
    with models:
        _show_summary(summary)
        show_chart(
            errors_chart(errors, column, _AXES[column]), with_titles(errors), "Errors", reading=_READINGS[column]
        )
    with populations:
        show_table(with_titles(errors), "Backtest errors", formats=FORMATS)
    with residuals:
        _show_residuals(held, forecasts)
    with log:
        show_log(notices, "Backtest log", "Nothing in the fits needed treatment.")


def _show_summary(summary: pd.DataFrame) -> None:
    shown = summary.drop(columns=["populations", "fit_error", "log_beats"], errors="ignore")
    show_table(with_titles(shown), "Backtest summary", formats=FORMATS, download=False)
    wins = (
        f" A win is the lowest error in a population, of {summary['populations'].max()} in all; a tie counts for both."
        if len(summary) > 1
        else ""
    )
    st.caption(f"Mean squared errors in the forecast years; on rates, times 10,000.{wins}")


def _show_residuals(held: Loaded, forecasts: Sequence[Forecast]) -> None:
    with st.container(horizontal=True):
        chosen = forms.choose_population(held, projections_of(forecasts[0]))
        title = forms.pick(held, "backtest", "shown", "Model", {f.title: f.title for f in forecasts}, None, width=260)
    tables = {f.title: residual_table(select(projections_of(f), chosen.country, chosen.sex)[0]) for f in forecasts}
    # One colour scale for all the models, so that their maps can be compared.
    sizes = np.abs(np.concatenate([table.iloc[:, 1:].to_numpy().ravel() for table in tables.values()]))
    reach = max(float(np.nanquantile(sizes, 0.95)), 0.01)
    reading = "Orange is more deaths than the model gave, and blue fewer. A diagonal streak is a cohort that it misses."
    show_chart(residual_map(tables[title], chosen.last_fitted, reach), tables[title], "Residuals", reading=reading)
