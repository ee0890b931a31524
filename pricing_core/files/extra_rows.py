"""Rows that are not data: units below the header, notes below the table, subtotals and totals."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask
from pricing_core.data.columns import holds_numbers
from pricing_core.data.currencies import ANY_CURRENCY
from pricing_core.data.dates import looks_like_dates
from pricing_core.data.number_text import DecimalMark, NumberTexts
from pricing_core.files.grid import is_note
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import counted, quoted

_TOTAL = (
    r"(?:sub ?-?)?(?:total[est]?|totaux|totaal|sum(?:me|ma|a)?|somme|gesamt(?:summe|ergebnis)?|insgesamt|ergebnis"
    r"|zwischensumme|eindtotaal|razem|celkem|yhteensä|i alt|итого|合计|合計)"
)
_HAS_TOTAL = rf"(?i)(?:^|[ (*]){_TOTAL}(?:$|[ :)*])"
_ONLY_LABEL = re.compile(rf"(?:grand |overall )?(?:{_TOTAL}|average|mean)(?: g[eé]n[eé]ral)? ?:?", re.IGNORECASE)
_MEASURE = (
    rf"(?:[km]|000 ?)?{ANY_CURRENCY}(?: ?'?000s?| ?[km])?|(?:policy|vehicle|car|person)[ -]years?|years?|yrs?\.?"
    r"|months?|days?|jahre?|monate|tage|ans|années|mois|jours|años|anni|jaar|år|km|miles|kw|hp|ps|kg|cc|ccm|m2|m²"
    r"|count|number|no\.|nr\.?|anzahl|nombre|claims|text|code|date|datum|%|#"
)
_UNIT = re.compile(
    rf"\[.*\]|\(\D*\)|(?:in |per )?(?:{_MEASURE})(?:(?: ?/ ?| per )(?:{_MEASURE}))?"
    r"|[dmyjta]{1,4}[-/.][dmyjta]{1,4}[-/.][dmyjta]{1,4}|yyyymmdd",
    re.IGNORECASE,
)
#: What stands in a row of units under a column that has none.
_NO_UNIT = re.compile("[-\u2013\u2014]*")
_ROWS_BELOW_UNITS = 50
_MOST_NOTES = 20
_MOST_LOOKS = 30
_TOP_ROWS = 5000
_MANY = 10
#: Rows such as a total and an average, at the bottom.
_MOST_SUMMARIES = 3


def without_remarks(cells: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Leave out a row of units at the top and notes at the bottom, before the columns have their types."""
    notices = []
    if len(cells) > 1 and (units := _units(cells)):
        problem = f"The row below the header holds units, not data: {quoted(dict.fromkeys(units))}"
        notices.append(Notice(code="units_row", problem=problem, treatment="It is left out."))
        cells = cells.iloc[1:].reset_index(drop=True)
    notes: list[str] = []
    while cells.shape[1] > 2 and len(notes) < min(_MOST_NOTES, len(cells) - 1):
        filled = cells.iloc[-1 - len(notes)].dropna()
        note = filled.iloc[0]
        if (
            len(filled) > 1
            or not isinstance(note, str)
            or not is_note(note)
            or (cells[filled.index[0]] == note).sum() > 1
        ):
            break
        notes.append(note)
    if notes:
        problem = f"There is a note below the table: '{notes[-1][:60]}'"
        notices.append(Notice(code="notes", problem=problem, treatment=f"{counted(len(notes), 'row')} left out."))
        cells = cells.iloc[: -len(notes)]
    return cells, notices


def _units(cells: pd.DataFrame) -> list[str]:
    """The first row's cells, if it has only units and dashes where the rows below it have figures."""
    first = {name: str(cell).strip() for name, cell in cells.iloc[0].dropna().items() if str(cell).strip()}
    units = {name for name, cell in first.items() if _UNIT.fullmatch(cell)}
    words = {name for name, cell in first.items() if name not in units and not _NO_UNIT.fullmatch(cell)}
    if not units and (words or len(first) < min(2, cells.shape[1])):
        return []
    over_figures = {name for name in first if _holds_figures(cells[name].iloc[1:_ROWS_BELOW_UNITS])}
    if not over_figures or words & over_figures:
        return []
    # Under a column of text, any word may describe it. It takes two units to show that the row is no policy.
    if words and (len(units & over_figures) < 2 or any((cells[name].iloc[1:] == first[name]).any() for name in words)):
        return []
    return list(first.values())


def _holds_figures(cells: pd.Series) -> bool:
    texts = cells.dropna().astype("str")
    numbers = NumberTexts(texts)
    if numbers.blank.all():
        return False
    return bool((numbers.numeric | numbers.blank).all()) or looks_like_dates(texts)


def is_total_label(text: str) -> bool:
    """Whether a cell reads as the label of a total or an average, in any of the usual languages."""
    return bool(re.search(_HAS_TOTAL, text) or _ONLY_LABEL.fullmatch(text) or text == "All")


