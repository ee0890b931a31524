"""Simulated national mortality that follows Lee-Carter exactly, so that the truth is known."""

import numpy as np
import pandas as pd

from pricing_core.mortality.populations import long_table

#: Each invented country's births a year of each sex, its level of mortality, and its pace of improvement.
_COUNTRIES = {"Northland": (140_000, 0.9, 1.0), "Midland": (350_000, 1.0, 1.1), "Southland": (90_000, 1.2, 0.85)}
_YEARS, _AGES = np.arange(1970, 2020), np.arange(101)


def simulate_mortality(*, seed: int = 0, truth: bool = False) -> pd.DataFrame:
    """Deaths and exposure for three invented countries, 1970 to 2019, ages 0 to 100. ``truth`` adds ``true_rate``."""
    rng, parts = np.random.default_rng(seed), []
    b = 0.5 + 1.3 * np.exp(-_AGES / 18) + 0.7 * np.exp(-(((_AGES - 68) / 16) ** 2)) - 0.35 * (_AGES / 100) ** 4
    shared = rng.normal(0, 1.2, len(_YEARS))
    for country, (births, level, pace) in _COUNTRIES.items():
        for sex, excess, hump in (("Female", 1.0, 0.0002), ("Male", 1.7, 0.0008)):
            senescent = 1.6e-5 * level * excess * np.exp((0.102 - 0.003 * (excess > 1)) * _AGES)
            young = 0.007 * (_AGES == 0) + 0.0006 * np.exp(-_AGES / 3) + 0.00015
            a = np.log(level * (young + hump * np.exp(-(((_AGES - 23) / 8) ** 2))) + senescent / (1 + senescent))
            k = np.cumsum(-1.8 * pace + shared + rng.normal(0, 0.7, len(_YEARS)))
            rates = np.exp(a + np.outer(k - k.mean(), b / b.sum()))
            exposure = (births * np.exp(rates / 2 - rates.cumsum(axis=1))).round(2)
            grids = {"deaths": rng.poisson(rates * exposure), "exposure": exposure}
            parts.append(long_table(country, sex, _YEARS, _AGES, **grids, **({"true_rate": rates} if truth else {})))
    return pd.concat(parts, ignore_index=True)
