"""Parquet files, whose columns come with their types."""

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from pricing_core.errors import DataError
from pricing_core.files.limits import check_shape, check_unpacked
from pricing_core.wording import quoted


def read_parquet(raw: bytes) -> pd.DataFrame:
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(raw))
        about, names = file.metadata, pd.Index(file.schema_arrow.names)
        check_shape(about.num_rows, about.num_columns)
        check_unpacked(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
        if names.has_duplicates:
            raise DataError(f"The header repeats {quoted(names[names.duplicated()])}. Give each column its own name.")
        table = file.read()
        table.validate(full=True)
        frame = table.to_pandas()
        frame = frame.reset_index(drop=not any(name not in (None, *frame.columns) for name in frame.index.names))
        for name in frame.columns[frame.dtypes == "object"]:
            frame[name] = _plain(frame[name])
    except (DataError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise DataError(f"The Parquet file is damaged or cut short ({error}).") from None
    return frame.set_axis([str(name) for name in frame.columns], axis="columns")


def _plain(column: pd.Series) -> pd.Series:
    kind = pd.api.types.infer_dtype(column)
    if kind == "decimal":
        # Databases export their long keys as decimals, and a float would round them into each other.
        numbers = column.astype(float)
        return numbers if not (numbers.abs() >= 2**53).any() else column.astype("str")
    if kind == "bytes":
        column = column.map(lambda cell: cell.decode(errors="backslashreplace"), na_action="ignore")
    return column.astype("str")
