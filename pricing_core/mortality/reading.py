"""Mortality data from files: each is read and laid out alike, and then they are joined and checked."""

import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
from python_calamine import CalamineWorkbook

from pricing_core.errors import DataError
from pricing_core.files.encodings import as_utf8
from pricing_core.files.handed_in import without_extra_rows
from pricing_core.files.limits import check_size
from pricing_core.files.reading import ReadOptions, read_bytes
from pricing_core.files.unpacking import kind_of, members_of, unpack
from pricing_core.mortality import hmd
from pricing_core.mortality.joining import join
from pricing_core.mortality.layouts import matching, records_of, with_counts_named
from pricing_core.mortality.populations import MortalityData
from pricing_core.notices import Notice, warn
from pricing_core.wording import suggestion

_HALVES = ("deaths", "exposure")
_PARTNERS = {"deaths": "exposures", "exposures": "deaths"}


@dataclass(frozen=True, eq=False)
class Source:
    """One file's table, before its columns have roles."""

    name: str
    frame: pd.DataFrame
    title: hmd.Title = field(default_factory=hmd.Title)
    notices: tuple[Notice, ...] = ()


def read_mortality(
    *sources: str | os.PathLike[str] | pd.DataFrame, columns: Mapping[str, str] | None = None
) -> MortalityData:
    """Read and join Human Mortality Database files, or tables of deaths and exposure or of rates.

    ``columns`` names any column that is not recognised, as in ``{"deaths": "Sterbefälle"}``.
    """
    tables = [source for source in sources if isinstance(source, pd.DataFrame)]
    paths = [Path(source) for source in sources if not isinstance(source, pd.DataFrame)]
    names = ["the table"] if len(tables) == 1 else [f"table {place + 1}" for place in range(len(tables))]
    data = assemble([*map(frame_source, tables, names), *path_sources(paths, ReadOptions())], columns or {})
    warn(data.notices)
    return data


def frame_source(frame: pd.DataFrame, name: str = "the table") -> Source:
    rows, left_out = without_extra_rows(frame.reset_index(drop=not any(frame.index.names)).rename(columns=str))
    return Source(name, rows, notices=tuple(left_out))


def read_sources(raw: bytes, name: str, options: ReadOptions) -> list[Source]:
    """One table, or several from one of the database's zip archives."""
    with _naming(name):
        members = [] if options.member else hmd.wanted_members(members_of(raw))
    return [_source(raw, member, replace(options, member=member)) for member in members] or [
        _source(raw, name, options)
    ]


def _source(raw: bytes, name: str, options: ReadOptions) -> Source:
    with _naming(name):
        packed = unpack(raw, options.member)
        kind = kind_of(packed.raw)
        file_name = packed.member or name
        top: list[str] = []
        if kind == "text":
            text, _, guesses = as_utf8(packed.raw, options.encoding)
            top = hmd.top_lines(text)
        title = hmd.read_title(top, file_name)
        if hmd.is_aligned(top) and (options.member or len(members_of(raw)) < 2):
            return Source(name, hmd.read_aligned(text), title, tuple(guesses))
    table = read_bytes(raw, name, options)
    if kind == "workbook":
        with _naming(name):
            title = hmd.read_title(_lines_above_header(packed.raw, table.detected), file_name)
    # The general reader takes "110+" for a stray word. Any true stray in a column that is used is refused later.
    return Source(name, table.frame, title, tuple(n for n in table.notices if n.code != "stray_word"))


def _lines_above_header(workbook: bytes, detected: ReadOptions) -> list[str]:
    """The titles of a sheet that the reader has accepted."""
    if detected.sheet is None or detected.header_row in (None, 1):
        return []
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(workbook)).get_sheet_by_name(detected.sheet)
    rows = sheet.to_python(skip_empty_area=False, nrows=detected.header_row)
    return [" ".join(map(str, row)) for row in rows]


def path_sources(paths: Sequence[Path], options: ReadOptions) -> list[Source]:
    """The files, and for a lone file of deaths its exposures beside it, or the other way round."""
    sources = [source for path in paths for source in read_sources(_content(path), path.name, options)]
    if len(sources) == 1 and sources[0].title.quantity in _HALVES and (partner := partner_of(paths[0])):
        problem, treatment = f"'{paths[0].name}' needs a partner", f"'{partner.name}' beside it is read too."
        notice = Notice(code="partner_file", problem=problem, treatment=treatment, warning=False)
        sources[0] = replace(sources[0], notices=(notice, *sources[0].notices))
        sources += read_sources(_content(partner), partner.name, options)
    return sources


def partner_of(path: Path) -> Path | None:
    wanted = re.sub("|".join(_PARTNERS), lambda found: _PARTNERS[found[0]], path.name.casefold())
    if wanted == path.name.casefold() or not path.is_file():
        return None
    return next((other for other in sorted(path.parent.iterdir()) if other.name.casefold() == wanted), None)


def assemble(sources: Sequence[Source], columns: Mapping[str, str]) -> MortalityData:
    if not sources:
        raise DataError("Give at least one file or table of mortality data.")
    for column in columns.values():
        if not any(matching(source.frame, column) for source in sources):
            raise DataError(f"The data has no column '{column}'. {suggestion(column, column_names(sources))}")
    records = []
    for source in sources:
        with _naming(source.name):
            if source.frame.empty:
                raise DataError("It has no rows.")
            records.append(records_of(source.frame, source.name, source.title, columns))
    return join(with_counts_named(records), [notice for source in sources for notice in source.notices])


def column_names(sources: Sequence[Source]) -> list[str]:
    return list(dict.fromkeys(name for source in sources for name in source.frame.columns))


def _content(path: Path) -> bytes:
    try:
        with _naming(path.name):
            check_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {error.strerror}.") from None


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise error.within(f"Cannot read '{name}'. ") from None
