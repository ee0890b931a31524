"""Ages at which many years have no deaths.

A zero has no log. Filling it from the other years, or with half a death, overstates the rate: the years with a death
are the unlucky ones. So such an age is graduated by Poisson likelihood, which takes the zeros as they are.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from pricing_core.arrays import Floats, Mask, ratio

#: An age is sparse if its rate is zero in at least this share of the years.
SPARSE_SHARE = 0.1

#: Counts that can fall to zero by chance move by far more than this from year to year, on a log scale.
_STEADY_STEP = 0.2
#: With zeros in more years than this, the other years may all hold one death, and so look steady.
_MOST_PLACEHOLDERS = 0.25
#: Where the nearest years lead one to expect this many deaths, chance gives none about once in 3,000 times.
_SURE_DEATHS = 8.0
_NEAREST_YEARS = 4
_AGE_SMOOTHING = 3.0
#: The weight of the prior that an age improves as fast as the whole population does.
_PRIOR_PRECISION = 2.0
_NEWTON_STEPS = 25


def placeholder_zeros(rates: Floats) -> Mask:
    """Zeros that stand for a missing value: the few at an age whose other rates are too steady for small counts."""
    zeros = rates == 0
    for age in np.flatnonzero(zeros.any(axis=0)):
        positive = rates[rates[:, age] > 0, age]
        are_few = zeros[:, age].sum() <= _MOST_PLACEHOLDERS * np.isfinite(rates[:, age]).sum()
        if not are_few or np.abs(np.diff(np.log(positive))).mean() > _STEADY_STEP:
            zeros[:, age] = False
    return zeros


def unlikely_zeros(rates: Floats, exposure: Floats) -> Mask:
    """Zeros where the nearest years lead one to expect many deaths. Half a death there would pull the whole fit."""
    unlikely = np.zeros(rates.shape, dtype=bool)
    for year, age in np.argwhere(rates == 0):
        others = np.setdiff1d(np.flatnonzero(np.isfinite(rates[:, age])), [year])
        nearest = others[np.argsort(np.abs(others - year), kind="stable")[:_NEAREST_YEARS]]
        if len(nearest):
            unlikely[year, age] = np.median(rates[nearest, age]) * exposure[year, age] >= _SURE_DEATHS
    return unlikely


def find_sparse_ages(rates: Floats, exposure: Floats | None) -> Mask:
    """Without exposure there is no half a death to count, so one true zero is enough."""
    zeros = rates == 0
    if exposure is None:
        return (zeros & ~placeholder_zeros(rates)).any(axis=0)
    return zeros.sum(axis=0) >= np.maximum(SPARSE_SHARE * np.isfinite(rates).sum(axis=0), 2)


def graduated_log_rates(rates: Floats, exposure: Floats | None) -> Floats:
    """Log rates that follow each year's general level, and give each age its own deaths over all the years."""
    known = np.isfinite(rates)
    if exposure is None:
        known &= ~placeholder_zeros(rates)
        exposure = _implied_exposure(np.where(known, rates, np.nan))
    exposure = np.where(known, exposure, 0.0)
    deaths = np.where(known, rates, 0.0) * exposure
    mean_rates = ratio(deaths.sum(axis=0), exposure.sum(axis=0), 0.0)
    general_level = np.log(ratio(deaths.sum(axis=1), exposure @ mean_rates, 1.0))
    trend = np.outer(general_level, _responses(deaths, exposure, general_level))
    return trend + _log_levels(deaths.sum(axis=0), (exposure * np.exp(trend)).sum(axis=0))


def _implied_exposure(rates: Floats) -> Floats:
    """For each age, the exposure at which Poisson deaths would scatter from year to year as its rates do."""
    implied = np.full(rates.shape[1], np.nan)
    for age, column in enumerate(rates.T):
        observed = column[np.isfinite(column)]
        if len(observed) > 1 and observed.any():
            variance = np.mean(np.diff(observed) ** 2) / 2
            implied[age] = observed.mean() / max(variance, (0.01 * observed.mean()) ** 2)
    return _across_ages(implied) if np.isfinite(implied).any() else np.ones(len(implied))


def _responses(deaths: Floats, exposure: Floats, general_level: Floats) -> Floats:
    """How strongly each age follows the general level. One age has too few deaths to say, so its neighbours help."""
    deaths = gaussian_filter1d(deaths, _AGE_SMOOTHING, axis=1)
    exposure = gaussian_filter1d(exposure, _AGE_SMOOTHING, axis=1)
    responses = np.ones(deaths.shape[1])
    for _ in range(_NEWTON_STEPS):
        expected = exposure * np.exp(np.outer(general_level, responses))
        shares = expected / np.maximum(expected.sum(axis=0), np.finfo(float).tiny)
        offsets = general_level[:, None] - general_level @ shares
        slope = (deaths * offsets).sum(axis=0) - _PRIOR_PRECISION * (responses - 1)
        curvature = deaths.sum(axis=0) * (shares * offsets**2).sum(axis=0) + _PRIOR_PRECISION
        responses += np.clip(slope / curvature, -0.5, 0.5)
    return responses


def _log_levels(deaths: Floats, exposure: Floats) -> Floats:
    """An age without any death gets half of one over all its years, or its neighbours' rate if that is lower."""
    levels = ratio(np.where(deaths > 0, deaths, np.nan), exposure)
    half_a_death = ratio(np.full(len(deaths), 0.5), exposure)
    return np.log(np.where(deaths > 0, levels, np.fmin(half_a_death, _across_ages(levels))))


def _across_ages(values: Floats) -> Floats:
    """Positive values, with each gap filled on a log scale from the ages on either side."""
    ages = np.arange(len(values))
    known = np.isfinite(values)
    return np.exp(np.interp(ages, ages[known], np.log(values[known])))
