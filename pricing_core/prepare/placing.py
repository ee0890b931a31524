"""Which policy row each claim falls on, and what is said of the claims that fall on none or on several."""

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.dates import Days, read_dates
from pricing_core.data.levels import level_label
from pricing_core.data.periods import Periods
from pricing_core.errors import DataError
from pricing_core.notices import Notice, about_rows
from pricing_core.prepare.keys import KeyPair, combined_codes, key_codes
from pricing_core.prepare.ledger import Ledger
from pricing_core.prepare.matching import Match, by_keys, by_period, by_year, calendar_years
from pricing_core.spec import ClaimsSpec, DataSpec
from pricing_core.wording import counted, exact, figure, listed, quoted


class Placing:
    """The match of each claim to a policy row, and the reasons where there is none."""

    def __init__(
        self,
        policies: Rows,
        claims: Rows,
        spec: ClaimsSpec,
        data: DataSpec,
        pairs: list[KeyPair],
        own: Codes,
        theirs: Codes,
    ) -> None:
        self.policies, self.claims, self.spec, self.data = policies, claims, spec, data
        self.keys = [name for name, _ in pairs]
        self.own, self.theirs = own, theirs
        self.loss = self._loss_dates()
        self.periods = Periods.of(policies, data) if data.start_date else None
        self.years = _years(policies, spec.year) if spec.year else None
        self.by_key = by_keys(own, theirs)
        self.told_by = "" if spec.date is None else "period" if self.periods else "year" if spec.year else ""
        self.match = self._match()

    def _loss_dates(self) -> Days:
        if self.spec.date is None:
            return np.full(len(self.claims), np.datetime64("NaT", "D"))
        days = read_dates(self.spec.date, self.claims.series(self.spec.date), self.data.date_order)
        if self.spec.claim_id is None or not np.isnat(days).any():
            return days
        filled = from_same_claim(pd.Series(days.astype("datetime64[s]")), self.claims, self.spec)
        return np.asarray(filled.to_numpy().astype("datetime64[D]"))

    def _match(self) -> Match:
        if self.told_by == "period" and self.periods is not None:
            stated = self.data.end_inclusive is not None
            dated = by_period(self.own, self.theirs, self.periods, self.loss, ends_are_stated=stated)
        elif self.told_by == "year" and self.years is not None:
            dated = by_year(self.own, self.theirs, self.years, self.loss)
        else:
            return self.by_key
        # Without a date, a claim can still belong to a policy that has only one row.
        return Match(np.where(np.isnat(self.loss), self.by_key.row, dated.row), dated.choices, dated.overlapping)

    def when(self) -> Days:
        """Each claim's date of loss, or else the middle of its policy row's year or period."""
        stand_in = np.full(len(self.policies), np.datetime64("NaT", "D"))
        if self.years is not None:
            known = ~np.isnan(self.years)
            stand_in[known] = (self.years[known] - 1970).astype(np.int64).astype("datetime64[Y]") + np.timedelta64(
                182, "D"
            )
        elif self.periods is not None:
            start, end = self.periods.start, self.periods.end
            stand_in = np.where(np.isnat(end), start, start + (end - start) / 2)
        return np.where(np.isnat(self.loss), stand_in[self.match.row], self.loss)

    def refuse_if_unclear(self, ledger: Ledger, repeated: Mask) -> None:
        unclear = np.flatnonzero((self.match.choices > 1) & ledger.left)
        if not len(unclear):
            return
        claim = unclear[0]
        rows = np.flatnonzero((self.own == self.theirs[claim]) & self._holds(self.loss[claim]))
        key = quoted(level_label(self.policies.series(name).iloc[rows[0]]) for name in self.keys)
        found = {
            "": f"several rows for {quoted(self.keys)} {key}",
            "year": f"several rows for {quoted(self.keys)} {key} in the year of {self.loss[claim]}",
            "period": f"periods that overlap on {self.loss[claim]} for {quoted(self.keys)} {key}",
        }[self.told_by]
        if repeated[rows].any():
            advice = (
                "They are copies of each other, so drop the repeated policy rows "
                '(repeats = "drop" under [prepare] in the spec).'
            )
        elif self.told_by:
            advice = "Correct those rows, or match on another column as well, such as the vehicle."
        else:
            advice = (
                "Match on another column as well, or by the loss date and the policy's year or dates "
                "('date' and 'year' in the spec)."
            )
        cost = float(ledger.cost_of(unclear).sum())
        raise DataError(
            f"The policy file has {found} (rows {listed(rows + 1)}), so the claim in row {claim + 1} of the claims "
            f"file could belong to any of them. This affects {counted(len(unclear), 'claim')} costing {figure(cost)}.",
            advice=advice,
            code="overlapping_periods" if self.told_by == "period" else "ambiguous_join",
            column=self.keys[0],
            rows=(rows + 1).tolist(),
            amount=cost,
        )

    def _holds(self, day: np.datetime64) -> Mask:
        if self.told_by == "period" and self.periods is not None:
            return (self.periods.start <= day) & ~(self.periods.end < day)
        if self.told_by == "year":
            return np.asarray(self.years == calendar_years(np.array([day]))[0])
        return np.ones(len(self.own), dtype=bool)

    def leave_out_unplaced(self, ledger: Ledger) -> None:
        keys, date, until = quoted(self.keys), self.spec.date, self.data.until
        if not self.by_key.choices.any():
            raise DataError(
                f"No {keys} of the claims file is in the policy file.", code="no_match", column=self.keys[0]
            )
        problem = f"The claims file has rows whose {keys} is not in the policy file"
        title = "Claims whose policy is not in the policy file"
        ledger.leave_out("claim_without_policy", self.by_key.choices == 0, problem, title, column=self.keys[0])
        if date is None:
            return
        unplaced, undated = self.match.row < 0, np.isnat(self.loss)
        problem = f"The claims file has rows with no '{date}', whose policy has several rows"
        ledger.leave_out(
            "claim_without_date", unplaced & undated, problem, "Claims without a date of loss", column=date
        )
        problem = f"The claims file has rows with no '{date}'"
        ledger.note("undated_claims", undated, problem, "Each goes to its policy's only row.", column=date)
        where = (
            "in a year for which their policy has no row" if self.told_by == "year" else "outside their policy's dates"
        )
        problem = f"The claims file has rows whose '{date}' is {where}"
        ledger.leave_out("claim_outside_period", unplaced, problem, f"Claims {where}", column=date)
        if until is not None:
            problem = f"The claims file has rows whose '{date}' is after {until}, where exposure stops"
            late = self.loss > np.datetime64(until)
            ledger.leave_out("after_until", late, problem, f"Claims after {until}", column=date, warning=False)

    def overlap_notices(self, repeated: Mask) -> list[Notice]:
        """Whole copies have a notice of their own."""
        overlapping = self.match.overlapping
        if not overlapping.any():
            return []
        rows = np.flatnonzero(overlapping & ~repeated)
        rows = rows[pd.Series(self.own[rows]).duplicated(keep=False).to_numpy()]
        if not len(rows):
            return []
        what = {"": "", "year": f" and the same '{self.spec.year}'", "period": " and periods that overlap"}
        problem = f"The policy file has different rows with the same {quoted(self.keys)}{what[self.told_by]}"
        treatment = "No claim falls on them, and each counts as exposure. If one replaces the other, filter that out."
        in_pairs = rows[np.argsort(self.own[rows], kind="stable")]
        return [about_rows("overlapping_rows", problem, treatment, in_pairs, column=self.keys[0])]


def _years(policies: Rows, name: str) -> np.ndarray:
    years = policies.floats(name)
    wrong = np.flatnonzero((years < 1800) | (years > 2400) | (years - np.floor(years) > 0))
    if len(wrong):
        raise DataError(
            f"Column '{name}' should hold years such as 2024, but row {wrong[0] + 1} holds {exact(years[wrong[0]])}.",
            code="not_a_year",
            column=name,
            rows=(wrong + 1).tolist(),
        )
    return years


def from_same_claim(values: pd.Series, claims: Rows, spec: ClaimsSpec) -> pd.Series:
    """A recovery is often booked without the date or the cause that the claim's first row has."""
    if spec.claim_id is None or not values.isna().any():
        return values
    keys = [name if claims.has(name) else name.partition("=")[2].strip() for name in spec.on]
    claim = combined_codes([key_codes(claims.series(name)) for name in (*keys, spec.claim_id)])
    return values.fillna(values.groupby(claim).transform("first").where(claim >= 0))
