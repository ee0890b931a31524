"""A model's settings while they are being edited, and which of them each peril and each target is fitted with."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from pricing_app.dataset import Setup
from pricing_app.draft_memory import Memory, way_of
from pricing_core.errors import SpecError
from pricing_core.spec import (
    BandsSpec,
    BaseGlm,
    CategorySpec,
    FactorSpec,
    InteractionSpec,
    Level,
    LinearSpec,
    ModelSpec,
    NumericSpec,
    PerilModelSpec,
    PrepareSpec,
    SeveritySpec,
    Spec,
    SplineSpec,
    Target,
    TextSpec,
    UnseenRule,
    is_control,
    reads_levels,
)
from pricing_core.spec.parts import PENALTY_KEYS

#: Factors with their interactions. ``[severity]`` holds just these, so its table serves for any part.
Terms = SeveritySpec

_NO_TERMS: dict[str, Any] = {"factors": None, "interactions": (), "severity": None}
_NO_PENALTY = dict.fromkeys(PENALTY_KEYS)
_NO_SEVERITY_PENALTY = {"severity_alpha": None, "severity_l1_ratio": None}


@dataclass(frozen=True)
class Part:
    """One target of one peril. ``peril`` is None where there are no perils, or for their total."""

    peril: str | None
    target: Target


@dataclass(frozen=True)
class Owner:
    """Whose factors or penalty a part uses: a peril's or the shared ones, and within those, perhaps severity's."""

    peril: str | None = None
    severity: bool = False

    def __str__(self) -> str:
        return f"{'severity' if self.severity else 'main'}/{self.peril or ''}"


SHARED = Owner()
_BASE_GLM = "glm"


@dataclass(frozen=True)
class Draft:
    """The part of a spec that a model's page edits.

    ``set_aside`` holds a part's own factors or penalty while they are turned off, so that they can be turned on again.
    ``memory`` holds the other settings that are not in use just now.
    """

    model: ModelSpec
    factors: dict[str, FactorSpec]
    interactions: tuple[InteractionSpec, ...] = ()
    glm: BaseGlm | None = None
    severity: SeveritySpec | None = None
    peril: dict[str, PerilModelSpec] = field(default_factory=dict)
    set_aside: dict[str, PerilModelSpec] = field(default_factory=dict)
    memory: Memory = field(default_factory=Memory, compare=False)

    @classmethod
    def of(cls, spec: Spec) -> Self:
        return cls(spec.model, dict(spec.factors), spec.interactions, spec.glm, spec.severity, dict(spec.peril))

    def spec_for(self, setup: Setup) -> Spec:
        """The spec for this data. The settings of a part that the model does not have just now wait in the draft."""
        bare = setup.spec(model=self.model)
        severity = self.severity
        model = self.model
        perils = {name: own for name, own in self.peril.items() if name in bare.perils}
        if model.kind == "net":
            severity = None
            perils = {}
        if "severity" not in bare.targets:
            severity = None
            model = model.with_(**_NO_SEVERITY_PENALTY)
            perils = {name: own.with_(severity=None, **_NO_SEVERITY_PENALTY) for name, own in perils.items()}
        if model.eliminate_above is not None:
            perils = {name: own.with_(**_NO_PENALTY) for name, own in perils.items()}
        return bare.with_(
            factors=self.factors,
            interactions=self.interactions,
            model=model,
            glm=self.glm,
            severity=severity,
            peril={name: own for name, own in perils.items() if own != PerilModelSpec()},
        )

    def remembering(self, **changes: Any) -> Self:
        return replace(self, memory=replace(self.memory, **changes))

    # The model's keys

    def setting(self, key: str) -> Any:
        """What the user chose for a key of the model, even while another choice rules it out."""
        return self.memory.settings.get(key, getattr(self.model, key))

    def with_settings(self, chosen: Mapping[str, Any], ruled_out: Mapping[str, Any] | None = None) -> Self:
        """Set some keys of the model. Those ``ruled_out`` take the given value, and their `setting` is remembered."""
        ruled_out = ruled_out or {}
        held = {key: self.setting(key) for key in ruled_out if self.setting(key) != ruled_out[key]}
        others = {key: value for key, value in self.memory.settings.items() if key not in chosen}
        return replace(self, model=self.model.with_(**chosen, **ruled_out)).remembering(settings=others | held)

    def with_target(self, target: Target | None) -> Self:
        """The settings that this target rules out wait, and those that an earlier one ruled out come back."""
        neutral: dict[str, Any] = {"family": "poisson", "theta": None, "by_peril": False, "learn_exposure": False}
        allowed = {
            "family": target in (None, "frequency"),
            "theta": target in (None, "frequency") and self.setting("family") == "negative_binomial",
            "by_peril": target != "severity",
            "learn_exposure": target != "severity" and self.model.preset != "classic",
        }
        chosen = {key: self.setting(key) for key in neutral if allowed[key]}
        return self.with_settings(
            {"target": target, **chosen}, {key: neutral[key] for key in neutral if not allowed[key]}
        )

    def with_elimination(self, by: str, threshold: float) -> Self:
        """Backward elimination cannot go with a penalty, which waits until it is turned off."""
        chosen = {"eliminate_by": by, "eliminate_above": threshold}
        return self.with_settings(chosen, ruled_out={"alpha": 0.0, "severity_alpha": None})

    def without_elimination(self) -> Self:
        if self.model.eliminate_above is None:
            return self
        chosen = {
            "eliminate_by": "level",
            "alpha": self.setting("alpha"),
            "severity_alpha": self.setting("severity_alpha"),
        }
        return self.with_settings(chosen, ruled_out={"eliminate_above": None})

    # Factors

    def factor_owner(self, part: Part) -> Owner:
        """As `Spec.for_peril` and `Spec.for_target` have it."""
        own = self._of_peril(part.peril)
        is_severity = part.target == "severity"
        if is_severity and own.severity is not None:
            return Owner(part.peril, severity=True)
        if own.factors is not None:
            return Owner(part.peril)
        return Owner(severity=is_severity and self.severity is not None)

    def terms(self, owner: Owner) -> Terms:
        table = self if owner.peril is None else self.peril[owner.peril]
        if owner.severity and table.severity is not None:
            return table.severity
        return Terms(factors=table.factors or {}, interactions=table.interactions)

    def with_factors(self, factors: dict[str, FactorSpec], owner: Owner = SHARED) -> Self:
        """An interaction goes, and comes back, with its factor.

        A control stays one, and a factor keeps its rule for an unseen level, whatever its new treatment.
        """
        before = self.terms(owner)
        factors = {name: self._under_its_rule(name, factor, owner) for name, factor in factors.items()}
        place = str(owner)
        memory = self.memory
        for name, factor in before.factors.items():
            if name not in factors or way_of(factors[name]) != way_of(factor):
                memory = memory.with_treatment(place, name, factor)

        gone = before.factors.keys() - factors.keys()
        added = factors.keys() - before.factors.keys()
        pairs = [pair for pair in before.interactions if gone.isdisjoint(pair.factors)]
        absent = [pair for pair in before.interactions if pair not in pairs]
        for pair in memory.pairs.get(place, ()):
            is_back = added.intersection(pair.factors) and set(pair.factors) <= factors.keys()
            if not is_back:
                absent.append(pair)
            elif all(set(pair.factors) != set(other.factors) for other in pairs):
                pairs.append(pair)

        changed = replace(self, memory=memory.with_pairs(place, tuple(absent)))
        changed = changed._with_terms(owner, Terms(factors=factors, interactions=tuple(pairs)))
        return changed.with_controls(changed.controls | self.controls)

    def former_treatment(self, name: str, owner: Owner, way: str | None = None) -> FactorSpec | None:
        """The last treatment that the factor had in this part, or its last of one `way_of`."""
        found = [own for own in self.memory.treatments_of(str(owner), name) if way in (None, way_of(own))]
        if not found:
            return None
        is_free_now = bool(self.treatments_of(name)) and name not in self.controls
        return found[-1].with_(control=False, base=None) if is_free_now and is_control(found[-1]) else found[-1]

    def with_interactions(self, interactions: tuple[InteractionSpec, ...], owner: Owner) -> Self:
        return self._with_terms(owner, self.terms(owner).with_(interactions=interactions))

    def has_own_factors(self, owner: Owner) -> bool:
        table = self if owner.peril is None else self._of_peril(owner.peril)
        return (table.severity if owner.severity else table.factors) is not None

    def with_own_factors(self, owner: Owner, wanted: bool) -> Self:
        """Turn a part's own factors on or off. They start as they were left, or else as a copy of those in use."""
        if wanted == self.has_own_factors(owner):
            return self
        place = f"factors/{owner}"
        if wanted:
            held = self.set_aside.get(place)
            return self._with_copied_factors(owner) if held is None else self._with_factors_of(held, owner, place)
        severity = None if owner.severity else self._of_peril(owner.peril).severity
        held = PerilModelSpec(**dict(self.terms(owner)), severity=severity)
        without = self._with_terms(owner, None) if owner.severity else self._with_peril(owner.peril, **_NO_TERMS)
        return replace(without, set_aside=self.set_aside | {place: held})

    def with_factors_apart(self, part: Part, targets: tuple[Target, ...]) -> Self:
        """The same model, in which this part shares its factors with no other."""
        draft = self
        if part.peril is not None and not draft.has_own_factors(Owner(part.peril)):
            draft = draft._with_copied_factors(Owner(part.peril))
        severity = Owner(part.peril, severity=True)
        if len(targets) > 1 and not draft.has_own_factors(severity):
            draft = draft._with_copied_factors(severity)
        return draft

    @property
    def terms_by_place(self) -> list[tuple[str, Terms]]:
        """The factors and interactions of every part, with those that are set aside, each under its `Owner`'s name."""
        found: list[tuple[str, Terms]] = []

        def noted(place: str, terms: Terms) -> Terms:
            found.append((place, terms))
            return terms

        for place, table in self._tables():
            _changes(table, place, noted)
        return found

    @property
    def all_terms(self) -> list[Terms]:
        return [terms for _, terms in self.terms_by_place]

    @property
    def columns(self) -> set[str]:
        """Every column that some part of the model reads."""
        names: set[str] = set()
        for terms in self.all_terms:
            names.update(terms.factors, *(pair.factors for pair in terms.interactions))
        return names

    def in_every_part(self, change: Callable[[Terms], Terms]) -> Self:
        """The draft with one change made to each of `all_terms`."""
        return self.in_each_place(lambda _, terms: change(terms))

    def in_each_place(self, change: Callable[[str, Terms], Terms]) -> Self:
        """The same, for a change that depends on the place, as `terms_by_place` names it."""

        def changed(table: Any, place: str) -> Any:
            return table.with_(**_changes(table, place, change))

        return replace(
            self,
            **_changes(self, str(SHARED), change),
            glm=None if self.glm is None else changed(self.glm, _BASE_GLM),
            peril={name: changed(own, str(Owner(name))) for name, own in self.peril.items()},
            set_aside={place: changed(own, place.partition("/")[2]) for place, own in self.set_aside.items()},
        )

    def without(self, columns: Collection[str]) -> Self:
        """The draft with these columns taken out of every part of the model."""

        def cut(terms: Terms) -> Terms:
            factors = {name: own for name, own in terms.factors.items() if name not in columns}
            pairs = tuple(pair for pair in terms.interactions if set(pair.factors).isdisjoint(columns))
            return Terms(factors=factors, interactions=pairs)

        return self.in_every_part(cut)

    # Controls

    @property
    def controls(self) -> dict[str, Level | None]:
        """Each control factor, and the value that prices hold it at."""
        return {
            name: getattr(factor, "base", None)
            for terms in self.all_terms
            for name, factor in terms.factors.items()
            if is_control(factor)
        }

    def treatments_of(self, name: str) -> list[FactorSpec]:
        return [terms.factors[name] for terms in self.all_terms if name in terms.factors]

    def with_controls(self, controls: Mapping[str, Level | None]) -> Self:
        """These factors are controls in every part, each at one value, and no others are."""
        if not controls and not self.controls:
            return self
        bases = dict(controls)
        for name, base in controls.items():
            # The level "2004" of one part and the number 2004 of another would not be the same base.
            if isinstance(base, str) and not all(reads_levels(as_control(f, None)) for f in self.treatments_of(name)):
                bases[name] = _as_number(name, base)

        def held(name: str, factor: FactorSpec) -> FactorSpec:
            if name in bases:
                return as_control(factor, bases[name])
            return factor.with_(control=False, base=None) if is_control(factor) else factor

        return self.in_every_part(
            lambda terms: terms.with_(factors={name: held(name, factor) for name, factor in terms.factors.items()})
        )

    def with_chosen_controls(self, controls: Mapping[str, Level | None]) -> Self:
        """`with_controls`, but a factor that stops being one gets back its earlier treatment, unless edited."""
        held = self.controls
        earlier = dict(self.memory.uncontrolled)
        for place, terms in self.terms_by_place:
            new = {name: own for name, own in terms.factors.items() if name in controls and name not in held}
            if new:
                earlier[place] = earlier.get(place, {}) | new

        def freed(place: str, terms: Terms) -> Terms:
            factors = dict(terms.factors)
            for name, own in earlier.get(place, {}).items():
                if name in held and name not in controls and factors.get(name) == as_control(own, held[name]):
                    factors[name] = own
            return terms.with_(factors=factors)

        return self.in_each_place(freed).with_controls(controls).remembering(uncontrolled=earlier)

    # Levels that training never saw

    def has_unseen_rule(self, name: str) -> bool:
        return any(factor.kind != "text" for factor in self.treatments_of(name))

    def chosen_rule(self, name: str) -> UnseenRule | None:
        """The factor's rule for an unseen level, if that is not simply the usual one of its treatment."""
        return next(filter(None, map(chosen_rule_of, self.treatments_of(name))), None)

    def unseen_rule(self, name: str) -> UnseenRule:
        """As `Spec.unseen_rules` has it."""
        rules = {factor.unseen for factor in self.treatments_of(name) if not isinstance(factor, TextSpec)}
        return self.chosen_rule(name) or ("average" if "average" in rules else "base")

    def with_unseen_rule(self, name: str, rule: UnseenRule) -> Self:
        def ruled(terms: Terms) -> Terms:
            factor = terms.factors.get(name)
            if factor is None or factor.kind == "text":
                return terms
            return terms.with_(factors=terms.factors | {name: factor.with_(unseen=rule)})

        return self.in_every_part(ruled)

    def _under_its_rule(self, name: str, factor: FactorSpec, owner: Owner) -> FactorSpec:
        if isinstance(factor, TextSpec) or not self.has_unseen_rule(name):
            return factor
        held = self.terms(owner).factors.get(name)
        if held is not None and not isinstance(held, TextSpec) and held.kind == factor.kind:
            rule = held.unseen
        elif factor.unseen == self.unseen_rule(name):
            rule = factor.unseen
        else:
            rule = self.chosen_rule(name) or _usual_rule(factor)
        return factor if rule == factor.unseen else factor.with_(unseen=rule)

    # Penalties

    def penalty_owner(self, part: Part) -> Owner:
        """A peril with a penalty of its own has one for each target."""
        is_severity = part.target == "severity"
        if self._of_peril(part.peril).penalty:
            return Owner(part.peril, severity=is_severity)
        return Owner(severity=is_severity and self.has_own_penalty(Owner(severity=True)))

    def penalty(self, owner: Owner) -> tuple[float, float]:
        """Alpha and the L1 ratio."""
        keys = self._penalty_keys(owner.peril)
        prefix = "severity_" if owner.severity else ""
        return keys[f"{prefix}alpha"], keys[f"{prefix}l1_ratio"]

    def with_penalty(self, owner: Owner, alpha: float, l1_ratio: float) -> Self:
        """Change one owner's penalty. Any other that left a key to follow it is given that key, so it stays put."""
        if (alpha, l1_ratio) == self.penalty(owner):
            return self
        draft = self
        for other in (Owner(severity=True), *map(Owner, self.peril)):
            if self.has_own_penalty(other):
                draft = draft._with_copied_penalty(other)
        prefix = "severity_" if owner.severity else ""
        return draft._with_penalty_keys(owner.peril, {f"{prefix}alpha": alpha, f"{prefix}l1_ratio": l1_ratio})

    def has_own_penalty(self, owner: Owner) -> bool:
        """``owner`` is a peril, or the severity that the perils share."""
        return bool(self._own_penalty(owner))

    def with_own_penalty(self, owner: Owner, wanted: bool) -> Self:
        """Turn a part's own penalty on or off. It starts as it was left, or else as a copy of the one in use."""
        if wanted == self.has_own_penalty(owner):
            return self
        place = f"penalty/{owner}"
        if not wanted:
            own = self._own_penalty(owner)
            without = self._with_penalty_keys(owner.peril, dict.fromkeys(own))
            return replace(without, set_aside=self.set_aside | {place: PerilModelSpec.build(own)})
        if place not in self.set_aside:
            return self._with_copied_penalty(owner)
        return self._with_penalty_keys(owner.peril, self.set_aside[place].penalty)._taken_back(place)

    def with_penalty_apart(self, part: Part, targets: tuple[Target, ...]) -> Self:
        """The same model, in which this part shares its penalty with no other."""
        if part.peril is not None:
            return self._with_copied_penalty(Owner(part.peril))
        return self._with_copied_penalty(Owner(severity=True)) if len(targets) > 1 else self

    def with_sizes(self, peril: str | None, alpha: float, severity_alpha: float | None) -> Self:
        """The alphas that size an automatic tariff, which has no L1 ratio."""
        return self._with_penalty_keys(peril, {"alpha": alpha, "severity_alpha": severity_alpha})

    def without_sizes(self) -> Self:
        """An automatic tariff whose every part is left to find its best size."""
        draft = self.with_sizes(None, 0.0, None)
        for name in self.peril:
            draft = draft._with_peril(name, **_NO_PENALTY)
        return draft

    def _tables(self) -> list[tuple[str, Any]]:
        tables: list[tuple[str, Any]] = [(str(SHARED), self)]
        if self.glm is not None:
            tables.append((_BASE_GLM, self.glm))
        tables += [(str(Owner(name)), own) for name, own in self.peril.items()]
        return tables + [(place.partition("/")[2], own) for place, own in self.set_aside.items()]

    def _of_peril(self, name: str | None) -> PerilModelSpec:
        return self.peril.get(name or "", PerilModelSpec())

    def _with_peril(self, name: str | None, **changes: Any) -> Self:
        assert name is not None
        perils = self.peril | {name: self._of_peril(name).with_(**changes)}
        return replace(self, peril={peril: own for peril, own in perils.items() if own != PerilModelSpec()})

    def _with_terms(self, owner: Owner, terms: Terms | None) -> Self:
        changes: dict[str, Any] = {"severity": terms} if owner.severity else dict(terms or Terms())
        return replace(self, **changes) if owner.peril is None else self._with_peril(owner.peril, **changes)

    def _with_copied_factors(self, owner: Owner) -> Self:
        """Severity goes on with the factors that it had, so no price moves."""
        of_severity = self.factor_owner(Part(owner.peril, "severity"))
        draft = self
        if not owner.severity:
            draft = draft._with_terms(owner, self.terms(SHARED))
        if owner.severity or of_severity.severity:
            draft = draft._with_terms(Owner(owner.peril, severity=True), self.terms(of_severity))
        return draft

    def _with_factors_of(self, held: PerilModelSpec, owner: Owner, place: str) -> Self:
        draft = self._with_terms(owner, Terms(factors=held.factors or {}, interactions=held.interactions))
        if held.severity is not None:
            draft = draft._with_terms(Owner(owner.peril, severity=True), held.severity)
        return draft._taken_back(place)

    def _taken_back(self, place: str) -> Self:
        return replace(self, set_aside={other: own for other, own in self.set_aside.items() if other != place})

    def _own_penalty(self, owner: Owner) -> dict[str, float]:
        if owner.peril is not None:
            return self._of_peril(owner.peril).penalty
        return {key: getattr(self.model, key) for key in _NO_SEVERITY_PENALTY if getattr(self.model, key) is not None}

    def _penalty_keys(self, peril: str | None) -> dict[str, float]:
        """Every key of the penalty, at the value that this peril is fitted with."""
        model = self.model.model_copy(update=self._of_peril(peril).penalty)
        return {
            "alpha": model.alpha,
            "l1_ratio": model.l1_ratio,
            "severity_alpha": model.alpha_for("severity"),
            "severity_l1_ratio": model.l1_ratio_for("severity"),
        }

    def _with_copied_penalty(self, owner: Owner) -> Self:
        return self._with_penalty_keys(owner.peril, self._penalty_keys(owner.peril))

    def _with_penalty_keys(self, peril: str | None, keys: Mapping[str, float | None]) -> Self:
        return replace(self, model=self.model.with_(**keys)) if peril is None else self._with_peril(peril, **keys)


