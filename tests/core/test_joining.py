"""Claims files, perils, dates and base rates: what a portfolio is put together from."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.data.roles import candidates, guess_data, guess_perils
from pricing_core.evaluation.exploration import claims_by_size, large_losses
from pricing_core.spec import DataSpec, SplitSpec
from tests import making
from tests.making import add_claims, prepare, quietly

POLICIES = pd.DataFrame({"Policy": ["007", "a1", "B2", "c3"], "ClaimNb": [2, 0, 3, 1]})
CLAIMS = pd.DataFrame(
    {"policy": ["007", "b2 ", "007", "B2", "zz"], "Paid": [150.0, 40, 30, 20, 999], "Why": list("xyyxx")}
)


def prepared(frame, split=None, **data):
    return prepare(frame, DataSpec.build(data), SplitSpec.build(split or {}))


def test_the_cap_applies_to_each_claim_and_survives_a_csv(tmp_path):
    with pytest.warns(pc.PricingWarning) as caught:
        pc.join_claims(POLICIES, CLAIMS).iloc[::-1].to_csv(tmp_path / "joined.csv", index=False)
    assert "cost of 999" in str(caught[0].message) and "row 5" in str(caught[0].message)
    joined = pc.read_table(tmp_path / "joined.csv")
    portfolio = prepared(joined, claims="ClaimNb", amount="Paid", amount_cap=100)
    assert (portfolio.amount.tolist(), portfolio.capped_amount) == ([0, 60, 0, approx(130)], approx(50))
    assert portfolio.response("severity").weight.tolist() == [0, 2, 0, 2]  # B2 has three claims, but two amounts
    assert prepared(joined, claims="ClaimNb", amount="Paid", amount_cap=100, cap_per="row").capped_amount == 80
    sizes = claims_by_size(portfolio, DataSpec(claims="ClaimNb", amount="Paid"))
    assert_allclose(sizes["size"], [150, 40, 30, 20])


def test_causes_become_perils():
    joined = quietly(pc.join_claims, POLICIES.drop(columns="ClaimNb"), CLAIMS, cause="Why")
    portfolio = prepared(joined, perils=guess_perils(Rows(joined)), amount_cap=100)
    assert portfolio.for_peril("x").amount.tolist() == [100, 0, 20, 0]
    assert (portfolio.claims.tolist(), portfolio.amount.tolist()) == ([2, 0, 2, 0], [130, 0, 60, 0])


def test_a_claim_that_could_belong_to_two_rows_needs_another_key():
    policies = pd.DataFrame({"policy_id": [1, 1, 2], "year": [2020, 2021, 2020]})
    claims = pd.DataFrame({"policy_id": ["1"], "year": [2021.0], "amount": [5.0]})
    assert pc.join_claims(policies, claims)["amount"].tolist() == [0, 5, 0]
    renamed = claims.rename(columns={"policy_id": "ref"})
    assert pc.join_claims(policies, renamed, on=["policy_id=ref", "year"])["ClaimCount"].tolist() == [0, 1, 0]
    with pytest.raises(pc.DataError, match=r"several rows.*year"):
        pc.join_claims(policies, claims, on="policy_id")


def test_the_raw_french_files(reference):
    claims = reference.table("french_mtpl_claims.csv")
    joined, notices = add_claims(reference.table("french_mtpl_policies.parquet"), claims)
    roles = guess_data(Rows(joined))
    assert roles == {"exposure": "Exposure", "claims": "ClaimNb", "amount": "ClaimAmount", "policy_id": "IDpol"}
    portfolio = prepared(joined, **roles, amount_cap=50_000)
    counts = {notice.code: notice.rows for notice in (*notices, *portfolio.notices)}
    assert (len(joined), counts["claim_without_policy"], counts["claim_without_amount"]) == (678_013, 195, 9116)
    matched = claims["ClaimAmount"][claims["IDpol"].isin(joined["IDpol"])]
    assert portfolio.amount.sum() == approx(matched.clip(upper=50_000).sum())
    top = large_losses(claims_by_size(portfolio, DataSpec.build(roles))).iloc[-1]
    assert top["removed"] == approx((matched - top["cap"]).clip(lower=0).sum())


def test_perils_without_a_total_are_guessed_and_not_one_of_them_alone(reference):
    guessed = guess_data(Rows(reference.table("european_health.parquet")))
    assert (guessed["claims"], len(guessed["perils"])) == (None, 8)


def test_a_glm_for_each_peril_is_that_perils_own_glm(motor, tmp_path):
    quietly(pc.fit, making.spec(data=making.PERILS, by_peril=True), motor).save(tmp_path / "p.model")
    model = pc.load_model(tmp_path / "p.model")
    alone = [
        quietly(
            pc.fit, making.spec(data={"exposure": "exposure", "claims": p["claims"], "amount": p["amount"]}), motor
        ).predict(motor)
        for p in making.PERILS["perils"]
    ]
    total = model.predict(motor)
    assert_allclose(total[["frequency", "risk_premium"]], sum(alone)[["frequency", "risk_premium"]])
    assert_allclose(total["severity"], total["risk_premium"] / total["frequency"])
    assert_allclose(
        pc.fit(making.spec(data=making.PERILS), motor).predict(motor), pc.fit(making.spec(), motor).predict(motor)
    )


@pytest.mark.parametrize("ends", [["28/02/2022", "14/07/2021"], ["01/03/2022", "15/07/2021"]])
def test_exposure_from_dates_whichever_way_the_last_day_is_written(ends):
    rows = pd.DataFrame({"Start": ["01/03/2021", "15/01/2021"], "End": ends, "claims": 1})
    assert_allclose(prepared(rows, **guess_data(Rows(rows))).exposure, [1, 181 / 365])


def test_open_ends_bad_dates_and_a_split_by_date():
    starts, ends = (
        ["2020-01-01", "2021-07-01", "2021-03-01", "2022-02-01"],
        ["2020-12-31", "9999-12-31", "2021-01-01", None],
    )
    rows, roles = (
        pd.DataFrame({"from": starts, "to": ends, "claims": 1}),
        {"claims": "claims", "start_date": "from", "end_date": "to"},
    )
    assert {n.code: n.rows for n in prepared(rows, **roles).notices if n.rows} == {
        "missing_exposure": 2,
        "negative_exposure": 1,
    }
    portfolio = prepared(rows, {"column": "from", "test_from": "2021-01-01"}, **roles, until="2021-12-31")
    assert_allclose([portfolio.part(part).exposure.item() for part in ("train", "test")], np.array([366, 184]) / 365)


def test_day_and_month_are_never_guessed():
    rows = pd.DataFrame({"from": ["01/02/2021"], "to": ["03/04/2021"], "claims": 1})
    roles = {"claims": "claims", "start_date": "from", "end_date": "to", "end_inclusive": False}
    with pytest.raises(pc.DataError, match=r"date.order"):
        prepared(rows, **roles)
    assert [365 * prepared(rows, **roles, date_order=order).exposure[0] for order in ("dmy", "mdy")] == approx([61, 61])


def test_with_some_perils_the_totals_and_the_other_perils_are_not_factors(motor):
    spec = making.spec(["claims"], data=making.PERILS | {"perils": making.PERILS["perils"][::2]}, target="frequency")
    found = candidates(prepare(motor, spec.data, spec.split), spec.data, spec.split)
    assert all(found[name].caution for name in ("claims", "amount", "claims_liability", "amount_liability"))
    assert not found["no_claims_years"].caution
    assert "'claims'" in making.logged(quietly(pc.fit, spec, motor), "leak").problem
