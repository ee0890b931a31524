"""Uploading a table, and correcting how it is read."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import errors_shown, plain
from pricing_app.screens.state import load, load_sample
from pricing_core.data.reading import ReadOptions

FILE_TYPES = ["csv", "txt", "tsv", "tab", "xlsx", "xlsm", "xls", "ods", "parquet"]

_UPLOAD, _READ = "upload", "upload read as"


def choose_file() -> None:
    """Load the uploaded file whenever it, or the way to read it, changes."""
    left, right = st.columns([4, 1], vertical_alignment="bottom")
    upload = left.file_uploader("Portfolio: policy rows or rating cells, as CSV, Excel or Parquet", FILE_TYPES)
    if right.button("Load the sample", width="stretch"):
        load_sample()
        st.session_state.pop(_UPLOAD, None)
        st.session_state[_READ] = upload and (upload.file_id, None)
        st.rerun()
    # The uploader forgets its file when the page changes, but the options below still need it.
    if upload is not None and upload.file_id != (st.session_state.get(_READ) or (None,))[0]:
        st.session_state[_UPLOAD] = (upload.file_id, upload.name, upload.getvalue())
    if _UPLOAD not in st.session_state:
        return
    identity, name, raw = st.session_state[_UPLOAD]
    message = st.container()
    options = _read_options(identity)
    if st.session_state.get(_READ) != (identity, options):
        with message, errors_shown(), st.spinner(f"Reading {plain(name)}"):
            dataset = Dataset.read(raw, name, options)
            st.session_state[_READ], st.session_state[f"sheets/{identity}"] = (
                (identity, options),
                dataset.table.sheets,
            )
            load(dataset)
            st.rerun()
        if upload is None:  # the file that failed is gone from the uploader, so its error goes too
            del st.session_state[_UPLOAD]


def _read_options(identity: str) -> ReadOptions:
    def pick(label: str, options: Mapping[Any, str]) -> Any:
        titles = {None: "Detect", **options}
        return st.selectbox(
            label,
            list(titles),
            format_func=titles.__getitem__,
            key=f"{identity}/{label}",
            persist_state="session",
            placeholder="Detect",
        )

    sheets = st.session_state.get(f"sheets/{identity}", ())
    with st.expander("How the file is read", expanded=len(sheets) > 1), st.container(horizontal=True):
        sheet = pick("Sheet", {name: name for name in sheets}) if len(sheets) > 1 else None
        decimal = pick("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"})
        separator = pick("Separator", {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar"})
        pages = {
            "cp1252": "Western",
            "cp1250": "Central European",
            "cp1251": "Cyrillic",
            "cp1253": "Greek",
            "cp1254": "Turkish",
        }
        encoding = pick(
            "Encoding", {"utf-8": "UTF-8", "utf-16": "UTF-16"} | {k: f"Windows {v}" for k, v in pages.items()}
        )
        header_row = st.number_input(
            "Header row", 1, 200, None, placeholder="Detect", key=f"{identity}/header", persist_state="session"
        )
    return ReadOptions(sheet, encoding, separator, decimal, header_row)


def upload_table(label: str, name: str, *, help_: str | None = None) -> Dataset | None:
    """An uploader for any other table. It gives the file once each time that it, or the way to read it, changes."""
    upload = st.file_uploader(label, FILE_TYPES, help=help_, key=f"upload/{name}")
    if upload is None:
        return None
    message, options = st.container(), _read_options(upload.file_id)
    if st.session_state.get(f"{_READ}/{name}") != (upload.file_id, options):
        with message, errors_shown(), st.spinner(f"Reading {plain(upload.name)}"):
            dataset = Dataset.read(upload.getvalue(), upload.name, options)
            st.session_state[f"{_READ}/{name}"] = (upload.file_id, options)
            st.session_state[f"sheets/{upload.file_id}"] = dataset.table.sheets
            return dataset
    return None
