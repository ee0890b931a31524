"""Whether a plan is out of date, and the new plan that takes its place. A plan never changes by itself."""

import numpy as np
import pandas as pd

from pricing_core.data.levels import column_key
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import MEASURES, USED, Reconciliation
from pricing_core.errors import SpecError
from pricing_core.evaluation.lineage import distilled_from, is_distilled
from pricing_core.evaluation.rows import Data
from pricing_core.model import Model
from pricing_core.notices import Notice, warn
from pricing_core.prepare.row_steps import in_order
from pricing_core.rating.accounting import plan_reconciliation
from pricing_core.rating.actuals import plan_portfolio, rows_of_model
from pricing_core.rating.building import build_plan, is_tabular, plan_warnings, unloaded_plan
from pricing_core.rating.by_peril import large_loss_shares
from pricing_core.rating.editing import with_loadings, with_unseen_rule
from pricing_core.rating.large_losses import cap_is_unknown, caps_behind, large_losses_set_by_hand, loaded_for_cap
from pricing_core.rating.origin import WHOLE_PLAN
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.tables import RateTable
from pricing_core.wording import figure, listed, percent

#: Two fits of one model to the same rows agree far more closely than this.
_SAME_PRICE = 1e-6
_AS_BEFORE = "As in the plan before"
_MEASURE_NAMES = {"rows": "rows", "exposure": "exposure", "claims": "claims", "amount": "cost"}


def staleness(
    plan: Plan,
    model: Model | None = None,
    severity: Model | None = None,
    *,
    data: Data | None = None,
    claims: pd.DataFrame | None = None,
) -> list[Notice]:
    """Return each reason why a plan is out of date. The list is empty if it is not.

    Overrides, rounding and loadings that were set by hand never put a plan out of date.

    Parameters
    ----------
    model, severity
        The plan's models as they are now. One that is left out is taken to be unchanged. For a plan of a distilled
        tariff, ``model`` may be the net or boosting itself.
    data, claims
        The tables as they are now. Their totals are set against those that the plan's models were fitted to.

    Returns
    -------
    Notices, each of which prints as a sentence. Their ``code`` is ``model_changed``, ``preparation_changed``,
    ``cap_changed``, ``teacher_changed`` or ``data_changed``.

    Raises
    ------
    SpecError
        If the plan was imported from a table, or nothing is given to check it against.
    """
    own_model, own_severity = _sources(plan)
    if model is None and severity is None and data is None:
        raise SpecError("Give a model or the data to check the plan against.")
    reasons = []
    if model is not None and not is_tabular(model):
        reasons += _teacher_changes(own_model, model)
        model = None
    if model is not None or severity is not None:
        # Both are made afresh, so that neither edits nor the ways of an earlier version count as a difference.
        before = loaded_for_cap(unloaded_plan(own_model, own_severity))
        model = model or own_model
        now = loaded_for_cap(unloaded_plan(model, severity_for(plan, model, severity)))
        reasons += _model_changes(before, now)
    if data is not None:
        portfolio = plan_portfolio(plan, data, claims)
        for own in plan.models.values():
            reasons += _data_changes(own, rows_of_model(own, plan, portfolio))
    return list(dict.fromkeys(reasons))


def renewed(
    plan: Plan,
    model: Model | None = None,
    severity: Model | float | None = None,
    *,
    existing: Plan | None = None,
    data: Data | None = None,
    claims: pd.DataFrame | None = None,
) -> Plan:
    """Return a new plan from newer models, with this plan's loadings and rules for unseen levels, but no overrides.

    A loading for large losses is kept only if it was set by hand and the cap is the same. Otherwise it is worked out
    from the new cap, since the old one would count large losses twice, or too little.

    Parameters
    ----------
    model, severity
        As for `rating_plan`. One that is left out is the plan's own, or its average claim.
    existing, data, claims
        As for `rating_plan`.
    """
    if model is None:
        model = _sources(plan)[0]
    severity = severity_for(plan, model, severity)
    fresh, portfolio = build_plan(model, severity, existing=existing, data=data, claims=claims)
    new = with_choices_of(fresh, plan, portfolio)
    warn(plan_warnings(new, None if portfolio is None else plan_reconciliation(new, portfolio)))
    return new


def severity_for(old: Plan, model: Model, given: Model | float | None) -> Model | float | None:
    """The severity of a plan that renews ``old``: the one given, or else its own, if the model has a frequency."""
    if given is not None or not old.models or "frequency" not in model.targets:
        return given
    return _sources(old)[1]


def with_choices_of(plan: Plan, old: Plan, portfolio: Portfolio | None) -> Plan:
    """A plan that has just been built, with what `renewed` keeps of an older one."""
    return _with_loadings_of(_with_rules_of(plan, old, portfolio), old)


def _with_rules_of(plan: Plan, old: Plan, portfolio: Portfolio | None) -> Plan:
    """The rules for unseen levels that were chosen on the old plan. Those of its model give way to the new model's."""
    chosen = {}
    for section, modelled in zip(old.sections, old.modelled, strict=True):
        for table, first in zip(section.tables, modelled.tables, strict=True):
            is_overridden = table.rule == "base" and table.other is not None
            for reader, of_model in zip(table.readers, first.readers, strict=True):
                if reader.unseen != of_model.unseen and not is_overridden:
                    chosen[column_key(reader.column)] = reader.unseen
    for column in plan.readers:
        if column_key(column) in chosen:
            plan = with_unseen_rule(plan, column, chosen[column_key(column)], reason=_AS_BEFORE, data=portfolio)
    return plan


