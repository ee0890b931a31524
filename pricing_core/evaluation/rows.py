"""The rows that a model is judged on, and whether its test rows are still those that it never saw."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
import pandas as pd

from pricing_core.data.portfolio import Portfolio
from pricing_core.model import Model
from pricing_core.notices import Notice
from pricing_core.prepare.pipeline import prepare
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.spec import Spec

Data: TypeAlias = pd.DataFrame | Portfolio

OTHER_ROWS = Notice(
    code="other_rows",
    problem="The training rows of this data are not those that the model was fitted to",
    treatment="The random split is drawn afresh, so if the data was sorted, filtered or added to, the test rows "
    "include some that the model has seen. Use the data as it was, or split by a column.",
)


def portfolio_for(model: Model, data: Data, claims: pd.DataFrame | None = None) -> Portfolio:
    return data if isinstance(data, Portfolio) else prepare(model.spec, data, OtherTables(claims)).portfolio


def prepared_again(spec: Spec, portfolio: Portfolio) -> Portfolio:
    """A portfolio's rows, with the claims that were joined to them, under other roles."""
    origin = portfolio.rows.origin
    return prepare(spec, portfolio.rows.frame if origin is None or origin.table is None else origin.table).portfolio


def split_notices(models: Iterable[Model], portfolio: Portfolio) -> list[Notice]:
    """A random split goes by each row's place in the data, so it finds the same test rows only in the same data."""
    for model in models:
        drawn = model.spec.split.test or model.spec.split.holdout
        known = model.trained_on and not any(notice.code == "sampled" for notice in model.notices)
        # One peril's model may hold the sums of them all.
        found = np.isclose(np.array(portfolio.fingerprint)[:, None], model.trained_on, rtol=1e-9, atol=0)
        if drawn and known and not found.any(axis=1).all():
            return [OTHER_ROWS]
    return []
