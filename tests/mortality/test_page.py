import pandas as pd
import pytest

from pricing_app.projects import import_project
from pricing_app.screens import state
from pricing_core.data.simulate import simulate_life
from pricing_core.mortality import forecast, life_table, simulate_mortality
from pricing_core.mortality.populations import sex_of
from tests.app.pages import Tab
from tests.mortality.making import both_sexes, forecast_of, table


def upload(tab, **files):
    raws = {name: f if isinstance(f, bytes) else f.to_csv(index=False).encode() for name, f in files.items()}
    tab.app.file_uploader[0].set_value([(f"{name}.csv", raw, "text/csv") for name, raw in raws.items()])
    return tab.run()


def stage(tab, name):
    return tab.set("segmented_control", "Stage", name)


@pytest.fixture
def tab():
    return upload(Tab("mortality"), data=both_sexes(seed=1))


def test_every_stage_works_on_the_sample():
    tab = Tab("mortality")
    assert "try the sample" in tab.text and not tab.figures
    tab.click("Load the sample")
    assert "Life expectancy at 65, 2069" in tab.figures
    assert "Annuity-due at 65" in stage(tab, "tables").figures
    assert any(label.startswith("Best on rates") for label in stage(tab, "backtest").figures)
    assert stage(tab, "data").figures["Populations"] == "6"
    assert not tab.errors


@pytest.fixture
def few_lives(monkeypatch):
    """The click ends on the GLM page, which would fit half a million lives."""
    monkeypatch.setitem(state._SAMPLES, "life", (simulate_life, 8000))


def test_one_click_makes_a_table_the_base_rates(few_lives):
    tab = stage(Tab("mortality").click("Load the sample"), "tables").click("Use as base rates")
    assert not tab.errors and "mortality/data" in tab.space.tools
    lives = tab.space.setup.dataset.table.frame
    life = life_table(forecast(simulate_mortality()), country="Midland")
    q = life.assign(sex=life["sex"].map(sex_of)).set_index(["sex", "age"])["q"]
    expected = q[list(zip(lives["sex"].map(sex_of), lives["age"], strict=True))].to_numpy()
    assert tab.space.setup.portfolio.base_rate == pytest.approx(expected)


def test_an_open_portfolio_takes_the_rates_only_when_asked(few_lives):
    drivers = pd.DataFrame({"age": range(60, 80), "sex": ["F", "M"] * 10, "exposure": 1.0, "claims": [0, 1, 0, 2] * 5})
    tab = upload(Tab("data").upload(drivers, "motor.csv").go("mortality"), data=both_sexes(seed=1))
    motor, figures = tab.project, stage(tab, "tables").set("number_input", "In year", 2030).figures
    assert "'motor' stays as it is" in tab.text and tab.widget("button", "Use for this portfolio")

    tab.click("Use in a new project")

    assert tab.project is not motor and tab.space.existing is not None
    assert tab.go("mortality").figures == figures
    assert "base_rate" not in motor.space.setup.dataset.table.frame and "mortality/data" in motor.space.tools


def test_the_life_table_is_the_cores(tab):
    tab.choose("Fitted by", "Poisson likelihood").choose("Population", "Northland, M")
    stage(tab, "tables").set("segmented_control", "Kind of table", "cohort").set(
        "text_input", "Interest (% a year)", "1,5"
    )
    life = life_table(forecast_of(both_sexes(seed=1), method="poisson"), kind="cohort", sex="M", interest=0.015)
    assert tab.figures["Annuity-due at 65"] == f"{life['annuity_due'][0]:.3f}"


def test_bad_input_is_explained_and_loses_nothing(tab):
    before = tab.figures
    upload(tab, wrong=table().drop(columns="exposure"))
    assert "has deaths but no exposure" in tab.errors and tab.figures == before
    upload(tab, renamed=table(country="![x](y)").rename(columns={"deaths": "Tote"}))
    assert not tab.choose("Deaths column", "Tote").errors and tab.figures != before
    assert "Fewer than 5 years" in tab.set("number_input", "Fit until", 1991).errors
    assert not tab.set("number_input", "Fit until", 2015).errors


def test_a_background_forecast_is_saved_and_goes_out_of_date(tab):
    tab.choose("Trend", "ARIMA").choose("ARIMA order", "(1, 1, 0)")
    assert not tab.figures
    figures = tab.click("Fit and forecast").wait().figures
    assert "Improvement a year" in figures and "out of date" not in tab.text

    copy = import_project(tab.project.store, tab.project.to_bytes(), "copy")
    again = Tab("mortality", project=copy.identity)
    assert again.figures == figures and "out of date" not in again.text
    assert "the settings have changed" in again.set("number_input", "Fit until", 2015).text
    assert stage(again, "tables").widget("button", "Use as base rates").disabled
    upload(tab, other=table(seed=2)).choose("Trend", "ARIMA")
    assert "the data has changed" in tab.text


def test_training_can_be_cancelled(tab):
    tab.choose("Model", "Deep net").click("Train and forecast")
    tab.space.jobs["mortality forecast"].progress.cancel()
    assert "was cancelled" in tab.wait().text and not tab.figures


def test_a_corrected_file_keeps_the_settings_and_the_sample_can_be_undone(tab):
    tab.choose("Fitted by", "Poisson likelihood").set("number_input", "Fit until", 2015)
    corrected = both_sexes(seed=2)
    figures = upload(tab, corrected=corrected).figures
    expected = life_table(forecast_of(corrected, method="poisson", fit_until=2015), year=2015, age=65, sex="F")
    assert figures["Life expectancy at 65, 2015"] == f"{expected['life_expectancy'][0]:.1f} years"
    assert tab.click("Load the sample").figures != figures
    assert tab.undo().figures == figures
    upload(tab, shorter=corrected.query("year < 2018"))
    assert tab.widget("number_input", "Fit until").value == 2017
