"""Observed mortality: a grid of years by ages for each country and sex."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.data.levels import level_key
from pricing_core.notices import Notice

#: The country or the sex of a table that has no such column.
EVERYONE = "All"

Sex = Literal["female", "male", "total"]

_SPELLINGS: dict[Sex, str] = {
    "female": "f female females woman women w femme femmes frau frauen weiblich",
    "male": "m male males man men h homme hommes mann männer männlich",
    "total": "t total both all b persons unisex",
}


def sex_of(label: object) -> Sex | None:
    """Codes such as 1 and 2 are not guessed, since sources disagree on them.

    >>> [sex_of(label) for label in ("F", " Males", "Total", 1)]
    ['female', 'male', 'total', None]
    """
    return next((sex for sex, words in _SPELLINGS.items() if level_key(label) in words.split()), None)


def sex_key(label: object) -> str:
    """Equal for two spellings of one sex, such as "F" and "Female"."""
    return sex_of(label) or level_key(label)


def population_name(country: str, sex: str) -> str:
    return ", ".join(part for part in (country, sex) if part != EVERYONE) or EVERYONE


def span(values: Codes) -> str:
    first, last = int(np.min(values)), int(np.max(values))
    return str(first) if first == last else f"{first} to {last}"


def long_table(country: str, sex: str, years: Codes, ages: Codes, **grids: Floats) -> pd.DataFrame:
    """Grids of years by ages, as a row for each cell."""
    cells = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.DataFrame({"country": country, "sex": sex, **cells, **{k: grid.ravel() for k, grid in grids.items()}})


@dataclass(frozen=True, eq=False)
class Population:
    """``years`` and ``ages`` rise by one. ``rates`` are central death rates, with NaN where none is known."""

    country: str
    sex: str
    years: Codes
    ages: Codes
    rates: Floats
    exposure: Floats | None

    @property
    def name(self) -> str:
        return population_name(self.country, self.sex)

    @property
    def deaths(self) -> float:
        """In all years and ages, or NaN if there are only rates."""
        return np.nan if self.exposure is None else float(np.nansum(self.rates * self.exposure))

    def table(self) -> pd.DataFrame:
        exposure = np.full(self.rates.shape, np.nan) if self.exposure is None else self.exposure
        grids = {"deaths": self.rates * exposure, "exposure": exposure, "rate": self.rates}
        return long_table(self.country, self.sex, self.years, self.ages, **grids)


@dataclass(frozen=True, eq=False)
class MortalityData:
    """Checked mortality data. ``notices`` say what was found in it, and what was done."""

    _populations: tuple[Population, ...]
    notices: tuple[Notice, ...] = ()

    def table(self) -> pd.DataFrame:
        """A row for each country, sex, year and age, with ``deaths``, ``exposure`` and ``rate`` where known."""
        return pd.concat([population.table() for population in self._populations], ignore_index=True)


def populations_of(data: MortalityData) -> tuple[Population, ...]:
    """The grids, which are kept out of the public interface."""
    return data._populations


def years_of(data: MortalityData) -> tuple[int, int]:
    """The first and last year of any population."""
    held = populations_of(data)
    return int(min(p.years[0] for p in held)), int(max(p.years[-1] for p in held))


def ages_of(data: MortalityData) -> tuple[int, int]:
    held = populations_of(data)
    return int(min(p.ages[0] for p in held)), int(max(p.ages[-1] for p in held))


def totals_beside_sexes(populations: Sequence[Population]) -> list[Population]:
    """Those that only repeat their country's two sexes."""
    held = {(p.country, sex_of(p.sex)) for p in populations}
    return [p for p in populations if sex_of(p.sex) == "total" and {(p.country, "female"), (p.country, "male")} <= held]


def total_deaths(data: MortalityData) -> float | None:
    """With each death counted once, or None if any population has only rates."""
    totals = totals_beside_sexes(populations_of(data))
    deaths = [p.deaths for p in populations_of(data) if p not in totals]
    return None if np.isnan(deaths).any() else sum(deaths)


def observed_curves(population: Population) -> pd.DataFrame:
    """Rates by age in the first, middle and last years, and the last year's exposure."""
    rows = sorted({0, len(population.years) // 2, len(population.years) - 1})
    rates = np.where(population.rates > 0, population.rates, np.nan)
    table = pd.DataFrame({"age": population.ages, **{str(population.years[row]): rates[row] for row in rows}})
    return table if population.exposure is None else table.assign(exposure=population.exposure[-1])


def overview(data: MortalityData) -> pd.DataFrame:
    rows = [
        {
            "country": p.country,
            "sex": p.sex,
            "years": span(p.years),
            "ages": span(p.ages),
            "deaths": p.deaths,
            "exposure": np.nan if p.exposure is None else np.nansum(p.exposure),
            "cells_without_deaths": int((p.rates == 0).sum()),
            "cells_missing": int(np.isnan(p.rates).sum()),
        }
        for p in populations_of(data)
    ]
    return pd.DataFrame(rows).dropna(axis="columns", how="all")
