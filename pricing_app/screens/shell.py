"""What surrounds every page."""

import streamlit as st

from pricing_app.screens.display import errors_shown, plain
from pricing_app.screens.job_view import show_running_jobs
from pricing_app.screens.state import workspace
from pricing_core.wording import counted

# Streamlit leaves a band above the title that a laptop's screen cannot spare.
_STYLE = "<style>[data-testid='stMainBlockContainer'] {padding: 3rem 2.5rem 3rem}</style>"


def run(page: st.Page) -> None:
    st.html(_STYLE)
    if (setup := workspace().setup) is not None:
        st.sidebar.caption(f"{plain(setup.dataset.name)}  \n{counted(len(setup.portfolio), 'row')}")
    show_running_jobs()
    with errors_shown():
        page.run()
