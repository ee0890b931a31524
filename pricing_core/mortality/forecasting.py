"""From data and settings to a forecast, whichever the model."""

from collections.abc import Sequence

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.errors import FitError, SpecError
from pricing_core.mortality.autoencoder import model_by_codes
from pricing_core.mortality.deep import model_deeply
from pricing_core.mortality.indexed import model_by_index
from pricing_core.mortality.populations import MortalityData, Population
from pricing_core.mortality.results import Forecast, Projection
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.surfaces import Surface, all_years, recent_shift
from pricing_core.mortality.windows import TOKEN_DEATHS, Window, chosen_populations, windows_of
from pricing_core.notices import Notice, distinct
from pricing_core.progress import Progress
from pricing_core.wording import counted, percent, quoted

USUAL_HORIZON, LONGEST_HORIZON = 50, 150

#: The nets have been backtested this far ahead, as a share of the years fitted.
_TESTED_REACH = 2 / 3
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
    log = [*notices, *found, *modelled.notices, *_cautions(windows, projections, settings)]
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
    logs = np.minimum(logs, _ceiling(logs[years <= window.years[-1]]))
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


def _ceiling(fitted_logs: Floats) -> float:
    """No forecast rate may pass both one and every fitted rate."""
    return max(float(fitted_logs.max()), 0.0)


def _cautions(windows: Sequence[Window], projections: Sequence[Projection], settings: Settings) -> list[Notice]:
    notices = []
    ahead, behind = max(
        ((int(p.future.sum()), len(w.years)) for w, p in zip(windows, projections, strict=True)),
        key=lambda pair: pair[0] / pair[1],
    )
    free = settings.model in ("deep", "autoencoder")
    if ahead > behind * (_TESTED_REACH if free else 1):
        problem = f"The forecast runs {counted(ahead, 'year')} ahead on {counted(behind, 'year')} of data"
        treatment = "Nothing holds a net to a steady trend so far out: compare it with Lee-Carter before pricing on it."
        treatment = treatment if free else "It assumes that the same trend goes on throughout."
        notices.append(Notice(code="long_horizon", problem=problem, treatment=treatment, warning=free))
    if rising := [p.name for p in projections if (p.log_rates[-1] - p.log_rates[p.future][0]).max() > np.log(2)]:
        problem = f"At some ages the forecast rate more than doubles, for {quoted(rising, 4)}"
        treatment = "A rise in the fitted years is carried on. Check those ages, or fit other years."
        notices.append(Notice(code="rising_rates", problem=problem, treatment=treatment))
    if runaway := [p.name for p in projections if p.log_rates[p.future].max() >= _ceiling(p.log_rates[~p.future])]:
        problem = f"At some ages the forecast runs above one death per person-year, for {quoted(runaway, 4)}"
        treatment = (
            "Those rates are capped, and are not fit for pricing. Fit more years or fewer ages, or forecast less far."
        )
        notices.insert(0, Notice(code="runaway_rates", problem=problem, treatment=treatment))
    if shocks := {w.name: shock for w in windows if (shock := _last_shock(w)) is not None}:
        worst = max(shocks.values(), key=abs)
        problem = (
            f"Mortality in the last year fitted is up to {percent(abs(np.expm1(worst)), 0)} "
            f"{'above' if worst > 0 else 'below'} the trend of the years before, for {quoted(shocks, 4)}"
        )
        treatment = (
            "The forecast treats that as lasting. After a passing shock, such as a pandemic, end the fit earlier."
        )
        notices.append(Notice(code="last_year_shock", problem=problem, treatment=treatment))
    return notices


def _last_shock(window: Window) -> float | None:
    """How far the last year's standardised death rate lies from a line through the ten before, if that is far."""
    if len(window.years) < 12:
        return None
    level = np.log(np.exp(window.log_rates[-11:, window.ages <= max(90, window.ages[0])]).sum(axis=1))
    years = window.years[-11:] - window.years[-1]
    errors = level - np.polyval(np.polyfit(years[:-1], level[:-1], 1), years)
    return float(errors[-1]) if abs(errors[-1]) > max(0.07, 4 * errors[:-1].std(ddof=2)) else None
