"""The checks on a large file. Each batch is checked as a table in memory is, under what the whole file shows."""

import json
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.checks import Checked, WholeFile
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.columns import Rows
from pricing_core.data.dates import Days, read_dates, require_one_order
from pricing_core.data.findings import Finding
from pricing_core.data.outcomes import SUMMED
from pricing_core.data.periods import AS_WRITTEN, Periods, claims_end_the_cover, latest_end, signs_of_exit
from pricing_core.data.reconciliation import Step
from pricing_core.engines.engine import Engine, Report, Task, shares_of
from pricing_core.engines.joined import REPEATED
from pricing_core.engines.pieces import Batch, Layout, renumbered
from pricing_core.engines.source import Source
from pricing_core.engines.values import Distinct, Lookup
from pricing_core.notices import Frozen
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.keys import shared_columns
from pricing_core.prepare.pipeline import checked_rows
from pricing_core.spec import DataSpec, PrepareSpec


class Rules(Frozen):
    """The roles, the filter, and all that one batch cannot tell of its file."""

    data: DataSpec
    prepare: PrepareSpec = PrepareSpec()
    claims_are_dated: bool = False
    dates: tuple[Lookup, ...] = ()
    never_zero: tuple[str, ...] = ()
    claims_end_cover: bool = False
    whole_days: bool = False

    def columns(self, layout: Layout) -> list[str]:
        """A column that a condition lacks is left for the condition to report."""
        roles = [name for role, name in self.data.roles.items() if role != "policy_id"]
        names = [layout.find(name) for name in (*roles, *self.data.date_columns)]
        conditions = [*self.data.covers, *filter(None, [self.prepare.keep])]
        names += shared_columns(
            [*(name + EACH_CLAIM for name in names), *columns_read(conditions), REPEATED], layout.kinds
        )
        return list(dict.fromkeys(names))

    def dated(self, batch: Batch) -> Batch:
        days = {own.column: own.of(batch).view("datetime64[D]").astype("datetime64[s]") for own in self.dates}
        written = {name + AS_WRITTEN: batch.frame[name] for name in days}
        return replace(batch, frame=batch.frame.assign(**days, **written)) if days else batch

    def check(self, batch: Batch) -> Checked:
        return self.check_rows(self.dated(batch).rows)

    def check_rows(self, rows: Rows) -> Checked:
        repeated = rows.series(REPEATED).to_numpy(dtype=bool) if REPEATED in rows.frame else None
        whole = WholeFile(self.never_zero, self.claims_end_cover, self.whole_days)
        return checked_rows(rows, self.prepare, self.data, repeated, dated=self.claims_are_dated, whole=whole)


@dataclass(frozen=True, eq=False)
class CheckedFile:
    """Outcomes are numbered from 0 for all claims, and then by peril. ``capped`` has an entry for each of those.

    ``outcomes`` names the arrays that some batch has, such as ``recovered_0``. ``split_codes`` says which of the
    split column's distinct values each row holds.
    """

    rules: Rules
    usable: Mask
    split_codes: Codes | None
    outcomes: tuple[str, ...]
    capped: tuple[float, ...]
    as_read: Step
    findings: tuple[Finding, ...]


def outcome_arrays(checked: Checked) -> dict[str, Floats]:
    each = enumerate([checked.outcomes, *checked.perils.values()])
    arrays = {f"{name}_{index}": getattr(own, name) for index, own in each for name in SUMMED}
    return {name: values for name, values in arrays.items() if values is not None}


class _Outcome(Frozen):
    findings: tuple[Finding, ...]
    as_read: Step
    outcomes: tuple[str, ...]
    capped: tuple[float, ...]
    with_zero: tuple[str, ...]
    with_gap: tuple[str, ...]
    rows: int


