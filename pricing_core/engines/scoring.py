"""Pricing a large file, batch by batch, into another."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from pydantic import ImportString

from pricing_core.atomic import replacing
from pricing_core.data.columns import Rows
from pricing_core.data.levels import natural_order
from pricing_core.engines.engine import Engine, Report, Task, shares_of, table_bytes
from pricing_core.engines.pieces import Batch
from pricing_core.engines.source import Source
from pricing_core.errors import DataError
from pricing_core.factors.tables import UNSEEN, unseen_problem
from pricing_core.files.writing import asks_for_parquet, beside, csv_bytes
from pricing_core.model import Model, price_table, refuse_unseen
from pricing_core.notices import Notice

#: Opens a model's bytes. An executor finds it by its name, so it is a function at the top of a module.
OpenModel = Callable[[bytes, str], Model]


class _Score(Task):
    model_file: bytes
    open_model: ImportString[OpenModel]
    header: tuple[str, ...]
    detail: bool
    as_parquet: bool

    @cached_property
    def model(self) -> Model:
        return self.open_model(self.model_file, "the model")

    def run(self, batch: Batch) -> dict[str, Any]:
        prices, notices = price_table(self.model, batch.rows, detail=self.detail)
        table = pd.concat([batch.frame, prices], axis="columns").set_axis(self.header, axis="columns")
        if self.as_parquet:
            content = table_bytes(pa.Table.from_pandas(table, preserve_index=False).replace_schema_metadata())
        else:
            content = csv_bytes(table)[len(csv_bytes(table.head(0))) if batch.first else 0 :]
        about = [notice.relocated(batch.first).model_dump(mode="json") for notice in notices]
        return Report(batch.first, json.dumps(about), content).as_columns()


def score_file(
    engine: Engine,
    source: Source,
    model: Model,
    out: Path,
    *,
    open_model: OpenModel,
    strict: bool = False,
    detail: bool = False,
) -> tuple[Notice, ...]:
    """Write each row with its prices, in order, and give the warnings of all the rows."""
    example = source.start_of(source.pieces[0]).head(1)
    header, renamed = beside(example, price_table(model, Rows(example), detail=detail)[0])
    task = _Score(
        layout=source.layout,
        columns=tuple(source.layout.kinds),
        model_file=model.to_bytes(),
        open_model=open_model,
        header=tuple(header.columns),
        detail=detail,
        as_parquet=asks_for_parquet(out),
    )
    tally = _Tally()
    engine.begin("pricing the rows")
    with replacing(out) as file:
        contents = map(tally.add, engine.reports(task, shares_of(source.pieces), bulky=True))
        if task.as_parquet:
            _write_parquet(contents, file)
        else:
            file.writelines(contents)
        if strict:
            refuse_unseen(tally.notices)
    return (*tally.notices, *renamed)


class _Tally:
    """The batches' warnings, added up into those of the whole file."""

    def __init__(self) -> None:
        self._notices: dict[tuple[object, ...], Notice] = {}
        self._unseen: dict[tuple[object, ...], Counter[str]] = defaultdict(Counter)
        self._spelling: dict[str, str] = {}

    def add(self, report: Report) -> bytes:
        met = set()
        for written in json.loads(report.about):
            notice = Notice.model_validate(written)
            subject = notice.subject
            if subject in met:  # two tables of one column, whose rows must not count twice
                continue
            met.add(subject)
            earlier = self._notices.get(subject)
            self._notices[subject] = notice if earlier is None else earlier.plus(notice)
            if notice.code == UNSEEN:
                for label, count in notice.levels:
                    first_spelling = self._spelling.setdefault(label.casefold(), label)
                    self._unseen[subject][first_spelling] += count
        return report.content

    @property
    def notices(self) -> tuple[Notice, ...]:
        notices = dict(self._notices)
        for subject, counts in self._unseen.items():
            levels = tuple((label, counts[label]) for label in sorted(counts, key=natural_order))
            problem = unseen_problem(str(notices[subject].column), levels)
            notices[subject] = notices[subject].model_copy(update={"problem": problem, "levels": levels})
        return tuple(notices.values())


def _write_parquet(contents: Iterable[bytes], file: IO[bytes]) -> None:
    tables = (pa.ipc.open_stream(content).read_all() for content in contents)
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            try:
                writer.write_table(table.cast(first.schema))
            except pa.ArrowException as error:
                raise DataError(f"A column's type changes from file to file ({error}). Write CSV instead.") from None
