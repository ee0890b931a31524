"""Lift: actual against predicted, in bands from the lowest predictions to the highest."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import fdtri, gammaincinv

from pricing_core.arrays import Floats, ratio, sum_by
from pricing_core.data.portfolio import Portfolio, Response
from pricing_core.errors import SpecError
from pricing_core.evaluation.deviance import variance_power
from pricing_core.model import Model, price

Banding = Literal["exposure", "predicted"]


def lift_table(
    model: Model,
    portfolio: Portfolio,
    *,
    parts: Sequence[str] = ("train", "test"),
    bands: int = 10,
    by: Banding = "exposure",
) -> pd.DataFrame:
    """`lift_bands` for each of the model's targets on each part."""
    tables = []
    for name in (part for part in parts if part in portfolio.part_names):
        part = portfolio.part(name)
        for target, predicted in price(model, part.rows).rates.items():
            response = part.response(target)
            if response.weight.any():
                table = lift_bands(response, predicted, variance_power(model.spec, target), bands=bands, by=by)
                tables.append(pd.DataFrame({"target": target, "part": name, **table}))
    if not tables:
        raise SpecError(f"The data has no rows to judge in {' or '.join(parts)}.")
    return pd.concat(tables, ignore_index=True)


def lift_bands(
    response: Response, predicted: Floats, power: float, *, bands: int = 10, by: Banding = "exposure"
) -> pd.DataFrame:
    """Bands of equal weight (exposure, or claims for severity) or of equal predicted claims or cost.

    ``lift`` is each band's actual rate over the first band's, with a 95% interval.
    """
    if by not in ("exposure", "predicted"):
        raise SpecError(f"Bands are by 'exposure' or 'predicted', not by '{by}'.")
    values = experience(response, predicted, power)
    # Rows without a claim add little to this, and leaving them out lets summed rows give the same total.
    values["squares"] = np.where(response.total != 0, (response.total - values["expected"]) ** 2, 0.0)
    sums = equal_bands(predicted, values["weight" if by == "exposure" else "expected"], values, bands)
    unit = sums["variance"] / sums["expected"]
    lower, upper = total_interval(sums["actual"], unit)
    if power != 1:
        # Where risks differ by frequency alone, a Tweedie variance is too small in the lowest band.
        unit = np.maximum(unit, ratio(sums["squares"], sums["actual"], 0.0))
    least, most = interval_over_first(sums["actual"], unit)
    per_weight = sums["weight"][0] / sums["weight"]
    return pd.DataFrame(
        {
            "band": np.arange(1, bands + 1),
            "weight": sums["weight"],
            "predicted": sums["expected"] / sums["weight"],
            "actual": sums["actual"] / sums["weight"],
            "lower": lower / sums["weight"],
            "upper": upper / sums["weight"],
            "lift": sums["actual"] / (sums["actual"][0] or np.nan) * per_weight,
            "lift_lower": least * per_weight,
            "lift_upper": most * per_weight,
        }
    )


def experience(response: Response, predicted: Floats, power: float) -> dict[str, Floats]:
    """For each row: its weight, and the actual value, expected value and variance of its total."""
    expected, variance = response.weight * predicted, response.weight * predicted**power
    if power != 1 and (counts := response.weight > 0).any():
        # Without a claim this ratio is in proportion to exposure, so summed rows give the same total.
        variance = variance * (np.sum((response.total - expected)[counts] ** 2 / variance[counts]) / response.rows)
    return {"weight": response.weight, "actual": response.total, "expected": expected, "variance": variance}


def equal_bands(order: Floats, size: Floats, values: dict[str, Floats], bands: int) -> dict[str, Floats]:
    """The sums of ``values`` in bands of equal ``size``, from the lowest ``order`` to the highest.

    Tied rows are pooled, and a pool that straddles a boundary is shared in proportion. So bands are
    exactly equal, and the order of the rows changes nothing.
    """
    if not 2 <= bands <= 100:
        raise SpecError(f"The number of bands must be from 2 to 100, but it is {bands}.")
    counts = size > 0
    distinct, pool = np.unique(order[counts], return_inverse=True)
    # A severity over several perils is a quotient, and its last digit must not decide between equal risks.
    starts_pool = np.append(True, ~np.isclose(distinct[1:], distinct[:-1], rtol=1e-13, atol=0))[: len(distinct)]
    distinct, pool = distinct[starts_pool], (np.cumsum(starts_pool) - 1)[pool]

    def running(column: Floats) -> Floats:
        return np.append(0, np.cumsum(sum_by(pool, column[counts], len(distinct))))

    position = running(size)
    cuts = np.linspace(0, position[-1], bands + 1)
    return {name: np.diff(np.interp(cuts, position, running(column))) for name, column in values.items()}


def total_interval(total: Floats, unit: Floats) -> tuple[Floats, Floats]:
    """A 95% interval for a total whose variance is ``unit`` times its mean.

    It is the exact Poisson interval for ``total / unit`` events, so it is never negative, and it
    has width even where nothing was claimed.
    """
    unit = np.maximum(unit, 1e-12 * max(float(total.max()), 1.0))
    events = total.clip(0) / unit
    return np.nan_to_num(gammaincinv(events, 0.025)) * unit, gammaincinv(events + 1, 0.975) * unit


def interval_over_first(total: Floats, unit: Floats) -> tuple[Floats, Floats]:
    """A 95% interval for each total's mean over the first's, where each has a variance of ``unit`` times its mean.

    It is the exact interval for a ratio of two Poisson counts, of ``total / unit`` events. It has no upper end if the
    first total is zero.
    """
    unit = np.maximum(unit, 1e-12 * max(float(total.max()), 1.0))
    events = total.clip(0) / unit
    first = events[0]
    lower = np.nan_to_num(events / (first + 1) * fdtri(2 * events, 2 * first + 2, 0.025))
    upper = np.full(len(total), np.inf)
    if first > 0:
        upper = (events + 1) / first * fdtri(2 * events + 2, 2 * first, 0.975)
    lower[0] = upper[0] = np.nan
    return lower * unit / unit[0], upper * unit / unit[0]


def lift_summary(table: pd.DataFrame) -> dict[str, float]:
    """Key figures of one target on one part."""
    first, last = table.iloc[0], table.iloc[-1]
    expected = table["weight"] @ table["predicted"]
    return {
        "actual_lift": last["lift"],
        "lift_lower": last["lift_lower"],
        "lift_upper": last["lift_upper"],
        "predicted_lift": last["predicted"] / first["predicted"],
        "actual_over_expected": table["weight"] @ table["actual"] / expected,
        "bands_within": float(table["predicted"].between(table["lower"], table["upper"]).sum()),
    }
