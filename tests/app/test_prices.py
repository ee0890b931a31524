"""Rating plan, Quote and Export, on a book with covers, derived columns and a control."""

import datetime

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_core.rating.by_peril import large_loss_shares
from pricing_core.spec import Spec
from tests.app.books import ZONES, number, opened, policies, put, spec, table_with
from tests.app.pages import Tab
from tests.making import quietly

RISK = {"born": "2000-06-30", "start": "2024-06-29", "town": "Ely", "fuel": "P2", "prem_theft": 1, "prem_glass": 1}


@pytest.fixture(scope="module")
def rows():
    return policies(2000)


@pytest.fixture
def tab(rows):
    return opened(rows, spec(cap=3000))


def plan_of(tab):
    return list(tab.space.plans.values())[-1]


def enter_risk(tab):
    tab.set("date_input", "Born", datetime.date(2000, 6, 30)).set("date_input", "Start", datetime.date(2024, 6, 29))
    return tab.set("selectbox", "Town", "Ely").set("selectbox", "Fuel", "P2")


def set_loadings(tab, **percents):
    for label, value in percents.items():
        tab.fill(label, value)
    return tab.click("Set the loadings")


def test_a_quote_asks_for_the_raw_risk_and_prices_it_as_the_plan_does(tab):
    set_loadings(tab.go("plan").view("Loadings"), **{"Commission (%)": 20.0, "Fixed expenses": 30.0})
    enter_risk(tab.go("quote"))
    labels = {box.label for kind in ("date_input", "text_input", "selectbox") for box in getattr(tab.app, kind)}
    assert labels == {"Born", "Start", "Town", "Fuel"}
    assert tab.widget("selectbox", "Fuel").options == ["D", "P", "P2"]
    for words in ("age **23**", "zone **South**", "fuel **Petrol**", "year at **2022**", "Always included: Liability"):
        assert words in tab.text
    prices = plan_of(tab).price(pd.DataFrame([RISK])).iloc[0]
    cost = sum(prices[f"risk_premium_{own.name}"] * (1 + own.large_losses) for own in plan_of(tab).sections)
    assert cost > 1.05 * prices["risk_premium"]
    assert number(tab.figures["Expected cost of claims"]) == approx(cost, abs=0.005)
    assert number(tab.figures["Premium"]) == approx((cost + 30) / 0.8, abs=0.005)
    parts = table_with(tab, "Peril").set_index("Peril")["Office premium"]
    assert parts["Total"] == approx(prices["office_premium"]) == parts.drop("Total").sum()

    without = plan_of(tab).price(pd.DataFrame([RISK | {"prem_theft": 0}]))["office_premium"][0]
    assert number(tab.set("checkbox", "Theft", False).figures["Premium"]) == approx(without, abs=0.005)
    assert list(table_with(tab, "Peril")["Peril"]) == ["Liability", "Glass", "Total"]
    assert table_with(tab, "Against the plan")["Against the plan"][0] == approx(0, abs=1e-9)
    assert number(tab.go("plan").go("quote").figures["Premium"]) == approx(without, abs=0.005)


def test_a_cover_that_the_details_settle_has_no_tick(rows):
    tab = enter_risk(opened(rows, spec(theft_cover="zone <> 'South'")).go("quote"))
    assert [box.label for box in tab.app.checkbox] == ["Glass"]
    assert "Theft" not in set(table_with(tab, "Peril")["Peril"])
    assert "Theft" in set(table_with(tab.set("selectbox", "Town", "Ayr"), "Peril")["Peril"])


def test_a_risk_without_any_cover_is_not_priced(rows):
    whole = spec()
    tab = opened(rows, whole.with_(data=whole.data.with_(perils=whole.data.perils[1:]))).go("quote")
    tab.set("checkbox", "Theft", False).set("checkbox", "Glass", False)
    assert "holds no cover" in tab.text and not tab.figures and not tab.errors
    assert "holds no cover" in tab.go("explain").view("One price").errors
    tab.go("quote").view("A file of risks").upload(rows, "policies.csv")
    assert "none of the plan's covers (500 rows" in tab.text


