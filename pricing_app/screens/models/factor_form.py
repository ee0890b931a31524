"""Choosing a model's factors, and how each is treated."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from pricing_app.draft_memory import way_of
from pricing_app.drafts import SHARED, Draft, Owner, Part
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.models.band_edges import USUAL_BANDS, first_edges, typed_edges
from pricing_app.screens.models.part_form import choose_own_factors, scope
from pricing_app.screens.number_box import has_large_values, optional_number_box
from pricing_app.screens.state import key, workspace
from pricing_core.data.levels import level_key, level_label
from pricing_core.data.respelling import spelled_like
from pricing_core.spec import (
    BandsSpec,
    CategorySpec,
    FactorSpec,
    Level,
    LinearSpec,
    NumericSpec,
    RiskGroupsSpec,
    Spec,
    SplineSpec,
    is_control,
)
from pricing_core.wording import exact

_TREATMENTS = {
    "category": "Category",
    "quantiles": "Quantile bands",
    "edges": "Typed bands",
    "linear": "Linear",
    "spline": "Smooth curve",
    "risk_groups": "Risk groups",
    "numeric": "Number",
    "embedding": "The net's embedding",
}
#: The treatments that come from a spec or a net.
_GIVEN = ("numeric", "embedding")
_RULES = {"largest_exposure": "Largest exposure", "lowest_risk": "Lowest risk"}
DIRECTIONS = {None: "Free", "increasing": "Increasing", "decreasing": "Decreasing"}
MOST_LEVELS_LISTED = 2000


def choose_part_factors(draft: Draft, part: Part, spec: Spec) -> Draft:
    """Whether the part in view has factors of its own, and the factors that it uses."""
    with st.container():
        draft = choose_own_factors(draft, part, spec)
        return choose_factors(draft, draft.factor_owner(part), scope(part, spec, draft.factor_owner))


def choose_factors(draft: Draft, owner: Owner = SHARED, whose: str = "") -> Draft:
    """``whose`` ends the box's label."""
    space, kind = workspace(), draft.model.kind
    candidates = space.factor_choices()
    held = draft.terms(owner).factors
    help_ = "Columns that leak the outcome, identify the row or have very many levels are not chosen at first."
    if kind != "net":
        help_ += " To give severity or a peril factors of its own, choose it at the top of the page."
    place = st.container()  # notes that come and go would otherwise move the expanders below, which then close
    chosen = place.multiselect(
        f"Factors{whose}",
        list(candidates),
        list(held),
        key=key(kind, "factors", owner, hash(tuple(candidates))),
        help=help_,
        wrap=True,
    )
    factors = {
        name: held.get(name) or draft.former_treatment(name, owner) or space.default_treatment(kind, name)
        for name in chosen
    }
    draft = draft.with_factors(factors, owner)
    with place:
        _note_factors(draft, chosen)
    return draft


def _note_factors(draft: Draft, chosen: list[str]) -> None:
    space = workspace()
    candidates = space.factor_choices()
    controls = draft.controls
    for name in chosen:
        caution = candidates[name].caution
        if name in controls:
            st.caption(f":material/push_pin: {plain(name)} is a control, held at {plain(level_label(controls[name]))}.")
        is_heeded = candidates[name].treatment.kind == "risk_groups" or (name in controls and space.is_year(name))
        if caution and not is_heeded:
            st.caption(f":material/warning: {plain(name)} {caution}.")
    for name, candidate in candidates.items():
        if space.is_year(name) and candidate.distinct > 1 and name not in draft.columns:
            st.caption(f":material/info: Add {plain(name)} as a control, so that the other factors are net of it.")


