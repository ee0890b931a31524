"""Taking base rates from a table: an uploaded one, or a life table from the Mortality page."""

import pandas as pd
import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.start.file_form import upload_table
from pricing_app.screens.state import key, load, workspace
from pricing_core.notices import Notice
from pricing_core.rating.existing import BASE_RATE, with_base_rates


def upload(dataset: Dataset) -> None:
    st.caption(
        "Today's rates per unit of exposure, such as the columns age (under 40, 40 to 49, 50+) and rate, or an "
        "exported plan. Models then refine them, and a penalty shrinks towards them."
    )
    if table := upload_table("Table of base rates", key("base rates")):
        apply(dataset, table.table.frame, f"'{table.name}'")
        st.rerun()


def apply(dataset: Dataset, table: pd.DataFrame, source: str) -> None:
    frame, existing, notices = with_base_rates(dataset.table.frame, table, dataset.prepare.row_steps())
    origin = Notice(
        code="base_rates", problem=f"The table of base rates is {source}", treatment="Models refine it.", warning=False
    )
    load(dataset.changed(frame, [*notices, origin]), base_rate=BASE_RATE)
    workspace().existing = existing
    workspace().name_change("added the base rates")
