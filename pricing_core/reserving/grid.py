"""Labelled cells put in order, on a grid of origins by evenly spaced ages."""

import calendar
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.levels import natural_order
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving.ages import read_ages, unit_in_months
from pricing_core.reserving.layout import Cells, Layout
from pricing_core.reserving.periods import SHORT_YEAR, Periods, as_origins, period_label, read_periods, read_valuations
from pricing_core.reserving.triangle import name_cells
from pricing_core.wording import agreeing, quoted

MOST_PERIODS = 480


@dataclass(frozen=True, eq=False)
class Grid:
    """``counts`` is the number of amounts summed into each cell; ``repeats`` marks cells that one segment has twice.

    ``step`` is None when the labels do not show how many ages make an origin period. ``is_dated`` says that the
    development was given as valuations, so that the ages are only counted.
    """

    origins: tuple[str, ...]
    ages: tuple[int, ...]
    positions: Codes
    periods: Periods | None
    step: int | None
    amounts: Floats
    counts: Codes
    repeats: Mask
    premium: Floats | None
    is_dated: bool

    def name(self, marked: Mask) -> str:
        return name_cells(marked, self.origins, self.ages)


def arrange(found: Cells, layout: Layout, notices: list[Notice]) -> Grid:
    cells = found.table
    if not cells["amount"].notna().any():
        raise DataError("The triangle holds no amounts.")
    codes, labels = pd.factorize(cells["development"])
    valuations = read_valuations(list(labels), layout.year_end)
    if valuations is not None:
        cells = cells.assign(valued=valuations[codes])
    rows, origins, positions, periods = _origins(cells, layout, notices)
    cells, ages, step = _ages(cells.assign(row=rows), origins, positions, periods, found.development_name)
    filled = cells[cells["amount"].notna()]
    shape, at = (len(origins), len(ages)), (filled["row"].to_numpy(), filled["column"].to_numpy())
    amounts, counts, repeats = np.zeros(shape), np.zeros(shape, dtype=int), np.zeros(shape, dtype=bool)
    np.add.at(amounts, at, filled["amount"].to_numpy())
    np.add.at(counts, at, 1)
    np.logical_or.at(repeats, at, filled.duplicated(["row", "column", "segment"]).to_numpy())
    amounts[counts == 0] = np.nan
    premium = _premiums(cells, len(origins), notices)
    if periods is not None and valuations is not None:
        periods = replace(periods, valued=int(filled["valued"].max()))
    return Grid(origins, ages, positions, periods, step, amounts, counts, repeats, premium, valuations is not None)


def _premiums(cells: pd.DataFrame, origins: int, notices: list[Notice]) -> Floats | None:
    """Each origin's premium: the sum over its segments. A long table may restate one, and the latest counts."""
    if cells["premium"].isna().all():
        return None
    cells = cells[cells["amount"].notna() | cells["premium"].notna()]
    premiums = cells.sort_values("column", kind="stable").groupby(["row", "segment"])["premium"].last()
    by_origin = premiums.groupby("row")
    segments, stated = by_origin.size(), by_origin.count()
    if (cells.groupby(["row", "column", "segment"])["premium"].nunique() > 1).any():
        problem = "Rows of one origin and age have different premiums"
    elif ((stated > 0) & (stated < segments)).any():
        problem = "Some segments have no premium"
    elif _is_split_by_name(cells, premiums):
        problem = "Rows of one origin have the same premium under different names, and never share an age"
    elif (stated > 1).any() and by_origin.nunique().max() == 1:
        problem = "All segments of an origin have the same premium, which may be their total"
    else:
        return by_origin.sum(min_count=1).reindex(range(origins)).to_numpy()
    treatment = "The premiums are left out. For a method that needs them, choose one segment or give each origin's."
    notices.append(Notice(code="unclear_premium", problem=problem, treatment=treatment))
    return None


def _is_split_by_name(cells: pd.DataFrame, premiums: pd.Series) -> bool:
    """Whether one segment may pass for two, as when its name is mistyped once. Its premium would then count twice."""
    named = cells.join(premiums.rename("stated"), on=["row", "segment"]).query("stated > 0")
    segments = named.groupby(["row", "stated"])["segment"].nunique()
    in_a_cell = named.groupby(["row", "stated", "column"])["segment"].nunique().groupby(["row", "stated"]).max()
    return bool((segments > in_a_cell).any())


