"""A refit does not take back what was fixed."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from pricing_core import rating
from tests import making
from tests.making import quietly

CARS = ["c1", "c2", "c3", "c4"]
FACTORS = {"age": {"kind": "category", "base": "mid"}, "car": {"kind": "category", "base": "c1"}}


@pytest.fixture(scope="module")
def book():
    random = np.random.default_rng(2)
    rows = pd.DataFrame({"age": random.choice(["young", "mid", "old"], 12_000), "car": random.choice(CARS, 12_000)})
    rate = 0.2 * rows["age"].map({"young": 2.1, "mid": 1.0, "old": 0.8}) * rows["car"].str[1].astype(int) ** 0.3
    return rows.assign(exposure=1.0, claims=random.poisson(rate))


def plan_of(book, interactions):
    spec = making.spec(FACTORS, data={"exposure": "exposure", "claims": "claims"}, interactions=interactions)
    return rating.rating_plan(quietly(pc.fit, spec, book))


def over(plan, first, second):
    """The price of one age over that of another, for each car."""
    rates = [plan.price(pd.DataFrame({"age": age, "car": CARS}))["frequency"] for age in (first, second)]
    return rates[0] / rates[1]


def test_a_two_way_table_does_not_undo_a_fixed_level(book):
    plan = plan_of(book, [{"factors": ["age", "car"]}])
    fixed = rating.override(plan, "age", {"young": 1.3}, reason="Market")
    refit = rating.refitted(fixed, book, reason="Market")
    assert_allclose(over(refit, "young", "mid"), over(fixed, "young", "mid"), rtol=1e-12)
    assert_allclose(over(refit, "young", "mid"), 1.3, rtol=0.2)
    assert_allclose(refit.price(book)["frequency"].sum(), plan.price(book)["frequency"].sum(), rtol=0.01)


@pytest.mark.parametrize("interactions", [[], [{"factors": ["age", "car"]}]])
def test_an_overridden_base_level_survives(book, interactions):
    plan = plan_of(book, interactions)
    refit = rating.refitted(rating.override(plan, "age", {"mid": 1.2}, reason="Market"), book, reason="Market")
    for other in ("young", "old"):
        assert_allclose(over(refit, "mid", other), 1.2 * over(plan, "mid", other), rtol=1e-12)
    assert_allclose(refit.price(book)["frequency"].sum(), plan.price(book)["frequency"].sum(), rtol=0.01)
