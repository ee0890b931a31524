"""The reconciliation on screen: its table, and the rows behind each step."""

import streamlit as st

from pricing_app.screens.display import offer_table, show_sentences
from pricing_app.screens.inputs import choose, or_none
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.titles import reconciliation_table
from pricing_core.wording import counted

_MOST_ROWS_SHOWN = 1000


def show_reconciliation(account: Reconciliation, name: str = "Reconciliation") -> None:
    show_sentences(reconciliation_table(account.table()), name)
    titles = [step.title for step in account.steps if step.title in account.behind]
    if not titles:
        return
    title = choose("Open a step to its rows", or_none(titles, "Choose a step"), None, f"{name} step", width=520)
    if title is not None:
        rows = account.rows_of(title)
        shown = "" if len(rows) <= _MOST_ROWS_SHOWN else f" The first {_MOST_ROWS_SHOWN:,} are shown."
        st.caption(f"{counted(len(rows), 'row')} of the {account.behind[title].file}.{shown}")
        st.dataframe(rows.head(_MOST_ROWS_SHOWN), hide_index=True, alt="The rows behind the step")
        offer_table(rows, title, key="step", label="Download these rows", as_it_is=True)
