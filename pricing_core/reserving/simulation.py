"""The over-dispersed Poisson bootstrap of England and Verrall.

The library's own bootstrap drops every zero increment and cannot take a hole, so this one is written out. The
tests compare the two on a triangle that has neither.
"""

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, ratio
from pricing_core.errors import FitError, SpecError
from pricing_core.notices import Notice
from pricing_core.progress import Progress
from pricing_core.reserving.development import Development
from pricing_core.reserving.methods import Reserves, chain_ladder, origin_table
from pricing_core.wording import figure, percent

FEWEST_SIMULATIONS, MOST_SIMULATIONS = 100, 200_000
PERCENTILES = (0.005, 0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995)

_CELLS_AT_ONCE = 1_000_000


def bootstrap(
    development: Development, *, simulations: int = 10_000, seed: int = 0, progress: Progress | None = None
) -> Reserves:
    """Simulate the reserve, with both estimation and process error. The reserve given is the simulations' mean."""
    if not FEWEST_SIMULATIONS <= simulations <= MOST_SIMULATIONS:
        raise SpecError(
            f"The simulations must number from {FEWEST_SIMULATIONS} to {MOST_SIMULATIONS:,}, not {simulations:,}."
        )
    if seed < 0:
        raise SpecError(f"The seed must be zero or more, but it is {seed}.")
    progress, random = progress or Progress(), np.random.default_rng(seed)
    expected = _expected_increments(development)
    residuals, scale = _residuals(development, expected)
    batch, pieces = max(_CELLS_AT_ONCE // expected.size, 1), []
    for done in range(0, simulations, batch):
        progress.stop_if_cancelled()
        progress.update(done / simulations, "Simulating reserves")
        noise = random.choice(residuals, (min(batch, simulations - done), *expected.shape))
        future = _projected(development, (expected + noise * np.sqrt(np.abs(expected))).cumsum(axis=2))
        pieces.append(_with_process_error(future, scale, random))
    return _summarised(development, np.concatenate(pieces), simulations)


def _summarised(development: Development, simulated: Floats, asked: int) -> Reserves:
    """``simulated`` has a row for each usable simulation and a column for each origin."""
    if len(simulated) < asked / 2:
        raise FitError(
            "The triangle is too thin or erratic to bootstrap: most resampled triangles have no usable factors."
        )
    plain, totals = chain_ladder(development), simulated.sum(axis=1)
    found = []
    if len(simulated) < 0.999 * asked:
        problem = (
            f"{asked - len(simulated):,} of {asked:,} resampled triangles had a column that added up to zero or less"
        )
        found.append(
            ("simulations_dropped", problem, "They are left out, and the tails of the distribution are unreliable.")
        )
    if abs(totals.mean() - plain.reserve) > max(0.05 * abs(plain.reserve), 4 * totals.std() / np.sqrt(len(totals))):
        problem = (
            f"The simulations' mean is {figure(totals.mean())}, but the chain-ladder reserve is {figure(plain.reserve)}"
        )
        found.append(("bootstrap_bias", problem, "The bootstrap suits this triangle poorly; compare it with Mack's."))
    if totals.std() > np.ptp(np.quantile(totals, [0.16, 0.84])) > 0:  # twice what a normal outcome would have
        treatment = "The mean and standard error are unreliable. Use the middle percentiles, or Mack's standard error."
        found.append(("wild_simulations", "A few extreme simulations dominate the spread", treatment))
    if development.tail != 1:
        found.append(
            ("tail_fixed", "The tail factor is the same in every simulation", "Its own uncertainty is not included.")
        )
    if (development.factors < 1).any():
        problem = "Some factors are under one, which the over-dispersed Poisson model does not allow"
        found.append(
            ("negative_increments", problem, "Each variance is taken from the size of the expected increment.")
        )
    origins = origin_table(
        development, development.triangle.latest + simulated.mean(axis=0), standard_error=simulated.std(axis=0, ddof=1)
    )
    notices = (
        *plain.notices,
        *(Notice(code=code, problem=problem, treatment=treatment) for code, problem, treatment in found),
    )
    return Reserves("bootstrap", origins, notices, float(totals.std(ddof=1)), totals, plain.segment)


def percentiles(totals: Floats) -> pd.DataFrame:
    amounts = np.quantile(totals, PERCENTILES)
    names = [percent(share).replace(".0%", "%") for share in PERCENTILES]
    return pd.DataFrame({"percentile": names, "reserve": amounts, "above_the_mean": amounts - totals.mean()})


def _expected_increments(development: Development) -> Floats:
    """The past as the factors would have it, worked back from the latest diagonal. The future is zero."""
    triangle, shares = development.triangle, 1 / development.to_ultimate
    ultimate = ratio(triangle.latest, shares[triangle.last], 0.0)
    past = np.arange(len(triangle.ages)) <= triangle.last[:, None]
    increments = np.diff(shares, prepend=0.0)
    return ultimate[:, None] * np.where(np.abs(increments) > 1e-12, increments, 0.0) * past


def _residuals(development: Development, expected: Floats) -> tuple[Floats, float]:
    """Pearson residuals, centred and adjusted for the degrees of freedom, and the scale parameter."""
    triangle, used = development.triangle, development.used
    actual = np.diff(triangle.cumulative, prepend=0.0)
    counts = np.column_stack([used[:, 0] | (triangle.last == 0), used]) & ~np.isnan(actual) & (expected != 0)
    size, parameters = int(counts.sum()), int(counts.any(axis=0).sum() + counts.any(axis=1).sum() - 1)
    if size - parameters < 1 or not size:
        raise FitError(
            "The bootstrap needs more cells than the chain ladder has parameters. Use more origins or link ratios."
        )
    residuals = (actual - expected)[counts] / np.sqrt(np.abs(expected[counts]))
    scale = float(residuals @ residuals) / (size - parameters)
    return (residuals - residuals.mean()) * np.sqrt(size / (size - parameters)), scale


def _projected(development: Development, pseudo: Floats) -> Floats:
    """The expected future increments of each resampled triangle that has usable factors. The last is the tail's."""
    last, used = development.triangle.last, development.used
    before, after = ((side * used).sum(axis=1) for side in (pseudo[:, :, :-1], pseudo[:, :, 1:]))
    refitted = used.any(axis=0) & np.isfinite(development.factors)
    sign = np.sign(development.triangle.latest.sum())
    needed = refitted & (np.arange(len(refitted)) >= last.min())
    usable = (sign * before[:, needed] > 0).all(axis=1)
    factors = np.where(refitted, ratio(after, before, 1.0), np.nan_to_num(development.factors, posinf=1.0))
    factors = np.column_stack([factors, np.full(len(factors), development.tail)])[usable]
    growth = np.where(np.arange(factors.shape[1]) >= last[:, None], factors[:, None, :], 1.0).cumprod(axis=2)
    return pseudo[usable, :, -1:] * np.diff(growth, prepend=1.0)


def _with_process_error(future: Floats, scale: float, random: np.random.Generator) -> Floats:
    """Each origin's reserve. Gamma increments of one scale add up to a gamma, so one draw serves for each sign."""
    rises, falls = np.maximum(future, 0).sum(axis=2), np.maximum(-future, 0).sum(axis=2)
    if scale <= 1e-12 * rises.max(initial=0):
        return rises - falls
    return random.gamma(rises / scale, scale) - random.gamma(falls / scale, scale)
