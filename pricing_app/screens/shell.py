"""What surrounds every page."""

import gc
from contextlib import suppress

import streamlit as st

from pricing_app.screens.click_guard import guard_clicks
from pricing_app.screens.display import PageEnded, errors_shown, plain
from pricing_app.screens.job_view import show_running_jobs
from pricing_app.screens.navigation import sections, uses_portfolio
from pricing_app.screens.sign_in import admit, offer_sign_out
from pricing_app.screens.state import (
    finish_page,
    has_outdated_widgets,
    project,
    say_what_waits,
    show_announcements,
    working,
)
from pricing_app.screens.undo_bar import UndoBar
from pricing_core.wording import counted

# Streamlit leaves a band above the title that a laptop's screen cannot spare, and clips a long list of choices.
_STYLE = """<style>
[data-testid='stMainBlockContainer'] {padding: 3rem 2.5rem 3rem}
[data-testid='stHeader'] {height: 2.6rem; min-height: 0}
[data-testid='stMultiSelect'] div {max-height: none}
[data-testid='stSidebarHeader'] {height: 2.2rem; margin-bottom: 0}
[data-testid='stSidebarUserContent'] {padding-bottom: 1rem}
[data-testid='stSidebarNavLink'] {line-height: 1.6; margin: 0}
[data-testid='stNavSectionHeader'] {line-height: 1.5; margin-top: 0.4rem}
.st-key-page-top {position: fixed; top: 0.3rem; z-index: 999991; width: auto; gap: 0}
.st-key-page-top button {min-height: 2rem; white-space: nowrap}
:has(> .st-key-page-top) {position: absolute}
</style>"""
_LONGEST_NAME = 24


def run() -> None:
    st.html(_STYLE)
    admitted = admit()
    page = st.navigation(sections(), position="sidebar" if admitted else "hidden", expanded=True)
    if not admitted:
        return
    top = st.container(key="page-top")
    with top:
        guard_clicks()
    with working(page.title):
        held = project()
        if held.name:
            name = held.name if len(held.name) <= _LONGEST_NAME else f"{held.name[: _LONGEST_NAME - 1]}…"
            rows = f"  \n{counted(held.space.setup.portfolio.row_count, 'row')}" if held.space.setup else ""
            st.sidebar.caption(f"Project: {plain(name)}{rows}")
        show_running_jobs()
        offer_sign_out()
        undo_bar = UndoBar(top)
        undo_bar.show(held)
        trouble = st.container()
        if held.trouble:
            trouble.warning(plain(held.trouble), icon=":material/warning:")
        show_announcements()
        if uses_portfolio(page.title):
            with trouble:
                say_what_waits()
        with errors_shown():
            with suppress(PageEnded):
                page.run()
            if has_outdated_widgets():
                st.rerun()
        show_announcements()
        said = held.trouble
        if missed := finish_page():
            trouble.warning(missed, icon=":material/tab:")
            st.toast("Changed in another tab. See the note at the top of the page.")
        undo_bar.show(project())
        if held.trouble and not said:
            trouble.warning(plain(held.trouble), icon=":material/warning:")
    _free_memory()


@st.cache_resource(ttl=60, show_spinner=False)
def _free_memory() -> None:
    """At most once a minute. Python alone can leave a large table in a reference cycle for much longer."""
    gc.collect()
