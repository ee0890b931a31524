"""Forecasts of Lee-Carter's index k: a random walk with drift, ARIMA, and an LSTM."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pricing_core.arrays import Codes, Floats
from pricing_core.errors import DataError, FitError
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.windows import Window
from pricing_core.progress import Progress
from pricing_core.wording import counted

LOOK_BACK = 5
LSTM_NETS, LSTM_EPOCHS = 3, 60
PATHS = 500

_ORDERS = ((0, 0), (0, 1), (1, 0), (1, 1), (0, 2), (2, 0))


@dataclass(frozen=True, eq=False)
class Outlook:
    """The central forecast of k and its standard deviation, for each year after the last one fitted."""

    mean: Floats
    sd: Floats
    description: str


def drift_and_shocks(years: Codes, series: Floats) -> tuple[Floats, Floats]:
    """The yearly drift, and each step's departure from it, scaled to one year. ``series`` may have columns."""
    steps = np.diff(years).reshape(-1, *[1] * (series.ndim - 1))
    drift = (series[-1] - series[0]) / (years[-1] - years[0])
    return drift, (np.diff(series, axis=0) - drift * steps) / np.sqrt(steps)


def walk_spread(years: Codes, horizon: int) -> Floats:
    """In units of one year's shock: the shocks to come, and the error in the drift."""
    ahead = np.arange(1, horizon + 1)
    return np.sqrt(ahead + ahead**2 / (years[-1] - years[0]))


def random_walk(years: Codes, k: Floats, horizon: int) -> Outlook:
    drift, shocks = drift_and_shocks(years, k)
    mean = k[-1] + drift * np.arange(1, horizon + 1)
    return Outlook(mean, _volatility(shocks) * walk_spread(years, horizon), "Random walk with drift")


def arima(window: Window, k: Floats, horizon: int, order: tuple[int, int] | None) -> Outlook:
    """ARIMA(p, 1, q) with drift. Without an order, the one with the lowest BIC that has p + q of at most two."""
    drift, shocks = drift_and_shocks(window.years, k)
    if (unit := _volatility(shocks)) <= 1e-9 * max(abs(k).max(), 1):  # a straight line leaves nothing to model
        return random_walk(window.years, k, horizon)
    elapsed = window.years - window.years[0]
    # The optimiser does best on a series of unit scale, and the model's own drift takes up what is left.
    series = np.full(elapsed[-1] + 1, np.nan)
    series[elapsed] = (k - k[0] - drift * elapsed) / unit
    orders = [order] if order else [pair for pair in _ORDERS if 4 * sum(pair) < len(k) - 3]
    if order and len(k) < sum(order) + 5:
        raise DataError(
            f"{window.name} has {counted(len(k), 'year')}, too few for that ARIMA order. Choose a lower one."
        )
    fits = {pair: fit for pair in orders if (fit := _fit_arima(series, pair)) is not None}
    if not fits:
        raise FitError(f"ARIMA did not converge for {window.name}. Choose another order, or the random walk.")
    (p, q), best = min(fits.items(), key=lambda item: item[1].bic)
    if order is None and p == q == 0:  # exactly, so that the optimiser's rounding never counts as a win in a backtest
        return random_walk(window.years, k, horizon)
    ahead, predicted = np.arange(1, horizon + 1), best.get_forecast(horizon)
    long_run = best.scale * ((1 + best.maparams.sum()) / (1 - best.arparams.sum())) ** 2
    variance = predicted.var_pred_mean + ahead**2 * long_run / elapsed[-1]
    mean = k[0] + drift * (elapsed[-1] + ahead) + unit * predicted.predicted_mean
    return Outlook(mean, unit * np.sqrt(variance), f"ARIMA({p},1,{q}) with drift")


