"""Tables in which some ages often have no deaths."""

import numpy as np
import pandas as pd
import pytest

from pricing_core.mortality.life_tables import life_tables
from pricing_core.mortality.results import projections_of
from tests.mortality.making import codes, forecast_of

AGES, YEARS = np.arange(101), np.arange(1990, 2020)
CURVE = 0.0003 + 0.004 * (AGES == 0) + 4e-5 * np.exp(0.093 * AGES)
TRUE = np.outer(np.exp(-0.01 * (YEARS - 2020)), CURVE)


def cells(**grids):
    keys = {"year": np.repeat(YEARS, len(AGES)), "age": np.tile(AGES, len(YEARS))}
    return pd.DataFrame(keys | {name: grid.ravel() for name, grid in grids.items()})


def expectancy_of(curve):
    """By the trapezium rule, with the last rate for all older ages."""
    alive = np.exp(-np.cumsum(np.append(curve, np.full(30, curve[-1]))))
    return 0.5 + alive.sum()


def expectancy_at_birth(forecast):
    table, _ = life_tables(projections_of(forecast), "period", 2020, 0, 0.0)
    return table["life_expectancy"][0]


@pytest.mark.parametrize("with_exposure", [False, True])
def test_a_small_population_has_its_true_life_expectancy(with_exposure):
    exposure = np.tile(250 * np.exp(-np.cumsum(CURVE) / 2), (len(YEARS), 1))
    found = []
    for seed in range(8):
        deaths = np.random.default_rng(seed).poisson(exposure * TRUE)
        assert np.mean(deaths[:, :40] == 0) > 0.7
        frame = cells(deaths=deaths, exposure=exposure) if with_exposure else cells(rate=deaths / exposure)
        forecast = forecast_of(frame)
        found.append(expectancy_at_birth(forecast))
    assert np.mean(found) == pytest.approx(expectancy_of(CURVE), abs=0.5)
    assert "graduated" in codes(forecast)


@pytest.mark.parametrize("ages", [slice(0, 5), slice(1, 30)])
def test_young_ages_that_are_zero_in_every_year_stay_in_the_table(ages):
    rates, curve = TRUE.copy(), CURVE.copy()
    rates[:, ages] = curve[ages] = 0
    forecast = forecast_of(cells(rate=rates))
    assert expectancy_at_birth(forecast) == pytest.approx(expectancy_of(curve), abs=0.05)
    assert "deathless_ages" in codes(forecast)


def test_zeros_that_cannot_be_chance_are_missing_values():
    rates = TRUE.copy()
    rates[-5:-2, 60:70] = rates[:, 96:] = 0
    forecast = forecast_of(cells(rate=rates))
    assert expectancy_at_birth(forecast) == pytest.approx(expectancy_of(CURVE), abs=0.05)
    assert {"zero_rates", "thin_ages"} <= codes(forecast) and "graduated" not in codes(forecast)


@pytest.mark.parametrize("year", [0, 12, -1])
def test_zeros_where_many_deaths_are_expected_do_not_pull_the_fit(year):
    exposure = np.full(TRUE.shape, 100_000.0)
    deaths = exposure * TRUE
    deaths[year, 1:16] = 0
    forecast = forecast_of(cells(deaths=deaths, exposure=exposure))
    assert expectancy_at_birth(forecast) == pytest.approx(expectancy_of(CURVE), abs=0.05)
    assert "zero_rates" in codes(forecast) and "zeros" not in codes(forecast)
