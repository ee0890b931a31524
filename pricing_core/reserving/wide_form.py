"""The cells of a table that has a column for each period."""

import re

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving import headers
from pricing_core.reserving.ages import age_ranges, is_relative, read_age
from pricing_core.reserving.ambiguity import AmbiguousTriangle, Reading
from pricing_core.reserving.layout import Cells, Layout, amounts_of
from pricing_core.reserving.period_columns import joined_labels, named_columns, origins_by_valuation, with_finer_column
from pricing_core.reserving.periods import is_prior, read_periods, read_valuations
from pricing_core.reserving.segments import segments_of
from pricing_core.reserving.units import find_scale
from pricing_core.wording import agreeing, quoted, suggestion

_RESULT = re.compile(r"total|ult|latest|reserve|ibnr")
_SUMMARY = re.compile(r"total|sum|ult|latest|reserve|ibnr|count|ratio|paid|incurred")


def is_wide(names: list[str]) -> bool:
    return len(period_columns(names)) >= min(2, len(names) - 1)


def measures_across(names: list[str]) -> dict[str, list[str]]:
    """The columns of each measure, where several triangles stand side by side.

    >>> measures_across(["origin", "paid_1", "paid_2", "incurred_1", "incurred_2"])
    {'paid': ['paid_1', 'paid_2'], 'incurred': ['incurred_1', 'incurred_2']}
    """
    periods = [name for name in period_columns(names) if read_age(name) is not None and not read_periods([name])]
    measures: dict[str, list[str]] = {}
    for name in periods:
        measures.setdefault(re.sub(r"[\d\W_]+", " ", name).strip(), []).append(name)
    repeats_ages = len(set(map(read_age, periods))) < len(periods)
    return measures if repeats_ages and len(measures) > 1 and min(map(len, measures.values())) > 1 else {}


def wide_cells(rows: Rows, layout: Layout, notices: list[Notice]) -> Cells:
    names = list(rows.frame.columns)
    premium = rows.find(layout.premium) if layout.premium else headers.choose_premium(names, notices)
    side = named_columns(rows, layout.origin) if layout.origin else []
    periods = period_columns([name for name in names if name not in (*side, premium)])
    if not periods:
        raise DataError("The first row should name the development periods, such as 1, 2, 3 or 12, 24, 36.")
    others = [name for name in names if name not in (*periods, premium)]
    periods, measure = _one_measure(periods, layout.value, notices)
    side = _side_columns(rows, side, others)
    labels = joined_labels(rows, side) if side else pd.Series(np.arange(1, len(rows) + 1)).astype("str")
    unused = [name for name in others if name not in side]
    scale_column, scale = find_scale(rows, unused, notices)
    segments = segments_of(rows, unused, [labels], layout.where, measure)
    unused = [name for name in unused if name != scale_column]

    table = pd.DataFrame(
        {
            "origin": np.repeat(labels.to_numpy(), len(periods)),
            "development": np.tile(periods, len(rows)),
            "amount": np.column_stack([amounts_of(rows, name) * scale for name in periods]).ravel(),
            "premium": np.repeat(amounts_of(rows, premium) * scale, len(periods)) if premium else np.nan,
            "segment": np.repeat(segments, len(periods)),
        }
    )
    corner = side[0] if side else ""
    is_turned = layout.across == "origins" if layout.across else _origins_run_across(table, corner)
    prior = [name for name in unused if is_turned and is_prior(name)]
    chosen = set(map(column_key, layout.where))
    _tell_unused(
        rows, [name for name in unused if name not in prior and column_key(name) not in chosen], periods, notices
    )
    if is_turned:
        return Cells(_turned(table, prior, notices), measure)
    if headers.VALUATION.search(corner.casefold()) and not headers.ORIGIN.search(corner.casefold()):
        table = origins_by_valuation(table, notices)
    return Cells(table, measure)


def period_columns(names: list[str]) -> list[str]:
    names = [name for name in names if not name.startswith("Column ") and not _RESULT.match(name.casefold())]
    ranges = age_ranges(names)
    periods = [
        name
        for name in names
        if not is_prior(name) and (name in ranges or read_age(name) is not None or read_periods([name]))
    ]
    relative = [name for name in periods if is_relative(name)]
    if len(relative) == len(periods) > 0 and names.index(relative[0]) > 1:
        return [names[names.index(relative[0]) - 1], *periods]  # such as "Accident year" before "One year later"
    # "Current year" is an age only beside others in words.
    in_words = [name for name in periods if not re.search(r"\d", name) or name in relative]
    return periods if len(in_words) > 1 else [name for name in periods if re.search(r"\d", name)]


