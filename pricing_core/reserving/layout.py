"""Which columns of a wide or long table hold the origins, the development and the amounts."""

import re
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_key, level_label
from pricing_core.data.number_text import NumberTexts
from pricing_core.data.respelling import spelled_like
from pricing_core.errors import DataError
from pricing_core.files.grid import is_figure
from pricing_core.notices import Notice
from pricing_core.reserving.periods import read_age, read_periods
from pricing_core.spec import Table
from pricing_core.wording import quoted, suggestion

_ORIGIN = re.compile(r"origin|accident|underwriting|occur|cohort|(loss|policy).?(year|date)|^(ay|uwy?|uy|acc.?y\w*)$")
_DEVELOPMENT = re.compile(r"dev|lag|^age|valuation|calendar|delay|maturity|as.?(at|of)|pay\w*.?(date|year)|^(cy|dy)$")
_AMOUNT = re.compile(r"paid|incur|value|amount|loss|claim|cum|incr|pay|cost")
_PAID = re.compile(r"(?<!un)paid")
#: Words that show a column to be something other than the claims or the premium that its name also mentions.
_ASIDE = re.compile(r"(?<!ac)(?<!dis)count|number|ratio|%|unpaid|outstanding|reserve|ibnr|ultimate")
_PREMIUM = re.compile(r"prem|exposure")
_EARNED = re.compile(r"(?<!un)earn")
_ALL_SEGMENTS = re.compile(r"(grand |sub ?)?totals?|all")
#: Segments of which one holds the other.
_OVERLAPS = (
    (_PAID, re.compile(r"incurred|reported|ultimate")),
    (re.compile(r"(?<![a-z])gross(?![a-z])"), re.compile(r"(?<![a-z])net(?![a-z])")),
)
_RESULT = re.compile(r"total|ult|latest|reserve|ibnr")
_TOTAL = re.compile(r"(grand |sub ?)?(total|sum)\b.*|all")
_SUMMARY = re.compile(r"total|sum|ult|latest|reserve|ibnr|count|ratio|paid|incurred")
_DASHES = ["-", "–", "—"]


class Layout(Table):
    """Corrections to how a table is read as a triangle. ``None`` leaves a choice to the reader."""

    _called: ClassVar[str] = "the layout"

    form: Literal["wide", "long"] | None = None
    cumulative: bool | None = None
    origin: str | None = None
    development: str | None = None
    value: str | None = None
    premium: str | None = None
    where: dict[str, str] = {}  # noqa: RUF012 - pydantic copies a default


@dataclass(frozen=True, eq=False)
class Cells:
    """One row a cell, with columns origin, development, amount, premium and segment. Labels are still text."""

    table: pd.DataFrame
    notices: list[Notice]
    value_name: str = ""


def find_cells(frame: pd.DataFrame, layout: Layout) -> Cells:
    index = Rows(frame).frame.index
    if (index.names[0] or "origin") not in frame.columns and (
        any(index.names) or not pd.api.types.is_integer_dtype(index)
    ):
        frame = frame.reset_index(names=[name or "origin" for name in index.names])  # a pivot table
    frame = _chosen_rows(Rows(frame), layout.where).rename(columns=level_label)
    if frame.empty or frame.shape[1] < 2:
        raise DataError(
            "A triangle needs a column of origins and a column for each development period, or else three columns: "
            "origin, development and amount."
        )
    if all(map(is_figure, frame.columns)) and not _is_wide(frame):
        raise DataError(
            "The first row holds amounts. Put a row above it that names the periods, such as origin, 1, 2, 3."
        )
    form = layout.form or ("long" if layout.development or layout.value or not _is_wide(frame) else "wide")
    return _wide(Rows(frame), layout) if form == "wide" else _long(Rows(frame), layout)


def _chosen_rows(rows: Rows, where: dict[str, str]) -> pd.DataFrame:
    chosen = np.ones(len(rows), dtype=bool)
    for name, wanted in where.items():
        labels = _labels(rows, name)
        spelled = spelled_like([wanted], labels.unique())[0]
        if not (found := labels.str.casefold() == level_key(spelled)).any():
            raise DataError(f"Column '{name}' never holds '{wanted}'. {suggestion(wanted, labels.unique())}")
        chosen &= found.to_numpy()
    return rows.frame[chosen].reset_index(drop=True)


def _period_columns(names: list[str]) -> list[str]:
    names = [name for name in names if not name.startswith("Column ") and not _RESULT.match(name.casefold())]
    return [name for name in names if read_age(name) is not None or read_periods([name])]


