"""Diao and Weng's credibility tree: Bühlmann-Straub in each leaf, pruned by cross-validation over the periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from pricing_core.arrays import Codes, Floats, sum_by
from pricing_core.credibility.covariates import Covariate, Rule, fixed_columns, group_covariates, read_covariate
from pricing_core.credibility.estimators import estimate
from pricing_core.credibility.growing import Grower, Node, penalties
from pricing_core.credibility.panel import Panel, prepare_panel, whole_log
from pricing_core.credibility.roles import Roles, roles_from_python
from pricing_core.credibility.straub import group_table, rates_of, whole_estimate
from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.files.handed_in import without_extra_rows
from pricing_core.notices import Notice, warn
from pricing_core.progress import Progress
from pricing_core.spec import Table
from pricing_core.wording import agreeing, listed

MOST_DEPTH = 6


class Growth(Table):
    """The options of `credibility_tree`, checked."""

    _called: ClassVar[str] = "the options"

    max_depth: int = Field(default=4, ge=1, le=MOST_DEPTH)
    min_groups: int = Field(default=20, ge=2)
    folds: int = Field(default=5, ge=2, le=50)
    lowest_error: bool = False
    seed: int = Field(default=0, ge=0)


USUAL = Growth()


@dataclass(frozen=True, eq=False, repr=False)
class CredibilityTree:
    """``groups`` is as for `Credibility`, with each group's leaf. ``pruning`` has each subtree's cross-validated error.

    ``nodes`` has a row for each node, parents first. The root is node 1, and node n has children 2n and 2n + 1;
    ``rules`` says which rows go to the first.
    """

    roles: Roles
    groups: pd.DataFrame
    nodes: pd.DataFrame
    rules: dict[int, Rule]
    pruning: pd.DataFrame
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        leaves = agreeing(len(self.leaves), "leaf", "leaves")
        return f"<Credibility tree of {len(self.groups):,} groups in {len(self.leaves)} {leaves}>"

    @property
    def leaves(self) -> pd.DataFrame:
        leaves = self.nodes[self.nodes["leaf"] > 0]
        return leaves.drop(columns=["node", "branch"]).reset_index(drop=True)

    def predict(self, data: pd.DataFrame) -> pd.Series:
        """Each row's premium. A group without experience gets the collective mean of the leaf that it falls in."""
        table, node = Rows(data), np.ones(len(data), dtype=int)
        for number, rule in sorted(self.rules.items()):
            left = rule.goes_left(read_covariate(table, rule.column, rule.edge is not None))
            node = np.where(node == number, 2 * number + ~left, node)
        collective = self.nodes.set_index("node")["collective_mean"].loc[node].to_numpy()
        rates, notices = rates_of(data, self.roles, self.groups, collective)
        warn(notices)
        return rates


def credibility_tree(
    data: pd.DataFrame,
    covariates: Sequence[str] | None = None,
    *,
    max_depth: int = USUAL.max_depth,
    min_groups: int = USUAL.min_groups,
    folds: int = USUAL.folds,
    lowest_error: bool = False,
    seed: int = USUAL.seed,
    progress: Progress | None = None,
    **roles: Any,
) -> CredibilityTree:
    """Split the groups on their covariates, by default every column with one value a group.

    A leaf holds at least ``min_groups`` groups. Pruning keeps the smallest tree within a standard error of the best,
    or with ``lowest_error`` the best itself. The roles are those of `buhlmann_straub`.
    """
    growth = Growth.build(
        {"max_depth": max_depth, "min_groups": min_groups, "folds": folds, "lowest_error": lowest_error, "seed": seed}
    )
    names = [covariates] if isinstance(covariates, str) else covariates
    data, left_out = without_extra_rows(data)
    checked, guesses = roles_from_python(data, roles)
    tree = grow_tree(data, checked, names, growth, progress or Progress())
    tree = replace(tree, notices=whole_log([*left_out, *guesses], tree.notices))
    warn(tree.notices)
    return tree


