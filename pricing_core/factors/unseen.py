"""What is charged for a level, or an empty cell, that training never saw."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask, ratio
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.factors.curves import Reader
from pricing_core.factors.tables import UNSEEN, Category
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import Target, UnseenRule

#: What a table calls the values that it does not list.
OTHER = "(any other)"
#: A model without tables is tried on at most this many risks, and on about this many rows in all.
_TRIAL_RISKS = 200
_TRIAL_ROWS = 200_000
_TRIAL_NUMBERS = 256

RULE_NAMES: dict[UnseenRule, str] = {
    "base": "the base level",
    "average": "the average level",
    "highest": "the highest level",
    "refer": "refer",
}


class UnseenPrice(Frozen):
    """A model's rule for one column. ``multiples`` take each target's rate at the base level to the rule's rate."""

    column: str
    rule: UnseenRule
    multiples: dict[Target, float]


def treatment_of(rule: UnseenRule) -> str:
    """What a notice says was done."""
    if rule == "refer":
        return "Referred: such a risk gets no price."
    return f"Priced at {RULE_NAMES[rule]}."


def with_treatment(notices: Iterable[Notice], column: str, treatment: str) -> tuple[Notice, ...]:
    """The notices, with another treatment for the levels of this column that training never saw."""
    return tuple(
        notice.model_copy(update={"treatment": treatment, "facts": (treatment,) if notice.levels else None})
        if notice.code == UNSEEN and notice.column == column
        else notice
        for notice in notices
    )


def readers_that_decide(readers: Sequence[Reader]) -> list[Reader]:
    """Of the readers of one column, those whose rule moves the price: any that read it as levels, or else all."""
    return [reader for reader in readers if isinstance(reader, Category)] or list(readers)


def lacked_by_any(readers: Iterable[Reader], rows: Rows) -> Mask:
    """The rows whose value one of the readers does not know."""
    lacked = np.zeros(len(rows), dtype=bool)
    for reader in readers:
        lacked |= reader.lacks(rows)
    return lacked


def one_row_for_each_value(train: Portfolio, reader: Reader, weights: Floats) -> tuple[Codes, Floats]:
    """The place of a training row with each value of the reader's column, and the total weight of that value."""
    rows = train.rows
    column = rows.levels(reader.column) if isinstance(reader, Category) else rows.numbers(reader.column)
    places = np.full(len(column.values), -1)
    places[column.codes] = np.arange(len(rows))
    present = places >= 0
    return places[present], column.total(weights)[present]


def relativities_by_trial(
    pricing: Callable[[Rows], Mapping[Target, Floats]],
    readers: Sequence[Reader],
    train: Rows,
    places: Codes,
    weights: Floats,
) -> tuple[dict[Target, Floats], Floats]:
    """Price some training risks with each value in turn, and with an unseen one. Gives the ratios, and their weights.

    ``places`` are training rows that hold each value, in order. Many numbers are thinned to a few hundred.
    """
    as_levels = [isinstance(reader, Category) for reader in readers]
    if not any(as_levels) and len(places) > _TRIAL_NUMBERS:
        starts = np.linspace(0, len(places) - 1, _TRIAL_NUMBERS).astype(int)
        places = places[starts]
        weights = np.add.reduceat(weights, starts)
    column = readers[0].column
    coded = train.levels(column) if all(as_levels) else train.numbers(column)
    values = np.append(coded.values[coded.codes[places]], OTHER if all(as_levels) else np.nan)

    count = min(len(train), _TRIAL_RISKS, max(_TRIAL_ROWS // len(values), 10))
    chosen = np.linspace(0, len(train) - 1, count).astype(int)
    chosen = chosen if train.subset is None else train.subset[chosen]
    frame = train.frame.iloc[np.tile(chosen, len(values))].reset_index(drop=True)
    frame[train.find(column)] = pd.Series(np.repeat(values, count))

    relativities = {}
    for target, rates in pricing(Rows(frame, origin=train.origin)).items():
        totals = rates.reshape(len(values), count).sum(axis=1)
        relativities[target] = ratio(totals[:-1], np.full(len(places), totals[-1]), 1.0)
    return relativities, weights


def relativity_by_rule(rule: UnseenRule, relativities: Floats, weights: Floats, *, nearest: bool = False) -> float:
    """The rule's relativity, given that of each value. ``nearest`` takes the listed one nearest to the average.

    >>> relativity_by_rule("average", np.array([1.0, 2.0]), np.array([3.0, 1.0]))
    1.25
    """
    if rule == "highest":
        return float(relativities.max())
    average = float(relativities @ weights / weights.sum())
    return float(relativities[np.abs(np.log(relativities / average)).argmin()]) if nearest else average


def multiples_by_rule(
    rule: UnseenRule, relativities: Mapping[Target, Floats], weights: Floats, *, nearest: bool = False
) -> dict[Target, float]:
    """Frequency and risk premium each follow the rule. Where there are both, severity is what links them."""
    multiples = {
        target: relativity_by_rule(rule, own, weights, nearest=nearest) for target, own in relativities.items()
    }
    if {"frequency", "severity", "risk_premium"} <= multiples.keys():
        multiples["severity"] = multiples["risk_premium"] / multiples["frequency"]
    return multiples
