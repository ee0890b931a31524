"""Files of every released format version must open and give the prices that they gave. Never remake them.

Each folder is one version. ``risks.csv`` holds some risks, then a column of prices for each file.
"""

from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from pricing_app.projects import import_project
from pricing_app.screens.navigation import STEPS
from pricing_core.model import MODEL_FORMAT
from pricing_core.rating.plan import PLAN_FORMAT
from pricing_core.storage.projects import PROJECT_FORMAT, ProjectStore
from tests.app.pages import Tab
from tests.making import quietly

HERE = Path(__file__).parent


def files(*suffixes):
    found = sorted(path for suffix in suffixes for path in HERE.glob(f"v*/*.{suffix}"))
    return pytest.mark.parametrize("path", found, ids=lambda path: f"{path.parent.name}/{path.name}")


def test_each_version_has_a_file():
    for suffix, newest in (("model", MODEL_FORMAT), ("plan", PLAN_FORMAT), ("project", PROJECT_FORMAT)):
        assert all(list(HERE.glob(f"v{version}/*.{suffix}")) for version in range(1, newest + 1)), suffix


@files("model", "plan")
def test_a_stored_model_or_plan_gives_its_prices(path):
    risks = pd.read_csv(path.parent / "risks.csv")
    price = pc.load_plan(path).price if path.suffix == ".plan" else pc.load_model(path).predict
    assert_allclose(quietly(price, risks).iloc[:, -1], risks[path.name], rtol=1e-10)


@files("project")
def test_a_stored_project_opens_whole(path, projects):
    project = import_project(ProjectStore(projects), path.read_bytes(), path.name)
    risks, space = pd.read_csv(path.parent / "risks.csv"), project.space
    assert_allclose(quietly(space.plans["Plan 1"].price, risks).iloc[:, -1], risks[path.name], rtol=1e-10)
    assert len(space.ready.portfolio) == 1500 and {"GLM", "Kept GLM"} <= set(space.models)
    tab = Tab(project=project.identity)
    for page in STEPS:
        assert not tab.go(page).errors and "out of date" not in tab.text, page
        assert STEPS[page].section != "Other tools" or tab.figures, page


def test_a_stored_band_over_a_number_still_leaves_that_number_below():
    """The file was imported from bands of "up to 0", "over 0" and "over 40", at 100, 200 and 300."""
    plan = pc.load_plan(HERE / "over_bands_v1.plan")
    assert_allclose(plan.price(pd.DataFrame({"code": [0, 0.001, 40, 40.001]}))["risk_premium"], [100, 200, 200, 300])
