"""What the server needs of Streamlit and no setting gives. Each reaches inside it, so each has a test of its effect."""

import os

from streamlit import config, net_util
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.runtime.app_session import AppSession
from streamlit.runtime.pages_manager import PagesManager

from pricing_app.access import ADMISSION


def find_first_deep_link() -> None:
    """Until a page has run, Streamlit looks for pages directly in pages/, where there are none."""
    PagesManager.uses_pages_directory = False


def ignore_own_settings() -> None:
    """Read none of the settings or secrets that the user keeps for other Streamlit apps.

    Flags alone cannot outrank them all. No flag empties a list or unsets a certificate, and each release adds settings.
    """
    config.get_config_files = lambda file_name: []
    for name in list(os.environ):
        if name.startswith("STREAMLIT_"):
            del os.environ[name]


def no_address() -> None:
    """Stands in for asking the network."""


def never_look_up_addresses() -> None:
    """Before it refuses a page of another website, Streamlit would ask the internet for this machine's address."""
    net_util.get_external_ip = no_address  # type: ignore[assignment]
    net_util.get_internal_ip = no_address


def check_every_message() -> None:
    """Downloads, fragments and buttons' callbacks run without the page, and so without the sign-in at its top."""
    handle = AppSession.handle_backmsg

    def handle_if_admitted(self: AppSession, msg: BackMsg) -> None:
        state = self.session_state
        if ADMISSION not in state:
            if msg.HasField("rerun_script") and not msg.rerun_script.fragment_id:
                handle(self, msg)
        elif state[ADMISSION].holds():
            handle(self, msg)
        else:
            self.request_rerun(None)  # without what was clicked, so it only shows the way to sign in

    AppSession.handle_backmsg = handle_if_admitted  # type: ignore[method-assign]
