"""From the rows of a claims file to the claims of each policy row, with an account of every row that goes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask, sum_by
from pricing_core.data.columns import Column, Rows
from pricing_core.data.levels import MISSING, column_key
from pricing_core.data.reconciliation import JOINED, Reconciliation, Step
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.prepare.adjusting import adjust
from pricing_core.prepare.claim_columns import ClaimColumns, JoinedClaims
from pricing_core.prepare.conditions import meeting
from pricing_core.prepare.keys import combined_codes, key_codes, key_pair, match_keys
from pricing_core.prepare.ledger import Ledger
from pricing_core.prepare.miscounts import note_miscounts, treat_repeats
from pricing_core.prepare.placing import Placing, from_same_claim
from pricing_core.prepare.repeats import repeated_rows
from pricing_core.prepare.row_steps import renamed, require_columns
from pricing_core.spec import ClaimsSpec, DataSpec

MOST_CAUSES = 40


@dataclass(frozen=True, eq=False)
class Join:
    """``as_read`` holds the claims file's rows and cost, and ``account`` takes those to the claims that are joined."""

    claims: JoinedClaims
    notices: tuple[Notice, ...]
    as_read: Step
    account: Reconciliation

    @property
    def joined(self) -> Step:
        """The claims and the amount that reach the policies."""
        totals = {name: getattr(self.as_read, name) + self.account.total(name) for name in ("claims", "amount")}
        return self.as_read.model_copy(update=totals)


def causes_of(claims: Rows, spec: ClaimsSpec) -> Column | None:
    """Each row's cause, under its new name. A row without one takes that of its claim's other rows."""
    if spec.cause is None:
        return None
    causes = pd.Series(renamed(claims, spec.cause, spec.rename_causes), name="cause")
    column = Rows(from_same_claim(causes, claims, spec).to_frame()).levels("cause")
    if len(column.values) > MOST_CAUSES:
        raise DataError(
            f"'{spec.cause}' has {len(column.values):,} causes, over the limit of {MOST_CAUSES}. Group them.",
            code="too_many_causes",
            column=spec.cause,
        )
    return column


def columns_added(claims: Rows, spec: ClaimsSpec, policy_columns: list[str]) -> ClaimColumns:
    """The names of the columns that the join will add."""
    require_claims_columns(claims, spec, policy_columns)
    causes = causes_of(claims, spec)
    return ClaimColumns.beside(policy_columns, claims.find(str(spec.amount)), causes.values if causes else ())[0]


def require_claims_columns(claims: Rows, spec: ClaimsSpec, policy_columns: list[str]) -> None:
    keys = [key_pair(key, policy_columns)[1] for key in spec.on]
    named = filter(None, (spec.amount, spec.date, spec.claim_id, spec.cause))
    require_columns(claims, [*keys, *named], "The join", "the claims file")
    if not len(claims):
        raise DataError("The claims file has no rows.")


def join_claims_file(
    policies: Rows,
    policy_columns: list[str],
    claims: Rows,
    spec: ClaimsSpec,
    data: DataSpec,
    repeated: Mask,
    *,
    dropped: bool,
) -> Join:
    """``policies`` need hold only the columns that the join reads; ``policy_columns`` names them all.

    ``repeated`` marks the policy rows that are copies of others. If they are ``dropped``, they take no claims.
    """
    assert spec.amount is not None
    require_claims_columns(claims, spec, policy_columns)
    pairs = [key_pair(key, policy_columns) for key in spec.on]
    require_columns(policies, [*(own for own, _ in pairs), *filter(None, [spec.year])], "The join", "the policy file")
    ledger = Ledger(claims, spec.amount)
    as_read = Step(code="claims_file", title="The claims file", claims=len(claims), amount=np.nansum(ledger.size))
    causes = causes_of(claims, spec)
    columns, renamings = ClaimColumns.beside(policy_columns, claims.find(spec.amount), causes.values if causes else ())

    own, theirs = match_keys(policies, claims, pairs)
    placing = Placing(policies, claims, spec, data, pairs, np.where(repeated, -1, own) if dropped else own, theirs)
    copies = repeated_rows(claims.frame, theirs + 1)
    treat_repeats(ledger, spec, copies)
    before_choices = ledger.left.copy()
    _filter(ledger, spec, data)
    placing.refuse_if_unclear(ledger, repeated)
    placing.leave_out_unplaced(ledger)
    row = placing.match.row

    read = {claims.find(name) for name in (spec.amount, spec.date, spec.claim_id, *(key for _, key in pairs)) if name}
    note_miscounts(ledger, spec, policies, row, [name for name in claims.frame if name not in read], copies)
    _treat_recoveries(ledger, spec)
    cause = np.zeros(len(claims), dtype=np.intp) if causes is None else causes.codes.astype(np.intp)
    merged = _sum_rows_of_a_claim(ledger, spec, row, cause)
    _treat_nil_claims(ledger, spec)
    adjust(ledger, spec, placing.when(), causes)

    kept = ledger.left
    if _has_own_count(data, columns):
        # The policy's own count includes the claims that the user chose to leave out. Listed as costing nothing,
        # they are not taken for claims of unknown size, which would be priced as average ones.
        kept = before_choices & (row >= 0) & ~merged
    size, count = (np.where(ledger.left, values, 0.0)[kept] for values in (ledger.size, ledger.count))
    joined = JoinedClaims(columns, row[kept], cause[kept], size, count, whole=not spec.develop_counts)
    notices = (*ledger.notices, *placing.overlap_notices(repeated), *renamings)
    total = Step(code=JOINED, title="Claims joined to the policies", is_total=True)
    return Join(joined, notices, as_read, ledger.account.then([total]))


