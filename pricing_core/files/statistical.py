"""SAS, SPSS and Stata files, read by pyreadstat."""

import json
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from pricing_core.arrays import Floats
from pricing_core.data.levels import column_key, level_label
from pricing_core.errors import DataError
from pricing_core.files import limits
from pricing_core.files.code_columns import are_figures
from pricing_core.files.column_types import ColumnType, whole_if_possible
from pricing_core.files.encodings import as_utf8, decoded
from pricing_core.files.grid import NO_ROWS
from pricing_core.files.statistical_dates import Program, bare_dates, formatted_dates
from pricing_core.notices import Notice
from pricing_core.wording import listed, quoted

#: The program behind each kind of file. pyreadstat names its readers after the kinds.
PROGRAMS: dict[str, Program] = {"sas7bdat": "SAS", "xport": "SAS", "sav": "SPSS", "por": "SPSS", "dta": "Stata"}

_CARD = 80
_HEADER = b"HEADER RECORD*******"
_COUNT_NAME = re.compile(
    r"claims?(?:_?(?:nb|no|num|count|flag|ind))?$|nclaim|numclaim|count$|deaths?$|schäden|sinistres"
)


class _Column(BaseModel):
    """``labels`` are pairs of a code and its label, and ``missing`` the ranges of codes that mean no value."""

    name: str
    stored_type: str
    words: list[str]
    display_format: str
    is_measurement: bool
    labels: list[tuple[float | str, str]]
    missing: list[tuple[float | str, float | str]]


class _Description(BaseModel):
    """``encoding`` is the one that the file declares."""

    damage: str | None = None
    rows: int = 0
    width: int = 0
    row_bytes: int = 0
    encoding: str | None = None
    columns: list[_Column] = []


def read_statistical(
    raw: bytes, kind: str, encoding: str | None, types: Mapping[str, ColumnType]
) -> tuple[pd.DataFrame, str, list[Notice]]:
    """The table, with dates as dates and labels for labelled codes, and the encoding of its text."""
    program = PROGRAMS[kind]
    description, arrays = _stored(raw, kind)
    words = []
    for column in description.columns:
        words += [column.name, *column.words, *(label for _, label in column.labels)]
    recoded, encoding, notices = _recoded(words, encoding, description.encoding, is_unicode=kind == "por")

    asked = {column_key(name): column_type for name, column_type in types.items()}
    columns: dict[str, Any] = {}
    labelled, undated = [], []
    for column, cells in zip(description.columns, arrays, strict=True):
        name = recoded[column.name]
        notices += _missing_code_notices(name, column)
        if column.stored_type == "string":
            texts = pd.array([recoded[word] or None for word in column.words], dtype="str")
            columns[name] = texts.take(cells.astype(np.intp))
            continue
        values = _shortest(cells) if column.stored_type == "float" else cells.copy()
        columns[name] = whole_if_possible(values)
        column_type = asked.get(column_key(name))
        if column_type == "number":
            continue
        labels = {code: recoded[label] for code, label in column.labels}
        dates = formatted_dates(values, column.display_format, program)
        if dates is None and column_type != "text":
            dates = bare_dates(values, program, name=None if column_type == "date" else name)
            if dates is not None and column_type is None:
                undated.append(name)
        if dates is not None:
            columns[name] = dates
        elif not column.is_measurement and _are_levels(name, values, labels):
            columns[name] = pd.Series(values).map(labels).astype("str").array
            labelled.append(name)
    if len(columns) < len(description.columns):
        raise _damaged(kind, "it repeats a column's name")
    return pd.DataFrame(columns), encoding, notices + _notices(program, labelled, undated)


def _stored(raw: bytes, kind: str) -> tuple[_Description, Floats]:
    """What the file says of itself, and an array for each column."""
    if kind == "xport" and raw.count(_HEADER + b"MEMB") > 1:
        raise DataError("The SAS transport file holds several data sets. Export the one that is needed by itself.")
    output = _converted(raw, kind)
    line_end = output.index(b"\n")
    try:
        description = _Description.model_validate(json.loads(output[:line_end]))
    except ValidationError:
        raise _damaged(kind, "a column has no name or type") from None
    if description.damage is not None:
        raise _damaged(kind, description.damage)
    limits.check_shape(description.rows, description.width)
    limits.check_unpacked(description.rows * description.row_bytes)
    if kind == "xport":
        # A transport file does not count its rows, and pyreadstat stops at the last whole one.
        start = raw.find(_HEADER + b"OBS") + _CARD
        rest = raw[start + description.rows * description.row_bytes :]
        if rest.strip(b" \0") or (rest and len(raw) % _CARD):
            raise _damaged(kind, "its last row is not whole")
    if not description.rows or not description.columns:
        raise DataError("The file has a header but no rows.", code=NO_ROWS)
    cells = np.frombuffer(output, "<f8", offset=line_end + 1)
    if len(cells) != description.rows * len(description.columns):
        raise _damaged(kind, "its columns differ in length")
    return description, cells.reshape(-1, description.rows)


