"""The GLM against statsmodels and glum, which see a design matrix written out by hand."""

import numpy as np
import pytest
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor, TweedieDistribution
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import minimize_scalar
from scipy.stats import chi2
from sklearn.metrics import mean_tweedie_deviance

import pricing_core as pc
from tests import making
from tests.making import prepare

POWERS = {"frequency": 1, "severity": 2, "risk_premium": 1.6}
LOG = sm.families.links.Log()
FAMILIES = {
    "frequency": sm.families.Poisson(),
    "severity": sm.families.Gamma(LOG),
    "risk_premium": sm.families.Tweedie(LOG, var_power=1.6),
}


def statsmodels_fit(data, target, offset=None, **settings):
    rows, y, weight = making.target_rows(data, target)
    x = sm.add_constant(making.design_matrix(rows))
    return sm.GLM(y, x, FAMILIES[target], var_weights=weight, offset=offset).fit(
        tol=1e-10, tol_criterion="params", **settings
    )


def glum_fit(data, target, alpha, l1_ratio):
    """Coefficients on their own scale, penalised with the two linear terms at unit variance."""
    rows, y, weight = making.target_rows(data, target)
    x, scale = making.design_matrix(rows), np.ones(12)
    scale[-2:] = np.sqrt(np.diag(np.cov(x[:, -2:].T, aweights=weight, ddof=0)))
    settings = {"alpha": alpha, "l1_ratio": l1_ratio, "gradient_tol": 1e-10, "link": "log"}
    peer = GeneralizedLinearRegressor(family=TweedieDistribution(POWERS[target]), **settings).fit(x / scale, y, weight)
    return np.append(peer.intercept_, peer.coef_ / scale)


@pytest.mark.parametrize("target", POWERS)
def test_unpenalised_fit_agrees_with_statsmodels(motor, target):
    model, peer = pc.fit(making.spec(target=target, tweedie_power=1.6), motor), statsmodels_fit(motor, target)
    terms, statistics = model.coefficients(), model.statistics().iloc[0]
    assert_allclose(terms["coefficient"], peer.params, atol=1e-6)
    assert_allclose(terms["std_error"], peer.bse, rtol=1e-6)
    assert_allclose(terms["p_value"], peer.pvalues, atol=1e-5)
    assert statistics["deviance"] == approx(peer.deviance, rel=1e-9)
    assert statistics["dispersion"] == approx(peer.pearson_chi2 / peer.df_resid, rel=1e-6)
    assert statistics["cells"] < statistics["rows"] == peer.nobs
    assert pc.deviance(model, motor)["deviance"].item() == approx(peer.deviance, rel=1e-9)
    limits = model.relativities().set_index("level").loc["Diesel", ["lower", "upper"]]
    assert list(limits) == approx(list(np.exp(peer.conf_int().iloc[9])), rel=1e-5)


def test_poisson_information_criteria(motor):
    peer = sm.GLM(
        motor["claims"], sm.add_constant(making.design_matrix(motor)), sm.families.Poisson(), exposure=motor["exposure"]
    ).fit()
    statistics = pc.fit(making.spec(target="frequency"), motor).statistics().iloc[0]
    assert [statistics["aic"], statistics["bic"]] == approx([peer.aic, peer.bic_llf], rel=1e-9)


@pytest.mark.parametrize("target", ["severity", "risk_premium"])
def test_likelihood_is_taken_at_the_likeliest_dispersion(motor, target):
    peer, (_, y, weight) = statsmodels_fit(motor, target), making.target_rows(motor, target)
    best = minimize_scalar(
        lambda s: -peer.family.loglike(y.to_numpy(), peer.mu, weight.to_numpy(), scale=np.exp(s)), bounds=(-3, 8)
    )
    aic = pc.fit(making.spec(target=target, tweedie_power=1.6), motor).statistics()["aic"].item()
    assert aic == approx(2 * best.fun + 2 * 14, abs=1e-3)


@pytest.mark.parametrize("l1_ratio", [0, 0.5, 1])
@pytest.mark.parametrize(("target", "alpha"), [("frequency", 1e-3), ("severity", 1e-2), ("risk_premium", 0.4)])
def test_penalised_fit_agrees_with_glum(motor, target, alpha, l1_ratio):
    spec = making.spec(target=target, alpha=alpha, l1_ratio=l1_ratio, tweedie_power=1.6)
    own, peer = pc.fit(spec, motor).coefficients()["coefficient"], glum_fit(motor, target, alpha, l1_ratio)
    assert_allclose(own, peer, atol=1e-6)
    assert list(own == 0) == list(peer == 0)
    assert (own == 0).any() or l1_ratio < 1


