"""The gate before every page of a shared dashboard."""

import logging
import os
from pathlib import Path

import streamlit as st

from pricing_app.access import (
    ADMISSION,
    SIGN_IN,
    Admission,
    Attempts,
    Passphrases,
    admitted_by_passphrase,
    admitted_by_provider,
)
from pricing_app.openid import OPENID_FILE, read_openid, refusal_of
from pricing_app.projects import passphrase_file
from pricing_app.screens.display import errors_shown, show_error
from pricing_core.errors import PricingError

#: Whose projects this browser session may use. It is absent on a desktop.
VISITOR = "visitor"

_attempts = Attempts()


def is_shared() -> bool:
    """Also where Streamlit was started by hand on another address, which must not skip the gate."""
    return SIGN_IN in os.environ or st.get_option("server.address") not in (None, "127.0.0.1", "localhost", "::1")


def admit() -> bool:
    """Whether the page may be shown. If not, the way to sign in has been."""
    if not is_shared():
        return True
    if ADMISSION in st.session_state:
        if st.session_state[ADMISSION].holds():
            return True
        _forget_visitor()
    way = os.environ.get(SIGN_IN)
    if way == "oidc":
        return _by_provider()
    st.title("Pricing Workbench")
    if way == "passphrase":
        _ask_for_passphrase()
    else:
        show_error("This dashboard is open to other computers, but has no sign-in. Start it with 'pricing --host'.")
    return False


def offer_sign_out() -> None:
    if VISITOR in st.session_state:
        st.sidebar.button("Sign out", on_click=_sign_out, icon=":material/logout:", type="tertiary")


def _sign_out() -> None:
    _forget_visitor()
    st.query_params.clear()
    if os.environ.get(SIGN_IN) == "oidc":
        st.logout()


def _forget_visitor() -> None:
    for name in list(st.session_state):
        del st.session_state[name]


def _let_in(admission: Admission) -> None:
    st.session_state.update({VISITOR: admission.visitor, ADMISSION: admission})


def _ask_for_passphrase() -> None:
    passphrases = Passphrases(passphrase_file())
    with st.form("sign in", width=420), errors_shown():
        name = st.text_input("Name", max_chars=200, autocomplete="username")
        passphrase = st.text_input("Passphrase", max_chars=500, type="password", autocomplete="current-password")
        if st.form_submit_button("Sign in", type="primary"):
            address = str(st.context.ip_address)
            _attempts.begin(name, address)
            salt = passphrases.check(name, passphrase)
            if salt is None:
                raise PricingError("That name or passphrase is wrong.")
            _attempts.succeeded(name, address)
            _let_in(admitted_by_passphrase(passphrases, name, salt))
            st.rerun()


def _by_provider() -> bool:
    claims = st.user.to_dict()
    if not claims.get("is_logged_in"):
        st.title("Pricing Workbench")
        st.button("Sign in", type="primary", on_click=st.login)
        return False
    settings = Path(os.environ[OPENID_FILE])
    try:
        refusal = refusal_of(claims, read_openid(settings).allowed)
    except PricingError as error:
        logging.getLogger(__name__).error("%s", error)
        refusal = "The dashboard's sign-in settings cannot be used. Its terminal has the details."
    if refusal is None:
        _let_in(admitted_by_provider(settings, claims))
        return True
    st.title("Pricing Workbench")
    show_error(refusal)
    st.button("Sign out", on_click=st.logout)
    return False
