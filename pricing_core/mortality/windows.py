"""The part of the data that a model may learn from. No year after the last one fitted gets past this module."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.levels import level_key
from pricing_core.errors import DataError, SpecError
from pricing_core.mortality.populations import (
    MortalityData,
    Population,
    populations_of,
    sex_key,
    span,
    totals_beside_sexes,
)
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.sparse_ages import find_sparse_ages, graduated_log_rates, placeholder_zeros, unlikely_zeros
from pricing_core.notices import Notice
from pricing_core.wording import counted, listed, quoted, suggestion

LEAST_YEARS = 5
#: Some sources store "no deaths" as a token such as 0.01.
TOKEN_DEATHS = 0.1
#: Rates that are extended from a younger age than this are little more than a guess.
OLD_AGE = 85


@dataclass(frozen=True, eq=False)
class Window:
    """``years`` are those with data, and may skip. ``ages`` are fitted; ``all_ages`` adds those extended from them."""

    name: str
    country: str
    sex: str
    years: Codes
    ages: Codes
    all_ages: Codes
    rates: Floats
    exposure: Floats | None

    @property
    def deaths(self) -> Floats | None:
        return None if self.exposure is None else self.rates * self.exposure

    @cached_property
    def sparse_ages(self) -> Mask:
        """The ages with so many zeros that their log rates are graduated."""
        return find_sparse_ages(self.rates, self.exposure)

    @cached_property
    def missing_zeros(self) -> Mask:
        """The zeros that cannot be chance, and so stand for missing values."""
        if self.exposure is None:
            return placeholder_zeros(self.rates)
        return unlikely_zeros(np.where(self.sparse_ages, np.nan, self.rates), self.exposure)

    @cached_property
    def log_rates(self) -> Floats:
        """With half a death for an occasional zero, sparse ages graduated, and every gap filled."""
        halves = np.nan if self.exposure is None else 0.5 / np.where(self.exposure > 0, self.exposure, np.nan)
        return self._filled(np.log(np.where(self.rates == 0, halves, self.rates)))

    @cached_property
    def steady_log_rates(self) -> Floats:
        """With half a death added to every cell, which takes most of the bias out of the log of a small count."""
        if self.exposure is None:
            return self.log_rates
        return self._filled(np.log(self.rates + 0.5 / np.where(self.exposure > 0, self.exposure, np.nan)))

    def _filled(self, logs: Floats) -> Floats:
        """Along the years at each age, and then along the ages for an age that has no year."""
        logs = np.where(self.missing_zeros, np.nan, logs)
        if self.sparse_ages.any():
            logs = np.where(self.sparse_ages, graduated_log_rates(self.rates, self.exposure), logs)
        for places, lines in ((self.years, logs.T), (self.ages, logs)):
            for line in lines:
                if 0 < (known := np.isfinite(line)).sum() < len(line):
                    line[~known] = np.interp(places[~known], places[known], line[known])
        return logs


def chosen_populations(data: MortalityData, settings: Settings) -> tuple[list[Population], list[Notice]]:
    chosen = list(populations_of(data))
    for role, key, wanted in (("country", level_key, settings.countries), ("sex", sex_key, settings.sexes)):
        keys = {label: key(label) for label in (getattr(p, role) for p in chosen)}
        for label in wanted:
            if key(label) not in keys.values():
                raise SpecError(f"The data has no {role} '{label}'. {suggestion(label, keys)}")
        if wanted:
            chosen = [p for p in chosen if keys[getattr(p, role)] in set(map(key, wanted))]
    totals = totals_beside_sexes(chosen)
    if settings.sexes or not totals:
        return chosen, []
    problem, treatment = f"'{totals[0].sex}' repeats the two sexes", "It is left out unless it is chosen as a sex."
    notice = Notice(code="both_sexes", problem=problem, treatment=treatment, warning=False)
    return [p for p in chosen if p not in totals], [notice]


def windows_of(populations: Sequence[Population], settings: Settings, until: int) -> tuple[list[Window], list[Notice]]:
    cut = {population.name: _window(population, settings, until) for population in populations}
    windows = [window for window in cut.values() if window is not None]
    lacking = quoted(name for name, window in cut.items() if window is None)
    problem = f"Fewer than {LEAST_YEARS} years up to {until} have deaths at the ages chosen, for {lacking}"
    if not windows:
        years = span(np.concatenate([population.years for population in populations]))
        ages = span(np.concatenate([population.ages for population in populations]))
        raise DataError(f"{problem}. The data has the years {years} and the ages {ages}.")
    left_out = [Notice(code="too_few_years", problem=problem, treatment="They have no forecast.")] if lacking else []
    youngest = {p.name: max(p.ages[0], settings.min_age or 0) for p in populations}
    if late := [window.name for window in windows if window.ages[0] > youngest[window.name]]:
        problem = f"The youngest ages have no rate in any year fitted, for {quoted(late, 4)}"
        left_out.append(Notice(code="young_ages", problem=problem, treatment="Those ages have no forecast."))
    return windows, [*left_out, *_shape_notices(windows, until), *_cell_notices(windows, settings)]


def _window(population: Population, settings: Settings, until: int) -> Window | None:
    ages, years = population.ages, population.years
    wanted = (ages >= (settings.min_age or 0)) & (ages <= (ages[-1] if settings.max_age is None else settings.max_age))
    rows = (years >= (settings.fit_from or years[0])) & (years <= until)
    # A year with under half the usual ages says too little of that year's level.
    counts = np.isfinite(population.rates[:, wanted]).sum(axis=1) * rows
    rows &= (population.rates[:, wanted] > 0).any(axis=1) & (counts >= counts.max() / 2)
    if rows.sum() < LEAST_YEARS:
        return None
    rates, exposure = population.rates[rows], None if population.exposure is None else population.exposure[rows]
    observed = wanted & np.isfinite(rates).any(axis=0)
    if exposure is None:  # the young may have no deaths, but zeros beyond the oldest rate only fill the table up
        observed &= ages <= ages[wanted & (rates > 0).any(axis=0)].max()
    thin = _thin(ages, rates, exposure) & wanted
    sound = observed & (np.cumsum(thin) == 0)
    first, last = np.flatnonzero(sound if sound.sum() >= 5 else observed)[[0, -1]]
    fitted = slice(first, last + 1)
    return Window(
        population.name,
        population.country,
        population.sex,
        years[rows],
        ages[fitted],
        ages[wanted & (ages >= ages[first])],
        rates[:, fitted],
        None if exposure is None else exposure[:, fitted],
    )


def _thin(ages: Codes, rates: Floats, exposure: Floats | None) -> Mask:
    """The oldest ages, where so few are alive that a trend fitted to them is noise."""
    few = True if exposure is None else ~(rates * exposure >= 10).all(axis=0)
    return ((ages > 90) & (np.mean(rates > 0, axis=0) < 0.9)) | ((ages > 100) & few)


def _shape_notices(windows: Sequence[Window], until: int) -> list[Notice]:
    found: dict[tuple[str, str, str, bool], list[str]] = defaultdict(list)
    for window in windows:
        if len(older := window.all_ages[len(window.ages) :]):
            problem = f"There is too little data at {'ages' if len(older) > 1 else 'age'} {span(older)}"
            treatment = "The rates there are extended from the ages below by Kannisto's logistic curve."
            found["thin_ages", problem, treatment, bool(window.ages[-1] < OLD_AGE)].append(window.name)
        if len(gaps := np.setdiff1d(np.arange(window.years[0], window.years[-1]), window.years)):
            treatment = "The fit skips them, and the trend allows for the longer step."
            found["missing_years", f"Years are missing or mostly empty ({listed(gaps)})", treatment, True].append(
                window.name
            )
        if window.years[-1] < until:
            problem = f"The usable data ends in {window.years[-1]}, before {until},"
            found["ends_early", problem, "The forecast starts in the year after.", True].append(window.name)
    return [
        Notice(code=code, problem=f"{problem} for {quoted(names, 4)}", treatment=treatment, warning=warning)
        for (code, problem, treatment, warning), names in found.items()
    ]


def _cell_notices(windows: Sequence[Window], settings: Settings) -> list[Notice]:
    by_likelihood = settings.uses("method") and settings.method == "poisson"
    on_plain_logs = settings.uses("method") and not by_likelihood
    advice = " The Poisson method suits small counts better."
    notices = []

    def note(code: str, marks: dict[str, Mask], problem: str, treatment: str, *, warning: bool) -> None:
        if counts := {name: int(mask.sum()) for name, mask in marks.items() if mask.any()}:
            found = f"{problem} in {counted(sum(counts.values()), 'fitted cell')} of {quoted(counts, 4)}"
            notices.append(Notice(code=code, problem=found, treatment=treatment, warning=warning))

    skipped = by_likelihood or settings.model == "deep"
    treatment = (
        "They carry no weight." if skipped else "Log rates are interpolated from the nearest years, or else ages."
    )
    note("gaps_filled", {w.name: np.isnan(w.rates) for w in windows}, "The rate is missing", treatment, warning=True)
    deaths = {w.name: w.deaths for w in windows if w.deaths is not None}
    if by_likelihood:
        zeros = {name: counts == 0 for name, counts in deaths.items()}
        note("zeros", zeros, "There are no deaths", "The likelihood takes them as they are.", warning=False)
    else:
        zeros = {w.name: (w.rates == 0) & ~w.sparse_ages & ~w.missing_zeros for w in windows if w.exposure is not None}
        treatment = f"Each counts as half a death, so that it has a log.{advice if on_plain_logs else ''}"
        note("zeros", zeros, "There are no deaths", treatment, warning=on_plain_logs)
        zeros = {w.name: (w.rates == 0) & w.sparse_ages for w in windows}
        treatment = "They count as zeros. Those ages keep their average rate, and follow the general trend smoothly."
        note("graduated", zeros, "At ages with few deaths, the rate is zero", treatment, warning=False)
        zeros = {w.name: (w.rates == 0) & ~(w.rates > 0).any(axis=0) for w in windows}
        treatment = "Those ages get a rate near zero. If a zero stands for a missing value, empty those cells."
        note("deathless_ages", zeros, "Some ages have no deaths in any year,", treatment, warning=True)
    zeros = {w.name: w.missing_zeros for w in windows if not by_likelihood}
    treatment = "That cannot be chance, so they are taken as missing, and interpolated from the nearest years."
    note("zero_rates", zeros, "Among steady rates, the rate is zero", treatment, warning=True)
    if on_plain_logs:
        tokens = {name: (d > 0) & (d < TOKEN_DEATHS) for name, d in deaths.items()}
        treatment = f"They are used as they are, and their very low logs pull on the fit.{advice}"
        note("token_deaths", tokens, f"There are under {TOKEN_DEATHS} deaths", treatment, warning=True)
    return notices
