"""The loading that puts back what a large-loss cap took out of the cost that was modelled."""

from dataclasses import replace

from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import USED, Reconciliation
from pricing_core.model import Model
from pricing_core.notices import Notice
from pricing_core.prepare.accounting import cap_totals
from pricing_core.rating.editing import with_loadings
from pricing_core.rating.origin import WHOLE_PLAN
from pricing_core.rating.plan import Plan
from pricing_core.spec import DataSpec
from pricing_core.wording import figure

CAP_NOT_LOADED = Notice(
    code="cap_not_loaded",
    problem="The model's amounts were capped, and the plan has no loading for large losses",
    treatment="This model does not record what the cap removed. Give the data (data= in Python, or --data), or set "
    "the loading (large_losses, or --large-losses).",
)

#: What a cap removed and what it left, for each peril that it bit on, and in all under `WHOLE_PLAN`.
CapEffect = dict[str, tuple[float, float]]


def loaded_for_cap(plan: Plan, portfolio: Portfolio | None = None) -> Plan:
    """The plan with a loading that puts back what the cap took. Each peril bears its own large losses.

    Without a portfolio, the figures are those that the model recorded of its own data.
    """
    model = capped_model(plan)
    if model is None:
        return plan
    if portfolio is None:
        effect = _recorded_effect(model) or {}
    else:
        effect = {name: (removed, left) for name, removed, left in cap_totals(portfolio)}
    names = [section.name for section in plan.sections] if len(plan.sections) > 1 else [WHOLE_PLAN]
    shares = {}
    for name in names:
        removed, left = effect.get(name, (0.0, 0.0))
        if removed and left:
            shares[name] = round(removed / left, 4)
            reason = f"The cap removed {figure(removed)} from the cost that was modelled"
            plan = with_loadings(plan, reason=reason, peril=name or None, large_losses=shares[name])
    return replace(plan, origin=plan.origin.model_copy(update={"cap_loadings": shares}))


def capped_model(plan: Plan) -> Model | None:
    """The model that gives the plan its cost, if that model's amounts were capped. No cap touches an average claim."""
    if plan.target != "risk_premium" or not plan.models or plan.origin.average_claim is not None:
        return None
    model = list(plan.models.values())[-1]
    return model if model.spec.data.caps else None


def cap_is_unknown(plan: Plan) -> bool:
    """Whether a cap may have taken cost out of the plan, and nothing says how much."""
    model = capped_model(plan)
    return model is not None and _recorded_effect(model) is None


def _recorded_effect(model: Model) -> CapEffect | None:
    """None if the model does not say. One from an earlier version has at most the totals over all its perils."""
    in_use = next((step for step in model.account if step.code == USED), None)
    if in_use is None:
        return None
    if in_use.capped:
        return {name: (removed, left) for name, removed, left in in_use.capped}
    removed = -sum(step.amount for step in model.account if step.code == "capped")
    if not removed:
        return {}
    if len(model.perils) > 1:
        return None
    return {WHOLE_PLAN: (removed, Reconciliation(model.account).until(USED).total("amount"))}


def large_losses_of(plan: Plan) -> dict[str, float]:
    """The whole plan's loading for large losses, and then each peril's own."""
    own = {section.name: section.large_losses for section in plan.sections}
    return {WHOLE_PLAN: plan.loadings.large_losses, **own}


def large_losses_set_by_hand(plan: Plan) -> dict[str, float]:
    """Those of `large_losses_of` that are no longer what the cap gave."""
    from_cap = plan.origin.cap_loadings
    return {name: share for name, share in large_losses_of(plan).items() if share != from_cap.get(name, 0.0)}


def caps_of(data: DataSpec) -> set[tuple[str, float, str | None]]:
    """Each peril's large-loss cap, with what it applies to."""
    return {(peril, cap, data.cap_per) for peril, cap in data.caps.items()}


def caps_behind(plan: Plan) -> set[tuple[str, float, str | None]]:
    """The large-loss caps that its cost was modelled under."""
    model = capped_model(plan)
    return set() if model is None else caps_of(model.spec.data)
