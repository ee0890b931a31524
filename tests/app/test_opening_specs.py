"""Opening a spec on a model's page, and going back to a kept copy's settings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from tests.app.pages import Tab
from tests.making import quietly

DATA = {"exposure": "exposure", "claims": "ClaimCount", "amount": "paid"}
CATEGORY = {"kind": "category"}


@pytest.fixture
def tables():
    rng, count = np.random.default_rng(2), 1200
    policies = pd.DataFrame(
        {
            "policy": range(count),
            "exposure": 1.0,
            "Post Code": rng.choice(["p1", "p2", "p3", "p4"], count),
            "Fuel": rng.choice(["diesel", "petrol"], count),
            "grade": rng.choice(["1.50", "2.50", "unrated"], count),
        }
    )
    claims = pd.DataFrame({"policy": rng.integers(0, count, 500), "paid": rng.gamma(3, 300, 500).round()})
    zones = pd.DataFrame({"Post Code": ["p1", "p2", "p3", "p4"], "zone": ["n", "n", "s", "s"]})
    return policies, claims, zones


@pytest.fixture
def tab(tables, tmp_path):
    paths = [tmp_path / f"{name}.csv" for name in ("policies", "claims", "zones")]
    for table, path in zip(tables, paths, strict=True):
        table.to_csv(path, index=False)
    tab = Tab("data").upload_together(paths[0], paths[2], paths[1])
    return tab.click("Add the look-up table").click("Join the claims").go("glm")


def open_spec(tab, values):
    raw = values if isinstance(values, bytes) else pc.Spec.build(values).to_toml().encode()
    return tab.upload(raw, "my_*spec*.toml", "A spec in TOML, for the data now loaded")


def test_the_whole_spec_is_taken_as_the_data_spells_it_and_can_be_undone(tab, tables):
    policies, claims, zones = tables
    before = tab.figures
    values = {
        "prepare": {
            "keep": "fuel = 'diesel'",
            "lookups": [{"name": "regions", "on": ["post_code"]}],
            "claims": {"on": ["policy"], "amount": "paid", "keep": "paid > 300"},
        },
        "data": {"exposure": "EXPOSURE", "claims": "claimcount", "amount": "Paid"},
        "factors": {"ZONE": CATEGORY},
        "severity": {"factors": {"post_code": CATEGORY}},
    }
    assert not open_spec(tab, values).errors
    spec = tab.space.spec("glm")
    assert (spec.data.claims, list(spec.factors), list(spec.severity.factors)) == (
        "ClaimCount",
        ["zone"],
        ["Post Code"],
    )
    expected = quietly(pc.fit, pc.Spec.build(values), policies, claims=claims, lookups={"regions": zones})
    assert_allclose(tab.space.glm().predict(policies), expected.predict(policies))

    open_spec(tab, values)
    assert tab.go("data").figures["Rows"] == f"{(policies['Fuel'] == 'diesel').sum():,}"
    (undo,) = [button.label for button in tab.app.button if button.label.startswith("Undo: opened")]
    assert tab.click(undo).go("glm").figures == before


def test_the_projects_join_and_look_up_stay_only_where_the_spec_needs_them(tab):
    before = tab.space.ready.dataset.prepare
    assert open_spec(tab, {"data": DATA, "factors": {"zone": CATEGORY}}).figures["Parameters"] == "2"
    assert tab.space.ready.dataset.prepare == before and tab.space.ready.portfolio.claims.sum() == 500
    open_spec(tab, {"data": DATA, "factors": {"fuel": CATEGORY}})
    assert tab.space.ready.dataset.prepare == before.with_(lookups=())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"prepare": {"keep": "fuel = 'diesel'"}, "severity": {"factors": {"fule": CATEGORY}}}, "no column 'fule'"),
        ({"split": {"test": 0.5}, "factors": {"paid": CATEGORY}}, "has a role"),
        ({"prepare": {"lookups": [{"name": "cars", "on": ["Fuel"]}]}}, "look-up table 'cars'"),
        ({"factors": {"fuel": CATEGORY, "Fuel": CATEGORY}}, "twice"),
        ({"model": {"kind": "boosting"}}, "Boosting page"),
    ],
)
def test_a_spec_that_fails_changes_nothing_and_the_next_one_opens(tab, values, message):
    space = tab.space
    before = (tab.figures, space.setup, dict(space.drafts), tab.project.history)
    assert message in open_spec(tab, {"data": DATA} | values).errors
    assert message in tab.run().errors
    assert (tab.figures, space.setup, space.drafts, tab.project.history) == before
    assert open_spec(tab, {"data": DATA}).figures["Parameters"] == "1" and not tab.errors


def test_a_spec_that_joins_claims_asks_for_the_file(tables):
    tab = Tab("data").upload(tables[0].assign(claims=[0, 1] * 600)).go("glm")
    assert "Add the claims file" in open_spec(tab, {"prepare": {"claims": {"on": ["policy"]}}, "data": DATA}).errors


def test_levels_that_a_spec_names_as_numbers_are_shown_as_the_data_writes_them(tab):
    open_spec(tab, {"data": DATA, "factors": {"grade": CATEGORY | {"base": 2.5, "merge": [[1.5, "unrated"]]}}})
    box = tab.widget("selectbox", "Base level")
    assert (box.options[box.value], tab.widget("multiselect", "Group 1").value) == ("2.50", ["1.50", "unrated"])
    assert tab.figures["Parameters"] == "2"


def test_a_kept_copys_settings_leave_the_preparation_alone(tab):
    tab.set("multiselect", "Factors", ["zone"]).click("Keep")
    open_spec(tab, {"prepare": {"keep": "zone = 'n'"}, "data": DATA, "factors": {"fuel": CATEGORY}})
    setup = tab.space.setup
    tab.click("Use the settings of GLM 2")
    assert tab.space.setup is setup and list(tab.space.spec("glm").factors) == ["zone"]


def test_a_cann_keeps_the_kind_of_model_that_it_starts_from(tab):
    glm = {"factors": {"fuel": CATEGORY}, "model": {"kind": "auto"}}
    values = {"data": DATA, "factors": {"zone": CATEGORY}, "model": {"kind": "net", "cann": True}, "glm": glm}
    base = open_spec(tab.go("net"), values).space.spec("net").base_glm()
    assert not tab.errors and (base.model.kind, list(base.factors)) == ("auto", ["Fuel"])
