"""A base rate that is today's premium already holds severity, which must not be counted again."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core.api import model_from_bytes
from pricing_core.factors.grouping import grouped
from pricing_core.glm.auto import resized
from pricing_core.glm.verification import relativities_by_group
from pricing_core.rating import rating_plan
from pricing_core.rating.building import severity_counted_twice
from tests import making
from tests.making import logged, prepare, quietly

ROLES = making.ROLES | {"base_rate": "today"}
BOOKS = {
    "severity differs": [(0.05, 1000), (0.05, 2000)],
    "frequency differs": [(0.05, 1000), (0.1, 1000)],
    "both differ": [(0.05, 1000), (0.1, 500), (0.02, 6000)],
}


def cars(name, size=2000):
    parts = []
    for car, (frequency, severity) in enumerate(BOOKS[name]):
        claims = (np.arange(size) % round(1 / frequency) == 0) * 1
        part = {"car": car, "exposure": 1.0, "claims": claims, "amount": claims * severity}
        parts.append(pd.DataFrame(part).assign(today=frequency * severity))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"alpha": 0.01},
        {"alpha": 0.01, "l1_ratio": 1},
        {"alpha": 100, "l1_ratio": 0},
        {"alpha": 0.01, "severity_alpha": 0},
        {"alpha": 0, "severity_alpha": 0.1},
        {"eliminate_above": 0.05},
        {"kind": "auto"},
        {"kind": "auto", "alpha": 0.05},
    ],
    ids=str,
)
def test_right_premiums_stay_right(name, settings):
    data = cars(name)
    model = model_from_bytes(quietly(pc.fit, making.spec(["car"], data=ROLES, **settings), data).to_bytes(), "a model")
    assert_allclose(model.predict(data)["risk_premium"], data["today"], rtol=1e-6)
    assert_allclose(rating_plan(model).price(data)["risk_premium"], data["today"], rtol=1e-6)
    assert logged(model, "premium_base_rate").column == "today"


@pytest.mark.parametrize("name", BOOKS)
@pytest.mark.parametrize("settings", [{"kind": "boosting", "trees": 20}, {"kind": "net", "cann": True, "epochs": 0}])
def test_they_stay_right_in_other_models(name, settings):
    data = cars(name)
    spec = making.spec(["car"], data=ROLES, **settings)
    if spec.model.cann:
        spec = spec.with_(glm={"factors": spec.factors, "model": {"alpha": 0.01}})
    model = model_from_bytes(quietly(pc.fit, spec, data).to_bytes(), "a model")
    assert_allclose(model.predict(data)["risk_premium"], data["today"], rtol=0.02)


def test_wrong_premiums_are_corrected_until_the_penalty_holds_them():
    data = cars("severity differs").assign(today=75.0)
    spec = making.spec(["car"], data=ROLES)
    assert_allclose(pc.fit(spec, data).predict(data).iloc[[0, -1]], [[0.05, 1000, 50], [0.05, 2000, 100]])
    held = pc.fit(spec.with_model(alpha=10), data).predict(data)["risk_premium"]
    assert held.iloc[0] == approx(held.iloc[-1])


@pytest.mark.parametrize("alpha", [0.001, 100])
def test_shrunk_premiums_add_up_to_the_cost(motor, alpha):
    spec = making.spec(data=making.ROLES | {"base_rate": "current_premium"}, alpha=alpha)
    assert pc.fit(spec, motor).predict(motor)["risk_premium"] @ motor["exposure"] == approx(motor["amount"].sum())


def test_unpenalised_frequency_is_that_of_a_model_on_its_own(motor):
    spec = making.spec(data=making.ROLES | {"base_rate": "current_premium"})
    model = pc.fit(spec, motor)
    alone = pc.fit(spec.with_model(target="frequency"), motor)
    columns = ["coefficient", "std_error", "p_value"]
    assert_allclose(model.coefficients().head(13)[columns], alone.coefficients()[columns], atol=1e-6)
    levels = model.relativities().query("target == 'frequency'")
    assert_allclose(levels[["relativity", "upper"]], alone.relativities()[["relativity", "upper"]], rtol=1e-6)
    assert pc.check_with_statsmodels(model, motor)["gap"].max() < 1e-5


def test_severity_with_factors_of_its_own():
    data = cars("severity differs").assign(year=lambda data: data.index // 1000 % 2)
    spec = making.spec(["year"], data=ROLES, alpha=0.001).with_(severity={"factors": {"car": {"kind": "category"}}})
    model = pc.fit(spec, data)
    assert_allclose(model.predict(data)["risk_premium"], data["today"], rtol=1e-6)
    assert_allclose(rating_plan(model).price(data)["risk_premium"], data["today"], rtol=1e-6)
    assert_allclose(model.relativities().query("target == 'risk_premium'")["relativity"], 1, rtol=1e-6)
    train = prepare(data, spec.data, spec.split)
    assert_allclose(relativities_by_group(model, train, "frequency", grouped(train, "car"))["relativity"], 1, rtol=1e-6)


def test_smaller_severity_tariff_leaves_the_premium():
    data = cars("severity differs")
    model = quietly(pc.fit, making.spec(["car"], data=ROLES, kind="auto"), data)
    flat = resized(model, prepare(data, model.spec.data, model.spec.split), "severity", 10).predict(data)
    assert flat["severity"].nunique() == 1
    assert_allclose(flat["risk_premium"], data["today"], rtol=1e-6)


def test_path_and_search_shrink_towards_the_premium():
    data = cars("severity differs")
    spec = making.spec(["car"], data=ROLES)
    path = pc.coefficient_path(spec, data, alphas=[1e-2, 1e-5]).query("target == 'frequency' and factor == 'car'")
    assert_allclose(path["coefficient"], 0, atol=1e-6)
    assert pc.search(spec, data, alphas=[1, 1e-6]).best["alpha"] == 1


def test_base_rate_that_is_a_frequency_has_no_part_in_severity():
    data = cars("severity differs").assign(today=0.05)
    model = pc.fit(making.spec(["car"], data=ROLES, alpha=10, severity_alpha=0), data)
    assert_allclose(model.predict(data).iloc[[0, -1]], [[0.05, 1000, 50], [0.05, 2000, 100]])


def test_a_plan_of_two_separate_models_says_when_it_holds_severity_twice():
    data = cars("severity differs")

    def alone(target, rows=data, **settings):
        return quietly(pc.fit, making.spec(["car"], data=ROLES, target=target, **settings), rows)

    severity = alone("severity")
    with pytest.warns(pc.PricingWarning, match="counts severity twice"):
        rating_plan(alone("frequency", alpha=0.01), severity)
    for frequency, today in (
        (alone("frequency"), data["today"]),
        (alone("frequency", data.assign(today=0.05), alpha=0.01), 0.05),
    ):
        plan = rating_plan(frequency, severity)
        assert not severity_counted_twice(plan)
        assert_allclose(plan.price(data.assign(today=today))["risk_premium"], data["today"], rtol=1e-6)
