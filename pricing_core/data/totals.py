"""A row of totals that the reader could not tell, or that came in a DataFrame or a Parquet file."""

import numpy as np

from pricing_core.data.portfolio import Portfolio
from pricing_core.notices import Notice, about_rows

#: Each level of subtotals, as SQL's ROLLUP writes them, counts the portfolio once more.
_COPIES = (2, 3, 4, 5)


def totals_notices(portfolio: Portfolio) -> list[Notice]:
    exposure, outcome = portfolio.exposure, portfolio.amount if portfolio.claims is None else portfolio.claims
    assert outcome is not None
    row = int(exposure.argmax())
    copies = round(exposure.sum() / exposure[row])
    if copies not in _COPIES or np.count_nonzero(outcome) <= copies:
        return []
    # Exposure is often shown rounded.
    adds_up = abs(exposure.sum() / exposure[row] - copies) < 0.01 and np.isclose(
        outcome.sum(), copies * outcome[row], rtol=1e-4
    )
    if not adds_up or np.count_nonzero(exposure == exposure[row]) > 1:
        return []
    problem = "A row's exposure and claims are the sums of other rows, as if it were a total"
    treatment = "It is kept. Remove any totals and subtotals, or the portfolio is counted more than once."
    return [about_rows("total_kept", problem, treatment, portfolio.rows.positions(np.arange(len(exposure)) == row))]
