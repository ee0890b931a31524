"""Uploading mortality data, and what was found in it."""

from collections.abc import Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.uploaded_file_manager import UploadedFile

from pricing_app.screens.display import errors_shown, plain, show_chart, show_figures, show_log, show_table
from pricing_app.screens.inputs import choose
from pricing_app.screens.mortality import store
from pricing_app.screens.mortality.forms import choose_population
from pricing_app.screens.mortality.store import Loaded
from pricing_app.screens.start.file_form import FILE_TYPES
from pricing_app.screens.state import key, workspace
from pricing_core.charts.mortality import observed_chart
from pricing_core.files.encodings import CODE_PAGES
from pricing_core.files.grid import TOP_LINES
from pricing_core.files.reading import ReadOptions, parts_of
from pricing_core.files.writing import csv_bytes
from pricing_core.mortality import read_mortality, simulate_mortality
from pricing_core.mortality.populations import (
    ages_of,
    observed_curves,
    overview,
    populations_of,
    total_deaths,
    years_of,
)
from pricing_core.mortality.reading import Source, assemble, column_names, read_sources
from pricing_core.wording import listed

_READ = "mortality/read as"
_ROLES = {
    "country": "Country",
    "sex": "Sex",
    "year": "Year",
    "age": "Age",
    "deaths": "Deaths",
    "exposure": "Exposure",
    "rate": "Death rate m",
    "probability": "Probability q",
}
_OPTIONS = {
    "encoding": ("Encoding", {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}),
    "separator": ("Separator", {",": "Comma", ";": "Semicolon", "\t": "Tab", "|": "Bar", " ": "Spaces"}),
    "decimal": ("Decimal mark", {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}),
}
_FORMATS = (
    "The Human Mortality Database's Deaths_1x1 and Exposures_1x1 files together, or its Mx_1x1, for one country or "
    "many. Or a table with the columns year, age, and either deaths and exposure or rate, and perhaps country and sex."
)


def choose_data() -> Loaded | None:
    """A file that fails leaves the earlier data in use."""
    held = None
    with errors_shown():
        held = store.loaded()
    with st.expander(f"Data: {plain(held.name)}" if held else "Data", expanded=held is None, icon=":material/upload:"):
        left, right = st.columns([4, 1], vertical_alignment="bottom")
        # The uploader empties when the project changes under it, as by Undo, or its files would be loaded again.
        uploads = left.file_uploader(
            "Deaths and exposures, or death rates",
            FILE_TYPES,
            accept_multiple_files=True,
            key=key("mortality/uploader"),
        )
        if right.button("Load the sample", width="stretch", type="secondary" if held else "primary"):
            store.load("Simulated sample", read_mortality(simulate_mortality()))
            workspace().revision += 1
            st.rerun()
        st.caption(_FORMATS)
        options = st.container()
        st.download_button(
            "Download the sample",
            lambda: csv_bytes(simulate_mortality()),
            "mortality_sample.csv",
            "text/csv",
            icon=":material/download:",
            type="tertiary",
            on_click="ignore",
        )
    if uploads:
        with errors_shown():
            _read(uploads, options)
            return held
        if held:
            st.caption(f"Until this is mended, the page uses {plain(held.name)} as it was.")
    return held


def _read(uploads: Sequence[UploadedFile], place: DeltaGenerator) -> None:
    with place:
        options = _choose_options(uploads[0])
    files = (tuple(upload.file_id for upload in uploads), options)

    def read() -> list[Source]:
        return [source for file in uploads for source in read_sources(file.getvalue(), file.name, options)]

    with st.spinner("Reading"):
        sources = workspace().remembered("mortality/sources", files, read)
        with place:
            columns = _choose_columns(sources, uploads[0].file_id)
        if st.session_state.get(_READ) != (files, columns):
            store.load(listed((upload.name for upload in uploads), 3), assemble(sources, columns))
            st.session_state[_READ] = (files, columns)
            st.rerun()


def _choose_options(first: UploadedFile) -> ReadOptions:
    """They apply to all the files."""
    sheets = workspace().remembered("mortality/sheets", first.file_id, lambda: parts_of(first.getvalue(), None)[1])
    lists = _OPTIONS | ({"sheet": ("Sheet", {name: name for name in sheets})} if len(sheets) > 1 else {})
    with st.expander("How the files are read", expanded="sheet" in lists), st.container(horizontal=True):
        chosen: dict[str, Any] = {
            option: choose(label, {"": "Detect", **titles}, "", f"mortality/{first.file_id}/{option}") or None
            for option, (label, titles) in lists.items()
        }
        row = st.number_input("Header row", 1, TOP_LINES, None, placeholder="Detect", key=f"{first.file_id}/header")
    return ReadOptions(**chosen, header_row=row)


def _choose_columns(sources: Sequence[Source], identity: str) -> dict[str, str]:
    names = {"": "Detect"} | {name: name for name in column_names(sources)}
    with st.expander("Which column is which"):
        places = st.columns(4) * 2
        chosen = {}
        for place, (role, title) in zip(places, _ROLES.items(), strict=True):
            with place:
                chosen[role] = choose(f"{title} column", names, "", f"mortality/{identity}/{role}")
    return {role: name for role, name in chosen.items() if name}


def show(held: Loaded, bar: DeltaGenerator) -> None:
    populations, table = populations_of(held.data), overview(held.data)
    figures = {"Populations": f"{len(populations):,}"}
    figures |= {"Years": "{} to {}".format(*years_of(held.data)), "Ages": "{} to {}".format(*ages_of(held.data))}
    deaths = total_deaths(held.data)
    show_figures(figures | {"Deaths": "Rates only" if deaths is None else f"{deaths:,.0f}"})
    chart, found, counts = st.tabs(["Observed rates", f"What was found ({len(held.data.notices)})", "Populations"])
    with bar:
        curves = observed_curves(choose_population(held, populations))
    with chart:
        reading = "Observed rates by age in three years. A break in a line is an age with no deaths or no data."
        show_chart(observed_chart(curves), curves, "Observed rates", reading=reading)
    with found:
        show_log(held.data.notices, "Mortality data log", "Nothing in the data needed treatment.")
    with counts:
        show_table(table, "Populations")
