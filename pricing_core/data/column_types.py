"""Deciding which columns of text hold numbers, without losing a code or guessing a decimal mark."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes
from pricing_core.data.grid import FORMULA_GUARD
from pricing_core.data.number_text import DecimalMark, NumberTexts
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import quoted

#: A text column with this share of numbers is taken for a number column with stray words.
MOSTLY = 0.9

#: Among this many whole numbers or fewer, "NA" or "None" may be a level like the others.
_FEW_LEVELS = 20


@dataclass(frozen=True)
class _Text:
    codes: Codes
    distinct: pd.Series
    numbers: NumberTexts

    @property
    def is_number_column(self) -> bool:
        numbers = self.numbers
        if not numbers.numeric.any() or not (numbers.numeric | numbers.blank).all() or numbers.has_codes:
            return False
        has_words = (numbers.blank & (self.distinct != "").to_numpy()).any()
        few_codes = len(self.distinct) <= _FEW_LEVELS and self.distinct[numbers.numeric].str.isdigit().all()
        return not (has_words and few_codes)

    def first(self, marked: np.ndarray) -> str:
        row = int(marked[self.codes].argmax())
        return f"'{self.distinct[self.codes[row]]}' in row {row + 1}"


def give_types(
    table: pd.DataFrame, decimal: DecimalMark | None, *, point_is_usual: bool
) -> tuple[pd.DataFrame, DecimalMark | None, list[Notice]]:
    """Turn text columns of numbers into numbers, and trim the rest. Also gives the decimal mark found.

    ``point_is_usual`` says that the file's kind makes ``1.234`` a decimal unless something shows otherwise.
    """
    texts = {name: _text(table[name]) for name in table.columns if table[name].dtype == "str"}
    candidates = {name: text for name, text in texts.items() if text.is_number_column}
    shown = set().union(*(text.numbers.marks_shown for text in candidates.values()))
    file_mark = decimal or (next(iter(shown)) if len(shown) == 1 else None)

    columns, notices = {name: table[name] for name in table.columns}, []
    for name, text in texts.items():
        mark = _decimal_mark(name, text, decimal, file_mark, point_is_usual) if name in candidates else None
        if mark is None:
            unguarded = text.distinct.str.replace(FORMULA_GUARD, r"\1", regex=True)
            columns[name] = pd.Series(unguarded.replace("", None).array.take(text.codes), index=table.index)
            notices += _stray_words(name, text)
        else:
            values = text.numbers.read(mark)
            whole = not np.isnan(values).any() and (values == np.rint(values)).all() and abs(values).max() < 2**53
            columns[name] = pd.Series((values.astype(np.int64) if whole else values)[text.codes], index=table.index)
    return pd.DataFrame(columns), file_mark, notices


def _text(series: pd.Series) -> _Text:
    codes, values = pd.factorize(series, use_na_sentinel=False)
    distinct = pd.Series(values, dtype="str").fillna("").str.strip()
    # Excel keeps a code as text by writing it as ="007".
    distinct = distinct.str.replace(r'^="([^"]*)"$', r"\1", regex=True)
    return _Text(codes, distinct, NumberTexts(distinct))


def _decimal_mark(
    name: str, text: _Text, asked: DecimalMark | None, file_mark: DecimalMark | None, point_is_usual: bool
) -> DecimalMark | None:
    """The mark under which the whole column reads, or None when it must stay text."""
    numbers = text.numbers
    own = numbers.marks_shown
    if len(own) == 2:
        return None
    if own:
        (mark,) = own
        if asked is not None and mark != asked and numbers.ambiguous.any():
            example = text.first(numbers.fits[mark] & ~numbers.fits[asked])
            raise DataError(f"The decimal mark is set to '{asked}', but column '{name}' holds {example}.")
        return mark
    if file_mark is not None or not numbers.ambiguous.any():
        return file_mark or "."
    if point_is_usual and not text.distinct.str.contains(",", regex=False).any():
        return "."
    raise DataError(
        f"Column '{name}' holds {text.first(numbers.ambiguous)}, and nothing in the file shows whether that "
        "mark is for decimals or thousands. Set the decimal option (--decimal) to '.' or ','."
    )


def _stray_words(name: str, text: _Text) -> list[Notice]:
    words = ~text.numbers.numeric & ~text.numbers.blank
    if not words.any() or not text.numbers.numeric.any():
        return []
    numeric_rows, word_rows = text.numbers.numeric[text.codes].sum(), np.flatnonzero(words[text.codes])
    if numeric_rows < MOSTLY * (numeric_rows + len(word_rows)) and not (len(word_rows) == 1 and numeric_rows > 2):
        return []
    problem = f"Column '{name}' holds numbers, but also {quoted(text.distinct[words], 3)}"
    treatment = "It is kept as text, and cannot be used as a number until those cells are corrected."
    return [about_rows("stray_word", problem, treatment, word_rows)]
