"""Codes such as 1.1 and 1.10 that lie in different blocks of a file, where the reader cannot see both."""

from collections.abc import Sequence

import pandas as pd

from pricing_core.files.code_columns import are_figures, codes_that_would_merge, has_letters, kept_as_codes, may_merge
from pricing_core.files.reading import TableFile
from pricing_core.notices import Frozen, Notice

#: A block reports this many spellings of a column at most.
MOST_SPELLINGS = 5000


class Spellings(Frozen):
    """How one block writes a column of numbers. ``complete`` says that ``texts`` are all that it has."""

    figures: bool = False
    texts: tuple[str, ...] = ()
    complete: bool = False
    may_merge: bool = False


def spellings_in(table: TableFile, name: str) -> Spellings | None:
    """None where the block holds only plain digits, or words."""
    written = table.spellings.get(name)
    if written is None:
        series = table.frame[name]
        # Fractions in text come without their spellings only when the first rows showed figures.
        if table.detected.separator is not None and series.dtype.kind == "f" and (series % 1 > 0).any():
            return Spellings(figures=True)
        return None
    if are_figures(name, written):
        return Spellings(figures=True)
    return Spellings(
        texts=tuple(written.head(MOST_SPELLINGS)), complete=len(written) <= MOST_SPELLINGS, may_merge=may_merge(written)
    )


def note_if_codes(name: str, blocks: Sequence[Spellings | None]) -> Notice | None:
    """The note that a column is to be kept as text, or None if it can be read as numbers."""
    reported = [block for block in blocks if block is not None]
    if any(block.figures for block in reported) or not any(block.may_merge for block in reported):
        return None
    texts = pd.Series(list(dict.fromkeys(text for block in reported for text in block.texts)), dtype="str")
    if are_figures(name, texts):
        return None
    codes = codes_that_would_merge(name, texts)
    # Text loses nothing, so it is also the choice where the twin of a code may be among those not reported.
    cut_short = not all(block.complete for block in reported)
    beside_digits = len(reported) < len(blocks) and has_letters(texts)
    if codes is not None or cut_short or beside_digits:
        return kept_as_codes(name, codes)
    return None
