"""Lee-Carter's fit and a forecast of its index, put together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.mortality import trends
from pricing_core.mortality.lee_carter import fit_lee_carter
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.surfaces import Modelled, Surface, all_years, labelled
from pricing_core.mortality.windows import Window
from pricing_core.progress import Progress


def model_by_index(windows: Sequence[Window], settings: Settings, last: int, progress: Progress) -> Modelled:
    fits, notices = fit_lee_carter(windows, settings, progress)
    horizons = [last - int(window.years[-1]) for window in windows]
    if settings.model == "lstm":
        outlooks = trends.lstm(windows, [fit.k for fit in fits], horizons, settings, progress)
    elif settings.trend == "arima":
        outlooks = []
        for place, (window, fit, horizon) in enumerate(zip(windows, fits, horizons, strict=True)):
            progress.stop_if_cancelled()
            progress.update(place / len(windows), f"ARIMA for population {place + 1} of {len(windows)}")
            outlooks.append(trends.arima(window, fit.k, horizon, settings.arima_order))
    else:
        outlooks = [trends.random_walk(w.years, f.k, h) for w, f, h in zip(windows, fits, horizons, strict=True)]

    surfaces, ages, index = [], [], []
    for window, fit, outlook in zip(windows, fits, outlooks, strict=True):
        past = np.interp(all_years(window, window.years[-1]), window.years, fit.k)
        k, sd = np.append(past, outlook.mean), np.append(np.zeros(len(past)), outlook.sd)
        surfaces.append(Surface(fit.log_rates(k), np.outer(sd, fit.b)))
        ages.append(labelled(window, age=window.ages, a=fit.a, b=fit.b))
        index.append(labelled(window, year=all_years(window, last), k=k, sd=sd, trend=outlook.description))
    tables = {"age_terms": pd.concat(ages, ignore_index=True), "index": pd.concat(index, ignore_index=True)}
    return Modelled(surfaces, tables, notices)
