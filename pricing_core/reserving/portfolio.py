"""Developing a portfolio's recent claims to ultimate, before it is priced."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_key
from pricing_core.data.respelling import refuse_ambiguous, spelled_like
from pricing_core.errors import DataError
from pricing_core.messages import Row
from pricing_core.notices import Notice, about_rows
from pricing_core.reserving.ambiguity import AmbiguousTriangle, Reading
from pricing_core.reserving.development import Development
from pricing_core.reserving.periods import Periods, read_periods
from pricing_core.reserving.triangle import Triangle
from pricing_core.wording import figure, quoted

_OLDER, _UNKNOWN = -1, -2


@dataclass(frozen=True, eq=False)
class DevelopedClaims:
    """The new table, what changed for each origin, and the entries for the data's log."""

    data: pd.DataFrame
    origins: pd.DataFrame
    notices: tuple[Notice, ...]


def kept_name(column: str) -> str:
    return f"{column}_before_development"


def is_developed(data: pd.DataFrame, column: str) -> bool:
    rows = Rows(data)
    if (kept := kept_name(rows.find(column))) not in data.columns:
        return False
    return not np.array_equal(rows.floats(column), rows.floats(kept), equal_nan=True)


def develop_claims(
    data: pd.DataFrame, development: Development, *, origin: str, column: str, again: bool = False
) -> DevelopedClaims:
    """Multiply ``column`` by the factor to ultimate of each row's origin, which may be a period or a date.

    The claims must be valued at the triangle's latest diagonal. The amounts as they were stay in
    ``<column>_before_development``, so a second development is refused; ``again`` starts afresh from those.
    """
    rows, triangle = Rows(data), development.triangle
    origin, column = rows.find(origin), rows.find(column)
    if origin == column:
        raise DataError(f"Column '{column}' cannot be both the origin and the claims to develop.")
    if is_developed(data, column) and not again:
        raise DataError(f"'{column}' has been developed already; its first amounts are in '{kept_name(column)}'.")
    before = rows.floats(kept_name(column) if kept_name(column) in data.columns else column)
    places = _places(rows, origin, triangle, np.nan_to_num(before) != 0)
    factors = np.append(development.to_ultimate[triangle.last], [1.0, development.tail])[places]
    if (endless := np.isinf(factors)).any():
        raise DataError(
            f"Origin {triangle.origins[places[endless][0]]} has no factor to ultimate, as nothing has developed "
            "at its age."
        )
    after = before * factors
    problem = (
        f"'{column}' is developed to ultimate by '{origin}', with factors from ×{factors.min():.3f} to "
        f"×{factors.max():.3f}{f' for {triangle.segment}' if triangle.segment else ''}"
    )
    treatment = (
        f"Its total goes from {figure(np.nansum(before))} to {figure(np.nansum(after))}. The amounts as they were "
        f"are in '{kept_name(column)}'."
    )
    notices = [Notice(code="claims_developed", problem=problem, treatment=treatment, warning=False, column=str(column))]
    if (older := places == _OLDER).any():
        problem = f"Some origins are before the triangle's first, {triangle.origins[0]}"
        treatment = "They get the tail factor only."
        notices.append(about_rows("older_origins", problem, treatment, np.flatnonzero(older), column=str(origin)))
    notices += _unfinished_origin(triangle, places)
    developed = data.assign(**{column: after, kept_name(column): before})
    return DevelopedClaims(developed, _by_origin(triangle, places, factors, before), tuple(notices))


def undevelop_claims(data: pd.DataFrame, column: str) -> tuple[pd.DataFrame, Notice]:
    column = Rows(data).find(column)
    notice = Notice(
        code="claims_restored",
        problem=f"The development of '{column}' is undone",
        treatment="It holds its first amounts again.",
        column=str(column),
        warning=False,
    )
    return data.assign(**{column: Rows(data).floats(kept_name(column))}), notice


