"""The gate before every page of a shared dashboard."""

import os

import streamlit as st

from pricing_app.access import SIGN_IN, Attempts, Passphrases, account_name, is_allowed
from pricing_app.projects import passphrase_file
from pricing_app.screens.display import errors_shown, plain, show_error
from pricing_core.errors import PricingError

#: Whose projects this browser session may use. It is absent on a desktop.
VISITOR = "visitor"
_SIGNED_IN = "signed in"

_attempts = Attempts()


def is_shared() -> bool:
    """Also where Streamlit was started by hand on another address, which must not skip the gate."""
    return SIGN_IN in os.environ or st.get_option("server.address") not in (None, "127.0.0.1", "localhost", "::1")


def admit() -> bool:
    """Whether the page may be shown. If not, the way to sign in has been."""
    if not is_shared():
        return True
    way = os.environ.get(SIGN_IN)
    visitor = _by_provider() if way == "oidc" else _by_passphrase() if way == "passphrase" else _refused()
    if visitor is None:
        return False
    if st.session_state.setdefault(VISITOR, visitor) != visitor:
        _forget_visitor(_SIGNED_IN)
        st.rerun()
    return True


def offer_sign_out() -> None:
    if VISITOR in st.session_state:
        st.sidebar.button("Sign out", on_click=_sign_out, icon=":material/logout:", type="tertiary")


def _sign_out() -> None:
    _forget_visitor()
    st.query_params.clear()
    if os.environ.get(SIGN_IN) == "oidc":
        st.logout()


def _forget_visitor(*kept: str) -> None:
    for name in set(st.session_state) - set(kept):
        del st.session_state[name]


def _by_passphrase() -> str | None:
    passphrases = Passphrases(passphrase_file())
    with errors_shown():
        # Checked on every page, so that removing or changing a passphrase signs its holder out.
        if (held := st.session_state.get(_SIGNED_IN)) and passphrases.accounts().get(held[0], {}).get("salt") == held[
            1
        ]:
            return f"passphrase {held[0]}"
    st.title("Pricing Workbench")
    with st.form("sign in", width=420), errors_shown():
        name = st.text_input("Name", max_chars=200, autocomplete="username")
        passphrase = st.text_input("Passphrase", max_chars=500, type="password", autocomplete="current-password")
        if st.form_submit_button("Sign in", type="primary"):
            _attempts.begin(name, address := str(st.context.ip_address))
            if (salt := passphrases.check(name, passphrase)) is None:
                raise PricingError("That name or passphrase is wrong.")
            _attempts.succeeded(name, address)
            st.session_state[_SIGNED_IN] = (account_name(name), salt)
            st.rerun()
    return None


def _by_provider() -> str | None:
    claims = st.user.to_dict()
    if claims.get("is_logged_in") and is_allowed(claims, st.secrets["allowed"]):
        return f"oidc {claims.get('iss')} {claims['sub']}"
    st.title("Pricing Workbench")
    if claims.get("is_logged_in"):
        st.error(f"{plain(claims.get('email') or 'This account')} is not among those who may use this dashboard.")
        st.button("Sign out", on_click=st.logout)
    else:
        st.button("Sign in", type="primary", on_click=st.login)
    return None


def _refused() -> str | None:
    st.title("Pricing Workbench")
    show_error("This dashboard is open to other computers, but has no sign-in. Start it with 'pricing --host'.")
    return None
