"""Life tables from a forecast. The force of mortality is constant within each year of age."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.data.levels import level_key
from pricing_core.errors import DataError, SpecError
from pricing_core.mortality.populations import sex_of, span
from pricing_core.mortality.results import Projection
from pricing_core.mortality.windows import OLD_AGE
from pricing_core.notices import Notice, distinct
from pricing_core.wording import percent, quoted

Kind = Literal["period", "cohort"]

LAST_AGE, RADIX = 120, 100_000
USUAL_INTEREST, USUAL_COHORT_AGE = 0.03, 65

#: Kannisto's curve describes adult and old-age mortality, so a table cannot be closed from younger ages.
_YOUNGEST_END = 50


def life_tables(
    projections: Sequence[Projection], kind: Kind, year: int | None, age: int | None, interest: float
) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    """A table for each population, from ``age`` in ``year``: that year's rates, or each later age's in its own year."""
    if kind not in ("period", "cohort"):
        raise SpecError(f"A life table is 'period' or 'cohort', not '{kind}'.")
    check_interest(interest)
    year = max(p.last_fitted for p in projections) + 1 if year is None else year
    tables, notices = [], []
    for p in projections:
        first = _first_age(p, kind, year, age)
        ages = np.arange(first, LAST_AGE + 1)
        years = year + (ages - first) * (kind == "cohort")
        rates = p.rates(oldest=LAST_AGE)[np.minimum(years, p.years[-1]) - p.years[0], ages - p.ages[0]]
        labels = {"country": p.country, "sex": p.sex, "year": years, "age": ages}
        tables.append(table := pd.DataFrame(labels | life_columns(rates, interest)))
        notices += _notices(p, table)
    return pd.concat(tables, ignore_index=True), distinct(notices)


def life_columns(rates: Floats, interest: float) -> dict[str, Floats]:
    """Everyone who reaches the last age dies within it.

    >>> columns = life_columns(np.full(2000, 0.02), 0.0)
    >>> round(float(columns["life_expectancy"][0]), 6)
    50.0
    """
    survival = np.append(np.exp(-rates[:-1]), 0.0)
    q, discount = np.append(-np.expm1(-rates[:-1]), 1.0), 1 / (1 + interest)
    alive = RADIX * np.append(1.0, np.cumprod(survival[:-1]))
    due = _backwards(np.ones(len(rates)), discount * survival)
    return {
        "rate": rates,
        "q": q,
        "survivors": alive,
        "deaths": alive * q,
        "life_expectancy": life_expectancies(rates),
        "annuity_due": due,
        "annuity_immediate": due - 1,
        "assurance": _backwards(discount * q, discount * survival),
    }


def life_expectancies(rates: Floats) -> Floats:
    """Complete expectation of life at each age. Ages run along the last axis."""
    return _backwards(-np.expm1(-rates) / rates, np.exp(-rates))


def check_interest(interest: float) -> None:
    if not -0.1 <= interest <= 0.5:
        raise SpecError(
            f"The interest rate must be from -0.1 to 0.5, such as 0.03 for 3%, but it is {interest:g}.",
            screen_text=f"The interest must be from -10% to 50% a year, but it is {100 * interest:g}%.",
        )


def check_closable(p: Projection) -> None:
    if p.fitted_ages[-1] < _YOUNGEST_END or len(p.fitted_ages) < 5:
        raise DataError(
            f"A life table needs five ages or more, reaching at least {_YOUNGEST_END}, but {p.name} has the ages "
            f"{span(p.fitted_ages)}."
        )


def closing_notices(p: Projection) -> list[Notice]:
    """What must go with any life expectancy or annuity value of this population."""
    if (oldest := int(p.fitted_ages[-1])) >= LAST_AGE:
        return []
    treatment = f"Older ages follow Kannisto's logistic curve, and the table closes at {LAST_AGE}."
    if short := oldest < OLD_AGE:
        treatment += " Life expectancy and annuity values lean heavily on that curve."
    return [Notice(code="table_closed", problem=f"The fitted ages end at {oldest}", treatment=treatment, warning=short)]


def priced_together(projections: Sequence[Projection], p: Projection) -> list[Projection]:
    """The sexes of this population's country, or itself alone if it is their total, which gives unisex rates."""
    return [p] if sex_of(p.sex) == "total" else [other for other in projections if other.country == p.country]


