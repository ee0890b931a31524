"""A model and its plan treat a level, or an empty cell, that training never saw by one rule."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from pricing_core.api import model_from_bytes, plan_from_bytes
from tests import making
from tests.making import quietly

RULES = ["base", "average", "highest", "refer"]
WHOLE = {"test": 0}
KINDS = {
    "vehicle_type": {"kind": "category"},
    "driver_age": {"kind": "bands", "edges": [25, 35, 60]},
    "no_claims_years": {"kind": "spline", "knots": 4},
    "engine_power": {"kind": "linear", "transform": "log"},
}


@pytest.fixture(scope="module")
def book():
    return pc.simulate_motor(8_000, seed=4)


def fit(book, rule, kinds=KINDS, **settings):
    factors = {name: kind | {"unseen": rule} for name, kind in kinds.items()}
    return quietly(pc.fit, making.spec(factors, split=WHOLE, **settings), book)


def strangers(book):
    """The first policy four times, each time with one value that training never saw."""
    risks = book.iloc[[0] * len(KINDS)].reset_index(drop=True).astype(dict.fromkeys(KINDS, object))
    for row, name in enumerate(KINDS):
        risks.loc[row, name] = "Hovercraft" if name == "vehicle_type" else None
    return risks


def with_every_value(book, name):
    return book.iloc[[0] * len(book)].assign(**{name: book[name].to_numpy()})


@pytest.mark.parametrize("rule", ["average", "highest"])
def test_the_rule_is_taken_over_the_prices_of_the_known_values(book, rule):
    model = fit(book, rule)
    with pytest.warns(pc.PricingWarning, match=f"Priced at the {rule} level"):
        unseen = model.predict(strangers(book))
    for row, name in enumerate(KINDS):
        known = model.predict(with_every_value(book, name))[["frequency", "risk_premium"]]
        wanted = known.max() if rule == "highest" else np.average(known, axis=0, weights=book["exposure"])
        assert_allclose(unseen.loc[row, ["frequency", "risk_premium"]], wanted, rtol=1e-10)
    assert_allclose(unseen["frequency"] * unseen["severity"], unseen["risk_premium"])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "settings",
    [{"interactions": [{"factors": ["vehicle_type", "driver_age"]}]}, {"data": making.PERILS, "by_peril": True}],
    ids=["two-way", "perils"],
)
def test_a_model_its_plan_and_their_files_give_one_price(book, rule, settings):
    model = fit(book, rule, alpha=1e-4, **settings)
    plan = quietly(rating.rating_plan, model)
    risks = pd.concat([strangers(book), book.head(2)], ignore_index=True)
    wanted = quietly(model.predict, risks)["risk_premium"]
    assert wanted.isna().tolist() == [rule == "refer"] * 4 + [False] * 2
    reopened = model_from_bytes(model.to_bytes(), "a.model").predict, plan_from_bytes(plan.to_bytes(), "a.plan").price
    for price in (plan.price, *reopened):
        assert_allclose(quietly(price, risks)["risk_premium"], wanted, rtol=1e-10)


@pytest.mark.parametrize("rules", [("base", "base"), ("highest", "average"), ("base", "refer")])
def test_two_models_with_other_bases_and_levels_agree_with_their_plan(book, rules):
    frequency = fit(book, rules[0], target="frequency")
    others = {
        "vehicle_type": {"kind": "category", "base": "Sports"},
        "driver_age": {"kind": "bands", "edges": [30, 50], "base": 20},
    }
    severity = fit(book[book["vehicle_type"] != "Van"], rules[1], others, target="severity")
    risks = pd.concat([strangers(book), book.head(200)], ignore_index=True)
    wanted = quietly(frequency.predict, risks)["frequency"] * quietly(severity.predict, risks)["severity"]
    plan = quietly(rating.rating_plan, frequency, severity)
    assert_allclose(quietly(plan.price, risks)["risk_premium"], wanted, rtol=1e-10)


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_chosen_on_the_plan_is_that_of_the_model(book, rule):
    plan = rating.rating_plan(fit(book, "highest" if rule == "base" else "base"))
    for name in KINDS:
        plan = rating.with_unseen_rule(plan, name, rule, reason="Guide", data=book)
    wanted = quietly(fit(book, rule).predict, strangers(book))["risk_premium"]
    assert_allclose(quietly(plan.price, strangers(book))["risk_premium"], wanted, rtol=1e-10)
    assert (plan.log()["level"] == "(any other)").sum() == len(KINDS)


def test_any_other_level_can_be_overridden_and_moves_no_listed_price(book):
    plan = rating.rating_plan(fit(book, "base"))
    edited = rating.override(plan, "vehicle_type", {"(any other)": 1.5}, reason="Guide")
    assert_allclose(edited.price(book), plan.price(book))
    risk = strangers(book).head(1)
    with pytest.warns(pc.PricingWarning, match="×1.5"):
        assert edited.price(risk).iloc[0, 0] == approx(1.5 * quietly(plan.price, risk).iloc[0, 0])
    with pytest.raises(pc.SpecError, match="needs the data"):
        rating.with_unseen_rule(plan, "vehicle_type", "average", reason="Guide")


def test_a_factor_that_the_penalty_flattens_still_refers(book):
    plan = quietly(rating.rating_plan, fit(book, "refer", alpha=1e4, l1_ratio=1))
    assert quietly(plan.price, strangers(book)).isna().all(axis=None)


@pytest.mark.parametrize("kind", ["auto", "boosting", "net"])
def test_every_kind_of_model_follows_the_rule(book, kind):
    rows = book.assign(claims=book["claims"] + (book["vehicle_type"] == "Van") * (book.index % 2))
    factors = {
        "vehicle_type": {"kind": "category", "unseen": "highest"},
        "driver_age": {"kind": "numeric", "unseen": "refer"},
    }
    settings = {"epochs": 15} if kind == "net" else {}
    model = quietly(pc.fit, making.spec(factors, split=WHOLE, kind=kind, target="frequency", **settings), rows)

    def mean(**values):
        return quietly(model.predict, rows.assign(**values))["frequency"].mean()

    assert mean(vehicle_type="Van") > 1.5 * mean(vehicle_type="Hatchback")
    assert mean(vehicle_type="Hovercraft") == approx(mean(vehicle_type="Van"), rel=0.05)
    assert np.isnan(mean(driver_age=np.nan))


@pytest.mark.parametrize("seed", range(4))
def test_an_unseen_postcode_joins_the_risk_group_nearest_the_average(seed):
    random = np.random.default_rng(seed)
    postcodes = random.integers(0, 150, 15_000)
    claims = random.poisson(0.3 * random.lognormal(0, 0.4, 150)[postcodes])
    rows = pd.DataFrame({"postcode": [f"P{code}" for code in postcodes], "claims": claims})
    model = quietly(
        pc.fit, making.spec({"postcode": {"kind": "risk_groups"}}, data={"claims": "claims"}, split=WHOLE), rows
    )
    rates = model.predict(rows)["frequency"]
    nearest = rates[np.abs(np.log(rates / rates.mean())).idxmin()]
    stranger = pd.DataFrame({"postcode": ["New"]})
    for price in (model.predict, rating.rating_plan(model).price):
        assert quietly(price, stranger)["frequency"].item() == approx(nearest)
    assert nearest == approx(rates.mean(), rel=0.15)


def test_the_parts_of_a_model_cannot_have_two_rules():
    factors = {"zone": {"kind": "category", "unseen": "refer"}}
    severity = {"factors": {"zone": {"kind": "category", "unseen": "highest"}}}
    with pytest.raises(pc.SpecError, match="two rules"):
        pc.Spec.build({"data": making.ROLES, "factors": factors, "severity": severity})


def test_a_check_column_marks_empty_unknown_and_impossible_values(book):
    plan = rating.rating_plan(fit(book, "base"))
    risks = pd.concat([strangers(book).head(2), book.head(3).assign(driver_age=[-5, 1985, 40])], ignore_index=True)
    outside = "'driver_age' is outside the range that the plan was fitted to."
    assert plan.checks(risks).tolist() == [
        "'vehicle_type' is not in the table. Priced at the base level.",
        "'driver_age' is empty. Priced at the base level.",
        outside,
        outside,
        "",
    ]
    with pytest.warns(pc.PricingWarning, match="far outside its training range"):
        plan.price(risks.iloc[[3]])
