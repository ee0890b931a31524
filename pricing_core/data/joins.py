"""Adding the columns of a second table to a portfolio."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, sum_by
from pricing_core.data.claim_rows import is_claim_number, miscounts
from pricing_core.data.claim_sizes import EACH_CLAIM, listed_sizes
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, column_key, level_key, without_zeros
from pricing_core.data.respelling import refuse_ambiguous
from pricing_core.data.roles import guess_roles, names_policy
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import figure, quoted

CLAIM_COUNT = "ClaimCount"
MOST_PERILS = 40
_CHOOSE = "Choose the policy number in each (--on POLICIES=CLAIMS)."
#: Row numbers, as R and pandas write them.
_UNNAMED = re.compile(r"Column \d+|Unnamed: \d+")


def shared_columns(first: pd.DataFrame, second: pd.DataFrame) -> list[str]:
    keys = {column_key(name) for name in first.columns}
    return [name for name in second.columns if column_key(name) in keys]


def add_lookup(frame: pd.DataFrame, lookup: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """Add a look-up table's other columns, matching on every column that the two tables share."""
    keys = shared_columns(frame, lookup)
    added = [name for name in lookup.columns if name not in keys]
    if not keys or not added:
        raise DataError(
            "A look-up table needs a column named as in the portfolio, to match on, and at least one that is new. "
            f"Its columns are {quoted(lookup.columns)}."
        )
    lookup, notices = lookup.drop_duplicates(ignore_index=True), []
    own, theirs = match_keys(Rows(frame), Rows(lookup), keys)
    if (repeated := pd.Series(theirs).duplicated().to_numpy() & (theirs >= 0)).any():
        example = quoted(lookup.loc[int(repeated.argmax()), keys])
        raise DataError(
            f"The look-up table has different rows for the same {quoted(keys)}, such as {example}. Keep one."
        )
    row_of_key = np.full(max(own.max(), theirs.max()) + 2, -1)
    row_of_key[theirs[theirs >= 0]] = np.flatnonzero(theirs >= 0)
    found = row_of_key[own]
    if (found < 0).all():
        raise DataError(f"No value of {quoted(keys)} in the look-up table is in the portfolio.")
    if (found < 0).any():
        problem = f"The look-up table has no row for this {quoted(keys)}"
        notices.append(about_rows("no_lookup", problem, f"{quoted(added)} is left empty.", np.flatnonzero(found < 0)))
    return pd.concat([frame, lookup[added].reindex(found).set_axis(frame.index)], axis="columns"), notices


def match_keys(first: Rows, second: Rows, names: list[str]) -> tuple[Codes, Codes]:
    """Codes that are equal where rows of the two tables have the same levels, and -1 where a key is empty."""
    combined, empty = np.zeros(len(first) + len(second), dtype=np.int64), False
    for name in names:
        sides = [first.series(name), second.series(name)]
        if not all(numeric := [pd.api.types.is_numeric_dtype(side) for side in sides]):
            if any(numeric):
                refuse_ambiguous(name, sides[numeric.index(True)], map(level_key, sides[numeric.index(False)].unique()))
            sides = [_keys(side, beside_numbers=any(numeric)) for side in sides]
        codes, distinct = pd.factorize(pd.concat(sides, ignore_index=True))
        combined, empty = pd.factorize(combined * (len(distinct) + 1) + codes + 1)[0], empty | (codes < 0)
    combined = np.where(empty, -1, combined)
    return combined[: len(first)], combined[len(first) :]


def _keys(series: pd.Series, *, beside_numbers: bool) -> pd.Series:
    """A column of numbers has lost any leading zeros, so the other loses its own, unless they tell two keys apart."""
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    keys = [level_key(value) for value in distinct]
    if beside_numbers:
        bare = [key.lstrip("0") or "0" if key.isdigit() else without_zeros(key) for key in keys]
        keys = bare if len(set(bare)) == len(set(keys)) else keys
    return pd.Series(np.array(keys, dtype=object)[codes]).replace(MISSING, None)


