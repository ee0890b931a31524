"""What to beware of in a finished forecast."""

from collections.abc import Iterator, Sequence

import numpy as np

from pricing_core.mortality.populations import span
from pricing_core.mortality.results import Projection
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.surfaces import RECENT_YEARS, ceiling, recent_shift
from pricing_core.mortality.windows import Window
from pricing_core.notices import Notice
from pricing_core.wording import counted, percent, quoted

_FREE_FORM = ("deep", "autoencoder")
#: These nets have been backtested this far ahead, as a share of the years fitted.
_TESTED_REACH = 2 / 3
#: The decades of age in which lives are priced, and how far a fit may miss the deaths in one.
_DECADES, _LARGEST_GAP = range(20, 90, 10), 0.1
_LONGEST_SHOCK = 3


def cautions(windows: Sequence[Window], projections: Sequence[Projection], settings: Settings) -> list[Notice]:
    """The gravest first."""
    return [
        *(_undertrained(windows, projections) if settings.model in _FREE_FORM else ()),
        *_runaway(projections),
        *_far_ahead(windows, projections, settings),
        *_rising(projections),
        *_shocked(windows),
        *_off_at_the_start(windows, projections, settings),
    ]


def _undertrained(windows: Sequence[Window], projections: Sequence[Projection]) -> Iterator[Notice]:
    """A recent jump-off would hide this, by moving the forecast on to the data."""
    misses = [
        (p.log_rates[w.years - p.years[0]] - w.steady_log_rates).mean(axis=0)
        for w, p in zip(windows, projections, strict=True)
    ]
    if (typical := np.expm1(np.median(abs(np.concatenate(misses))))) > _LARGEST_GAP:
        problem = f"The net misses a typical age's average rate in the fitted years by {percent(typical, 0)}"
        treatment = "It has not learned the data, and is not fit for pricing. Train it for more epochs."
        yield Notice(code="undertrained", problem=problem, treatment=treatment)


def _runaway(projections: Sequence[Projection]) -> Iterator[Notice]:
    if names := [p.name for p in projections if p.log_rates[p.future].max() >= ceiling(p.log_rates[~p.future])]:
        problem = f"At some ages the forecast runs above one death per person-year, for {quoted(names, 4)}"
        treatment = (
            "Those rates are capped, and are not fit for pricing. Fit more years or fewer ages, or forecast less far."
        )
        yield Notice(code="runaway_rates", problem=problem, treatment=treatment)


def _far_ahead(windows: Sequence[Window], projections: Sequence[Projection], settings: Settings) -> Iterator[Notice]:
    ahead, behind = max(
        ((int(p.future.sum()), len(w.years)) for w, p in zip(windows, projections, strict=True)),
        key=lambda pair: pair[0] / pair[1],
    )
    free = settings.model in _FREE_FORM
    if ahead > behind * (_TESTED_REACH if free else 1):
        problem = f"The forecast runs {counted(ahead, 'year')} ahead on {counted(behind, 'year')} of data"
        treatment = "Nothing holds a net to a steady trend so far out: compare it with Lee-Carter before pricing on it."
        treatment = treatment if free else "It assumes that the same trend goes on throughout."
        yield Notice(code="long_horizon", problem=problem, treatment=treatment, warning=free)


def _rising(projections: Sequence[Projection]) -> Iterator[Notice]:
    if names := [p.name for p in projections if (p.log_rates[-1] - p.log_rates[p.future][0]).max() > np.log(2)]:
        problem = f"At some ages the forecast rate more than doubles, for {quoted(names, 4)}"
        treatment = "A rise in the fitted years is carried on. Check those ages, or fit other years."
        yield Notice(code="rising_rates", problem=problem, treatment=treatment)


def _shocked(windows: Sequence[Window]) -> Iterator[Notice]:
    if shocks := {w.name: shock for w in windows if (shock := _last_shock(w)) is not None}:
        worst = max(shocks.values(), key=abs)
        problem = (
            f"Mortality in the last year fitted is up to {_departure(np.expm1(worst))} the trend of the years before, "
            f"for {quoted(shocks, 4)}"
        )
        treatment = (
            "The forecast treats that as lasting. After a passing shock, such as a pandemic, end the fit earlier."
        )
        yield Notice(code="last_year_shock", problem=problem, treatment=treatment)


def _last_shock(window: Window) -> float | None:
    """How far the last year's standardised death rate lies from a line through ten earlier years, if that is far."""
    level = np.log(np.exp(window.log_rates[:, window.ages <= max(90, window.ages[0])]).sum(axis=1))
    years = window.years - window.years[-1]
    # A shock's first year would hide its second, so the line may end before either.
    for length in range(1, min(_LONGEST_SHOCK, len(years) - 11) + 1):
        calm = slice(-10 - length, -length)
        errors = level - np.polyval(np.polyfit(years[calm], level[calm], 1), years)
        if (abs(errors[-length:]) > max(0.07, 4 * errors[calm].std(ddof=2))).all():
            return float(errors[-1])
    return None


def _off_at_the_start(
    windows: Sequence[Window], projections: Sequence[Projection], settings: Settings
) -> Iterator[Notice]:
    shifted = settings.jump_off == "recent"
    gaps = [
        (gap, ages, w.name)
        for w, p in zip(windows, projections, strict=True)
        for gap, ages in _recent_gaps(w, p, shifted=shifted)
    ]
    if gaps:
        gap, ages, name = max(gaps, key=lambda found: abs(found[0]))
        problem = f"Recent mortality at ages {ages} is {_departure(gap)} the {settings.title} fit, for '{name}'"
        if others := {other for *_, other in gaps} - {name}:
            problem += f", and is over {percent(_LARGEST_GAP, 0)} off in {counted(len(others), 'other population')}"
        remedy = "Try another model" if shifted else "Set the jump-off to recent"
        treatment = f"The forecast carries that gap on. {remedy}, or fit from a later year."
        yield Notice(code="jump_off_gap", problem=problem, treatment=treatment)


def _recent_gaps(window: Window, p: Projection, *, shifted: bool) -> Iterator[tuple[float, str]]:
    """Actual ÷ fitted − 1 in each decade of age where that is large, and more than chance."""
    recent = slice(-RECENT_YEARS, None)
    weights = 1.0 if window.exposure is None else window.exposure[recent]
    actual = weights * window.rates[recent]
    # Where deaths are few, a recent jump-off closes only part of the gap.
    shift = recent_shift(window, p.log_rates) if shifted else 0.0
    fitted = weights * np.exp(p.log_rates[window.years[recent] - p.years[0]] + shift)
    for first in _DECADES:
        decade = (window.ages >= first) & (window.ages < first + 10)
        if (cells := np.isfinite(actual) & decade).sum() >= 5 * RECENT_YEARS:
            expected = fitted[cells].sum()
            ratio = actual[cells].sum() / expected
            # Rates alone say nothing of their noise, so there it is judged from the scatter of the cells.
            scatter = np.linalg.norm(actual[cells] - ratio * fitted[cells]) / expected
            noise = scatter if window.exposure is None else 1 / np.sqrt(expected)
            if abs(ratio - 1) > max(_LARGEST_GAP, 4 * noise):
                yield ratio - 1, span(window.ages[decade])


def _departure(share: float) -> str:
    return f"{percent(abs(share), 0)} {'above' if share > 0 else 'below'}"
