"""The part of the preparation that needs all the rows at once: repeated rows, and the join of the claims.

It asks little of the policy file, so that a table in memory and a file in an engine go through the same code.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask
from pricing_core.data.attached_log import log_of
from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.data.roles import names_policy, year_column
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.prepare.claims import Join, join_claims_file
from pricing_core.prepare.keys import key_pair, shared_columns
from pricing_core.prepare.lookups import with_tables
from pricing_core.prepare.proposing import completed
from pricing_core.prepare.row_steps import made_columns
from pricing_core.spec import ClaimsSpec, PrepareSpec, Spec


@dataclass(frozen=True, eq=False)
class OtherTables:
    """What is handed in beside the policies. Each table may carry the log of its reading.

    ``join`` holds keys of ``[prepare.claims]`` that are given outside the spec, as by a command's options.
    """

    claims: pd.DataFrame | None = None
    lookups: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    join: Mapping[str, object] = field(default_factory=dict)

    @property
    def notices(self) -> list[Notice]:
        """What was found as they were read, each marked with its table."""
        tables = {f"The look-up table '{name}'": table for name, table in self.lookups.items()}
        if self.claims is not None:
            tables["The claims file"] = self.claims
        return [
            notice.model_copy(update={"problem": f"{name}: {notice.problem}"})
            for name, table in tables.items()
            for notice in log_of(Rows(table).frame)
        ]


class PolicyFile(ABC):
    """``columns`` are the names that the file itself has."""

    columns: list[str]

    @abstractmethod
    def read(self, names: list[str], steps: PrepareSpec) -> Rows:
        """At least these columns of every row, some of which the steps may make."""

    @abstractmethod
    def policy_codes(self, name: str, steps: PrepareSpec) -> Codes:
        """A code for each policy, rising with its number."""

    @abstractmethod
    def repeated(self, policies: Codes | None) -> Mask:
        """The rows that equal an earlier one. Rows of different policies need not be compared."""


@dataclass(frozen=True, eq=False)
class Settled:
    """``spec`` says all that is done: it holds its look-up tables, and names the join's keys.

    ``policies`` has each row's policy, where the rows have a policy number. ``repeated`` is None if no row is a copy.
    """

    spec: Spec
    policies: Codes | None
    repeated: Mask | None
    join: Join | None
    notices: tuple[Notice, ...]

    @property
    def dated(self) -> bool:
        """Whether the claims were matched by their dates, so that none is later than the exposure."""
        claims = self.spec.prepare.claims
        return self.join is not None and claims is not None and claims.date is not None


def settle(spec: Spec, file: PolicyFile, others: OtherTables) -> Settled:
    prepare = with_tables(spec.prepare, others.lookups, file.columns)
    steps = prepare.row_steps(spec.data.date_order)
    columns = list(dict.fromkeys([*file.columns, *made_columns(steps)]))
    data = spec.data.model_copy(update={"date_order": steps.date_order})
    if others.claims is None:
        _require_no_claims_file(spec, columns)
    else:
        claims = Rows(others.claims)
        asked = (prepare.claims or ClaimsSpec()).with_(**others.join)
        rows = file.read(read_by_the_join(spec, others, columns), steps)
        prepare = prepare.with_(claims=completed(asked, rows, claims, data, find_dates=prepare.claims is None))
    spec = spec if prepare == spec.prepare else spec.with_(prepare=prepare)

    policies = _policies(spec, file, columns)
    has_several_rows = policies is not None and int(policies.max()) + 1 < len(policies)
    repeated = file.repeated(policies) if has_several_rows or (policies is None and prepare.repeats == "drop") else None
    repeated = repeated if repeated is not None and repeated.any() else None
    if others.claims is None or prepare.claims is None:
        return Settled(spec, policies, repeated, None, tuple(others.notices))
    copies = np.zeros(len(rows), dtype=bool) if repeated is None else repeated
    join = join_claims_file(rows, columns, claims, prepare.claims, data, copies, dropped=prepare.repeats == "drop")
    return Settled(
        spec, policies, repeated, join, (*others.notices, *join.notices, *counts_differ(rows, data.claims, join))
    )


def counts_differ(policies: Rows, own_count: str | None, join: Join) -> list[Notice]:
    """A notice of the rows on which the policy file's own claim count is not that of the claims file."""
    if own_count is None or not policies.has(own_count) or not join.claims.whole:
        return []
    joined = np.bincount(join.claims.row[join.claims.count > 0], minlength=len(policies))
    differs = np.flatnonzero(np.nan_to_num(policies.floats(own_count)) != joined)
    if not len(differs):
        return []
    problem = f"'{own_count}' differs from the number of claims that were joined"
    treatment = f"Both are kept. Use '{join.claims.columns.count}' as the claim count to count only the joined claims."
    return [about_rows("counts_differ", problem, treatment, differs, column=own_count)]


def _require_no_claims_file(spec: Spec, columns: list[str]) -> None:
    """Policies that have been joined to their claims already can do without the file."""
    outcomes = [name for pair in spec.data.outcome_columns for name in pair if name]
    if spec.prepare.claims is not None and len(shared_columns(columns, outcomes)) < len(outcomes):
        raise DataError(
            "This spec joins a claims file to the policies, but none was given. Hand it in with the data "
            "(claims= in Python, or --claims FILE).",
            code="no_claims_file",
        )


def read_by_the_join(spec: Spec, others: OtherTables, columns: list[str]) -> list[str]:
    """Those of the policies' ``columns`` that the join may need."""
    join = (spec.prepare.claims or ClaimsSpec()).with_(**others.join)
    named: list[str | None] = [key_pair(key, columns)[0] for key in join.on]
    if others.claims is not None:
        named += [join.year or year_column(columns), spec.data.start_date, spec.data.end_date, spec.data.claims]
        named += list(Rows(others.claims).frame.columns)
    return shared_columns(filter(None, named), columns) or columns[:1]


def _policies(spec: Spec, file: PolicyFile, columns: list[str]) -> Codes | None:
    """Without a policy number among the roles, the join's serves, so that a policy's rows stay on one side."""
    if spec.data.policy_id is not None:
        return file.policy_codes(spec.data.policy_id, spec.row_steps)
    keys = [key_pair(key, columns)[0] for key in spec.prepare.claims.on] if spec.prepare.claims else []
    known = set(map(column_key, columns))
    keys = [key for key in keys if column_key(key) in known]
    if not keys:
        return None
    named = [key for key in keys if names_policy(key)]
    each = [file.policy_codes(key, spec.row_steps) for key in named[:1] or keys]
    codes = each[0] if len(each) == 1 else max(each, key=lambda own: int(own.max()))
    return codes if int(codes.max()) + 1 < len(codes) else None
