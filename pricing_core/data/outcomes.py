"""Claims and their cost on each row: which claims have a known amount, the large-loss cap, and recoveries."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.check_log import CheckLog
from pricing_core.data.claim_sizes import ClaimSizes, claim_sizes
from pricing_core.data.reconciliation import Step
from pricing_core.spec import DataSpec
from pricing_core.wording import figure

#: The arrays of `Outcomes` that add up over rows.
SUMMED = ("claims", "amount", "costed", "recovered")

#: More claims than this on one row suggests a rating cell, not a policy.
_CLAIMS_OF_A_POLICY = 10


@dataclass(frozen=True)
class Outcomes:
    """Claims and cost on each row. ``costed`` counts the claims whose amount is known, even if it is zero.

    No amount is below zero: what a row recovered beyond its own cost is in ``recovered``, until `netted` takes it
    off the other rows. ``covered`` marks the rows that hold a peril's cover, where not all do.
    """

    claims: Floats | None
    amount: Floats | None
    costed: Floats | None = None
    capped_amount: float = 0.0
    recovered: Floats | None = None
    covered: Mask | None = None

    def take(self, chosen: Codes) -> Self:
        arrays = {name: getattr(self, name) for name in (*SUMMED, "covered")}
        return replace(self, **{name: values.take(chosen) for name, values in arrays.items() if values is not None})

    def netted(self, parts: Codes) -> Self:
        """Each part's costs, scaled so that they add up to its cost net of recoveries.

        No model can fit a cost below zero. Each part is netted alone, so that no test row moves a fit.
        """
        if self.recovered is None or self.amount is None:
            return self
        gross = np.bincount(parts, self.amount)
        net = (gross - np.bincount(parts, self.recovered)).clip(0)
        scale = np.divide(net, gross, out=np.ones(len(gross)), where=gross > 0)
        return replace(self, amount=self.amount * scale[parts], recovered=None)


def all_perils(perils: list[Outcomes]) -> Outcomes:
    """The sum of some perils' outcomes."""
    sums = {}
    for name in SUMMED:
        present = [getattr(peril, name) for peril in perils if getattr(peril, name) is not None]
        sums[name] = sum(present[1:], present[0]) if present else None
    return Outcomes(**sums, capped_amount=sum(peril.capped_amount for peril in perils))


def checked_outcomes(log: CheckLog, peril: str, spec: DataSpec) -> Outcomes:
    """One peril's outcomes. ``spec`` is that peril's own, and ``peril`` is empty where there are no perils."""
    claims = log.claims.get(peril)
    if spec.amount is None:
        return Outcomes(claims, None)
    written = log.amounts[peril]
    sizes = claim_sizes(log.rows, spec.amount)
    about = {"column": spec.amount, "peril": peril or None}
    costed = None
    if claims is None:
        log.note(
            "missing_amount", np.isnan(written), f"Amount '{spec.amount}' is empty", "Counted as no cost.", **about
        )
    else:
        costed = _costed(claims, written, sizes)
        _note_counts_against_amounts(log, claims, costed, written, about)

    is_negative = written < 0
    negative = log.among_usable(is_negative)
    problem = f"Amount '{spec.amount}' is negative, as after a recovery"
    treatment = "The row counts as no cost, and the other costs are scaled down so that the total is net."
    log.add(log.notice("negative_amount", negative, problem, treatment, amount=-written[negative].sum(), **about))
    recovered = np.where(is_negative, -written, 0.0) if len(negative) else None

    amount = written if (written >= 0).all() else np.fmax(written, 0.0)
    if spec.amount_cap is None:
        return Outcomes(claims, amount, costed, recovered=recovered)
    capped = _capped(log, amount, claims, sizes, spec, peril)
    return Outcomes(claims, capped, costed, log.total_of_usable(amount - capped), recovered)


