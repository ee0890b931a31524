"""Who pays more or less under a plan than they do now."""

from collections.abc import Callable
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
from pricing_core.titles import money, signed
from pricing_core.wording import counted, percent

_EDGES = np.array([-0.5, -0.3, -0.2, -0.15, -0.1, -0.05, -0.01, 0.01, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0])
#: A balancing factor is looked for between this and its reciprocal.
_LARGEST_FACTOR = 2.0**40
#: A new total within this share of the old is the same total.
_NEAR_ENOUGH = 1e-12


@dataclass(frozen=True, eq=False)
class Impact:
    """Each row's premium today and under a plan, per unit of exposure, on the rows that have both.

    Attributes
    ----------
    old
        Today's premium.
    new
        The plan's premium as the plan stands.
    balancing_factor
        What the plan's base rates were multiplied by to keep the total. It is 1 unless that was asked for.
    balanced
        The plan's premium with that factor.
    capped
        What is charged: ``balanced`` within the caps on change, and never under the plan's minimum premium.
    referred
        The number of rows that were left out because a plan refers them.
    perils
        The perils that are compared. Empty for the whole premium.
    """

    portfolio: Portfolio
    old: Floats
    new: Floats
    balancing_factor: float
    balanced: Floats
    capped: Floats
    notices: tuple[Notice, ...]
    referred: int = 0
    perils: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<impact of {signed(self.summary()['change'])} on {counted(self.portfolio.row_count, 'row')}>"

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
        minimum: float = 0.0,
        with_factor: Callable[[float], Floats] | None = None,
    ) -> Self:
        """``neutral`` finds the balancing factor with which the new premiums, after the caps, add up to the old.

        ``with_factor`` gives every row's new premium under a factor. By default it is in proportion.
        """
        if most_rise is not None and not most_rise >= 0:
            raise SpecError(f"A cap on rises must be zero or more, but it is {percent(most_rise)}.")
        if most_fall is not None and not 0 <= most_fall <= 1:
            raise SpecError(f"A cap on falls must be from 0 to 100%, but it is {percent(most_fall)}.")
        notices = []
        priced = old > 0
        if not priced.any():
            raise DataError("The current premium is empty, zero or negative on every row.")
        if not priced.all():
            problem = "The current premium is empty, zero or negative"
            treatment = "The rows are left out of the comparison."
            notices.append(rows_notice(portfolio.rows, ~priced, "no_premium", problem, treatment))
            portfolio = portfolio.take(np.flatnonzero(priced))
        old = old[priced]
        new = new[priced]

        def premiums_at(factor: float) -> Floats:
            return factor * new if with_factor is None else with_factor(factor)[priced]

        floor = np.where(new > 0, minimum, 0.0)  # a risk without any cover pays no minimum
        fallen = old * (0 if most_fall is None else 1 - most_fall)
        risen = old * (np.inf if most_rise is None else 1 + most_rise)
        low = np.maximum(fallen, floor)
        high = np.maximum(risen, floor)
        if (floor > risen).any():
            problem = f"The minimum premium of {money(minimum)} is more than the cap on rises allows"
            treatment = "The minimum is charged, so these rows rise by more than the cap."
            notices.append(rows_notice(portfolio.rows, floor > risen, "minimum_over_cap", problem, treatment))

        def excess_at(factor: float) -> float:
            return float(portfolio.exposure @ np.clip(premiums_at(factor), low, high) / (portfolio.exposure @ old) - 1)

        factor = _balancing_factor(excess_at) if neutral else 1.0
        balanced = np.maximum(premiums_at(factor), floor) if neutral else new
        return cls(portfolio, old, new, factor, balanced, np.clip(balanced, low, high), tuple(notices))

    @property
    def change(self) -> Floats:
        """Each row's change in what it is charged, as a share of today's premium."""
        return np.asarray(np.round(self.capped / self.old - 1, 10))

    def summary(self) -> dict[str, float]:
        """The key figures. Shares are of exposure, and a change within 1% counts as none.

        ``uncapped_change`` is that of the plan as it stands, with neither caps nor balancing factor.
        ``balanced_change`` is with the factor and without the caps.
        """
        exposure = self.portfolio.exposure
        share = exposure / exposure.sum()
        old = exposure @ self.old
        figures = {
            "old_total": old,
            "new_total": exposure @ self.capped,
            "change": exposure @ self.capped / old - 1,
            "uncapped_change": exposure @ self.new / old - 1,
            "balancing_factor": self.balancing_factor,
            "balanced_change": exposure @ self.balanced / old - 1,
            "pay_more": share[self.change > 0.01].sum(),
            "pay_less": share[self.change < -0.01].sum(),
            "at_a_cap": share[self.capped != self.balanced].sum(),
            "referred": self.referred,
        }
        return {name: float(value) for name, value in figures.items()}

    def distribution(self) -> pd.DataFrame:
        """The share of exposure in each band of change. One on an edge falls in the band nearer to no change."""
        change, exposure = self.change, self.portfolio.exposure
        band = np.where(change > 0, np.searchsorted(_EDGES, change), np.searchsorted(_EDGES, change, side="right"))
        edges = [f"{edge:+.0%}".replace("-", "−") for edge in _EDGES]
        labels = [f"under {edges[0]}", *map("{} to {}".format, edges, edges[1:]), f"over {edges[-1]}"]
        shares = np.bincount(band, exposure, len(labels)) / exposure.sum()
        direction = np.sign(np.append(_EDGES[0], _EDGES) + np.append(_EDGES, _EDGES[-1]))
        return pd.DataFrame({"change": labels, "exposure_share": shares, "direction": direction})

    def by_column(self, name: str) -> pd.DataFrame:
        """The average premiums and their change, for each level or band of a column."""
        levels = grouped(self.portfolio, name)
        exposure = self.portfolio.exposure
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
        """Each row's premiums. Rows are numbered from 1, as in the file."""
        premiums = {"old_premium": self.old, "uncapped_premium": self.new, "new_premium": self.capped}
        return pd.DataFrame({"row": self.portfolio.rows.row_numbers, **premiums, "change": self.change})


def _balancing_factor(excess_at: Callable[[float], float]) -> float:
    """The factor at which the new total has no excess over the old. The excess never falls as the factor rises."""
    from scipy.optimize import brentq  # slow to import

    first = excess_at(1.0)
    if abs(first) <= _NEAR_ENOUGH:
        return 1.0
    is_short = first < 0

    def still_to_go(log_factor: float) -> float:
        # Under a cap of zero, every factor beyond some point keeps the total. Stopping just short finds the first.
        return float(np.sign(first)) * excess_at(np.exp(log_factor)) - _NEAR_ENOUGH

    furthest = _LARGEST_FACTOR if is_short else 1 / _LARGEST_FACTOR
    if still_to_go(np.log(furthest)) > 0:
        cause = (
            "the plan charges nothing for too many of these rows"
            if is_short
            else "the minimum premium, the fixed expenses and any cap on falls alone bring in "
            f"{percent(excess_at(furthest))} more"
        )
        raise DataError(f"The total cannot be kept, since {cause}.")
    return float(np.exp(brentq(still_to_go, 0.0, np.log(furthest), xtol=1e-13, maxiter=500)))
