"""Exploring a portfolio, and comparing models on it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy import stats
from sklearn.metrics import mean_poisson_deviance, roc_auc_score

import pricing_core as pc
from pricing_core.data.portfolio import Response
from pricing_core.evaluation import exploration
from pricing_core.evaluation.comparison import Comparison, fold_groups, gini
from pricing_core.factors.grouping import grouped
from pricing_core.glm.verification import relativities_by_group
from tests import making
from tests.making import prepare, quietly

SPEC = making.spec(split={"test": 0.5})


@pytest.fixture(scope="module")
def data():
    return pc.simulate_motor(40_000, seed=8)


@pytest.fixture(scope="module")
def portfolio(data):
    return prepare(data, SPEC.data, SPEC.split)


@pytest.fixture(scope="module")
def models(data):
    return {"crude": pc.fit(SPEC.with_(factors={"fuel": {"kind": "category"}}), data), "good": pc.fit(SPEC, data)}


def test_gini_is_that_of_the_roc_curve_in_any_row_order_and_weights_are_repeats():
    rng = np.random.default_rng(0)
    score = rng.integers(1, 6, 500) / 10
    outcome = 1.0 * (rng.random(500) < score)
    own = gini(Response(np.ones(500), outcome), score)
    assert own == approx((2 * roc_auc_score(outcome, score) - 1) * (1 - outcome.mean()))
    assert gini(Response(np.ones(500), outcome[::-1]), score[::-1]) == approx(own)
    times = rng.integers(1, 4, 500)
    repeated = gini(Response(np.ones(times.sum()), outcome.repeat(times)), score.repeat(times))
    assert gini(Response(1.0 * times, outcome * times), score) == approx(repeated)


def test_leaderboard_against_scikit_learn_and_a_plain_bootstrap(models, data, portfolio):
    board, test = pc.compare(models, data).set_index("model"), data.iloc[portfolio.part("test").rows.subset]
    rates = {name: quietly(model.predict, test)["frequency"].to_numpy() for name, model in models.items()}
    claims, exposure = test["claims"].to_numpy(float), test["exposure"].to_numpy()

    def gaps(rows):
        deviance = {k: len(rows) * mean_poisson_deviance(claims[rows], (v * exposure)[rows]) for k, v in rates.items()}
        ginis = {k: gini(Response(exposure[rows], claims[rows]), v[rows]) for k, v in rates.items()}
        return deviance["crude"] - deviance["good"], ginis["crude"] - ginis["good"]

    assert list(board.index) == ["good", "crude"]
    assert_allclose(
        board.loc["crude", ["deviance_difference", "gini_difference"]].astype(float), gaps(np.arange(len(test)))
    )
    rng = np.random.default_rng(0)
    widths = 3.92 * np.std([gaps(rng.integers(len(test), size=len(test))) for _ in range(200)], axis=0)
    own = [board[f"{score}_upper"]["crude"] - board[f"{score}_lower"]["crude"] for score in ("deviance", "gini")]
    assert_allclose(own, widths, rtol=0.2)


def test_models_of_different_splits_are_not_compared(models, data):
    other = pc.fit(SPEC.with_(split={"test": 0.5, "seed": 1}), data)
    with pytest.raises(pc.SpecError, match="test rows"):
        pc.compare(models | {"other": other}, data)


def test_each_view_adds_up(models, data, portfolio):
    comparison, test = (
        Comparison.of(models, portfolio, "risk_premium", "test"),
        data.iloc[portfolio.part("test").rows.subset],
    )
    scores = comparison.scores().set_index("model")
    for table in (
        comparison.double_lift("good", "crude"),
        comparison.by_column("colour"),
        comparison.by_column("latitude"),
    ):
        own = table[table["model"] == "good"]
        assert own["weight"] @ own["actual"] == approx(test["amount"].sum())
        assert test["amount"].sum() / (own["weight"] @ own["predicted"]) == approx(
            scores["actual_over_expected"]["good"]
        )
    curve = comparison.lorenz().query("model == 'good'")
    assert 1 - 2 * np.trapezoid(curve["actual_share"], curve["weight_share"]) == approx(
        scores["gini"]["good"], abs=2e-3
    )
    by_fold = comparison.stability(fold_groups(comparison.part))
    assert_allclose(by_fold.groupby("model")["deviance"].sum(), scores["deviance"])
    ratios = comparison.loss_ratios("good", test["current_premium"].to_numpy())
    assert ratios["actual"].mean() == approx(test["amount"].sum() / (test["current_premium"] @ test["exposure"]))
    assert ratios["predicted"].is_monotonic_increasing


def test_binned_residuals_of_the_true_model_are_standard():
    rows = pc.simulate_motor(60_000, seed=9, truth=True)
    spec = making.spec([], data=making.ROLES | {"base_rate": "true_frequency"}, target="frequency")
    comparison = Comparison.of({"true": pc.fit(spec, rows)}, prepare(rows, spec.data, spec.split), "frequency", "train")
    assert comparison.binned_residuals("true", 100)["residual"].std() == approx(1, abs=0.2)


def test_refits_by_group_are_the_fits_of_those_rows(models, data, portfolio):
    table = relativities_by_group(models["good"], portfolio, "frequency", grouped(portfolio.train, "region"))
    train = data.iloc[portfolio.train.rows.subset]
    alone = quietly(pc.fit, making.spec(target="frequency"), train[train["region"] == "North"]).relativities()
    assert_allclose(
        table.query("group == 'North' and factor == 'fuel'")["relativity"],
        alone.query("factor == 'fuel'")["relativity"],
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    "model",
    [{"target": "severity"}, {"target": "risk_premium"}, {"target": "frequency", "eliminate_above": 0.05}]
    + [{"target": "frequency", "family": family} for family in ("negative_binomial", "overdispersed_poisson")],
)
def test_one_click_check_agrees_and_catches_a_wrong_coefficient(motor, model):
    factors = making.FACTORS | {"postcode": {"kind": "risk_groups"}}
    fitted = quietly(pc.fit, making.spec(factors, **model), motor)
    assert pc.check_with_statsmodels(fitted, motor)["gap"].max() < 1e-5
    assert (
        pc.check_with_statsmodels(fitted, motor.assign(amount=motor["amount"] ** 1.1, exposure=1.0))["gap"].max() > 1e-3
    )
    with pytest.raises(pc.SpecError, match="unpenalised"):
        pc.check_with_statsmodels(pc.fit(making.spec(alpha=0.1), motor), motor)


def test_one_way_and_two_way_tables(data, portfolio):
    sums = data.groupby("fuel")[["exposure", "claims", "amount"]].sum()
    table = exploration.one_way(portfolio, "fuel", "frequency")
    assert_allclose(table["actual"], sums["claims"] / sums["exposure"])
    assert_allclose(table["upper"], stats.chi2.ppf(0.975, 2 * sums["claims"] + 2) / 2 / sums["exposure"])
    cells = exploration.two_way(portfolio, "fuel", "region", "severity")
    both = data.groupby(["fuel", "region"])[["claims", "amount"]].sum()
    assert_allclose(cells["actual"], both["amount"] / both["claims"])


@pytest.mark.parametrize(("target", "truth"), [("severity", 1000), ("risk_premium", 200)])
def test_cost_error_bars_cover_the_truth(target, truth):
    rng, covered = np.random.default_rng(4), []
    for _ in range(12):
        rows = pd.DataFrame(
            {"zone": rng.integers(20, size=20_000), "claims": rng.poisson(0.2, 20_000), "exposure": 1.0}
        )
        rows["amount"] = rng.gamma(rows["claims"] * 0.8, 1000 / 0.8)
        table = exploration.one_way(prepare(rows, SPEC.data, SPEC.split), "zone", target)
        covered += list((table["lower"] < truth) & (truth < table["upper"]))
    assert 0.91 < np.mean(covered) < 0.99


def test_associations_against_scipy(data):
    rows = data.assign(exposure=1.0)
    portfolio = prepare(rows, SPEC.data, SPEC.split)
    expected = stats.contingency.association(pd.crosstab(rows["vehicle_type"], rows["fuel"]))
    assert exploration.cramers_v(portfolio, ["vehicle_type", "fuel"]).iloc[0, 1] == approx(expected)
    names = ["driver_age", "no_claims_years", "engine_power"]
    assert_allclose(exploration.correlations(portfolio, names), rows[names].corr(), atol=1e-12)
    summary = exploration.column_summary(portfolio, ["driver_age", "fuel"])
    assert (summary["median"][0], summary["commonest"][1][:6]) == (rows["driver_age"].median(), "Petrol")
