"""The rows of one or more files, joined and checked, as a grid for each population."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, ratio
from pricing_core.data.levels import level_key, natural_order
from pricing_core.errors import DataError
from pricing_core.mortality.layouts import KEYS, QUANTITIES, Records
from pricing_core.mortality.populations import MortalityData, Population, population_name, sex_key, span
from pricing_core.notices import Notice, distinct
from pricing_core.wording import agreeing, counted, figure, listed, quoted

#: A rate above 1 is ordinary among the few who pass this age, and a sign of wrong units below it.
_VERY_OLD = 90
#: Ages, and bounds on their death rate that lie well outside those of any nation.
_USUAL_RATES = (
    ((10, 50), 0.0, 0.04, "Check that rates are per person, not per 100, and that exposure is not in thousands."),
    ((80, 95), 0.02, np.inf, "Check that exposure is in years, not in months or days."),
)


def join(records: Sequence[Records], notices: Sequence[Notice]) -> MortalityData:
    log = [*notices, *(notice for part in records for notice in part.notices)]
    cells = pd.concat([part.cells.assign(file=index) for index, part in enumerate(records)], ignore_index=True)
    cells["country"] = _first_spelling(cells["country"], level_key)
    cells["sex"] = _first_spelling(cells["sex"], sex_key)
    values = [_one_each(cells, quantity, records, log) for quantity in QUANTITIES if quantity in cells]
    table = pd.concat([cells.groupby(KEYS)["open"].any(), *values], axis="columns").reset_index()
    table = table.reindex(columns=[*KEYS, "open", *QUANTITIES])

    groups = sorted(table.groupby(["country", "sex"]), key=lambda group: [natural_order(part) for part in group[0]])
    if empty := [key for key, rows in groups if rows[list(QUANTITIES)].isna().all(axis=None)]:
        problem = f"There are no values for {quoted(population_name(*key) for key in empty)}"
        if len(empty) == len(groups):
            raise DataError(f"{problem}. Every cell of deaths, exposure and rates is empty.")
        log.append(Notice(code="empty_population", problem=problem, treatment="It is left out."))
    populations = tuple(_population(key[0], key[1], rows) for key, rows in groups if key not in empty)
    return MortalityData(populations, distinct([*log, *_doubts(table, populations), *_findings(table, populations)]))


def _first_spelling(labels: pd.Series, key_of: Callable[[str], str]) -> pd.Series:
    """One file's "F" is another's "Female"."""
    keys = {label: key_of(label) for label in labels.unique()}
    first = {key: label for label, key in reversed(keys.items())}
    return labels.map({label: first[key] for label, key in keys.items()})


def _one_each(cells: pd.DataFrame, quantity: str, records: Sequence[Records], log: list[Notice]) -> pd.Series:
    """Repeated cells are never summed, since the same rows may have been given twice."""
    known = cells[cells[quantity].notna()]
    unique = known.drop_duplicates([*KEYS, quantity])
    if (clashing := unique.duplicated(KEYS, keep=False)).any():
        _, clash = next(iter(unique[clashing].groupby(KEYS, sort=False)))
        first, second = clash.iloc[0], clash.iloc[1]
        places = " and ".join(f"row {row['row']} of '{records[row['file']].name}'" for row in (first, second))
        unused = records[first["file"]].unused if first["file"] == second["file"] else ()
        which = agreeing(len(unused), quoted(unused), f"one of {quoted(unused, 4)}")
        hint = f" If {which} tells them apart, choose it as the country, or sum over it." if unused else ""
        raise DataError(
            f"{population_name(first['country'], first['sex'])} has two values of {quantity} for age {first['age']} "
            f"in {first['year']}: {places}. Keep one row for each country, sex, year and age.{hint}"
        )
    if len(unique) < len(known):
        problem = f"{counted(len(known) - len(unique), 'row')} only repeated the values of another"
        log.append(Notice(code="repeated_rows", problem=problem, treatment="Each is counted once."))
    return unique.set_index(KEYS)[quantity]


def _population(country: str, sex: str, rows: pd.DataFrame) -> Population:
    name, has = population_name(country, sex), {quantity for quantity in QUANTITIES if rows[quantity].notna().any()}
    if "rate" not in has and len(has) < 2:
        (held,), lacking = has, "exposure" if "deaths" in has else "deaths"
        raise DataError(
            f"{name} has {held} but no {lacking}. Add the file or column of {lacking} for the same country, or give "
            "death rates. The Human Mortality Database calls these files Deaths_1x1, Exposures_1x1 and Mx_1x1."
        )
    years, ages = (np.arange(rows[key].min(), rows[key].max() + 1) for key in ("year", "age"))

    def grid(values: pd.Series) -> Floats:
        filled = np.full((len(years), len(ages)), np.nan)
        filled[rows["year"] - years[0], rows["age"] - ages[0]] = values.mask(rows["open"])
        return filled

    exposure, rates = grid(rows["exposure"]), grid(rows["rate"])
    if {"deaths", "exposure"} <= has:
        rates = ratio(grid(rows["deaths"]), exposure)
    elif "exposure" in has:
        rates[~(exposure > 0)] = np.nan
    if not (known := np.isfinite(rates)).any():
        raise DataError(
            f"{name} has no year and age with both deaths and exposure. Check that the files belong together."
        )
    _check_plausible(name, ages, rates)
    first, last = np.flatnonzero(known.any(axis=1))[[0, -1]]
    kept = slice(first, last + 1)
    return Population(country, sex, years[kept], ages, rates[kept], exposure[kept] if "exposure" in has else None)


def _check_plausible(name: str, ages: np.ndarray, rates: Floats) -> None:
    present = ages[np.isfinite(rates).any(axis=0)]
    if len(present) > 2 and np.median(np.diff(present)) > 1:
        raise DataError(f"{name} has the ages {listed(present)}, which look like groups. Give each single age.")
    young = rates[:, ages <= _VERY_OLD]
    young = young[np.isfinite(young)]
    if young.size and np.mean(young > 1) > 0.05:
        raise DataError(
            f"{name} has death rates as high as {figure(young.max())} at ages up to {_VERY_OLD}. Rates must be per "
            "person, not per 100, 1,000 or 100,000, and exposure in person-years. Check too that deaths and exposure "
            "are not swapped."
        )


def _ends_in_a_group(population: Population) -> bool:
    if population.exposure is None or len(population.ages) < 2 or population.ages[-1] > 100:
        return False
    before, last = np.nansum(population.exposure[:, -2:], axis=0)
    return bool(last > 1.5 * before)


def _doubts(table: pd.DataFrame, populations: Sequence[Population]) -> list[Notice]:
    """Values that are possible, but more likely in the wrong unit or column."""
    log = []
    for ages, lowest, highest, treatment in _USUAL_RATES:
        typical = {p.name: _typical_rate(p, ages) for p in populations}
        if odd := {name: rate for name, rate in typical.items() if rate < lowest or rate > highest}:
            rate = next(iter(odd.values()))
            problem = (
                f"A death rate of about {rate:.2g} at ages {ages[0]} to {ages[1]} is very "
                f"{'low' if rate < lowest else 'high'}, for {quoted(odd, 4)}"
            )
            log.append(Notice(code="unusual_level", problem=problem, treatment=f"It is used as it is. {treatment}"))
    counts = table[(table["exposure"] > 0) & (table["rate"] > 0) & (table["deaths"] > 0)]
    if len(counts) and abs((times := (counts["rate"] * counts["exposure"] / counts["deaths"]).median()) - 1) > 0.05:
        problem = f"The rates given are about {figure(times)} times the deaths divided by the exposure"
        treatment = "Deaths and exposure are used. To use the rates, choose their column."
        log.append(Notice(code="rates_disagree", problem=problem, treatment=treatment))
    return log


def _typical_rate(population: Population, ages: tuple[int, int]) -> float:
    """The median of each age's mean over the years, or NaN with no such ages."""
    rates = population.rates[:, (population.ages >= ages[0]) & (population.ages <= ages[1])]
    rates = rates[:, np.isfinite(rates).any(axis=0)]
    return float(np.median(np.nanmean(rates, axis=0))) if rates.size else np.nan


