"""Which columns and rows of a table are taken as the experience."""

import json

import numpy as np
import pandas as pd
import pytest

from pricing_core import PricingWarning
from pricing_core.credibility import buhlmann_straub, credibility_tree, simulate_fleets
from pricing_core.credibility.roles import guess_roles

ROLES = {"group": "state", "period": "quarter", "total": "incurred", "weight": "premium"}


def states():
    random = np.random.default_rng(0)
    state = np.repeat(np.arange(1, 6), 8)
    premium = random.integers(500, 9000, 40)
    incurred = (premium * random.normal(0.4 + 0.1 * state, 0.05)).round(2)
    return pd.DataFrame(
        {"state": state, "quarter": np.tile(np.arange(1, 9), 5), "premium": premium, "incurred": incurred}
    )


@pytest.mark.parametrize(
    ("columns", "total", "weight"),
    [
        ("premium incurred", "incurred", "premium"),
        ("claims cost", "cost", "claims"),
        ("claims written_premium earned_premium paid incurred", "incurred", "earned_premium"),
        ("GWP claims", "claims", "GWP"),
        ("premium_amount premium_tax claim_amount", "claim_amount", "premium_amount"),
        ("claims_paid number_of_claims", "claims_paid", "number_of_claims"),
        ("claims claim_count", "claims", "claim_count"),
        ("claim_count", "claim_count", None),
        ("average_premium claims", "claims", None),
        ("exposure premium claims cost", "claims", "exposure"),
    ],
)
def test_a_total_is_paired_with_its_own_weight(columns, total, weight):
    guessed = guess_roles(pd.DataFrame(dict.fromkeys(columns.split(), (1.0, 2.0))), {})
    assert (guessed["total"], guessed.get("weight")) == (total, weight)


@pytest.mark.parametrize("names", [{}, {"premium": "claims", "incurred": "cost"}])
def test_the_command_and_python_divide_by_that_weight(pricing, tmp_path, names):
    sums = states().groupby("state").sum()
    table = states().rename(columns=names)
    (tmp_path / "states.csv").write_text(table.to_csv(index=False).replace("\n", "\n-,-,-,-\n", 1))
    by_command = pd.DataFrame(json.loads(pricing("credibility", tmp_path / "states.csv", "--json")[1])["groups"])
    for groups in (by_command, buhlmann_straub(table).groups):
        assert groups["own_rate"].tolist() == pytest.approx((sums["incurred"] / sums["premium"]).tolist())
        assert groups["weight"].tolist() == sums["premium"].tolist()


def test_a_quarter_that_comes_round_each_year_is_not_the_period():
    table = states().assign(year=lambda rows: 2020 + (rows["quarter"] > 4))
    assert guess_roles(table, {})["period"] == "quarter"
    assert guess_roles(table.assign(quarter=table["quarter"] % 4), {})["period"] == "year"


@pytest.mark.parametrize(("slip", "words"), [("n/a", "may stand for no value"), ("3.", "spelled almost alike")])
def test_a_group_that_is_likely_a_slip_is_named(slip, words):
    table = states().astype({"state": object})
    table.loc[17, "state"] = slip
    with pytest.warns(PricingWarning, match=words):
        assert len(buhlmann_straub(table, **ROLES).groups) == 6


def with_subtotals(table, label):
    parts = [
        pd.concat([rows, rows[["premium", "incurred"]].sum().to_frame().T.assign(**label(state))])
        for state, rows in table.groupby("state")
    ]
    return pd.concat(parts)


@pytest.mark.parametrize(
    "table",
    [
        with_subtotals(states(), lambda state: {"state": state, "quarter": "Sum"}),
        with_subtotals(states(), lambda state: {"state": f"{state} Ergebnis"}),
        pd.concat([states(), states().groupby("quarter", as_index=False).sum().assign(state="Gesamt")]),
        pd.concat([pd.DataFrame([dict.fromkeys(states(), "-")]), states()]),
        pd.concat([states(), states()[["premium", "incurred"]].sum().to_frame().T]).convert_dtypes(),
    ],
    ids=["sum of periods", "named subtotals", "sum of groups", "units", "total without a label"],
)
@pytest.mark.parametrize("period", ["quarter", None])
def test_units_and_totals_in_a_data_frame_are_left_out(table, period):
    with pytest.warns(PricingWarning, match="total|units"):
        result = buhlmann_straub(table, **ROLES | {"period": period})
    pd.testing.assert_frame_equal(result.groups, buhlmann_straub(states(), **ROLES).groups)


def test_a_row_of_units_leaves_a_covariate_a_number():
    fleets = simulate_fleets()
    with pytest.warns(PricingWarning, match="units"):
        tree = credibility_tree(pd.concat([pd.DataFrame([{"driver_age": "years", "exposure": "years"}]), fleets]))
    assert [rule.edge for rule in tree.rules.values() if rule.column == "driver_age"] == [35]


def test_own_rate_is_the_groups_own_whatever_the_power():
    table = pd.DataFrame({"group": list("aabb"), "rate": [300, 1000, 500, 90], "prior": [100, 1000, 600, 300]})
    with pytest.warns(PricingWarning, match="complement"):
        groups = buhlmann_straub(table, group="group", rate="rate", complement="prior", power=2).groups
    assert (groups["own_rate"][0], groups["own_adjustment"][0]) == (650, 2)


def test_a_group_of_one_row_among_long_ones_is_noted():
    table = states().astype({"state": object})
    table.loc[17, "state"] = "#REF!"
    (notice,) = buhlmann_straub(table, **ROLES).notices
    assert "'#REF!' in one row only" in notice.problem


def test_columns_that_are_not_used_may_hold_anything():
    table = states().assign(tags=[["a"]] * 40, when=pd.Timestamp("2020-01-01"), kind=pd.Categorical(["x"] * 40))
    table[7] = "seven"
    expected = buhlmann_straub(states(), **ROLES).groups
    pd.testing.assert_frame_equal(buhlmann_straub(table, **ROLES).groups, expected)
    with pytest.warns(PricingWarning, match="totals"):
        result = buhlmann_straub(with_subtotals(table, lambda state: {"state": "Sum"}), **ROLES)
    pd.testing.assert_frame_equal(result.groups, expected)
