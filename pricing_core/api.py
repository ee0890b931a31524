"""The public functions. Each takes a spec and a DataFrame, and raises what it finds as warnings."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from pricing_core.boosting.model import BoostingModel
from pricing_core.boosting.training import train_boosting
from pricing_core.data.attached_log import log_of
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.reconciliation import Step
from pricing_core.data.roles import data_notices, guess_roles
from pricing_core.errors import DataError, SpecError
from pricing_core.evaluation.comparison import Comparison
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.evaluation.lift import Banding, lift_table
from pricing_core.evaluation.rows import split_notices
from pricing_core.factors.unseen import UnseenPrice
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
from pricing_core.notices import Notice, by_money, warn
from pricing_core.perils import PerilModels, fit_each_peril
from pricing_core.prepare.claim_columns import CLAIM_COUNT
from pricing_core.prepare.pipeline import Prepared, prepare, with_other_tables
from pricing_core.prepare.risks import with_control_bases
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.progress import Progress
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.actuals import plan_portfolio
from pricing_core.rating.plan import Plan
from pricing_core.rating.plan_csv import plan_from_table
from pricing_core.report.writing import plan_report
from pricing_core.spec import TARGETS, DataSpec, Spec, Target
from pricing_core.storage.archive import kind_of, unpacked
from pricing_core.wording import TARGET_NAMES

_KINDS = {"glm": GlmModel, "auto": GlmModel, "net": NetModel, "boosting": BoostingModel}


#: Look-up tables, by the names that the spec gives them or in its order.
Lookups: TypeAlias = Mapping[str, pd.DataFrame] | Sequence[pd.DataFrame] | pd.DataFrame | None


def fit(spec: Spec, data: pd.DataFrame, *, claims: pd.DataFrame | None = None, lookups: Lookups = None) -> Model:
    """Prepare, check and split the data as the spec says, and fit its model to the training rows.

    Parameters
    ----------
    data
        The policies, with a row for each policy, period or rating cell.
    claims
        The claims file, which is joined as ``[prepare.claims]`` says. Keys that are left out are guessed.
    lookups
        Look-up tables that the spec does not hold. The model's spec then holds them, so it prices a raw row.

    Raises
    ------
    PricingError
        If the spec does not suit the tables, or the fit reaches no result.
    """
    prepared = _prepare(spec, data, claims, lookups)
    model = fit_portfolio(prepared.spec, prepared.portfolio, Progress())
    warn(by_money(model.notices))
    return model


def reconcile(
    spec: Spec | Model | Plan,
    data: pd.DataFrame,
    *,
    claims: pd.DataFrame | None = None,
    lookups: Lookups = None,
    step: str | None = None,
) -> pd.DataFrame:
    """Account for the rows, exposure, claims and money, step by step from the files to the rows that are fitted.

    Parameters
    ----------
    spec
        A spec, a model for its spec, or a plan. For a plan, the steps go on to its total premium.
    data, claims, lookups
        The tables, as for `fit`.
    step
        A step's title or code. The rows of the file that it acted on are then returned instead.

    Returns
    -------
    A row for each step. ``rows``, ``exposure``, ``claims`` and ``amount`` are the totals after it, and
    ``amount_change`` and its like are what it added or took away.

    Examples
    --------
    >>> policies = pd.DataFrame({"policy": [1, 2]})
    >>> claims = pd.DataFrame({"policy": [1, 1], "paid": [900.0, 100.0], "status": ["Open", "Void"]})
    >>> join = {"on": "policy", "amount": "paid", "keep": "status <> 'Void'"}
    >>> spec = Spec.build({"prepare": {"claims": join}, "data": {"claims": "ClaimCount", "amount": "paid"}})
    >>> reconcile(spec, policies, claims=claims)[["step", "claims", "amount"]]
                                    step  claims  amount
    0                  The files as read     2.0  1000.0
    1  Claims that the filter leaves out     1.0   900.0
    2      Claims joined to the policies     1.0   900.0
    3                    The rows in use     1.0   900.0
    """
    if isinstance(spec, Plan):
        portfolio = plan_portfolio(spec, data, claims)
        account = plan_reconciliation(spec, portfolio)
    else:
        portfolio = _prepare(spec.spec if isinstance(spec, Model) else spec, data, claims, lookups).portfolio
        account = portfolio.reconciliation
    if step is not None:
        return account.rows_of(step)
    warn(by_money([*portfolio.notices, *filter(None, [cost_gap(account)])]))
    return account.table()


def fit_portfolio(spec: Spec, portfolio: Portfolio, progress: Progress) -> Model:
    model = _fitted(with_control_bases(spec, portfolio), portfolio, progress)
    return replace(model, account=portfolio.reconciliation.steps)


def _fitted(spec: Spec, portfolio: Portfolio, progress: Progress) -> Model:
    if spec.model.kind == "net":
        glm = _fitted(spec.base_glm(), portfolio, progress) if spec.model.cann else None
        progress.update(0, "Loading TensorFlow")
        from pricing_core.nets.training import train_net

        return train_net(spec, portfolio, progress, glm)
    if spec.perils:
        return fit_each_peril(spec, portfolio, progress, lambda _, *own: _fitted(*own))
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
        if archive.manifest["version"] == 1:
            notices = tuple(map(_with_target, notices))
        kind: Any = PerilModels if spec.perils and spec.model.kind != "net" else _KINDS[spec.model.kind]
        model: Model = kind._restore(spec, notices, archive, partial(model_from_bytes, name=name))
        trained_on = tuple(map(float, archive.manifest.get("trained_on", ())))
        account = tuple(map(Step.model_validate, archive.manifest.get("account", ())))
        unseen = tuple(map(UnseenPrice.model_validate, archive.manifest.get("unseen", ())))
        columns = tuple(map(str, archive.manifest.get("data_columns", ())))
        return replace(model, trained_on=trained_on, account=account, unseen=unseen, data_columns=columns)


def _with_target(notice: Notice) -> Notice:
    """Version 1 of the model's file gave a notice's target only in its opening words."""
    named = (target for target, name in TARGET_NAMES.items() if notice.problem.startswith(f"{name} model:"))
    return notice.model_copy(update={"target": next(named, None)})


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Open a file written by ``plan.save``, or a table of Factor, Level and Relativity."""
    return plan_from_bytes(read_file(path), Path(path).name)


