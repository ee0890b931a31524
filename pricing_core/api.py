"""The public functions. Each takes a spec and a DataFrame, and raises what it finds as warnings."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pricing_core.boosting.model import BoostingModel
from pricing_core.boosting.training import train_boosting
from pricing_core.data.joins import add_claims
from pricing_core.data.portfolio import Portfolio, prepare
from pricing_core.data.roles import data_notices
from pricing_core.errors import DataError, SpecError
from pricing_core.evaluation.comparison import Comparison
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.evaluation.lift import Banding, lift_table
from pricing_core.evaluation.rows import split_notices
from pricing_core.files.reading import ReadOptions, read_bytes
from pricing_core.glm.auto import fit_automatically
from pricing_core.glm.fitting import GlmFitter
from pricing_core.glm.model import GlmModel
from pricing_core.glm.path import path_table
from pricing_core.glm.power import estimate_power
from pricing_core.glm.search import Plan as SearchPlan
from pricing_core.glm.search import SearchResult, run_search
from pricing_core.glm.verification import against_statsmodels
from pricing_core.model import MODEL_FORMAT, Model
from pricing_core.nets.model import NetModel
from pricing_core.notices import Notice, warn
from pricing_core.perils import PerilModels, fit_each_peril
from pricing_core.progress import Progress
from pricing_core.rating.plan import Plan
from pricing_core.rating.plan_csv import plan_from_table
from pricing_core.report.writing import plan_report
from pricing_core.spec import TARGETS, Spec, Target
from pricing_core.storage.archive import kind_of, unpacked

_KINDS = {"glm": GlmModel, "auto": GlmModel, "net": NetModel, "boosting": BoostingModel}


def fit(spec: Spec, data: pd.DataFrame) -> Model:
    """Check and split the data as the spec says, and fit its model to the training rows."""
    model = fit_portfolio(spec, _prepared(spec, data), Progress())
    warn(model.notices)
    return model


def fit_portfolio(spec: Spec, portfolio: Portfolio, progress: Progress) -> Model:
    if spec.model.kind == "net":
        glm = fit_portfolio(spec.base_glm(), portfolio, progress) if spec.model.cann else None
        progress.update(0, "Loading TensorFlow")
        from pricing_core.nets.training import train_net

        return train_net(spec, portfolio, progress, glm)
    if spec.perils:
        return fit_each_peril(spec, portfolio, progress, lambda _, *own: fit_portfolio(*own))
    if spec.model.kind == "boosting":
        return train_boosting(spec, portfolio, progress)
    if spec.model.kind == "auto":
        return fit_automatically(spec, portfolio, progress)
    return GlmFitter(spec, portfolio).fit(spec)


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open a file written by ``model.save``."""
    return model_from_bytes(read_file(path), Path(path).name)


def model_from_bytes(raw: bytes, name: str) -> Model:
    with unpacked(raw, name, "model", MODEL_FORMAT) as archive:
        spec = Spec.from_toml(archive.texts["spec"])
        notices = tuple(map(Notice.model_validate, archive.manifest["notices"]))
        kind: Any = PerilModels if spec.perils and spec.model.kind != "net" else _KINDS[spec.model.kind]
        model: Model = kind._restore(spec, notices, archive, partial(model_from_bytes, name=name))
        return replace(model, trained_on=tuple(map(float, archive.manifest.get("trained_on", ()))))


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Open a file written by ``plan.save``, or a table of Factor, Level and Relativity."""
    return plan_from_bytes(read_file(path), Path(path).name)


def plan_from_bytes(raw: bytes, name: str, reading: ReadOptions | None = None) -> Plan:
    if kind_of(raw) is not None or name.lower().endswith(".plan"):
        return Plan._from_bytes(raw, name, partial(model_from_bytes, name=name))
    return plan_from_table(read_bytes(raw, name, reading or ReadOptions()).frame)


def review_report(plan: Plan, data: pd.DataFrame, *, title: str = "Rating plan") -> str:
    """A self-contained HTML report of a plan and its models, on the data that they were fitted to."""
    return plan_report(plan, data, title=title)


def join_claims(
    policies: pd.DataFrame,
    claims: pd.DataFrame,
    *,
    on: str | Sequence[str] | None = None,
    amount: str | None = None,
    cause: str | None = None,
) -> pd.DataFrame:
    """The policies with their claims' count, total and sizes, so that a cap applies to each claim."""
    joined, notices = add_claims(policies, claims, on=_several(on), amount=amount, cause=cause)
    warn(notices)
    return joined


