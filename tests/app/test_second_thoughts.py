"""Going back to change the cap, a role or a file, after models and plans exist."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.app.pages import Tab


@pytest.fixture
def rows():
    rng, count = np.random.default_rng(1), 1500
    zone = rng.choice(list("abc"), count)
    claims = rng.poisson(np.where(zone == "a", 0.8, 0.3))
    amount = (claims * rng.gamma(1, 1000, count)).round()
    return pd.DataFrame({"zone": zone, "age": rng.integers(18, 80, count), "claims": claims, "amount": amount})


@pytest.fixture
def tab(rows):
    return Tab("data").upload(rows)


def with_cap(tab, cap):
    return tab.go("data").type("Large-loss cap", cap)


def test_a_loading_for_a_cap_goes_with_the_cap(tab, rows):
    with_cap(tab.choose("Split", "Every row trains"), 1000.0).go("plan")
    assert tab.space.plans["Plan 1"].loadings.large_losses > 0.5
    with_cap(tab, None).go("plan").view("Refit, round, rebalance")
    assert "Against actual" not in tab.figures
    assert tab.widget("selectbox", "Scale the base rate to").options == ["The model's total"]
    figures = tab.click("Make a new plan from it").figures
    assert float(figures["Average office premium"]) == approx(rows["amount"].mean(), rel=0.01)


@pytest.mark.parametrize("cap", [None, 1000.0])
def test_a_chosen_loading_for_large_losses_stays_while_the_cap_does(tab, cap):
    with_cap(tab, cap).go("plan").view("Loadings").fill("Large losses (%)", 12.0)
    tab.click("Set the loadings").go("glm").set("select_slider", "Alpha", "0.01")
    tab.go("plan").click("Make a new plan from it")
    assert tab.space.plans["Plan 2"].loadings.large_losses == 0.12


def test_a_cap_that_is_held_can_be_emptied(tab):
    assert with_cap(tab, 1000.0).go("explore").go("data").number("Large-loss cap") == 1000
    assert tab.type("Large-loss cap", None).space.ready.data.amount_cap is None


def test_a_number_is_typed_with_any_marks_and_other_text_changes_nothing(tab):
    for text in ("1,500", "1.500", "€ 1 500,00"):
        assert with_cap(tab, text).space.ready.data.amount_cap == 1500 == tab.number("Large-loss cap")
    assert "takes a number" in with_cap(tab, "lots").errors and tab.space.ready.data.amount_cap == 1500
    with_cap(tab, None).go("plan").view("Loadings").fill("Commission (%)", "2,5").fill("Fixed expenses", "1,250")
    loadings = tab.click("Set the loadings").space.plans["Plan 1"].loadings
    assert (loadings.commission, loadings.fixed_expenses) == (0.025, 1250)
    assert "'Profit (%)' takes a number" in tab.fill("Profit (%)", "5 or 6").click("Set the loadings").errors
    assert "'Age' takes a number" in tab.go("quote").type("Age", "4O").errors and "Premium" not in tab.figures


def test_a_risk_and_the_caps_on_change_outlast_a_change_to_the_plan(tab):
    premium = float(tab.go("quote").type("Age", 22.0).figures["Premium"])
    tab.go("impact").type("Cap on rises (%)", 10.0)
    tab.go("plan").view("Loadings").fill("Commission (%)", 20.0)
    assert float(tab.click("Set the loadings").go("quote").figures["Premium"]) == approx(premium / 0.8, abs=0.02)
    assert tab.go("impact").number("Cap on rises (%)") == 10


def test_a_quote_shows_the_glm_as_it_is_now(tab):
    tab.go("auto").click("Build the tariff").wait().go("plan").go("glm").go("paths").set("select_slider", "Alpha", "10")
    assert tab.go("quote").space.models["GLM"].model.spec.model.alpha == 10


def test_an_unreadable_file_of_risks_does_not_show_the_prices_of_the_one_before(tab, rows):
    assert tab.go("quote").view("A file of risks").upload(rows.head(5), "risks.csv").figures["Risks"] == "5"
    assert "empty" in tab.upload(b"", "next.csv").errors and not tab.figures


def test_a_kept_copy_is_fitted_again_under_a_new_cap(tab):
    tab.go("glm").set("multiselect", "Factors", ["zone"]).click("Keep").set("multiselect", "Factors", ["age"])
    spec = with_cap(tab, 1000.0).go("glm").click("Use the settings of GLM 2").space.glm().spec
    assert (list(spec.factors), spec.data.amount_cap) == (["zone"], 1000)


def test_the_first_plan_follows_the_glm_and_not_its_copy(tab):
    assert "made from **GLM**" in tab.go("glm").click("Keep").go("plan").text


def test_a_factor_that_is_given_a_role_is_named(tab):
    assert "has a role or is gone: age" in tab.go("glm").go("data").choose("Policy number", "age").text


def test_a_model_without_factors_is_explained(tab):
    assert tab.go("glm").set("multiselect", "Factors", []).go("explain").each_view() == []


def test_a_tariff_whose_severity_keeps_no_factor_is_shown(tab):
    tariff = tab.go("auto").click("Build the tariff").wait().space.models["Automatic tariff"].model
    assert "severity" not in set(tariff.relativities()["target"])
    assert tariff.relativities()["relativity"].dtype == float


def test_a_perils_severity_tariff_is_edited_as_a_glm(rows):
    perils = {f"{role}_{peril}": rows[role] for role in ("claims", "amount") for peril in ("fire", "theft")}
    tab = Tab("data").upload(rows[["zone"]].assign(**perils)).go("auto").click("Build the tariff").wait()
    tab.set("segmented_control", "Showing", "severity").click("Edit as a GLM")
    assert not tab.errors and tab.space.glm().perils == ("fire", "theft")
    assert tab.widget("segmented_control", "Showing").value == "severity"


def test_the_distribution_of_counts_goes_with_the_counts(tab):
    tab.go("glm").choose("Claim counts are", "Negative binomial").go("data").choose("Claim count", "(none)").go("glm")
    assert not tab.errors and tab.space.glm().targets == ("risk_premium",)
