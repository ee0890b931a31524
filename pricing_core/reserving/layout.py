"""The options that correct how a table is read as a triangle, and the cells that reading it gives."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.messages import InAll, Row
from pricing_core.reserving.periods import DatedBy
from pricing_core.spec import Table

#: What people put in a cell that has no amount: a dash, dots, or the XXX of Schedule P.
FILLER = r"(?i)\s*(?:[-–—]+|x+|×|\.{2,}|…|\*+|n\.a\.?)\s*"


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
    across: Literal["development", "origins"] | None = None
    dated_by: DatedBy | None = None
    year_end: int | None = Field(default=None, ge=1, le=12)
    part_period: Literal["interpolate", "leave-out"] | None = None


@dataclass(frozen=True, eq=False)
class Cells:
    """One row a cell, with columns origin, development, amount, premium and segment. Labels are still text.

    The names are those of the columns that held the amounts and the development, if the table was long.
    """

    table: pd.DataFrame
    value_name: str = ""
    development_name: str = ""


def labels_of(rows: Rows, name: str) -> pd.Series:
    column = rows.levels(name)
    return pd.Series(column.values[column.codes], dtype="str")


def amounts_of(rows: Rows, name: str) -> Floats:
    column = rows.series(name)
    if not pd.api.types.is_numeric_dtype(column):
        column = column.mask(column.astype("str").str.fullmatch(FILLER))
        texts = NumberTexts(column)
        if len(wrong := np.flatnonzero(~texts.numeric & ~texts.blank)):
            raise DataError(
                f"Column '{name}' should hold amounts, but row ",
                Row(int(wrong[0]) + 1),
                f" holds '{column.iloc[wrong[0]]}'",
                InAll(len(wrong)),
                ". Correct or empty such cells.",
                code="not_a_number",
                column=name,
                rows=wrong + 1,
            )
    return Rows(column.to_frame()).floats(name)
