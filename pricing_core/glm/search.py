"""Searching for the penalty by cross-validation on the training rows."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.glm.folds import Fold, cross_validation
from pricing_core.glm.inference import in_model
from pricing_core.glm.path import alpha_grid, checked_alphas
from pricing_core.progress import Cancelled, Progress
from pricing_core.spec import Spec, Target

#: Coefficients this close give the validation deviance to about eight digits.
_TOLERANCE = 5e-5


@dataclass(frozen=True)
class Plan:
    """What to try: every pair of the two lists, or ``random`` draws from within their ranges."""

    alphas: Sequence[float] | None = None
    l1_ratios: Sequence[float] | None = None
    folds: int = 5
    random: bool = False
    trials: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if not 2 <= self.folds <= 50:
            raise SpecError(f"The number of folds must be from 2 to 50, but it is {self.folds}.")
        if self.l1_ratios is not None and not (len(self.l1_ratios) and all(0 <= r <= 1 for r in self.l1_ratios)):
            raise SpecError(f"Give one or more L1 ratios from 0 to 1, but they are {list(self.l1_ratios)}.")
        if self.alphas is not None:
            checked_alphas(self.alphas)
        for name, limit in (("trials", self.trials), ("seconds", self.seconds)):
            if limit is not None and not limit > 0:
                raise SpecError(f"The limit on {name} must be above zero, but it is {limit}.")


@dataclass(frozen=True, eq=False)
class SearchResult:
    """``trials`` has a row for each penalty tried: the mean and spread over folds of validation deviance.

    Deviance is per unit of exposure, or per claim for severity. ``complete`` is false after a cancel or a limit.
    """

    spec: Spec
    target: Target
    trials: pd.DataFrame
    complete: bool

    @property
    def best(self) -> pd.Series:
        return self.trials.loc[self.trials["mean_deviance"].idxmin()]

    @property
    def one_standard_error(self) -> pd.Series:
        """The strongest penalty, at the best trial's L1 ratio if it was tried twice, within a standard error of it."""
        best, trials = self.best, self.trials
        if (same_ratio := trials["l1_ratio"] == best["l1_ratio"]).sum() > 1:
            trials = trials[same_ratio]
        near = trials[trials["mean_deviance"] <= best["mean_deviance"] + best["std_error"]]
        return near.loc[near["alpha"].idxmax()]

    def spec_at(self, trial: pd.Series | None = None) -> Spec:
        """The spec with a trial's penalty, by default the best's. Another target keeps its own."""
        trial = self.best if trial is None else trial
        ratios = {target: self.spec.model.l1_ratio_for(target) for target in self.spec.targets}
        ratios[self.target] = float(trial["l1_ratio"])
        first_ratio = ratios[self.spec.targets[0]]
        severity_ratio = ratios.get("severity", first_ratio)
        spec = self.spec.with_model(
            l1_ratio=first_ratio,
            severity_l1_ratio=None if severity_ratio == first_ratio else severity_ratio,
            eliminate_above=None,
            eliminate_by="level",
        )
        return spec.with_alpha(self.target, float(trial["alpha"]))

    def narrowed(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Ranges of alpha and L1 ratio about the best, a third as wide as those tried. They may reach past an end."""
        best, positive = self.best, self.trials["alpha"][self.trials["alpha"] > 0]
        low, high = (positive.min(), positive.max()) if len(positive) else (1e-6, 1e-6)
        centre, reach = best["alpha"] or low, max((high / low) ** (1 / 6), 1.2)
        margin = (self.trials["l1_ratio"].max() - self.trials["l1_ratio"].min()) / 6
        ratios = (max(best["l1_ratio"] - margin, 0.0), min(best["l1_ratio"] + margin, 1.0))
        return (float(centre / reach), float(centre * reach)), (float(ratios[0]), float(ratios[1]))


def run_search(spec: Spec, portfolio: Portfolio, target: Target, plan: Plan, progress: Progress) -> SearchResult:
    """At least one trial finishes before a time limit applies. A cancel keeps the trials so far."""
    started, records = time.monotonic(), list[dict[str, float]]()
    progress.update(0, "Preparing the folds")
    with cross_validation(spec, portfolio.train, target, plan.folds) as folds:
        ratios = sorted(
            set([spec.model.l1_ratio_for(target)] if plan.l1_ratios is None else plan.l1_ratios), reverse=True
        )
        alphas = alpha_grid(folds.folds[0].problem, ratios[0], 20) if plan.alphas is None else plan.alphas
        penalties = _penalties(checked_alphas(alphas), ratios, plan, spec.model.seed)
        planned = penalties[: plan.trials]
        for alpha, l1_ratio in planned:
            elapsed = (time.monotonic() - started) / (plan.seconds or np.inf)
            if progress.cancelled or (records and elapsed >= 1):
                break
            scores, terms = np.array(folds.each(partial(_trial, alpha, l1_ratio))).T
            spread = float(scores.std(ddof=1))
            records.append(
                {
                    "alpha": alpha,
                    "l1_ratio": float(l1_ratio),
                    "mean_deviance": float(scores.mean()),
                    "std_deviance": spread,
                    "std_error": spread / plan.folds**0.5,
                    "terms": float(terms.mean()),
                }
            )
            progress.update(
                max(len(records) / len(planned), elapsed), f"Trial {len(records)} of {len(planned)}", records[-1]
            )
    if not records:
        raise Cancelled
    return SearchResult(spec, target, pd.DataFrame(records), complete=len(records) == len(penalties))


def _trial(alpha: float, l1_ratio: float, fold: Fold) -> tuple[float, int]:
    solution = fold.solve(alpha, l1_ratio, _TOLERANCE)
    return fold.score(solution), int(in_model(solution).sum()) - 1


def _penalties(alphas: list[float], ratios: list[float], plan: Plan, seed: int) -> list[tuple[float, float]]:
    if not plan.random:
        # To and fro, so that each trial starts from its neighbour's solution.
        return [(alpha, ratio) for turn, ratio in enumerate(ratios) for alpha in alphas[:: -1 if turn % 2 else 1]]
    if not (positive := [alpha for alpha in alphas if alpha > 0]):
        raise SpecError("A random search draws alpha on a log scale, so it needs an alpha above zero.")
    count = plan.trials or (10_000 if plan.seconds else 50)
    low, high = (np.log(positive[-1]), ratios[-1]), (np.log(positive[0]), ratios[0])
    draws = np.random.default_rng(seed).uniform(low, high, (count, 2))
    return [(float(np.exp(log_alpha)), float(ratio)) for log_alpha, ratio in draws]
