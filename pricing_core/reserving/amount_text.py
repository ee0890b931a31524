"""What a triangle's shape adds to the general reading of its numbers: fillers, currencies and the decimal mark."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.data.columns import holds_numbers
from pricing_core.data.number_text import DecimalMark, NumberTexts
from pricing_core.errors import DataError
from pricing_core.files.column_types import give_types
from pricing_core.files.reading import ReadOptions, TableFile
from pricing_core.notices import Notice
from pricing_core.reserving.ambiguity import AmbiguousTriangle, Reading
from pricing_core.reserving.layout import FILLER
from pricing_core.reserving.units import with_currency_column
from pricing_core.reserving.wide_form import is_wide, period_columns
from pricing_core.wording import exact

Reader = Callable[[ReadOptions], TableFile]

#: How many times larger the plain amounts may be than those such as 1.125, before the mark is in doubt, and is settled.
_DOUBTFUL, _CLEAR = 3, 30


def read_amounts(read: Reader, options: ReadOptions, *, trust_a_point: bool) -> TableFile:
    """The table with its amounts as numbers. Without ``trust_a_point``, the mark in 1.125 needs evidence."""
    try:
        table = _tidied(read, options)
    except DataError as error:
        if error.code != "unclear_decimal_mark":
            raise
        return _by_size(read, options, None)
    if any(notice.code == "point_assumed" for notice in table.notices):
        return _by_size(read, options, table if trust_a_point else None)
    return table


def with_amounts_as_numbers(
    frame: pd.DataFrame, decimal: DecimalMark | None, names: Iterable[str]
) -> tuple[pd.DataFrame, list[Notice]]:
    """These columns of text read again, those that hold only numbers and fillers such as XXX as numbers."""
    emptied = {}
    for name in names:
        cells = frame[name].mask(frame[name].str.fullmatch(FILLER))
        numbers = NumberTexts(cells)
        if (numbers.numeric | numbers.blank).all():
            emptied[name] = cells
    if not emptied:
        return frame, []
    typed, _, notices = give_types(pd.DataFrame(emptied), decimal, point_is_usual=True)
    return frame.assign(**dict(typed.items())), notices


def _tidied(read: Reader, options: ReadOptions) -> TableFile:
    table = read(options)
    frame, notices = table.frame, list(table.notices)
    filled = [name for name in frame if frame[name].dtype == "str" and frame[name].str.fullmatch(FILLER).any()]
    frame, more = with_amounts_as_numbers(frame, options.decimal or table.detected.decimal, filled)
    # A word among the origins, such as Prior, is no fault, and one among the amounts is refused when they are used.
    notices = [notice for notice in notices if notice.code != "stray_word"] + more

    # The reader has taken the signs off, and only they show which rows are in which currency.
    if any(notice.code == "several_currencies" for notice in notices):
        written = read(replace(options, types=tuple((name, "text") for name in frame))).frame
        frame = with_currency_column(frame, written.iloc[: len(frame)])
        notices = [notice for notice in notices if notice.code != "several_currencies"]
    return replace(table, frame=frame, notices=tuple(notices))


def _by_size(read: Reader, options: ReadOptions, usual: TableFile | None) -> TableFile:
    """Settle the mark in 1.125 by the plain amounts beside it: next to 358, it is over a thousand."""
    tables: dict[DecimalMark, TableFile] = {}
    marks: tuple[DecimalMark, ...] = (".", ",")
    for mark in marks:
        try:
            tables[mark] = _tidied(read, replace(options, decimal=mark))
        except DataError as error:
            if error.code != "wrong_decimal_mark" or (mark == "," and not tables):
                raise
    if len(tables) == 1:
        return next(iter(tables.values()))

    point, comma = tables["."].frame, tables[","].frame
    names = [name for name in point if holds_numbers(point[name]) and holds_numbers(comma[name])]
    if len(point) != len(comma) or not (amounts := [name for name in names if not point[name].equals(comma[name])]):
        return usual or tables["."]
    if is_wide(list(point.columns)):
        amounts = [name for name in names if name in (*amounts, *period_columns(names))]
    by_point, by_comma = (np.abs(np.nan_to_num(frame[amounts].to_numpy(dtype=float))) for frame in (point, comma))
    marked = by_point != by_comma
    plain = by_point[~marked & (by_point > 0)]
    small = np.minimum(by_point, by_comma)[marked]
    has_points = by_point[marked][0] < by_comma[marked][0]
    example = f"{small[0]:.3f}".replace(".", "." if has_points else ",")
    times = np.median(plain) / np.median(small) if len(plain) and plain.max() < 1000 else 0.0
    if times > _CLEAR and len(plain) > 1:
        table = tables["," if has_points else "."]
        problem = f"The table holds '{example}' beside amounts such as {exact(plain.max())}"
        treatment = (
            f"It is read as {exact(round(small[0] * 1000))}. If it is a decimal, set the decimal mark (--decimal)."
        )
        notice = Notice(code="thousands_assumed", problem=problem, treatment=treatment)
        return replace(table, notices=(*table.notices, notice))
    if usual is not None and times <= _DOUBTFUL:
        return usual
    values = {is_decimal: exact(small[0] if is_decimal else round(small[0] * 1000)) for is_decimal in (True, False)}
    point_title = f"A decimal point, which makes it {values[bool(has_points)]}"
    comma_title = f"A decimal comma, which makes it {values[not has_points]}"
    raise AmbiguousTriangle(
        f"The table holds '{example}', and nothing shows whether that mark is for decimals or for thousands.",
        readings=[Reading(point_title, {"decimal": "."}), Reading(comma_title, {"decimal": ","})],
        code="unclear_decimal_mark",
    )
