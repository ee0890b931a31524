"""Forecasts against what then happened. Every model is scored on the same cells."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.errors import SpecError
from pricing_core.mortality.populations import MortalityData
from pricing_core.mortality.results import Forecast, Projection, projections_of, z_of
from pricing_core.mortality.settings import CONTENDERS, Settings
from pricing_core.mortality.windows import chosen_populations
from pricing_core.wording import suggestion

#: Squared errors of rates are tiny, and the literature quotes them times this.
SCALE = 10_000

_SCORES = ("fit_error", "rate_error", "log_error", "coverage")


def contenders(data: MortalityData, settings: Settings, names: Sequence[str]) -> dict[str, Settings]:
    """Each named model's settings for a forecast to the end of the data."""
    if not names:
        raise SpecError("Choose at least one model to backtest.")
    for name in names:
        if name not in CONTENDERS:
            raise SpecError(f"'{name}' is not a model. {suggestion(name, CONTENDERS)}")
    latest = int(max(population.years[-1] for population in chosen_populations(data, settings)[0]))
    if settings.fit_until is None or settings.fit_until >= latest:
        raise SpecError(f"A backtest needs years to forecast: end the fit before {latest}, where the data ends.")
    return {name: settings.with_(forecast_to=latest).contender(name) for name in names}


def error_table(forecasts: Sequence[Forecast]) -> pd.DataFrame:
    """A row for each model and population that has data after the fit."""
    rows = [
        {"model": forecast.title, "country": p.country, "sex": p.sex, **_errors(p)}
        for forecast in forecasts
        for p in projections_of(forecast)
        if _tested(p).any()
    ]
    return pd.DataFrame(rows, columns=["model", "country", "sex", "cells", *_SCORES])


def summary_table(errors: pd.DataFrame) -> pd.DataFrame:
    """A row for each model: its mean errors, and in how many populations it is best, or beats Lee-Carter."""
    models = list(errors["model"].unique())
    summary = errors.groupby("model", sort=False)[list(_SCORES)].mean()
    summary.insert(0, "populations", errors.groupby("model").size())
    for kind in ("rate", "log") if len(models) > 1 else ():
        wide = errors.pivot(index=["country", "sex"], columns="model", values=f"{kind}_error")
        summary[f"{kind}_wins"] = wide.eq(wide.min(axis="columns"), axis="index").sum()
        if (usual := Settings().title) in models:
            beats = wide.lt(wide[usual], axis="index").sum().astype("Int64")
            summary[f"{kind}_beats"] = beats.mask(beats.index == usual)
    return summary.reset_index()


def residual_table(p: Projection) -> pd.DataFrame:
    """log(observed ÷ model), with a row for each age and a column for each year that has data."""
    last = np.flatnonzero(np.isfinite(p.observed).any(axis=1))[-1] + 1
    by_year = {str(year): row for year, row in zip(p.years[:last], _log_residuals(p), strict=False)}
    return pd.DataFrame({"age": p.fitted_ages, **by_year})


def _tested(p: Projection) -> Mask:
    return np.isfinite(p.observed) & p.future[:, None]


def _log_residuals(p: Projection) -> Floats:
    return np.log(np.where(p.deathless, np.nan, p.observed)) - p.log_rates


def _errors(p: Projection) -> dict[str, float]:
    def mean(values: Floats) -> float:
        return float(values.mean()) if values.size else np.nan

    tested, squared, logs = _tested(p), SCALE * (np.exp(p.log_rates) - p.observed) ** 2, _log_residuals(p)
    logged = tested & ~p.deathless
    errors = {
        "cells": int(tested.sum()),
        "fit_error": mean(squared[np.isfinite(p.observed) & ~tested]),
        "rate_error": mean(squared[tested]),
        "log_error": mean(logs[logged] ** 2),
        "coverage": np.nan,
    }
    if p.spread is not None:
        errors["coverage"] = mean(abs(logs[logged]) <= z_of(0.95) * abs(p.spread[logged]))
    return errors
