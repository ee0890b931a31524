"""What each head is trained on: its target divided by the training average, and its own row weights."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Floats, ratio
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import DataError
from pricing_core.model import Model, price
from pricing_core.notices import Frozen
from pricing_core.spec import Spec, Target


class Head(Frozen):
    """``name`` is that of its layer, which cannot hold a user's words."""

    name: str
    target: Target
    peril: str | None = None


@dataclass(frozen=True)
class Lesson:
    """The head's output times ``offset`` should match ``actual``, and times ``unit`` it is a multiple of the offset.

    ``offset`` carries any base rate or GLM. ``weight`` averages one, and ``share`` multiplies this loss in the total.
    """

    head: Head
    actual: Floats
    weight: Floats
    offset: Floats
    unit: float
    share: float


def heads_of(spec: Spec) -> tuple[Head, ...]:
    perils: list[tuple[str, str | None]] = [(f"_{index}", peril) for index, peril in enumerate(spec.perils)]
    perils = perils or [("", None)]
    return tuple(
        Head(name=target + end, target=target, peril=peril) for end, peril in perils for target in spec.targets
    )


def lessons_for(spec: Spec, train: Portfolio, glm: Model | None) -> list[Lesson]:
    lessons, claims = [], _claims_in(train)
    for head in heads_of(spec):
        own = train.exposed_to(head.peril)
        try:
            response = own.response_to_fit(head.target)
        except DataError as error:
            raise (error.within(f"Peril '{head.peril}': ", peril=head.peril) if head.peril else error) from None
        weight, average, rate = response.weight, response.mean, own.offset_rate(head.target)
        if glm is not None:
            rate, unit = price(glm.for_peril(head.peril) if head.peril else glm, own.rows).rates[head.target], 1.0
            rate = np.where(rate > 0, rate, average)  # a row without the cover has no weight, but needs an offset
        else:
            rate = np.ones(len(own)) if rate is None else rate
            unit = float(response.total.sum() / (weight @ rate))
        share = getattr(spec.model.loss_weights, head.target)
        if spec.model.preset != "classic":
            # Weighing each head by its claims over its dispersion makes the sum a likelihood, so that neither
            # noisy costs nor a rare peril can drown the claim counts.
            noise = _claim_size_noise(own) if own.claims is not None and own.amount is not None else 1.0
            share *= (
                _claims_in(own) / claims / {"frequency": 1.0, "severity": noise, "risk_premium": 1 + noise}[head.target]
            )
        # A row without weight still needs a target at which the Gamma deviance is finite.
        actual = np.where(weight > 0, ratio(response.total, weight, 0.0) / average, 1.0)
        lessons.append(Lesson(head, actual, weight / weight.mean(), rate * unit / average, unit, share))
    return lessons


def _claims_in(train: Portfolio) -> float:
    counts = train.claims if train.claims is not None else train.response("risk_premium").total > 0
    return max(float(counts.sum()), 1.0)


def _claim_size_noise(train: Portfolio) -> float:
    """The squared coefficient of variation of one claim, but at least one."""
    response = train.response("severity")
    if not (costed := response.weight > 0).any():
        return 1.0
    relative = response.total[costed] / response.weight[costed] / response.mean
    return max(float(np.mean(response.weight[costed] * (relative - 1) ** 2)), 1.0)
