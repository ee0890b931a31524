"""The rows of a plan's table that hold its derived columns, look-up tables, new names for levels and date order.

A reader trims cells and closes up their spaces, and a spreadsheet turns a cell such as 007 or 1-5 into a number or a
date. So no cell here holds a bare value, and text that a reader would change is written with JSON's escapes.
"""

import csv
import io
import json
import re
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_key, level_label
from pricing_core.errors import DataError
from pricing_core.prepare.lookups import added_columns, table_of, table_rows
from pricing_core.spec import LookupSpec, PrepareSpec
from pricing_core.wording import counted, exact

#: A row's Factor and Level.
StepLine = tuple[str, str]

_DERIVED = "derived"
_RENAME = "rename"
_LOOKUP_COLUMNS = "look-up columns"
_LOOKUP_ROW = "look-up"
_DATE_ORDER = "date order"
_MARKER = re.compile(
    rf"\(({_DERIVED}|{_RENAME}|{_LOOKUP_COLUMNS}|{_LOOKUP_ROW}|{_DATE_ORDER})(?: (\d+))?\)(?: (.+))?", re.IGNORECASE
)
_NO_NEW_NAMES = "(none)"
#: These are ASCII, which survives whichever encoding a spreadsheet saves in.
_GIVES = " -> "
_AND = " & "
_PIECE = re.compile(rf'("(?:[^"\\]|\\.)*"|.+?)({_GIVES}|{_AND}|$)')


def step_lines(steps: PrepareSpec) -> list[StepLine]:
    lines = [] if steps.date_order is None else [(f"({_DATE_ORDER})", str(steps.date_order))]
    for column, formula in steps.columns.items():
        lines.append((f"({_DERIVED}) {_written(column)}", expression_cell("as", formula)))
    for column, new_names in steps.rename.items():
        pairs = [_written(old) + _GIVES + _written(new) for old, new in new_names.items()]
        lines += [(f"({_RENAME}) {_written(column)}", pair) for pair in pairs or [_NO_NEW_NAMES]]
    same_name = Counter[str]()
    for lookup in steps.lookups:
        same_name[lookup.name.casefold()] += 1
        lines += _lookup_lines(lookup, same_name[lookup.name.casefold()])
    return lines


def _lookup_lines(lookup: LookupSpec, number: int) -> list[StepLine]:
    """``number`` tells apart look-up tables of one name."""
    ending = f" {number}" * (number > 1) + f") {_written(lookup.name)}"
    table = Rows(table_of(lookup))
    names = [*lookup.on, *added_columns(lookup)]

    def level(cells: list[str]) -> str:
        return _AND.join(cells[: len(lookup.on)]) + _GIVES + _AND.join(cells[len(lookup.on) :])

    lines = [(f"({_LOOKUP_COLUMNS}{ending}", level([_written(name) for name in names]))]
    for row in zip(*(table.series(name).tolist() for name in names), strict=True):
        lines.append((f"({_LOOKUP_ROW}{ending}", level([_lookup_cell(cell) for cell in row])))
    return lines


def _lookup_cell(cell: str | float) -> str:
    if isinstance(cell, str):
        return _escaped(cell) if cell == MISSING else _written(cell)
    return MISSING if pd.isna(cell) else exact(cell)


def expression_cell(word: str, expression: str) -> str:
    """An expression after a word, which keeps a spreadsheet from taking it for a formula or a value."""
    cell = f"{word} {expression}"
    return cell if _survives(cell) else _escaped(cell)


def expression_in(cell: str, word: str) -> str:
    """The reverse of `expression_cell`."""
    text = _read(cell)
    if not text.casefold().startswith(f"{word} "):
        raise DataError(f"In the plan, '{cell}' should be the word '{word}' and then an expression.")
    return text[len(word) + 1 :]


def _survives(text: str) -> bool:
    return level_label(text) == text and text.isprintable()


def _written(text: str) -> str:
    could_be_format = text[:1] in "\"'(" or "->" in text or "&" in text
    return text if text == MISSING or (_survives(text) and not could_be_format) else _escaped(text)


def _escaped(text: str) -> str:
    quoted = json.dumps(text, ensure_ascii=False)
    if not _survives(quoted):
        quoted = json.dumps(text)
    return re.sub("(?<= ) ", r"\\u0020", quoted)


def _read(text: str) -> str:
    if not text.startswith('"'):
        return text
    try:
        return str(json.loads(text))
    except ValueError:
        raise DataError(f"In the plan, {text} opens a quotation mark that does not enclose all of it.") from None


def is_step(factor: str) -> bool:
    return _MARKER.fullmatch(factor) is not None


