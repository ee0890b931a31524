"""log m(x, t) = a(x) + b(x) k(t), with b summing to one and k to zero, fitted in three ways."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.errors import DataError, FitError
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.windows import Window
from pricing_core.notices import Notice
from pricing_core.progress import Progress
from pricing_core.wording import quoted

_MOST_ROUNDS = 5000
#: An age needs deaths in this many years for the likelihood to bound both its a and its b.
_LEAST_YEARS_WITH_DEATHS = 3


@dataclass(frozen=True, eq=False)
class LeeCarter:
    a: Floats
    b: Floats
    k: Floats

    def log_rates(self, k: Floats | None = None) -> Floats:
        return self.a + np.outer(self.k if k is None else k, self.b)


def fit_lee_carter(
    windows: Sequence[Window], settings: Settings, progress: Progress
) -> tuple[list[LeeCarter], list[Notice]]:
    if settings.method == "net":
        return _by_embeddings(windows, settings.seed, progress)
    if settings.method == "svd":
        return [by_svd(window.log_rates) for window in windows], []
    fits = []
    for window in windows:
        progress.stop_if_cancelled()
        fits.append(by_poisson(window))
    sparse = [window.name for window in windows if _sparse_ages(window).any()]
    problem = f"Some ages have deaths in fewer than {_LEAST_YEARS_WITH_DEATHS} years, for {quoted(sparse, 4)}"
    treatment = "Half a death is spread over each such age, so that its rate is not zero. Consider fewer ages."
    return fits, [Notice(code="sparse_ages", problem=problem, treatment=treatment)] if sparse else []


def identified(a: Floats, b: Floats, k: Floats) -> LeeCarter:
    """The same rates under the usual constraints."""
    if not np.any(b) or np.ptp(k) * abs(b).max() < 1e-12:
        return LeeCarter(a + b * k.mean(), np.full(len(b), 1 / len(b)), np.zeros(len(k)))
    scale = b.sum() if abs(b.sum()) > 1e-6 * abs(b).sum() else abs(b).sum()
    return LeeCarter(a + b * k.mean(), b / scale, (k - k.mean()) * scale)


def by_svd(log_rates: Floats) -> LeeCarter:
    a = log_rates.mean(axis=0)
    left, sizes, right = np.linalg.svd(log_rates - a, full_matrices=False)
    return identified(a, right[0], left[:, 0] * sizes[0])


def by_poisson(window: Window) -> LeeCarter:
    """Deaths are Poisson with mean exposure × rate. Newton steps go round a, k and b (Brouhns and others, 2002)."""
    deaths, exposure = _counts(window)
    a = np.log(deaths.sum(axis=0) / exposure.sum(axis=0))
    # The start is each year's overall level, since an SVD can lock on to the noise of a few thin ages.
    b, k = np.ones(len(a)), np.log(deaths.sum(axis=1) / (exposure @ np.exp(a)))
    logs = a + np.outer(k, b)
    for _ in range(_MOST_ROUNDS):
        expected = exposure * np.exp(logs)
        k = k + _step((deaths - expected) @ b, expected @ b**2, abs(b).max())
        expected = exposure * np.exp(a + np.outer(k, b))
        # Centring k on each age's own deaths uncouples the step in b from a.
        centre = k @ expected / expected.sum(axis=0)
        offset = k[:, None] - centre
        change = _step(((deaths - expected) * offset).sum(axis=0), (expected * offset**2).sum(axis=0), np.ptp(k))
        a, b = a - change * centre, b + change
        a = a + np.log(deaths.sum(axis=0) / (exposure * np.exp(a + np.outer(k, b))).sum(axis=0))
        before, logs = logs, a + np.outer(k, b)
        if abs(logs - before).max() < 1e-9:
            return identified(a, b, k)
        if abs(logs).max() > 100:
            break
    raise FitError(
        f"The Poisson fit for {window.name} did not converge, so there is no result. It has too few deaths at some "
        "ages: fit fewer ages, or use the SVD method."
    )


def _step(slope: Floats, curvature: Floats, reach: float) -> Floats:
    """A Newton step that moves no log rate by more than one."""
    limit = 1 / max(reach, 1e-12)
    return np.clip(slope / np.maximum(curvature, 1e-12), -limit, limit)


def _sparse_ages(window: Window) -> np.ndarray:
    return (window.rates > 0).sum(axis=0) < _LEAST_YEARS_WITH_DEATHS


def _counts(window: Window) -> tuple[Floats, Floats]:
    if window.exposure is None:
        raise DataError(f"The Poisson method needs deaths and exposure, but {window.name} has only rates. Use the SVD.")
    known, sparse = np.isfinite(window.rates), _sparse_ages(window)
    deaths, exposure = np.where(known, window.rates * window.exposure, 0), np.where(known, window.exposure, 0)
    token = 0.5 / len(window.years)
    exposure = np.where(sparse & ~known, token / np.exp(window.log_rates), exposure)
    return np.where(sparse & (deaths == 0), token, deaths), exposure


def _by_embeddings(windows: Sequence[Window], seed: int, progress: Progress) -> tuple[list[LeeCarter], list[Notice]]:
    from pricing_core.nets.mortality_embeddings import train_embeddings

    means = [window.log_rates.mean(axis=0) for window in windows]
    centred = [window.log_rates - mean for window, mean in zip(windows, means, strict=True)]
    units = [grid.std() or 1.0 for grid in centred]
    year_starts, age_starts = np.cumsum([(0, 0), *(grid.shape for grid in centred)], axis=0).T
    places = [np.indices(grid.shape).reshape(2, -1) for grid in centred]
    a, b, k = train_embeddings(
        np.concatenate([ages + age_starts[i] for i, (_, ages) in enumerate(places)]),
        np.concatenate([years + year_starts[i] for i, (years, _) in enumerate(places)]),
        np.concatenate([grid.ravel() / unit for grid, unit in zip(centred, units, strict=True)]),
        seed,
        progress,
    )
    parts = zip(*(np.split(v, s[1:-1]) for v, s in ((a, age_starts), (b, age_starts), (k, year_starts))), strict=True)
    fits = [identified(mean + u * a, b, u * k) for mean, u, (a, b, k) in zip(means, units, parts, strict=True)]
    return fits, _short_of_optimum(windows, fits)


def _short_of_optimum(windows: Sequence[Window], fits: Sequence[LeeCarter]) -> list[Notice]:
    """The SVD gives the exact least-squares fit, so it shows whether the net has reached it."""
    short = []
    for window, fit in zip(windows, fits, strict=True):
        exact = by_svd(window.log_rates)
        if np.std(fit.log_rates() - exact.log_rates()) > 0.1 * np.std(np.outer(exact.k, exact.b)) + 1e-3:
            short.append(window.name)
    problem = f"The net stopped short of the least-squares fit for {quoted(short, 4)}"
    treatment = "That happens where noise is as strong as the trend. Prefer the Poisson method there."
    return [Notice(code="not_converged", problem=problem, treatment=treatment)] if short else []
