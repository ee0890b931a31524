"""A cancelled or crashed worker leaves the dashboard usable and no process behind."""

import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from tests.app.pages import ROOT, Tab


def workers(parent):
    found = []
    for child in parent.children(recursive=True):
        with suppress(psutil.Error):  # it has just ended
            found += [child] * ("pricing_app.worker" in child.cmdline())
    return found


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.mark.parametrize("crash", [False, True])
def test_a_worker_that_ends_early(motor, crash):
    tab = Tab("data").upload(motor).go("net").click("Train the net")
    (worker,) = until(lambda: workers(psutil.Process()))
    assert "Test deviance" in tab.go("glm").figures
    worker.kill() if crash else tab.go("net").click("Cancel")
    assert ("ended without a result" if crash else "was cancelled") in tab.wait().go("net").text
    assert not worker.is_running() and "Net" not in tab.space.models
    assert not tab.widget("button", "Train the net").disabled


def test_a_worker_ends_with_the_dashboard():
    script = (
        "import pricing_core as pc; from pricing_app.worker import *; from pricing_core.files.reading import *;"
        "from tests import making; progress = Progress(); progress.update = lambda *_, **__: print(flush=True);"
        "dataset = Dataset.of('Sample', TableFile(pc.simulate_motor(90)));"
        "fit_in_worker(making.spec(kind='net', epochs=9999), dataset, progress)"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE) as dashboard:
        dashboard.stdout.readline(), dashboard.stdout.readline()  # the second is the worker's first report
        (worker,) = workers(psutil.Process(dashboard.pid))
        dashboard.kill()
    until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