def _converted(raw: bytes, kind: str) -> bytes:
    script = Path(__file__).with_name("readstat_process.py")
    # -P keeps this folder, whose modules have names such as encodings, off the import path.
    command = [sys.executable, "-P", str(script), kind, str(limits.MOST_CELLS), str(limits.MOST_UNPACKED_BYTES)]
    finished = subprocess.run(command, input=raw, capture_output=True, check=False)
    if finished.returncode:
        last_words = finished.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if last_words.startswith(("ModuleNotFoundError", "ImportError")):
            raise DataError(f"{PROGRAMS[kind]} files need the pyreadstat package, which does not load ({last_words}).")
        raise _damaged(kind, last_words or "its reader stopped, perhaps for lack of memory")
    return finished.stdout


def _damaged(kind: str, cause: str) -> DataError:
    return DataError(f"The {PROGRAMS[kind]} file is damaged or cut short ({cause}).")


def _recoded(
    words: list[str], asked: str | None, declared: str | None, *, is_unicode: bool
) -> tuple[dict[str, str], str, list[Notice]]:
    """Each word as its writer meant it, the encoding, and a notice if that was a guess."""
    if is_unicode:
        return {word: word.strip() for word in words}, "utf-8", []
    written = {word: word.encode("latin-1", errors="replace").replace(b"\0", b"") for word in words}
    # SAS on Windows often says Latin-1 for its Western code page, which only adds letters such as the euro.
    declared = {"iso-8859-1": "cp1252", "windows-1252": "cp1252"}.get(str(declared).lower(), declared)
    if (asked or declared or "").lower() in ("utf-8", "utf8"):  # text is cut at a number of bytes, even in a letter
        cut_letter = re.compile(rb"(?:[\xc2-\xf4]|[\xe0-\xf4][\x80-\xbf])$")
        written = {word: cut_letter.sub(b"", raw) for word, raw in written.items()}
    everything = b"\n".join(written.values())
    encoding, notices = asked or declared, list[Notice]()
    if asked is None and not _is_text_in(everything, declared):
        _, encoding, notices = as_utf8(everything, None)
    assert encoding is not None
    return {word: decoded(raw, encoding).strip() for word, raw in written.items()}, encoding.lower(), notices


def _is_text_in(raw: bytes, encoding: str | None) -> bool:
    try:
        return encoding is not None and raw.decode(encoding) is not None
    except (UnicodeError, LookupError):
        return False


def _shortest(values: Floats) -> Floats:
    """Stata's usual numbers have 32 bits. Through text, 0.7 stays 0.7 and so stays on its side of a band's edge."""
    distinct, codes = np.unique(values.astype(np.float32), return_inverse=True)
    shortest = np.where(distinct % 1 == 0, distinct, distinct.astype(str).astype(float))
    return shortest[codes]


def _are_levels(name: str, values: Floats, labels: dict[float | str, str]) -> bool:
    """Whether every code has a label of its own, and the column is not one of counts or amounts."""
    if not labels or are_figures(name, []) or _COUNT_NAME.search(name.casefold()):
        return False
    used = [labels.get(code) for code in np.unique(values[~np.isnan(values)]).tolist()]
    return bool(used) and all(used) and len(set(used)) == len(used)


def _notices(program: Program, labelled: list[str], undated: list[str]) -> list[Notice]:
    notices = []
    if labelled:
        problem = f"The file has labels for the codes in {quoted(labelled)}"
        treatment = "The labels are read. To read a column's codes instead, set its type to number."
        notices.append(Notice(code="value_labels", problem=problem, treatment=treatment, warning=False))
    if undated:
        problem = f"The file has no date format for {quoted(undated)}, but the names and numbers suggest dates"
        treatment = f"They are read as {program} dates. If a column holds other numbers, set its type to number."
        notices.append(Notice(code="bare_dates", problem=problem, treatment=treatment))
    return notices


def _missing_code_notices(name: str, column: _Column) -> list[Notice]:
    if not column.missing:
        return []
    ranges = (" to ".join(dict.fromkeys(map(level_label, ends))) for ends in column.missing)
    problem = f"In column '{name}', the file marks {listed(ranges)} as no value"
    treatment = "Such cells are read as empty."
    return [Notice(code="missing_codes", problem=problem, treatment=treatment, warning=False, column=name)]
