"""A file or folder as pieces that share their columns."""

import hashlib
import re
import uuid
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from pricing_core.data.levels import level_key, natural_order
from pricing_core.engines.blocks import spans_of
from pricing_core.engines.engine import Engine
from pricing_core.engines.pieces import BATCH_ROWS, Kind, Layout, Piece, frames_of, parquet_file, plain_type
from pricing_core.engines.survey import Surveyed, survey
from pricing_core.errors import DataError
from pricing_core.files.delta import LOG, current_files
from pricing_core.files.parquet import holds_long_keys, in_utc, spark_timestamps
from pricing_core.files.parts import folder_values
from pricing_core.files.reading import ReadOptions
from pricing_core.files.time_zones import TOP_ROWS, midnight_notices
from pricing_core.files.unpacking import TABLE_SUFFIXES
from pricing_core.notices import Notice
from pricing_core.wording import counted, quoted

_PREVIEW_PIECES, _PREVIEW_ROWS = 4, 40_000

_SUFFIXES = {*TABLE_SUFFIXES, "pq", "parq", "gz", "bz2", "xz", "zip"}
_FLOAT_DIGITS = 15


@dataclass(frozen=True, eq=False)
class Source:
    path: Path
    fingerprint: str
    layout: Layout
    pieces: tuple[Piece, ...]
    notices: tuple[Notice, ...]

    @property
    def rows(self) -> int:
        return self.pieces[-1].first + self.pieces[-1].rows

    @cached_property
    def preview(self) -> pd.DataFrame:
        """Rows from all through the file, since files are often sorted."""
        places = np.unique(np.linspace(0, len(self.pieces) - 1, _PREVIEW_PIECES).astype(int))
        frames = (self.start_of(self.pieces[place]) for place in places)
        spread = (frame.iloc[:: -(-len(frame) * len(places) // _PREVIEW_ROWS)].copy() for frame in frames)
        return pd.concat(spread, ignore_index=True)

    def start_of(self, piece: Piece) -> pd.DataFrame:
        return next(frames_of(piece, self.layout, list(self.layout.kinds)))

    def whole(self) -> pd.DataFrame:
        """Every row, in memory."""
        frames = (frame for piece in self.pieces for frame in frames_of(piece, self.layout, list(self.layout.kinds)))
        return pd.concat(frames, ignore_index=True)


def open_source(engine: Engine, path: Path, options: ReadOptions) -> Source:
    """Parquet says what it holds. Other files are read through once, to count their rows and settle their types."""
    (files, notices), as_it_was = files_of(path), fingerprint(path)
    if all(map(is_parquet, files)):
        surveyed = Surveyed([], {}, options, [])
        for file in files:
            _add_parquet(surveyed, file)
    elif parquet := [file.name for file in files if is_parquet(file)]:
        raise DataError(f"'{path}' mixes Parquet files ({quoted(parquet, 2)}) with others. Keep one kind in it.")
    else:
        spans = {str(file): spans_of(file, options) for file in files}
        pieces = [Piece(path=file, span=span) for file, own in spans.items() for span in own or (None,)]
        surveyed = survey(engine, pieces, options)
    if not surveyed.pieces:
        raise DataError(f"Cannot read '{path.name}'. It has no rows.")

    layout = _layout(surveyed)
    folders = _folder_values(path.resolve(), [Path(file) for file in surveyed.kinds], layout)
    for name in next(iter(folders.values())):
        is_text = any(isinstance(values[name], str) for values in folders.values())
        layout.kinds[name] = "text" if is_text else "whole"
    pieces, first = [], 0
    for piece in surveyed.pieces:
        pieces.append(piece.model_copy(update={"first": first, "folders": folders[piece.path]}))
        first += piece.rows
    if len(files) > 1:
        problem = f"The folder holds {counted(len(files), 'file')}, from '{files[0].name}' to '{files[-1].name}'"
        treatment = "They are read as one table, and rows are numbered through them all."
        notices.append(Notice(code="folder", problem=problem, treatment=treatment, warning=False))
    if pieces[0].groups and options.time_zone is None:
        notices += _midnight_notices(pieces[0].path)
    return Source(path.resolve(), as_it_was, layout, tuple(pieces), (*notices, *surveyed.notices))


def _midnight_notices(path: str) -> list[Notice]:
    with parquet_file(path) as file:
        names = [field.name for field in file.schema_arrow if pa.types.is_timestamp(field.type)]
        if not names:
            return []
        top = next(file.iter_batches(TOP_ROWS, columns=names))
        instants = spark_timestamps(file)
    columns = {name: (in_utc(top[name]) if name in instants else top[name]).to_pandas() for name in names}
    return midnight_notices(pd.DataFrame(columns))


def staged(engine: Engine, source: Source, columns: list[str]) -> Source:
    """Text is slow to read and a fit reads it several times, so these columns are kept as Parquet if they can be."""
    if source.pieces[0].groups or (scratch := engine.scratch) is None:
        return source
    engine.begin("setting aside the columns that are needed")
    pieces, first, columns = [], 0, list(dict.fromkeys(columns))
    for frame in (frame for piece in source.pieces for frame in frames_of(piece, source.layout, columns)):
        engine.progress.stop_if_cancelled()
        engine.progress.update(first / source.rows, engine.progress.message)
        path = scratch / f"{uuid.uuid4().hex}.parquet"
        try:
            pyarrow.parquet.write_table(pa.Table.from_pandas(frame, preserve_index=False), path, len(frame))
        except OSError as error:
            raise DataError(f"Cannot write to '{scratch.parent}' ({error}). Free some disk, or set TMPDIR.") from None
        pieces.append(Piece(path=str(path), groups=(0,), first=first, rows=len(frame)))
        first += len(frame)
    return replace(source, layout=Layout(kinds=source.layout.kinds, options=ReadOptions()), pieces=tuple(pieces))


def files_of(path: Path) -> tuple[list[Path], list[Notice]]:
    """A folder's tables in natural order, without the hidden and ``_SUCCESS`` files that Spark leaves among them."""
    try:
        path.stat()
        root = path.resolve()
        if path.is_file():
            return [root], []
        if not path.is_dir():
            raise OSError(0, "it is a pipe or a device, and an engine reads its data several times")
        shown = [file for file in _current(root) if not any(part.startswith((".", "_", "~$")) for part in file.parts)]
    except DataError as error:
        raise error.within(f"Cannot read '{path}'. ") from None
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read '{path}': {getattr(error, 'strerror', error)}.") from None
    shown.sort(key=lambda file: natural_order(file.as_posix()))
    is_table = {file: file.suffix[1:].lower() in _SUFFIXES or is_parquet(root / file) for file in shown}
    if not any(is_table.values()):
        raise DataError(f"The folder '{path}' holds no CSV or Parquet files.")
    notices = []
    if others := [file for file in shown if not is_table[file]]:
        problem = f"The folder also holds {quoted(others)}"
        notices.append(Notice(code="other_files", problem=problem, treatment="Only its tables are read."))
    return [root / file for file in shown if is_table[file]], notices


def _current(folder: Path) -> list[Path]:
    """The files within a folder, which may be a Delta table or one of its partitions, without earlier versions."""
    top = next((above for above in folder.parents if (above / LOG).is_dir()), folder)
    top = folder if (folder / LOG).is_dir() else top
    names = [file.relative_to(top).as_posix() for file in top.rglob("*") if file.is_file()]
    current = (top / name for name in current_files(names, lambda name: (top / name).read_bytes()))
    return [file.relative_to(folder) for file in current if file.is_relative_to(folder)]


def is_parquet(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            return stream.read(5) in (b"PAR1\x15", b"PAR1\x00")
    except OSError as error:
        raise DataError(f"Cannot read '{file}': {error.strerror}.") from None


def fingerprint(path: Path) -> str:
    """Changes when any file's name, size or time of writing does."""
    marks = [(file.name, (about := file.stat()).st_size, about.st_mtime_ns) for file in files_of(path)[0]]
    return hashlib.sha256(repr(marks).encode()).hexdigest()


def _add_parquet(surveyed: Surveyed, file: Path) -> None:
    with parquet_file(str(file)) as parquet:
        sizes = [parquet.metadata.row_group(group).num_rows for group in range(parquet.num_row_groups)]
        fields = [field for field in parquet.schema_arrow if not re.fullmatch(r"__index_level_\d+__", field.name)]
        kinds = {field.name: _kinds(parquet, field) for field in fields}
    keys = [level_key(field.name) for field in fields]
    if repeated := [field.name for field, key in zip(fields, keys, strict=True) if keys.count(key) > 1]:
        raise DataError(f"Cannot read '{file.name}'. The header repeats {quoted(repeated)}. Rename those columns.")
    groups, rows = list[int](), 0
    for group, size in enumerate(sizes):
        groups, rows = [*groups, group], rows + size
        if rows >= BATCH_ROWS or (rows and group == len(sizes) - 1):
            surveyed.pieces.append(Piece(path=str(file), groups=tuple(groups), rows=rows))
            groups, rows = [], 0
    if any(sizes):
        surveyed.kinds[str(file)] = kinds


def _kinds(parquet: pyarrow.parquet.ParquetFile, field: pa.Field) -> set[Kind]:
    stored = plain_type(field.type)
    if pa.types.is_decimal(stored):
        may_be_long = stored.precision - stored.scale > _FLOAT_DIGITS
        batches = parquet.iter_batches(BATCH_ROWS, columns=[field.name]) if may_be_long else ()
        return {"text" if any(holds_long_keys(batch[0].cast(stored)) for batch in batches) else "number"}
    if pa.types.is_null(stored):
        return set()
    if pa.types.is_integer(stored) or pa.types.is_floating(stored):
        return {"whole" if pa.types.is_integer(stored) else "number"}
    is_other = pa.types.is_timestamp(stored) or pa.types.is_duration(stored) or pa.types.is_boolean(stored)
    return {"other" if is_other else "text"}


def _layout(surveyed: Surveyed) -> Layout:
    """A column that is text anywhere is text everywhere, so that ``1``, ``1.0`` and ``"1"`` stay one level."""
    (first, own), *others = surveyed.kinds.items()
    names = {level_key(name): name for name in own}
    found = {name: set(kinds) for name, kinds in own.items()}
    for file, columns in others:
        theirs = {level_key(name): name for name in columns}
        if odd := [(names | theirs)[key] for key in sorted(names.keys() ^ theirs.keys())]:
            raise DataError(
                f"'{Path(first).name}' and '{Path(file).name}' differ in the columns {quoted(odd)}. "
                "Every file of a folder needs the same columns."
            )
        for name, kinds in columns.items():
            found[names[level_key(name)]] |= kinds
    asked = {level_key(name): kind for name, kind in surveyed.options.types}
    layout, types, widened = dict[str, Kind](), list(surveyed.options.types), []
    for name, kinds in found.items():
        if (kind := asked.get(level_key(name))) is not None:
            layout[name] = "number" if kind == "number" else "text" if kind == "text" else "other"
        elif len(kinds) > 1 and kinds != {"whole", "number"}:
            layout[name] = "text"
            types.append((name, "text"))
        else:
            layout[name] = min(kinds, default="text")
        if layout[name] == "number" and kinds != {"number"}:
            widened.append(name)
    settled = Layout(kinds=layout, widened=tuple(widened), options=replace(surveyed.options, types=tuple(types)))
    for name, _ in types:
        settled.find(name)
    return settled


def _folder_values(root: Path, files: list[Path], layout: Layout) -> dict[str, dict[str, int | str | None]]:
    """Columns that Spark and Hive keep in the names of folders, such as ``year=2024``."""
    taken, values = set(map(level_key, layout.kinds)), dict[str, dict[str, int | str | None]]()
    for file in files:
        values[str(file)] = folder_values(file.relative_to(root).parts[:-1], taken)
    if len({frozenset(own) for own in values.values()}) > 1:
        raise DataError(f"The folders in '{root.name}' do not all name the same columns, as in year=2024.")
    return values
