"""Two insurers' exports as they came, on screen and by command."""

import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from tests.app.pages import Tab
from tests.making import quietly

FRENCH = ("french_motor_2003_policies.parquet", "french_motor_2003_claims.csv")
FLEET = ("french_fleet_policies.parquet", "french_fleet_claims.parquet")


def paths(reference, names):
    return [reference.path(name) for name in names]


def first_plan(tab):
    assert not tab.go("plan").errors
    return tab.space.plans["Plan 1"]


@pytest.mark.parametrize(
    "join", ["", '[prepare.claims]\non = ["IDpol"]\ndate = "OccurDate"\nyear = "Year"\nclaim_id = "IDclaim"\n']
)
def test_one_command_joins_the_french_files(reference, pricing, tmp_path, join):
    policies, claims = paths(reference, FRENCH)
    (tmp_path / "s.toml").write_text(join + '[data]\nclaims = "ClaimCount"\namount = "Payment"\n')
    arguments = [tmp_path / "s.toml", policies, "--claims", claims, "--out", tmp_path / "m.model"]
    status, printed, log = pricing("fit", *map(str, arguments))
    assert status == 0 and "9,351,540" in printed and "1,314" in printed
    assert "same 'IDpol' and the same 'Year' (12 rows" in log
    model = pc.load_model(tmp_path / "m.model")
    assert model.reconciliation()[["claims", "amount"]].iloc[[0, -1]].to_numpy().tolist() == [
        [9246, 11_102_932],
        [7932, 9_351_540],
    ]
    rows = pd.read_parquet(policies)
    assert model.predict(rows)["risk_premium"].sum() == approx(9_351_540)


def test_the_french_files_on_screen_give_a_six_peril_plan_that_adds_up(reference):
    tab = Tab("data").upload_together(*paths(reference, FRENCH))
    assert (tab.figures["Claims joined"], tab.figures["Cost joined"]) == ("7,932 of 9,246", "9,351,540")
    assert tab.space.setup is None and not tab.errors
    tab.choose("Cause, for perils", "Guarantee").click("Join the claims")
    assert "−1,314" in tab.cells and tab.space.ready.data.premium == "PremTot"
    assert not [name for name in tab.space.shortlist() if name.startswith(("Prem", "Year", "Payment", "Claim"))]

    for cap in (None, 50_000.0):
        tab.go("data").type("Large-loss cap", cap)
        tab.space.plans.clear()
        plan, train = first_plan(tab), tab.space.ready.portfolio.train
        rows = pd.read_parquet(reference.path(FRENCH[0]))
        prices = quietly(plan.price, rows)
        assert len(plan.sections) == 6 and prices["risk_premium"].max() < 5000
        assert prices["risk_premium"].iloc[train.rows.row_numbers - 1].sum() == approx(train.amount.sum(), rel=0.02)
        for peril, premium in (
            ("Damage", "DamAll"),
            ("Fire", "Fire"),
            ("Theft", "Theft"),
            ("Windscreen", "Windscreen"),
        ):
            assert ((prices[f"risk_premium_{peril}"] > 0) == (rows[f"Prem{premium}"] > 0)).all()


def test_the_fleet_is_priced_at_its_net_cost(reference):
    tab = Tab("data").upload_together(*paths(reference, FLEET)).click("Join the claims")
    portfolio = tab.choose("Split", "Every row trains").space.ready.portfolio
    assert portfolio.reconciliation.total("amount") == approx(6_403_022, abs=0.5)
    rows = pd.read_parquet(reference.path(FLEET[0]))
    assert rows["Exposure"] @ quietly(first_plan(tab).price, rows)["risk_premium"] == approx(6_403_022, rel=0.01)
