"""The reconciliation, taken on from the rows that were fitted to the plan's total premium."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import FILES, USED, Reconciliation, RowsBehind, Step
from pricing_core.data.split import PARTS, TRAIN
from pricing_core.notices import Notice
from pricing_core.prepare.accounting import totals_of
from pricing_core.rating.controls import effect_of_controls
from pricing_core.rating.plan import Plan, Section
from pricing_core.wording import figure, percent

EXPECTED, PREMIUM = "expected", "premium"

#: A plan whose expected cost is further than this from the files' net cost says so wherever it is used.
TOLERANCE = 0.02

_MOST_REASONS = 3


@dataclass
class _Account:
    """Each row's claims or cost as it goes from what was observed to what the plan charges."""

    portfolio: Portfolio
    measure: str
    standing: Floats
    account: Reconciliation

    def move_to(self, totals: Floats, code: str, title: str) -> None:
        change = totals - self.standing
        changed = np.flatnonzero(np.abs(change) > 1e-9 * np.abs(totals))
        rows, behind = self.portfolio.rows, {}
        if self.portfolio.sums is None and self.measure == "amount":
            behind[title] = RowsBehind("policy file", rows.frame, rows.positions(changed), change[changed])
        if len(changed):
            step = Step.model_validate({"code": code, "title": title, self.measure: change.sum()})
            self.account = self.account.then([step], behind)
        self.standing = totals

    def total(self, code: str, title: str) -> None:
        self.account = self.account.then([Step(code=code, title=title, is_total=True)])


def plan_reconciliation(plan: Plan, portfolio: Portfolio) -> Reconciliation:
    """The portfolio's own steps, and then the plan's. Every total is over all the rows in use."""
    account = portfolio.reconciliation
    set_aside = [step for step in account.steps if step.code in PARTS]
    if set_aside:
        back = {name: total - account.total(name) for name, total in totals_of(portfolio).items()}
        title = f"{' and '.join(step.code for step in set_aside).capitalize()} rows, brought back"
        account = account.then([Step(code="brought_back", title=title, **back | {"rows": round(back["rows"])})])
    measure = "claims" if plan.target == "frequency" else "amount"
    actual = getattr(portfolio, measure)
    running = _Account(portfolio, measure, np.zeros(len(portfolio)) if actual is None else actual, account)

    def expected(sections: tuple[Section, ...] | list[Section]) -> Floats:
        return portfolio.exposure * replace(plan, sections=tuple(sections)).priced(portfolio.rows)[0][plan.target]

    modelled = expected(plan.modelled)
    fitted = modelled * effect_of_controls(plan, portfolio)
    if plan.target == "risk_premium" and any("severity" in model.spec.targets for model in plan.models.values()):
        _from_counts_and_sizes(running)
    trains = portfolio.parts == TRAIN
    running.move_to(np.where(trains, fitted, running.standing), "calibration", "The model against the training rows")
    running.move_to(fitted, "out_of_sample", "The model against the rows that were set aside")
    running.move_to(modelled, "controls", "Control factors held at their base")
    same_base = [
        own.model_copy(update={"base": first.base}) for own, first in zip(plan.sections, plan.modelled, strict=True)
    ]
    running.move_to(expected(same_base), "overrides", "Overrides, rounding and refits of the tables")
    running.move_to(expected(plan.sections), "rebalancing", "Changes to the base rate")
    if plan.target == "frequency":
        running.total(EXPECTED, "The plan's expected claims")
        return running.account

    steps = plan.loading_steps(plan.priced(portfolio.rows)[0])
    running.move_to(portfolio.exposure * steps.pop("Large losses"), "large_losses", "The loading for large losses")
    running.total(EXPECTED, "The plan's expected cost")
    for title, premium in steps.items():
        running.move_to(portfolio.exposure * premium, "loading", title)
    running.total(PREMIUM, "The plan's total premium")
    return running.account


def _from_counts_and_sizes(running: _Account) -> None:
    """Frequency × severity prices every claim that is counted, and no amount that has no claim."""
    portfolio = running.portfolio
    unknown, stray = np.zeros(len(portfolio)), np.zeros(len(portfolio))
    for peril in portfolio.perils or (None,):
        own = portfolio.exposed_to(peril)
        if own.claims is None or own.amount is None:
            return
        severity = own.response("severity")
        unknown += (own.claims - severity.weight) * np.nan_to_num(severity.mean)
        stray += own.amount - severity.total
    running.move_to(running.standing + unknown, "unknown_amounts", "Claims without an amount, priced as average claims")
    running.move_to(running.standing - stray, "stray_amounts", "Amounts without a claim, which severity leaves out")


def cost_gap(account: Reconciliation) -> Notice | None:
    """A warning, if the plan's expected cost is more than 2% from the files' net cost. It gives the main reasons."""
    codes = [step.code for step in account.steps]
    if not {FILES, USED, PREMIUM} <= set(codes) or not account.steps[0].amount > 0:
        return None
    net, *steps = account.until(EXPECTED).steps
    gap = sum(step.amount for step in steps)
    if abs(gap) <= TOLERANCE * net.amount:
        return None
    reasons: dict[str, float] = defaultdict(float)
    for step in steps:
        if step.code in ("capped", "large_losses"):
            reasons["large losses above the cap, less any loading for them"] += step.amount
        elif step.code == "cover_not_held":
            reasons["claims on covers that are not held"] += step.amount
        elif step.code not in (*PARTS, "brought_back"):
            reasons[step.title[:1].lower() + step.title[1:]] += step.amount
    largest = sorted(reasons.items(), key=lambda reason: -abs(reason[1]))[:_MOST_REASONS]
    causes = "; ".join(
        f"{title} ({'+' if amount > 0 else '−'}{figure(abs(amount))})"
        for title, amount in largest
        if abs(amount) >= 0.1 * abs(largest[0][1])
    )
    problem = (
        f"The plan expects claims to cost {figure(net.amount + gap)}, which is {percent(abs(gap) / net.amount)} "
        f"{'above' if gap > 0 else 'below'} the files' net cost of {figure(net.amount)}"
    )
    return Notice(
        code="cost_gap", problem=problem, treatment=f"The difference comes from: {causes}.", amount=round(gap, 2)
    )
