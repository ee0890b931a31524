"""What a tree may split the groups on, and the rule at one split."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.credibility.panel import Panel
from pricing_core.credibility.roles import Roles
from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.near_spellings import doubtful_level_notices
from pricing_core.errors import SpecError
from pricing_core.notices import Frozen, Notice
from pricing_core.wording import agreeing, exact, listed, quoted

MOST_LEVELS = 200


@dataclass(frozen=True, eq=False)
class Covariate:
    """A value for each group: a number, with NaN for none, or else a code into ``levels``."""

    name: str
    values: Floats | Codes
    levels: tuple[str, ...] | None = None


class Rule(Frozen):
    """Numbers under ``edge`` go left, or else the levels in ``left``. ``others_left`` places any other value."""

    column: str
    edge: float | None = None
    left: tuple[str, ...] = ()
    right: tuple[str, ...] = ()
    others_left: bool = False
    has_missing: bool = False

    def goes_left(self, covariate: Covariate) -> Mask:
        if self.edge is not None:
            return np.where(np.isnan(covariate.values), self.others_left, covariate.values < self.edge)
        sides = {level.casefold(): level in self.left for level in (*self.left, *self.right)}
        return np.array(
            [sides.get(level.casefold(), self.others_left) for level in covariate.levels or ()], dtype=bool
        )[covariate.values]

    def wording(self, left: bool) -> str:
        if self.edge is None:
            return f"{self.column}: {listed(self.left if left else self.right, 12)}"
        edge = f"{self.edge:,.0f}" if abs(self.edge) >= 10_000 and self.edge.is_integer() else exact(self.edge)
        return f"{self.column} {'<' if left else '≥'} {edge}" + " or missing" * (
            self.has_missing and left == self.others_left
        )


def read_covariate(table: Rows, name: str, is_number: bool) -> Covariate:
    if is_number:
        return Covariate(name, table.floats(name))
    column = table.levels(name)
    return Covariate(name, column.codes.astype(np.intp), tuple(column.values))


def fixed_columns(data: pd.DataFrame, roles: Roles) -> list[str]:
    """Columns that describe the groups: each has one value a group, and is not a name for it."""
    table = Rows(data)
    groups, found = table.levels(roles.group), []
    for name in data.columns:
        if name not in roles.columns.values():
            column = table.numbers(name) if holds_numbers(data[name]) else table.levels(name)
            most = np.inf if holds_numbers(data[name]) else min(MOST_LEVELS, len(groups.values) / 2)
            if 1 < len(column.values) <= most and pd.Series(column.codes).groupby(groups.codes).nunique().max() == 1:
                found.append(name)
    return found


def group_covariates(data: pd.DataFrame, panel: Panel, names: Sequence[str]) -> tuple[list[Covariate], list[Notice]]:
    table = Rows(data)
    covariates = []
    changing = []
    notices = []
    for name in dict.fromkeys(map(table.find, names)):
        if name in panel.roles.columns.values():
            raise SpecError(f"Column '{name}' already has a role, so the tree cannot split on it.")
        each = read_covariate(table, name, holds_numbers(data[name]))
        if each.levels is not None and len(each.levels) > MOST_LEVELS:
            raise SpecError(
                f"Column '{name}' has {len(each.levels):,} levels, and a tree can split on up to {MOST_LEVELS}. "
                "Group them first."
            )
        latest = each.values[panel.latest_row]
        if not np.array_equal(latest[panel.row_group], each.values[panel.rows], equal_nan=True):
            changing.append(name)
        covariates.append(Covariate(name, latest, each.levels))
        notices += doubtful_level_notices(name, each.levels or ())
    if changing:
        problem = f"{quoted(changing)} {agreeing(len(changing), 'changes', 'change')} within a group"
        treatment = "Each group takes its latest value. One that follows from the claims will flatter the tree."
        notices.append(Notice(code="covariate_changes", problem=problem, treatment=treatment))
    return covariates, notices
