"""A first look at a portfolio, before any model: its columns, one-way and two-way experience, and claim sizes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, paired, ratio, sum_by
from pricing_core.data.claim_sizes import claim_sizes
from pricing_core.data.columns import holds_numbers
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import DataError
from pricing_core.evaluation.lift import total_interval
from pricing_core.factors.grouping import grouped
from pricing_core.spec import DataSpec, Target

_TOP_SHARES = (0.1, 0.05, 0.01, 0.005, 0.001)


def column_summary(portfolio: Portfolio, names: Sequence[str]) -> pd.DataFrame:
    """Means and medians are weighted by exposure, and so is the commonest level."""
    records = []
    for name in names:
        series = portfolio.rows.series(name)
        is_number = holds_numbers(series)
        record = {"column": name, "type": "Number" if is_number else "Text", "empty": series.isna().mean()}
        if is_number and (known := np.isfinite(values := series.to_numpy(float, na_value=np.nan))).any():
            values, exposure = values[known], portfolio.exposure[known]
            median = float(np.quantile(values, 0.5, weights=exposure, method="inverted_cdf"))
            mean = np.average(values, weights=exposure)
            record |= {"lowest": values.min(), "median": median, "mean": mean, "highest": values.max()}
        elif series.notna().any():
            exposure = pd.Series(portfolio.exposure).groupby(series.to_numpy()).sum()
            record["commonest"] = f"{exposure.idxmax()} ({exposure.max() / portfolio.exposure.sum():.0%})"
        records.append(record | {"distinct": series.nunique()})
    order = ["column", "type", "distinct", "empty", "lowest", "median", "mean", "highest", "commonest"]
    return pd.DataFrame(records, columns=order)


def distribution(portfolio: Portfolio, name: str, bins: int = 40) -> pd.DataFrame:
    """Exposure by level, or for a number with many values, in bins of equal width."""
    levels = grouped(portfolio, name, 120)
    if not levels.ordered or len(portfolio.rows.numbers(name).values) <= 120:
        return pd.DataFrame({"level": levels.labels, "exposure": levels.sums(portfolio.exposure)})
    values = portfolio.rows.floats(name)
    known = ~np.isnan(values)
    exposure, edges = np.histogram(values[known], bins, weights=portfolio.exposure[known])
    return pd.DataFrame({"from": edges[:-1], "to": edges[1:], "exposure": exposure})


def one_way(portfolio: Portfolio, name: str, target: Target) -> pd.DataFrame:
    """Each level's own rate, with 95% limits."""
    levels, response = grouped(portfolio, name), portfolio.response(target)
    weight, total = levels.sums(response.weight), levels.sums(response.total)
    lower, upper = total_interval(
        total, _unit(portfolio, target, ratio(total, weight, 0.0)[levels.codes], levels.codes)
    )
    rates = {"actual": total, "lower": lower, "upper": upper}
    return pd.DataFrame({"level": levels.labels, "weight": weight} | {k: ratio(v, weight) for k, v in rates.items()})


def loss_ratios(portfolio: Portfolio, name: str, premium: Floats) -> pd.DataFrame:
    """Each level's cost over its earned premium, with 95% limits. ``premium`` is a rate per unit of exposure.

    Rows without a premium are left out, since their claims would be set against other rows' premiums.
    """
    priced = np.flatnonzero(premium > 0)
    if not len(priced):
        raise DataError("Today's premium is empty, zero or negative on every row.", code="no_premium")
    rows = portfolio.take(priced)
    table = one_way(replace(rows, exposure=rows.exposure * premium[priced]), name, "risk_premium")
    return table.rename(columns={"weight": "earned_premium", "actual": "loss_ratio"})


def _unit(portfolio: Portfolio, target: Target, rate: Floats, codes: np.ndarray) -> Floats:
    """For each level, its total's variance over its mean: one for counts, and about a claim's size for cost."""
    response, size = portfolio.response(target), int(codes.max()) + 1
    if target == "frequency":
        return np.ones(size)
    counts = (response.weight > 0) & (rate > 0)
    rate, weight = rate[counts], response.weight[counts]
    power = 2 if target == "severity" else 1
    pearson = ((response.total[counts] - weight * rate) ** 2 / (weight * rate**power)).sum()
    dispersion = pearson / max(counts.sum() - len(np.unique(codes[counts])), 1)
    by_level = np.ones(size)
    by_level[codes[counts]] = rate ** (power - 1)
    return dispersion * by_level


def two_way(portfolio: Portfolio, first: str, second: str, target: Target) -> pd.DataFrame:
    """A row for each cell. ``relativity`` is its rate over the portfolio's."""
    rows, columns, response = grouped(portfolio, first, 12), grouped(portfolio, second, 12), portfolio.response(target)
    cell, size = paired(rows.codes, columns.codes, len(columns.labels)), len(rows.labels) * len(columns.labels)
    weight = sum_by(cell, response.weight, size)
    actual = ratio(sum_by(cell, response.total, size), weight)
    cells = pd.MultiIndex.from_product([rows.labels, columns.labels]).to_frame(index=False, name=["first", "second"])
    return cells.assign(weight=weight, actual=actual, relativity=actual / (response.mean or np.nan))


