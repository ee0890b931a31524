"""A model with too few claims for its terms falls back to credibility, and a harmless one does not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core.api import model_from_bytes
from tests import making
from tests.making import logged, quietly

NAMES = [f"f{index}" for index in range(12)]


def book(claims, seed=0, effect=1.0):
    """Twelve factors of five levels. Only the first can matter, by ``effect`` on frequency."""
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.integers(0, 5, (8000, len(NAMES))), columns=NAMES).assign(exposure=1.0)
    risk = np.where(data["f0"] == 0, effect, 1.0)
    data["claims"] = rng.poisson(claims * risk / risk.sum())
    data["amount"] = rng.gamma(data["claims"], 2000.0)
    return data


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"target": "risk_premium"},
        {"alpha": 1e-8},
        {"alpha": 1e-6, "l1_ratio": 1},
        {"eliminate_above": 0.05},
        {"family": "negative_binomial"},
        {"kind": "auto"},
        {"interactions": [{"factors": ["f0", "f1"]}]},
    ],
    ids=str,
)
@pytest.mark.parametrize("claims", [25, 55])
def test_thin_book_has_modest_prices_that_add_up(claims, settings):
    data = book(claims)
    model = quietly(pc.fit, making.spec(NAMES, **settings), data)
    premium = model.predict(data)["risk_premium"]
    assert premium.sum() == approx(data["amount"].sum(), rel=0.03)
    assert premium.max() < 20 * premium.mean()
    assert premium.min() > premium.mean() / 50


def test_fallback_is_named_labelled_and_stored():
    data = book(55)
    model = model_from_bytes(quietly(pc.fit, making.spec(NAMES), data).to_bytes(), "a model")
    thin = [notice for notice in model.notices if notice.code == "too_thin"]
    assert [notice.target for notice in thin] == ["frequency", "severity"]
    assert thin[0].warning and thin[0].amount == approx(data["amount"].sum())
    assert set(model.coefficients()["inference"]) == {"credibility"}
    assert model.coefficients()["p_value"].isna().all()
    assert "credibility" in model.inference_caution("risk_premium")
    with pytest.raises(pc.SpecError, match="too thin"):
        pc.check_with_statsmodels(model, data)


def test_fallback_keeps_a_real_effect():
    data = book(150, effect=6)
    model = quietly(pc.fit, making.spec(NAMES, target="frequency"), data)
    rates = model.predict(data)["frequency"]
    assert logged(model, "too_thin")
    assert 4 < rates[data["f0"] == 0].mean() / rates[data["f0"] > 0].mean() < 8
    assert np.log(rates[data["f0"] == 0]).std() < 0.4


def test_fallback_does_not_depend_on_the_base():
    data = book(55)
    pairs = [{"factors": ["f0", "f1"]}]
    specs = [making.spec({n: {"kind": "category", "base": b} for n in NAMES}, interactions=pairs) for b in (0, 3)]
    assert_allclose(*(quietly(pc.fit, spec, data).predict(data) for spec in specs), rtol=1e-5)


def test_straight_lines_through_a_few_claims_do_not_run_away():
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.lognormal(size=(3000, 4)), columns=list("abcd")).assign(exposure=1.0)
    data["claims"] = (data.index < 6) * 1
    data["amount"] = data["claims"] * rng.gamma(1, 2000, len(data))
    spec = making.spec({name: {"kind": "linear"} for name in "abcd"}, target="severity")
    severity = quietly(pc.fit, spec, data).predict(data)["severity"]
    assert severity.max() < 10 * severity.min()


def test_curve_that_dives_where_there_are_no_claims_is_too_thin():
    data = pd.DataFrame({"size": np.arange(3000) / 100, "exposure": 1.0})
    data["claims"] = data.index.isin([5, 12, 20, 31, 40]) * 1
    model = quietly(pc.fit, making.spec({"size": {"kind": "linear"}}, data={"claims": "claims"}), data)
    assert logged(model, "too_thin")
    assert model.predict(data)["frequency"].min() > 1e-8


@pytest.mark.parametrize("seed", range(5))
def test_lasso_converges_from_a_cold_start_with_twin_factors(seed):
    data = book(200, seed, effect=3).assign(twin=lambda data: data["f0"])
    spec = making.spec([*NAMES, "twin"], target="frequency", l1_ratio=1)
    for alpha in (5e-4, 1e-4, 1e-5):
        assert np.isfinite(quietly(pc.coefficient_path, spec, data, alphas=[alpha])["coefficient"]).all()


def test_a_level_for_each_claim_is_saturated():
    data = book(30)
    data["code"] = np.where(data["claims"] > 0, data.index, data["claims"].idxmax())
    assert logged(quietly(pc.fit, making.spec(["code"], target="severity"), data), "too_thin")


@pytest.mark.parametrize("target", [None, "risk_premium"])
@pytest.mark.parametrize(("levels", "claims"), [(2, 1), (2, 500), (40, 200)])
def test_harmless_saturation_is_the_exact_fit(levels, claims, target):
    data = pd.DataFrame({"car": np.arange(levels), "exposure": 20.0 * claims, "claims": claims})
    data["amount"] = claims * 1000.0 * (1 + data["car"])
    model = quietly(pc.fit, making.spec(["car"], target=target), data)
    assert_allclose(model.predict(data)["risk_premium"], 50 * (1 + data["car"]), rtol=1e-7)
    assert set(model.coefficients()["inference"]) == {"ordinary"}


def test_a_large_peril_that_misses_its_cost_is_rebalanced_and_a_glm_on_its_own_is_not():
    data = book(6000)
    data.loc[data["claims"].idxmax(), "amount"] = 0.5 * data["amount"].sum()
    roles = {"exposure": "exposure", "perils": [{"name": "All", "claims": "claims", "amount": "amount"}]}
    model = quietly(pc.fit, making.spec(NAMES, data=roles, by_peril=True), data).for_peril("All")
    assert logged(model, "rebalanced").target == "severity"
    assert model.predict(data)["severity"] @ data["claims"] == approx(data["amount"].sum())
    assert pc.check_with_statsmodels(model, data, target="severity")["gap"].max() < 1e-5
    assert logged(quietly(pc.fit, making.spec(NAMES), data), "unbalanced").amount > 0
    assert logged(quietly(pc.fit, making.spec(NAMES, target="severity"), data), "unbalanced").amount > 0


@pytest.mark.parametrize("cap", [50_000, None])
def test_french_perils_add_up_to_their_cost(reference, cap):
    claims = reference.table("french_motor_2003_claims.csv")
    claims["Year"] = pd.to_datetime(claims["OccurDate"]).dt.year
    policies = reference.table("french_motor_2003_policies.parquet").drop_duplicates(["IDpol", "Year"])
    data = quietly(pc.join_claims, policies, claims, on=["IDpol", "Year"], amount="Payment", cause="Guarantee")
    factors = {name: {"kind": "category"} for name in policies.loc[:, "Year":"Marketing"]}
    factors |= {name: {"kind": "bands", "quantiles": 8} for name in ("DrivAge", "BonusMalus", "VehAge")}
    perils = [{"name": n, "claims": f"ClaimCount_{n}", "amount": f"Payment_{n}"} for n in claims["Guarantee"].unique()]
    spec = making.spec(factors, data={"perils": perils, "amount_cap": cap}, by_peril=True)
    premium = quietly(pc.fit, spec, data).predict(data)["risk_premium"]
    assert premium.sum() == approx(8_546_888 if cap else 9_351_540, rel=0.01)
    assert premium.between(10, 3000).all()
