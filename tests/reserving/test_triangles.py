import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pricing_core import PricingError
from pricing_core import reserving as rs
from pricing_core.reserving.reading import SAMPLES
from tests.reserving.triangles import amounts_of, codes, long, read_text, sample, triangle, wide

# These tests read the same messages from the results' notices.
pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")

GENINS = amounts_of()
INCREMENTS = np.diff(GENINS, prepend=0)


def typed(separator, number="{:.0f}".format, header=True, origins=True):
    """Rows that stop at the diagonal, as people type them."""
    rows = [[str(2001 + i)] * origins + [number(v) for v in row[: 10 - i]] for i, row in enumerate(GENINS)]
    return "\n".join(
        separator.join(row) for row in [["AY"] * origins + [str(age) for age in range(1, 11)]] * header + rows
    )


def spaced(value):
    return f"{value:,.0f}".replace(",", " ")


def quarter(index):
    return pd.Period("2020Q3") + int(index)


TABLES = {
    "months": wide(GENINS, ages=range(12, 121, 12)),
    "from zero, in words": wide(GENINS, ages=[f"Dev {age}" for age in range(10)]),
    "newest first": wide(GENINS)[::-1],
    "lettered, newest first": wide(GENINS, list("ABCDEFGHIJ"))[::-1],
    "two-digit years": wide(GENINS, [f"{year % 100:02}" for year in range(1995, 2005)]),
    "split years": wide(GENINS, [f"{2001 + i}/{i + 2:02}" for i in range(10)]),
    "no origins": wide(GENINS).drop(columns="origin"),
    "origins in the index": wide(GENINS).set_index("origin"),
    "future of zeros": wide(np.nan_to_num(GENINS)),
    "future carried forward": wide(np.nancumsum(INCREMENTS, axis=1)),
    "future of dashes": wide(GENINS).astype(object).fillna("-"),
    "incremental": wide(INCREMENTS),
    "incremental with zeros": wide(np.nan_to_num(INCREMENTS)),
    "totals": pd.concat([wide(GENINS), wide(np.nansum(GENINS, axis=0)[None], ["Total"])]).assign(Ultimate=1e7),
    "a dated result": wide(GENINS).assign(**{"Ultimate 2010": 1e7}),
    "beside counts and reserves": long(GENINS).assign(claim_count=5, unpaid=7).iloc[:, ::-1],
    "turned": wide(GENINS.T, range(1, 11), range(2001, 2011)),
    "by calendar year": long(GENINS, development=lambda i, j: 2001 + i + j)
    .pivot(index="origin", columns="development", values="amount")
    .reset_index(),
    "long, shuffled": long(GENINS).sample(frac=1, random_state=0),
    "long, incremental": long(INCREMENTS),
    "long, numbered periods": long(GENINS, lambda i: i + 1, lambda i, j: i + j + 1),
    "datetimes": long(GENINS, lambda i: pd.Timestamp(2001 + i, 1, 1), lambda i, j: pd.Timestamp(2001 + i + j, 12, 31)),
    "year ends": long(GENINS, lambda i: f"31/12/{2001 + i}", lambda i, j: f"12/31/{2001 + i + j}"),
    "quarters": long(GENINS, lambda i: str(quarter(i)), lambda i, j: quarter(i + j).strftime("Q%q %Y")),
    "quarter ends": long(
        GENINS, lambda i: quarter(i).end_time.strftime("%b-%y"), lambda i, j: quarter(i + j).end_time.date()
    ),
    "beside claim references": long(GENINS).assign(claim="open").iloc[:, ::-1],
    "two lines": pd.concat([long(GENINS / 2).assign(line=line) for line in "ab"]),
}


