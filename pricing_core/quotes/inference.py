"""Approximate Bayesian computation: draw from the priors, price the quotes, and keep the draws that come close."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.errors import FitError
from pricing_core.files.handed_in import without_extra_rows
from pricing_core.notices import Notice, warn
from pricing_core.progress import Progress
from pricing_core.quotes.cost import premiums
from pricing_core.quotes.market import Market
from pricing_core.quotes.priors import MOST_DRAWS, PERIODS, UNKNOWNS, Assumptions, distribution
from pricing_core.quotes.table import quote_table
from pricing_core.wording import figure, percent

#: Under the first number of kept draws there is no result, and under the second a warning.
FEWEST_KEPT, ENOUGH_KEPT = 30, 500
MOST_STORED = 100_000

_PRICES_AT_ONCE = 1_000_000


def infer_market(
    data: pd.DataFrame,
    assumptions: Assumptions | None = None,
    *,
    premium: str | None = None,
    excess: str | None = None,
    progress: Progress | None = None,
) -> Market:
    """Infer the risk behind quotes for one risk. ``premium`` and ``excess`` name columns that are not found by name."""
    data, left_out = without_extra_rows(data)
    market = keep_close_draws(data, assumptions or Assumptions(), premium, excess, progress or Progress())
    market = replace(market, notices=(*left_out, *market.notices))
    warn(market.notices)
    return market


def keep_close_draws(
    data: pd.DataFrame, assumptions: Assumptions, premium: str | None, excess: str | None, progress: Progress
) -> Market:
    offers, notices = quote_table(data, premium, excess, assumptions.period)
    quoted = offers["premium"].to_numpy()
    excesses, places = np.unique(offers["excess"], return_inverse=True)
    # A stream for each unknown, so that changing one prior leaves the others' draws as they were.
    streams = np.random.default_rng(assumptions.seed).spawn(len(UNKNOWNS))
    batch, errors = _PRICES_AT_ONCE // len(offers), np.empty(assumptions.draws)
    close: list[Floats] = []
    for done in range(0, assumptions.draws, batch):
        progress.stop_if_cancelled()
        progress.update(done / assumptions.draws, "Drawing from the priors")
        count = min(batch, assumptions.draws - done)
        draws = np.column_stack(
            [_draw(assumptions, name, count, random) for name, random in zip(UNKNOWNS, streams, strict=True)]
        )
        prices = premiums(draws, excesses, PERIODS[assumptions.period])[:, places]
        errors[done : done + count] = np.median(np.nan_to_num(np.abs(prices / quoted - 1), nan=1e9, posinf=1e9), axis=1)
        if sum(map(len, close)) < MOST_STORED:
            close.append(draws[errors[done : done + count] < assumptions.tolerance])
    kept = int((errors < assumptions.tolerance).sum())
    if kept < ENOUGH_KEPT:
        problem = (
            f"Only {kept:,} of {assumptions.draws:,} draws came within {percent(assumptions.tolerance)} of the quotes"
        )
        advice = _advice(offers, assumptions, errors, kept)
        if kept < FEWEST_KEPT:
            raise FitError(f"{problem}, which is too few for a result. {advice}")
        notices.append(Notice(code="few_draws", problem=problem, treatment=f"The result is rough. {advice}"))
    posterior = pd.DataFrame(np.concatenate(close)[:MOST_STORED], columns=list(UNKNOWNS))
    return Market(offers, assumptions, posterior, kept, (*notices, *_conflicts(assumptions, posterior)))


def _draw(assumptions: Assumptions, name: str, count: int, random: np.random.Generator) -> Floats:
    prior = distribution(assumptions, name)
    return np.full(count, getattr(assumptions, name)[0]) if prior is None else prior.rvs(count, random_state=random)


def _advice(offers: pd.DataFrame, assumptions: Assumptions, errors: Floats, kept: int) -> str:
    """What to change, going by why the draws missed."""
    means = np.array([[getattr(assumptions, name)[0] for name in UNKNOWNS]])
    yearly, typical = float(np.median(premiums(means, offers["excess"].to_numpy(), 1))), offers["premium"].median()
    implied = yearly / PERIODS[assumptions.period]
    if not 1 / 1.75 < implied / typical < 1.75:
        fitting = [name for name, count in PERIODS.items() if 1 / 1.5 < yearly / count / typical < 1.5]
        period = f"If the quotes are {fitting[0]}, change the payment period. Otherwise change" if fitting else "Change"
        return (
            f"The priors imply a {assumptions.period} premium of about {figure(implied)}, but the median quote is "
            f"{figure(typical)}. {period} the priors for the frequency and the claim size, which must be in the "
            "quotes' currency."
        )
    wanted = min(2 * ENOUGH_KEPT, len(errors) - 1)
    remedies = []
    if (tolerance := math.ceil(200 * np.partition(errors, wanted)[wanted]) / 200) < 1:
        remedies.append(f"raise the tolerance to {percent(tolerance)}")
    if kept and (draws := math.ceil(2 * ENOUGH_KEPT * len(errors) / kept / 1e4) * 10_000) <= MOST_DRAWS:
        remedies.append(f"raise the draws to {draws:,}")
    return (
        f"To keep about {wanted:,}, {', or '.join(remedies) or 'widen the priors, or remove quotes for other cover'}."
    )


def _conflicts(assumptions: Assumptions, posterior: pd.DataFrame) -> list[Notice]:
    notices = []
    for name, (title, _) in UNKNOWNS.items():
        prior, mean = distribution(assumptions, name), posterior[name].mean()
        if prior is not None and not 0.025 < prior.cdf(mean) < 0.975:
            problem = (
                f"The quotes pull the {title.lower()} to {figure(mean)}, far from its prior mean of "
                f"{figure(prior.mean())}"
            )
            treatment = "The priors may not suit this market. Check them, the currency and the payment period."
            notices.append(Notice(code="prior_conflict", problem=problem, treatment=treatment))
    return notices
