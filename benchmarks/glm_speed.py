"""Time the GLM beside glum, scikit-learn and statsmodels, in one run, on the textbook French model.

    python -m benchmarks.glm_speed

Everyone starts from the same DataFrame in memory, and must reach the same answers.
"""

import os
import platform
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

import pricing_core as pc
from benchmarks import reference
from pricing_core.glm.fitting import GlmFitter
from pricing_core.prepare.pipeline import prepare

SPEC, AUTO = reference.spec("french_glm"), reference.spec("french_auto")
ALPHAS = np.geomspace(3e-2, 3e-6, 50)
SLIDER = (1e-4, 1.5e-4, 2e-4, 3e-4, 5e-4, 7e-4, 1e-3)

#: Tight enough to match our answers. One fit is also timed at glum's looser default.
GLUM: dict[str, Any] = {"family": "poisson", "drop_first": True, "gradient_tol": 1e-7}


def peer_frame(data: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """The spec's factors on the training rows, with our base levels first and linear terms at unit variance."""
    train = data[data["set"] == "train"]
    weight, columns = train["Exposure"], {}
    for name, factor in SPEC.factors.items():
        if factor.kind == "linear":
            values = train[name].clip(upper=factor.cap).astype(float)
            values = np.log(values) if factor.transform else values
            values = values - np.average(values, weights=weight)
            columns[name] = values / np.average(values**2, weights=weight) ** 0.5
        else:
            levels = (
                pd.cut(train[name], [-np.inf, *(factor.edges or ()), np.inf], right=False)
                if factor.kind == "bands"
                else train[name].astype("category")
            )
            base = int(np.bincount(levels.cat.codes, weight).argmax())
            columns[name] = levels.cat.reorder_categories(np.roll(levels.cat.categories, -base))
    return pd.DataFrame(columns), train["ClaimNb"] / weight, weight


def timed(work: Callable[[], Any], runs: int) -> tuple[float, Any]:
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), result


def report(task: str, peer: str, ours: float, theirs: float, gap: float) -> None:
    print(f"{task:<34}{peer:<22}{ours:>8.3f}{theirs:>9.2f}{theirs / ours:>8.1f}x{gap:>10.0e}", flush=True)
    if not gap < 1e-3:
        sys.exit("The answers differ, so the times cannot be compared.")


def one_fit(data: pd.DataFrame) -> float:
    import statsmodels.api as sm
    from glum import GeneralizedLinearRegressor
    from sklearn.linear_model import PoissonRegressor

    ours, model = timed(lambda: pc.fit(SPEC, data), 7)
    expected = np.log(model.predict(data[data["set"] == "train"])["frequency"].to_numpy())

    def glum(**settings: Any) -> Callable[[], Any]:
        x, y, weight = peer_frame(data)
        fitted = GeneralizedLinearRegressor(alpha=0, **GLUM | settings).fit(x, y, sample_weight=weight)
        return lambda: fitted.predict(x)

    def scikit() -> Callable[[], Any]:
        x, y, weight = peer_frame(data)
        dense = pd.get_dummies(x, drop_first=True, dtype=float).to_numpy()
        fitted = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-7).fit(dense, y, sample_weight=weight)
        return lambda: fitted.predict(dense)

    def statsmodels() -> Callable[[], Any]:
        x, y, weight = peer_frame(data)
        dense = sm.add_constant(pd.get_dummies(x, drop_first=True, dtype=float).to_numpy())
        return sm.GLM(y, dense, sm.families.Poisson(), var_weights=weight).fit().predict

    times = {}
    for peer, work, runs in (("glum", glum, 5), ("scikit-learn", scikit, 3), ("statsmodels", statsmodels, 1)):
        times[peer], predict = timed(work, runs)
        report("One fit", peer, ours, times[peer], np.abs(np.log(predict()) - expected).max())
    loose, predict = timed(lambda: glum(gradient_tol=None), 5)
    print(
        f"  glum at its default tolerance: {loose:.2f} s, {loose / ours:.1f}x, gap "
        f"{np.abs(np.log(predict()) - expected).max():.0e}"
    )
    return times["glum"]


