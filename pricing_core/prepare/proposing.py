"""A first guess at how a claims file is joined, for whatever the user has not said."""

import re
from collections.abc import Iterable

import numpy as np

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.dates import looks_like_dates
from pricing_core.data.levels import level_key
from pricing_core.data.roles import guess_peril_premium, guess_roles, letters_of, names_policy, year_column
from pricing_core.errors import DataError
from pricing_core.expressions import quoted_name
from pricing_core.prepare.claim_columns import JoinedClaims
from pricing_core.prepare.keys import combined_codes, key_codes, key_pair, shared_columns
from pricing_core.prepare.miscounts import is_claim_number
from pricing_core.spec import ClaimsSpec, DataSpec, PerilSpec
from pricing_core.wording import quoted

_CHOOSE = "Choose the policy number in each (--on POLICIES=CLAIMS)."
#: Row numbers, as R and pandas write them.
_UNNAMED = re.compile(r"Column \d+|Unnamed: \d+")
# These two are patterns on a name's letters alone.
_LOSS_DATE = re.compile(r"loss|occur|accident|incident|event|death|sinistre|surven|schaden|^(claims?)?date(ofclaim)?$")
_CAUSE = re.compile(r"^(claim|loss)?(cause|peril|guarantee|garantie|cover|coverage)(ofloss|type)?$|^(claim|loss)type$")


def completed(spec: ClaimsSpec, policies: Rows, claims: Rows, data: DataSpec, *, find_dates: bool) -> ClaimsSpec:
    """The spec with its keys and its amount, and with ``find_dates``, a date of loss where one would be of use.

    ``policies`` need hold only the columns that the claims file has too, the year and the dates of ``data``.
    """
    keys = list(spec.on) or [_policy_number(policies, claims)]
    amount = spec.amount or (data.amount if data.amount and claims.has(data.amount) else None)
    if find_dates and spec.date is None:
        spec = _with_dates(spec, policies, claims, data, keys)
    if not spec.on:
        dated = spec.date is not None and bool(data.start_date or spec.year)
        keys = _telling_keys(policies, claims, keys[0], amount, spec.year, data.start_date if dated else None)
    amount = amount or guess_claim_amount(claims, [key_pair(key, policies.frame.columns)[1] for key in keys])
    if amount is None:
        raise DataError(f"Choose the claims file's amount column, from {quoted(claims.frame.columns)}.")
    return spec.with_(on=keys, amount=amount)


def proposal(policies: Rows, claims: Rows, data: DataSpec) -> ClaimsSpec:
    """A join for a user to look over. It goes further than `completed`, by taking a claim number by its name."""
    spec = completed(ClaimsSpec(), policies, claims, data, find_dates=True)
    return spec.with_(claim_id=next(filter(is_claim_number, claims.frame.columns), None))


def proposed_perils(claims: JoinedClaims, policies: Rows) -> list[PerilSpec]:
    """A peril for each cause that has claims. One with a premium column of its own is held where that is above zero."""
    perils = []
    for cause in np.unique(claims.cause[claims.count > 0]):
        peril = claims.columns.peril(claims.columns.causes[cause])
        premium = guess_peril_premium(policies, peril.name)
        if premium is not None:
            is_held = policies.floats(premium) > 0
            cover = f"{quoted_name(premium)} > 0" if is_held.any() and not is_held.all() else None
            peril = peril.with_(premium=premium, cover=cover)
        perils.append(peril)
    return perils


def likely_cause(claims: Rows) -> str | None:
    return next((name for name in claims.frame.columns if _CAUSE.search(letters_of(name))), None)


def looks_like_claims(table: Rows, other: Rows) -> bool:
    """Whether a table reads as the claims of the other, rather than as a look-up table or as the policies."""
    shared = shared_columns(other.frame.columns, table.frame.columns)
    rest = Rows(table.frame.drop(columns=shared))
    if not shared or not rest.frame.shape[1] or "exposure" in guess_roles(table):
        return False
    has_claim_words = any(is_claim_number(name) or "claim" in letters_of(name) for name in rest.frame.columns)
    has_amount = "amount" in guess_roles(rest)
    return has_amount or (has_claim_words and guess_claim_amount(rest, []) is not None)


