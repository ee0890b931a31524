"""Training scikit-learn's histogram boosting, and copying its trees out."""

from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pricing_core.arrays import Floats, ratio, sum_by
from pricing_core.boosting.model import MOST_LEAVES, BoostingModel, Description, Forest, first_rows, stacked_codes
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import data_notices
from pricing_core.errors import FitError, SpecError
from pricing_core.factors.base_rates import cost_in_claims, has_premium_base, premium_base_notice
from pricing_core.factors.learning import Learner, once_each
from pricing_core.factors.tables import Bands, Category, Table
from pricing_core.glm.balancing import MOST_IMBALANCE, severity_multiple
from pricing_core.progress import Progress
from pricing_core.spec import BandsSpec, CategorySpec, FactorSpec, ModelSpec, Spec, Target, reads_levels
from pricing_core.threads import usable_cores
from pricing_core.wording import TARGET_NAMES

#: scikit-learn bins a factor into at most 255 values.
_MOST_LEVELS, _QUANTILES = 255, 200
_CLAIMS_IN_A_LEAF = 10
_LEAST_ROWS_TO_VALIDATE = 100
LEARNING_RATE = 0.05


def train_boosting(spec: Spec, portfolio: Portfolio, progress: Progress) -> BoostingModel:
    if not spec.factor_columns:
        raise SpecError("Boosting needs at least one factor.")
    train = portfolio.train
    notices = list(data_notices(spec, portfolio))
    own_tables: dict[Target, tuple[Table, ...]] = {}
    for target in spec.targets:
        # Targets with the same factors share their tables, and so their base levels.
        learned_for = target if spec.severity is not None else spec.targets[0]
        if learned_for not in own_tables:
            learner = Learner(train, train.response_to_fit(target), target=target)
            learned = [_table(learner, name, factor) for name, factor in spec.for_target(target).factors.items()]
            # scikit-learn moves categories to the front, and its trees count columns in that order.
            own_tables[target] = tuple(sorted(learned, key=lambda table: isinstance(table, Bands)))
            notices += learner.notices
        own_tables[target] = own_tables[learned_for]
    tables = tuple(dict.fromkeys(table for own in own_tables.values() for table in own))

    on_premium = has_premium_base(spec, train)
    forests: dict[Target, Forest] = {}
    # On a premium base rate, frequency is fitted to the cost that severity leaves, so severity comes first.
    for index, target in enumerate(spec.targets[::-1] if on_premium else spec.targets):
        progress.stop_if_cancelled()
        progress.update(index / len(spec.targets), f"Growing trees for {TARGET_NAMES[target].lower()}")
        rows = train
        if on_premium and target == "frequency":
            severity = np.exp(forests["severity"].log_rates(stacked_codes(tables, train.rows)[0]))
            rows = cost_in_claims(train, severity)
        forests[target] = _widened(_forest(spec.model, target, rows, own_tables[target]), own_tables[target], tables)
    if on_premium:
        forests["frequency"] = forests["frequency"].over(forests["severity"])
        notices.append(premium_base_notice(spec))
    elif len(forests) == 2:
        forests["severity"] = _balanced_severity(forests, tables, train)
    forests = {target: forests[target] for target in spec.targets}
    about = Description(tables=tables)
    return BoostingModel(spec, once_each(notices), about, forests, trained_on=portfolio.fingerprint)._finished(train)


def _balanced_severity(forests: dict[Target, Forest], tables: tuple[Table, ...], train: Portfolio) -> Forest:
    """Trees that single out the rows with large claims leave the others too cheap, and the product then falls short."""
    codes = stacked_codes(tables, train.rows)[0]
    frequency, severity = (np.exp(forests[target].log_rates(codes)) for target in ("frequency", "severity"))
    base_rate = train.offset_rate("frequency")
    multiple = severity_multiple(train, train.exposure * frequency * (1 if base_rate is None else base_rate), severity)
    forest = forests["severity"]
    if abs(multiple - 1) < MOST_IMBALANCE:
        return forest
    return replace(forest, intercept=forest.intercept + float(np.log(multiple)))


def _widened(forest: Forest, own: tuple[Table, ...], tables: tuple[Table, ...]) -> Forest:
    """The same forest on all of the model's tables. A table that it does not use rules out none of its leaves."""
    own_masks = dict(zip(own, np.split(forest.masks, first_rows(own)[1:]), strict=False))
    every_leaf = np.bitwise_or.reduce(forest.masks, axis=0)
    masks = [own_masks[table] if table in own else np.tile(every_leaf, (len(table.labels), 1)) for table in tables]
    return replace(forest, masks=np.vstack(masks))


def _table(learner: Learner, name: str, factor: FactorSpec) -> Category | Bands:
    if isinstance(factor, BandsSpec):
        return learner.bands(name, factor)
    if not reads_levels(factor):
        bands = BandsSpec(quantiles=_QUANTILES, monotone=getattr(factor, "monotone", None))
        return learner.capped_bands(name, bands, getattr(factor, "cap", None))
    spec = factor if isinstance(factor, CategorySpec) else CategorySpec()
    table = learner.category(name, spec)
    if len(table.labels) <= _MOST_LEVELS:
        return table
    exposure = sum_by(table.assign(learner.train.rows)[0], learner.train.exposure, len(table.labels))
    order = np.argsort(-exposure, kind="stable")
    rest = tuple(value for level in order[_MOST_LEVELS - 1 :] for value in table.members[level])
    kept = (table.members[level] for level in order[: _MOST_LEVELS - 1])
    return learner.category(name, spec.with_(merge=(*(group for group in kept if len(group) > 1), rest)))


