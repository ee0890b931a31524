"""How reserving, credibility and quotes write their tables: on screen, in a terminal and as JSON."""

import json
from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from pricing_app.commands.terminal import text_table
from pricing_core.notices import Notice
from pricing_core.titles import Format, times
from pricing_core.wording import NO_VALUE, percent

_SHARES = (
    *("share_developed", "relative_error", "expected_loss_ratio", "ultimate_loss_ratio", "over_fair"),
    *("tq0", "t|q0", "qx", "tpx", "px"),
)
FORMATS: dict[str, Format] = {
    **dict.fromkeys(_SHARES, percent),
    **dict.fromkeys(("factor", "to_ultimate", "link_ratio"), partial(times, digits=4)),
    "adjustment": times,
    "residual": "{:.2f}".format,
}
#: Titles are capitalised, which would change the meaning of actuarial symbols.
LIFE_TITLES = {
    "tq0": "Developed, tq0",
    "t|q0": "In the period, t|q0",
    "qx": "Of the remainder, qx",
    "tpx": "Left, tpx",
    "px": "Carried on, px",
}
FORMATS |= dict.fromkeys(LIFE_TITLES.values(), percent)


def printed(title: str, table: pd.DataFrame) -> str:
    shown = table.copy()
    for name in FORMATS.keys() & set(table.columns):
        texts = [NO_VALUE if pd.isna(value) else FORMATS[name](value) for value in table[name]]
        shown[name] = [text.rjust(max(len(name), *map(len, texts))) for text in texts]
    return f"\n{title}\n{text_table(shown)}"


def as_json(result: dict[str, Any], notices: Iterable[Notice]) -> str:
    """Tables become lists of rows, and a missing number becomes null."""
    plain = {
        name: value.astype(object).where(value.notna(), None).to_dict("records")
        if isinstance(value, pd.DataFrame)
        else value
        for name, value in result.items()
    }
    return json.dumps(plain | {"notices": [str(notice) for notice in notices]}, indent=2, allow_nan=False)
