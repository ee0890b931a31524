"""A forecast: each population's fitted and future rates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.levels import level_key
from pricing_core.errors import SpecError
from pricing_core.mortality.populations import long_table, population_name, sex_key
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.surfaces import extended
from pricing_core.notices import Notice
from pricing_core.wording import quoted


@dataclass(frozen=True, eq=False)
class Projection:
    """One population. The grids are ``years`` by the first ``ages``: those that were fitted.

    ``observed`` goes on past ``last_fitted`` where the data does, for charts and backtests, and ``deathless``
    marks its cells that have no usable log.
    """

    country: str
    sex: str
    years: Codes
    ages: Codes
    last_fitted: int
    log_rates: Floats
    spread: Floats | None
    observed: Floats
    deathless: Mask

    @property
    def name(self) -> str:
        return population_name(self.country, self.sex)

    @property
    def future(self) -> Mask:
        return self.years > self.last_fitted

    @property
    def fitted_ages(self) -> Codes:
        return self.ages[: self.log_rates.shape[1]]

    def rates(self, z: float = 0.0, *, oldest: int | None = None) -> Floats:
        """At every age up to ``oldest``, with the trend moved by ``z`` standard deviations."""
        logs = self.log_rates if z == 0 or self.spread is None else self.log_rates + z * self.spread
        count = int((self.ages[-1] if oldest is None else oldest) - self.ages[0] + 1)
        return extended(np.exp(logs), count - logs.shape[1])[:, :count]

    def band(self, level: float) -> tuple[Floats, Floats]:
        z = z_of(level)
        sides = [self.rates(-z), self.rates(), self.rates(z)]
        return np.min(sides, axis=0), np.max(sides, axis=0)


@dataclass(frozen=True, eq=False)
class Forecast:
    """The result of `forecast`. ``notices`` say what was done with the data, and what to beware of."""

    _settings: Settings
    _projections: tuple[Projection, ...]
    _tables: dict[str, pd.DataFrame]
    notices: tuple[Notice, ...]

    @property
    def title(self) -> str:
        return self._settings.title

    def table(self, *, fitted: bool = False, interval: float | None = None) -> pd.DataFrame:
        """Central death rates, in the columns country, sex, year, age and rate.

        ``fitted`` adds the years that were fitted. ``interval``, such as 0.95, adds ``lower`` and ``upper``.
        """
        parts = []
        for p in self._projections:
            grids = {"rate": p.rates()}
            if interval is not None:
                if p.spread is None:
                    raise SpecError("The deep net has no model of its own error, so it gives no interval.")
                grids["lower"], grids["upper"] = p.band(interval)
            rows = p.future | fitted
            parts.append(long_table(p.country, p.sex, p.years[rows], p.ages, **{k: g[rows] for k, g in grids.items()}))
        return pd.concat(parts, ignore_index=True)

    def details(self) -> dict[str, pd.DataFrame]:
        """The model's own tables, such as Lee-Carter's ``age_terms`` and ``index``."""
        return {name: table.copy() for name, table in self._tables.items()}


def projections_of(forecast: Forecast) -> tuple[Projection, ...]:
    return forecast._projections


def settings_of(forecast: Forecast) -> Settings:
    """With the years and the jump-off that were used."""
    return forecast._settings


def z_of(level: float) -> float:
    if not 0 < level < 1:
        raise SpecError(f"The interval must be between 0 and 1, such as 0.95, but it is {level}.")
    return float(ndtri(0.5 + level / 2))


def select(projections: Sequence[Projection], country: str | None, sex: str | None) -> list[Projection]:
    found = [
        p
        for p in projections
        if (country is None or level_key(p.country) == level_key(country))
        and (sex is None or sex_key(p.sex) == sex_key(sex))
    ]
    if not found:
        wanted = quoted(part for part in (country, sex) if part is not None)
        raise SpecError(f"The forecast has nothing for {wanted}. It has {quoted(p.name for p in projections)}.")
    return found
