"""A percent sign is dropped only in a box that asks for a percentage."""

import pytest

from pricing_app.screens.number_box import Entry
from pricing_core.errors import SpecError


def typed(label, text):
    return Entry(label, text, current=None, is_money=False, low=None, high=None).number()


@pytest.mark.parametrize("label", ["Commission (%)", "Tolerance, %", "Interest (% a year)"])
def test_a_box_for_a_percentage_takes_its_sign(label):
    assert typed(label, "12,5 %") == 12.5


@pytest.mark.parametrize(("label", "text"), [("New relativity", "110%"), ("Fixed expenses", "5 %")])
def test_any_other_box_refuses_a_percentage(label, text):
    with pytest.raises(SpecError, match=f"'{label}' takes a plain number, not a percentage, but it holds '{text}'"):
        typed(label, text)


def test_a_number_too_large_to_hold_is_refused():
    with pytest.raises(SpecError, match="takes a number, but it holds '1e400'"):
        typed("Minimum premium", "1e400")
