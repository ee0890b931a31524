"""The development pattern: which link ratios count, their averages, and the tail."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from pricing_core.arrays import Floats, Mask, ratio
from pricing_core.data.levels import level_key
from pricing_core.errors import DataError, FitError, SpecError
from pricing_core.files.typed import read_number
from pricing_core.notices import Notice
from pricing_core.reserving import library
from pricing_core.reserving.triangle import Triangle, name_cells
from pricing_core.spec import Level, Table
from pricing_core.wording import agreeing, figure, listed, percent, suggestion

Average = Literal["volume", "simple", "regression", "geometric"]
Factor = Annotated[float, Field(gt=0, le=1e6)]

AVERAGES: dict[Average, str] = {
    "volume": "Volume-weighted",
    "simple": "Simple",
    "regression": "Least squares",
    "geometric": "Geometric",
}
CURVES = {"exponential": "Exponential decay", "inverse_power": "Inverse power"}
#: A factor of the user's own is questioned if it is this many times beyond all that were seen.
_FAR = 1.5


class _Choices(Table):
    _called: ClassVar[str] = "the options"

    average: Average
    latest: int | None = Field(ge=1)
    trim: bool
    exclude: tuple[tuple[Level, int], ...]
    selected: dict[int, Factor]


@dataclass(frozen=True, eq=False, repr=False)
class Development:
    """A triangle with its pattern. ``used`` marks the link ratios behind ``factors``, which are by starting age."""

    triangle: Triangle
    average: Average
    used: Mask
    factors: Floats
    tail: float
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        return f"<Development of {self.triangle.description}>"

    @property
    def pattern(self) -> Floats:
        """The factors, then the tail."""
        return np.append(self.factors, self.tail)

    @property
    def to_ultimate(self) -> Floats:
        """The factor to ultimate at each age. It is infinite at an age where nothing has developed yet."""
        return np.cumprod(self.pattern[::-1])[::-1]

    def table(self) -> pd.DataFrame:
        """By age: the factor to the next age (the last is the tail), its links, and the factor to ultimate."""
        table = {
            "age": self.triangle.ages,
            "factor": self.pattern,
            "link_ratios": np.append(self.used.sum(axis=0), 0),
            "to_ultimate": self.to_ultimate,
            "share_developed": 1 / self.to_ultimate,
        }
        return pd.DataFrame(table).replace(np.inf, np.nan)

    def link_ratios(self) -> pd.DataFrame:
        """Every link ratio that the triangle has, and whether it is used."""
        return link_table(self.triangle).assign(used=self.used[_has_link(self.triangle)])


def link_table(triangle: Triangle) -> pd.DataFrame:
    rows, columns = np.nonzero(_has_link(triangle))
    ratios = ratio(triangle.cumulative[rows, columns + 1], triangle.cumulative[rows, columns])
    return pd.DataFrame(
        {"origin": np.array(triangle.origins)[rows], "age": np.array(triangle.ages)[columns], "link_ratio": ratios}
    )


def read_selections(text: str) -> dict[int, float]:
    """
    >>> read_selections("8=1.05, 9 = 1.02")
    {8: 1.05, 9: 1.02}
    >>> read_selections("8=1,05; 9=102%")
    {8: 1.05, 9: 1.02}
    """
    before, *parts = re.split(r"(?:^|[,;\s]+)(\d+)\s*=\s*", text.strip().rstrip(",;"))
    ages, factors = [int(age) for age in parts[::2]], [read_factor(factor) for factor in parts[1::2]]
    if before or None in factors:
        raise SpecError(f"Write each factor of your own after its age, such as 8=1.05, 9=1.02; not '{text}'.")
    if repeated := [age for age in ages if ages.count(age) > 1]:
        raise SpecError(f"Age {repeated[0]} is given two factors of your own. Keep one.")
    return {age: factor for age, factor in zip(ages, factors, strict=True) if factor is not None}


def read_factor(text: str) -> float | None:
    """A typed factor, or None if the text is no number. No factor is in thousands, so its one mark is for decimals.

    >>> read_factor("1,025"), read_factor("×1.025"), read_factor("exponential")
    (1.025, 1.025, None)
    """
    try:
        return read_number(text.strip("×x "), decimal="," if "," in text else ".")
    except DataError:
        return None


def develop(
    triangle: Triangle,
    *,
    average: str = "volume",
    latest: int | None = None,
    trim: bool = False,
    exclude: Sequence[tuple[str | int, int]] = (),
    selected: Mapping[int, float] | None = None,
    tail: float | str = 1.0,
) -> Development:
    """Estimate the development factors. A link ratio is named by its origin and the age that it starts from.

    ``average``: "volume" (the default), "simple", "regression" or "geometric".
    ``latest``: use only this many of the latest diagonals.
    ``trim``: leave out each age's highest and lowest link ratio, where it has at least three.
    ``exclude``: link ratios to leave out, such as ``[("2004", 1)]``.
    ``selected``: factors of your own, by age, such as ``{9: 1.01}``.
    ``tail``: a factor, or the curve "exponential" or "inverse_power".
    """
    choices = {"average": average, "latest": latest, "trim": trim, "exclude": exclude, "selected": selected or {}}
    options, notices = _Choices.build(choices), list(triangle.notices)
    start, end = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    used = _used(triangle, options, notices)
    factors, _ = library.average_links(start, end, used, options.average)
    for age, factor in options.selected.items():
        factors[_column(triangle, age)] = factor
    # Only origins without any claims are this old, as when a triangle starts before the business did.
    unseen = ((start == 0) & (end == 0) | ~_has_link(triangle)).all(axis=0) & _has_link(triangle).any(axis=0)
    unseen &= np.nansum(np.abs(start), axis=0).cumsum() > 0
    used[:, unseen] = False
    unseen &= ~np.isin(triangle.ages[:-1], list(options.selected))
    if unseen.any():
        problem = f"The only origins that go on from age {listed(np.array(triangle.ages[:-1])[unseen])} have no claims"
        treatment = "The factor there is taken as one. Select a factor or a tail if claims will go on developing."
        notices.append(Notice(code="no_claims_so_old", problem=problem, treatment=treatment))
    for column, age in enumerate(triangle.ages[:-1]):
        if age not in options.selected:
            factors[column] = 1.0 if unseen[column] else _checked(triangle, used, column, factors[column])
    if np.isinf(factors).any():
        factors[: np.flatnonzero(np.isinf(factors))[-1]] = np.inf
        problem = f"Every amount is zero at age {listed(np.array(triangle.ages[:-1])[np.isinf(factors)])}"
        notices.append(
            Notice(
                code="zero_column",
                problem=problem,
                treatment="There is no factor from there, and 0% is taken as developed.",
            )
        )
    if options.selected:
        notices += _about_selections(triangle, options.selected)
    return Development(triangle, options.average, used, factors, _tail(factors, tail, notices), tuple(notices))


def _about_selections(triangle: Triangle, selected: Mapping[int, float]) -> list[Notice]:
    ages, count = listed(sorted(selected)), len(selected)
    problem = agreeing(count, f"The factor from age {ages} is your own", f"The factors from ages {ages} are your own")
    treatment = agreeing(count, "It replaces the average.", "They replace the averages.")
    notices = [Notice(code="selected", problem=problem, treatment=treatment, warning=False)]
    links = link_table(triangle).dropna()
    for age, factor in selected.items():
        # An age without link ratios of its own is judged by all the others.
        seen = links.loc[links["age"] == age, "link_ratio"] if age in set(links["age"]) else links["link_ratio"]
        if len(seen) and _is_far(factor, seen.min(), seen.max()):
            problem = f"Your factor from age {age} is {figure(factor)}, but the link ratios {_range(seen)}"
            treatment = f"It is used as given. {_likely_slip(factor)}"
            notices.append(Notice(code="selected_far", problem=problem, treatment=treatment))
    return notices


def _is_far(factor: float, lowest: float, highest: float) -> bool:
    """Whether a factor goes further from one than any that was seen, by more than judgement would."""
    return not min(lowest, 1.0) / _FAR < factor < max(highest, 1.0) * _FAR


def _range(ratios: pd.Series) -> str:
    low, high = figure(ratios.min()), figure(ratios.max())
    return f"average {low}" if low == high else f"run from {low} to {high}"


def _likely_slip(factor: float) -> str:
    if 80 <= factor < 1000:
        return f"If you meant {figure(factor)}%, write {figure(factor / 100)}."
    if factor < 0.5:
        return f"If you meant a rise of {percent(factor)}, write {figure(1 + factor)}."
    return "Check it: a rise of 5% is written 1.05."


def _has_link(triangle: Triangle) -> Mask:
    return ~np.isnan(triangle.cumulative[:, :-1] + triangle.cumulative[:, 1:])


def _column(triangle: Triangle, age: int) -> int:
    if age not in triangle.ages[:-1]:
        raise SpecError(f"No link starts from age {age}. The ages are {listed(triangle.ages[:-1], 12)}.")
    return triangle.ages.index(age)


def _used(triangle: Triangle, options: _Choices, notices: list[Notice]) -> Mask:
    start, end = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    used = _has_link(triangle)
    rows = {level_key(origin): row for row, origin in enumerate(triangle.origins)}
    for origin, age in options.exclude:
        if level_key(origin) not in rows:
            raise SpecError(f"The triangle has no origin '{origin}'. {suggestion(str(origin), triangle.origins)}")
        if np.isnan((start + end)[cell := (rows[level_key(origin)], _column(triangle, age))]):
            raise SpecError(f"Origin {origin} has no link ratio from age {age} to exclude.")
        used[cell] = False
    if options.latest is not None:
        valuations = triangle.offsets[:, None] + np.arange(1, len(triangle.ages))
        used &= valuations > (triangle.offsets + triangle.last).max() - options.latest * triangle.step
    no_ratio = used & ((start <= 0) | ((end <= 0) & (options.average == "geometric")))
    in_sums = options.average in ("volume", "regression")
    if (odd := no_ratio & (start != end) & (np.nan_to_num(start) != 0).any(axis=0)).any():
        problem = f"An amount of zero or less gives no link ratio: {name_cells(odd, triangle.origins, triangle.ages)}"
        treatment = (
            "It counts in the sums behind the factor, but not in Mack's variances."
            if in_sums
            else "It is left out of the average."
        )
        notices.append(Notice(code="no_link_ratio", problem=problem, treatment=treatment))
    if not in_sums:
        used &= ~no_ratio
    if options.trim:
        for column, ratios in enumerate(np.where(used & ~no_ratio, ratio(end, start), np.nan).T):
            if (count := int(np.isfinite(ratios).sum())) >= 3:
                used[np.argsort(ratios, kind="stable")[[0, count - 1]], column] = False
    return used


def _checked(triangle: Triangle, used: Mask, column: int, factor: float) -> float:
    start, end = triangle.cumulative[:, column], triangle.cumulative[:, column + 1]
    age, next_age = triangle.ages[column : column + 2]
    if (start == 0).any() and not np.nan_to_num(triangle.cumulative[:, : column + 1]).any():
        return np.inf
    remedy = f"Correct the triangle, or select a factor of your own for age {age}."
    if not used[:, column].any():
        cause = "no origin has amounts at both" if np.isnan(start + end).all() else "all its link ratios are left out"
        raise DataError(f"There is no factor from age {age} to {next_age}, because {cause}. {remedy}")
    before, after = start[used[:, column]].sum(), end[used[:, column]].sum()
    if before == 0 or before * after <= 0 or not factor > 0:
        raise DataError(
            f"There is no factor from age {age} to {next_age}, because the amounts there add up to "
            f"{figure(before)} and "
            f"then {figure(after)}. {remedy}"
        )
    return factor


def _tail(factors: Floats, tail: object, notices: list[Notice]) -> float:
    if not isinstance(tail, str):
        if not isinstance(tail, int | float) or not 0 < tail <= 100:
            raise SpecError(f"The tail factor must be above 0 and at most 100, such as 1.05, but it is {tail}.")
        last = factors[np.isfinite(factors)][-1:]
        # A tail stands for many periods, so it may be several times the last factor's growth.
        if len(last) and _is_far(tail, min(last[0], 1.0) ** 5, max(last[0], 1.0) ** 5):
            problem = f"The tail factor is {figure(tail)}, but the last factor before it is {figure(last[0])}"
            notices.append(
                Notice(code="tail_far", problem=problem, treatment=f"It is used as given. {_likely_slip(tail)}")
            )
        return float(tail)
    if tail not in CURVES:
        raise SpecError(
            f"The tail must be a factor such as 1.05 or a curve, but it is '{tail}'. {suggestion(tail, CURVES)}"
        )
    if (np.isfinite(factors) & (factors > 1.00001)).sum() < 2:
        raise FitError("A tail curve needs at least two factors above one. Type a tail factor instead.")
    factor, slope = library.curve_tail(factors, tail)
    if not (slope < 0 and factor <= 100):
        raise FitError(
            "The factors do not die away with age, so a curve gives no usable tail. Type a tail factor instead."
        )
    if tail == "inverse_power" and slope >= -1:
        treatment = f"It is cut off after {library.TAIL_PERIODS} periods, and the tail factor depends on that."
        notices.append(
            Notice(
                code="endless_tail",
                problem="The inverse power curve falls too slowly to have a limit",
                treatment=treatment,
            )
        )
    if (factors <= 1).any():
        treatment = "The tail curve is fitted to the others only, so it may overstate the tail."
        notices.append(Notice(code="tail_skips", problem="Some factors are one or less", treatment=treatment))
    return factor
