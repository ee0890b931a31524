import gc
import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from streamlit.components.v2.component_manager import BidiComponentManager

import pricing_core as pc
from pricing_app.cli import main
from tests.browser.driving import chromium, dashboard, find_chromium, visit
from tests.programs import need

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if "browser" in getattr(item, "fixturenames", ()):
        item.add_marker("browser")


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time that they were made, and parallel workers must agree on each test's name."""
    return argname if isinstance(val, bytes) else None


class Reference:
    """The public data sets, and the specs in the folder beside them."""

    def __init__(self, folder):
        self.folder, self._tables = folder, {}

    def path(self, name):
        path = self.folder / "portfolios" / name
        assert path.exists(), f"{path} is missing"
        return path

    def table(self, name):
        if name not in self._tables:
            self._tables[name] = pc.read_table(self.path(name))
        return self._tables[name].copy()

    def spec_path(self, name):
        return self.folder.parent / "specs" / f"{name}.toml"

    def spec(self, name):
        return pc.load_spec(self.spec_path(name))


@pytest.fixture(scope="session")
def reference():
    if not (folder := os.environ.get("PRICING_REFERENCE_DATA")):
        pytest.skip("set PRICING_REFERENCE_DATA to the folder of public data sets")
    return Reference(Path(folder).resolve())


@pytest.fixture(scope="session")
def _motor():
    return pc.simulate_motor(12_000, seed=3)


@pytest.fixture
def motor(_motor):
    return _motor.copy()


@pytest.fixture(autouse=True)
def projects(tmp_path, monkeypatch):
    """No test may touch the projects of whoever runs it."""
    monkeypatch.setenv("PRICING_PROJECTS", str(tmp_path / "projects"))
    return tmp_path / "projects"


@pytest.fixture(autouse=True)
def no_component_search(monkeypatch):
    """Each AppTest would spend a second looking through every installed package for components. We use none."""
    monkeypatch.setattr(BidiComponentManager, "discover_and_register_components", lambda *_, **__: None)


@pytest.fixture(autouse=True, scope="module")
def quick_collections():
    """Each full garbage collection, and Keras asks for many, would walk every object of every library loaded so far."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def office():
    return need(shutil.which("soffice"), "LibreOffice")


@pytest.fixture
def browser():
    need(find_chromium(), "Chromium")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visitor(browser, projects):
    """Chromium on a dashboard of its own. The pages must ask no other host for anything."""
    with dashboard(projects) as address:
        yield (visitor := visit(browser, address))
    assert [url for url in visitor.requests if not url.startswith((address, "blob:", "data:"))] == []


@pytest.fixture
def pricing(capsys, monkeypatch):
    """Runs the command, and gives its exit code, standard output and standard error."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pricing", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        code = ended.value.code
        return (1, out, err + code) if isinstance(code, str) else (code or 0, out, err)

    return run
