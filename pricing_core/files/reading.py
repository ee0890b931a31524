"""The one reader behind every upload and command."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import get_args

import pandas as pd

from pricing_core.data.attached_log import with_log
from pricing_core.data.columns import Rows
from pricing_core.data.date_text import ORDERS, DateOrder
from pricing_core.data.number_text import DecimalMark
from pricing_core.errors import DataError
from pricing_core.files.code_columns import codes_that_would_merge, kept_as_codes, spellings_of
from pricing_core.files.column_types import ColumnType, as_text, give_types
from pricing_core.files.date_columns import with_dates
from pricing_core.files.delimited import read_delimited
from pricing_core.files.extra_rows import find_totals, without_remarks
from pricing_core.files.grid import NO_ROWS, drop_empty_rows, refuse_repeated_header
from pricing_core.files.limits import check_size
from pricing_core.files.parquet import read_parquet
from pricing_core.files.parts import joined_parts
from pricing_core.files.statistical import PROGRAMS, read_statistical
from pricing_core.files.time_zones import in_time_zone, midnight_notices, require_time_zone
from pricing_core.files.unpacking import kind_of, members_of, unpack
from pricing_core.files.workbook import read_sheet, sheet_names
from pricing_core.notices import Notice, warn
from pricing_core.wording import counted, quoted


@dataclass(frozen=True)
class ReadOptions:
    """Corrections to what the reader detects. ``None`` leaves a choice to the reader."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    header_row: int | None = None
    date_order: DateOrder | None = None
    #: Pairs of a column's name and its type.
    types: tuple[tuple[str, ColumnType], ...] = ()
    #: Whether a row may stop early, as in a triangle typed by hand. Its other cells are then empty.
    short_rows: bool = False
    #: The file to take from a zip archive.
    member: str | None = None
    #: The zone, such as Europe/Paris, on whose clocks to read timestamps that are stored in UTC or with an offset.
    time_zone: str | None = None

    def __post_init__(self) -> None:
        if self.time_zone is not None:
            require_time_zone(self.time_zone)
        if self.decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark must be '.' or ',', but it is '{self.decimal}'.")
        if self.date_order not in (None, *ORDERS):
            raise DataError(f"The date order must be dmy, mdy or ymd, but it is '{self.date_order}'.")
        for name, kind in self.types:
            if kind not in get_args(ColumnType):
                raise DataError(f"The type of column '{name}' must be text, number or date, but it is '{kind}'.")


@dataclass(frozen=True, eq=False)
class TableFile:
    frame: pd.DataFrame
    detected: ReadOptions = field(default_factory=ReadOptions)
    sheets: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    members: tuple[str, ...] = ()
    #: How the columns that may be codes were written, so that the pieces of a large file can be compared.
    spellings: Mapping[str, pd.Series] = field(default_factory=dict, repr=False)

    @property
    def logged(self) -> pd.DataFrame:
        """The table, carrying what was found in reading it."""
        return with_log(self.frame, self.notices)


@dataclass(frozen=True, eq=False)
class _Tidied:
    frame: pd.DataFrame
    decimal: DecimalMark | None
    notices: list[Notice]
    spellings: dict[str, pd.Series]


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    header_row: int | None = None,
    date_order: DateOrder | None = None,
    types: Mapping[str, ColumnType] | None = None,
    short_rows: bool = False,
    member: str | None = None,
    time_zone: str | None = None,
) -> pd.DataFrame:
    """Read delimited text, a workbook, or a Parquet, SAS, SPSS or Stata file, packed or not.

    Whatever is left out or guessed is raised as a `PricingWarning`. Each option overrides what would be detected.

    Parameters
    ----------
    sheet, member
        The workbook's sheet, and the file to take from a zip archive.
    encoding, separator, decimal
        How text is written, such as ``"cp1250"``, ``";"`` and ``","``.
    header_row
        The row that names the columns, from 1.
    date_order
        How to read 01/02/03: ``"dmy"``, ``"mdy"`` or ``"ymd"``.
    types
        ``"text"``, ``"number"`` or ``"date"`` for some columns.
    short_rows
        Whether a row may stop early.
    time_zone
        The zone, such as ``"Europe/Paris"``, on whose clocks to read timestamps that are stored in UTC.

    Raises
    ------
    DataError
        If the file cannot be read, or a value could mean two things.
    """
    pairs = tuple((types or {}).items())
    options = ReadOptions(
        sheet, encoding, separator, decimal, header_row, date_order, pairs, short_rows, member, time_zone
    )
    table = read_path(path, options)
    warn(table.notices)
    return table.logged


