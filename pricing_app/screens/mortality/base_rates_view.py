"""Handing a life table to a rating plan. With a portfolio open, the user says where the rates go."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from pricing_app.screens.display import errors_shown, plain
from pricing_app.screens.mortality import store
from pricing_app.screens.navigation import go_to
from pricing_app.screens.start import base_rates
from pricing_app.screens.state import announce, load_sample, project, workspace
from pricing_core.data.levels import level_key
from pricing_core.errors import DataError
from pricing_core.mortality.life_tables import spelled_as
from pricing_core.rating.existing import BASE_RATE

_LABEL = "Use as base rates"
_HELP = (
    "This country's probabilities of death, by age and sex, become the base rates of a life rating plan. A total "
    "of both sexes gives unisex rates. Ages below the table's first take the same year's rates."
)


def offer(rates: Callable[[], pd.DataFrame], name: str, *, disabled: bool) -> None:
    if (setup := workspace().setup) is None:
        if st.button(_LABEL, type="primary", width="stretch", help=_HELP, disabled=disabled):
            with errors_shown():
                _use(_for_the_sample(rates()), name)
        st.caption(
            "No portfolio is open, so they go on simulated lives, whose deaths rise more slowly with age than a "
            "nation's. To use your own, load it on the Data page first."
        )
        return
    portfolio, columns = plain(setup.dataset.name), set(map(level_key, setup.dataset.table.frame.columns))
    with st.popover(_LABEL, type="primary", width="stretch", disabled=disabled), errors_shown():
        st.caption(_HELP)
        if "age" in columns:
            replaced = f" They replace its column '{plain(BASE_RATE)}'." if BASE_RATE in columns else ""
            st.markdown(f"If '{portfolio}' holds lives, its models can refine these rates.{replaced}")
            if st.button("Use for this portfolio", type="primary", disabled=disabled):
                _use(rates(), name)
        else:
            st.markdown(f"'{portfolio}' has no column named age, so it cannot take these rates.")
        st.markdown(
            "A new project can try them on simulated lives. It gets a copy of the mortality data and forecasts, and "
            f"'{plain(project().name)}' stays as it is under Projects."
        )
        if st.button("Use in a new project", disabled=disabled):
            table = _for_the_sample(rates())
            store.move_to_new_project()
            _use(table, name)


def _use(rates: pd.DataFrame, name: str) -> None:
    if workspace().setup is None:
        load_sample("life")
    dataset = workspace().ready.dataset
    base_rates.apply(dataset, spelled_as(rates, dataset.rows), name)
    announce(f"The base rates now come from {plain(name)}. The GLM refines them.")
    go_to("glm")


def _for_the_sample(rates: pd.DataFrame) -> pd.DataFrame:
    if "sex" in rates and rates["sex"].nunique() < 2:
        raise DataError(f"The simulated lives are of both sexes, but this forecast has only {rates['sex'][0]} rates.")
    return rates
