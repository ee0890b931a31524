"""Control factors: which they are, and the value that prices hold each at."""

from collections.abc import Collection

import streamlit as st

from pricing_app.drafts import Draft
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose
from pricing_app.screens.models.factor_form import MOST_LEVELS_LISTED, level_among
from pricing_app.screens.number_box import LARGE, number_box
from pricing_app.screens.state import key, workspace
from pricing_core.data.levels import MISSING, level_label
from pricing_core.spec import Level, reads_levels


def choose_controls(kind: str, draft: Draft, *, fixed: Collection[str] = ()) -> None:
    """A change is stored at once and the page is redrawn, since it reaches every part of the model.

    ``fixed`` are controls that another page sets.
    """
    space, held = workspace(), draft.controls
    in_use = draft.spec_for(space.ready).factor_columns
    names = [name for name in in_use if name not in fixed and draft.treatments_of(name)]
    names = [name for name in names if draft.treatments_of(name)[0].kind != "text"]
    before = [name for name in names if name in held]
    help_ = (
        "A control, such as the year, is fitted so that the other factors are net of it. Every price then holds it at "
        "one value, so a quote does not ask for it. It is a control in every part of the model."
    )
    chosen = st.multiselect(
        "Controls",
        names,
        before,
        key=key(kind, "controls", hash((*names, None, *before))),
        help=help_,
        placeholder="None",
        wrap=True,
    )
    controls = {name: base for name, base in held.items() if name in chosen or name not in names}
    for name in chosen:
        base = held.get(name)
        controls[name] = _first_value(draft, name) if base is None else _choose_value(draft, name, base)
    if controls != held:
        space.revise(kind, draft.with_chosen_controls(controls))
        st.rerun()


def _first_value(draft: Draft, name: str) -> Level:
    """A base level that the user has chosen, if there is one."""
    treatments = draft.treatments_of(name)
    chosen = [base for factor in treatments if (base := getattr(factor, "base", None)) is not None]
    if chosen and not workspace().is_year(name):
        return chosen[0]
    return workspace().usual_base(name, as_level=any(map(reads_levels, treatments)))


def _choose_value(draft: Draft, name: str, base: Level) -> Level:
    space = workspace()
    label, place = f"Hold {plain(name)} at", f"{draft.model.kind}/held/{name}/{base}"
    if not any(map(reads_levels, draft.treatments_of(name))):
        return number_box(label, float(base), place, is_money=abs(float(base)) >= LARGE)
    levels = space.training_levels(name)[:MOST_LEVELS_LISTED]
    is_number = space.factor_choices()[name].is_number
    current = level_among(levels, base)
    options = {level: level for level in levels if not (is_number and level == MISSING)}
    options.setdefault(current, f"{level_label(base)} (no training rows)")
    chosen = choose(label, options, current, place)
    return base if chosen == current else space.as_base(name, chosen)
