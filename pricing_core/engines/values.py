"""The distinct values of a large file's text and date columns, from which all their rows are then looked up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.arrays import Codes, look_up
from pricing_core.data.date_text import TIME
from pricing_core.data.dates import read_dates
from pricing_core.data.levels import level_label
from pricing_core.engines.engine import TABLE, Engine, Task, shares_of
from pricing_core.engines.pieces import Batch
from pricing_core.engines.source import Source
from pricing_core.errors import DataError
from pricing_core.notices import Frozen

MOST_VALUES = 1_000_000

_SQL = f"""
SELECT place, label, CAST(SUM(amount) AS BIGINT) AS amount, MIN(position) AS position
FROM {TABLE} GROUP BY place, label
"""


class Lookup(Frozen):
    """A column's distinct texts, in the order in which they first appear, and a number for each."""

    column: str
    dated: bool
    texts: tuple[str | None, ...]
    numbers: tuple[int, ...]

    def of(self, batch: Batch) -> Codes:
        codes, texts = _texts(batch.rows.series(self.column), dated=self.dated)
        found = pd.Index(self.texts, dtype=object).get_indexer(pd.Index(texts, dtype=object))
        if (found < 0).any():
            raise DataError("The data changed while it was being read. Try again once it is complete.")
        return look_up(np.array(self.numbers)[found], codes)


class Distinct(Frozen):
    """With the number of rows that hold each text, and the first of them."""

    column: str
    dated: bool
    texts: tuple[str | None, ...]
    counts: tuple[int, ...]
    first: tuple[int, ...]

    @property
    def series(self) -> pd.Series:
        return pd.Series(self.texts, dtype="str", name=self.column)

    def lookup(self, numbers: Codes) -> Lookup:
        return Lookup(column=self.column, dated=self.dated, texts=self.texts, numbers=tuple(numbers.tolist()))


class _Values(Task):
    wanted: tuple[tuple[str, bool], ...]

    @property
    def table_schema(self) -> pa.Schema:
        return pa.schema({"place": pa.int32(), "label": pa.string(), "amount": pa.int64(), "position": pa.int64()})

    def run(self, batch: Batch) -> dict[str, Any]:
        found: dict[str, list[Any]] = {name: [] for name in self.table_schema.names}
        for place, (name, dated) in enumerate(self.wanted):
            codes, texts = _texts(batch.rows.series(name), dated=dated)
            # Codes are given in order of appearance, so the largest so far rises at each one's first row.
            first = np.searchsorted(np.maximum.accumulate(codes), np.arange(len(texts)))
            own: tuple[list[Any], ...] = (
                [place] * len(texts),
                texts,
                np.bincount(codes).tolist(),
                (first + batch.first).tolist(),
            )
            for column, values in zip(found.values(), own, strict=True):
                column += values
        return found


def distinct_values(
    engine: Engine, source: Source, levels: Sequence[str], dates: Sequence[str]
) -> tuple[dict[str, Distinct], dict[str, Distinct]]:
    """Those of the columns of levels, and those of the columns of dates."""
    wanted = [*((name, False) for name in dict.fromkeys(levels)), *((name, True) for name in dict.fromkeys(dates))]
    if not wanted:
        return {}, {}
    engine.begin("listing the levels")
    task = _Values(layout=source.layout, columns=tuple(dict.fromkeys([*levels, *dates])), wanted=tuple(wanted))
    batches, sizes = [], np.zeros(len(wanted), dtype=int)
    for batch in engine.query(task, shares_of(source.pieces), _SQL):
        batches.append(batch)
        sizes += np.bincount(batch["place"].to_numpy(), minlength=len(wanted))
        if sizes.max() > MOST_VALUES:
            raise DataError(
                f"Column '{wanted[sizes.argmax()][0]}' has over {MOST_VALUES:,} different values. "
                "Use bands for it, or leave it out if it identifies the row."
            )
    table = pa.Table.from_batches(batches).sort_by("position")
    found: tuple[dict[str, Distinct], dict[str, Distinct]] = ({}, {})
    for place, (name, dated) in enumerate(wanted):
        own = table.filter(table["place"].to_numpy() == place).to_pydict()
        found[dated][name] = Distinct(
            column=name, dated=dated, texts=own["label"], counts=own["amount"], first=own["position"]
        )
    return found


def _texts(series: pd.Series, *, dated: bool) -> tuple[Codes, list[str | None]]:
    """Without their times of day, fifty million time stamps are a few thousand dates."""
    if dated and pd.api.types.is_datetime64_any_dtype(series):
        codes, days = pd.factorize(read_dates(str(series.name), series).view(np.int64))
        return codes, [None if np.isnat(day) else str(day) for day in days.view("datetime64[D]")]
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    if dated and series.dtype == "str":
        shorter, distinct = pd.factorize(distinct.str.lower().str.replace(TIME, " ", regex=True), use_na_sentinel=False)
        codes = shorter[codes]
    values = distinct.to_numpy() if series.dtype == np.float32 else distinct.tolist()
    return codes, [v if isinstance(v, str) else None if pd.isna(v) else level_label(v) for v in values]
