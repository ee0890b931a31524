"""Programs that some tests need, such as a browser or a database server."""

import os
import shutil

import pytest


def need(found, name):
    """Skip the test if the program was not found, or fail it where every program is meant to be installed."""
    if found:
        return found
    if os.environ.get("PRICING_REQUIRE_TOOLS"):
        pytest.fail(f"{name} is not installed")
    pytest.skip(f"{name} is not installed")


def find_server(name):
    """Debian keeps servers in /usr/sbin, which is on root's path only."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin")
