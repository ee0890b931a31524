"""The checks on a large file. Each batch is checked as a table in memory is, under what the whole file shows."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Mask
from pricing_core.data.checks import Checked, check_rows
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.dates import Days, read_dates, require_one_order
from pricing_core.data.findings import Finding, moved, worded
from pricing_core.data.periods import days_on_risk, inclusive_lead
from pricing_core.engines.engine import Engine, Report, Task, shares_of
from pricing_core.engines.pieces import Batch, Layout, renumbered
from pricing_core.engines.source import Source
from pricing_core.engines.values import Distinct, Lookup
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import DataSpec


class Rules(Frozen):
    """The roles, and all that one batch cannot tell of its file."""

    data: DataSpec
    dates: tuple[Lookup, ...] = ()
    never_zero: tuple[str, ...] = ()

    def columns(self, layout: Layout) -> list[str]:
        names = [layout.find(name) for role, name in self.data.roles.items() if role != "policy_id"]
        return names + [sizes for name in names if (sizes := name + EACH_CLAIM) in layout.kinds]

    def dated(self, batch: Batch) -> Batch:
        days = {own.column: own.of(batch).view("datetime64[D]").astype("datetime64[s]") for own in self.dates}
        return replace(batch, frame=batch.frame.assign(**days)) if days else batch

    def check(self, batch: Batch) -> Checked:
        return check_rows(self.dated(batch).rows, self.data, self.never_zero)


@dataclass(frozen=True, eq=False)
class CheckedFile:
    """``costed`` and ``capped`` have an entry for all claims, and then one for each peril.

    ``split_codes`` says which of the split column's distinct values each row holds.
    """

    rules: Rules
    usable: Mask
    split_codes: Codes | None
    costed: tuple[bool, ...]
    capped: tuple[float, ...]
    notices: tuple[Notice, ...]


class _Outcome(Frozen):
    findings: tuple[Finding, ...]
    costed: tuple[bool, ...]
    capped: tuple[float, ...]
    with_zero: tuple[str, ...]
    with_gap: tuple[str, ...]
    rows: int


class _Check(Task):
    rules: Rules
    split: Lookup | None

    def run(self, batch: Batch) -> dict[str, Any]:
        checked, data = self.rules.check(batch), self.rules.data
        counts = {own.claims: batch.rows.floats(own.claims) for own in data.perils or (data,) if own.claims}
        outcomes = [checked.outcomes, *checked.perils.values()]
        about = _Outcome(
            findings=tuple(Finding(notice=moved(own.notice, batch.first), sums=own.sums) for own in checked.findings),
            costed=tuple(own.costed is not None for own in outcomes),
            capped=tuple(own.capped_amount for own in outcomes),
            with_zero=tuple(name for name, claims in counts.items() if (claims == 0).any()),
            with_gap=tuple(name for name, claims in counts.items() if np.isnan(claims).any()),
            rows=len(batch.frame),
        )
        codes = b"" if self.split is None else self.split.of(batch).astype(_code_type(self.split)).tobytes()
        return Report(batch.first, about.model_dump_json(), checked.usable.tobytes() + codes).as_columns()


class _Anniversaries(Task):
    """Each batch's vote on whether end dates are on risk."""

    rules: Rules

    def run(self, batch: Batch) -> dict[str, Any]:
        data, rows = self.rules.data, self.rules.dated(batch).rows
        spec = data.with_(end_inclusive=False, until=None)
        closed = ~np.isnan(days_on_risk(rows, spec)[0])
        start, end = (
            rows.series(str(name))[closed].to_numpy("datetime64[D]") for name in (data.start_date, data.end_date)
        )
        return Report(batch.first, str(inclusive_lead(start, end))).as_columns()


def days_of(column: str, dates: dict[str, Distinct], data: DataSpec, layout: Layout) -> Days:
    """The day that each distinct text means. The policy's other dates help to tell days from months."""
    period = {layout.find(name) for name in (data.start_date, data.end_date) if name}
    own = dates[column]
    with renumbered(own.first.__getitem__):
        return read_dates(column, own.series, data.date_order, beside=[dates[n].series for n in period - {column}])


def check_file(
    engine: Engine, source: Source, data: DataSpec, dates: dict[str, Distinct], split: Distinct | None
) -> CheckedFile:
    layout, shares = source.layout, shares_of(source.pieces)
    period = [layout.find(name) for name in (data.start_date, data.end_date) if name]
    lookups = tuple(dates[name].lookup(days_of(name, dates, data, layout).view(np.int64)) for name in period)
    if period:
        require_one_order(*(dates[name].series.rename(name) for name in period))
    rules = Rules(data=data, dates=lookups)
    engine.begin("checking the rows")
    if period and data.end_inclusive is None:
        votes = engine.reports(_Anniversaries(layout=layout, columns=tuple(period), rules=rules), shares)
        rules = Rules(data=data.with_(end_inclusive=sum(int(vote.about) for vote in votes) >= 0), dates=lookups)

    numbered = None if split is None else split.lookup(np.arange(len(split.texts)))
    columns = tuple(dict.fromkeys(rules.columns(layout) + ([] if split is None else [split.column])))
    usable = np.empty(source.rows, dtype=bool)
    codes = None if numbered is None else np.empty(source.rows, dtype=_code_type(numbered))
    while True:
        outcomes = []
        for report in engine.reports(_Check(layout=layout, columns=columns, rules=rules, split=numbered), shares):
            outcomes.append(own := _Outcome.model_validate_json(report.about))
            rows = slice(report.position, report.position + own.rows)
            usable[rows] = np.frombuffer(report.content, bool, own.rows)
            if codes is not None:
                codes[rows] = np.frombuffer(report.content, codes.dtype, offset=own.rows)
        # Only now is it known whether an empty claim count means none. If it does, the checks run once more.
        never_zero = {n for own in outcomes for n in own.with_gap} - {n for own in outcomes for n in own.with_zero}
        if never_zero <= set(rules.never_zero):
            break
        rules = rules.model_copy(update={"never_zero": tuple(sorted(never_zero))})
    findings = [reduce(Finding.plus, same) for same in zip(*(own.findings for own in outcomes), strict=True)]
    capped = tuple(np.sum([own.capped for own in outcomes], axis=0).tolist())
    return CheckedFile(rules, usable, codes, outcomes[0].costed, capped, worded(findings))


def _code_type(lookup: Lookup) -> np.dtype[Any]:
    return np.min_scalar_type(len(lookup.texts))