def read_path(path: str | os.PathLike[str], options: ReadOptions) -> TableFile:
    file = Path(path)
    try:
        with _naming(file.name):
            check_size(file.stat().st_size)
        raw = file.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {error.strerror}.") from None
    return read_bytes(raw, file.name, options)


def read_bytes(raw: bytes, name: str, options: ReadOptions) -> TableFile:
    """Read a file by what it holds, whatever its name ends in."""
    with _naming(name):
        return read_content(raw, options)


def read_content(raw: bytes, options: ReadOptions) -> TableFile:
    """As `read_bytes`, for content that has no name to put in an error."""
    check_size(len(raw))
    table = _read_packed(raw, options)
    zone_notices = midnight_notices(table.frame) if options.time_zone is None else []
    frame = in_time_zone(table.frame, options.time_zone, options.date_order)
    frame, date_notices = with_dates(frame, _types(frame, options), options.date_order)
    detected = replace(
        table.detected,
        date_order=options.date_order,
        types=options.types,
        short_rows=options.short_rows,
        time_zone=options.time_zone,
    )
    return replace(table, frame=frame, detected=detected, notices=(*table.notices, *zone_notices, *date_notices))


def _read_packed(raw: bytes, options: ReadOptions) -> TableFile:
    if options.member is None and (parts := joined_parts(raw)) is not None:
        whole, notice = parts
        table = _read(whole, options) if isinstance(whole, bytes) else TableFile(_retyped(whole, options))
        return replace(table, notices=(notice, *table.notices), members=members_of(raw))
    packed = unpack(raw, options.member)
    table = _read(packed.raw, options)
    notices = list(table.notices)
    if len(packed.members) > 1 and options.member is None:
        problem = f"The archive holds {quoted(packed.members)}"
        treatment = f"'{packed.member}' is read, as it is the largest table. You can choose another file (--member)."
        notices.append(Notice(code="several_files", problem=problem, treatment=treatment))
    detected = replace(table.detected, member=packed.member)
    return replace(table, detected=detected, notices=tuple(notices), members=packed.members)


def parts_of(raw: bytes, member: str | None) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """An archive's files and a workbook's sheets, as far as they can be told, for when the default one fails."""
    members, sheets = tuple[str, ...](), tuple[str, ...]()
    with suppress(DataError):
        members = members_of(raw)
        if kind_of(content := unpack(raw, member).raw) == "workbook":
            sheets = sheet_names(content)
    return members, sheets


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise error.within(f"Cannot read '{name}'. ") from None


def _read(raw: bytes, options: ReadOptions) -> TableFile:
    kind = kind_of(raw)
    if kind == "parquet":
        return TableFile(_retyped(read_parquet(raw), options))
    if kind in PROGRAMS:
        frame, encoding, notices = read_statistical(raw, kind, options.encoding, dict(options.types))
        return TableFile(_retyped(frame, options), ReadOptions(encoding=encoding), (), tuple(notices))
    if kind == "workbook":
        sheet = read_sheet(raw, options.sheet, options.header_row)
        tidied = _tidy(sheet.cells, options, point_is_usual=True)
        detected = ReadOptions(sheet=sheet.name, decimal=tidied.decimal, header_row=sheet.header_row)
        notices = [*tidied.notices, *sheet.notices, *_title_notices(sheet.header_row)]
        return TableFile(tidied.frame, detected, sheet.all_names, tuple(notices), spellings=tidied.spellings)
    return _read_text(raw, options, numbers=not options.types)


