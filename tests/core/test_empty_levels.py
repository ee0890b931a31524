"""Levels without claims get a provisional price, and move no other."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from tests import making
from tests.making import logged, quietly

COUNTS = {"exposure": "exposure", "claims": "claims"}


def zones(thin):
    sizes = {"Big": (500, 50), "B": (100, 10), "C": (100, 10)} | {f"T{index}": (5, 0) for index in range(thin)}
    rows = [(name, 1.0, int(row < claims)) for name, (years, claims) in sizes.items() for row in range(years)]
    return pd.DataFrame(rows, columns=["zone", "exposure", "claims"]).assign(amount=lambda data: 900 * data["claims"])


@pytest.mark.parametrize("thin", [1, 50, 200])
@pytest.mark.parametrize("target", ["frequency", "risk_premium"])
def test_zones_with_claims_keep_their_own_rate(thin, target):
    data = zones(thin)
    model = quietly(pc.fit, making.spec(["zone"], target=target), data)
    rates = model.predict(data)[target] / (1 if target == "frequency" else 900)
    assert_allclose(rates[:700], 0.1, rtol=1e-7)
    assert rates[700:].between(0.003, 0.1).all()
    assert rates.sum() < 1.12 * 70
    terms = model.coefficients().set_index("level")
    assert terms.loc["B", "p_value"] == approx(1)
    assert terms.loc["T0", "note"] == "No claims: provisional"
    assert logged(model, "no_claims").amount == approx(900 * rates[700:].sum())
    assert pc.check_with_statsmodels(model, data)["gap"].max() < 1e-5


def test_levels_that_are_empty_by_chance_stay_near_the_average():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"zone": np.arange(200), "exposure": np.where(np.arange(200) < 100, 200.0, 8.0)})
    data["claims"] = rng.poisson(0.1 * data["exposure"])
    rates = quietly(pc.fit, making.spec(["zone"], data=COUNTS), data).predict(data)["frequency"]
    assert rates[data["claims"] == 0].between(0.05, 0.1).all()


@pytest.mark.parametrize("settings", [{}, {"family": "negative_binomial", "theta": 2}, {"target": "risk_premium"}])
@pytest.mark.parametrize("pairs", [[], [["fuel", "vehicle_type"]], [["fuel", "region"], ["fuel", "driver_age"]]])
def test_no_price_depends_on_the_base(motor, settings, pairs):
    empty = (motor["vehicle_type"] == "Van") | (motor["driver_age"] >= 80)
    empty |= (motor["fuel"] == "Petrol") & (motor["region"] == "Central")
    motor.loc[empty, ["claims", "amount"]] = 0
    settings = {"target": "frequency"} | settings
    prices = []
    for fuel, vehicle, region, age in [("Petrol", "Hatchback", "Central", 40), ("Diesel", "SUV", "North", 20)]:
        factors = {
            "fuel": {"kind": "category", "base": fuel},
            "vehicle_type": {"kind": "category", "base": vehicle},
            "region": {"kind": "category", "base": region},
            "driver_age": {"kind": "bands", "edges": [25, 60, 80], "base": age},
            "vehicle_age": {"kind": "linear"},
        }
        spec = making.spec(factors, interactions=[{"factors": pair} for pair in pairs], **settings)
        model = quietly(pc.fit, spec, motor)
        prices.append(model.predict(motor))
    assert logged(model, "no_claims").warning
    assert_allclose(*prices, rtol=1e-5)


def test_other_terms_are_those_of_a_fit_without_the_empty_level(motor):
    is_van = motor["vehicle_type"] == "Van"
    motor.loc[is_van, ["claims", "amount"]] = 0
    spec = making.spec(target="risk_premium")
    whole = quietly(pc.fit, spec, motor).coefficients().query("level != 'Van'")
    without = quietly(pc.fit, spec, motor[~is_van]).coefficients()
    assert_allclose(whole[["coefficient", "std_error"]], without[["coefficient", "std_error"]], atol=1e-7)


@pytest.mark.parametrize("base", [1, 5])
def test_monotone_factor_whose_lowest_bands_have_no_claims(base):
    data = pd.DataFrame({"size": np.arange(1, 7), "exposure": [300.0, 5, 100, 100, 100, 100]})
    data["claims"] = [0, 0, 5, 0, 10, 20]
    factors = {"size": {"kind": "bands", "edges": [2, 3, 4, 5, 6], "monotone": "increasing", "base": base}}
    rates = quietly(pc.fit, making.spec(factors, data=COUNTS), data).predict(data)["frequency"]
    assert_allclose(rates[2:], [0.025, 0.025, 0.1, 0.2], rtol=1e-6)
    assert rates[0] > 1e-3
    assert (np.diff(rates) > -1e-12).all()


@pytest.mark.parametrize("alpha", [1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-9])
def test_weak_penalty_on_an_empty_level_leaves_the_others(alpha):
    data = zones(1)
    model = quietly(pc.fit, making.spec(["zone"], data=COUNTS, alpha=alpha), data)
    assert_allclose(model.predict(data)["frequency"][:700], 0.1, rtol=2e-3)
    assert "too_thin" not in [notice.code for notice in model.notices]


def test_rare_flag_as_a_straight_line_is_provisional():
    data = pd.DataFrame({"flag": np.arange(50_000) < 2, "exposure": 1.0, "claims": np.arange(50_000) % 20 == 19})
    model = quietly(pc.fit, making.spec({"flag": {"kind": "linear"}}, data=COUNTS), data := data.astype(float))
    assert logged(model, "no_claims").column == "flag"
    assert model.predict(data)["frequency"].between(0.04, 0.0501).all()
