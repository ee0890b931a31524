"""The model spec: a small typed value, saved as TOML, that says what to fit."""

from pricing_core.spec.data import DataSpec, PerilSpec, SplitSpec
from pricing_core.spec.factors import (
    BandsSpec,
    CategorySpec,
    EmbeddingSpec,
    FactorSpec,
    InteractionSpec,
    LinearSpec,
    NumericSpec,
    RiskGroupsSpec,
    SplineSpec,
    TextSpec,
    is_control,
    reads_levels,
)
from pricing_core.spec.model import Activation, Loss, ModelSpec
from pricing_core.spec.parts import PerilModelSpec, SeveritySpec
from pricing_core.spec.prepare import ClaimsSpec, LookupSpec, PrepareSpec
from pricing_core.spec.table import TARGETS, BaseRule, Direction, Level, Table, Target, UnseenRule
from pricing_core.spec.whole import BaseGlm, Spec, load_spec

__all__ = [
    "TARGETS",
    "Activation",
    "BandsSpec",
    "BaseGlm",
    "BaseRule",
    "CategorySpec",
    "ClaimsSpec",
    "DataSpec",
    "Direction",
    "EmbeddingSpec",
    "FactorSpec",
    "InteractionSpec",
    "Level",
    "LinearSpec",
    "LookupSpec",
    "Loss",
    "ModelSpec",
    "NumericSpec",
    "PerilModelSpec",
    "PerilSpec",
    "PrepareSpec",
    "RiskGroupsSpec",
    "SeveritySpec",
    "Spec",
    "SplineSpec",
    "SplitSpec",
    "Table",
    "Target",
    "TextSpec",
    "UnseenRule",
    "is_control",
    "load_spec",
    "reads_levels",
]
