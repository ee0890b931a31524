"""The one way from a spec and its tables to the rows that a model is fitted to and judged on.

    look-up tables into the spec → repeated rows → the claims join → steps on each row → checks → split → account

An engine takes a large file through the same stages, with those on single rows run on one batch at a time.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask
from pricing_core.data.attached_log import log_of, with_log
from pricing_core.data.checks import Checked, WholeFile, check_rows
from pricing_core.data.columns import Origin, Rows
from pricing_core.data.findings import Finding, worded
from pricing_core.data.portfolio import Portfolio, nothing_to_train_on
from pricing_core.data.split import assign_parts, policy_codes
from pricing_core.errors import DataError
from pricing_core.notices import distinct
from pricing_core.prepare.accounting import account_of_checks, behind_the_roles, closed
from pricing_core.prepare.claim_columns import JoinedClaims, earlier_join
from pricing_core.prepare.claims import columns_added
from pricing_core.prepare.conditions import selection_of
from pricing_core.prepare.keys import shared_columns
from pricing_core.prepare.lookups import added_columns
from pricing_core.prepare.repeats import repeated_rows
from pricing_core.prepare.row_steps import made_columns, needed_for, with_steps
from pricing_core.prepare.whole_file import OtherTables, PolicyFile, Settled, settle
from pricing_core.spec import DataSpec, PrepareSpec, Spec


@dataclass(frozen=True, eq=False)
class Prepared:
    """``portfolio`` has the rows, the log and the reconciliation.

    ``spec`` is the one that was given, with the look-up tables in it and the keys of the join named.
    """

    spec: Spec
    portfolio: Portfolio


def prepare(spec: Spec, policies: pd.DataFrame | Rows, others: OtherTables | None = None) -> Prepared:
    """Join, derive, filter, check and split as the spec says.

    No row moves, so a row's number in the log is its number in the file. The split is drawn over all rows, usable
    or not, so mending one row moves no other between parts.
    """
    settled, joined = joined_rows(spec, policies, others or OtherTables())
    spec, join = settled.spec, settled.join
    rows, found = with_steps(joined, spec.row_steps)
    rows = replace(rows, origin=Origin(spec.row_steps, joined.frame))
    checked = checked_rows(rows, spec.prepare, spec.data, settled.repeated, dated=settled.dated)
    parts, of_split = assign_parts(rows, spec.split, settled.policies, spec.data)

    findings = [*(Finding(notice=notice) for notice in found), *checked.findings]
    notices = distinct([*log_of(joined.frame), *settled.notices, *worded(findings), *of_split])
    held = (checked.exposure, checked.outcomes, checked.perils, checked.base_rate)
    portfolio = Portfolio(rows, *held, settled.policies, parts, notices)
    if not checked.usable.all():
        portfolio = portfolio.take(np.flatnonzero(checked.usable))
    if "train" not in portfolio.part_names:
        raise nothing_to_train_on(len(rows), notices)
    behind = checked.behind | behind_the_roles(rows, spec.data, join)
    return Prepared(spec, closed(portfolio, account_of_checks(checked.as_read, findings, join, behind)))


def joined_rows(spec: Spec, policies: pd.DataFrame | Rows, others: OtherTables) -> tuple[Settled, Rows]:
    """The first half of `prepare`: the policies with the columns of their claims."""
    raw = policies if isinstance(policies, Rows) else Rows(policies)
    if not len(raw):
        raise DataError("The data has no rows.")
    if others.claims is not None and (stale := earlier_join(raw.frame.columns)):
        raw = Rows(raw.frame.drop(columns=stale))
    settled = settle(spec, _InMemory(raw), others)
    return settled, raw if settled.join is None else raw.with_columns(settled.join.claims.as_columns(len(raw)))


def outline(steps: PrepareSpec, policies: Rows, others: OtherTables) -> Rows:
    """The columns that `prepare` will give, before any role is known. Those of a claims file hold no claims yet."""
    rows = policies
    if others.claims is not None and steps.claims is not None and steps.claims.amount is not None:
        rows = Rows(policies.frame.drop(columns=earlier_join(policies.frame.columns)))
        taken = [*rows.frame.columns, *made_columns(steps)]
        columns = columns_added(Rows(others.claims), steps.claims, taken)
        none = np.empty(0, dtype=np.intp)
        rows = rows.with_columns(JoinedClaims(columns, none, none, np.empty(0), np.empty(0)).as_columns(len(rows)))
    return with_steps(rows, steps)[0]


def with_other_tables(spec: Spec, policies: pd.DataFrame, others: OtherTables) -> pd.DataFrame:
    """The policies with the columns that these claims and look-up tables add, carrying the log of that.

    No row is checked or left out, and the spec's derived columns are left for a model to work out.
    """
    if others.claims is None and not others.lookups:
        return policies
    asked = spec.prepare.with_(claims=None if others.claims is None else spec.prepare.claims)
    roles = spec.data.with_(policy_id=None, exposure=None, exposure_unit=None)
    settled, rows = joined_rows(Spec(prepare=asked, data=roles), policies, others)
    steps = settled.spec.row_steps
    handed_in = [name for table in others.lookups.values() for name in table.columns]
    added = [name for own in steps.lookups for name in shared_columns(handed_in, added_columns(own))]
    looked_up, found = with_steps(
        rows, needed_for(steps.model_copy(update={"rename": _without(steps.rename, added)}), added)
    )
    frame = rows.with_columns({name: looked_up.series(name).array for name in added}).frame
    return with_log(frame, [*log_of(policies), *settled.notices, *(notice for notice in found if notice.rows)])


def _without(new_names: dict[str, dict[str, str]], columns: list[str]) -> dict[str, dict[str, str]]:
    return {name: own for name, own in new_names.items() if not shared_columns(columns, [name])}


def checked_rows(
    rows: Rows,
    steps: PrepareSpec,
    data: DataSpec,
    repeated: Mask | None,
    *,
    dated: bool,
    whole: WholeFile | None = None,
) -> Checked:
    """Filter and check rows that have their claims and their derived columns. ``whole`` is for a batch of a file."""
    selection, undecided = selection_of(rows, steps, data, repeated, dated=dated)
    checked = check_rows(rows, data, selection, whole)
    return replace(checked, findings=(*(Finding(notice=notice) for notice in undecided), *checked.findings))


class _InMemory(PolicyFile):
    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.columns = list(rows.frame.columns)

    def read(self, names: list[str], steps: PrepareSpec) -> Rows:
        rows = with_steps(self.rows, needed_for(steps, names))[0]
        return Rows(rows.frame[[rows.find(name) for name in names]])

    def policy_codes(self, name: str, steps: PrepareSpec) -> Codes:
        return policy_codes(with_steps(self.rows, needed_for(steps, [name]))[0], name)

    def repeated(self, policies: Codes | None) -> Mask:
        return repeated_rows(self.rows.frame, np.zeros(len(self.rows), np.intp) if policies is None else policies)