def edit_treatment(draft: Draft, name: str, part: Part) -> FactorSpec:
    """A GLM factor's treatment in this part. Each kind starts as it was last left.

    A control has no base to choose here. `Draft.with_factors` gives it the value that it is held at.
    """
    owner = draft.factor_owner(part)
    current = draft.terms(owner).factors[name]
    held = way_of(current)
    barred = list(_GIVEN)
    if is_control(current):
        barred += ["spline", "risk_groups"]
    if not workspace().factor_choices()[name].is_number and held in ("category", "risk_groups", "embedding"):
        barred += ["quantiles", "edges", "linear", "spline"]
    if not is_control(current):  # these have no form, so they are offered only to go back to
        barred = [way for way in barred if way not in _GIVEN or draft.former_treatment(name, owner, way) is None]
    offered = {way: title for way, title in _TREATMENTS.items() if way not in barred or way == held}
    way = choose("Treatment", offered, held, f"treatment/{owner}/{name}")
    former = current if way == held else draft.former_treatment(name, owner, way)
    values = {} if former is None else dict(former)
    if former is None and {way, held} == {"quantiles", "edges"}:
        values = dict(current)
    form = _Form(name, f"factor/{owner}/{name}/{way}", values, has_base=not is_control(current))
    match way:
        case "category":
            return CategorySpec.build(form.base_level() | {"merge": form.merges()})
        case "risk_groups":
            return RiskGroupsSpec.build(
                form.base_level() | {"groups": form.count("groups", "Groups", 2, 50, 5)} | form.place()
            )
        case "quantiles":
            return BandsSpec.build(
                {"quantiles": form.count("quantiles", "Bands", 2, 200, USUAL_BANDS)} | form.band_options()
            )
        case "edges":
            return BandsSpec.build({"edges": form.edges(lambda: first_edges(name, part))} | form.band_options())
        case "linear":
            return LinearSpec.build(form.curve_options() | {"base": form.held.get("base")})
        case "spline":
            return SplineSpec.build({"knots": form.count("knots", "Knots", 3, 20, 5)} | form.curve_options())
    return former or current


def choose_numbers(draft: Draft, owner: Owner = SHARED) -> Draft:
    """For models that shape numbers themselves: which number columns are really codes."""
    candidates = workspace().factor_choices()
    factors = draft.terms(owner).factors
    numbers = [name for name in factors if candidates[name].is_number and factors[name].kind != "risk_groups"]
    if not numbers:
        return draft
    held = [name for name in numbers if factors[name].kind == "category"]
    help_ = "Codes such as a zone number have no order, so each value is a level of its own."
    codes = st.multiselect(
        "Numbers that are categories",
        numbers,
        held,
        key=key(draft.model.kind, "codes", owner, hash(tuple(numbers))),
        help=help_,
        wrap=True,
    )
    changed: dict[str, FactorSpec] = {}
    for name in numbers:
        if (name in codes) != (name in held):
            fresh = CategorySpec() if name in codes else NumericSpec()
            former = draft.former_treatment(name, owner)
            changed[name] = former if former and (former.kind == "category") == (name in codes) else fresh
    return draft.with_factors(factors | changed, owner)


def level_among(levels: list[str], value: Level) -> str:
    """The level that a spec's value names, as the data spells it, or else the value's own label."""
    label = spelled_like([value], levels)[0]
    return next((level for level in levels if level_key(level) == level_key(label)), label)


