"""Uploading a table, showing how it was read, and correcting that."""

import zoneinfo
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.dataset import Dataset, WaitingFile
from pricing_app.screens.display import plain, show_error
from pricing_app.screens.state import key
from pricing_core.data.dates import ORDER_NAMES
from pricing_core.data.levels import level_label
from pricing_core.errors import PricingError, on_screen
from pricing_core.files.column_types import ColumnType
from pricing_core.files.date_columns import type_shown
from pricing_core.files.encodings import CODE_PAGES
from pricing_core.files.grid import TOP_LINES
from pricing_core.files.reading import ReadOptions, TableFile, parts_of, read_bytes
from pricing_core.files.unpacking import TABLE_SUFFIXES

FILE_TYPES = [*TABLE_SUFFIXES, "zip", "gz", "bz2", "xz"]

Reader = Callable[[bytes, str, ReadOptions], TableFile]

TIME_ZONES = {name: name.replace("_", " ") for name in sorted(zoneinfo.available_timezones())}
#: For each option that is chosen from a list: its label, and the titles of its values.
_LISTS: dict[str, tuple[str, Mapping[Any, str]]] = {
    "encoding": ("Encoding", {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}),
    "separator": ("Separator", {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces", "~": "Tilde"}),
    "decimal": ("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
    "date_order": ("Date order", {order: name.capitalize() for order, name in ORDER_NAMES.items()}),
    "time_zone": ("Time zone", TIME_ZONES),
}
_UNCHOSEN = {"member": "The largest table, with all its parts", "sheet": "The largest table"}
_TYPE_LABELS: dict[ColumnType, str] = {"text": "Read as text", "number": "Read as numbers", "date": "Read as dates"}


@dataclass
class Upload:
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
    #: Of the policies: the options that gave each source that was loaded, and the latest of those sources.
    readings: dict[str, ReadOptions] = field(default_factory=dict)
    source: str | None = None
    #: The files that were uploaded with the policies.
    companions: tuple[WaitingFile, ...] = ()
    #: Whether the user has said which project it is for.
    is_new_data: bool = False

    def key(self, option: str) -> str:
        return key(self.identity, option, self.layout if option in _TYPE_LABELS else "")

    def found(self, table: TableFile) -> None:
        self.detected = table.detected
        self.columns = _columns(table)
        self.error = None


def as_now_read(upload: Upload) -> Dataset | None:
    options = chosen_options(upload)
    if options != upload.tried:
        upload.dataset = read_if_changed(upload, options)
    show_form(upload, options)
    upload.tried = options
    return upload.dataset


def _uploaded(label: str, name: str, help_: str | None, read: Reader) -> Upload | None:
    file, place = st.file_uploader(label, FILE_TYPES, help=help_, key=f"upload/{name}"), f"upload read/{name}"
    if file is None:
        st.session_state.pop(place, None)
        return None
    if place not in st.session_state or st.session_state[place].identity != file.file_id:
        st.session_state[place] = Upload(file.file_id, file.name, file.getvalue(), read)
    return st.session_state[place]


def upload_table(label: str, name: str, *, help_: str | None = None, read: Reader = read_bytes) -> Dataset | None:
    """An uploader for any other table. It gives the file once each time that it, or the way to read it, changes."""
    upload = _uploaded(label, name, help_, read)
    if upload is None:
        return None
    dataset = read_if_changed(upload, options := chosen_options(upload))
    show_form(upload, options)
    upload.tried = options
    return dataset


def is_unread(name: str) -> bool:
    """Whether the file in this `upload_table` could not be read, so that an earlier one must not pass for it."""
    upload = st.session_state.get(f"upload read/{name}")
    return upload is not None and upload.error is not None


def chosen_options(upload: Upload) -> ReadOptions:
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
    if any(
        chosen[name] != getattr(last, name) for name in chosen if name not in ("decimal", "date_order", "time_zone")
    ):
        upload.layout, last = upload.layout + 1, replace(last, types=())
    types = tuple((name, kind) for kind in _TYPE_LABELS for name in value(kind, _typed_as(last, kind)))
    return ReadOptions(**chosen, types=types, short_rows=value("short_rows", last.short_rows))


def _typed_as(options: ReadOptions, kind: ColumnType) -> list[str]:
    return [name for name, chosen in options.types if chosen == kind]


def read_if_changed(upload: Upload, options: ReadOptions) -> Dataset | None:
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
            upload.members = dataset.table.members
            upload.sheets = dataset.table.sheets
            upload.found(dataset.table)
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


def summary(found: ReadOptions) -> str:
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
    if found.time_zone:
        parts.append(f"times in {found.time_zone}")
    return plain(f"Read as: {'; '.join(parts)}." if parts else "Read with the types that the file stores.")


def show_form(upload: Upload, options: ReadOptions) -> None:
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
                        pick(option, label, {name: name for name in names}, _UNCHOSEN[option])
        if upload.error is not None:
            show_error(upload.error)
        elif found is not None:
            st.caption(summary(found))
    is_text = not upload.sheets and (found is None or found.separator is not None or upload.error is not None)
    upload.has_failed |= upload.error is not None
    with st.expander("How the file is read", expanded=upload.has_failed):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            unused = {"separator": not is_text, "encoding": not (is_text or (found and found.encoding))}
            for option, (label, titles) in _LISTS.items():
                if not unused.get(option) or getattr(options, option):
                    pick(option, label, titles, "As stored" if option == "time_zone" else "Detect")
            if is_text or upload.sheets:
                place = upload.key("header_row")
                st.session_state.setdefault(place, options.header_row)
                st.number_input("Header row", 1, TOP_LINES, None, placeholder="Detect", key=place)
        if is_text and upload.read is read_bytes:
            help_ = "Their other cells are then empty. Otherwise a short row is taken as a sign of a damaged file."
            st.checkbox("Rows may stop early", options.short_rows, upload.key("short_rows"), help_)
        if not upload.columns.empty:
            names = tuple(dict.fromkeys([*upload.columns["Column"], *dict(options.types)]))
            with st.container(horizontal=True):
                for kind, label in _TYPE_LABELS.items():
                    chosen = _typed_as(options, kind)
                    st.multiselect(label, names, chosen, key=upload.key(kind), placeholder="Choose columns")
            place = upload.key(f"columns {upload.layout}")
            st.dataframe(upload.columns, hide_index=True, key=place, alt="Each column's type")
