import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import pricing_core as pc
from pricing_core.charts.credibility import tree_chart
from pricing_core.credibility import simulate_fleets
from pricing_core.progress import Cancelled, Progress
from tests.credibility.fitting import grow, straub

# These tests read the same messages from the results' notices.
pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")

COVARIATES = ["trade", "driver_age", "region", "vehicle_age"]


@pytest.mark.parametrize("seed", range(3))
def test_planted_classes_are_found_and_price_better(seed):
    fleets = simulate_fleets(seed=seed, truth=True)
    tree, truth = grow(fleets, COVARIATES), fleets.groupby("fleet").first()
    assert adjusted_rand_score(truth["true_class"], tree.groups["leaf"]) > 0.9
    assert {rule.column for rule in tree.rules.values()} == {"trade", "driver_age"}
    errors = [
        ((fit.predict(truth.reset_index()) - truth["true_frequency"].to_numpy()) ** 2).mean()
        for fit in (tree, straub(fleets))
    ]
    assert errors[0] < 0.8 * errors[1]


def test_noise_is_pruned_back_to_plain_credibility():
    fleets = simulate_fleets(seed=5)
    tree = grow(fleets, ["region", "vehicle_age"])
    assert not tree.rules and tree.notices[0].code == "no_split"
    assert tree.groups["premium"].tolist() == pytest.approx(straub(fleets).groups["premium"].tolist())
    assert len(tree_chart(tree.nodes).layout.annotations) == 1


def test_each_leaf_is_buhlmann_straub_on_its_own_groups_in_any_row_order():
    fleets = simulate_fleets(200)
    tree = grow(fleets, min_groups=25)
    assert len(tree.leaves) > 1 and tree.leaves["groups"].min() >= 25
    for _, leaf in tree.groups.groupby("leaf"):
        alone = straub(fleets[fleets["fleet"].isin(leaf["group"])])
        assert leaf["premium"].tolist() == pytest.approx(alone.groups["premium"].tolist())
    pd.testing.assert_frame_equal(grow(fleets.sample(frac=1, random_state=0), min_groups=25).groups, tree.groups)


def test_a_new_group_gets_its_leafs_mean():
    tree = grow(simulate_fleets())
    new = pd.DataFrame(
        {"fleet": "new", "trade": ["haulage", "Retail", "Retail", "Unheard of"], "driver_age": [40, 25, 50, 50]}
    )
    with pytest.warns(pc.PricingWarning, match="no experience"):
        assert tree.predict(new).tolist() == pytest.approx([0.30, 0.18, 0.10, 0.10], abs=0.015)


def test_missing_values_can_be_the_split_and_markup_stays_text():
    fleets = simulate_fleets(200, truth=True)
    fleets["<b>size"] = fleets["vehicle_age"].mask(fleets["true_class"] == 1)
    tree = grow(fleets, ["<b>size"], max_depth=1)
    assert tree.leaves["rule"][0].endswith("or missing")
    assert (tree.groups["leaf"] == 1).tolist() == (fleets.groupby("fleet")["true_class"].first() == 1).tolist()
    assert "&lt;b&gt;size" in tree_chart(tree.nodes).layout.annotations[1].text


def test_no_leaf_is_priced_at_zero():
    fleets = simulate_fleets(200)
    fleets.loc[fleets["region"] == "East", "claims"] = 0
    assert (grow(fleets).groups["premium"] > 0).all()


def test_a_changing_covariate_is_not_a_default_and_takes_its_latest_value():
    fleets = simulate_fleets(200)
    fleets["trade"] = fleets["trade"].where(fleets["year"] == 2024, "Unknown")
    assert all(rule.column != "trade" for rule in grow(fleets).rules.values())
    tree = grow(fleets, ["trade"])
    assert tree.rules[1].right == ("Couriers", "Haulage") and tree.notices[0].code == "covariate_changes"


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        ((100, 2), {}, "at least 3 periods"),
        ((30, 5), {}, "needs 40 groups"),
        ((100, 5), {"covariates": []}, "needs covariates"),
        ((100, 5), {"covariates": ["claims"]}, "already has a role"),
        ((100, 5), {"max_depth": 0}, "max_depth"),
    ],
)
def test_bad_input(size, options, message):
    with pytest.raises(pc.PricingError, match=message):
        grow(simulate_fleets(*size), **options)


def test_cancelling():
    (progress := Progress()).cancel()
    with pytest.raises(Cancelled):
        grow(simulate_fleets(100), progress=progress)
    assert np.isclose(progress.fraction, 0)


def test_the_two_pruning_rules():
    fleets = simulate_fleets(80, 4)
    careful, bold = (grow(fleets, min_groups=5, lowest_error=rule).pruning for rule in (False, True))
    assert bold["chosen"].argmax() == bold["squared_error"].argmin()
    near = careful["squared_error"] - careful["standard_error"] <= careful["squared_error"].min()
    assert careful["chosen"].argmax() == near.argmax() < bold["chosen"].argmax()
