"""Which engine reads a file."""

from pathlib import Path
from typing import Literal

from pricing_core.engines.duck import DuckEngine
from pricing_core.engines.engine import Engine
from pricing_core.engines.pieces import parquet_file
from pricing_core.engines.source import files_of, is_parquet
from pricing_core.engines.spark import SparkEngine
from pricing_core.errors import SpecError
from pricing_core.progress import Progress

EngineName = Literal["pandas", "duckdb", "spark"]

#: Either of these takes some gigabytes as a DataFrame, with the copies that a fit makes.
LARGE_BYTES, LARGE_VALUES = 500_000_000, 100_000_000
#: What a file's size is multiplied by. A format that can only be read whole gains nothing from an engine.
_READ_WHOLE = ("xlsx", "xlsm", "xlsb", "xls", "ods", "sas7bdat", "xpt", "sav", "zsav", "por", "dta", "zip")
_PACKING = dict.fromkeys(("gz", "bz2", "xz"), 5) | dict.fromkeys(_READ_WHOLE, 0)


def is_large(path: Path) -> bool:
    """Parquet is judged by its number of values, since it can be packed a hundredfold."""
    share = 0.0
    for file in files_of(path)[0] if path.is_file() or path.is_dir() else ():
        if is_parquet(file):
            with parquet_file(str(file)) as parquet:
                share += parquet.metadata.num_rows * parquet.metadata.num_columns / LARGE_VALUES
        else:
            share += file.stat().st_size * _PACKING.get(file.suffix[1:].lower(), 1) / LARGE_BYTES
    return share > 1


def chosen_engine(path: Path, asked: EngineName | None, master: str | None) -> EngineName:
    if master is not None and asked not in (None, "spark"):
        raise SpecError(f"--master names a Spark cluster, but the engine is {asked}. Use --engine spark.")
    return asked or ("spark" if master is not None else "duckdb" if is_large(path) else "pandas")


def start_engine(name: EngineName, progress: Progress, master: str | None = None) -> Engine:
    """pandas needs no engine for one file, and reads a folder's files as DuckDB's engine does."""
    return SparkEngine(progress, master) if name == "spark" else DuckEngine(progress)
