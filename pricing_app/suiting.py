"""Suiting a draft to the data's roles. What a role rules out waits in the draft, and comes back when the role goes."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pricing_app.dataset import Setup
from pricing_app.draft_memory import Memory, Waiting
from pricing_app.drafts import Draft, Terms
from pricing_core.errors import PricingError

if TYPE_CHECKING:
    from pricing_app.workspace import Workspace

#: The keys of a model that need certain roles, each with a value that needs none.
_NEUTRAL: dict[str, Any] = {
    "family": "poisson",
    "theta": None,
    "by_peril": False,
    "learn_exposure": False,
    "target": None,
}


def first_memory(setup: Setup) -> Memory:
    """The memory of a draft that begins on this data."""
    number = setup.data.policy_id
    return Memory(withheld=() if number is None else (setup.rows.find(number),))


def suited(draft: Draft, space: "Workspace") -> Draft:
    """The draft with all that the workspace's roles allow, and nothing that they rule out."""
    draft = _with_withheld(_with_waiting_terms(draft), space)
    draft = _leaving_to_wait(draft, space.ruled_out(draft))
    return _with_allowed_settings(_without_impossible_memories(draft, space.ready), space.ready)


def _with_waiting_terms(draft: Draft) -> Draft:
    def rejoined(place: str, terms: Terms) -> Terms:
        waiting = draft.memory.waiting.get(place)
        if waiting is None:
            return terms
        factors = waiting.terms.factors | terms.factors
        order = [name for name in dict.fromkeys([*waiting.order, *terms.factors]) if name in factors]
        pairs = [pair for pair in waiting.terms.interactions if set(pair.followed) <= factors.keys()]
        return Terms(factors={name: factors[name] for name in order}, interactions=(*terms.interactions, *pairs))

    return draft.in_each_place(rejoined).remembering(waiting={})


def _leaving_to_wait(draft: Draft, columns: set[str]) -> Draft:
    waiting = {}
    for place, terms in draft.terms_by_place:
        factors = {name: own for name, own in terms.factors.items() if name in columns}
        pairs = tuple(pair for pair in terms.interactions if columns.intersection(pair.factors))
        if factors or pairs:
            waiting[place] = Waiting(Terms(factors=factors, interactions=pairs), tuple(terms.factors))
    return draft.without(columns).remembering(waiting=waiting)


def _with_withheld(draft: Draft, space: "Workspace") -> Draft:
    """A column that is no longer the policy number comes in as it would have when the draft began."""
    freed = [name for name in draft.memory.withheld if name in space.candidates()]
    if not freed:
        return draft
    wanted = [name for name in freed if name in space.shortlist() and name not in draft.factors]
    new = {name: space.default_treatment(draft.model.kind, name) for name in wanted}
    rest = tuple(name for name in draft.memory.withheld if name not in freed)
    return draft.with_factors(draft.factors | new).remembering(withheld=rest)


def _without_impossible_memories(draft: Draft, setup: Setup) -> Draft:
    """A setting that waits for another target must not come back to data that cannot take it."""
    possible = {"by_peril": bool(setup.data.perils), "learn_exposure": setup.data.exposure is not None}
    settings = {key: value for key, value in draft.memory.settings.items() if possible.get(key, True)}
    return draft.remembering(settings=settings)


def _with_allowed_settings(draft: Draft, setup: Setup) -> Draft:
    """Each setting is kept, or taken back, if the data allows it. One that has been changed since stays as it is."""
    wanted = dict(draft.memory.waiting_settings)
    wanted |= {key: getattr(draft.model, key) for key in _NEUTRAL if getattr(draft.model, key) != _NEUTRAL[key]}
    if not wanted:
        return draft
    draft = replace(draft, model=draft.model.with_(**_NEUTRAL))
    waiting = {}
    for key in ("target", "family", "theta", "by_peril", "learn_exposure"):
        if key not in wanted:
            continue
        try:
            trial = replace(draft, model=draft.model.with_(**{key: wanted[key]}))
            trial.spec_for(setup)
        except PricingError:
            waiting[key] = wanted[key]
        else:
            draft = trial
    return draft.remembering(waiting_settings=waiting)