def base_rates(projections: Sequence[Projection], kind: Kind, year: int, age: int) -> pd.DataFrame:
    """One country's life tables as age, sex and the probability of death within the year.

    Ages below ``age`` take that year's rates, or a rating plan would price them all at the table's first age.
    """
    chosen, _ = life_tables(projections, kind, year, age, USUAL_INTEREST)
    period, _ = life_tables(projections, "period", year, None, USUAL_INTEREST)
    tables = pd.concat([period[period["age"] < age], chosen]).sort_values(["sex", "age"])
    if tables["country"].nunique() > 1:
        raise SpecError("Base rates come from the tables of one country. Choose one.")
    sexes = tables["sex"].map(sex_of)
    rates = pd.DataFrame({"age": tables["age"], "sex": sexes, "base_rate": tables["q"]})
    if (known := sexes.isin(["female", "male"])).any():
        return rates[known].reset_index(drop=True)
    if tables["sex"].nunique() > 1:
        raise DataError(f"It is not clear which of {quoted(tables['sex'].unique())} is female. Label them F and M.")
    return rates.drop(columns="sex").reset_index(drop=True)


def spelled_as(rates: pd.DataFrame, lives: Rows) -> pd.DataFrame:
    """Base rates whose sexes have the column name and the spellings of a portfolio."""
    if "sex" not in rates:
        return rates
    if (column := next((name for name in lives.frame if level_key(name) in ("sex", "gender")), None)) is None:
        raise DataError("These rates are by sex, but the portfolio has no column named sex or gender.")
    spellings = pd.DataFrame({"own": (own := list(lives.levels(column).values)), "sex": map(sex_of, own)})
    if not spellings["sex"].isin(rates["sex"]).any():
        raise DataError(f"Column '{column}' should hold {quoted(rates['sex'].unique())}, or their first letters.")
    return rates.merge(spellings, on="sex").drop(columns="sex").rename(columns={"own": column})


def _backwards(own: Floats, carried: Floats) -> Floats:
    """value[x] = own[x] + carried[x] × value[x + 1], which needs no division by survivors that may underflow."""
    values = np.array(own, dtype=float)
    for age in range(values.shape[-1] - 2, -1, -1):
        values[..., age] += carried[..., age] * values[..., age + 1]
    return values


def _first_age(p: Projection, kind: Kind, year: int, age: int | None) -> int:
    check_closable(p)
    if not p.years[0] <= year <= p.years[-1]:
        raise SpecError(f"{p.name} has rates for {span(p.years)}, so there is no table for {year}.")
    if age is None:
        return int(p.ages[0] if kind == "period" else max(p.ages[0], USUAL_COHORT_AGE))
    if not p.ages[0] <= age < LAST_AGE:
        raise SpecError(f"The table's first age must be from {p.ages[0]} to {LAST_AGE - 1}, but it is {age}.")
    return age


def _notices(p: Projection, table: pd.DataFrame) -> list[Notice]:
    horizon, notices = int(p.years[-1]), closing_notices(p)
    if len(beyond := table[table["year"] > horizon]):
        matters = bool(beyond["survivors"].iloc[0] > 0.01 * RADIX)
        problem = (
            f"{'Over' if matters else 'Under'} {percent(0.01, 0)} of the cohort outlives the forecast, in {horizon}"
        )
        treatment = (
            "Later years keep that year's rates, which understates annuities if mortality goes on falling. Forecast "
            f"to {table['year'].iloc[-1]} to cover the cohort."
        )
        notices.append(Notice(code="beyond_forecast", problem=problem, treatment=treatment, warning=matters))
    return notices
