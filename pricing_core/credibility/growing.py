"""Growing a tree by credibility loss, and the nested subtrees that pruning chooses among."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes, Floats, ratio
from pricing_core.credibility.covariates import Covariate, Rule
from pricing_core.credibility.estimators import estimate
from pricing_core.credibility.panel import Experience

MOST_CUTS = 48
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True, eq=False)
class Node:
    """``members`` are its groups. ``premium`` is what each would be charged if this were its leaf."""

    members: Codes
    loss: float
    premium: Floats
    rule: Rule | None = None
    children: tuple["Node", ...] = ()

    def pruned(self, penalty: float) -> tuple["Node", float]:
        """The subtree with the least loss plus ``penalty`` for each leaf, and that cost."""
        below = [child.pruned(penalty) for child in self.children]
        if not below or self.loss + penalty <= (cost := sum(cost for _, cost in below)):
            return Node(self.members, self.loss, self.premium), self.loss + penalty
        return Node(self.members, self.loss, self.premium, self.rule, tuple(node for node, _ in below)), cost

    def nodes(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.nodes()

    def leaves(self) -> list["Node"]:
        return [node for node in self.nodes() if not node.children]


@dataclass(frozen=True, eq=False)
class Grower:
    experience: Experience
    covariates: list[Covariate]
    min_groups: int
    poisson: bool
    check: Callable[[], None]

    def grow(self, members: Codes, depth: int) -> Node:
        self.check()
        groups = self.experience.take(members)
        fit = estimate(groups, poisson=self.poisson)
        premium = fit.credibility[0] * groups.mean + (1 - fit.credibility[0]) * fit.collective[0]
        splits = [self._best_split(members, each) for each in self.covariates] if depth else []
        # The best split is taken even if it gains nothing, since two in a row may. Pruning removes it otherwise.
        best = min(filter(None, splits), key=lambda split: split[0], default=None)
        if best is None:
            return Node(members, float(fit.loss[0]), premium)
        _, rule, covariate = best
        left = rule.goes_left(covariate)[members]
        children = (self.grow(members[left], depth - 1), self.grow(members[~left], depth - 1))
        return Node(members, float(fit.loss[0]), premium, rule, children)

    def _best_split(self, members: Codes, covariate: Covariate) -> tuple[float, Rule, Covariate] | None:
        groups, values = self.experience.take(members), covariate.values[members]
        order = np.nan_to_num(values, nan=-np.inf) if covariate.levels is None else _level_ranks(values, groups)
        distinct, counts = np.unique(order, return_counts=True)
        sizes = np.cumsum(counts)[:-1]
        cuts = np.flatnonzero((sizes >= self.min_groups) & (len(members) - sizes >= self.min_groups))
        if len(cuts) > MOST_CUTS:  # a coarse pass, then a fine one around its best
            coarse = np.linspace(0, len(cuts) - 1, MOST_CUTS).round().astype(int)
            near = int(self._losses(groups, order, distinct[cuts[coarse]]).argmin())
            around = np.linspace(coarse[max(near - 1, 0)], coarse[min(near + 1, MOST_CUTS - 1)], MOST_CUTS // 2)
            cuts = cuts[np.union1d(around.round().astype(int), coarse[near])]
        if not len(cuts) or np.isinf((losses := self._losses(groups, order, distinct[cuts])).min()):
            return None
        cut = cuts[losses.argmin()]
        left = order <= distinct[cut]
        larger_left = bool(left.sum() * 2 >= len(left))
        if covariate.levels is None:
            missing = bool(np.isnan(values).any())
            edge = _round_edge(distinct[cut], distinct[cut + 1])
            rule = Rule(column=covariate.name, edge=edge, others_left=missing or larger_left, has_missing=missing)
        else:
            sides = [tuple(covariate.levels[code] for code in np.unique(values[side])) for side in (left, ~left)]
            rule = Rule(column=covariate.name, left=sides[0], right=sides[1], others_left=larger_left)
        return float(losses.min()), rule, covariate

    def _losses(self, groups: Experience, order: Floats, highest_left: Floats) -> Floats:
        losses, is_positive = [], bool((groups.mean >= 0).all())
        for piece in np.array_split(
            highest_left, min(len(highest_left), len(highest_left) * len(order) // _CELLS_AT_ONCE + 1)
        ):
            left = order <= piece[:, None]
            fit = estimate(groups, np.vstack([left, ~left]), poisson=self.poisson)
            # A leaf without claims has no loss at all, and would be priced at zero.
            allowed = fit.estimable & ((fit.collective > 0) | (not is_positive))
            losses.append(np.where(allowed, fit.loss, np.inf).reshape(2, -1).sum(axis=0))
        return np.concatenate(losses)


def penalties(root: Node) -> list[float]:
    """A penalty for each subtree in Breiman's weakest-link sequence, from the largest tree to the root alone."""
    tree, edges = root.pruned(0.0)[0], [0.0]
    while tree.children:
        gains = (
            (node.loss - sum(leaf.loss for leaf in node.leaves())) / (len(node.leaves()) - 1)
            for node in tree.nodes()
            if node.children
        )
        edges.append(max(min(gains), edges[-1]) * (1 + 1e-9) + 1e-15 * root.loss)
        tree = tree.pruned(edges[-1])[0]
    return [*np.sqrt(np.multiply(edges[:-1], edges[1:])), math.inf]


def _level_ranks(codes: Codes, groups: Experience) -> Floats:
    means = ratio(np.bincount(codes, groups.weight * groups.mean), np.bincount(codes, groups.weight), 0.0)
    return np.argsort(np.argsort(means, kind="stable"))[codes].astype(float)


def _round_edge(below: float, above: float) -> float:
    """The roundest number that parts the two.

    >>> _round_edge(48.71, 50.32), _round_edge(0, 1), _round_edge(0.212, 0.236)
    (50.0, 1.0, 0.23)
    """
    if below > -1e300:
        for digits in range(-15, 15):
            if below < (edge := round(math.floor(above * 10.0**digits) / 10.0**digits, max(digits, 0))) <= above:
                return float(edge)
    return float(above)
