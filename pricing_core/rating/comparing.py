"""A plan's premiums set against today's, or against another plan's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.premiums import PremiumBasis, current_premium, guess_basis
from pricing_core.data.summed import rows_notice
from pricing_core.errors import DataError, SpecError
from pricing_core.evaluation.rows import Data
from pricing_core.notices import Notice, distinct, warn
from pricing_core.rating.by_peril import charged_by_peril, rates_by_peril
from pricing_core.rating.impact import Impact
from pricing_core.rating.in_force import rows_in_force, spec_in_force
from pricing_core.rating.plan import Change, Plan
from pricing_core.spec import DataSpec
from pricing_core.wording import TARGET_NAMES, quoted, suggestion


def plan_impact(
    plan: Plan,
    data: Data,
    *,
    against: Plan | str | None = None,
    peril: str | None = None,
    most_rise: float | None = None,
    most_fall: float | None = None,
    keep_total: bool = False,
    premium_basis: PremiumBasis | None = None,
    exposure: str | None = None,
    claims: pd.DataFrame | None = None,
) -> Impact:
    """Return who pays more or less under a plan than they do today.

    Parameters
    ----------
    data, claims
        The policies, which are prepared as the plan's models' were. They need no claims.
    against
        Another plan, or the column of today's premium. By default it is the spec's ``premium``, or for a plan of
        frequency its ``base_rate``.
    peril
        Compare this peril's part of the premium alone, on the rows that hold its cover.
    most_rise, most_fall
        Caps on each row's change, as shares such as 0.1. The plan's minimum premium outranks the cap on rises.
    keep_total
        Multiply the base rates by the balancing factor with which the total, after the caps, is today's.
    premium_basis
        Whether today's premium is a ``"yearly"`` rate or was ``"earned"`` over the row's exposure. By default the
        spec says, or else it is guessed.
    exposure
        The column of exposure, in place of the spec's. Where there is none, each row counts as one year.

    Returns
    -------
    An `Impact`, with ``summary()``, ``distribution()``, ``by_column(name)`` and ``by_row()``. Rows that a plan
    refers, or that have no premium today, are left out with a warning.

    Raises
    ------
    PricingError
        If there is nothing to compare the plan with, or no factor can keep the total.

    Examples
    --------
    >>> from pricing_core.rating import plan_from_table
    >>> table = {"Factor": ["(base rate)", "zone", "zone"], "Level": ["All", "A", "B"], "Relativity": [100, 1, 1.5]}
    >>> policies = pd.DataFrame({"zone": ["A", "B"], "premium": [100.0, 100.0]})
    >>> impact = plan_impact(plan_from_table(pd.DataFrame(table)), policies, against="premium", most_rise=0.2)
    >>> impact.by_row()["new_premium"].tolist()
    [100.0, 120.0]
    """
    if premium_basis not in (None, "yearly", "earned"):
        raise SpecError(f"The premium's basis must be 'yearly' or 'earned', but it is '{premium_basis}'.")
    portfolio = rows_in_force(plan, data, claims, exposure)
    today = against if isinstance(against, Plan) else _roles(plan, against, peril, premium_basis)
    impact = impact_on(portfolio, plan, today, peril, most_rise=most_rise, most_fall=most_fall, keep_total=keep_total)
    warn([*(() if isinstance(data, Portfolio) else portfolio.notices), *impact.notices])
    return impact


def impact_on(
    portfolio: Portfolio,
    plan: Plan,
    today: Plan | DataSpec,
    peril: str | None = None,
    *,
    most_rise: float | None = None,
    most_fall: float | None = None,
    keep_total: bool = False,
) -> Impact:
    """`plan_impact` on prepared rows, without its warnings. ``today`` is a plan, or roles that name today's premium."""
    perils = _perils_compared(plan, today, peril)
    prices, notices = plan.priced(portfolio.rows)
    referred = plan.referred(portfolio.rows)
    if isinstance(today, Plan):
        old = _other_plans_charge(today, plan, portfolio, peril)
        referred = referred | today.referred(portfolio.rows)
    else:
        old, guesses = _charge_today(today, plan, portfolio, peril)
        notices = (*notices, *guesses)
    compared = _holding(perils, plan, prices, portfolio)
    referred = referred & compared
    left_out = []
    if referred.any():
        problem = "The risk is referred, so it has no premium"
        left_out = [rows_notice(portfolio.rows, referred, "referred", problem, "It is left out of the comparison.")]
    kept = np.flatnonzero(compared & ~referred)
    if not len(kept):
        raise DataError("No row is left to compare: each is referred, or lacks the cover.")
    rates = {name: rate[kept] for name, rate in rates_by_peril(plan, prices).items()}
    impact = Impact.of(
        portfolio if len(kept) == len(portfolio) else portfolio.take(kept),
        old[kept],
        _charge(plan, rates, perils),
        most_rise=most_rise,
        most_fall=most_fall,
        neutral=keep_total,
        minimum=0.0 if perils else plan.loadings.minimum_premium,
        with_factor=lambda factor: _charge(plan, rates, perils, factor),
    )
    return replace(
        impact,
        notices=distinct([*left_out, *impact.notices, *notices]),
        referred=sum(notice.rows or 0 for notice in left_out),
        perils=tuple(perils),
    )


