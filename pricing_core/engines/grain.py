"""How fine the cells must be for the work that is to be done on them."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Self

from pricing_core.engines.pieces import Layout
from pricing_core.factors.learning import COARSE_LEVELS, NUMERIC_BANDS
from pricing_core.factors.risk_groups import GROUPING_FOLDS
from pricing_core.glm.auto import QUANTILE_STEPS
from pricing_core.spec import (
    BandsSpec,
    EmbeddingSpec,
    FactorSpec,
    NumericSpec,
    RiskGroupsSpec,
    Spec,
    reads_levels,
)


@dataclass
class Use:
    """What is asked of one column: its levels, each of its values, or only bands at some edges and quantiles.

    With ``steps``, each value is kept if there are few, as the automatic tariff gives each a step.
    """

    levels: bool = False
    values: bool = False
    steps: bool = False
    edges: set[float] = field(default_factory=set)
    quantiles: set[int] = field(default_factory=set)

    @property
    def is_banded(self) -> bool:
        return not (self.levels or self.values)


@dataclass(frozen=True)
class Grain:
    """``validation`` is the number of folds to cross-validate on, or one. ``grouping`` says there are risk groups."""

    uses: dict[str, Use]
    validation: int = 1
    grouping: bool = False
    seed: int = 0
    by_exposure: bool = False

    @property
    def folds(self) -> int:
        """One set of folds serves both purposes, as each divides it."""
        return math.lcm(self.validation, GROUPING_FOLDS if self.grouping else 1)

    @classmethod
    def of(cls, spec: Spec, layout: Layout, folds: int | None = None) -> Self:
        """For fitting a GLM or an automatic tariff, or with ``folds``, for a search."""
        uses, automatic = defaultdict[str, Use](Use), spec.model.kind == "auto"
        grouping = False
        for own in spec.factor_sets:
            shapes = [(name, shape) for pair in own.interactions for name, shape in pair.shapes.items()]
            for name, factor in [*own.factors.items(), *shapes]:
                _add(uses[layout.find(name)], factor, automatic=automatic)
                grouping |= isinstance(factor, RiskGroupsSpec)
                if isinstance(factor, RiskGroupsSpec) and factor.latitude and factor.longitude:
                    uses[layout.find(factor.latitude)].values = uses[layout.find(factor.longitude)].values = True
            # An interaction cuts a side afresh if it has many bands and no shape of its own.
            sides = [name for pair in own.interactions for name in pair.followed]
            for name in own.factors if automatic and spec.model.max_interactions else sides:
                uses[layout.find(name)].quantiles.add(COARSE_LEVELS)
        return cls(
            dict(uses),
            validation=folds or (spec.model.folds if automatic else 1),
            grouping=grouping,
            seed=spec.model.seed,
            by_exposure=spec.model.family == "negative_binomial",
        )


def _add(use: Use, factor: FactorSpec, *, automatic: bool) -> None:
    match factor:
        case _ if reads_levels(factor):
            use.levels = True
        case BandsSpec(edges=None):
            use.quantiles.add(factor.quantiles or NUMERIC_BANDS)
        case BandsSpec() | EmbeddingSpec():
            use.edges.update(factor.edges or ())
        case NumericSpec():
            use.quantiles.add(QUANTILE_STEPS if automatic else NUMERIC_BANDS)
            use.steps |= automatic
        case _:
            use.values = True
