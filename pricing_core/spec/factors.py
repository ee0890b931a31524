"""``[factors]`` and ``[[interactions]]``: how each column enters a model."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pricing_core.spec.table import BaseRule, Direction, Level, Table, UnseenRule
from pricing_core.wording import exact, listed


class CategorySpec(Table):
    kind: Literal["category"] = "category"
    base: Level | None = None
    base_rule: BaseRule = "largest_exposure"
    merge: tuple[Annotated[tuple[Level, ...], Field(min_length=1)], ...] = ()
    control: bool = False
    unseen: UnseenRule = "base"


class BandsSpec(Table):
    kind: Literal["bands"] = "bands"
    edges: tuple[float, ...] | None = None
    quantiles: int | None = Field(default=None, ge=2, le=200)
    base: float | None = None
    base_rule: BaseRule = "largest_exposure"
    steps: bool = False
    monotone: Direction | None = None
    control: bool = False
    unseen: UnseenRule = "base"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.edges is None) == (self.quantiles is None):
            raise ValueError("bands need either 'edges' or 'quantiles'")
        if self.edges and any(a >= b for a, b in pairwise(self.edges)):
            raise ValueError(f"'edges' must rise from first to last, but they are {listed(map(exact, self.edges), 50)}")
        return self


class LinearSpec(Table):
    kind: Literal["linear"] = "linear"
    cap: float | None = None
    transform: Literal["log"] | None = None
    base: float | None = None
    control: bool = False
    unseen: UnseenRule = "base"


class SplineSpec(Table):
    kind: Literal["spline"] = "spline"
    knots: int = Field(default=5, ge=3, le=20)
    cap: float | None = None
    transform: Literal["log"] | None = None
    unseen: UnseenRule = "base"


class RiskGroupsSpec(Table):
    kind: Literal["risk_groups"] = "risk_groups"
    groups: int = Field(default=5, ge=2, le=50)
    base: Level | None = None
    base_rule: BaseRule = "largest_exposure"
    latitude: str | None = None
    longitude: str | None = None
    unseen: UnseenRule = "average"  # the groups have about equal exposure, so the base could be any of them

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both 'latitude' and 'longitude', or neither")
        return self


class NumericSpec(Table):
    kind: Literal["numeric"] = "numeric"
    base: float | None = None
    monotone: Direction | None = None
    control: bool = False
    unseen: UnseenRule = "base"


class EmbeddingSpec(Table):
    """A few numbers for each level or band, as a net learned them. A GLM fits a coefficient to each number."""

    kind: Literal["embedding"] = "embedding"
    levels: tuple[Level, ...] | None = None
    edges: tuple[float, ...] | None = None
    vectors: tuple[Annotated[tuple[float, ...], Field(min_length=1)], ...]
    unseen: UnseenRule = "base"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.levels is None) == (self.edges is None):
            raise ValueError("an embedding needs either 'levels' or 'edges'")
        if self.edges and any(a >= b for a, b in pairwise(self.edges)):
            raise ValueError("'edges' must rise from first to last")
        bands = len(self.edges or ()) + 1  # one more vector is that of an empty cell
        counts = (bands, bands + 1) if self.levels is None else (len(self.levels),)
        if len(self.vectors) not in counts or len(set(map(len, self.vectors))) != 1:
            raise ValueError("'vectors' needs one list for each level or band, all of the same length")
        return self


class TextSpec(Table):
    kind: Literal["text"] = "text"
    width: int = Field(default=32, ge=1, le=256)


FactorSpec = Annotated[
    CategorySpec | BandsSpec | LinearSpec | SplineSpec | RiskGroupsSpec | NumericSpec | EmbeddingSpec | TextSpec,
    Field(discriminator="kind"),
]


def reads_levels(factor: FactorSpec) -> bool:
    """Whether the column's cells are names, and not numbers or free text."""
    return factor.kind in ("category", "risk_groups") or getattr(factor, "levels", None) is not None


def is_control(factor: FactorSpec) -> bool:
    """Whether the factor is fitted and then held at its base, so that no price depends on it."""
    return isinstance(factor, CategorySpec | BandsSpec | LinearSpec | NumericSpec) and factor.control


class InteractionSpec(Table):
    factors: tuple[str, str]
    shapes: dict[str, Annotated[CategorySpec | BandsSpec, Field(discriminator="kind")]] = Field(default_factory=dict)

    @property
    def name(self) -> str:
        return " × ".join(self.factors)

    @property
    def followed(self) -> list[str]:
        """The sides without a shape, each of which is cut as its own factor is."""
        return [name for name in self.factors if name not in self.shapes]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.factors[0] == self.factors[1]:
            raise ValueError("an interaction needs two different factors")
        for name, shape in self.shapes.items():
            if name not in self.factors:
                raise ValueError(f"'{name}' has a shape but is not one of the two factors")
            if isinstance(shape, BandsSpec) and shape.monotone:
                raise ValueError("a side of an interaction cannot be 'monotone'")
            if shape.control:
                raise ValueError(f"make '{name}' a control in [factors], and not in an interaction")
            if shape.unseen != "base":
                raise ValueError(f"set 'unseen' for '{name}' in [factors], and not in an interaction")
        return self
