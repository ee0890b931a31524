"""The tab's project and workspace, and what a page needs of them before it can show anything."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import streamlit as st
from streamlit.runtime.scriptrunner import RerunException

from pricing_app.dataset import Dataset, Setup
from pricing_app.projects import Action, Project, open_project, projects_folder
from pricing_app.screens.display import NEW_VIEW, PageEnded, end_page, plain
from pricing_app.screens.navigation import link
from pricing_app.screens.sign_in import VISITOR
from pricing_app.workspace import Workspace
from pricing_core.data.simulate import simulate_life, simulate_motor
from pricing_core.errors import PricingError, on_screen
from pricing_core.files.reading import TableFile
from pricing_core.spec import DataSpec
from pricing_core.storage.projects import ProjectStore

PROJECT, _TAB, _NEWS = "project", "tab", "news"

_SAMPLES = {"motor": (simulate_motor, 60_000), "life": (simulate_life, 500_000)}


@dataclass
class _Tab:
    """What one tab knows: the project as its widgets show it, and how often they have started afresh.

    ``goes_on`` is set while the page has asked to be drawn again, which continues the same ``action``.
    ``move`` is a click on Undo (true) or Redo, with the place in the history that the button showed.
    """

    project: Project | None = None
    page: str | None = None
    edits: int = 0
    revision: int = 0
    restarts: int = 0
    action: Action | None = None
    goes_on: bool = False
    move: tuple[bool, str] | None = None
    was_behind: bool = False
    was_outdated: bool = False
    first_keys: tuple[int, int] | None = None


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
                st.session_state[PROJECT].trouble = on_screen(error)
    if st.session_state[PROJECT].deleted:
        announce(
            f"'{plain(st.session_state[PROJECT].name)}' was deleted in another tab. It is in the bin, under Projects."
        )
        switch_to(Project(store()))
    return st.session_state[PROJECT]


def workspace() -> Workspace:
    return project().space


def switch_to(other: Project) -> None:
    tab = _tab()
    if tab.project is not None and tab.project is not other:
        tab.project.save()
        tab.project.action = None
    if other.edition is None and tab.action is not None:  # the rest of the action is the new project's first step
        tab.action = other.action = Action()
    else:
        tab.action = None
    st.session_state[PROJECT] = tab.project = other
    tab.was_behind = False
    tab.edits = other.edits
    tab.revision = other.space.revision
    tab.restarts += 1


@contextmanager
def working(page: str = "") -> Iterator[None]:
    """Around a page: one tab at a time, with widgets that follow another tab's changes, and a save at the end."""
    tab, first = _tab(), project()
    if first.edition is not None and st.query_params.get(PROJECT) != first.identity:
        st.query_params[PROJECT] = first.identity
    elif first.edition is None and PROJECT in st.query_params:
        del st.query_params[PROJECT]
    # Stopping a page also stops its use of the session state, so that is read before, and never after.
    with first.turn:
        _begin(tab, first, page)
        try:
            with suppress(PageEnded):
                yield
        except RerunException:
            tab.goes_on = True
            raise
        finally:
            last = tab.project or first
            last.save()
            last.action = None
            tab.edits = last.edits
            tab.revision = last.space.revision


def _begin(tab: _Tab, held: Project, page: str) -> None:
    """Work out why the page is being drawn: for something that the user did on it, or only to be looked at."""
    is_same_page = tab.project is held and tab.page == page
    if not tab.goes_on:
        tab.action = Action() if is_same_page else None
        tab.was_behind = False
    if tab.project is held and (tab.edits, tab.revision) != (held.edits, held.space.revision):
        tab.restarts += 1
        tab.was_behind = is_same_page
    move = tab.move
    tab.project = held
    tab.page = page
    tab.goes_on = False
    tab.move = None
    tab.first_keys = None
    if move is not None:
        tab.action = None
        _move(held, *move)
    held.action = tab.action


def _move(held: Project, back: bool, position: str) -> None:
    if position != held.history.position:
        announce("The project had changed since that button was drawn, so it did nothing.")
        return
    try:
        if back:
            held.undo()
        else:
            held.redo()
    except PricingError as error:
        announce(plain(error))


def ask_to_move(back: bool, position: str) -> None:
    """A click on Undo or Redo. It is acted on once the tab has its turn."""
    _tab().move = (back, position)


def finish_page() -> str | None:
    """Save the page's work. If the page was out of date when the user acted on it, say what came of that."""
    tab, held = _tab(), project()
    if st.session_state.pop(NEW_VIEW, False) and tab.action is not None and tab.action.step is None:
        held.action = None
    held.save()
    if not tab.was_behind:
        return None
    news = "This project was changed in another tab, and the page now shows it as it is."
    if tab.action is not None and tab.action.step is not None:
        return f"{news} Your change was made on top of that."
    return f"{news} Any value that you had just entered here was not applied, so enter it again."


