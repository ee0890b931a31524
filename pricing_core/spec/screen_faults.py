"""A wrong setting, as a page says it. Someone who typed in a box has no key or path in front of them."""

import re
from collections.abc import Iterable
from typing import Any

from pricing_core.errors import PricingError, on_screen

#: The keys that a box takes in percent.
_SHARES = {"test", "holdout", "inflation", "large_losses", "expenses", "commission", "profit"}

#: What pages call the keys that the tables' own checks name.
_LABELS = {
    "amount": "Claim amount",
    "amount_cap": "Large-loss cap",
    "base_rate": "Base rate",
    "by_peril": "By peril",
    "claim_date": "Date of the row's claim",
    "claims": "Claim count",
    "edges": "Bands start at",
    "eliminate_above": "Drop above p-value",
    "end_date": "End date",
    "end_inclusive": "The end date is",
    "exposure": "Exposure",
    "exposure_unit": "Exposure is in",
    "family": "Claim counts are",
    "holdout": "Holdout",
    "holdout_from": "Holdout from",
    "inflate_to": "Inflate to",
    "inflation": "Inflation a year",
    "l1_ratio": "L1 ratio",
    "learn_exposure": "Learn exposure",
    "max_age": "Oldest age",
    "min_age": "Youngest age",
    "policy_id": "Policy number",
    "start_date": "Start date",
    "test": "Test",
    "test_from": "Test from",
    "test_values": "Test values",
    "holdout_values": "Holdout values",
    "until": "The data runs to",
}
_LIMITS = {
    "less_than": ("lt", "under {}"),
    "less_than_equal": ("le", "at most {}"),
    "greater_than": ("gt", "above {}"),
    "greater_than_equal": ("ge", "at least {}"),
}
# A key in quotes, unless it is the name of one of the user's columns; or a key that could be no ordinary word.
_KEY = re.compile(r"(?<!column )'(\w+)'|(?<![\w'])([a-z]+_[a-z_]+)(?![\w'])")


def faults_on_screen(faults: Iterable[Any], keys: Iterable[str]) -> str:
    """Sentences for pydantic's ``faults`` in a table that has these ``keys``."""
    known = {*keys, *_LABELS}
    return " ".join(dict.fromkeys(_sentence(fault, known) for fault in faults))


def _sentence(fault: Any, known: set[str]) -> str:
    if fault["type"] == "value_error":
        return _broken_rule(fault["ctx"]["error"])
    key = next((part for part in reversed(fault["loc"]) if part in known), None)
    subject = "A setting" if key is None else f"'{_LABELS.get(key, key.replace('_', ' ').capitalize())}'"
    given = _shown(fault["input"], key)
    if fault["type"] in _LIMITS:
        name, words = _LIMITS[fault["type"]]
        return f"{subject} must be {words.format(_shown(fault['ctx'][name], key))}, but it is {given}."
    if fault["type"] in ("finite_number", "float_parsing", "float_type"):
        return f"{subject} takes only ordinary numbers, and not {given}."
    if fault["type"] in ("int_from_float", "int_parsing", "int_type"):
        return f"{subject} takes only whole numbers, and not {given}."
    if fault["type"] in ("missing", "string_too_short", "too_short"):
        return f"{subject} cannot be empty."
    return f"{subject} cannot be {given}."


def _broken_rule(error: Exception) -> str:
    if isinstance(error, PricingError):  # such as an expression's, which quotes what the user typed
        text = on_screen(error)
    else:
        text = _KEY.sub(_labelled, re.sub(r" in \[\w+\]", "", str(error)))
        text = text.replace("an 'Claim", "a 'Claim")
    return text[:1].upper() + text[1:] + ("" if text.endswith((".", "?")) else ".")


def _labelled(found: re.Match[str]) -> str:
    key = found[1] or found[2]
    return f"'{_LABELS[key]}'" if key in _LABELS else found[0]


def _shown(value: object, key: str | None) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return f"'{value}'"
    return f"{100 * value:,.10g}%" if key in _SHARES else f"{value:,.10g}"
