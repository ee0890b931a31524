"""Codes that would be one number stay apart, in whichever blocks of a file they lie."""

import numpy as np
import pandas as pd
import pytest

from pricing_core.engines import codes
from pricing_core.engines.source import open_source
from pricing_core.files import delimited
from pricing_core.files.reading import ReadOptions, read_path
from tests.engines.files import assert_agrees, scored, spec, written

#: The cells of the first blocks, and those of the last.
CODES = {
    "apart": (["1.1", "2"], ["1.10", "2"]),
    "together, but late": (["1", "2"], ["1.1", "1.10"]),
    "lettered": (["10", "2"], ["1E1", "2"]),
}
FIGURES = {
    "shown late": (["1.5", "1.50"], ["2.00", "1.2345"]),
    "no twins": (["1.10", "2"], ["1.20", "2"]),
}


def book(early, late):
    cells = early * 8000 + ["2"] * 12_000 + late * 8000
    return pd.DataFrame({"x": cells, "claims": np.arange(len(cells)) % 3})


@pytest.mark.parametrize("large_bytes", [0, delimited.LARGE_BYTES])
@pytest.mark.parametrize("case", CODES | FIGURES)
def test_blocks_read_as_the_whole_file_does(duck, tmp_path, monkeypatch, case, large_bytes):
    monkeypatch.setattr(delimited, "LARGE_BYTES", large_bytes)
    path = written(book(*(CODES | FIGURES)[case]), tmp_path / "book.csv")
    source = open_source(duck, path, ReadOptions())
    whole = read_path(path, ReadOptions())
    assert len(source.pieces) > 2
    assert (whole.frame["x"].dtype == "str") == (case in CODES)
    pd.testing.assert_frame_equal(source.whole(), whole.frame)
    assert [notice.code for notice in source.notices] == [notice.code for notice in whole.notices]


def test_more_spellings_than_a_block_reports(duck, tmp_path, monkeypatch):
    monkeypatch.setattr(codes, "MOST_SPELLINGS", 1)
    path = written(book(["3", "1.1"], ["3", "1.10"]), tmp_path / "book.csv")
    assert {"1.1", "1.10"} <= set(open_source(duck, path, ReadOptions()).whole()["x"])


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_fit_and_its_prices(duck, tmp_path, suffix):
    path = written(book(*CODES["apart"]), tmp_path / f"book.{suffix}")
    model = assert_agrees(duck, path, spec(["x"], data={"claims": "claims"}))
    assert model.relativities()["level"].tolist() == ["1.1", "1.10", "2"]
    assert not scored(duck, path, model, tmp_path / "out.csv")
    numbers = written(pd.DataFrame({"x": [1.1, 2] * 2000}), tmp_path / "numbers.parquet")
    (notice,) = scored(duck, numbers, model, tmp_path / "out.csv")
    assert (notice.code, notice.rows) == ("ambiguous_level", 2000)
