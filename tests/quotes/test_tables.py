"""Quotes that are typed, pasted, or handed in with rows that are no quotes."""

import pandas as pd
import pytest

from pricing_core import DataError, PricingWarning
from pricing_core.quotes import Assumptions, infer_market, simulate_quotes
from pricing_core.quotes.grid import grid_of, read_grid, read_pasted
from pricing_core.quotes.table import quote_table

BLANK = grid_of(None)
EARLIER = grid_of(pd.DataFrame({"insurer": ["X", "Y", "Z"], "premium": [100.0, 200, 300], "excess": [1, 2, 3]}))
AMOUNTS = [[458.5, 9845], [514, 4500]]


def pasted(text, grid=BLANK, column=0):
    """As a browser's grid takes pasted text: split at line breaks and tabs, over whatever is there."""
    edited = grid.copy()
    for row, line in enumerate(text.split("\n")):
        for place, cell in enumerate(line.split("\t")):
            edited.iloc[row, column + place] = cell
    return edited


def amounts(table):
    return quote_table(table.frame, None, None, "monthly")[0][["premium", "excess"]].to_numpy().tolist()


@pytest.mark.parametrize(
    "text",
    [
        "A\t458,50\t9.845\nB\t514\t4.500",
        "A\t£458.50\t£9,845\nB\t£514\t£4,500",
        "insurer\tpremium\texcess\nA\t458.5\t9845\nB\t514\t4500",
        "insurer,premium,excess\nA,458.50,9845\nB,514,4500",
        "excess,premium\n9845,458.5\n4500,514",
        'A,458.50,"9,845"\nB,514,"4,500"',
        "A;458,50;9.845\nB;514;4.500",
        "458.5,9845\n514,4500",
    ],
)
def test_pasted_text_is_read_as_a_file_is(text):
    assert amounts(read_grid(pasted(text), BLANK, None)) == AMOUNTS
    assert amounts(read_pasted(text, None)) == AMOUNTS


def test_the_lines_of_a_csv_file_replace_the_rows_that_they_cover():
    lines = pasted("458,9845\n514,500", EARLIER, column=1)
    assert amounts(read_grid(lines, EARLIER, None)) == [[458, 9845], [514, 500], [300, 3]]
    with_header = pasted("premium,excess\n458,9845", EARLIER)
    assert amounts(read_grid(with_header, EARLIER, None)) == [[458, 9845]]


def test_a_name_with_a_comma_is_one_cell():
    table = read_grid(pasted("Smith, Jones & Co\t458.5\t9845"), BLANK, None)
    assert table.frame.to_numpy().tolist() == [["Smith, Jones & Co", 458.5, 9845]]


def test_a_mark_in_doubt_is_asked_about():
    edited = pasted("A\t458\t9.845\nB\t514\t4.525")
    with pytest.raises(DataError, match="decimals or thousands"):
        read_grid(edited, BLANK, None)
    assert amounts(read_grid(edited, BLANK, ",")) == [[458, 9845], [514, 4525]]
    with pytest.raises(DataError, match="mixes decimal marks"):
        read_grid(pasted("A\t458,50\t0\nB\t514.25\t0"), BLANK, None)


@pytest.mark.parametrize("decimal", [".", ","])
def test_a_grid_that_is_not_touched_gives_its_table_back(decimal):
    table = pd.DataFrame({"insurer": ["a, 1, 2", None], "premium": [458.125, 1 / 3], "excess": [0, 9845]})
    shown = grid_of(table, decimal)
    pd.testing.assert_frame_equal(read_grid(shown, shown, None).frame, table)


@pytest.mark.parametrize(
    ("column", "value", "code"),
    [
        ("insurer", "Insurer 1.", "near_spellings"),
        ("insurer", "n/a", "placeholder_level"),
        ("excess", 9.845, "three_decimals"),
    ],
)
def test_a_likely_slip_is_named(column, value, code):
    quotes = simulate_quotes()
    quotes.loc[3, column] = value
    assert [notice.code for notice in quote_table(quotes, None, None, "monthly")[1]] == [code]


def test_units_and_totals_in_a_data_frame_are_no_quotes():
    quotes = simulate_quotes()
    units = pd.DataFrame([{"premium": "-", "excess": "-"}])
    total = pd.DataFrame([{"insurer": "Total", "premium": quotes["premium"].sum(), "excess": quotes["excess"].sum()}])
    with pytest.warns(PricingWarning, match="units|totals") as caught:
        market = infer_market(pd.concat([units, quotes, total]), Assumptions(draws=20_000))
    assert len(caught) == 2 and market.quotes["premium"].tolist() == quotes["premium"].tolist()
