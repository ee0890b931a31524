"""Deciding which columns of text hold numbers, without losing a code or guessing a decimal mark."""

import re
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pricing_core.arrays import Codes, Mask
from pricing_core.data.currencies import ANY_CURRENCY, POINT_CURRENCY, RAND_AMOUNT, containing
from pricing_core.data.levels import level_label
from pricing_core.data.number_text import MOSTLY, NO_NUMBER, DecimalMark, NumberTexts
from pricing_core.errors import DataError
from pricing_core.files.grid import FORMULA_GUARD
from pricing_core.files.plain_numbers import SAMPLE_ROWS, plain_numbers, plain_words, sample_of
from pricing_core.messages import Message, Row
from pricing_core.notices import Notice, about_place, about_rows
from pricing_core.threads import usable_cores
from pricing_core.wording import quoted

ColumnType = Literal["text", "number", "date"]


#: Among this many whole numbers or fewer, "NA" or "None" may be a level like the others.
_FEW_LEVELS = 20
_PADDED = re.compile("0[0-9]+")
_MOST_THREADS = 4
#: Text that no number is written as: a letter that is neither a currency nor an exponent, or a date.
_WORD = re.compile(rf"^(?!.*{ANY_CURRENCY}|{RAND_AMOUNT}).*(?:[^\W\d_eE]|^[eE]|\d[-/]\d)")
#: Excel's accounting format writes zero as a dash, with the currency or with room left for the cents.
_ACCOUNTING_ZERO = rf"^ *(?:{ANY_CURRENCY} *- *|- *{ANY_CURRENCY} *|- {{2,3}})$"
_AROUND_A_CURRENCY = "0123456789.,:='\u2019()+-\u2212\u2013\u2014 \u00a0\u202f"


@dataclass(frozen=True)
class _Text:
    codes: Codes
    distinct: pd.Series
    numbers: NumberTexts
    dashes: Mask

    @property
    def is_number_column(self) -> bool:
        numbers, filled = self.numbers, self.numbers.numeric & ~self.dashes
        if not filled.any() or not (numbers.numeric | numbers.blank).all() or numbers.has_codes:
            return False
        if not numbers.blank.any():
            return True
        has_words = (numbers.blank & (self.distinct != "").to_numpy()).any()
        few_codes = len(self.distinct) <= _FEW_LEVELS and self.distinct[filled].str.isdigit().all()
        # Beside an empty cell, a long policy number would become a float and be written with ".0".
        return not (has_words and few_codes) and not self.distinct[filled].str.fullmatch(r"\d{10,}").all()

    def rows(self, marked: Mask) -> Codes:
        return np.flatnonzero(marked[self.codes])

    def first(self, marked: Mask) -> Message:
        row = int(marked[self.codes].argmax())
        return (f"'{self.distinct[self.codes[row]]}' in row ", Row(row + 1))


def give_types(
    table: pd.DataFrame,
    decimal: DecimalMark | None,
    *,
    point_is_usual: bool,
    types: Mapping[str, ColumnType] | None = None,
    seen: DecimalMark | None = None,
) -> tuple[pd.DataFrame, DecimalMark | None, list[Notice]]:
    """Turn text columns of numbers into numbers, and trim the rest. Also gives the decimal mark found.

    ``point_is_usual`` says that the file's kind makes ``1.234`` a decimal unless something shows otherwise.
    ``seen`` is the mark that the columns which are numbers already were written with.
    A column that ``types`` calls a date is only trimmed. One of objects is a workbook's mix of numbers and text.
    """
    columns, texts, shown, types = {}, dict[str, _Text](), set[DecimalMark]([seen] if seen else ()), types or {}
    with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as pool:  # Arrow and NumPy work outside Python's lock
        settled = list(pool.map(_settled, [table[name] for name in table], map(types.get, table)))
    for name, found in zip(table, settled, strict=True):
        if found is None:
            texts[name] = _text(table[name])
        else:
            columns[name] = found[0]
            shown |= {found[1]} if found[1] else set()
    numeric = {name: text for name, text in texts.items() if name in types or text.is_number_column}
    shown = shown.union(*(marks for text in numeric.values() if len(marks := text.numbers.marks_shown) == 1))
    file_mark = decimal or (next(iter(shown)) if len(shown) == 1 else None)
    for name, found in zip(table, settled, strict=True):
        if found is not None and found[1] not in (None, file_mark):  # its mark is in doubt after all
            texts[name] = numeric[name] = _text(table[name])

    notices = []
    for name, text in texts.items():
        if name in types:
            _refuse_other_than_numbers(name, text)
        if name in numeric and len(text.numbers.marks_shown) < 2:
            mark = _decimal_mark(name, text, decimal, shown, point_is_usual)
            columns[name] = whole_if_possible(text.numbers.read(mark))[text.codes]
            notices += _money_notices(name, text)
            if not (decimal or shown) and text.distinct[text.numbers.ambiguous].str.contains(".", regex=False).any():
                notices.append(_point_assumed(name, text))
        else:
            columns[name] = _trimmed(table[name])
            notices += [_both_marks(name, text)] if name in numeric else _stray_words(name, text)
    frame = pd.DataFrame({name: columns[name] for name in table}, index=table.index, copy=False)
    return frame, file_mark, notices


