"""Checks on exposure, claims and amounts, each with a fixed treatment and an entry in the log."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.claim_sizes import ClaimSizes, claim_sizes
from pricing_core.data.columns import Rows
from pricing_core.data.findings import LEFT_OUT, Finding, signs_of_unit, unit_shown, worded
from pricing_core.data.periods import days_on_risk
from pricing_core.notices import Notice, about_rows
from pricing_core.spec import DataSpec
from pricing_core.wording import figure

UNITS_IN_A_YEAR = {"years": 1.0, "months": 12.0, "days": 365.0}

#: More claims than this on one row suggests a rating cell, not a policy.
_CLAIMS_OF_A_POLICY = 10


@dataclass(frozen=True)
class Outcomes:
    """Claims and cost on each row. ``costed`` counts the claims that have an amount, where that is known."""

    claims: Floats | None
    amount: Floats | None
    costed: Floats | None = None
    capped_amount: float = 0.0

    def take(self, chosen: Codes) -> "Outcomes":
        held = (self.claims, self.amount, self.costed)
        claims, amount, costed = (None if values is None else values.take(chosen) for values in held)
        return Outcomes(claims, amount, costed, self.capped_amount)


@dataclass(frozen=True)
class Checked:
    """The treated columns, for every row; ``usable`` marks the rows that models may use."""

    exposure: Floats
    outcomes: Outcomes
    perils: dict[str, Outcomes]
    base_rate: Floats | None
    usable: Mask
    findings: tuple[Finding, ...]

    @property
    def notices(self) -> tuple[Notice, ...]:
        return worded(self.findings)


class _Log:
    """Every check is entered, so that the logs of a file's pieces line up."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.usable = np.ones(len(rows), dtype=bool)
        self.findings: list[Finding] = []

    def add(self, notice: Notice, *sums: float) -> None:
        self.findings.append(Finding(notice=notice, sums=sums))

    def note(self, code: str, found: Mask, problem: str, treatment: str, *sums: float, warning: bool = True) -> None:
        positions = self.rows.positions(found & self.usable) if found.any() else np.empty(0, dtype=np.intp)
        self.add(about_rows(code, problem, treatment, positions, warning=warning), *sums)

    def leave_out(self, code: str, found: Mask, problem: str, claims: Floats | None = None) -> None:
        any_found = found.any()
        lost = float(np.nansum(claims[found & self.usable].clip(0))) if any_found and claims is not None else 0.0
        self.note(code, found, problem, LEFT_OUT, lost)
        if any_found:
            self.usable &= ~found


def likely_exposure_unit(exposure: Floats) -> str | None:
    return unit_shown(signs_of_unit(exposure))


def check_rows(rows: Rows, spec: DataSpec, never_zero: Collection[str] | None = None) -> Checked:
    """For a piece of a file, ``never_zero`` names the claim counts that hold no zero anywhere in the file."""
    log = _Log(rows)
    parts = [spec.for_peril(peril.name) for peril in spec.perils] or [spec]
    counts = [_claims(rows.floats(p.claims), p.claims, log, never_zero) if p.claims else None for p in parts]
    claims = _summed(counts)
    exposure = _from_dates(rows, spec, claims, log) if spec.start_date else _exposure(rows, spec, claims, log)
    base_rate = None
    if spec.base_rate:
        base_rate = rows.floats(spec.base_rate)
        problem = f"Base rate '{spec.base_rate}' is empty, zero or negative"
        log.leave_out("bad_base_rate", ~(base_rate > 0), problem, claims)
    each = [_outcomes(rows, part, count, log) for part, count in zip(parts, counts, strict=True)]
    perils = {peril.name: outcomes for peril, outcomes in zip(spec.perils, each, strict=False)}
    total = each[0]
    if perils:
        costed = [
            o.claims * (o.amount > 0)
            if o.costed is None and o.claims is not None and o.amount is not None
            else o.costed
            for o in each
        ]
        total = Outcomes(claims, _summed([o.amount for o in each]), _summed(costed), sum(o.capped_amount for o in each))
    return Checked(exposure, total, perils, base_rate, log.usable, tuple(log.findings))


def _summed(columns: list[Floats | None]) -> Floats | None:
    present = [column for column in columns if column is not None]
    return sum(present[1:], present[0]) if present else None


def _outcomes(rows: Rows, spec: DataSpec, claims: Floats | None, log: _Log) -> Outcomes:
    if spec.amount is None:
        return Outcomes(claims, None)
    amount = _amount(rows.floats(spec.amount), claims, spec.amount, log)
    sizes = claim_sizes(rows, spec.amount)
    costed = None if claims is None else np.where(np.isnan(rows.floats(spec.amount)), 0.0, claims)
    if sizes is not None and claims is not None and costed is not None:
        listed = np.bincount(sizes.row, minlength=len(rows)).astype(float)
        # Developed counts are fractional and above those listed, and their amounts are developed too.
        costed = np.where((listed > 0) & (claims == np.rint(claims)), listed, costed)
        problem = f"Only some of the row's claims have an amount in '{spec.amount}'"
        log.note(
            "partly_costed", (listed > 0) & (costed < claims), problem, "Severity is the average of those that do."
        )
    amount, removed = _cap(amount, claims, sizes, spec, log)
    return Outcomes(claims, amount, costed, removed)


