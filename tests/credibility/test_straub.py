import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from pricing_core.credibility import simulate_fleets
from pricing_core.credibility.estimators import estimate
from pricing_core.credibility.panel import Experience
from tests.credibility.fitting import straub

# These tests read the same messages from the results' notices.
pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")


def panel(groups=2000, periods=5, between=4.0, within=100.0, seed=0):
    random = np.random.default_rng(seed)
    truth = np.repeat(random.normal(50, np.sqrt(between), groups), periods)
    weight = np.repeat(random.lognormal(1, 0.7, groups), periods) * random.uniform(0.5, 1.5, len(truth))
    table = {"group": np.repeat(np.arange(groups), periods), "year": np.tile(np.arange(periods), groups)}
    return pd.DataFrame(
        table | {"rate": random.normal(truth, np.sqrt(within / weight)), "weight": weight, "truth": truth}
    )


def codes(result):
    return {notice.code for notice in result.notices}


def test_hachemeister(reference):
    result = straub(pc.read_table(reference.folder / "credibility" / "hachemeister.csv"))
    structure = (result.within_variance, result.between_variance, result.collective_mean)
    assert structure == pytest.approx((139_120_026, 89_638.73, 1_683.713), rel=1e-6)
    assert result.groups["premium"].round(3).tolist() == [2055.165, 1523.706, 1793.444, 1442.967, 1603.285]


def test_known_structure_is_recovered_and_the_premiums_balance():
    data = panel().sample(frac=0.8, random_state=0)
    result = straub(data)
    assert (result.within_variance, result.between_variance) == pytest.approx((100, 4), rel=0.12)
    groups, truth = result.groups, data.groupby("group")["truth"].first().to_numpy()
    assert groups["weight"] @ groups["premium"] == pytest.approx(data["weight"] @ data["rate"])
    errors = ((groups[["premium", "own_rate", "complement"]].T - truth) ** 2).sum(axis=1)
    assert errors.idxmin() == "premium"
    squares = result.within_variance * (groups["periods"] - 1)
    experience = Experience(
        *(column.to_numpy(dtype=float) for column in (groups["weight"], groups["own_rate"], squares, groups["periods"]))
    )
    assert estimate(experience).loss[0] == pytest.approx(errors["premium"], rel=0.1)


def test_totals_order_units_and_split_rows_change_nothing():
    data = panel(30)
    premiums = straub(data).groups["premium"]
    totals = data.assign(cost=data["rate"] * data["weight"]).drop(columns="rate")
    halves = pd.concat([data.assign(weight=data["weight"] / 2, rate=data["rate"] + shift) for shift in (-7, 7)])
    for other in (totals, data[::-1], data.assign(weight=data["weight"] * 365), halves):
        assert_allclose(straub(other).groups["premium"], premiums)


def test_a_negative_between_variance_gives_zero_credibility_and_says_so():
    data = pd.DataFrame({"group": list("aabb"), "rate": [1, 9, 2, 9], "weight": [1, 1, 2, 2]})
    with pytest.warns(pc.PricingWarning, match="zero credibility"):
        result = straub(data)
    assert result.between_estimate < 0 == result.between_variance and "negative" in str(result.notices[0])
    assert result.groups["credibility"].tolist() == [0, 0]
    assert result.groups["premium"].tolist() == pytest.approx([32 / 6] * 2)


def test_experience_without_noise_or_without_differences():
    assert straub(pd.DataFrame({"group": list("aabb"), "rate": [1, 1, 3, 3]})).groups["premium"].tolist() == [
        1,
        3,
    ]
    for level in (0, 0.1):
        result = straub(pd.DataFrame({"group": list("aaabbb"), "rate": level}))
        assert result.groups["premium"].tolist() == pytest.approx([level] * 2) and "no_credibility" in codes(result)


