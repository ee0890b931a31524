"""Estimating the Tweedie power by profile likelihood."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import FitError
from pricing_core.glm.building import build_problem
from pricing_core.glm.family import Family
from pricing_core.glm.problem import Solution
from pricing_core.spec import Spec
from pricing_core.threads import one_blas_thread

LOWEST, HIGHEST = 1.1, 1.95


@dataclass(frozen=True, eq=False)
class PowerEstimate:
    """``profile`` holds the log-likelihood at each power tried."""

    power: float
    profile: pd.DataFrame

    @property
    def at_limit(self) -> bool:
        return not LOWEST + 0.005 < self.power < HIGHEST - 0.005


def estimate_power(spec: Spec, portfolio: Portfolio) -> PowerEstimate:
    """At each power, the spec's factors are fitted without a penalty, and the dispersion by maximum likelihood."""
    from scipy.optimize import minimize_scalar  # slow to import, and often not needed

    tried: dict[float, float] = {}
    latest: list[Solution] = []

    def misfit(power: float) -> float:
        problem = replace(base, sample=replace(base.sample, family=Family(power=power)))
        latest[:] = [problem.solve(0, 0, near=problem.resume(latest[0]) if latest else None, tolerance=1e-5)]
        sample = problem.sample
        likelihood = sample.family.log_likelihood(sample.deviance(latest[0].beta), sample.cells)
        if likelihood is None or not np.isfinite(likelihood):
            raise FitError("The Tweedie power cannot be estimated: the model fits these rows exactly.")
        tried[power] = likelihood
        return -likelihood

    with one_blas_thread():
        base = build_problem(spec, portfolio.train, "risk_premium")
        rough = min((float(power) for power in np.linspace(LOWEST, HIGHEST, 7)), key=misfit)
        bounds = (max(rough - 0.15, LOWEST), min(rough + 0.15, HIGHEST))
        best = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-3}).x
    profile = pd.DataFrame(sorted(tried.items()), columns=["power", "log_likelihood"])
    return PowerEstimate(round(float(best), 3), profile)
