"""A plan peril by peril: each one's cover, its loading for large losses, and its part of a price."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, ratio
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.rating.editing import with_loadings
from pricing_core.rating.plan import Plan


def large_loss_shares(plan: Plan) -> dict[str, float]:
    """What large losses add to each peril's rate, with its own loading and the whole plan's taken together."""
    whole = 1 + plan.loadings.large_losses
    return {section.name: round((1 + section.large_losses) * whole - 1, 10) for section in plan.sections}


def with_large_loss_shares(plan: Plan, shares: Mapping[str, float], *, reason: str) -> Plan:
    """Return the plan with these loadings for its perils' large losses, and none for the whole plan on top.

    Parameters
    ----------
    shares
        Every peril's loading. If they are those of `large_loss_shares`, the plan is returned as it is.
    reason
        Why, for the plan's log.
    """
    if dict(shares) == large_loss_shares(plan):
        return plan
    if plan.loadings.large_losses:
        plan = with_loadings(plan, reason=reason, large_losses=0.0)
    for peril, share in shares.items():
        plan = with_loadings(plan, reason=reason, peril=peril, large_losses=share)
    return plan


def overall_large_loss_share(plan: Plan, portfolio: Portfolio) -> float:
    """The one loading for large losses that would give these rows the same expected cost as the plan's own do."""
    shares = set(large_loss_shares(plan).values())
    if len(shares) == 1:
        return shares.pop()
    prices = plan.priced(portfolio.rows)[0]
    loaded = plan.loading_steps(prices)["Large losses"]
    return round(float(portfolio.exposure @ loaded / (portfolio.exposure @ prices[plan.target])) - 1, 4)


def rates_by_peril(plan: Plan, prices: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each peril's rate before loadings, from the columns that `Plan.priced` gives."""
    if len(plan.sections) == 1:
        return {plan.sections[0].name: prices[plan.target]}
    return {section.name: prices[f"{plan.target}_{section.name}"] for section in plan.sections}


def charged_by_peril(plan: Plan, prices: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each peril's part of what is charged, in proportion to its expected cost with its large losses.

    So the perils share fixed expenses and any minimum premium, and their parts add up to the office premium.
    """
    rates = rates_by_peril(plan, prices)
    if plan.target == "frequency":
        return rates
    costs = {name: rates[name] * (1 + share) for name, share in large_loss_shares(plan).items()}
    gross_up = ratio(prices["office_premium"], np.sum(list(costs.values()), axis=0), 0.0)
    return {name: cost * gross_up for name, cost in costs.items()}


def quote_by_peril(plan: Plan, risk: Rows) -> pd.DataFrame:
    """One risk's price, with a row for each peril that it is covered for and a last row for their total."""
    prices = plan.priced(risk)[0]
    rates = rates_by_peril(plan, prices)
    table = pd.DataFrame({"peril": list(rates), plan.target: [rate[0] for rate in rates.values()]})
    if plan.target == "risk_premium":
        table["large_losses"] = table[plan.target] * list(large_loss_shares(plan).values())
        table["office_premium"] = [part[0] for part in charged_by_peril(plan, prices).values()]
    total = pd.DataFrame([{"peril": "Total", **table.drop(columns="peril").sum()}])
    table = pd.concat([table[table[plan.target] > 0], total], ignore_index=True)
    if plan.referred(risk)[0]:
        table.iloc[:, 1:] = np.nan
    return table


def peril_summary(plan: Plan, portfolio: Portfolio) -> pd.DataFrame:
    """Each peril's cover, the share of exposure that holds it, and its base rate."""
    rows = plan.ready(portfolio.rows)[0]
    exposure = portfolio.exposure
    records = [
        (own.name, own.cover or "Every risk", exposure[own.covered(rows)[0]].sum() / exposure.sum(), own.base)
        for own in plan.sections
    ]
    return pd.DataFrame(records, columns=["peril", "cover", "exposure_share", "base_rate"])
