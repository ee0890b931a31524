"""The loading that puts back what a large-loss cap took out of the cost that was modelled."""

from pricing_core.data.portfolio import Portfolio
from pricing_core.notices import Notice
from pricing_core.rating.editing import with_loadings
from pricing_core.rating.plan import Plan
from pricing_core.spec import DataSpec
from pricing_core.wording import figure

_FOR_THE_CAP = "The cap removed"

CAP_NOT_LOADED = Notice(
    code="cap_not_loaded",
    problem="The model's amounts were capped, and the plan has no loading for large losses",
    treatment="Give the data to put back what the cap removed (data= in Python, or --data), or set the loading "
    "(large_losses, or --large-losses).",
)


def loaded_for_cap(plan: Plan, portfolio: Portfolio) -> Plan:
    """The plan with a loading that puts back what the cap took. Each peril bears its own large losses."""
    if plan.target != "risk_premium":
        return plan
    perils = [section.name for section in plan.sections] if len(plan.sections) > 1 else [None]
    for peril in perils:
        outcomes = portfolio.outcomes if peril is None else portfolio.perils.get(peril)
        if outcomes is not None and outcomes.amount is not None and outcomes.capped_amount and outcomes.amount.any():
            reason = f"{_FOR_THE_CAP} {figure(outcomes.capped_amount)} from the cost that was modelled"
            share = round(outcomes.capped_amount / outcomes.amount.sum(), 4)
            plan = with_loadings(plan, reason=reason, peril=peril, large_losses=share)
    return plan


def with_loadings_of(plan: Plan, other: Plan, *, flat_severity: bool = False) -> Plan:
    """The other plan's loadings. Those for large losses follow only if the user set them, and for the same caps.

    A loading that made up for another cap would count large losses twice, or too little. No cap touches a
    ``flat_severity``.
    """
    if plan.target != other.target:
        return plan
    reason = "As in the plan before"
    loadings = dict(other.loadings)
    large_losses = loadings.pop("large_losses")
    plan = with_loadings(plan, reason=reason, **loadings)
    if not (flat_severity or caps_behind(plan) == caps_behind(other)):
        return plan
    entries = [change for change in other.changes if (change.action, change.factor) == ("Loading set", "Large losses")]
    chosen = {change.peril: not change.reason.startswith(_FOR_THE_CAP) for change in entries}
    if chosen.get(""):
        plan = with_loadings(plan, reason=reason, large_losses=large_losses)
    names = [section.name for section in plan.sections]
    for section in other.sections:
        if chosen.get(section.name) and section.name in names:
            plan = with_loadings(plan, reason=reason, peril=section.name, large_losses=section.large_losses)
    return plan


def caps_of(data: DataSpec) -> set[tuple[str, float, str | None]]:
    """Each peril's large-loss cap, with what it applies to."""
    return {(peril, cap, data.cap_per) for peril, cap in data.caps.items()}


def caps_behind(plan: Plan) -> set[tuple[str, float, str | None]]:
    """The large-loss caps that its models were fitted under."""
    return {cap for model in plan.models.values() for cap in caps_of(model.spec.data)}