@pytest.mark.parametrize("form", TABLES)
def test_every_form_of_table_gives_the_same_triangle(form):
    found = rs.to_triangle(TABLES[form])
    assert_allclose(found.cumulative, GENINS)
    assert found.step == 1 and found.offsets.tolist() == list(range(10))
    assert_allclose(rs.to_triangle(found.table()).cumulative, GENINS)
    assert_allclose(read_text(TABLES[form].to_csv(index=form == "origins in the index")).cumulative, GENINS)


TEXTS = {
    "ragged": typed(","),
    "ragged UTF-16": typed("\t").encode("utf-16"),
    "ragged under a title": "Paid claims\n\n" + typed(";"),
    "spaces in numbers": typed("\t", spaced),
    "spaces in numbers, between commas": typed(",", spaced),
    "no-break spaces": typed("\t", lambda value: spaced(value).replace(" ", "\u202f")),
    "aligned": typed("   ", spaced),
    "single spaces": typed(" "),
    "single spaces and commas": typed(" ", "{:,.0f}".format),
    "thousands commas": typed("\t", "{:,.0f}".format),
    "no header": typed("\t", header=False),
    "no header, full rows": wide(GENINS).to_csv(index=False, header=False),
    "no header, long": long(GENINS).to_csv(index=False, header=False),
    "no header, two-digit years": wide(GENINS, [f"{year % 100:02}" for year in range(1995, 2005)]).to_csv(
        index=False, header=False
    ),
    "numbers alone": typed("\t", spaced, header=False, origins=False),
    "no origins": typed("\t", origins=False),
    "empty corner": typed("\t").removeprefix("AY"),
    "no corner": typed("\t").removeprefix("AY\t"),
}


@pytest.mark.parametrize("form", TEXTS)
def test_every_form_of_text_gives_the_same_triangle(form):
    assert_allclose(read_text(TEXTS[form]).cumulative, GENINS)


@pytest.mark.parametrize("header", [True, False])
def test_spaces_both_in_and_between_numbers_are_refused(header):
    with pytest.raises(PricingError, match="put a tab"):
        read_text(typed(" ", spaced, header=header))


def test_a_workbook_with_and_without_its_header():
    wide(GENINS).to_excel(book := io.BytesIO(), index=False, startrow=2)
    assert_allclose(read_text(book.getvalue()).cumulative, GENINS)
    wide(GENINS).to_excel(book := io.BytesIO(), index=False, header=False)
    with pytest.raises(PricingError, match="first row"):
        read_text(book.getvalue())


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_reads_back_as_cumulative(name):
    again = rs.to_triangle(sample(name).table())
    assert_allclose(again.cumulative, sample(name).cumulative)
    assert (again.step, again.was_incremental) == (4 if name == "quarterly" else 1, False)


def test_choosing_a_segment_a_value_and_a_premium():
    lines = [
        long(GENINS * size).assign(line=line, incurred=1, premium=size * 1e7)
        for line, size in (("Motor", 1), ("Home", 3))
    ]
    table = pd.concat(lines).rename(columns={"amount": "paid"})
    motor, both = rs.to_triangle(table, where={"Line": "motor"}), rs.to_triangle(table)
    assert_allclose(motor.cumulative, GENINS)
    assert motor.premium[0] == 1e7 and both.premium[0] == 4e7
    assert codes(both) == {"several_values", "rows_summed"}
    with pytest.raises(PricingError, match="Some segments have no amount"):
        rs.to_triangle(table.iloc[1:])


@pytest.mark.parametrize("form", [wide, long])
def test_the_earned_premium_is_preferred_and_the_choice_is_told(form):
    found = rs.to_triangle(form(GENINS).assign(**{"Premium ratio": 0.7, "Written premium": 2, "Earned premium": 1}))
    assert found.premium[0] == 1 and "several_premiums" in codes(found)


def test_a_column_of_valuation_dates_does_not_multiply_the_premium():
    table = long(GENINS).assign(premium=5.0)
    table["run"] = "Run " + table["development"].astype(str)
    assert rs.to_triangle(table).premium.tolist() == [5.0] * 10


