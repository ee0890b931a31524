"""Portfolios as policy systems, databases and spreadsheets export them."""

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.files.reading import ReadOptions, read_bytes
from tests.making import add_claims, add_lookup

pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.errors.PricingWarning")

POLICIES = pd.DataFrame({"Policy No": [11, 12, 13, 14], "year": 2023})
CLAIMS = pd.DataFrame({"Claim No": [1, 2, 3], "policy_no": [11, 11, 13], "year": 2023, "amount": [5.0, 5.0, 7.0]})
COUNTS = {"exposure": "exposure", "claims": "claims"}
DATED = pc.Spec.build({"data": {"start_date": "start", "end_date": "end", "claims": "claims"}})


def read(text, **options):
    return read_bytes(text.encode(), "book.csv", ReadOptions(**options)).frame


def warned(notices):
    return {notice.code: notice.rows for notice in notices if notice.warning}


@pytest.mark.parametrize(
    "levels",
    [["5%", "10%", "Nil"], ["£250", "£2,500.00", "Unlimited"], ["1,5", "2,5", "k.A."], ["NA", *map(str, range(25))]],
)
def test_row_read_alone_has_the_price_that_it_has_in_its_file(levels):
    table = pd.DataFrame({"level": levels, "exposure": 1, "claims": np.arange(len(levels)) + 1})
    spec = pc.Spec.build({"data": COUNTS, "factors": {"level": {"kind": "category"}}})
    model = pc.fit(spec, read(table.to_csv(index=False)))
    for row in range(3):
        alone = read(table.iloc[[row]].to_csv(index=False))
        assert model.predict(alone, strict=True)["frequency"].item() == pytest.approx(row + 1)


@pytest.mark.parametrize(
    ("claims", "expected"),
    [
        (CLAIMS, {}),
        (CLAIMS[["policy_no", "amount"]], {}),
        (CLAIMS.assign(year=[2023, 2021, 2022]), {"claim_differs": 2}),
        (CLAIMS.assign(**{"Claim No": [1, 1, 2]}), {"repeated_claims": 1}),
        (CLAIMS.drop(columns="Claim No"), {"repeated_claims": 1}),
        (CLAIMS.assign(claims=[1, 1, 4]), {"claims_summed": 1}),
    ],
)
def test_signs_of_miscounted_claims_are_warned_of(claims, expected):
    joined, notices = add_claims(POLICIES, claims)
    assert (joined["ClaimCount"].tolist(), warned(notices)) == ([2, 0, 1, 0], expected)


def test_amount_that_gives_way_to_a_policy_column_is_named():
    (notice,) = add_claims(POLICIES.assign(amount=9000), CLAIMS)[1]
    assert "'amount (claims file)'" in str(notice)


def test_each_tables_own_id_is_not_taken_for_the_policy_number():
    policies, claims = pd.DataFrame({"id": [1, 2, 3]}), pd.DataFrame({"id": [1, 2], "policy_id": 3, "amount": 5.0})
    with pytest.raises(pc.DataError, match="no column 'policy_id'"):
        pc.join_claims(policies, claims)
    assert pc.join_claims(policies, claims, on="id=policy_id")["ClaimCount"].tolist() == [0, 0, 2]


def test_stray_word_does_not_make_another_column_the_amount():
    claims = pd.DataFrame({"policy_no": 11, "delay": range(20), "amount": ["pending", *["5"] * 19]})
    with pytest.raises(pc.DataError, match="row 1 holds 'pending'"):
        pc.join_claims(POLICIES, claims)


def test_keys_that_lost_their_zeros_match_unless_the_zeros_matter():
    zones = pd.DataFrame({"post code": [123, 4567], "zone": ["A", "B"]})
    assert add_lookup(pd.DataFrame({"post_code": ["0123", "4567"]}), zones)[0]["zone"].tolist() == ["A", "B"]
    assert add_lookup(pd.DataFrame({"post_code": ["0123", "123"]}), zones)[0]["zone"].isna().tolist() == [True, False]


@pytest.mark.parametrize(
    ("odd", "expected"),
    [
        ({}, {}),
        ({"start": "1900-01-01"}, {"missing_exposure": 1}),
        ({"start": "1970-01-01"}, {"long_exposure": 1}),
        ({"end": "2079-06-06"}, {"unearned_exposure": 1, "long_exposure": 1}),
    ],
)
def test_placeholder_dates_do_not_pass_for_time_on_risk(odd, expected):
    usual = {"start": "2023-01-01", "end": "2023-12-31", "claims": 1}
    assert warned(pc.fit(DATED, pd.DataFrame([usual] * 50 + [usual | odd])).notices) == expected


def test_one_date_cannot_turn_the_starts_against_the_ends():
    table = pd.DataFrame({"start": ["01/03/2023", "01/04/2023", "01/25/2023"], "end": "31/12/2023", "claims": 1})
    with pytest.raises(pc.DataError, match="'start' can only be read as month, day, year"):
        pc.fit(DATED, table)


def test_padded_figure_does_not_turn_thousands_into_decimals():
    text = "value;exposure;claims\n0900;0,5;1\n1.200;0,5;2\n"
    spec = pc.Spec.build({"data": COUNTS, "factors": {"value": {"kind": "linear"}}})
    with pytest.raises(pc.DataError, match="type set to number"):
        pc.fit(spec, read(text))
    assert read(text, types=(("value", "number"),))["value"].tolist() == [900, 1200]


def test_narrow_table_with_row_numbers_keeps_its_header():
    assert read('"","zone","claims"\n"1","A",0\n"2","B",2\n')["claims"].tolist() == [0, 2]


@pytest.mark.parametrize("label", ["", "Portfolio", "*TOTAL*"])
def test_totals_row_goes_whatever_it_is_called(label):
    rows = "".join(f"Z{row},{20 + row},1.5,2\n" for row in range(12))
    assert len(read(f"zone,age,exposure,claims\n{rows}{label},25.5,18,24\n")) == 12


@pytest.mark.parametrize("engine", ["pandas", "duckdb"])
def test_rolled_up_totals_are_warned_of(pricing, tmp_path, engine):
    table = pd.DataFrame({"exposure": [10, 20, 30, 5, 6, 11, 41], "claims": [1, 3, 4, 1, 1, 2, 6]})
    table.to_parquet(data := tmp_path / "book.parquet")
    (spec := tmp_path / "model.toml").write_text(pc.Spec.build({"data": COUNTS}).to_toml())
    assert pricing("fit", spec, data, "--engine", engine)[2].count("as if it were a total (1 row, such as row 7)") == 1


def test_csv_is_not_written_under_a_workbooks_name(pricing, tmp_path):
    code, _, said = pricing("simulate", "life", "--rows", 5, "--out", out := tmp_path / "lives.xlsx")
    assert code and "not as .xlsx" in said and not out.exists()


def test_family_needs_claim_counts():
    with pytest.raises(pc.SpecError, match=r"'family'.*needs 'claims'"):
        pc.Spec.build({"data": {"amount": "amount"}, "model": {"family": "negative_binomial"}})


def test_one_part_or_penalty_stands_for_a_list(motor):
    spec = pc.Spec.build({"data": COUNTS, "factors": {"fuel": {"kind": "category"}}})
    assert len(pc.deviance(pc.fit(spec, motor), motor, parts="train")) == 1
    assert len(pc.search(spec, motor, 0.1, 0.5).trials) == 1
