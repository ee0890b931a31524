"""A simulated market whose true risk is known."""

import numpy as np
import pandas as pd

from pricing_core.quotes.cost import premiums

#: Frequency, average claim, its standard deviation, and loss ratio.
TRUTH = (0.3, 21_000.0, 11_000.0, 0.7)


def simulate_quotes(count: int = 12, *, seed: int = 0) -> pd.DataFrame:
    """Monthly quotes for one risk. Each is about 6% off the true price, and every fourth is loaded by 30%."""
    random = np.random.default_rng(seed)
    excess = 500.0 * random.integers(3, 21, count)
    loading = random.lognormal(0, 0.06, count) * np.where(np.arange(count) % 4 == 3, 1.3, 1.0)
    premium = premiums(np.array([TRUTH]), excess, 12)[0] * loading
    return pd.DataFrame(
        {"insurer": [f"Insurer {row + 1}" for row in range(count)], "premium": premium.round(), "excess": excess}
    )
