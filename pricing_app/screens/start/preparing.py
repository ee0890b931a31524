"""Changing how the portfolio is prepared. A change that does not work changes nothing, and any other can be undone."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from pricing_app.dataset import Dataset, Setup
from pricing_app.screens.display import plain
from pricing_app.screens.state import announce, use, workspace
from pricing_core.errors import PricingError
from pricing_core.spec import DataSpec


def apply(dataset: Dataset, done: str, roles: Mapping[str, Any] | None = None, *, may_wait: bool = False) -> None:
    """Use the dataset with its new steps, and draw the page again. ``done`` says what changed, as a short phrase.

    A file that is still waiting for its roles goes on waiting. With ``may_wait``, so does one that now lacks them.
    """
    space = workspace()
    first, split = space.first_settings(dataset)
    try:
        setup = Setup.of(dataset, DataSpec.build(first | dict(roles or {})), split)
    except PricingError:
        if not may_wait and (space.pending is None or roles is not None):
            raise
        space.wait_for_roles(dataset)
    else:
        use(setup)
    workspace().name_change(done)
    workspace().revision += 1
    announce(f"{plain(done[:1].upper() + done[1:])}.")
    st.rerun()
