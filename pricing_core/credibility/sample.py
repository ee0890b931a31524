"""Simulated fleets whose true rates are known."""

import numpy as np
import pandas as pd

TRADES = ("Couriers", "Farming", "Haulage", "Retail", "Services")


def simulate_fleets(groups: int = 400, periods: int = 6, *, seed: int = 0, truth: bool = False) -> pd.DataFrame:
    """Yearly claim counts of fleets in three planted classes. ``truth`` adds each fleet's class and true frequency.

    Couriers and haulage have a frequency of 30%. Other trades have 18% if their drivers average under 35 years, and
    10% otherwise. Each fleet differs from its class by about 20%. Region and vehicle age have no effect.
    """
    random = np.random.default_rng(seed)
    fleets = pd.DataFrame(
        {
            "fleet": [f"F{number + 1:03}" for number in range(groups)],
            "trade": random.choice(TRADES, groups),
            "driver_age": random.integers(24, 52, groups),
            "region": random.choice(["East", "North", "South", "West"], groups),
            "vehicle_age": random.uniform(1, 12, groups).round(1),
        }
    )
    planted = np.where(fleets["trade"].isin(["Couriers", "Haulage"]), 0, np.where(fleets["driver_age"] < 35, 1, 2))
    rate = np.array([0.30, 0.18, 0.10])[planted] * random.gamma(25, 1 / 25, groups)
    size = random.lognormal(3, 0.8, groups)
    each = np.repeat(np.arange(groups), periods)
    table = fleets.iloc[each].reset_index(drop=True)
    table.insert(1, "year", np.tile(np.arange(2025 - periods, 2025), groups))
    table["exposure"] = np.maximum((size[each] * random.uniform(0.85, 1.15, len(each))).round(1), 0.1)
    table["claims"] = random.poisson(table["exposure"] * rate[each])
    return table.assign(true_class=planted[each] + 1, true_frequency=rate[each]) if truth else table
