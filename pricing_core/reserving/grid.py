"""Labelled cells put in order, on a grid of origins by evenly spaced ages."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.levels import natural_order
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving.periods import Periods, as_origins, period_label, read_age, read_periods
from pricing_core.reserving.triangle import name_cells
from pricing_core.wording import quoted

MOST_PERIODS = 480


@dataclass(frozen=True, eq=False)
class Grid:
    """``counts`` is the number of amounts summed into each cell; ``repeats`` marks cells that one segment has twice.

    ``step`` is None when the labels do not show how many ages make an origin period.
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

    def name(self, marked: Mask) -> str:
        return name_cells(marked, self.origins, self.ages)


def arrange(cells: pd.DataFrame, notices: list[Notice]) -> Grid:
    if not cells["amount"].notna().any():
        raise DataError("The triangle holds no amounts.")
    rows, origins, positions, periods = _origins(cells)
    cells = cells.assign(row=rows)
    cells, ages, step = _ages(cells, origins, positions, periods)
    filled = cells[cells["amount"].notna()]
    shape, at = (len(origins), len(ages)), (filled["row"].to_numpy(), filled["column"].to_numpy())
    amounts, counts, repeats = np.zeros(shape), np.zeros(shape, dtype=int), np.zeros(shape, dtype=bool)
    np.add.at(amounts, at, filled["amount"].to_numpy())
    np.add.at(counts, at, 1)
    np.logical_or.at(repeats, at, filled.duplicated(["row", "column", "segment"]).to_numpy())
    amounts[counts == 0] = np.nan
    premium = _premiums(cells, len(origins), notices)
    return Grid(origins, ages, positions, periods, step, amounts, counts, repeats, premium)


def _premiums(cells: pd.DataFrame, origins: int, notices: list[Notice]) -> Floats | None:
    """Each origin's premium: the sum over its segments. A long table may restate one, and the latest counts."""
    if cells["premium"].isna().all():
        return None
    cells = cells[cells["amount"].notna() | cells["premium"].notna()]
    by_origin = cells.sort_values("column", kind="stable").groupby(["row", "segment"])["premium"].last().groupby("row")
    segments, stated = by_origin.size(), by_origin.count()
    if (cells.groupby(["row", "column", "segment"])["premium"].nunique() > 1).any():
        problem = "Rows of one origin and age have different premiums"
    elif ((stated > 0) & (stated < segments)).any():
        problem = "Some segments have no premium"
    elif (stated > 1).any() and by_origin.nunique().max() == 1:
        problem = "All segments of an origin have the same premium, which may be their total"
    else:
        return by_origin.sum(min_count=1).reindex(range(origins)).to_numpy()
    treatment = "The premiums are left out. For a method that needs them, choose one segment or give each origin's."
    notices.append(Notice(code="unclear_premium", problem=problem, treatment=treatment))
    return None


def _origins(cells: pd.DataFrame) -> tuple[Codes, tuple[str, ...], Codes, Periods | None]:
    """Each cell's row, and the rows' labels, distances from the first, and calendar periods."""
    codes, distinct = pd.factorize(cells["origin"])
    labels = list(distinct)
    if (dated := read_periods(labels)) is not None:
        dated = as_origins(dated)
        firsts, rows = np.unique(dated.first, return_inverse=True)
        names = tuple(period_label(int(first), dated.span, split=dated.split) for first in firsts)
        return rows[codes], names, (firsts - firsts[0]) // dated.span, replace(dated, first=firsts)
    if len(odd := [label for label in labels if read_periods([label]) is None]) < len(labels) / 2:
        raise DataError(
            f"The origins are years, quarters or dates, but {quoted(odd or labels, 3)} are not written like the rest."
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


def _ages(
    cells: pd.DataFrame, origins: tuple[str, ...], positions: Codes, periods: Periods | None
) -> tuple[pd.DataFrame, tuple[int, ...], int | None]:
    """The cells with their column, the columns' ages, and the ages in an origin period if the labels show it."""
    codes, distinct = pd.factorize(cells["development"])
    labels, rows, filled = list(distinct), cells["row"].to_numpy(), cells["amount"].notna().to_numpy()
    step: int | None
    if (valued := read_periods(labels)) is not None:
        if periods is None:
            raise DataError("The development is given as dates, so the origins must be years, quarters or dates too.")
        unit = int(np.gcd.reduce([periods.span, *(valued.last - valued.last[0])]))
        months = valued.last[codes] - periods.first[rows]
        if (early := (months < 0) & filled & (cells["amount"] != 0).to_numpy()).any():
            first = int(early.argmax())
            raise DataError(f"Origin {origins[rows[first]]} has an amount at {labels[codes[first]]}, before it began.")
        numbers, unit, step = months // unit + 1, 1, periods.span // unit
        kept = months >= 0
    else:
        read = [read_age(label) for label in labels]
        if odd := [label for label, age in zip(labels, read, strict=True) if age is None]:
            raise DataError(
                f"The development {quoted(odd, 3)} is not an age, such as 1, 2, 3 or 12, 24, 36, or else is not a date "
                "written like the rest."
            )
        numbers, kept = np.array(read)[codes], np.ones(len(cells), dtype=bool)
        unit = int(np.gcd.reduce(numbers - numbers.min())) or 1
        step = periods.span // unit if periods and unit > 1 and periods.span % unit == 0 else None
        starts = pd.Series(numbers[filled]).groupby(rows[filled]).min()
        if len(starts) > 2 and (starts - unit * positions[starts.index] == numbers.min()).all():
            numbers = numbers - unit * positions[rows]  # numbered calendar periods, not ages
            kept = numbers >= starts.iloc[0]
    ages = range(int(numbers[kept].min()), int(numbers[kept].max()) + 1, unit)
    if len(ages) > max(10 * len(labels), 24) or len(ages) > MOST_PERIODS or positions[-1] > MOST_PERIODS:
        raise DataError(
            f"The origins ({quoted(origins, 3)}) and development periods ({quoted(labels, 4)}) should each be evenly "
            f"spaced, and at most {MOST_PERIODS}. Check that the first row names the periods, such as 1, 2, 3."
        )
    return cells.assign(column=(numbers - ages[0]) // unit)[kept], tuple(ages), step