def test_path_agrees_with_glum_in_any_order_of_alphas(motor):
    alphas = [1e-4, 1e-2, 0.0, 1e-3]
    path = pc.coefficient_path(making.spec(target="frequency", l1_ratio=0.8), motor, alphas=alphas)
    for alpha in alphas:
        assert_allclose(
            path[path["alpha"] == alpha]["coefficient"], glum_fit(motor, "frequency", alpha, 0.8), atol=1e-5
        )


@pytest.mark.parametrize("target", ["frequency", "risk_premium"])
def test_base_rate_is_an_offset(motor, target):
    spec = making.spec(target=target, tweedie_power=1.6, data=making.ROLES | {"base_rate": "current_premium"})
    peer = statsmodels_fit(motor, target, offset=np.log(motor["current_premium"]))
    assert_allclose(pc.fit(spec, motor).predict(motor)[target], peer.mu, rtol=1e-6)


def test_base_rate_enters_risk_premium_once_and_severity_not_at_all(motor):
    model = pc.fit(making.spec(data=making.ROLES | {"base_rate": "current_premium"}), motor)
    doubled = model.predict(motor.assign(current_premium=2 * motor["current_premium"])) / model.predict(motor)
    assert_allclose(doubled, np.broadcast_to([2, 1, 2], doubled.shape))
    with pytest.raises(pc.DataError, match=r"Base rate 'current_premium'.* row 1"):
        model.predict(motor.assign(current_premium=np.nan))


def test_overdispersed_poisson_scales_the_errors(motor):
    terms = pc.fit(making.spec(target="frequency", family="overdispersed_poisson"), motor).coefficients()
    assert_allclose(terms["std_error"], statsmodels_fit(motor, "frequency", scale="X2").bse, rtol=1e-6)


def test_negative_binomial_agrees_with_statsmodels(motor):
    rng = np.random.default_rng(0)
    motor["claims"] = rng.poisson(motor["exposure"] * 15 / motor["driver_age"] * rng.gamma(1.5, 1 / 1.5, len(motor)))
    model = pc.fit(making.spec(data={"exposure": "exposure", "claims": "claims"}, family="negative_binomial"), motor)
    x, theta = sm.add_constant(making.design_matrix(motor)), model.components["frequency"].about.family.theta
    full = sm.NegativeBinomial(motor["claims"], x, exposure=motor["exposure"])
    joint = full.fit(np.append(model.coefficients()["coefficient"] * 0.98, 0.6), method="newton", disp=False, tol=1e-12)
    assert_allclose([*model.coefficients()["coefficient"], 1 / theta], joint.params, atol=1e-5)
    assert model.statistics()["aic"].item() == approx(joint.aic, rel=1e-9)
    fixed = sm.GLM(motor["claims"], x, sm.families.NegativeBinomial(alpha=1 / theta), exposure=motor["exposure"]).fit(
        tol=1e-13
    )
    assert_allclose(model.coefficients()["std_error"], fixed.bse, rtol=1e-5)
    assert model.statistics()["deviance"].item() == approx(fixed.deviance, rel=1e-9)
    assert theta == approx(1.5, rel=0.2)


def test_negative_binomial_says_when_counts_are_not_overdispersed(motor):
    spec = making.spec(data={"claims": "claims"}, family="negative_binomial")
    with pytest.warns(pc.PricingWarning, match="no more than Poisson"):
        model = pc.fit(spec, data := motor.assign(claims=motor["claims"].clip(upper=1)))
    assert_allclose(model.predict(data), pc.fit(spec.with_model(family="poisson"), data).predict(data), rtol=1e-5)


def test_spline_spans_patsys_natural_cubic_spline(motor):
    import patsy

    model = pc.fit(making.spec({"driver_age": {"kind": "spline", "knots": 6}}, target="frequency"), motor)
    knots = model.components["frequency"].about.factors[0].knots
    basis = patsy.cr(motor["driver_age"], knots=knots[1:-1], lower_bound=knots[0], upper_bound=knots[-1])
    peer = sm.GLM(motor["claims"], np.asarray(basis), sm.families.Poisson(), exposure=motor["exposure"]).fit()
    assert len(knots) == 6
    assert_allclose(model.predict(motor)["frequency"] * motor["exposure"], peer.mu, rtol=1e-6)


