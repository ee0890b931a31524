"""Which policy row a claim goes to, and what is said when that is not clear."""

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_key
from pricing_core.prepare.keys import key_codes
from pricing_core.prepare.pipeline import prepare
from pricing_core.prepare.proposing import policies_among
from pricing_core.prepare.whole_file import OtherTables
from tests.prepare.books import JOINED, account, fit, ledger, notices, policies, spec

DATES = JOINED | {"start_date": "start", "end_date": "end"}
BY_DATE = {"date": "date"}


def counts(own, rows, claims):
    return prepare(own, rows, OtherTables(claims)).portfolio.rows.frame["ClaimCount"].tolist()


def periods(*spans, policy="A"):
    return pd.DataFrame([{"policy": policy, "start": start, "end": end} for start, end in spans])


@pytest.mark.parametrize("seed", range(5))
def test_periods_are_matched_as_a_plain_search_matches_them(seed):
    rng, first = np.random.default_rng(seed), np.datetime64("2020-01-01")
    edges = np.sort(rng.permuted(np.tile(np.arange(60), (30, 1)), axis=1)[:, :6], axis=1).reshape(-1, 2)
    rows = pd.DataFrame(
        {"policy": np.repeat(np.arange(30), 3), "start": first + edges[:, 0], "end": first + edges[:, 1]}
    )
    rows = rows.sample(frac=1, random_state=seed, ignore_index=True)
    claims = ledger(policy=rng.integers(0, 33, 400), date=first + rng.integers(-3, 63, 400), paid=rng.random(400))
    expected = [
        ((claims["policy"] == row.policy) & claims["date"].between(row.start, row.end)).sum()
        for row in rows.itertuples()
    ]
    assert counts(spec(BY_DATE, DATES | {"end_inclusive": True}), rows, claims) == expected


@pytest.mark.parametrize("inclusive", [None, True, False])
def test_the_day_of_a_renewal_belongs_to_the_new_row(inclusive):
    rows = periods(("2020-03-01", "2021-03-01"), ("2021-03-01", "2022-03-01"))
    claims = ledger(policy="a ", date=["2021-02-28", "2021-03-01", "2021-03-01", "2022-03-01"], paid=[1.0, 2, 3, 4])
    assert counts(spec(BY_DATE, DATES | {"end_inclusive": inclusive}), rows, claims) == [
        1,
        2 + (inclusive is not False),
    ]


def test_dates_can_place_claims_beside_an_exposure_column():
    rows = periods(("2020-01-01", "2020-12-31"), ("2021-01-01", "2021-12-31")).assign(exposure=0.5)
    claims = ledger(policy=["A"], date="2021-05-01", paid=1.0)
    own = spec(BY_DATE, DATES | {"exposure": "exposure"})
    assert (counts(own, rows, claims), account(own, rows, claims)["exposure"].iloc[-1]) == ([0, 1], 1)
    with pytest.raises(pc.SpecError, match="not both"):
        spec({}, DATES | {"exposure": "exposure"})


def test_overlapping_periods_name_their_rows():
    rows = pd.concat(
        [periods(("2020-01-01", "2020-12-31"), policy="B"), periods(("2020-01-01", "2020-12-31"), ("2020-07-01", None))]
    )
    with pytest.raises(
        pc.DataError, match=r"overlap on 2020-08-01 for 'policy' 'A' \(rows 2, 3\).*row 2.*750"
    ) as error:
        fit(spec(BY_DATE, DATES), rows, ledger(policy=["B", "A"], date="2020-08-01", paid=[5.0, 750]))
    assert (error.value.code, error.value.rows, error.value.amount) == ("overlapping_periods", (2, 3), 750)
    model = fit(spec(BY_DATE, DATES), rows, ledger(policy=["A"], date="2020-02-01", paid=5.0))
    assert notices(model, "overlapping_rows")[0].examples == (2, 3)


