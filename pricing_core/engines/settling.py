"""The stages of the preparation that need all the rows, on a large file.

They are those of a table in memory. Only the columns that a claims join reads are gathered in one place.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import TypeAdapter

from pricing_core.arrays import Codes, Mask
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.findings import Finding
from pricing_core.data.split import policy_numbers
from pricing_core.engines.engine import TABLE, Engine, Report, Task, shares_of, table_bytes
from pricing_core.engines.joined import REPEATED, Preparation, packed
from pricing_core.engines.pieces import Batch, Kind, frames_of
from pricing_core.engines.source import Source, staged
from pricing_core.prepare.claim_columns import earlier_join
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.keys import shared_columns
from pricing_core.prepare.lookups import with_tables
from pricing_core.prepare.row_steps import in_order, made_columns, needed_for, with_steps
from pricing_core.prepare.whole_file import OtherTables, PolicyFile, Settled, read_by_the_join, settle
from pricing_core.spec import PrepareSpec, Spec

_POLICY_SQL = f"SELECT position, DENSE_RANK() OVER (ORDER BY unnumbered, policy) AS place FROM {TABLE}"
_REPEATS_SQL = f"""
SELECT position FROM (
    SELECT position, ROW_NUMBER() OVER (PARTITION BY policy, digest ORDER BY position) AS turn FROM {TABLE}
) AS numbered WHERE turn > 1
"""
_FINDINGS = TypeAdapter(list[Finding])


@dataclass(frozen=True, eq=False)
class SettledFile:
    """The batches of ``source`` have their claims and derived columns. ``findings`` are those of the steps on a row."""

    source: Source
    settled: Settled
    findings: tuple[Finding, ...]


def settle_file(engine: Engine, source: Source, spec: Spec, others: OtherTables, more: list[str]) -> SettledFile:
    """``more`` are the columns that will be read beside the spec's own."""
    if others.claims is not None and (stale := earlier_join(source.layout.kinds)):
        kinds = {name: kind for name, kind in source.layout.kinds.items() if name not in stale}
        source = replace(source, layout=source.layout.model_copy(update={"kinds": kinds}))
    narrow = staged(engine, source, _columns_needed(source, spec, others, more))
    settled = settle(spec, _LargeFile(engine, source, narrow), others)
    steps = settled.spec.row_steps
    joined = _with_claims(narrow, settled)
    findings = _findings_of_steps(engine, joined, steps)
    return SettledFile(_with_steps(joined, steps, made_columns(steps)), settled, findings)


def _columns_needed(source: Source, spec: Spec, others: OtherTables, more: list[str]) -> list[str]:
    stored = list(source.layout.kinds)
    prepare = with_tables(spec.prepare, others.lookups, stored)
    data = spec.data
    names = [*more, *spec.factor_columns, *data.roles.values(), *data.date_columns, spec.split.column]
    names += [f"{name}{EACH_CLAIM}" for name in shared_columns(data.roles.values(), stored)]
    names += columns_read([*data.covers, *filter(None, [prepare.keep])])
    names += [name for step in in_order(prepare) for name in (*step.reads, *step.writes)]
    names += read_by_the_join(spec, others, stored)
    return shared_columns(filter(None, names), stored) or stored[:1]


def _with_claims(source: Source, settled: Settled) -> Source:
    if settled.join is None and settled.repeated is None:
        return source
    preparation = Preparation(stored=tuple(source.layout.kinds))
    kinds = source.layout.kinds | ({} if settled.repeated is None else {REPEATED: "other"})
    if settled.join is not None:
        claims = settled.join.claims
        preparation = preparation.model_copy(update={"claims": claims.columns, "whole_counts": claims.whole})
        kinds |= {name: "text" if name.endswith(EACH_CLAIM) else "number" for name in claims.columns.names}
    layout = source.layout.model_copy(update={"kinds": kinds, "preparation": preparation})
    pieces = [piece.model_copy(update={"joined": packed(settled, piece.first, piece.rows)}) for piece in source.pieces]
    return replace(source, layout=layout, pieces=tuple(pieces))


def _with_steps(source: Source, steps: PrepareSpec, columns: list[str]) -> Source:
    """The source with the steps, and with those of these columns that the steps make or alter."""
    if not in_order(steps):
        return source
    layout = source.layout
    preparation = (layout.preparation or Preparation(stored=tuple(layout.kinds))).model_copy(update={"steps": steps})
    layout = layout.model_copy(update={"preparation": preparation})
    made = [name for step in in_order(needed_for(steps, [*columns, *steps.rename])) for name in step.writes]
    made = [next(iter(shared_columns([name], layout.kinds)), name) for name in made]
    first = next(frames_of(source.pieces[0], layout, list(dict.fromkeys(made)))) if made else pd.DataFrame()
    kinds = {name: _kind_of(column) for name, column in first.items()}
    return replace(source, layout=layout.model_copy(update={"kinds": layout.kinds | kinds}))


