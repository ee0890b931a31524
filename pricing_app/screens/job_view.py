"""Watching a background job: its progress, its cancel button and its failure."""

from collections.abc import Callable

import streamlit as st

from pricing_app.jobs import Job
from pricing_app.screens.display import plain, show_error
from pricing_app.screens.state import workspace


def watch(name: str, live: Callable[[Job], None] | None = None) -> bool:
    """Show the job of this name, and say whether it is running. ``live`` draws its results so far."""
    job = workspace().jobs.get(name)
    if job is None:
        return False
    if job.running:
        _progress(job, live)
        return True
    if job.failure:
        show_error(job.failure)
    elif job.progress.cancelled:
        st.info(f"{job.title} was cancelled.", icon=":material/cancel:")
    return False


@st.fragment(run_every=0.7)
def _progress(job: Job, live: Callable[[Job], None] | None) -> None:
    if not job.running:
        st.rerun()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(
            job.progress.fraction, "Stopping" if job.progress.cancelled else plain(job.progress.message or "Starting")
        )
        st.button("Cancel", on_click=job.progress.cancel, icon=":material/cancel:")
    if live is not None and job.progress.records:
        live(job)


def show_running_jobs() -> None:
    """In the sidebar of every page. The page is redrawn when a job ends, so that it shows the result."""
    if running := [job for job in workspace().jobs.values() if job.running]:
        with st.sidebar:
            _running(running)


@st.fragment(run_every=1.5)
def _running(jobs: list[Job]) -> None:
    if not all(job.running for job in jobs):
        st.rerun()
    for job in jobs:
        st.progress(job.progress.fraction, job.title)