def _one_measure(periods: list[str], wanted: str | None, notices: list[Notice]) -> tuple[list[str], str]:
    if not (measures := measures_across(periods)):
        return periods, ""
    measure = wanted or headers.choose_amount(list(measures), notices) or ""
    for name, columns in measures.items():
        if column_key(name) == column_key(measure) or measure in columns:
            return columns, name
    raise DataError(f"No columns hold '{measure}'. {suggestion(measure, measures)}")


def _side_columns(rows: Rows, given: list[str], others: list[str]) -> list[str]:
    """The column that labels the rows, and the column of quarters or months that goes with it."""
    if len(given) > 1:
        return given
    candidates = given or headers.matching(headers.ORIGIN, others)
    candidates = candidates or headers.matching(re.compile(rf"^year$|{headers.DEVELOPMENT.pattern}"), others)
    candidates = candidates or [name for name in rows.frame.columns[:1] if name in others]
    return with_finer_column(rows, candidates, others) if candidates else []


def _tell_unused(rows: Rows, unused: list[str], periods: list[str], notices: list[Notice]) -> None:
    """Amounts among the periods may be a period with a damaged header, and leaving one out changes the reserve."""
    frame = rows.frame
    first, last = (frame.columns.get_loc(name) for name in (periods[0], periods[-1]))
    for name in unused:
        is_among = first - 1 <= frame.columns.get_loc(name) <= last + 1
        if is_among and NumberTexts(frame[name]).numeric.any() and not _SUMMARY.search(name.casefold()):
            raise DataError(
                f"The column headed '{name}' holds numbers, but the header is not a development period. Correct the "
                "first row, or remove the column."
            )
    if unused:
        problem = f"No development period is named by {quoted(unused)}"
        treatment = agreeing(len(unused), "That column is left out.", "Those columns are left out.")
        notices.append(Notice(code="unused_columns", problem=problem, treatment=treatment, column=unused[0]))


def _origins_run_across(table: pd.DataFrame, corner: str) -> bool:
    cells = table[table["amount"].fillna(0) != 0]
    labels = list(cells["origin"].unique())
    dated = labels if read_periods(labels) else [label for label in labels if read_periods([label])]
    top = list(cells["development"].unique())
    if not top:
        return False
    across = read_valuations(top, None)
    if 2 * len(dated) <= len(labels):
        return across is not None or _ages_run_down(cells, corner)
    down = read_valuations(dated, None)
    if across is None or down is None:
        return False
    # Both are dates, and nothing is valued before it begins.
    lags = cells["development"].map(dict(zip(top, across, strict=True))) - cells["origin"].map(
        dict(zip(dated, down, strict=True))
    )
    return bool((lags < 0).sum() > (lags > 0).sum())


def _ages_run_down(cells: pd.DataFrame, corner: str) -> bool:
    """For a table with plain numbers on both sides, whose shape is the same either way round."""
    name = corner.casefold()
    if not headers.LAG.search(name) or headers.ORIGIN.search(name):
        return False
    along = cells.groupby(["origin", "segment"])["amount"].diff().dropna()
    down = cells.groupby(["development", "segment"])["amount"].diff().dropna()
    if (along >= 0).all() and not (down >= 0).all():
        return False
    raise AmbiguousTriangle(
        f"The first column is headed '{corner}', which may name the numbers below it or those beside it.",
        readings=[
            Reading("Each row is an age, and the origins run across the top", {"across": "origins"}),
            Reading("Each row is an origin, and the ages run across the top", {"across": "development"}),
        ],
        code="unclear_orientation",
    )


def _turned(table: pd.DataFrame, prior: list[str], notices: list[Notice]) -> pd.DataFrame:
    problem = "The origins run across the top"
    treatment = "The table is turned, so that each origin is a row."
    notices.append(Notice(code="transposed", problem=problem, treatment=treatment, warning=False))
    table = table.rename(columns={"origin": "development", "development": "origin"})
    premium_row = headers.choose_premium(list(table["development"].unique()), notices)
    premiums = table[table["development"] == premium_row].groupby(["origin", "segment"])["amount"].last()
    table = table[~table["development"].str.casefold().str.contains(headers.PREMIUM.pattern)]
    table = table.drop(columns="premium").join(premiums.rename("premium"), on=["origin", "segment"])
    if not prior:
        return table
    # One empty cell for each, so that they are explained as a row of earlier origins is.
    return pd.concat([table, table.iloc[[0] * len(prior)].assign(origin=prior, amount=np.nan)], ignore_index=True)
