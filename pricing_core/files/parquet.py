"""Parquet files, whose columns come with their types. The engines read their pieces by the same rules."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from pricing_core.errors import DataError
from pricing_core.files.limits import check_shape, check_unpacked
from pricing_core.wording import quoted

#: A decimal of this size is a key, which a float could round into its neighbour.
_LONG_KEY = 10**15
#: Beside an empty cell, a whole number of this size is a key too, and must not be written as a float.
_KEY_BESIDE_GAPS = 10**9


def open_parquet(source: Any, **options: Any) -> pyarrow.parquet.ParquetFile:
    """Spark's timestamps are read in microseconds, since in nanoseconds the year 9999 wraps round to 1816."""
    return pyarrow.parquet.ParquetFile(source, coerce_int96_timestamp_unit="us", **options)


def spark_timestamps(file: pyarrow.parquet.ParquetFile) -> set[str]:
    """The columns of the type INT96, which are in UTC though the file does not say so."""
    return {column.path for column in file.schema if column.physical_type == "INT96"}


def in_utc(column: Any) -> Any:
    is_bare = pa.types.is_timestamp(column.type) and column.type.tz is None
    return column.cast(pa.timestamp(column.type.unit, "UTC")) if is_bare else column


def holds_long_keys(decimals: Any) -> bool:
    """Databases export their long keys as decimals, often with ten zeros after the point."""
    return any(end is not None and abs(end) >= _LONG_KEY for end in pc.min_max(decimals).as_py().values())


def from_decimals(decimals: Any, *, as_text: bool) -> Any:
    """Through text, 0.1 becomes the very float that 0.1 in a CSV file does."""
    texts = decimals.cast(pa.large_string())
    if not as_text:
        return texts.cast(pa.float64())
    texts = pc.replace_substring_regex(texts, r"^0E-\d+$", "0")
    return pc.replace_substring_regex(texts, r"\.0+$|(\.\d*[1-9])0+$", r"\1")


def read_parquet(raw: bytes) -> pd.DataFrame:
    return frame_of(parquet_table(raw))


def parquet_table(raw: bytes) -> pa.Table:
    with _damage_reported():
        file = open_parquet(pa.BufferReader(raw))
        about, names = file.metadata, pd.Index(file.schema_arrow.names)
        check_shape(about.num_rows, about.num_columns)
        check_unpacked(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
        if names.has_duplicates:
            raise DataError(f"The header repeats {quoted(names[names.duplicated()])}. Give each column its own name.")
        table = file.read()
        table.validate(full=True)
        for name in spark_timestamps(file) & set(names):
            table = table.set_column(names.get_loc(name), name, in_utc(table[name]))
        return table


def frame_of(table: pa.Table) -> pd.DataFrame:
    with _damage_reported():
        for index, (name, column) in enumerate(zip(table.column_names, table.columns, strict=True)):
            if pa.types.is_decimal(column.type):
                table = table.set_column(index, name, from_decimals(column, as_text=holds_long_keys(column)))
        frame = table.to_pandas()
        frame = frame.reset_index(drop=not any(name not in (None, *frame.columns) for name in frame.index.names))
        frame = frame.set_axis([str(name) for name in frame.columns], axis="columns")
        for name, column in zip(table.column_names, table.columns, strict=True):
            is_whole_with_gaps = pa.types.is_integer(column.type) and column.null_count and name in frame
            if is_whole_with_gaps and (frame[name].abs() >= _KEY_BESIDE_GAPS).any():
                frame[name] = with_gaps(column).array
        for name in frame.columns[frame.dtypes == "object"]:
            frame[name] = _as_text(frame[name])
    return frame


def with_gaps(column: Any) -> pd.Series:
    """Whole numbers or flags with empty cells among them, which pandas would otherwise turn into floats."""
    return column.to_pandas(types_mapper=pd.ArrowDtype).convert_dtypes(dtype_backend="numpy_nullable")


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (DataError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise DataError(f"The Parquet file is damaged or cut short ({error}).") from None


def _as_text(column: pd.Series) -> pd.Series:
    if pd.api.types.infer_dtype(column) == "bytes":
        column = column.map(lambda cell: cell.decode(errors="backslashreplace"), na_action="ignore")
    return column.astype("str")
