"""The tab's project and workspace, and what a page needs of them before it can show anything."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import streamlit as st

from pricing_app.dataset import Dataset, Setup
from pricing_app.projects import Project, open_project, projects_folder
from pricing_app.saving import state_of
from pricing_app.screens.display import plain
from pricing_app.screens.navigation import link
from pricing_app.screens.sign_in import VISITOR
from pricing_app.workspace import Workspace
from pricing_core.data.simulate import simulate_life, simulate_motor
from pricing_core.errors import PricingError
from pricing_core.files.reading import TableFile
from pricing_core.spec import DataSpec
from pricing_core.storage.projects import ProjectStore

PROJECT, _TAB, _NEWS = "project", "tab", "news"

_SAMPLES = {"motor": (simulate_motor, 60_000), "life": (simulate_life, 500_000)}


class _Tab:
    """What one tab knows: the settings that its widgets show, and how often they have started afresh."""

    def __init__(self) -> None:
        self.shown: tuple[object, ...] | None = None
        self.restarts = 0


def store() -> ProjectStore:
    return ProjectStore(projects_folder(st.session_state.get(VISITOR)))


def project() -> Project:
    """At first the project in the address, or else the one saved last."""
    if PROJECT not in st.session_state:
        st.session_state[PROJECT] = Project(store())
        if identity := st.query_params.get(PROJECT) or next((p.identity for p in store().listings()), None):
            try:
                with st.spinner("Opening the project"):
                    st.session_state[PROJECT] = open_project(store(), identity)
            except PricingError as error:
                st.session_state[PROJECT].trouble = str(error)
    if st.session_state[PROJECT].deleted:
        switch_to(Project(store()))
    return st.session_state[PROJECT]


def workspace() -> Workspace:
    return project().space


def switch_to(other: Project) -> None:
    st.session_state[PROJECT] = other
    _tab().restarts += 1


@contextmanager
def working() -> Iterator[None]:
    """Around a page: one tab at a time, with widgets that follow another tab's changes, and a save at the end."""
    tab, first = _tab(), project()
    if first.edition is not None and st.query_params.get(PROJECT) != first.identity:
        st.query_params[PROJECT] = first.identity
    elif first.edition is None and PROJECT in st.query_params:
        del st.query_params[PROJECT]
    # Stopping a page also stops its use of the session state, so that is read before, and never after.
    with first.turn:
        if tab.shown is not None and tab.shown[0] == first.identity and tab.shown != _settings(first):
            tab.restarts += 1
            st.toast("This project was changed in another tab. The page now shows those settings.")
        try:
            yield
        finally:
            tab.shown = _settings(first)
            first.save()


def announce(text: str) -> None:
    """A toast for the next time that a page is drawn. One shown now would be lost if the page changed."""
    st.session_state.setdefault(_NEWS, []).append(text)


def show_announcements() -> None:
    for text in st.session_state.pop(_NEWS, ()):
        st.toast(text)


def key(*parts: object) -> str:
    """A widget's key. Widgets take their first value from the workspace, so a new key shows a new setting."""
    return "/".join(map(str, (_tab().restarts, workspace().revision, *parts)))


def lasting_key(*parts: object) -> str:
    """The key of a widget that shows no setting, such as a risk's details. It outlasts changes to models and plans."""
    return "/".join(map(str, (project().identity, workspace().ready.dataset.digest, *parts)))


def load(dataset: Dataset, **roles: object) -> None:
    """Use a new file, or hold it as pending if its first settings do not work. ``roles`` override those."""
    space = workspace()
    space.pending, space.revision = dataset, space.revision + 1
    # After a failure the Data page shows the same error, beside the widgets that mend it.
    with suppress(PricingError):
        first, split = space.first_settings(dataset)
        use(Setup.of(dataset, DataSpec.build(first | roles), split))


def use(setup: Setup) -> Workspace:
    """Another portfolio starts a project of its own, so that the work on this one stays as it is."""
    space = workspace()
    if space.setup is not None and not space.is_extended_by(setup.dataset):
        space.pending = None
        announce(f"A new project has begun. '{plain(project().name)}' is kept under Projects.")
        switch_to(Project(store()))
    before = _factors_in_use()
    workspace().use(setup)
    if gone := sorted(before - _factors_in_use()):
        announce(f"Taken out of the models' factors, since each now has a role or is gone: {plain(', '.join(gone))}.")
    project().save()
    return workspace()


def load_sample(kind: str = "motor") -> None:
    simulate, rows = _SAMPLES[kind]
    with st.spinner(f"Simulating a {kind} portfolio"):
        load(Dataset.of(f"Sample {kind} portfolio", TableFile(simulate(rows, seed=1)), kind, rows))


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


def require_single_rows() -> None:
    if require_data().dataset.is_summed:
        st.info(
            "This needs single rows, but the large file is summed into rating cells. Upload a sample of it instead."
        )
        st.stop()


def _factors_in_use() -> set[str]:
    return {name for draft in workspace().drafts.values() for name in draft.columns}


def _tab() -> _Tab:
    return st.session_state.setdefault(_TAB, _Tab())


def _settings(held: Project) -> tuple[object, ...]:
    state = state_of(held.space)
    return held.identity, state["drafts"], state["settings"], state.get("portfolio")
