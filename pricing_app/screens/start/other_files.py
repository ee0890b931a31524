"""The files beside the policies: claims, look-up tables and base rates."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import errors_shown, plain, show_figures, show_warnings
from pricing_app.screens.inputs import switch
from pricing_app.screens.start import base_rates, portfolio_upload, preparing
from pricing_app.screens.start.join_form import show_join
from pricing_app.screens.state import key, workspace
from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.prepare.keys import shared_columns
from pricing_core.prepare.lookups import added_columns, table_rows, with_tables
from pricing_core.prepare.proposing import looks_like_claims
from pricing_core.spec import LookupSpec
from pricing_core.wording import counted, percent, quoted, unused_name

_WAYS = {"claims": "Claims", "lookup": "Look-up table"}


def show_waiting_file(dataset: Dataset, roles: Mapping[str, Any]) -> None:
    """The next of the files that were uploaded with the policies, and what it is proposed to do with it."""
    space = workspace()
    if not space.waiting:
        _offer_earlier_claims(dataset, roles)
        return
    file = space.waiting[0]
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.markdown(f"#### Add {plain(file.name)}", width="stretch")
            choices = st.container(horizontal=True, vertical_alignment="bottom", width="content")
        form = st.container()
        other = portfolio_upload.waiting_table()
        with choices:
            usual = "claims" if other is not None and looks_like_claims(other.rows, dataset.raw) else "lookup"
            way = switch("It holds", _WAYS, f"waiting/{other and other.source}", file.holds or usual)
            if other is not None and st.button("Use it as the policies", key=key("swap", file.digest)):
                portfolio_upload.swap_with_waiting(other)
            if st.button("Put it aside", key=key("aside", file.digest)):
                portfolio_upload.put_aside()
                st.rerun()
        if other is not None:
            with form, errors_shown():
                (show_join if way == "claims" else _show_lookup)(dataset, other, roles)


def _offer_earlier_claims(dataset: Dataset, roles: Mapping[str, Any]) -> None:
    """New policies for a project wait for their claims, which may be those that the project has already."""
    space = workspace()
    if dataset.claims is not None or not space.is_continued_by(dataset):
        return
    earlier = space.ready.dataset
    if earlier.claims is not None and earlier.source != dataset.source:
        with st.container(border=True), errors_shown():
            st.markdown(f"#### Join {plain(earlier.claims.name)} again")
            st.caption("These are the claims of the earlier policies. If the new ones have their own, upload those.")
            show_join(dataset, earlier.claims, roles)


def show_other_files(dataset: Dataset, roles: Mapping[str, Any]) -> None:
    way = switch("The file holds", _WAYS | {"rates": "Base rates"}, "other file")
    with errors_shown():
        if way == "claims":
            _claims(dataset, roles)
        elif way == "rates":
            base_rates.upload(dataset)
        else:
            _lookups(dataset)


def _claims(dataset: Dataset, roles: Mapping[str, Any]) -> None:
    label = "Claims file, with a row for each claim" if dataset.claims is None else "Another claims file, in its place"
    portfolio_upload.upload_waiting(label, "claims")
    if dataset.claims is not None:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown(f"**{plain(dataset.claims.name)}** is joined.", width="content")
            if st.button("Take it out", key=key("remove claims"), icon=":material/link_off:", type="tertiary"):
                without = dataset.prepared_by(dataset.prepare.with_(claims=None))
                preparing.apply(without, "took out the claims file", may_wait=True)
        if not workspace().waiting:  # one form for a join at a time
            show_join(dataset, dataset.claims, roles)


def _lookups(dataset: Dataset) -> None:
    for lookup in dataset.prepare.lookups:
        with st.container(horizontal=True, vertical_alignment="center"):
            about = f"adds {quoted(added_columns(lookup))} by {quoted(lookup.on)}."
            st.markdown(f"**{plain(lookup.name)}** {plain(about)}", width="content")
            if st.button("Take it out", key=key("remove", lookup.name), icon=":material/link_off:", type="tertiary"):
                rest = [own for own in dataset.prepare.lookups if own is not lookup]
                preparing.apply(dataset.prepared_by(dataset.prepare.with_(lookups=rest)), f"took out {lookup.name}")
    help_ = "Such as each postcode's zone or coordinates. It goes into the model and the plan, so they price a raw row."
    portfolio_upload.upload_waiting("Look-up table", "lookup", help_=help_)


def _show_lookup(dataset: Dataset, table: Dataset, _: Mapping[str, Any]) -> None:
    """A table that adds the same columns as an earlier one takes its place."""
    added_before = [name for own in dataset.prepare.lookups for name in added_columns(own)]
    shared = shared_columns(dataset.columns, table.columns)
    if not shared:
        raise DataError(
            f"A look-up table needs a column named as in the portfolio. Its columns are {quoted(table.columns)}."
        )
    usual = [name for name in shared if not shared_columns(added_before, [name])] or shared[:1]
    on = st.multiselect("Match on", shared, usual, key=key("lookup keys", table.source)) or usual
    adds = [name for name in table.columns if name not in on]
    rest = [own for own in dataset.prepare.lookups if not shared_columns(added_columns(own), adds)]
    name = unused_name(table.name.rpartition(".")[0] or table.name, [own.name for own in rest])

    def worked_out() -> tuple[Dataset, LookupSpec, int]:
        asked = dataset.prepare.with_(lookups=[*rest, LookupSpec(name=name, on=tuple(on))])
        steps = with_tables(asked, {name: table.table.frame}, dataset.columns)
        matched = int((table_rows(Rows(dataset.rows.frame), steps.lookups[-1]) >= 0).sum())
        return dataset.prepared_by(steps), steps.lookups[-1], matched

    extended, lookup, matched = workspace().remembered(
        "lookup preview", (dataset.digest, table.source, *on), worked_out
    )
    rows = len(dataset.raw)
    show_figures({"Policy rows matched": f"{matched:,} of {rows:,}", "Match rate": percent(matched / rows)})
    st.caption(plain(f"It adds {counted(len(adds), 'column')}: {quoted(added_columns(lookup), 12)}."))
    show_warnings(table.table.notices)
    if st.button("Add the look-up table", type="primary", key=key("add lookup", table.source), disabled=not matched):
        with portfolio_upload.taking(table):
            preparing.apply(extended, f"added {table.name}")