def _forest(model: ModelSpec, target: Target, train: Portfolio, tables: tuple[Table, ...]) -> Forest:
    from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import

    response, base_rate = train.response_to_fit(target), train.offset_rate(target)
    weight = response.weight if base_rate is None else response.weight * base_rate
    if not tables:
        one_leaf = np.ones((1, 1), dtype=np.uint32)
        return Forest(one_leaf, np.zeros((1, MOST_LEAVES)), float(np.log(response.total.sum() / weight.sum())))
    codes = stacked_codes(tables, train.rows)[0]
    claimed = np.count_nonzero(response.total)
    # There is no Tweedie loss, so cost is fitted as Poisson, in units that make a row with claims about one.
    unit = 1.0 if target == "frequency" else response.total.sum() / claimed
    actual, used = ratio(response.total / unit, weight, 0.0), weight > 0
    validating = np.zeros(len(train), dtype=bool)
    if used.sum() >= _LEAST_ROWS_TO_VALIDATE and train.unit_count >= _LEAST_ROWS_TO_VALIDATE:
        validating = used & (train.folds(10, model.seed) == 0)
        validating &= actual[validating].any() and actual[used & ~validating].any()
    fitting = used & ~validating

    features = (codes - first_rows(tables)).astype(float)
    seen = [np.unique(features[fitting, index]) for index in range(len(tables))]
    for index, table in enumerate(tables):
        features[:, index] = _values(table, seen[index]).take(features[:, index].astype(int))
    booster = HistGradientBoostingRegressor(
        # The Gamma loss refuses a nil claim. Poisson's takes it, and aims at the same mean.
        loss="gamma" if target == "severity" and claimed == used.sum() else "poisson",
        learning_rate=model.learning_rate or LEARNING_RATE,
        max_iter=model.trees,
        max_leaf_nodes=model.leaves,
        min_samples_leaf=model.min_leaf or max(20, round(_CLAIMS_IN_A_LEAF * used.sum() / claimed)),
        l2_regularization=_CLAIMS_IN_A_LEAF,
        categorical_features=[isinstance(table, Category) for table in tables],
        monotonic_cst=[{"increasing": 1, "decreasing": -1}.get(getattr(t, "monotone", ""), 0) for t in tables],
        early_stopping=bool(validating.any()),
        n_iter_no_change=25,
        tol=0,
        random_state=model.seed,
    )
    held = {"X_val": features[validating], "y_val": actual[validating], "sample_weight_val": weight[validating]}
    # Its threads wait for each other by spinning, so without cores to spare they make it many times slower.
    with threadpool_limits(max(1, usable_cores() // 2), "openmp"):
        booster.fit(features[fitting], actual[fitting], weight[fitting], **(held if validating.any() else {}))
        probe = np.flatnonzero(fitting)[:: fitting.sum() // 2000 + 1]
        expected = np.log(booster.predict(features[probe]))

    forest = _copied(booster, tables, seen)
    if not np.ptp(expected - forest.log_rates(codes[probe])) < 1e-8:
        raise FitError("The trees could not be read from this version of scikit-learn. Install the pinned version.")
    if validating.any():
        kept = max(int(np.argmax(booster.validation_score_)), 1)
        forest = Forest(np.ascontiguousarray(forest.masks[:, :kept]), forest.leaves[:kept], 0.0)
    eta = forest.log_rates(codes)
    return replace(forest, intercept=float(np.log(response.total.sum() / (weight @ np.exp(eta)))))


def _values(table: Category | Bands, seen: Floats) -> Floats:
    """What scikit-learn is given for each level. A category that the fitted rows lack goes with the base."""
    levels = np.arange(len(table.labels), dtype=float)
    if isinstance(table, Bands):
        return np.where(levels < table.band_count, levels, np.nan)
    return np.searchsorted(seen, np.where(np.isin(levels, seen), levels, table.base)).clip(0, len(seen) - 1) * 1.0


def _copied(booster: Any, tables: tuple[Table, ...], seen: list[Floats]) -> Forest:
    """scikit-learn has no public view of these trees, so the caller checks the copy against its predictions."""
    starts, values = first_rows(tables), [_values(table, own) for table, own in zip(tables, seen, strict=True)]
    masks = np.empty((sum(map(len, values)), len(booster._predictors)), dtype=np.uint32)
    leaves = np.zeros((len(booster._predictors), MOST_LEAVES))
    for number, (tree,) in enumerate(booster._predictors):
        nodes, mask = tree.nodes, np.full(len(masks), 2 ** int(tree.nodes["is_leaf"].sum()) - 1, dtype=np.uint32)
        is_leaf = nodes["is_leaf"].astype(bool)
        leaves[number, : is_leaf.sum()] = nodes["value"][is_leaf]
        below = np.zeros(len(nodes), dtype=np.uint32)
        below[is_leaf] = 1 << np.arange(is_leaf.sum())
        for index in np.flatnonzero(~is_leaf)[::-1]:  # children follow their parents
            node = nodes[index]
            left, right, own = below[node["left"]], below[node["right"]], values[node["feature_idx"]]
            below[index] = left | right
            if node["is_categorical"]:
                bits = np.unpackbits(tree.raw_left_cat_bitsets[node["bitset_idx"]].view(np.uint8), bitorder="little")
                goes_left = bits[own.astype(int)].astype(bool)
            else:
                goes_left = np.where(np.isnan(own), node["missing_go_to_left"], own <= node["num_threshold"])
            start = starts[node["feature_idx"]]
            mask[start : start + len(own)] &= ~np.where(goes_left, right, left)
        masks[:, number] = mask
    return Forest(masks, leaves, 0.0)
