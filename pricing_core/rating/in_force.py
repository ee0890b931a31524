"""The policies that a plan's impact is measured on. Unlike those that a model is fitted to, they need no claims."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation.rows import Data
from pricing_core.notices import Notice
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.pipeline import prepare
from pricing_core.prepare.row_steps import made_columns, needed_for, raw_columns
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.rating.actuals import data_spec_of
from pricing_core.rating.plan import Plan
from pricing_core.spec import DataSpec, PrepareSpec, Spec
from pricing_core.wording import quoted

#: A column of zeros, which stands in for claims that the policies do not have.
_NO_CLAIMS = "(no claims)"
_EXPOSURE_KEYS = ("exposure", "exposure_unit", "start_date", "end_date", "end_inclusive", "until")


def rows_in_force(plan: Plan, data: Data, claims: pd.DataFrame | None = None, exposure: str | None = None) -> Portfolio:
    """The policies as the plan's models read them, as far as they have the columns for that.

    ``exposure`` names a column of years, which takes the place of the spec's exposure.
    """
    if isinstance(data, Portfolio):
        return data
    rows = Rows(data)
    spec = spec_in_force(plan)
    if exposure is not None:
        roles = spec.data.with_(**dict.fromkeys((*_EXPOSURE_KEYS, "claim_date")) | {"exposure": exposure})
        spec = spec.with_(data=roles)
    needed = [*spec.data.roles.values(), *filter(None, [spec.split.column])]
    if claims is not None or (spec.prepare.claims is None and _can_give(rows, spec.prepare, needed)):
        return prepare(spec, data, OtherTables(claims)).portfolio
    return _without_claims(plan, spec, rows, must_have_exposure=exposure is not None)


def spec_in_force(plan: Plan) -> Spec:
    """How the plan's models read the data. An imported plan names no roles."""
    return data_spec_of(plan) if plan.models else Spec(data=DataSpec(claims=_NO_CLAIMS))


def _without_claims(plan: Plan, spec: Spec, rows: Rows, *, must_have_exposure: bool) -> Portfolio:
    notices = []
    roles = {key: getattr(spec.data, key) for key in (*_EXPOSURE_KEYS, "date_order")}
    of_exposure = list(filter(None, [spec.data.exposure, spec.data.start_date, spec.data.end_date]))
    if not must_have_exposure and not _can_give(rows, spec.prepare, of_exposure):
        problem = f"The data has no {quoted(of_exposure)} to give each row's exposure"
        notices.append(Notice(code="no_exposure", problem=problem, treatment="Each row counts as one year."))
        roles = {"date_order": spec.data.date_order}
        of_exposure = []
    keep = spec.prepare.keep
    if keep is not None and not _can_give(rows, spec.prepare, columns_read([keep])):
        problem = f"The data lacks a column of the filter {keep}"
        notices.append(Notice(code="no_filter", problem=problem, treatment="Every row is kept."))
        keep = None
    base_rate = spec.data.base_rate if plan.target == "frequency" else None
    if base_rate is not None and not _can_give(rows, spec.prepare, [base_rate]):
        base_rate = None
    wanted = [*of_exposure, *columns_read([keep] if keep else []), *filter(None, [base_rate])]
    wanted += [name for name in made_columns(spec.prepare) if _can_give(rows, spec.prepare, [name])]
    steps = needed_for(spec.prepare, wanted).with_(keep=keep, repeats=spec.prepare.repeats)
    own = Spec.build({"prepare": steps, "data": roles | {"claims": _NO_CLAIMS, "base_rate": base_rate}})
    portfolio = prepare(own, rows.with_columns({_NO_CLAIMS: np.zeros(len(rows))})).portfolio
    about_rows = [notice for notice in portfolio.notices if column_key(notice.column) != column_key(_NO_CLAIMS)]
    return replace(portfolio, notices=(*notices, *about_rows))


def _can_give(rows: Rows, steps: PrepareSpec, columns: list[str]) -> bool:
    return all(map(rows.has, raw_columns(steps, columns)))
