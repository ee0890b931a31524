"""Adding the columns of a second table to a portfolio."""

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_key
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import quoted


def shared_columns(first: pd.DataFrame, second: pd.DataFrame) -> list[str]:
    keys = {level_key(name) for name in first.columns}
    return [name for name in second.columns if level_key(name) in keys]


def add_lookup(frame: pd.DataFrame, lookup: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Add a look-up table's other columns, matching on every column that the two tables share."""
    keys = shared_columns(frame, lookup)
    added = [name for name in lookup.columns if name not in keys]
    if not keys or not added:
        raise DataError(
            "A look-up table needs a column named as in the portfolio, to match on, and at least one that is new. "
            f"Its columns are {quoted(lookup.columns)}."
        )
    lookup, notices = lookup.drop_duplicates(ignore_index=True), []
    own, theirs = match_keys(Rows(frame), Rows(lookup), keys)
    if (repeated := pd.Series(theirs).duplicated().to_numpy() & (theirs >= 0)).any():
        example = quoted(lookup.loc[int(repeated.argmax()), keys])
        raise DataError(
            f"The look-up table has different rows for the same {quoted(keys)}, such as {example}. Keep one."
        )
    row_of_key = np.full(max(own.max(), theirs.max()) + 2, -1)
    row_of_key[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    found = row_of_key[own]
    if (found < 0).all():
        raise DataError(f"No value of {quoted(keys)} in the look-up table is in the portfolio.")
    if (found < 0).any():
        problem = f"The look-up table has no row for this {quoted(keys)}"
        notices.append(about_rows("no_lookup", problem, f"{quoted(added)} is left empty.", np.flatnonzero(found < 0)))
    return pd.concat([frame, lookup[added].reindex(found).set_axis(frame.index)], axis="columns"), notices


def match_keys(first: Rows, second: Rows, names: list[str]) -> tuple[Codes, Codes]:
    """Codes that are equal where rows of the two tables have the same levels, and -1 where a key is empty."""
    combined, empty = np.zeros(len(first) + len(second), dtype=np.int64), False
    for name in names:
        sides = [first.series(name), second.series(name)]
        if not all(pd.api.types.is_numeric_dtype(side) for side in sides):
            sides = [_keys(side) for side in sides]
        codes, distinct = pd.factorize(pd.concat(sides, ignore_index=True))
        combined, empty = pd.factorize(combined * (len(distinct) + 1) + codes + 1)[0], empty | (codes < 0)
    combined = np.where(empty, -1, combined)
    return combined[: len(first)], combined[len(first) :]


def _keys(series: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    return pd.Series(np.array([level_key(value) for value in distinct], dtype=object)[codes]).replace(MISSING, None)
