"""Exposure from times of day, time zones, short years and lengths of time."""

import datetime

import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.prepare.pipeline import prepare
from tests.files.making import read
from tests.making import quietly, spec

DATES = {"claims": "claims", "start_date": "start", "end_date": "end"}


def days_of(book, roles):
    book = pd.DataFrame(book).assign(claims=1)
    return (prepare(spec({}, data=roles), book).portfolio.exposure * 365).tolist()


def paris(*days):
    return pd.Series(pd.to_datetime(days)).dt.tz_localize("Europe/Paris")


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        (["2021-03-03 12:00", "2021-03-03 09:00"], ["2021-03-10 12:00", "2021-03-03 15:00"], [7, 0.25]),
        (["13/03/2021 6:00 PM", "13/03/2021 00:00"], ["14/03/2021 12:00 AM", "15/03/2021 00:00"], [0.25, 2]),
        (["03MAR21:12:00:00"], ["10MAR21:18:00:00"], [7.25]),
        ([44258.5], [44265.25], [6.75]),
        (["2021-01-01 00:01"], ["2021-12-31 23:59"], [365]),
        (["2021-01-01 12:00"], ["2021-12-31"], [364.5]),
        (["2020-12-31T23:00Z"], ["2021-12-30T23:00Z"], [365]),
        (
            ["2021-01-01T00:00Z", "2021-06-30T23:00Z"],
            ["2021-06-30T23:00Z", "2021-11-10T00:00Z"],
            [180 + 23 / 24, 132 + 1 / 24],
        ),
        (["2021-03-03T12:00+01:00"], ["2021-03-04T12:00-05:00"], [1.25]),
        (paris("2021-01-01"), paris("2021-06-30"), [181]),
        (paris("2021-01-01").dt.tz_convert("UTC"), paris("2021-07-01").dt.tz_convert("UTC"), [181 - 1 / 24]),
        (paris("2021-03-27 12:00"), paris("2021-03-28 12:00"), [23 / 24]),
    ],
)
def test_cover_runs_by_the_hour(start, end, days):
    assert days_of({"start": start, "end": end}, DATES) == pytest.approx(days)


def test_the_last_day_of_the_data_cuts_cover_at_midnight_and_typed_dates_keep_their_times():
    text = "start,end\n30/12/2021 18:00,05/01/2022 18:00\n13/12/2021 18:00,13/12/2021 09:00\n"
    book = read(text, date_order="dmy").frame
    assert days_of(book, DATES | {"until": "2021-12-31"}) == [1.25]


def test_an_end_of_two_digits_follows_its_start():
    book = {
        "start": ["15/01/21", "15/01/21", "15/01/21", "15/01/99", "15/01/21"],
        "end": ["31/12/99", "14/01/51", "31/12/1999", "31/12/99", "31/12/20"],
    }
    assert days_of(book, DATES | {"until": "2021-12-31"}) == pytest.approx([351] * 4)
    with_order = read(pd.DataFrame(book).to_csv(index=False), date_order="dmy").frame
    assert days_of(with_order, DATES | {"until": "2021-12-31"}) == pytest.approx([351] * 4)


def test_sas_day_numbers_are_not_taken_for_excels():
    with pytest.raises(pc.DataError, match="1963-06-30 in Excel but 2023-07-01 in SAS"):
        days_of({"start": [23_192], "end": [23_558]}, DATES)


def test_exposure_as_a_length_of_time():
    lengths = pd.DataFrame({"exposure": pd.to_timedelta(["365D", "36h", None]), "other": 1})
    as_objects = pd.Series([datetime.timedelta(365), datetime.timedelta(1.5)], dtype=object)
    for book in (
        lengths,
        read(lengths.to_csv(index=False)).frame,
        read(lengths.to_parquet()).frame,
        {"exposure": as_objects},
    ):
        for unit in ({}, {"exposure_unit": "days"}):
            assert days_of(book, {"claims": "claims", "exposure": "exposure"} | unit) == pytest.approx([365, 1.5])


def test_bands_from_pandas_are_the_same_levels_beside_an_empty_cell():
    book = pd.DataFrame({"age": pd.cut([20, 40] * 10, [17, 25, 99]), "claims": [2, 1] * 10})
    model = quietly(pc.fit, spec({"age": {"kind": "category"}}, data={"claims": "claims"}), book)
    risks = pd.DataFrame({"age": pd.cut([45, 22, float("nan")], [17, 25, 99])})
    for written in (risks, read(risks.assign(n=1).to_csv(index=False)).frame):
        assert model.predict(written.head(2))["frequency"].tolist() == pytest.approx([1, 2], rel=1e-2)
