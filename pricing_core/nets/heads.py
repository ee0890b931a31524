"""What each head is trained on: its target divided by the training average, and its own row weights."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Floats, ratio
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation.deviance import variance_power
from pricing_core.spec import Spec, Target


@dataclass(frozen=True)
class Head:
    """``weight`` averages one over the rows. ``share`` multiplies this head's loss in the total."""

    target: Target
    power: float
    average: float
    actual: Floats
    weight: Floats
    share: float


def build_heads(spec: Spec, train: Portfolio) -> list[Head]:
    noise = _claim_size_noise(train) if len(spec.targets) > 1 and spec.model.preset != "classic" else None
    heads = []
    for target in spec.targets:
        response, power, base_rate = (
            train.response_to_fit(target),
            variance_power(spec, target),
            train.offset_rate(target),
        )
        weight, actual = response.weight, ratio(response.total, response.weight, 0.0)
        if base_rate is not None:  # for a Tweedie deviance, this is the same as an offset
            weight, actual = weight * base_rate ** (2 - power), actual / base_rate
        average = float(weight @ actual / weight.sum())
        # Dividing by each head's dispersion makes the sum a likelihood, so noisy costs cannot drown claim counts.
        dispersion = 1.0 if noise is None else {"frequency": 1.0, "severity": noise, "risk_premium": 1 + noise}[target]
        share = getattr(spec.model.loss_weights, target) / dispersion
        # A row without weight still needs a target at which the Gamma deviance is finite.
        heads.append(
            Head(target, power, average, np.where(weight > 0, actual / average, 1.0), weight / weight.mean(), share)
        )
    return heads


def _claim_size_noise(train: Portfolio) -> float:
    """The squared coefficient of variation of one claim, but at least one."""
    response = train.response_to_fit("severity")
    costed = response.weight > 0
    relative = response.total[costed] / response.weight[costed] / response.mean
    return max(float(np.mean(response.weight[costed] * (relative - 1) ** 2)), 1.0)
