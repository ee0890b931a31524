"""A whole spec, and its TOML."""

import codecs
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import Field, model_validator

from pricing_core.errors import SpecError
from pricing_core.spec.data import DataSpec, SplitSpec
from pricing_core.spec.factors import FactorSpec, InteractionSpec, is_control
from pricing_core.spec.model import ModelSpec
from pricing_core.spec.parts import PerilModelSpec, SeveritySpec
from pricing_core.spec.prepare import PrepareSpec
from pricing_core.spec.table import TARGETS, Level, Table, Target, UnseenRule
from pricing_core.wording import suggestion


class BaseGlm(Table):
    """``[glm]``: the GLM that a CANN starts from, where its factors differ from the net's."""

    factors: dict[str, FactorSpec] = Field(default_factory=dict)
    interactions: tuple[InteractionSpec, ...] = ()
    model: ModelSpec = ModelSpec()


class Spec(Table):
    """Everything that a fit needs, apart from the data."""

    prepare: PrepareSpec = PrepareSpec()
    data: DataSpec
    split: SplitSpec = SplitSpec()
    factors: dict[str, FactorSpec] = Field(default_factory=dict)
    interactions: tuple[InteractionSpec, ...] = ()
    model: ModelSpec = ModelSpec()
    glm: BaseGlm | None = None
    severity: SeveritySpec | None = None
    peril: dict[str, PerilModelSpec] = Field(default_factory=dict)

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
    def factor_sets(self) -> list["Spec | BaseGlm | SeveritySpec"]:
        """Each set of factors and interactions that some part of the model is fitted with."""
        if self.peril:
            return [own for name in self.perils for own in self.for_peril(name).factor_sets]
        if self.severity is not None and self.targets == ("severity",):
            return [self.severity]
        return [own for own in (self, self.glm, self.severity) if own is not None]

    @property
    def factor_columns(self) -> list[str]:
        """Every column that the model is fitted on, apart from a base rate."""
        sets = self.factor_sets
        pairs = [name for own in sets for interaction in own.interactions for name in interaction.factors]
        return list(dict.fromkeys([*(name for own in sets for name in own.factors), *pairs]))

    @property
    def controls(self) -> dict[str, Level | None]:
        """Each control factor, and the value that prices hold it at. None leaves that to be chosen from the data."""
        return {
            name: getattr(factor, "base", None)
            for own in self.factor_sets
            for name, factor in own.factors.items()
            if is_control(factor)
        }

    @property
    def unseen_rules(self) -> dict[str, UnseenRule]:
        """The rule of each factor that does not price an unseen level at its base level.

        A rule that one part of the model states holds for all its parts. That of risk groups gives way to any other.
        """
        factors = [(name, factor) for own in self.factor_sets for name, factor in own.factors.items()]
        rules: dict[str, UnseenRule] = {}
        for name, factor in sorted(factors, key=lambda entry: _states_its_rule(entry[1])):
            if factor.kind != "text" and factor.unseen != "base" and not is_control(factor):
                rules[name] = factor.unseen
        return rules

    def with_unseen_rules(self, rules: Mapping[str, UnseenRule]) -> Self:
        """A copy in which each of these factors has this rule, wherever it appears."""
        return self._with_factor_key("unseen", rules)

    @property
    def row_steps(self) -> PrepareSpec:
        """The part of the preparation that a single risk goes through before it is priced."""
        return self.prepare.row_steps(self.data.date_order)

    @property
    def perils(self) -> tuple[str, ...]:
        """The perils that are modelled apart."""
        return tuple(peril.name for peril in self.data.perils) if self.model.by_peril else ()

    def for_peril(self, name: str) -> Self:
        """The spec of one peril alone, with any factors and penalty of its own."""
        data = self.data.for_peril(name)
        own = self.peril.get(name, PerilModelSpec())
        changes: dict[str, Any] = {}
        if own.factors is not None:
            changes = {"factors": own.factors, "interactions": own.interactions, "severity": None}
        if own.severity is not None:
            changes["severity"] = own.severity
        return self.with_(data=data, model=self.model.with_(by_peril=False, **own.penalty), peril={}, **changes)

    def for_target(self, target: Target) -> Self:
        """The spec whose ``factors`` and ``interactions`` are those that this target is fitted with."""
        if self.severity is None:
            return self
        own = self.severity if target == "severity" else self
        return self.with_(factors=own.factors, interactions=own.interactions, severity=None)

    def with_controls_at(self, values: Mapping[str, Level]) -> Self:
        """A copy in which each of these control factors has this ``base``, wherever it appears."""
        return self._with_factor_key("base", values)

    def _with_factor_key(self, key: str, values: Mapping[str, object]) -> Self:
        plain = self.to_dict()
        tables = [plain, plain.get("glm", {}), *plain.get("peril", {}).values()]
        for table in [*tables, *(own.get("severity", {}) for own in tables)]:
            for name in table.get("factors", {}).keys() & values.keys():
                table["factors"][name][key] = values[name]
        return self.build(plain)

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
        return _plain_values(self)

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict(), multiline_strings=True)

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
        places_claims = self.prepare.claims is not None and self.prepare.claims.date is not None
        if self.data.start_date is not None and self.data.exposure is not None and not places_claims:
            raise ValueError("give 'exposure', or 'start_date' and 'end_date' to work it out from, but not both")
        self._check_parts()
        for own in self.factor_sets:
            if own is not self.glm:  # the GLM that a CANN starts from is checked as a spec of its own
                self._check_factors(own.factors, own.interactions)
        self._check_controls()
        self._check_unseen_rules()
        return self

    def _check_parts(self) -> None:
        if self.model.kind == "net" and (self.severity is not None or self.peril):
            raise ValueError("a net's heads share their inputs, so it takes no [severity] or [peril] table")
        if self.severity is not None and "severity" not in self.targets:
            raise ValueError("[severity] has no effect, since this spec does not model severity")
        if self.peril and not self.model.by_peril:
            raise ValueError("[peril] has no effect without by_peril = true in [model]")
        for name in self.peril:
            if name not in self.perils:
                raise ValueError(f"[peril] names '{name}', which is no peril. {suggestion(name, self.perils)}")

    def _check_factors(self, factors: dict[str, FactorSpec], interactions: tuple[InteractionSpec, ...]) -> None:
        kind = self.model.kind
        if interactions and kind != "glm" and not (self.model.cann and self.glm is None):
            raise ValueError(f"a model of kind '{kind}' finds its own interactions; remove them")
        pairs = [frozenset(interaction.factors) for interaction in interactions]
        if len(set(pairs)) < len(pairs):
            raise ValueError("an interaction is listed twice")
        for interaction in interactions:
            for name in interaction.followed:
                if name not in factors:
                    raise ValueError(f"'{name}' is in an interaction, so it needs an entry in [factors]")
        for name, factor in factors.items():
            if factor.kind == "text" and kind != "net":
                raise ValueError(f"only a net can read '{name}' as free text")
            if kind == "net" and getattr(factor, "monotone", None):
                raise ValueError(f"a net cannot hold '{name}' monotone; use a GLM or the automatic tariff")

    def _check_controls(self) -> None:
        """A price holds a control at one value, so every part of the model must agree on it."""
        controls = self.controls
        for own in self.factor_sets:
            for name, factor in own.factors.items():
                if name in controls and not (is_control(factor) and getattr(factor, "base", None) == controls[name]):
                    raise ValueError(f"'{name}' is a control, so it needs control = true and one 'base' everywhere")

    def _check_unseen_rules(self) -> None:
        rules = self.unseen_rules
        for own in self.factor_sets:
            for name, factor in own.factors.items():
                rule = getattr(factor, "unseen", "base")
                if rule != "base" and _states_its_rule(factor) and rules.get(name, rule) != rule:
                    raise ValueError(f"'{name}' has two rules for an unseen level, '{rule}' and '{rules[name]}'")


