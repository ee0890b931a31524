"""Which rows train, test or are held out, and the folds within the training rows."""

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, recode
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_key
from pricing_core.data.periods import dates_of
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.spec import DataSpec, SplitSpec
from pricing_core.wording import counted, quoted

PARTS = ("train", "test", "holdout")
TRAIN, TEST, HOLDOUT = range(3)

_VALIDATION_WORDS = ("valid", "validation")
PART_OF_WORD = {"train": TRAIN, "test": TEST, "holdout": HOLDOUT} | dict.fromkeys(_VALIDATION_WORDS, HOLDOUT)


def policy_codes(rows: Rows, column: str) -> Codes:
    """A code for each policy, rising with its number. A row without a number is a policy of its own."""
    series = rows.series(column)
    if not pd.api.types.is_numeric_dtype(series):
        series = series.astype("str").str.strip().str.lower().replace("", None)
    codes, distinct = pd.factorize(series, sort=True)
    unnumbered = codes < 0
    codes[unnumbered] = len(distinct) + np.arange(unnumbered.sum())
    return np.asarray(codes)


def assign_parts(rows: Rows, split: SplitSpec, policies: Codes | None, data: DataSpec) -> tuple[Codes, list[Notice]]:
    """Each row's part, as an index into `PARTS`."""
    if split.column is None:
        if policies is None:
            return _at_random(len(rows), split), []
        in_file_order, distinct = pd.factorize(policies)
        return _at_random(len(distinct), split)[in_file_order], []

    if split.test_from or split.holdout_from:
        parts, notices = _by_date(rows, split.column, split, data)
    else:
        parts, notices = _by_column(rows, split.column, split)
    if policies is not None:
        trains = np.bincount(policies, weights=parts == TRAIN) > 0
        straddling = trains[policies] & (parts != TRAIN)
        if straddling.any():
            problem = f"Column '{split.column}' puts some policies both in training and outside it"
            treatment = "The column is followed. Test results may flatter a model that can recognise a policy."
            notices.append(about_rows("policy_in_two_parts", problem, treatment, rows.positions(straddling)))
    return parts, notices


def _at_random(count: int, split: SplitSpec) -> Codes:
    parts = np.full(count, TRAIN, dtype=np.int8)
    if not (split.test or split.holdout):
        return parts
    from sklearn.model_selection import train_test_split  # slow to import, and often not needed

    rest = np.arange(count)
    holdout_size = max(1, round(split.holdout * count)) if split.holdout else 0
    try:
        for part, size in ((TEST, split.test), (HOLDOUT, holdout_size)):
            if size:
                rest, chosen = train_test_split(rest, test_size=size, random_state=split.seed)
                parts[chosen] = part
    except ValueError:
        raise DataError(f"With {counted(count, 'row')} or policies, this split leaves none to train on.") from None
    return parts


def _by_date(rows: Rows, name: str, split: SplitSpec, data: DataSpec) -> tuple[Codes, list[Notice]]:
    dates, parts = dates_of(rows, name, data), np.full(len(rows), TRAIN, dtype=np.int8)
    for part, first in ((TEST, split.test_from), (HOLDOUT, split.holdout_from)):
        if first is not None:
            parts[dates >= np.datetime64(first)] = part
            if not (parts == part).any():
                raise DataError(f"No date in '{name}' is on or after {first}, so there are no {PARTS[part]} rows.")
    if not (undated := np.isnat(dates)).any():
        return parts, []
    return parts, [about_rows("no_date", f"Split date '{name}' is empty", "The rows train.", rows.positions(undated))]


def _by_column(rows: Rows, name: str, split: SplitSpec) -> tuple[Codes, list[Notice]]:
    column = rows.levels(name)
    keys = [level_key(label) for label in column.values]
    notices = []
    if split.test_values or split.holdout_values:
        part_of = dict.fromkeys(keys, TRAIN)
        for part, values in ((TEST, split.test_values), (HOLDOUT, split.holdout_values)):
            for value in values:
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
