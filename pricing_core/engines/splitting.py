"""Each row's part and fold, drawn as they are in memory. They take a few bytes a row, and no other column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import PIECE, Codes, look_up
from pricing_core.data.columns import Rows
from pricing_core.data.findings import worded
from pricing_core.data.portfolio import nothing_to_train_on, require_enough_for_folds
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.data.split import (
    HOLDOUT,
    TEST,
    TRAIN,
    assign_parts,
    at_random,
    drawn_folds,
    straddling_notices,
)
from pricing_core.engines.checking import CheckedFile, Rules, check_file, days_of
from pricing_core.engines.engine import Engine
from pricing_core.engines.settling import SettledFile
from pricing_core.engines.source import Source
from pricing_core.engines.values import Distinct, distinct_values
from pricing_core.notices import Notice, about_rows, distinct
from pricing_core.prepare.accounting import account_of_checks
from pricing_core.spec import DataSpec, PrepareSpec, SplitSpec

#: scikit-learn's rows come from a shuffle, which takes four bytes for each row or policy.
MOST_SHUFFLED = 200_000_000

#: A row's mark is `UNUSED`, `TEST` or `HOLDOUT`, or for a training row, `FIRST_FOLD` plus its fold.
UNUSED, FIRST_FOLD = 0, 3


@dataclass(frozen=True, eq=False)
class SplitFile:
    """A checked and split file, with the distinct values of its columns of levels."""

    source: Source
    checked: CheckedFile
    marks: Codes
    policies: Codes | None
    levels: dict[str, Distinct]
    notices: tuple[Notice, ...]
    account: Reconciliation

    @property
    def rules(self) -> Rules:
        return self.checked.rules


def parts_of(marks: Codes) -> Codes:
    return np.where(marks >= FIRST_FOLD, TRAIN, marks).astype(np.int8)


def split_file(engine: Engine, file: SettledFile, *, levels: list[str], folds: tuple[int, int] = (1, 0)) -> SplitFile:
    """``levels`` are the columns that will be read as levels, and ``folds`` is their number and their seed."""
    source, settled = file.source, file.settled
    spec, policies = settled.spec, settled.policies
    data, split = spec.data, spec.split
    find, by_date = source.layout.find, bool(split.test_from or split.holdout_from)
    own = [find(split.column)] if split.column else []
    dated = [find(name) for name in data.date_columns]
    found, dates = distinct_values(engine, source, levels + own * (not by_date), dated + own * by_date)
    column = (dates if by_date else found)[own[0]] if own else None
    of_rows = PrepareSpec(keep=spec.prepare.keep, repeats=spec.prepare.repeats, date_order=spec.prepare.date_order)
    checked = check_file(
        engine, source, Rules(data=data, prepare=of_rows, claims_are_dated=settled.dated), dates, column
    )

    if column is not None and checked.split_codes is not None:
        values = pd.Series(days_of(column.column, dates, data, source.layout)) if by_date else column.series
        parts, notices = _by_values(values, checked.split_codes, split, data)
        notices += [] if policies is None else straddling_notices(str(split.column), policies, parts)
    elif policies is None:
        parts, notices = _drawn(source.rows, split)
    else:
        drawn, notices = _drawn(int(policies.max()) + 1, split)
        parts = look_up(_by_first_row(drawn, policies), policies)

    findings = [*file.findings, *checked.findings]
    log = distinct([*source.notices, *settled.notices, *worded(findings), *notices])
    if not (trains := checked.usable & (parts == TRAIN)).any():
        raise nothing_to_train_on(source.rows, log)
    marks = (parts * checked.usable).astype(np.min_scalar_type(FIRST_FOLD + folds[0]))
    marks[trains] = FIRST_FOLD + _folds(trains, policies, *folds, marks.dtype.type)
    return SplitFile(
        source, checked, marks, policies, found, log, account_of_checks(checked.as_read, findings, settled.join, {})
    )


def _by_values(values: pd.Series, codes: Codes, split: SplitSpec, data: DataSpec) -> tuple[Codes, list[Notice]]:
    """Split the column's distinct values as if they were the rows."""
    alone = data.model_copy(update={"start_date": None, "end_date": None})
    parts, notices = assign_parts(Rows(values.to_frame(split.column)), split, None, alone)
    for index, notice in enumerate(notices):
        if notice.rows is not None:  # the rows without a date
            rows = np.flatnonzero(look_up(values.isna().to_numpy(), codes))
            notices[index] = about_rows(notice.code, notice.problem, notice.treatment, rows, column=notice.column)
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