def correlations(portfolio: Portfolio, names: Sequence[str]) -> pd.DataFrame:
    """Pearson's correlation, weighted by exposure, over the rows that have both values."""
    table = pd.DataFrame(np.eye(len(names)), list(names), list(names))
    columns = {name: portfolio.rows.floats(name) for name in names}
    for first, second in combinations(names, 2):
        both = ~np.isnan(columns[first] + columns[second])
        value = np.nan
        if both.sum() > 1:
            covariance = np.cov(columns[first][both], columns[second][both], aweights=portfolio.exposure[both], ddof=0)
            spread = np.sqrt(covariance[0, 0] * covariance[1, 1])
            value = covariance[0, 1] / spread if min(np.ptp(columns[n][both]) for n in (first, second)) else np.nan
        table.loc[first, second] = table.loc[second, first] = value
    return table


def cramers_v(portfolio: Portfolio, names: Sequence[str]) -> pd.DataFrame:
    """From 0 for independent columns to 1 where one determines the other, on exposure and at most 25 levels."""
    table = pd.DataFrame(np.eye(len(names)), list(names), list(names))
    levels = {name: grouped(portfolio, name) for name in names}
    for first, second in combinations(names, 2):
        shape = (len(levels[first].labels), len(levels[second].labels))
        cell = paired(levels[first].codes, levels[second].codes, shape[1])
        shares = sum_by(cell, portfolio.exposure, shape[0] * shape[1]).reshape(shape) / portfolio.exposure.sum()
        phi_squared = ratio(shares**2, np.outer(shares.sum(axis=1), shares.sum(axis=0)), 0.0).sum() - 1
        value = np.sqrt(max(phi_squared, 0) / (min(shape) - 1)) if min(shape) > 1 else np.nan
        table.loc[first, second] = table.loc[second, first] = value
    return table


def claims_by_size(portfolio: Portfolio, data: DataSpec) -> pd.DataFrame:
    """Sizes before any cap, largest first. Without a claims file, a row's claims all have its average size."""
    tables = []
    for peril in tuple(peril.name for peril in data.perils) or (None,):
        part, rows = data if peril is None else data.for_peril(peril), portfolio.for_peril(peril).rows
        if part.amount is None:
            raise DataError("Claim sizes need a claim amount column.")
        amount = np.nan_to_num(rows.floats(part.amount)).clip(0)
        if (sizes := claim_sizes(rows, part.amount)) is not None:
            row, size, claims = sizes.row, sizes.of(amount), np.ones(len(sizes.row))
        else:
            row = np.flatnonzero(amount)
            claims = np.fmax(rows.floats(part.claims)[row], 1) if part.claims else np.ones(len(row))
            size = amount[row] / claims
        tables.append(pd.DataFrame({"row": rows.row_numbers[row], "size": size, "claims": claims})[size > 0])
    return pd.concat(tables).sort_values(["size", "row"], ascending=[False, True], ignore_index=True)


def size_summary(claims: pd.DataFrame) -> dict[str, float]:
    """Of `claims_by_size`: the ``mean``, ``median`` and ``largest`` claim, and the ``top_share`` of cost in the top 1%.

    >>> size_summary(pd.DataFrame({"size": [900.0, 2.0, 1.0], "claims": [1, 1, 98]}))
    {'mean': 10.0, 'median': 1.0, 'largest': 900.0, 'top_share': 0.9}
    """
    size, each = claims["size"].to_numpy(), claims["claims"].to_numpy()
    cost, count = size * each, each.cumsum()
    in_top = np.clip(0.01 * count[-1] - (count - each), 0, each)
    return {
        "mean": float(cost.sum() / count[-1]),
        "median": float(size[count >= count[-1] / 2][0]),
        "largest": float(size[0]),
        "top_share": float(size @ in_top / cost.sum()),
    }


def size_bands(claims: pd.DataFrame, bins: int = 40) -> pd.DataFrame:
    """The share of claims and of cost, in bands of equal width on a log scale."""
    logs, cost = np.log10(claims["size"]), claims["size"] * claims["claims"]
    counts, edges = np.histogram(logs, bins, weights=claims["claims"])
    costs = np.histogram(logs, edges, weights=cost)[0]
    return pd.DataFrame(
        {
            "from": 10 ** edges[:-1],
            "to": 10 ** edges[1:],
            "claim_share": counts / counts.sum(),
            "cost_share": costs / costs.sum(),
        }
    )


def large_losses(claims: pd.DataFrame) -> pd.DataFrame:
    """What a cap on each claim would remove, for round caps near the top of the distribution."""
    size, count = claims["size"].to_numpy(), claims["claims"].to_numpy()
    tops = np.quantile(size, 1 - np.array(_TOP_SHARES), weights=count, method="inverted_cdf")
    caps = np.unique([float(f"{top:.2g}") for top in tops])
    removed = np.array([(size - cap).clip(0) @ count for cap in caps])
    above = [count[size > cap].sum() for cap in caps]
    return pd.DataFrame(
        {"cap": caps, "claims_above": above, "removed": removed, "cost_share": removed / (size @ count)}
    )
