"""Uploading a table, showing how it was read, and correcting that."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import plain, show_error
from pricing_app.screens.state import announce, load, load_sample, workspace
from pricing_core.data.dates import ORDER_NAMES
from pricing_core.data.levels import level_label
from pricing_core.errors import PricingError, on_screen
from pricing_core.files.column_types import ColumnType
from pricing_core.files.date_columns import type_shown
from pricing_core.files.encodings import CODE_PAGES
from pricing_core.files.grid import TOP_LINES
from pricing_core.files.reading import ReadOptions, TableFile, parts_of, read_bytes
from pricing_core.files.unpacking import TABLE_SUFFIXES
from pricing_core.prepare.proposing import policies_among

FILE_TYPES = [*TABLE_SUFFIXES, "zip", "gz", "bz2", "xz"]

Reader = Callable[[bytes, str, ReadOptions], TableFile]

_UPLOAD, _SEEN, _WAITING = "upload", "uploads seen", "uploads waiting"

#: For each option that is chosen from a list: its label, and the titles of its values.
_LISTS: dict[str, tuple[str, Mapping[Any, str]]] = {
    "encoding": ("Encoding", {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}),
    "separator": ("Separator", {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces", "~": "Tilde"}),
    "decimal": ("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
    "date_order": ("Date order", {order: name.capitalize() for order, name in ORDER_NAMES.items()}),
}
_TYPE_LABELS: dict[ColumnType, str] = {"text": "Read as text", "number": "Read as numbers", "date": "Read as dates"}


@dataclass
class _Upload:
    """A file, and what came of the attempts to read it. What was last found outlasts a failure, to mend it with."""

    identity: str
    name: str
    raw: bytes
    read: Reader = read_bytes
    #: Set only once the table is handed over: a click can stop the page before that, and it must be read again.
    tried: ReadOptions | None = None
    error: str | None = None
    #: Opens the options. It stays set, or they would close as soon as the fault is mended.
    has_failed: bool = False
    members: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    detected: ReadOptions | None = None
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    #: Raised to clear the chosen types, when another sheet or header brings other columns.
    layout: int = 0
    #: The file as it was last read, while it waits to be added to the portfolio.
    dataset: Dataset | None = None

    def key(self, option: str) -> str:
        return f"{self.identity}/{option}/{self.layout if option in _TYPE_LABELS else ''}"


def choose_file() -> None:
    """Load the uploaded policies whenever they, or the way to read them, change. Other files wait to be added."""
    left, right = st.columns([4, 1], vertical_alignment="bottom")
    label = "Portfolio: policy rows or rating cells, and any claims or look-up tables, as CSV, Excel, Parquet or SAS"
    files = left.file_uploader(label, FILE_TYPES, accept_multiple_files=True)
    if right.button("Load the sample", width="stretch"):
        load_sample()
        forget_upload()
        st.rerun()
    # The uploader forgets its files when the page changes, but the options below still need them.
    seen = st.session_state.setdefault(_SEEN, set())
    new = [_Upload(file.file_id, file.name, file.getvalue()) for file in files if file.file_id not in seen]
    if new:
        _sort_out(new)
        seen.update(upload.identity for upload in new)
    space, upload = workspace(), st.session_state.get(_UPLOAD)
    current = space.pending or (space.setup.dataset if space.setup else None)
    # A file that never loaded takes its error with it, and another project has a file of its own.
    is_listed = upload is not None and any(file.file_id == upload.identity for file in files)
    if upload is not None and not is_listed and not (upload.detected and current and current.name == upload.name):
        del st.session_state[_UPLOAD]
        upload = None
    if upload is None:
        if current is not None and current.table.detected != ReadOptions():
            st.caption(f"{_summary(current.table.detected)} To correct how it is read, upload the file again.")
        return
    options = _options(upload)
    if (dataset := _read_if_changed(upload, options)) is not None:
        _load_policies(dataset, current)
    upload.tried = options
    _show_form(upload, options)
    if dataset is not None:
        st.rerun()


def _sort_out(uploads: list[_Upload]) -> None:
    """Take one of some new files as the policies, unless they all hold claims for the policies that are there."""
    space = workspace()
    current = space.pending or (space.setup.dataset if space.setup else None)
    is_open = current is not None and not current.is_summed
    if len(uploads) > 1 or is_open:
        for upload in uploads:
            upload.dataset = _read_if_changed(upload, ReadOptions())
            upload.tried = ReadOptions()
    tables = {upload.identity: upload.dataset.rows for upload in uploads if upload.dataset is not None}
    policies: _Upload | None = uploads[0]
    if tables:
        chosen = policies_among(list(tables.values()), current.raw if current is not None and is_open else None)
        policies = next(
            (upload for upload in uploads if chosen is not None and tables.get(upload.identity) is chosen), None
        )
    others = [upload for upload in uploads if upload is not policies]
    if policies is None:
        others = [*others, *st.session_state.get(_WAITING, [])]
    else:
        policies.tried = None
        st.session_state[_UPLOAD] = policies
    st.session_state[_WAITING] = others


def _load_policies(dataset: Dataset, current: Dataset | None) -> None:
    """A file with the same columns goes through the same steps. Only the same file, read again, keeps its claims."""
    space = workspace()
    if current is None or current.is_summed or not set(current.table.frame.columns) <= set(dataset.table.frame.columns):
        load(dataset)
        return
    keeps_claims = dataset.name == current.name
    steps = current.prepare if keeps_claims else current.prepare.with_(claims=None)
    prepared = dataset.prepared_by(steps, current.claims if keeps_claims else None)
    try:
        space.first_settings(prepared)
    except PricingError as error:
        announce(plain(f"The earlier filter, derived columns and other files do not suit this one. {on_screen(error)}"))
        prepared = dataset
    load(prepared)


def waiting_name() -> str | None:
    """The name of the next file that waits to be added to the portfolio."""
    waiting = st.session_state.get(_WAITING)
    return waiting[0].name if waiting else None


def waiting_table() -> Dataset | None:
    """That file as it is now read, with the options that correct its reading. None if it cannot be read."""
    return _as_now_read(st.session_state[_WAITING][0])


def swap_with_waiting() -> None:
    """The waiting file holds the policies, and the file that was taken for them waits in its place."""
    waiting, policies = st.session_state[_WAITING], st.session_state.get(_UPLOAD)
    st.session_state[_UPLOAD] = replace(waiting[0], tried=None)
    waiting[:1] = [] if policies is None else [replace(policies, tried=None)]
    st.rerun()


def done_with(dataset: Dataset | None) -> None:
    """If this is the waiting file, the next one takes its place."""
    waiting = st.session_state.get(_WAITING)
    if waiting and waiting[0].dataset is dataset:
        del waiting[0]


@contextmanager
def taking(dataset: Dataset) -> Iterator[None]:
    """Around the adding of a file, which ends by drawing the page again. The file waits on if that is refused."""
    waiting = st.session_state.get(_WAITING, [])
    before = list(waiting)
    done_with(dataset)
    try:
        yield
    except PricingError:
        waiting[:] = before
        raise


def held_table(label: str, name: str, *, help_: str | None = None) -> Dataset | None:
    """As `upload_table`, but it gives the file for as long as that is in the uploader."""
    upload = _uploaded(label, name, help_, read_bytes)
    return None if upload is None else _as_now_read(upload)


def _as_now_read(upload: _Upload) -> Dataset | None:
    options = _options(upload)
    if options != upload.tried:
        upload.dataset = _read_if_changed(upload, options)
    _show_form(upload, options)
    upload.tried = options
    return upload.dataset


def _uploaded(label: str, name: str, help_: str | None, read: Reader) -> _Upload | None:
    file, place = st.file_uploader(label, FILE_TYPES, help=help_, key=f"upload/{name}"), f"upload read/{name}"
    if file is None:
        st.session_state.pop(place, None)
        return None
    if place not in st.session_state or st.session_state[place].identity != file.file_id:
        st.session_state[place] = _Upload(file.file_id, file.name, file.getvalue(), read)
    return st.session_state[place]


def forget_upload() -> None:
    """When the portfolio comes from elsewhere, so that the way a former file was read is no longer shown."""
    st.session_state.pop(_UPLOAD, None)
    st.session_state.pop(_WAITING, None)


def upload_table(label: str, name: str, *, help_: str | None = None, read: Reader = read_bytes) -> Dataset | None:
    """An uploader for any other table. It gives the file once each time that it, or the way to read it, changes."""
    upload = _uploaded(label, name, help_, read)
    if upload is None:
        return None
    dataset = _read_if_changed(upload, options := _options(upload))
    _show_form(upload, options)
    upload.tried = options
    return dataset


def is_unread(name: str) -> bool:
    """Whether the file in this `upload_table` could not be read, so that an earlier one must not pass for it."""
    upload = st.session_state.get(f"upload read/{name}")
    return upload is not None and upload.error is not None


def _options(upload: _Upload) -> ReadOptions:
    """The widgets' values, taken before they are drawn so that they can show what the reading found.

    A widget forgets its value when the page changes, and then starts from the options last tried.
    """
    last = upload.tried or ReadOptions()

    def value(option: str, otherwise: Any) -> Any:
        return st.session_state.get(upload.key(option), otherwise)

    chosen = {name: value(name, getattr(last, name)) or None for name in (*_LISTS, "member", "sheet", "header_row")}
    if chosen["member"] != last.member:
        chosen["sheet"] = None
        st.session_state.pop(upload.key("sheet"), None)
    if any(chosen[name] != getattr(last, name) for name in chosen if name not in ("decimal", "date_order")):
        upload.layout, last = upload.layout + 1, replace(last, types=())
    types = tuple((name, kind) for kind in _TYPE_LABELS for name in value(kind, _typed_as(last, kind)))
    return ReadOptions(**chosen, types=types, short_rows=value("short_rows", last.short_rows))


def _typed_as(options: ReadOptions, kind: ColumnType) -> list[str]:
    return [name for name, chosen in options.types if chosen == kind]


def _read_if_changed(upload: _Upload, options: ReadOptions) -> Dataset | None:
    if options == upload.tried:
        return None
    dataset = None
    with st.spinner(f"Reading {plain(upload.name)}"):
        try:
            dataset = Dataset.of(upload.name, upload.read(upload.raw, upload.name, options), upload.raw, options)
        except PricingError as error:
            upload.members, upload.sheets = parts_of(upload.raw, options.member)
            upload.error = on_screen(error)
        else:
            table = dataset.table
            upload.members, upload.sheets, upload.detected = table.members, table.sheets, table.detected
            upload.columns, upload.error = _columns(table), None
    return dataset


def _columns(table: TableFile) -> pd.DataFrame:
    as_set = {name: kind.capitalize() for name, kind in table.detected.types}
    rows = [
        (
            name,
            as_set.get(name) or type_shown(column),
            "; ".join(map(level_label, column.head(1000).dropna().drop_duplicates().head(3))),
        )
        for name, column in table.frame.items()
    ]
    return pd.DataFrame(rows, columns=["Column", "Type", "First values"])


def _summary(found: ReadOptions) -> str:
    parts = [f"{kind} '{name}'" for kind, name in (("file", found.member), ("sheet", found.sheet)) if name]
    if found.encoding:
        parts.append(_LISTS["encoding"][1].get(found.encoding, found.encoding.upper().removesuffix("-SIG")))
    if found.separator:
        parts.append(f"separated by {_LISTS['separator'][1].get(found.separator, found.separator).lower()}")
    if found.decimal:
        parts.append("decimal point" if found.decimal == "." else "decimal comma")
    if found.header_row:
        parts.append(f"header on row {found.header_row}")
    if found.date_order:
        parts.append(f"dates as {ORDER_NAMES[found.date_order]}")
    return plain(f"Read as: {'; '.join(parts)}." if parts else "Read with the types that the file stores.")


def _show_form(upload: _Upload, options: ReadOptions) -> None:
    def pick(option: str, label: str, titles: Mapping[str, str], default: str = "Detect") -> None:
        titles = {"": default, **titles}
        values, chosen = list(titles), getattr(options, option)
        index = values.index(chosen) if chosen in values else 0
        st.selectbox(label, values, index, titles.__getitem__, key=upload.key(option))

    found = upload.detected
    with st.container():  # always one element, so that the expander below keeps its place and stays open
        if len(upload.members) > 1 or len(upload.sheets) > 1:
            with st.container(horizontal=True):
                for option, label, names in (("member", "File", upload.members), ("sheet", "Sheet", upload.sheets)):
                    if len(names) > 1:
                        pick(option, label, {name: name for name in names}, "The largest table")
        if upload.error is not None:
            show_error(upload.error)
        elif found is not None:
            st.caption(_summary(found))
    is_text = not upload.sheets and (found is None or found.separator is not None or upload.error is not None)
    upload.has_failed |= upload.error is not None
    with st.expander("How the file is read", expanded=upload.has_failed):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            unused = {"separator": not is_text, "encoding": not (is_text or (found and found.encoding))}
            for option, (label, titles) in _LISTS.items():
                if not unused.get(option) or getattr(options, option):
                    pick(option, label, titles)
            if is_text or upload.sheets:
                st.session_state.setdefault(key := upload.key("header_row"), options.header_row)
                st.number_input("Header row", 1, TOP_LINES, None, placeholder="Detect", key=key)
        if is_text and upload.read is read_bytes:
            help_ = "Their other cells are then empty. Otherwise a short row is taken as a sign of a damaged file."
            st.checkbox("Rows may stop early", options.short_rows, upload.key("short_rows"), help_)
        if not upload.columns.empty:
            names = tuple(dict.fromkeys([*upload.columns["Column"], *dict(options.types)]))
            with st.container(horizontal=True):
                for kind, label in _TYPE_LABELS.items():
                    chosen = _typed_as(options, kind)
                    st.multiselect(label, names, chosen, key=upload.key(kind), placeholder="Choose columns")
            key = upload.key(f"columns {upload.layout}")
            st.dataframe(upload.columns, hide_index=True, key=key, alt="Each column's type")
