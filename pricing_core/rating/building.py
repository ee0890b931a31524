"""From fitted models to a rating plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.data.levels import column_key
from pricing_core.errors import SpecError
from pricing_core.evaluation.rows import Data
from pricing_core.factors.base_rates import is_premium
from pricing_core.glm.model import Component, GlmModel
from pricing_core.glm.problem import term_spans
from pricing_core.model import Model
from pricing_core.notices import Notice, warn
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.row_steps import merged_steps, needed_for
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.actuals import plan_portfolio
from pricing_core.rating.combining import multiplied
from pricing_core.rating.controls import without_controls
from pricing_core.rating.large_losses import CAP_NOT_LOADED, loaded_for_cap
from pricing_core.rating.plan import ALL, Change, Plan, PlanTarget, Section
from pricing_core.rating.tables import rate_table
from pricing_core.spec import PrepareSpec, Spec, Target
from pricing_core.wording import figure, quoted


def rating_plan(
    model: Model,
    severity: Model | float | None = None,
    *,
    existing: Plan | None = None,
    data: Data | None = None,
    claims: pd.DataFrame | None = None,
) -> Plan:
    """Return the rating plan of a GLM or an automatic tariff.

    Parameters
    ----------
    severity
        Another model's severity, or a flat average claim, to multiply this model's frequency by.
    existing
        The plan that gave the model its base rates. Its tables then take the base rate column's place.
    data, claims
        The tables that the model was fitted to. With them, the plan gets a loading for what any large-loss cap
        removed, and there is a warning if its expected cost is over 2% from the files' net cost. Without them, a
        capped model gives a warning and no loading.

    Raises
    ------
    SpecError
        If a model is not a set of tables, or the two do not fit together.
    """
    plan = unloaded_plan(model, severity, existing)
    warn(severity_counted_twice(plan))
    if data is None:
        warn([CAP_NOT_LOADED] if needs_loading(plan, severity) else [])
        return plan
    portfolio = plan_portfolio(plan, data, claims)
    plan = loaded_for_cap(plan, portfolio) if needs_loading(plan, severity) else plan
    warn(filter(None, [cost_gap(plan_reconciliation(plan, portfolio))]))
    return plan


def needs_loading(plan: Plan, severity: Model | float | None) -> bool:
    """Whether the plan's cost comes from amounts that were capped. No cap touches a flat average claim."""
    of_amounts = list(plan.models.values())[-1]
    return plan.target == "risk_premium" and not isinstance(severity, int | float) and bool(of_amounts.spec.data.caps)


def severity_counted_twice(plan: Plan) -> list[Notice]:
    """A frequency that was fitted alone, and shrunk towards a premium, already holds the premium's severity.

    Only a refit can take it out again, and a plan does not refit its models.
    """
    if len(plan.models) < 2:
        return []
    counts, sizes = plan.models.values()
    column = counts.spec.data.base_rate
    for peril in (counts.perils or (None,)) if column and counts.targets == ("frequency",) else ():
        frequency, severity = (
            _tabular(counts, peril).components["frequency"],
            _component(_tabular(sizes, peril), "severity"),
        )
        is_shrunk = frequency.about.inference != "ordinary" and severity.beta[1:].any()
        if is_shrunk and is_premium(1.0, np.exp(frequency.beta[0]), np.exp(frequency.beta[0] + severity.beta[0])):
            problem = (
                f"The frequency model is shrunk towards the premium '{column}', so this plan counts severity twice"
            )
            treatment = "Fit frequency and severity as one model, which allows for that, and make the plan from it."
            return [Notice(code="severity_twice", problem=problem, treatment=treatment, column=column, peril=peril)]
    return []


def unloaded_plan(model: Model, severity: Model | float | None = None, existing: Plan | None = None) -> Plan:
    """The models' own prices, as tables."""
    if severity is not None and not isinstance(severity, Model) and not 0 < severity < np.inf:
        raise SpecError(f"The average claim must be above zero, but it is {severity}.")
    if isinstance(severity, Model) and severity.perils != model.perils:
        perils = [quoted(own.perils) or "none" for own in (model, severity)]
        raise SpecError(f"The two models need the same perils, but one has {perils[0]} and the other {perils[1]}.")
    if model.targets == ("severity",):
        raise SpecError("A severity model alone gives no rate. Combine it with a frequency model.")
    if existing is not None and (len(existing.sections) > 1 or model.spec.data.base_rate is None):
        raise SpecError("The existing plan must have one peril, and the model must have been fitted on its base rates.")

    columns = [*model.spec.factor_columns, *(existing.rated_columns if existing else ())]
    columns += severity.spec.factor_columns if isinstance(severity, Model) else []
    sections, spellings = [], {column_key(name): name for name in reversed(columns)}
    for name in model.perils or (None,):
        own = _tabular(model, name)
        components, flat = [(component, own.spec) for component in own.components.values()], 1.0
        if severity is not None:
            components = [(_component(own, "frequency"), own.spec)]
            if isinstance(severity, Model):
                sizes = _tabular(severity, name)
                components.append((_component(sizes, "severity"), sizes.spec))
            else:
                flat = severity
        section = _section(name or ALL, components, flat, model.spec.data.base_rate, existing, spellings)
        sections.append(section.model_copy(update={"cover": own.spec.data.cover}))
    target: PlanTarget = "risk_premium" if severity is not None or "risk_premium" in model.targets else "frequency"
    models = {"Frequency model": model, "Severity model": severity} if isinstance(severity, Model) else {"Model": model}
    source = f"an average claim of {figure(severity)}" if isinstance(severity, int | float) else ""
    made = Change(action="Built", reason=f"From the {' and '.join(filter(None, [*map(str.lower, models), source]))}")
    plan = Plan(target, tuple(sections), tuple(sections), changes=(made,), models=models)
    return replace(plan, steps=_steps_of(plan, existing))


def _steps_of(plan: Plan, existing: Plan | None) -> PrepareSpec:
    """Only what the plan's prices depend on, of each model's steps on a row."""
    first, *others = (model.spec for model in plan.models.values())
    steps = first.row_steps
    for spec in others:
        steps = merged_steps(steps, needed_for(spec.row_steps, spec.factor_columns), also_read=first.factor_columns)
    if existing is not None:
        steps = merged_steps(steps, existing.steps, also_read=first.factor_columns)
    return needed_for(steps, [*plan.rated_columns, *columns_read(plan.covers)])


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
    components: list[tuple[Component, Spec]],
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
    for component, spec in components:
        factors = component.about.factors
        own = [rate_table(f, component.beta[span]) for f, span in zip(factors, term_spans(factors), strict=True)]
        held, rated = without_controls(own, spec.controls)
        base *= component.base_value * held
        tables += rated
    constant, kept = multiplied(table.respelled(spellings) for table in tables)
    return Section(name=name, base=base * constant, tables=kept, base_rate=base_rate)
