"""Amounts, levels and rows of units as people write them."""

import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.data.near_spellings import doubtful_level_notices
from pricing_core.files.writing import csv_bytes
from tests.files.making import read, said


def amounts(*cells):
    return read("zone\tcost\n" + "".join(f"A\t{cell}\n" for cell in cells))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["8.000,-", "€ 300,-", "45,-- €", "-70,-", "(20,\u2013)", "60,45-"], [8000, 300, 45, -70, -20, -60.45]),
        (["1'200.-", "Fr. 80.\u2014", "1,500.-", "60.45-", "60-"], [1200, 80, 1500, -60.45, -60]),
        (["1 200:-", "2.400.-", "15,="], [1200, 2400, 15]),
        (["₦1,500.00", "-₦20.50"], [1500, -20.5]),
        (["£9,845", "£500"], [9845, 500]),
        (["NGN 1,500.00", "NGN 0"], [1500, 0]),
        (["1500 KES", "20 KES"], [1500, 20]),
        (["1.500,50 TRY", "0 TRY"], [1500.5, 0]),
        (["R 1 500,50", "R0"] * 150, [1500.5, 0] * 150),
        (["฿99.50", "฿1,000"], [99.5, 1000]),
        (["Rs. 1,50,000.00", "Rs. 20"], [150_000, 20]),
    ],
)
def test_amounts_with_a_dash_for_cents_or_any_currency(cells, expected):
    table = amounts(*cells)
    assert table.frame["cost"].tolist() == expected
    assert "has amounts in" not in said(table) or "€" in said(table)


@pytest.mark.parametrize("codes", [["R11", "R24"], ["TOP 10", "TOP 20"], ["MAD1042", "BOB1042"], ["R1.1", "R1.2"]])
def test_codes_that_start_like_a_currency_stay_codes(codes):
    assert amounts(*codes).frame["cost"].tolist() == codes


def test_such_a_column_can_still_be_used_as_amounts():
    assert Rows(amounts("MAD 150", "MAD 20").frame).floats("cost").tolist() == [150, 20]


def test_text_comes_back_from_csv_as_it_was_written():
    levels = ["'=1+1", "=1+1", "''@home", "'-5", "'quoted'", '="007"', "+A", "'"]
    table = pd.DataFrame({"'=name": levels, "=other": range(len(levels))})
    pd.testing.assert_frame_equal(read(csv_bytes(table)).frame, table)


@pytest.mark.parametrize(
    "units", ["-,-,-,-", ",dd/mm/yyyy,,", "label,TT.MM.JJJJ,policy years,EUR '000", "-,-,[years],k€"]
)
def test_a_row_of_units_is_left_out(units):
    table = read(f"zone,start,exposure,cost\n{units}\nA,13/01/2020,1,0\nB,14/01/2020,0.5,20\n")
    assert table.frame["exposure"].tolist() == [1, 0.5]
    assert "holds units" in said(table)


def test_a_first_policy_with_dashes_is_no_row_of_units():
    assert len(read("zone,exposure,cost\nC,-,-\nA,1,0\nB,0.5,20\n").frame) == 3


@pytest.mark.parametrize("slip", ["South.", "\uff33\uff4f\uff55\uff54\uff48", "'South'", "Söuth", "So uth"])
def test_a_near_spelling_is_named(slip):
    book = pd.DataFrame({"zone": ["North", "South"] * 20 + [slip], "claims": [0, 1, 1, 0] * 10 + [1]})
    spec = pc.Spec.model_validate({"data": {"claims": "claims"}, "factors": {"zone": {"kind": "category"}}})
    with pytest.warns(pc.PricingWarning) as caught:
        pc.fit(spec, book)
    assert any("almost alike" in str(warning.message) and slip in str(warning.message) for warning in caught)


def test_real_levels_that_look_alike_are_not_named():
    assert not doubtful_level_notices("grade", ["A", "A+", "A-", "Å", "<5", ">5", "5", ".5", "1-2", "12", "1.2", "NA"])
    assert "'n/a'" in doubtful_level_notices("state", ["1", "2", "n/a"])[0].problem
