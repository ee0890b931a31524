"""Control factors in a plan. Each is held at its base, so its table becomes part of the base rate."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.rating.tables import RateTable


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
            kept.append(RateTable(factor=table.sides[1 - axis], relativities=tuple(line)))
    return constant, kept
