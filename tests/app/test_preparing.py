"""The Data page's joins, filters and derived columns: previewed, applied, saved and undone."""

import pandas as pd
import pytest

from pricing_app.projects import import_project
from pricing_core.storage.projects import ProjectStore
from tests.app.pages import Tab

POLICIES = pd.DataFrame(
    {"policy_no": range(40), "year": [2021, 2022] * 20, "born": range(1960, 2000), "fuel": ["Regular", "Diesel"] * 20}
)
CLAIMS = pd.DataFrame({"policy_no": [1, 2, 3, 99], "amount": [100.0, 200, 300, 400], "status": list("OOVO")})


@pytest.fixture
def files(tmp_path):
    POLICIES.to_csv(tmp_path / "policies.csv", index=False)
    CLAIMS.to_csv(tmp_path / "claims.csv", index=False)
    return tmp_path / "claims.csv", tmp_path / "policies.csv"


@pytest.fixture
def tab(files):
    return Tab("data").upload_together(*files).click("Join the claims")


def step(tab, title):
    return tab.set("segmented_control", "Step", title)


def test_a_join_is_proposed_with_its_match_rate_before_it_is_applied(files):
    tab = Tab("data").upload_together(*files)
    assert (tab.figures["Match rate"], tab.figures["Cost joined"], tab.space.setup) == ("75.0%", "600", None)
    assert tab.set("text_input", "Keep the claims where", "status <> 'V'").figures["Cost joined"] == "300"
    assert tab.click("Join the claims").figures["Risk premium"] == "7.5"
    tab.choose("Open a step to its rows", "Claims that the filter leaves out")
    assert tab.app.dataframe[-3].value.iloc[0].tolist() == [3, -300, 3, 300, "V"]


def test_a_corrected_claims_file_takes_the_place_of_the_first_and_can_be_undone(tab):
    tab.upload(CLAIMS.head(1).rename(columns={"amount": "paid"}), "corrected.csv").click("Join the claims")
    assert (tab.figures["Claims"], tab.figures["Severity"]) == ("1", "100")
    assert tab.click("Undo: joined corrected.csv").figures["Severity"] == "200"
    assert "Choose the column that holds the claim count" in tab.click("Put it aside").click("Take it out").errors
    assert tab.click("Undo: took out the claims file").figures["Claims"] == "3"


def test_a_file_that_is_read_again_is_joined_again(tab):
    tab.widget("multiselect", "Read as text").set_value(["born"])
    assert tab.run().figures["Claims"] == "3" and tab.space.ready.rows.frame["born"].dtype == "str"
    assert tab.undo().widget("multiselect", "Read as text").value == []
    assert tab.set("selectbox", "Separator", ";").space.ready.dataset.claims is not None
    assert tab.set("selectbox", "Separator", ",").figures["Claims"] == "3"  # a wrong reading in between loses nothing


def test_an_ambiguous_join_is_explained_and_changes_nothing(tab):
    before = tab.space.ready
    tab.upload(CLAIMS.assign(year=2021), "other.csv").choose("Policy number to match", "year")
    assert "several rows for 'year' '2021' (rows 1, 3" in tab.choose("In the claims file", "year").errors
    assert tab.space.ready is before


def test_a_filter_has_a_preview_and_an_error_that_points_at_the_place(tab):
    tab.set("text_input", "Keep the rows where", "year >= 2022 AND AND born")
    assert tab.errors and "^" in tab.app.code[0].value and tab.figures["Rows"] == "40"
    assert "Did you mean 'year'" in tab.set("text_input", "Keep the rows where", "yeer = 2022").errors
    assert tab.set("text_input", "Keep the rows where", "year = 2022").figures["Rows kept"] == "20 of 40"
    assert (tab.figures["Rows"], tab.click("Apply the filter").figures["Rows"]) == ("40", "20")
    assert "none is left" in tab.set("text_input", "Keep the rows where", "year = 1").click("Apply the filter").errors
    assert tab.figures["Rows"] == "20"


def test_steps_reach_the_models_and_survive_a_saved_project(tab, tmp_path):
    step(tab, "Derived columns").set("text_input", "Its name", "age").set("text_input", "Formula", "year - born")
    assert any(table.value.to_numpy().tolist()[:1] == [[2021, 1960, 61]] for table in tab.app.dataframe)
    step(tab.click("Add the column"), "New names for levels").choose("Column to rename in", "fuel")
    tab.set("multiselect", "Levels", ["Regular"]).set("text_input", "Their new name", "Petrol").click(
        "Rename the levels"
    )
    tab.set("multiselect", "Candidate factors", ["age", "fuel"])
    assert [list(tab.space.draft(kind).factors) for kind in ("glm", "net", "auto")] == [["fuel", "age"]] * 3
    model = tab.go("glm").space.glm()
    assert "Petrol" in model.relativities()["level"].tolist()

    reopened = import_project(ProjectStore(tmp_path / "elsewhere"), tab.project.to_bytes(), "p.project").space
    assert reopened.ready.key == tab.space.ready.key and reopened.staleness("GLM") is None
    assert reopened.ready.portfolio.reconciliation.steps == model.account


def test_a_derived_column_that_is_taken_out_comes_back_with_its_factor(tab):
    step(tab, "Derived columns").set("text_input", "Its name", "age").set("text_input", "Formula", "year - born")
    tab.click("Add the column").set("multiselect", "Candidate factors", ["age"]).go("glm").go("data")
    step(tab, "Derived columns").choose("Column", "age")
    [button for button in tab.app.button if button.label == "Take it out"][-1].click()
    assert tab.run().space.draft("glm").factors == {}
    assert list(tab.click("Undo: took out age").space.draft("glm").factors) == ["age"]


def test_repeated_claims_can_be_dropped_with_one_click(tab):
    tab.upload(pd.concat([CLAIMS, CLAIMS]), "twice.csv").click("Join the claims")
    assert (tab.figures["Claims"], tab.click("Drop the repeated claims").figures["Claims"]) == ("6", "3")


def test_a_split_by_time_is_one_choice_away(tab):
    portfolio = tab.choose("Split", "By time: the latest tests").space.ready.portfolio
    assert set(portfolio.part("test").rows.series("year")) == {2022} and len(portfolio.train) == 20


def test_problems_are_one_list_with_the_most_money_first(tab):
    tab.set("text_input", "Keep the rows where", "policy_no > 3 OR policy_no = 1").click("Apply the filter")
    problems = next(table.value for table in tab.app.table if "Money at stake" in table.value)
    assert problems[["Kind", "Money at stake"]].head(2).to_numpy().tolist() == [["Note", "500"], ["Warning", "400"]]
