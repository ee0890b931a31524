import os
from pathlib import Path

import pytest
from hypothesis import settings

import pricing_core as pc

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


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
