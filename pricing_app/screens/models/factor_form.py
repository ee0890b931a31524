"""Choosing a model's factors, and how each is treated."""

from typing import Any

import streamlit as st

from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, optional_number, or_none, typed_numbers
from pricing_app.screens.state import key, workspace
from pricing_app.workspace import Draft
from pricing_core.data.levels import level_key, level_label
from pricing_core.spec import BandsSpec, CategorySpec, FactorSpec, LinearSpec, NumericSpec, RiskGroupsSpec, SplineSpec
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
_RULES = {"largest_exposure": "Largest exposure", "lowest_risk": "Lowest risk"}
DIRECTIONS = {None: "Free", "increasing": "Increasing", "decreasing": "Decreasing"}
_MOST_LEVELS_LISTED = 2000


def choose_factors(kind: str, draft: Draft) -> Draft:
    space = workspace()
    candidates = space.candidates()
    help_ = "Columns that leak the outcome, identify the row or have very many levels are not chosen at first."
    chosen = st.multiselect(
        "Factors",
        list(candidates),
        list(draft.factors),
        key=key(kind, "factors", hash(tuple(candidates))),
        help=help_,
        wrap=True,
    )
    for name in chosen:
        if (caution := candidates[name].caution) and candidates[name].treatment.kind != "risk_groups":
            st.caption(f":material/warning: {plain(name)} {caution}.")
    return draft.with_factors({name: draft.factors.get(name) or space.default_treatment(kind, name) for name in chosen})


def edit_treatment(name: str, current: FactorSpec, edges_in_use: tuple[float, ...]) -> FactorSpec:
    """A GLM factor's treatment. Typed bands start from ``edges_in_use``."""
    held = ("quantiles" if current.edges is None else "edges") if isinstance(current, BandsSpec) else current.kind
    offered = {way: title for way, title in _TREATMENTS.items() if way not in ("numeric", "embedding") or held == way}
    if not workspace().candidates()[name].is_number and held in ("category", "risk_groups", "embedding"):
        offered = {way: offered[way] for way in ("category", "risk_groups", held)}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        way = choose("Treatment", offered, held, f"treatment/{name}")
        form = _Form(name, way, dict(current) if way == held or {way, held} == {"quantiles", "edges"} else {})
        match way:
            case "category":
                return CategorySpec.build(form.base_level() | {"merge": form.merges()})
            case "risk_groups":
                return RiskGroupsSpec.build(
                    form.base_level() | {"groups": form.count("groups", "Groups", 2, 50, 5)} | form.place()
                )
            case "quantiles":
                return BandsSpec.build({"quantiles": form.count("quantiles", "Bands", 2, 200, 8)} | form.band_options())
            case "edges":
                return BandsSpec.build({"edges": form.edges(edges_in_use)} | form.band_options())
            case "linear":
                return LinearSpec.build(form.curve_options() | {"base": form.held.get("base")})
            case "spline":
                return SplineSpec.build({"knots": form.count("knots", "Knots", 3, 20, 5)} | form.curve_options())
    return current


def choose_numbers(kind: str, draft: Draft) -> Draft:
    """For models that shape numbers themselves: which number columns are really codes."""
    candidates = workspace().candidates()
    numbers = [
        name for name in draft.factors if candidates[name].is_number and draft.factors[name].kind != "risk_groups"
    ]
    if not numbers:
        return draft
    held = [name for name in numbers if draft.factors[name].kind == "category"]
    help_ = "Codes such as a zone number have no order, so each value is a level of its own."
    codes = st.multiselect(
        "Numbers that are categories",
        numbers,
        held,
        key=key(kind, "codes", hash(tuple(numbers))),
        help=help_,
        wrap=True,
    )
    changed = {
        name: CategorySpec() if name in codes else NumericSpec()
        for name in numbers
        if (name in codes) != (name in held)
    }
    return draft.with_factors(draft.factors | changed)


class _Form:
    """The widgets of one factor under one treatment, starting from the values ``held``."""

    def __init__(self, name: str, way: str, held: dict[str, Any]) -> None:
        self.name, self.held, self._prefix = name, held, f"factor/{name}/{way}"

    def count(self, field: str, label: str, low: int, high: int, default: int) -> int:
        return st.number_input(
            label, low, high, self.held.get(field) or default, key=key(self._prefix, field), width=130
        )

    def edges(self, in_use: tuple[float, ...]) -> tuple[float, ...]:
        start = self.held.get("edges")
        text = ", ".join(map(exact, in_use if start is None else start))
        help_ = "The first value of each band after the lowest. Write 1000, without a separator."
        return typed_numbers(
            st.text_input("Bands start at", text, key=key(self._prefix, "edges"), help=help_), "Band edges"
        )

    def base_level(self) -> dict[str, Any]:
        levels = self._levels()
        options: dict[Any, str] = {("base_rule", rule): title for rule, title in _RULES.items()}
        options |= {("base", level): level for level in levels}
        current = ("base_rule", self.held.get("base_rule", "largest_exposure"))
        if (base := self.held.get("base")) is not None:
            current = (
                "base",
                next((level for level in levels if level_key(level) == level_key(base)), level_label(base)),
            )
            options.setdefault(current, current[1])
        return dict([choose("Base level", options, current, f"{self._prefix}/base")])

    def merges(self) -> list[tuple[Any, ...]]:
        levels, merges = self._levels(), []
        spelling = {level_key(level): level for level in levels}
        with st.popover("Merge levels"):
            st.caption("Levels in one box share a relativity.")
            # Boxes keep their places while they are edited, even if one is emptied.
            boxes: list[list[str]] = st.session_state.setdefault(key(self._prefix, "boxes"), [])
            if [tuple(box) for box in boxes if box] != [tuple(map(level_label, g)) for g in self.held.get("merge", ())]:
                boxes[:] = [[level_label(value) for value in group] for group in self.held.get("merge", ())]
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

    def band_options(self) -> dict[str, Any]:
        rule = "chosen" if self.held.get("base") is not None else self.held.get("base_rule", "largest_exposure")
        rule = choose("Base band", _RULES | {"chosen": "The one that holds…"}, rule, f"{self._prefix}/rule")
        options: dict[str, Any] = {"base_rule": rule}
        if rule == "chosen":
            options = {"base": self._number("base", "Base value", "Any value")}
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

    def _number(self, field: str, label: str, placeholder: str) -> float | None:
        return optional_number(
            label, self.held.get(field), f"{self._prefix}/{field}", step=1.0, format="%.10g", placeholder=placeholder
        )

    def _levels(self) -> list[str]:
        return list(workspace().ready.rows.levels(self.name).values[:_MOST_LEVELS_LISTED])
