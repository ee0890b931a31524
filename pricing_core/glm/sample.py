"""Rows summed into rating cells, with everything needed to evaluate a GLM on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.cells import Cells, sum_into_cells
from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.tables import Encoded
from pricing_core.glm.design import Design
from pricing_core.glm.family import Family
from pricing_core.spec import Target


@dataclass(frozen=True, eq=False)
class Sample:
    family: Family
    cells: Cells
    design: Design
    offset: Floats | None

    @cached_property
    def weight(self) -> float:
        return float(self.cells.weight.sum())

    @cached_property
    def rows(self) -> int:
        return int(self.cells.count @ (self.cells.weight > 0))

    @cached_property
    def perfect_loss(self) -> float:
        return self.family.perfect_loss(self.cells)

    @cached_property
    def has_nil_claims(self) -> bool:
        return self.family.has_nil_claims(self.cells)

    @cached_property
    def empty(self) -> Mask:
        """The cells that have weight, and no claims or no cost."""
        return np.asarray((self.cells.total == 0) & (self.cells.weight > 0))

    def predictor(self, beta: Floats) -> Floats:
        eta = self.design.predictor(beta)
        if self.offset is not None:
            eta += self.offset
        return eta

    def derivatives(self, beta: Floats) -> tuple[float, Floats, Floats]:
        cells = self.cells
        with np.errstate(over="ignore", invalid="ignore"):  # a step too long gives inf, and is then halved
            return self.family.derivatives(self.predictor(beta), cells.weight, cells.total, cells.count)

    def deviance(self, beta: Floats) -> float:
        """The same as over the rows."""
        deviance = 2 * (self.derivatives(beta)[0] - self.perfect_loss)
        return deviance if self.has_nil_claims else max(deviance, 0.0)

    def pearson(self, beta: Floats) -> float:
        """Pearson's chi-squared over the rows."""
        return self.family.pearson(np.exp(self.predictor(beta)), self.cells)

    def without(self, empty: Mask) -> "Sample":
        """The same cells, with no weight on some that have no cost."""
        return replace(self, cells=replace(self.cells, weight=self.cells.weight * ~empty))


def summed(
    portfolio: Portfolio, target: Target, encoded: Sequence[Encoded], *, by_exposure: bool
) -> tuple[Cells, list[Codes], Floats | None]:
    """The cells, each factor's code in each cell, and each cell's offset.

    Negative binomial counts add up only among rows of equal exposure, which ``by_exposure`` keeps apart.
    """
    base_rate = portfolio.offset_rate(target)
    keys = [(factor.codes, len(factor.basis)) for factor in encoded]
    for values in (base_rate, portfolio.row_exposure if by_exposure else None):
        if values is not None:
            codes, distinct = pd.factorize(values)
            keys.append((codes, len(distinct)))
    cells = sum_into_cells(keys, portfolio.response(target))
    offset = None if base_rate is None else np.log(base_rate[cells.sample_row])
    return cells, [factor.codes.take(cells.sample_row) for factor in encoded], offset
