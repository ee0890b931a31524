"""What every model hands back, and the two steps that all share: the jump-off and the oldest ages."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit, logit

from pricing_core.arrays import Codes, Floats
from pricing_core.mortality.windows import Window
from pricing_core.notices import Notice

RECENT_YEARS = 3
KANNISTO_AGES = 15

_AGE_SMOOTHING, _PRIOR_DEATHS = 2.0, 20.0
#: How fast the logit of old-age mortality may rise with each year of age. National tables lie near 0.1.
_SLOPES = (0.05, 0.2)


@dataclass(frozen=True, eq=False)
class Surface:
    """Log rates at a window's ages, for every year from its first to the last one forecast.

    ``spread`` is the move in each log rate for one standard deviation of the model's trend, if it has a fan.
    """

    log_rates: Floats
    spread: Floats | None = None


@dataclass(frozen=True, eq=False)
class Modelled:
    """A surface for each window, and the model's own tables."""

    surfaces: Sequence[Surface]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    notices: Sequence[Notice] = ()


def all_years(window: Window, last: int) -> Codes:
    return np.arange(window.years[0], last + 1)


def labelled(window: Window, **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"country": window.country, "sex": window.sex, **columns})


def recent_shift(window: Window, log_rates: Floats) -> Floats:
    """For each age, log(actual ÷ fitted) over the last years, smoothed over age and shrunk where deaths are few."""
    recent = slice(-RECENT_YEARS, None)
    fitted = log_rates[window.years[recent] - window.years[0]]

    def smooth(values: Floats) -> Floats:
        return gaussian_filter1d(values, _AGE_SMOOTHING)

    if window.exposure is None:
        return smooth((window.log_rates[recent] - fitted).mean(axis=0))
    exposure = np.where(np.isfinite(window.rates[recent]), window.exposure[recent], 0)
    actual, expected = np.nansum(window.rates[recent] * exposure, axis=0), (np.exp(fitted) * exposure).sum(axis=0)
    return np.log((smooth(actual) + _PRIOR_DEATHS) / (smooth(expected) + _PRIOR_DEATHS))


def ceiling(fitted_logs: Floats) -> float:
    """No forecast rate may pass both one and every fitted rate."""
    return max(float(fitted_logs.max()), 0.0)


def extended(rates: Floats, extra_ages: int) -> Floats:
    """Each row with more ages, on Kannisto's curve: logit m is a line, fitted to the last ages that it has."""
    if extra_ages <= 0:
        return rates
    logits = logit(np.clip(rates[:, -KANNISTO_AGES:], 1e-12, 0.95))
    ages = np.arange(1 - logits.shape[1], 1)
    centred = ages - ages.mean()
    slope = np.clip(logits @ centred / max(centred @ centred, 1e-9), *_SLOPES)
    # The level comes from the last few ages alone, so that the curve joins on without a step.
    level = (logits - np.outer(slope, ages))[:, -3:].mean(axis=1)
    return np.hstack([rates, expit(level[:, None] + np.outer(slope, np.arange(1, extra_ages + 1)))])