def _claims(claims: Floats, name: str, log: _Log, never_zero: Collection[str] | None) -> Floats:
    empty = np.isnan(claims)
    if (empty.any() and not (claims == 0).any()) if never_zero is None else name in never_zero:
        # A join to a claims file leaves this pattern; dropping the rows would keep only the claimants.
        log.note("blank_means_no_claim", empty, f"Claim count '{name}' is empty and never zero", "Read as no claims.")
        claims = np.where(empty, 0.0, claims)
    else:
        log.leave_out("missing_claims", empty, f"Claim count '{name}' is empty")
    log.leave_out("negative_claims", claims < 0, f"Claim count '{name}' is negative")
    treatment = "Kept as they are, since developed claim counts are fractional."
    log.note("fractional_claims", claims != np.rint(claims), f"Claim count '{name}' is fractional", treatment)
    return claims


def _exposure(rows: Rows, spec: DataSpec, claims: Floats | None, log: _Log) -> Floats:
    if spec.exposure is None:
        return np.ones(len(rows))
    name, exposure = spec.exposure, rows.floats(spec.exposure)
    log.leave_out("missing_exposure", np.isnan(exposure), f"Exposure '{name}' is empty", claims)
    log.leave_out("zero_exposure", exposure == 0, f"Exposure '{name}' is zero", claims)
    log.leave_out("negative_exposure", exposure < 0, f"Exposure '{name}' is negative", claims)

    if spec.exposure_unit is None:
        suspicion = Notice(code="exposure_unit", problem=f"Exposure '{name}' looks like", treatment="")
        log.add(suspicion, *signs_of_unit(exposure))
    elif spec.exposure_unit != "years":
        divisor = UNITS_IN_A_YEAR[str(spec.exposure_unit)]
        exposure = exposure / divisor
        problem, treatment = f"Exposure '{name}' is in {spec.exposure_unit}", f"Divided by {divisor:.0f}."
        log.add(Notice(code="exposure_converted", problem=problem, treatment=treatment, warning=False))

    _note_long(exposure, f"Exposure '{name}' is over a year", log)
    return exposure


def _note_long(exposure: Floats, problem: str, log: _Log) -> None:
    long = exposure > 366 / 365
    rows = (int(np.count_nonzero(long)), len(exposure))
    years = (float(exposure.sum(where=long & log.usable)), float(exposure.sum(where=log.usable)))
    log.note("long_exposure", long, problem, "Kept.", *rows, *years, warning=False)


def _from_dates(rows: Rows, spec: DataSpec, claims: Floats | None, log: _Log) -> Floats:
    days, unearned, notice = days_on_risk(rows, spec)
    log.add(notice)
    dates = f"'{spec.start_date}' or '{spec.end_date}'"
    advice = "; set the date that the data runs to ('until') to keep policies in force" * (spec.until is None)
    log.leave_out("missing_exposure", np.isnan(days), f"{dates} is empty, a placeholder or open-ended{advice}", claims)
    log.leave_out("zero_exposure", days == 0, "The dates give no time on risk", claims)
    log.leave_out("negative_exposure", days < 0, f"'{spec.end_date}' comes before '{spec.start_date}'", claims)
    treatment = "They count as exposure, which makes rates too low. Set 'until' to the last day of the data."
    log.note("unearned_exposure", unearned, "The time on risk includes days that are still to come", treatment)
    exposure = days / UNITS_IN_A_YEAR["days"]
    _note_long(exposure, f"'{spec.start_date}' and '{spec.end_date}' are over a year apart", log)
    return exposure


def _amount(amount: Floats, claims: Floats | None, name: str, log: _Log) -> Floats:
    negative = amount < 0
    treatment = "Counted as no cost, and left out of severity. Any claim still counts for frequency."
    log.note("negative_amount", negative, f"Amount '{name}' is negative", treatment)
    if claims is None:
        log.note("missing_amount", np.isnan(amount), f"Amount '{name}' is empty", "Counted as no cost.")
    else:
        log.note(
            "claim_without_amount",
            (claims > 0) & ~(amount > 0) & ~negative,
            f"There is a claim but no amount in '{name}'",
            "Counts for frequency and is left out of severity, so frequency × severity prices it as an "
            "average claim. Actual risk premium counts it as no cost.",
        )
        log.note(
            "amount_without_claim",
            (claims == 0) & (amount > 0),
            f"There is an amount in '{name}' but no claim",
            "Counts for actual risk premium and is left out of severity, so frequency × severity omits it.",
        )
    return np.where(amount > 0, amount, 0.0)


def _cap(
    amount: Floats, claims: Floats | None, sizes: ClaimSizes | None, spec: DataSpec, log: _Log
) -> tuple[Floats, float]:
    if spec.amount_cap is None:
        return amount, 0.0
    cap_per = spec.cap_per or ("row" if sizes is None else "claim")
    per_claim = cap_per == "claim"
    capped = np.minimum(amount, spec.amount_cap * (np.maximum(claims, 1) if per_claim and claims is not None else 1))
    if per_claim and sizes is not None:
        capped[sizes.row] = sizes.capped(amount, spec.amount_cap)[sizes.row]
    over = capped < amount
    removed = float((amount - capped)[log.usable].sum())
    problem = f"Amount '{spec.amount}' is over the cap of {figure(spec.amount_cap)} a {cap_per}"
    log.note("capped", over, problem, "Capped.", removed, amount[log.usable].sum(), warning=False)
    if claims is not None and not per_claim:
        log.note(
            "cap_on_cells",
            over & (claims > _CLAIMS_OF_A_POLICY),
            "The cap cuts the total of rows that hold many claims",
            "If rows are rating cells this removes ordinary claims. Cap per claim instead.",
        )
    return capped, removed
