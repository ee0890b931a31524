"""What a save leaves on disk: its permissions, and nothing else when it is stopped, held up or out of room."""

import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

import pricing_core as pc
from pricing_app.jobs import Job
from pricing_core import atomic
from pricing_core.storage.projects import Part, ProjectStore
from tests.app.pages import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs permissions, signals and /dev/full")

IDENTITY = "0123456789ab"
SPEC = '[data]\nclaims = "claims"\n[factors]\nfuel = { kind = "category" }\n'


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.fixture(autouse=True)
def usual_umask():
    earlier = os.umask(0o022)
    yield
    os.umask(earlier)


@pytest.fixture
def book(motor, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    motor[["exposure", "claims", "fuel"]].head(1000).to_csv("book.csv", index=False)
    Path("spec.toml").write_text(SPEC)


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr(atomic.time, "sleep", lambda _: None)


def held(monkeypatch, method, times):
    """Refuse the next calls of a method of Path, as Windows does while a virus scanner has the file open."""
    refusals = [PermissionError(13, "Access is denied")] * times
    usual = getattr(Path, method)

    def refusing(*arguments, **options):
        if refusals:
            raise refusals.pop()
        return usual(*arguments, **options)

    monkeypatch.setattr(Path, method, refusing)


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_a_replaced_file_keeps_its_mode_and_is_never_more_open_meanwhile(tmp_path, mode):
    path = tmp_path / "prices.csv"
    atomic.write_atomically(path, b"first")
    assert mode_of(path) == 0o644
    path.chmod(mode)
    with atomic.replacing(path) as file:
        file.write(b"second")
        assert [mode_of(unfinished) for unfinished in tmp_path.glob(".*.tmp")] == [0o600]
    assert mode_of(path) == mode
    assert path.read_bytes() == b"second"


def test_a_replaced_file_keeps_its_owner_and_group(tmp_path):
    if os.geteuid():
        pytest.skip("only root can give a file away")
    path = tmp_path / "prices.csv"
    path.touch()
    os.chown(path, 1234, 5678)
    atomic.write_atomically(path, b"new")
    assert (path.stat().st_uid, path.stat().st_gid) == (1234, 5678)


def test_a_held_file_is_tried_again_but_not_for_ever(tmp_path, monkeypatch, no_pauses):
    path = tmp_path / "tariff.plan"
    held(monkeypatch, "replace", 3)
    atomic.write_atomically(path, b"first")
    held(monkeypatch, "replace", 100)
    with pytest.raises(pc.PricingError, match=r"Cannot write .*tariff\.plan"):
        atomic.write_atomically(path, b"second")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"first"


def test_projects_are_private_and_an_open_folder_is_closed(projects):
    projects.mkdir(mode=0o755)
    store = ProjectStore(projects)
    store.save(IDENTITY, "Motor", {}, {"data": Part(lambda: b"rows")}, after=None)
    assert [mode_of(folder) for folder in (projects, projects / IDENTITY)] == [0o700, 0o700]
    assert [mode_of(file) for file in (projects / IDENTITY).iterdir()] == [0o600, 0o600]


@pytest.mark.parametrize(("method", "times"), [("replace", 2), ("read_bytes", 2), ("unlink", 100)])
def test_a_project_that_is_held_for_a_moment_is_saved_and_not_forked(projects, monkeypatch, no_pauses, method, times):
    store = ProjectStore(projects)
    first = store.save(IDENTITY, "Motor", {}, {"data": Part(lambda: b"old")}, after=None)
    held(monkeypatch, method, times)
    second = store.save(IDENTITY, "Motor", {}, {"data": Part(lambda: b"new")}, after=first)
    assert store.edition(IDENTITY) == second
    assert store.read(IDENTITY).parts == {"data": b"new"}


STOPPED_WHILE_WRITING = """
import os, signal
from pricing_app.cli import main

def stop(_):
    os.kill(os.getpid(), signal.SIGTERM)

os.fsync = stop
main()
"""


def test_a_command_that_is_stopped_leaves_the_earlier_output_and_nothing_else(book, pricing, tmp_path):
    assert pricing("fit", "spec.toml", "book.csv", "--out", "m.model")[0] == 0
    Path("prices.csv").write_text("earlier")
    before = set(tmp_path.iterdir())
    command = [sys.executable, "-c", STOPPED_WHILE_WRITING, "score", "m.model", "book.csv", "--out", "prices.csv"]
    ended = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True, text=True)
    assert ended.returncode == 128 + signal.SIGTERM
    assert "Traceback" not in ended.stderr
    assert set(tmp_path.iterdir()) == before
    assert Path("prices.csv").read_text() == "earlier"


@pytest.mark.parametrize("buffering", [1, 2**16])
def test_a_summary_sent_to_a_full_disk_gives_one_line_and_the_model_is_kept(book, pricing, monkeypatch, buffering):
    with Path("/dev/full").open("w", buffering) as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        code, _, said = pricing("fit", "spec.toml", "book.csv", "--out", "m.model")
    assert code == 1
    assert said.splitlines()[-1] == "Error: Cannot write the output or a temporary file: No space left on device."
    assert pc.load_model("m.model").spec.factors.keys() == {"fuel"}


def test_a_model_saved_to_a_full_disk_gives_one_line(book, pricing):
    code, _, said = pricing("fit", "spec.toml", "book.csv", "--out", "/dev/full")
    assert code == 1
    assert said.splitlines()[-1] == "Error: Cannot write '/dev/full': No space left on device."


def test_a_job_on_a_full_disk_names_the_cause():
    job = Job("Saving", lambda _: Path("/dev/full").write_text("prices"))
    job.wait(30)
    assert job.failure == "Cannot write the output or a temporary file: No space left on device."
