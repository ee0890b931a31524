"""Each row's part and fold, drawn as they are in memory. They take a few bytes a row, and no other column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.arrays import PIECE, Codes, look_up
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import nothing_to_train_on, require_enough_for_folds
from pricing_core.data.split import (
    HOLDOUT,
    TEST,
    TRAIN,
    assign_parts,
    at_random,
    drawn_folds,
    policy_numbers,
    straddling_notices,
)
from pricing_core.engines.checking import CheckedFile, Rules, check_file, days_of
from pricing_core.engines.engine import TABLE, Engine, Task, shares_of
from pricing_core.engines.pieces import Batch
from pricing_core.engines.source import Source, staged
from pricing_core.engines.values import Distinct, distinct_values
from pricing_core.notices import Notice, about_rows
from pricing_core.spec import DataSpec, SplitSpec

#: scikit-learn's rows come from a shuffle, which takes four bytes for each row or policy.
MOST_SHUFFLED = 200_000_000

#: A row's mark is `UNUSED`, `TEST` or `HOLDOUT`, or for a training row, `FIRST_FOLD` plus its fold.
UNUSED, FIRST_FOLD = 0, 3

_POLICY_SQL = f"SELECT position, DENSE_RANK() OVER (ORDER BY unnumbered, policy) AS place FROM {TABLE}"


@dataclass(frozen=True, eq=False)
class SplitFile:
    """A checked and split file, with the distinct values of its columns of levels."""

    source: Source
    checked: CheckedFile
    marks: Codes
    policies: Codes | None
    levels: dict[str, Distinct]
    notices: tuple[Notice, ...]

    @property
    def rules(self) -> Rules:
        return self.checked.rules


def parts_of(marks: Codes) -> Codes:
    return np.where(marks >= FIRST_FOLD, TRAIN, marks).astype(np.int8)


def split_file(
    engine: Engine,
    source: Source,
    data: DataSpec,
    split: SplitSpec,
    *,
    factors: list[str],
    levels: list[str],
    folds: tuple[int, int] = (1, 0),
) -> SplitFile:
    """``factors`` are the other columns that will be read, and ``folds`` is their number and their seed."""
    find, by_date = source.layout.find, bool(split.test_from or split.holdout_from)
    own = [find(split.column)] if split.column else []
    roles = [*Rules(data=data).columns(source.layout), *map(find, data.roles.values())]
    source = staged(engine, source, roles + own + factors)
    period = [find(name) for name in (data.start_date, data.end_date) if name]
    found, dates = distinct_values(engine, source, levels + own * (not by_date), period + own * by_date)
    column = (dates if by_date else found)[own[0]] if own else None
    checked = check_file(engine, source, data, dates, column)
    policies = _policy_codes(engine, source, find(data.policy_id)) if data.policy_id else None

    if column is not None and checked.split_codes is not None:
        values = pd.Series(days_of(column.column, dates, data, source.layout)) if by_date else column.series
        parts, notices = _by_values(values, checked.split_codes, split, data)
        notices += [] if policies is None else straddling_notices(str(split.column), policies, parts)
    elif policies is None:
        parts, notices = _drawn(source.rows, split)
    else:
        drawn, notices = _drawn(int(policies.max()) + 1, split)
        parts = look_up(_by_first_row(drawn, policies), policies)

    log = (*checked.notices, *notices)
    if not (trains := checked.usable & (parts == TRAIN)).any():
        raise nothing_to_train_on(source.rows, log)
    marks = (parts * checked.usable).astype(np.min_scalar_type(FIRST_FOLD + folds[0]))
    marks[trains] = FIRST_FOLD + _folds(trains, policies, *folds, marks.dtype.type)
    return SplitFile(source, checked, marks, policies, found, log)


def _by_values(values: pd.Series, codes: Codes, split: SplitSpec, data: DataSpec) -> tuple[Codes, list[Notice]]:
    """Split the column's distinct values as if they were the rows."""
    alone = data.model_copy(update={"start_date": None, "end_date": None})
    parts, notices = assign_parts(Rows(values.to_frame(split.column)), split, None, alone)
    for index, notice in enumerate(notices):
        if notice.rows is not None:  # the rows without a date
            rows = np.flatnonzero(look_up(values.isna().to_numpy(), codes))
            notices[index] = about_rows(notice.code, notice.problem, notice.treatment, rows)
    return look_up(parts.astype(np.int8), codes), notices


def _drawn(count: int, split: SplitSpec) -> tuple[Codes, list[Notice]]:
    if count <= MOST_SHUFFLED or not (split.test or split.holdout):
        return at_random(count, split), []
    sizes = [round(share * count) for share in (split.test, split.holdout)]
    parts = np.repeat(np.array([TEST, HOLDOUT, TRAIN], dtype=np.int8), [*sizes, count - sum(sizes)])
    np.random.default_rng(split.seed).shuffle(parts)
    problem = f"There are over {MOST_SHUFFLED:,} rows or policies to split at random"
    treatment = "The parts have the usual sizes and follow the seed, but are not the rows that a fit in memory draws."
    return parts, [Notice(code="split_differs", problem=problem, treatment=treatment, warning=False)]


def _by_first_row(drawn: Codes, policies: Codes) -> Codes:
    """Policies are drawn in the order in which they first appear. This gives the part of each by its code."""
    parts, done = np.full(len(drawn), -1, dtype=np.int8), 0
    for start in range(0, len(policies), 16 * PIECE):
        met = pd.unique(policies[start : start + 16 * PIECE])
        new = met[parts[met] < 0]
        parts[new], done = drawn[done : done + len(new)], done + len(new)
    return parts


def _folds(trains: Codes, policies: Codes | None, count: int, seed: int, dtype: type) -> Codes | int:
    """As `Portfolio.folds` deals the training rows."""
    if count == 1:
        return 0
    own = None if policies is None else policies[trains]
    present = np.ones(np.count_nonzero(trains), dtype=bool) if own is None else np.zeros(own.max() + 1, dtype=bool)
    if own is not None:
        present[own] = True
    require_enough_for_folds(size := int(np.count_nonzero(present)), count)
    folds: Codes = np.zeros(len(present), dtype=dtype)
    folds[present] = drawn_folds(size, count, seed, dtype)
    return folds if own is None else look_up(folds, own)


class _Policies(Task):
    @property
    def table_schema(self) -> pa.Schema:
        kind = {"whole": pa.int64(), "number": pa.float64()}.get(self.layout.kinds[self.columns[0]], pa.string())
        return pa.schema({"position": pa.int64(), "unnumbered": pa.int64(), "policy": kind})

    def run(self, batch: Batch) -> dict[str, Any]:
        numbers, kind = policy_numbers(batch.rows, self.columns[0]), self.table_schema.field("policy").type
        empty = numbers.isna().to_numpy()
        return {
            "position": batch.positions,
            "unnumbered": np.where(empty, batch.positions + 1, 0),
            "policy": pa.nulls(len(empty), kind)
            if empty.all()
            else pa.table({"": numbers})[0].combine_chunks().cast(kind),
        }


def _policy_codes(engine: Engine, source: Source, column: str) -> Codes:
    """As `policy_codes` numbers them in memory. The engine does the sorting."""
    engine.begin("matching the rows of each policy")
    codes = np.empty(source.rows, dtype=np.min_scalar_type(source.rows + 1))
    for batch in engine.query(
        _Policies(layout=source.layout, columns=(column,)), shares_of(source.pieces), _POLICY_SQL
    ):
        codes[batch["position"].to_numpy()] = batch["place"].to_numpy() - 1
    return codes
