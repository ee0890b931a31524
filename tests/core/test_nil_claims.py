"""A claim that was closed at zero is a cost of nothing, in every kind of model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core.data.portfolio import Response
from pricing_core.evaluation.deviance import row_deviances
from tests import making
from tests.making import logged, quietly


def zone(name, policies, paid, nil, cost=1000.0):
    claims = [1] * (paid + nil) + [0] * (policies - paid - nil)
    amount = [cost] * paid + [0.0] * (policies - paid)
    return pd.DataFrame({"zone": name, "exposure": 1.0, "claims": claims, "amount": amount})


@pytest.fixture
def with_nil(motor):
    closed = np.random.default_rng(0).random(len(motor)) < np.where(motor["fuel"] == "Diesel", 0.5, 0.1)
    return motor.assign(amount=motor["amount"].mask(closed, 0.0))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"alpha": 0.01},
        {"eliminate_above": 0.05},
        {"target": "risk_premium"},
        {"kind": "auto"},
        {"kind": "boosting"},
        {"kind": "net", "epochs": 3},
        {"kind": "net", "epochs": 3, "cann": True},
    ],
    ids=str,
)
def test_half_of_the_claims_at_zero_halve_the_severity(settings):
    data = pd.concat([zone("A", 50, 5, 5), zone("B", 50, 5, 5)], ignore_index=True)
    prices = quietly(pc.fit, making.spec(["zone"], **settings), data).predict(data)
    assert prices["risk_premium"].mean() == approx(100, rel=1e-3)
    assert "severity" not in prices or prices["severity"].mean() == approx(500, rel=1e-3)


@pytest.mark.parametrize(("kind", "tolerance"), [("glm", 1e-7), ("auto", 0.05), ("boosting", 0.05)])
def test_each_zone_pays_its_own_cost_whatever_its_share_of_nil_claims(kind, tolerance):
    data = pd.concat([zone("A", 4000, 400, 0), zone("B", 4000, 100, 700)], ignore_index=True)
    prices = quietly(pc.fit, making.spec(["zone"], kind=kind), data).predict(data)
    assert_allclose(prices["risk_premium"].iloc[[0, -1]], [100, 25], rtol=tolerance)


@pytest.mark.parametrize("settings", [{}, {"alpha": 1e-4, "l1_ratio": 1}, {"alpha": 1e-6, "l1_ratio": 0}], ids=str)
def test_level_with_only_nil_claims_is_cheap_and_moves_no_other(settings):
    data = pd.concat([zone("A", 900, 80, 10), zone("B", 500, 40, 10), zone("C", 100, 0, 6)], ignore_index=True)
    model = quietly(pc.fit, making.spec(["zone"], **settings), data)
    severity = model.predict(pd.DataFrame({"zone": list("ABC")}))["severity"]
    assert_allclose(severity[:2], [80_000 / 90, 800], rtol=1e-3)
    assert 10 < severity[2] < 300
    notice = logged(model, "no_claims")
    assert (notice.target, notice.column) == ("severity", "zone")
    assert "only nil claims" in notice.problem


def test_nil_claims_that_outweigh_the_rest_of_a_table_leave_finite_prices():
    """The quasi-likelihood has no maximum here, though every level has a cost."""
    cells = [("a", "x", 1, 0), ("a", "y", 1, 0), ("b", "x", 1, 0), ("b", "y", 0, 10)]
    data = pd.concat([zone(name, 50, paid, nil).assign(use=use) for name, use, paid, nil in cells], ignore_index=True)
    model = quietly(pc.fit, making.spec(["zone", "use"]), data)
    prices = model.predict(data)
    assert logged(model, "too_thin").target == "severity"
    assert prices["severity"].between(5, 10_000).all()
    assert prices["risk_premium"].sum() == approx(3000)


def test_estimates_and_errors_are_those_of_statsmodels(with_nil):
    model = quietly(pc.fit, making.spec(target="severity"), with_nil)
    assert pc.check_with_statsmodels(model, with_nil)["gap"].max() < 1e-5
    statistics = model.statistics().iloc[0]
    assert statistics["rows"] == (with_nil["claims"] > 0).sum()
    assert np.isnan(statistics["aic"])
    assert statistics["deviance"] == approx(pc.deviance(model, with_nil)["deviance"].item())


def test_deviance_is_least_at_the_mean_in_any_currency():
    claims = Response(np.array([1.0, 2.0, 1.0]), np.array([0.0, 1500.0, 500.0]))
    tried = np.linspace(100, 1000, 91)
    deviances = [row_deviances(claims, np.full(3, mean), 2).sum() for mean in tried]
    assert tried[np.argmin(deviances)] == 500
    in_cents = Response(claims.weight, 100 * claims.total)
    assert row_deviances(in_cents, np.full(3, 50_000.0), 2).sum() == approx(min(deviances))


def test_search_lift_and_risk_groups_count_nil_claims(with_nil):
    spec = making.spec(making.FACTORS | {"postcode": {"kind": "risk_groups"}}, target="severity")
    trials = quietly(pc.search, spec, with_nil, alphas=[10, 0.003], folds=3).trials
    assert trials["mean_deviance"].iloc[1] < trials["mean_deviance"].iloc[0]
    bands = quietly(pc.lift, quietly(pc.fit, spec, with_nil), with_nil)
    assert bands["weight"].sum() == approx(with_nil["claims"].sum())
    assert np.isfinite(bands[["lower", "upper"]]).all(axis=None)
