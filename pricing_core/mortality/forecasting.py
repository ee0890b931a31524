"""From data and settings to a forecast, whichever the model."""

from collections.abc import Sequence

import numpy as np

from pricing_core.errors import FitError, SpecError
from pricing_core.mortality.autoencoder import model_by_codes
from pricing_core.mortality.cautions import cautions
from pricing_core.mortality.deep import model_deeply
from pricing_core.mortality.indexed import model_by_index
from pricing_core.mortality.populations import MortalityData, Population
from pricing_core.mortality.results import Forecast, Projection
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.surfaces import Surface, all_years, ceiling, recent_shift
from pricing_core.mortality.windows import TOKEN_DEATHS, Window, chosen_populations, windows_of
from pricing_core.notices import distinct
from pricing_core.progress import Progress

USUAL_HORIZON, LONGEST_HORIZON = 50, 150

_MODELS = {"lee-carter": model_by_index, "lstm": model_by_index, "deep": model_deeply, "autoencoder": model_by_codes}


def run_forecast(data: MortalityData, settings: Settings, progress: Progress) -> Forecast:
    populations, notices = chosen_populations(data, settings)
    until, last = _years(populations, settings)
    windows, found = windows_of(populations, settings, until)
    usual = "recent" if settings.model == "deep" else "fitted"
    settings = settings.with_(fit_until=until, forecast_to=last, jump_off=settings.jump_off or usual)
    modelled = _MODELS[settings.model](windows, settings, last, progress)
    by_key = {(population.country, population.sex): population for population in populations}
    projections = tuple(
        _projection(by_key[window.country, window.sex], window, surface, settings, last)
        for window, surface in zip(windows, modelled.surfaces, strict=True)
    )
    log = [*notices, *found, *modelled.notices, *cautions(windows, projections, settings)]
    return Forecast(settings, projections, modelled.tables, distinct(log))


def _years(populations: Sequence[Population], settings: Settings) -> tuple[int, int]:
    latest = int(max(population.years[-1] for population in populations))
    until = latest if settings.fit_until is None else settings.fit_until
    if until > latest:
        raise SpecError(f"The fit cannot run until {until}: the data ends in {latest}.")
    last = until + USUAL_HORIZON if settings.forecast_to is None else settings.forecast_to
    if not until < last <= until + LONGEST_HORIZON:
        raise SpecError(
            f"The forecast must end 1 to {LONGEST_HORIZON} years after the last year fitted, {until}, but it "
            f"ends in {last}."
        )
    return until, last


def _projection(population: Population, window: Window, surface: Surface, settings: Settings, last: int) -> Projection:
    years, logs = all_years(window, last), surface.log_rates
    if settings.jump_off == "recent":
        logs = logs + np.outer(years > window.years[-1], recent_shift(window, logs))
    logs = np.minimum(logs, ceiling(logs[years <= window.years[-1]]))
    if not (abs(logs) < 300).all():
        raise FitError(f"The forecast for {window.name} runs off any scale, so there is no result. Fit more years.")
    rows, columns = np.isin(population.years, years), np.isin(population.ages, window.ages)
    observed, deathless = np.full(logs.shape, np.nan), np.zeros(logs.shape, dtype=bool)
    observed[: rows.sum()] = rates = population.rates[rows][:, columns]
    exposure = None if population.exposure is None else population.exposure[rows][:, columns]
    deathless[: rows.sum()] = rates == 0 if exposure is None else rates * exposure < TOKEN_DEATHS
    fitted = int(window.years[-1])
    return Projection(
        window.country, window.sex, years, window.all_ages, fitted, logs, surface.spread, observed, deathless
    )
