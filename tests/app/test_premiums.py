"""Today's premium on Explore, Compare and Impact, and the judging of models that have covers and controls."""

import pytest
from pytest import approx

import pricing_core as pc
from pricing_core.spec import SplitSpec
from tests.app.books import number, opened, policies, put, spec, table_with
from tests.app.pages import Tab
from tests.engines.files import written
from tests.engines.test_screen import Opener


@pytest.fixture(scope="module")
def rows():
    return policies()


@pytest.fixture
def tab(rows):
    return opened(rows, spec())


def earned(rows, column):
    return rows[column] @ rows["exposure"]


def test_explore_has_loss_ratios_in_total_and_by_peril(tab, rows):
    tab.go("explore").set("segmented_control", "Showing", "loss_ratio")
    total = rows.filter(like="amount_").sum(axis=None) / earned(rows, "prem_total")
    assert tab.figures["Loss ratio of these rows"] == f"{total:.1%}"
    share = earned(rows, "prem_legal") / earned(rows, "prem_total")
    assert f"{share:.0%} of prem_total is in no peril's own premium (see prem_legal)" in tab.text
    theft = rows["amount_theft"].sum() / earned(rows, "prem_theft")
    assert tab.choose("Peril", "Theft").figures["Loss ratio of these rows"] == f"{theft:.1%}"
    assert "not modelled" not in tab.text
    assert tab.go("data").figures["Loss ratio"] == f"{total:.1%}"


def test_two_perils_with_as_many_rows_do_not_share_their_results(tab, rows):
    tab.go("explore").view("Claim sizes")
    for peril in ("Theft", "Glass"):
        sizes = rows[f"amount_{peril.lower()}"] / rows[f"claims_{peril.lower()}"]
        assert number(tab.choose("Peril", peril).figures["Largest"]) == approx(sizes.max(), abs=0.5)
    glass = tab.view("Associations").space.results["associations"][1]
    assert not tab.choose("Peril", "Theft").space.results["associations"][1].equals(glass)


def test_severity_is_one_figure(rows):
    tab = opened(rows.assign(amount_glass=rows["amount_glass"] * (rows.index % 3 > 0)), spec(cap=3000))
    severity = tab.go("data").figures["Severity"]
    assert (
        tab.go("explore").set("segmented_control", "Showing", "severity").figures["Severity of these rows"] == severity
    )
    assert tab.view("Claim sizes").figures["Severity"] == severity


def test_compare_uses_the_premium_of_the_peril(tab, rows):
    tab.go("compare").set("segmented_control", "Showing", "risk_premium").view("Loss ratio")
    assert number(tab.figures["Earned premium"]) == approx(earned(rows, "prem_total"), abs=0.5)
    figures = tab.choose("Peril", "Glass").figures
    assert figures["Actual loss ratio"] == f"{rows['amount_glass'].sum() / earned(rows, 'prem_glass'):.1%}"


def test_the_perils_impacts_add_up_to_the_whole(tab, rows):
    tab.go("plan").view("Loadings").fill("Fixed expenses", 50.0)
    new = tab.click("Set the loadings").space.plans["Plan 1"].price(rows)["office_premium"] @ rows["exposure"]
    change = number(tab.go("impact").figures["Change in total"])
    assert change == approx(100 * (new / earned(rows, "prem_total") - 1), abs=0.05)
    assert "covers that are not modelled" in tab.text
    parts = [
        (1 + number(tab.choose("Peril", peril).figures["Change in total"]) / 100)
        * earned(rows, f"prem_{peril.lower()}")
        for peril in ("Liability", "Theft", "Glass")
    ]
    assert sum(parts) == approx(new, rel=0.001)
    assert "left out" not in tab.text


def test_perils_that_share_a_premium_are_compared_together(tab, rows):
    tab.go("impact").set("toggle", "Keep the total the same", False).choose("Peril", "Glass")
    tab.choose("Today's premium for Glass", "prem_liability")
    prices = tab.space.plans["Plan 1"].price(rows)
    new = (prices["risk_premium_Glass"] + prices["risk_premium_Liability"]) @ rows["exposure"]
    assert number(tab.figures["Change in total"]) == approx(100 * (new / earned(rows, "prem_liability") - 1), abs=0.05)
    assert "also pays for Liability" in tab.go("explore").set("segmented_control", "Showing", "loss_ratio").text


def test_choosing_a_premium_sets_the_role_and_leaves_the_models_alone(tab):
    model = tab.go("impact").space.glm()
    tab.choose("Today's premium", "The sum of the perils' premiums").choose("That premium is", "A yearly rate")
    assert (tab.space.ready.data.premium, tab.space.ready.data.premium_basis) == (None, "yearly")
    assert "not modelled" not in tab.text and "out of date" not in tab.text
    assert tab.space.glm() is model and "premium" not in tab.space.settings
    assert tab.choose("Today's premium", "prem_legal").go("data").space.ready.data.premium == "prem_legal"


def test_a_premium_is_chosen_for_a_large_file(motor, tmp_path):
    book = motor[["fuel", "exposure", "claims", "amount"]].assign(tariff=300.0 + 100 * (motor["fuel"] == "Diesel"))
    tab = Tab("impact", project=Opener(written(book, tmp_path / "book.parquet")).sum().project.identity)
    tab.choose("Today's premium", "tariff").set("toggle", "Keep the total the same", False)
    new = tab.space.plans["Plan 1"].price(book)["office_premium"] @ book["exposure"]
    assert number(tab.figures["Change in total"]) == approx(100 * (new / earned(book, "tariff") - 1), abs=0.05)
    assert tab.go("data").space.ready.data.premium == "tariff"


@pytest.mark.parametrize("kind", ["glm", "boosting", "net"])
def test_every_kind_of_model_is_judged_and_explained(rows, kind):
    settings = spec().with_(split=SplitSpec(test=0.25))
    tab = opened(rows, settings)
    tab.go("lift")
    if kind != "glm":
        factors = settings.factors | {"age": {"kind": "numeric"}}
        options = {"epochs": 1, "layers": 1} if kind == "net" else {"trees": 10}
        model = pc.fit(settings.with_(factors=factors, model={"kind": kind, "by_peril": True, **options}), rows)
        tab.space.keep(kind.capitalize(), model, tab.space.ready)
    for peril in ("All perils", "Theft"):
        assert not tab.go("lift").choose("Peril", peril).errors and "Lift" in tab.figures
        for page in ("compare", "explain"):
            tab.go(page)
            if page == "explain" and kind != "glm":
                tab.choose("Model to explain", kind.capitalize())
            assert tab.set("segmented_control", "Showing", "risk_premium").each_view() == [], (page, peril)
    tab.view("One price")
    assert {box.label for box in tab.app.date_input} == {"Born", "Start"} and "year at **2022**" in tab.text
    assert len(table_with(tab.go("quote"), "Against the plan")) == 1 + (kind != "glm")


def test_the_total_is_kept_or_refused_when_an_earlier_plan_does_not_cover_some_rows(rows):
    tab = opened(rows, spec(theft_cover="prem_theft > 0 AND town = 'Cork'")).go("plan")
    put(tab.space, rows, spec())
    assert tab.go("impact").choose("Peril", "Theft").figures["Change in total"] == "0.0%"
    assert "cannot be kept" in tab.type("Cap on rises (%)", 10.0).errors
