"""Taking base rates from a table: an uploaded one, or a life table from the Mortality page."""

import pandas as pd
import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import plain
from pricing_app.screens.navigation import go_to
from pricing_app.screens.start.file_form import upload_table
from pricing_app.screens.state import key, load, load_sample, workspace
from pricing_core.data.levels import level_key
from pricing_core.errors import DataError
from pricing_core.rating.existing import BASE_RATE, add_base_rates, existing_plan

_SEXES = {"f": "female", "female": "female", "woman": "female", "m": "male", "male": "male", "man": "male"}


def upload(dataset: Dataset) -> None:
    st.caption(
        "Today's rates per unit of exposure, such as the columns age (under 40, 40 to 49, 50+) and rate, or an "
        "exported plan. Models then refine them, and a penalty shrinks towards them."
    )
    if table := upload_table("Table of base rates", key("base rates")):
        _apply(dataset, table.table.frame)
        st.rerun()


def use_as_base_rates(table: pd.DataFrame, name: str) -> None:
    """``table`` has ``age``, perhaps ``sex``, and ``base_rate``. Without a portfolio of lives, the sample is used."""
    setup = workspace().setup
    if setup is None or "age" not in map(level_key, setup.dataset.table.frame.columns):
        load_sample("life")
    dataset = workspace().ready.dataset
    if "sex" in table:
        column = next((c for c in dataset.table.frame.columns if level_key(c) in ("sex", "gender")), None)
        if column is None:
            raise DataError("These rates are by sex, but the portfolio has no column named sex or gender.")
        spelled = pd.DataFrame({"own": dataset.rows.levels(column).values})
        spelled["sex"] = spelled["own"].str.casefold().map(_SEXES)
        table = table.merge(spelled, on="sex").drop(columns="sex").rename(columns={"own": column})
        if table.empty:
            raise DataError(f"Column '{column}' should hold male and female, or M and F.")
    _apply(dataset, table)
    st.toast(f"The base rates now come from {plain(name)}. The GLM refines them.")
    go_to("glm")


def _apply(dataset: Dataset, table: pd.DataFrame) -> None:
    existing = existing_plan(table, dataset.table.frame)
    load(dataset.changed(*add_base_rates(dataset.table.frame, existing)), base_rate=BASE_RATE)
    workspace().existing = existing