def _is_wide(frame: pd.DataFrame) -> bool:
    return len(_period_columns(list(frame.columns))) >= min(2, frame.shape[1] - 1)


def _wide(rows: Rows, layout: Layout) -> Cells:
    names = list(rows.frame.columns)
    notices: list[Notice] = []
    premium = rows.find(layout.premium) if layout.premium else _likely_premium(names, notices)
    origin = rows.find(layout.origin) if layout.origin else None
    periods = _period_columns([name for name in names if name not in (origin, premium)])
    others = [name for name in names if name not in (*periods, premium)]
    origin = origin or _first(_ORIGIN, others) or (names[0] if names[0] in others else None)
    if not periods:
        raise DataError("The first row should name the development periods, such as 1, 2, 3 or 12, 24, 36.")
    if unused := [name for name in others if name != origin]:
        _refuse_lost_period(rows.frame, unused, periods)
        problem = f"The header {quoted(unused)} does not name a development period"
        notices.append(
            Notice(code="unused_columns", problem=problem, treatment="That column is left out.", column=unused[0])
        )
    labels = _labels(rows, origin) if origin else pd.Series(np.arange(1, len(rows) + 1)).astype("str")
    amounts = np.column_stack([_amounts(rows, name) for name in periods])
    table = pd.DataFrame(
        {
            "origin": np.repeat(labels.to_numpy(), len(periods)),
            "development": np.tile(periods, len(rows)),
            "amount": amounts.ravel(),
            "premium": np.repeat(_amounts(rows, premium), len(periods)) if premium else np.nan,
            "segment": np.repeat(_segments(rows, unused, [labels]), len(periods)),
        }
    )
    table = _without_totals(table, notices)
    if read_periods(periods) and not read_periods(list(table["origin"].unique())):
        table = table.rename(columns={"origin": "development", "development": "origin"}).assign(premium=np.nan)
        problem, treatment = "The origins run across the top", "The table is turned, so that each origin is a row."
        notices.append(Notice(code="transposed", problem=problem, treatment=treatment, warning=False))
    return Cells(table, notices)


def _refuse_lost_period(frame: pd.DataFrame, unused: list[str], periods: list[str]) -> None:
    """Amounts among the periods may be a period with a damaged header, and leaving one out changes the reserve."""
    first, last = (frame.columns.get_loc(name) for name in (periods[0], periods[-1]))
    for name in unused:
        is_among = first - 1 <= frame.columns.get_loc(name) <= last + 1
        if is_among and NumberTexts(frame[name]).numeric.any() and not _SUMMARY.search(name.casefold()):
            raise DataError(
                f"The column headed '{name}' holds numbers, but the header is not a development period. Correct the "
                "first row, or remove the column."
            )


def _long(rows: Rows, layout: Layout) -> Cells:
    given = {
        role: rows.find(name)
        for role in ("origin", "development", "value", "premium")
        if (name := getattr(layout, role))
    }
    if len(set(given.values())) < len(given):
        raise DataError("The origin, the development, the amount and the premium must each be a different column.")
    free = [name for name in rows.frame.columns if name not in given.values()]
    notices: list[Notice] = []
    for role, pattern in (("origin", _ORIGIN), ("development", _DEVELOPMENT)):
        if role not in given and (name := _first(pattern, free)):
            given[role] = name
            free.remove(name)
    if "premium" not in given and (name := _likely_premium(free, notices)):
        given["premium"] = name
        free.remove(name)
    if rows.frame.shape[1] == 3 and "premium" not in given:
        if unnamed := [role for role in ("origin", "development") if role not in given]:
            given |= {role: free.pop(0) for role in unnamed}
            treatment = f"'{given['origin']}' is taken as the origin and '{given['development']}' as the development."
            notices.append(
                Notice(
                    code="columns_guessed", problem="The headers do not say which column is which", treatment=treatment
                )
            )
        if free:
            given["value"] = free.pop()
    if "value" not in given:
        numbers = [
            n
            for n in free
            if not _DEVELOPMENT.search(n.casefold()) and not n.startswith("Column ") and _holds_amounts(rows.frame[n])
        ]
        if value := _likely_amount(numbers):
            given["value"] = value
            if len(numbers) > 1:
                treatment = f"'{value}' is used. The value option chooses another."
                notices.append(
                    Notice(
                        code="several_values",
                        problem=f"The table has the amounts {quoted(numbers)}",
                        treatment=treatment,
                        column=value,
                    )
                )
    if lacking := [role for role in ("origin", "development", "value") if role not in given]:
        raise DataError(
            f"Cannot tell which of {quoted(rows.frame.columns, 12)} is the triangle's {lacking[0]}. Name it with the "
            f"{lacking[0]} option. A wide triangle needs a first row that names the periods, such as 1, 2, 3."
        )
    origins, ages = _labels(rows, given["origin"]), _labels(rows, given["development"])
    table = pd.DataFrame(
        {
            "origin": origins,
            "development": ages,
            "amount": _amounts(rows, given["value"]),
            "premium": _amounts(rows, given["premium"]) if "premium" in given else np.nan,
            "segment": _segments(rows, [name for name in free if name not in given.values()], [origins, ages]),
        }
    )
    return Cells(_without_totals(table, notices), notices, given["value"])


