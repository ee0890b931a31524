"""No step loses or makes money without a row for it."""

import copy

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_core.prepare.pipeline import prepare
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from tests.making import quietly
from tests.prepare.books import MESSY, fit, ledger, messy, policies, spec

MEASURES = ["rows", "exposure", "claims", "amount"]


def drawn_spec(rng):
    """The messy book's spec, with each of its choices made at random."""
    values = copy.deepcopy(MESSY)
    join, data = values["prepare"]["claims"], values["data"]
    join |= {"recoveries": rng.choice(["net", "leave_out"]).item(), "nil": rng.choice(["count", "drop"]).item()}
    join["develop_counts"] = {"2022": 1.1} if rng.random() < 0.3 else {}
    for table, keys in (
        (join, ["claim_id"]),
        (join, ["keep"]),
        (join, ["repeats"]),
        (join, ["develop_amounts"]),
        (join, ["inflation", "inflate_to"]),
        (data, ["until"]),
        (data, ["amount_cap"]),
        (data["perils"][1], ["cover"]),
        (values["prepare"], ["keep"]),
        (values, ["split"]),
    ):
        for key in keys if rng.random() < 0.4 else ():
            del table[key]
    if rng.random() < 0.3:
        del data["perils"][0]  # a cause that is no peril
    return pc.Spec.build(values)


@pytest.mark.parametrize("seed", range(25))
def test_every_change_has_a_step_and_every_step_has_its_rows(seed):
    rows, claims, zones = messy(seed, 200)
    own = drawn_spec(np.random.default_rng(seed))
    portfolio = prepare(own, rows, OtherTables(claims, {"zones": zones})).portfolio
    account, train = portfolio.reconciliation, portfolio.train
    table = account.table()

    assert table.loc[0, ["rows", "claims", "amount"]].tolist() == approx([len(rows), len(claims), claims["paid"].sum()])
    fitted = [len(train), train.exposure.sum(), train.claims.sum(), train.amount.sum()]
    assert table[MEASURES].iloc[-1].tolist() == approx(fitted)
    for measure in MEASURES:
        assert table[measure].diff().iloc[1:].tolist() == approx(
            table[f"{measure}_change"].iloc[1:].fillna(0), abs=1e-5
        )
    for step in table.iloc[1:].dropna().itertuples():
        behind = account.rows_of(step.step)
        assert behind["Change in amount"].sum() == approx(step.amount_change, abs=1e-5), step.step
        assert step.rows_change in (0, -len(behind))


@pytest.mark.parametrize("seed", range(3))
def test_the_cost_that_is_fitted_is_that_of_plain_pandas(seed):
    rows, claims, zones = messy(seed)
    values = copy.deepcopy(MESSY)
    del values["data"]["amount_cap"], values["data"]["perils"][1]["amount_cap"]
    table = quietly(pc.reconcile, pc.Spec.build(values), rows, claims=claims, lookups=zones).set_index("code")

    claims = claims.drop_duplicates().query("status != 'Void' and loss_date <= '2022-10-31'")
    claims = claims.assign(policy=claims["policy"].str.upper(), loss=pd.to_datetime(claims["loss_date"]))
    rows = rows.drop_duplicates().assign(last=rows["end"].fillna("2099-01-01"))
    joined = claims.merge(rows, on="policy").query("start <= loss_date <= last")
    joined = joined.query("usage != 'Fleet' and (cause == 'Crash' or glass_premium > 0)")
    growth = 1.03 ** ((pd.Timestamp("2024-01-01") - joined["loss"]).dt.days / 365.25)
    cost = joined["paid"] * np.where(joined["loss"].dt.year == 2022, 1.2, 1) * growth
    assert table.loc["used", ["claims", "amount"]].tolist() == approx([joined["claim_no"].nunique(), cost.sum()])


def test_a_plans_reconciliation_goes_on_to_its_total_premium():
    rows, claims, zones = messy(0)
    model = fit(pc.Spec.build(MESSY), rows, claims, lookups=zones)
    plan = quietly(pc.rating.rating_plan, model, data=rows, claims=claims)
    plan = pc.rating.override(plan, "zone", {"Town": 2.0}, reason="Test", peril="Crash")
    plan = pc.rating.rebalanced(plan, rows, claims=claims, to="actual", reason="Test")
    plan = pc.rating.with_loadings(plan, reason="Test", fixed_expenses=20, commission=0.2, minimum_premium=900)
    table = quietly(pc.reconcile, plan, rows, claims=claims).set_index("code")
    portfolio = prepare(model.spec, rows, OtherTables(claims)).portfolio
    charged = quietly(plan.price, rows)["office_premium"].to_numpy()[portfolio.rows.row_numbers - 1]
    assert table.loc["premium", "amount"] == approx(portfolio.exposure @ charged)
    expected = {"capped", "unknown_amounts", "calibration", "out_of_sample", "controls", "overrides", "rebalancing"}
    assert expected | {"large_losses", "loading"} <= set(table.index)
    pd.testing.assert_frame_equal(
        model.reconciliation(), table.reset_index().iloc[: len(model.account)][[*table, "code"]]
    )


def test_a_plan_far_from_the_files_net_cost_says_by_how_much_and_why():
    rows, own = policies(), spec({})
    near = ledger(policy=[*range(10), 999], paid=[*(995.5 + np.arange(10)), 200])
    portfolio = prepare(own, rows, OtherTables(near)).portfolio
    assert cost_gap(plan_reconciliation(pc.rating.rating_plan(fit(own, rows, near)), portfolio)) is None

    far = near.assign(paid=near["paid"].mask(near["policy"] == 999, 2500))
    model = fit(own, rows, far)
    why = r"cost 10,000, which is 20.0% below the files' net cost of 12,500.*not in the policy file \(−2,500\)"
    with pytest.warns(pc.PricingWarning, match=why):
        pc.rating.rating_plan(model, data=rows, claims=far)


def test_the_command_prints_the_steps_and_writes_their_rows(pricing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    policies().to_csv("p.csv", index=False)
    ledger(policy=[1, 2, 999], paid=[10.0, 20, 70], note=["", "", "=1+1"]).to_csv("c.csv", index=False)
    (tmp_path / "s.toml").write_text(spec({}).to_toml())
    command = ["reconcile", "s.toml", "p.csv", "--claims", "c.csv", "--out", "steps.csv", "--rows", "rows"]
    status, printed, _ = pricing(*command)
    assert status == 0 and "−70" in printed
    assert pd.read_csv("steps.csv")["amount"].tolist() == [100, 30, 30, 30]
    (written,) = (tmp_path / "rows").iterdir()
    assert written.read_text().splitlines()[1] == "3,-70.0,999,70,'=1+1"
    status, _, complaint = pricing(*command)
    assert status != 0 and "not an empty folder" in complaint