def _changes(table: Any, place: str, change: Callable[[str, Terms], Terms]) -> dict[str, Any]:
    """The keys of a table that change when its own terms and its severity's do."""
    found: dict[str, Any] = {}
    if table.factors is not None:
        found |= dict(change(place, Terms(factors=table.factors, interactions=table.interactions)))
    if getattr(table, "severity", None) is not None:
        peril = place.partition("/")[2]
        found["severity"] = change(str(Owner(peril, severity=True)), table.severity)
    return found


def chosen_rule_of(factor: FactorSpec) -> UnseenRule | None:
    return None if isinstance(factor, TextSpec) or factor.unseen == _usual_rule(factor) else factor.unseen


def _usual_rule(factor: FactorSpec) -> UnseenRule:
    return type(factor).model_fields["unseen"].default


def as_control(factor: FactorSpec, base: Level | None) -> FactorSpec:
    """The factor as a control. A treatment that cannot be held at one value gives way to the nearest that can."""
    if isinstance(factor, SplineSpec):
        factor = LinearSpec(cap=factor.cap, transform=factor.transform)
    elif not isinstance(factor, CategorySpec | BandsSpec | LinearSpec | NumericSpec):
        edges = getattr(factor, "edges", None)
        factor = CategorySpec() if edges is None else BandsSpec(edges=edges)
    return factor.with_(control=True, base=base)


def _as_number(name: str, base: str) -> float:
    try:
        return float(base)
    except ValueError:
        raise SpecError(f"The control '{name}' is held at '{base}', so it cannot be treated as a number.") from None


def model_side(spec: Spec) -> Spec:
    """A spec without the data's side of it, which a `Setup`'s key already tells apart."""
    return spec.model_copy(update={"prepare": PrepareSpec(), "data": spec.data.without_premiums()})


def settings_of(spec: Spec) -> str:
    """The `model_side` as text, so that the order of the factors counts too."""
    return model_side(spec).to_toml()
