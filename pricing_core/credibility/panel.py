"""Checked experience: one observation for each group and period."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask, paired, ratio, sum_by
from pricing_core.credibility.roles import Roles
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows

_TOTAL = re.compile(r"(grand |sub[ -]?)?totals?|all|.+ total|total .+")


class Experience(NamedTuple):
    """For each group, all that the estimators need: its weight, mean, sum of squares and number of periods."""

    weight: Floats
    mean: Floats
    squares: Floats
    periods: Floats

    def take(self, chosen: Codes | Mask) -> "Experience":
        return Experience(*(column[chosen] for column in self))


@dataclass(frozen=True, eq=False)
class Panel:
    """``group``, ``value`` and ``weight`` are by observation; with a complement, values are actual ÷ expected.

    The rest are by group: ``volume`` is the weight as given, ``prior`` the mean complement (or one), and
    ``latest_row`` the table's row for the latest period. ``rows`` and ``row_group`` are the usable rows.
    """

    roles: Roles
    labels: list[str]
    group: Codes
    value: Floats
    weight: Floats
    volume: Floats
    prior: Floats
    latest_row: Codes
    rows: Codes
    row_group: Codes
    notices: tuple[Notice, ...]

    def experience(self, chosen: Mask | None = None) -> Experience:
        weight = self.weight if chosen is None else self.weight * chosen
        size = len(self.labels)
        total = sum_by(self.group, weight, size)
        mean = ratio(sum_by(self.group, weight * self.value, size), total, 0.0)
        squares = sum_by(self.group, weight * (self.value - mean[self.group]) ** 2, size)
        return Experience(total, mean, squares, sum_by(self.group, (weight > 0).astype(float), size))


def prepare_panel(data: pd.DataFrame, roles: Roles) -> Panel:
    table = Rows(data)
    notices: list[Notice] = []
    if roles.weight is None:
        problem = f"'{roles.rate or roles.total}' has no weight"
        treatment = "Each row counts the same. If the rows rest on different volumes, name a weight."
        notices.append(Notice(code="no_weight", problem=problem, treatment=treatment, warning=False))
    weight = table.floats(roles.weight) if roles.weight else np.ones(len(table))
    observed = table.floats(roles.rate or roles.total or "")
    usable = _usable(table, roles, weight, observed, notices)
    rows, prior = np.flatnonzero(usable), prior_rates(table, roles, usable)[usable]
    weight, observed = weight[usable], observed[usable]
    rate = observed if roles.rate else observed / weight

    groups = table.levels(roles.group)
    present, row_group = np.unique(groups.codes[usable], return_inverse=True)
    if len(present) < 2:
        found = f"Credibility compares groups, but '{roles.group}' has {len(present) or 'no'} group with usable rows."
        raise DataError(" ".join([found, *(str(notice) for notice in notices if notice.rows)]))
    period = table.levels(roles.period).codes[usable].astype(np.intp) if roles.period else np.arange(len(rows))
    _, first, cell = np.unique(paired(row_group, period, int(period.max()) + 1), return_index=True, return_inverse=True)
    if len(first) < len(rows):
        problem = f"{len(rows):,} rows share {len(first):,} pairs of '{roles.group}' and '{roles.period}'"
        notices.append(
            Notice(code="rows_pooled", problem=problem, treatment="Each pair is one observation.", warning=False)
        )
    scaled = weight * prior ** (2 - roles.power)
    cell_weight, volume = np.bincount(cell, scaled), np.bincount(row_group, weight)
    order = np.lexsort((weight, period, row_group))
    return Panel(
        roles,
        list(groups.values[present]),
        row_group[first],
        np.bincount(cell, scaled * rate / prior) / cell_weight,
        cell_weight,
        volume,
        np.bincount(row_group, weight * prior) / volume,
        rows[order[np.cumsum(np.bincount(row_group)) - 1]],
        rows,
        row_group,
        tuple(notices),
    )


def prior_rates(table: Rows, roles: Roles, needed: Mask) -> Floats:
    if roles.complement is None:
        return np.ones(len(table))
    prior = table.floats(roles.complement)
    if (wrong := needed & ~(prior > 0)).any():
        raise DataError(f"The complement '{roles.complement}' is empty, zero or negative in row {wrong.argmax() + 1}.")
    return prior


def _usable(table: Rows, roles: Roles, weight: Floats, observed: Floats, notices: list[Notice]) -> Mask:
    if (weight < 0).any():
        raise DataError(
            f"The weight '{roles.weight}' is negative in row {(weight < 0).argmax() + 1}. Correct or remove that row."
        )
    name = roles.rate or roles.total
    lost = (weight == 0) & (np.nan_to_num(observed) != 0) & (roles.total is not None)
    faults = [
        (np.isnan(weight), f"The weight '{roles.weight}' is empty", True),
        (lost, f"'{name}' has an amount but the weight is zero", True),
        (weight == 0, f"The weight '{roles.weight}' is zero", False),
        (np.isnan(observed), f"'{name}' is empty", True),
    ]
    for label in filter(None, (roles.group, roles.period)):
        column = table.levels(label)
        totals = np.array([bool(_TOTAL.fullmatch(level.casefold())) for level in column.values], dtype=bool)
        totals = totals[column.codes]
        if label == roles.period or _sums_the_rest(weight if roles.weight else observed, totals):
            faults.append((totals, f"'{label}' marks a total of other rows", True))
        faults.append(((column.values == MISSING)[column.codes], f"'{label}' is empty", True))
    usable = np.ones(len(table), dtype=bool)
    for marked, problem, warning in faults:
        if (found := marked & usable).any():
            notices.append(about_rows("row_left_out", problem, "Left out.", np.flatnonzero(found), warning=warning))
            usable &= ~found
    if (negative := usable & (observed < 0)).any():
        notices.append(
            about_rows("negative_experience", f"'{name}' is negative", "Kept as it is.", np.flatnonzero(negative))
        )
    return usable


def _sums_the_rest(values: Floats, marked: Mask) -> bool:
    """A group may really be named Total, so it must also add up to the others, once for each level of totals."""
    rest = np.nansum(values[~marked])
    times = np.nansum(values[marked]) / rest if rest else 0.0
    return bool(times > 0.5 and abs(times - round(times)) < 0.01)
