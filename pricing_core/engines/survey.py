"""A first pass over text files: their rows, and what the reader makes of each block, settled for them all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.data.levels import level_key, level_label
from pricing_core.data.number_text import DecimalMark, NumberTexts
from pricing_core.engines.blocks import Span
from pricing_core.engines.codes import Spellings, note_if_codes, spellings_in
from pricing_core.engines.engine import REPORT, Engine, Report, Share, Task, shares_of
from pricing_core.engines.pieces import Kind, Layout, Piece, tables_of
from pricing_core.errors import DataError, error_from_json
from pricing_core.files.code_columns import KEPT_AS_CODES
from pricing_core.files.column_types import ColumnType, give_types
from pricing_core.files.grid import NO_ROWS
from pricing_core.files.reading import ReadOptions, TableFile
from pricing_core.notices import Frozen, Notice
from pricing_core.wording import quoted

#: More than the reader's few levels, among which "NA" may be a level and not a gap.
_WITNESSES = 25
#: The reader knows a total by the rows above it, and a block holds only some of those.
_TOTALS = ("totals_row", "subtotals", "subtotals_kept")


@dataclass(eq=False)
class Surveyed:
    """``kinds`` has, for each file with rows, the kinds that each of its columns showed."""

    pieces: list[Piece]
    kinds: dict[str, dict[str, set[Kind]]]
    options: ReadOptions
    notices: list[Notice]


class _Column(Frozen):
    """``witnesses`` are some values, if all could be numbers. ``total`` and ``last`` betray a totals row."""

    kind: Kind | None
    witnesses: tuple[str, ...] | None = None
    total: float = 0
    last: float = 0
    spellings: Spellings | None = None


class _Block(Frozen):
    """``refusal`` is an error, as JSON."""

    piece: Piece
    rows: int = 0
    columns: dict[str, _Column] = {}  # noqa: RUF012 - pydantic copies it
    decimal: DecimalMark | None = None
    code_page: str | None = None
    notices: tuple[Notice, ...] = ()
    refusal: str | None = None


class _Survey(Task):
    def over(self, share: Share) -> Iterator[pa.RecordBatch]:
        for block in self._blocks(share.piece):
            yield pa.RecordBatch.from_pydict(Report(0, block.model_dump_json()).as_columns(), REPORT)

    def _blocks(self, piece: Piece) -> Iterator[_Block]:
        """A refusal is sent back as an answer, since only the driver knows how many rows come before it."""
        try:
            yield from (_described(piece, table) for table in tables_of(piece, self.layout.options))
        except DataError as error:
            # Spark and others write files without rows among those with them, and Excel whole blocks of empty rows.
            is_one_table = piece.span is None or piece.span.stop is not None
            if not is_one_table or error.code != NO_ROWS:
                yield _Block(piece=piece, refusal=error.to_json())


def survey(engine: Engine, pieces: Sequence[Piece], options: ReadOptions) -> Surveyed:
    engine.begin("reading the text")
    if len(pieces) > 1 or pieces[0].span is not None:
        options = replace(options, decimal=options.decimal or _first_decimal(pieces[0], options))
    task = _Survey(layout=Layout(kinds={}, options=options), columns=())
    by_file, rows = defaultdict[str, list[_Block]](list), defaultdict[tuple[str, Span | None], int](int)
    for report in engine.reports(task, shares_of(pieces)):
        block = _Block.model_validate_json(report.about)
        if block.refusal is not None:
            before = sum(own.rows for own in by_file[block.piece.path] if own.piece != block.piece)
            error = error_from_json(block.refusal)
            raise error.relocated(before.__add__) if before else error
        by_file[block.piece.path].append(block)
        rows[block.piece.path, block.piece.span] += block.rows
    blocks = [block for own in by_file.values() for block in own]
    kinds = {file: _kinds(Path(file).name, own) for file, own in by_file.items()}
    notices = _notices(blocks)
    if len(blocks) > 1:
        codes = _code_notes(blocks)
        notices = [notice for notice in notices if notice.code != KEPT_AS_CODES] + codes
        as_text: list[tuple[str, ColumnType]] = [(str(note.column), "text") for note in codes]
        options = _agreed(blocks, replace(options, types=(*options.types, *as_text)))
    counted = [piece.model_copy(update={"rows": rows[piece.path, piece.span]}) for piece in pieces]
    return Surveyed([piece for piece in counted if piece.rows], kinds, options, notices)


def _first_decimal(piece: Piece, options: ReadOptions) -> DecimalMark | None:
    """The mark that the start of the text shows settles it for any later block that does not."""
    try:
        return next(tables_of(piece, options)).detected.decimal
    except DataError:
        return None  # the survey itself reports it


def _described(piece: Piece, table: TableFile) -> _Block:
    guessed = any(notice.code == "code_page" for notice in table.notices)
    return _Block(
        piece=piece,
        rows=len(table.frame),
        columns={name: _column(series, spellings_in(table, name)) for name, series in table.frame.items()},
        decimal=table.detected.decimal,
        code_page=table.detected.encoding if guessed else None,
        notices=table.notices,
    )


def _column(series: pd.Series, spellings: Spellings | None) -> _Column:
    if series.isna().all():
        return _Column(kind=None)
    if series.dtype.kind in "iuf":
        values = np.nan_to_num(series.to_numpy(dtype=float), posinf=0, neginf=0)
        witnesses = tuple(map(level_label, series.dropna().unique()[:_WITNESSES].tolist()))
        kind: Kind = "number" if series.dtype.kind == "f" else "whole"
        return _Column(kind=kind, witnesses=witnesses, total=values.sum(), last=values[-1], spellings=spellings)
    if series.dtype != "str":
        return _Column(kind="other")
    distinct = series.dropna().drop_duplicates().head(_WITNESSES)
    if spellings is not None:  # codes here, but other blocks may show that they are figures
        return _Column(kind="text", witnesses=tuple(distinct.str.replace(",", ".")), spellings=spellings)
    texts = NumberTexts(distinct)
    may_be_numbers = len(distinct) < _WITNESSES and (texts.numeric | texts.blank).all()
    return _Column(kind="text", witnesses=tuple(distinct) if may_be_numbers else None)


def _kinds(name: str, blocks: list[_Block]) -> dict[str, set[Kind]]:
    if len(blocks) > 1:
        _refuse_totals(name, blocks)
    if any(list(block.columns) != list(blocks[0].columns) for block in blocks):
        raise DataError(f"Cannot read '{name}'. A column has no name, or its name's letters are unclear. Rename it.")
    found = {column: [block.columns[column] for block in blocks] for column in blocks[0].columns}
    # An empty cell turns whole numbers into floats.
    return {
        column: {seen.kind or "number" for seen in own if seen.kind or any(o.kind == "whole" for o in own)}
        for column, own in found.items()
    }


def _refuse_totals(name: str, blocks: list[_Block]) -> None:
    ends = (
        (own.last, sum(block.columns[column].total for block in blocks if column in block.columns) - own.last)
        for column, own in blocks[-1].columns.items()
    )
    sums = sum(last > 2 and abs(last - rest) <= 0.005 + 1e-4 * last for last, rest in ends)
    if sums or any(notice.code in _TOTALS for block in blocks for notice in block.notices):
        raise DataError(
            f"Cannot read '{name}'. It has rows of totals. "
            "Remove them, or read the whole file into memory (--engine pandas)."
        )


def _code_notes(blocks: list[_Block]) -> list[Notice]:
    """A note for each column that the blocks together show to hold codes such as 1.1 and 1.10."""
    names: dict[str, str] = {}
    spellings = defaultdict(list)
    for block in blocks:
        for name, column in block.columns.items():
            first_name = names.setdefault(level_key(name), name)
            spellings[first_name].append(column.spellings)
    notes = (note_if_codes(name, own) for name, own in spellings.items())
    return [note for note in notes if note is not None]


def _agreed(blocks: list[_Block], options: ReadOptions) -> ReadOptions:
    """The options under which every block is read as it would be in one file."""
    marks = {block.decimal for block in blocks if block.decimal}
    if len(marks) > 1:
        raise DataError("Some of the text has decimal points, and some decimal commas. Write it all one way.")
    if len(pages := {block.code_page for block in blocks if block.code_page}) > 1:
        raise DataError(f"The text is not UTF-8, and may be {quoted(sorted(pages))}. Choose the encoding (--encoding).")
    columns, types = defaultdict[str, list[_Column]](list), {level_key(name): kind for name, kind in options.types}
    for block in blocks:
        for name, column in block.columns.items():
            columns[level_key(name)].append(column)
    for name, own in columns.items():
        kinds = {column.kind for column in own}
        if name in types or len(kinds) == 1:
            continue
        if "other" in kinds:
            types[name] = "date"
        elif "text" in kinds and all(column.witnesses or column.kind is None for column in own):
            witnesses = pd.Series([text for column in own for text in column.witnesses or ()], dtype="str")
            typed = give_types(witnesses.to_frame(name), ".", point_is_usual=True)[0][name]
            types[name] = "text" if typed.dtype == "str" else "number"
    return replace(options, decimal=next(iter(marks), options.decimal), types=tuple(types.items()))


def _notices(blocks: list[_Block]) -> list[Notice]:
    merged: dict[tuple[object, ...], Notice] = {}
    rows_before = 0
    for block in blocks:
        for own in block.notices:
            notice = own.relocated(rows_before)
            earlier = merged.get(notice.subject)
            merged[notice.subject] = notice if earlier is None else earlier.plus(notice)
        rows_before += block.rows
    if any(block.decimal for block in blocks):
        return [notice for notice in merged.values() if notice.code != "point_assumed"]
    return list(merged.values())
