"""Adding another file to the portfolio: its claims, or a look-up table."""

import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import errors_shown
from pricing_app.screens.inputs import choose, or_none, switch
from pricing_app.screens.start import base_rates
from pricing_app.screens.start.file_form import is_unread, upload_table
from pricing_app.screens.state import key, load, workspace
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.columns import Rows
from pricing_core.data.joins import add_claims, add_lookup, claim_keys, guess_claim_amount
from pricing_core.data.roles import guess_perils, guess_roles
from pricing_core.errors import PricingError

_CLAIMS = "claims file"


def add_a_file(dataset: Dataset) -> None:
    ways = {"claims": "Claims", "lookup": "Look-up table", "rates": "Base rates"}
    way = switch("The file holds", ways, "other file")
    with errors_shown():
        if way == "claims":
            _claims(dataset)
        elif way == "rates":
            base_rates.upload(dataset)
        else:
            help_ = (
                "Such as each postcode's latitude and longitude. Rows are matched on the columns that both files have."
            )
            if lookup := upload_table("Look-up table", key("lookup"), help_=help_):
                frame, notices = add_lookup(dataset.table.frame, lookup.table.frame)
                _go_on(dataset, dataset.changed(frame, (*lookup.table.notices, *notices)), {})


def _claims(dataset: Dataset) -> None:
    place = key(_CLAIMS)
    if uploaded := upload_table("Claims file, with a row for each claim", place):
        st.session_state[_CLAIMS] = (place, uploaded)
    if (held := st.session_state.get(_CLAIMS)) is None or held[0] != place or is_unread(place):
        return
    policies, claims = dataset.table.frame, held[1].table.frame
    try:
        keys = [(name, held[1].rows.find(name)) for name in claim_keys(policies, claims)]
    except PricingError:
        keys = [(guess_roles(dataset.rows).get("policy_id", policies.columns[0]), claims.columns[0])]
    own, theirs = ({name: name for name in frame.columns} for frame in (policies, claims))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        number = choose("Policy number to match", own, keys[0][0], "join/own")
        on = [f"{number}={choose('In the claims file', theirs, keys[0][1], 'join/theirs')}"]
        shared = [name for name in own if name in theirs]
        on += st.multiselect(
            "Also match on",
            shared,
            [name for name, _ in keys[1:] if name in shared],
            key=key("join/more"),
            placeholder="Nothing",
        )
        amount = choose(
            "Each claim's amount", theirs, guess_claim_amount(held[1].rows, [k for _, k in keys]), "join/amount"
        )
        cause = choose("Cause, for perils", or_none(theirs), None, "join/cause")
    if st.button("Join the claims", type="primary"):
        frame, notices = add_claims(policies, claims, on=on, amount=amount, cause=cause)
        count, total, _, *by_cause = frame.columns[len(own) :]
        roles = {"claims": workspace().first_settings(dataset)[0].get("claims") or count, "amount": total, "perils": ()}
        if cause is not None:
            perils = guess_perils(Rows(frame[[name for name in by_cause if not name.endswith(EACH_CLAIM)]]))
            roles = {"claims": None, "amount": None, "perils": perils} if perils else roles
        _go_on(dataset, dataset.changed(frame, (*held[1].table.notices, *notices)), roles)


def _go_on(before: Dataset, after: Dataset, roles: dict[str, object]) -> None:
    st.toast(
        f"Added {after.table.frame.shape[1] - before.table.frame.shape[1]} columns. The log lists any rows that "
        "did not match."
    )
    load(after, **roles)
    st.rerun()
