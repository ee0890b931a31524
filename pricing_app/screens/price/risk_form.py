"""One risk's details, as an underwriter enters them: the policy file's own columns, and a tick for each cover."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from pricing_app.screens.display import plain
from pricing_app.screens.number_box import LARGE, number_entry, written
from pricing_app.screens.state import lasting_key, workspace
from pricing_app.workspace import VIEW
from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key, level_label
from pricing_core.model import Model
from pricing_core.prepare.conditions import cover_column
from pricing_core.prepare.row_steps import needed_for
from pricing_core.rating.existing import table_behind
from pricing_core.rating.plan import Plan
from pricing_core.rating.risk_fields import Answer, Field, Needs, risk_fields
from pricing_core.wording import listed

_RISK = "risk"
_MOST_OPTIONS = 5000
#: Policy systems write an open end as 9999-12-31.
_EARLIEST, _LATEST = datetime.date(1700, 1, 1), datetime.date.max


def choose_risk(pricer: Plan | Model, others: Sequence[Model] = ()) -> Rows:
    """A raw risk for a plan or a model. What only the ``others`` need is folded away.

    The base rate follows the risk where a table gives it.
    """
    space = workspace()
    needs = Needs.of_plan(pricer) if isinstance(pricer, Plan) else Needs.of_spec(pricer.spec)
    of_others = [Needs.of_spec(model.spec) for model in others]
    models = [*others] if isinstance(pricer, Plan) else [pricer, *others]
    every = [needs, *of_others]
    rates = _rate_table(every, {name for model in models for name in model.spec.controls})
    if rates is not None:
        every.append(Needs.of_plan(rates))
    names = _asked([needs], rates)
    further = _asked(of_others, rates, besides=names)
    fields = space.cached(
        "fields", (pricer, *others, rates), lambda: risk_fields([*names, *further], space.ready.portfolio, every)
    )

    # A model of the perils' total reads their covers too, though they do not change its price.
    risk: dict[str, object] = {
        cover_column(cover): True
        for model in models
        for cover in model.spec.data.covers
        if not any(cover in own.covers for own in every)
    }
    risk |= _ask_covers(_to_tick(needs, names))
    if isinstance(pricer, Plan) and pricer.covers:
        _say_other_covers(pricer, needs, names)
    risk |= {name: _ask(name, fields[name]) for name in names}
    further_covers = {
        cover: perils
        for own in of_others
        for cover, perils in _to_tick(own, [*names, *further]).items()
        if cover not in needs.covers
    }
    if further or further_covers:
        with st.expander("Details that only other models use"):
            risk |= _ask_covers(further_covers)
            risk |= {name: _ask(name, fields[name]) for name in further}
    if rates is not None:
        risk[str(space.ready.data.base_rate)] = float(rates.priced(Rows(pd.DataFrame([risk])))[0][rates.target][0])
    return Rows(pd.DataFrame([risk]))


def show_worked_out(values: Mapping[str, str], controls: Mapping[str, object]) -> None:
    """What was derived from the details, and the control factors that are not asked for."""
    sentences = []
    if values:
        each = "; ".join(f"{plain(name)} **{plain(value)}**" for name, value in values.items())
        sentences.append(f"Worked out from the details: {each}.")
    if controls:
        each = "; ".join(f"{plain(name)} at **{plain(level_label(base))}**" for name, base in controls.items())
        sentences.append(f"Held for every risk: {each}.")
    if sentences:
        st.caption(" ".join(sentences))


def _asked(needs: Sequence[Needs], rates: Plan | None, besides: Sequence[str] = ()) -> list[str]:
    """The raw columns, each once. Those of a table of base rates take the base rate's place."""
    base_rate = workspace().ready.data.base_rate
    taken = set(map(column_key, besides))
    names: dict[str, str] = {}
    for column in (column for own in needs for column in own.columns):
        for name in rates.columns if rates is not None and column_key(column) == column_key(base_rate) else [column]:
            names.setdefault(column_key(name), name)
    return [name for key, name in names.items() if key not in taken]