def whole_if_possible(values: NDArray[np.number]) -> NDArray[np.number]:
    if values.dtype.kind != "f" or not all((part == np.rint(part)).all() for part in (values[:SAMPLE_ROWS], values)):
        return values
    return values.astype(np.int64) if np.abs(values).max(initial=0) < 2**53 else values


def _settled(series: pd.Series, kind: ColumnType | None) -> tuple[Any, DecimalMark | None] | None:
    """A column that needs nothing from the others, and the decimal mark that it shows."""
    is_text = series.dtype == "str"
    if kind in ("text", "date") or (is_text and kind is None and _is_words(series)):
        return _trimmed(series), None
    if series.dtype.kind in "iuf":
        values = whole_if_possible(series.to_numpy())
        return series if values.dtype == series.dtype else values, None  # pandas lends its own array read-only
    if is_text and (plain := plain_numbers(series)):
        return whole_if_possible(plain[0]), plain[1]
    return None


def _is_words(series: pd.Series) -> bool:
    """A quick look that spares a column of names or identifiers the search for numbers."""
    cells = [cell for cell in sample_of(series) if cell.strip().lower() not in NO_NUMBER]
    if sum(bool(_PADDED.fullmatch(cell)) for cell in cells) > SAMPLE_ROWS / 2:
        return True
    # Stray words may fill a run or two of the sample, but hardly most of it.
    return sum(bool(_WORD.search(cell)) for cell in cells) > 0.75 * SAMPLE_ROWS


def as_text(series: pd.Series) -> pd.Series:
    """A workbook's numbers among text are written as their levels are."""
    if series.dtype == "str":
        return series
    codes, values = pd.factorize(series)
    labels = [value if isinstance(value, str) else level_label(value) for value in values.tolist()]
    return pd.Series(pd.array(labels, dtype="str").take(codes, allow_fill=True), index=series.index)


def _trimmed(series: pd.Series) -> pd.Series:
    series = as_text(series)
    if len(series) and plain_words(series):
        return series
    distinct = pd.Series(series.unique()).dropna()
    if distinct.str.contains("^['=]").any() or (distinct.str.strip() != distinct).any() or (distinct == "").any():
        return _unwrapped(series).str.replace(FORMULA_GUARD, r"\1", regex=True).str.strip().replace("", None)
    return series


def _unwrapped(texts: pd.Series) -> pd.Series:
    """Excel keeps a code as text by writing it as ="007"."""
    return texts.str.strip().str.replace(r'^="([^"]*)"$', r"\1", regex=True)


def _text(series: pd.Series) -> _Text:
    codes, values = pd.factorize(series, use_na_sentinel=False)
    written = pd.Series(values).astype("str").fillna("")
    distinct, dashes = _unwrapped(written), containing(written, _ACCOUNTING_ZERO)
    parsed = distinct.mask(dashes, "0")
    if series.dtype == object:
        is_number = np.array([isinstance(value, float) and np.isfinite(value) for value in values], dtype=bool)
        parsed[is_number] = [_without_mark(value) for value in values[is_number]]
        distinct[is_number] = [level_label(value) for value in values[is_number]]
    return _Text(codes, distinct, NumberTexts(parsed), dashes)