@dataclass
class _Lookup:
    """A look-up table's Level cells, as they are met."""

    name: str
    headers: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)


def steps_from_lines(lines: list[StepLine]) -> PrepareSpec:
    """The reverse of `step_lines`, for lines whose Factor `is_step`."""
    columns: dict[str, str] = {}
    renamings: dict[str, list[str]] = {}
    lookups: dict[tuple[str, str | None], _Lookup] = {}
    date_order = None
    for factor, level in lines:
        marker = _MARKER.fullmatch(factor)
        assert marker is not None
        kind = marker[1].casefold()
        if kind == _DATE_ORDER:
            _refuse_repeat(date_order is not None, "the date order")
            date_order = level.casefold()
            continue
        if marker[3] is None:
            raise DataError(f"In the plan, the Factor '{factor}' needs a name after it.")
        name = _read(marker[3])
        if kind == _DERIVED:
            _refuse_repeat(name in columns, f"the derived column '{name}'")
            columns[name] = expression_in(level, "as")
        elif kind == _RENAME:
            renamings.setdefault(name, []).append(level)
        else:
            lookup = lookups.setdefault((name.casefold(), marker[2]), _Lookup(name))
            (lookup.headers if kind == _LOOKUP_COLUMNS else lookup.rows).append(level)
    rename = {column: _new_names(column, levels) for column, levels in renamings.items()}
    tables = [_lookup_spec(lookup) for lookup in lookups.values()]
    return PrepareSpec.build({"columns": columns, "rename": rename, "lookups": tables, "date_order": date_order})


def _refuse_repeat(is_repeated: bool, what: str) -> None:
    if is_repeated:
        raise DataError(f"The plan lists {what} more than once. Keep one.")


def _new_names(column: str, levels: list[str]) -> dict[str, str]:
    new_names = {}
    keys = set()
    for level in levels:
        if level == _NO_NEW_NAMES:
            continue
        before, after = _sides(level)
        if len(before) != 1 or len(after) != 1:
            raise DataError(f"A new name in '{column}' should read like 'old name{_GIVES}new name', not '{level}'.")
        old = _read(before[0])
        _refuse_repeat(level_key(old) in keys, f"a new name for '{old}' in '{column}'")
        keys.add(level_key(old))
        new_names[old] = _read(after[0])
    return new_names


def _sides(level: str) -> tuple[list[str], list[str]]:
    """The cells before the arrow and those after it, still as they are written. None at all, without one arrow."""
    pieces = _PIECE.findall(level)
    cells = [cell for cell, _ in pieces]
    separators = [separator for _, separator in pieces]
    if separators.count(_GIVES) != 1:
        return [], []
    count = separators.index(_GIVES) + 1
    return cells[:count], cells[count:]


def _lookup_spec(lookup: _Lookup) -> LookupSpec:
    keys, added = _sides(lookup.headers[0]) if len(lookup.headers) == 1 else ([], [])
    if not keys or not lookup.rows:
        raise DataError(
            f"The look-up table '{lookup.name}' needs one row '({_LOOKUP_COLUMNS}) {lookup.name}' with a Level like "
            f"'key{_GIVES}column', and at least one row '({_LOOKUP_ROW}) {lookup.name}'."
        )
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_read, [*keys, *added]))
    for level in lookup.rows:
        before, after = _sides(level)
        if len(before) != len(keys) or len(after) != len(added):
            raise DataError(
                f"The row '{level}' of the look-up table '{lookup.name}' does not fit its columns, "
                f"'{lookup.headers[0]}'. Write {MISSING} for an empty cell."
            )
        writer.writerow("" if cell == MISSING else _read(cell) for cell in [*before, *after])
    spec = LookupSpec(name=lookup.name, on=tuple(map(_read, keys)), table=text.getvalue())
    table_rows(Rows(table_of(spec)), spec)  # refuses two rows for one key
    return spec


def with_short_lookups(table: pd.DataFrame, most_rows: int = 10) -> pd.DataFrame:
    """A plan's table for printing, in which one line stands for the rest of each long look-up table."""
    factors = table["Factor"]
    in_lookup = factors.str.match(rf"\({_LOOKUP_ROW}(?: \d+)?\) ")
    place = factors.groupby(factors).cumcount()
    count = factors.map(factors.value_counts())
    is_long = in_lookup & (count > most_rows + 1)
    rest = [f"and {counted(int(rows) - most_rows, 'more row')}" for rows in count]
    shortened = table.assign(Level=table["Level"].mask(is_long & (place == most_rows), pd.Series(rest, table.index)))
    return shortened[~(is_long & (place > most_rows))]