class _Check(Task):
    rules: Rules
    split: Lookup | None

    def run(self, batch: Batch) -> dict[str, Any]:
        checked, data = self.rules.check(batch), self.rules.data
        counts = {name: batch.rows.floats(name) for name in data.count_columns}
        outcomes = [checked.outcomes, *checked.perils.values()]
        about = _Outcome(
            findings=tuple(own.after(batch.first) for own in checked.findings),
            as_read=checked.as_read,
            outcomes=tuple(outcome_arrays(checked)),
            capped=tuple(own.capped_amount for own in outcomes),
            with_zero=tuple(name for name, claims in counts.items() if (claims == 0).any()),
            with_gap=tuple(name for name, claims in counts.items() if np.isnan(claims).any()),
            rows=len(batch.frame),
        )
        codes = b"" if self.split is None else self.split.of(batch).astype(_code_type(self.split)).tobytes()
        return Report(batch.first, about.model_dump_json(), checked.usable.tobytes() + codes).as_columns()


class _Periods(Task):
    """Each batch's votes on whether times count, whether end dates are on risk, and whether a claim ends the cover."""

    rules: Rules
    latest_end: str

    def run(self, batch: Batch) -> dict[str, Any]:
        data, rows = self.rules.data, self.rules.dated(batch).rows
        periods = Periods.of(rows, data.with_(end_inclusive=False))
        counts = [rows.floats(name) for name in data.count_columns]
        signs = signs_of_exit(periods, sum(counts, np.zeros(len(rows))), np.datetime64(self.latest_end, "D"))
        leads = [periods.whole_days_lead(), periods.inclusive_lead()]
        return Report(batch.first, json.dumps([*leads, *signs])).as_columns()


def days_of(column: str, dates: dict[str, Distinct], data: DataSpec, layout: Layout) -> Days:
    """The day that each distinct text means. The policy's other dates help to tell days from months."""
    period = {layout.find(name) for name in (data.start_date, data.end_date) if name}
    own = dates[column]
    with renumbered(own.first.__getitem__):
        return read_dates(column, own.series, data.date_order, beside=[dates[n].series for n in period - {column}])


def check_file(
    engine: Engine, source: Source, rules: Rules, dates: dict[str, Distinct], split: Distinct | None
) -> CheckedFile:
    layout, shares = source.layout, shares_of(source.pieces)
    engine.begin("checking the rows")
    if rules.data.exposure_is_from_dates:
        rules = _with_dates_settled(engine, source, rules, dates)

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
    arrays = tuple(dict.fromkeys(name for own in outcomes for name in own.outcomes))
    as_read = reduce(Step.plus, (own.as_read for own in outcomes))
    return CheckedFile(rules, usable, codes, arrays, capped, as_read, tuple(findings))


def _with_dates_settled(engine: Engine, source: Source, rules: Rules, dates: dict[str, Distinct]) -> Rules:
    layout, data = source.layout, rules.data
    start, end = layout.find(str(data.start_date)), layout.find(str(data.end_date))
    days = {name: days_of(name, dates, data, layout) for name in map(layout.find, data.date_columns)}
    require_one_order(*(dates[name].series.rename(name) for name in (start, end)))
    rules = rules.model_copy(
        update={"dates": tuple(dates[name].lookup(own.view(np.int64)) for name, own in days.items())}
    )
    if data.end_inclusive is False and data.until is None:
        return rules
    task = _Periods(
        layout=layout, columns=tuple(rules.columns(layout)), rules=rules, latest_end=str(latest_end(days[end]))
    )
    votes = [json.loads(report.about) for report in engine.reports(task, shares_of(source.pieces))]
    whole_days_lead, lead, *signs = np.sum(votes, axis=0).tolist()
    whole_days = data.end_inclusive is not False and whole_days_lead > 0
    inclusive = (whole_days or lead >= 0) if data.end_inclusive is None else data.end_inclusive
    settled = {"data": data.with_(end_inclusive=inclusive), "claims_end_cover": claims_end_the_cover(tuple(signs))}
    return rules.model_copy(update=settled | {"whole_days": whole_days})


def _code_type(lookup: Lookup) -> np.dtype[Any]:
    return np.min_scalar_type(len(lookup.texts))
