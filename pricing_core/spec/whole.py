"""A whole spec, and its TOML."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, model_validator

from pricing_core.errors import SpecError
from pricing_core.spec.data import DataSpec, SplitSpec
from pricing_core.spec.factors import FactorSpec, InteractionSpec
from pricing_core.spec.model import ModelSpec
from pricing_core.spec.table import TARGETS, Table, Target


class BaseGlm(Table):
    """``[glm]``: the GLM that a CANN starts from, where its factors differ from the net's."""

    factors: dict[str, FactorSpec] = Field(default_factory=dict)
    interactions: tuple[InteractionSpec, ...] = ()
    model: ModelSpec = ModelSpec()


class Spec(Table):
    """Everything that a fit needs, apart from the data."""

    data: DataSpec
    split: SplitSpec = SplitSpec()
    factors: dict[str, FactorSpec] = Field(default_factory=dict)
    interactions: tuple[InteractionSpec, ...] = ()
    model: ModelSpec = ModelSpec()
    glm: BaseGlm | None = None

    @property
    def targets(self) -> tuple[Target, ...]:
        """What is modelled directly. A GLM's risk premium may then follow as frequency × severity."""
        if self.model.target is not None:
            return (self.model.target,)
        if not self.data.has_claims:
            return ("risk_premium",)
        if not self.data.has_amount:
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

    @property
    def factor_columns(self) -> list[str]:
        """Every column that a price depends on, apart from a base rate."""
        parts: list[Spec | BaseGlm] = [self] if self.glm is None else [self, self.glm]
        pairs = [name for part in parts for interaction in part.interactions for name in interaction.factors]
        return list(dict.fromkeys([*(name for part in parts for name in part.factors), *pairs]))

    @property
    def perils(self) -> tuple[str, ...]:
        """The perils that are modelled apart."""
        return tuple(peril.name for peril in self.data.perils) if self.model.by_peril else ()

    def for_peril(self, name: str) -> Self:
        return self.with_(data=self.data.for_peril(name), model=self.model.with_(by_peril=False))

    def base_glm(self) -> Self:
        """The GLM that a CANN starts from: that of ``[glm]``, or else an ordinary one on the net's own factors."""
        base = self.glm or BaseGlm(
            factors={name: factor for name, factor in self.factors.items() if factor.kind != "text"},
            interactions=self.interactions,
        )
        shared = {key: getattr(self.model, key) for key in ("target", "by_peril", "tweedie_power")}
        counts = {} if "frequency" in self.targets else {"family": "poisson", "theta": None}
        model = base.model.with_(**shared, **counts)
        return self.with_(factors=base.factors, interactions=base.interactions, model=model, glm=None)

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
        values = _with_kinds(self)
        return values | ({} if self.glm is None else {"glm": _with_kinds(self.glm)})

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
                if not getattr(self.data, f"has_{role}"):
                    raise ValueError(f"a {target.replace('_', ' ')} model needs '{role}' in [data]")
        if self.model.family != "poisson" and "frequency" not in self.targets:
            raise ValueError("'family' chooses the distribution of claim counts, so it needs 'claims' in [data]")
        if self.model.by_peril and not self.data.perils:
            raise ValueError("'by_peril' needs 'perils' in [data]")
        if self.glm is not None and (not self.model.cann or self.glm.model.kind not in ("glm", "auto")):
            raise ValueError("[glm] is the GLM or automatic tariff that a net with cann = true starts from")
        if self.model.learn_exposure and self.data.exposure is None:
            raise ValueError("'learn_exposure' needs an 'exposure' column in [data]")
        if self.interactions and self.model.kind != "glm" and not (self.model.cann and self.glm is None):
            raise ValueError(f"a model of kind '{self.model.kind}' finds its own interactions; remove them")
        pairs = [frozenset(interaction.factors) for interaction in self.interactions]
        if len(set(pairs)) < len(pairs):
            raise ValueError("an interaction is listed twice")
        for interaction in self.interactions:
            for name in interaction.followed:
                if name not in self.factors:
                    raise ValueError(f"'{name}' is in an interaction, so it needs an entry in [factors]")
        for name, factor in self.factors.items():
            if factor.kind == "text" and self.model.kind != "net":
                raise ValueError(f"only a net can read '{name}' as free text")
            if self.model.kind == "net" and getattr(factor, "monotone", None):
                raise ValueError(f"a net cannot hold '{name}' monotone; use a GLM or the automatic tariff")
        return self


def load_spec(path: str | os.PathLike[str]) -> Spec:
    """Read a spec from a TOML file."""
    try:
        return Spec.from_bytes(Path(path).read_bytes())
    except OSError as error:
        raise SpecError(f"Cannot read the spec '{path}': {error.strerror}.") from None


def _with_kinds(spec: Spec | BaseGlm) -> dict[str, Any]:
    """Kinds are written even where they are the default."""
    values = spec.model_dump(mode="json", exclude_defaults=True)
    values["factors"] = {name: _with_kind(factor) for name, factor in spec.factors.items()}
    for written, interaction in zip(values.get("interactions", ()), spec.interactions, strict=True):
        if interaction.shapes:
            written["shapes"] = {name: _with_kind(shape) for name, shape in interaction.shapes.items()}
    values["model"] = {"kind": spec.model.kind, **values.pop("model", {})}
    return values


def _with_kind(factor: Any) -> dict[str, Any]:
    return {"kind": factor.kind, **factor.model_dump(mode="json", exclude_defaults=True)}
