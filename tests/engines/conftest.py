import importlib.util
import shutil

import pytest

from pricing_core.engines import blocks, pieces, source
from pricing_core.engines.choosing import start_engine
from pricing_core.progress import Progress
from tests.programs import need


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """A few thousand rows then cross as many boundaries as millions do."""
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 60_000)
    monkeypatch.setattr(pieces, "BATCH_ROWS", 1700)
    monkeypatch.setattr(source, "BATCH_ROWS", 1700)


@pytest.fixture
def duck():
    with start_engine("duckdb", Progress()) as engine:
        yield engine


@pytest.fixture(scope="session")
def spark():
    need(importlib.util.find_spec("pyspark"), "pyspark")
    need(shutil.which("java"), "Java")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_SUBMIT_OPTS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")  # Java then starts far sooner
        with start_engine("spark", Progress(), "local[2]") as engine:
            yield engine
