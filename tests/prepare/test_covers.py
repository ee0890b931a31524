"""Perils that only some policies hold, and thin perils in a pool."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from tests.making import quietly
from tests.prepare.books import account, fit, notices, spec

RATES = {"crash": 0.3, "fire": 0.05, "theft": 0.1}
SIZES = {"crash": 1000, "fire": 5000, "theft": 500}
ZONE = {"zone": {"kind": "category"}}


@pytest.fixture(scope="module")
def book():
    """Zone B has twice the frequency of every peril. A few fires fall on rows without that cover."""
    rng, count = np.random.default_rng(2), 20_000
    rows = pd.DataFrame({"zone": rng.choice(["A", "B"], count)})
    for peril, rate in RATES.items():
        rows[f"has_{peril}"] = rng.random(count) < (0.9 if peril == "crash" else 0.5)
        claims = rng.poisson(rate * np.where(rows["zone"] == "B", 2, 1)) * rows[f"has_{peril}"]
        rows[f"n_{peril}"], rows[f"paid_{peril}"] = claims, rng.gamma(4 * claims, SIZES[peril] / 4)
    stray = rows.index[~rows["has_fire"] & rows["has_crash"]][:3]
    rows.loc[stray, ["n_fire", "paid_fire"]] = 1, 700.0
    return rows


def by_peril(pool=(), factors=ZONE, **model):
    perils = [
        {"name": name, "claims": f"n_{name}", "amount": f"paid_{name}", "cover": f"has_{name}"}
        | ({"pool": "thin"} if name in pool else {})
        for name in RATES
    ]
    return spec(data={"perils": perils}, factors=factors, model={"by_peril": True} | model)


def test_each_peril_is_fitted_to_the_rows_that_hold_it(book):
    prices = fit(by_peril(), book).predict(book, detail=True)
    for peril in RATES:
        held = book[book[f"has_{peril}"]]
        expected = book["zone"].map(held.groupby("zone")[f"paid_{peril}"].mean()) * book[f"has_{peril}"]
        assert_allclose(prices[f"risk_premium_{peril}"], expected)
    assert_allclose(prices["risk_premium"], prices.filter(like="risk_premium_").sum(axis=1))


@pytest.mark.parametrize(
    "model",
    [{"kind": "auto"}, {"kind": "boosting"}, {"kind": "net", "epochs": 3}, {"kind": "net", "epochs": 2, "cann": True}],
    ids=["auto", "boosting", "net", "cann"],
)
def test_no_kind_of_model_charges_for_a_cover_that_is_not_held(book, model):
    fitted = fit(by_peril(**model), book)
    prices = fitted.predict(book, detail=True)
    for peril in RATES:
        held = book[f"has_{peril}"]
        assert (prices[f"risk_premium_{peril}"] > 0).equals(held.rename(f"risk_premium_{peril}"))
        assert prices[f"frequency_{peril}"].sum() == approx(book[f"n_{peril}"][held].sum(), rel=0.03)
    assert np.isfinite(quietly(pc.deviance, fitted, book)["deviance"]).all()
    assert np.isfinite(quietly(pc.lift, fitted.for_peril("fire"), book)["upper"]).all()


def test_claims_on_a_cover_that_is_not_held_are_listed(book):
    (stray,) = notices(fit(by_peril(), book), "cover_not_held")
    assert (stray.peril, stray.rows, stray.amount) == ("fire", 3, 2100)
    rows = pc.reconcile(by_peril(), book, step="cover_not_held")
    assert rows["Row of the policy file"].tolist() == list(stray.examples) and not rows["has_fire"].any()
    uncovered = ~book.filter(like="has_").any(axis=1)
    assert account(by_peril(), book).loc["no_cover", "rows_change"] == -uncovered.sum()


def test_a_plan_and_its_quotes_charge_only_for_the_covers_held(book):
    model = fit(by_peril(), book)
    plan = pc.rating.rating_plan(model)
    assert_allclose(plan.price(book)["risk_premium"], model.predict(book)["risk_premium"])
    risk = {"zone": "B", "has_crash": False, "has_fire": True, "has_theft": "no"}
    steps = pc.rating.quote(plan, risk)
    fire = book[book["has_fire"] & (book["zone"] == "B")]["paid_fire"].mean()
    assert (steps["level"][0], steps["price"].iloc[-1]) == ("fire", approx(fire))
    assert pc.rating.quote(plan, risk | {"has_fire": False})["price"].iloc[-1] == 0
    with pytest.warns(pc.PricingWarning, match="cover has_fire undecided"):
        pc.rating.quote(plan, risk | {"has_fire": None})

    fixed = pc.rating.override(
        plan, "zone", {plan.section("fire").tables[0].labels[1]: 3.0}, reason="Test", peril="fire"
    )
    for balanced in (pc.rating.refitted(fixed, book, reason="Test"), pc.rating.rebalanced(fixed, book, reason="Test")):
        assert balanced.price(book)["risk_premium_fire"].sum() == approx(plan.price(book)["risk_premium_fire"].sum())


def test_a_model_of_the_total_says_that_it_ignores_covers(book):
    assert notices(fit(by_peril(by_peril=False), book), "covers_unused")[0].warning


def test_pooled_perils_share_relativities_and_keep_their_levels_and_covers(book):
    model = fit(by_peril(pool=("fire", "theft")), book)
    fire, theft = (model.for_peril(name).relativities()["relativity"] for name in ("fire", "theft"))
    assert_allclose(fire, theft, rtol=1e-6)
    prices = model.predict(book, detail=True)
    for peril in ("fire", "theft"):
        held = book[f"has_{peril}"]
        assert prices[f"risk_premium_{peril}"].sum() == approx(book[f"paid_{peril}"][held].sum(), rel=0.01)
        assert not prices[f"risk_premium_{peril}"][~held].any()
    with pytest.raises(pc.SpecError, match="alone in the pool"):
        by_peril(pool=("fire",))


def test_explanations_and_distilling_keep_to_the_covers(book):
    model = fit(by_peril(kind="boosting"), book)
    risk = {"zone": "B", "has_crash": True, "has_fire": False, "has_theft": False}
    steps = quietly(pc.explaining.contributions, model, book, risk, "risk_premium")
    assert steps["price"].iloc[-1] == approx(model.predict(pd.DataFrame([risk]))["risk_premium"][0])
    distilled = quietly(pc.explaining.distil, model, book)
    assert_allclose(distilled.predict(book)["risk_premium"], model.predict(book)["risk_premium"], rtol=0.05)


def test_a_risk_without_any_cover_pays_no_expenses_and_no_minimum(book):
    plan = pc.rating.rating_plan(fit(by_peril(), book))
    plan = pc.rating.with_loadings(plan, reason="Costs", fixed_expenses=30, minimum_premium=100)
    premiums, covered = plan.price(book)["office_premium"], book.filter(like="has_").any(axis=1)
    assert (premiums[~covered] == 0).all() and (premiums[covered] >= 100).all()
    assert quietly(pc.reconcile, plan, book)["amount"].iloc[-1] == approx(premiums.sum())


def test_boosting_prices_a_few_huge_claims_in_full():
    """The trees put the huge claims down to a few rows' own factors, which the other rows then do not pay for."""
    rng, count = np.random.default_rng(0), 8000
    rows = pd.DataFrame(rng.random((count, 5)), columns=list("abcde")).assign(claims=rng.poisson(0.15, count))
    rows["paid"] = rows["claims"] * rng.lognormal(6 + 3 * rows["a"], 1, count)
    rows.loc[rows.index[rows["claims"] > 0][:3], "paid"] = 1e6
    factors = {name: {"kind": "numeric"} for name in "abcde"}
    model = fit(spec(data={"claims": "claims", "amount": "paid"}, factors=factors, model={"kind": "boosting"}), rows)
    assert quietly(model.predict, rows)["risk_premium"].sum() == approx(rows["paid"].sum(), rel=0.01)
