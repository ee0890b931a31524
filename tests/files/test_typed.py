"""Typed and pasted text is read as a file is."""

import pandas as pd
import pytest

from pricing_core.errors import DataError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.typed import read_cells, read_number, read_numbers, read_typed, require_clear_decimal

QUOTES = {"insurer": ["North Star", "Avon"], "premium": [458.5, 1200.0]}


@pytest.mark.parametrize(
    "text",
    [
        "insurer\tpremium\r\nNorth Star\t458,50\r\nAvon\t1.200\r\n",
        '\n\ninsurer, premium\nNorth Star, 458.50\nAvon, "1,200"',
        "insurer;premium\nNorth Star;€ 458,50\nAvon;€ 1.200,00",
        "insurer     premium\nNorth Star  458,50\nAvon        1 200",
        'insurer premium\n"North Star" 458.50\nAvon 1,200',
        "North Star,458.5\nAvon,1200",
    ],
)
def test_a_pasted_table_may_have_any_separator_and_no_header(text):
    assert read_typed(text, columns=list(QUOTES)).frame.to_dict("list") == QUOTES


@pytest.mark.parametrize(
    "cells",
    [
        {"insurer": ["North Star", None, "Avon"], "premium": ["458,50", "", "1.200"]},
        {"insurer": ["Insurer,Premium", "North Star,458.50", "Avon,1200"], "premium": [None] * 3},
        {"insurer": [None], "premium": ["North Star;458,50\nAvon;1200"]},
    ],
)
def test_a_grid_reads_its_cells_and_spreads_pasted_lines(cells):
    assert read_cells(pd.DataFrame(cells)).frame.to_dict("list") == QUOTES


def test_pasted_columns_in_another_order_are_refused():
    with pytest.raises(DataError, match="Put them in the table's order"):
        read_cells(pd.DataFrame({"cover": ["premium,cover", "400,9000"], "premium": [None, None]}))


def test_amounts_with_three_decimals_are_a_question():
    text = "year  first  second\n2021  358  1.125\n2022  352  1.236"
    with pytest.raises(DataError, match=r"'1\.125' in row 1, and nothing shows"):
        require_clear_decimal(read_typed(text))
    answered = require_clear_decimal(read_typed(text, ReadOptions(decimal=",")))
    assert answered.frame["second"].tolist() == [1125, 1236]


def test_typed_numbers():
    assert [read_number(text) for text in ("1.025", "458,50", " 5% ", "(300)", "007")] == [1.025, 458.5, 0.05, -300, 7]
    assert read_number("£9,845", decimal=".") == 9845
    assert read_numbers(["1,250", "0.5"]) == [1250, 0.5]
    for text, cause in (("1,250", "decimals or for thousands"), ("ten", "not a number"), ("", "not a number")):
        with pytest.raises(DataError, match=cause):
            read_number(text)
