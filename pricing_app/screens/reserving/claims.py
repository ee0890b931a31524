"""Developing the loaded portfolio's claims with the triangle's factors."""

import re

import streamlit as st

from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.kept import show_notices
from pricing_app.screens.navigation import link
from pricing_app.screens.reserving.layout_form import readings_offered
from pricing_app.screens.reserving.views import show_result
from pricing_app.screens.state import load, require_single_rows, workspace
from pricing_core.reserving import Development
from pricing_core.reserving.portfolio import develop_claims, is_developed, undevelop_claims

_LIKELY_ORIGIN = re.compile(r"origin|accident|year$|quarter|date|period", re.IGNORECASE)


def offer_development(development: Development) -> None:
    st.caption(
        "Recent claims are not fully known, so a price fitted to them is too low. This multiplies each row by its "
        "origin's factor to ultimate. The claims must be of the same kind as the triangle's, and valued on the "
        "same date."
    )
    if (setup := workspace().setup) is None:
        link("data", "Load a portfolio first")
        return
    require_single_rows()
    dataset = workspace().cached("claims as columns", None, setup.with_claims_as_columns)
    frame, roles = dataset.table.frame, setup.data.roles
    if setup.dataset.claims is not None:
        st.caption(
            "This makes the joined claims part of the policy table, and the reconciliation then starts from there. To "
            "keep it from the files, give the factors by year of loss in the join, on the Data page."
        )
    claims = {
        dataset.rows.find(name): f"{name} ({title})"
        for kind, title in (("amount", "cost"), ("claims", "count"))
        for role, name in roles.items()
        if role.endswith(kind) and dataset.raw.has(name)
    }
    others = or_none((name for name in frame.columns if name not in roles.values()), "Choose a column")
    with st.container(horizontal=True):
        column = choose("Claims to develop", claims, None, "claims to develop", width=260)
        likely = next((name for name in others if name and _LIKELY_ORIGIN.search(name)), None)
        origin = choose("Origin period or date", others, likely, "portfolio origin", width=260)
    if developed := is_developed(frame, column):
        st.success(
            f"{plain(column)} is developed. Doing it again starts from the first amounts, so factors never compound."
        )
        if st.button("Take out the development"):
            workspace().name_change("took out the development of the claims")
            restored, notice = undevelop_claims(frame, column)
            load(dataset.changed(restored, [notice]))
            st.rerun()
    if origin is None:
        return
    with readings_offered(st.container()):
        result = workspace().cached(
            "developed claims",
            (development, origin, column),
            lambda: develop_claims(frame, development, origin=origin, column=column, again=True),
        )
        show_result(result.origins, "Developed claims", development.triangle.segment)
        show_notices(notice for notice in result.notices if notice.warning)
        if st.button("Develop again with these factors" if developed else "Develop the claims", type="primary"):
            workspace().name_change("developed the claims")
            load(dataset.changed(result.data, result.notices))
            st.rerun()
