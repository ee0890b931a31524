"""Uploading a portfolio: which file holds the policies, which project it is for, and the files that wait beside it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import streamlit as st
from streamlit.runtime.scriptrunner import RerunException

from pricing_app.dataset import Dataset, WaitingFile
from pricing_app.screens.display import plain
from pricing_app.screens.start import file_form
from pricing_app.screens.start.file_form import FILE_TYPES, Upload
from pricing_app.screens.state import announce, begin_project, key, load, load_sample, project, workspace
from pricing_core.errors import PricingError, on_screen
from pricing_core.files.reading import ReadOptions
from pricing_core.prepare.proposing import policies_among
from pricing_core.spec import PrepareSpec
from pricing_core.wording import counted, listed, quoted

_POLICIES, _SEEN, _READ = "upload", "uploads seen", "waiting files read"


def choose_file() -> None:
    """Load the uploaded policies whenever they, or the way to read them, change. Other files wait to be added."""
    left, right = st.columns([4, 1], vertical_alignment="bottom")
    label = "Portfolio: policy rows or rating cells, and any claims or look-up tables, as CSV, Excel, Parquet or SAS"
    help_ = "SPSS, Stata and OpenDocument files are read too, and any of these may be zipped."
    files = left.file_uploader(label, FILE_TYPES, accept_multiple_files=True, help=help_)
    if right.button("Load the sample", width="stretch"):
        load_sample()
        forget_upload()
        st.rerun()
    # The uploader forgets its files when the page changes, but the options below still need them.
    seen = st.session_state.setdefault(_SEEN, set())
    new = [WaitingFile(file.name, file.getvalue()) for file in files if file.file_id not in seen]
    if new:
        _sort_out(new)
        seen.update(file.file_id for file in files)
    if workspace().offered:
        _ask_which_project()
        return
    upload = _policies_in_view([file.name for file in files])
    if upload is None:
        current = workspace().latest_dataset
        if current is not None and current.table.detected != ReadOptions():
            st.caption(f"{file_form.summary(current.table.detected)} To correct how it is read, upload the file again.")
        return
    options = file_form.chosen_options(upload)
    dataset = file_form.read_if_changed(upload, options)
    if dataset is not None:
        _take_policies(upload, dataset, options)
    upload.tried = options
    if dataset is not None:
        st.rerun()
    file_form.show_form(upload, options)


def _policies_in_view(in_uploader: list[str]) -> Upload | None:
    """The upload whose reading can be corrected: the project's data as it was read, or a file that did not load."""
    upload: Upload | None = st.session_state.get(_POLICIES)
    if upload is None:
        return None
    if upload.source is None:  # a file that never loaded takes its error with it
        return upload if upload.name in in_uploader or upload.tried is None else None
    current = workspace().latest_dataset
    if current is None or current.source not in upload.readings:
        return None
    if current.source != upload.source:  # Undo has gone back to another reading
        upload.tried = upload.readings[current.source]
        upload.source = current.source
        upload.found(current.table)
    return upload


def _sort_out(files: list[WaitingFile]) -> None:
    """Take one of some new files as the policies, unless they all hold claims for the policies that are there."""
    space = workspace()
    current = space.latest_dataset
    in_use = None if current is None or current.is_summed else current.raw
    policies: WaitingFile | None = files[0]
    if len(files) > 1 or in_use is not None:
        tables = {file: dataset.rows for file in files if (dataset := _upload_of(file, files).dataset) is not None}
        if tables:
            chosen = policies_among(list(tables.values()), in_use)
            policies = next((file for file, rows in tables.items() if rows is chosen), None)
    others = tuple(file for file in files if file is not policies)
    if policies is None:
        add_waiting(*others)
        return
    space.offered = ()
    upload = st.session_state[_POLICIES] = Upload(policies.digest, policies.name, policies.raw)
    upload.companions = others


def _take_policies(upload: Upload, dataset: Dataset, options: ReadOptions) -> None:
    """A file like the project's own could be its new data or another portfolio, so that is asked first."""
    space = workspace()
    is_own = space.setup is not None and space.setup.dataset.source in (dataset.source, *upload.readings)
    if space.is_continued_by(dataset) and not is_own and not upload.is_new_data:
        space.offered = (WaitingFile(upload.name, upload.raw, options), *upload.companions)
        forget_upload()
    else:
        _load_policies(upload, dataset, options)


def _ask_which_project() -> None:
    space = workspace()
    file, *companions = space.offered
    with st.container(border=True):
        question = st.container()
        upload = _upload_of(file)
        dataset = file_form.as_now_read(upload)
        if upload.tried is not None and upload.tried != file.options:
            space.offered = (replace(file, options=upload.tried), *companions)
    with question:
        st.markdown(f"#### Is {plain(file.name)} new data for this project, or a new project?")
        if dataset is not None:
            st.caption(plain(_comparison(dataset)))
            _warn_of_lost_roles(dataset)
        with st.container(horizontal=True):
            is_unread = dataset is None
            is_new = st.button("A new project", key=key("as project", file.digest), type="primary", disabled=is_unread)
            is_data = st.button("New data for this project", key=key("as data", file.digest), disabled=is_unread)
            is_cancelled = st.button("Cancel the upload", key=key("cancel", file.digest), type="tertiary")
    if not (is_new or is_data or is_cancelled):
        return
    space.offered = ()
    if is_new:
        begin_project()
    if dataset is not None and not is_cancelled:
        upload = st.session_state[_POLICIES] = replace(upload, companions=tuple(companions), is_new_data=True)
        upload.readings = {}
        _load_policies(upload, dataset, upload.tried or file.options)
    st.rerun()


