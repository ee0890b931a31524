"""A number that arithmetic or a 32-bit column has moved by a hair is priced as the number that it stands for."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from tests import making
from tests.making import quietly


def fit(scores, factor):
    rows = pd.DataFrame({"score": np.repeat(scores, 20), "claims": np.repeat(np.arange(len(scores)) + 1, 20)})
    return quietly(pc.fit, making.spec({"score": factor}, data={"claims": "claims"}, split={"test": 0}), rows)


@pytest.mark.parametrize(
    ("factor", "labels"),
    [
        ({"kind": "bands", "edges": [55, 57, 58]}, ["under 55", "55 to 56", "57", "58 and over"]),
        ({"kind": "bands", "quantiles": 4}, ["under 55", "55 to 56", "57", "58 and over"]),
        ({"kind": "category"}, ["50", "55", "57", "58"]),
    ],
)
def test_a_computed_score_and_a_typed_one_have_one_price_and_plain_labels(factor, labels):
    computed = [0.5 * 100, 0.55 * 100, 0.57 * 100, 0.58 * 100]
    typed = [50, 55, 57, 58]
    assert computed[1] > 55 and computed[2] < 57
    for trained_on in (computed, typed):
        model = fit(trained_on, factor)
        plan = pc.rating.rating_plan(model)
        assert plan.relativities()["level"].tolist() == labels
        for price in (model.predict, plan.price):
            for scores in (computed, typed):
                assert_allclose(price(pd.DataFrame({"score": scores}))["frequency"], [1, 2, 3, 4], rtol=1e-6)


@pytest.mark.parametrize("factor", [{"kind": "bands", "edges": [0.7, 0.8, 0.9]}, {"kind": "bands", "quantiles": 4}])
def test_a_widened_32_bit_number_stays_on_its_edge(factor):
    typed = [0.5, 0.7, 0.8, 0.9]
    widened = np.float32(typed).astype(float)
    model = fit(widened, factor)
    for scores in (widened, typed):
        assert_allclose(model.predict(pd.DataFrame({"score": scores}))["frequency"], [1, 2, 3, 4], rtol=1e-6)


def test_a_cent_under_a_large_edge_is_under_it():
    model = fit([5e6, 1e7], {"kind": "bands", "edges": [1e7]})
    assert_allclose(model.predict(pd.DataFrame({"score": [9_999_999.99, 1e7]}))["frequency"], [1, 2], rtol=1e-6)
