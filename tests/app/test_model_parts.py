"""Perils and severity with settings of their own, and control factors, on the model pages."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_app.dataset import Setup
from pricing_app.drafts import Draft, Part
from pricing_core.glm.power import estimate_power
from pricing_core.spec import CategorySpec, ModelSpec, PerilModelSpec, SplitSpec
from tests.app.books import loaded
from tests.app.pages import Tab
from tests.making import quietly

PERILS = ("fire", "glass", "theft")


@pytest.fixture
def book():
    rng, count = np.random.default_rng(5), 6000
    rows = pd.DataFrame(
        {
            "zone": rng.choice(list("abc"), count),
            "age": rng.integers(18, 80, count),
            "fuel": rng.choice(["diesel", "petrol"], count),
            "year": rng.choice([2021, 2022, 2023], count, p=[0.5, 0.3, 0.2]),
        }
    )
    trend = 1.2 ** (rows["year"] - 2021)
    risks = (
        np.where(rows["zone"] == "a", 2, 1),
        np.where(rows["age"] < 30, 2.5, 1),
        np.where(rows["zone"] == "c", 3, 1),
    )
    for peril, risk in zip(PERILS, risks, strict=True):
        rows[f"claims_{peril}"] = claims = rng.poisson(0.15 * risk * trend)
        rows[f"amount_{peril}"] = (claims * rng.gamma(4, np.where(rows["fuel"] == "diesel", 400, 200))).round()
    return rows


@pytest.fixture
def rows(book):
    return book[["zone", "age", "fuel", "year"]].assign(claims=book["claims_fire"], amount=book["amount_fire"])


def opened(rows, page="glm"):
    return loaded(rows, page, SplitSpec())


def show(tab, target):
    return tab.set("segmented_control", "Showing", target)


def with_pool(tab):
    setup = tab.space.ready
    perils = [peril.with_(pool=None if peril.name == "glass" else "thin") for peril in setup.data.perils]
    tab.space.use(Setup.of(setup.dataset, setup.data.with_(perils=perils), setup.split))
    return tab.run()


def prices(model, rows):
    return quietly(model.predict, rows, detail=True)


def penalties(tab):
    spec = tab.space.spec("glm")
    return {
        (peril, target): (own.alpha_for(target), own.l1_ratio_for(target))
        for peril in spec.perils or [None]
        for own in [tab.space.glm_spec(peril).model]
        for target in spec.targets
    }


def test_a_plain_model_shows_no_switch_until_severity_is_in_view(rows):
    tab = opened(rows)
    assert not [toggle.label for toggle in tab.app.toggle if toggle.label.startswith("Own")]
    assert tab.widget("multiselect", "Factors").value == ["zone", "age", "fuel"]
    before = show(tab, "severity").figures
    assert tab.set("toggle", "Own factors for severity", True).figures == before


def test_severity_has_its_own_factors_and_loses_nothing_when_they_are_turned_off(rows):
    tab = opened(rows)
    frequency, shared = tab.figures, show(tab, "severity").figures
    tab.set("toggle", "Own factors for severity", True).set("multiselect", "Factors for severity", ["fuel"])
    own = tab.choose("Base level", "petrol").figures
    petrol = rows[rows["fuel"] == "petrol"]
    assert float(own["At base levels"]) == approx(petrol["amount"].sum() / petrol["claims"].sum(), abs=0.5)
    assert own["Parameters"] == "2" and show(tab, "frequency").figures == frequency
    assert "Show one to change a treatment" in show(tab, "risk_premium").text

    assert show(tab, "severity").set("toggle", "Own factors for severity", False).figures == shared
    again = show(Tab("glm", project=tab.project.identity), "severity")
    assert again.set("toggle", "Own factors for severity", True).figures == own
    assert again.choose("What to model", "Frequency").figures == frequency
    assert again.choose("What to model", "Severity").figures == own


def test_a_factor_that_only_severity_has_is_shown_in_the_risk_premium(rows):
    tab = opened(rows).set("multiselect", "Factors", ["zone"])
    show(tab, "severity").set("toggle", "Own factors for severity", True)
    show(tab.set("multiselect", "Factors for severity", ["fuel"]), "risk_premium").choose("Factor", "fuel")
    assert not tab.errors and "differently" not in tab.text and tab.app.get("plotly_chart")


def test_a_perils_own_settings_move_no_other_price_and_are_in_the_spec(book):
    tab = opened(book)
    before = prices(tab.space.glm(), book)
    tab.choose("Peril", "glass").set("toggle", "Own factors for glass", True)
    tab.set("multiselect", "Factors for glass", ["age"]).choose("Treatment", "Typed bands")
    assert tab.set("text_input", "Bands start at", "30").figures["Parameters"] == "2"
    tab.set("toggle", "Own penalty for glass", True).set("select_slider", "Alpha for frequency of glass", "0.01")
    assert [part for part, (alpha, _) in penalties(tab).items() if alpha] == [("glass", "frequency")]

    after = prices(tab.space.glm(), book)
    assert_allclose(after.filter(regex="fire|theft"), before.filter(regex="fire|theft"))
    assert after["frequency_glass"].nunique() == 2
    spec = pc.Spec.from_toml(tab.space.spec("glm").to_toml())
    assert_allclose(prices(quietly(pc.fit, spec, book), book), after, rtol=1e-6)
    assert tab.choose("Peril", "fire").widget("multiselect", "Factors for 2 of the 3 perils")

    tab.choose("Peril", "glass")
    for wanted, expected in ((False, before), (True, after)):
        tab.set("toggle", "Own factors for glass", wanted).set("toggle", "Own penalty for glass", wanted)
        assert_allclose(prices(tab.space.glm(), book), expected, rtol=1e-6)
    assert not tab.choose("Backward elimination", "By whole factor").errors
    assert not tab.set("toggle", "By peril", False).errors


def test_a_perils_own_factors_start_with_the_severity_that_it_shared(book):
    tab = show(opened(book), "severity").set("toggle", "Own factors for severity", True)
    before = tab.set("multiselect", "Factors for severity of every peril", ["fuel"]).figures
    assert tab.set("toggle", "Own factors for fire", True).figures == before
    assert tab.widget("multiselect", "Factors for severity of fire").value == ["fuel"]


def test_a_penalty_that_a_spec_gives_in_part_stays_put_when_another_moves():
    draft = Draft(ModelSpec(alpha=0.1), {"a": CategorySpec()}, peril={"fire": PerilModelSpec(alpha=0.2)})
    moved = draft.with_penalty(draft.penalty_owner(Part("theft", "frequency")), 0.3, 1.0)
    assert moved.penalty(moved.penalty_owner(Part("fire", "severity"))) == (0.2, 0.5)


def test_a_search_changes_one_parts_penalty_and_the_paths_follow(book):
    tab = with_pool(opened(book)).go("search").choose("Peril", "theft")
    before = penalties(tab)
    tab.set("segmented_control", "Search for", "severity").set("slider", "L1 ratios", (1.0, 1.0))
    best = tab.set("number_input", "Alphas", 3).click("Search").wait().figures["Best alpha"]
    assert tab.click("Apply the best").widget("select_slider", "Alpha for severity of theft").value == best
    after = penalties(tab)
    assert [part for part in after if after[part] != before[part]] == [("theft", "severity")]
    assert after["theft", "severity"][1] == 1

    figures = tab.go("paths").figures
    terms = tab.space.glm().for_peril("theft").components["severity"].tables["terms"]
    assert figures["Alpha"] == best
    assert figures["Terms kept"].startswith(f"{(terms['coefficient'][1:] != 0).sum()} of")


def test_an_interaction_is_added_to_the_part_in_view(book):
    tab = opened(book, "interactions").choose("Peril", "theft").click("Add to the GLM")
    spec = tab.space.spec("glm")
    counts = {(p, t): len(spec.for_peril(p).for_target(t).interactions) for p in PERILS for t in spec.targets}
    assert [part for part, count in counts.items() if count] == [("theft", "frequency")]
    assert "**In the GLM** for frequency of theft" in tab.text


def test_the_check_and_the_power_use_a_pooled_perils_pool(book):
    tab = with_pool(opened(book))
    assert "Frequency: all" in tab.click("Check against statsmodels").text and not tab.errors
    tab.choose("What to model", "Risk premium (Tweedie)").click("Estimate the power from fire")
    expected = estimate_power(tab.space.glm_spec("fire"), tab.space.rows_to_fit("fire")).power
    assert tab.widget("slider", "Tweedie power").value == round(expected, 2)


def test_a_resized_tariff_keeps_the_other_perils_and_becomes_the_same_glm(book):
    tab = with_pool(opened(book, "auto")).choose("Peril", "glass").set("toggle", "Own factors for glass", True)
    tab.widget("number_input", "Folds").set_value(2)
    tab.set("multiselect", "Factors for glass", ["age", "year"]).click("Build the tariff").wait()
    before = tab.space.models["Automatic tariff"].model
    slider = tab.choose("Peril", "theft").widget("select_slider", "Size of the tariff")
    tab.set("select_slider", "Size of the tariff", next(size for size in slider.options if size != slider.value))
    tariff = tab.space.models["Automatic tariff"].model
    assert "out of date" not in tab.text and tariff.members["theft"] is not before.members["theft"]
    assert (tariff.trained_on, tariff.account) == (before.trained_on, before.account)
    assert all(tariff.members[name] is before.members[name] for name in ("fire", "glass"))
    expected = prices(tariff, book)
    assert_allclose(prices(quietly(pc.fit, tab.space.spec("auto"), book), book), expected, rtol=1e-4)

    tab.click("Edit as a GLM").go("glm")
    for target in ("frequency", "severity"):  # drawing a part's widgets must not change it
        show(tab, target)
        for peril in PERILS:
            assert not tab.choose("Peril", peril).errors
    assert_allclose(prices(tab.space.glm(), book), expected, rtol=1e-4)


def test_a_tariff_without_perils_becomes_the_same_glm(rows):
    tab = opened(rows, "auto").click("Build the tariff").wait().click("Edit as a GLM")
    assert "fuel" in tab.space.spec("glm").for_target("severity").factors
    assert_allclose(prices(tab.space.glm(), rows), prices(tab.space.models["Automatic tariff"].model, rows), rtol=1e-4)


def test_boosting_gives_severity_its_own_factors(rows, in_process):
    tab = show(opened(rows, "boosting"), "severity").set("toggle", "Own factors for severity", True)
    tab.widget("number_input", "Most trees").set_value(20)
    tab.set("multiselect", "Factors for severity", ["fuel"]).click("Grow the trees").wait()
    assert prices(tab.space.models["Boosting"].model, rows)["severity"].nunique() == 2


@pytest.mark.parametrize("page", ["glm", "auto", "boosting", "net"])
def test_the_year_comes_in_as_a_control_at_its_latest(rows, page):
    tab = opened(rows, page)
    assert "Add year as a control" in tab.text
    assert tab.set("multiselect", "Factors", ["zone", "year"]).space.spec(page).controls == {"year": 2023}
    assert tab.set("multiselect", "Controls", ["zone", "year"]).space.spec(page).controls.keys() == {"zone", "year"}
    assert tab.set("multiselect", "Controls", []).space.spec(page).controls == {}


def test_a_control_stays_one_in_every_part_and_under_every_treatment(rows):
    tab = opened(rows).set("multiselect", "Factors", ["year"]).choose("Hold year at", "2022")
    held = rows[rows["year"] == 2022]
    assert_allclose(prices(tab.space.glm(), rows.drop(columns="year"))["risk_premium"], held["amount"].mean())
    show(tab, "severity").set("toggle", "Own factors for severity", True)
    assert "Smooth curve" not in tab.widget("selectbox", "Treatment").options
    for way in ("Quantile bands", "Typed bands", "Category", "Linear"):
        assert not tab.choose("Treatment", way).errors and tab.space.spec("glm").controls == {"year": 2022}
    tab.set("toggle", "Own factors for severity", False).choose("Hold year at", "2021")
    spec = tab.set("toggle", "Own factors for severity", True).space.spec("glm")
    assert (spec.severity.factors["year"].kind, spec.severity.factors["year"].base) == ("linear", 2021)


def test_the_year_stays_a_control_when_the_rows_are_split_by_it(rows):
    tab = opened(rows).set("multiselect", "Factors", ["zone", "year"]).choose("Factor", "year")
    tab.choose("Treatment", "Linear")
    setup = tab.space.ready
    tab.space.use(Setup.of(setup.dataset, setup.data, setup.split.with_(column="year", test_values=(2023,))))
    assert not tab.run().errors and tab.space.glm().spec.controls == {"year": 2023}


def test_a_cann_takes_the_glms_controls_and_none_of_its_own_parts(book):
    tab = opened(book).set("multiselect", "Factors for every peril", ["zone", "year"]).choose("Hold year at", "2022")
    tab.set("toggle", "Own factors for fire", True).go("net").set("multiselect", "Factors", ["age", "year"])
    spec = tab.set("toggle", "Start from the GLM (CANN)", True).space.spec("net")
    assert not tab.errors and (spec.peril, spec.severity, spec.controls) == ({}, None, {"year": 2022})
    assert "held at 2022" in tab.text and "'fire'" in tab.text


def test_a_thin_model_shows_no_standard_errors_and_one_warning_in_sight(book):
    thin = book.head(150).assign(code=[f"c{index % 40}" for index in range(150)])
    tab = opened(thin).choose("Backward elimination", "By level")
    assert tab.space.glm().for_peril("fire").components["frequency"].about.inference == "credibility"
    assert "shrunk by credibility" in tab.text and len(tab.app.warning) == 1
    assert not [name for table in tab.app.dataframe for name in table.value if "error" in name.lower()]


def test_a_slider_moves_after_todays_premium_is_named(rows):
    tab = opened(rows.assign(charged=100.0))
    setup = tab.space.ready
    tab.space.use(Setup.of(setup.dataset, setup.data.with_(premium="charged"), setup.split))
    assert tab.run().set("select_slider", "Alpha", "10").figures["Parameters"] == "1"
