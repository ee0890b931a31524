"""A rating table: a factor, and a relativity for each of its entries."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pricing_core.arrays import Codes, Floats, Mask, look_up, paired
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, column_key
from pricing_core.factors.curves import Curve, Factor, Reader, readers_of
from pricing_core.factors.tables import UNSEEN, Bands, Category, Interaction
from pricing_core.factors.unseen import treatment_of, with_treatment
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import UnseenRule
from pricing_core.wording import exact, figure

Positive = Annotated[float, Field(gt=0)]


@dataclass(frozen=True)
class Placed:
    """Each row's code: its level, or for a curve, its place among ``values``.

    ``lacked`` marks the rows whose value a one-way table lacks, if there are any.
    """

    codes: Codes
    values: Floats | None
    notices: tuple[Notice, ...]
    lacked: Mask | None = None


class RateTable(Frozen):
    """A table's entries are its levels, a curve's are its points, and a line has one: the relativity of a ``step``.

    ``fixed`` lists the entries that a refit must leave alone. ``number`` tells apart tables of the same columns.
    ``other`` is the relativity of a value that the table lacks, where that does not follow from its entries and rule.
    """

    factor: Factor
    relativities: tuple[Positive, ...]
    step: Positive = 1.0
    fixed: tuple[int, ...] = ()
    number: int = 1
    other: Positive | None = None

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
    def readers(self) -> tuple[Reader, ...]:
        """What reads each of its columns: its sides, or its curve."""
        return readers_of(self.factor)

    @property
    def interpolation(self) -> str:
        """How a value between the entries is priced, in words. It is empty for a table of levels or bands."""
        curve = self.factor
        if not isinstance(curve, Curve):
            return ""
        unit = "doubling" if curve.log else "unit"
        if self.is_line:
            return (
                f"The relativity applies once for each {'doubling' if curve.log else 'step'}, and in part for a part."
            )
        ends = "Beyond the first and the last, it stays level."
        if curve.interpolation == "linear":
            return f"Between two points, the relativity changes by the same percentage for each {unit}. {ends}"
        scale = ", against the log of the value" if curve.log else ""
        return f"Between the points, the log of the relativity follows a natural cubic spline{scale}. {ends}"

    @property
    def labels(self) -> tuple[str, ...]:
        if not isinstance(curve := self.factor, Curve):
            return curve.labels
        slope = f"per {'doubling' if curve.log else exact(self.step)} from {exact(curve.reference)}"
        slope += "" if curve.cap is None else f", capped at {exact(curve.cap)}"
        return (*([exact(knot) for knot in curve.knots] or [slope]), *[MISSING] * curve.has_missing)

    @property
    def base(self) -> int | None:
        """The entry of the base level, or of a curve's reference. A line has none, and is one at its reference."""
        if not isinstance(curve := self.factor, Curve):
            return curve.base
        return curve.knots.index(curve.reference) if curve.knots else None

    @property
    def at_base(self) -> float:
        return 1.0 if self.base is None else self.relativities[self.base]

    @property
    def rule(self) -> UnseenRule:
        """How a value that the table lacks is treated. A two-way table takes it at that side's base, or refers it."""
        if isinstance(self.factor, Interaction):
            return "refer" if any(side.unseen == "refer" for side in self.sides) else "base"
        return self.factor.unseen

    @property
    def unseen_relativity(self) -> float:
        """What a one-way table charges for a value that it lacks, unless its rule is to refer."""
        if self.other is not None:
            return self.other
        if self.rule != "highest":
            return self.at_base
        if isinstance(self.factor, Curve) and self.is_line:
            return float(self.at(np.array([self.factor.low, self.factor.high])).max())
        return max(self.relativities)

    @property
    def unit(self) -> float:
        """A line's step, on the scale that it is straight on."""
        return float(np.log(2)) if getattr(self.factor, "log", False) else self.step

    def at(self, values: Floats) -> Floats:
        """A curve's relativity at each value."""
        return np.exp(self.logs_at(np.log(self.relativities), values))

    def logs_at(self, logs: Floats, values: Floats) -> Floats:
        """A curve's log relativity at each value, given the log of each entry.

        An empty cell without an entry of its own stands at the reference.
        """
        curve = self.factor
        assert isinstance(curve, Curve)
        empty = np.isnan(values)
        values = np.where(empty, curve.reference, values)
        at_knots = logs[: len(curve.knots)]
        if self.is_line:
            found = logs[0] * (curve.scale(values) - curve.scale(np.array(curve.reference))) / self.unit
        elif curve.interpolation == "linear":
            scaled = curve.scale(values.clip(curve.low, curve.high))
            found = np.interp(scaled, curve.scale(np.array(curve.knots)), at_knots)
        else:
            found = (curve.knot_weights(values) * at_knots).sum(axis=1)
        return np.asarray(np.where(empty, logs[-1], found) if curve.has_missing else found)

    def entries_of(self, placed: Placed) -> Codes:
        """Each row's entry. On a curve, that is the nearest point."""
        curve = self.factor
        values = placed.values
        if not isinstance(curve, Curve) or values is None:
            return placed.codes
        empty = np.isnan(values)
        scaled = curve.scale(np.where(empty, curve.reference, values).clip(curve.low, curve.high))
        knots = curve.scale(np.array(curve.knots))
        nearest = np.searchsorted((knots[1:] + knots[:-1]) / 2, scaled)
        return np.where(empty & curve.has_missing, len(self.labels) - 1, nearest)[placed.codes]

    def place(self, rows: Rows) -> Placed:
        values = None
        if isinstance(self.factor, Curve):
            column, notices = self.factor.read(rows)
            codes = column.codes
            values = column.values
        else:
            codes, notices = self.sides[0].assign(rows)
        for side in self.sides[1:]:
            second, more = side.assign(rows)
            codes = paired(codes, second, len(side.labels))
            notices = (*notices, *more)
        for side in self.sides:
            if isinstance(side, Bands):
                notices = (*notices, *side.range_notices(rows))
        if not any(notice.code == UNSEEN for notice in notices):
            return Placed(codes, values, notices)
        for reader in self.readers:
            if reader.unseen != "base" or self.other is not None:
                notices = with_treatment(notices, reader.column, self.treatment(reader))
        lacked = self.readers[0].lacks(rows) if len(self.readers) == 1 else None
        return Placed(codes, values, notices, lacked)

    def treatment(self, reader: Reader) -> str:
        """What is done with a value that one of its readers lacks, as a sentence."""
        if reader.unseen == "base" and self.other is not None:
            return f"Priced at the table's relativity for any other level, ×{figure(self.other)}."
        return treatment_of(reader.unseen)

    def of(self, placed: Placed) -> Floats:
        """Each row's relativity."""
        by_code = np.array(self.relativities) if placed.values is None else self.at(placed.values)
        relativities = look_up(by_code, placed.codes)
        if placed.lacked is not None:
            relativities[placed.lacked] = self.unseen_relativity
        return relativities

    def respelled(self, names: Mapping[str, str]) -> Self:
        """With each column's name as ``names`` has it under its `column_key`."""
        return self.with_readers(lambda reader: reader.model_copy(update={"column": names[column_key(reader.column)]}))

    def with_readers(self, changed: Callable[[Reader], Reader]) -> Self:
        first, *rest = map(changed, self.readers)
        factor = self.factor.model_copy(update={"first": first, "second": rest[0]}) if rest else first
        return self.model_copy(update={"factor": factor})

    def with_rule(self, column: str, rule: UnseenRule) -> Self:
        """With this rule for the values of a column that it lacks."""
        return self.with_readers(
            lambda reader: reader.model_copy(update={"unseen": rule}) if reader.column == column else reader
        )

    def charging_other(self, relativity: float) -> Self:
        """With this relativity for a value that it lacks. The number is kept only if the rule would give another."""
        by_rule = self.model_copy(update={"other": None})
        follows = self.rule != "average" and np.isclose(by_rule.unseen_relativity, relativity, rtol=1e-13, atol=0)
        if follows or self.rule == "refer" or len(self.readers) > 1:
            return by_rule
        return self.model_copy(update={"other": float(relativity)})

    def listed_at(self, points: tuple[float, ...]) -> Self:
        """A spline as a table of its relativities at these points, which include its knots."""
        curve = self.factor
        assert isinstance(curve, Curve)
        entry_of = {old: points.index(knot) for old, knot in enumerate(curve.knots)}
        relativities = self.at(np.array(points))
        if curve.has_missing:
            entry_of[len(curve.knots)] = len(points)
            relativities = np.append(relativities, 1.0)
        relativities[list(entry_of.values())] = self.relativities  # without rounding errors
        changes = {
            "factor": curve.model_copy(update={"knots": points, "points": (), "interpolation": "linear"}),
            "relativities": tuple(relativities),
            "fixed": tuple(entry_of[entry] for entry in self.fixed),
        }
        return type(self)(**dict(self) | changes).charging_other(self.unseen_relativity)

    @property
    def is_cubic(self) -> bool:
        """Whether it is a spline that was stored as its knots alone. An edit to one of those moves distant prices."""
        return isinstance(self.factor, Curve) and not self.is_line and self.factor.interpolation == "cubic"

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
        spline = RateTable(factor=factor, relativities=tuple(np.exp(logs)))
        return spline.listed_at(factor.points) if factor.points else spline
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
