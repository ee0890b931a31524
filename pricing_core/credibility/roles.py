"""Which columns hold the groups, the periods and the experience."""

import re
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.spec import Table
from pricing_core.wording import quoted

COLUMN_ROLES = ("group", "period", "rate", "total", "weight", "complement")

_PATTERNS = {
    "period": (r"^(period|year|quarter|month|time)$", r"(period|year|quarter|month|date)$"),
    "group": (
        r"^(group|risk|class|state|fleet|scheme|contract|policy(holder)?)(id|no|num|number|name)?$",
        r"^(id|region|territory|zone|broker|client)|id$",
    ),
    "rate": (r"^(rate|ratio|average|mean|avg|severity|frequency)", r"(ratio|average|frequency|severity|purepremium)$"),
    "weight": (r"^(weights?|exposures?|volume)$", r"expo|weight|payroll|insured|vehicles|members"),
    "total": (
        r"^(claims?|loss|losses|cost|amount|total|freq)$",
        r"claim(s|nb|count)|loss|cost|amount|paid|payment|incurred",
    ),
}
_COUNT = (r"^(claims|n|count)$|claim(s|nb|count)$", r"premium")


class Roles(Table):
    """The experience is a ``rate`` (such as the average claim) or a ``total`` that is divided by the ``weight``.

    Without a weight each row counts as one, and without a period each row is one observation. ``complement`` names
    a column of prior rates, such as a GLM's predictions; a row's variance is then taken as proportional to its prior
    rate to the ``power``. ``within="poisson"`` takes the within variance from the mean, as it is for claim counts.
    """

    group: str
    period: str | None = None
    rate: str | None = None
    total: str | None = None
    weight: str | None = None
    complement: str | None = None
    power: float = Field(default=1.0, ge=0, le=2)
    within: Literal["estimated", "poisson"] = "estimated"

    @property
    def columns(self) -> dict[str, str]:
        return {role: name for role in COLUMN_ROLES if (name := getattr(self, role)) is not None}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.rate is None) == (self.total is None):
            raise ValueError("name the experience as either a 'rate' column or a 'total' column")
        if self.within == "poisson" and self.complement is not None and self.power != 1:
            raise ValueError("a Poisson variance has a power of 1")
        seen: dict[str, str] = {}
        for role, name in self.columns.items():
            if seen.setdefault(name, role) != role:
                raise ValueError(f"column '{name}' cannot be both the {seen[name]} and the {role}")
        return self


def guess_roles(data: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    """The given roles, with likely columns for those that are not given. The complement is never guessed."""
    rows = Rows(data)
    roles = {role: rows.find(value) if role in COLUMN_ROLES and value else value for role, value in given.items()}

    def find(role: str, patterns: tuple[str, ...]) -> None:
        free = [name for name in data.columns if name not in roles.values()]
        if role not in ("group", "period"):
            free = [name for name in free if pd.api.types.is_numeric_dtype(data[name])]
        named = (
            name
            for pattern in patterns
            for name in free
            if re.search(pattern, re.sub(r"[\W_]", "", str(name).casefold()))
        )
        if role not in roles and (name := next(named, None)) is not None:
            roles[role] = name

    for role, patterns in _PATTERNS.items():
        if role not in ("rate", "total") or not (roles.get("rate") or roles.get("total")):
            find(role, patterns)
    if roles.get("rate"):
        find("weight", _COUNT)
    return roles


def complete_roles(data: pd.DataFrame, given: dict[str, Any]) -> Roles:
    roles = guess_roles(data, given)
    for lacking, option in (
        (not roles.get("group"), "group"),
        (not (roles.get("rate") or roles.get("total")), "rate or total"),
    ):
        if lacking:
            raise DataError(
                f"Cannot tell which of {quoted(data.columns, 12)} is the {option}. Name its column with the "
                f"{option} option."
            )
    return Roles.build(roles)
