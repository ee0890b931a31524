"""Each factor's rule for a level, or an empty cell, that training never saw."""

from collections.abc import Collection

import streamlit as st

from pricing_app.drafts import Draft
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, choose_remembered
from pricing_app.screens.state import workspace
from pricing_core.spec import UnseenRule

_RULES: dict[UnseenRule, str] = {"base": "Base level", "average": "Average", "highest": "Highest", "refer": "Refer"}


def choose_unseen_rule(draft: Draft, name: str, *, disabled: bool = False) -> Draft:
    held = draft.unseen_rule(name)
    help_ = (
        "What a new level is charged, as is an empty cell if training had none. Refer gives the risk no price. The "
        "rule holds in every part of the model, and in its plan and exports."
    )
    # Risk groups have another usual rule, so the box starts afresh with the treatment.
    kinds = sorted({factor.kind for factor in draft.treatments_of(name)})
    place = f"{draft.model.kind}/unseen/{name}/{kinds}/{disabled}"
    rule = choose("A level that training never saw", _RULES, held, place, help=help_, disabled=disabled, width=260)
    return draft if rule == held or disabled else draft.with_unseen_rule(name, rule)


def choose_unseen_rules(draft: Draft, *, fixed: Collection[str] = ()) -> Draft:
    """For a page that has no form for each factor. ``fixed`` are the factors whose rule the GLM's page sets."""
    in_use = draft.spec_for(workspace().ready).factor_columns
    names = [name for name in in_use if name not in draft.controls and draft.has_unseen_rule(name)]
    with st.expander("Unseen levels"):
        name = choose_remembered("Rule for", names, "unseen factor")
        if name is None:
            st.caption("No factor has levels to price.")
            return draft
        draft = choose_unseen_rule(draft, name, disabled=name in fixed)
        if name in fixed:
            st.caption("The GLM's page sets this rule.")
        for rule, title in _RULES.items():
            ruled = [other for other in names if draft.unseen_rule(other) == rule]
            if ruled and rule != "base":
                st.caption(f"**{title}**: {plain(', '.join(ruled))}")
    return draft
