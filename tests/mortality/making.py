"""Small mortality tables whose truth is known."""

import numpy as np
import pandas as pd

from pricing_core.files.reading import ReadOptions
from pricing_core.mortality.forecasting import run_forecast
from pricing_core.mortality.reading import assemble, frame_source, read_sources
from pricing_core.mortality.settings import Settings
from pricing_core.progress import Progress

AGES, YEARS = np.arange(60, 91), np.arange(1990, 2020)
A = -10 + 0.09 * AGES
B = np.linspace(2, 1, len(AGES)) / np.linspace(2, 1, len(AGES)).sum()


def index(seed=0, noise=0.3):
    k = np.cumsum(-0.6 + np.random.default_rng(seed).normal(0, noise, len(YEARS)))
    return k - k.mean()


def table(k=None, *, exposure=1e5, seed=None, country="Northland", sex="F", level=0.0):
    """Lee-Carter's expected deaths exactly, or with a seed, Poisson deaths around them."""
    deaths = exposure * np.exp(A + level + np.outer(index() if k is None else k, B)).ravel()
    cells = {"year": np.repeat(YEARS, len(AGES)), "age": np.tile(AGES, len(YEARS))}
    deaths = deaths if seed is None else np.random.default_rng(seed).poisson(deaths).astype(float)
    return pd.DataFrame({"country": country, "sex": sex, **cells, "deaths": deaths, "exposure": exposure})


def both_sexes(**options):
    return pd.concat([table(**options), table(sex="M", level=0.4, **options)], ignore_index=True)


def checked(frame, **columns):
    return assemble([frame_source(frame)], columns)


def read(**files):
    raws = {name: text if isinstance(text, bytes) else text.encode() for name, text in files.items()}
    return assemble([source for name, raw in raws.items() for source in read_sources(raw, name, ReadOptions())], {})


def forecast_of(frame, **settings):
    """The forecast, with its notices in its log and not raised as warnings."""
    return run_forecast(checked(frame), Settings.build(settings), Progress())


def codes(result):
    return {notice.code for notice in result.notices}


def hmd_text(frame, quantity, *, country="Northland", grid="period 1x1"):
    """A table of both sexes in the database's own layout. Its last age is written as an open group."""
    what = {"deaths": "Deaths", "exposure": "Exposure to risk", "rate": "Death rates"}[quantity]
    wide = frame.assign(rate=frame["deaths"] / frame["exposure"]).pivot(index=["year", "age"], columns="sex")[quantity]
    lines = [f"{country}, {what} ({grid}), \tLast modified: 03 Feb 2025;  Methods Protocol: v6 (2017)", ""]
    lines.append("  Year          Age             Female            Male           Total")
    for (year, age), row in wide.iterrows():
        values = (row["F"], row["M"], row.mean() if quantity == "rate" else row["F"] + row["M"])
        cells = "".join(f"{'.' if np.isnan(value) else f'{value:.6f}':>18}" for value in values)
        lines.append(f"  {year}{age:>12}{'+' if age == frame['age'].max() else ' '}{cells}")
    return "\n".join(lines) + "\n"


def hmd_files(folder, frame):
    paths = [folder / "NOR.Deaths_1x1.txt", folder / "NOR.Exposures_1x1.txt"]
    for path, quantity in zip(paths, ("deaths", "exposure"), strict=True):
        path.write_text(hmd_text(frame, quantity))
    return paths