def path(data: pd.DataFrame) -> None:
    from glum import GeneralizedLinearRegressor

    def glum() -> Any:
        x, y, weight = peer_frame(data)
        return GeneralizedLinearRegressor(alpha=list(ALPHAS), l1_ratio=0.5, alpha_search=True, **GLUM).fit(
            x, y, sample_weight=weight
        )

    ours, table = timed(lambda: pc.coefficient_path(SPEC, data, alphas=list(ALPHAS)), 5)
    theirs, fitted = timed(glum, 1)
    own = np.sort(table["standardised"].to_numpy().reshape(len(ALPHAS), -1)[:, 1:], axis=1)
    report("Path of 50 alphas", "glum", ours, theirs, np.abs(own - np.sort(fitted.coef_path_, axis=1)).max())


def cross_validation(data: pd.DataFrame) -> None:
    from glum import GeneralizedLinearRegressorCV
    from sklearn.model_selection import PredefinedSplit

    folds = PredefinedSplit(prepare(SPEC, data).portfolio.train.folds(5, SPEC.model.seed))

    def glum() -> Any:
        x, y, weight = peer_frame(data)
        return GeneralizedLinearRegressorCV(alphas=ALPHAS, l1_ratio=0.5, cv=folds, **GLUM).fit(
            x, y, sample_weight=weight
        )

    ours, result = timed(lambda: pc.search(SPEC, data, alphas=list(ALPHAS), l1_ratios=[0.5], folds=5), 3)
    theirs, fitted = timed(glum, 1)
    peer = fitted.deviance_path_.mean(axis=0).ravel()
    own = result.trials["mean_deviance"].to_numpy()
    report("Five folds of that path", "glum", ours, theirs, np.abs(own / own[0] - peer / peer[0]).max())


def peak_memory(work: str) -> float:
    """In megabytes, of a fresh process that reads the file and does one piece of work."""
    return float(subprocess.check_output([sys.executable, "-m", "benchmarks.glm_speed", work], text=True))


def main() -> None:
    jobs: dict[str, Callable[[pd.DataFrame], Any]] = {
        "fit": lambda data: pc.fit(SPEC, data),
        "search": lambda data: pc.search(SPEC, data, alphas=list(ALPHAS), l1_ratios=[0.5], folds=5),
        "automatic": lambda data: pc.fit(AUTO, data),
    }
    # A child starts with its parent's peak, so these go first, while this process is small.
    peaks = {} if sys.argv[1:] else {name: peak_memory(name) for name in jobs}
    data = reference.portfolio("french_mtpl_benchmark.parquet")
    if sys.argv[1:]:
        jobs[sys.argv[1]](data)
        print(reference.peak_megabytes())
        return

    peers = ", ".join(f"{name} {version(name)}" for name in ("glum", "scikit-learn", "statsmodels", "numpy"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {peers}")
    print(f"{'Task':<34}{'Peer':<22}{'Ours, s':>8}{'Peer, s':>9}{'Ratio':>9}{'Gap':>10}")
    glum_fit = one_fit(data)
    path(data)
    cross_validation(data)

    fitter = GlmFitter(SPEC, prepare(SPEC, data).portfolio)
    alphas = iter(SLIDER)
    fitter.fit(SPEC)
    move, _ = timed(lambda: fitter.fit(SPEC.with_model(alpha=next(alphas))), len(SLIDER))
    automatic, _ = timed(lambda: jobs["automatic"](data), 1)
    print(f"A slider move: {move:.3f} s, or {move / glum_fit:.3f} of a glum fit")
    print(f"The automatic tariff: {automatic:.1f} s, or {automatic / glum_fit:.1f} glum fits")
    print("Peak memory, MB: " + ", ".join(f"{name} {peak:,.0f}" for name, peak in peaks.items()))


if __name__ == "__main__":
    main()
