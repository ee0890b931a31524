"""What is believed before the quotes are seen, typed as means and standard deviations."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

from pricing_core.errors import SpecError

#: Each unknown's title, and whether it lies between zero and one (a beta) or only above zero (a gamma).
UNKNOWNS = {
    "frequency": ("Claim frequency", True),
    "average_claim": ("Average claim", False),
    "claim_sd": ("Standard deviation of a claim", False),
    "loss_ratio": ("Loss ratio", True),
}
PERIODS = {"weekly": 52, "monthly": 12, "quarterly": 4, "half-yearly": 2, "yearly": 1}
FEWEST_DRAWS, MOST_DRAWS = 1_000, 20_000_000


class Prior(NamedTuple):
    """A standard deviation of zero fixes the value."""

    mean: float
    sd: float


@dataclass(frozen=True, kw_only=True)
class Assumptions:
    """The priors, the period that each premium pays for, and how the draws are made and kept.

    The frequency is of claims a year, counting those under the excess. A draw is kept if the median absolute
    percentage error of its premiums against the quotes is under ``tolerance``.
    """

    frequency: tuple[float, float] = Prior(0.25, 0.075)
    average_claim: tuple[float, float] = Prior(20_000, 2_500)
    claim_sd: tuple[float, float] = Prior(10_000, 2_500)
    loss_ratio: tuple[float, float] = Prior(0.70, 0.025)
    period: str = "monthly"
    tolerance: float = 0.08
    draws: int = 400_000
    seed: int = 0

    def __post_init__(self) -> None:
        for name, (title, is_share) in UNKNOWNS.items():
            object.__setattr__(self, name, _checked(title.lower(), getattr(self, name), is_share))
        if self.period not in PERIODS:
            raise SpecError(f"The payment period must be one of {', '.join(PERIODS)}, but it is '{self.period}'.")
        if not 0 < self.tolerance < 1:
            raise SpecError(
                f"The tolerance must be between 0 and 1, such as 0.08 for 8%, but it is {self.tolerance}.",
                screen_text=f"The tolerance must be above 0% and under 100%, but it is {_in_percent(self.tolerance)}.",
            )
        if not (isinstance(self.draws, Integral) and FEWEST_DRAWS <= self.draws <= MOST_DRAWS):
            raise SpecError(
                f"The draws must be a whole number from {FEWEST_DRAWS:,} to {MOST_DRAWS:,}, not {self.draws}."
            )
        if not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise SpecError(f"The seed must be a whole number, zero or more, but it is {self.seed}.")


def distribution(assumptions: Assumptions, name: str) -> Any:
    """The beta or gamma with the prior's mean and standard deviation, or None for a fixed value."""
    from scipy import stats  # slow to load, and no other command needs it at the start

    mean, sd = getattr(assumptions, name)
    if sd == 0:
        return None
    if UNKNOWNS[name][1]:
        size = mean * (1 - mean) / sd**2 - 1
        return stats.beta(mean * size, (1 - mean) * size)
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)


def _checked(title: str, given: Any, is_share: bool) -> Prior:
    try:
        mean, sd = map(float, given)
    except (TypeError, ValueError):
        raise SpecError(f"The prior for the {title} must be two numbers: its mean and standard deviation.") from None
    if fault := _fault(title, mean, sd, is_share, "{:g}".format):
        in_percent = _fault(title, mean, sd, is_share, _in_percent) if is_share else ""
        raise SpecError(fault, screen_text=in_percent)
    return Prior(mean, sd if sd > 1e-9 * mean else 0.0)


def _fault(title: str, mean: float, sd: float, is_share: bool, shown: Callable[[float], str]) -> str:
    """What is wrong with a prior, if anything. A page's boxes take shares in percent, so it shows them so."""
    if not (math.isfinite(mean) and mean > 0):
        return f"The prior mean of the {title} must be above zero, but it is {shown(mean)}."
    if not (math.isfinite(sd) and sd >= 0):
        return f"The prior's standard deviation for the {title} must be zero or more, but it is {shown(sd)}."
    if is_share and sd > 0 and mean >= 1:
        example = "" if shown is _in_percent else " (0.7 stands for 70%)"
        return (
            f"The {title} has a beta prior, so its mean must be under {shown(1)}{example}, but it is {shown(mean)}. "
            "A standard deviation of zero fixes it at any value."
        )
    if is_share and sd > 0 and sd >= math.sqrt(mean * (1 - mean)):
        most = float(f"{math.sqrt(mean * (1 - mean)):.4g}")
        return (
            f"No {title} between {shown(0)} and {shown(1)} can have a mean of {shown(mean)} and a standard deviation "
            f"of {shown(sd)}. Make the standard deviation less than {shown(most)}."
        )
    if not is_share and sd > 10 * mean:
        return f"The prior for the {title} is nearly all at zero: its standard deviation is over ten times its mean."
    return ""


def _in_percent(share: float) -> str:
    return f"{100 * share:g}%"
