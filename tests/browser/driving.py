"""A real dashboard on 127.0.0.1, and a person's few ways of using it in Chromium."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).parents[2]
PATIENCE = 90_000
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]
# Without a graphics card, imitating one and drawing spinners take nearly half of the browser's time.
NO_ANIMATION = """document.addEventListener("DOMContentLoaded", () => {
    const style = document.createElement("style");
    style.textContent = `*, ::before, ::after {
        animation-duration: 0s !important; animation-iteration-count: 1 !important;
        transition-duration: 0s !important; caret-color: transparent !important}`;
    document.head.append(style);
})"""

expect.set_options(timeout=PATIENCE)


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def dashboard(projects, *options, port=None, command=(sys.executable, "-m", "pricing_app"), folder=ROOT):
    port = port or free_port()
    environment = os.environ | {"PRICING_PROJECTS": str(projects)}
    with subprocess.Popen(
        [*command, "--port", str(port), "--no-browser", *options], cwd=folder, env=environment
    ) as server:
        try:
            while server.poll() is None:
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=QUIET)
        yield browser
        browser.close()


def visit(browser, address, *, dark=False, height=900):
    """Each visitor has cookies and storage of their own."""
    return Visitor(
        browser.new_page(viewport={"width": 1366, "height": height}, color_scheme="dark" if dark else "light"), address
    )


@contextmanager
def visiting(address, **looks):
    with chromium() as browser:
        yield visit(browser, address, **looks)


class Visitor:
    def __init__(self, page, address):
        self.page, self.address, self.requests = page, address, []
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: self.requests.append(request.url))
        page.add_init_script(NO_ANIMATION)
        page.goto(address)
        expect(page.get_by_role("heading", level=1)).to_be_visible()
        self.settle()

    @property
    def main(self):
        return self.page.get_by_test_id("stMain")

    def settle(self):
        """Wait until the page has been still for a moment, and check that it shows no traceback."""
        app, still = self.page.get_by_test_id("stApp"), 0
        deadline = time.monotonic() + PATIENCE / 1000
        while still < 4:
            assert time.monotonic() < deadline, "the page never came to rest"
            self.page.wait_for_timeout(100)
            still = still + 1 if app.get_attribute("data-test-script-state") == "notRunning" else 0
        assert not self.page.get_by_test_id("stException").all_inner_texts()

    def go(self, title):
        self.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
        expect(self.main.get_by_role("heading", level=1)).to_contain_text(title if title != "Home" else "Pricing")
        self.settle()

    def click(self, label):
        self.page.get_by_role("button").get_by_text(label, exact=True).locator("visible=true").first.click()
        self.settle()

    def double_click(self, label):
        """Two clicks in one place, far enough apart for the page to have begun to answer the first."""
        button = self.page.get_by_role("button").get_by_text(label, exact=True).locator("visible=true").first
        button.hover()
        for count in (1, 2):
            self.page.mouse.down(click_count=count)
            self.page.mouse.up(click_count=count)
            self.page.wait_for_timeout(250)
        self.settle()

    def value(self, label):
        return self._box(label).input_value()

    def pick(self, text):
        """A tab, a switch, a toggle or an expander."""
        self.main.get_by_text(text, exact=True).locator("visible=true").first.click()
        self.settle()

    def _box(self, label):
        label = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True).locator("visible=true")
        return label.first.locator("xpath=ancestor::*[@data-testid='stElementContainer'][1]").locator("input").first

    def choose(self, label, option):
        box = self._box(label)
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        self.page.keyboard.press("Escape")
        self.settle()

    def type(self, label, value):
        box = self._box(label)
        box.fill(str(value))
        box.press("Enter")
        self.settle()

    def slide(self, label, steps):
        slider = self._box(label)
        for _ in range(abs(steps)):
            slider.press("ArrowRight" if steps > 0 else "ArrowLeft")
        self.settle()

    def upload(self, label, path):
        self._box(label).set_input_files(path)
        self.page.wait_for_timeout(700)
        self.settle()

    def download(self, label):
        with self.page.expect_download() as started:
            self.page.get_by_role("button").get_by_text(label, exact=True).locator("visible=true").first.click()
        return Path(started.value.path()).read_bytes()

    def figure(self, label):
        figure = self.main.get_by_test_id("stMetric").filter(has=self.page.get_by_text(label, exact=True))
        return figure.first.get_by_test_id("stMetricValue").inner_text().strip()

    def sees(self, text):
        expect(self.main.get_by_text(text).locator("visible=true").first).to_be_visible()
        self.settle()

    def charts(self):
        charts = self.main.locator(".js-plotly-plot").locator("visible=true")
        expect(charts.first).to_be_visible()
        return charts.count()