def _costed(claims: Floats, amount: Floats, sizes: ClaimSizes | None) -> Floats:
    """Zero is a cost. But after a join, a row that lists no claim has a zero because the claims file lacks them."""
    unknown = np.isnan(amount)
    if sizes is None:
        return np.where(unknown, 0.0, claims)
    costed = np.zeros(len(claims))
    with_amount = np.flatnonzero(amount != 0)
    costed[with_amount] = claims[with_amount]
    costed[sizes.rows] = sizes.costed(claims, amount)
    costed[unknown] = 0
    return costed


def _note_counts_against_amounts(
    log: CheckLog, claims: Floats, costed: Floats, amount: Floats, about: dict[str, str | None]
) -> None:
    name = about["column"]
    # Few rows have a claim or an amount, and only those are looked at.
    rows = log.among_usable((claims != 0) | (amount > 0))
    claims, costed, amount = claims[rows], costed[rows], amount[rows]
    lacking = costed < claims
    for code, found, problem, treatment in (
        (
            "claim_without_amount",
            lacking & (costed == 0),
            f"There is a claim but no amount in '{name}'",
            "Counts for frequency and is left out of severity, so frequency × severity prices it as an "
            "average claim. Actual risk premium counts it as no cost.",
        ),
        (
            "partly_costed",
            lacking & (costed > 0),
            f"Only some of the row's claims have an amount in '{name}'",
            "Severity is the average of those that do.",
        ),
    ):
        # The money at stake is these claims at the average cost, which only the whole file can give.
        sums = ((claims - costed)[found].sum(), amount[costed > 0].sum(), costed.sum())
        log.add(log.notice(code, rows[found], problem, treatment, **about), *sums)

    stray = (claims == 0) & (amount > 0)
    problem = f"There is an amount in '{name}' but no claim"
    treatment = "Counts for actual risk premium and is left out of severity, so frequency × severity omits it."
    log.add(log.notice("amount_without_claim", rows[stray], problem, treatment, amount=amount[stray].sum(), **about))

    problem = f"The row's claims cost nothing in '{name}'"
    treatment = "They count as claims that cost zero. If an amount is not known, leave it empty."
    log.add(log.notice("nil_claims", rows[(costed > 0) & (amount == 0)], problem, treatment, warning=False, **about))


def _capped(
    log: CheckLog, amount: Floats, claims: Floats | None, sizes: ClaimSizes | None, spec: DataSpec, peril: str
) -> Floats:
    cap = spec.amount_cap
    assert cap is not None
    cap_per = spec.cap_per or ("row" if sizes is None else "claim")
    if cap_per == "row":
        capped = np.minimum(amount, cap)
    else:
        most = np.full(len(amount), cap) if claims is None else cap * np.maximum(claims, 1)
        capped = np.minimum(amount, most)
        if sizes is not None:
            # The listed sizes may be the payments of fewer claims, which the row's own count then limits.
            by_size = sizes.capped(amount, cap)
            capped[sizes.rows] = by_size if claims is None else np.minimum(by_size, most[sizes.rows])

    over = capped < amount
    chosen = log.among_usable(over)
    removed = amount[chosen] - capped[chosen]
    about = {"column": spec.amount, "peril": peril or None}
    problem = f"Amount '{spec.amount}' is over the cap of {figure(cap)} a {cap_per}"
    notice = log.notice("capped", chosen, problem, "Capped.", warning=False, amount=removed.sum(), **about)
    title = f"Large losses above the cap of {figure(cap)}" + (f": {peril}" if peril else "")
    step = Step(code="capped", title=title, amount=-removed.sum())
    log.change(notice, step, chosen, -removed, log.total_of_usable(amount))
    if claims is not None and cap_per == "row":
        problem = "The cap cuts the total of rows that hold many claims"
        treatment = "If rows are rating cells this removes ordinary claims. Cap per claim instead."
        log.note("cap_on_cells", over & (claims > _CLAIMS_OF_A_POLICY), problem, treatment, **about)
    return capped
