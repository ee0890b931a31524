"""Every page and every tab of it, without a browser."""

import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_app.screens.navigation import STEPS
from tests.app.books import loaded
from tests.app.pages import Tab
from tests.making import HOSTILE

PORTFOLIO_PAGES = [name for name, step in STEPS.items() if step.section in ("Model", "Judge", "Price")] + ["explore"]


@pytest.fixture
def tab(motor):
    return loaded(motor[["exposure", "claims", "amount", "driver_age", "fuel", "vehicle_type"]], "home")


def test_without_data_each_page_says_what_it_needs():
    tab = Tab()
    for page in PORTFOLIO_PAGES:
        assert "needs a portfolio" in tab.go(page).text, page
    assert tab.project.edition is None


@pytest.mark.parametrize("button", ["Try the sample", "Try the life sample"])
def test_one_click_reaches_a_fitted_model_and_every_view_works(button):
    tab = Tab().click(button)
    assert "Test deviance" in tab.figures
    for page in PORTFOLIO_PAGES:
        assert tab.go(page).each_view() == [], page


def test_every_view_works_by_peril_and_with_hostile_names(motor, in_process):
    name = "<b>x</b> ![a](b) *"
    rows = motor.filter(regex="^(claims_|amount_|exposure|driver_age|current)").assign(**{name: HOSTILE * 2000})
    tab = Tab("data").upload(rows.head(6000), "*perils*.csv")
    tab.go("auto").widget("number_input", "Folds").set_value(2)
    tab.click("Build the tariff").wait().go("boosting").widget("number_input", "Most trees").set_value(10)
    tab.click("Grow the trees").wait()
    assert [fitted.model.perils for fitted in tab.space.models.values()] == [("damage", "liability", "theft")] * 2
    for page in PORTFOLIO_PAGES:
        assert tab.go(page).each_view() == [], page
        if any(box.label == "Peril" for box in tab.app.selectbox):
            assert tab.choose("Peril", "liability").each_view() == [], page
        assert not [element.value for element in (*tab.app.markdown, *tab.app.caption) if name in element.value]


def test_a_bad_file_is_explained_and_earlier_work_stays(tab):
    before = tab.go("glm").figures
    for content, message in ((b"", "empty"), (b"\x89PNG\r\n", "picture"), (b"a,b\n1,2\n3,4\n", "claim count")):
        assert message in tab.go("data").upload(content, "bad.csv").errors
        assert tab.go("glm").figures == before


def test_bad_settings_are_explained_and_the_model_stays(tab):
    before = tab.go("glm").choose("Treatment", "Typed bands").figures
    errors = tab.set("text_input", "Bands start at", "40, 30").errors
    assert errors == "'Bands start at' must rise from first to last, but they are 40, 30."
    assert tab.figures == before
    assert tab.set("text_input", "Bands start at", "30, 40").space.spec("glm").factors["driver_age"].edges == (30, 40)


def test_sliders_move_the_glm_and_the_check_agrees(tab):
    assert "agree to 0.00001" in tab.go("glm").click("Check against statsmodels").text
    assert tab.set("select_slider", "Alpha", "10").figures["Parameters"] == "1"
    assert tab.go("paths").figures["Alpha"] == "10"


def test_results_are_marked_out_of_date(tab):
    tab.go("auto").widget("number_input", "Folds").set_value(2)
    assert "out of date" not in tab.click("Build the tariff").wait().text
    assert "settings have changed" in tab.set("number_input", "Most interactions", 0).text
    tab.go("data").type("Large-loss cap", 9000.0)
    assert "Out of date" in tab.go("lift").text
    assert "data, its roles or its split have changed" in tab.go("auto").text


def test_search_and_apply(tab):
    best = tab.go("search").click("Search").wait().figures["Best alpha"]
    assert tab.click("Apply the best").widget("select_slider", "Alpha for frequency").value == best


def test_two_files_become_a_portfolio_with_a_cap_on_each_claim():
    policies = pd.DataFrame({"IDpol": range(40), "Exposure": 1.0, "zone": list("ab") * 20})
    claims = pd.DataFrame({"IDpol": [1, 1, 2, 99], "ClaimAmount": [800.0, 700, 1500, 5]})
    tab = Tab("data").upload(policies).upload(claims, "claims.csv", "Claims file, with a row for each claim")
    assert "not in the policy file" in tab.click("Join the claims").cells
    assert tab.type("Large-loss cap", 1000.0).figures["Cap removes 16.7%"] == "500"