def _without_totals(table: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    totals = table["origin"].str.casefold().str.fullmatch(_TOTAL.pattern)
    if totals.any():
        problem = f"The origin '{table['origin'][totals].iloc[0]}' holds totals, not data"
        notices.append(Notice(code="totals_row", problem=problem, treatment="It is left out."))
    for role in ("origin", "development"):
        if (stray := (table[role] == MISSING) & table["amount"].notna() & ~totals).any():
            raise DataError(
                f"The amount {table['amount'][stray].iloc[0]:,.10g} has no {role}. Fill it in, or remove the row."
            )
    return table[~totals & (table["origin"] != MISSING) & (table["development"] != MISSING)]


def _first(pattern: re.Pattern[str], names: list[str]) -> str | None:
    return next((name for name in names if pattern.search(name.casefold())), None)


def _likely_amount(names: list[str]) -> str | None:
    """Paid claims if there are any, and counts or reserves only if there is nothing else."""
    plain = [name for name in names if not _ASIDE.search(name.casefold()) and not _PREMIUM.search(name.casefold())]
    return _first(_PAID, plain) or _first(_AMOUNT, plain) or _first(_AMOUNT, names) or next(iter(names), None)


def _likely_premium(names: list[str], notices: list[Notice]) -> str | None:
    found = [name for name in names if _PREMIUM.search(name.casefold()) and not re.search("ratio|%", name.casefold())]
    premium = _first(_EARNED, found) or next(iter(found), None)
    if len(found) > 1:
        problem, treatment = f"The premium could be any of {quoted(found)}", f"'{premium}' is used."
        notices.append(Notice(code="several_premiums", problem=problem, treatment=treatment, column=premium))
    return premium


def _holds_amounts(column: pd.Series) -> bool:
    """A stray word must not hide the column that was meant, but a column of claim references is no amount."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    return bool(_AMOUNT.search(str(column.name).casefold()) and NumberTexts(column).numeric.any())


def _labels(rows: Rows, name: str) -> pd.Series:
    column = rows.levels(name)
    return pd.Series(column.values[column.codes], dtype="str")


def _segments(rows: Rows, names: list[str], cell: list[pd.Series]) -> np.ndarray:
    """What tells rows of the same cell apart, such as a line of business."""
    names = [name for name in names if not pd.api.types.is_numeric_dtype(rows.frame[name])]
    for name in names:
        _refuse_overlap(name, list(rows.levels(name).values))
    # A column that only follows the cell, such as its valuation date, would count the premium once for each age.
    if not (names := [name for name in names if (_labels(rows, name).groupby(cell).nunique() > 1).any()]):
        return np.zeros(len(rows), dtype=int)
    return rows.frame.groupby(names, dropna=False, observed=True).ngroup().to_numpy()


def _refuse_overlap(name: str, labels: list[str]) -> None:
    """Segments are added up, which is wrong if one holds another."""
    found = ((_first(one, labels), _first(other, labels)) for one, other in _OVERLAPS)
    pairs = [pair for pair in found if all(pair) and pair[0] != pair[1]]
    totals = [label for label in labels if _ALL_SEGMENTS.fullmatch(label.casefold())]
    if totals and len(set(labels) - {MISSING}) > 1:
        overlap = f"'{totals[0]}' beside its parts"
    elif pairs:
        overlap = f"both '{pairs[0][0]}' and '{pairs[0][1]}'"
    else:
        return
    raise DataError(
        f"Column '{name}' holds {overlap}, so adding up the rows would count claims twice. Choose the rows of one "
        f"'{name}'."
    )


def _amounts(rows: Rows, name: str) -> Floats:
    column = rows.series(name)
    if not pd.api.types.is_numeric_dtype(column):  # accountants write a dash in an empty cell
        column = column.mask(column.astype("str").str.strip().isin(_DASHES))
    return Rows(column.to_frame()).floats(name)
