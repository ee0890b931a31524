"""The tables behind fan charts: a central path by year, its bands, and what was observed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.errors import SpecError
from pricing_core.mortality.life_tables import LAST_AGE, check_closable, life_expectancies
from pricing_core.mortality.populations import span
from pricing_core.mortality.results import Projection, z_of

LEVELS = (50, 80, 95)


def rate_fan(p: Projection, age: int) -> pd.DataFrame:
    column = _column(p, age)
    observed = p.observed[:, column] if column < p.observed.shape[1] else np.nan
    return _fan(p, lambda z: p.rates(z)[:, column]).assign(observed=observed)


def expectancy_fan(p: Projection, age: int) -> pd.DataFrame:
    """Period life expectancy. An observed year takes the model's rate at any age that it lacks."""
    check_closable(p)
    column, seen = _column(p, age), np.isfinite(p.observed)
    rates = p.rates(oldest=LAST_AGE)
    fitted = slice(0, min(seen.shape[1], rates.shape[1]))
    rates[:, fitted] = np.where(seen[:, fitted], np.maximum(p.observed[:, fitted], 1e-12), rates[:, fitted])
    observed = np.where(seen.mean(axis=1) > 0.9, life_expectancies(rates)[:, column], np.nan)
    return _fan(p, lambda z: life_expectancies(p.rates(z, oldest=LAST_AGE))[:, column]).assign(observed=observed)


def index_fan(p: Projection, index: pd.DataFrame) -> pd.DataFrame:
    own = rows_of(p, index)
    return _fan(p, lambda z: (own["k"] + z * own["sd"]).to_numpy())


def curves(p: Projection) -> pd.DataFrame:
    """Rates by age in the first and last years fitted, and halfway through the forecast and at its end."""
    years = sorted({int(p.years[0]), p.last_fitted, (p.last_fitted + int(p.years[-1]) + 1) // 2, int(p.years[-1])})
    rates = p.rates()
    return pd.DataFrame({"age": p.ages, **{str(year): rates[year - p.years[0]] for year in years}})


def improvement(p: Projection, age: int) -> float | None:
    """The average yearly fall in the rate within the forecast years, so that a jump-off's step is no part of it."""
    rates = p.rates()[p.future, _column(p, age)]
    return float(1 - (rates[-1] / rates[0]) ** (1 / (len(rates) - 1))) if len(rates) > 1 else None


def rows_of(p: Projection, table: pd.DataFrame) -> pd.DataFrame:
    own = table[(table["country"] == p.country) & (table["sex"] == p.sex)]
    return own.drop(columns=["country", "sex"]).reset_index(drop=True)


def _column(p: Projection, age: int) -> int:
    if not p.ages[0] <= age <= min(p.ages[-1], LAST_AGE):
        raise SpecError(f"{p.name} has the ages {span(p.ages)}, which do not include {age}.")
    return int(age - p.ages[0])


def _fan(p: Projection, path: Callable[[float], Floats]) -> pd.DataFrame:
    table = pd.DataFrame({"year": p.years, "central": path(0.0)})
    for level in LEVELS if p.spread is not None else ():
        sides = [path(-z_of(level / 100)), table["central"].to_numpy(), path(z_of(level / 100))]
        for name, edge in (("lower", np.min(sides, axis=0)), ("upper", np.max(sides, axis=0))):
            table[f"{name}_{level}"] = np.where(p.future, edge, np.nan)
    return table