def _read_text(raw: bytes, options: ReadOptions, *, numbers: bool) -> TableFile:
    text = read_delimited(
        raw, options.encoding, options.separator, options.header_row, short_rows=options.short_rows, numbers=numbers
    )
    tidied = _tidy(text.cells, options, point_is_usual=text.separator != ";", seen=text.decimal)
    if text.decimal not in (None, tidied.decimal):  # the mark is in doubt after all, and only the text can settle it
        return _read_text(raw, options, numbers=False)
    detected = ReadOptions(None, text.encoding, text.separator, tidied.decimal, text.header_row)
    notices = (*text.notices, *tidied.notices, *_title_notices(text.header_row))
    return TableFile(tidied.frame, detected, (), notices, spellings=tidied.spellings)


def _types(frame: pd.DataFrame, options: ReadOptions) -> dict[str, ColumnType]:
    """The types asked for, under the table's own spelling of the names."""
    types: dict[str, ColumnType] = {}
    for name, kind in options.types:
        if types.setdefault(Rows(frame).find(name), kind) != kind:
            raise DataError(f"Column '{name}' is given two types. Choose one.", column=name)
    return types


def _require_rows(table: pd.DataFrame) -> None:
    if table.empty:
        raise DataError("The file has a header but no rows.", code=NO_ROWS)


def _retyped(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    """A file that stores its columns' types keeps them, but for those that the user sets."""
    _require_rows(frame)
    types = {name: kind for name, kind in _types(frame, options).items() if kind != "date"}
    if types:
        frame[list(types)] = give_types(frame[list(types)], options.decimal, point_is_usual=True, types=types)[0]
    return frame


def _tidy(
    cells: pd.DataFrame, options: ReadOptions, *, point_is_usual: bool, seen: DecimalMark | None = None
) -> _Tidied:
    cells = drop_empty_rows(cells)
    _require_rows(cells)
    refuse_repeated_header(cells)
    cells, remarks = without_remarks(cells)
    types = _types(cells, options)
    # Until totals are out, their label may stand in a column that is to hold numbers.
    lenient = {name: kind for name, kind in types.items() if kind != "number"}
    frame, mark, notices = give_types(cells, options.decimal, point_is_usual=point_is_usual, types=lenient, seen=seen)
    totals, about_totals = find_totals(frame, mark or ".")
    if len(totals) or lenient != types:
        cells = cells.drop(index=cells.index[totals]).reset_index(drop=True)
        frame, mark, notices = give_types(
            cells, options.decimal or mark, point_is_usual=point_is_usual, types=types, seen=seen
        )
    spellings = _spellings(cells, frame, types)
    codes = {name: pair for name, own in spellings.items() if (pair := codes_that_would_merge(name, own))}
    if codes:
        # The point in a code says nothing of the decimal mark of the other columns, so they are read again.
        types |= dict.fromkeys(codes, "text")
        frame, mark, notices = give_types(cells, options.decimal, point_is_usual=point_is_usual, types=types, seen=seen)
        notices += [kept_as_codes(name, pair) for name, pair in codes.items()]
    return _Tidied(frame, mark, [*notices, *remarks, *about_totals], spellings)


def _spellings(cells: pd.DataFrame, frame: pd.DataFrame, types: Mapping[str, ColumnType]) -> dict[str, pd.Series]:
    """Those of the columns of text that the reader chose to read as numbers."""
    found = {}
    for name in cells:
        if name not in types and cells[name].dtype.kind == "O" and frame[name].dtype.kind in "iuf":
            spellings = spellings_of(name, as_text(cells[name]))
            if spellings is not None:
                found[name] = spellings
    return found


def _title_notices(header_row: int) -> list[Notice]:
    if header_row == 1:
        return []
    problem, treatment = (f"The header is on row {header_row}", f"{counted(header_row - 1, 'row')} above it left out.")
    return [Notice(code="title_rows", problem=problem, treatment=treatment, warning=False, facts=(str(header_row),))]
