"""Each year's mortality curve as a few codes, and a forecast made by moving the codes on."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, Mask
from pricing_core.errors import DataError
from pricing_core.mortality.settings import Settings
from pricing_core.mortality.surfaces import Modelled, Surface, all_years, extended, labelled
from pricing_core.mortality.trends import drift_and_shocks, walk_spread
from pricing_core.mortality.windows import Window
from pricing_core.notices import Notice
from pricing_core.progress import Progress
from pricing_core.wording import counted

HIDDEN_WIDTHS = (32, 16)
EPOCHS = 30
#: One year in so many is kept from both the autoencoder and PCA, to compare them fairly.
HELD_OUT_EVERY = 5


def model_by_codes(windows: Sequence[Window], settings: Settings, last: int, progress: Progress) -> Modelled:
    width, notices = _shared_ages(windows, settings.codes)
    from pricing_core.nets.loop import Course
    from pricing_core.nets.mortality_autoencoder import train_autoencoder

    # Each population keeps its own average curve, so that the few codes are spent on change over time.
    means = [window.steady_log_rates[:, :width].mean(axis=0) for window in windows]
    curves = np.vstack([w.steady_log_rates[:, :width] - mean for w, mean in zip(windows, means, strict=True)])
    held_out = np.concatenate([np.arange(len(w.years))[::-1] % HELD_OUT_EVERY == 2 for w in windows])
    unit = curves.std() or 1.0
    course = Course(settings.epochs or EPOCHS, 32, 0.005, settings.seed)
    net = train_autoencoder(curves[~held_out] / unit, (*HIDDEN_WIDTHS, settings.codes), course, progress)
    codes = net.encode(curves / unit)

    def decode(values: Floats) -> Floats:
        return unit * net.decode(values)

    surfaces, tables = [], []
    own_codes = np.split(codes, np.cumsum([len(window.years) for window in windows])[:-1])
    for window, mean, own in zip(windows, means, own_codes, strict=True):
        path, spread = _walk(window, own, last, decode)
        extra = len(window.ages) - width
        logs = np.log(extended(np.exp(mean + decode(path)), extra))
        surfaces.append(Surface(logs, np.pad(spread, ((0, 0), (0, extra)), mode="edge")))
        columns = {f"code_{number}": values for number, values in enumerate(path.T, 1)}
        tables.append(labelled(window, year=all_years(window, last), **columns))
    stages = [f"Pre-training layer {number}" for number in range(1, len(net.losses))] + ["Fine-tuning all layers"]
    details = {
        "codes": pd.concat(tables, ignore_index=True),
        "reconstruction": _errors(curves, held_out, decode(codes), settings.codes),
        "stages": pd.DataFrame({"stage": stages, "loss": net.losses}),
    }
    return Modelled(surfaces, details, notices)


def by_pca(curves: Floats, training: Floats, components: int) -> Floats:
    """``curves`` rebuilt from the first principal components of ``training``."""
    centre = training.mean(axis=0)
    axes = np.linalg.svd(training - centre, full_matrices=False)[2][:components]
    return centre + (curves - centre) @ axes.T @ axes


def _shared_ages(windows: Sequence[Window], codes: int) -> tuple[int, list[Notice]]:
    firsts, width = {int(window.ages[0]) for window in windows}, min(len(window.ages) for window in windows)
    if len(firsts) > 1:
        raise DataError(f"The autoencoder needs curves that start at one age. Set the youngest age to {max(firsts)}.")
    if width <= codes:
        raise DataError(f"The autoencoder needs more ages than its {counted(codes, 'code')}, but it has {width}.")
    if all(len(window.ages) == width for window in windows):
        return width, []
    problem = f"Not every population has data above age {min(firsts) + width - 1}"
    treatment = "The curves end there, and the older ages of all are extended by Kannisto's logistic curve."
    return width, [Notice(code="shared_ages", problem=problem, treatment=treatment)]


def _walk(window: Window, codes: Floats, last: int, decode: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The codes of every year, by a random walk with drift, and the standard deviation of the log rates."""
    horizon, (drift, shocks) = last - int(window.years[-1]), drift_and_shocks(window.years, codes)
    past = np.column_stack([np.interp(all_years(window, window.years[-1]), window.years, c) for c in codes.T])
    future = codes[-1] + np.outer(np.arange(1, horizon + 1), drift)
    # One standard deviation either way along each principal axis of the shocks, through the decoder.
    _, sizes, axes = np.linalg.svd(shocks / np.sqrt(len(shocks) - 1), full_matrices=False)
    moves = [np.outer(walk_spread(window.years, horizon), size * axis) for size, axis in zip(sizes, axes, strict=True)]
    spread = np.sqrt(sum(((decode(future + move) - decode(future - move)) / 2) ** 2 for move in moves))
    return np.vstack([past, future]), np.pad(spread, ((len(past), 0), (0, 0)))


def _errors(curves: Floats, held_out: Mask, rebuilt: Floats, codes: int) -> pd.DataFrame:
    methods = {"Autoencoder": rebuilt, "PCA": by_pca(curves, curves[~held_out], codes)}
    squared = {name: (values - curves) ** 2 for name, values in methods.items()}
    rows = [(name, codes, errors[~held_out].mean(), errors[held_out].mean()) for name, errors in squared.items()]
    return pd.DataFrame(rows, columns=["method", "codes", "training_error", "held_out_error"])
