"""What a draft remembers of settings that are not in use just now, so that looking at another choice loses nothing."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from pricing_core.spec import BandsSpec, FactorSpec, InteractionSpec, SeveritySpec


def way_of(factor: FactorSpec) -> str:
    """The treatment's kind, with quantile bands and typed bands told apart."""
    if isinstance(factor, BandsSpec):
        return "quantiles" if factor.edges is None else "edges"
    return factor.kind


@dataclass(frozen=True)
class Waiting:
    """The factors and interactions of one part that the data rules out just now, and the order of all its factors."""

    terms: SeveritySpec
    order: tuple[str, ...]


@dataclass(frozen=True)
class Memory:
    """None of this bears on a price. A place is a part of the model, as `Owner` writes it.

    Attributes
    ----------
    treatments
        For each place and factor, the last treatment of each kind that it had. The latest comes last.
    pairs
        For each place, the interactions that went with a factor that was removed.
    uncontrolled
        For each place and control, its treatment before it became one.
    settings
        The values of the model's keys that another of its settings rules out, such as alpha under elimination.
    waiting, waiting_settings
        The terms of each place, and the model's keys, that the data's roles rule out.
    withheld
        The columns that were not offered when the draft began, since they were the policy number.
    """

    treatments: dict[str, dict[str, tuple[FactorSpec, ...]]] = field(default_factory=dict)
    pairs: dict[str, tuple[InteractionSpec, ...]] = field(default_factory=dict)
    uncontrolled: dict[str, dict[str, FactorSpec]] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    waiting: dict[str, Waiting] = field(default_factory=dict)
    waiting_settings: dict[str, Any] = field(default_factory=dict)
    withheld: tuple[str, ...] = ()

    def treatments_of(self, place: str, name: str) -> tuple[FactorSpec, ...]:
        return self.treatments.get(place, {}).get(name, ())

    def with_treatment(self, place: str, name: str, factor: FactorSpec) -> Self:
        others = tuple(own for own in self.treatments_of(place, name) if way_of(own) != way_of(factor))
        of_place = self.treatments.get(place, {}) | {name: (*others, factor)}
        return replace(self, treatments=self.treatments | {place: of_place})

    def with_pairs(self, place: str, pairs: tuple[InteractionSpec, ...]) -> Self:
        others = {other: own for other, own in self.pairs.items() if other != place}
        return replace(self, pairs=others | {place: pairs} if pairs else others)
