"""A checked triangle of cumulative amounts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.notices import Notice
from pricing_core.reserving.periods import SPAN_NAMES, Periods
from pricing_core.wording import listed


@dataclass(frozen=True, eq=False, repr=False)
class Triangle:
    """Cumulative amounts by origin and age, with NaN for the future and for holes. Made by `to_triangle`.

    ``offsets`` counts the development periods from the first origin's start to each origin's start, and ``step``
    those in one origin period: 4 for yearly origins that are valued quarterly. ``segment`` names the rows that were
    chosen, if not all were.
    """

    origins: tuple[str, ...]
    ages: tuple[int, ...]
    cumulative: Floats
    offsets: Codes
    step: int
    periods: Periods | None
    premium: Floats | None
    was_incremental: bool
    notices: tuple[Notice, ...]
    segment: str = ""

    def __repr__(self) -> str:
        return f"<Triangle of {self.description}>"

    @property
    def description(self) -> str:
        grain = f"{SPAN_NAMES[self.periods.span]} " if self.periods and self.periods.span in SPAN_NAMES else ""
        within = f", {self.step} to an origin period" if self.step > 1 else ""
        segment = f", for {self.segment}" if self.segment else ""
        return (
            f"{len(self.origins)} {grain}origins ({self.origins[0]} to {self.origins[-1]}) and {len(self.ages)} ages"
            f"{within}, read as {'incremental' if self.was_incremental else 'cumulative'}{segment}"
        )

    @property
    def last(self) -> Codes:
        """The column of each origin's latest amount."""
        return last_marked(~np.isnan(self.cumulative))

    @property
    def latest(self) -> Floats:
        return self.cumulative[np.arange(len(self.origins)), self.last]

    def table(self) -> pd.DataFrame:
        """The wide form, with any premium last. `to_triangle` reads it back."""
        table = pd.DataFrame(self.cumulative, columns=[str(age) for age in self.ages])
        table.insert(0, "origin", self.origins)
        return table if self.premium is None else table.assign(premium=self.premium)


def with_segment(table: pd.DataFrame, segment: str) -> pd.DataFrame:
    """A table of results that says which segment they are for, if it is not the whole."""
    return table.assign(segment=segment) if segment else table


def last_marked(marked: Mask) -> Codes:
    """The last marked column of each row, or -1."""
    return np.where(marked, np.arange(marked.shape[1]), -1).max(axis=1)


def name_cells(marked: Mask, origins: tuple[str, ...], ages: tuple[int, ...]) -> str:
    return listed((f"{origins[row]} at age {ages[column]}" for row, column in np.argwhere(marked)), 4)