def _fit_arima(series: Floats, order: tuple[int, int]) -> Any:
    from statsmodels.tsa.arima.model import ARIMA

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they concern starting values and convergence, which is checked below
        try:
            # Left to the optimiser, the variance can land on zero and pass for the best fit.
            model = ARIMA(series, order=(order[0], 1, order[1]), trend="t", concentrate_scale=True)
            start = [0.0] * (1 + sum(order))
            # L-BFGS reports a failure when it starts at the optimum, so Nelder-Mead has the last word.
            for method in ("lbfgs", "nm"):
                fit = model.fit(start_params=start, cov_type="none", method_kwargs={"method": method, "maxiter": 500})
                if fit.mle_retvals["converged"]:
                    break
                start = fit.params
        except np.linalg.LinAlgError:
            return None
    return fit if fit.mle_retvals["converged"] and np.isfinite(fit.bic) and fit.scale > 1e-6 else None


def lstm(
    windows: Sequence[Window],
    indices: Sequence[Floats],
    horizons: Sequence[int],
    settings: Settings,
    progress: Progress,
) -> list[Outlook]:
    """One set of nets learns, from all the populations, how k's steps depart from their own drift."""
    for window in windows:
        if len(window.years) < 2 * LOOK_BACK + 2:
            raise DataError(
                f"The LSTM needs {2 * LOOK_BACK + 2} years, but {window.name} has {len(window.years)}. Fit more "
                "years, leave that population out, or use the random walk."
            )
    from pricing_core.nets.loop import Course
    from pricing_core.nets.mortality_lstm import train_lstm

    walks = [drift_and_shocks(window.years, k) for window, k in zip(windows, indices, strict=True)]
    units = [_volatility(shocks) for _, shocks in walks]
    scaled = [shocks / (unit or 1.0) for (_, shocks), unit in zip(walks, units, strict=True)]
    runs = [sliding_window_view(series, LOOK_BACK + 1) for series in scaled]
    latest = np.concatenate([np.arange(len(run)) >= 0.8 * len(run) for run in runs])
    examples, count = np.concatenate(runs), settings.nets or LSTM_NETS
    nets = []
    for run in range(count):
        course = Course(settings.epochs or LSTM_EPOCHS, 32, 0.01, settings.seed + run, run=(run, count))
        nets.append(train_lstm(examples[:, :-1], examples[:, -1], latest, course, progress))

    def predict(pasts: Floats) -> Floats:
        return np.mean([net(pasts) for net in nets], axis=0)

    # Path 0 has no shocks and is the central forecast. The others redraw each population's own residuals.
    rng, longest = np.random.default_rng(settings.seed), max(horizons)
    residuals = np.split(examples[:, -1] - predict(examples[:, :-1]), np.cumsum([len(run) for run in runs])[:-1])
    draws = np.stack([rng.choice(own - own.mean(), (PATHS + 1, longest)) for own in residuals])
    draws[:, 0] = 0
    recent = np.repeat([series[None, -LOOK_BACK:] for series in scaled], PATHS + 1, axis=1)
    paths = np.concatenate([recent, draws], axis=2)
    for year in range(longest):
        progress.stop_if_cancelled()
        pasts = paths[:, :, year : year + LOOK_BACK].reshape(-1, LOOK_BACK)
        paths[:, :, year + LOOK_BACK] += predict(pasts).reshape(len(windows), -1)

    outlooks = []
    for i, (window, horizon) in enumerate(zip(windows, horizons, strict=True)):
        ahead, departures = np.arange(1, horizon + 1), paths[i, :, LOOK_BACK : LOOK_BACK + horizon].cumsum(axis=1)
        variance = departures[1:].var(axis=0) + ahead**2 / (window.years[-1] - window.years[0])
        mean = indices[i][-1] + walks[i][0] * ahead + units[i] * departures[0]
        outlooks.append(Outlook(mean, units[i] * np.sqrt(variance), "LSTM"))
    return outlooks


def _volatility(shocks: Floats) -> float:
    return float(np.sqrt((shocks**2).sum() / (len(shocks) - 1)))
