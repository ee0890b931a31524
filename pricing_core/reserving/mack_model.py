"""Mack's standard errors, and the residuals that test his assumptions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask, ratio
from pricing_core.errors import FitError
from pricing_core.notices import Notice, about_error
from pricing_core.reserving import library
from pricing_core.reserving.development import Development
from pricing_core.reserving.methods import Reserves, chain_ladder
from pricing_core.wording import listed

#: Under each average, the variance of the next amount is sigma² times this power of the current one.
_POWERS = {"regression": 0, "volume": 1, "simple": 2}


def mack(development: Development) -> Reserves:
    """The chain ladder with Mack's standard errors. Where they cannot be estimated, a notice says why."""
    reserves = replace(chain_ladder(development), method="mack")
    triangle, notices = development.triangle, list(reserves.notices)
    try:
        if (negative := triangle.latest < 0).any():
            raise FitError(
                "Mack's model has no variance for the negative amount of "
                f"{listed(np.array(triangle.origins)[negative])}"
            )
        sigma, errors = _sigmas(development, notices)
    except FitError as error:
        notice = about_error("no_std_error", error, "The reserve is given without a standard error.")
        return replace(reserves, notices=(*reserves.notices, notice))
    process, parameter = library.mack(triangle, development.pattern, sigma, errors, development.average)
    total = np.hypot(process, parameter)
    origins = reserves.origins.assign(standard_error=total[:-1])
    return replace(reserves, origins=origins, std_error=float(total[-1]), notices=tuple(notices))


def mack_residuals(development: Development) -> pd.DataFrame:
    """Each used link's standardised residual, with its origin, age, calendar period and fitted amount."""
    triangle, used = development.triangle, _with_ratio(development)
    start, end = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    _, sigma = library.average_links(start, end, used, _average(development))
    rows, columns = np.nonzero(
        used & (sigma > 1e-9 * np.sqrt(np.nanmax(np.abs(start))) ** (1 - _POWERS[development.average]))
    )
    fitted = start[rows, columns] * development.factors[columns]
    spread = sigma[columns] * start[rows, columns] ** (_POWERS[development.average] / 2)
    table = {
        "origin": np.array(triangle.origins)[rows],
        "age": np.array(triangle.ages)[columns],
        "calendar_period": triangle.offsets[rows] + columns + 2,
        "fitted_amount": fitted,
        "residual": (end[rows, columns] - fitted) / spread,
    }
    return pd.DataFrame(table)


def _average(development: Development) -> str:
    if development.average not in _POWERS:
        raise FitError("Mack's model has no form for the geometric average")
    return development.average


def _with_ratio(development: Development) -> Mask:
    return development.used & (development.triangle.cumulative[:, :-1] > 0)


def _sigmas(development: Development, notices: list[Notice]) -> tuple[Floats, Floats]:
    """Sigma and the standard error of each factor, then of the tail."""
    triangle, used, live = development.triangle, _with_ratio(development), np.isfinite(development.factors)
    start, end = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    _, sigma = library.average_links(start, end, used, _average(development))
    if not len(known := np.flatnonzero(~np.isnan(sigma))):
        raise FitError("No age has two link ratios, so their variance cannot be estimated")
    unknown = np.flatnonzero(np.isnan(sigma) & live)
    for column in unknown:
        before = sigma[max(column - 2, 0) : column]
        if len(before) == 2 and not np.isnan(before).any():  # Mack's (1993) rule
            sigma[column] = min(*before, before[1] ** 2 / before[0]) if before[0] else 0.0
        else:
            sigma[column] = sigma[known[np.abs(known - column).argmin()]]
    if len(unknown) and (unknown[0] < len(sigma) - triangle.step or len(known) < 2):
        problem = f"There are too few link ratios for a variance at age {listed(np.array(triangle.ages)[unknown])}"
        notices.append(
            Notice(
                code="sigma_filled",
                problem=problem,
                treatment="It is taken from the neighbouring ages, so the standard error is rough.",
            )
        )
    # A factor of the user's own with no links behind it is taken to be as uncertain as one link of average size.
    sizes = np.where(start > 0, np.abs(start) ** (2 - _POWERS[development.average]), 0.0)
    volume = np.where(used.any(axis=0), (sizes * used).sum(axis=0), sizes.sum() / np.count_nonzero(sizes))
    sigma = np.where(live, sigma, 0.0)
    errors = ratio(sigma, np.sqrt(volume), 0.0)
    if development.tail == 1:
        return np.append(sigma, 0.0), np.append(errors, 0.0)
    problem, treatment = "The triangle holds no variance for the tail", "It is read off the trend of the earlier ages."
    notices.append(Notice(code="tail_sigma", problem=problem, treatment=treatment, warning=False))
    return np.append(sigma, _for_tail(development, sigma)), np.append(errors, _for_tail(development, errors))


def _for_tail(development: Development, values: Floats) -> float:
    """The log-linear trend of the values, at the age where the factors' own trend equals the tail (Mack 1999)."""
    growth = development.factors - 1
    rising, positive = (
        np.flatnonzero(np.isfinite(growth) & (growth > 1e-9)),
        np.flatnonzero(values > 1e-9 * values.max()),
    )
    if min(len(rising), len(positive)) < 2:
        return float(values[-1])
    slope, intercept = np.polyfit(rising, np.log(growth[rising]), 1)
    trend = np.polyfit(positive, np.log(values[positive]), 1)
    if slope > -1e-9 or trend[0] >= 0:
        return float(values[-1])
    place = max((np.log(abs(development.tail - 1)) - intercept) / slope, 0.0)
    return float(np.exp(np.polyval(trend, place)))