def test_an_ambiguous_join_names_its_rows_and_the_way_out():
    rows = pd.DataFrame({"policy": [7, 8, 8], "year": [2020, 2020, 2021]})
    claims = ledger(policy=[7, 8], date=["2020-05-05", "2021-05-05"], paid=1.0)
    with pytest.raises(pc.DataError, match=r"several rows for 'policy' '8' \(rows 2, 3\).*loss date"):
        fit(spec({}), rows, claims)
    assert counts(spec({"date": "date", "year": "year"}), rows, claims) == [1, 0, 1]
    copied = pd.concat([rows, rows.tail(1)])
    with pytest.raises(pc.DataError, match=r"rows 3, 4.*copies of each other"):
        fit(spec({"date": "date", "year": "year"}), copied, claims)
    assert counts(spec({"date": "date", "year": "year"}, prepare={"repeats": "drop"}), copied, claims) == [1, 0, 1, 0]


def test_a_recovery_takes_the_date_and_the_cause_of_its_claim():
    rows = pd.DataFrame({"policy": 1, "year": [2020, 2021]})
    claims = ledger(
        policy=1, claim=[5, 5, 6], date=["2021-02-02", None, None], cause=["Fire", None, "Fire"], paid=[90.0, -30, 7]
    )
    join = {"date": "date", "year": "year", "claim_id": "claim", "cause": "cause", "keep": "cause = 'Fire'"}
    prepared = prepare(spec(join), rows, OtherTables(claims)).portfolio
    assert prepared.rows.frame["paid_Fire"].tolist() == [0, 60]
    assert account(spec(join), rows, claims).loc["claim_without_date", "amount_change"] == -7


def test_a_claim_number_that_other_policies_and_years_reuse():
    rows = pd.DataFrame({"policy": [1, 1, 2], "year": [2020, 2021, 2020]})
    claims = ledger(policy=[1, 1, 2], claim=1, date=["2020-02-02", "2021-02-02", "2020-02-02"], paid=1.0)
    assert counts(spec({"date": "date", "year": "year", "claim_id": "claim"}), rows, claims) == [1, 1, 1]


def test_a_policys_rows_stay_on_one_side_without_a_policy_number_among_the_roles():
    rows = pd.concat([policies(300, year=year) for year in (2020, 2021, 2022)], ignore_index=True)
    claims = ledger(policy=np.arange(50), year=2020, paid=1.0)
    portfolio = prepare(spec({"on": ["year", "policy"]}, split={"test": 0.3}), rows, OtherTables(claims)).portfolio
    assert (rows.assign(part=portfolio.parts).groupby("policy")["part"].nunique() == 1).all()
    train = portfolio.train
    assert (pd.Series(train.folds(5, 0)).groupby(train.rows.series("policy").to_numpy()).nunique() == 1).all()


def test_a_second_claims_file_takes_the_place_of_the_first():
    first = pc.join_claims(policies(3), ledger(policy=[0, 1], paid=[5.0, 6]))
    second = pc.join_claims(first, ledger(policy=[2], paid=[7.0]))
    assert second[["ClaimCount", "paid"]].to_numpy().tolist() == [[0, 0], [0, 0], [1, 7]]


def test_a_spec_that_joins_claims_asks_for_them():
    with pytest.raises(pc.DataError, match=r"joins a claims file.*claims="):
        pc.fit(spec({}), policies())
    with pytest.raises(pc.DataError, match=r"column 'payd', which the claims file lacks. Did you mean 'paid'"):
        pc.fit(spec({"amount": "payd"}), policies(), claims=ledger(policy=[1], paid=1.0))


def test_keys_are_equal_just_where_levels_are():
    cells = [
        "a1",
        "A1",
        " a1",
        "1",
        "1.0",
        "1.10",
        "1.1",
        "01",
        "Zürich",
        "Zu\u0308rich",
        "a b",
        "A  B",
        "(x)",
        "-1.00",
        "-1",
    ]
    expected = pd.factorize(np.array([level_key(cell) for cell in cells]))[0]
    codes = key_codes(pd.Series([*cells, "", None, "(missing)"], dtype="str"))
    assert pd.factorize(codes[:-3])[0].tolist() == expected.tolist() and codes[-3:].tolist() == [-1] * 3


def test_the_policies_are_told_from_the_files_beside_them():
    rows = Rows(policies(50, postcode="x", age=30))
    claims, zones = Rows(ledger(policy=np.arange(400) % 50, amount=1.0)), Rows(ledger(postcode=["x"], zone="A"))
    assert policies_among([claims, zones, rows], None) is rows
    assert policies_among([claims], rows) is None
    corrected = Rows(rows.frame.copy())
    assert policies_among([corrected], rows) is corrected