def _comparison(dataset: Dataset) -> str:
    own = workspace().ready.dataset
    text = f"It has {counted(len(dataset.table.frame), 'row')}, with columns like those of {own.name}."
    if lacking := [name for name in own.table.frame.columns if name not in dataset.table.frame.columns]:
        text += f" It lacks {quoted(lacking)}."
    return (
        f"{text} A new project leaves '{project().name}' as it is. New data takes the place of {own.name}, keeps the "
        "settings and plans, and marks the models out of date."
    )


def _warn_of_lost_roles(dataset: Dataset) -> None:
    setup = workspace().ready
    lost = [
        f"'{column}' ({role.replace('_', ' ')})"
        for role, column in setup.data.roles.items()
        if setup.dataset.raw.has(column) and not dataset.raw.has(column)
    ]
    if lost:
        trouble = f"This project gives a role to {listed(lost)}, which the file lacks. Check the roles afterwards."
        st.warning(plain(trouble), icon=":material/warning:")


def _load_policies(upload: Upload, dataset: Dataset, options: ReadOptions) -> None:
    """A file like the one before goes through the same steps. Only the same file, read again, keeps its claims."""
    space = workspace()
    prepared = dataset
    earlier = _earlier(dataset)
    if earlier is not None:
        keeps_claims = dataset.name == earlier.name or dataset.source == earlier.source
        steps = earlier.prepare if keeps_claims else earlier.prepare.with_(claims=None)
        prepared = dataset.prepared_by(steps, earlier.claims if keeps_claims else None)
        try:
            space.first_settings(prepared)
        except PricingError as error:
            trouble = f"The earlier filter, derived columns and other files do not suit this one. {on_screen(error)}"
            announce(plain(trouble))
            prepared = dataset
    if upload.source is None:
        space.waiting = upload.companions
    load(prepared)
    workspace().name_change(f"changed how {upload.name} is read" if upload.source else f"loaded {upload.name}")
    upload.readings[dataset.source] = options
    upload.source = dataset.source


def _earlier(dataset: Dataset) -> Dataset | None:
    """The data whose steps this file takes over. A reading that went wrong has none, and must not hide those in use."""
    space = workspace()
    pending = space.pending
    if pending is not None and pending.prepare != PrepareSpec() and pending.resembles(dataset):
        return pending
    if space.is_continued_by(dataset) and not space.ready.dataset.is_summed:
        return space.ready.dataset
    return None


def forget_upload() -> None:
    """When the portfolio comes from elsewhere, so that the way a former file was read is no longer shown."""
    st.session_state.pop(_POLICIES, None)


def _upload_of(file: WaitingFile, beside: Iterable[WaitingFile] = ()) -> Upload:
    """The file as it is read with its saved options. The readings of files that wait no longer are let go."""
    space = workspace()
    wanted = {own.digest for own in (file, *beside, *space.waiting, *space.offered)}
    read = {digest: upload for digest, upload in st.session_state.get(_READ, {}).items() if digest in wanted}
    st.session_state[_READ] = read
    upload: Upload = read.setdefault(file.digest, Upload(file.digest, file.name, file.raw))
    if upload.tried != file.options:
        upload.dataset = file_form.read_if_changed(upload, file.options)
        upload.tried = file.options
    return upload


def add_waiting(*files: WaitingFile) -> None:
    """These come first among the files that wait to be added to the portfolio. Each replaces one of the same name."""
    space = workspace()
    names = [file.name for file in files]
    space.waiting = (*files, *(file for file in space.waiting if file.name not in names))
    space.name_change(f"uploaded {', '.join(names)}")


def upload_waiting(label: str, holds: str, *, help_: str | None = None) -> None:
    """An uploader for a file that ``holds`` claims or a look-up table. It then waits until it is added."""
    if file := st.file_uploader(label, FILE_TYPES, help=help_, key=key("upload", holds)):
        add_waiting(WaitingFile(file.name, file.getvalue(), holds=holds))
        workspace().revision += 1
        st.rerun()


def waiting_table() -> Dataset | None:
    """The next waiting file as it is now read, with the options that correct that. None if it cannot be read."""
    space = workspace()
    file, *rest = space.waiting
    upload = _upload_of(file)
    dataset = file_form.as_now_read(upload)
    if upload.tried is not None and upload.tried != file.options:
        space.waiting = (replace(file, options=upload.tried), *rest)
        space.name_change(f"changed how {file.name} is read")
    return dataset


def swap_with_waiting(dataset: Dataset) -> None:
    """The waiting file, read as ``dataset``, holds the policies. The file taken for them waits in its place."""
    space = workspace()
    file, *rest = space.waiting
    mistaken = _policies_in_view([])
    if mistaken is not None:
        rest.insert(0, WaitingFile(mistaken.name, mistaken.raw, mistaken.tried or ReadOptions()))
    upload = st.session_state[_POLICIES] = replace(_upload_of(file), companions=tuple(rest), readings={})
    space.waiting = ()
    _take_policies(upload, dataset, file.options)
    st.rerun()


def put_aside() -> None:
    space = workspace()
    space.name_change(f"put {space.waiting[0].name} aside")
    space.waiting = space.waiting[1:]


@contextmanager
def taking(dataset: Dataset) -> Iterator[None]:
    """Around the adding of a file, which ends by drawing the page again. The file waits on if that is refused."""
    waiting = workspace().waiting
    taken = waiting[0] if waiting and _upload_of(waiting[0]).dataset is dataset else None
    try:
        yield
    except RerunException:
        space = workspace()  # which may by now be that of a new project
        space.waiting = tuple(file for file in space.waiting if file is not taken)
        raise
