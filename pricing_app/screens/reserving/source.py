"""Getting a triangle: uploaded, pasted, edited on screen or a sample."""

from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.screens.display import errors_shown, offer_table, plain
from pricing_app.screens.inputs import or_none
from pricing_app.screens.kept import Kept
from pricing_app.screens.start.file_form import upload_table
from pricing_app.screens.state import workspace
from pricing_core.data.number_text import DecimalMark
from pricing_core.errors import PricingError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import csv_bytes
from pricing_core.reserving import Triangle, sample_triangle
from pricing_core.reserving.building import to_triangle
from pricing_core.reserving.reading import SAMPLES, triangle_table
from pricing_core.storage.archive import Archive
from pricing_core.wording import exact

KEPT = Kept("reserving")

_EXAMPLE = "origin\t1\t2\t3\n2022\t357 848\t1 124 788\t1 735 330\n2023\t352 118\t1 236 139\n2024\t290 507"
_MOST_SEGMENTS = 1000
_MOST_CELLS_EDITED = 30_000
_MOST_ROWS_UNROLLED = 25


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
                KEPT.load(SAMPLES[name][0], sample_triangle(name).table(), amounts=True)
    if source is None:
        st.caption(
            "Estimate outstanding claims from a triangle. It may be wide or long, cumulative or incremental, and "
            "yearly, quarterly or monthly."
        )
        st.stop()
    return source


def _upload() -> None:
    if dataset := upload_table("Upload a triangle", "triangle", read=triangle_table):
        KEPT.load(dataset.name, dataset.table.frame, dataset.table.notices)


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
            table = triangle_table(text.encode(), "the pasted text", ReadOptions(decimal=mark))
            KEPT.load("Pasted triangle", table.frame, table.notices)


def read_and_edit(source: Archive) -> Triangle:
    """The triangle, under an expander that corrects how it is read and edits its cells."""
    with st.expander("Edit the triangle, or correct how it is read"):
        layout = _choose_layout(source.tables["table"])
        basis = (source.manifest["digest"], repr(layout))
        try:
            triangle = workspace().remembered("triangle", basis, lambda: to_triangle(source.tables["table"], **layout))
        except PricingError:
            _edit(source, None)
            raise
        _edit(source, triangle)
    return triangle


def _choose_layout(frame: pd.DataFrame) -> dict[str, Any]:
    """Corrections to how the table is read, as options for `to_triangle`."""
    columns = or_none(frame.columns, "Detect")
    with st.container(horizontal=True):
        layout: dict[str, Any] = {
            "cumulative": KEPT.choose(
                "Amounts are", "amounts", {None: "Detect", True: "Cumulative", False: "Incremental"}
            ),
            "form": KEPT.choose("Form", "form", {None: "Detect", "wide": "Wide", "long": "Long"}),
        }
        for role, title in (
            ("origin", "Origin"),
            ("development", "Development"),
            ("value", "Amount"),
            ("premium", "Premium"),
        ):
            layout[role] = KEPT.choose(f"{title} column", f"{role}_column", columns)
    with st.container(horizontal=True):
        if segment := KEPT.choose("Only the rows where", "segment_column", columns | {None: "(all rows)"}, width=240):
            levels = [str(level) for level in frame[segment].dropna().unique()[:_MOST_SEGMENTS]] or [""]
            layout["where"] = {segment: KEPT.choose("is", "segment", dict(zip(levels, levels, strict=True)), width=240)}
    return layout


def _edit(source: Archive, triangle: Triangle | None) -> None:
    """Edit the triangle in its wide, cumulative form; or the table as it was read, if it is not yet a triangle."""
    table = source.tables["table"] if triangle is None else _with_room(triangle)
    if table.size > _MOST_CELLS_EDITED:
        st.caption("This table is too large to edit here.")
        return
    with st.form(KEPT.key("edit", triangle is None), border=False):
        # As text, a cell takes a number in any spelling that a file can have.
        edited = st.data_editor(
            table.map(_cell).astype("str"),
            num_rows="dynamic",
            hide_index=True,
            height="content" if len(table) <= _MOST_ROWS_UNROLLED else "auto",  # so that the row to add is in sight
            placeholder="",
            key=KEPT.key("cells", triangle is None),
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            applied = st.form_submit_button("Apply the changes")
            st.caption(
                "Type or paste over any cell, with a point for decimals."
                + " Amounts here are cumulative." * (triangle is not None)
            )
    if triangle is not None:
        offer_table(triangle.table(), "Triangle")
    if applied:
        with errors_shown():
            apply_edits(source, edited, is_wide=triangle is not None)


def apply_edits(source: Archive, edited: pd.DataFrame, *, is_wide: bool) -> None:
    name, settings = source.manifest["name"].removesuffix(" (edited)"), dict(KEPT.settings)
    if is_wide:
        settings = {setting: value for setting, value in settings.items() if not setting.endswith("_column")}
        settings |= {"amounts": True, "form": "wide"}
    table = triangle_table(csv_bytes(edited), name, ReadOptions(separator=",", decimal=".", header_row=1))
    KEPT.load(f"{name} (edited)", table.frame, table.notices, **settings)


def _with_room(triangle: Triangle) -> pd.DataFrame:
    """With empty columns for the next valuation's ages, and for premiums."""
    table, ages = triangle.table().drop(columns="premium", errors="ignore"), triangle.ages
    if (triangle.last == len(ages) - 1).sum() == 1:
        table = table.assign(**{str(ages[-1] + (ages[1] - ages[0]) * (n + 1)): None for n in range(triangle.step)})
    return table.assign(premium=triangle.premium)


def _cell(value: object) -> str | None:
    if pd.isna(value):
        return None
    if not isinstance(value, float):
        return str(value)
    return (
        f"{value:,.0f}".replace(",", " ")
        if abs(value) >= 10_000 and value.is_integer()
        else exact(float(f"{value:.15g}"))
    )
