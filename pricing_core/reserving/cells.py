"""From a wide or long table to the triangle's cells, without the rows that sum up or stand for earlier origins."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_label
from pricing_core.data.near_spellings import PLACEHOLDER, doubtful_level_notices
from pricing_core.errors import DataError
from pricing_core.files.grid import is_figure
from pricing_core.notices import Notice
from pricing_core.reserving.ages import read_age
from pricing_core.reserving.layout import Cells, Layout
from pricing_core.reserving.long_form import long_cells
from pricing_core.reserving.periods import is_prior, read_periods
from pricing_core.reserving.segments import chosen_rows
from pricing_core.reserving.units import with_currency_column
from pricing_core.reserving.wide_form import is_wide, measures_across, wide_cells
from pricing_core.wording import quoted

_TOTAL = r"(grand |sub ?)?(total|sum)\b.*|all"
#: Rows that reports put under a triangle.
_WORKINGS = re.compile(
    r"average|mean|factor|ratio|selected|age.to.age|\b[lc]df|total|estimate|ultimate|cumulative|payments|paid"
    r"|liabilit|reserve|provision|outstanding|discount|ibnr|surplus|deficien|redundan"
)


def find_cells(frame: pd.DataFrame, layout: Layout, notices: list[Notice]) -> Cells:
    index = Rows(frame).frame.index
    if (index.names[0] or "origin") not in frame.columns and (
        any(index.names) or not pd.api.types.is_integer_dtype(index)
    ):
        frame = frame.reset_index(names=[name or "origin" for name in index.names])  # a pivot table
    frame = with_currency_column(frame.rename(columns=level_label))
    chosen = np.flatnonzero(chosen_rows(frame, layout.where))
    for name in layout.where:  # rows under another spelling are not chosen
        doubts = doubtful_level_notices(name, Rows(frame).levels(name).values)
        notices += [notice for notice in doubts if notice.code != PLACEHOLDER]
    frame = frame.iloc[chosen].reset_index(drop=True)
    if frame.empty or frame.shape[1] < 2:
        raise DataError(
            "A triangle needs a column of origins and a column for each development period, or else three columns: "
            "origin, development and amount."
        )
    names = list(frame.columns)
    if all(map(is_figure, names)) and not is_wide(names):
        raise DataError(
            "The first row holds amounts. Put a row above it that names the periods, such as origin, 1, 2, 3."
        )
    names_a_long_column = layout.development or (layout.value and not measures_across(names))
    form = layout.form or ("long" if names_a_long_column or not is_wide(names) else "wide")
    try:
        cells = (wide_cells if form == "wide" else long_cells)(Rows(frame), layout, notices)
    except DataError as error:
        raise error.relocated(lambda position: chosen[position]) from None
    table = _without_totals(cells.table, notices)
    table = _without_prior(table, notices)
    for role in ("origin", "development"):
        table = _without_workings(table, role, notices)
    return replace(cells, table=table)


def _without_totals(table: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    totals = table["origin"].str.casefold().str.fullmatch(_TOTAL)
    if totals.any():
        problem = f"The origin '{table['origin'][totals].iloc[0]}' holds totals, not data"
        notices.append(Notice(code="totals_row", problem=problem, treatment="It is left out."))
    for role in ("origin", "development"):
        if (stray := (table[role] == MISSING) & table["amount"].notna() & ~totals).any():
            raise DataError(
                f"The amount {table['amount'][stray].iloc[0]:,.10g} has no {role}. Fill it in, or remove the row."
            )
    return table[~totals & (table["origin"] != MISSING) & (table["development"] != MISSING)]


def _without_prior(table: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    labels = list(table["origin"].unique())
    prior = [label for label in labels if is_prior(label)]
    if not prior or not all(re.search(r"\d", label) for label in labels if not _is_aside(label)):
        return table
    problem = f"The origin '{prior[0]}' stands for all earlier periods, whose claims are of different ages"
    treatment = (
        "It is left out of the factors, of the latest amounts and of the reserve. Add any reserve for those periods "
        "yourself."
    )
    notices.append(Notice(code="prior_row", problem=problem, treatment=treatment))
    return table[~table["origin"].isin(prior)]


def _is_aside(label: str) -> bool:
    return is_prior(label) or _WORKINGS.search(label.casefold()) is not None


def _without_workings(table: pd.DataFrame, role: str, notices: list[Notice]) -> pd.DataFrame:
    """Among labels that are periods or ages, leave out headings without amounts, and results such as averages."""
    labels = list(table[role].unique())
    if read_periods(labels, any_serial=True):
        return table
    odd = [label for label in labels if read_age(label) is None and not read_periods([label], any_serial=True)]
    if len(labels) - len(odd) < 2:
        return table
    filled = set(table.loc[table["amount"].notna(), role])
    # "Estimate at the end of the year" comes before the other ages, and is the first of them.
    first_age = next(index for index, label in enumerate(labels) if label not in odd)
    results = odd if role == "origin" else [label for label in odd if labels.index(label) > first_age]
    workings = [label for label in results if label in filled and _WORKINGS.search(label.casefold())]
    if workings:
        problem = f"The rows {quoted(workings, 3)} hold results, and are no part of the triangle"
        notices.append(Notice(code="workings", problem=problem, treatment="They are left out."))
    headings = [label for label in odd if label not in filled and not re.search(r"\d", label)]
    return table[~table[role].isin([*workings, *headings])]