def test_an_empty_date_can_be_stated(rows):
    settings = spec()
    columns = {"age": "COALESCE(YEARS_BETWEEN(born, start), 45)"}
    book = rows.assign(born=rows["born"].mask(rows.index % 10 == 0))
    tab = opened(book, settings.with_(prepare=settings.prepare.with_(columns=columns))).go("quote")
    assert "age **23**" in enter_risk(tab).text
    assert "age **45**" in tab.set("date_input", "Born", None).text


def test_a_base_rate_follows_the_raw_key_of_the_column_that_gives_it(rows):
    book = rows.assign(base_rate=rows["town"].map({"Ayr": 0.2, "Bath": 0.4, "Cork": 0.1, "Derby": 0.2}))
    data = {"exposure": "exposure", "claims": "claims_liability", "base_rate": "base_rate"}
    tab = opened(book, Spec.build({"prepare": spec().prepare, "data": data})).go("quote")
    north, south = (number(tab.set("selectbox", "Town", town).figures["Frequency"]) for town in ("Ayr", "Ely"))
    assert south / north == approx(2, rel=0.001)


def test_the_raw_policy_file_is_priced(tab, rows):
    tab.go("quote").view("A file of risks").upload(rows.drop(columns="year"), "policies.csv")
    expected = plan_of(tab).price(rows)["office_premium"]
    assert number(tab.figures["Average"]) == approx(expected.mean(), abs=0.005)
    assert "needs a column 'born'" in tab.upload(rows.drop(columns="born"), "short.csv").errors


def test_a_plan_far_from_the_files_cost_says_so_wherever_it_is_used(rows):
    settings = spec(cap=3000)
    factors = {name: factor for name, factor in settings.factors.items() if name != "year"}
    tab = opened(rows, settings.with_(factors=factors)).go("plan")
    assert "net cost" not in tab.text
    set_loadings(tab.view("Loadings"), **{"Liability: large losses (%)": 0.0, "Profit (%)": 10.0})
    net = rows.filter(like="amount_").sum(axis=None)
    for page in ("quote", "export", "plan"):
        assert f"below the files' net cost of {net:,.0f}" in tab.go(page).text
        assert "large losses above the cap" in tab.text
    premium = plan_of(tab).price(rows)["office_premium"] @ rows["exposure"]
    last = tab.view("Reconciliation").app.table[0].value.iloc[-1]
    assert "total premium" in last["Step"] and number(last["Cost"]) == approx(premium, abs=0.5)
    behind = table_with(tab.choose("Open a step to its rows", "Expenses, commission and profit"), "Change in amount")
    charged = plan_of(tab).price(rows)["office_premium"] * rows["exposure"]
    assert list(behind["Change in amount"]) == approx(list(0.1 * charged[: len(behind)]))


def test_the_perils_loadings_are_neither_cleared_nor_doubled(tab):
    first = large_loss_shares(plan_of(tab.go("plan").view("Loadings")))
    average = number(tab.figures["Average office premium"])
    assert tab.number("Liability: large losses (%)") == approx(100 * first["Liability"])
    assert "Plan 1" not in (tab.click("Set the loadings").undo_words() or "")
    set_loadings(tab, **{"Commission (%)": 20.0}).click("Set the loadings")
    assert large_loss_shares(plan_of(tab)) == first
    assert number(tab.figures["Average office premium"]) == approx(average / 0.8, abs=0.02)

    tab.set("segmented_control", "The loading for large losses", "all").click("Set the loadings")
    whole = plan_of(tab).loadings.large_losses
    assert whole > 0 and not any(section.large_losses for section in plan_of(tab).sections)
    assert number(tab.figures["Average office premium"]) == approx(average / 0.8, rel=1e-4)

    tab.set("segmented_control", "The loading for large losses", "each")
    set_loadings(tab, **{"Glass: large losses (%)": 0.0})
    assert large_loss_shares(plan_of(tab)) == {"Liability": whole, "Theft": whole, "Glass": 0}
    assert large_loss_shares(plan_of(tab.undo().undo())) == first


