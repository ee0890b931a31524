"""Getting a triangle: uploaded, pasted or a sample."""

from typing import Any

import streamlit as st

from pricing_app.screens.display import end_page, errors_shown, plain
from pricing_app.screens.reserving.layout_form import KEPT, LAYOUT_SETTINGS
from pricing_app.screens.start.file_form import upload_table
from pricing_app.screens.state import announce, workspace
from pricing_core.data.number_text import DecimalMark
from pricing_core.files.reading import TableFile
from pricing_core.reserving import sample_triangle
from pricing_core.reserving.reading import SAMPLES, pasted_table, triangle_table
from pricing_core.storage.archive import Archive

_EXAMPLE = "origin\t1\t2\t3\n2022\t357 848\t1 124 788\t1 735 330\n2023\t352 118\t1 236 139\n2024\t290 507"
#: The choices that change a reserve, with the value that is no choice.
_TOLD = {
    "average": ("the average", "volume"),
    "latest": ("the latest diagonals", None),
    "trim": ("leaving out the highest and lowest", None),
    "exclude": ("the link ratios left out", None),
    "selected": ("your own factors", None),
    "tail": ("the tail", "none"),
    "premiums": ("the premiums", None),
    "segment_column": ("the choice of rows", None),
}
#: The setting that remembers `own_layout` while the page holds another form of the table than the user gave.
OWN_LAYOUT = "own_layout"


def choose_triangle() -> Archive:
    source = KEPT.source
    with st.expander(
        f"Triangle: {plain(source.manifest['name'])}" if source else "Choose a triangle", expanded=not source
    ):
        upload, paste, sample = st.columns([3, 3, 2], gap="medium")
        with upload:
            _upload()
        with paste:
            _paste()
        with sample:
            name = st.selectbox("Or try a sample", list(SAMPLES), format_func=lambda name: SAMPLES[name][0])
            if st.button("Load the sample", type="primary"):
                workspace().name_change(f"loaded the sample triangle {name}")
                no_layout: dict[str, Any] = {OWN_LAYOUT: {"columns": [], "settings": {}}}
                KEPT.load(SAMPLES[name][0], sample_triangle(name).table(), amounts=True, **no_layout)
    if source is None:
        st.caption(
            "Estimate outstanding claims from a triangle. It may be wide or long, cumulative or incremental, and "
            "yearly, quarterly or monthly."
        )
        end_page()
    return source


def _upload() -> None:
    if dataset := upload_table("Upload a triangle", "triangle", read=triangle_table):
        _load(dataset.name, dataset.table)


def _paste() -> None:
    with st.form("paste a triangle", border=False):
        text = st.text_area("Or paste one", placeholder=_EXAMPLE, height=120)
        marks: dict[DecimalMark | None, str] = {
            None: "Detect the decimal mark",
            ".": "Point: 1,234.5",
            ",": "Comma: 1.234,5",
        }
        with st.container(horizontal=True, wrap=False):
            mark = st.selectbox(
                "Pasted decimal mark",
                list(marks),
                format_func=marks.__getitem__,
                label_visibility="collapsed",
                placeholder=marks[None],
            )
            pasted = st.form_submit_button("Read it")
    if pasted:
        with errors_shown():
            table = pasted_table(text, mark)
            workspace().name_change("pasted a triangle")
            _load("Pasted triangle", table)


def own_layout(source: Archive) -> dict[str, Any]:
    """The columns of the table that the user gave, and how they chose to read it."""
    settings = {name: value for name, value in KEPT.settings.items() if name in LAYOUT_SETTINGS}
    return KEPT.settings.get(OWN_LAYOUT) or {"columns": list(source.tables["table"].columns), "settings": settings}


def _load(name: str, table: TableFile) -> None:
    """Another version of the user's triangle keeps their choices, and says which."""
    settings = {name: value for name, value in KEPT.settings.items() if name not in (*LAYOUT_SETTINGS, OWN_LAYOUT)}
    if (source := KEPT.source) is not None:
        earlier = own_layout(source)
        # The next valuation brings a column more, but a table without the earlier columns is of another form.
        if set(earlier["columns"]) <= set(table.frame.columns):
            settings |= earlier["settings"]
    kept = [title for setting, (title, usual) in _TOLD.items() if (settings.get(setting) or usual) != usual]
    if settings.get("amounts") is not None:
        kept.append(f"reading the amounts as {'cumulative' if settings['amounts'] else 'incremental'}")
    if kept:
        announce(f"Kept from the last triangle: {', '.join(kept)}.")
    KEPT.load(name, table.frame, table.notices, **settings)
