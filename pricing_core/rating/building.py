"""From fitted models to a rating plan."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.data.levels import column_key
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.errors import SpecError
from pricing_core.evaluation.rows import Data
from pricing_core.factors.base_rates import is_premium
from pricing_core.glm.model import Component, GlmModel
from pricing_core.model import Model
from pricing_core.notices import Notice, warn
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.row_steps import merged_steps, needed_for
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.actuals import plan_portfolio
from pricing_core.rating.combining import multiplied
from pricing_core.rating.controls import without_controls
from pricing_core.rating.large_losses import CAP_NOT_LOADED, cap_is_unknown, large_losses_of, loaded_for_cap
from pricing_core.rating.model_tables import tables_of
from pricing_core.rating.origin import PlanOrigin
from pricing_core.rating.plan import ALL, Change, Plan, PlanTarget, Section
from pricing_core.rating.spelling import spelled_as_data
from pricing_core.spec import PrepareSpec, Target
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
        The tables that the model was fitted to. With them, there is a warning if the plan's expected cost is over
        2% from the files' net cost.

    Returns
    -------
    The plan, with a loading for what any large-loss cap removed: from ``data`` if it is given, and otherwise from
    the data that the model was fitted to. Its ``origin`` says what it was made from.

    Raises
    ------
    SpecError
        If a model is not a set of tables, or the two do not fit together.
    """
    plan, portfolio = build_plan(model, severity, existing=existing, data=data, claims=claims)
    warn(plan_warnings(plan, None if portfolio is None else plan_reconciliation(plan, portfolio)))
    return plan


def build_plan(
    model: Model,
    severity: Model | float | None = None,
    *,
    existing: Plan | None = None,
    data: Data | None = None,
    claims: pd.DataFrame | None = None,
) -> tuple[Plan, Portfolio | None]:
    """`rating_plan` without its warnings, for a caller that shows them itself. It gives the data as prepared too."""
    plan = unloaded_plan(model, severity, existing)
    columns = [name for own in reversed(plan.models.values()) for name in own.data_columns]
    portfolio = None
    if data is not None:
        portfolio = plan_portfolio(plan, data, claims)
        columns = list(map(str, portfolio.rows.frame.columns))
    return loaded_for_cap(spelled_as_data(plan, columns), portfolio), portfolio


def with_model_names(plan: Plan, model: str | None, severity_model: str | None = None) -> Plan:
    """The plan, with the names that its models go by in its origin."""
    return replace(plan, origin=plan.origin.model_copy(update={"model": model, "severity_model": severity_model}))


def plan_warnings(plan: Plan, account: Reconciliation | None) -> list[Notice]:
    """What anyone who uses the plan should know. ``account`` is its reconciliation, where the data is at hand."""
    notices = severity_counted_twice(plan)
    if account is not None:
        gap = cost_gap(account)
        return notices if gap is None else [gap, *notices]
    if cap_is_unknown(plan) and not plan.origin.cap_loadings and not any(large_losses_of(plan).values()):
        notices.append(CAP_NOT_LOADED)
    return notices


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
        components = [(own, target) for target in own.components]
        flat = 1.0
        if severity is not None:
            components = [(own, "frequency")]
            if isinstance(severity, Model):
                components.append((_tabular(severity, name), "severity"))
            else:
                flat = severity
        section = _section(name or ALL, components, flat, model.spec.data.base_rate, existing, spellings)
        sections.append(section.model_copy(update={"cover": own.spec.data.cover}))
    target: PlanTarget = "risk_premium" if severity is not None or "risk_premium" in model.targets else "frequency"
    models = {"Frequency model": model, "Severity model": severity} if isinstance(severity, Model) else {"Model": model}
    average_claim = None if severity is None or isinstance(severity, Model) else float(severity)
    sources = [f"the {title.lower()}" for title in models]
    if average_claim is not None:
        sources.append(f"an average claim of {figure(average_claim)}")
    made = Change(action="Built", reason=f"From {' and '.join(sources)}")
    origin = PlanOrigin(average_claim=average_claim)
    plan = Plan(target, tuple(sections), tuple(sections), changes=(made,), models=models, origin=origin)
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


def gives_a_plan(model: Model) -> bool:
    """Whether it is a set of tables with a rate, and so can be a plan without another model."""
    return is_tabular(model) and model.targets != ("severity",)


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
    components: list[tuple[GlmModel, Target]],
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
    for model, target in components:
        base *= _component(model, target).base_value
        held, rated = without_controls(tables_of(model, target), model.spec.controls)
        base *= held
        tables += rated
    constant, kept = multiplied(table.respelled(spellings) for table in tables)
    return Section(name=name, base=base * constant, tables=kept, base_rate=base_rate)