def announce(text: str) -> None:
    """A toast for the next time that a page is drawn. One shown now would be lost if the page changed."""
    st.session_state.setdefault(_NEWS, []).append(text)


def show_announcements() -> None:
    for text in st.session_state.pop(_NEWS, ()):
        st.toast(text)


def key(*parts: object) -> str:
    """A widget's key. Widgets take their first value from the workspace, so a new key shows a new setting."""
    tab = _tab()
    start = (tab.restarts, workspace().revision)
    tab.first_keys = tab.first_keys or start
    return "/".join(map(str, (*start, *parts)))


def has_outdated_widgets() -> bool:
    """Whether keys have changed since the page began to be drawn. The next entry in an earlier widget would be lost."""
    tab = _tab()
    is_outdated = tab.first_keys not in (None, (tab.restarts, workspace().revision))
    tab.was_outdated = is_outdated and not tab.was_outdated  # a page that always changes them is not drawn for ever
    return tab.was_outdated


def lasting_key(*parts: object) -> str:
    """The key of a widget that shows no setting, such as a risk's details. It outlasts changes to models and plans."""
    return "/".join(map(str, (project().identity, workspace().ready.dataset.digest, *parts)))


def load(dataset: Dataset, **roles: object) -> None:
    """Use a new file, or hold it as pending if its first settings do not work. ``roles`` override those."""
    space = workspace()
    space.wait_for_roles(dataset)
    space.revision += 1
    # After a failure the Data page shows the same error, beside the widgets that mend it.
    with suppress(PricingError):
        first, split = space.first_settings(dataset)
        use(Setup.of(dataset, DataSpec.build(first | roles), split))


def use(setup: Setup) -> Workspace:
    """Another portfolio starts a project of its own, so that the work on this one stays as it is."""
    space = workspace()
    if space.setup is not None and not space.is_continued_by(setup.dataset):
        _move_to_new_project(setup.dataset.name)
    before = _factors_in_use()
    workspace().use(setup)
    if gone := sorted(before - _factors_in_use()):
        announce(f"Taken out of the models' factors, since each now has a role or is gone: {plain(', '.join(gone))}.")
    return workspace()


def _move_to_new_project(name: str) -> None:
    """Files that have waited go along as a step of their own, so that Undo leads back to them."""
    space = workspace()
    pending = space.pending
    waiting = space.waiting
    has_waited = pending is not None and project().has_saved_pending
    space.wait_for_roles(None)
    space.waiting = ()
    space.name_change(f"moved {name} to a project of its own")
    begin_project()
    new = project()
    new.space.waiting = waiting
    if has_waited and new.action is not None:
        new.space.pending = pending
        new.save()
        new.action = _tab().action = Action()


def begin_project() -> None:
    announce(f"A new project has begun. '{plain(project().name)}' is kept under Projects.")
    switch_to(Project(store()))


def load_sample(kind: str = "motor") -> None:
    simulate, rows = _SAMPLES[kind]
    with st.spinner(f"Simulating a {kind} portfolio"):
        sample = Dataset.of(f"Sample {kind} portfolio", TableFile(simulate(rows, seed=1)), kind, rows)
        held = workspace().latest_dataset
        if held is not None and held.source != sample.source:  # the sample never takes the place of a user's file
            begin_project()
        workspace().offered = ()
        load(sample)


def require_data() -> Setup:
    if (setup := workspace().setup) is not None:
        return setup
    if (pending := workspace().pending) is not None:
        st.info(f"This page needs a portfolio, and {plain(pending.name)} still waits for its claims or its roles.")
        link("data", "Finish it on the Data page")
        end_page()
    st.info("This page needs a portfolio. Upload one, or try the sample.")
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Load the sample", type="primary"):
            load_sample()
            st.rerun()
        link("data", "Upload a portfolio")
    end_page()


def say_what_waits() -> None:
    """On a page that works on the portfolio, while an upload is not yet part of it."""
    space = workspace()
    if space.setup is None:
        return
    in_use = space.setup.dataset.name
    if space.offered:
        news = f"{space.offered[0].name} is not in use until you say which project it is for."
    elif space.pending is not None:
        news = f"{space.pending.name} still waits for its claims or its roles."
    elif space.waiting:
        news = f"{space.waiting[0].name} is uploaded, but not yet added to the portfolio."
    else:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(plain(f"{news} This page uses {in_use} as it was before."), icon=":material/hourglass_top:")
        link("data")


def require_single_rows() -> None:
    if require_data().dataset.is_summed:
        st.info(
            "This needs single rows, but the large file is summed into rating cells. Upload a sample of it instead."
        )
        end_page()


def _factors_in_use() -> set[str]:
    return {name for draft in workspace().drafts.values() for name in draft.columns}


def _tab() -> _Tab:
    return st.session_state.setdefault(_TAB, _Tab())
