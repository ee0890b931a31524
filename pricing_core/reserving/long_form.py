"""The cells of a table that has a row for each origin and age."""

import re

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.reserving import headers
from pricing_core.reserving.layout import Cells, Layout, amounts_of, labels_of
from pricing_core.reserving.period_columns import (
    Role,
    joined_labels,
    named_columns,
    origins_by_valuation,
    role_of_part,
    unclaimed_parts,
    with_finer_column,
)
from pricing_core.reserving.segments import segments_of
from pricing_core.reserving.units import find_scale
from pricing_core.wording import quoted

_PATTERNS: dict[Role, re.Pattern[str]] = {"origin": headers.ORIGIN, "development": headers.DEVELOPMENT}
_YEAR = re.compile(r"^(year|yr)$")


def long_cells(rows: Rows, layout: Layout, notices: list[Notice]) -> Cells:
    given = {role: named_columns(rows, name) for role in _PATTERNS if (name := getattr(layout, role))}
    value = rows.find(layout.value) if layout.value else None
    premium = rows.find(layout.premium) if layout.premium else None
    taken = [name for name in (*given.get("origin", ()), *given.get("development", ()), value, premium) if name]
    if len(set(taken)) < len(taken):
        raise DataError("The origin, the development, the amount and the premium must each be a different column.")
    free = [name for name in rows.frame.columns if name not in taken]

    by_valuation = "origin" not in given and _valuation_for_origin(given, free)
    roles = _period_roles(rows, given, free)
    if premium is None and (premium := headers.choose_premium(free, notices)):
        free.remove(premium)
    if rows.frame.shape[1] == 3 and premium is None:
        _guess_by_order(roles, free, notices)
        value = value or (free.pop() if free else None)
    if len(roles) == 2 and layout.cumulative is not False:  # payments add up, whatever their quarter means
        for part in unclaimed_parts(rows, roles, free):
            roles[role_of_part(rows, roles, part)].append(part)
            free.remove(part)
    scale_column, scale = find_scale(rows, free, notices)
    chosen = set(map(column_key, layout.where))
    candidates = [name for name in free if name != scale_column and column_key(name) not in chosen]
    value = value or headers.choose_amount([name for name in candidates if _holds_amounts(rows.frame[name])], notices)
    if value is None or len(roles) < 2:
        lacking = next((role for role in _PATTERNS if role not in roles), "value")
        raise DataError(
            f"Cannot tell which of {quoted(rows.frame.columns, 12)} is the triangle's {lacking}. Choose its column "
            f"(--{lacking}). A wide triangle needs a first row that names the periods, such as 1, 2, 3."
        )

    origins = joined_labels(rows, roles["origin"])
    ages = joined_labels(rows, roles["development"])
    table = pd.DataFrame(
        {
            "origin": origins,
            "development": ages,
            "amount": amounts_of(rows, value) * scale,
            "premium": amounts_of(rows, premium) * scale if premium else np.nan,
            "segment": segments_of(
                rows, [name for name in free if name != value], [origins, ages], layout.where, value
            ),
        }
    )
    if by_valuation:
        table = origins_by_valuation(table, notices)
    # A column of measures, from which one was chosen, says more of the amounts than a header such as "value".
    measure = [labels_of(rows, name).iloc[0] for name in layout.where]
    return Cells(table, " ".join([value, *measure]), roles["development"][-1])


def _valuation_for_origin(given: dict[Role, list[str]], free: list[str]) -> bool:
    """A table may have valuations and ages but no origins. The valuations then stand in for them at first."""
    if headers.matching(headers.ORIGIN, free) or headers.matching(_YEAR, free) or "development" in given:
        return False
    lags = headers.matching(headers.LAG, free)
    valuations = [name for name in headers.matching(headers.VALUATION, free) if name not in lags]
    if len(lags) != 1 or len(valuations) != 1:
        return False
    given["origin"] = valuations
    free.remove(valuations[0])
    return True


def _period_roles(rows: Rows, given: dict[Role, list[str]], free: list[str]) -> dict[Role, list[str]]:
    """The one or two columns of the origin and of the development. They are taken out of ``free``."""
    roles: dict[Role, list[str]] = {}
    for role, pattern in _PATTERNS.items():
        related = headers.matching(pattern, free)
        if role == "origin":  # such as "years since the accident" or "accident lag"
            related = related[:1] + [name for name in related[1:] if not headers.DEVELOPMENT.search(name.casefold())]
        candidates = given.get(role) or related
        if not candidates and len(rows.frame.columns) > 3:
            candidates = headers.matching(_YEAR, free)
            related = [name for name in free if not any(each.search(name.casefold()) for each in _PATTERNS.values())]
        if len(given.get(role, ())) > 1:
            roles[role] = given[role]
        elif candidates:
            within = None if role == "origin" or "origin" not in roles else joined_labels(rows, roles["origin"])
            roles[role] = with_finer_column(rows, candidates, related, within)
        free[:] = [name for name in free if name not in roles.get(role, ())]
    return roles


def _guess_by_order(roles: dict[Role, list[str]], free: list[str], notices: list[Notice]) -> None:
    unnamed = [role for role in _PATTERNS if role not in roles]
    if not unnamed or len(free) < len(unnamed):
        return
    for role in unnamed:
        roles[role] = [free.pop(0)]
    problem = "The headers do not say which column is which"
    treatment = f"'{roles['origin'][0]}' is taken as the origin and '{roles['development'][0]}' as the development."
    notices.append(Notice(code="columns_guessed", problem=problem, treatment=treatment))


def _holds_amounts(column: pd.Series) -> bool:
    """A stray word must not hide the column that was meant, but a column of claim references is no amount."""
    name = str(column.name)
    if name.startswith("Column ") or headers.DEVELOPMENT.search(name.casefold()):
        return False
    if headers.ORIGIN.search(name.casefold()) and re.search("year|quarter|qtr|month|date", name.casefold()):
        return False
    if pd.api.types.is_numeric_dtype(column):
        return True
    return bool(headers.AMOUNT.search(name.casefold()) and NumberTexts(column).numeric.any())
