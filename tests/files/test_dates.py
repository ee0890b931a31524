import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pricing_core as pc
from pricing_core.data.dates import looks_like_dates, read_dates
from tests.files.making import read, said, workbook


def days(cells, order=None, beside=()):
    return read_dates("start", pd.Series(cells), order, beside=list(map(pd.Series, beside))).astype(str).tolist()


@pytest.mark.parametrize(
    "cell",
    [
        *("2020-03-14", "2020/3/14", "14/03/2020", "3/14/2020", "14.03.2020", "14. 3. 2020", "2020年3月14日"),
        *("14-Mar-20", "14MAR2020", "14MAR2020:23:59:59", "March 14th, 2020", "Saturday, 14 March 2020"),
        *("14. März 2020", "14 mars 2020", "14 de marzo de 2020", "14 maart 2020", "14 março 2020", "14 marca 2020 r."),
        *("2020-03-14T23:30:00-05:00", "2020-03-14 00:00:00.000", "3/14/2020 11:59 PM", "Sat Mar 14 01:00:00 UTC 2020"),
        *("20200314", 20200314, 20200314.0, 14032020, 3142020, 20200314235959, 43904, 43904.75, "43904"),
        *(datetime.date(2020, 3, 14), pd.Timestamp("2020-03-14 23:30", tz="America/New_York")),
    ],
    ids=str,
)
def test_usual_spellings(cell):
    assert days([cell, None]) == ["2020-03-14", "NaT"]


@given(
    seed=st.integers(0, 999),
    pattern=st.sampled_from(
        ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y/%m/%d", "%d%m%y", "%d%m%Y", "%d %b %y"]
    ),
    rows=st.integers(1, 40),
    last_day=st.sampled_from([1, 12, 28]),
)
def test_dates_are_read_rightly_or_asked_about(seed, pattern, rows, last_day):
    rng = np.random.default_rng(seed)
    dates = [datetime.date(*map(int, rng.integers([2015, 1, 1], [2025, 13, last_day + 1]))) for _ in range(rows)]
    cells, expected = [date.strftime(pattern) for date in dates], list(map(str, dates))
    assert days(cells, {"d": "dmy", "m": "mdy", "y": "ymd"}[pattern[1]]) == expected
    try:
        assert days(cells) == expected
    except pc.DataError as error:
        assert "--date-order" in str(error)


def test_order_comes_from_the_column_or_those_beside_it():
    assert days(["01/02/2020", "13/02/2020"])[0] == days(["02/01/2020"], beside=[["12/31/9999"]])[0] == "2020-02-01"
    assert days(["01/01/2020", "02/02/2020"]) == ["2020-01-01", "2020-02-02"]
    assert days(["31/01/20", "02/03/20"]) == ["2020-01-31", "2020-03-02"]


def test_numbers_that_lost_their_first_zero_are_not_taken_for_excel_days():
    assert days([10220, 10320, 11220], "dmy") == ["2020-02-01", "2020-03-01", "2020-12-01"]
    assert days([10220, 311220], "dmy") == ["2020-02-01", "2020-12-31"]


def test_open_ends_and_centuries():
    assert days(["9999-12-31", "31DEC9999", "99991231", "2958465"]) == ["9999-12-31"] * 4
    assert days(["31/12/49", "31/12/50"], "dmy") == ["2049-12-31", "1950-12-31"]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (
            ["01/01/2020", "01/02/2020"],
            {},
            "'start' holds '01/02/2020' in row 2.*1 February 2020 or 2 January.*date_order",
        ),
        (["01/02/2020"], {"beside": [["2020-12-31"]]}, "--date-order"),
        (["01/02/2020"], {"beside": [["31/12/2020"], ["12/31/2020"]]}, "--date-order"),
        (["13/02/2020", "02/13/2020"], {}, "mixes orders"),
        (["02/13/2020"], {"order": "dmy"}, "set to dmy.*'02/13/2020' in row 1"),
        (["2020-02-01", "2020-02-30"], {}, "'2020-02-30' in row 2"),
        (["2020-02-01", "open"], {}, "'open' in row 2"),
        ([2020, 2021], {}, "needs a day, a month and a year"),
        ([202001, 202002, 202012], {}, "needs a day, a month and a year"),
        (["Jan 2020"], {}, "needs a day, a month and a year"),
        (["2020-01-02", "2020-05-02", "2020-12-03", "13/02/2020"], {}, "swapped day and month"),
    ],
)
def test_unclear_dates_name_the_cell(cells, options, message):
    with pytest.raises(pc.DataError, match=message):
        days(cells, **options)


def test_what_looks_like_dates():
    dates = [["01/02/2020"], [20200201], ["1 Feb 2020"], pd.to_datetime(["2020-02-01"]), [None] * 999 + ["2020-02-01"]]
    others = [[43904], [2020], [75001], ["North"], ["2-5"], [0.5], [0, 0], [True], [None], [120315], [25_000_000]]
    assert all(looks_like_dates(pd.Series(cells)) for cells in dates)
    assert not any(looks_like_dates(pd.Series(cells)) for cells in others)
    assert looks_like_dates(pd.Series([43904], name="start_date"))


UNCLEAR = "start,code,n\n01/02/2020,1.2.10,1\n03/04/2020,1.2.11,2\n"


def test_unclear_dates_refuse_a_file_only_when_typed_as_dates():
    table = read(UNCLEAR)
    assert table.frame["start"][0] == "01/02/2020" and not table.notices
    with pytest.raises(pc.DataError, match="--date-order"):
        read(UNCLEAR, types=(("start", "date"),))


@pytest.mark.parametrize(("order", "first"), [("dmy", "2020-02-01"), ("mdy", "2020-01-02")])
def test_order_given_to_the_reader_settles_the_dates(order, first):
    frame = read(UNCLEAR, date_order=order, types=(("code", "text"),)).frame
    assert (days(frame["start"])[0], frame["code"][0]) == (first, "1.2.10")


def test_column_in_another_order_than_the_one_given_is_kept_with_a_warning():
    table = read("start,n\n12/31/2020,1\n", date_order="dmy")
    assert table.frame["start"][0] == "12/31/2020" and "set to dmy" in said(table)


def test_workbook_dates_with_times_serials_and_text():
    cells = [datetime.date(2020, 3, 14), datetime.datetime(2020, 3, 14, 9, 30), 43904, "14 Mar 2020"]
    content = workbook(Book=[["start", "n"], *([cell, 1] for cell in cells)])
    assert days(read(content).frame["start"]) == days(read(content, types=(("start", "date"),)).frame["start"])
    assert days(read(content).frame["start"]) == ["2020-03-14"] * 4
