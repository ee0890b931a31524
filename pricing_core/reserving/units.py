"""The currency and the scale of a table's amounts, where they differ from row to row."""

import re

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.currencies import ANY_CURRENCY, CURRENCY
from pricing_core.data.levels import MISSING
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving.layout import labels_of
from pricing_core.wording import quoted, unused_name

_CURRENCY_HEADER = re.compile(r"currenc|ccy|^curr?$|w(ä|ae)hrung|devise|valuta|moneda|moeda")
_SCALE_HEADER = re.compile(r"^(amounts?|figures|values?|money)?.?(units?|in)$|scal(e|ing)|multipl|denomination|einheit")
_SCALE_WORD = re.compile(rf"(?i)(in )?({CURRENCY} ?)?(thousands|millions|['’]000s?|000s)( {CURRENCY})?")
_IN_TEXT = re.compile(rf"(?<![A-Za-z])[kKmMT]?({CURRENCY})(?:k|m|bn)?(?![A-Za-z])")
_ONLY_CURRENCY = re.compile(
    rf"{ANY_CURRENCY}|(\w+ )?(euro|dollar|pound|sterling|franc|yen|yuan|kron(a|e|er|or)|rand|rupee|peso)s?",
    re.IGNORECASE,
)
_SAME_CURRENCY = {"€": "EUR", "Euro": "EUR", "£": "GBP", "US$": "USD"}
_SCALES = {
    r"|1|units?|ones?|actuals?|whole|full": 1.0,
    r"k|t|tsd|thousands?|0{3}s?|1 ?000s?": 1e3,
    r"m|mn|mm|mio|millions?|1 ?000 ?000s?": 1e6,
    r"bn?|billions?": 1e9,
}


def names_a_currency(header: str) -> bool:
    return _IN_TEXT.search(header.upper()) is not None


def currencies_in(rows: Rows, name: str) -> list[str]:
    """The currencies that a column names, by its header or within labels such as "Motor (EUR)"."""
    is_headed = _CURRENCY_HEADER.search(name.casefold()) is not None
    if not is_headed and pd.api.types.is_numeric_dtype(rows.frame[name]):
        return []
    labels = [label for label in rows.levels(name).values if label != MISSING]
    if len(labels) > 1 and all(_ONLY_CURRENCY.fullmatch(label) for label in labels):
        is_headed = True
    found = []
    for label in labels:
        if inside := _IN_TEXT.search(label.upper() if is_headed else label):
            found.append(inside[1])
        elif is_headed and not re.search(r"rate|fx", name.casefold()):
            found.append(label)
    return list(dict.fromkeys(_SAME_CURRENCY.get(currency, currency) for currency in found))


def with_currency_column(frame: pd.DataFrame, written: pd.DataFrame | None = None) -> pd.DataFrame:
    """With each row's currency in a column of its own, if the amounts are ``written`` with more than one."""
    if frame.columns.has_duplicates or any(_CURRENCY_HEADER.search(str(name).casefold()) for name in frame.columns):
        return frame
    signs = {}
    for name, column in (frame if written is None else written).items():
        if pd.api.types.is_string_dtype(column.dtype):
            texts = column.astype("str").reset_index(drop=True)
            money = texts[texts.str.contains(ANY_CURRENCY)]
            money = money[NumberTexts(money).numeric]
            signs[name] = money.str.extract(f"({ANY_CURRENCY})", expand=False).replace(_SAME_CURRENCY)
    found = pd.concat(signs.values()) if signs else pd.Series()
    if found.nunique() < 2:
        return frame
    by_row = found.groupby(level=0)
    if (mixed := by_row.nunique() > 1).any():
        row = int(mixed.idxmax())
        raise DataError(
            f"Row {row + 1} has amounts in {quoted(found[row].unique())}. Convert them to one currency.",
            code="several_currencies",
        )
    currencies = by_row.first().reindex(range(len(frame))).to_numpy()
    return frame.assign(**{unused_name("currency", frame.columns): currencies})


def find_scale(rows: Rows, names: list[str], notices: list[Notice]) -> tuple[str | None, Floats]:
    """The column that says which rows are in thousands or millions, and what brings all rows to one scale."""
    for name in names:
        is_headed = _SCALE_HEADER.search(name.casefold()) is not None
        is_text = not pd.api.types.is_numeric_dtype(rows.frame[name])
        says_so = is_text and any(_SCALE_WORD.fullmatch(label) for label in rows.levels(name).values[:10])
        if not (is_headed or says_so or _CURRENCY_HEADER.search(name.casefold())):
            continue
        scales = {label: _scale(label) for label in rows.levels(name).values}
        known = {scale for label, scale in scales.items() if scale is not None and label != MISSING}
        if not known or (known == {1.0} and None in scales.values()):  # such as business units 1, 2 and 3
            continue
        if len(scales) > 1 and None in scales.values():
            if all(len(label) < 3 for label in scales):  # codes, among which K or M is chance
                continue
            unknown = [label for label, scale in scales.items() if scale is None]
            raise DataError(
                f"Column '{name}' gives the scale of the amounts, but '{unknown[0]}' is not one such as units, "
                "thousands or millions. Correct it, or choose the rows of one scale."
            )
        if len(known) == 1:
            if known != {1.0}:
                problem = f"Column '{name}' says that the amounts are in {quoted(scales, 2)}"
                notices.append(Notice(code="scale", problem=problem, treatment="So are the results.", warning=False))
            return name, np.ones(len(rows))
        problem = f"Column '{name}' says that the amounts are in {quoted(scales)}"
        treatment = "All are multiplied out, so the results are in single units."
        notices.append(Notice(code="scales_differ", problem=problem, treatment=treatment, column=name))
        return name, labels_of(rows, name).map(scales).to_numpy(dtype=float)
    return None, np.ones(len(rows))


def _scale(label: str) -> float | None:
    """
    >>> [_scale(label) for label in ("EUR", "£'000", "in thousands", "kEUR", "USD m", "1000", "Retail")]
    [1.0, 1000.0, 1000.0, 1000.0, 1000000.0, 1000.0, None]
    """
    words = re.sub(r"^in | of$", "", re.sub(rf"{CURRENCY}|['’,.()]", "", label).casefold().strip())
    return next((scale for pattern, scale in _SCALES.items() if re.fullmatch(pattern, words)), None)
