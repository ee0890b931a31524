"""The one pass that turns a large file into a portfolio of cells, on which everything else runs unchanged."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.arrays import Codes, Floats, look_up, narrow
from pricing_core.data.columns import Origin, Rows
from pricing_core.data.levels import MISSING, level_label
from pricing_core.data.noise import band_of
from pricing_core.data.outcomes import SUMMED, Outcomes
from pricing_core.data.portfolio import Portfolio, Sums
from pricing_core.data.summed import Cut, SummedRows
from pricing_core.engines.banding import edges_to_cut, starts_of
from pricing_core.engines.checking import Rules, outcome_arrays
from pricing_core.engines.engine import TABLE, Engine, Task, shares_of
from pricing_core.engines.grain import Grain, Use
from pricing_core.engines.pieces import Batch
from pricing_core.engines.settling import SettledFile
from pricing_core.engines.splitting import FIRST_FOLD, UNUSED, SplitFile, parts_of, split_file
from pricing_core.engines.values import Distinct, Lookup
from pricing_core.errors import DataError
from pricing_core.notices import Frozen, Notice
from pricing_core.prepare.accounting import closed
from pricing_core.prepare.conditions import cover_column
from pricing_core.spec import DataSpec, SplitSpec
from pricing_core.wording import counted, quoted

#: A fit takes about 170 bytes a cell, so this many need some 5 GB.
MOST_CELLS = 25_000_000


class _Key(Frozen):
    """A column as the cells hold it: the code of its level or band, or else its value."""

    column: str
    levels: Lookup | None = None
    edges: tuple[float, ...] | None = None
    is_number: bool = True

    def of(self, batch: Batch) -> Codes:
        if self.levels is not None:
            if self.is_number:
                batch.rows.floats(self.column)  # a stray word is reported here, while its row is known
            return self.levels.of(batch).astype(np.int32)
        if self.edges is None:
            return batch.rows.floats(self.column) + 0.0
        column = batch.rows.numbers(self.column)
        bands = np.where(np.isnan(column.values), len(self.edges) + 1, band_of(self.edges, column.values))
        return look_up(bands.astype(np.int32), column.codes)


class _Cells(Task):
    rules: Rules
    keys: tuple[_Key, ...]
    by_exposure: bool
    outcomes: tuple[str, ...]

    @property
    def grouped(self) -> dict[str, pa.DataType]:
        """``own`` keeps a row with a claim apart, since deviance and dispersion depend on each such row."""
        keys = {
            f"key_{i}": pa.float64() if (k.levels, k.edges) == (None, None) else pa.int32()
            for i, k in enumerate(self.keys)
        }
        keys |= {f"cover_{index}": pa.int32() for index in range(len(self.rules.data.covers))}
        return keys | {"mark": pa.int32(), "own": pa.int64()} | ({"length": pa.float64()} if self.by_exposure else {})

    @property
    def table_schema(self) -> pa.Schema:
        sums = dict.fromkeys(("exposure", *self.outcomes), pa.float64())
        return pa.schema(self.grouped | sums | {"position": pa.int64()})

    @property
    def sql(self) -> str:
        shown = [name for name in self.grouped if name not in ("own", "length")]
        sums = [f"SUM({name}) AS {name}" for name in ("exposure", *self.outcomes)]
        more = ["SUM(exposure * exposure) AS squares", "COUNT(*) AS members", "MIN(position) AS position"]
        return (
            f"SELECT {', '.join(shown + sums + more)} FROM {TABLE} WHERE mark <> {UNUSED} "
            f"GROUP BY {', '.join(self.grouped)} LIMIT {MOST_CELLS + 1}"
        )

    def run(self, batch: Batch) -> dict[str, Any]:
        checked = self.rules.check(batch)
        # Only some batches have recoveries.
        outcomes = dict.fromkeys(self.outcomes, np.zeros(len(batch.frame))) | outcome_arrays(checked)
        for index, cover in enumerate(self.rules.data.covers):
            outcomes[f"cover_{index}"] = checked.covers[cover].astype(np.int32)
        totals = (values > 0 for values in (checked.outcomes.claims, checked.outcomes.amount) if values is not None)
        columns = {
            "mark": batch.marks.astype(np.int32),
            "own": np.where(np.logical_or.reduce(list(totals)), batch.positions, -1),
            "length": checked.exposure,
            "exposure": checked.exposure,
            "position": batch.positions,
            **{f"key_{index}": key.of(batch) for index, key in enumerate(self.keys)},
            **outcomes,
        }
        for index, key in enumerate(self.keys):
            if f"fraction_{index}" in self.outcomes:
                numbers = batch.rows.numbers(key.column)
                columns[f"fraction_{index}"] = look_up((numbers.values % 1 > 0).astype(float), numbers.codes)
        return {name: columns[name] for name in self.table_schema.names}


def split_for(engine: Engine, file: SettledFile, grain: Grain) -> SplitFile:
    levels = [name for name, use in grain.uses.items() if use.levels]
    return split_file(engine, file, levels=levels, folds=(grain.folds, grain.seed))


def sum_file(engine: Engine, file: SplitFile, split: SplitSpec, grain: Grain) -> Portfolio:
    layout, data, uses = file.source.layout, file.rules.data, dict(grain.uses)
    edges = edges_to_cut(engine, file, grain)
    if data.base_rate is not None:
        name = layout.find(data.base_rate)
        uses[name] = replace(uses.get(name, Use()), values=True)
        edges.pop(name, None)
    levels = {name: _levels(file.levels[name]) for name, use in uses.items() if use.levels}
    keys = tuple(
        _Key(
            column=name,
            levels=file.levels[name].lookup(levels[name][0]) if use.levels else None,
            edges=tuple(edges[name]) if name in edges else None,
            is_number=bool(use.values or use.edges or use.steps),
        )
        for name, use in uses.items()
    )
    outcomes = list(file.checked.outcomes)
    # Whether a number has fractions decides how its bands are named.
    outcomes += [f"fraction_{i}" for i, k in enumerate(keys) if k.column in edges and layout.kinds[k.column] != "whole"]
    task = _Cells(
        layout=layout,
        columns=tuple(dict.fromkeys([*file.rules.columns(layout), *uses])),
        rules=file.rules,
        keys=keys,
        by_exposure=grain.by_exposure,
        outcomes=tuple(outcomes),
    )
    engine.begin("summing the rows into cells")
    cells = _collected(engine, task, file)

    marks, frame, cuts = cells["mark"], dict[str, Any](), {}
    for index, key in enumerate(keys):
        name, held = key.column, cells.pop(f"key_{index}")
        if key.levels is not None:
            labels = levels[name][1]
            frame[name] = pd.Categorical.from_codes(held, labels).set_categories(labels[labels != MISSING])
        elif key.edges is not None:
            frame[name] = look_up(_compact(np.append(starts_of(edges[name]), np.nan), held), held)
            fractions = cells.pop(f"fraction_{index}", np.zeros(len(marks), dtype=bool))
            cuts[name] = Cut(edges=key.edges, whole=not fractions[marks >= FIRST_FOLD].any())
        else:
            frame[name] = held
    hidden = {layout.find(name) for name in (*data.roles.values(), split.column) if name} - frame.keys()
    frame |= {name: np.zeros(len(marks), dtype=bool) for name in sorted(hidden)}
    frame |= {cover_column(cover): cells.pop(f"cover_{index}") > 0 for index, cover in enumerate(data.covers)}
    rows = SummedRows(
        pd.DataFrame(frame, copy=False),
        origin=Origin(),
        first=cells["position"],
        counts=cells["members"],
        cuts=cuts,
        spellings={name: found[2] for name, found in levels.items()},
        hidden=frozenset(hidden),
        base_rate=data.base_rate,
    )
    fold = np.maximum(marks, FIRST_FOLD) - FIRST_FOLD
    sums = Sums(cells.pop("squares") / cells["exposure"] ** 2, fold, grain.folds, grain.seed, grain.by_exposure)
    notices = (*file.notices, *_notices(engine, rows, grain))
    portfolio = assembled(rows, cells | {"parts": parts_of(marks)}, data, file.checked.capped, notices, sums)
    return closed(portfolio, file.account)


def assembled(
    rows: SummedRows,
    cells: dict[str, Floats],
    data: DataSpec,
    capped: tuple[float, ...],
    notices: tuple[Notice, ...],
    sums: Sums,
) -> Portfolio:
    """``cells`` holds exposure, parts and the outcomes, which are numbered from 0 for all claims and then by peril."""
    outcomes = []
    for index, removed in enumerate(capped):
        claims, amount, costed, recovered = (cells.get(f"{name}_{index}") for name in SUMMED)
        outcomes.append(Outcomes(claims, amount, costed, removed, recovered))
    total, *each = outcomes
    perils = {
        peril.name: replace(own, covered=rows.frame[cover_column(peril.cover)].to_numpy() if peril.cover else None)
        for peril, own in zip(data.perils, each, strict=True)
    }
    base_rate = None if data.base_rate is None else rows.floats(data.base_rate)
    return Portfolio(rows, cells["exposure"], total, perils, base_rate, None, cells["parts"], notices, sums)


def _collected(engine: Engine, task: _Cells, file: SplitFile) -> dict[str, Floats]:
    """The result's columns, in the order of each cell's first row, whichever order the engine gave them in."""
    chunks, size = defaultdict[str, list[Floats]](list), 0
    for batch in engine.query(task, shares_of(file.source.pieces, file.marks), task.sql):
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            values = column.to_numpy(zero_copy_only=False)
            values = (
                values > 0 if name.startswith("fraction") else narrow(values) if values.dtype.kind == "i" else values
            )
            chunks[name].append(np.array(values))
        if (size := size + len(batch)) > MOST_CELLS:
            sizes = {key.column: len(np.unique(chunks[f"key_{i}"][0])) for i, key in enumerate(task.keys)}
            finest = sorted(sizes, key=lambda name: -sizes[name])[:3]
            raise DataError(
                f"The rows make over {MOST_CELLS:,} cells, counting one for each row with a claim, which is more than "
                f"one machine can fit. Use fewer factors, or put the finest in bands: {quoted(finest)}."
            )
    order = np.argsort(np.concatenate(chunks["position"]))
    cells = {name: np.concatenate(chunks.pop(name))[order] for name in list(chunks)}
    cells["position"] = cells["position"].astype(np.min_scalar_type(-2 * file.source.rows))
    return cells


def _compact(starts: Floats, codes: Codes) -> Floats:
    """The starts of bands as small integers, if they are whole and the last, for empty cells, is not used."""
    if codes.max() < len(starts) - 1 and not (starts[:-1] % 1).any() and np.abs(starts[:-1]).max() < 2**15:
        return starts[:-1].astype(np.int16)
    return starts


def _levels(distinct: Distinct) -> tuple[Codes, Floats, tuple[tuple[str, ...], ...]]:
    """Each text's level, each level's commonest spelling, and the spellings that were merged."""
    column = Rows(distinct.series.to_frame()).levels(distinct.column)
    labels = column.values.copy()
    spellings = zip(distinct.counts, map(level_label, distinct.texts), column.codes, strict=True)
    for _, label, code in sorted(((-count, label, code) for count, label, code in spellings), reverse=True):
        labels[code] = label
    return column.codes, labels, column.merged_spellings


def _notices(engine: Engine, rows: SummedRows, grain: Grain) -> list[Notice]:
    problem = f"{engine.title} summed {counted(int(rows.counts.sum()), 'row')} into {counted(len(rows), 'cell')}"
    treatment = "Each row with a claim stays apart, so results are those of the rows."
    notices = [Notice(code="summed", problem=problem, treatment=treatment, warning=False)]
    if grain.grouping and grain.validation > 1:
        problem = "Within each fold, risk groups are learned on the file's own ten folds, and not on a fresh draw"
        treatment = "That is as sound, but cross-validated figures differ a little from those of a fit in memory."
        notices.append(Notice(code="folds_differ", problem=problem, treatment=treatment, warning=False))
    return notices
