"""Triangles to test with, and the methods as plain formulas that share nothing with the library."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from pricing_core.files.reading import ReadOptions
from pricing_core.reserving import sample_triangle, to_triangle
from pricing_core.reserving.reading import triangle_table

sample = cache(sample_triangle)


def amounts_of(name="genins"):
    return sample(name).cumulative.copy()


def wide(amounts, origins=None, ages=None):
    table = pd.DataFrame(amounts, columns=[str(age) for age in ages or range(1, amounts.shape[1] + 1)])
    table.insert(0, "origin", origins or range(2001, 2001 + len(amounts)))
    return table


def long(amounts, origin=lambda row: 2001 + row, development=lambda row, column: column + 1):
    cells = [(origin(i), development(i, j), amounts[i, j]) for i, j in np.argwhere(~np.isnan(amounts))]
    return pd.DataFrame(cells, columns=["origin", "development", "amount"])


def triangle(amounts, **layout):
    return to_triangle(wide(np.array(amounts, dtype=float)), **layout)


def read_text(text, **layout):
    table = triangle_table(text if isinstance(text, bytes) else text.encode(), "typed", ReadOptions())
    found = to_triangle(table.frame, **layout)
    return replace(found, notices=(*table.notices, *found.notices))


def codes(result):
    return {notice.code for notice in result.notices}


def latest_of(amounts):
    last = np.array([np.flatnonzero(~np.isnan(row))[-1] for row in amounts])
    return last, amounts[np.arange(len(amounts)), last]


def plain_mack(amounts, used=None, alpha=1):
    """Reserves, their standard errors and the total's, by the formulas of Mack (1993, 1999)."""
    size = amounts.shape[1] - 1
    used = ~np.isnan(amounts[:, 1:] + amounts[:, :-1]) if used is None else used
    factor, variance, volume = np.zeros(size), np.zeros(size), np.zeros(size)
    for k in range(size):
        start, end = amounts[used[:, k], k], amounts[used[:, k], k + 1]
        volume[k] = (start**alpha).sum()
        factor[k] = (start**alpha * end / start).sum() / volume[k]
        if len(start) > 1:
            variance[k] = (start**alpha * (end / start - factor[k]) ** 2).sum() / (len(start) - 1)
        elif variance[k - 2]:
            variance[k] = min(variance[k - 1] ** 2 / variance[k - 2], variance[k - 2], variance[k - 1])
    last, latest = latest_of(amounts)
    ultimate = latest * np.array([factor[k:].prod() for k in last])
    relative, process = variance / factor**2, np.zeros(len(amounts))
    for row in np.flatnonzero(latest):
        for k in range(last[row], size):
            process[row] += ultimate[row] ** 2 * relative[k] / (latest[row] * factor[last[row] : k].prod()) ** alpha
    parameter = ultimate**2 * [(relative / volume)[k:].sum() for k in last]
    shared = sum(relative[k] / volume[k] * ultimate[last <= k].sum() ** 2 for k in range(size))
    return ultimate - latest, np.sqrt(process + parameter), np.sqrt(process.sum() + shared)