def _rate_table(needs: Sequence[Needs], controls: set[str]) -> Plan | None:
    """The table that gives the base rate, where a risk would otherwise have to state it."""
    space = workspace()
    base_rate, rows = space.ready.data.base_rate, space.ready.portfolio.rows
    if base_rate is None or column_key(base_rate) not in (column_key(name) for own in needs for name in own.columns):
        return None

    def find() -> Plan | None:
        table = table_behind(rows, base_rate, [name for name in space.columns() if name not in controls])
        return table and replace(table, steps=needed_for(space.ready.spec().row_steps, table.rated_columns))

    return space.existing_plan() or space.cached("rate table", frozenset(controls), find)


def _to_tick(needs: Needs, asked: Sequence[str]) -> dict[str, list[str]]:
    return {cover: perils for cover, perils in needs.covers.items() if not needs.follows_from(cover, asked)}


def _ask_covers(covers: Mapping[str, list[str]]) -> dict[str, object]:
    if not covers:
        return {}
    st.markdown("**Covers**")
    with st.container(horizontal=True, gap="small"):
        return {cover_column(cover): _ask_cover(cover, perils) for cover, perils in covers.items()}


def _ask_cover(cover: str, perils: list[str]) -> bool:
    name = cover_column(cover)
    place = _place_showing(name, "cover", bool(_answers().get(column_key(name), True)))
    is_held = st.checkbox(plain(listed(filter(None, perils), 20) or "Holds the cover"), key=place)
    _remember(name, is_held)
    return is_held


def _say_other_covers(plan: Plan, needs: Needs, asked: Sequence[str]) -> None:
    always = [section.name for section in plan.sections if section.cover is None]
    sentences = [f"Always included: {plain(listed(always, 20))}."] if always else []
    for cover, perils in needs.covers.items():
        if needs.follows_from(cover, asked):
            sentences.append(f"{plain(listed(perils, 20))}: included where {plain(cover)}.")
    if sentences:
        st.caption(" ".join(sentences))


def _ask(name: str, field: Field) -> object:
    """The box starts from the last answer, also where another plan asked for the column in another way."""
    label = plain(name[:1].upper() + name[1:].replace("_", " "))
    first = field.usual
    if column_key(name) in _answers():
        earlier = _answers()[column_key(name)]
        try:
            first = field.showing(earlier)
        except ValueError:
            st.caption(f":material/warning: {label} was {plain(earlier)}, which this plan cannot read. Enter it again.")
    if field.kind == "number":
        return _ask_number(name, label, field, first if isinstance(first, float | int) else None)
    place = _place_showing(name, field.kind, first)
    if field.kind == "text":
        words = st.text_input(label, key=place)
        _remember(name, words)
        return words
    if field.kind == "levels":
        levels = list(dict.fromkeys([*list(field.cells)[:_MOST_OPTIONS], str(field.usual), st.session_state[place]]))
        chosen = st.selectbox(label, levels, key=place, accept_new_options=True)
        _remember(name, chosen)
        return field.cells.get(chosen, chosen)
    # Only a box that starts empty can be emptied again, so its value goes in through the state.
    day = st.date_input(label, None, _EARLIEST, _LATEST, place, format="YYYY-MM-DD")
    _remember(name, None if day is None else day.isoformat())
    return None if day is None else pd.Timestamp(day)


def _ask_number(name: str, label: str, field: Field, first: float | None) -> float | None:
    """Text that is no number stops the quote, which would otherwise be for another risk than the one shown."""
    place = _place_showing(name, field.kind, written(first))
    is_large = isinstance(field.usual, float | int) and abs(field.usual) >= LARGE
    number = number_entry(label, first, place, is_money=is_large).number()
    _remember(name, number)
    return number


def _answers() -> dict[str, Answer]:
    """This tab's risk. A new tab, or a reload, starts from the one that was last entered in the project."""
    return st.session_state.setdefault(lasting_key(_RISK), dict(workspace().settings.get(VIEW, {}).get(_RISK, {})))


def _remember(name: str, answer: Answer) -> None:
    answers = _answers()
    if column_key(name) not in answers or answers[column_key(name)] != answer:
        answers[column_key(name)] = answer
        workspace().settings.setdefault(VIEW, {})[_RISK] = dict(answers)


def _place_showing(name: str, kind: str, value: object) -> str:
    """The key of a box, which holds ``value`` unless the user has just been at this same box."""
    place = lasting_key(_RISK, column_key(name), kind)
    last_shown = lasting_key(_RISK, column_key(name))
    if place not in st.session_state or st.session_state.get(last_shown) != place:
        st.session_state[place] = value
    st.session_state[last_shown] = place
    return place
