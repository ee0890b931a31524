"""A portfolio's training rows as a table of experience."""

import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.spec import DataSpec, Target

#: For each target, the columns that hold its total and its weight.
RESPONSES: dict[Target, tuple[str, str]] = {
    "frequency": ("Claims (checked)", "Exposure (checked)"),
    "severity": ("Cost (checked)", "Claims with a cost"),
    "risk_premium": ("Cost (checked)", "Exposure (checked)"),
}


def targets_of(data: DataSpec) -> list[Target]:
    has = (data.has_claims, data.has_claims and data.has_amount, data.has_amount)
    return [target for target, held in zip(RESPONSES, has, strict=True) if held]


def training_experience(portfolio: Portfolio, data: DataSpec, target: Target) -> pd.DataFrame:
    """As the models see them: after the checks, the cap and any change of unit."""
    train = portfolio.train
    frame = train.rows.frame if train.rows.subset is None else train.rows.frame.iloc[train.rows.subset]
    outcomes = [
        train.rows.find(name) for role, name in data.roles.items() if role.endswith(("exposure", "claims", "amount"))
    ]
    response, (total, weight) = train.response(target), RESPONSES[target]
    frame = frame.drop(columns=outcomes).assign(**{total: response.total, weight: response.weight})
    return frame.reset_index(drop=True)
