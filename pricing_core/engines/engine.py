"""What an engine does: run a task on every batch of a file, and group what the task gives by SQL.

Tasks call the same checks and the same pricing as a table in memory does, so the engines cannot disagree with it.
They name their own columns, so nothing from a user's file or spec is ever part of a query.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import ConfigDict

from pricing_core.arrays import Codes
from pricing_core.engines.pieces import Batch, Layout, Piece, frames_of, renumbered
from pricing_core.notices import Frozen
from pricing_core.progress import Progress

#: The table that a query reads.
TABLE = "batches"

REPORT = pa.schema({"position": pa.int64(), "about": pa.string(), "content": pa.binary()})


@dataclass(frozen=True)
class Share:
    """A piece, and the marks of its rows."""

    piece: Piece
    marks: Codes


@dataclass(frozen=True)
class Report:
    """A task's answer for one batch: JSON, and any bulk beside it."""

    position: int
    about: str
    content: bytes = b""

    def as_columns(self) -> dict[str, Any]:
        return {"position": [self.position], "about": [self.about], "content": [self.content]}


class Task(Frozen):
    """Work on one batch at a time. It travels to a cluster as JSON."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    layout: Layout
    columns: tuple[str, ...]

    @property
    def table_schema(self) -> pa.Schema:
        return REPORT

    def run(self, batch: Batch) -> dict[str, Any]:
        """The columns of `table_schema`."""
        raise NotImplementedError

    def over(self, share: Share) -> Iterator[pa.RecordBatch]:
        done = 0
        for frame in frames_of(share.piece, self.layout, self.columns):
            batch = Batch(frame, share.piece.first + done, share.marks[done : done + len(frame)])
            with renumbered(batch.first.__add__):
                columns = self.run(batch)
            done += len(frame)
            yield pa.RecordBatch.from_pydict(columns, self.table_schema)


class Engine(AbstractContextManager["Engine"], ABC):
    """``progress`` hears of each pass over the file, and can cancel it."""

    title: str

    def __init__(self, progress: Progress) -> None:
        self.progress = progress

    @property
    def scratch(self) -> Path | None:
        """A folder that every task can read, and that lasts until the engine closes, if there is such a one."""
        return None

    @abstractmethod
    def query(self, task: Task, shares: Sequence[Share], sql: str) -> Iterator[pa.RecordBatch]:
        """The result of ``sql``, in which `TABLE` is all that the task gives."""

    @abstractmethod
    def _gather(self, task: Task, shares: Sequence[Share], *, bulky: bool) -> Iterator[pa.RecordBatch]:
        """All that the task gives, in the file's order. If it is ``bulky``, it may not fit in memory."""

    def reports(self, task: Task, shares: Sequence[Share], *, bulky: bool = False) -> Iterator[Report]:
        for batch in self._gather(task, shares, bulky=bulky):
            yield from (Report(**row) for row in batch.to_pylist())

    def begin(self, stage: str) -> None:
        self.progress.stop_if_cancelled()
        self.progress.update(0, f"{self.title}: {stage}")


def shares_of(pieces: Sequence[Piece], marks: Codes | None = None) -> list[Share]:
    marks = np.empty(0, dtype=np.uint8) if marks is None else marks
    return [Share(piece, marks[piece.first : piece.first + piece.rows]) for piece in pieces]


def table_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return bytes(sink.getvalue())
