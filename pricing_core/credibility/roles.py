"""Which columns hold the groups, the periods and the experience."""

import re
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from pricing_core.data.columns import Rows
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.spec import Table
from pricing_core.wording import quoted

COLUMN_ROLES = ("group", "period", "rate", "total", "weight", "complement")

_RISK_YEARS = r"(vehicle|car|policy|member|life|person|house|risk)years$"
_PATTERNS = {
    "period": (r"^(period|year|quarter|month|time)$", r"(period|year|quarter|month|date)$"),
    "group": (
        r"^(group|risk|class|state|fleet|scheme|contract|policy(holder)?)(id|no|num|number|name)?$",
        r"^(id|region|territory|zone|broker|client)|(?<!pa)id$",
    ),
    "rate": (
        r"^(rate|ratio|average|mean|avg)$|^(severity|frequency)|^(average|mean|avg)(claim|loss|cost|sev|amount|pa[iy])",
        r"(loss|claims?|cost)(rat(e|io)|average|per(?!iod|il).+)$|(frequency|severity|purepremium|burningcost)$",
    ),
    "weight": (r"^(weights?|exposures?|volume)$", "expo", r"weight|payroll|insured|vehicles|members", _RISK_YEARS),
    "total": (
        r"^(claims?|loss|losses|cost|amount|total|freq)$",
        r"claim(s|nb|count)|loss|cost|amount|paid|payment|incurred",
    ),
}
_COUNT, _PREMIUM = r"^(claims|n|count)$|claim(s|nb|count)$", "premium$"
#: The weight that goes with a kind of rate: an average claim rests on claims, and a loss ratio on premium.
_WEIGHT_OF = {r"severity|(average|mean|avg)claim|perclaim": _COUNT, r"(loss|claims?)ratio": _PREMIUM}
_NOT_EXPERIENCE = re.compile(r"^(true|predicted|expected|fitted|prior|base|manual|noclaim)")


class Roles(Table):
    """The options of `buhlmann_straub`, checked."""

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


def spelled_roles(data: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    rows = Rows(data)
    return {role: rows.find(value) if role in COLUMN_ROLES and value else value for role, value in given.items()}


def guess_roles(data: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    """The given roles, with likely columns for the others. Whoever calls this must show the user the guesses."""
    roles = spelled_roles(data, given)

    def find(role: str, *patterns: str) -> None:
        free = [
            name for name in data.columns if name not in roles.values() and not _NOT_EXPERIENCE.match(_letters(name))
        ]
        if role not in ("group", "period"):  # a stray word must not hide the column that was meant
            free = [name for name in free if _may_hold_numbers(data[name])]
        named = [name for pattern in patterns for name in free if re.search(pattern, _letters(name))]
        if role not in roles and named:
            roles[role] = named[0]

    for role in ("period", "group"):
        find(role, *_PATTERNS[role])
    if not roles.get("total"):
        find("rate", *_PATTERNS["rate"])
    if rate := roles.get("rate"):
        first = [weight for kind, weight in _WEIGHT_OF.items() if re.search(kind, _letters(rate))]
        find("weight", "^weights?$", *first, *_PATTERNS["weight"], _COUNT)
    else:
        find("weight", *_PATTERNS["weight"])
        find("total", *_PATTERNS["total"])
    return roles


def names_a_rate(name: object) -> bool:
    """Whether the name of a column that holds the experience says that it is already divided by its weight.

    >>> [names_a_rate(name) for name in ("yAvg", "burn_rate", "corporate", "claims")]
    [True, True, False, False]
    """
    words = {word.casefold() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(name))}
    return bool(words & {"avg", "average", "mean", "rate", "ratio"}) or any(
        re.search(pattern, _letters(name)) for pattern in _PATTERNS["rate"]
    )


def _may_hold_numbers(column: pd.Series) -> bool:
    texts = NumberTexts(column.head(100))
    return pd.api.types.is_numeric_dtype(column) or bool(texts.numeric.any() or texts.blank.all())


def _letters(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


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