def test_a_new_plan_keeps_a_chosen_loading_and_announces_one_that_follows_the_cap(tab, rows):
    set_loadings(tab.go("plan").view("Loadings"), **{"Theft: large losses (%)": 7.0})
    chosen = large_loss_shares(plan_of(tab))
    put(tab.space, rows, spec(cap=3000).with_model(alpha=0.01))
    assert "follows the cap" not in tab.run().click("Make a new plan from it").text
    assert large_loss_shares(plan_of(tab)) == chosen
    put(tab.space, rows, spec())
    said = f"it was {chosen['Liability']:.1%} for Liability and 7.0% for Theft, and is now 0.0%"
    assert said in tab.run().click("Make a new plan from it").text


@pytest.mark.parametrize(
    "change", [{"zones": ZONES.replace("Ely,South", "Ely,West")}, {"theft_cover": "prem_theft > 1"}]
)
def test_a_plan_is_out_of_date_when_only_its_steps_or_covers_change(tab, rows, change):
    tab = Tab("plan", project=tab.go("plan").project.identity)
    assert "out of date" not in tab.text
    put(tab.space, rows, spec(cap=3000, **change))
    assert "out of date" in tab.run().text
    assert "out of date" not in tab.click("Make a new plan from it").text


def test_the_plan_says_what_each_peril_needs(tab):
    assert "Base rate, every cover" in tab.go("plan").figures
    assert "Theft is charged only where prem_theft > 0" in tab.choose("Peril", "Theft").text
    assert "with every cover, including Theft, Glass" in tab.view("Profiles").text
    assert "YEARS_BETWEEN(born, start)" in tab.view("Covers and inputs").cells
    assert list(table_with(tab, "Cover")["Share of exposure"]) == approx([1, 0.5, 0.5], abs=0.01)


def test_a_plan_of_the_total_is_quoted_beside_a_model_by_peril(tab, rows):
    tab.space.glm()
    tab.space.keep_copy("By peril", "GLM")
    put(tab.space, rows, spec(cap=3000).with_model(by_peril=False))
    premium = enter_risk(tab.go("quote")).figures["Premium"]
    before = table_with(tab, "Against the plan").set_index("Model")["Risk premium"]
    after = table_with(tab.set("checkbox", "Theft", False), "Against the plan").set_index("Model")["Risk premium"]
    assert tab.figures["Premium"] == premium and after["By peril"] < before["By peril"]
    assert "knows which covers each row holds" in tab.go("compare").text


def test_a_pooled_peril_is_refitted_on_the_rows_of_its_pool(rows):
    whole = spec()
    perils = [own.with_(pool="Thin") if own.cover else own for own in whole.data.perils]
    tab = opened(rows, whole.with_(data=whole.data.with_(perils=perils))).go("compare").choose("Peril", "Theft")
    assert not tab.view("Stability").set("segmented_control", "Chart of", "refits").errors
    assert tab.space.results["refits"][1]["relativity"].between(0.2, 5).all()


@pytest.fixture
def simple(rows):
    """One peril, with age as a curve and the year as a plain number."""
    book = rows[:1500].assign(age=np.arange(1500) % 60 + 18, Frequency=lambda own: own["fuel"])
    factors = {"age": {"kind": "spline", "knots": 3}, "town": {"kind": "category"}, "year": {"kind": "linear"}}
    data = {"exposure": "exposure", "claims": "claims_liability", "amount": "amount_liability", "premium": "prem_total"}
    settings = Spec.build({"data": data, "factors": factors})
    return opened(book, settings), book, settings


def test_the_risk_and_the_caps_outlast_another_plan_and_a_reload(simple):
    tab, book, settings = simple
    tab.go("quote").type("Year", 2021.0).type("Age", 19.0)
    put(tab.space, book, settings.with_(factors=settings.factors | {"year": {"kind": "category"}}))
    assert tab.run().click("Make a new plan from it").widget("selectbox", "Year").value == "2021"
    assert tab.set("selectbox", "Year", "2023").choose("Plan", "Plan 1").number("Year") == 2023
    premium = tab.space.plans["Plan 1"].price(pd.DataFrame([{"age": 19, "town": "Ayr", "year": 2023}])).iloc[0, -1]
    tab.go("impact").type("Cap on rises (%)", 10.0)

    again = Tab("quote", project=tab.project.identity)
    assert number(again.figures["Premium"]) == approx(premium, abs=0.005)
    assert again.go("impact").number("Cap on rises (%)") == 10
    own = tab.space.plans["Plan 1"].price(book)["office_premium"] @ book["exposure"]
    change = 100 * (own / (book["prem_total"] @ book["exposure"]) - 1)
    assert number(again.figures["Change without caps"]) == approx(change, abs=0.05)
    factor = number(again.figures["Balancing factor"].lstrip("×"))
    assert again.click("Put the factor in the plan").figures["Balancing factor"] == "×1.000"
    assert number(again.go("quote").figures["Premium"]) == approx(premium * factor, rel=1e-3)


