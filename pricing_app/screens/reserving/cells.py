"""The triangle as it is read, and the grid in which its cells are edited."""

from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.screens.display import errors_shown, offer_table, plain
from pricing_app.screens.kept import notices_of
from pricing_app.screens.reserving.layout_form import KEPT, LAYOUT_SETTINGS, choose_layout
from pricing_app.screens.reserving.source import OWN_LAYOUT, own_layout
from pricing_app.screens.state import workspace
from pricing_core.errors import PricingError
from pricing_core.reserving import Triangle
from pricing_core.reserving.building import to_triangle
from pricing_core.reserving.editing import as_grid, holds_whole_table, with_edits, with_next_period, with_room
from pricing_core.reserving.segments import chosen_rows, segment_name
from pricing_core.reserving.triangle import with_segment
from pricing_core.storage.archive import Archive

_MOST_CELLS_EDITED = 30_000
_MOST_ROWS_UNROLLED = 25


def read_and_edit(source: Archive) -> Triangle:
    """The triangle, under an expander that corrects how it is read and edits its cells."""
    frame = source.tables["table"]
    with st.expander("Edit the triangle, or correct how it is read"):
        layout = choose_layout(frame)
        basis = (source.manifest["digest"], repr(layout))
        try:
            triangle = workspace().remembered("triangle", basis, lambda: to_triangle(frame, **layout))
        except PricingError:
            _edit(source, frame, layout["where"], is_triangle=False)
            raise
        if holds_whole_table(triangle, frame):
            _edit(source, with_room(triangle), {}, is_triangle=True)
        else:
            _edit(source, with_next_period(frame), layout["where"], is_triangle=False)
        offer_table(with_segment(triangle.table(), triangle.segment), f"Triangle {triangle.segment}".strip())
    return triangle


def _edit(source: Archive, table: pd.DataFrame, where: dict[str, str], *, is_triangle: bool) -> None:
    """Edit the triangle's wide, cumulative form, or else the chosen rows of the table as it was read."""
    if chosen_rows(table, where).sum() * table.shape[1] > _MOST_CELLS_EDITED:
        st.caption("This table is too large to edit here.")
        return
    grid = as_grid(table, where)
    # A grid holds its edits by position, so those typed for one segment must not fall on another.
    shown = (is_triangle, segment_name(where))
    with st.form(KEPT.key("edit", *shown), border=False):
        edited = st.data_editor(
            grid,
            num_rows="dynamic",
            hide_index=True,
            height="content" if len(grid) <= _MOST_ROWS_UNROLLED else "auto",  # so that the row to add is in sight
            placeholder="",
            key=KEPT.key("cells", *shown),
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            applied = st.form_submit_button("Apply the changes")
            sentences = ["Type or paste over any cell."]
            if is_triangle:
                sentences.append("Amounts here are cumulative.")
            if where:
                sentences.append(f"These are the rows where {plain(segment_name(where))}. The others stay as they are.")
            st.caption(" ".join(sentences))
    if applied and not edited.equals(grid):
        with errors_shown():
            _apply(source, with_edits(table, where, edited), is_triangle=is_triangle)


def _apply(source: Archive, table: pd.DataFrame, *, is_triangle: bool) -> None:
    settings: dict[str, Any] = dict(KEPT.settings)
    if is_triangle:
        settings = {name: value for name, value in settings.items() if name not in LAYOUT_SETTINGS}
        settings |= {"amounts": True, "form": "wide", OWN_LAYOUT: own_layout(source)}
    workspace().name_change("edited the triangle")
    name = source.manifest["name"].removesuffix(" (edited)")
    KEPT.load(f"{name} (edited)", table, notices_of(source), **settings)
