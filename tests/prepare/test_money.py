"""Prices that come to the net cost, whatever form the claims are in."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from tests.making import quietly
from tests.prepare.books import JOINED, account, fit, ledger, notices, policies, price, spec

TEN = np.arange(10)
OWN_COUNT = {"claims": "ClaimNb", "amount": "paid"}
WITH_TEN_CLAIMS = policies(ClaimNb=[1] * 10 + [0] * 90)
RECOVERED = ledger(policy=[*TEN, *TEN], claim=[*TEN, *TEN], paid=[1000.0] * 10 + [-400.0] * 10)


@pytest.mark.parametrize("claim_id", [None, "claim"])
@pytest.mark.parametrize("data", [JOINED, OWN_COUNT], ids=["joined count", "own count"])
@pytest.mark.parametrize(("recoveries", "expected"), [("net", 60), ("leave_out", 100)])
def test_recoveries_are_netted_or_left_out_by_choice(claim_id, data, recoveries, expected):
    own = spec({"claim_id": claim_id, "recoveries": recoveries}, data)
    assert_allclose(price(own, WITH_TEN_CLAIMS, RECOVERED), expected)


def test_the_rows_of_one_claim_count_once():
    assert_allclose(price(spec({"claim_id": "claim"}), policies(), RECOVERED, "frequency"), 0.1)


def test_a_table_that_was_joined_first_gives_the_same_price(tmp_path):
    claims = pd.concat([RECOVERED, ledger(policy=[20, 21], claim=[20, 21], paid=[0.0, np.nan])])
    quietly(pc.join_claims, policies(), claims, on="policy", amount="paid").to_csv(tmp_path / "j.csv", index=False)
    # 22 rows count as claims, and 21 of them have an amount.
    assert_allclose(price(spec(), pc.read_table(tmp_path / "j.csv")), 0.22 * 6000 / 21)


@pytest.mark.parametrize("target", [None, "risk_premium"])
def test_a_recovery_beyond_its_rows_cost_still_lowers_the_price(target):
    rows = policies(claims=[1] * 12 + [0] * 88, paid=[1000.0] * 10 + [-500.0] * 2 + [0.0] * 88)
    assert_allclose(price(spec(data={"claims": "claims", "amount": "paid"}, model={"target": target}), rows), 90)


def test_a_recovery_on_a_test_row_moves_no_fit():
    rows = policies(claims=1, paid=100.0, part=["train", "test"] * 50)
    own = spec(data={"claims": "claims", "amount": "paid"}, split={"column": "part"})
    assert_allclose(price(own, rows.assign(paid=rows["paid"].mask(rows.index == 1, -900))), 100)


def test_payments_on_the_policys_own_claims():
    payments = ledger(policy=np.repeat(TEN, 3), paid=[500.0, 300, 200] * 10)
    assert_allclose(price(spec({}, OWN_COUNT), WITH_TEN_CLAIMS, payments), 100)
    capped = spec({}, OWN_COUNT | {"amount_cap": 600})
    assert_allclose(price(capped, WITH_TEN_CLAIMS, payments), 60)


@pytest.mark.parametrize(("nil", "frequency"), [("count", 0.2), ("drop", 0.1)])
def test_nil_claims_are_counted_or_dropped_at_the_same_price(nil, frequency):
    claims = ledger(policy=np.arange(20), paid=[1000.0] * 10 + [0.0] * 10)
    prices = quietly(fit(spec({"nil": nil}), policies(), claims).predict, policies())
    assert (prices["frequency"][0], prices["risk_premium"][0]) == approx((frequency, 100))


def test_only_an_empty_amount_is_priced_as_an_average_claim():
    model = fit(spec({}), policies(), ledger(policy=np.arange(20), paid=[1000.0] * 10 + [np.nan] * 10))
    assert model.predict(policies())["risk_premium"][0] == approx(200)
    assert notices(model, "claim_without_amount")[0].amount == 10_000


@pytest.mark.parametrize("factor", [1.001, 2.0])
def test_a_year_whose_counts_and_amounts_were_developed(factor):
    rows = policies(200, year=np.repeat([1, 2], 100))
    claims = ledger(policy=[*range(20), *range(100, 120)], paid=([1000.0] * 10 + [0.0] * 10) * 2)
    joined = pc.join_claims(rows, claims, on="policy", amount="paid").astype({"ClaimCount": float})
    joined.loc[100:, ["ClaimCount", "paid"]] *= factor
    assert price(spec(factors={"year": {"kind": "category"}}), joined)[[0, -1]] == approx([100, 100 * factor])


def test_claims_that_a_filter_leaves_out_are_not_priced_through_the_policys_own_count():
    claims = ledger(policy=TEN, paid=1000.0, cause=["Glass"] * 4 + ["Crash"] * 6)
    assert_allclose(price(spec({"keep": "cause <> 'glass'"}, OWN_COUNT), WITH_TEN_CLAIMS, claims), 60)


def test_development_and_inflation():
    rows = pd.concat([policies(10, year=year) for year in (2022, 2023)], ignore_index=True)
    claims = ledger(policy=[0, 0], date=["2022-01-01", "2023-01-01"], paid=100.0, cause=["Fire", "Theft"])
    join = {"date": "date", "year": "year", "develop_amounts": {2023: 1.5}, "develop_counts": {2023: 1.25}}
    steps = account(spec(join | {"inflation": 0.1, "inflate_to": "2024-01-01"}), rows, claims)
    assert steps.loc["developed", ["claims", "amount"]].tolist() == [2.25, 250]
    assert steps.loc["inflated", "amount"] == approx(100 * 1.1**2 + 150 * 1.1, rel=1e-3)
    by_cause = {"cause": "cause", "inflation": {"fire": 0.0, "theft": 0.1}, "inflate_to": "2024-01-01"}
    assert account(spec(join | by_cause), rows, claims)["amount"].iloc[-1] == approx(100 + 165, rel=1e-3)
    assert notices(fit(spec(join | {"develop_amounts": {2022: 1.1}}), rows, claims), "undeveloped")[0].examples == (2,)
    with pytest.raises(pc.DataError, match="when each claim happened"):
        fit(spec({"develop_amounts": {2023: 1.5}}), policies(), claims)


def test_a_claims_file_with_every_row_twice():
    once = ledger(policy=TEN, year=2021, paid=1000.0)
    rows, twice, join = policies(year=2021), pd.concat([once, once]), {"on": ["policy", "year"]}
    (repeats,) = notices(fit(spec(join), rows, twice), "repeated_claims")
    assert (repeats.warning, repeats.rows, repeats.amount) == (True, 10, 10_000)
    assert "10,000" in str(repeats) and "drop" in str(repeats)
    assert not notices(fit(spec(join | {"repeats": "keep"}), rows, twice), "repeated_claims")[0].warning
    assert_allclose(price(spec(join | {"repeats": "drop"}), rows, twice), 100)


def test_repeated_policy_rows_are_found_and_can_be_dropped():
    rows = policies(claims=[1] * 10 + [0] * 90, paid=[1000.0] * 10 + [0.0] * 90)
    rows, data = pd.concat([rows, rows.head(5)]), {"claims": "claims", "amount": "paid", "policy_id": "policy"}
    (repeats,) = notices(fit(spec(data=data), rows), "repeated_policies")
    assert (repeats.warning, repeats.examples, repeats.amount) == (True, (101, 102, 103, 104, 105), 5000)
    assert_allclose(price(spec(data=data, prepare={"repeats": "drop"}), rows), 100)


YEAR_2021 = {"start_date": "start", "end_date": "end", "until": "2021-06-30"}
HALF_A_YEAR = 200 * 181 / 365


@pytest.mark.parametrize("join", [{"date": "loss_date"}, None], ids=["named", "guessed"])
def test_claims_stop_where_exposure_stops(join):
    rows = policies(200, start="2021-01-01", end="2021-12-31")
    claims = ledger(policy=np.arange(40), loss_date=["2021-03-15"] * 20 + ["2021-10-15"] * 20, paid=1.0)
    assert_allclose(price(spec(join, JOINED | YEAR_2021), rows, claims, "frequency"), 20 / HALF_A_YEAR)


def test_undated_claims_beside_an_exposure_that_is_cut_are_warned_of():
    rows = policies(200, start="2021-01-01", end="2021-12-31")
    model = fit(spec({}, JOINED | YEAR_2021), rows, ledger(policy=np.arange(40), paid=5.0))
    assert [(own.warning, own.amount) for own in notices(model, "undated_claims")] == [(True, 200)]


@pytest.mark.parametrize("survivors_leave", ["2021-12-31", "2022-03-14", None])
@pytest.mark.parametrize("named", [{}, {"claim_date": "end"}], ids=["seen", "named"])
def test_deaths_after_a_studys_end_are_not_counted(survivors_leave, named):
    ends = ["2021-03-15"] * 20 + ["2021-10-15"] * 20 + [survivors_leave] * 160
    lives = policies(200, start="2021-01-01", end=ends, died=[1] * 40 + [0] * 160)
    own = spec(data={"claims": "died", "end_inclusive": True} | YEAR_2021 | named)
    assert_allclose(price(own, lives, target="frequency"), 20 / ((20 * 74 + 180 * 181) / 365))


def test_claims_on_policies_in_force_stay_when_the_data_runs_to_today():
    rows = policies(200, start="2021-01-01", end="2021-12-31", claims=[1] * 20 + [0] * 180)
    model = pc.fit(spec(data={"claims": "claims"} | YEAR_2021), rows)
    assert model.predict(rows)["frequency"][0] == approx(20 / HALF_A_YEAR)


def test_each_peril_bears_its_own_large_losses():
    rows = policies(200, kind=["shop"] * 100 + ["factory"] * 100)
    claims = ledger(
        policy=[*range(10), 100, 0, 100],
        cause=["Glass"] * 11 + ["Fire"] * 2,
        paid=[1000.0] * 11 + [100.0, 99_000],
    )
    perils = [{"name": name, "claims": f"ClaimCount_{name}", "amount": f"paid_{name}"} for name in ("Glass", "Fire")]
    data, tables = {"perils": perils, "amount_cap": 9900}, {"model": {"by_peril": True}}
    model = fit(spec({"cause": "cause"}, data, factors={"kind": {"kind": "category"}}, **tables), rows, claims)
    plan = pc.rating.rating_plan(model, data=rows, claims=claims)
    assert [section.large_losses for section in plan.sections] == [0, approx(8.91)]
    assert plan.price(rows)["office_premium"][[0, 199]].tolist() == approx([100 + 9.91, 10 + 99 * 9.91])
    whole = pc.rating.with_loadings(plan, reason="One for all", large_losses=0.5)
    assert whole.price(rows)["office_premium"][0] == approx(101 * 1.5)
    assert pc.rating.rating_plan(model).sections == plan.sections


def test_what_reading_and_joining_found_reaches_the_report_on_every_route(tmp_path, pricing, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = policies(exposure=0.5, zone=["A", "B"] * 50)
    (tmp_path / "p.csv").write_text(rows.to_csv(index=False) + "Total,50,\n")
    ledger(policy=[*TEN, 999], paid=[*(1000.0 + TEN), 50_000]).to_csv("c.csv", index=False)
    (tmp_path / "s.toml").write_text(spec(data=JOINED | {"exposure": "exposure"}).to_toml())
    assert pricing("fit", "s.toml", "p.csv", "--claims", "c.csv", "--out", "m.model")[0] == 0
    assert pricing("plan", "m.model", "--data", "p.csv", "--claims", "c.csv", "--out", "r.html")[0] == 0
    reports = [(tmp_path / "r.html").read_text()]

    own, rows, claims = pc.load_spec("s.toml"), quietly(pc.read_table, "p.csv"), pc.read_table("c.csv")
    joined = quietly(pc.join_claims, rows, claims)
    reports.append(pc.review_report(pc.rating.rating_plan(fit(own, joined)), joined))
    reports.append(pc.review_report(pc.rating.rating_plan(fit(own, rows, claims)), rows, claims=claims))
    for report in reports:
        assert "cost of 50,000" in report and "totals" in report.partition("Treatment log")[2].partition("<h2")[0]