def _findings(table: pd.DataFrame, populations: Sequence[Population]) -> list[Notice]:
    log = []

    def note(code: str, counts: list[int], problem: str, treatment: str, *, warning: bool = False) -> None:
        if names := [p.name for p, count in zip(populations, counts, strict=True) if count]:
            found = f"{problem} in {counted(int(sum(counts)), 'cell')} of {quoted(names, 4)}"
            log.append(Notice(code=code, problem=found, treatment=treatment, warning=warning))

    if table["open"].any():
        groups = quoted(f"{age}+" for age in sorted(table.loc[table["open"], "age"].unique()))
        treatment = "Its rate is not that of one age, so it is not fitted. That age is extended from the ages below."
        log.append(
            Notice(code="open_age", problem=f"{groups} is an open age group", treatment=treatment, warning=False)
        )
    single = table[~table["open"]]
    if (lost := single[(single["deaths"] > 0) & (single["exposure"] == 0)]).size:
        problem = f"There are deaths but no exposure in {counted(len(lost), 'cell')}, at ages {span(lost['age'])}"
        log.append(Notice(code="deaths_unexposed", problem=problem, treatment="They are treated as missing."))
    opened = table[table["open"]].groupby(["country", "sex"]).size()
    missing = [max(np.isnan(p.rates).sum() - opened.get((p.country, p.sex), 0), 0) for p in populations]
    note("missing_cells", missing, "The rate is missing, or no one was exposed,", "Each fit says how it treats them.")
    zeros = [(p.rates == 0).sum() for p in populations]
    note("zero_deaths", zeros, "There are no deaths", "They are kept. Each fit says how it treats them.")
    if hidden := [p for p in populations if _ends_in_a_group(p)]:
        problem = f"The last age has far more exposure than the one before, for {quoted((p.name for p in hidden), 4)}"
        treatment = f"It is fitted as one age. If it stands for all older ages, write it as '{hidden[0].ages[-1]}+'."
        log.append(Notice(code="unmarked_group", problem=problem, treatment=treatment))
    high = [(p.rates[:, p.ages <= _VERY_OLD] > 1).sum() for p in populations]
    note("high_rates", high, f"The rate is above 1 by age {_VERY_OLD}", "They are kept: check them.", warning=True)
    return log
