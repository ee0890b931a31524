import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import pricing_core as pc
from pricing_core.explaining import contributions, distil, importance, partial_dependence
from pricing_core.explaining.distilling import gain_kept
from tests import making
from tests.making import prepare

NUMBERS = ("driver_age", "engine_power", "no_claims_years", "vehicle_age")
RAW = {name: {"kind": "numeric"} for name in NUMBERS} | {name: {"kind": "category"} for name in ("colour", "region")}


@pytest.fixture(scope="module")
def data():
    return pc.simulate_motor(60_000, seed=6, truth=True)


@pytest.fixture(scope="module")
def boosted(data):
    return pc.fit(making.spec(RAW, kind="boosting", split={"test": 0.3}), data)


def test_boosting_learns_the_truth_balances_and_survives_a_file(boosted, data, tmp_path):
    boosted.save(tmp_path / "b.model")
    prices = pc.load_model(tmp_path / "b.model").predict(data)
    assert_array_equal(prices, boosted.predict(data))
    assert_allclose(boosted.predict(data.iloc[[9], ::-1]), prices.iloc[[9]], rtol=1e-12)
    assert np.corrcoef(np.log(prices["frequency"]), np.log(data["true_frequency"]))[0, 1] > 0.75
    assert_allclose(pc.deviance(boosted, data).query("part == 'train'")["actual_over_expected"][:2], 1)
    with pytest.warns(pc.PricingWarning, match="never saw"):
        assert (boosted.predict(data.head(2).assign(colour="Pink", driver_age=None)) > 0).all(axis=None)


def test_boosting_takes_many_levels_empty_cells_a_direction_and_a_base_rate(motor):
    rows = motor.assign(driver_age=motor["driver_age"].mask(motor.index % 7 == 0), base=motor["current_premium"])
    factors = {"driver_age": {"kind": "numeric", "monotone": "decreasing"}, "postcode": {"kind": "category"}}
    model = pc.fit(
        making.spec(factors, data=making.ROLES | {"base_rate": "base"}, kind="boosting", target="risk_premium"), rows
    )
    assert pc.deviance(model, rows)["actual_over_expected"].item() == approx(1)
    by_age = model.predict(rows.iloc[[1] * 60].assign(driver_age=range(18, 78)))["risk_premium"]
    assert by_age.is_monotonic_decreasing
    assert_allclose(model.predict(rows.assign(base=2 * rows["base"])), 2 * model.predict(rows))


def test_importance_puts_noise_last(boosted, data):
    table = importance(boosted, data).set_index("factor")
    assert table.index[0] in ("driver_age", "no_claims_years")
    assert abs(table["share"]["colour"]) < 0.03


def test_a_glms_explanations_are_its_relativities(data):
    model = pc.fit(making.spec(target="frequency"), data)
    own = model.relativities().set_index(["factor", "level"])["relativity"].sort_index()
    assert_allclose(partial_dependence(model, data, "fuel").set_index("level")["relativity"], own["fuel"])
    risk = data.iloc[3].to_dict()
    diesel, petrol = (
        contributions(model, data, risk | {"fuel": fuel}).set_index("step") for fuel in ("Diesel", "Petrol")
    )
    assert diesel["relativity"]["fuel"] / petrol["relativity"]["fuel"] == approx(own["fuel", "Diesel"])
    assert diesel["relativity"]["driver_age"] == approx(petrol["relativity"]["driver_age"])


def test_contributions_multiply_to_the_price(boosted, data):
    steps = contributions(boosted, data, data.iloc[11].to_dict(), "risk_premium")
    assert steps["relativity"].prod() == approx(boosted.predict(data.iloc[[11]])["risk_premium"].item(), rel=1e-10)


def test_a_distilled_tariff_keeps_most_of_the_gain_and_never_sees_test_rows(boosted, data):
    tariff, portfolio = distil(boosted, data, max_interactions=2), prepare(data, boosted.spec.data, boosted.spec.split)
    assert gain_kept(boosted, tariff, portfolio, "frequency", None)["kept"].item() > 0.85
    assert_allclose(pc.rating.rating_plan(tariff).price(data)["risk_premium"], tariff.predict(data)["risk_premium"])
    altered = data.copy()
    altered.loc[portfolio.part("test").rows.subset, ["driver_age", "claims"]] = [30, 3]
    pd.testing.assert_frame_equal(distil(boosted, altered, max_interactions=2).predict(data), tariff.predict(data))


def test_a_distilled_tariff_keeps_a_factors_direction():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"age": rng.integers(6, size=4000), "use": rng.integers(2, size=4000)})
    rows["claims"] = rng.poisson(np.where((rows["age"] < 3) & (rows["use"] == 1), 3, 1))
    factors = {"age": {"kind": "numeric", "monotone": "decreasing"}, "use": {"kind": "category"}}
    tariff = distil(pc.fit(making.spec(factors, data={"claims": "claims"}, kind="boosting", trees=30), rows), rows)
    assert tariff.as_glm_spec().factors["age"].monotone == "decreasing" and not tariff.as_glm_spec().interactions


def test_explanations_find_a_column_as_the_model_does_and_name_an_unseen_level(motor):
    model, respelled = pc.fit(making.spec(), motor), motor.rename(columns={"driver_age": "Driver Age"})
    pd.testing.assert_frame_equal(*(partial_dependence(model, rows, "driver_age") for rows in (motor, respelled)))
    with pytest.warns(pc.PricingWarning, match="Deisel"):
        contributions(model, motor, motor.iloc[0].to_dict() | {"fuel": "Deisel"})
