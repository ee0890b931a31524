"""Small input widgets that several pages use."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

from pricing_app.screens.state import key
from pricing_core.spec import Target
from pricing_core.titles import alpha_text
from pricing_core.wording import TARGET_NAMES

Option = TypeVar("Option")


def choose(label: str, options: Mapping[Option, str], current: object, name: str, **settings: Any) -> Option:
    """A select box over values with their own titles."""
    values = list(options)
    index = next((index for index, value in enumerate(values) if value == current), 0)
    return values[
        st.selectbox(
            label,
            range(len(values)),
            index,
            lambda i: options[values[i]],
            key=key(name, hash(tuple(options.items()))),  # a browser would keep showing an old title
            **settings,
        )
    ]


def or_none(names: Iterable[str], title: str = "(none)") -> dict[str | None, str]:
    options: dict[str | None, str] = {None: title}
    return options | {name: name for name in names}


def choose_remembered(label: str, names: Sequence[str], memory: str, **settings: Any) -> str | None:
    """A select box that keeps its choice when its options or the page change."""
    if not names:
        return None
    chosen = choose(label, {name: name for name in names}, st.session_state.get(memory), memory, **settings)
    st.session_state[memory] = chosen
    return chosen


def switch(label: str, options: Mapping[Option, str], name: str, default: Option | None = None) -> Option:
    """A row of our own few words, which remembers its choice across pages. With one option it is not shown."""
    values = list(options)
    if len(values) == 1:
        return values[0]
    first = default if default in values else values[0]
    chosen = st.segmented_control(
        label,
        values,
        default=first,
        format_func=options.__getitem__,
        required=True,
        key=key(name, *values),
        persist_state="session",
    )
    return values[0] if chosen is None else chosen


def choose_target(targets: Sequence[Target], name: str, label: str = "Showing") -> Target:
    return switch(label, {target: TARGET_NAMES[target] for target in targets}, name)


def alpha_options(target: str) -> list[float]:
    """Risk premium's deviance is in money, so its useful alphas are larger."""
    low, high = (-5, 3) if target == "risk_premium" else (-7, 1)
    return [float(f"{step}e{power}") for power in range(low, high) for step in (1, 1.5, 2, 3, 5, 7)] + [10.0**high]


def alpha_slider(label: str, current: float, target: str, name: str) -> float:
    # The stops are fixed when the slider first appears, and include an alpha that a search chose.
    stops = st.session_state.setdefault(key(name, target, "stops"), sorted({0.0, current, *alpha_options(target)}))
    if current not in stops:
        stops[:] = sorted([*stops, current])
    help_ = "The strength of the penalty, on a log scale. Zero is an ordinary GLM; more pulls relativities towards one."
    titles = {alpha_text(stop): stop for stop in stops} | {alpha_text(current): current}
    return titles[st.select_slider(label, list(titles), alpha_text(current), key=key(name, target), help=help_)]


def optional_number(label: str, current: Any, name: str, low: Any = None, high: Any = None, **settings: Any) -> Any:
    """Only a box that starts empty can be emptied again, so a held value goes in through the state."""
    st.session_state.setdefault(key(name), current)
    return st.number_input(label, low, high, None, key=key(name), **settings)


def optional_date(label: str, current: datetime.date | None, name: str, help_: str) -> datetime.date | None:
    st.session_state.setdefault(key(name), current)  # only a box that starts empty can be emptied again
    earliest, latest = datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)
    return st.date_input(label, None, earliest, latest, key(name), help_, format="YYYY-MM-DD")


def choose_peril(perils: Sequence[str], *, total: bool = False) -> str | None:
    """None where there are no perils, or for their ``total``."""
    if not perils:
        return None
    options: dict[str | None, str] = {None: "All perils"} if total else {}
    chosen = choose(
        "Peril",
        options | {name: name for name in perils},
        st.session_state.get(f"peril/{total}"),
        f"peril/{total}",
        width=180,
    )
    st.session_state[f"peril/{total}"] = chosen
    return chosen
