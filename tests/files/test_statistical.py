"""SAS, SPSS and Stata files: their dates, labels and missing values."""

import datetime
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from pricing_core.errors import DataError
from tests.files.making import read, said

JULY = (datetime.date(2023, 7, 1) - datetime.date(1960, 1, 1)).days


@pytest.fixture
def written(tmp_path, readstat_in_this_process):
    def write(kind, columns, **options):
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), tmp_path / "book", **options)
        return (tmp_path / "book").read_bytes()

    return write


def test_every_sas_date_format_gives_dates(written):
    days = ["NLDATE20.", "NLDATEYM.", "E8601DA10.", "DDMMYYP10.", "EURDFDE9.", "DEUDFWKX.", "YYQ6.", "WEEKV."]
    seconds = ["NLDATM30.", "E8601DZ.", "DATEAMPM.", "DTDATE9.", "FRADFDT."]
    formats = {f"c{index}": name for index, name in enumerate([*days, *seconds, "COMMA12.", "TIME8."])}
    columns = {name: [JULY * (86_400.0 if own in seconds else 1.0)] for name, own in formats.items()}
    row = read(written("xport", columns, variable_format=formats)).frame.iloc[0].tolist()
    assert row == [pd.Timestamp("2023-07-01")] * (len(days) + len(seconds)) + [JULY, JULY]


def test_sas_days_without_a_format_are_not_excels(written):
    content = written("xport", {"StartDate": [JULY], "von": [JULY], "end_value": [JULY], "end": [45_108]})
    july = pd.Timestamp("2023-07-01")
    assert read(content).frame.iloc[0].tolist() == [july, JULY, JULY, 45_108]
    assert "read as SAS dates" in said(read(content))
    types = (("von", "date"), ("end", "date"), ("startdate", "number"))
    assert read(content, types=types).frame.iloc[0].tolist() == [JULY, july, JULY, july]


@pytest.mark.parametrize(
    ("kind", "options"), [("sav", {}), ("sav", {"compress": True}), ("por", {}), ("dta", {}), ("dta", {"version": 10})]
)
def test_spss_and_stata_files(written, kind, options):
    zone = "Bern" if kind == "por" else "Zürich"
    columns = {"ZONE": [zone, "007"], "START": [datetime.date(2023, 7, 1), None], "COST": [1200.5, None], "N": [1, 0]}
    expected = pd.DataFrame(columns).astype({"START": "datetime64[ms]"})
    pd.testing.assert_frame_equal(read(written(kind, columns, **options)).frame, expected)


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_labels_replace_codes_but_never_counts_or_measurements(written, kind):
    columns = {"fuel": [1, 2], "claims": [0, 1], "age": [18, 99]}
    labels = {"fuel": {1: "Petrol", 2: "Électrique"}, "claims": {0: "No", 1: "Yes"}, "age": {99: "99 and over"}}
    content = written(kind, columns, variable_value_labels=labels)
    assert read(content).frame.to_dict("list") == columns | {"fuel": ["Petrol", "Électrique"]}
    assert read(content, types=(("fuel", "number"),)).frame.to_dict("list") == columns


def test_missing_codes_are_empty(written):
    table = read(written("sav", {"cost": [5, -9, 9995]}, missing_ranges={"cost": [-9, {"lo": 9990, "hi": 9999}]}))
    np.testing.assert_array_equal(table.frame["cost"], [5, np.nan, np.nan])
    assert "9990 to 9999" in said(table)
    content = written("dta", {"cost": pd.Series([5.0, "a"], dtype=object)}, missing_user_values={"cost": ["a"]})
    np.testing.assert_array_equal(read(content).frame["cost"], [5, np.nan])


def test_statas_periods_and_short_floats(tmp_path):
    periods = {"week": "tw", "month": "tm", "quarter": "tq", "half": "th", "moment": "tc"}
    starts = dict.fromkeys(periods, pd.to_datetime(["2023-01-01", "2021-07-01", None]))
    starts["week"] = pd.to_datetime(["2023-01-08", "2021-01-01", None])
    stored = pd.DataFrame(starts | {"share": np.float32([0.7, 0.1, 16_777_216])})
    stored.to_stata(tmp_path / "book.dta", convert_dates=periods, write_index=False)
    expected = pd.DataFrame(starts).astype("datetime64[ms]").assign(share=[0.7, 0.1, 16_777_216])
    pd.testing.assert_frame_equal(read((tmp_path / "book.dta").read_bytes()).frame, expected, check_exact=True)


def test_a_crash_of_the_reader_is_an_error_like_any_other(tmp_path, monkeypatch):
    pyreadstat.write_sav(pd.DataFrame({"cost": [1.0]}), tmp_path / "book.sav")
    (tmp_path / "pyreadstat.py").write_text("import os; os._exit(139)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(DataError, match="SPSS file is damaged"):
        read((tmp_path / "book.sav").read_bytes())


def test_a_deleted_sas_row_stays_deleted(written):
    """SAS only marks it: by a count, a flag on its page, and a bit in a map that follows the page's rows."""
    content = bytearray(written("sas7bdat", {"cost": [100.0, 200.0, 300.0]}))
    rows_at = content.index(struct.pack("<3d", 100, 200, 300))
    page_header = rows_at - rows_at % 65_536
    content[page_header + 32] |= 0x80
    content[page_header + 24 : page_header + 32] = bytes(8)
    deleted_count_at = content.index(b"\xf7" * 4, page_header) + 56
    content[deleted_count_at] = 1
    content[rows_at + 24] = 0b0100_0000
    assert read(bytes(content)).frame["cost"].tolist() == [100, 300]
