"""Each claim's own amount, carried in a portfolio as a text column beside the row's total.

As text, such as ``[995.2, 1128.12]``, the sizes survive any file format, filter and reordering of the rows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, ratio, sum_by
from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.messages import Row

#: The sizes behind the amount column ``X`` are in the column named ``X`` and this.
EACH_CLAIM = " (each claim)"


@dataclass(frozen=True)
class ClaimSizes:
    """For each claim with an amount: its row, and its share of that row's cost."""

    row: Codes
    share: Floats

    def of(self, amount: Floats) -> Floats:
        """Sizes that add up to the row's amount, even if that has since been developed or had recoveries."""
        return np.asarray(self.share * amount[self.row])

    def capped(self, amount: Floats, cap: float) -> Floats:
        return amount - sum_by(self.row, (self.of(amount) - cap).clip(0), len(amount))


def listed_sizes(rows: Codes, sizes: Floats, length: int) -> Any:
    """
    >>> listed_sizes(np.array([2, 0, 2]), np.array([5.5, 7.0, 9.0]), 3).tolist()
    ['[7.0]', nan, '[5.5, 9.0]']
    """
    texts = pd.Series(sizes[sizes > 0]).groupby(rows[sizes > 0]).agg(list).map(str)
    return texts.astype("str").reindex(range(length)).array


def claim_sizes(rows: Rows, amount: str) -> ClaimSizes | None:
    if (name := f"{rows.find(amount)}{EACH_CLAIM}") not in rows.frame.columns:
        return None
    texts = rows.series(name).reset_index(drop=True).dropna().astype("str")
    each = texts.str.strip("[] ").str.split(",").explode()
    sizes = pd.to_numeric(each, errors="coerce").to_numpy(dtype=float)
    row = each.index.to_numpy(dtype=np.intp)
    if (wrong := ~(np.isfinite(sizes) & (sizes > 0))).any():
        raise DataError(
            f"Column '{name}' should list amounts such as [120.5, 80], but row ", Row(row[wrong][0] + 1), " does not."
        )
    return ClaimSizes(row, ratio(sizes, sum_by(row, sizes, len(rows))[row]))
