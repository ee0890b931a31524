"""A checked table of quotes."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.data.near_spellings import doubtful_level_notices
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import counted, exact, quoted

MOST_QUOTES = 2_000
FEW_QUOTES = 3

_NAMES = {
    "premium": (r"^premiums?$", r"premi|pr[äi]m", r"price|^quote$|cost"),
    "excess": (r"^excess$", r"total.?(excess|deduct)", r"excess|deduct|franchise|selbstbe|^xs$|retention"),
}
#: Words that suggest a part of the price, or an aside. Such a column is taken only if there is no other.
_ASIDE = re.compile(r"tax(?!i)|(?<![a-z])(fees?|ipt|rank)(?![a-z])|discount|%")
_PERIOD_WORDS = {
    "weekly": r"week",
    "monthly": r"month",
    "quarterly": r"quarter",
    "half-yearly": r"half.?year|semi.?annual|(six|6).?month",
    "yearly": r"annual|annum|year|12.?month",
}
_LABEL = re.compile(r"insurer|company|name|provider|brand|carrier|quote")


def quote_table(
    data: pd.DataFrame, premium: str | None, excess: str | None, period: str
) -> tuple[pd.DataFrame, list[Notice]]:
    """Columns quote (its name, or its row), premium and excess."""
    rows = Rows(data)
    notices: list[Notice] = []
    premium = rows.find(premium) if premium else _guessed(data, "premium", excess, notices)
    excess = rows.find(excess) if excess else _guessed(data, "excess", premium, notices)
    notices += _other_period(str(premium), period)
    if premium == excess:
        raise DataError(f"Column '{premium}' cannot be both the premium and the excess.")
    insurer = _insurer_column(rows, premium, excess)
    if insurer is not None:
        notices += doubtful_level_notices(insurer, rows.levels(insurer).values)
    table = pd.DataFrame(
        {"quote": _names(rows, insurer), "premium": rows.floats(premium), "excess": rows.floats(excess)}
    )
    unpriced = table["premium"].isna().to_numpy()
    for wrong, rule in (
        (table["premium"] <= 0, f"'{premium}' must be above zero"),
        (table["excess"] < 0, f"'{excess}' cannot be negative"),
        (table["excess"].isna() & ~unpriced, f"'{excess}' is empty; write 0 for no excess"),
    ):
        if wrong.any():
            raise DataError(f"In row {wrong.argmax() + 1}, {rule}.")
    if unpriced.any():
        notices.append(about_rows("no_premium", "A quote has no premium", "It is left out.", np.flatnonzero(unpriced)))
        table = table[~unpriced].reset_index(drop=True)
    if not 1 <= len(table) <= MOST_QUOTES:
        raise DataError(
            f"The table must hold from 1 to {MOST_QUOTES:,} quotes for one risk, but it holds {len(table):,}."
        )
    if (shares := table["excess"].between(0, 1, inclusive="neither")).any():
        problem, treatment = (
            "An excess is under 1, like a percentage",
            "It is taken as an amount of money. Convert it if it is not.",
        )
        notices.append(about_rows("excess_share", problem, treatment, np.flatnonzero(shares)))
    for role, name in (("premium", premium), ("excess", excess)):
        notices += _three_decimals(name, table[role])
    if len(table) < FEW_QUOTES:
        treatment = "The fair premium is drawn towards the quotes themselves, so the verdicts say little. Add more."
        notices.append(
            Notice(code="few_quotes", problem=f"The market is only {counted(len(table), 'quote')}", treatment=treatment)
        )
    return table, notices


def names_amounts(names: Sequence[str]) -> bool:
    """Whether these could be a header of quotes, with a premium and an excess."""
    return all(
        any(re.search("|".join(patterns), name.strip().casefold()) for name in names) for patterns in _NAMES.values()
    )


def beaten_by(table: pd.DataFrame) -> list[list[str]]:
    """For each quote, those that are no worse on both premium and excess and better on one, cheapest first."""
    ordered = table.sort_values(["premium", "excess"], kind="stable")
    names, premiums, excesses = (ordered[column].to_numpy() for column in ("quote", "premium", "excess"))
    return [
        list(names[(premiums <= premium) & (excesses <= excess) & ((premiums < premium) | (excesses < excess))])
        for premium, excess in zip(table["premium"], table["excess"], strict=True)
    ]


def _guessed(data: pd.DataFrame, role: str, taken: str | None, notices: list[Notice]) -> str:
    texts = {name: str(name).strip().casefold() for name in data.columns if name != taken}
    rivals = [name for name, text in texts.items() if re.search("|".join(_NAMES[role]), text)]
    if not rivals:
        raise DataError(
            f"None of the columns {quoted(data.columns, 12)} is named '{role}'. Choose its column (--{role})."
        )
    plain = [name for name in rivals if not _ASIDE.search(texts[name])] or rivals
    matches = ([name for name in plain if re.search(pattern, texts[name])] for pattern in _NAMES[role])
    if len(found := next(filter(None, matches))) > 1:
        raise DataError(f"The {role} could be any of {quoted(found)}. Choose its column (--{role}).")
    if (has_rivals := len(rivals) > 1) or texts[found[0]] != role:
        problem = f"'{found[0]}' is taken as the {role}" + f", out of {quoted(rivals)}" * has_rivals
        treatment = f"If that is wrong, choose the {role} column (--{role})."
        notices.append(Notice(code="column_guessed", problem=problem, treatment=treatment, warning=has_rivals))
    return found[0]


def _three_decimals(name: str, amounts: pd.Series) -> list[Notice]:
    """An excess of 9.845 is far more often 9,845 with a point for its thousands."""
    doubtful = amounts.between(1, 1000) & (amounts.round(3) == amounts) & (amounts.round(2) != amounts)
    if not doubtful.any() or (amounts.round(3) != amounts).any():
        return []
    problem = f"'{name}' has amounts with three decimals, such as {exact(amounts[doubtful].iloc[0])}"
    treatment = "They are used as they are. If the point marks thousands, set the decimal mark to a comma (--decimal)."
    return [Notice(code="three_decimals", problem=problem, treatment=treatment, column=str(name))]


def _other_period(premium: str, period: str) -> list[Notice]:
    """The priors can absorb a wrong period, so a close fit does not show that it is right."""
    named = [name for name, words in _PERIOD_WORDS.items() if re.search(words, premium.casefold())]
    if "half-yearly" in named or "yearly" in named:  # "half-yearly" holds "year", and "12 months" holds "month"
        named = ["half-yearly" if "half-yearly" in named else "yearly"]
    if not named or period in named:
        return []
    problem = f"'{premium}' looks {named[0]}, but the premiums are taken as {period}"
    return [Notice(code="other_period", problem=problem, treatment="Check the payment period.")]


def _insurer_column(rows: Rows, *taken: str) -> str | None:
    free = [name for name in rows.frame.columns if name not in taken]
    named = [name for name in free if _LABEL.search(str(name).casefold())]
    varied = [name for name in free if rows.frame[name].nunique() > len(rows) / 2]
    texts = [name for name in (*named, *varied) if not pd.api.types.is_numeric_dtype(rows.frame[name])]
    return next(iter(texts or named), None)


def _names(rows: Rows, insurer: str | None) -> list[str]:
    if insurer is None:
        return [str(row + 1) for row in range(len(rows))]
    column = rows.levels(insurer)
    labels, repeated = column.values[column.codes], np.bincount(column.codes)[column.codes] > 1
    return [
        str(row + 1) if label == MISSING else f"{label} ({row + 1})" if twice else label
        for row, (label, twice) in enumerate(zip(labels, repeated, strict=True))
    ]
