"""A box for an expression, whose error points at the place."""

from collections.abc import Callable

import streamlit as st

from pricing_core.expressions import Expression, ExpressionError, parse, parse_condition

_HELP = (
    "Written as in SQL. Put text in single quotes, and a column whose name has spaces in double quotes. "
    "The manual's page on expressions lists the functions."
)


def condition_input(label: str, current: str | None, key: str, example: str) -> str | None:
    return _checked(st.text_input(label, current or "", key=key, placeholder=example, help=_HELP), parse_condition)


def formula_input(label: str, current: str | None, key: str, example: str) -> str | None:
    return _checked(st.text_input(label, current or "", key=key, placeholder=example, help=_HELP), parse)


def _checked(text: str, parser: Callable[[str], Expression]) -> str | None:
    """What was typed stays in its box. The error goes on to the caller, who then applies nothing."""
    if not text.strip():
        return None
    try:
        parser(text.strip())
    except ExpressionError as error:
        st.code(error.pointer(), None)
        raise
    return text.strip()
