"""A fitted model's prediction as the complement of credibility."""

import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_key
from pricing_core.errors import SpecError
from pricing_core.model import Model, price
from pricing_core.notices import Notice
from pricing_core.wording import quoted, unused_name


def with_prediction(
    data: pd.DataFrame, model: Model, target: str | None, group: str
) -> tuple[pd.DataFrame, str, tuple[Notice, ...]]:
    """The data with the model's rate in a new column, that column's name, and what the model said of the rows."""
    if (target is None and len(model.targets) > 1) or (target is not None and target not in model.targets):
        raise SpecError(f"The model predicts {quoted(model.targets)}. Say which is the complement (--target).")
    chosen = next(each for each in model.targets if target in (None, each))
    name = unused_name(f"predicted {chosen.replace('_', ' ')}", set(map(level_key, data.columns)))
    priced = price(model, Rows(data))
    notices = priced.notices
    if level_key(group) in map(level_key, model.spec.factors):
        treatment = "Its prediction already holds each group's experience, which then counts twice. Refit it without."
        notices += (Notice(code="group_is_factor", problem=f"'{group}' is a factor of the model", treatment=treatment),)
    return data.assign(**{name: priced.rates[chosen]}), name, notices
