"""The last stage of every route: recoveries are netted, and the reconciliation is drawn up."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from pricing_core.arrays import sum_by
from pricing_core.data.columns import Rows
from pricing_core.data.findings import Finding
from pricing_core.data.outcomes import all_perils
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import FITTED, MEASURES, USED, Reconciliation, RowsBehind, Step
from pricing_core.data.split import PARTS, TRAIN
from pricing_core.prepare.claims import Join
from pricing_core.spec import DataSpec
from pricing_core.wording import PART_NAMES

_TO_THE_ROLES = "From the joined claims to the columns that are modelled"


def account_of_checks(
    as_read: Step, findings: Iterable[Finding], join: Join | None, behind: dict[str, RowsBehind]
) -> Reconciliation:
    """From the files to the rows that passed the checks. ``as_read`` is what the columns with a role hold."""
    account = Reconciliation((as_read,))
    if join is not None:
        files = as_read.model_copy(update={"claims": join.as_read.claims, "amount": join.as_read.amount})
        roles = Step(
            code="roles",
            title=_TO_THE_ROLES,
            claims=as_read.claims - join.joined.claims,
            amount=as_read.amount - join.joined.amount,
        )
        account = Reconciliation((files, *join.account.steps), join.account.behind).then([roles])
    return account.then((finding.step for finding in findings if finding.step is not None), behind)


def behind_the_roles(rows: Rows, data: DataSpec, join: Join | None) -> dict[str, RowsBehind]:
    """The rows whose modelled claims are not those that were joined, as with a count of the policy file's own."""
    if join is None or data.outcome_columns == [(join.claims.columns.count, join.claims.columns.amount)]:
        return {}
    counts, amounts = zip(*data.outcome_columns, strict=True)
    changes = []
    for names, joined in ((counts, join.claims.count), (amounts, join.claims.size)):
        change = sum_by(join.claims.row, -np.nan_to_num(joined), len(rows))
        for name in filter(None, names):
            values = rows.floats(name)
            np.add(change, values, out=change, where=~np.isnan(values))
        changes.append(change)
    differing = np.flatnonzero((np.abs(changes[0]) > 1e-6) | (np.abs(changes[1]) > 1e-6))
    return {_TO_THE_ROLES: RowsBehind("policy file", rows.frame, differing, changes[1][differing])}


def closed(portfolio: Portfolio, account: Reconciliation) -> Portfolio:
    """The portfolio with its costs net of recoveries, and with the account taken on to its training rows."""
    perils = {name: own.netted(portfolio.parts) for name, own in portfolio.perils.items()}
    outcomes = portfolio.outcomes.netted(portfolio.parts)
    if perils and portfolio.outcomes.recovered is not None:
        outcomes = replace(all_perils(list(perils.values())), capped_amount=outcomes.capped_amount)
    netted = replace(portfolio, outcomes=outcomes, perils=perils)

    steps = []
    if portfolio.outcomes.recovered is not None and portfolio.amount is not None and netted.amount is not None:
        beyond = netted.amount.sum() - (portfolio.amount.sum() - portfolio.outcomes.recovered.sum())
        steps.append(Step(code="recoveries_beyond_cost", title="Recoveries that exceed all the cost", amount=beyond))
    steps.append(Step(code=USED, title="The rows in use", is_total=True, capped=cap_totals(netted)))
    behind = {}
    for index, part in enumerate(PARTS):
        chosen = np.flatnonzero(netted.parts == index) if index != TRAIN else np.empty(0, dtype=np.intp)
        if len(chosen):
            steps.append(step := removal(netted.take(chosen), part, f"{PART_NAMES[part]} rows, set aside"))
            if netted.sums is None and netted.rows.origin is not None and netted.rows.origin.table is not None:
                amounts = np.zeros(len(chosen)) if netted.amount is None else -netted.amount[chosen]
                behind[step.title] = RowsBehind(
                    "policy file", netted.rows.frame, netted.rows.positions(chosen), amounts
                )
    if any(step.code in PARTS for step in steps):
        steps.append(Step(code=FITTED, title="The rows fitted", is_total=True))
    return replace(netted, reconciliation=account.then(steps, behind))


def cap_totals(portfolio: Portfolio) -> tuple[tuple[str, float, float], ...]:
    """What the large-loss cap removed and what it left: in all, under "", and for each peril that it bit on."""
    each = {"": portfolio.outcomes, **portfolio.perils}
    return tuple(
        (name, round(float(own.capped_amount), 2), round(float(own.amount.sum()), 2))
        for name, own in each.items()
        if own.capped_amount and own.amount is not None
    )


def removal(rows: Portfolio, code: str, title: str) -> Step:
    """The step that takes these rows out."""
    return Step(code=code, title=title, **{measure: -total for measure, total in totals_of(rows).items()})


def totals_of(portfolio: Portfolio) -> dict[str, float]:
    """Each of the reconciliation's measures. The amount is net of any recoveries that are yet to be spread."""
    outcomes = portfolio.outcomes
    claims, amount, recovered = (
        0.0 if own is None else own.sum() for own in (outcomes.claims, outcomes.amount, outcomes.recovered)
    )
    return dict(zip(MEASURES, (portfolio.row_count, portfolio.exposure.sum(), claims, amount - recovered), strict=True))
