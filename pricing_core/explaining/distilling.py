"""A net or boosting as a rating table: the automatic tariff, fitted to its prices in place of the claims."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pricing_core.data.columns import Origin, Rows
from pricing_core.data.outcomes import Outcomes
from pricing_core.data.portfolio import Portfolio
from pricing_core.evaluation.comparison import Comparison
from pricing_core.evaluation.lineage import distilled_notice
from pricing_core.evaluation.rows import Data, portfolio_for
from pricing_core.explaining.effects import inputs_of
from pricing_core.glm.auto import fit_automatically
from pricing_core.model import Model, price
from pricing_core.perils import fit_each_peril
from pricing_core.progress import Progress
from pricing_core.spec import CategorySpec, FactorSpec, ModelSpec, NumericSpec, Spec, Target, reads_levels


def distil(
    model: Model,
    data: Data,
    *,
    max_interactions: int = 6,
    progress: Progress | None = None,
    claims: pd.DataFrame | None = None,
) -> Model:
    """An automatic tariff that follows ``model`` on the training rows. It keeps any direction, and no free text."""
    own, portfolio = model.spec, portfolio_for(model, data, claims)
    settings = {key: getattr(own.model, key) for key in ("target", "by_peril", "tweedie_power", "seed")}
    factors = {name: _raw(own, name, portfolio) for name in own.factor_columns}
    spec = own.with_(
        factors={name: factor for name, factor in factors.items() if factor is not None},
        interactions=(),
        glm=None,
        severity=None,
        peril={},
        model=ModelSpec(kind="auto", max_interactions=max_interactions, folds=3, **settings),
    ).with_unseen_rules(own.unseen_rules)

    def follow(peril: str | None, spec: Spec, _: Portfolio, progress: Progress) -> Model:
        teacher, train = model if peril is None else model.for_peril(peril), portfolio.for_peril(peril).train
        rates = price(teacher, Rows(inputs_of(teacher, train.rows), origin=Origin())).rates
        claims = train.exposure * rates["frequency"] if "frequency" in rates else train.claims
        amount = train.exposure * rates["risk_premium"] if "risk_premium" in rates else None
        if "severity" in rates and claims is not None:
            amount = claims * rates["severity"]
        student = fit_automatically(
            spec, replace(train, outcomes=Outcomes(claims, amount), perils={}), progress, noiseless=True
        )
        return replace(
            student,
            trained_on=teacher.trained_on,
            notices=(
                distilled_notice(model),
                *(n for n in student.notices if n.code != "leak"),
                *(n for n in teacher.notices if n.code == "leak"),
            ),
        )

    progress = progress or Progress()
    if model.perils:
        return replace(fit_each_peril(spec, portfolio, progress, follow), account=model.account)
    return replace(follow(None, spec, portfolio, progress), account=model.account)


def gain_kept(teacher: Model, student: Model, portfolio: Portfolio, target: Target, glm: Model | None) -> pd.DataFrame:
    """The share of the teacher's fall in deviance that the student keeps, from the average and from a GLM."""
    models = {"teacher": teacher, "student": student} | ({} if glm is None else {"GLM": glm})
    part = portfolio.judged
    scores = Comparison.of(models, portfolio, target, part).scores().set_index("model")["explained"]
    starts = {"The average": 0.0} | ({} if glm is None else {"The GLM": scores["GLM"]})
    records = [
        (name, part, gain, scores["student"] - start, (scores["student"] - start) / gain if gain > 0 else np.nan)
        for name, start in starts.items()
        for gain in [scores["teacher"] - start]
    ]
    return pd.DataFrame(records, columns=["against", "part", "gain", "tariff_gain", "kept"])


def _raw(spec: Spec, name: str, portfolio: Portfolio) -> FactorSpec | None:
    factor = next((own.factors[name] for own in spec.factor_sets if name in own.factors), None)
    if factor is None:
        return NumericSpec() if pd.api.types.is_numeric_dtype(portfolio.rows.series(name)) else CategorySpec()
    held = {"control": True, "base": spec.controls[name]} if name in spec.controls else {}
    if reads_levels(factor):
        return CategorySpec.build(held)
    return None if factor.kind == "text" else NumericSpec.build(held | {"monotone": getattr(factor, "monotone", None)})
