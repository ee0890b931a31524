"""``[severity]`` and ``[peril.NAME]``: where a part of the model has factors or a penalty of its own."""

from typing import Self

from pydantic import Field, model_validator

from pricing_core.spec.factors import FactorSpec, InteractionSpec
from pricing_core.spec.table import Table

#: The keys of ``[model]`` that a peril can set for itself.
PENALTY_KEYS = ("alpha", "severity_alpha", "l1_ratio", "severity_l1_ratio")


class SeveritySpec(Table):
    """The factors and interactions of the severity model, in place of those that frequency has."""

    factors: dict[str, FactorSpec] = Field(default_factory=dict)
    interactions: tuple[InteractionSpec, ...] = ()


class PerilModelSpec(Table):
    """What one peril's model does differently. A key that is left out follows the rest of the spec.

    Its ``factors`` serve for its severity too, unless it has a ``severity`` table of its own.
    """

    factors: dict[str, FactorSpec] | None = None
    interactions: tuple[InteractionSpec, ...] = ()
    severity: SeveritySpec | None = None
    alpha: float | None = Field(default=None, ge=0)
    severity_alpha: float | None = Field(default=None, ge=0)
    l1_ratio: float | None = Field(default=None, ge=0, le=1)
    severity_l1_ratio: float | None = Field(default=None, ge=0, le=1)

    @property
    def penalty(self) -> dict[str, float]:
        """The keys of ``[model]`` that this peril sets."""
        return {key: getattr(self, key) for key in PENALTY_KEYS if getattr(self, key) is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.interactions and self.factors is None:
            raise ValueError("a peril with its own 'interactions' needs its own 'factors' too")
        return self
