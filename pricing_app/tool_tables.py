"""How reserving, credibility and quotes write their tables: on screen, in a terminal and as JSON."""

import json
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pandas as pd

from pricing_app.commands.terminal import text_table
from pricing_core.notices import Notice
from pricing_core.quotes.priors import UNKNOWNS
from pricing_core.titles import Format, money, signed, times
from pricing_core.wording import NO_VALUE, figure, percent

_SHARES = (
    *("share_developed", "relative_error", "expected_loss_ratio", "ultimate_loss_ratio"),
    *("tq0", "t|q0", "qx", "tpx", "px"),
)
FORMATS: dict[str, Format] = {
    **dict.fromkeys(_SHARES, percent),
    **dict.fromkeys(("factor", "to_ultimate", "link_ratio"), partial(times, digits=4)),
    "adjustment": times,
    "over_fair": signed,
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
#: A quote's premium is money, where a credibility premium may be a rate.
QUOTE_FORMATS = FORMATS | dict.fromkeys(("premium", "fair_premium", "band_from", "band_to"), money)


def parameter_texts(parameters: pd.DataFrame) -> pd.DataFrame:
    """A market's unknowns under their titles. Shares are percentages, so each row has its own format."""
    rows = [
        (UNKNOWNS[name][0], *map(percent if UNKNOWNS[name][1] else figure, values))
        for name, *values in parameters.itertuples(index=False)
    ]
    titles = ["Unknown", "Prior mean", "Prior s.d.", "Posterior mean", "Posterior s.d.", "90% band from", "90% band to"]
    return pd.DataFrame(rows, columns=titles)


def printed(title: str, table: pd.DataFrame, formats: Mapping[str, Format] = FORMATS) -> str:
    shown = table.copy()
    for name in formats.keys() & set(table.columns):
        texts = [NO_VALUE if pd.isna(value) else formats[name](value) for value in table[name]]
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
