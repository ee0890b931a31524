"""What was detected is shown, and can be corrected in Python, on the command line and on the Data page."""

import pandas as pd
import pytest
from pydantic import TypeAdapter
from streamlit.testing.v1 import AppTest

import pricing_core as pc
from pricing_core.files.reading import ReadOptions
from tests.app.pages import Tab
from tests.files.making import EXPECTED, ROWS, read, workbook, zipped

BOOK = "zone;age;start;exposure;claims\n" + "1;030;01/02/2020;0,5;1\n2;045;03/04/2020;1;0\n" * 10


def test_types_can_be_set(tmp_path):
    (path := tmp_path / "book.csv").write_text(BOOK + "Total;Total;;15;10\n")
    with pytest.warns(pc.PricingWarning, match="totals"):
        frame = pc.read_table(path, types={"ZONE": "text", "age": "number", "start": "date"}, date_order="mdy")
    assert frame.iloc[0].tolist() == ["1", 30, pd.Timestamp("2020-01-02"), 0.5, 1]


@pytest.mark.parametrize("pack", [pd.DataFrame.to_parquet, lambda t: workbook(Book=[list(t), *t.to_numpy().tolist()])])
def test_types_can_be_set_where_the_file_stores_its_own(pack):
    stored = pd.DataFrame({"zone": [1.0, 2.5], "age": ["030", "45"], "start": [43904, 43905]})
    frame = read(pack(stored), types=(("zone", "text"), ("age", "number"), ("start", "date"))).frame
    assert frame.iloc[0].tolist() == ["1", 30, pd.Timestamp("2020-03-14")]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"types": (("zoen", "text"),)}, "Did you mean 'zone'"),
        ({"types": (("zone", "words"),)}, "text, number or date"),
        ({"types": (("zone", "text"), ("Zone", "number"))}, "two types"),
        ({"types": (("start", "number"),)}, "'start' is to be read as numbers, but holds '01/02/2020' in row 1"),
        ({"date_order": "ydm"}, "dmy, mdy or ymd"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"separator": ";;"}, "one character"),
        ({"header_row": 99}, "from 1 to 21"),
    ],
)
def test_wrong_corrections_name_the_cause(options, message):
    with pytest.raises(pc.DataError, match=message):
        read(BOOK, **options)


def test_what_was_detected_can_be_stored_and_used_again():
    table, stored = read(zipped({"a.csv": BOOK}), types=(("zone", "text"),), date_order="dmy"), TypeAdapter(ReadOptions)
    again = stored.validate_json(stored.dump_json(table.detected))
    assert {again} == {ReadOptions(None, "utf-8", ";", ",", 1, "dmy", (("zone", "text"),), member="a.csv")}
    pd.testing.assert_frame_equal(read(zipped({"a.csv": BOOK}), **vars(again)).frame, table.frame)


def test_command_options(pricing, tmp_path):
    data, spec, model, out = (tmp_path / name for name in ("book.zip", "spec.toml", "book.model", "out.csv"))
    data.write_bytes(zipped({"a.csv": BOOK + "1;030;01/02/2020;1\n", "b.csv": BOOK * 2, "c.csv": BOOK}))
    spec.write_text('[data]\nexposure = "exposure"\nclaims = "claims"\n[factors]\n')
    assert pricing("fit", spec, data, "--member", "c.csv", "--out", model)[0] == 0
    options = ["--member", "a.csv", "--short-rows", "--date-order", "mdy", "--column-type", "age=number"]
    assert pricing("score", model, data, "--out", out, *options)[0] == 0
    assert out.read_text().splitlines()[1].startswith("1,30,2020-01-02,0.5,1.0,0.6666")
    code, _, error = pricing("fit", spec, data, "--column-type", "age")
    assert code == 1 and "postcode=text" in error


def types_shown(tab):
    (table,) = (shown.value for shown in tab.app.dataframe if "First values" in shown.value)
    return dict(zip(table["Column"], table["Type"], strict=True))


def test_data_page_shows_and_corrects_what_was_detected():
    tab = Tab("data").upload(BOOK.encode("utf-16"))
    assert "UTF-16; separated by semicolon; decimal comma; header on row 1" in tab.text
    assert list(types_shown(tab).values()) == ["Number", "Text", "Date: order unclear", "Number", "Number"]
    tab.set("multiselect", "Read as numbers", ["age"]).set("multiselect", "Read as dates", ["start"])
    assert "1 February 2020 or 2 January 2020" in tab.errors
    tab.set("selectbox", "Date order", "dmy").go("home").go("data")
    assert tab.widget("selectbox", "Date order").value == "dmy"
    assert not tab.errors and types_shown(tab)["age"] == "Number"
    assert tab.space.setup.dataset.table.frame.iloc[0].tolist() == [1, 30, pd.Timestamp("2020-02-01"), 0.5, 1]
    assert "dates as day, month, year" in Tab("data", project=tab.project.identity).text


def test_another_sheet_can_be_chosen_when_the_largest_cannot_be_read():
    tab = Tab("data").upload(workbook(Pivot=[["a", "a"], *[[1, 2]] * 20], Book=ROWS), "book.xlsx")
    assert "repeats 'a'" in tab.errors
    tab.set("selectbox", "Sheet", "Book")
    dataset = tab.space.pending or tab.space.setup.dataset
    pd.testing.assert_frame_equal(dataset.table.frame, EXPECTED)


def test_other_uploaders_give_their_table_once_for_each_way_to_read_it():
    def page():
        import streamlit as st

        from pricing_app.screens.start.file_form import upload_table
        from pricing_core.reserving.reading import triangle_table

        if dataset := upload_table("Triangle", "triangle", read=triangle_table):
            st.session_state.setdefault("given", []).append(dataset.table.frame["1"].tolist())

    app = AppTest.from_function(page, default_timeout=60).run()
    app.file_uploader[0].set_value(("paid.csv", b"year,1,2\n2001,1.111,2.222\n2002,3.333\n", "text/csv")).run().run()
    next(box for box in app.selectbox if box.label == "Decimal mark").set_value(",").run().run()
    assert app.session_state["given"] == [[1.111, 3.333], [1111, 3333]]
