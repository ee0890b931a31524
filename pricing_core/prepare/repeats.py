"""Rows that are copies of an earlier row."""

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask


def in_shared_groups(groups: Codes) -> Mask:
    """The rows whose code some other row has too. Codes are zero or more."""
    return np.asarray(np.bincount(groups)[groups] > 1)


def repeated_rows(frame: pd.DataFrame, groups: Codes) -> Mask:
    """The rows that equal an earlier one in every column. Only rows of the same group are compared.

    Each column splits the groups further, so after a column or two there are few rows left to look at.

    >>> repeated_rows(pd.DataFrame({"paid": [5, 5, 7, 5]}), np.array([0, 0, 0, 1])).tolist()
    [False, True, False, False]
    """
    rows = np.flatnonzero(in_shared_groups(groups))
    groups = groups[rows]
    numbers_first = sorted(range(frame.shape[1]), key=lambda place: frame.dtypes.iloc[place].kind not in "iufM")
    for place in numbers_first:
        if not len(rows):
            break
        cells = frame.iloc[rows, place]
        codes, distinct = pd.factorize(cells.astype("str") if cells.dtype == object else cells, use_na_sentinel=False)
        groups = groups.astype(np.int64) * len(distinct) + codes
        if groups.max() > 4 * len(frame):
            groups = pd.factorize(groups)[0]
        shared = in_shared_groups(groups)
        rows, groups = rows[shared], groups[shared]
    repeated = np.zeros(len(frame), dtype=bool)
    repeated[rows] = pd.Series(groups).duplicated().to_numpy()
    return repeated
