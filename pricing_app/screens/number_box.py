"""A box for one number, read as a file's cell is. A browser's own number box drops the comma of 2,5 and takes 25."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.screens.display import show_error
from pricing_app.screens.state import key
from pricing_core.data.columns import Rows
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError, PricingError, SpecError
from pricing_core.files.typed import read_number
from pricing_core.quotes.grid import unambiguous_text
from pricing_core.wording import exact

#: In a column whose usual value is this large, 12.500 is twelve and a half thousand.
LARGE = 100


@dataclass(frozen=True)
class Entry:
    """What a box holds. ``current`` is the number that it started with."""

    label: str
    text: str
    current: float | None
    is_money: bool
    low: float | None
    high: float | None

    def number(self) -> float | None:
        """None for an empty box. A box that is left alone gives back exactly what it held.

        Raises
        ------
        SpecError
            If the text is no number, the number is out of bounds, or it is a percentage and the label has no % sign.
        """
        if self.text == written(self.current):
            return self.current
        if not self.text.strip():
            return None
        # A relativity of 10% could mean 0.1 or 1.1, and a fixed expense of 5% is no amount at all.
        if "%" in self.text and "%" not in self.label:
            raise SpecError(f"'{self.label}' takes a plain number, not a percentage, but it holds '{self.text}'.")
        try:
            number = _read(self.text, self.is_money)
        except DataError:
            number = math.nan
        if not math.isfinite(number):
            raise SpecError(f"'{self.label}' takes a number, but it holds '{self.text}'.")
        if self.low is not None and number < self.low:
            raise SpecError(f"'{self.label}' must be at least {exact(self.low)}, but it is {exact(number)}.")
        if self.high is not None and number > self.high:
            raise SpecError(f"'{self.label}' must be at most {exact(self.high)}, but it is {exact(number)}.")
        return number

    def required(self) -> float:
        """As `number`, for a box that must not be empty."""
        number = self.number()
        if number is None:
            raise SpecError(f"'{self.label}' needs a number.")
        return number


def number_entry(
    label: str,
    current: float | None,
    widget: str,
    *,
    is_money: bool = False,
    low: float | None = None,
    high: float | None = None,
    in_form: bool = False,
    **looks: Any,
) -> Entry:
    """Draw the box with this key. Outside a form it then shows the entry in plain figures, as it was read."""
    entry = Entry(label, "", current, is_money, low, high)

    def show_as_read() -> None:
        with suppress(PricingError):
            st.session_state[widget] = written(replace(entry, text=st.session_state[widget]).number())

    st.session_state.setdefault(widget, written(current))
    text = st.text_input(label, key=widget, on_change=None if in_form else show_as_read, **looks)
    return replace(entry, text=text or "")


def number_box(label: str, current: float, name: str, *, help_: str | None = None, **settings: Any) -> float:
    """The number typed. While the box holds no usable number, it says so and ``current`` stays."""
    entry = number_entry(label, current, key(name, "typed"), help=help_, **settings)
    try:
        return entry.required()
    except SpecError as error:
        show_error(f"{error} Until that is mended, {written(current)} is used.")
        return current


def optional_number_box(label: str, current: float | None, name: str, **settings: Any) -> float | None:
    """As `number_box`, for a setting that may be left empty."""
    entry = number_entry(label, current, key(name, "typed"), **settings)
    try:
        return entry.number()
    except SpecError as error:
        show_error(f"{error} Until that is mended, {written(current) or 'none'} is used.")
        return current


def has_large_values(rows: Rows, name: str) -> bool:
    """Whether a number typed for this column should be read as money is."""
    values = rows.numbers(name).values
    return bool(abs(values[len(values) // 2]) >= LARGE)


def written(value: float | None) -> str:
    """A number as its box shows it."""
    return "" if value is None else unambiguous_text(float(f"{value:.14g}"))


def _read(text: str, is_money: bool) -> float:
    """Alone, 20.000 or 2,125 could be two numbers. Money seldom has three decimals, and a percentage no thousands."""
    figures = text.strip().removesuffix("%")
    numbers = NumberTexts(pd.Series([figures]))
    if not numbers.ambiguous[0]:
        return read_number(figures)
    either_way = [read_number(figures, decimal="."), read_number(figures, decimal=",")]
    return max(either_way, key=abs) if is_money else min(either_way, key=abs)
