"""One table that is written as many files, as Spark writes it, and then zipped."""

import re
import zipfile
from collections.abc import Collection, Sequence
from pathlib import PurePosixPath
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.data.levels import level_key, natural_order
from pricing_core.errors import DataError
from pricing_core.files.delta import current_files
from pricing_core.files.limits import check_shape, check_unpacked
from pricing_core.files.parquet import frame_of, parquet_table
from pricing_core.files.unpacking import is_table, members_of, unpack, zip_opened
from pricing_core.notices import Notice
from pricing_core.wording import counted, quoted

_EMPTY_FOLDER_VALUE = "__HIVE_DEFAULT_PARTITION__"
_PARQUET_SUFFIXES = (".parquet", ".pq", ".parq")
#: How Spark, Arrow, Dask and DuckDB name the parts that they write.
_PART_NAME = re.compile(r"part[-_.]?\d|data_\d|[0-9a-f-]{32}")


def folder_values(folders: Sequence[str], taken: Collection[str]) -> dict[str, int | str | None]:
    """Columns that Spark and Hive keep in the names of folders. ``taken`` are the keys of the files' own columns.

    >>> folder_values(["out", "year=2024", "zone=A%2FB"], taken=())
    {'year': 2024, 'zone': 'A/B'}
    """
    values: dict[str, int | str | None] = {}
    for name, text in (map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder):
        if level_key(name) not in taken:
            is_whole = re.fullmatch(r"0|[1-9]\d{0,14}", text)
            values[name] = None if text == _EMPTY_FOLDER_VALUE else int(text) if is_whole else text
    return values


def joined_parts(raw: bytes) -> tuple[pd.DataFrame | bytes, Notice] | None:
    """An archive's Parquet parts as one table, or its parts of text as one text. None if it holds no such parts."""
    members = members_of(raw)
    if not members:
        return None
    with zip_opened(raw) as archive:
        check_unpacked(sum(info.file_size for info in archive.infolist()), len(raw))
        stored = [name for name in archive.namelist() if not re.search(r"/$|^__MACOSX/", name)]
        current = current_files(stored, archive.read)
        names = [name for name in current if name in members and not re.search(r"(?:^|/)_", name)]
        names = sorted((name for name in names if is_table(name) or _is_parquet(name)), key=natural_order)
        is_delta = len(current) < len(stored)
        if is_delta and not names:
            raise DataError("The Delta table has no rows.")
        if not is_delta and len(names) < 2 and not any("=" in name for name in names):
            return None
        named_as_parts = is_delta or all(_PART_NAME.match(PurePosixPath(name).name) for name in names)
        whole: pd.DataFrame | bytes | None = None
        if all(map(_is_parquet, names)):
            tables = [parquet_table(archive.read(name)) for name in names]
            if named_as_parts or len({frozenset(table.column_names) for table in tables}) == 1:
                whole = _one_table(tables, names)
        elif named_as_parts:
            whole = _one_text(archive, names)
    if whole is None:
        return None
    problem = f"The archive holds {counted(len(names), 'file')} with the same columns: {quoted(names, 3)}"
    treatment = "They are read as one table. You can choose a single file instead (--member)."
    # Files that a person named may be versions of one table, and not its parts.
    return whole, Notice(code="parts", problem=problem, treatment=treatment, warning=not named_as_parts)


def _is_parquet(name: str) -> bool:
    return name.lower().endswith(_PARQUET_SUFFIXES)


def _one_table(tables: list[pa.Table], names: list[str]) -> pd.DataFrame:
    check_shape(sum(map(len, tables)), tables[0].num_columns)
    taken = set(map(level_key, tables[0].column_names))
    folders = [folder_values(PurePosixPath(name).parts[:-1], taken) for name in names]
    for name, table, own in zip(names, tables, folders, strict=True):
        if set(table.column_names) != set(tables[0].column_names) or own.keys() != folders[0].keys():
            raise DataError(
                f"'{names[0]}' and '{name}' look like parts of one table, but differ in their columns. "
                "Choose one file (--member)."
            )
    try:
        whole = pa.concat_tables(tables, promote_options="permissive")
    except pa.ArrowException as error:
        raise DataError(f"A column's type differs between the parts ({error}). Choose one file (--member).") from None
    for column in folders[0]:
        values = [own[column] for own in folders]
        if any(isinstance(value, str) for value in values):
            values = [None if value is None else str(value) for value in values]
        part_of_row = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        whole = whole.append_column(column, pa.array(values).take(part_of_row))
    return frame_of(whole)


def _one_text(archive: zipfile.ZipFile, names: list[str]) -> bytes | None:
    """None unless every part has the same header, and no column is kept in the folders' names."""
    texts = [text for name in names if (text := unpack(archive.read(name), None).raw)]
    check_unpacked(sum(map(len, texts)))
    headers = {text.partition(b"\n")[0] for text in texts}
    if len(headers) != 1 or b"\0" in min(headers) or any("=" in name for name in names):
        return None
    bodies = (text.partition(b"\n")[2] for text in texts)
    return min(headers) + b"\n" + b"".join(body if body.endswith(b"\n") else body + b"\n" for body in bodies if body)