def test_a_table_states_its_rules_and_a_referred_risk_gets_no_premium(simple):
    tab, book, _ = simple
    assert "same percentage for each unit" in tab.go("plan").choose("Table", "age").text
    tab.widget("selectbox", "Rule").set_value(3)
    assert list(table_with(tab.click("Set the rule"), "Level")["Level"])[-1] == "(any other): Refer"
    assert "outside its training range" in tab.go("quote").type("Age", -5.0).text
    assert tab.type("Age", None).figures == {"Premium": "Refer"}
    tab.view("A file of risks").upload(book[:3].assign(age=[30, None, 1985]), "risks.csv")
    assert (tab.figures["Referred"], tab.figures["To check"]) == ("1", "2")
    assert table_with(tab, "check")["office_premium"].isna().tolist() == [False, True, False]


def test_a_plan_is_judged_under_its_own_cap_and_offers_a_newer_tariff(simple):
    tab, book, settings = simple
    tab.go("plan").view("Loadings")
    other = Tab("plan", project=tab.project.identity).view("Loadings")
    set_loadings(tab, **{"Commission (%)": 20.0})
    assert "not applied" in set_loadings(other, **{"Expenses (%)": 10.0}).text
    set_loadings(other, **{"Expenses (%)": 10.0})

    tariff = quietly(pc.fit, settings.with_model(alpha=0.01), book)
    tab.space.keep("Tariff", tariff, tab.space.ready)
    assert "Tariff** is newer" in tab.go("quote").text
    assert "is newer" not in tab.click("Make a plan from Tariff").text
    assert (plan_of(tab).origin.model, plan_of(tab).loadings.kept_share) == ("Tariff", approx(0.7))

    put(tab.space, book, settings.with_(data=settings.data.with_(amount_cap=1000)))
    steps = tab.go("plan").view("Reconciliation").cells
    assert "above the cap" not in steps and f"{book['amount_liability'].sum():,.0f}" in steps
    assert list(tab.click("Delete Plan 2").space.plans) == ["Plan 1"]
    assert list(tab.undo().space.plans) == ["Plan 1", "Plan 2"]


def test_profiles_show_a_factor_that_is_named_like_a_figure(simple):
    tab, book, settings = simple
    put(tab.space, book, settings.with_(factors={"Frequency": {"kind": "category"}}).with_model(target="frequency"))
    profiles = table_with(tab.go("plan").view("Profiles"), "Frequency (factor)")
    assert set(profiles["Frequency (factor)"]) == {"D", "P", "P2"}


def test_a_plan_of_an_older_project_finds_its_net_or_boosting_retrained(simple):
    tab, book, settings = simple
    space = tab.space
    boosting = settings.with_(factors={"town": {"kind": "category"}}).with_model(kind="boosting", target="frequency")
    space.keep("Boosting", quietly(pc.fit, boosting, book), space.ready)
    tariff = pc.explaining.distil(space.models["Boosting"].model, book, max_interactions=0)
    space.keep("Boosting, distilled", tariff, space.ready)
    space.plans = {"Old": pc.rating.rating_plan(tariff)}
    space.settings["plan sources"] = {"Old": {"model": "Boosting, distilled", "severity": None}}
    assert "made from **Boosting, distilled**" in tab.go("export").text and "out of date" not in tab.text
    space.keep("Boosting", quietly(pc.fit, boosting, book[:1000]), space.ready)
    assert "out of date: Boosting has been trained again" in tab.run().text