def _has_own_count(data: DataSpec, columns: ClaimColumns) -> bool:
    added = set(map(column_key, columns.names))
    return any(column_key(name) not in added for name in data.count_columns)


def _filter(ledger: Ledger, spec: ClaimsSpec, data: DataSpec) -> None:
    if spec.keep is None:
        return
    rows = ledger.rows
    if spec.cause is not None:
        causes = rows.series(spec.cause).reset_index(drop=True).replace(["", MISSING], None)
        rows = rows.with_columns({spec.cause: from_same_claim(causes, rows, spec).array})
    kept, undecided = meeting(rows, spec.keep, data.date_order, "the claims file")
    if undecided.rows:
        ledger.notices.append(undecided)
    problem = f"The claims file has rows that do not meet the filter {spec.keep}"
    ledger.leave_out("claims_filtered", ~kept, problem, "Claims that the filter leaves out", warning=False)


def _treat_recoveries(ledger: Ledger, spec: ClaimsSpec) -> None:
    problem = f"The claims file has recoveries, which are negative amounts in '{spec.amount}'"
    if spec.recoveries == "leave_out":
        ledger.leave_out(
            "recoveries", ledger.size < 0, problem, "Recoveries left out", column=spec.amount, warning=False
        )
        return
    treatment = "They are netted against the cost: {cost}."
    if spec.claim_id is None:
        treatment += " Each counts as a claim, since no claim number says which claim it belongs to."
    ledger.note("recoveries", ledger.size < 0, problem, treatment, column=spec.amount, warning=False)


def _sum_rows_of_a_claim(ledger: Ledger, spec: ClaimsSpec, row: Codes, cause: Codes) -> Mask:
    """A claim is one number on one policy row, with one cause. Gives the rows that were added to an earlier one."""
    later = np.zeros(len(row), dtype=bool)
    if spec.claim_id is None:
        return later
    claim = combined_codes([np.where(ledger.left, row, -1), key_codes(ledger.rows.series(spec.claim_id)), cause])
    numbered = np.flatnonzero(claim >= 0)
    claim, distinct = pd.factorize(claim[numbered])
    later[numbered] = pd.Series(claim).duplicated().to_numpy()
    if not later.any():
        return later
    own = ledger.size[numbered]
    known = sum_by(claim, ~np.isnan(own) * 1.0, len(distinct)) > 0
    # Rounded, so that payments and recoveries that cancel make a nil claim.
    totals = np.where(known, sum_by(claim, np.nan_to_num(own), len(distinct)).round(8), np.nan)
    size = ledger.size.copy()
    size[numbered] = np.where(later[numbered], 0.0, totals[claim])
    ledger.restate("summed", "Rows of one claim, summed", size, np.where(later, 0.0, ledger.count))
    ledger.left &= ~later
    return later


def _treat_nil_claims(ledger: Ledger, spec: ClaimsSpec) -> None:
    if spec.nil == "drop":
        problem = "The claims file has claims that cost nothing"
        ledger.leave_out("nil_claims", ledger.size == 0, problem, "Nil claims dropped", warning=False)