def find_totals(frame: pd.DataFrame, decimal: DecimalMark) -> tuple[Codes, list[Notice]]:
    """The positions of rows that sum other rows. A level can be called "Total", so a label alone is never enough."""
    end = len(frame)
    for start in range(len(frame) - 1, max(len(frame) - _MOST_SUMMARIES - 1, 1), -1):
        if all(_sums_up(frame.iloc[row], frame.iloc[:start], decimal) for row in range(len(frame) - 1, start - 1, -1)):
            end = start
    rows, notices = _subtotals(frame.iloc[:end])
    if end < len(frame):
        last = "row holds" if len(frame) - end == 1 else f"{len(frame) - end} rows hold"
        problem = f"The last {last} totals, not data (after {counted(end, 'row')})"
        notices.append(Notice(code="totals_row", problem=problem, treatment="Totals are left out."))
    return np.concatenate([rows, np.arange(end, len(frame))]), notices


def _sums_up(last: pd.Series, body: pd.DataFrame, decimal: DecimalMark) -> bool:
    """The label must be new to its column, and stand beside sums or beside gaps that no other row has."""
    words = {name: value for name, value in last.items() if isinstance(value, str)}
    labels = [name for name, word in words.items() if is_total_label(word) and not (body[name] == word).any()]
    numbers = {name: body[name] for name in body if holds_numbers(body[name]) and pd.notna(last[name])}
    if _holds_long_sums(last, numbers):
        return True
    if words and not labels:
        return False
    sums = sum(_is_sum(last[name], column) for name, column in numbers.items())
    gaps = sum(bool(body[name].notna().all()) for name in last.index[last.isna()])
    if not labels:
        misses = sum(bool(last[name] != 0 or column.any()) for name, column in numbers.items()) - sums
        return sums > 0 and not misses and (gaps > 0 or sums > 2)
    levels = sum(bool((body[name] == word).any()) for name, word in words.items())
    if sums:  # among a few rows of small counts, one sum can be chance
        return sums > 1 or gaps > 0 or not levels or len(body) > 10
    if levels or not any(_ONLY_LABEL.fullmatch(words[name]) for name in labels):
        return False
    if numbers and all(
        np.isclose(last[name], column.mean(), rtol=1e-3, atol=0.005) for name, column in numbers.items()
    ):
        return True
    return gaps > 0 or any(not np.isnan(NumberTexts(body[name].iloc[:200]).read(decimal)).any() for name in labels)


def _holds_long_sums(last: pd.Series, numbers: dict[str, pd.Series]) -> bool:
    """Two sums of many figures each are no chance, whatever the row is called and whatever else it holds."""
    # A look at the top spares an ordinary last row the adding up of whole columns.
    large = [name for name, column in numbers.items() if last[name] > 0.99 * np.nansum(column.to_numpy()[:_TOP_ROWS])]
    sums = (_is_sum(last[name], numbers[name]) and (numbers[name] > 0).sum() > _MANY for name in large)
    return len(large) > 1 and sum(map(bool, sums)) > 1


def _is_sum(value: float, column: pd.Series) -> bool:
    close = abs(value - column.sum()) <= 0.005 + 1e-4 * abs(value)
    return bool(close and (column.fillna(0) != 0).sum() > 1 and not (column == value).any())


def _subtotals(frame: pd.DataFrame) -> tuple[Codes, list[Notice]]:
    """Labelled rows that each sum the rows since the one before, or all the rows."""
    labelled, names = np.zeros(len(frame), dtype=bool), frame.columns[frame.dtypes == "str"]
    # Some total would be the largest value of its column, so most tables need a look at a few rows only.
    largest = Counter(_largest(frame[name].to_numpy()) for name in frame if holds_numbers(frame[name]))
    if not any(
        re.search(_HAS_TOTAL, str(frame[name].iloc[row]))
        for name in names
        for row, _ in largest.most_common(_MOST_LOOKS)
    ):
        return np.flatnonzero(labelled), []
    for name in names:
        distinct = pd.Series(frame[name].unique())
        if len(labels := distinct[distinct.str.contains(_HAS_TOTAL)]):
            labelled |= frame[name].isin(labels).to_numpy()
    rows = np.flatnonzero(labelled)
    if not 0 < len(rows) < len(frame) - 1 or not any(_adds_up(frame[name], labelled) for name in frame):
        return rows[:0], []
    has_gaps = (frame[labelled].isna().all() & frame[~labelled].notna().all()).any()
    texts = frame.loc[labelled, frame.dtypes == "str"]
    named_apart = any(texts[name].is_unique and texts[name].str.contains(_HAS_TOTAL).all() for name in texts)
    problem = "Rows that are labelled as totals hold the sums of other rows"
    if has_gaps or named_apart:
        return rows, [about_rows("subtotals", problem, "They are left out.", rows)]
    # Such as "Total" beside "Female" and "Male", which may be the very series that is wanted.
    treatment = "They are kept, as they are filled in like the rest. Remove them if they would be counted twice."
    return rows[:0], [about_rows("subtotals_kept", problem, treatment, rows)]


def _largest(values: np.ndarray) -> int:
    # Unlike a plain argmax, this skips gaps and does not copy a read-only column.
    return int((values == np.fmax.reduce(values)).argmax())


def _adds_up(column: pd.Series, labelled: Mask) -> bool:
    if not holds_numbers(column):
        return False
    values = column.fillna(0).to_numpy(dtype=float)
    running, stated = np.cumsum(np.where(labelled, 0, values)), values[labelled]
    since_last = np.diff(running[labelled], prepend=0)
    matches = np.isclose(stated, since_last, rtol=1e-4, atol=0.005) | np.isclose(stated, running[-1], rtol=1e-4)
    return bool(matches.all() and np.abs(stated).max() > np.abs(values[~labelled]).max())
