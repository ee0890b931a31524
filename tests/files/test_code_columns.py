"""Codes that would be one number stay text, and figures with uneven zeros do not."""

import pytest

from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.files import delimited
from tests.files.making import read, said, workbook


@pytest.fixture(autouse=True, params=["small", "large"])
def size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE_BYTES", 0)


def book(cells, name="class", years="1"):
    return f"{name};years;claims\n" + "".join(f"{cell};{years};0\n" for cell in cells)


@pytest.mark.parametrize("name", ["class", "x", "PremiumClass", "cost code", "loss_type"])
@pytest.mark.parametrize(
    "codes", [["1.1", "1.10", "1.2"], ["1,1", "1,10", "2"], ["10", "1E1", "11"], ["2.5", "2.50", "-1", "3.0"]]
)
def test_they_stay_as_written_and_can_still_be_numbers(codes, name):
    table = read(book(codes * 100, name))
    assert table.frame[name].tolist() == codes * 100
    assert f"Column '{name}' holds both '{codes[0]}' and '{codes[1]}'" in said(table)
    assert not any(notice.warning for notice in table.notices)
    rows = Rows(table.frame)
    assert len(rows.levels(name).values) == len(codes)
    assert rows.floats(name).tolist() == [float(code.replace(",", ".")) for code in codes] * 100


@pytest.mark.parametrize(
    ("common", "rare"),
    [(["1.1", "1.2"], ["1.10"]), (["10", "11"], ["1E1"]), (["1", "2"], ["1.1", "1.10"]), ([""], ["1.1", "1.10"])],
)
def test_a_rare_code_far_from_any_sample(common, rare):
    cells = common * 2777 + rare + common * 2000
    table = read(book(cells, "x", years="0.25"))
    assert table.frame["x"].fillna("").tolist() == cells
    assert table.frame["years"].dtype == float


def test_many_different_keys():
    keys = [f"{policy}.1" for policy in range(1000, 9000)] + ["5000.10"]
    assert read(book(keys, "x")).frame["x"].tolist() == keys


def test_codes_that_excel_was_told_to_keep():
    assert read(book(['="1.1"', '="1.10"'] * 5, "value")).frame["value"].tolist() == ["1.1", "1.10"] * 5


def test_a_workbook_with_one_as_a_number_and_one_as_text():
    rows = [["class", "years"], [1.1, 1], ["1.10", 1], [1.2, 1]]
    assert read(workbook(Book=rows)).frame["class"].tolist() == ["1.1", "1.10", "1.2"]


def test_above_a_totals_row():
    assert read(book(["1.1", "1.10"] * 20) + "Total;40;0\n").frame["class"].tolist() == ["1.1", "1.10"] * 20


def test_the_point_in_a_code_is_not_the_files_decimal_mark():
    text = "class;cost\n1.1;1.200\n1.10;950\n"
    with pytest.raises(DataError, match="decimals or thousands"):
        read(text)
    assert read(text, decimal=",").frame.to_dict("list") == {"class": ["1.1", "1.10"], "cost": [1200, 950]}


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("class", ["1.6", "2", "2.0", "2.00", "1.4"]),
        ("class", ["0.5", "0.50", "1"]),
        ("class", ["1.10", "1.20"]),
        ("class", ["1E3", "20"]),
        ("Exposure", ["1.5", "1.50"]),
        ("policy_years", ["1.5", "1.50"]),
        ("ClaimAmount", ["1200.5", "1200.50"]),
        ("x", ["0.5", "0.50", "1.5", "1.50"]),
        ("x", ["12.5", "12.50", "3.00"]),
        ("x", ["12.5", "12.50", "-3.5"]),
        ("x", ["12.5", "12.50", "1.01", "2.02", "3.03", "4.04", "5.05"]),
    ],
)
def test_figures_are_numbers(name, figures):
    table = read(book(figures * 100, name))
    assert table.frame[name].tolist() == list(map(float, figures)) * 100
    assert not table.notices


def test_a_column_set_to_numbers():
    table = read(book(["1.1", "1.10"]), types=(("class", "number"),))
    assert table.frame["class"].tolist() == [1.1, 1.1]
    assert not table.notices
