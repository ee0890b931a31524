"""Thin perils fitted together: they share their relativities, and each keeps its own level and its own cover."""

from dataclasses import replace

import numpy as np

from pricing_core.data.outcomes import Outcomes
from pricing_core.data.portfolio import Portfolio
from pricing_core.spec import DataSpec


def rows_to_fit(portfolio: Portfolio, data: DataSpec, peril: str | None) -> Portfolio:
    """What one peril's model learns from: its own rows and claims, or those of its whole pool in its own terms.

    A pooled peril that claims twice as often as this one counts for twice the exposure, and one whose claims cost
    twice as much has its amounts halved. The pool's average frequency and severity are then this peril's own.
    """
    if peril is None or len(data.pool_of(peril)) == 1:
        return portfolio.for_peril(peril)
    members = {name: portfolio.exposed_to(name) for name in data.pool_of(peril)}
    own_rate, own_size = _averages(members[peril].train)
    if not own_rate > 0:
        return portfolio.for_peril(peril)  # whose fit then says that it has no claims

    exposure = np.zeros(len(portfolio))
    sums: dict[str, np.ndarray] = {}
    for member in members.values():
        rate, size = _averages(member.train)
        exposure += member.exposure * (rate / own_rate)
        scales = {"claims": 1.0, "costed": float(size > 0), "amount": own_size / size if size > 0 else 0.0}
        for name, scale in scales.items():
            values = getattr(member.outcomes, name)
            if values is not None:
                sums[name] = sums.get(name, 0.0) + values * scale
    outcomes = Outcomes(sums.get("claims"), sums.get("amount"), sums.get("costed"))
    return replace(portfolio, exposure=exposure, outcomes=outcomes, perils={}, peril=peril).take(
        np.flatnonzero(exposure)
    )


def _averages(train: Portfolio) -> tuple[float, float]:
    """The frequency and the average claim. Without claim counts, the risk premium stands for the frequency."""
    rate = train.response("risk_premium" if train.claims is None else "frequency").mean
    size = 1.0 if train.claims is None or train.amount is None else train.response("severity").mean
    return float(np.nan_to_num(rate)), float(np.nan_to_num(size))