def _places(rows: Rows, origin: str, triangle: Triangle, has_claims: np.ndarray) -> Codes:
    """Each row's origin in the triangle."""
    column = rows.levels(origin)
    labels = [label for label in column.values if label != MISSING]
    known, own = triangle.periods, read_periods(labels, any_serial=True)
    if known is not None and own is not None and not set(labels) <= set(triangle.origins):
        own = _on_the_same_calendar(own, known, origin)
        if own.span > known.span:
            raise DataError(
                f"Column '{origin}' has longer periods than the triangle's origins. Use a date, or the same periods."
            )
        found = np.searchsorted(known.first, own.first, side="right") - 1
        found = np.where(
            own.last < known.first[0], _OLDER, np.where((found >= 0) & (own.last <= known.last[found]), found, _UNKNOWN)
        )
    else:
        by_key = {level_key(name): index for index, name in enumerate(triangle.origins)}
        refuse_ambiguous(origin, rows.series(origin), triangle.origins)
        spelled = spelled_like(labels, triangle.origins)
        found = np.array([by_key.get(level_key(label), _UNKNOWN) for label in spelled], dtype=int)
    if unknown := [label for label, place in zip(labels, found, strict=True) if place == _UNKNOWN]:
        raise DataError(
            f"Column '{origin}' holds {quoted(unknown, 4)}, but the triangle's origins run from "
            f"{triangle.origins[0]} to "
            f"{triangle.origins[-1]}. Use a triangle that covers the portfolio's periods."
        )
    places = np.append(found, _UNKNOWN)[column.codes]  # an empty cell sorts last
    if (lacking := (places == _UNKNOWN) & has_claims).any():
        numbers = np.flatnonzero(lacking) + 1
        message = ("Row ", Row(numbers[0]), f" has claims but no '{origin}', so they cannot be developed.")
        raise DataError(*message, code="no_origin", column=origin, rows=numbers)
    if (places < 0).all():
        raise DataError(
            f"No row of '{origin}' falls in the triangle's origins, {triangle.origins[0]} to {triangle.origins[-1]}."
        )
    return places


def _on_the_same_calendar(own: Periods, known: Periods, origin: str) -> Periods:
    """The portfolio's periods or dates, in the months that the triangle's origins are counted in."""
    own = own.in_years_ending(known.year_end)
    if known.fiscal != own.fiscal and min(known.span, own.span) < 12:
        raise DataError(
            f"Years such as 2021/22 or FY2022 do not say in which month they begin, so '{origin}' cannot be matched "
            "to the triangle's origins. Choose the month in which years end (--year-end), or use the same years "
            "in both."
        )
    if known.unsure:
        raise AmbiguousTriangle(
            f"Nothing shows whether the triangle's origins are dated by their starts or their ends, so '{origin}' "
            "cannot be matched to them.",
            readings=[Reading(f"Each origin is dated by its {side}", {"dated_by": side}) for side in ("start", "end")],
            code="unclear_origin_dates",
        )
    if known.fiscal and own.fiscal and known.split != own.split:  # FY2022 is 2021/22
        return replace(own, first=own.first + (12 if own.split else -12))
    return own if own.days is None else replace(own, first=own.first - (own.days < known.start_day))


def _unfinished_origin(triangle: Triangle, places: Codes) -> list[Notice]:
    periods, newest = triangle.periods, len(triangle.origins) - 1
    if periods is not None and periods.valued is not None and not periods.fiscal:
        is_unfinished = periods.valued < periods.last[-1]
    else:
        is_unfinished = triangle.last[-1] + 1 < triangle.step or any(n.code == "part_period" for n in triangle.notices)
    if not is_unfinished or newest not in places:
        return []
    problem = f"Origin {triangle.origins[-1]} had not ended at the latest valuation"
    treatment = "Its factor includes the claims still to occur, so set its claims against the whole period's exposure."
    return [Notice(code="unfinished_origin", problem=problem, treatment=treatment)]


def _by_origin(triangle: Triangle, places: Codes, factors: Floats, before: Floats) -> pd.DataFrame:
    cells = pd.DataFrame({"place": places, "to_ultimate": factors, "before": before, "after": before * factors})
    table = cells.groupby("place").agg(
        rows=("place", "size"),
        to_ultimate=("to_ultimate", "first"),
        as_reported=("before", "sum"),
        developed=("after", "sum"),
    )
    table.insert(0, "origin", np.array([*triangle.origins, MISSING, f"Before {triangle.origins[0]}"])[table.index])
    return table.reset_index(drop=True)
