"""Who pays more or less under a plan than they do now."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, ratio
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.summed import rows_notice
from pricing_core.errors import DataError, SpecError
from pricing_core.factors.grouping import grouped
from pricing_core.notices import Notice

_EDGES = np.array([-0.5, -0.3, -0.2, -0.15, -0.1, -0.05, -0.01, 0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0])


@dataclass(frozen=True, eq=False)
class Impact:
    """Yearly premiums on the rows that have an old one. ``capped`` is the new premium after the caps on change."""

    portfolio: Portfolio
    old: Floats
    new: Floats
    capped: Floats
    notices: tuple[Notice, ...]

    @classmethod
    def of(
        cls,
        portfolio: Portfolio,
        old: Floats,
        new: Floats,
        *,
        most_rise: float | None = None,
        most_fall: float | None = None,
        neutral: bool = False,
    ) -> Self:
        """``neutral`` scales the new premiums so that, after the caps, they add up to the old."""
        if (most_rise or 0) < 0 or not 0 <= (most_fall or 0) <= 1:
            raise SpecError("A cap on rises is zero or more, and a cap on falls is from 0 to 100%.")
        notices = []
        if not (priced := old > 0).all():
            if not priced.any():
                raise DataError("The current premium is empty, zero or negative on every row.")
            problem, treatment = (
                "The current premium is empty, zero or negative",
                "The rows are left out of the comparison.",
            )
            notices.append(rows_notice(portfolio.rows, ~priced, "no_premium", problem, treatment))
            portfolio, old, new = portfolio.take(np.flatnonzero(priced)), old[priced], new[priced]
        low, high = (
            old * (1 - (1 if most_fall is None else most_fall)),
            old * (np.inf if most_rise is None else 1 + most_rise),
        )
        if neutral:
            from scipy.optimize import brentq  # slow to import

            multiples = old[new > 0] / new[new > 0]
            most = np.where(new > 0, high, low)
            if not portfolio.exposure @ (most - old) >= 0:
                raise DataError("The total cannot be kept, since the plan charges nothing for too many of these rows.")
            # Where some rows are charged nothing, the others must bring in the whole total.
            furthest = max(multiples.max(), (portfolio.exposure @ old) / (portfolio.exposure * new)[new > 0].min())
            reach = multiples.min() / 2, 2 * (multiples.max() if (new > 0).all() else furthest)
            new = new * brentq(lambda scale: portfolio.exposure @ (np.clip(scale * new, low, high) - old), *reach)
        return cls(portfolio, old, new, np.clip(new, low, high), tuple(notices))

    @property
    def change(self) -> Floats:
        return np.asarray(np.round(self.capped / self.old - 1, 10))

    def summary(self) -> dict[str, float]:
        """Shares are of exposure. A change within 1% counts as none."""
        exposure = self.portfolio.exposure
        share, old = exposure / exposure.sum(), exposure @ self.old
        return {
            "old_total": old,
            "new_total": exposure @ self.capped,
            "change": exposure @ self.capped / old - 1,
            "uncapped_change": exposure @ self.new / old - 1,
            "pay_more": share[self.change > 0.01].sum(),
            "pay_less": share[self.change < -0.01].sum(),
            "at_a_cap": share[self.capped != self.new].sum(),
        }

    def distribution(self) -> pd.DataFrame:
        """A change that equals an edge, as a capped one does, falls in the band nearer to no change."""
        change, exposure = self.change, self.portfolio.exposure
        band = np.where(change > 0, np.searchsorted(_EDGES, change), np.searchsorted(_EDGES, change, side="right"))
        edges = [f"{edge:+.0%}".replace("-", "−") for edge in _EDGES]
        labels = [f"under {edges[0]}", *map("{} to {}".format, edges, edges[1:]), f"over {edges[-1]}"]
        shares = np.bincount(band, exposure, len(labels)) / exposure.sum()
        direction = np.sign(np.append(_EDGES[0], _EDGES) + np.append(_EDGES, _EDGES[-1]))
        return pd.DataFrame({"change": labels, "exposure_share": shares, "direction": direction})

    def by_column(self, name: str) -> pd.DataFrame:
        levels, exposure = grouped(self.portfolio, name), self.portfolio.exposure
        weight, old, new, uncapped = (levels.sums(exposure * rate) for rate in (1.0, self.old, self.capped, self.new))
        return pd.DataFrame(
            {
                "level": levels.labels,
                "exposure": weight,
                "old_premium": ratio(old, weight),
                "new_premium": ratio(new, weight),
                "change": ratio(new, old) - 1,
                "uncapped_change": ratio(uncapped, old) - 1,
                "pay_more": ratio(levels.sums(exposure * (self.change > 0.01)), weight),
            }
        )

    def by_row(self) -> pd.DataFrame:
        """Rows are numbered from 1, as in the file."""
        premiums = {"old_premium": self.old, "uncapped_premium": self.new, "new_premium": self.capped}
        return pd.DataFrame({"row": self.portfolio.rows.row_numbers, **premiums, "change": self.change})
