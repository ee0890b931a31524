"""The browser session's workspace, and what a page needs of it before it can show anything."""

import streamlit as st

from pricing_app.screens.navigation import link
from pricing_app.workspace import Dataset, Setup, Workspace
from pricing_core.data.reading import TableFile
from pricing_core.data.simulate import simulate_motor

WORKSPACE = "workspace"

_SAMPLE = {"rows": 60_000, "seed": 1}


def workspace() -> Workspace:
    if WORKSPACE not in st.session_state:
        st.session_state[WORKSPACE] = Workspace()
    return st.session_state[WORKSPACE]


def key(*parts: object) -> str:
    """A widget's key. Widgets take their first value from the workspace, so a new key shows a new setting."""
    return "/".join(map(str, (workspace().revision, *parts)))


def load_sample() -> None:
    with st.spinner("Simulating a motor portfolio"):
        frame = simulate_motor(_SAMPLE["rows"], seed=_SAMPLE["seed"])
        workspace().load(Dataset.of("Sample motor portfolio", TableFile(frame), _SAMPLE))


def require_data() -> Setup:
    if (setup := workspace().setup) is not None:
        return setup
    st.info("This page needs a portfolio. Upload one, or try the sample.")
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Load the sample", type="primary"):
            load_sample()
            st.rerun()
        link("data", "Upload a portfolio")
    st.stop()
