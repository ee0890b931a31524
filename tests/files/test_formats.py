import bz2
import decimal
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.files import limits
from pricing_core.files.reading import ReadOptions, read_bytes
from tests.files.making import CLEAN, EXPECTED, ROWS, read, said, workbook, zipped
from tests.files.sas.writing import FOLDER, TABLE

RAW = CLEAN.encode()
SAS_FILES = ["book.sas7bdat", "version5.xpt", "version8.xpt"]


def sas(name):
    return gzip.decompress((FOLDER / f"{name}.gz").read_bytes())


PACKED = {
    "gzip": gzip.compress(RAW, mtime=0),
    "two gzips joined": gzip.compress(RAW[:30], mtime=0) + gzip.compress(RAW[30:], mtime=0),
    "bzip2": bz2.compress(RAW),
    "xz": lzma.compress(RAW),
    "zip from a Mac": zipped({"out/": "", "out/book.csv": RAW, "__MACOSX/out/._book.csv": "x" * 999}),
    "zip with a manual": zipped({"manual.pdf": "%PDF" * 99, "book.csv": RAW}),
    "zipped workbook": zipped({"book.xlsx": workbook(Book=ROWS)}),
    "gzipped Parquet": gzip.compress(EXPECTED.to_parquet(), mtime=0),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_files_read_as_what_they_hold(name):
    pd.testing.assert_frame_equal(read(PACKED[name]).frame, EXPECTED)


def test_file_in_an_archive_can_be_chosen():
    content = zipped({"claims.csv": "a\n1\n", "policies.csv": RAW})
    assert "'policies.csv' is read" in said(read(content))
    assert list(read(content, member="claims.csv").frame) == ["a"]
    with pytest.raises(pc.DataError, match=r"Did you mean 'claims\.csv'"):
        read(content, member="claim.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PACKED["gzip"][:-9], "cut short"),
        (zipped({}), "archive is empty"),
        (zipped({"inner.zip": zipped({"a.csv": RAW})}), "another archive"),
        (zipped({"a.png": b"\x89PNG\r\n"}), "PNG picture"),
        (zipped({"a.csv": RAW}).replace(b"\x14\0\0\0\x08\0", b"\x14\0\x01\0\x08\0"), "password"),
        (sas("book.sas7bdat")[:-100], "cut short"),
        (sas("version5.xpt")[:-100], "cut short"),
        (sas("version5.xpt") + sas("version5.xpt")[240:], "several data sets"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.usefixtures("readstat_in_this_process")
def test_broken_archives_and_sas_files_name_the_cause(content, message):
    with pytest.raises(pc.DataError, match=message):
        read(content)


@pytest.mark.parametrize("name", SAS_FILES)
def test_sas_files_keep_zeros_codes_dates_and_blank_last_rows(name):
    expected = TABLE.replace("", None).astype({"claims": "int64"})
    expected["start"] = np.array(TABLE["start"].tolist(), dtype="datetime64[ms]")
    if name != "version5.xpt":
        expected = expected.rename(columns={"cost": "incurred_claims_cost"})
    pd.testing.assert_frame_equal(read(sas(name)).frame, expected, check_exact=True)


@pytest.mark.usefixtures("readstat_in_this_process")
def test_transport_file_in_a_code_page():
    content = sas("version5.xpt").replace("Zürich".encode(), b"Z\xfcrich ").replace("Genève".encode(), b"Gen\xe8ve ")
    assert read(content).frame["zone"].tolist()[:2] == ["Zürich", "Genève"]


def test_parquet_decimals_and_bytes():
    keys = [decimal.Decimal(10**18 + n) for n in (1, 2)]
    stored = pd.DataFrame({"key": keys, "cost": [decimal.Decimal("1.25"), None], "zone": ["é".encode(), None]})
    assert read(stored.to_parquet()).frame.iloc[0].tolist() == ["1000000000000000001", 1.25, "é"]


@pytest.mark.parametrize("name", ["csv", "xlsx", "parquet", "gzip", "zip with a manual", *SAS_FILES])
@pytest.mark.usefixtures("readstat_in_this_process")
def test_damaged_file_never_ends_in_a_traceback(name):
    made = {"csv": RAW, "xlsx": workbook(Book=ROWS), "parquet": EXPECTED.to_parquet(), **PACKED}
    whole, rng, refusals = made.get(name) or sas(name), np.random.default_rng(1), []
    for trial in range(30):
        content = np.frombuffer(whole, np.uint8).copy()
        content[rng.choice(np.flatnonzero(content), 2)] = rng.integers(0, 256, 2)
        try:
            read_bytes(content.tobytes()[: None if trial % 3 else rng.integers(len(whole))], "file", ReadOptions())
        except pc.DataError as error:
            refusals.append(str(error))
    assert refusals and all(message.startswith("Cannot read 'file'. ") for message in refusals)


def test_large_file_is_refused_before_it_is_read(tmp_path, monkeypatch):
    (path := tmp_path / "large.csv").write_bytes(b"a\n" * 1_500_000)
    monkeypatch.setattr(limits, "MOST_BYTES", 2_000_000)
    monkeypatch.setattr("pathlib.Path.read_bytes", None)
    with pytest.raises(pc.DataError, match="is 3 MB, and the limit is 2 MB"):
        pc.read_table(path)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(RAW * 99),
        zipped({"a.csv": RAW * 99}),
        workbook(Book=ROWS),
        pd.DataFrame({"a": range(999)}).to_parquet(),
    ],
    ids=["gzip", "zip", "workbook", "parquet"],
)
def test_unpacked_size_is_limited(content, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 5000)
    with pytest.raises(pc.DataError, match="unpacks to more than the limit"):
        read(content)


def test_file_that_packs_too_well_is_refused_early():
    content = gzip.compress(b"0" * 10_000_000) * 20
    with pytest.raises(pc.DataError, match="300 times its own size"):
        read(content)


@pytest.mark.usefixtures("readstat_in_this_process")
def test_columns_and_cells_are_limited(monkeypatch):
    with pytest.raises(pc.DataError, match="5,001 columns, and the limit is 5,000"):
        read(",".join(f"c{n}" for n in range(5001)) + "\n" + "1," * 5000 + "1\n")
    monkeypatch.setattr(limits, "MOST_CELLS", 11)
    for content in (RAW, EXPECTED.to_parquet(), sas("book.sas7bdat"), sas("version5.xpt")):
        with pytest.raises(pc.DataError, match="the limit is 11 cells"):
            read(content)


def test_stray_cell_in_a_sheets_far_corner_is_refused_before_loading():
    rows = [*ROWS, *[[]] * 50_000, {"XFD": "x"}]
    with pytest.raises(pc.DataError, match="reaches to row 50,005 and column 16,384"):
        read(workbook(Book=rows))


def test_too_many_levels_are_refused():
    frame = read("policy,claims\n" + "".join(f"P{n},{n % 2}\n" for n in range(5000))).frame
    spec = pc.Spec.build({"data": {"claims": "claims"}, "factors": {"policy": {"kind": "category"}}})
    with pytest.raises(pc.PricingError, match="4,000"):
        pc.fit(spec, frame)
