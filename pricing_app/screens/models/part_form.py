"""The part of a model that is in view, and whether it has settings of its own."""

from collections.abc import Callable

import streamlit as st

from pricing_app.drafts import Draft, Owner, Part
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose_peril
from pricing_app.screens.state import key
from pricing_core.spec import Spec, Target
from pricing_core.wording import TARGET_NAMES

_TARGET_IN_VIEW = "target in view"


def choose_part(spec: Spec, page: str, *, label: str = "Showing", product: bool = False, total: bool = False) -> Part:
    """The choice holds from page to page. ``product`` offers frequency × severity too, and ``total`` all the perils."""
    peril = choose_peril(spec.perils, total=total)
    targets = spec.outputs if product else spec.targets
    if len(targets) == 1:
        return Part(peril, targets[0])
    held = st.session_state.get(_TARGET_IN_VIEW)
    target: Target = st.segmented_control(
        label,
        targets,
        default=held if held in targets else targets[0],
        format_func=TARGET_NAMES.__getitem__,
        required=True,
        key=key(page, "target", *targets),
    )
    st.session_state[_TARGET_IN_VIEW] = target
    return Part(peril, target)


def part_title(part: Part, spec: Spec) -> str:
    """Such as "severity of Fire". It is empty where the model has only one part."""
    return _title(part.target if len(spec.targets) > 1 else None, part.peril)


def parts_sharing(part: Part, spec: Spec, owner_of: Callable[[Part], Owner]) -> list[Part]:
    """The parts of the model that use the same factors or penalty as this one."""
    parts = [Part(peril, target) for peril in spec.perils or [None] for target in spec.targets]
    return [other for other in parts if owner_of(other) == owner_of(part)]


def scope(part: Part, spec: Spec, owner_of: Callable[[Part], Owner]) -> str:
    """The end of a widget's label, such as " for Fire", which says what it acts on. It is empty for a plain model."""
    sharing = parts_sharing(part, spec, owner_of)
    if not sharing:
        return " that no peril uses now"
    perils = list(dict.fromkeys(other.peril for other in sharing))
    targets = list(dict.fromkeys(other.target for other in sharing))
    whose = perils[0]
    if len(perils) > 1:
        whose = "every peril" if len(perils) == len(spec.perils) else f"{len(perils)} of the {len(spec.perils)} perils"
    title = _title(targets[0] if len(targets) < len(spec.targets) else None, whose)
    return f" for {plain(title)}" if title else ""


def _title(target: Target | None, whose: str | None) -> str:
    return " of ".join(filter(None, [target and TARGET_NAMES[target].lower(), whose]))


def choose_own_factors(draft: Draft, part: Part, spec: Spec) -> Draft:
    """Severity's switch shows only while severity is in view, so a plain model has none in sight."""
    help_ = "They start as a copy of the factors and treatments in use. Turned off, they are kept for later."

    def switched(draft: Draft, owner: Owner, whose: str) -> Draft:
        place = key(spec.model.kind, "own factors", owner)
        wanted = st.toggle(f"Own factors for {plain(whose)}", draft.has_own_factors(owner), key=place, help=help_)
        return draft.with_own_factors(owner, wanted)

    if part.peril is not None:
        draft = switched(draft, Owner(part.peril), part.peril)
    if part.target == "severity" and len(spec.targets) > 1:
        peril = draft.factor_owner(part).peril
        draft = switched(draft, Owner(peril, severity=True), _title("severity", peril))
    return draft


def choose_own_penalty(draft: Draft, part: Part, spec: Spec) -> Draft:
    help_ = "It starts as a copy of the penalty in use. Turned off, it is kept for later."

    def switched(draft: Draft, owner: Owner, whose: str) -> Draft:
        place = key("own penalty", owner)
        wanted = st.toggle(f"Own penalty for {plain(whose)}", draft.has_own_penalty(owner), key=place, help=help_)
        return draft.with_own_penalty(owner, wanted)

    if part.peril is not None:
        draft = switched(draft, Owner(part.peril), part.peril)
    if part.target == "severity" and len(spec.targets) > 1 and draft.penalty_owner(part).peril is None:
        draft = switched(draft, Owner(severity=True), "severity")
    return draft
