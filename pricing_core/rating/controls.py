"""Control factors in a plan. Each is held at its base, so its table becomes part of the base rate."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.model import price
from pricing_core.rating.plan import Plan
from pricing_core.rating.tables import RateTable
from pricing_core.spec import Target


def without_controls(tables: Iterable[RateTable], controls: Mapping[str, object]) -> tuple[float, list[RateTable]]:
    """A constant, and tables that read no control. A two-way table keeps the line of the control's base."""
    held = Rows(pd.DataFrame([dict(controls)]))
    constant, kept = 1.0, []
    for table in tables:
        is_control = [column in controls for column in table.factor.columns]
        if not any(is_control):
            kept.append(table)
        elif all(is_control):
            constant *= float(table.of(table.place(held))[0])
        else:
            axis = is_control.index(True)
            grid = np.reshape(table.relativities, [len(side.labels) for side in table.sides])
            line = grid.take(int(table.sides[axis].assign(held)[0][0]), axis=axis)
            side = table.sides[1 - axis]
            one_way = RateTable(factor=side, relativities=tuple(line))
            kept.append(one_way.charging_other(line[side.base]))
    return constant, kept


def effect_of_controls(plan: Plan, portfolio: Portfolio, peril: str | None = None) -> Floats:
    """Each row's rate with its own values of the control factors, over its rate with them held."""
    effect = np.ones(len(portfolio))
    targets: list[Target] = ["frequency", "severity"] if len(plan.models) == 2 else [plan.target]
    for whole, wanted in zip(plan.models.values(), targets, strict=False):
        model = whole.for_peril(peril) if peril is not None and peril in whole.perils else whole
        if model.spec.controls and all(map(portfolio.rows.has, model.spec.controls)):
            target = wanted if wanted in model.targets else "frequency"
            rows = plan.ready(portfolio.rows)[0]
            own, held = (price(model, each).rates[target] for each in (rows, rows.with_columns(model.spec.controls)))
            effect *= np.divide(own, held, out=np.ones(len(own)), where=held > 0)
    return effect
