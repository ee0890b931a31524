"""Rating cells: rows with equal factor values, summed."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, sum_by
from pricing_core.data.portfolio import Response


@dataclass(frozen=True)
class Cells:
    """Sums for each cell, and the rows with claims.

    The sums fix the coefficients. The rows with claims, which are few, are all else that row-level
    deviance, dispersion and likelihood depend on.
    """

    weight: Floats
    total: Floats
    count: Floats
    sample_row: Codes
    claim_cell: Codes
    claim_weight: Floats
    claim_total: Floats

    def __len__(self) -> int:
        return len(self.weight)


def sum_into_cells(keys: Iterable[tuple[Codes, int]], response: Response) -> Cells:
    """Group the rows that have weight by ``keys``: pairs of codes and their number of levels."""
    weight, total, count = response.weight, response.total, response.count
    rows = None if weight.all() else np.flatnonzero(weight)
    if rows is not None:
        weight, total, count = weight[rows], total[rows], None if count is None else count[rows]

    key, span = np.zeros(len(weight), dtype=np.int64), 1
    for codes, size in keys:
        if span * size >= 2**63:
            key, distinct = pd.factorize(key)
            span = len(distinct)
        key *= size
        key += codes if rows is None else codes[rows]
        span *= size
    cell, distinct = pd.factorize(key, size_hint=len(key) // 2)

    size = len(distinct)
    sample_row = np.empty(size, dtype=np.intp)
    sample_row[cell] = np.arange(len(cell)) if rows is None else rows
    claimed = np.flatnonzero(total > 0)
    return Cells(
        weight=sum_by(cell, weight, size),
        total=sum_by(cell[claimed], total[claimed], size),
        count=np.bincount(cell, count, minlength=size).astype(float),
        sample_row=sample_row,
        claim_cell=cell[claimed],
        claim_weight=weight[claimed],
        claim_total=total[claimed],
    )
