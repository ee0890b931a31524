"""The model spec: a small typed value, saved as TOML, that says what to fit."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, ValidationError, model_validator

from pricing_core.errors import SpecError
from pricing_core.notices import Frozen
from pricing_core.wording import suggestion

Target = Literal["frequency", "severity", "risk_premium"]
TARGETS: tuple[Target, ...] = ("frequency", "severity", "risk_premium")
Level = bool | int | float | str
BaseRule = Literal["largest_exposure", "lowest_risk"]
Direction = Literal["increasing", "decreasing"]
Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Table(Frozen):
    """One table of a spec. A key that it does not know is an error that suggests the nearest."""

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"'{key}' is not a key here. {suggestion(str(key), cls.model_fields)}")
        return given

    def with_(self, **changes: Any) -> Self:
        """A checked copy with some keys changed."""
        return self.build({**dict(self), **changes})

    @classmethod
    def build(cls, values: Mapping[str, Any]) -> Self:
        """Check plain values, and raise `SpecError` in plain words if they are wrong."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise SpecError(" ".join(dict.fromkeys(_explain(fault) for fault in error.errors()))) from None


class DataSpec(Table):
    exposure: str | None = None
    claims: str | None = None
    amount: str | None = None
    base_rate: str | None = None
    policy_id: str | None = None
    amount_cap: float | None = Field(default=None, gt=0)
    cap_per: Literal["row", "claim"] = "row"
    exposure_unit: Literal["years", "months", "days"] | None = None

    @property
    def roles(self) -> dict[str, str]:
        """The column in each role that has one."""
        names = ("exposure", "claims", "amount", "base_rate", "policy_id")
        return {role: column for role in names if (column := getattr(self, role)) is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.claims is None and self.amount is None:
            raise ValueError("name a 'claims' column, an 'amount' column, or both")
        if self.amount_cap is not None and self.amount is None:
            raise ValueError("'amount_cap' needs an 'amount' column")
        if self.cap_per == "claim" and self.claims is None:
            raise ValueError("a cap per claim needs a 'claims' column")
        if self.exposure_unit is not None and self.exposure is None:
            raise ValueError("'exposure_unit' needs an 'exposure' column")
        seen: dict[str, str] = {}
        for role, column in self.roles.items():
            if seen.setdefault(column, role) != role:
                raise ValueError(f"column '{column}' cannot be both {seen[column]} and {role}")
        return self


class SplitSpec(Table):
    column: str | None = None
    test_values: tuple[Level, ...] = ()
    holdout_values: tuple[Level, ...] = ()
    test: float = Field(default=0.0, ge=0, lt=1)
    holdout: float = Field(default=0.0, ge=0, lt=1)
    seed: Seed = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.column is not None and (self.test or self.holdout):
            raise ValueError("split by 'column' or by the fractions 'test' and 'holdout', not both")
        if self.column is None and (self.test_values or self.holdout_values):
            raise ValueError("'test_values' and 'holdout_values' need a 'column'")
        if self.test + self.holdout >= 1:
            raise ValueError("'test' and 'holdout' together leave no rows to train on")
        return self


class CategorySpec(Table):
    kind: Literal["category"] = "category"
    base: Level | None = None
    base_rule: BaseRule = "largest_exposure"
    merge: tuple[Annotated[tuple[Level, ...], Field(min_length=1)], ...] = ()


class BandsSpec(Table):
    kind: Literal["bands"] = "bands"
    edges: tuple[float, ...] | None = None
    quantiles: int | None = Field(default=None, ge=2, le=200)
    base: float | None = None
    base_rule: BaseRule = "largest_exposure"
    steps: bool = False
    monotone: Direction | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.edges is None) == (self.quantiles is None):
            raise ValueError("bands need either 'edges' or 'quantiles'")
        if self.edges and any(a >= b for a, b in pairwise(self.edges)):
            raise ValueError(f"'edges' must rise from first to last, but they are {list(self.edges)}")
        return self


class LinearSpec(Table):
    kind: Literal["linear"] = "linear"
    cap: float | None = None
    transform: Literal["log"] | None = None
    base: float | None = None


class SplineSpec(Table):
    kind: Literal["spline"] = "spline"
    knots: int = Field(default=5, ge=3, le=20)
    cap: float | None = None
    transform: Literal["log"] | None = None


class RiskGroupsSpec(Table):
    kind: Literal["risk_groups"] = "risk_groups"
    groups: int = Field(default=5, ge=2, le=50)
    base: Level | None = None
    base_rule: BaseRule = "largest_exposure"
    latitude: str | None = None
    longitude: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both 'latitude' and 'longitude', or neither")
        return self


