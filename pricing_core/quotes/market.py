"""What the kept draws say: fair premiums, verdicts and posteriors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pricing_core.errors import SpecError
from pricing_core.notices import Notice
from pricing_core.quotes.cost import premiums
from pricing_core.quotes.priors import PERIODS, UNKNOWNS, Assumptions, distribution
from pricing_core.quotes.table import beaten_by
from pricing_core.wording import listed

#: The band holds the middle 90% of the posterior.
BAND = (0.05, 0.95)
NEAR, FAR_OVER = 0.10, 0.25
VERDICTS = ("Good value", "Near fair", "Over", "Far over")


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """``posterior`` has the kept draws, up to 100,000 of them; ``kept`` counts them all."""

    offers: pd.DataFrame
    assumptions: Assumptions
    posterior: pd.DataFrame
    kept: int
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        return f"<Market of {len(self.offers)} quotes, {self.kept:,} draws kept>"

    def fair_premium(self, excess: ArrayLike) -> pd.DataFrame:
        """The posterior mean premium for one payment period at each excess, with its 90% band."""
        excesses = np.atleast_1d(np.asarray(excess, dtype=float))
        if not (np.isfinite(excesses) & (excesses >= 0)).all():
            raise SpecError("An excess must be a number, zero or more.")
        distinct, places = np.unique(excesses, return_inverse=True)
        draws, rows = self.posterior[list(UNKNOWNS)].to_numpy(), []
        for value in distinct:
            prices = premiums(draws, np.array([value]), PERIODS[self.assumptions.period])
            rows.append((value, prices.mean(), *np.quantile(prices, BAND)))
        table = pd.DataFrame(rows, columns=["excess", "fair_premium", "band_from", "band_to"])
        return table.iloc[places].reset_index(drop=True)

    @cached_property
    def curve(self) -> pd.DataFrame:
        """The fair premium from no excess to a little past the highest one quoted."""
        top = 1.15 * self.offers["excess"].max() or self.assumptions.average_claim[0] / 2
        return self.fair_premium(np.linspace(0, top, 41))

    def beliefs(self, name: str) -> pd.DataFrame:
        """The prior's and the posterior's share in each of 50 equal bands, for an unknown that is not fixed."""
        prior, draws = distribution(self.assumptions, name), self.posterior[name]
        edges = np.linspace(min(prior.ppf(0.001), draws.min()), max(prior.ppf(0.999), draws.max()), 51)
        shares = {"prior": np.diff(prior.cdf(edges)), "posterior": np.histogram(draws, edges)[0] / len(draws)}
        return pd.DataFrame({name: (edges[1:] + edges[:-1]) / 2, **shares})

    @cached_property
    def quotes(self) -> pd.DataFrame:
        """Each quote in the order given, with its fair premium, its verdict, and the quotes that beat it."""
        table = self.offers.join(self.fair_premium(self.offers["excess"]).drop(columns="excess"))
        table["over_fair"] = table["premium"] / table["fair_premium"].replace(0, np.nan) - 1
        near = (table["premium"] <= table["band_to"]) | (table["over_fair"] <= NEAR)
        tests = [table["over_fair"] <= 0, near, table["over_fair"] <= FAR_OVER]
        table["verdict"] = np.select(tests, VERDICTS[:-1], VERDICTS[-1])
        table["beaten_by"] = [listed(names) for names in beaten_by(self.offers)]
        return table

    def parameters(self) -> pd.DataFrame:
        """Each unknown's mean and standard deviation, before and after the quotes."""
        rows = [
            (name, *getattr(self.assumptions, name), draws.mean(), draws.std(), *draws.quantile(list(BAND)))
            for name, draws in self.posterior.items()
        ]
        columns = ["parameter", "prior_mean", "prior_sd", "posterior_mean", "posterior_sd", "band_from", "band_to"]
        return pd.DataFrame(rows, columns=columns)