def grow_tree(
    data: pd.DataFrame, roles: Roles, covariates: Sequence[str] | None, growth: Growth, progress: Progress
) -> CredibilityTree:
    panel, min_groups = prepare_panel(data, roles), growth.min_groups
    experience, poisson = panel.experience(), panel.roles.within == "poisson"
    notices: list[Notice] = []
    whole_estimate(panel, experience, notices)
    names = fixed_columns(data, roles) if covariates is None else covariates
    if not names:
        raise DataError(
            "A tree needs covariates: columns that describe each group, such as its trade or size. "
            "Choose some to split on, or add them to the table."
        )
    if len(panel.labels) < 2 * min_groups:
        raise DataError(
            f"A split needs {2 * min_groups:,} groups, as each leaf must hold {min_groups:,}, but there are "
            f"{len(panel.labels):,}. Lower the least number of groups in a leaf, or use plain Bühlmann-Straub."
        )
    if experience.periods.max() < (fewest := 2 if poisson else 3):
        raise DataError(f"Pruning holds periods back in turn, so a tree needs groups with at least {fewest} periods.")
    described, changing = group_covariates(data, panel, names)
    notices += changing

    def grown(chosen: np.ndarray | None) -> Node:
        grower = Grower(panel.experience(chosen), described, min_groups, poisson, progress.stop_if_cancelled)
        return grower.grow(np.arange(len(panel.labels)), growth.max_depth)

    fold_of = _folds(panel, folds := min(growth.folds, int(experience.periods.max())), growth.seed)
    progress.update(0.0, "Growing the tree")
    root = grown(None)
    steps = penalties(root)
    errors = np.zeros((len(steps), len(panel.labels)))
    for fold in range(folds):
        progress.update((fold + 1) / (folds + 1), "Cross-validating the tree")
        errors += _held_out_errors(panel, grown(fold_of != fold), steps, fold_of == fold)
    pruning = _pruning_table(
        [len(root.pruned(step)[0].leaves()) for step in steps], errors / panel.weight.sum(), growth.lowest_error
    )
    tree = root.pruned(steps[int(pruning["chosen"].argmax())])[0]
    return _described(panel, tree, described, pruning[::-1].reset_index(drop=True), notices)


def _folds(panel: Panel, count: int, seed: int) -> Codes:
    """Each group's periods dealt evenly among the folds, so that every tree sees every group."""
    random = np.random.default_rng(seed)
    order = np.lexsort((random.random(len(panel.group)), panel.group))
    return (np.argsort(order) + random.integers(count, size=len(panel.labels))[panel.group]) % count


def _held_out_errors(panel: Panel, root: Node, steps: list[float], held_out: np.ndarray) -> Floats:
    """Each group's weighted squared error under each penalty."""
    rows, premium = [], np.zeros(len(panel.labels))
    for step in steps:
        for leaf in root.pruned(step)[0].leaves():
            premium[leaf.members] = leaf.premium
        rows.append(
            sum_by(panel.group, held_out * panel.weight * (panel.value - premium[panel.group]) ** 2, len(premium))
        )
    return np.array(rows)


def _pruning_table(leaves: list[int], errors: Floats, lowest_error: bool) -> pd.DataFrame:
    """The standard error is of the difference from the best, group by group.

    That of the total is mostly noise which all trees share.
    """
    totals = errors.sum(axis=1)
    margins = (errors - errors[totals.argmin()]).std(axis=1, ddof=1) * np.sqrt(errors.shape[1])
    chosen = np.arange(len(leaves)) == np.flatnonzero(totals - margins * (not lowest_error) <= totals.min())[-1]
    return pd.DataFrame({"leaves": leaves, "squared_error": totals, "standard_error": margins, "chosen": chosen})


def _described(
    panel: Panel, tree: Node, covariates: list[Covariate], pruning: pd.DataFrame, notices: list[Notice]
) -> CredibilityTree:
    experience, size = panel.experience(), len(panel.labels)
    credibility, collective, leaf_of = np.zeros(size), np.zeros(size), np.zeros(size, dtype=int)
    rows, rules = [], {}
    waiting: list[tuple[int, Node, tuple[str, ...]]] = [(1, tree, ())]
    while waiting:
        number, node, path = waiting.pop()
        fit, leaf = estimate(experience.take(node.members), poisson=panel.roles.within == "poisson"), 0
        if node.rule is None:
            leaf = leaf_of[node.members] = leaf_of.max() + 1
            credibility[node.members], collective[node.members] = fit.credibility[0], fit.collective[0]
        else:
            rules[number] = node.rule
            waiting += [
                (2 * number + side, node.children[side], (*path, node.rule.wording(not side))) for side in (1, 0)
            ]
        rows.append(
            {
                "node": number,
                "leaf": leaf,
                "branch": path[-1] if path else "All groups",
                "rule": "; ".join(path) or "All groups",
                "groups": len(node.members),
                "weight": panel.volume[node.members].sum(),
                "collective_mean": fit.collective[0],
                "within_variance": fit.within[0],
                "between_variance": max(fit.between[0], 0.0),
                "credibility": fit.credibility[0].mean(),
            }
        )
    nodes, groups = pd.DataFrame(rows), group_table(panel, experience, credibility, collective)
    groups.insert(1, "leaf", leaf_of)
    if not rules:
        problem = f"No split on {listed(each.name for each in covariates)} predicts held-back periods clearly better"
        notices.append(
            Notice(code="no_split", problem=problem, treatment="All groups stay in one leaf.", warning=False)
        )
    if len(flat := nodes["leaf"][(nodes["leaf"] > 0) & (nodes["between_variance"] == 0)]):
        leaves = agreeing(len(flat), "leaf", "leaves")
        problem = f"In {leaves} {listed(flat)} the estimate of the variance between groups is zero or negative"
        notices.append(
            Notice(
                code="no_credibility",
                problem=problem,
                treatment="The groups there get zero credibility, and their leaf's mean.",
            )
        )
    return CredibilityTree(panel.roles, groups, nodes, rules, pruning, (*panel.notices, *notices))
