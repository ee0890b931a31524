"""Any column as a few levels for a chart, whether or not a model uses it."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes, Floats, recode, sum_by
from pricing_core.data.columns import holds_numbers
from pricing_core.data.levels import MISSING
from pricing_core.data.noise import band_of
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.summed import cut_of
from pricing_core.factors.learning import labels_of_bands, quantile_edges
from pricing_core.wording import exact


@dataclass(frozen=True)
class Grouping:
    """``others`` is the code of the level that joins the smallest categories, if there is one."""

    codes: Codes
    labels: list[str]
    ordered: bool
    others: int = -1

    def sums(self, values: Floats) -> Floats:
        return sum_by(self.codes, values, len(self.labels))


def grouped(portfolio: Portfolio, name: str, most: int = 25) -> Grouping:
    """At most ``most`` levels: numbers in bands of equal exposure, and the smallest categories joined."""
    series = portfolio.rows.frame[portfolio.rows.find(name)]
    if holds_numbers(series):
        column = portfolio.rows.numbers(name)
        exposure, empty = column.total(portfolio.exposure), np.isnan(column.values)
        known = (exposure > 0) & ~empty
        values = column.values[known]
        if cut_of(portfolio.rows, name) is not None:  # its values are the starts of bands, and cannot be rounded
            edges = quantile_edges(values, exposure[known], most)
            labels = labels_of_bands(portfolio.rows, name, edges, values)
        elif len(values) <= most:
            edges, labels = values[1:], [exact(value) for value in values] or ["all"]
        else:
            edges = _short(quantile_edges(values, exposure[known], most), values)
            labels = labels_of_bands(portfolio.rows, name, edges, values)
        levels = np.where(empty, len(labels), band_of(edges, column.values))
        return Grouping(recode(levels, column.codes), labels + [MISSING] * bool(exposure[empty].any()), True)
    column = portfolio.rows.levels(name)
    exposure = column.total(portfolio.exposure)
    kept = present = np.flatnonzero(exposure)
    if len(present) > most:
        kept = np.sort(np.argsort(-exposure, kind="stable")[: most - 1])
    levels = np.full(len(exposure), len(kept))
    levels[kept] = np.arange(len(kept))
    others = [f"({len(present) - len(kept):,} others)"] * (len(present) > len(kept))
    return Grouping(recode(levels, column.codes), [*column.values[kept], *others], False, len(kept) if others else -1)


def _short(edges: Floats, values: Floats) -> Floats:
    """Edges with as few digits as keep them apart, unless they are whole numbers already."""
    for digits in range(3, 8) if (edges % 1).any() else ():
        short = np.array([float(f"{edge:.{digits}g}") for edge in edges])
        if (np.diff(np.append(values[0], short)) > 0).all() and short[-1] <= values[-1]:
            return short
    return edges
