"""The input of the side net that learns a multiplier on exposure."""

from typing import Self

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.notices import Frozen


class ExposureInput(Frozen):
    """In the column's own unit. At ``usual``, most often a full year, the multiplier is one."""

    column: str
    usual: float
    low: float
    high: float

    @classmethod
    def learn(cls, train: Portfolio, column: str) -> Self:
        recorded = train.rows.floats(column)
        usual = float(np.quantile(recorded, 0.75, weights=recorded, method="inverted_cdf"))
        return cls(column=column, usual=usual, low=recorded.min(), high=recorded.max())

    def scaled(self, recorded: Floats) -> Floats:
        return np.log(np.where(recorded > 0, recorded, self.usual).clip(self.low, self.high) / self.usual)

    def of(self, rows: Rows) -> Floats:
        """A risk that states no exposure is priced for the usual one."""
        return self.scaled(rows.floats(self.column)) if rows.has(self.column) else np.zeros(len(rows))
