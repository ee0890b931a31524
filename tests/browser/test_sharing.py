"""A shared dashboard on 127.0.0.1."""

from contextlib import ExitStack
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from pricing_app.access import Passphrases
from pricing_app.jobs import QUEUE
from pricing_app.projects import passphrase_file
from pricing_core.storage.projects import project_from_bytes
from tests.app.test_worker import until, workers
from tests.browser.driving import QUIET, ROOT, Visitor, dashboard, find_chromium, free_port, visit
from tests.browser.servers import nginx, openid_provider
from tests.browser.test_journeys import PORTFOLIO
from tests.programs import need

NAME = "pricing.test"
OPENID = """allowed = {allowed}
[auth]
redirect_uri = "{address}/oauth2callback"
cookie_secret = "a secret that is long enough to sign cookies with"
client_id = "pricing"
client_secret = "a secret"
server_metadata_url = "{provider}/.well-known/openid-configuration"
"""


def button(visitor, label):
    return visitor.page.get_by_role("button").get_by_text(label, exact=True).locator("visible=true").first


def is_refused_a_download(visitor, then_sees):
    downloads = []
    visitor.page.on("download", lambda download: downloads.append(download))
    button(visitor, "Download").click()
    visitor.sees(then_sees)
    return not downloads


def open_page(visitor, title):
    """Without waiting for it, so that the next visitor can act meanwhile."""
    visitor.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()


def give_passphrase(visitor, number):
    visitor.page.get_by_label("Name").fill(f"user {number}")
    box = visitor.page.get_by_role("textbox", name="Passphrase")
    box.fill(f"the passphrase of {number}")
    box.press("Enter")


def shows(visitor, text):
    expect(visitor.main.get_by_text(text).locator("visible=true").first).to_be_visible()


def test_five_browsers_work_at_once_each_on_their_own(browser, projects, motor, tmp_path):
    for number in range(5):
        Passphrases(passphrase_file()).set(f"user {number}", f"the passphrase of {number}")
        motor[["exposure", "claims", "fuel"]].head(2000 + number).to_csv(tmp_path / f"book {number}.csv", index=False)
    with dashboard(projects, "--host", "127.0.0.1") as address:
        visitors = [visit(browser, f"{address}/data") for _ in range(5)]
        first, *others = visitors
        for number, visitor in enumerate(visitors):
            assert not visitor.page.get_by_test_id("stFileUploader").count()
            give_passphrase(visitor, number)
        for number, visitor in enumerate(visitors):
            uploader = visitor.page.get_by_test_id("stFileUploader").filter(has_text=PORTFOLIO)
            uploader.locator("input").set_input_files(tmp_path / f"book {number}.csv")
        for number, visitor in enumerate(visitors):
            visitor.sees(f"2,00{number}")
            assert "by its path" not in visitor.main.inner_text()
            open_page(visitor, "Multi-task net" if visitor is first else "Automatic tariff")

        button(first, "Train the net").click()
        until(lambda: workers(psutil.Process()))[0].suspend()  # so that it holds the queue for as long as needed
        for visitor in others:
            visitor.sees("Press Build the tariff")
        for ahead, visitor in enumerate(others, start=1):
            button(visitor, "Build the tariff").click()
            if QUEUE.at_once == 1:
                shows(visitor, f"Waiting, with {ahead} job")
        first.click("Cancel")
        for visitor in others:
            visitor.sees("Kept")
            open_page(visitor, "Projects")

        first.click("Sign out")
        give_passphrase(first, 0)
        open_page(first, "Projects")
        for number, visitor in enumerate(visitors):
            visitor.sees("In use")
            assert [other for other in range(5) if f"book {other}" in visitor.main.inner_text()] == [number]

        Passphrases(passphrase_file()).remove("user 4")
        assert is_refused_a_download(visitors[4], then_sees="Passphrase")
        assert visitors[3].download("Download")


@pytest.fixture
def page_of_name():
    """A page whose browser finds the dashboard's name on this machine, and takes its own certificate."""
    with sync_playwright() as playwright:
        options = [*QUIET, f"--host-resolver-rules=MAP {NAME} 127.0.0.1"]
        browser = playwright.chromium.launch(executable_path=need(find_chromium(), "Chromium"), args=options)
        yield browser.new_page(ignore_https_errors=True)
        browser.close()


@pytest.mark.browser
def test_openid_sign_in_and_work_over_https_behind_nginx(page_of_name, projects, motor, tmp_path, monkeypatch):
    # Settings for the user's other Streamlit apps, each of which would break this one.
    (tmp_path / ".streamlit").mkdir()
    (tmp_path / ".streamlit" / "config.toml").write_text('[server]\nbaseUrlPath = "other"\nsslCertFile = "lost.pem"')
    monkeypatch.setenv("STREAMLIT_SERVER_MAX_MESSAGE_SIZE", "0")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    book = tmp_path / "book.csv"
    motor[["exposure", "claims", "fuel"]].head(1500).to_csv(book, index=False, float_format="%.6f" + " " * 800)
    assert book.stat().st_size > 2**20  # which nginx refuses by default
    port = free_port()
    address = f"https://{NAME}:{port}"
    settings = tmp_path / "sign-in.txt"

    def allow(*allowed):
        text = OPENID.format(allowed=list(allowed), address=address, provider=provider.url)
        settings.write_text(text, encoding="utf-8-sig")

    def sign_in_as(**claims):
        provider.claims = {"sub": "account"} | claims
        button(visitor, "Sign in").click()

    with ExitStack() as running:
        provider = running.enter_context(openid_provider())
        allow("@example.com")
        options = ["--host", "127.0.0.1", "--name", NAME, "--oidc", settings]
        behind = running.enter_context(dashboard(projects, *options, folder=tmp_path))
        running.enter_context(nginx(tmp_path / "nginx", NAME, port, urlsplit(behind).port))
        sockets = []
        page_of_name.on("websocket", lambda socket: sockets.append(socket.url))
        visitor = Visitor(page_of_name, f"{address}/projects")
        assert "New project" not in visitor.main.inner_text()

        sign_in_as(email="a@example.com", xms_edov=False)
        visitor.sees("xms_edov")
        assert "Try the sample" not in visitor.main.inner_text()
        button(visitor, "Sign out").click()

        sign_in_as(email="a@example.com", xms_edov=True)
        visitor.sees("Try the sample")
        visitor.go("Data")
        visitor.upload(PORTFOLIO, book)
        assert visitor.figure("Rows") == "1,500"
        visitor.go("Projects")
        assert project_from_bytes(visitor.download("Download"), "the download").name == "book"
        assert {url.split("?")[0] for url in sockets} == {f"wss://{NAME}:{port}/_stcore/stream"}

        allow("b@example.com")
        assert is_refused_a_download(visitor, then_sees="is not among those")
