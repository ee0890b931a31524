"""A rating table: a factor, and a relativity for each of its entries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pricing_core.arrays import Codes, Floats, look_up, paired
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, column_key
from pricing_core.factors.curves import Curve, Factor
from pricing_core.factors.tables import Bands, Category, Interaction
from pricing_core.notices import Frozen, Notice
from pricing_core.wording import exact

Positive = Annotated[float, Field(gt=0)]


@dataclass(frozen=True)
class Placed:
    """Each row's code. It is a level, or for a curve, a row of ``basis``: the power of each entry's relativity."""

    codes: Codes
    basis: Floats | None
    notices: tuple[Notice, ...]


class RateTable(Frozen):
    """A table's entries are its levels, a spline's are its knots, and a line has one: the relativity of a ``step``.

    ``fixed`` lists the entries that a refit must leave alone. ``number`` tells apart tables of the same columns.
    """

    factor: Factor
    relativities: tuple[Positive, ...]
    step: Positive = 1.0
    fixed: tuple[int, ...] = ()
    number: int = 1

    @property
    def name(self) -> str:
        return self.factor.name + f" ({self.number})" * (self.number > 1)

    @property
    def is_line(self) -> bool:
        return isinstance(self.factor, Curve) and not self.factor.knots

    @property
    def sides(self) -> tuple[Category | Bands, ...]:
        factor = self.factor
        return (
            ()
            if isinstance(factor, Curve)
            else (factor.first, factor.second)
            if isinstance(factor, Interaction)
            else (factor,)
        )

    @property
    def readers(self) -> tuple[Category | Bands | Curve, ...]:
        """What reads each of its columns: its sides, or its curve."""
        return (self.factor,) if isinstance(self.factor, Curve) else self.sides

    @property
    def labels(self) -> tuple[str, ...]:
        if not isinstance(curve := self.factor, Curve):
            return curve.labels
        slope = f"per {'doubling' if curve.log else exact(self.step)} from {exact(curve.reference)}"
        slope += "" if curve.cap is None else f", capped at {exact(curve.cap)}"
        return (*([exact(knot) for knot in curve.knots] or [slope]), *[MISSING] * curve.has_missing)

    @property
    def base(self) -> int | None:
        """The entry that prices a value which the table lacks. A line prices it at one."""
        if not isinstance(curve := self.factor, Curve):
            return curve.base
        return curve.knots.index(curve.reference) if curve.knots else None

    @property
    def unit(self) -> float:
        """A line's step, on the scale that it is straight on."""
        return float(np.log(2)) if getattr(self.factor, "log", False) else self.step

    def basis_at(self, values: Floats) -> Floats:
        curve = self.factor
        assert isinstance(curve, Curve)
        basis = curve.basis_at(values)
        if self.base is None:
            basis[:, 0] = (basis[:, 0] - curve.scale(np.array(curve.reference))) / self.unit
            return basis
        # The knots' weights sum to one, and an empty cell with its own entry takes nothing from them.
        return np.insert(basis, self.base, 1 - basis.sum(axis=1), axis=1)

    def place(self, rows: Rows) -> Placed:
        if isinstance(self.factor, Curve):
            column, notices = self.factor.read(rows)
            return Placed(column.codes, self.basis_at(column.values), notices)
        codes, notices = self.sides[0].assign(rows)
        for side in self.sides[1:]:
            second, more = side.assign(rows)
            codes, notices = paired(codes, second, len(side.labels)), (*notices, *more)
        return Placed(codes, None, notices)

    def of(self, placed: Placed) -> Floats:
        """Each row's relativity."""
        relativities = np.array(self.relativities)
        if placed.basis is not None:
            relativities = np.exp((placed.basis * np.log(relativities)).sum(axis=1))
        return look_up(relativities, placed.codes)

    def respelled(self, names: Mapping[str, str]) -> Self:
        """With each column's name as ``names`` has it under its `column_key`."""
        first, *rest = (r.model_copy(update={"column": names[column_key(r.column)]}) for r in self.readers)
        factor = self.factor.model_copy(update={"first": first, "second": rest[0]}) if rest else first
        return self.model_copy(update={"factor": factor})

    def with_relativities(self, relativities: Floats, fixed: tuple[int, ...] | None = None) -> Self:
        changes = {"relativities": tuple(relativities), "fixed": self.fixed if fixed is None else fixed}
        return type(self)(**dict(self) | changes)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.relativities) != len(self.labels):
            raise ValueError(f"the relativities of '{self.name}' do not match its levels")
        return self


def rate_table(factor: Factor, beta: Floats) -> RateTable:
    """A GLM factor's table, relative to its base level or reference value."""
    if not isinstance(factor, Curve):
        return RateTable(factor=_plain(factor), relativities=tuple(np.exp(factor.basis @ beta)))
    if factor.knots:
        logs = np.insert(beta, factor.knots.index(factor.reference), 0.0)
        return RateTable(factor=factor, relativities=tuple(np.exp(logs)))
    span = factor.high - factor.low
    step = 1.0 if factor.log or not span else float(f"1e{np.floor(np.log10(span / 5)):.0f}")
    logs = np.append(beta[0] * (np.log(2) if factor.log else step), beta[1:])
    return RateTable(factor=factor, relativities=tuple(np.exp(logs)), step=step)


def _plain(factor: Category | Bands | Interaction) -> Category | Bands | Interaction:
    """Without what mattered only to the fit."""
    if isinstance(factor, Interaction):
        return factor.model_copy(update={"first": _plain(factor.first), "second": _plain(factor.second)})
    fitting = {"steps": False, "monotone": None} if isinstance(factor, Bands) else {}
    return factor.model_copy(update={"vectors": (), **fitting})
