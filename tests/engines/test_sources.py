"""A file read in pieces is the file read whole, or is refused in plain words."""

import gzip
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.engines import choosing
from pricing_core.engines.source import open_source
from pricing_core.files.reading import ReadOptions, read_path
from tests.engines.files import assert_agrees, assert_same_fit, in_memory, spec, summed, written
from tests.making import ROLES, logged

SPEC = spec({"zone": {"kind": "category"}, "driver_age": {"kind": "bands", "quantiles": 4}}, data=ROLES)


@pytest.fixture
def table(motor):
    """Only its last rows show that the zones are codes, and that a column of whole numbers has gaps."""
    table = motor.head(7000)[["driver_age", "vehicle_age", "exposure", "claims", "amount", "fuel"]].copy()
    table["zone"] = np.where(table.index > 6800, "007", (table.index % 3 + 6).astype(str))
    table["région"] = np.where(table.index % 50 == 0, 'Côte, "du"\nNord', "Sud")
    table["vehicle_age"] = table["vehicle_age"].astype("Int64").mask(table.index > 6900)
    return table


DIALECTS = {
    "plain": lambda t: t.to_csv(index=False).encode(),
    "decimal commas": lambda t: t.to_csv(index=False, sep=";", decimal=",").encode(),
    "titles and a mark": lambda t: ("Motor book\r\n\r\n" + t.to_csv(index=False, lineterminator="\r\n")).encode(
        "utf-8-sig"
    ),
    "declared separator": lambda t: ("sep=|\n" + t.to_csv(index=False, sep="|")).encode(),
    "code page": lambda t: t.to_csv(index=False).encode("cp1252"),
    "UTF-16": lambda t: t.to_csv(index=False, sep="\t").encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.to_csv(index=False, sep="\t").encode("utf-16-be"),
    "old Mac": lambda t: t.to_csv(index=False).replace("\n", "\r").encode(),
    "gzip": lambda t: gzip.compress(t.to_csv(index=False).encode()),
    "empty rows and a note": lambda t: (
        t.to_csv(index=False).replace("Sud\n", "Sud\n\n") + "Source: our books\n"
    ).encode(),
    "NA among few codes": lambda t: t.assign(zone=t["zone"].replace("007", "NA")).to_csv(index=False).encode(),
    "a block of NA": lambda t: (
        t.assign(amount=t["amount"].where(t.index > 3000)).to_csv(index=False, na_rep="NA").encode()
    ),
    "a block of gaps": lambda t: t.assign(fuel=t["fuel"].where(t.index > 3000)).to_csv(index=False).encode(),
    "thousands": lambda t: t.assign(amount=t["amount"].map("{:,.0f}".format)).to_csv(index=False).encode(),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_blocks_of_text_read_as_the_whole_file_does(duck, table, tmp_path, dialect):
    (path := tmp_path / "policies.csv").write_bytes(DIALECTS[dialect](table))
    source, whole = open_source(duck, path, ReadOptions()), read_path(path, ReadOptions())
    assert len(source.start_of(source.pieces[0])) < len(table) / 2
    pd.testing.assert_frame_equal(source.whole(), whole.frame, check_exact=True)
    assert [notice.code for notice in source.notices] == [notice.code for notice in whole.notices]


def test_a_fit_to_text(duck, table, tmp_path):
    (path := tmp_path / "policies.csv").write_bytes(DIALECTS["decimal commas"](table))
    assert {"7", "007"} <= set(assert_agrees(duck, path, SPEC).relativities()["level"])


def with_cell(table, column, value):
    table = table.astype({column: object})
    table.loc[6000, column] = value
    return table.to_csv(index=False)


FAULTS = {
    "a word": (
        lambda t: with_cell(t, "exposure", "row 3"),
        "'exposure' should hold numbers, but row 6001 holds 'row 3'",
    ),
    "a word in a factor": (lambda t: with_cell(t, "driver_age", "old"), "row 6001 holds 'old'"),
    "a ragged line": (lambda t: with_cell(t, "fuel", "X").replace(",X,", ",X,Y,"), "Line 6122 has 9 cells"),
    "totals": (lambda t: t.to_csv(index=False) + f",,{t.exposure.sum()},{t.claims.sum()},,,,\n", "rows of totals"),
    "two files joined": (lambda t: t.to_csv(index=False) * 2, "Row 7001 repeats the header"),
    "no rows": (lambda t: t.head(0).to_csv(index=False), "no rows"),
    "no such column": (lambda t: t.rename(columns={"zone": "zones"}).to_csv(index=False), "Did you mean 'zones'"),
    "nothing usable": (lambda t: t.assign(exposure=0).to_csv(index=False), "none is left to train on"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_named_by_its_place_in_the_whole_file(duck, table, tmp_path, fault):
    text, words = FAULTS[fault]
    (path := tmp_path / "policies.csv").write_text(text(table), encoding="utf-8", newline="")
    with pytest.raises(pc.DataError, match=words):
        summed(duck, path, SPEC)


@pytest.mark.parametrize("suffix", ["parquet", "csv"])
def test_a_folder_whose_files_spell_things_differently(duck, table, tmp_path, suffix):
    table = table.assign(zone=table.index % 3, vehicle_age=0)
    (folder := tmp_path / "book").mkdir()
    spellings = {"part 2": int, "part 9": float, "part 10": str}
    for rows, (name, kind) in zip(np.array_split(table.index, 3), spellings.items(), strict=True):
        part = table.loc[rows].astype({"zone": kind})
        written(part.iloc[:, ::-1].rename(columns=str.upper) if kind is float else part, folder / f"{name}.{suffix}")
    written(table.head(0), folder / f"part 11.{suffix}")
    (folder / "_SUCCESS").touch()
    (folder / "notes.md").touch()
    assert_same_fit(SPEC, summed(duck, folder, SPEC), in_memory(written(table, tmp_path / "whole.parquet"), SPEC))
    assert "notes.md" in logged(open_source(duck, folder, ReadOptions()), "other_files").problem
    written(table.drop(columns="fuel"), folder / f"part 12.{suffix}")
    with pytest.raises(pc.DataError, match="differ in the columns 'fuel'"):
        summed(duck, folder, SPEC)


def test_columns_in_the_names_of_folders(duck, table, tmp_path):
    table = table.assign(year=2020 + table.index // 3000, fuel=table["fuel"].replace("Diesel", "Die/sel"))
    table.to_parquet(tmp_path / "book", partition_cols=["year", "fuel"])
    own = spec(["fuel"], data=ROLES, split={"column": "year", "test_values": [2022]})
    whole = written(table.sort_values(["year", "fuel"], kind="stable"), tmp_path / "whole.parquet")
    assert_same_fit(own, summed(duck, tmp_path / "book", own), in_memory(whole, own))


def test_parquets_own_types(duck, table, tmp_path):
    table = table.head(4000).assign(
        exposure=lambda t: t["exposure"].map(lambda value: Decimal(str(value))),
        tenths=lambda t: (t["driver_age"] % 9 / 10).astype("float32"),
        flag=lambda t: (t["driver_age"] > 40).astype("boolean").mask(t.index > 3900),
        code=lambda t: 2**60 + t.index % 3,
        fuel=lambda t: t["fuel"].astype("category"),
    )
    levels = {name: {"kind": "category"} for name in ("flag", "code", "fuel")}
    own = spec(levels | {"tenths": {"kind": "bands", "edges": [0.3, 0.7]}}, data=ROLES, target="frequency")
    assert_agrees(duck, written(table, tmp_path / "types.parquet"), own)


def test_files_that_cannot_be_read(duck, table, tmp_path):
    raw = written(table, tmp_path / "whole.parquet").read_bytes()
    (tmp_path / "cut.parquet").write_bytes(raw[:-100])
    (tmp_path / "cut.csv.gz").write_bytes(DIALECTS["gzip"](table)[:-100])
    (tmp_path / "empty").mkdir()
    for name, words in {
        "cut.parquet": "damaged or cut short",
        "cut.csv.gz": "damaged or cut short",
        "empty": "no CSV or Parquet",
        "gone.csv": "No such file",
        "": "mixes Parquet",
    }.items():
        with pytest.raises(pc.DataError, match=words):
            summed(duck, tmp_path / name, SPEC)


def test_a_file_that_changes_between_passes(duck, table, tmp_path):
    source = open_source(duck, path := written(table, tmp_path / "policies.csv"), ReadOptions())
    written(table.head(6000), path)
    with pytest.raises(pc.DataError, match="changed while it was being read"):
        source.whole()


def test_duckdb_is_chosen_by_size(table, tmp_path, monkeypatch):
    paths = [written(table, tmp_path / name) for name in ("policies.csv", "policies.parquet")]
    assert [choosing.chosen_engine(path, None, None) for path in paths] == ["pandas", "pandas"]
    monkeypatch.setattr(choosing, "LARGE_VALUES", table.size - 1)
    assert [choosing.chosen_engine(path, None, None) for path in paths] == ["pandas", "duckdb"]
    monkeypatch.setattr(choosing, "LARGE_BYTES", paths[0].stat().st_size - 1)
    assert [choosing.chosen_engine(paths[0], asked, None) for asked in (None, "pandas")] == ["duckdb", "pandas"]


def test_blocks_of_empty_rows_are_skipped_and_a_note_has_its_line_in_the_file(duck, tmp_path):
    (path := tmp_path / "book.csv").write_text("a,b,c\n" + "1,2,3\n" * 30_000 + "Source: our books\n")
    assert "Line 30002 " in str(open_source(duck, path, ReadOptions()).notices[0])
    path.write_text("a,b,c\n" + "1,2,3\n" * 100 + ",,\n" * 70_000)
    assert open_source(duck, path, ReadOptions()).rows == 100