def compare(
    models: Mapping[str, Model], data: pd.DataFrame, *, target: Target | None = None, part: str = "test"
) -> pd.DataFrame:
    """A leaderboard, with a bootstrap interval for each difference from the best. The models must share their rows."""
    if not isinstance(models, Mapping) or not models:
        raise SpecError("Give one or more models to compare, by name.")
    first, *others = (model.spec for model in models.values())
    if any((spec.data, spec.split) != (first.data, first.split) for spec in others):
        raise SpecError("The models differ in [data] or [split], so one may have trained on another's test rows.")
    shared = [own for own in TARGETS if all(own in model.targets for model in models.values())]
    warn(split_notices(models.values(), portfolio := _prepared(first, data)))
    return Comparison.of(models, portfolio, target or (shared or TARGETS)[0], part).leaderboard()


def check_with_statsmodels(model: Model, data: pd.DataFrame, *, target: Target | None = None) -> pd.DataFrame:
    """An unpenalised GLM's estimates and standard errors, beside those that statsmodels gets from the same rows."""
    if not isinstance(model, GlmModel):
        raise SpecError("statsmodels can check only a GLM, and one peril at a time.")
    return against_statsmodels(model, _prepared(model.spec, data), chosen_target(model.spec, target))


def coefficient_path(spec: Spec, data: pd.DataFrame, alphas: Sequence[float] | None = None) -> pd.DataFrame:
    """Every coefficient at each alpha, at the spec's L1 ratio: a row for each target, alpha and term.

    Without ``alphas``, fifty are spread from the one that leaves only the intercept.
    """
    fitter = GlmFitter(glm_only(spec, "A coefficient path"), _prepared(spec, data))
    warn([*fitter.notices, *(notice for problem in fitter.problems.values() for notice in problem.notices)])
    paths = [path_table(own, spec.model.l1_ratio_for(own.target), _several(alphas)) for own in fitter.problems.values()]
    return pd.concat(paths, ignore_index=True)


def search(
    spec: Spec,
    data: pd.DataFrame,
    alphas: Sequence[float] | None = None,
    l1_ratios: Sequence[float] | None = None,
    folds: int = 5,
    *,
    target: Target | None = None,
    random: bool = False,
    trials: int | None = None,
    seconds: float | None = None,
) -> SearchResult:
    """Cross-validate penalties on the training rows, for ``target`` or else the spec's first.

    Every pair of ``alphas`` and ``l1_ratios`` is tried, or with ``random``, draws from within their ranges.
    """
    plan = SearchPlan(_several(alphas), _several(l1_ratios), folds, random, trials, seconds)
    portfolio = _prepared(glm_only(spec, "A penalty search"), data)
    warn(data_notices(spec, portfolio))
    return run_search(spec, portfolio, chosen_target(spec, target), plan, Progress())


def estimate_tweedie_power(spec: Spec, data: pd.DataFrame) -> float:
    """The likeliest Tweedie power for risk premium on the spec's factors, from 1.1 to 1.95."""
    portfolio = _prepared(glm_only(spec, "An estimate of the Tweedie power"), data)
    warn(data_notices(spec, portfolio))
    return estimate_power(spec, portfolio).power


def deviance(model: Model, data: pd.DataFrame, *, parts: Sequence[str] = ("train", "test")) -> pd.DataFrame:
    """Deviance and actual over expected for each target, on the data split as the model's spec says."""
    warn(split_notices([model], portfolio := _prepared(model.spec, data)))
    return deviance_table(model, portfolio, _several(parts))


def lift(
    model: Model,
    data: pd.DataFrame,
    *,
    parts: Sequence[str] = ("train", "test"),
    bands: int = 10,
    by: Banding = "exposure",
) -> pd.DataFrame:
    """Actual against predicted in bands of equal ``exposure``, or of equal ``predicted`` claims or cost."""
    warn(split_notices([model], portfolio := _prepared(model.spec, data)))
    return lift_table(model, portfolio, parts=_several(parts), bands=bands, by=by)


def chosen_target(spec: Spec, target: str | None) -> Target:
    for known in spec.targets:
        if target in (None, known):
            return known
    raise SpecError(f"This spec models {' and '.join(spec.targets)}, not '{target}'.")


def read_file(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot read '{path}': {error.strerror}.") from None


def _several(given: Any) -> Any:
    """One name or number stands for a list of one."""
    return [given] if isinstance(given, str | int | float) else given


def _prepared(spec: Spec, data: pd.DataFrame) -> Portfolio:
    if not isinstance(spec, Spec):
        raise SpecError(f"The spec must come from load_spec or Spec.build, but it is a {type(spec).__name__}.")
    return prepare(data, spec.data, spec.split)


def glm_only(spec: Spec, work: str) -> Spec:
    if isinstance(spec, Spec) and spec.model.kind != "glm":
        raise SpecError(f"{work} needs a model of kind 'glm', but this spec's is '{spec.model.kind}'.")
    if isinstance(spec, Spec) and spec.perils:
        raise SpecError(f"{work} takes one peril at a time. Use spec.for_peril, or remove 'by_peril'.")
    return spec
