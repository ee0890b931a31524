"""Development read as a life table, in which a unit of the ultimate "dies" when it is paid or reported."""

import numpy as np
import pandas as pd

from pricing_core.arrays import ratio
from pricing_core.errors import DataError
from pricing_core.reserving.development import Development
from pricing_core.wording import listed

_ROUNDING = 1e-12


def life_table(development: Development) -> pd.DataFrame:
    """By age, with a last row for any tail.

    ``tq0`` is the share of the ultimate developed by the end of the period, ``t|q0`` the share that develops in it,
    and ``tpx`` the share left after it. ``qx`` is the share of what was left that develops in it, and ``px`` is 1 - qx.
    Raises `DataError` if a factor is under one.
    """
    ages, pattern = [str(age) for age in development.triangle.ages], development.pattern
    if (falling := pattern < 1 - _ROUNDING).any():
        raise DataError(
            f"The development cannot be read as a life table, because the amounts fall after age "
            f"{listed(np.array(ages)[falling])} (recoveries, or estimates released).",
            advice="More than the whole ultimate has developed before then, or the share developed goes back, so a "
            "probability would be negative. The reserves are not affected.",
            code="no_life_table",
        )
    developed = np.minimum(1 / development.to_ultimate, 1.0)
    if development.tail > 1:
        ages, pattern, developed = [*ages, "Tail"], np.append(pattern, 1.0), np.append(developed, 1.0)
    during = np.maximum(np.diff(developed, prepend=0.0), 0.0)
    left_before = 1 - developed + during
    rate = ratio(during, np.where(left_before > _ROUNDING, left_before, 0.0))
    table = {
        "age": ages,
        "factor": pattern,
        "tq0": developed,
        "t|q0": during,
        "qx": rate,
        "tpx": 1 - developed,
        "px": 1 - rate,
    }
    return pd.DataFrame(table).replace(np.inf, np.nan)
