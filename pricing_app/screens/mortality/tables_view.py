"""The Life tables stage: period and cohort tables from any forecast, and their use as base rates."""

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from pricing_app.screens.display import errors_shown, show_chart, show_figures, show_log, show_table, show_warnings
from pricing_app.screens.mortality import base_rates_view, forms, store
from pricing_app.screens.mortality.forecast_view import warn_if_stale
from pricing_app.screens.mortality.store import Loaded, Result
from pricing_app.screens.number_box import number_box
from pricing_core.charts.mortality import lines_chart
from pricing_core.files.writing import csv_bytes
from pricing_core.mortality.life_tables import (
    LAST_AGE,
    USUAL_COHORT_AGE,
    USUAL_INTEREST,
    Kind,
    base_rates,
    life_tables,
    priced_together,
)
from pricing_core.mortality.populations import EVERYONE
from pricing_core.mortality.results import Projection, projections_of
from pricing_core.mortality.titles import FORMATS, with_titles

_KINDS = {"period": "Period", "cohort": "Cohort"}
_READINGS = {
    "period": "A period table uses one year's rates at every age, so it allows for no later improvement.",
    "cohort": "A cohort table follows one generation: each age takes the rate of the year in which it is reached.",
}


def show(held: Loaded, bar: DeltaGenerator) -> None:
    results, side = st.columns([5, 2], gap="medium")
    with results, errors_shown():
        with side:
            result = _choose_forecast(held)
        with bar:
            p = forms.choose_population(held, projections := projections_of(result.forecast))
        with side:
            kind, year, age, interest = _choose_table(held, p)
        warn_if_stale(result, "Renew it under Forecast.")
        table, notices = life_tables([p], kind, year, age, interest)
        _show_key_figures(table, interest)
        notices = (*notices, *held.data.notices, *result.forecast.notices)
        with st.container():
            show_warnings(notices, most=1)
        rows, survivors, log = st.tabs(["Table", "Survivors", f"Log ({len(notices)})"])
        with rows:
            shown = with_titles(table.drop(columns=["country", "sex"]))
            show_table(shown, f"{_KINDS[kind]} life table {p.name} {year}", formats=FORMATS)
            st.caption(_READINGS[kind])
        with survivors:
            alive = table[["age", "survivors"]]
            show_chart(lines_chart(alive, "Survivors of 100,000"), alive, "Survivors", reading=_READINGS[kind])
        with log:
            show_log(notices, "Life table log", "The table needed no treatment.")

        with side:
            where = "" if p.country == EVERYONE else f"{p.country} "
            base_rates_view.offer(
                lambda: base_rates(priced_together(projections, p), kind, year, age),
                f"the {where}{year} {kind} table ({result.forecast.title})",
                disabled=bool(result.stale),
            )
            covered = [other for other in projections if year in other.years and age >= other.ages[0]]
            st.download_button(
                "Download all tables",
                lambda: csv_bytes(life_tables(covered, kind, year, age, interest)[0]),
                f"{kind}_life_tables_{year}.csv",
                "text/csv",
                help="This table for every population that has this year and age.",
                icon=":material/download:",
                width="stretch",
                on_click="ignore",
            )


def _choose_forecast(held: Loaded) -> Result:
    """Any that has been made. The one on the Forecast stage comes first, and Lee-Carter is always there."""
    current = store.draft()
    made = {settings.title: settings for settings in store.stored_models()}
    usual, at_hand = current.contender("lee-carter"), store.is_quick(current) or current.title in made
    plans = ({current.title: current} if at_hand else {}) | {usual.title: usual} | made
    title = forms.pick(
        held, "tables", f"forecast beside {current.title}", "From the forecast", {t: t for t in plans}, None
    )
    result = store.result(held, "forecast", plans[title])
    assert result is not None
    return result


def _choose_table(held: Loaded, p: Projection) -> tuple[Kind, int, int, float]:
    kind: Kind = "cohort" if forms.toggle(held, "tables", "kind", "Kind of table", _KINDS) == "cohort" else "period"
    youngest = int(p.ages[0])
    left, right = st.columns(2)
    with left:
        usual = youngest if kind == "period" else USUAL_COHORT_AGE
        age = forms.number(held, "tables", f"{kind} age", "From age", (youngest, LAST_AGE - 1), usual)
    with right:
        year = forms.number(held, "tables", "year", "In year", (int(p.years[0]), int(p.years[-1])), p.last_fitted + 1)
    percent = store.saved("tables").get("interest", 100 * USUAL_INTEREST)
    interest = number_box("Interest (% a year)", percent, held.widget("tables", "interest"))
    store.save("tables", interest=interest)
    return kind, year, age, interest / 100


def _show_key_figures(table: pd.DataFrame, interest: float) -> None:
    by_age = table.set_index("age")
    first, pension = int(by_age.index[0]), max(int(by_age.index[0]), USUAL_COHORT_AGE)
    figures: dict[str, str | tuple[str, str]] = {
        f"Life expectancy at {age}": f"{by_age.at[age, 'life_expectancy']:.2f} years" for age in (first, pension)
    }
    help_ = f"The value of 1 a year for life, paid at the start of each year, at {100 * interest:g}% interest."
    show_figures(figures | {f"Annuity-due at {pension}": (f"{by_age.at[pension, 'annuity_due']:.3f}", help_)})
