"""The nets' targets on the French data. The slower Swedish ensemble is in benchmarks/accuracy.py."""

import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from tests.making import quietly


@pytest.fixture(scope="module")
def french(reference):
    return reference.table("french_mtpl_benchmark.parquet")


def judged(model, data):
    return pc.deviance(model, data).query("target == 'frequency'").set_index("part")


def test_french_net_and_its_embeddings_in_the_textbook_glm(reference, french):
    net = quietly(pc.fit, reference.spec("french_net"), french)
    scores = judged(net, french)
    assert 100 * scores["mean_deviance"]["test"] <= 23.60
    assert abs(scores["actual_over_expected"]["train"] - 1) < 1e-3
    fed = quietly(pc.fit, pc.explaining.with_embeddings(reference.spec("french_glm"), net, french), french)
    assert 100 * judged(fed, french)["mean_deviance"]["test"] < 24.146


def test_french_cann(reference, french):
    glm, sample = reference.spec("french_glm"), french.iloc[::100]
    untrained = quietly(pc.fit, glm.with_model(kind="net", cann=True, epochs=0), french)
    assert_allclose(
        quietly(untrained.predict, sample), quietly(quietly(pc.fit, glm, french).predict, sample), rtol=1e-12
    )
    trained = quietly(pc.fit, glm.with_model(kind="net", cann=True), french)
    assert 100 * judged(trained, french)["mean_deviance"]["test"] <= 23.85
