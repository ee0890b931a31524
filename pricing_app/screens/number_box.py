"""A box for one number, read as a file's cell is. A browser's own number box drops the comma of 2,5 and takes 25."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from pricing_app.screens.display import show_error
from pricing_app.screens.state import key
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.files.typed import read_number
from pricing_core.quotes.grid import unambiguous_text


def number_box(label: str, current: float, name: str, *, is_money: bool = False, help_: str | None = None) -> float:
    """The number typed. The box then shows it in plain figures, so that it is clear how it was read."""
    widget = key(name, "typed")

    def show_as_read() -> None:
        with suppress(DataError):
            st.session_state[widget] = _written(_read(st.session_state[widget], is_money))

    st.session_state.setdefault(widget, _written(current))
    text = st.text_input(label, key=widget, help=help_, on_change=show_as_read)
    if text == _written(current):
        return current
    try:
        return _read(text, is_money)
    except DataError:
        show_error(f"'{label}' takes a number. Until it has one, {_written(current)} is used.")
        return current


def _read(text: str, is_money: bool) -> float:
    """Alone, 20.000 or 2,125 could be two numbers. Money seldom has three decimals, and a percentage no thousands."""
    figures = text.strip().removesuffix("%")
    numbers = NumberTexts(pd.Series([figures]))
    if not numbers.ambiguous[0]:
        return read_number(figures)
    either_way = [read_number(figures, decimal="."), read_number(figures, decimal=",")]
    return max(either_way, key=abs) if is_money else min(either_way, key=abs)


def _written(value: float) -> str:
    return unambiguous_text(round(value, 9))