def plan_from_bytes(raw: bytes, name: str, reading: ReadOptions | None = None) -> Plan:
    if kind_of(raw) is not None or name.lower().endswith(".plan"):
        return Plan._from_bytes(raw, name, partial(model_from_bytes, name=name))
    return plan_from_table(read_bytes(raw, name, reading or ReadOptions()).frame)


def review_report(
    plan: Plan, data: pd.DataFrame, *, title: str = "Rating plan", claims: pd.DataFrame | None = None
) -> str:
    """A self-contained HTML report of a plan and its models, on the tables that they were fitted to."""
    return plan_report(plan, plan_portfolio(plan, data, claims), title=title)


def join_claims(
    policies: pd.DataFrame,
    claims: pd.DataFrame,
    *,
    on: str | Sequence[str] | None = None,
    amount: str | None = None,
    cause: str | None = None,
    **more: Any,
) -> pd.DataFrame:
    """The policies with their claims' count, total and sizes, so that a cap applies to each claim.

    ``more`` takes the other keys of ``[prepare.claims]``, such as ``date`` and ``year``. The table carries the
    join's log into a fit. Give the claims to `fit` instead to have them in its reconciliation too.
    """
    keys = {"on": on, "amount": amount, "cause": cause, **more}
    others = OtherTables(claims, join={key: value for key, value in keys.items() if value is not None})
    own_count = guess_roles(Rows(policies)).get("claims")
    spec = Spec(data=DataSpec(claims=own_count or CLAIM_COUNT))
    joined = with_other_tables(spec, policies, others)
    known = {*log_of(policies), *others.notices}
    warn(notice for notice in log_of(joined) if notice not in known)
    return joined


