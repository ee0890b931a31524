"""The deep net's view of the data: which cells it learns from, how much each counts, and the average of its seeds.

The constants were chosen on European data up to 1999 alone, by the inner backtest in benchmarks/mortality.py.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.surfaces import Modelled, Surface, all_years
from pricing_core.mortality.windows import Window
from pricing_core.progress import Progress

NETS = 3


@dataclass(frozen=True)
class Recipe:
    """The fitted years are scaled to ``time_span``. An age's weight is its rate to the ``old_age_power``."""

    width: int = 128
    activation: str = "relu"
    dropout: float = 0.05
    sigmoid: bool = False
    time_span: float = 0.25
    old_age_power: float = 0.4
    learning_rate: float = 0.005


USUAL = Recipe()

#: By default each net sees about this many cells, so that its training time hardly depends on the data's size.
_CELLS_SEEN = 3_000_000
#: An age with this many deaths a year has half the weight of one with very many.
_HALF_WEIGHT_DEATHS = 20


def model_deeply(
    windows: Sequence[Window], settings: Settings, last: int, progress: Progress, recipe: Recipe = USUAL
) -> Modelled:
    from pricing_core.nets.loop import Course
    from pricing_core.nets.mortality_deep import Cells, Design, train_deep

    ages = np.unique(np.concatenate([window.ages for window in windows]))
    first, until = min(w.years[0] for w in windows), max(w.years[-1] for w in windows)

    def cells(years: Sequence[Codes]) -> Cells:
        codes, calendar = _grid(windows, years, ages)
        return Cells(codes, ((calendar - first) / (until - first) - 0.5) * recipe.time_span)

    fitted, wanted = cells([w.years for w in windows]), cells([all_years(w, last) for w in windows])
    log_rates = np.concatenate([window.steady_log_rates.ravel() for window in windows])
    weights = np.concatenate([_weights(window, recipe.old_age_power).ravel() for window in windows])
    used = weights > 0
    known, size = Cells(fitted.codes[used], fitted.time[used]), int(used.sum())
    epochs = settings.epochs or min(max(round(_CELLS_SEEN / size), 10), 150)
    design, count = Design(recipe.width, recipe.activation, recipe.dropout, recipe.sigmoid), settings.nets or NETS
    total, embeddings = np.zeros(len(wanted.time)), []
    for run in range(count):
        course = Course(
            epochs, min(max(size // 16, 32), 512), recipe.learning_rate, settings.seed + run, run=(run, count)
        )
        predicted, embedding = train_deep(known, log_rates[used], weights[used], wanted, design, course, progress)
        total += predicted
        embeddings.append(embedding)

    ends = np.cumsum([len(all_years(window, last)) * len(window.ages) for window in windows])
    grids = zip(windows, np.split(total / count, ends[:-1]), strict=True)
    mean_logs = np.bincount(fitted.codes[:, 0], log_rates) / np.bincount(fitted.codes[:, 0])
    return Modelled(
        [Surface(grid.reshape(-1, len(window.ages))) for window, grid in grids],
        {"age_embedding": _embedding_table(ages, embeddings, mean_logs)},
    )


def _grid(windows: Sequence[Window], years: Sequence[Codes], ages: Codes) -> tuple[Codes, Codes]:
    """The codes of age, sex and country, and the year, for each cell of each window in turn."""
    sexes, countries = sorted({w.sex for w in windows}), sorted({w.country for w in windows})
    codes, calendar = [], []
    for window, own in zip(windows, years, strict=True):
        age = np.tile(np.searchsorted(ages, window.ages), len(own))
        sex, country = np.full(len(age), sexes.index(window.sex)), np.full(len(age), countries.index(window.country))
        codes.append(np.column_stack([age, sex, country]))
        calendar.append(np.repeat(own, len(window.ages)))
    return np.vstack(codes), np.concatenate(calendar)


def _weights(window: Window, old_age_power: float) -> Floats:
    """By each age's average, never by the cell's own deaths, which would favour the cells that came out high."""
    rates = np.exp(window.steady_log_rates).mean(axis=0)
    weights, known = rates**old_age_power, np.isfinite(window.rates)
    if window.exposure is not None:
        deaths = rates * np.where(known, window.exposure, 0).mean(axis=0)
        weights = weights * deaths / (deaths + _HALF_WEIGHT_DEATHS)
    return weights * known


def _embedding_table(ages: Codes, embeddings: Sequence[Floats], mean_logs: Floats) -> pd.DataFrame:
    """Each net turns its embedding another way, so the component is taken from all of them side by side."""
    joined = np.hstack(embeddings)
    left, sizes, _ = np.linalg.svd(joined - joined.mean(axis=0), full_matrices=False)
    component = left[:, 0] * sizes[0]
    component *= 1 if component @ (mean_logs - mean_logs.mean()) >= 0 else -1
    first_net = {f"dimension_{number}": values for number, values in enumerate(embeddings[0].T, 1)}
    return pd.DataFrame({"age": ages, "component": component, "log_rate": mean_logs, **first_net})
