"""The functions that scripts call. Each raises what matters in its log as a `PricingWarning`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from pricing_core.errors import SpecError
from pricing_core.mortality.backtesting import contenders, error_table
from pricing_core.mortality.forecasting import run_forecast
from pricing_core.mortality.life_tables import USUAL_INTEREST, Kind, life_tables
from pricing_core.mortality.populations import MortalityData
from pricing_core.mortality.reading import read_mortality
from pricing_core.mortality.results import Forecast, projections_of, select
from pricing_core.mortality.settings import Settings
from pricing_core.notices import distinct, warn
from pricing_core.progress import Progress


def forecast(data: MortalityData | pd.DataFrame, **settings: Any) -> Forecast:
    """Fit a model and forecast each population's death rates. docs/mortality.md lists the settings.

    >>> from pricing_core.mortality import simulate_mortality
    >>> result = forecast(simulate_mortality(), method="poisson", fit_until=2019, forecast_to=2030)
    >>> list(result.table().columns)
    ['country', 'sex', 'year', 'age', 'rate']
    """
    chosen = Settings.build(settings)
    refuse_idle(chosen)
    result = run_forecast(_checked(data), chosen, Progress())
    warn(result.notices)
    return result


def backtest(
    data: MortalityData | pd.DataFrame, *, fit_until: int, models: Sequence[str] = ("lee-carter",), **settings: Any
) -> pd.DataFrame:
    """Fit to ``fit_until``, forecast the rest of the data, and give the errors of each model and population."""
    if fixed := settings.keys() & {"model", "method", "trend", "forecast_to"}:
        raise SpecError(f"A backtest takes no '{min(fixed)}': 'models' names the models, and the data sets the end.")
    checked, names = _checked(data), [models] if isinstance(models, str) else models
    plans = contenders(checked, Settings.build({"fit_until": fit_until, **settings}), names)
    results = [run_forecast(checked, plan, Progress()) for plan in plans.values()]
    warn(distinct(notice for result in results for notice in result.notices))
    return error_table(results)


def life_table(
    result: Forecast,
    *,
    kind: Kind = "period",
    year: int | None = None,
    age: int | None = None,
    interest: float = USUAL_INTEREST,
    country: str | None = None,
    sex: str | None = None,
) -> pd.DataFrame:
    """Life tables, with life expectancy and annuity values, for those aged ``age`` in ``year``.

    By default the year is the first one forecast, and the age is the youngest (period) or 65 (cohort).
    """
    table, notices = life_tables(select(projections_of(result), country, sex), kind, year, age, interest)
    warn(notices)
    return table


def refuse_idle(settings: Settings, rivals: Sequence[Settings] = ()) -> None:
    """A setting that is silently ignored would pass one model off as another."""
    unused = [key for key in settings.idle() if all(getattr(rival, key) != getattr(settings, key) for rival in rivals)]
    if idle := [key for key in unused if key != "seed"]:
        raise SpecError(f"The setting '{idle[0]}' has no effect on this model ({settings.title}). Leave it out.")


def _checked(data: MortalityData | pd.DataFrame) -> MortalityData:
    return data if isinstance(data, MortalityData) else read_mortality(data)
