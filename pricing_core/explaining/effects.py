"""What each factor does in a model, found by pricing altered rows. So it works for a model of any kind."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Origin, Rows
from pricing_core.data.levels import column_key, level_label
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import DataError, SpecError
from pricing_core.evaluation.deviance import average_rate, row_deviances, variance_power
from pricing_core.evaluation.rows import Data, portfolio_for, split_notices
from pricing_core.factors.grouping import grouped
from pricing_core.model import Model, price
from pricing_core.notices import warn
from pricing_core.prepare.conditions import cover_column, holding
from pricing_core.prepare.risks import as_risks
from pricing_core.spec import Target
from pricing_core.wording import suggestion

_JUDGED_ROWS, _SHUFFLES = 60_000, 3
_AVERAGED_ROWS, _MOST_POINTS = 1500, 60
_BACKGROUND_ROWS = 400


def importance(
    model: Model, data: Data, target: Target | None = None, *, claims: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The rise in deviance when a factor's column is shuffled, on the test rows if there are any.

    ``share`` is that rise over all the deviance that the model explains.
    """
    portfolio, target = portfolio_for(model, data, claims), target_of(model, target)
    warn(split_notices([model], portfolio))
    part = portfolio.part(portfolio.judged)
    rng, weighed = np.random.default_rng(0), np.flatnonzero(part.response(target).weight)
    if not len(weighed):
        raise DataError("The rows judged hold no claims with an amount.")
    part = part.take(np.sort(rng.permutation(weighed)[:_JUDGED_ROWS]))
    frame, response, power = inputs_of(model, part.rows), part.response(target), variance_power(model.spec, target)

    def deviance(rows: pd.DataFrame) -> float:
        return float(row_deviances(response, _rates(model, rows, target), power).sum())

    own = deviance(frame)
    explained = row_deviances(response, average_rate(portfolio.train, part, target, power), power).sum() - own
    records = []
    for name in model.spec.factor_columns:
        rises = [
            deviance(frame.assign(**{name: frame[name].array.take(rng.permutation(len(frame)))})) - own
            for _ in range(_SHUFFLES)
        ]
        records.append(
            (name, np.mean(rises), np.std(rises, ddof=1), np.mean(rises) / explained if explained > 0 else np.nan)
        )
    table = pd.DataFrame(records, columns=["factor", "deviance_rise", "spread", "share"])
    return table.sort_values("deviance_rise", ascending=False, ignore_index=True)


def partial_dependence(
    model: Model, data: Data, factor: str, target: Target | None = None, *, claims: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The average rate if every training row had each value, and its ratio to that of the largest level.

    For a GLM without interactions, ``relativity`` is the GLM's own.
    """
    train, target = portfolio_for(model, data, claims).train, target_of(model, target)
    levels, series = grouped(train, factor, _MOST_POINTS), train.rows.series(factor).reset_index(drop=True)
    by_level = series.groupby(levels.codes)
    values = by_level.quantile(0.5, "lower") if levels.ordered else by_level.first()
    weight = levels.sums(train.response(target).weight)[values.index]
    real = values.index != levels.others
    values, weight = values[real], weight[real]
    sample = _typical_rows(model, train, target, _AVERAGED_ROWS)
    altered = sample.iloc[np.tile(np.arange(len(sample)), len(values))]
    for column in (column for column in altered.columns if column_key(column) == column_key(factor)):
        altered = altered.assign(**{column: values.array.repeat(len(sample))})
    rates = _rates(model, altered, target).reshape(len(values), -1).mean(axis=1)
    labels = [level_label(value) for value in values]
    return pd.DataFrame(
        {"level": labels, "weight": weight, "predicted": rates, "relativity": rates / rates[weight.argmax()]}
    )


def contributions(
    model: Model,
    data: Data,
    risk: Mapping[str, object],
    target: Target | None = None,
    *,
    claims: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Steps from a typical risk's rate to this one's, which multiply exactly to it: Shapley values on the log scale."""
    warn(price(model, own := Rows(pd.DataFrame([dict(risk)]))).notices)
    return contribution_steps(model, portfolio_for(model, data, claims).train, own, target_of(model, target))


def contribution_steps(model: Model, train: Portfolio, own: Rows, target: Target) -> pd.DataFrame:
    """The typical risk has this one's covers, so that the steps are those of its factors alone."""
    own = as_risks(own, model.spec)[0]
    covers = _covers_held(model, own).iloc[0].to_dict()
    if not price(model, own).rates[target][0]:
        raise DataError("This risk holds no cover, so it has no price to explain.", code="no_cover")
    background = _typical_rows(model, train, target, _BACKGROUND_ROWS // 2).drop(columns=list(covers))
    names, rng = list(background.columns), np.random.default_rng(0)
    # Each background row takes the risk's values one by one, in a random order and in its reverse.
    turn = rng.permuted(np.tile(np.arange(len(names)), (len(background), 1)), axis=1)
    turn, background = np.vstack([turn, len(names) - 1 - turn]), pd.concat([background] * 2, ignore_index=True)
    taken = (turn[None] < np.arange(len(names) + 1)[:, None, None]).reshape(-1, len(names))
    mixed = {
        name: pd.Series(
            np.where(
                taken[:, i],
                own.series(name).to_numpy(object),
                np.tile(background[name].to_numpy(object), len(names) + 1),
            )
        ).infer_objects()
        for i, name in enumerate(names)
    }
    logs = np.log(_rates(model, pd.DataFrame(mixed).assign(**covers), target)).reshape(len(names) + 1, -1)
    effects = np.take_along_axis(np.diff(logs, axis=0), turn.T, axis=0).mean(axis=1)
    order = np.argsort(-np.abs(effects), kind="stable")
    steps = pd.DataFrame(
        {
            "step": ["Typical risk", *(names[i] for i in order)],
            "level": ["", *(level_label(own.series(names[i]).iloc[0]) for i in order)],
            "relativity": np.exp([logs[0].mean(), *effects[order]]),
        }
    )
    return steps.assign(price=steps["relativity"].cumprod())


def target_of(model: Model, target: str | None) -> Target:
    for own in model.targets:
        if target in (None, own):
            return own
    raise SpecError(f"This model does not predict '{target}'. {suggestion(str(target), model.targets)}")


def inputs_of(model: Model, rows: Rows) -> pd.DataFrame:
    """Only what a price depends on. Exposure is left out, so a net that learned it prices the usual one."""
    names = [*model.spec.factor_columns, *filter(None, [model.spec.data.base_rate])]
    inputs = pd.DataFrame({name: rows.series(name).reset_index(drop=True) for name in names}, index=range(len(rows)))
    return inputs.join(_covers_held(model, rows))


def _covers_held(model: Model, rows: Rows) -> pd.DataFrame:
    order = model.spec.row_steps.date_order
    held = {cover_column(cover): holding(rows, cover, order)[0] for cover in model.spec.data.covers}
    return pd.DataFrame(held, index=range(len(rows)))


def _typical_rows(model: Model, train: Portfolio, target: Target, count: int) -> pd.DataFrame:
    """Drawn in proportion to weight, so that their plain average is a weighted one."""
    weight = train.response(target).weight
    chosen = np.random.default_rng(0).choice(len(train), count, p=weight / weight.sum())
    return inputs_of(model, train.rows.take(chosen))


def _rates(model: Model, frame: pd.DataFrame, target: Target) -> Floats:
    """The frame's columns are the model's own inputs, so none is derived again or held at its base."""
    return price(model, Rows(frame, origin=Origin())).rates[target]
