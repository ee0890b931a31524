import io
import threading

import pytest

import pricing_core as pc
from pricing_app import server
from pricing_app.access import LOCK_SECONDS, SIGN_IN, Attempts, Passphrases
from pricing_app.jobs import Job
from pricing_app.projects import passphrase_file
from pricing_app.screens import sign_in
from pricing_app.screens.navigation import STEPS
from tests.app.pages import Tab

SECRET = "a long enough passphrase"


@pytest.fixture
def shared(monkeypatch):
    monkeypatch.setenv(SIGN_IN, "passphrase")
    monkeypatch.setattr(sign_in, "_attempts", Attempts())
    passphrases = Passphrases(passphrase_file())
    for name in ("first", "second"):
        passphrases.set(name, SECRET + name)
    return passphrases


def enter(tab, name, passphrase=None):
    tab.widget("text_input", "Name").set_value(name)
    tab.widget("text_input", "Passphrase").set_value(passphrase or SECRET + name)
    return tab.click("Sign in")


def test_host_refuses_to_start_without_sign_in(pricing, tmp_path, monkeypatch):
    assert "needs sign-in" in pricing("--host", "127.0.0.1")[2]
    (tmp_path / "oidc.toml").write_text('[auth]\nclient_id = "x"')
    assert "lacks redirect_uri" in pricing("--host", "127.0.0.1", "--oidc", tmp_path / "oidc.toml")[2]
    for typed, code in (("short", 1), (SECRET, 0)):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{typed}\n"))
        assert pricing("passphrase", "First")[0] == code
    assert SECRET not in passphrase_file().read_text() and Passphrases(passphrase_file()).check("first ", SECRET)
    options = server.streamlit_options(8501, server.Sharing("127.0.0.1", ("pricing.test",)))
    assert {"--server.allowedHosts=pricing.test", "--client.showErrorDetails=none"} < set(options)


def test_every_page_needs_the_passphrase(shared):
    tab = Tab()
    for page in STEPS:
        assert [button.label for button in tab.go(page).app.button] == ["Sign in"], page
    assert "wrong" in enter(tab, "first", SECRET + "second").errors
    assert "project" not in tab.app.session_state


def test_another_address_without_sign_in_shows_nothing(monkeypatch):
    monkeypatch.setattr(sign_in, "is_shared", lambda: True)
    tab = Tab("data")
    assert "no sign-in" in tab.errors and not tab.app.file_uploader


def test_attempts_are_limited_across_browsers_and_the_limit_lapses(shared):
    for _ in range(5):
        assert "wrong" in enter(Tab(), "first", "guess").errors
    assert "Too many" in enter(Tab(), "first").errors
    assert not enter(Tab(), "second").errors
    now = sign_in._attempts.clock()
    sign_in._attempts.clock = lambda: now + LOCK_SECONDS
    assert not enter(Tab(), "first").errors


def test_one_address_cannot_try_many_names():
    attempts = Attempts()
    with pytest.raises(pc.PricingError, match="Too many"):
        for number in range(31):
            attempts.begin(f"name {number}", "127.0.0.1")


def test_visitors_do_not_see_each_others_work(shared, motor):
    first = enter(Tab(), "first").go("data").upload(motor, "private.csv")
    identity = first.project.identity
    second = enter(Tab(project=identity), "second")
    assert "no such project" in second.text and second.space.setup is None
    assert "private" not in second.go("projects").text
    assert enter(Tab(), "first").project.identity == identity

    first.click("Sign out")
    assert enter(first, "second").space.setup is None
    shared.remove("second")
    assert [button.label for button in second.run().app.button] == ["Sign in"]


def test_jobs_wait_their_turn_and_can_leave_the_queue(monkeypatch):
    monkeypatch.setattr("pricing_app.jobs.QUEUE.at_once", 1)
    done, go, jobs = [], threading.Event(), []
    for number in range(4):
        jobs.append(job := Job("job", lambda _, number=number: done.append(go.wait() and number)))
        while not job.progress.message:
            job.wait(0.01)
    assert jobs[3].progress.message == "Waiting, with 3 jobs ahead"
    jobs[1].progress.cancel()
    jobs[1].wait(30)
    go.set()
    jobs[3].wait(30)
    assert done == [0, 2, 3]
