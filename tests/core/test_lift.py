import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.stats import binomtest, chi2

import pricing_core as pc
from pricing_core.data.portfolio import Response
from pricing_core.evaluation.lift import lift_bands
from tests import making


def test_bands_are_weighted_by_exposure_and_worked_by_hand():
    rows = Response(weight=np.array([3.0, 1, 2, 2]), total=np.array([0.0, 1, 2, 4]))
    bands = lift_bands(rows, np.array([0.1, 0.5, 1.0, 2.0]), 1, bands=2)
    assert list(bands["weight"]) == [4, 4]
    assert list(bands["predicted"]) == approx([0.8 / 4, 6 / 4])
    assert list(bands["actual"]) == approx([1 / 4, 6 / 4])
    assert list(bands.loc[1, ["lower", "upper"]]) == approx([chi2.ppf(0.025, 12) / 8, chi2.ppf(0.975, 14) / 8])


def test_tied_predictions_give_the_same_bands_in_any_row_order(motor):
    model = pc.fit(making.spec(["fuel"]), motor)
    pd.testing.assert_frame_equal(pc.lift(model, motor.sort_values("amount")), pc.lift(model, motor))


@pytest.mark.parametrize("by", ["exposure", "predicted"])
def test_bands_are_equal_and_add_up_to_the_portfolio(motor, by):
    table = pc.lift(pc.fit(making.spec(), motor), motor, bands=7, by=by)
    for target, weight, total in (
        ("frequency", "exposure", "claims"),
        ("severity", "claims", "amount"),
        ("risk_premium", "exposure", "amount"),
    ):
        bands = table[table["target"] == target]
        size = bands["weight"] * (bands["predicted"] if by == "predicted" else 1)
        assert_allclose(size, size.mean())
        assert [bands["weight"].sum(), bands["weight"] @ bands["actual"]] == approx(
            [motor[weight].sum(), motor[total].sum()]
        )
        assert bands["predicted"].is_monotonic_increasing and len(bands) == 7


def test_error_bars_cover_the_truth_about_as_often_as_they_claim():
    data = pc.simulate_motor(200_000, seed=5, truth=True)
    for total, truth, power in (("claims", "true_frequency", 1), ("amount", "true_risk_premium", 1.5)):
        bands = lift_bands(
            Response(data["exposure"].to_numpy(), data[total].to_numpy(float)), data[truth].to_numpy(), power, bands=100
        )
        assert 0.88 <= bands["predicted"].between(bands["lower"], bands["upper"]).mean() < 1


def test_holdout_is_left_out_unless_asked_for(motor):
    model = pc.fit(making.spec(["fuel"], split={"test": 0.2, "holdout": 0.2}), motor)
    assert set(pc.lift(model, motor)["part"]) == set(pc.deviance(model, motor)["part"]) == {"train", "test"}
    assert set(pc.lift(model, motor, parts=["holdout"])["part"]) == {"holdout"}


def test_the_interval_of_a_frequency_lift_is_that_of_the_exact_binomial_test():
    rows = Response(weight=np.array([100.0, 100]), total=np.array([12.0, 30]))
    top = lift_bands(rows, np.array([0.1, 0.3]), 1, bands=2).iloc[-1]
    share = binomtest(30, 42).proportion_ci()
    assert list(top[["lift", "lift_lower", "lift_upper"]]) == approx([2.5, *(end / (1 - end) for end in share)])


def test_a_lift_over_a_band_without_claims_has_only_a_lower_limit():
    rows = Response(weight=np.array([100.0, 100]), total=np.array([0.0, 30]))
    top = lift_bands(rows, np.array([0.1, 0.3]), 1, bands=2).iloc[-1]
    least = binomtest(30, 30).proportion_ci().low
    assert np.isnan(top["lift"]) and top["lift_upper"] == np.inf and top["lift_lower"] == approx(least / (1 - least))


@pytest.mark.parametrize("by", ["exposure", "predicted"])
@pytest.mark.parametrize(("by_frequency", "by_severity", "tail"), [(0.8, 0, 0.7), (0.4, 0.1, 1.5), (0, 0.5, 0.7)])
def test_the_interval_of_a_risk_premium_lift_covers_the_truth(by, by_frequency, by_severity, tail):
    rng = np.random.default_rng(1)
    count = 4000
    exposure = rng.uniform(0.2, 1, count)
    risk = np.sort(rng.normal(size=count))
    frequency = 0.4 * np.exp(by_frequency * risk)
    severity = 1000 * np.exp(by_severity * risk)
    rate = frequency * severity
    size = exposure * (rate if by == "predicted" else 1)
    band = np.minimum(10 * np.cumsum(size) // size.sum(), 9)
    lowest, highest = (np.average(rate[band == end], weights=exposure[band == end]) for end in (0, 9))

    tops = []
    for _ in range(150):
        claimants = np.repeat(np.arange(count), rng.poisson(frequency * exposure))
        sizes = severity[claimants] * rng.lognormal(-(tail**2) / 2, tail, len(claimants))
        response = Response(exposure, np.bincount(claimants, sizes, count))
        tops.append(lift_bands(response, rate, 1.5, by=by).iloc[-1])
    tops = pd.DataFrame(tops)
    assert (tops["lift_lower"].le(highest / lowest) & tops["lift_upper"].ge(highest / lowest)).mean() >= 0.92
    width = np.log(tops["lift_upper"] / tops["lift_lower"]).median()
    assert width < 2 * (2 * 1.96 * np.log(tops["lift"]).std())  # it errs wide, but is still of use