def test_a_complement_finds_the_spread_that_the_model_leaves():
    fleets = simulate_fleets(3000, truth=True)
    fleets["glm"] = fleets["true_class"].map({1: 0.30, 2: 0.18, 3: 0.10})
    result = straub(fleets, complement="glm")
    assert (result.within_variance, result.between_variance) == pytest.approx((1, 1 / 25), rel=0.1)
    first, group = fleets[fleets["fleet"] == "F001"], result.groups.iloc[0]
    expected = first["exposure"] @ first["glm"]
    assert group["credibility"] == pytest.approx(expected / (expected + result.k))
    assert group["premium"] == pytest.approx(
        group["credibility"] * first["claims"].sum() / first["exposure"].sum()
        + (1 - group["credibility"]) * first["glm"].iloc[0]
    )
    with pytest.warns(pc.PricingWarning, match="no experience"):
        priced = result.predict(pd.DataFrame({"fleet": ["f001", "new"], "glm": [1.0, 0.2]}))
    assert priced.tolist() == pytest.approx([group["adjustment"], 0.2])
    assert "complement_off" in codes(straub(fleets.assign(glm=fleets["glm"] * 100), complement="glm"))


def test_one_period_needs_the_poisson_variance():
    fleets = simulate_fleets(3000, 1, truth=True)
    with pytest.raises(pc.DataError, match="one period only"):
        straub(fleets)
    assert straub(fleets, within="poisson").between_variance == pytest.approx(fleets["true_frequency"].var(), rel=0.15)


def test_unusable_rows_are_counted_and_left_out():
    data = panel(30).astype({"group": float})
    clean = straub(data.iloc[4:]).groups
    data.loc[0, "rate"], data.loc[1, "weight"], data.loc[2, "weight"], data.loc[3, "group"] = np.nan, np.nan, 0, np.nan
    result = straub(data)
    pd.testing.assert_frame_equal(result.groups, clean)
    assert sorted(notice.examples for notice in result.notices) == [(1,), (2,), (3,), (4,)]


@pytest.mark.parametrize(
    ("change", "roles", "message"),
    [
        ({"weight": -1}, {}, "negative in row 1"),
        ({"group": 1}, {}, "has 1 group"),
        ({"truth": 0}, {"complement": "truth"}, "empty, zero or negative in row 1"),
        ({"rate": "high"}, {"rate": "rate"}, "row 1 holds 'high'"),
        ({}, {"rate": "rate", "total": "truth"}, "either"),
        ({}, {"rate": "rate", "weight": "rate"}, "cannot be both"),
        ({}, {"group": None}, "Cannot tell which"),
        ({}, {"wieght": "weight"}, "Did you mean 'weight'"),
    ],
)
def test_bad_input(change, roles, message):
    with pytest.raises(pc.PricingError, match=message):
        straub(panel(5).assign(**change), **roles)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (["exposure", "claims", "true_frequency"], {"total": "claims", "weight": "exposure"}),
        (["exposure", "claims", "severity"], {"rate": "severity", "weight": "claims"}),
        (["claims", "Earned premium", "Loss ratio"], {"rate": "Loss ratio", "weight": "Earned premium"}),
    ],
)
def test_a_rate_is_paired_with_its_own_weight(columns, expected):
    data = pd.DataFrame({"risk": list("aabb")} | dict.fromkeys(columns, (1, 2, 3, 5)))
    assert straub(data).roles.columns == {"group": "risk"} | expected


@pytest.mark.parametrize(("kept", "summed"), [("fleet", "year"), ("year", "fleet")])
def test_rows_of_totals_are_left_out(kept, summed):
    fleets = simulate_fleets(30).astype({"year": str})
    totals = fleets.groupby(kept, as_index=False)[["exposure", "claims"]].sum().assign(**{summed: "Total"})
    result = straub(pd.concat([totals, fleets]))
    assert_allclose(result.groups["premium"], straub(fleets).groups["premium"])
    assert "marks a total" in str(result.notices[0])
    assert len(straub(fleets.replace("F001", "Total")).groups) == 30


@pytest.mark.parametrize("periods", [1, 4])
def test_a_poisson_variance_on_cost_is_flagged(periods):
    fleets = simulate_fleets(60, periods)
    assert "not_poisson" not in codes(straub(fleets, within="poisson"))
    assert "not_poisson" in codes(straub(fleets.assign(claims=fleets["claims"] * 812.37), within="poisson"))


def test_half_credibility_is_in_expected_claims_with_a_complement():
    result = straub(simulate_fleets(30).assign(prior=0.2), complement="prior")
    expected = result.groups["weight"] * 0.2
    assert_allclose(result.groups["credibility"], expected / (expected + result.k))
    assert result.k_unit == "exposure × complement"
