"""Writing a lasso's result as an ordinary spec: zero steps merge bands, and zero levels join the base."""

import numpy as np

from pricing_core.arrays import Mask
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category, Interaction
from pricing_core.glm.problem import Problem, Solution
from pricing_core.spec import BandsSpec, CategorySpec, FactorSpec, InteractionSpec, Spec


def pruned_spec(spec: Spec, problem: Problem, solution: Solution) -> Spec:
    """``spec`` without the terms at zero. At the same alpha, the lasso gives it the same prices."""
    factors: dict[str, FactorSpec] = {}
    interactions, asked = [], {pair.name: pair for pair in spec.interactions}
    controls = spec.controls
    for factor, span in zip(problem.factors, problem.spans, strict=True):
        used = solution.beta[span] != 0
        if factor.name in controls:  # it stays as it is, so that prices hold it at the same level
            factors[factor.name] = spec.factors[factor.name]
            continue
        if not used.any():
            continue
        if isinstance(factor, Interaction):
            grid = used.reshape(len(factor.first.terms), -1)
            sides = ((factor.first, grid.any(axis=1)), (factor.second, grid.any(axis=0)))
            followed = asked[factor.name].followed
            shapes = {side.column: table_spec(side, kept) for side, kept in sides if side.column not in followed}
            factors |= {name: spec.factors[name] for name in followed}
            interactions.append(InteractionSpec(factors=(factor.first.column, factor.second.column), shapes=shapes))
        elif isinstance(factor, Curve) or spec.factors[factor.column].kind in ("risk_groups", "embedding"):
            factors[factor.column] = spec.factors[factor.column]
        else:
            factors[factor.column] = table_spec(factor, used)
    factors = {name: factors[name] for name in spec.factors if name in factors}
    return spec.with_(factors=factors, interactions=tuple(interactions))


def table_spec(table: Category | Bands, used: Mask | None = None) -> CategorySpec | BandsSpec:
    """A spec that gives this table again, keeping only the ``used`` terms. Bands become steps."""
    levels = np.array(table.term_levels, dtype=int)
    kept = set((levels if used is None else levels[used]).tolist())
    if isinstance(table, Category):
        rest = tuple(value for level, values in enumerate(table.members) if level not in kept for value in values)
        groups = [rest, *(table.members[level] for level in sorted(kept))]
        return CategorySpec(base=table.members[table.base][0], merge=tuple(g for g in groups if len(g) > 1))
    edges = [edge for index, edge in enumerate(table.edges) if (index if index < table.base else index + 1) in kept]
    base = None
    if table.edges:
        base = table.edges[min(table.base, len(table.edges)) - 1] if table.base else table.edges[0] - 1
    return BandsSpec(edges=tuple(edges), base=base, steps=True, monotone=table.monotone)
