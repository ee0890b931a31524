"""The model and review pages use the settings and the model that they show."""

import threading

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_app.distilled import retrained_teacher
from pricing_core.api import model_from_bytes
from tests.app.books import opened
from tests.app.pages import Tab
from tests.making import quietly

FACTORS = {"age": {"kind": "bands", "edges": [30]}, "zone": {"kind": "category"}, "noise": {"kind": "category"}}
SPEC = pc.Spec.build({"data": {"claims": "claims", "amount": "amount"}, "factors": FACTORS, "split": {"test": 0.2}})


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(8)
    count = 2000
    rows = pd.DataFrame({"age": rng.integers(18, 80, count), "zone": rng.choice(list("abc"), count)})
    rows["noise"] = rng.choice(list("pqrs"), count)
    rows["claims"] = rng.poisson(0.3 * np.where(rows["age"] < 30, 2, 1) * np.where(rows["zone"] == "c", 2, 1))
    return rows.assign(amount=rows["claims"] * rng.gamma(4, 250, count))


@pytest.fixture(scope="module")
def boosted(rows):
    """Two fits of a model without tables."""
    factors = {"age": {"kind": "numeric"}, "zone": {"kind": "category", "unseen": "refer"}}
    specs = [SPEC.with_(factors=factors, model={"kind": "boosting", "trees": trees}) for trees in (20, 5)]
    return [quietly(pc.fit, spec, rows) for spec in specs]


def test_the_best_penalty_for_severity_leaves_frequency_at_its_own(rows):
    tab = opened(rows, SPEC)
    for target, ratio in (("frequency", 1.0), ("severity", 0.0)):
        tab.go("search").set("segmented_control", "Search for", target)
        tab.widget("number_input", "Alphas").set_value(3)
        tab.set("slider", "L1 ratios", (ratio, ratio)).click("Search").wait().click("Apply the best")
        if target == "frequency":
            frequency = tab.space.glm().components["frequency"].beta
    model = tab.space.glm()
    assert (model.spec.model.l1_ratio_for("frequency"), model.spec.model.l1_ratio_for("severity")) == (1, 0)
    assert model.components["frequency"].beta == approx(frequency, abs=1e-6)
    assert Tab("search", project=tab.project.identity).widget("slider", "L1 ratios").value == (1, 1)


def test_the_paths_count_the_terms_that_elimination_keeps(rows):
    tab = opened(rows, SPEC.with_model(eliminate_above=0.001)).go("paths")
    assert (tab.figures["Terms kept"], tab.figures["Eliminated"]) == ("2 of 6", "4")
    assert "slider" not in tab.text
    assert tab.go("glm").figures["Parameters"] == "3"


def test_typed_bands_start_from_quantiles_and_outlast_a_reload(rows):
    tab = opened(rows, SPEC.with_(factors={"age": {"kind": "linear"}})).go("glm")
    assert tab.choose("Treatment", "Typed bands").figures["Parameters"] == "8"
    tab.set("text_input", "Bands start at", "25, 30").choose("Treatment", "Linear")
    tab = Tab("glm", project=tab.project.identity).choose("Treatment", "Typed bands")
    assert tab.space.glm().spec.factors["age"].edges == (25, 30)


def test_the_rule_for_an_unseen_level_is_chosen_on_the_page(rows):
    tab = opened(rows, SPEC).go("glm").choose("Factor", "zone").choose("A level that training never saw", "Highest")
    risks = pd.DataFrame({"age": 40, "zone": ["a", "b", "c", "new"], "noise": "p"})
    frequency = quietly(tab.space.glm().predict, risks)["frequency"]
    assert frequency[3] == approx(frequency[:3].max())
    tab.go("boosting").choose("Rule for", "zone").choose("A level that training never saw", "Refer")
    assert tab.space.spec("boosting").unseen_rules == {"zone": "refer"}


def test_lift_waits_for_the_model_in_training_and_then_shows_it(rows, boosted):
    tab = opened(rows, SPEC)
    space = tab.space
    space.drafts.clear()
    trained = threading.Event()
    space.start("boosting", "Boosting", lambda _: trained.wait(60) and space.keep("Boosting", boosted[0], space.ready))
    assert "Boosting is being fitted" in tab.go("lift").text and not space.models
    trained.set()
    assert tab.wait().widget("selectbox", "Model").options == ["Boosting"]

    space.draft("glm")
    box = Tab("lift", project=tab.project.identity).widget("selectbox", "Model")
    assert (box.options, box.options[box.value]) == (["GLM", "Boosting"], "Boosting")
    assert tab.go("glm").go("lift").widget("selectbox", "Model").value == 0


def test_a_distilled_tariff_is_out_of_date_once_its_model_is_fitted_again(rows, boosted):
    tariff = quietly(pc.explaining.distil, boosted[0], rows, max_interactions=0)
    assert tariff.spec.unseen_rules == {"zone": "refer"}
    stored = {"Boosting, distilled": tariff, "Boosting": boosted[0]}
    stored = {name: model_from_bytes(model.to_bytes(), name) for name, model in stored.items()}
    assert retrained_teacher("Boosting, distilled", stored) is None

    tab = opened(rows, SPEC)
    tab.space.keep("Boosting", boosted[1], tab.space.ready)
    tab.space.keep("Boosting, distilled", tariff, tab.space.ready)
    assert "Boosting, distilled is out of date: 'Boosting' has been fitted again" in tab.go("lift").text