class _Form:
    """The widgets of one factor under one treatment, starting from the values ``held``."""

    def __init__(self, name: str, prefix: str, held: dict[str, Any], *, has_base: bool) -> None:
        self.name = name
        self.held = held
        self.has_base = has_base
        self._prefix = prefix

    def count(self, field: str, label: str, low: int, high: int, default: int) -> int:
        return st.number_input(
            label, low, high, self.held.get(field) or default, key=key(self._prefix, field), width=130
        )

    def edges(self, first: Callable[[], tuple[float, ...]]) -> tuple[float, ...]:
        start = self.held.get("edges")
        text = ", ".join(map(exact, first() if start is None else start))
        help_ = "The first value of each band after the lowest, such as 21, 26, 31."
        return typed_edges(st.text_input("Bands start at", text, key=key(self._prefix, "edges"), help=help_))

    def base_level(self) -> dict[str, Any]:
        if not self.has_base:
            return {}
        levels = self._levels()
        options: dict[Any, str] = {("base_rule", rule): title for rule, title in _RULES.items()}
        options |= {("base", level): level for level in levels}
        current = ("base_rule", self.held.get("base_rule", "largest_exposure"))
        if (base := self.held.get("base")) is not None:
            current = ("base", level_among(levels, base))
            options.setdefault(current, current[1])
        return dict([choose("Base level", options, current, f"{self._prefix}/base")])

    def merges(self) -> list[tuple[Any, ...]]:
        levels, merges = self._levels(), []
        spelling = {level_key(level): level for level in levels}
        with st.popover("Merge levels"):
            st.caption("Levels in one box share a relativity.")
            # Boxes keep their places while they are edited, even if one is emptied.
            boxes: list[list[str]] = st.session_state.setdefault(key(self._prefix, "boxes"), [])
            held = [spelled_like(group, levels) for group in self.held.get("merge", ())]
            if [box for box in boxes if box] != held:
                boxes[:] = held
            for index, group in enumerate([*boxes, []]):
                options = list(
                    dict.fromkeys([*levels, *(value for value in group if level_key(value) not in spelling)])
                )
                default = [spelling.get(level_key(value), value) for value in group]
                merges.append(
                    st.multiselect(
                        f"Group {index + 1}", options, default, key=key(self._prefix, "merge", index), width=420
                    )
                )
            grew = bool(merges[-1])
            boxes[:] = merges if grew else merges[:-1]
            if grew:
                st.multiselect(
                    f"Group {len(merges) + 1}", levels, key=key(self._prefix, "merge", len(merges)), width=420
                )
        return [tuple(group) for group in merges if group]

    def base_band(self) -> dict[str, Any]:
        if not self.has_base:
            return {}
        rule = "chosen" if self.held.get("base") is not None else self.held.get("base_rule", "largest_exposure")
        rule = choose("Base band", _RULES | {"chosen": "The one that holds…"}, rule, f"{self._prefix}/rule")
        if rule != "chosen":
            return {"base_rule": rule}
        return {"base": self._number("base", "Base value", "Any value", persist_state="session")}

    def band_options(self) -> dict[str, Any]:
        options = self.base_band()
        with st.popover("Shape"):
            options["monotone"] = choose("Direction", DIRECTIONS, self.held.get("monotone"), f"{self._prefix}/monotone")
            help_ = "The penalty then pulls neighbouring bands together, not each band towards the base."
            options["steps"] = st.toggle(
                "Penalise steps", self.held.get("steps", False), key=key(self._prefix, "steps"), help=help_
            )
        return options

    def curve_options(self) -> dict[str, Any]:
        cap = self._number("cap", "Cap", "No cap")
        scales = {None: "As it is", "log": "Log"}
        return {"cap": cap, "transform": choose("Scale", scales, self.held.get("transform"), f"{self._prefix}/scale")}

    def place(self) -> dict[str, Any]:
        numbers = or_none(name for name, candidate in workspace().candidates().items() if candidate.is_number)
        with st.popover("Smooth on a map"):
            st.caption(
                "Each level then leans on its neighbours. The Data page can add coordinates from a look-up table."
            )
            place = {
                axis: choose(axis.capitalize(), numbers, self.held.get(axis), f"{self._prefix}/{axis}")
                for axis in ("latitude", "longitude")
            }
        return place if all(place.values()) else {}

    def _number(self, field: str, label: str, placeholder: str, **settings: Any) -> float | None:
        place = f"{self._prefix}/{field}"
        is_large = has_large_values(workspace().ready.rows, self.name)
        return optional_number_box(
            label, self.held.get(field), place, is_money=is_large, placeholder=placeholder, **settings
        )

    def _levels(self) -> list[str]:
        return list(workspace().ready.rows.levels(self.name).values[:MOST_LEVELS_LISTED])
