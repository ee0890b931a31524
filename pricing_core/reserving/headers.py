"""What the headers of a table say about its columns."""

import re
from collections.abc import Iterable

from pricing_core.notices import Notice
from pricing_core.wording import quoted

_PERIOD = "(year|yr|date|quarter|qtr|month|period|half)"
ORIGIN = re.compile(
    r"origin|accident|underwriting|occur|cohort|anfall|schadenjahr|survenance"
    rf"|(loss|policy|incident|^acc|^uw).?{_PERIOD}|^(ay|aq|uwy?|uy|acc.?y\w*)$"
)
#: Development by the calendar.
VALUATION = re.compile(
    rf"valuation|[ck]alend[ae]r|bilanz|(?<![a-z])as.?(at|of)|(pay\w*|^paid|transaction|accounting|reporting|^val|^cal|^eval).?{_PERIOD}|^c[yq]$"
)
#: Development by age.
LAG = re.compile(r"d[eé]v(?!ise)|(?<!f)lag|^age(?!n)|delay|maturity|abwicklung|^d[yq]$")
DEVELOPMENT = re.compile(f"{VALUATION.pattern}|{LAG.pattern}")
AMOUNT = re.compile(r"paid|incur|value|amount|loss|claim|cum|incr|pay|cost")
PAID = re.compile(r"(?<!un)paid")
PREMIUM = re.compile(r"prem|exposure")
#: Words that show a column to be something other than the claims or the premium that its name also mentions.
_ASIDE = re.compile(r"(?<!ac)(?<!dis)count|number|ratio|%|unpaid|outstanding|reserve|ibnr|ultimate")
_EARNED = re.compile(r"(?<!un)earn")


def matching(pattern: re.Pattern[str], names: Iterable[str]) -> list[str]:
    return [name for name in names if pattern.search(name.casefold())]


def first_matching(pattern: re.Pattern[str], names: Iterable[str]) -> str | None:
    return next(iter(matching(pattern, names)), None)


def _likely_amount(names: list[str]) -> str | None:
    """Paid claims if there are any, and counts or reserves only if there is nothing else."""
    plain = [name for name in names if not _ASIDE.search(name.casefold()) and not PREMIUM.search(name.casefold())]
    return next(iter([*matching(PAID, plain), *matching(AMOUNT, plain), *matching(AMOUNT, names), *names]), None)


def choose_amount(names: list[str], notices: list[Notice]) -> str | None:
    value = _likely_amount(names)
    if len(names) > 1:
        problem = f"The table has the amounts {quoted(names)}"
        treatment = f"'{value}' is used. You can choose another amount column (--value)."
        notices.append(Notice(code="several_values", problem=problem, treatment=treatment, column=value))
    return value


def choose_premium(names: list[str], notices: list[Notice]) -> str | None:
    found = [name for name in names if PREMIUM.search(name.casefold()) and not re.search("ratio|%", name.casefold())]
    premium = first_matching(_EARNED, found) or next(iter(found), None)
    if len(found) > 1:
        problem, treatment = f"The premium could be any of {quoted(found)}", f"'{premium}' is used."
        notices.append(Notice(code="several_premiums", problem=problem, treatment=treatment, column=premium))
    return premium
