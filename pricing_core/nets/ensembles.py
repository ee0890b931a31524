"""How far the members of an ensemble disagree."""

import numpy as np
import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.model import price
from pricing_core.nets.model import NetModel
from pricing_core.spec import Target


def score_spread(model: NetModel, portfolio: Portfolio) -> pd.DataFrame:
    """The ensemble's deviance beside its members', on the test rows if there are any."""
    parts = (portfolio.judged,)
    each = pd.concat([deviance_table(run, portfolio, parts) for run in model.runs()]).groupby("target")["deviance"]
    spread = each.agg(best_member="min", average_member="mean", worst_member="max", standard_deviation="std")
    return deviance_table(model, portfolio, parts)[["target", "part", "deviance"]].join(spread, on="target")


def price_spread(model: NetModel, portfolio: Portfolio, target: Target) -> pd.DataFrame:
    """For each row: the ensemble's rate, and its members' standard deviation as a share of that."""
    part = portfolio.part(portfolio.judged)
    rates = np.array([price(run, part.rows).rates[target] for run in model.runs()])
    spread = rates.std(axis=0, ddof=1) / rates.mean(axis=0)
    return pd.DataFrame(
        {"row": part.rows.row_numbers, "exposure": part.exposure, "predicted": rates.mean(axis=0), "spread": spread}
    )
