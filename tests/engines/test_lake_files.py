"""Parquet as Spark and databases write it is one table, in memory, in a zip and on an engine."""

import datetime
import json
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.engines.source import open_source
from pricing_core.files.reading import ReadOptions, read_path
from pricing_core.files.writing import csv_bytes
from pricing_core.prepare.keys import match_keys
from tests.engines.files import assert_agrees, in_memory, spec
from tests.files.making import read, said, zipped

DATES = {"claims": "claims", "start_date": "start", "end_date": "end", "until": "2021-12-31"}
BY_ZONE = spec({"zone": {"kind": "category"}}, data=DATES, split={})


@pytest.fixture
def spark_file(tmp_path):
    """Policies from 1 January in Paris, to 30 June or with no end."""
    start = [datetime.datetime(2020, 12, 31, 23)] * 40
    end = [datetime.datetime(2021, 6, 29, 22), datetime.datetime(9999, 12, 30, 23)] * 20
    table = pa.table({"start": start, "end": end, "zone": ["A", "A", "B", "B"] * 10, "claims": [1, 0, 1, 2] * 10})
    pq.write_table(table, tmp_path / "book.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    return tmp_path / "book.parquet"


def test_sparks_timestamps_keep_open_ends_and_ask_for_their_zone(duck, spark_file):
    model = assert_agrees(duck, spark_file, BY_ZONE)
    assert [notice.column for notice in model.notices if notice.code == "time_zone"] == ["start", "end"]
    assert len(in_memory(spark_file, BY_ZONE)) == 40

    in_paris = ReadOptions(time_zone="Europe/Paris")
    assert not any(notice.warning for notice in assert_agrees(duck, spark_file, BY_ZONE, in_paris).notices)
    assert (in_memory(spark_file, BY_ZONE, in_paris).exposure[:2] * 365).tolist() == pytest.approx([181, 365])


def test_time_zones_in_text(duck, tmp_path):
    rows = "2020-12-31T23:00:00.000Z,2021-06-29T22:00:00.000Z,A,1\n2020-12-31T23:00:00.000Z,,B,1\n"
    (path := tmp_path / "book.csv").write_text("start,end,zone,claims\n" + rows * 1000)
    assert "23:00 in UTC" in said(read_path(path, ReadOptions()))
    assert_agrees(duck, path, BY_ZONE)
    first = pc.read_table(path, time_zone="Europe/Paris").iloc[0]
    assert [first["start"], first["end"]] == [pd.Timestamp("2021-01-01"), pd.Timestamp("2021-06-30")]
    with pytest.raises(pc.DataError, match="Did you mean 'Europe/Paris'"):
        ReadOptions(time_zone="Europe/Pariss")


def test_long_keys_are_unchanged(duck, tmp_path):
    keys = [20210000000000001, 20210000000000002, None]
    columns = {
        "whole": pa.array(keys, pa.int64()),
        "decimal": pa.array([key and Decimal(key) for key in keys], pa.decimal128(38, 10)),
        "cost": pa.array([Decimal("0.1"), Decimal(0), Decimal(7)], pa.decimal128(38, 10)),
    }
    pq.write_table(pa.table(columns), path := tmp_path / "book.parquet")
    expected = f"whole,decimal,cost\n{keys[0]},{keys[0]},0.1\n{keys[1]},{keys[1]},0.0\n,,7.0\n"
    policies = pc.read_table(path)
    for table in (policies, open_source(duck, path, ReadOptions()).whole()):
        assert csv_bytes(table).decode() == expected

    claims = Rows(pd.DataFrame({"key": [keys[1]]}))
    for name in ("whole", "decimal"):
        own, theirs = match_keys(Rows(policies), claims, [(name, "key")])
        assert (own == theirs[0]).tolist() == [False, True, False]
    with pytest.raises(pc.DataError, match="lost their last digits"):
        match_keys(Rows(pd.read_parquet(path)), claims, [("whole", "key")])


def part(*claims):
    return pd.DataFrame({"claims": claims}).to_parquet()


def commit(*, add=(), remove=(), **more):
    actions = [{"add": {"path": path, **more}} for path in add] + [{"remove": {"path": path}} for path in remove]
    return "\n".join(map(json.dumps, actions)).encode()


def read_both_ways(duck, folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    from_folder = open_source(duck, folder, ReadOptions()).whole().to_dict("list")
    assert (
        read(zipped({f"book/{name}": content for name, content in files.items()})).frame.to_dict("list") == from_folder
    )
    return from_folder


def test_parts_are_one_table(duck, tmp_path):
    files = {"year=2023/part-0.parquet": part(1, 2), "year=2024/part-1.parquet": part(3), "_SUCCESS": b""}
    assert read_both_ways(duck, tmp_path / "parquet", files) == {"claims": [1, 2, 3], "year": [2023, 2023, 2024]}
    files = {"part-0.csv": b"zone,claims\nA,1", "part-1.csv": b"zone,claims\nB,2\n"}
    assert read_both_ways(duck, tmp_path / "text", files) == {"zone": ["A", "B"], "claims": [1, 2]}
    assert read(zipped({"north.parquet": part(1), "south.parquet": part(2)})).notices[0].warning
    other = pd.DataFrame({"zone": ["A"]}).to_parquet()
    assert "is read, as it is the largest" in said(read(zipped({"claims.parquet": part(1), "zones.parquet": other})))


UPDATED = {
    "a.parquet": part(1),
    "b c.parquet": part(2),
    "d.parquet": part(3),
    f"_delta_log/{0:020}.json": commit(add=["a.parquet", "b%20c.parquet"]),
    f"_delta_log/{1:020}.json": commit(add=["d.parquet"], remove=["a.parquet"]),
}


def test_a_delta_table_is_read_as_its_log_says(duck, tmp_path):
    assert read_both_ways(duck, tmp_path / "commits", UPDATED) == {"claims": [2, 3]}
    checkpoint = pd.DataFrame({"add": [{"path": "a.parquet"}, None], "remove": [None, {"path": "b%20c.parquet"}]})
    files = {name: content for name, content in UPDATED.items() if name.endswith(".parquet")} | {
        f"_delta_log/{10:020}.checkpoint.parquet": checkpoint.to_parquet(),
        f"_delta_log/{11:020}.json": commit(add=["d.parquet"]),
    }
    assert read_both_ways(duck, tmp_path / "checkpoint", files) == {"claims": [1, 3]}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (f"_delta_log/{2:020}.json", commit(add=["d.parquet"], deletionVector={"cardinality": 1}), "deletion vectors"),
        (f"_delta_log/{2:020}.json", commit(add=["../other.parquet"]), "not in its folder"),
        (f"_delta_log/{3:020}.json", commit(), "lacks some versions"),
        (f"_delta_log/{2:020}.json", b'{"add": {"pa', "log of the Delta table is damaged"),
        ("metadata/v2.metadata.json", b"{}", "Iceberg"),
    ],
)
def test_a_table_whose_current_rows_are_not_known_is_refused(duck, tmp_path, name, content, cause):
    with pytest.raises(pc.DataError, match=cause):
        read_both_ways(duck, tmp_path, UPDATED | {name: content})