def policies_among(tables: list[Rows], in_use: Rows | None) -> Rows | None:
    """Which of some files holds the policies, or None if they all read as claims for the policies ``in_use``."""

    def is_claims(table: Rows, others: list[Rows]) -> bool:
        return any(looks_like_claims(table, other) and not _has_more_factors(table, other) for other in others)

    if in_use is not None and all(is_claims(table, [in_use]) for table in tables):
        return None
    likely = [table for table in tables if not is_claims(table, [other for other in tables if other is not table])]
    return max(likely or tables, key=lambda table: table.frame.size)


def _has_more_factors(table: Rows, other: Rows) -> bool:
    """A policy file with a cost of its own also has an amount, but it is the longer and the wider of the two."""
    return len(table) > len(other) and table.frame.shape[1] > other.frame.shape[1]


def guess_claim_amount(claims: Rows, keys: Iterable[str]) -> str | None:
    rest = claims.frame.drop(columns=[claims.find(key) for key in keys if claims.has(key)])
    rest = rest.drop(columns=list(filter(is_claim_number, rest.columns)))
    numbers = list(rest.select_dtypes("number").columns)
    named = [name for name in numbers if level_key(name) == "claim"]
    # A ledger may be up to half recoveries, which would rule out the amount of a policy file.
    sizes = rest.assign(**{str(name): rest[name].abs() for name in numbers})
    guesses = [guess_roles(Rows(sizes)).get("amount") if rest.shape[1] else None, *named]
    return next(filter(None, guesses), numbers[0] if len(numbers) == 1 else None)


def _shared(policies: Rows, claims: Rows) -> list[str]:
    names = shared_columns(claims.frame.columns, policies.frame.columns)
    return [name for name in names if not _UNNAMED.fullmatch(str(name))]


def _policy_number(policies: Rows, claims: Rows) -> str:
    shared = _shared(policies, claims)
    if not shared:
        raise DataError(f"The two files share no column name. {_CHOOSE}")
    number = next(filter(names_policy, shared), None) or max(shared, key=lambda name: policies.frame[name].nunique())
    # A database calls each table's own key "id", and a shared year or region is no policy number either.
    named = next(filter(names_policy, claims.frame.columns), None)
    if named is not None and not policies.has(named) and not names_policy(number):
        raise DataError(f"The policy file has no column '{named}', as the claims file has. {_CHOOSE}")
    return str(number)


def _with_dates(spec: ClaimsSpec, policies: Rows, claims: Rows, data: DataSpec, keys: list[str]) -> ClaimsSpec:
    """A year is used only where it is needed to tell a policy's rows apart, since it may not be a calendar year."""
    unshared = [name for name in claims.frame.columns if not policies.has(name)]
    named = [name for name in unshared if _LOSS_DATE.search(letters_of(name))]
    date = next((name for name in named if looks_like_dates(claims.frame[name])), None)
    if date is None or data.start_date or spec.year:
        return spec.with_(date=date)
    year = year_column(policies.frame.columns)
    own_keys = [key_pair(key, policies.frame.columns)[0] for key in keys]
    if (
        year is None
        or claims.has(year)
        or not holds_numbers(policies.frame[year])
        or _tells_apart(policies, own_keys) == 1
    ):
        return spec
    return spec.with_(date=date, year=year)


def _telling_keys(
    policies: Rows, claims: Rows, number: str, amount: str | None, year: str | None, start: str | None
) -> list[str]:
    """The policy number, and where a policy has several rows, the fewest shared columns that tell them apart."""
    keys, beside = [number], [name for name in (year, start) if name]
    others = [name for name in _shared(policies, claims) if name != number and level_key(name) != level_key(amount)]
    best = _tells_apart(policies, keys + beside)
    while others and best < 1:
        shares = {name: _tells_apart(policies, [*keys, name, *beside]) for name in others}
        choice = max(others, key=lambda name: (shares[name], -policies.frame[name].nunique()))
        if shares[choice] <= best:
            break
        keys.append(choice)
        others.remove(choice)
        best = shares[choice]
    return keys


def _tells_apart(policies: Rows, names: list[str]) -> float:
    """The number of different keys, as a share of the rows that have one."""
    codes = combined_codes([key_codes(policies.series(name)) for name in names])
    codes = codes[codes >= 0]
    return np.count_nonzero(np.bincount(codes)) / len(codes) if len(codes) else 0.0
