"""Changes to a plan. Each gives a new plan, with the change and its reason in the log."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.levels import level_key
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.respelling import spelled_like
from pricing_core.errors import SpecError
from pricing_core.rating.actuals import plan_portfolio
from pricing_core.rating.controls import effect_of_controls
from pricing_core.rating.plan import Change, Plan, Section
from pricing_core.rating.refitting import refitted_section
from pricing_core.rating.tables import RateTable
from pricing_core.wording import suggestion

Balance = Literal["model", "actual"]


def override(
    plan: Plan, factor: str, relativities: Mapping[str, float], *, reason: str, peril: str | None = None
) -> Plan:
    """Set some levels' relativities. They stay fixed when the rest is refitted."""
    section, reason = plan.section(peril), _given(reason)
    table = section.table(factor)
    values, entries, changes = np.array(table.relativities), [], []
    for level, value in relativities.items():
        if not 0 < value < np.inf:
            raise SpecError(f"A relativity must be a number above zero, but that of '{level}' is {value}.")
        entries.append(entry := _entry(table, level))
        action = "Fixed" if value == values[entry] else "Overridden"
        changes.append(_change(action, section, table, reason, entry, value))
        values[entry] = value
    return plan.changed(
        [section.with_table(table.with_relativities(values, tuple(sorted({*table.fixed, *entries}))))], changes
    )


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
    sections, changes, reason = [], [], _given(reason)
    for section in plan.sections:
        for table in section.tables:
            before = np.array(table.relativities)
            after = np.round(np.maximum(np.floor(before / step + 0.5 + 1e-9), 1) * step, 10)
            kept = [*table.fixed, *[0] * table.is_line]
            after[kept] = before[kept]
            changes += _moves(f"Rounded to {step:g}", section, table, after, reason)
            section = section.with_table(table.with_relativities(after))
        sections.append(section)
    return plan.changed(sections, changes)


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
                "A peril has one loading of its own, large_losses. The others are shared by all the perils."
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