def _states_its_rule(factor: FactorSpec) -> bool:
    """Whether its rule for an unseen level is another than its kind has by default."""
    return factor.kind != "text" and factor.unseen != type(factor).model_fields["unseen"].default


def load_spec(path: str | os.PathLike[str]) -> Spec:
    """Read a spec from a TOML file."""
    try:
        return Spec.from_bytes(Path(path).read_bytes())
    except OSError as error:
        raise SpecError(f"Cannot read the spec '{path}': {error.strerror}.") from None


def _plain_values(table: Spec | BaseGlm | SeveritySpec | PerilModelSpec) -> dict[str, Any]:
    """Keys that hold their default are left out, except that kinds are always written."""
    values = table.model_dump(mode="json", exclude_defaults=True)
    if table.factors is not None:
        values["factors"] = {name: _with_kind(factor) for name, factor in table.factors.items()}
    for written, interaction in zip(values.get("interactions", ()), table.interactions, strict=True):
        if interaction.shapes:
            written["shapes"] = {name: _with_kind(shape) for name, shape in interaction.shapes.items()}
    if isinstance(table, Spec | BaseGlm):
        values["model"] = {"kind": table.model.kind, **values.pop("model", {})}
    if isinstance(table, Spec | PerilModelSpec) and table.severity is not None:
        values["severity"] = _plain_values(table.severity)
    if isinstance(table, Spec) and table.glm is not None:
        values["glm"] = _plain_values(table.glm)
    if isinstance(table, Spec) and table.peril:
        values["peril"] = {name: _plain_values(own) for name, own in table.peril.items()}
    return values


def _with_kind(factor: Any) -> dict[str, Any]:
    return {"kind": factor.kind, **factor.model_dump(mode="json", exclude_defaults=True)}
