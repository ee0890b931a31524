"""From fitted models to a rating plan."""

import numpy as np

from pricing_core.data.levels import column_key
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.glm.model import Component, GlmModel
from pricing_core.glm.problem import term_spans
from pricing_core.model import Model
from pricing_core.rating.combining import multiplied
from pricing_core.rating.editing import with_loadings
from pricing_core.rating.plan import ALL, Change, Plan, PlanTarget, Section
from pricing_core.rating.tables import rate_table
from pricing_core.spec import Target
from pricing_core.wording import figure, quoted

_FOR_THE_CAP = "The cap removed"


def rating_plan(model: Model, severity: Model | float | None = None, *, existing: Plan | None = None) -> Plan:
    """The plan of one GLM or automatic tariff, or of its frequency times another's ``severity`` or a flat one.

    ``existing`` is the plan that gave the model its base rates. Its tables then take the base rate column's place.
    """
    if severity is not None and not isinstance(severity, Model) and not 0 < severity < np.inf:
        raise SpecError(f"The average claim must be above zero, but it is {severity}.")
    if isinstance(severity, Model) and severity.perils != model.perils:
        perils = [quoted(own.perils) or "none" for own in (model, severity)]
        raise SpecError(f"The two models need the same perils, but one has {perils[0]} and the other {perils[1]}.")
    if model.targets == ("severity",):
        raise SpecError("A severity model alone gives no rate. Combine it with a frequency model.")
    if existing is not None and (len(existing.sections) > 1 or model.spec.data.base_rate is None):
        raise SpecError("The existing plan must have one peril, and the model must have been fitted on its base rates.")

    columns = [*model.spec.factor_columns, *(existing.columns if existing else ())]
    columns += severity.spec.factor_columns if isinstance(severity, Model) else []
    sections, spellings = [], {column_key(name): name for name in reversed(columns)}
    for name in model.perils or (None,):
        own = _tabular(model, name)
        components, flat = list(own.components.values()), 1.0
        if severity is not None:
            components = [_component(own, "frequency")]
            if isinstance(severity, Model):
                components.append(_component(_tabular(severity, name), "severity"))
            else:
                flat = severity
        sections.append(_section(name or ALL, components, flat, model.spec.data.base_rate, existing, spellings))
    target: PlanTarget = "risk_premium" if severity is not None or "risk_premium" in model.targets else "frequency"
    models = {"Frequency model": model, "Severity model": severity} if isinstance(severity, Model) else {"Model": model}
    source = f"an average claim of {figure(severity)}" if isinstance(severity, int | float) else ""
    made = Change(action="Built", reason=f"From the {' and '.join(filter(None, [*map(str.lower, models), source]))}")
    return Plan(target, tuple(sections), tuple(sections), changes=(made,), models=models)


def loaded_for_cap(plan: Plan, portfolio: Portfolio) -> Plan:
    """The plan with a large-loss loading that puts back what the cap took from the portfolio."""
    if plan.target != "risk_premium" or not portfolio.capped_amount or portfolio.amount is None:
        return plan
    reason = f"{_FOR_THE_CAP} {figure(portfolio.capped_amount)} from the cost that was modelled"
    return with_loadings(plan, reason=reason, large_losses=round(portfolio.capped_amount / portfolio.amount.sum(), 4))


def with_loadings_of(plan: Plan, other: Plan, *, flat_severity: bool = False) -> Plan:
    """The other plan's loadings. That for large losses follows only if the user set it, and for the same cap.

    A loading that made up for another cap would count large losses twice, or too little. No cap touches a
    ``flat_severity``.
    """
    if plan.target != other.target:
        return plan
    loadings = dict(other.loadings)
    reasons = [c.reason for c in other.changes if (c.action, c.factor) == ("Loading set", "Large losses")]
    chosen = bool(reasons) and not reasons[-1].startswith(_FOR_THE_CAP)
    if not (chosen and (flat_severity or caps_behind(plan) == caps_behind(other))):
        del loadings["large_losses"]
    return with_loadings(plan, reason="As in the plan before", **loadings)


def caps_behind(plan: Plan) -> set[tuple[float, str | None]]:
    """The large-loss caps that its models were fitted under, each with what it applies to."""
    data = [model.spec.data for model in plan.models.values()]
    return {(own.amount_cap, own.cap_per) for own in data if own.amount_cap is not None}


def is_tabular(model: Model) -> bool:
    return model.spec.model.kind in ("glm", "auto")


def _tabular(model: Model, peril: str | None) -> GlmModel:
    own = model if peril is None else model.for_peril(peril)
    if not isinstance(own, GlmModel):
        raise SpecError("Only a GLM or an automatic tariff is a set of tables. Distil this model into one first.")
    return own


def _component(model: GlmModel, target: Target) -> Component:
    if target not in model.components:
        raise SpecError(f"The {target} model has no {target} part: it models {' and '.join(model.components)}.")
    return model.components[target]


def _section(
    name: str,
    components: list[Component],
    base: float,
    base_rate: str | None,
    existing: Plan | None,
    spellings: dict[str, str],
) -> Section:
    """``spellings`` gives each column one name, however the models and the existing plan write it."""
    tables = []
    if existing is not None:
        today = existing.section()
        base, base_rate = base * today.base, today.base_rate
        tables += [table.model_copy(update={"fixed": ()}) for table in today.tables]
    for component in components:
        base *= component.base_value
        factors = component.about.factors
        tables += [rate_table(f, component.beta[span]) for f, span in zip(factors, term_spans(factors), strict=True)]
    constant, kept = multiplied(table.respelled(spellings) for table in tables)
    return Section(name=name, base=base * constant, tables=kept, base_rate=base_rate)