class NumericSpec(Table):
    kind: Literal["numeric"] = "numeric"
    base: float | None = None
    monotone: Direction | None = None


FactorSpec = Annotated[
    CategorySpec | BandsSpec | LinearSpec | SplineSpec | RiskGroupsSpec | NumericSpec, Field(discriminator="kind")
]
FACTOR_KINDS = ("category", "bands", "linear", "spline", "risk_groups", "numeric")


class InteractionSpec(Table):
    factors: tuple[str, str]
    shapes: dict[str, Annotated[CategorySpec | BandsSpec, Field(discriminator="kind")]] = Field(default_factory=dict)

    @property
    def name(self) -> str:
        return " × ".join(self.factors)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.factors[0] == self.factors[1]:
            raise ValueError("an interaction needs two different factors")
        for name, shape in self.shapes.items():
            if name not in self.factors:
                raise ValueError(f"'{name}' has a shape but is not one of the two factors")
            if isinstance(shape, BandsSpec) and shape.monotone:
                raise ValueError("a side of an interaction cannot be 'monotone'")
        return self


class LossWeights(Table):
    frequency: float = Field(default=1.0, gt=0)
    severity: float = Field(default=1.0, gt=0)
    risk_premium: float = Field(default=1.0, gt=0)


_KEYS_OF_KIND = {
    "glm": {"alpha", "severity_alpha", "l1_ratio", "eliminate_above", "eliminate_by", "family", "theta"},
    "auto": {"alpha", "severity_alpha", "max_interactions", "folds"},
    "net": {"preset", "layers", "width", "embedding_width", "epochs", "batch_size", "learning_rate"} | {"loss_weights"},
}
_KEYS_OF_EVERY_KIND = {"kind", "target", "tweedie_power", "seed"}


class ModelSpec(Table):
    kind: Literal["glm", "auto", "net"] = "glm"
    target: Target | None = None
    tweedie_power: float = Field(default=1.5, gt=1, lt=2)
    seed: Seed = 0

    alpha: float = Field(default=0.0, ge=0)
    severity_alpha: float | None = Field(default=None, ge=0)
    l1_ratio: float = Field(default=0.5, ge=0, le=1)
    family: Literal["poisson", "overdispersed_poisson", "negative_binomial"] = "poisson"
    theta: float | None = Field(default=None, gt=0)
    eliminate_above: float | None = Field(default=None, gt=0, lt=1)
    eliminate_by: Literal["level", "factor"] = "level"

    max_interactions: int = Field(default=3, ge=0, le=20)
    folds: int = Field(default=5, ge=2, le=20)

    preset: Literal["default", "classic"] = "default"
    layers: int | None = Field(default=None, ge=1, le=12)
    width: int | None = Field(default=None, ge=2, le=1024)
    embedding_width: int | None = Field(default=None, ge=1, le=64)
    epochs: int | None = Field(default=None, ge=1, le=10_000)
    batch_size: int | None = Field(default=None, ge=1, le=1_000_000)
    learning_rate: float | None = Field(default=None, gt=0)
    loss_weights: LossWeights = LossWeights()

    def alpha_for(self, target: Target) -> float:
        return self.severity_alpha if target == "severity" and self.severity_alpha is not None else self.alpha

    @model_validator(mode="after")
    def _check(self) -> Self:
        # A setting that was silently ignored would look as if it had been applied.
        for key, field in type(self).model_fields.items():
            if key not in _KEYS_OF_KIND[self.kind] | _KEYS_OF_EVERY_KIND and getattr(self, key) != field.default:
                raise ValueError(f"'{key}' has no effect on a model of kind '{self.kind}'; remove it")
        if self.eliminate_above is not None and (self.alpha or self.severity_alpha):
            raise ValueError("'eliminate_above' needs alpha = 0: a penalised model has no ordinary p-values")
        if self.theta is not None and self.family != "negative_binomial":
            raise ValueError("'theta' belongs to family = 'negative_binomial'")
        if self.family != "poisson" and self.target not in (None, "frequency"):
            raise ValueError("'family' chooses the distribution of claim counts, so it needs a frequency model")
        return self


