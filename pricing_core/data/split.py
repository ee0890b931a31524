"""Which rows train, test or are held out, and the folds within the training rows."""

import math

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, look_up, ranks, recode
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_key
from pricing_core.data.periods import dates_of
from pricing_core.data.respelling import spelled_like
from pricing_core.data.summed import rows_notice
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.spec import DataSpec, SplitSpec
from pricing_core.wording import counted, quoted

PARTS = ("train", "test", "holdout")
TRAIN, TEST, HOLDOUT = range(3)

_VALIDATION_WORDS = ("valid", "validation")
PART_OF_WORD = {"train": TRAIN, "test": TEST, "holdout": HOLDOUT} | dict.fromkeys(_VALIDATION_WORDS, HOLDOUT)


def policy_numbers(rows: Rows, column: str) -> pd.Series:
    series = rows.series(column)
    if pd.api.types.is_numeric_dtype(series):
        return series
    return series.astype("str").str.strip().str.lower().replace("", None)


def policy_codes(rows: Rows, column: str) -> Codes:
    """A code for each policy, rising with its number. A row without a number is a policy of its own."""
    numbers = policy_numbers(rows, column)
    if isinstance(numbers.dtype, np.dtype) and not numbers.hasnans:
        return ranks(numbers.to_numpy())[0]
    codes, distinct = pd.factorize(numbers, sort=True)
    unnumbered = codes < 0
    codes[unnumbered] = len(distinct) + np.arange(unnumbered.sum())
    return np.asarray(codes)


def assign_parts(rows: Rows, split: SplitSpec, policies: Codes | None, data: DataSpec) -> tuple[Codes, list[Notice]]:
    """Each row's part, as an index into `PARTS`."""
    if split.column is None:
        if policies is None:
            return at_random(len(rows), split), []
        in_file_order, distinct = pd.factorize(policies)
        return at_random(len(distinct), split)[in_file_order], []

    if split.test_from or split.holdout_from:
        parts, notices = _by_date(rows, split.column, split, data)
    else:
        parts, notices = _by_column(rows, split.column, split)
    return parts, notices + ([] if policies is None else straddling_notices(split.column, policies, parts))


def straddling_notices(column: str, policies: Codes, parts: Codes) -> list[Notice]:
    trains = np.zeros(int(policies.max()) + 1, dtype=bool)
    trains[policies[parts == TRAIN]] = True
    if not (straddling := look_up(trains, policies) & (parts != TRAIN)).any():
        return []
    problem = f"Column '{column}' puts some policies both in training and outside it"
    treatment = "The column is followed. Test results may flatter a model that can recognise a policy."
    return [about_rows("policy_in_two_parts", problem, treatment, np.flatnonzero(straddling))]


def at_random(count: int, split: SplitSpec) -> Codes:
    """The rows of scikit-learn's ``train_test_split``, for the test and then the holdout, in far less memory."""
    parts = np.full(count, TRAIN, dtype=np.int8)
    if not (split.test or split.holdout):
        return parts
    rest = np.arange(count, dtype=np.min_scalar_type(count))
    holdout_size = max(1, round(split.holdout * count)) if split.holdout else 0
    for part, size in ((TEST, math.ceil(split.test * count)), (HOLDOUT, holdout_size)):
        if size >= len(rest):
            raise DataError(f"With {counted(count, 'row')} or policies, this split leaves none to train on.")
        if size:
            np.random.RandomState(split.seed).shuffle(rest)
            parts[rest[:size]], rest = part, rest[size:]
    return parts


def drawn_folds(size: int, count: int, seed: int, dtype: type = np.intp) -> Codes:
    """A fold for each of ``size`` rows or policies. With one seed, 10 folds modulo 5 are the 5 folds."""
    folds: Codes = np.tile(np.arange(count, dtype=dtype), -(-size // count))[:size]
    np.random.default_rng(seed).shuffle(folds)
    return folds


def _by_date(rows: Rows, name: str, split: SplitSpec, data: DataSpec) -> tuple[Codes, list[Notice]]:
    dates, parts = dates_of(rows, name, data), np.full(len(rows), TRAIN, dtype=np.int8)
    for part, first in ((TEST, split.test_from), (HOLDOUT, split.holdout_from)):
        if first is not None:
            parts[dates >= np.datetime64(first)] = part
            if not (parts == part).any():
                raise DataError(f"No date in '{name}' is on or after {first}, so there are no {PARTS[part]} rows.")
    if not (undated := np.isnat(dates)).any():
        return parts, []
    return parts, [rows_notice(rows, undated, "no_date", f"Split date '{name}' is empty", "The rows train.")]


def _by_column(rows: Rows, name: str, split: SplitSpec) -> tuple[Codes, list[Notice]]:
    column = rows.levels(name)
    keys = [level_key(label) for label in column.values]
    notices = []
    if split.test_values or split.holdout_values:
        part_of = dict.fromkeys(keys, TRAIN)
        for part, values in ((TEST, split.test_values), (HOLDOUT, split.holdout_values)):
            for value in spelled_like(values, column.values):
                if level_key(value) not in part_of:
                    raise DataError(f"Split column '{name}' never holds '{value}', only {quoted(column.values)}.")
                if part_of[level_key(value)] not in (TRAIN, part):
                    raise DataError(f"'{value}' of split column '{name}' cannot be both test and holdout.")
                part_of[level_key(value)] = part
    else:
        part_of = PART_OF_WORD
        if unknown := [label for label, key in zip(column.values, keys, strict=True) if key not in part_of]:
            raise DataError(
                f"Split column '{name}' should hold train, test or holdout, but it holds {quoted(unknown)}. "
                "Correct it, or choose the test values and holdout values."
            )
        if any(word in keys for word in _VALIDATION_WORDS):
            problem = f"Split column '{name}' marks rows for validation"
            notices.append(Notice(code="validation_rows", problem=problem, treatment="They are the holdout."))
    return recode(np.array([part_of[key] for key in keys]), column.codes), notices
