"""Bringing claims to their final size and to the prices of a chosen date: development and inflation."""

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.data.columns import Column
from pricing_core.data.dates import Days
from pricing_core.data.levels import level_key
from pricing_core.errors import DataError, SpecError
from pricing_core.notices import Notice
from pricing_core.prepare.ledger import Ledger
from pricing_core.prepare.matching import calendar_years
from pricing_core.spec import ClaimsSpec
from pricing_core.wording import listed, percent, quoted

_DAYS_IN_A_YEAR = 365.25


def adjust(ledger: Ledger, spec: ClaimsSpec, when: Days, causes: Column | None) -> None:
    """``when`` is each claim's date of loss, or the nearest thing to it."""
    if not (spec.develop_amounts or spec.develop_counts or spec.inflation is not None):
        return
    undated = np.flatnonzero(np.isnat(when) & ledger.left)
    if len(undated):
        raise DataError(
            f"Development and inflation need to know when each claim happened, but row {undated[0] + 1} of the claims "
            "file does not say. Name its loss date, or the policy file's year ('date' or 'year' in the spec).",
            code="no_loss_date",
            rows=(undated + 1).tolist(),
        )
    if spec.develop_amounts or spec.develop_counts:
        _develop(ledger, spec, calendar_years(when))
    if spec.inflation is not None and spec.inflate_to is not None:
        years = (np.datetime64(spec.inflate_to) - when) / np.timedelta64(1, "D") / _DAYS_IN_A_YEAR
        growth = (1 + _yearly_rates(ledger, spec.inflation, causes)) ** np.nan_to_num(years)
        rate = "by cause" if isinstance(spec.inflation, dict) else f"at {percent(spec.inflation)} a year"
        ledger.restate("inflated", f"Inflation to {spec.inflate_to}, {rate}", ledger.size * growth, ledger.count)


def _develop(ledger: Ledger, spec: ClaimsSpec, years: Floats) -> None:
    present = {str(int(year)) for year in np.unique(years[ledger.left])}
    factors = []
    for given in (spec.develop_amounts, spec.develop_counts):
        factor = np.ones(len(years))
        for year, value in given.items():
            factor[years == int(year)] = value
        factors.append(factor)
        # An early year without a factor is fully developed. A later one is more likely to have been forgotten.
        forgotten = sorted(year for year in present - given.keys() if given and year > min(given))
        if forgotten:
            problem = f"The claims of {listed(forgotten)} have no development factor, though an earlier year has"
            found = np.isin(years, [int(year) for year in forgotten])
            ledger.note("undeveloped", found, problem, "They stay as they are, at {cost}.")
        if unused := sorted(given.keys() - present):
            problem = f"There is a development factor for {listed(unused)}, but no claim of that year"
            ledger.notices.append(Notice(code="factor_unused", problem=problem, treatment="It has no effect."))
    ledger.restate("developed", "Development", ledger.size * factors[0], ledger.count * factors[1])


def _yearly_rates(ledger: Ledger, inflation: float | dict[str, float], causes: Column | None) -> Floats | float:
    if not isinstance(inflation, dict):
        return inflation
    assert causes is not None
    by_key = {level_key(cause): rate for cause, rate in inflation.items()}
    lacking = [cause for cause in causes.values[np.unique(causes.codes[ledger.left])] if level_key(cause) not in by_key]
    if lacking:
        raise SpecError(f"Inflation is given for each cause, but not for {quoted(lacking)}. Add it, or 0.")
    return np.array([by_key.get(level_key(cause), 0.0) for cause in causes.values])[causes.codes]