def compare(
    models: Mapping[str, Model],
    data: pd.DataFrame,
    *,
    target: Target | None = None,
    part: str = "test",
    claims: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """A leaderboard, with a bootstrap interval for each difference from the best. The models must share their rows."""
    portfolio = _prepare(first_of_comparable(models).spec, data, claims).portfolio
    warn(split_notices(models.values(), portfolio))
    return leaderboard(models, portfolio, target, part)


def first_of_comparable(models: Mapping[str, Model]) -> Model:
    if not isinstance(models, Mapping) or not models:
        raise SpecError("Give one or more models to compare, by name.")
    first, *others = models.values()
    if any(_rows_of(model.spec) != _rows_of(first.spec) for model in others):
        raise SpecError(
            "The models differ in [data] or [split], or in the rows and claims that [prepare] keeps, so one may have "
            "trained on another's test rows."
        )
    return first


def leaderboard(models: Mapping[str, Model], portfolio: Portfolio, target: Any, part: str) -> pd.DataFrame:
    """By default, of the first target that all the models predict."""
    shared = [own for own in TARGETS if all(own in model.targets for model in models.values())]
    return Comparison.of(models, portfolio, target or (shared or TARGETS)[0], part).leaderboard()


def _rows_of(spec: Spec) -> tuple[object, ...]:
    """All that decides which rows a model has, and their outcomes."""
    return (
        spec.data.without_premiums(),
        spec.split,
        spec.prepare.keep,
        spec.prepare.repeats == "drop",
        spec.prepare.claims,
    )


def check_with_statsmodels(
    model: Model, data: pd.DataFrame, *, target: Target | None = None, claims: pd.DataFrame | None = None
) -> pd.DataFrame:
    """An unpenalised GLM's estimates and standard errors, beside those that statsmodels gets from the same rows."""
    if not isinstance(model, GlmModel):
        raise SpecError("statsmodels can check only a GLM, and one peril at a time.")
    return against_statsmodels(model, _prepare(model.spec, data, claims).portfolio, chosen_target(model.spec, target))


def coefficient_path(
    spec: Spec,
    data: pd.DataFrame,
    alphas: Sequence[float] | None = None,
    *,
    claims: pd.DataFrame | None = None,
    lookups: Lookups = None,
) -> pd.DataFrame:
    """Every coefficient at each alpha, at the spec's L1 ratio: a row for each target, alpha and term.

    Without ``alphas``, fifty are spread from the one that leaves only the intercept.
    """
    prepared = _prepare(glm_only(spec, "A coefficient path"), data, claims, lookups)
    fitter = GlmFitter(prepared.spec, prepared.portfolio)
    warn([*fitter.notices, *(notice for problem in fitter.problems.values() for notice in problem.notices)])
    paths = [
        path_table(own, spec.model.l1_ratio_for(target), _several(alphas)) for target, own in fitter.problems.items()
    ]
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
    claims: pd.DataFrame | None = None,
    lookups: Lookups = None,
) -> SearchResult:
    """Cross-validate penalties on the training rows, for ``target`` or else the spec's first.

    Every pair of ``alphas`` and ``l1_ratios`` is tried, or with ``random``, draws from within their ranges.
    """
    plan = SearchPlan(_several(alphas), _several(l1_ratios), folds, random, trials, seconds)
    prepared = _prepare(glm_only(spec, "A penalty search"), data, claims, lookups)
    spec, portfolio = prepared.spec, prepared.portfolio
    warn(data_notices(spec, portfolio))
    return run_search(spec, portfolio, chosen_target(spec, target), plan, Progress())


def estimate_tweedie_power(
    spec: Spec, data: pd.DataFrame, *, claims: pd.DataFrame | None = None, lookups: Lookups = None
) -> float:
    """The likeliest Tweedie power for risk premium on the spec's factors, from 1.1 to 1.95."""
    prepared = _prepare(glm_only(spec, "An estimate of the Tweedie power"), data, claims, lookups)
    spec, portfolio = prepared.spec, prepared.portfolio
    warn(data_notices(spec, portfolio))
    return estimate_power(spec, portfolio).power


def deviance(
    model: Model, data: pd.DataFrame, *, parts: Sequence[str] = ("train", "test"), claims: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Deviance and actual over expected for each target, on the data split as the model's spec says."""
    warn(split_notices([model], portfolio := _prepare(model.spec, data, claims).portfolio))
    return deviance_table(model, portfolio, _several(parts))


def lift(
    model: Model,
    data: pd.DataFrame,
    *,
    parts: Sequence[str] = ("train", "test"),
    bands: int = 10,
    by: Banding = "exposure",
    claims: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Actual against predicted in bands of equal ``exposure``, or of equal ``predicted`` claims or cost."""
    warn(split_notices([model], portfolio := _prepare(model.spec, data, claims).portfolio))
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


def _prepare(spec: Spec, data: pd.DataFrame, claims: pd.DataFrame | None, lookups: Lookups = None) -> Prepared:
    if not isinstance(spec, Spec):
        raise SpecError(f"The spec must come from load_spec or Spec.build, but it is a {type(spec).__name__}.")
    if not isinstance(lookups, Mapping):
        tables = [lookups] if isinstance(lookups, pd.DataFrame) else lookups or []
        lookups = {f"table {number}": table for number, table in enumerate(tables, start=1)}
    return prepare(spec, data, OtherTables(claims, lookups))


def glm_only(spec: Spec, work: str) -> Spec:
    if isinstance(spec, Spec) and spec.model.kind != "glm":
        raise SpecError(f"{work} needs a model of kind 'glm', but this spec's is '{spec.model.kind}'.")
    if isinstance(spec, Spec) and spec.perils:
        raise SpecError(f"{work} takes one peril at a time. Use spec.for_peril, or remove 'by_peril'.")
    return spec
