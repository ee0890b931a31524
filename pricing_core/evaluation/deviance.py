"""Deviance and balance of a model on each part of a portfolio."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio, Response
from pricing_core.model import Model, price
from pricing_core.spec import Spec, Target

#: A nil claim's deviance is zero at this share of the average claim, and grows with the log of the prediction.
_NIL_CLAIM_SHARE = 0.01


def variance_power(spec: Spec, target: Target) -> float:
    """Poisson for frequency, Gamma for severity, and the spec's Tweedie for risk premium."""
    return {"frequency": 1.0, "severity": 2.0, "risk_premium": spec.model.tweedie_power}[target]


def nil_claim_reference(average_claim: float) -> float:
    """The prediction at which a nil claim adds no deviance.

    The Gamma deviance of a zero is infinite, but only by a constant that no model can change. With this in its place
    the deviance is finite, and models differ by just what their quasi-likelihoods do.
    """
    return _NIL_CLAIM_SHARE * average_claim if average_claim > 0 else 1.0


def row_deviances(response: Response, predicted: Floats, power: float) -> Floats:
    """Each row's weighted deviance.

    >>> claims = Response(weight=np.array([1.0, 0.5]), total=np.array([0.0, 1.0]))
    >>> row_deviances(claims, np.array([0.1, 2.0]), 1).tolist()
    [0.2, 0.0]
    """
    claimed = np.flatnonzero(response.total > 0)
    weight, mean = response.weight[claimed], predicted[claimed]
    actual = response.total[claimed] / weight
    if power == 2:
        deviances = np.zeros(len(predicted))
        deviances[claimed] = weight * (actual / mean - np.log(actual / mean) - 1)
        nil = (response.weight > 0) & (response.total == 0)
        deviances[nil] = response.weight[nil] * np.log(predicted[nil] / nil_claim_reference(response.mean))
    elif power == 1:
        deviances = response.weight * predicted
        deviances[claimed] += weight * actual * (np.log(actual / mean) - 1)
    else:
        deviances = response.weight * predicted ** (2 - power) / (2 - power)
        deviances[claimed] += (
            weight * actual * (mean ** (1 - power) - actual ** (1 - power) / (2 - power)) / (power - 1)
        )
    return 2 * deviances


def deviance_table(model: Model, portfolio: Portfolio, parts: Sequence[str] = ("train", "test")) -> pd.DataFrame:
    """A row for each target and part. ``explained`` is measured against the training average."""
    records = []
    for name in (part for part in parts if part in portfolio.part_names):
        part = portfolio.part(name)
        for target, predicted in price(model, part.rows).rates.items():
            response, power = part.response(target), variance_power(model.spec, target)
            if not (rows := response.rows):
                continue
            deviance = row_deviances(response, predicted, power).sum()
            null = row_deviances(response, average_rate(portfolio.train, part, target, power), power).sum()
            records.append(
                {
                    "target": target,
                    "part": name,
                    "rows": rows,
                    "deviance": deviance,
                    "mean_deviance": deviance / rows,
                    "null_deviance": null,
                    "explained": 1 - deviance / null if null > 0 else np.nan,
                    "actual_over_expected": response.total.sum() / (response.weight @ predicted),
                }
            )
    return pd.DataFrame(records)


def average_rate(train: Portfolio, part: Portfolio, target: Target, power: float) -> Floats:
    """What a model of the intercept alone, fitted on the training rows, predicts for ``part``."""
    response, base_rate, rates = train.response(target), train.offset_rate(target), part.offset_rate(target)
    if base_rate is None or rates is None:
        return np.full(len(part), response.mean)
    return rates * response.best_multiple(base_rate, power)
