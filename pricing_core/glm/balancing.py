"""Making frequency × severity add up to the cost, where their own fits do not see to that."""

from dataclasses import replace

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.glm.model import Component
from pricing_core.glm.rates import encode_all, fitted_rates
from pricing_core.spec import Target

#: A severity that is an ordinary fit is left as it is, if the product misses by less than this share.
MOST_IMBALANCE = 0.01


def balanced_product(components: dict[Target, Component], train: Portfolio) -> dict[Target, Component]:
    """Scale one component, where either is a credibility fit or a premium base rate is shrunk towards.

    A shrunk frequency expects claims on other rows than had them, so two parts that each add up need not together.
    """
    if len(components) < 2:
        return components
    frequency = components["frequency"]
    severity = components["severity"]
    kinds = {frequency.about.inference, severity.about.inference}
    is_shrunk_to_premium = frequency.about.own_factors is not None and frequency.about.inference != "ordinary"
    if "credibility" not in kinds and not is_shrunk_to_premium:
        return components
    rates = {
        target: fitted_rates(encode_all(own.about.factors, train.rows), own.beta, target, train)
        for target, own in components.items()
    }
    expected_claims = train.exposure * rates["frequency"]
    if is_shrunk_to_premium:
        cost = _cost_of_every_claim(train, rates["severity"])
        return components | {"frequency": _scaled(frequency, float(cost / (expected_claims @ rates["severity"])))}
    multiple = severity_multiple(train, expected_claims, rates["severity"])
    if severity.about.inference != "credibility" and abs(multiple - 1) < MOST_IMBALANCE:
        return components
    return components | {"severity": _scaled(severity, multiple)}


def severity_multiple(train: Portfolio, expected_claims: Floats, severity: Floats) -> float:
    """What severity must be multiplied by, for the average of the expected claims to be that of the actual ones.

    It goes by the average claim and not the total, so that provisional frequencies move no other price.
    """
    actual = _cost_of_every_claim(train, severity) / train.response("frequency").total.sum()
    return float(actual * expected_claims.sum() / (expected_claims @ severity))


def _cost_of_every_claim(train: Portfolio, severity: Floats) -> float:
    """A claim without an amount costs what the model expects."""
    costs = train.response("severity")
    return float(costs.total.sum() + (train.response("frequency").total - costs.weight).clip(0) @ severity)


def _scaled(component: Component, multiple: float) -> Component:
    beta = component.beta.copy()
    beta[0] += np.log(multiple)
    terms = component.tables["terms"].copy()
    terms.loc[0, ["coefficient", "relativity"]] = [beta[0], np.exp(beta[0])]
    levels = component.tables["levels"]
    tables = {"terms": terms, "levels": levels.assign(fitted=levels["fitted"] * multiple)}
    about = component.about.model_copy(update={"balance": component.about.balance * multiple})
    return replace(component, about=about, beta=beta, tables=component.tables | tables)
