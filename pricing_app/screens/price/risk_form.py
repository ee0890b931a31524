"""One risk's details, as an underwriter enters them."""

import pandas as pd
import streamlit as st

from pricing_app.screens.display import plain
from pricing_app.screens.state import lasting_key, workspace
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.rating.existing import table_behind
from pricing_core.rating.plan import Plan
from pricing_core.rating.quoting import Field, risk_fields

_MOST_OPTIONS = 5000


def choose_risk(
    names: list[str], others: list[str], base_rate: str | None, plan: Plan | None = None
) -> dict[str, object]:
    """``others`` are columns that only other models use. The base rate follows the risk where a table gives it."""
    space = workspace()
    rates = _rate_table(base_rate)
    names = list(dict.fromkeys([*names, *(rates.columns if rates else filter(None, [base_rate]))]))
    names = [name for name in names if name != base_rate or rates is None]
    others = [name for name in dict.fromkeys(others) if name not in names]
    specs = [fitted.model.spec for fitted in space.models.values()]
    fields = space.cached(
        "fields",
        (*names, *others, plan and plan.modelled, len(specs)),
        lambda: risk_fields([*names, *others], space.ready.portfolio, plan, specs),
    )
    risk = {name: _ask(name, fields[name]) for name in names}
    if others:
        with st.expander("Details that only other models use"):
            risk |= {name: _ask(name, fields[name]) for name in others}
    if rates is not None and base_rate is not None:
        risk[base_rate] = float(rates.priced(Rows(pd.DataFrame([risk])))[0][rates.target][0])
    return risk


def _rate_table(base_rate: str | None) -> Plan | None:
    space = workspace()
    if base_rate is None or base_rate != space.ready.data.base_rate:
        return None
    rows = space.ready.portfolio.rows
    return space.existing_plan() or space.cached(
        "rate table", None, lambda: table_behind(rows, base_rate, space.columns())
    )


def _ask(name: str, field: Field) -> object:
    label, place = plain(name[:1].upper() + name[1:].replace("_", " ")), lasting_key("risk", name, field.kind)
    if field.kind == "text":
        return st.text_input(label, str(field.usual), key=place, persist_state="session")
    if field.kind == "levels":
        levels = list(dict.fromkeys([*field.levels[:_MOST_OPTIONS], str(field.usual)]))
        chosen = st.selectbox(
            label,
            levels,
            levels.index(str(field.usual)),
            key=place,
            persist_state="session",
            accept_new_options=len(field.levels) > _MOST_OPTIONS,
        )
        return None if chosen == MISSING else chosen
    return st.number_input(
        label, value=float(field.usual), step=field.step, format="%.10g", key=place, persist_state="session"
    )
