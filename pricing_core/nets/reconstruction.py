"""The denoising head: some factors are hidden from the net, and it learns to give them back."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING
from pricing_core.factors.tables import Category
from pricing_core.nets.inputs import Batch, Inputs
from pricing_core.notices import Frozen

_HIDDEN_SHARE = 0.15


class Filler(Frozen):
    """One factor's head. It gives a scaled number, or else chooses a level, for which ``values`` has a value."""

    column: str
    values: tuple[str | float | None, ...] = ()
    whole: bool = False

    @property
    def width(self) -> int:
        return len(self.values) or 1


def learn_fillers(inputs: Inputs, rows: Rows) -> tuple[Filler, ...]:
    fillers = {
        item.curve.column: Filler(column=item.curve.column, whole=not np.nansum(rows.floats(item.curve.column) % 1))
        for item in inputs.scaled
    }
    for table in (item.table for item in inputs.embedded if item.table.column not in fillers):
        values: list[str | float | None]
        if isinstance(table, Category):
            values = [next((value for value in own if value != MISSING), None) for own in table.members]
        else:
            middles = pd.Series(rows.floats(table.column)).groupby(table.assign(rows)[0]).quantile(0.5, "lower")
            values = [None if pd.isna(value) else value for value in middles.reindex(range(len(table.labels)))]
        fillers[table.column] = Filler(column=table.column, values=tuple(values))
    return tuple(fillers.values())


def empty_cells(fillers: tuple[Filler, ...], rows: Rows) -> Mask:
    """A column for each filler."""
    columns = []
    for filler in fillers:
        if any(isinstance(value, str) for value in filler.values):
            column = rows.levels(filler.column)
            columns.append((column.values == MISSING)[column.codes])
        else:
            columns.append(np.isnan(rows.floats(filler.column)))
    return np.column_stack(columns)


def hiding(inputs: Inputs, fillers: tuple[Filler, ...]) -> Floats:
    """For each filler, ones at the places of the joined inputs that come from its column."""
    return np.array([[source == filler.column for source in inputs.sources] for filler in fillers], dtype=float)


@dataclass(frozen=True)
class Puzzle:
    """``hidden`` has a column for each filler. Only cells that are hidden and known have weight."""

    hidden: Floats
    answers: list[Floats]
    weights: list[Floats]

    @classmethod
    def of(cls, inputs: Inputs, fillers: tuple[Filler, ...], rows: Rows, batch: Batch, seed: int) -> Self:
        empty = empty_cells(fillers, rows)
        hidden = empty | (np.random.default_rng(seed).random(empty.shape) < max(_HIDDEN_SHARE, 0.7 / len(fillers)))
        embedded = [item.table.column for item in inputs.embedded]
        numbers = inputs.sources[len(inputs.sources) - batch.numbers.shape[1] :]
        answers = [
            batch.codes[:, embedded.index(f.column)] if f.values else batch.numbers[:, numbers.index(f.column)]
            for f in fillers
        ]
        asked = (hidden & ~empty).T
        return cls(hidden.astype(float), answers, [own / max(own.mean(), 1e-9) for own in asked])


def filled_values(inputs: Inputs, filler: Filler, output: Floats) -> np.ndarray:
    if filler.values:
        real = np.array([value is not None for value in filler.values])
        return np.array(filler.values, dtype=object)[np.where(real, output, -np.inf).argmax(axis=1)]
    item = next(item for item in inputs.scaled if item.curve.column == filler.column)
    values = output[:, 0] * item.scale + item.centre
    values = (np.exp(values) if item.curve.log else values).clip(item.curve.low, item.curve.high)
    return np.rint(values) if filler.whole else values
