"""The warning for codes that are read as one number."""

import pandas as pd
import pytest

from pricing_core.data.columns import Rows
from pricing_core.files import delimited
from tests.files.making import read, said, workbook


def book(codes, repeats=100):
    return "class;years;claims\n" + "".join(f"{code};1;0\n" for code in codes * repeats)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize(
    "codes", [["1.1", "1.10", "1.2"], ["1,1", "1,10", "2"], ["10", "1E1", "11"], ["2.5", "2.50", "", "3.1"]]
)
def test_they_are_named(codes, large, monkeypatch):
    if large:
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    assert f"Column 'class' holds both '{codes[0]}' and '{codes[1]}'" in said(read(book(codes)))


def test_a_rare_code_at_the_end_of_a_large_file(monkeypatch):
    monkeypatch.setattr(delimited, "LARGE_BYTES", 0)
    assert "'1.1' and '1.10'" in said(read(book(["1.1", "1.2"], 5000) + "1.10;1;0\n"))


def test_a_workbook_with_one_as_a_number_and_one_as_text():
    rows = [["class", "years"], [1.1, 1], ["1.10", 1], [None, 1], [1.2, 1]]
    assert "'1.1' and '1.10'" in said(read(workbook(Book=rows)))


@pytest.mark.parametrize("figures", [["1.6", "2", "2.0", "2.00", "1.4", "1.8"], ["0.5", "0.50", "1"], ["1.10", "1.20"]])
def test_ordinary_figures_give_no_warning(figures):
    table = read(book(figures))
    assert table.frame["class"].tolist() == list(map(float, figures)) * 100
    assert not table.notices


def test_a_column_set_to_numbers_gives_none():
    assert not read(book(["1.1", "1.10"]), types=(("class", "number"),)).notices


def test_a_letter_keeps_them_apart():
    codes = ["C1.1", "C1.10", "C10", "C1E1"]
    levels = Rows(read(book(codes)).frame).levels("class")
    assert pd.Series(levels.values[levels.codes]).tolist() == codes * 100