def _with_loadings_of(plan: Plan, old: Plan) -> Plan:
    if plan.target != old.target:
        return plan
    loadings = dict(old.loadings)
    del loadings["large_losses"]
    plan = with_loadings(plan, reason=_AS_BEFORE, **loadings)
    if caps_behind(plan) != caps_behind(old):
        return plan
    names = [section.name for section in plan.sections]
    for name, share in large_losses_set_by_hand(old).items():
        if name == WHOLE_PLAN:
            plan = with_loadings(plan, reason=_AS_BEFORE, large_losses=share)
        elif name in names:
            plan = with_loadings(plan, reason=_AS_BEFORE, peril=name, large_losses=share)
    return plan


def large_losses_in_words(plan: Plan) -> str:
    shares = large_loss_shares(plan)
    if len(set(shares.values())) == 1:
        return percent(shares[plan.sections[0].name])
    return " and ".join(f"{percent(share)} for {peril}" for peril, share in shares.items() if share)


def _sources(plan: Plan) -> tuple[Model, Model | float | None]:
    """The arguments of `rating_plan` that made it."""
    if not plan.models:
        raise SpecError("This plan was imported from a table, so it has no model or data to fall behind.")
    model, *others = plan.models.values()
    return model, others[0] if others else plan.origin.average_claim


def _reason(code: str, problem: str, treatment: str = "Make a new plan from it.") -> Notice:
    return Notice(code=code, problem=problem, treatment=treatment)


def _teacher_changes(tariff: Model, teacher: Model) -> list[Notice]:
    follows = distilled_from(tariff, teacher) if is_distilled(tariff) else False
    if follows is None:
        raise SpecError("The plan's tariff does not record what it was distilled from. Check it against a new tariff.")
    if follows:
        return []
    problem = "The plan was not distilled from this fit of the model"
    return [_reason("teacher_changed", problem, "Distil the model, and make a new plan from that tariff.")]


def _model_changes(before: Plan, now: Plan) -> list[Notice]:
    reasons = []
    changed = _changed_tables(before, now)
    if changed:
        reasons.append(_reason("model_changed", f"The model now gives other prices: see {listed(changed)}"))
    if not _prepares_alike(before, now):
        problem = "The model's covers, derived columns, look-up tables or names for levels have changed"
        reasons.append(_reason("preparation_changed", problem))
    is_known = not cap_is_unknown(before) and not cap_is_unknown(now)
    if is_known and before.origin.cap_loadings != now.origin.cap_loadings:
        shares = f"{large_losses_in_words(now)}, where it called for {large_losses_in_words(before)}"
        reasons.append(_reason("cap_changed", f"The large-loss cap now calls for a loading of {shares}"))
    return reasons


def _changed_tables(before: Plan, now: Plan) -> list[str]:
    """The names of the tables that differ, and of anything else that does."""
    if before.target != now.target:
        return ["what it models"]
    if [own.name for own in before.sections] != [own.name for own in now.sections]:
        return ["its perils"]
    changed = []
    for old, new in zip(before.sections, now.sections, strict=True):
        changed += _changes_in_section(old, new)
    return list(dict.fromkeys(changed))


def _changes_in_section(old: Section, new: Section) -> list[str]:
    before = {table.name: table for table in old.tables}
    now = {table.name: table for table in new.tables}
    changed = [f"'{name}'" for name in before | now if not _same_table(before.get(name), now.get(name))]
    if old.base_rate != new.base_rate or not np.isclose(old.base, new.base, rtol=_SAME_PRICE, atol=0):
        changed.append("the base rate")
    return changed


def _same_table(old: RateTable | None, new: RateTable | None) -> bool:
    if old is None or new is None or (old.factor, old.step) != (new.factor, new.step):
        return False
    before, now = ([*table.relativities, table.unseen_relativity] for table in (old, new))
    return bool(np.allclose(before, now, rtol=_SAME_PRICE, atol=0))


def _prepares_alike(before: Plan, now: Plan) -> bool:
    """The same tables can price a raw risk differently, as when a look-up changes for a key that no policy has yet."""
    covers = [{section.name: section.cover for section in own.sections if section.cover} for own in (before, now)]
    reads_dates = bool(before.steps.columns or before.covers)
    same_dates = not reads_dates or now.steps.date_order == before.steps.date_order
    return covers[0] == covers[1] and in_order(now.steps) == in_order(before.steps) and same_dates


def _data_changes(model: Model, portfolio: Portfolio) -> list[Notice]:
    treatment = "Fit the model again, and make a new plan from it."
    if not model.account:
        raise SpecError("This plan's model does not record its data's totals. Fit it again, and check against that.")
    then = Reconciliation(model.account)
    now = portfolio.reconciliation
    differences = []
    for measure in MEASURES:
        old, new = (own.until(USED).total(measure) for own in (then, now))
        if not np.isclose(old, new, rtol=1e-9, atol=1e-6):
            differences.append(f"{_MEASURE_NAMES[measure]} {'up' if new > old else 'down'} by {figure(abs(new - old))}")
    removed = [-sum(step.amount for step in own.steps if step.code == "capped") for own in (then, now)]
    if not np.isclose(removed[0], removed[1], rtol=1e-9, atol=1e-6):
        differences.append(f"cost above the cap {figure(removed[1])}, where it was {figure(removed[0])}")
    if not differences:
        return []
    return [
        _reason("data_changed", f"The data has changed since the model was fitted: {'; '.join(differences)}", treatment)
    ]