def test_dates_give_exposure_and_the_split():
    starts = pd.date_range("2020-01-15", periods=30, freq="30D")
    rows = pd.DataFrame({"Start": starts, "End": starts + pd.Timedelta(days=72), "claims": [0, 1] * 15})
    tab = Tab("data").upload(rows).choose("Split", "By a date").choose("Split column", "Start")
    assert tab.figures["Exposure"] == "6"
    assert len(tab.set("date_input", "Test from", starts[20].date()).space.ready.portfolio.train) == 20


def test_uploaded_base_rates_reach_the_quote():
    lives = pc.simulate_life(40_000).drop(columns="base_rate")
    table = pd.DataFrame({"age": ["under 40", "40 to 49", "50+"], "rate": [0.001, 0.0015, 0.002]})
    tab = Tab("data").upload(lives).set("segmented_control", "The file holds", "rates")
    tab.upload(table, "rates.csv", "Table of base rates").go("glm").set("select_slider", "Alpha", "10").go("quote")
    young, old = (float(tab.type("Age", age).figures["Frequency"][:-1]) for age in (30.0, 55.0))
    assert old / young == approx(2, rel=0.01)
    assert tab.space.plans["Plan 1"].columns == ["age"]


def test_a_plan_is_changed_logged_undone_and_never_silently_stale(tab):
    tab.go("plan").choose("Table", "fuel").widget("multiselect", "Levels").set_value(["Diesel"])
    tab.fill("New relativity", 2.0)
    assert "Give a reason" in tab.click("Apply").errors
    tab.widget("text_input", "Reason").set_value("Emissions")
    assert tab.click("Apply").figures["Against the model"].startswith("+")
    assert tab.view("Refit, round, rebalance").click("Rebalance").figures["Against the model"] == "0.0%"
    assert "Emissions" in tab.view("Log").cells
    assert tab.undo().figures["Against the model"].startswith("+")
    tab.view("Loadings").fill("Commission (%)", 20.0)
    figures = tab.click("Set the loadings").go("quote").figures
    assert float(figures["Premium"]) == approx(float(figures["Expected cost of claims"]) / 0.8, abs=0.02)

    assert "out of date" in tab.go("glm").set("select_slider", "Alpha", "0.001").go("quote").text
    assert tab.figures == figures
    assert "out of date" not in tab.click("Make a new plan from it").text
    assert tab.space.plans["Plan 2"].loadings.commission == 0.2
    assert tab.go("impact").choose("Compare with", "Plan 1").type("Cap on falls (%)", 0.0).figures["Pay less"] == "0.0%"


def test_a_file_of_risks_is_priced_or_refused(tab, motor):
    tab.go("quote").view("A file of risks").upload(motor.head(5).assign(fuel="Steam"), "risks.csv")
    assert tab.figures["Risks"] == "5" and "Steam" in tab.text
    assert "no column 'fuel'" in tab.upload(motor.head(5).drop(columns="fuel"), "short.csv").errors


def test_a_net_with_every_option_and_what_follows_from_it(motor):
    motor = motor.head(5000)
    rows = motor[["exposure", "claims", "amount", "driver_age", "fuel"]].assign(
        note=motor["colour"] + " " + motor["vehicle_type"]
    )
    tab = Tab("data").upload(rows.assign(fuel=rows["fuel"].mask(rows.index % 50 == 0))).go("net")
    for kind, label, value in (
        ("toggle", "Start from the GLM (CANN)", True),
        ("number_input", "Epochs", 2),
        ("number_input", "Members", 2),
        ("toggle", "Learn exposure", True),
        ("toggle", "Batch normalisation", True),
        ("number_input", "Weight of inputs as outputs", 0.5),
        ("multiselect", "Factors that are free text", ["note"]),
    ):
        tab.widget(kind, label).set_value(value)
    assert tab.click("Train the net").wait().each_view() == []
    assert tab.space.models["Net"].model.spec.factors["note"].kind == "text"
    assert {"Corrections", "Spread", "Exposure", "Empty cells"} < {view.label for view in tab.app.tabs}
    shown = tab.go("lift").widget("selectbox", "Model")
    assert shown.options[shown.value] == "Net" and not tab.errors
    for page in ("compare", "explain", "quote"):
        assert tab.go(page).each_view() == [], page
    assert (
        "Gain kept, over the average"
        in tab.go("explain").view("Distil").click("Distil into a rating table").wait().figures
    )
    assert "Plan 2, made from **Net, distilled**" in tab.click("Make a rating plan of it").text
    tab.go("net").view("Embeddings").click("Feed into the GLM")
    assert tab.space.glm().spec.factors["fuel"].kind == "embedding" and not tab.errors