class Spec(Table):
    """Everything that a fit needs, apart from the data."""

    data: DataSpec
    split: SplitSpec = SplitSpec()
    factors: dict[str, FactorSpec] = Field(default_factory=dict)
    interactions: tuple[InteractionSpec, ...] = ()
    model: ModelSpec = ModelSpec()

    @property
    def targets(self) -> tuple[Target, ...]:
        """What is modelled directly. A GLM's risk premium may then follow as frequency × severity."""
        if self.model.target is not None:
            return (self.model.target,)
        if self.data.claims is None:
            return ("risk_premium",)
        if self.data.amount is None:
            return ("frequency",)
        return TARGETS if self.model.kind == "net" else ("frequency", "severity")

    @property
    def outputs(self) -> tuple[Target, ...]:
        """What the model will predict."""
        return TARGETS if len(self.targets) > 1 else self.targets

    @property
    def term_names(self) -> list[str]:
        """The factors, then the interactions."""
        return [*self.factors, *(interaction.name for interaction in self.interactions)]

    def with_alpha(self, target: Target, alpha: float) -> Self:
        """A copy with one target's alpha changed. Another target keeps its own."""
        if len(self.targets) == 1:
            return self.with_model(alpha=alpha, severity_alpha=None)
        alphas = {own: self.model.alpha_for(own) for own in self.targets} | {target: alpha}
        return self.with_model(alpha=alphas["frequency"], severity_alpha=alphas["severity"])

    def with_model(self, **changes: Any) -> Self:
        """A checked copy with some keys of ``[model]`` changed."""
        return self.with_(model=self.model.with_(**changes))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, leaving out keys that hold their default."""
        values = self.model_dump(mode="json", exclude_defaults=True)
        values["factors"] = {name: _with_kind(factor) for name, factor in self.factors.items()}
        for written, interaction in zip(values.get("interactions", ()), self.interactions, strict=True):
            if interaction.shapes:
                written["shapes"] = {name: _with_kind(shape) for name, shape in interaction.shapes.items()}
        values["model"] = {"kind": self.model.kind, **values.pop("model", {})}
        return values

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())

    @classmethod
    def from_toml(cls, text: str) -> Self:
        try:
            return cls.build(tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise SpecError(f"The spec is not valid TOML: {error}.") from None

    @classmethod
    def from_bytes(cls, raw: bytes) -> Self:
        utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            text = raw.decode("utf-16" if utf16 else "utf-8-sig")
        except UnicodeDecodeError:
            raise SpecError("The spec is not UTF-8 text. Save it again as UTF-8.") from None
        return cls.from_toml("\n".join(text.replace("\r\n", "\n").split("\r")))

    @model_validator(mode="after")
    def _check(self) -> Self:
        needs = {"frequency": ["claims"], "severity": ["claims", "amount"], "risk_premium": ["amount"]}
        for target in self.targets:
            for role in needs[target]:
                if role not in self.data.roles:
                    raise ValueError(f"a {target.replace('_', ' ')} model needs '{role}' in [data]")
        if self.interactions and self.model.kind != "glm":
            raise ValueError(f"a model of kind '{self.model.kind}' finds its own interactions; remove them")
        pairs = [frozenset(interaction.factors) for interaction in self.interactions]
        if len(set(pairs)) < len(pairs):
            raise ValueError("an interaction is listed twice")
        for interaction in self.interactions:
            for name in interaction.factors:
                if name not in self.factors and name not in interaction.shapes:
                    raise ValueError(f"'{name}' is in an interaction, so it needs an entry in [factors]")
        for name, factor in self.factors.items():
            if self.model.kind == "net" and getattr(factor, "monotone", None):
                raise ValueError(f"a net cannot hold '{name}' monotone; use a GLM or the automatic tariff")
        return self


def load_spec(path: str | os.PathLike[str]) -> Spec:
    """Read a spec from a TOML file."""
    try:
        return Spec.from_bytes(Path(path).read_bytes())
    except OSError as error:
        raise SpecError(f"Cannot read the spec '{path}': {error.strerror}.") from None


def _with_kind(factor: Any) -> dict[str, Any]:
    return {"kind": factor.kind, **factor.model_dump(mode="json", exclude_defaults=True)}


def _explain(fault: Any) -> str:
    path = [str(part) for part in fault["loc"]]
    if len(path) > 2 and path[0] == "factors":
        del path[2]  # pydantic puts the factor's kind in the path
    where = f"In the spec at {'.'.join(path)}" if path else "In the spec"
    match fault["type"]:
        case "value_error":
            what = str(fault["ctx"]["error"])
        case "union_tag_invalid":
            tag = fault["ctx"]["tag"]
            kinds = fault["ctx"]["expected_tags"].replace("'", "").split(", ")
            what = f"'{tag}' is not a kind of factor here. {suggestion(tag, kinds)}"
        case "union_tag_not_found":
            what = f"a factor needs a 'kind': {', '.join(FACTOR_KINDS)}"
        case "missing":
            what = "this is required"
        case "model_type" | "model_attributes_type" | "dict_type":
            what = f"this should be a table of keys, but it is {fault['input']!r}"
        case _:
            what = f"{fault['msg'].replace('Input', 'the value', 1)}, but it is {fault['input']!r}"
    return f"{where}: {what}{'' if what.endswith(('.', '?')) else '.'}"
