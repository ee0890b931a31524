"""The one reader behind every upload and command."""

import io
import os
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pyarrow as pa

from pricing_core.data.column_types import give_types
from pricing_core.data.delimited import read_delimited
from pricing_core.data.grid import drop_empty_rows, refuse_repeated_header, totals_notice
from pricing_core.data.number_text import DecimalMark, NumberTexts
from pricing_core.data.workbook import read_sheet
from pricing_core.errors import DataError
from pricing_core.notices import Notice, warn
from pricing_core.wording import counted, quoted

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_STARTS = {
    b"\x89PNG": "a PNG picture",
    b"\xff\xd8\xff": "a JPEG picture",
    b"GIF8": "a GIF picture",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
}


@dataclass(frozen=True)
class ReadOptions:
    """Corrections to what the reader detects. ``None`` leaves a choice to the reader."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: DecimalMark | None = None
    header_row: int | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DataError(f"The decimal mark must be '.' or ',', but it is '{self.decimal}'.")


@dataclass(frozen=True, eq=False)
class TableFile:
    frame: pd.DataFrame
    detected: ReadOptions = field(default_factory=ReadOptions)
    sheets: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: DecimalMark | None = None,
    header_row: int | None = None,
) -> pd.DataFrame:
    """Read delimited text, an Excel workbook or a Parquet file. The options override what is detected."""
    table = read_path(path, ReadOptions(sheet, encoding, separator, decimal, header_row))
    warn(table.notices)
    return table.frame


def read_path(path: str | os.PathLike[str], options: ReadOptions) -> TableFile:
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {error.strerror}.") from None
    return read_bytes(raw, Path(path).name, options)


def read_bytes(raw: bytes, name: str, options: ReadOptions) -> TableFile:
    """Read a file by what it holds, whatever its name ends in."""
    try:
        table = _read(raw, options)
        if table.frame.empty:
            raise DataError("The file has a header but no rows.")
    except DataError as error:
        raise DataError(f"Cannot read '{name}'. {error}") from None
    return table


def _read(raw: bytes, options: ReadOptions) -> TableFile:
    for start, kind in _OTHER_STARTS.items():
        if raw.startswith(start):
            raise DataError(f"It is {kind}, not a table. Choose a CSV, Excel or Parquet file.")
    if raw.startswith(b"PAR1") and b"\x00" in raw:
        return TableFile(_read_parquet(raw))
    if raw.startswith(_WORKBOOK_STARTS):
        sheet = read_sheet(raw, options.sheet, options.header_row)
        frame, decimal, notices = _tidy(sheet.cells, options.decimal, point_is_usual=True)
        if len(sheet.all_names) > 1 and options.sheet is None:
            problem = f"The workbook has the sheets {quoted(sheet.all_names)}"
            treatment = f"'{sheet.name}' is read, as it holds the largest table. The sheet option chooses another."
            notices.append(Notice(code="several_sheets", problem=problem, treatment=treatment))
        detected = ReadOptions(sheet=sheet.name, decimal=decimal, header_row=sheet.header_row)
        return TableFile(frame, detected, sheet.all_names, (*notices, *_title_notices(sheet.header_row)))
    text = read_delimited(raw, options.encoding, options.separator, options.header_row)
    frame, decimal, notices = _tidy(text.cells, options.decimal, point_is_usual=text.separator != ";")
    detected = ReadOptions(None, text.encoding, text.separator, decimal, text.header_row)
    return TableFile(frame, detected, (), (*text.notices, *notices, *_title_notices(text.header_row)))


def _read_parquet(raw: bytes) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(io.BytesIO(raw))
    except (pa.ArrowException, OSError, ValueError) as error:
        raise DataError(f"The Parquet file is damaged or cut short ({error}).") from None
    frame = frame.reset_index(drop=not any(name not in (None, *frame.columns) for name in frame.index.names))
    for name in frame.columns[frame.dtypes == "object"]:
        is_decimal = pd.api.types.infer_dtype(frame[name]) == "decimal"
        frame[name] = frame[name].astype(float if is_decimal else "str")
    return frame.rename(columns=str)


def _tidy(
    cells: pd.DataFrame, decimal: DecimalMark | None, *, point_is_usual: bool
) -> tuple[pd.DataFrame, DecimalMark | None, list[Notice]]:
    cells = drop_empty_rows(cells)
    refuse_repeated_header(cells)
    frame, mark, notices = give_types(cells, decimal, point_is_usual=point_is_usual)
    if len(cells) > 2 and _may_be_totals(frame):
        body, body_mark, body_notices = give_types(cells.iloc[:-1], decimal or mark, point_is_usual=point_is_usual)
        last = cells.iloc[-1:].copy()
        for name in last.columns[last.dtypes == "str"]:
            value = NumberTexts(last[name]).read(body_mark or ".")
            if not pd.isna(value[0]):
                last[name] = value
        if totals := totals_notice(body, last):
            return body, body_mark, [*body_notices, totals]
    return drop_empty_rows(frame), mark, notices


def _may_be_totals(frame: pd.DataFrame) -> bool:
    """A cheap first look, so that an ordinary file is typed only once."""
    for name in frame.columns:
        column, value = frame[name], frame[name].iloc[-1]
        if isinstance(value, str):
            if any(word in value.casefold() for word in ("tota", "sum", "somme", "gesamt")):
                return True
        elif pd.api.types.is_numeric_dtype(column) and value > 0 and abs(column.sum() - 2 * value) < 1e-3 * value:
            return True
    return False


def _title_notices(header_row: int) -> list[Notice]:
    if header_row == 1:
        return []
    problem, treatment = (f"The header is on row {header_row}", f"{counted(header_row - 1, 'row')} above it left out.")
    return [Notice(code="title_rows", problem=problem, treatment=treatment, warning=False)]
