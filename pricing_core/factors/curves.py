"""Factors that are curves: a straight line or a natural cubic spline in a number, or in its log."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pricing_core.arrays import Floats, Mask, recode
from pricing_core.data.columns import Column, Rows
from pricing_core.data.levels import MISSING
from pricing_core.data.noise import without_noise
from pricing_core.data.summed import require_values, rows_notice
from pricing_core.errors import DataError
from pricing_core.factors.tables import OUTSIDE, UNSEEN, Bands, Category, Encoded, Interaction
from pricing_core.messages import Row
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import UnseenRule
from pricing_core.wording import exact, figure


class Curve(Frozen):
    """With ``knots`` a spline, whose terms are the log relativities at the knots; without, one slope.

    ``reference`` is the value with relativity one, and ``low`` and ``high`` are the training range.

    A fitted spline is a natural cubic at its ``points`` and straight between them, so that a plan can list it in full.
    In that plan the points are the knots, and ``interpolation`` is linear. A spline that was stored without points is
    cubic throughout.
    """

    kind: Literal["curve"] = "curve"
    column: str
    cap: float | None = None
    log: bool = False
    knots: tuple[float, ...] = ()
    low: float
    high: float
    reference: float
    has_missing: bool = False
    points: tuple[float, ...] = ()
    interpolation: Literal["cubic", "linear"] = "cubic"
    unseen: UnseenRule = "base"

    @property
    def name(self) -> str:
        return self.column

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def terms(self) -> list[str]:
        at_knots = [f"at {exact(knot)}" for knot in self.knots if knot != self.reference]
        return (at_knots or ["per unit of log" if self.log else "per unit"]) + [MISSING] * self.has_missing

    @property
    def signs(self) -> list[int]:
        return [0] * len(self.terms)

    @property
    def has_steps(self) -> bool:
        return False

    def scale(self, values: Floats) -> Floats:
        """Values capped and transformed."""
        capped = values if self.cap is None else np.minimum(values, self.cap)
        return np.log(capped) if self.log else capped

    def basis_at(self, values: Floats) -> Floats:
        """A row of terms for each value. An empty cell stands at the reference, beside its own term."""
        empty = np.isnan(values)
        values = np.where(empty, self.reference, values)
        if self.knots:
            basis = self.knot_weights(values)
            basis = basis[:, np.array(self.knots) != self.reference]
        else:
            basis = self.scale(values)[:, None]
        return np.column_stack([basis, empty]) if self.has_missing else basis

    def knot_weights(self, values: Floats) -> Floats:
        """For each value, the weight of each knot's log relativity in its own."""
        scaled = self.scale(values.clip(self.low, self.high))
        if self.interpolation == "linear":
            points = np.array(self.knots)
            at_points = np.eye(len(points))
        elif self.points:
            points = np.array(self.points)
            at_points = self._cardinal()(self.scale(points))
            at_points[np.searchsorted(points, self.knots)] = np.eye(len(self.knots))  # without rounding errors
        else:
            return np.asarray(self._cardinal()(scaled))
        return np.column_stack([np.interp(scaled, self.scale(points), weights) for weights in at_points.T])

    def pieces(self) -> tuple[Floats, Floats]:
        """Where each piece of a plan's curve starts, and each knot's weight in its four coefficients, lowest first."""
        if self.interpolation == "linear":
            starts = self.scale(np.array(self.knots))
            each = np.eye(len(starts))
            slopes = np.diff(each, axis=0) / np.diff(starts)[:, None]
            return starts[:-1], np.stack([each[:-1], slopes, 0 * slopes, 0 * slopes], axis=1)
        cardinal = self._cardinal()
        return cardinal.x[:-1], cardinal.c[::-1].transpose(1, 0, 2)

    def _cardinal(self) -> Any:
        from scipy.interpolate import CubicSpline  # slow to import, and often not needed

        return CubicSpline(self.scale(np.array(self.knots)), np.eye(len(self.knots)), bc_type="natural")

    def lacks(self, rows: Rows) -> Mask:
        """The rows with an empty cell, if training had none."""
        column = rows.numbers(self.column)
        return np.asarray((np.isnan(column.values) & (not self.has_missing))[column.codes])

    def outside(self, rows: Rows) -> Mask:
        """The rows whose number is outside the training range."""
        column = rows.numbers(self.column)
        return np.asarray(self._is_outside(column.values)[column.codes])

    def _is_outside(self, values: Floats) -> Mask:
        capped = values if self.cap is None else np.minimum(values, self.cap)
        low, high = without_noise(np.array([self.low, self.high]))  # a stored range may end in noise
        return np.asarray((capped < low) | (capped > high))

    def read(self, rows: Rows, *, held: bool = False) -> tuple[Column, tuple[Notice, ...]]:
        """The column, with values that no row holds made harmless, and what should be said of scoring it.

        ``held`` says that the caller keeps values within the training range.
        """
        require_values(rows, self.column)
        column = rows.numbers(self.column)
        values, notices = column.values, []
        if self.log and not held:
            refuse_log_of_non_positive(self.column, column, rows)
            values = np.where(values <= 0, self.reference, values)
        for code, marked, problem, treatment in (
            (
                OUTSIDE,
                self._is_outside(values),
                f"is outside its training range of {figure(self.low)} to {figure(self.high)}",
                "Held at the end of the range." if self.knots or held else "The linear term extrapolates.",
            ),
            (
                UNSEEN,
                np.isnan(values) & (not self.has_missing),
                f"has a level that training never saw: '{MISSING}'",
                f"Priced at the base value, {figure(self.reference)}.",
            ),
        ):
            if marked.any() and (found := marked[column.codes]).any():
                notice = rows_notice(rows, found, code, f"Factor '{self.column}' {problem}", treatment)
                notices.append(notice.model_copy(update={"column": self.column}))
        return Column(column.codes, values), tuple(notices)

    def encode(self, rows: Rows) -> Encoded:
        column, notices = self.read(rows)
        if self.cap is None:
            return Encoded(column.codes, self.basis_at(column.values), notices, column.values)
        values, codes = np.unique(np.minimum(column.values, self.cap), return_inverse=True)
        return Encoded(recode(codes, column.codes), self.basis_at(values), notices, values)


def refuse_log_of_non_positive(name: str, column: Column, rows: Rows) -> None:
    wrong = column.values <= 0
    if wrong.any() and (found := wrong[column.codes]).any():
        raise DataError(
            f"Factor '{name}' is used as a log, but row ",
            Row(rows.positions(found)[0] + 1),
            f" holds {exact(column.values[column.codes[found.argmax()]])}. Correct it, or use bands, or no log scale.",
        )


Factor = Annotated[Category | Bands | Curve | Interaction, Field(discriminator="kind")]
#: What reads one column.
Reader = Category | Bands | Curve


def readers_of(factor: Factor) -> tuple[Reader, ...]:
    """What reads each of the factor's columns."""
    return (factor.first, factor.second) if isinstance(factor, Interaction) else (factor,)


def has_level_terms(factor: Factor) -> bool:
    """Whether each of its terms marks a set of rows, as a level or a step does."""
    return not isinstance(factor, Curve) and not getattr(factor, "vectors", ())
