"""Severity and each peril can have their own factors and penalty, and notices say which model they are about."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from pricing_core.api import model_from_bytes
from pricing_core.glm.auto import resized
from tests import making
from tests.making import logged, prepare, quietly

FREQUENCY = {"driver_age": {"kind": "numeric"}, "fuel": {"kind": "category"}, "region": {"kind": "category"}}
SEVERITY = {"region": {"kind": "category"}, "engine_power": {"kind": "numeric"}, "fuel": {"kind": "category"}}


@pytest.mark.parametrize("kind", ["glm", "auto", "boosting"])
@pytest.mark.parametrize("severity", [SEVERITY, {}], ids=["own", "flat"])
def test_each_target_is_the_model_of_its_own_factors(motor, kind, severity):
    spec = making.spec(FREQUENCY, kind=kind).with_(severity={"factors": severity})
    prices = model_from_bytes(quietly(pc.fit, spec, motor).to_bytes(), "a model").predict(motor)
    alone = quietly(pc.fit, making.spec(FREQUENCY, kind=kind, target="frequency"), motor)
    assert_allclose(prices["frequency"], alone.predict(motor)["frequency"], rtol=1e-9)
    expected = motor["amount"].sum() / motor["claims"].sum()
    if severity:
        expected = quietly(pc.fit, making.spec(severity, kind=kind, target="severity"), motor).predict(motor)[
            "severity"
        ]
    scale = prices["severity"] / expected
    # Boosting's severity is scaled by one number, where the product would otherwise miss the cost.
    assert_allclose(scale, scale.iloc[0] if kind == "boosting" else 1, rtol=1e-9)
    if kind == "boosting":
        assert_allclose(prices["risk_premium"] @ motor["exposure"], motor["amount"].sum(), rtol=0.01)


def test_risk_premium_relativities_cover_the_factors_of_both(motor):
    table = pc.fit(making.spec(FREQUENCY).with_(severity={"factors": SEVERITY}), motor).relativities()
    wide = table.pivot(index=["factor", "level"], columns="target", values="relativity")
    assert_allclose(wide["risk_premium"], wide["frequency"].fillna(1) * wide["severity"].fillna(1))


def test_severity_has_its_own_l1_ratio_in_fits_paths_and_searches(motor):
    spec = making.spec(alpha=0.003, l1_ratio=0.1, severity_l1_ratio=1)
    alone = making.spec(alpha=0.003, l1_ratio=1, target="severity")
    expected = pc.fit(alone, motor).coefficients()["coefficient"]
    assert_allclose(pc.fit(spec, motor).coefficients().query("target == 'severity'")["coefficient"], expected)
    path = pc.coefficient_path(spec, motor, alphas=[0.003])
    assert_allclose(path.query("target == 'severity'")["coefficient"], expected, atol=1e-5)
    assert pc.search(spec, motor, alphas=[0.01], target="severity").best["l1_ratio"] == 1


@pytest.mark.parametrize(("target", "ratios"), [("frequency", [0.9, 0.5]), ("severity", [0.5, 0.9])])
def test_applying_a_search_leaves_the_other_target_alone(motor, target, ratios):
    applied = pc.search(making.spec(), motor, alphas=[0.01], l1_ratios=[0.9], target=target).spec_at().model
    assert [applied.l1_ratio_for("frequency"), applied.l1_ratio_for("severity")] == ratios


def test_automatic_tariff_keeps_its_controls(motor):
    factors = {
        "driver_age": {"kind": "numeric", "control": True, "base": 40},
        "colour": {"kind": "category", "control": True},
        "fuel": {"kind": "category"},
    }
    model = quietly(pc.fit, making.spec(factors, kind="auto", target="frequency"), motor)
    for spec in model.components["frequency"].specs.values():
        assert spec.controls == {"driver_age": 40, "colour": "Grey"}


def test_resizing_replaces_the_notices_of_its_target_alone(motor):
    model = quietly(pc.fit, making.spec(FREQUENCY | {"colour": {"kind": "category"}}, kind="auto"), motor)
    smaller = resized(model, prepare(motor, model.spec.data, model.spec.split), "frequency", 10)
    dropped = {notice.target: notice for notice in smaller.notices if notice.code == "dropped_factor"}
    assert len([notice for notice in smaller.notices if notice.code == "dropped_factor"]) == 2
    assert "'driver_age'" in dropped["frequency"].problem
    assert dropped["severity"] in model.notices


def test_notice_about_the_data_is_given_once(motor):
    motor["fuel"] = np.where(motor.index % 7, motor["fuel"], motor["fuel"].str.upper())
    model = quietly(pc.fit, making.spec(), motor)
    assert [(notice.code, notice.target) for notice in model.notices] == [("merged_spellings", None)]
    assert logged(model, "merged_spellings").column == "fuel"
