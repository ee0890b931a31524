"""A piece of a large file, and its rows in batches, read by the same rules as a file in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from pricing_core.arrays import Codes
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_key
from pricing_core.data.summed import FileRows
from pricing_core.engines.blocks import Span, blocks_of
from pricing_core.engines.joined import Preparation, unpacked
from pricing_core.errors import DataError
from pricing_core.files.column_types import give_types
from pricing_core.files.date_columns import with_dates
from pricing_core.files.parquet import from_decimals, in_utc, open_parquet, spark_timestamps, with_gaps
from pricing_core.files.reading import ReadOptions, TableFile, read_bytes, read_path
from pricing_core.files.time_zones import in_time_zone
from pricing_core.messages import Position
from pricing_core.notices import Frozen

#: The rows that are in memory at once, in each process.
BATCH_ROWS = 500_000

Kind = Literal["whole", "number", "text", "other"]


class Piece(Frozen):
    """Row ``groups`` of a Parquet file, a ``span`` of a text file, or else all of a small file.

    ``first`` counts the rows of the pieces before it, and ``folders`` holds the values in names such as ``year=2024``.
    ``joined`` holds its rows' claims and repeats, once the file has been prepared.
    """

    path: str
    groups: tuple[int, ...] = ()
    span: Span | None = None
    first: int = 0
    rows: int = 0
    folders: dict[str, int | str | None] = {}  # noqa: RUF012 - pydantic copies it
    joined: str = ""


class Layout(Frozen):
    """What was settled for all the pieces. The ``widened`` columns differ between them, and take one kind."""

    kinds: dict[str, Kind]
    widened: tuple[str, ...] = ()
    options: ReadOptions
    preparation: Preparation | None = None

    def find(self, name: str) -> str:
        return str(Rows(pd.DataFrame(columns=list(self.kinds))).find(name))


@dataclass(frozen=True, eq=False)
class Batch:
    """``marks`` has an entry for each row, once the rows have been checked and split."""

    frame: pd.DataFrame
    first: int
    marks: Codes

    @cached_property
    def rows(self) -> FileRows:
        """Numbered from the batch's start, as any error about them is. Both are then moved to the file's."""
        return FileRows(self.frame, first=np.arange(len(self.frame)))

    @cached_property
    def positions(self) -> Codes:
        return np.arange(self.first, self.first + len(self.frame))


def frames_of(piece: Piece, layout: Layout, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    """The piece's rows, under the layout's names and kinds, with what any preparation adds."""
    preparation = layout.preparation
    if preparation is None:
        yield from _stored_frames(piece, layout, columns)
        return
    joined, first = unpacked(piece.joined), piece.first
    for frame in _stored_frames(piece, layout, preparation.stored_for(columns)):
        with renumbered(first.__add__):
            prepared = preparation.applied(frame, first, joined, columns)
        first += len(frame)
        yield prepared


def _stored_frames(piece: Piece, layout: Layout, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    stored, seen = [name for name in columns if name not in piece.folders], 0
    if piece.groups:
        frames = _parquet_frames(piece, layout, stored)
    else:
        frames = (table.frame for table in tables_of(piece, layout.options))
    for frame in frames:
        rows = Rows(frame)
        found = {name: rows.floats(name) if _to_floats(layout, name) else rows.series(name) for name in stored}
        for name in set(columns) & piece.folders.keys():
            dtype = "Int64" if layout.kinds[name] == "whole" else "str"
            found[name] = pd.Series(piece.folders[name], index=frame.index, dtype=dtype)
        if (seen := seen + len(frame)) > piece.rows:
            break
        yield pd.DataFrame({name: found[name] for name in columns}, index=frame.index, copy=False)
    if seen != piece.rows:
        raise DataError(f"'{Path(piece.path).name}' changed while it was being read. Try again once it is complete.")


def tables_of(piece: Piece, options: ReadOptions) -> Iterator[TableFile]:
    """Each block of text goes to the ordinary reader beneath the file's own header."""
    path, span = Path(piece.path), piece.span
    if span is None:
        yield read_path(path, options)
        return
    options, first = replace(options, separator=span.separator, header_row=span.header_row), piece.first
    for raw, lines_before in blocks_of(path, span):
        with renumbered(first.__add__, lines_before):
            table = read_bytes(raw, path.name, replace(options, encoding=None) if span.transcode else options)
        first += len(table.frame)
        yield replace(table, notices=tuple(notice.relocated(0, lines_before) for notice in table.notices))


@contextmanager
def renumbered(position: Position, lines_before: int = 0) -> Iterator[None]:
    """An error names the rows and lines of the whole file."""
    try:
        yield
    except DataError as error:
        raise error.relocated(position, lines_before) from None


@contextmanager
def parquet_file(path: str) -> Iterator[pyarrow.parquet.ParquetFile]:
    try:
        with open_parquet(path, buffer_size=1 << 20, pre_buffer=False) as file:
            yield file
    except FileNotFoundError:
        raise DataError(f"Cannot read '{path}': it is not there. On a cluster, every machine must see it.") from None
    except (pa.ArrowException, OSError) as error:
        raise DataError(
            f"Cannot read '{Path(path).name}'. The Parquet file is damaged or cut short ({error})."
        ) from None


def plain_type(stored: pa.DataType) -> pa.DataType:
    return plain_type(stored.value_type) if pa.types.is_dictionary(stored) else stored


def _parquet_frames(piece: Piece, layout: Layout, columns: list[str]) -> Iterator[pd.DataFrame]:
    wanted = {level_key(name): name for name in columns}
    types = {wanted[key]: kind for name, kind in layout.options.types if (key := level_key(name)) in wanted}
    retyped = {name: kind for name, kind in types.items() if kind != "date"}
    with parquet_file(piece.path) as file:
        names, first = [name for name in file.schema_arrow.names if level_key(name) in wanted], piece.first
        instants = spark_timestamps(file)
        for batch in file.iter_batches(BATCH_ROWS, row_groups=piece.groups, columns=names):
            series = {}
            for stored in names:
                name = wanted[level_key(stored)]
                column = in_utc(batch.column(stored)) if stored in instants else batch.column(stored)
                series[name] = _series(column, layout.kinds[name])
            frame = pd.DataFrame(series, index=pd.RangeIndex(len(batch)), copy=False)
            with renumbered(first.__add__):
                if retyped:
                    cells = frame[list(retyped)]
                    frame[list(retyped)] = give_types(
                        cells, layout.options.decimal, point_is_usual=True, types=retyped
                    )[0]
                frame = in_time_zone(frame, layout.options.time_zone, layout.options.date_order)
                frame = with_dates(frame, types, layout.options.date_order)[0]
            first += len(frame)
            yield frame


def _series(column: pa.Array, kind: Kind) -> pd.Series:
    """A column keeps its type whether or not this batch has empty cells."""
    plain = plain_type(column.type)
    if plain != column.type:
        column = column.cast(plain)
    if pa.types.is_decimal(plain):
        column = from_decimals(column, as_text=kind == "text")
    if column.null_count and (pa.types.is_integer(plain) or pa.types.is_boolean(plain)):
        return with_gaps(column)
    series = column.to_pandas()
    if pa.types.is_binary(plain) or pa.types.is_large_binary(plain):
        series = series.map(lambda cell: cell.decode(errors="backslashreplace"), na_action="ignore")
    return series.astype("str") if series.dtype == object else series


def _to_floats(layout: Layout, name: str) -> bool:
    return name in layout.widened
