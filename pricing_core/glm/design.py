"""A design matrix that is never built.

Each factor is integer codes and a small basis on its levels. The linear predictor is then a sum of
look-ups, the gradient a ``bincount`` a factor, and the Hessian a cross-tab for each pair. Small
factors share one code, which cuts the passes over the cells.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse

from pricing_core.arrays import Codes, Floats, paired, sum_by


@dataclass(frozen=True)
class Block:
    codes: Codes
    basis: Floats


@dataclass(frozen=True)
class _Group:
    """Cell ``i`` has the values ``basis[codes[i]]`` in the design's ``columns``."""

    codes: Codes
    basis: Any
    columns: Codes

    @property
    def levels(self) -> int:
        return int(self.basis.shape[0])


class Design:
    """Column 0 is the intercept, and each block's terms follow in order."""

    def __init__(self, blocks: Sequence[Block], rows: int) -> None:
        self.rows = rows
        self.size = 1 + sum(block.basis.shape[1] for block in blocks)
        most_levels = max(int(1.25 * rows**0.5), 16)  # keeps a cross-tab about as large as a pass over the cells
        coded, dense, dense_columns, start = [], [], [], 1
        for block in blocks:
            levels, terms = block.basis.shape
            columns, start = np.arange(start, start + terms), start + terms
            if levels > most_levels and 25 * terms < levels:
                dense += [term.take(block.codes) for term in block.basis.T]
                dense_columns += list(columns)
            elif terms:
                coded.append(_Group(block.codes, block.basis, columns))
        coded.append(_Group(np.zeros(rows, dtype=np.uint8), np.ones((1, 1)), np.array([0])))
        self._groups = [_for_passes(group) for group in _merge(coded, most_levels)]
        self._dense = np.array(dense).reshape(len(dense), rows)
        self._dense_columns = np.array(dense_columns, dtype=np.intp)

    def predictor(self, beta: Floats) -> Floats:
        first, *others = self._groups
        eta = (first.basis @ beta[first.columns]).take(first.codes, mode="clip")
        for group in others:
            if (own := beta[group.columns]).any():
                eta += (group.basis @ own).take(group.codes, mode="clip")
        if len(self._dense):
            eta += np.dot(beta[self._dense_columns], self._dense)
        return np.asarray(eta)

    def sums(self, values: Floats) -> Floats:
        """``Xᵀ values``."""
        sums = np.empty(self.size)
        for group in self._groups:
            sums[group.columns] = group.basis.T @ sum_by(group.codes, values, group.levels)
        sums[self._dense_columns] = self._dense @ values
        return sums

    def gram(self, weights: Floats) -> Floats:
        """``Xᵀ diag(weights) X``."""
        gram = np.empty((self.size, self.size))
        margins: dict[int, Floats] = {}
        for (i, first), (j, second) in combinations(enumerate(self._groups), 2):
            pairs = paired(first.codes, second.codes, second.levels)
            table = sum_by(pairs, weights, first.levels * second.levels).reshape(first.levels, second.levels)
            block = (first.basis.T @ table) @ second.basis
            gram[np.ix_(first.columns, second.columns)] = block
            gram[np.ix_(second.columns, first.columns)] = block.T
            if j == i + 1:
                margins[i], margins[j] = table.sum(axis=1), table.sum(axis=0)
        for index, group in enumerate(self._groups):
            margin = margins[index] if margins else sum_by(group.codes, weights, group.levels)
            block = (group.basis.T * margin) @ group.basis
            gram[np.ix_(group.columns, group.columns)] = block.toarray() if scipy.sparse.issparse(block) else block
        for column, values in zip(self._dense_columns, self._dense, strict=True):
            gram[column] = gram[:, column] = self.sums(weights * values)
        return gram


def _merge(groups: list[_Group], most_levels: int) -> list[_Group]:
    """First fit, largest first."""
    merged: list[_Group] = []
    for group in sorted(groups, key=lambda group: -group.levels):
        fits = (i for i, other in enumerate(merged) if other.levels * group.levels <= max(most_levels, other.levels))
        if (index := next(fits, None)) is None:
            merged.append(group)
            continue
        other = merged[index]
        merged[index] = _Group(
            paired(other.codes, group.codes, group.levels) if group.levels > 1 else other.codes,
            np.hstack([np.repeat(other.basis, group.levels, axis=0), np.tile(group.basis, (other.levels, 1))]),
            np.concatenate([other.columns, group.columns]),
        )
    return merged


def _for_passes(group: _Group) -> _Group:
    """Widen the codes once, not in every pass, and hold a large basis of indicators as a sparse matrix."""
    thin = group.basis.size > 100_000 and np.count_nonzero(group.basis) < 0.02 * group.basis.size
    basis = scipy.sparse.csr_array(group.basis) if thin else group.basis
    return _Group(group.codes.astype(np.intp, copy=False), basis, group.columns)
