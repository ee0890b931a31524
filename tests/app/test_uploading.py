"""Uploads over an open project, uploads that wait, and what the pages say meanwhile."""

import pandas as pd
import pytest

import pricing_core as pc
from pricing_app import projects as opened
from pricing_core.storage.projects import ProjectStore
from tests.app.pages import Tab

BOOK = pd.DataFrame(
    {"exposure": 1.0, "claims": [0, 1, 2, 0, 1] * 8, "amount": [0, 100, 300, 0, 50] * 8, "zone": list("ab") * 20}
).assign(age=[20, 30, 40, 50] * 10)
#: Twenty policies for two years. The last row repeats a policy's year, with another fuel.
POLICIES = pd.DataFrame(
    {
        "IDpol": [*range(20), *range(20), 19],
        "Year": [2011] * 20 + [2012] * 21,
        "fuel": ["Petrol", "Diesel"] * 20 + ["Petrol"],
        "PremFire": range(10, 51),
        "PremGlass": range(60, 19, -1),
        "PremTot": 70,
    }
)
CLAIMS = pd.DataFrame(
    {
        "IDpol": [1, 1, 2, 3, 4, 99],
        "OccurDate": ["2011-03-01", "2012-03-01", "2012-05-06", "2011-01-02", "2011-07-02", "2011-01-01"],
        "Payment": [100.0, 200, 300, 400, 1000, 5000],
        "Guarantee": ["Fire", "Glass"] * 3,
    }
)


def reopened(page):
    opened._open.clear()
    return Tab(page)


def test_a_file_like_the_projects_own_changes_nothing_until_the_user_says_which_project_it_is_for(projects):
    tab = Tab("data").upload(BOOK, "book.csv").type("Large-loss cap", 200.0)
    assert "new data for this project, or a new project" in tab.upload(BOOK.head(20), "part.csv").text
    assert tab.figures["Rows"] == "40"
    tab = reopened("explore")
    assert "part.csv is not in use until" in tab.text
    assert tab.go("data").click("New data for this project").figures["Rows"] == "20"
    assert tab.space.ready.data.amount_cap == 200
    assert tab.undo().figures["Rows"] == "40" and "or a new project" not in tab.text

    assert "It lacks 'age'" in tab.upload(BOOK.head(10).drop(columns="age"), "less.csv").text
    assert tab.click("A new project").figures["Rows"] == "10"
    store = ProjectStore(projects)
    rows = {own.name: len(opened.open_project(store, own.identity).space.ready.portfolio) for own in store.listings()}
    assert rows == {"book": 40, "less": 10}


def test_the_sample_never_takes_the_place_of_a_file_with_its_columns():
    tab = Tab("data").upload(pc.simulate_motor(200, seed=2), "mine.csv")
    mine = tab.space
    assert tab.click("Load the sample").space is not mine and len(mine.ready.portfolio) == 200


def test_a_role_chosen_just_after_a_new_project_has_begun_is_kept():
    unnamed = pd.DataFrame({"first": BOOK["claims"], "second": BOOK["amount"], "area": BOOK["zone"]})
    tab = Tab("data").upload(BOOK).upload(unnamed, "unnamed.csv").choose("Claim count", "first")
    assert tab.choose("Claim amount", "second").figures["Risk premium"] == "90"
    assert tab.undo().undo().space.pending.name == "unnamed.csv"


def test_a_false_start_gives_no_name_and_a_renamed_exposure_is_not_lost():
    tab = Tab("data").upload(BOOK[["zone", "age"]], "wrong.csv").upload(BOOK, "book.csv")
    assert tab.project.name == "book"
    tab.upload(BOOK.drop(columns="exposure").assign(policy_years=0.5), "later.csv")
    assert "gives a role to 'exposure'" in tab.text
    assert tab.click("New data for this project").figures["Exposure"] == "20"


def test_roles_chosen_while_a_file_waits_for_its_claims_outlast_a_restart():
    tab = Tab("data").upload(POLICIES.assign(share=0.5)).choose("Exposure", "share")
    tab.type("Test (%)", 35.0)
    tab = reopened("data").upload(CLAIMS, "claims.csv", "Claims file, with a row for each claim")
    assert (tab.click("Join the claims").figures["Exposure"], tab.space.ready.split.test) == ("20.5", 0.35)


def test_timestamps_are_read_in_the_chosen_time_zone():
    midnight_in_paris = pd.Timestamp("2020-12-31 23:00", tz="UTC")
    tab = Tab("data").upload(BOOK.assign(start=midnight_in_paris).to_parquet(), "book.parquet")
    start = tab.set("selectbox", "Time zone", "Europe/Paris").space.ready.rows.frame["start"][0]
    assert (str(start)[:10], tab.undo_words()) == ("2021-01-01", "changed how book.parquet is read")


def test_a_split_by_a_date_says_what_holds_until_there_is_a_date():
    tab = Tab("data").upload(BOOK.assign(start=pd.date_range("2020-01-01", periods=40))).choose("Split", "By a date")
    assert "Choose a date for this split. Until then, the rows are still split at random" in (
        tab.choose("Split column", "start").text
    )


def test_policy_years_wait_through_a_restart_and_are_joined_as_in_python():
    tab = Tab("data").upload(BOOK, "book.csv").upload(POLICIES, "policies.csv").upload(CLAIMS, "claims.csv")
    tab = reopened("glm")
    assert "policies.csv still waits for its claims or its roles. This page uses book.csv" in tab.text
    assert "different rows with the same 'IDpol' and the same 'Year'" in tab.go("data").text
    severity = tab.choose("Cause, for perils", "Guarantee").click("Join the claims").figures["Severity"]
    assert (tab.project.name, severity, tab.space.shortlist()) == ("policies", "400", ["fuel"])
    assert "Match rate" in tab.undo().figures and tab.space.setup is None
    assert tab.redo().go("explore").view("Claim sizes").figures["Severity"] == severity

    model = tab.space.glm()
    with pytest.warns(pc.PricingWarning):
        in_python = pc.fit(model.spec, POLICIES, claims=CLAIMS)
    assert [notice.code for notice in model.notices] == [notice.code for notice in in_python.notices]
    assert 5000 in [notice.amount for notice in model.notices]

    tab.go("data").type("Fire: cap", 500.0).upload(POLICIES.head(40), "corrected.csv")
    assert tab.click("New data for this project").click("Join the claims").figures["Severity"] == "300"