def with_balancing_factor(plan: Plan, impact: Impact, *, reason: str) -> Plan:
    """Return the plan with an impact's balancing factor in its base rates.

    It then charges the impact's ``balanced`` premiums. The caps on change do not become part of it.

    Parameters
    ----------
    impact
        This plan's impact, with ``keep_total``. If it is of some perils, only their base rates change.
    reason
        Why, for the plan's log.
    """
    if not reason.strip():
        raise SpecError("Give a reason for the change. It is kept in the plan's log.")
    sections = []
    changes = []
    for section in plan.sections:
        if not impact.perils or section.name in impact.perils:
            base = section.base * impact.balancing_factor
            sections.append(section.model_copy(update={"base": base}))
            where = {"peril": section.name, "factor": "Base rate"}
            changes.append(Change(action="Balancing factor", before=section.base, after=base, reason=reason, **where))
    return plan.changed(sections, changes)


def perils_of(plan: Plan) -> list[str]:
    """Its perils, where it has several."""
    return [section.name for section in plan.sections] if len(plan.sections) > 1 else []


def _roles(plan: Plan, column: str | None, peril: str | None, basis: PremiumBasis | None) -> DataSpec:
    """Roles that name today's premium: the plan's own, or this column for whatever is compared."""
    if plan.target == "frequency" and column is not None:
        raise SpecError("This plan gives claim frequency, so it can be compared only with another such plan.")
    roles = spec_in_force(plan).data
    if column is not None and peril is not None and peril in (own.name for own in roles.perils):
        perils = [own.with_(premium=column) if own.name == peril else own for own in roles.perils]
        roles = roles.with_(perils=perils)
    elif column is not None:
        roles = roles.with_(premium=column)
    return roles.with_(premium_basis=basis or roles.premium_basis)


def _perils_compared(plan: Plan, today: Plan | DataSpec, peril: str | None) -> list[str]:
    """Empty for the total. Perils that share one premium today can only be compared with it together."""
    if peril is None:
        return []
    names = perils_of(plan)
    if peril not in names:
        choices = suggestion(peril, names) if names else "It is not priced by peril."
        raise SpecError(f"The plan has no peril '{peril}'. {choices}")
    premiums = {} if isinstance(today, Plan) else {own.name: own.premium for own in today.perils}
    if premiums.get(peril) is None:
        return [peril]
    return [name for name in names if premiums.get(name) == premiums[peril]]


def _holding(perils: Sequence[str], plan: Plan, prices: Mapping[str, Floats], portfolio: Portfolio) -> Mask:
    """The rows that hold the cover of any of these perils: today, or else by the plan's own condition."""
    if not perils:
        return np.ones(len(portfolio), dtype=bool)
    rates = rates_by_peril(plan, prices)
    each = [portfolio.exposed_to(name).exposure if name in portfolio.perils else rates[name] for name in perils]
    return np.asarray(np.sum(each, axis=0) > 0)


def _other_plans_charge(other: Plan, plan: Plan, portfolio: Portfolio, peril: str | None) -> Floats:
    if other.target != plan.target:
        raise SpecError(
            f"The plan gives {TARGET_NAMES[plan.target].lower()} and the other {TARGET_NAMES[other.target].lower()}, "
            "so they cannot be compared."
        )
    if peril is not None and peril not in perils_of(other):
        raise SpecError(f"The other plan has no peril '{peril}' to compare with.")
    rates = rates_by_peril(other, other.priced(portfolio.rows)[0])
    return _charge(other, rates, [] if peril is None else [peril])


def _charge_today(roles: DataSpec, plan: Plan, portfolio: Portfolio, peril: str | None) -> tuple[Floats, list[Notice]]:
    """Each row's rate today, with a note if it had to be guessed what the premium column means."""
    if plan.target == "frequency":
        if portfolio.base_rate is None or peril is not None:
            raise SpecError("This plan gives claim frequency. Compare it with another such plan, or add a severity.")
        return portfolio.base_rate, []
    if peril is not None and roles.perils:
        roles = roles.for_peril(peril)
    if not roles.total_premium_columns:
        raise SpecError("There is nothing to compare the plan with. Name the column of today's premium, or a plan.")
    holders = portfolio.for_peril(peril if peril in portfolio.perils else None)
    basis = roles.premium_basis or guess_basis(holders, roles.total_premium_columns[0])
    premium = current_premium(portfolio, roles.with_(premium_basis=basis))
    assert premium is not None
    if roles.premium_basis is not None:
        return premium, []
    meaning = "a yearly rate" if basis == "yearly" else "earned over each row's exposure"
    problem = f"Today's premium, {quoted(roles.total_premium_columns)}, seems to be {meaning}"
    treatment = "It is taken so, unless you say otherwise (premium_basis in Python, or --premium-basis)."
    return premium, [Notice(code="premium_basis", problem=problem, treatment=treatment, warning=False)]


def _charge(plan: Plan, rates: Mapping[str, Floats], perils: Sequence[str], factor: float = 1.0) -> Floats:
    """What is charged for some perils, or for all, when their base rates are multiplied by ``factor``."""
    scaled = {name: rate * factor if not perils or name in perils else rate for name, rate in rates.items()}
    prices = {f"{plan.target}_{name}": rate for name, rate in scaled.items()}
    prices[plan.target] = np.sum(list(scaled.values()), axis=0)
    if plan.target == "risk_premium":
        prices["office_premium"] = plan.loading_steps(prices)["Minimum premium"]
    if not perils:
        return prices.get("office_premium", prices[plan.target])
    parts = charged_by_peril(plan, prices)
    return np.asarray(np.sum([parts[name] for name in perils], axis=0))