@pytest.mark.parametrize(
    ("lines", "premiums"), [((1, 2), (5.0, 7.0)), (("a", "b"), (5.0, np.nan)), (("a", "b"), (5.0, 5.0))]
)
def test_premiums_that_may_not_add_up_are_left_out(lines, premiums):
    parts = [long(INCREMENTS).assign(line=line, premium=each) for line, each in zip(lines, premiums, strict=True)]
    found = rs.to_triangle(pd.concat(parts))
    assert found.premium is None and "unclear_premium" in codes(found)


def test_years_that_skip_one_are_origins_without_a_header():
    rows = typed(",", header=False).splitlines()
    assert_allclose(read_text("\n".join(rows[:4] + rows[5:])).cumulative, np.delete(GENINS, 4, axis=0))


def test_an_empty_increment_is_zero_and_a_zero_between_amounts_is_a_hole():
    increments, amounts = INCREMENTS.copy(), GENINS.copy()
    increments[2, 3], amounts[2, 3] = np.nan, 0
    assert triangle(increments).latest[2] == GENINS[2, 7] - INCREMENTS[2, 3]
    assert "empty_increment" in codes(triangle(increments))
    assert np.isnan(triangle(amounts).cumulative[2, 3]) and "zero_as_hole" in codes(triangle(amounts))


def test_settled_claims_are_not_taken_for_the_future():
    settled = np.outer([100.0, 110, 120, 130], [1, 2, 2.5, 2.5, 2.5])
    assert_allclose(triangle(settled).cumulative, settled)
    assert "complete" in codes(triangle(settled))


def test_estimates_that_halve_and_come_to_rest_are_cumulative():
    released = np.outer(np.arange(10.0, 20), [100, 90, 70, 55, 45, 41, 40, 40.2, 40, 40]) + GENINS * 0
    assert_allclose(triangle(released).cumulative, released)
    assert codes(triangle(released)) == {"often_falls"}


def changed(row, column, value):
    table = wide(GENINS).astype(object)
    table.iloc[row, column + 1] = value
    return table


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (changed(4, 5, None), "latest amount is missing for 2005 at age 6"),
        (changed(0, 9, None), "latest amount is missing for 2001 at age 10"),
        (changed(9, 0, None), "latest amount is missing for 2010 at age 1"),
        (changed(6, 4, 5e6), "2007 at age 5 lies beyond the latest diagonal"),
        (changed(2, 1, "tbc"), "row 3 holds 'tbc'"),
        (changed(3, -1, "20O4"), "'20O4' is not written like the rest"),
        (changed(3, -1, 2003), "more than one amount for 2003"),
        (changed(3, -1, None), "has no origin"),
        (wide(GENINS[:, :1]), "one development period only"),
        (long(GENINS[:, :1]), "one development period only"),
        (long(GENINS).groupby("origin").tail(1), "one development period only"),
        (wide(GENINS[:1]), "one origin period only"),
        (wide(GENINS).rename(columns={"1": "l"}), "column headed 'l' holds numbers"),
        (pd.concat([long(GENINS).assign(line=line) for line in ("Motor", "Total")]), "'Total' beside its parts"),
        (pd.concat([wide(GENINS).assign(kind=kind) for kind in ("Paid", "Incurred")]), "count claims twice"),
        (pd.concat([long(GENINS).assign(basis=basis) for basis in ("Gross", "Net")]), "both 'Gross' and 'Net'"),
        (wide(GENINS * 0), "Every amount in the triangle is zero"),
        (long(GENINS, lambda i: f"03/04/{2001 + i}"), "day or the month first"),
        (pd.DataFrame({"a": ["x"], "b": ["y"], "c": [1], "d": [2]}), "Cannot tell which"),
    ],
)
def test_what_cannot_be_a_triangle_is_named(table, message):
    with pytest.raises(PricingError, match=message):
        rs.to_triangle(table)
