"""The Mortality page's widgets. Each saves its value with the project."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

from pricing_app.screens.inputs import choose, switch
from pricing_app.screens.mortality import store
from pricing_app.screens.mortality.store import Loaded
from pricing_app.screens.state import key, workspace
from pricing_core.mortality.forecasting import LONGEST_HORIZON, USUAL_HORIZON
from pricing_core.mortality.populations import Population, ages_of, populations_of, years_of
from pricing_core.mortality.results import Projection
from pricing_core.mortality.settings import MODEL_TITLES, Settings

Member = TypeVar("Member", Population, Projection)

_METHODS = {"svd": "SVD", "poisson": "Poisson likelihood", "net": "Net of embeddings"}
_TRENDS = {"random-walk": "Random walk with drift", "arima": "ARIMA"}
_JUMP_OFFS = {None: "The model's usual", "fitted": "Fitted rates", "recent": "Recent: last three years"}
_ORDERS = {"": "Lowest BIC"} | {f"{p},{q}": f"({p}, 1, {q})" for p in range(3) for q in range(3)}


def pick(held: Loaded, part: str, name: str, label: str, options: Mapping[Any, str], default: Any, **more: Any) -> Any:
    workspace().label_setting(("mortality", part, name), label, options)
    value = choose(label, options, store.saved(part).get(name, default), held.widget(part, name), **more)
    store.save(part, **{name: value})
    return value


def toggle(held: Loaded, part: str, name: str, label: str, options: Mapping[str, str]) -> str:
    """A row of our own words. The first is the default."""
    workspace().label_setting(("mortality", part, name), label, options)
    value = switch(label, options, held.widget(part, name), store.saved(part).get(name))
    store.save(part, **{name: value})
    return value


def number(held: Loaded, part: str, name: str, label: str, bounds: tuple[Any, Any], default: Any, **more: Any) -> Any:
    """A saved value is brought within the bounds. With a default of None, the box may be left empty."""
    value = store.saved(part).get(name, default)
    value = value if value is None else min(max(value, bounds[0]), bounds[1])
    widget = key(held.widget(part, name, *bounds))
    if default is None:  # a box that starts with a value cannot be emptied, so it is given one by its state
        st.session_state.setdefault(widget, value)
        value = None
    workspace().label_setting(("mortality", part, name), label)
    value = st.number_input(label, *bounds, value, key=widget, **more)
    store.save(part, **{name: value})
    return value


def several(
    held: Loaded, part: str, name: str, label: str, options: Mapping[str, str], default: list[str], **more: Any
) -> list[str]:
    chosen = [value for value in store.saved(part).get(name, default) if value in options]
    chosen = st.multiselect(
        label, list(options), chosen, options.__getitem__, key=key(held.widget(part, name)), wrap=True, **more
    )
    store.save(part, **{name: chosen})
    return chosen


def choose_population(held: Loaded, members: Sequence[Member]) -> Member:
    """Shown even with one population, since nothing else says whose figures these are."""
    by_name = {member.name: member for member in members}
    # The stages share the choice, but each has a box of its own, which starts from the shared choice.
    view = store.saved("view")
    name = choose(
        "Population", {n: n for n in by_name}, view.get("population"), held.widget(view.get("stage")), width=260
    )
    store.save("view", population=name)
    return by_name[name]


def choose_settings(held: Loaded) -> Settings:
    first, last = years_of(held.data)
    model = pick(held, "forecast", "model", "Model", MODEL_TITLES, "lee-carter")
    with st.container():  # always one element, so that the expander below keeps its place and stays open
        _own_settings(held, model)
    left, right = st.columns(2)
    with left:
        number(held, "forecast", "fit_until", "Fit until", (first, last), last)
    with right:
        number(held, "forecast", "forecast_to", "Forecast to", (first, last + LONGEST_HORIZON), last + USUAL_HORIZON)
    help_ = "The level that the forecast starts from. The deep net usually takes recent years; the others, their fit."
    pick(held, "forecast", "jump_off", "Jump-off", _JUMP_OFFS, None, help=help_)
    with st.expander("More settings"):
        _rarer_settings(held, model)
    return store.draft()


def _own_settings(held: Loaded, model: str) -> None:
    if model in ("lee-carter", "lstm"):
        help_ = "SVD is least squares on log rates. Poisson weighs each cell by its deaths, and needs exposure."
        pick(held, "forecast", "method", "Fitted by", _METHODS, "svd", help=help_)
    if model == "lee-carter" and pick(held, "forecast", "trend", "Trend", _TRENDS, "random-walk") == "arima":
        order = pick(held, "view", "order", "ARIMA order", _ORDERS, "")
        store.save("forecast", arima_order=[int(lags) for lags in order.split(",")] if order else None)
    if model == "autoencoder":
        number(held, model, "codes", "Codes", (1, 6), 2, help="How many numbers describe each year's curve.")


def _rarer_settings(held: Loaded, model: str) -> None:
    years, ages, populations = years_of(held.data), ages_of(held.data), populations_of(held.data)
    number(held, "forecast", "fit_from", "Fit from", years, None, placeholder=str(years[0]))
    number(held, "forecast", "min_age", "Youngest age", ages, None, placeholder=str(ages[0]))
    number(held, "forecast", "max_age", "Oldest age", ages, None, placeholder=str(ages[1]))
    for name, label, role in (("countries", "Countries", "country"), ("sexes", "Sexes", "sex")):
        if len(labels := {getattr(p, role): getattr(p, role) for p in populations}) > 1:
            several(held, "forecast", name, label, labels, [], placeholder="All")
    if model in ("lstm", "deep"):
        number(held, model, "nets", "Nets averaged", (1, 100), None, placeholder="Usual")
    if model != "lee-carter":
        number(held, model, "epochs", "Epochs", (1, 5000), None, placeholder="Usual")
    if model != "lee-carter" or store.saved("forecast").get("method") == "net":
        number(held, "forecast", "seed", "Seed", (0, 1_000_000), 0)