def _without_mark(value: float) -> str:
    """A workbook's true number, written so that it says nothing about the decimal mark of the texts beside it.

    >>> _without_mark(-1.234), _without_mark(12.0)
    ('-1234e-3', '12')
    """
    sign, digits, exponent = Decimal(level_label(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}{f'e{exponent}' if exponent else ''}"


def _decimal_mark(
    name: str, text: _Text, asked: DecimalMark | None, shown: set[DecimalMark], point_is_usual: bool
) -> DecimalMark:
    """The mark under which the whole column reads. ``shown`` are those that the file's columns show."""
    numbers = text.numbers
    own, ambiguous = numbers.marks_shown, numbers.ambiguous
    if not ambiguous.any():
        return next(iter(own), ".")
    if own:
        (mark,) = own
        telling = numbers.fits[mark] & ~numbers.fits["," if mark == "." else "."]
        if asked not in (None, mark):
            raise DataError(
                f"The decimal mark is set to '{asked}', but column '{name}' holds ",
                *text.first(telling),
                ".",
                code="wrong_decimal_mark",
                column=name,
            )
        # One cell typed with the wrong mark must not multiply all the others by a thousand.
        if asked or len(shown) == 1 or len(text.rows(telling)) > len(text.rows(ambiguous)) / 10:
            return mark
    elif asked or len(shown) == 1:
        return asked or next(iter(shown))
    elif not shown and containing(text.distinct[ambiguous], f"{POINT_CURRENCY}[^.]*$").all():
        return "."  # £9,845
    elif point_is_usual and not shown and not text.distinct.str.contains(",", regex=False).any():
        # No program writes decimals as both 950 and 1.200, and money seldom has three.
        padded = text.distinct.str.contains(r"\.\d\d0").any() and (numbers.numeric & ~ambiguous).any()
        if not padded and not containing(text.distinct, ANY_CURRENCY).any():
            return "."
    raise DataError(
        f"Column '{name}' holds ",
        *text.first(ambiguous),
        ", and the file does not show whether that mark is for decimals or thousands. "
        "Choose the decimal mark (--decimal).",
        code="unclear_decimal_mark",
        column=name,
    )


def _refuse_other_than_numbers(name: str, text: _Text) -> None:
    if (words := ~text.numbers.numeric & ~text.numbers.blank).any():
        raise DataError(
            f"Column '{name}' is to be read as numbers, but holds ",
            *text.first(words),
            ". Correct that cell.",
            code="not_a_number",
            column=name,
        )
    if len(text.numbers.marks_shown) == 2:
        raise DataError(
            *_both_marks(name, text).message, ". Write all its numbers with one.", code="mixed_marks", column=name
        )


def _point_assumed(name: str, text: _Text) -> Notice:
    message = (f"Column '{name}' holds ", *text.first(text.numbers.ambiguous))
    treatment = "The point is read as a decimal mark. If it marks thousands, choose the decimal comma (--decimal ,)."
    return about_place("point_assumed", *message, treatment=treatment, warning=False, column=name, facts=())


def _both_marks(name: str, text: _Text) -> Notice:
    point = text.numbers.fits["."]
    comma = text.numbers.fits[","]
    return about_place(
        "mixed_marks",
        f"Column '{name}' mixes decimal marks: ",
        *text.first(point & ~comma),
        " and ",
        *text.first(comma & ~point),
        treatment="It is kept as text until one of them is corrected.",
        column=name,
        facts=(),
    )


def _money_notices(name: str, text: _Text) -> list[Notice]:
    notices = []
    if text.dashes.any():
        problem = f"Column '{name}' has the dash that an accounting format writes for zero"
        rows = text.rows(text.dashes)
        notices.append(
            about_rows("dash_for_zero", problem, "It is read as 0.", rows, warning=False, column=name, facts=())
        )
    money = text.distinct[containing(text.distinct, ANY_CURRENCY)]
    if len(signs := money.str.strip(_AROUND_A_CURRENCY).unique()) > 1:
        problem = f"Column '{name}' has amounts in {quoted(signs)}"
        treatment = "The figures are read as they stand. Convert them if those are different currencies."
        notices.append(
            Notice(code="several_currencies", problem=problem, treatment=treatment, column=name, facts=tuple(signs))
        )
    return notices


def _stray_words(name: str, text: _Text) -> list[Notice]:
    words = ~text.numbers.numeric & ~text.numbers.blank
    if not words.any() or not text.numbers.numeric.any():
        return []
    numeric_rows, word_rows = text.numbers.numeric[text.codes].sum(), text.rows(words)
    if numeric_rows < MOSTLY * (numeric_rows + len(word_rows)) and not (len(word_rows) == 1 and numeric_rows > 2):
        return []
    problem = f"Column '{name}' holds numbers, but also {quoted(text.distinct[words], 3)}"
    treatment = "It is kept as text, and cannot be used as a number until those cells are corrected."
    named = tuple(text.distinct[words].head(3))
    return [about_rows("stray_word", problem, treatment, word_rows, column=name, facts=named)]
