"""Changes to a plan. Each gives a new plan, with the change and its reason in the log."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.levels import column_key, level_key
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.respelling import spelled_like
from pricing_core.errors import SpecError
from pricing_core.factors.unseen import OTHER, RULE_NAMES, relativity_by_rule
from pricing_core.rating.actuals import plan_portfolio
from pricing_core.rating.controls import effect_of_controls
from pricing_core.rating.cubic_splines import with_spline_listed, with_splines_listed
from pricing_core.rating.plan import Change, Plan, Section
from pricing_core.rating.refitting import refitted_section
from pricing_core.rating.tables import RateTable
from pricing_core.spec import UnseenRule
from pricing_core.wording import suggestion

Balance = Literal["model", "actual"]


def override(
    plan: Plan, factor: str, relativities: Mapping[str, float], *, reason: str, peril: str | None = None
) -> Plan:
    """Return a copy of the plan with some relativities set by hand.

    Only the prices of the levels named move. On a curve, so do those between a named point and its two neighbours.

    Parameters
    ----------
    factor
        The table to change, as named in ``plan.relativities()``.
    relativities
        The new relativity of each level. These stay fixed when the plan is refitted. The level ``"(any other)"`` is
        every value that a one-way table lacks.
    reason
        Why, for the plan's log.
    peril
        The peril whose table it is, in a plan of several.

    Raises
    ------
    SpecError
        If the plan has no such table or level, or a relativity is not above zero.
    """
    reason = _given(reason)
    plan = with_spline_listed(plan, plan.section(peril).name, factor, reason)
    section = plan.section(peril)
    table = section.table(factor)
    values = np.array(table.relativities)
    entries = []
    changes = []
    for level, value in relativities.items():
        if not 0 < value < np.inf:
            raise SpecError(f"A relativity must be a number above zero, but that of '{level}' is {value}.")
        if level == OTHER and OTHER not in table.labels:
            changes.append(_other_change("Overridden", section, table, value, reason))
            table = _with_other(table, value)
            continue
        entry = _entry(table, level)
        entries.append(entry)
        action = "Fixed" if value == values[entry] else "Overridden"
        changes.append(_change(action, section, table, reason, entry, value))
        values[entry] = value
    fixed = tuple(sorted({*table.fixed, *entries}))
    return plan.changed([section.with_table(table.with_relativities(values, fixed))], changes)


def _with_other(table: RateTable, relativity: float) -> RateTable:
    if len(table.readers) > 1:
        raise SpecError(f"The two-way table '{table.name}' takes a value that it lacks at its base level.")
    if table.rule == "refer":
        raise SpecError(f"Table '{table.name}' refers a value that it lacks. Give it another rule first.")
    # The number is now neither the average nor the highest, and a message must not say that it is.
    return table.with_rule(table.readers[0].column, "base").model_copy(update={"other": float(relativity)})


def with_unseen_rule(
    plan: Plan,
    factor: str,
    rule: UnseenRule,
    *,
    reason: str,
    data: pd.DataFrame | Portfolio | None = None,
    claims: pd.DataFrame | None = None,
) -> Plan:
    """Return a copy of the plan with another rule for the values of a factor that its tables lack.

    Parameters
    ----------
    factor
        The column. The rule holds in every table that reads it, for every peril.
    rule
        ``"refer"`` gives such a risk no price. ``"base"``, ``"average"`` and ``"highest"`` give it the relativity of
        the base level, the average over the training exposure, or the highest in the table.
    reason
        Why, for the plan's log.
    data, claims
        The tables that the plan's model was fitted to. Only the average needs them.

    Raises
    ------
    SpecError
        If the plan does not read this column, there is no such rule, or the average is asked for without the data.
    """
    reason = _given(reason)
    if rule not in RULE_NAMES:
        raise SpecError(f"'{rule}' is not a rule for an unseen level. {suggestion(rule, RULE_NAMES)}")
    column = next((name for name in plan.readers if column_key(name) == column_key(factor)), None)
    if column is None:
        raise SpecError(f"No table of the plan reads '{factor}'. {suggestion(factor, plan.readers)}")
    train = None
    if rule == "average":
        if data is None:
            raise SpecError(
                "The average level is weighted by exposure, so it needs the data that the plan was fitted to."
            )
        train = plan_portfolio(plan, data, claims).train
        train = replace(train, rows=plan.ready(train.rows)[0])

    sections = []
    changes = []
    for section in plan.sections:
        for table in section.tables:
            if column not in table.factor.columns:
                continue
            ruled = table.with_rule(column, rule).model_copy(update={"other": None})
            if train is not None:
                covered = train.take(section.covered(train.rows)[0])
                ruled = ruled.charging_other(
                    relativity_by_rule(rule, ruled.of(ruled.place(covered.rows)), covered.exposure)
                )
            if ruled != table:
                after = None if rule == "refer" else ruled.unseen_relativity
                changes.append(_other_change(f"Unseen levels: {RULE_NAMES[rule]}", section, table, after, reason))
            section = section.with_table(ruled)
        sections.append(section)
    return plan.changed(sections, changes)


def release(plan: Plan, factor: str, levels: list[str], *, reason: str, peril: str | None = None) -> Plan:
    """Let the next refit move these levels again."""
    section, reason = plan.section(peril), _given(reason)
    table = section.table(factor)
    entries = [_entry(table, level) for level in levels]
    freed = table.model_copy(update={"fixed": tuple(entry for entry in table.fixed if entry not in entries)})
    changes = [_change("Released", section, table, reason, entry, table.relativities[entry]) for entry in entries]
    return plan.changed([section.with_table(freed)], changes)


def rounded(plan: Plan, step: float = 0.01, *, reason: str) -> Plan:
    """Round to multiples of ``step``, never to zero. Fixed entries stay, and so do slopes, whose error compounds."""
    if not 1e-6 <= step <= 1:
        raise SpecError(f"The rounding step must be from 0.000001 to 1, but it is {step}.")
    reason = _given(reason)
    plan = with_splines_listed(plan, reason)
    sections = []
    changes = []
    for section in plan.sections:
        for table in section.tables:
            before = np.array(table.relativities)
            after = _to_step(before, step)
            kept = [*table.fixed, *[0] * table.is_line]
            after[kept] = before[kept]
            changes += _moves(f"Rounded to {step:g}", section, table, after, reason)
            if table.other is not None and (other := float(_to_step(np.array(table.other), step))) != table.other:
                changes.append(_other_change(f"Rounded to {step:g}", section, table, other, reason))
                table = table.model_copy(update={"other": other})
            section = section.with_table(table.with_relativities(after))
        sections.append(section)
    return plan.changed(sections, changes)


def _to_step(relativities: Floats, step: float) -> Floats:
    return np.round(np.maximum(np.floor(relativities / step + 0.5 + 1e-9), 1) * step, 10)


def refitted(plan: Plan, data: pd.DataFrame | Portfolio, *, reason: str, claims: pd.DataFrame | None = None) -> Plan:
    """Hold the fixed entries, and move the rest and the base rate to come as near to the model as they can."""
    train, reason, sections, changes = plan_portfolio(plan, data, claims).train, _given(reason), [], []
    for section, modelled in zip(plan.sections, plan.modelled, strict=True):
        sections.append(new := refitted_section(section, modelled, train.take(section.covered(train.rows)[0])))
        for table, after in zip(section.tables, new.tables, strict=True):
            changes += _moves("Refitted", section, table, np.array(after.relativities), reason)
        changes.append(_base_change("Refitted", section, new.base, reason))
    return plan.changed(sections, changes)


def rebalanced(
    plan: Plan,
    data: pd.DataFrame | Portfolio,
    *,
    to: Balance = "model",
    reason: str,
    claims: pd.DataFrame | None = None,
) -> Plan:
    """Scale each base rate so that the training rows' total is the ``model``'s, or the ``actual`` one after any cap.

    The actual total is taken at the base of any control factor, as the plan's prices are.
    """
    if to not in ("model", "actual"):
        raise SpecError(f"A plan is rebalanced to the 'model' or to the 'actual', not to '{to}'.")
    train, reason, sections, changes = plan_portfolio(plan, data, claims).train, _given(reason), [], []
    for section, modelled in zip(plan.sections, plan.modelled, strict=True):
        if to == "model":
            wanted = total_of(modelled, train)
        elif len(plan.sections) > 1 and section.name not in train.perils:
            raise SpecError(f"The data has no peril '{section.name}' to rebalance to.")
        else:
            own = train.for_peril(section.name if section.name in train.perils else None)
            wanted = float(own.response_to_fit(plan.target).total.sum())
            held = train.exposure * modelled.rates(train.rows)[0]
            wanted *= float(held.sum() / (held @ effect_of_controls(plan, train, section.name)))
        base = section.base * wanted / total_of(section, train)
        sections.append(section.model_copy(update={"base": base}))
        changes.append(_base_change(f"Rebalanced to the {to}", section, base, reason))
    return plan.changed(sections, changes)


def with_loadings(plan: Plan, *, reason: str, peril: str | None = None, **loadings: float) -> Plan:
    """Set any of the keys of `Loadings`. The others stay as they are.

    With ``peril``, set that peril's own loading for ``large_losses``. One for the whole plan takes the place of the
    perils' own, so that large losses are not loaded twice.
    """
    new = plan.loadings.with_(**loadings)
    if plan.target != "risk_premium" and new != plan.loadings:
        raise SpecError("This plan gives claim frequency. It needs a severity or an average claim before any loading.")
    if peril is not None:
        if set(loadings) != {"large_losses"}:
            raise SpecError(
                "A peril has one loading of its own, for large losses (large_losses in Python). "
                "The others are shared by all the perils."
            )
        return _with_own_large_losses(plan, plan.section(peril), new.large_losses, reason)
    for section in plan.sections if "large_losses" in loadings else ():
        plan = _with_own_large_losses(plan, section, 0.0, reason)
    changes = [
        Change(
            action="Loading set",
            factor=name.replace("_", " ").capitalize(),
            before=old,
            after=value,
            reason=_given(reason),
        )
        for (name, old), (_, value) in zip(plan.loadings, new, strict=True)
        if old != value
    ]
    return replace(plan.changed([], changes), loadings=new)


def _with_own_large_losses(plan: Plan, section: Section, share: float, reason: str) -> Plan:
    if share == section.large_losses:
        return plan
    where = {"peril": section.name, "factor": "Large losses"}
    change = Change(action="Loading set", before=section.large_losses, after=share, reason=_given(reason), **where)
    return plan.changed([section.model_copy(update={"large_losses": share})], [change])


def total_of(section: Section, portfolio: Portfolio) -> float:
    return float(portfolio.exposure @ section.rates(portfolio.rows)[0])


def _given(reason: str) -> str:
    if not (reason := " ".join(reason.split())):
        raise SpecError("Give a reason for the change. It is kept in the plan's log.")
    return reason


def _entry(table: RateTable, level: object) -> int:
    level = spelled_like([level], table.labels)[0]
    keys = [level_key(label) for label in table.labels]
    if level_key(level) not in keys:
        raise SpecError(f"Table '{table.name}' has no level '{level}'. {suggestion(str(level), table.labels)}")
    return keys.index(level_key(level))


def _change(action: str, section: Section, table: RateTable, reason: str, entry: int, after: float) -> Change:
    where = {"peril": section.name, "factor": table.name, "level": table.labels[entry]}
    return Change(action=action, before=table.relativities[entry], after=after, reason=reason, **where)


def _other_change(action: str, section: Section, table: RateTable, after: float | None, reason: str) -> Change:
    before = None if table.rule == "refer" else table.unseen_relativity
    where = {"peril": section.name, "factor": table.name, "level": OTHER}
    return Change(action=action, before=before, after=after, reason=reason, **where)


def _moves(action: str, section: Section, table: RateTable, after: Floats, reason: str) -> list[Change]:
    """One line for a table: the entry that moved most."""
    moves = np.abs(np.log(after / np.array(table.relativities)))
    if not (moved := int((moves > 1e-7).sum())):
        return []
    entry = int(moves.argmax())
    return [
        _change(
            action + f" ({moved:,} levels; the largest move)" * (moved > 1), section, table, reason, entry, after[entry]
        )
    ]


def _base_change(action: str, section: Section, after: float, reason: str) -> Change:
    return Change(
        action=action, peril=section.name, factor="Base rate", before=section.base, after=after, reason=reason
    )


def balance(plan: Plan, train: Portfolio) -> dict[str, float]:
    """The plan's average rate and charge on these rows, and its total against the model's and any actual one."""
    train = replace(train, rows=plan.ready(train.rows)[0])
    prices, exposure = plan.priced(train.rows)[0], train.exposure
    total = float(exposure @ prices[plan.target])
    figures = {
        "rate": total / exposure.sum(),
        "charged": exposure @ list(prices.values())[-1] / exposure.sum(),
        "against_model": total / sum(total_of(section, train) for section in plan.modelled) - 1,
    }
    actual = train.claims if plan.target == "frequency" else train.amount
    return figures if actual is None or not actual.any() else figures | {"against_actual": total / actual.sum() - 1}
