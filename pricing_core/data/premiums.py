"""Today's premium, for loss ratios and for the impact of a new plan."""

from typing import Literal

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.summed import one_rows_value
from pricing_core.spec import DataSpec

PremiumBasis = Literal["yearly", "earned"]


def current_premium(portfolio: Portfolio, data: DataSpec) -> Floats | None:
    """Each row's premium per unit of exposure, or None where the data has no premium for these claims.

    For one peril, give that peril's portfolio and ``data.for_peril``. Without a total, the perils' premiums are added.
    """
    columns = data.total_premium_columns
    if not columns:
        return None
    basis = data.premium_basis or guess_basis(portfolio, columns[0])
    return np.sum([yearly_premium(portfolio, column, basis) for column in columns], axis=0)


def yearly_premium(portfolio: Portfolio, column: str, basis: PremiumBasis) -> Floats:
    """A premium column as a rate per unit of exposure. ``earned`` says that it covers the row's own exposure."""
    premium = np.nan_to_num(one_rows_value(portfolio.rows, column))
    return premium / portfolio.row_exposure if basis == "earned" else premium


def guess_basis(portfolio: Portfolio, column: str) -> PremiumBasis:
    """An earned premium rises in proportion to exposure."""
    premium = one_rows_value(portfolio.rows, column)
    logs = np.log([portfolio.mean_exposure[premium > 0], premium[premium > 0]])
    if logs.shape[1] < 3 or not np.ptp(logs[0]):
        return "yearly"
    return "earned" if np.cov(logs)[0, 1] > 0.5 * logs[0].var(ddof=1) else "yearly"