def _kind_of(column: pd.Series) -> Kind:
    return "number" if holds_numbers(column) else "text" if column.dtype == "str" else "other"


class _Steps(Task):
    steps: PrepareSpec

    def run(self, batch: Batch) -> dict[str, Any]:
        found = [Finding(notice=notice).after(batch.first) for notice in with_steps(batch.rows, self.steps)[1]]
        return Report(batch.first, _FINDINGS.dump_json(found).decode()).as_columns()


def _findings_of_steps(engine: Engine, source: Source, steps: PrepareSpec) -> tuple[Finding, ...]:
    names = [name for step in in_order(steps) for name in (*step.reads, *step.writes)]
    if not names:
        return ()
    engine.begin("working out the derived columns")
    columns = shared_columns(names, source.layout.kinds) or list(source.layout.kinds)[:1]
    reports = engine.reports(
        _Steps(layout=source.layout, columns=tuple(columns), steps=steps), shares_of(source.pieces)
    )
    batches = [_FINDINGS.validate_json(report.about) for report in reports]
    return tuple(reduce(Finding.plus, same) for same in zip(*batches, strict=True))


class _Columns(Task):
    def run(self, batch: Batch) -> dict[str, Any]:
        return Report(
            batch.first, "", table_bytes(pa.Table.from_pandas(batch.frame, preserve_index=False))
        ).as_columns()


class _Policies(Task):
    @property
    def table_schema(self) -> pa.Schema:
        kind = {"whole": pa.int64(), "number": pa.float64()}.get(self.layout.kinds[self.columns[0]], pa.string())
        return pa.schema({"position": pa.int64(), "unnumbered": pa.int64(), "policy": kind})

    def run(self, batch: Batch) -> dict[str, Any]:
        numbers, kind = policy_numbers(batch.rows, self.columns[0]), self.table_schema.field("policy").type
        empty = numbers.isna().to_numpy()
        policy = pa.nulls(len(empty), kind) if empty.all() else pa.table({"": numbers})[0].combine_chunks().cast(kind)
        return {"position": batch.positions, "unnumbered": np.where(empty, batch.positions + 1, 0), "policy": policy}


class _Digests(Task):
    """Each row's policy, from its mark, and a 64-bit digest of all its cells."""

    @property
    def table_schema(self) -> pa.Schema:
        return pa.schema(dict.fromkeys(("position", "policy", "digest"), pa.int64()))

    def run(self, batch: Batch) -> dict[str, Any]:
        # Whole numbers are of another type in a batch that has an empty cell, and would then digest differently.
        whole = [name for name in self.columns if self.layout.kinds[name] == "whole"]
        digests = pd.util.hash_pandas_object(batch.frame.astype(dict.fromkeys(whole, "Int64")), index=False)
        policy = batch.marks.astype(np.int64)
        return {"position": batch.positions, "policy": policy, "digest": digests.to_numpy().view(np.int64)}


class _LargeFile(PolicyFile):
    """``narrow`` is the same file, or a copy of the columns that are needed which is quicker to read."""

    def __init__(self, engine: Engine, source: Source, narrow: Source) -> None:
        self.engine, self.source, self.narrow = engine, source, narrow
        self.columns = list(source.layout.kinds)

    def read(self, names: list[str], steps: PrepareSpec) -> Rows:
        self.engine.begin("reading the keys of the policies")
        source = _with_steps(self.narrow, needed_for(steps, names), names)
        task = _Columns(layout=source.layout, columns=tuple(map(source.layout.find, names)))
        reports = self.engine.reports(task, shares_of(source.pieces))
        return Rows(pd.concat([pa.ipc.open_stream(own.content).read_pandas() for own in reports], ignore_index=True))

    def policy_codes(self, name: str, steps: PrepareSpec) -> Codes:
        """As they are numbered in memory. The engine does the sorting."""
        self.engine.begin("matching the rows of each policy")
        source = _with_steps(self.narrow, needed_for(steps, [name]), [name])
        task = _Policies(layout=source.layout, columns=(source.layout.find(name),))
        codes = np.empty(source.rows, dtype=np.min_scalar_type(source.rows + 1))
        for batch in self.engine.query(task, shares_of(source.pieces), _POLICY_SQL):
            codes[batch["position"].to_numpy()] = batch["place"].to_numpy() - 1
        return codes

    def repeated(self, policies: Codes | None) -> Mask:
        self.engine.begin("looking for repeated rows")
        source = self.source
        shares = shares_of(source.pieces, np.zeros(source.rows, dtype=np.uint8) if policies is None else policies)
        repeated = np.zeros(source.rows, dtype=bool)
        for batch in self.engine.query(
            _Digests(layout=source.layout, columns=tuple(self.columns)), shares, _REPEATS_SQL
        ):
            repeated[batch["position"].to_numpy()] = True
        return repeated
