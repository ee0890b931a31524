"""Which columns hold the groups, the periods and the experience."""

import re
from collections.abc import Sequence
from typing import Any, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from pricing_core.data.columns import Rows
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import DataError
from pricing_core.notices import Notice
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
_COUNT = r"^(claims|n|count)$|claim(s|nb|count)$"
_PREMIUM = "premium$"
#: Names that can only be a number of claims. A plain "claims" is one only if another column holds their cost.
_SURE_COUNT = (
    r"^(n|count|freq)$|(claims?|loss|losses)(nb|no|nr|num|number|counts?|cnt)$|^(n|nb|no|nr|num|number)(of)?claims$"
)
#: What a loss ratio is divided by, and the names of money that claims cost. The best come first.
_PREMIUMS = (
    r"earnedprem|prem(iums?)?earned|^[gn]?ep$",
    r"^(?!pure|risk|av|mean).*(premiums?|prem|prämien?|primes?)(amount|income|written|[a-z]{3})?(?<!tax)$|^[gn]wp$",
)
_COSTS = (r"ultimate|incurred", r"^(loss|losses|costs?|amount)$", r"loss|cost|amount|amt|paid|payment")
_NOT_A_COST = re.compile(r"prem|insured|expense|commission|acquisition|ratio|date|year|id$(?<!paid)")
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

    @property
    def rate_title(self) -> str:
        """What a group's rate and premium are, such as "incurred per premium"."""
        if self.total is not None and self.weight is not None:
            return f"{self.total} per {self.weight}"
        return self.rate or self.total or ""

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
        if role not in roles and (named := _named(data, roles, patterns, numbers=role not in ("group", "period"))):
            roles[role] = named[0]

    for role in ("period", "group"):
        find(role, *_PATTERNS[role])
    if "period" not in given and (year := _year_around(data, roles)):
        roles["period"] = year
    if not roles.get("total"):
        find("rate", *_PATTERNS["rate"])
    if rate := roles.get("rate"):
        first = [weight for kind, weight in _WEIGHT_OF.items() if re.search(kind, _letters(rate))]
        find("weight", "^weights?$", *first, *_PATTERNS["weight"], _COUNT)
        return roles
    find("weight", *_PATTERNS["weight"])
    find("weight", *_PREMIUMS)
    # Against premium or with no exposure, it is the cost that matters: a loss ratio, or the cost of each claim.
    weight = _letters(roles.get("weight") or "")
    wants_cost = not weight or any(re.search(pattern, weight) for pattern in (*_PREMIUMS, _COUNT, _SURE_COUNT))
    if wants_cost and "total" not in roles:
        costs = [name for name in _named(data, roles, _COSTS) if _names_a_cost(name)]
        if not costs and _named(data, roles, [_SURE_COUNT]):
            costs = _named(data, roles, ["^claims?$"])
        if costs:
            roles["total"] = costs[0]
    find("total", *_PATTERNS["total"])
    if total := roles.get("total"):
        if _names_a_cost(total):
            find("weight", _SURE_COUNT, r"^(total|reported)?claims$")
        elif re.fullmatch("claims?", _letters(total)):
            find("weight", _SURE_COUNT)
    return roles


def _named(data: pd.DataFrame, roles: dict[str, Any], patterns: Sequence[str], *, numbers: bool = True) -> list[str]:
    """The columns without a role whose names match, in the order of the patterns."""
    free = [name for name in data.columns if name not in roles.values() and not _NOT_EXPERIENCE.match(_letters(name))]
    named = [name for pattern in patterns for name in free if re.search(pattern, _letters(name))]
    # A stray word must not hide the column that was meant.
    return [name for name in named if not numbers or _may_hold_numbers(data[name])]


def _names_a_cost(name: object) -> bool:
    letters = _letters(name)
    if _NOT_A_COST.search(letters) or re.search(_SURE_COUNT, letters):
        return False
    return any(re.search(pattern, letters) for pattern in _COSTS)


def _year_around(data: pd.DataFrame, roles: dict[str, Any]) -> str | None:
    """The year, if the period is a quarter or month that comes round in each, and would pool one year with another."""
    years = _named(data, roles, ["^year$", "year$"], numbers=False)
    period = roles.get("period")
    if not years or not period or not re.search("quarter|month", _letters(period)):
        return None
    years_in_a_period = data[years[0]].groupby(Rows(data).levels(period).codes).nunique()
    return years[0] if years_in_a_period.median() > 1 else None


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
        (not roles.get("group"), "group (--group)"),
        (not (roles.get("rate") or roles.get("total")), "experience (--rate or --total)"),
    ):
        if lacking:
            raise DataError(f"Cannot tell which of {quoted(data.columns, 12)} is the {option}. Name its column.")
    return Roles.build(roles)


def roles_from_python(data: pd.DataFrame, given: dict[str, Any]) -> tuple[Roles, list[Notice]]:
    """The roles as they are named. Only if the group or the experience is not, the rest are found by name."""
    if given.get("group") and (given.get("rate") or given.get("total")):
        return Roles.build(spelled_roles(data, given)), []
    roles = complete_roles(data, {role: value for role, value in given.items() if value is not None})
    found = ", ".join(f"{role} '{name}'" for role, name in roles.columns.items() if not given.get(role))
    problem = f"Some columns were found by name: {found}"
    return roles, [
        Notice(code="columns_guessed", problem=problem, treatment="Name others to change that.", warning=False)
    ]
