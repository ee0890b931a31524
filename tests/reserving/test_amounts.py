"""Amounts that must not be added up or taken at face value: currencies, scales, measures and typed numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pricing_core import PricingError
from pricing_core import reserving as rs
from pricing_core.reserving.development import read_selections
from pricing_core.reserving.editing import as_grid, holds_whole_table, with_edits, with_next_period
from pricing_core.reserving.reading import pasted_table
from pricing_core.reserving.typed_numbers import read_by_origin
from tests.reserving.triangles import amounts_of, codes, long, read_text, sample, wide

pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")

SMALL = np.array([[400, 1500, 1800], [500, 1700, np.nan], [600, np.nan, np.nan]])


def stacked(column, first, second, form=long):
    return pd.concat([form(SMALL).assign(**{column: first}), form(3 * SMALL).assign(**{column: second})])


@pytest.mark.parametrize("form", [long, wide])
@pytest.mark.parametrize(
    ("column", "first", "second", "code"),
    [
        ("Currency", "NGN", "KES", "several_currencies"),
        ("book", "Motor (EUR)", "Motor (USD)", "several_currencies"),
        ("unit", "€", "$", "several_currencies"),
        ("ccy", 978, 840, "several_currencies"),
        ("type", "Paid", "Case incurred", "overlap"),
        ("type", "Gross", "Ceded", "several_measures"),
        ("type", "P", "I", "several_measures"),
        ("money", "ngn", "kes", "several_currencies"),
        ("money", "Euro", "US dollar", "several_currencies"),
        ("type", "Actual", "Expected", "overlap"),
        ("line", "Motor", "All lines", "overlap"),
        ("type", "Paid", "Outstanding", "several_measures"),
        ("type", "Paid amount", "Claim count", "several_measures"),
        ("type", "Claims", "Earned premium", "several_measures"),
        ("scenario", "Base", "Stress", "several_measures"),
    ],
)
def test_rows_that_do_not_add_up_are_refused_until_one_is_chosen(form, column, first, second, code):
    table = stacked(column, first, second, form)
    with pytest.raises(rs.AmbiguousTriangle) as caught:
        rs.to_triangle(table)
    assert caught.value.code == code
    (reading,) = [each for each in caught.value.readings if each.title == f"Only '{first}'"]
    found = rs.to_triangle(table, **reading.options)
    assert_allclose(found.cumulative, SMALL)
    assert found.segment == f"{column} = {first}"


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("unit", "Retail", "Fleet"),
        ("cover", "Premium", "Standard"),
        ("cause", "Total loss", "Theft"),
        ("sex", "M", "F"),
    ],
)
def test_parts_of_one_amount_are_added_up(column, first, second):
    assert_allclose(rs.to_triangle(stacked(column, first, second)).cumulative, 4 * SMALL)


def test_the_user_may_add_paid_to_outstanding_and_converted_amounts_add_up():
    found = rs.to_triangle(stacked("type", "Paid", "Outstanding"), where={"type": "paid+outstanding"})
    assert_allclose(found.cumulative, 4 * SMALL)
    converted = stacked("currency", "EUR", "USD").rename(columns={"amount": "paid_eur"})
    assert_allclose(rs.to_triangle(converted).cumulative, 4 * SMALL)


def test_currencies_may_be_signs_on_the_amounts():
    table = stacked("line", "UK", "France")
    table["amount"] = table["line"].map({"UK": "£", "France": "€"}) + table["amount"].map("{:,.2f}".format)
    for read in (
        lambda **layout: rs.to_triangle(table, **layout),
        lambda **layout: read_text(table.to_csv(index=False), **layout),
    ):
        with pytest.raises(rs.AmbiguousTriangle, match="--where currency=EUR"):
            read()
        assert_allclose(read(where={"currency": "EUR"}).cumulative, 3 * SMALL)
        assert_allclose(read(where={"line": "UK"}).cumulative, SMALL)


@pytest.mark.parametrize("form", [long, wide])
@pytest.mark.parametrize(
    ("column", "first", "second"), [("units", "EUR", "EUR '000"), ("scale", 1, 1000), ("basis", "units", "thousands")]
)
def test_rows_in_thousands_are_brought_to_one_scale(form, column, first, second):
    table = stacked(column, first, second, form)
    table.insert(0, "line", np.repeat(["Motor", "Home"], len(table) // 2))
    found = rs.to_triangle(table)
    assert_allclose(found.cumulative, 3001 * SMALL)
    assert "scales_differ" in codes(found)


def test_triangles_of_several_dates_are_not_added_up():
    earlier = long(SMALL).query("origin + development <= 2003").assign(as_at="2002-12-31")
    table = pd.concat([earlier, long(SMALL).assign(as_at="2003-12-31")]).iloc[:, ::-1]
    with pytest.raises(rs.AmbiguousTriangle, match="--where as_at=2003-12-31"):
        rs.to_triangle(table, cumulative=False)
    assert_allclose(rs.to_triangle(table, where={"as_at": "2003-12-31"}).cumulative, SMALL)


def test_triangles_side_by_side_are_not_added_up():
    paid = wide(SMALL, ages=["paid_1", "paid_2", "paid_3"])
    table = paid.merge(wide(2 * SMALL, ages=["incurred_1", "incurred_2", "incurred_3"]))
    assert_allclose(rs.to_triangle(table).cumulative, SMALL)
    assert_allclose(rs.to_triangle(table, value="incurred").cumulative, 2 * SMALL)


@pytest.mark.parametrize(("mark", "gap", "filler"), [(".", "  ", ""), (".", ";", "XXX"), (",", " ", "")])
def test_a_mark_beside_plain_hundreds_is_for_thousands(mark, gap, filler):
    thousands = np.round(amounts_of()[5:, :5] / 1000)
    rows = [[filler if np.isnan(cell) else f"{cell:,.0f}".replace(",", mark) for cell in row] for row in thousands]
    table = pasted_table("\n".join(gap.join(row).strip(gap) for row in rows), None)
    assert_allclose(rs.to_triangle(table.frame).cumulative, thousands)


def test_a_mark_that_nothing_settles_is_asked_about_and_true_decimals_stay():
    text = "origin\t1\t2\n2001\t1.125\t1.735\n2002\t1.236"
    with pytest.raises(rs.AmbiguousTriangle, match=r"'1\.125'.*--decimal \..*--decimal ,"):
        pasted_table(text, None)
    assert pasted_table(text, ",").frame["1"].tolist() == [1125, 1236]
    assert read_text("origin,1,2\n2001,100,150.125\n2002,110").latest.tolist() == [150.125, 110]


def test_a_factor_of_your_own_that_is_far_from_the_data_is_questioned():
    genins = sample("genins")
    (far,) = [notice for notice in rs.develop(genins, selected={9: 102}).notices if notice.warning]
    assert far.code == "selected_far" and "write 1.02" in far.treatment
    assert "selected_far" in codes(rs.develop(genins, selected={9: 0.02}))
    assert "tail_far" in codes(rs.develop(genins, tail=5))
    assert codes(rs.develop(genins, selected={1: 5, 9: 1.1}, tail=1.3)) == {"selected"}
    assert read_selections("8=1,05,9=1,025") == {8: 1.05, 9: 1.025}
    with pytest.raises(PricingError, match="two factors"):
        read_selections("9=1.02 9=1.03")


@pytest.mark.parametrize("form", [long, wide])
def test_an_edit_changes_the_typed_cells_and_no_others(form):
    table = with_next_period(stacked("line", "Motor", "Home", form).reset_index(drop=True).replace(400, 400.125))
    where = {"line": "Motor"}
    grid = as_grid(table, where).replace({"1700": "1.750", "500": "510,5"})
    edited = with_edits(table, where, grid)
    assert_allclose(rs.to_triangle(edited, where={"line": "Home"}).cumulative, 3 * SMALL)
    assert_allclose(rs.to_triangle(edited, where=where).cumulative[:2, :2], [[400.125, 1500], [510.5, 1750]])


@pytest.mark.parametrize(("typed", "value"), [("1,750", 1750), ("1.750", 1750), ("€ 1 750,50", 1750.5)])
def test_a_typed_cell_is_read_by_the_size_of_the_others(typed, value):
    table = wide(SMALL)
    assert with_edits(table, {}, as_grid(table, {}).replace("1700", typed))["2"][1] == value


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("2.500; 2.600; 950", [2500, 2600, 950]),
        ("2 500,50  2 600  2 700", [2500.5, 2600, 2700]),
        ("£2,500 £2,600 £2,700", [2500, 2600, 2700]),
        ("50,000, 60,000, 70,000", [50_000, 60_000, 70_000]),
        ("2500,2600,2700", [2500, 2600, 2700]),
        ("5,000,000", [5e6]),
        ("72,5", [72.5]),
    ],
)
def test_typed_premiums_and_loss_ratios(text, numbers):
    assert read_by_origin(text, 3, "premiums", SMALL) == numbers


def test_a_row_pasted_into_the_grid_joins_the_segment_in_view():
    table = stacked("line", "Motor", "Home").reset_index(drop=True)
    grid = pd.concat([as_grid(table, {"line": "Home"}), pd.DataFrame({"origin": ["2004,1,700,"]})])
    assert with_edits(table, {"line": "Home"}, grid).iloc[-1].tolist() == [2004, 1, 700, "Home"]


def test_the_wide_form_replaces_only_a_table_that_it_holds_whole():
    prior = pd.concat([wide(SMALL[:1], ["Prior"]), wide(SMALL)])
    for table in (stacked("line", "a", "b"), long(SMALL).assign(incurred=1.0), prior):
        assert not holds_whole_table(rs.to_triangle(table), table)
    assert holds_whole_table(rs.to_triangle(long(SMALL)), long(SMALL))


def test_a_segment_that_is_mistyped_once_does_not_double_its_premium():
    table = stacked("line", "Motor", "Home").reset_index(drop=True)
    table["premium"] = table["line"].map({"Motor": 5.0, "Home": 7.0})
    table.loc[0, "line"] = "MOTOR"
    assert rs.to_triangle(table).premium.tolist() == [12, 12, 12]
    table.loc[0, "line"] = "Motor."
    assert rs.to_triangle(table).premium is None
    assert "near_spellings" in codes(rs.to_triangle(table, where={"line": "Motor"}))


def test_a_bad_cell_in_a_segment_is_named_by_its_row_in_the_file():
    table = stacked("line", "Motor", "Home").astype(object).reset_index(drop=True)
    table.loc[7, "amount"] = "#DIV/0!"
    with pytest.raises(PricingError, match="row 8 holds '#DIV/0!'"):
        rs.to_triangle(table, where={"line": "Home"})
