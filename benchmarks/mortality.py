"""Backtests of the mortality models on the public data, as docs/mortality.md quotes them.

python -m benchmarks.mortality DATA_FOLDER            fit to 1999, and forecast the rest
python -m benchmarks.mortality DATA_FOLDER --inner    fit to 1987 and forecast to 1999, to choose the deep net's recipe
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pricing_core.mortality import MortalityData, read_mortality
from pricing_core.mortality.backtesting import SCALE, contenders, error_table, summary_table
from pricing_core.mortality.deep import USUAL, model_deeply
from pricing_core.mortality.forecasting import run_forecast
from pricing_core.mortality.populations import populations_of
from pricing_core.mortality.settings import CONTENDERS, Settings
from pricing_core.mortality.surfaces import recent_shift
from pricing_core.mortality.windows import windows_of
from pricing_core.progress import Progress

FILES = ("europe14.parquet", "switzerland.csv")
LAST_KNOWN, INNER_LAST_FITTED = 1999, 1987

RECIPES = {
    "default": USUAL,
    "tanh": replace(USUAL, activation="tanh"),
    "tanh, sigmoid, ages alike": replace(USUAL, activation="tanh", sigmoid=True, time_span=1, old_age_power=0),
    "ages alike": replace(USUAL, old_age_power=0),
    "64 units": replace(USUAL, width=64, dropout=0.02),
}


def outer(data: MortalityData, names: list[str]) -> None:
    forecasts, seconds = [], []
    if any(population.exposure is None for population in populations_of(data)):
        names = [name for name in names if name != "poisson"]
    for plan in contenders(data, Settings(fit_until=LAST_KNOWN), names).values():
        start = time.process_time()
        forecasts.append(run_forecast(data, plan, Progress()))
        seconds.append(round(time.process_time() - start))
        details = forecasts[-1].details()
        if "reconstruction" in details:
            _show(details["reconstruction"])
        if "age_embedding" in details:
            correlation = details["age_embedding"]["component"].corr(details["age_embedding"]["log_rate"])
            print(f"The age embedding's correlation with the mean log rate: {correlation:.3f}\n")
    errors = error_table(forecasts)
    _show(summary_table(errors).assign(cpu_seconds=seconds))
    _show(errors.pivot_table("rate_error", ["country", "sex"], "model", sort=False).reset_index())


def inner(data: MortalityData, recipes: list[str]) -> None:
    """One net for each recipe. The later years are dropped before anything else is done."""
    table = data.table()
    data = read_mortality(table[table["year"] <= LAST_KNOWN])
    settings = Settings(fit_until=INNER_LAST_FITTED, forecast_to=LAST_KNOWN)
    rival = error_table([run_forecast(data, settings, Progress())])["rate_error"].to_numpy()
    windows, _ = windows_of(populations_of(data), settings, INNER_LAST_FITTED)
    later = slice(INNER_LAST_FITTED - LAST_KNOWN, None)
    rows = [("Lee-Carter", "fitted", rival.mean(), 0)]
    for name in recipes:
        one_net = settings.with_(model="deep", nets=1, epochs=40)
        surfaces = model_deeply(windows, one_net, LAST_KNOWN, Progress(), RECIPES[name]).surfaces
        for jump_off in ("fitted", "recent"):
            errors = []
            for population, window, surface in zip(populations_of(data), windows, surfaces, strict=True):
                shift = recent_shift(window, surface.log_rates) if jump_off == "recent" else 0
                errors.append(
                    SCALE * np.mean((np.exp(surface.log_rates[later] + shift) - population.rates[later]) ** 2)
                )
            rows.append((name, jump_off, np.mean(errors), int((errors < rival).sum())))
    _show(pd.DataFrame(rows, columns=["recipe", "jump_off", "rate_error", "beats_lee_carter"]))


def _show(table: pd.DataFrame) -> None:
    print(table.to_string(index=False, float_format="{:.4f}".format), end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help=f"the folder that holds {' and '.join(FILES)}")
    parser.add_argument("--inner", action="store_true")
    parser.add_argument("--files", nargs="+", choices=FILES, default=FILES)
    parser.add_argument("--models", nargs="+", choices=CONTENDERS, default=list(CONTENDERS))
    parser.add_argument("--recipes", nargs="+", choices=RECIPES, default=list(RECIPES))
    given = parser.parse_args()
    if given.inner:
        inner(read_mortality(given.folder / FILES[0]), given.recipes)
        return
    for name in given.files:
        print(name, end="\n\n")
        outer(read_mortality(given.folder / name), given.models)


if __name__ == "__main__":
    main()
