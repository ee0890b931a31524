"""Checked experience: one observation for each group and period."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask, paired, ratio, sum_by
from pricing_core.credibility.roles import Roles
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.data.near_spellings import doubtful_level_notices
from pricing_core.errors import DataError
from pricing_core.files.extra_rows import is_total_label
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import counted, quoted

_TOTALS = "subtotals"
_FEW_LABELS = 200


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

    The rest are by group: ``volume`` is the weight as given, ``own_rate`` and ``prior`` the mean experience and the
    mean complement (or one) under that weight, and ``latest_row`` the table's row for the latest period.
    ``rows`` and ``row_group`` are the usable rows.
    """

    roles: Roles
    labels: list[str]
    group: Codes
    value: Floats
    weight: Floats
    volume: Floats
    own_rate: Floats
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
    for label in filter(None, (roles.group, roles.period)):
        column = table.levels(label)
        notices += doubtful_level_notices(label, column.values[np.unique(column.codes[usable])])
    period = table.levels(roles.period).codes[usable].astype(np.intp) if roles.period else np.arange(len(rows))
    _, first, cell = np.unique(paired(row_group, period, int(period.max()) + 1), return_index=True, return_inverse=True)
    if len(first) < len(rows):
        problem = f"{len(rows):,} rows share {counted(len(first), 'pair')} of '{roles.group}' and '{roles.period}'"
        notices.append(
            Notice(code="rows_pooled", problem=problem, treatment="Each pair is one observation.", warning=False)
        )
    notices += _lone_groups(roles, groups.values[present], np.bincount(groups.codes)[present])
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
        np.bincount(row_group, weight * rate) / volume,
        np.bincount(row_group, weight * prior) / volume,
        rows[order[np.cumsum(np.bincount(row_group)) - 1]],
        rows,
        row_group,
        tuple(notices),
    )


def whole_log(of_reading: Iterable[Notice], of_blending: Sequence[Notice]) -> tuple[Notice, ...]:
    """The reader keeps totals that are filled in like other rows, and says so. That is untrue once they are out."""
    are_out = any(notice.code == _TOTALS for notice in of_blending)
    return (*(notice for notice in of_reading if not (are_out and notice.code == "subtotals_kept")), *of_blending)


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
        faults.append(((column.values == MISSING)[column.codes], f"'{label}' is empty", True))
    usable = ~_total_rows(table, roles, weight if roles.weight else observed, notices)
    for marked, problem, warning in faults:
        if (found := marked & usable).any():
            notices.append(about_rows("row_left_out", problem, "Left out.", np.flatnonzero(found), warning=warning))
            usable &= ~found
    if (negative := usable & (observed < 0)).any():
        notices.append(
            about_rows("negative_experience", f"'{name}' is negative", "Kept as it is.", np.flatnonzero(negative))
        )
    return usable


def _lone_groups(roles: Roles, labels: np.ndarray, row_counts: Codes) -> list[Notice]:
    """A mistyped name makes a group of one row. Where many groups are so short, they are only new."""
    lone = row_counts == 1
    if not 0 < lone.sum() <= 2 or lone.all() or row_counts[~lone].min() < 4:
        return []
    problem = f"Column '{roles.group}' has {quoted(labels[lone])} in one row only, where the other groups have many"
    treatment = "That is a group of its own. If its name is mistyped, correct it."
    return [Notice(code="lone_group", problem=problem, treatment=treatment, warning=False, column=roles.group)]


def _total_rows(table: Rows, roles: Roles, volume: Floats, notices: list[Notice]) -> Mask:
    """Rows that are labelled as totals, by their group, their period or any other column of a few words."""
    others = [
        name
        for name, column in table.frame.loc[:, ~table.frame.columns.duplicated(keep=False)].items()
        if name not in roles.columns.values() and _holds_labels(column)
    ]
    found = np.zeros(len(table), dtype=bool)
    for name in filter(None, (roles.period, roles.group, *others)):
        column = table.levels(name)
        labelled = (
            np.array([is_total_label(level.capitalize()) for level in column.values], dtype=bool)[column.codes] & ~found
        )
        if labelled.any() and (name == roles.period or _sums_the_rest(volume[~found], labelled[~found])):
            notices.append(
                about_rows(_TOTALS, f"'{name}' marks a total of other rows", "Left out.", np.flatnonzero(labelled))
            )
            found |= labelled
    return found


def _holds_labels(column: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(column)
    return kind in ("string", "categorical", "mixed-integer") and column.astype("str").nunique() <= _FEW_LABELS


def _sums_the_rest(values: Floats, marked: Mask) -> bool:
    """A group may really be named Total, so it must also add up to the others, once for each level of totals."""
    rest = np.nansum(values[~marked])
    times = np.nansum(values[marked]) / rest if rest else 0.0
    return bool(times > 0.5 and abs(times - round(times)) < 0.01)