def test_interaction_of_two_categories_fits_each_cell_exactly(motor):
    spec = making.spec(["fuel", "region"], interactions=[{"factors": ["fuel", "region"]}], target="frequency")
    sums = motor.groupby(["fuel", "region"])[["claims", "exposure"]].transform("sum")
    assert_allclose(pc.fit(spec, motor).predict(motor)["frequency"], sums["claims"] / sums["exposure"], rtol=1e-8)


def test_many_levels_and_their_interaction_do_not_overflow_narrow_codes(motor):
    motor = motor.assign(a=motor.index % 20, b=motor.index // 20 % 19, claims=motor["claims"] + 1)
    shapes = {name: {"kind": "category"} for name in "ab"}
    spec = making.spec(["a", "b"], data={"claims": "claims"}, interactions=[{"factors": ["a", "b"], "shapes": shapes}])
    assert_allclose(
        pc.fit(spec, motor).predict(motor)["frequency"], motor.groupby(["a", "b"])["claims"].transform("mean")
    )


def test_monotone_bands_agree_with_isotonic_regression(motor):
    from sklearn.isotonic import IsotonicRegression

    factors = {"driver_age": {"kind": "bands", "quantiles": 200, "monotone": "decreasing"}}
    model = making.quietly(pc.fit, making.spec(factors, target="frequency"), data := motor[motor["driver_age"] < 70])
    peer = IsotonicRegression(increasing=False).fit(
        data["driver_age"], data["claims"] / data["exposure"], data["exposure"]
    )
    assert_allclose(model.predict(data)["frequency"], peer.predict(data["driver_age"]), rtol=1e-6)


def test_elimination_by_factor_uses_the_likelihood_ratio(motor):
    names = ["colour", "region", "vehicle_type"]
    model = pc.fit(making.spec(names, target="frequency", eliminate_above=0.01, eliminate_by="factor"), motor)
    full, reduced = (
        sm.GLM.from_formula(
            f"claims ~ {' + '.join(used)}", motor, family=sm.families.Poisson(), exposure=motor["exposure"]
        ).fit()
        for used in (names, names[1:])
    )
    steps = model.components["frequency"].tables["elimination"]
    assert list(steps["factor"]) == ["", "colour"]
    assert steps["p_value"][1] == approx(chi2.sf(reduced.deviance - full.deviance, 5), rel=1e-6)
    assert_allclose(model.predict(motor)["frequency"] * motor["exposure"], reduced.mu, rtol=1e-6)


@pytest.mark.parametrize("target", POWERS)
def test_search_agrees_with_refitting_each_fold_from_scratch(motor, target):
    """Quantile bands and scaling differ by fold, so this passes only if each fold learns its own."""
    factors = {
        "driver_age": {"kind": "bands", "quantiles": 9},
        "engine_power": {"kind": "linear"},
        "fuel": {"kind": "category"},
    }
    spec = making.spec(factors, target=target, tweedie_power=1.6, l1_ratio=0.3, alpha=0.002)
    folds, scores = prepare(motor, spec.data, spec.split).folds(3, 0), []
    for fold in range(3):
        rows, y, weight = making.target_rows(motor[folds == fold], target)
        predicted = making.quietly(pc.fit(spec, motor[folds != fold]).predict, rows)[target]
        scores.append(mean_tweedie_deviance(y, predicted, sample_weight=weight, power=POWERS[target]))
    trials = pc.search(spec, motor, alphas=[0.1, 0.002], l1_ratios=[0.3, 1], folds=3).trials
    trial = trials.set_index(["alpha", "l1_ratio"]).loc[0.002, 0.3]
    assert trial["mean_deviance"] == approx(np.mean(scores), rel=1e-6)
    assert trial["std_deviance"] == approx(np.std(scores, ddof=1), rel=1e-3)


@pytest.mark.parametrize("power", [1.3, 1.7])
def test_tweedie_power_is_recovered(motor, power):
    rng, mean = np.random.default_rng(1), np.where(motor["fuel"] == "Diesel", 300.0, 100.0)
    dispersion, shape = 200 ** (2 - power) * 4, (2 - power) / (power - 1)
    counts = rng.poisson(motor["exposure"] * mean ** (2 - power) / (dispersion * (2 - power)))
    motor["amount"] = rng.gamma(counts * shape, dispersion * (power - 1) * mean ** (power - 1))
    spec = making.spec(["fuel"], data={"exposure": "exposure", "amount": "amount"})
    assert pc.estimate_tweedie_power(spec, motor) == approx(power, abs=0.015)
