"""A base rate that is today's premium, and so already holds what is known of severity.

Frequency on such an offset, times a severity with factors of its own, would count severity twice. So frequency's
offset is the base rate over the severity, and the risk premium is the base rate times what frequency then finds.
"""

from dataclasses import replace

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.notices import Notice
from pricing_core.spec import Spec

#: A premium is at least this share of the cost. A whole policy's frequency can be near a rare peril's risk premium.
_LEAST_PREMIUM_SHARE = 0.1


def has_premium_base(spec: Spec, train: Portfolio) -> bool:
    """Whether frequency × severity is fitted on a base rate that is nearer to the risk premium than to frequency."""
    if train.base_rate is None or spec.targets != ("frequency", "severity"):
        return False
    frequency = train.response("frequency").mean
    premium = frequency * train.response("severity").mean
    if not premium > 0:
        return False
    return is_premium(float(train.exposure @ train.base_rate / train.exposure.sum()), frequency, premium)


def is_premium(base: float, frequency: float, premium: float) -> bool:
    """Whether a base rate is nearer to the risk premium than to the frequency."""
    is_nearer = abs(np.log(base / premium)) < abs(np.log(base / frequency))
    return bool(is_nearer and base > _LEAST_PREMIUM_SHARE * premium)


def premium_base_notice(spec: Spec) -> Notice:
    return Notice(
        code="premium_base_rate",
        problem=f"Frequency model: base rate '{spec.data.base_rate}' is a premium, so it already allows for severity",
        treatment="Frequency starts from it divided by severity, so that the risk premium is what shrinks towards it.",
        warning=False,
        column=spec.data.base_rate,
        target="frequency",
    )


def net_of_severity(rows: Portfolio, severity: Floats) -> Portfolio:
    """The rows with the claim frequency that their premium implies as their base rate."""
    assert rows.base_rate is not None
    return replace(rows, base_rate=rows.base_rate / severity)


def cost_in_claims(rows: Portfolio, severity: Floats) -> Portfolio:
    """`net_of_severity`, with each row's cost counted in claims of its expected size.

    A frequency fitted to these makes up for whatever the severity misses. A claim without an amount counts as one.
    """
    costs = rows.response("severity")
    without_amount = (rows.response("frequency").total - costs.weight).clip(0)
    outcomes = replace(rows.outcomes, claims=costs.total / severity + without_amount)
    return replace(net_of_severity(rows, severity), outcomes=outcomes)
