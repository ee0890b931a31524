"""Checks on exposure, claims and amounts, each with a fixed treatment and an entry in the log."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from pricing_core.arrays import Floats, Mask
from pricing_core.data.check_log import CheckLog
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.columns import Rows
from pricing_core.data.durations import days_in
from pricing_core.data.findings import Finding, signs_of_unit, unit_shown
from pricing_core.data.outcomes import Outcomes, all_perils, checked_outcomes
from pricing_core.data.periods import Periods, claims_end_the_cover, dates_of, latest_end, signs_of_exit
from pricing_core.data.reconciliation import FILES, RowsBehind, Step
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec

UNITS_IN_A_YEAR = {"years": 1.0, "months": 12.0, "days": 365.0}


@dataclass(frozen=True, eq=False)
class Selection:
    """What the preparation found out about each row, for the checks to act on.

    ``repeated`` marks the copies of earlier rows, and ``repeats`` is what the user chose for them. ``kept`` marks the
    rows that meet the ``filter``, and ``covers`` those that meet each cover's condition. ``dated`` says that the
    claims were matched by their dates.
    """

    repeated: Mask | None = None
    repeats: str | None = None
    filter: str | None = None
    kept: Mask | None = None
    covers: dict[str, Mask] = field(default_factory=dict)
    dated: bool = False


@dataclass(frozen=True)
class WholeFile:
    """What a piece of a large file cannot tell by itself.

    ``never_zero`` names the claim counts that hold no zero anywhere, and ``claims_end_cover`` says that a claim's
    date is its row's end date. ``whole_days`` says that the dates' times of day are to be dropped.
    """

    never_zero: Collection[str] = ()
    claims_end_cover: bool = False
    whole_days: bool = False


@dataclass(frozen=True)
class Checked:
    """The treated columns, for every row; ``usable`` marks the rows that models may use.

    ``as_read`` is what the rows held before any check, and ``behind`` has the rows of each finding's step.
    """

    exposure: Floats
    outcomes: Outcomes
    perils: dict[str, Outcomes]
    base_rate: Floats | None
    usable: Mask
    as_read: Step
    findings: tuple[Finding, ...]
    behind: dict[str, RowsBehind]
    covers: dict[str, Mask]


def likely_exposure_unit(exposure: Floats) -> str | None:
    return unit_shown(signs_of_unit(exposure))


def check_rows(rows: Rows, spec: DataSpec, selection: Selection, whole: WholeFile | None = None) -> Checked:
    """Leave out the rows and claims that cannot be used, and treat the rest. ``whole`` is for a piece of a file."""
    parts = {peril.name: spec.for_peril(peril.name) for peril in spec.perils} or {"": spec}
    whole_days = None if whole is None else whole.whole_days
    periods = Periods.of(rows, spec, whole_days=whole_days) if spec.exposure_is_from_dates else None
    claims = {name: rows.floats(part.claims) for name, part in parts.items() if part.claims}
    exposure = _exposure(rows, spec, periods)
    amounts = {name: rows.floats(part.amount) for name, part in parts.items() if part.amount}
    log = CheckLog(rows, exposure, claims, amounts)
    as_read = log.totals(FILES, "The files as read")

    _apply_selection(log, selection)
    for name in claims:
        _check_claims(log, name, str(parts[name].claims), whole)
    if periods is not None:
        _check_dates(log, spec, periods)
        _check_claim_dates(log, spec, periods, selection, whole)
    elif spec.exposure is not None:
        _check_exposure(log, spec)
    base_rate = None
    if spec.base_rate:
        base_rate = rows.floats(spec.base_rate)
        problem = f"Base rate '{spec.base_rate}' is empty, zero or negative"
        log.leave_out("bad_base_rate", ~(base_rate > 0), problem, "Rows without a base rate", column=spec.base_rate)
    _check_covers(log, parts, selection)

    each = {name: checked_outcomes(log, name, part) for name, part in parts.items()}
    perils = {
        peril.name: replace(each[peril.name], covered=selection.covers[peril.cover] if peril.cover else None)
        for peril in spec.perils
    }
    total = all_perils(list(perils.values())) if perils else each[""]
    return Checked(
        exposure, total, perils, base_rate, log.usable, as_read, tuple(log.findings), log.behind, selection.covers
    )


def _exposure(rows: Rows, spec: DataSpec, periods: Periods | None) -> Floats:
    """In years, where the unit is known."""
    if periods is not None:
        return periods.days_on_risk(spec).clip(0) / UNITS_IN_A_YEAR["days"]
    if spec.exposure is None:
        return np.ones(len(rows))
    if (days := days_in(rows.series(spec.exposure))) is not None:
        return days / UNITS_IN_A_YEAR["days"]
    exposure = rows.floats(spec.exposure)
    return exposure if spec.exposure_unit in (None, "years") else exposure / UNITS_IN_A_YEAR[str(spec.exposure_unit)]


def _apply_selection(log: CheckLog, selection: Selection) -> None:
    """What the user chose gets a note, and not a warning."""
    problem = "The policy file repeats whole rows"
    if selection.repeated is not None and selection.repeats == "drop":
        log.leave_out("repeated_policies", selection.repeated, problem, "Repeated policy rows", warning=False)
    elif selection.repeated is not None:
        chosen = log.among_usable(selection.repeated)
        treatment = 'They are counted. If they are copies, drop the repeated rows (repeats = "drop" in the spec).'
        stake = float(log.amount_of(chosen).sum()) if log.amounts else None
        log.add(
            log.notice("repeated_policies", chosen, problem, treatment, warning=not selection.repeats, amount=stake)
        )
    if selection.kept is not None:
        problem = f"The row does not meet the filter {selection.filter}"
        log.leave_out("filtered", ~selection.kept, problem, "Rows that the filter leaves out", warning=False)


def _check_claims(log: CheckLog, peril: str, name: str, whole: WholeFile | None) -> None:
    claims = log.claims[peril]
    empty = np.isnan(claims)
    never_zero = (empty.any() and not (claims == 0).any()) if whole is None else name in whole.never_zero
    about = {"column": name, "peril": peril or None}
    if never_zero:
        # A join to a claims file leaves this pattern; dropping the rows would keep only the claimants.
        problem = f"Claim count '{name}' is empty and never zero"
        log.note("blank_means_no_claim", empty, problem, "Read as no claims.", **about)
        claims = log.claims[peril] = np.where(empty, 0.0, claims)
    else:
        log.leave_out("missing_claims", empty, f"Claim count '{name}' is empty", f"Rows with no '{name}'", **about)
    problem = f"Claim count '{name}' is negative"
    log.leave_out("negative_claims", claims < 0, problem, f"Rows with a negative '{name}'", **about)
    treatment = "Kept as they are, since developed claim counts are fractional."
    log.note("fractional_claims", claims != np.rint(claims), f"Claim count '{name}' is fractional", treatment, **about)


def _check_exposure(log: CheckLog, spec: DataSpec) -> None:
    name, exposure = spec.exposure, log.exposure
    for code, found, fault in (
        ("missing_exposure", np.isnan(exposure), "empty"),
        ("zero_exposure", exposure == 0, "zero"),
        ("negative_exposure", exposure < 0, "negative"),
    ):
        log.leave_out(code, found, f"Exposure '{name}' is {fault}", f"Rows whose exposure is {fault}", column=name)

    if spec.exposure_unit is None:
        log.add(Notice(code="exposure_unit", problem="", treatment="", column=name), *signs_of_unit(exposure))
    elif spec.exposure_unit != "years" and days_in(log.rows.series(str(name))) is None:
        problem = f"Exposure '{name}' is in {spec.exposure_unit}"
        treatment = f"Divided by {UNITS_IN_A_YEAR[spec.exposure_unit]:.0f}."
        log.add(Notice(code="exposure_converted", problem=problem, treatment=treatment, warning=False, column=name))
    _note_long(log, f"Exposure '{name}' is over a year", name)


def _note_long(log: CheckLog, problem: str, column: str | None) -> None:
    exposure = log.exposure
    long = exposure > 366 / 365
    rows = (int(np.count_nonzero(long)), len(exposure))
    years = (float(exposure[log.among_usable(long)].sum()), log.total_of_usable(exposure))
    log.note("long_exposure", long, problem, "Kept.", *rows, *years, warning=False, column=column)


def _check_dates(log: CheckLog, spec: DataSpec, periods: Periods) -> None:
    days, start, end = periods.days_on_risk(spec), spec.start_date, spec.end_date
    log.add(periods.notice(spec))
    lacking = f"'{start}' or '{end}' is empty, a placeholder or open-ended"
    if spec.until is None:
        lacking += "; set the date that the data runs to ('until' in the spec) to keep policies in force"
    for code, found, problem, title in (
        ("missing_exposure", np.isnan(days), lacking, "Rows without a start or an end"),
        ("zero_exposure", days == 0, "The dates give no time on risk", "Rows with no time on risk"),
        ("negative_exposure", days < 0, f"'{end}' comes before '{start}'", "Rows that end before they start"),
    ):
        log.leave_out(code, found, problem, title, column=end)
    problem = f"'{start}' or '{end}' has a time of day"
    treatment = "Such cover is counted by the hour, and stops at its end time."
    log.note("by_the_hour", periods.by_the_hour, problem, treatment, warning=False, column=end)
    problem = f"'{end}' has a year such as 99 that would come before '{start}'"
    treatment = "It is read as a year of this century, and 99 as an open end."
    log.note("next_century", periods.next_century, problem, treatment, warning=False, column=end)
    problem = "The time on risk includes days that are still to come"
    treatment = "They count as exposure, which makes rates too low. "
    treatment += "Say which day the data runs to ('until' in the spec)."
    log.note("unearned_exposure", periods.unearned(spec), problem, treatment, column=end)
    _note_long(log, f"'{start}' and '{end}' are over a year apart", end)


def _check_claim_dates(
    log: CheckLog, spec: DataSpec, periods: Periods, selection: Selection, whole: WholeFile | None
) -> None:
    """Exposure stops at ``until``, so claims must stop there too."""
    if spec.until is None or selection.dated:
        return
    counts = sum(log.claims.values(), np.zeros(len(log.rows)))
    column = spec.claim_date
    if column is None and whole is not None:
        column = spec.end_date if whole.claims_end_cover else None
    elif column is None and claims_end_the_cover(signs_of_exit(periods, counts, latest_end(periods.end))):
        column = spec.end_date

    if column is not None:
        late = dates_of(log.rows, column, spec) > np.datetime64(spec.until)
        problem = f"'{column}' dates the row's claims after {spec.until}, the last day of the data"
        if spec.claim_date is None:
            problem = f"A claim ends its row's cover here, as a death does, and {problem}"
        perils = list(log.claims | log.amounts)
        title = f"Claims after {spec.until}"
        log.leave_out_claims("after_until", late, perils, problem, title, column=column, warning=not spec.claim_date)
        return
    claimed = np.logical_or.reduce([values > 0 for values in (*log.claims.values(), *log.amounts.values())])
    chosen = log.among_usable(claimed & periods.cut_short(spec))
    problem = f"Rows that run past {spec.until} hold claims whose dates are not known"
    treatment = (
        "They are counted, which is right only if the data has no later claims. Otherwise name the loss date "
        "(in the spec, 'date' for a claims file, or 'claim_date' for a column of the policies)."
    )
    # A claims file usually has dates that could have been used. A count on the policy usually stops with the data.
    was_joined = any(str(name).endswith(EACH_CLAIM) for name in log.rows.frame.columns)
    stake = float(log.amount_of(chosen).sum()) if log.amounts else None
    log.add(log.notice("undated_claims", chosen, problem, treatment, warning=was_joined, amount=stake))


def _check_covers(log: CheckLog, parts: dict[str, DataSpec], selection: Selection) -> None:
    held = {name: selection.covers[part.cover] for name, part in parts.items() if part.cover}
    for name, covered in held.items():
        cover = f"the {name} cover" if name else "the cover"
        problem = f"There are claims on rows that do not hold {cover} ({parts[name].cover})"
        title = f"Claims on rows without {cover}"
        log.leave_out_claims("cover_not_held", ~covered, [name], problem, title, peril=name or None)
    if len(held) == len(parts):
        uncovered = ~np.logical_or.reduce(list(held.values()))
        log.leave_out(
            "no_cover", uncovered, "The row holds no cover that is modelled", "Rows with no cover", warning=False
        )