def _origins(
    cells: pd.DataFrame, layout: Layout, notices: list[Notice]
) -> tuple[Codes, tuple[str, ...], Codes, Periods | None]:
    """Each cell's row, and the rows' labels, distances from the first, and calendar periods."""
    codes, distinct = pd.factorize(cells["origin"])
    labels = list(distinct)
    if (written := read_periods(labels, any_serial=True)) is not None:
        first_lag = None
        if "valued" in cells and (held := (cells["amount"].fillna(0) != 0).to_numpy()).any():
            first_lag = int((cells["valued"].to_numpy() - written.first[codes])[held].min())
        dated = as_origins(written, first_lag, layout.dated_by)
        if written.span == 1 and first_lag is None and layout.dated_by is None:
            notices += _about_dating(labels[0], written, dated)
        firsts, rows = np.unique(dated.first, return_inverse=True)
        names = tuple(period_label(int(first), dated.span, split=dated.split) for first in firsts)
        if all(map(SHORT_YEAR.match, labels)):
            names = tuple(labels[index] for index in np.unique(rows, return_index=True)[1])
        periods = replace(dated, first=firsts)
        periods = (
            periods.in_years_ending(layout.year_end) if written.span > 1 else replace(periods, year_end=layout.year_end)
        )
        return rows[codes], names, (firsts - firsts[0]) // dated.span, periods
    if len(odd := [label for label in labels if read_periods([label]) is None]) < len(labels) / 2:
        raise DataError(
            f"The origins are years, quarters or dates, but {quoted(odd or labels, 3)} "
            f"{agreeing(len(odd or labels), 'is', 'are')} not written like the rest."
        )
    order = np.arange(len(labels))
    numbers = np.array([int(label) for label in labels if label.isdecimal() and len(label) < 10])
    if len(numbers) == len(labels) and not (np.diff(numbers) % 100 == 1).all():  # 98, 99, 00 are in order as they stand
        order = np.argsort(numbers)
        positions = numbers[order] - numbers.min()
    else:
        sizes = np.bincount(codes, cells["amount"].notna())
        if (np.diff(sizes) > 0).any():
            order = np.array(sorted(order, key=lambda index: (-sizes[index], natural_order(labels[index]))))
        positions = np.arange(len(labels))
    return np.argsort(order)[codes], tuple(labels[index] for index in order), positions, None


def _about_dating(label: str, written: Periods, dated: Periods) -> list[Notice]:
    """A spreadsheet keeps Dec-20 as the first of December, which is then read as a year's start."""
    month = int(dated.first[0]) % 12 + 1
    if dated.span < 12 or dated.unsure or month % 3 or written.first[0] != dated.first[0]:
        return []
    problem = f"The origin '{label}' is read as the year that begins in {calendar.month_name[month]}"
    treatment = "If each origin is dated by its end, say so (--dated-by end). The reserve is the same."
    return [Notice(code="origin_dates", problem=problem, treatment=treatment, warning=False)]


def _ages(
    cells: pd.DataFrame, origins: tuple[str, ...], positions: Codes, periods: Periods | None, header: str
) -> tuple[pd.DataFrame, tuple[int, ...], int | None]:
    """The cells with their column, the columns' ages, and the ages in an origin period if the labels show it."""
    codes, distinct = pd.factorize(cells["development"])
    labels, rows, filled = list(distinct), cells["row"].to_numpy(), cells["amount"].notna().to_numpy()
    step: int | None
    if "valued" in cells:
        valued = cells["valued"].to_numpy()
        if periods is None:
            raise DataError("The development is given as dates, so the origins must be years, quarters or dates too.")
        unit = int(np.gcd.reduce([periods.span, *np.unique(valued - valued[0])]))
        months = valued - periods.first[rows]
        if (early := (months < 0) & filled & (cells["amount"] != 0).to_numpy()).any():
            first = int(early.argmax())
            raise DataError(
                f"Origin {origins[rows[first]]} has an amount at {labels[codes[first]]}, before it began. If the years "
                "are not calendar years, choose the month in which they end (--year-end)."
            )
        numbers, unit, step = months // unit + 1, 1, periods.span // unit
        # A fiscal year's first months are not known, so the cells before it may be filled with zeros.
        held = filled & (cells["amount"] != 0).to_numpy() if periods.fiscal else filled
        kept = months >= months[held & (months >= 0)].min(initial=months.max())
    else:
        read = read_ages(labels)
        if part := [label for label in labels if re.search(r"(?i)\d{4}.*ytd|ytd.*\d{4}", label)]:
            raise DataError(f"'{part[0]}' is a part year. Write the date of that valuation, such as 2023-06-30.")
        if odd := [label for label, age in zip(labels, read, strict=True) if age is None]:
            raise DataError(
                f"Cannot read the development {quoted(odd, 3)}. Write ages, such as 1, 2, 3 or 12, 24, 36, or else "
                "dates throughout."
            )
        numbers, kept = np.array(read)[codes], np.ones(len(cells), dtype=bool)
        unit = int(np.gcd.reduce(numbers - numbers.min())) or 1
        months_apart = unit * (3 if unit_in_months(header or labels[-1]) == 3 else 1)
        step = periods.span // months_apart if periods and unit > 1 and periods.span % months_apart == 0 else None
        starts = pd.Series(numbers[filled]).groupby(rows[filled]).min()
        if len(starts) > 2 and (starts - unit * positions[starts.index] == numbers.min()).all():
            numbers = numbers - unit * positions[rows]  # numbered calendar periods, not ages
            kept = numbers >= starts.iloc[0]
    ages = range(int(numbers[kept].min()), int(numbers[kept].max()) + 1, unit)
    if len(ages) > max(12 * len(labels), 24) or len(ages) > MOST_PERIODS or positions[-1] > MOST_PERIODS:
        raise DataError(
            f"The origins ({quoted(origins, 3)}) and development periods ({quoted(labels, 4)}) should each be evenly "
            f"spaced, and at most {MOST_PERIODS}. Check that the first row names the periods, such as 1, 2, 3."
        )
    return cells.assign(column=(numbers - ages[0]) // unit)[kept], tuple(ages), step