def add_claims(
    policies: pd.DataFrame,
    claims: pd.DataFrame,
    *,
    on: Sequence[str] | None = None,
    amount: str | None = None,
    cause: str | None = None,
) -> tuple[pd.DataFrame, list[Notice]]:
    """Add each policy's claim count, total cost and claim sizes, in all and for each ``cause``.

    A name in ``on`` is the same in both files, or is written ``in policies=in claims``.
    """
    own, theirs = Rows(policies), Rows(claims)
    pairs = [_key_pair(name, own, theirs) for name in on or claim_keys(policies, claims)]
    keys = [name for name, _ in pairs]
    found = _policy_rows(own, Rows(pd.DataFrame({name: theirs.series(other) for name, other in pairs})), keys)
    if (amount := amount or guess_claim_amount(theirs, [other for _, other in pairs])) is None:
        raise DataError(f"Choose the claims file's amount column, from {quoted(claims.columns)}.")
    sizes, matched, notices = theirs.floats(amount), found >= 0, []
    if not matched.any():
        raise DataError(f"No {quoted(keys)} of the claims file is in the policy file.")
    if not matched.all():
        problem = f"The claims file has rows whose {quoted(keys)} is not in the policy file"
        treatment = f"They are left out, with their cost of {figure(float(np.nansum(sizes[~matched])))}."
        notices.append(about_rows("claim_without_policy", problem, treatment, np.flatnonzero(~matched)))

    used = {theirs.find(amount), *(other for _, other in pairs)}
    unused = [name for name in claims.columns if name not in used]
    notices += miscounts(theirs, found, unused, cause) + _disagreements(own, theirs, found, unused)
    taken = {level_key(name) for name in policies.columns}
    count_name, amount_name = (
        f"{name} (claims file)" if level_key(name) in taken else name for name in (CLAIM_COUNT, theirs.find(amount))
    )
    for name, written in ((CLAIM_COUNT, count_name), (theirs.find(amount), amount_name)):
        if written != name:
            treatment = f"It is kept. The figures from the claims file are in '{written}'."
            problem = f"The policy file has its own '{name}'"
            notices.append(Notice(code="column_renamed", problem=problem, treatment=treatment))
    groups = {"": matched}
    if cause is not None:
        causes = theirs.levels(cause)
        if len(causes.values) > MOST_PERILS:
            raise DataError(
                f"'{cause}' has {len(causes.values):,} causes, over the limit of {MOST_PERILS}. Group them."
            )
        groups |= {f"_{label}": matched & (causes.codes == code) for code, label in enumerate(causes.values)}
    added: dict[str, Any] = {}
    for suffix, chosen in groups.items():
        rows, costs = found[chosen], np.nan_to_num(sizes[chosen])
        added[count_name + suffix] = np.bincount(rows, minlength=len(policies))
        added[amount_name + suffix] = sum_by(rows, costs, len(policies))
        added[amount_name + suffix + EACH_CLAIM] = listed_sizes(rows, costs, len(policies))
    if clash := [name for name in added if level_key(name) in taken]:
        raise DataError(f"The portfolio already has {quoted(clash)}. Start again from the policy file.")

    recorded = guess_roles(own).get("claims")
    if recorded is not None and (differs := own.floats(recorded) != added[count_name]).any():
        problem = f"'{recorded}' differs from the number of rows in the claims file"
        treatment = f"Both are kept. Use '{count_name}' as the claim count to count only the claims in that file."
        notices.append(about_rows("counts_differ", problem, treatment, np.flatnonzero(differs)))
    return pd.concat([policies, pd.DataFrame(added).set_axis(policies.index)], axis="columns"), notices


def claim_keys(policies: pd.DataFrame, claims: pd.DataFrame) -> list[str]:
    """The policy number, and where a policy has several rows, the shared column that best tells them apart."""
    own, shared = Rows(policies), shared_columns(claims, policies)
    shared = [name for name in shared if not _UNNAMED.fullmatch(str(name))]
    number = guess_roles(own).get("policy_id")
    if not shared:
        raise DataError(f"The two files share no column name. {_CHOOSE}")
    number = number if number in shared else max(shared, key=lambda name: policies[name].nunique())
    # A database calls each table's own key "id", and a shared year or region is no policy number either.
    named = next(filter(names_policy, claims.columns), None)
    if named is not None and not own.has(named) and not names_policy(number):
        raise DataError(f"The policy file has no column '{named}', as the claims file has. {_CHOOSE}")
    keys = [str(number)]
    if policies.duplicated(keys).any():
        telling = [name for name in shared if not policies.duplicated([number, name]).any()]
        keys += sorted(telling, key=lambda name: policies[name].nunique())[:1]
    return keys


def guess_claim_amount(claims: Rows, keys: Sequence[str]) -> str | None:
    rest = claims.frame.drop(columns=[claims.find(key) for key in keys])
    rest = rest.drop(columns=list(filter(is_claim_number, rest.columns)))
    numbers = list(rest.select_dtypes("number").columns)
    named = [name for name in numbers if level_key(name) == "claim"]
    guesses = [guess_roles(Rows(rest)).get("amount") if rest.shape[1] else None, *named]
    return next(filter(None, guesses), numbers[0] if len(numbers) == 1 else None)


def _disagreements(policies: Rows, claims: Rows, policy_row: Codes, unused: list[str]) -> list[Notice]:
    """A column that both files have, such as the year, may show that a claim belongs to some other period."""
    matched, notices = np.flatnonzero(policy_row >= 0), []
    for name in filter(policies.has, unused):
        own, theirs = match_keys(policies.take(policy_row[matched]), claims.take(matched), [name])
        if (differs := (own != theirs) & (own >= 0) & (theirs >= 0)).any():
            problem = f"The claims file has rows whose '{name}' is not that of their policy"
            treatment = f"They are counted. To leave them out, match on '{name}' as well."
            notices.append(about_rows("claim_differs", problem, treatment, matched[differs]))
    return notices


def _key_pair(name: str, own: Rows, theirs: Rows) -> tuple[str, str]:
    first, _, second = (name, "", "") if name in own.frame.columns else name.partition("=")
    return own.find(first), theirs.find(second or first)


def _policy_rows(policies: Rows, claims: Rows, keys: list[str]) -> Codes:
    """Each claim's row of the policy file, or -1."""
    own, theirs = match_keys(policies, claims, keys)
    size = max(own.max(), theirs.max()) + 2
    if (unclear := np.bincount(own[own >= 0], minlength=size)[theirs] > 1).any():
        example = quoted(claims.frame.iloc[int(unclear.argmax())])
        raise DataError(
            f"The policy file has several rows for {quoted(keys)} {example}, so its claim could belong to any of "
            "them. Match on another column as well, such as the year."
        )
    row_of_key = np.full(size, -1)
    row_of_key[own[own >= 0]] = np.flatnonzero(own >= 0)
    return np.asarray(row_of_key[theirs])
