"""The search, the automatic tariff, interactions and risk groups, on simulations whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core.api import model_from_bytes
from pricing_core.factors.grouping import grouped
from pricing_core.glm.auto import resized
from pricing_core.glm.building import build_problem
from pricing_core.glm.interactions import Residuals
from pricing_core.glm.path import entry_order
from pricing_core.glm.search import Plan, run_search
from pricing_core.glm.verification import relativities_by_group
from pricing_core.progress import Progress
from tests import making
from tests.making import prepare, quietly

NUMBERS = ("driver_age", "vehicle_age", "engine_power", "no_claims_years", "noise_number")
RAW = {name: {"kind": "numeric"} for name in NUMBERS} | {
    name: {"kind": "category"} for name in ("vehicle_type", "fuel", "colour", "noise_code")
}
PLACE = {"postcode": {"kind": "risk_groups", "groups": 8, "latitude": "latitude", "longitude": "longitude"}}


@pytest.fixture(scope="module")
def large():
    data, rng = pc.simulate_motor(200_000, seed=11, truth=True), np.random.default_rng(0)
    return data.assign(noise_number=rng.normal(size=len(data)), noise_code=rng.integers(0, 25, len(data)))


@pytest.fixture(scope="module")
def tariff(large):
    return quietly(pc.fit, making.spec(RAW | PLACE, kind="auto", split={"test": 0.2}), large)


def portfolio_of(spec, data):
    return prepare(data, spec.data, spec.split)


def test_tariff_recovers_the_true_rates(large, tariff):
    prices = tariff.predict(large)
    for target, least in (("frequency", 0.95), ("risk_premium", 0.95)):
        fitted, true = np.log(prices[target]), np.log(large[f"true_{target}"])
        assert np.corrcoef(fitted, true)[0, 1] > least
        assert np.polyfit(fitted, true, 1)[0] == approx(1, abs=0.08)


def test_tariff_finds_the_planted_interaction_and_drops_noise(tariff):
    frequency, severity = (set(tariff.as_glm_spec(target).term_names) for target in ("frequency", "severity"))
    assert {
        "driver_age × engine_power",
        "driver_age",
        "no_claims_years",
        "vehicle_age",
        "fuel",
        "postcode",
    } <= frequency
    assert {"engine_power", "vehicle_age"} <= severity
    assert not any(noise in name for name in frequency | severity for noise in ("noise", "colour"))


def test_tariff_is_an_ordinary_glm_spec_that_gives_the_same_prices(large, tariff):
    for target in ("frequency", "severity"):
        spec = pc.Spec.from_toml(tariff.as_glm_spec(target).to_toml())
        assert spec.model.kind == "glm"
        assert_allclose(quietly(pc.fit, spec, large).predict(large)[target], tariff.predict(large)[target], rtol=1e-9)


def test_pruning_changes_no_price(large):
    data = large.head(60_000)
    model = quietly(pc.fit, making.spec(RAW, kind="auto", target="frequency"), data)
    component = model.components["frequency"]
    unpruned = quietly(pc.fit, component.specs["candidates"].with_model(alpha=component.about.alpha), data)
    assert len(unpruned.coefficients()) > 2 * len(model.coefficients())
    assert_allclose(unpruned.predict(data), model.predict(data), rtol=1e-6)


def test_smaller_tariff_is_what_its_spec_gives(large):
    data = large.head(40_000)
    model = quietly(pc.fit, making.spec(RAW, kind="auto", target="risk_premium", max_interactions=0), data)
    alpha = model.components["risk_premium"].tables["sizes"]["alpha"][2]
    small = resized(model, portfolio_of(model.spec, data), "risk_premium", alpha)
    assert 1 < len(small.coefficients()) < len(model.coefficients())
    assert_allclose(quietly(pc.fit, small.spec, data).predict(data), small.predict(data), rtol=1e-6)


def test_held_factor_is_monotone_and_test_rows_choose_nothing(large):
    data = large.head(50_000).assign(set=lambda d: np.where(d.index % 4, "train", "test"))
    spec = making.spec(
        RAW | {"driver_age": {"kind": "numeric", "monotone": "decreasing"}},
        kind="auto",
        target="frequency",
        split={"column": "set"},
    )
    model = quietly(pc.fit, spec, data)
    for row in range(5):
        ages = model.predict(data.iloc[[row] * 70].assign(driver_age=np.arange(18, 88)))["frequency"]
        assert ages.is_monotonic_decreasing and ages.nunique() > 3
    data.loc[data["set"] == "test", ["claims", "driver_age"]] = 7
    assert quietly(pc.fit, spec, data).as_glm_spec() == model.as_glm_spec()


def test_tariff_of_pure_noise_is_the_average(large):
    data = large.head(20_000)
    model = pc.fit(
        making.spec(
            {name: RAW[name] for name in ("noise_number", "noise_code", "colour")}, kind="auto", target="frequency"
        ),
        data,
    )
    assert_allclose(model.predict(data), data["claims"].sum() / data["exposure"].sum())


def test_planted_interaction_ranks_first_and_leaves_once_added(large):
    spec = making.spec(RAW, target="frequency")

    def ranking(spec):
        component = pc.fit(spec, large).components["frequency"]
        return (
            Residuals.of_component(component, portfolio_of(spec, large).train).ranking().set_index(["first", "second"])
        )

    before, pair = ranking(spec), ("driver_age", "engine_power")
    assert before.index[0] == pair and before["p_value"].iloc[0] < 1e-10
    noise = before[["noise" in first + second for first, second in before.index]]["p_value"]
    assert noise.min() > 1e-3 and noise.median() > 0.2
    assert ranking(spec.with_(interactions=[{"factors": pair}])).loc[pair, "statistic"] == approx(0, abs=1e-6)


def test_risk_groups_keep_a_rows_own_outcome_out(large):
    """Levels that differ a little: groups formed in sample would credit the noise as well."""
    rng = np.random.default_rng(2)
    data = large.head(40_000).assign(code=rng.integers(0, 1000, 40_000))
    truth = 0.2 * rng.lognormal(0, 0.25, 1000)[data["code"]]
    data["claims"] = rng.poisson(truth * data["exposure"])
    spec = making.spec({"code": {"kind": "risk_groups"}}, data={"exposure": "exposure", "claims": "claims"})
    predicted = pc.fit(spec, data).predict(data)["frequency"]
    assert np.polyfit(np.log(predicted), np.log(truth), 1)[0] == approx(1, abs=0.2)
    assert predicted @ data["exposure"] == approx(data["claims"].sum())

    def own_group(claims):
        data.loc[0, "claims"] = claims
        problem = build_problem(spec, portfolio_of(spec, data).train, "frequency")
        cells = problem.sample.cells
        return problem.encoded[0].codes[cells.claim_cell[0]], problem.risk_levels.set_index("level")["group"][
            str(data["code"][0])
        ]

    data.loc[data["code"] == data["code"][0], "claims"] = 0
    assert [own_group(1), own_group(25)] == [(0, "Group 1"), (0, "Group 5")]


@pytest.mark.parametrize(
    ("groups", "settings"), [(5, {"kind": "auto", "folds": 3}), (15, {"interactions": [{"factors": ["code", "use"]}]})]
)
def test_risk_groups_keep_it_out_of_an_interaction_too(groups, settings):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"code": rng.integers(1000, size=40_000), "use": rng.integers(2, size=40_000)})
    truth = 0.1 * np.exp(rng.normal(0, 0.3, 1000)[data["code"]] * (1 + 1.5 * data["use"]))
    data["claims"] = rng.poisson(truth)
    factors = {"code": {"kind": "risk_groups", "groups": groups}, "use": {"kind": "category"}}
    model = pc.fit(making.spec(factors, data={"claims": "claims"}, **settings), data)
    predicted = model.predict(data)["frequency"]
    assert "code × use" in model.coefficients()["factor"].tolist()
    assert np.polyfit(np.log(predicted), np.log(truth), 1)[0] == approx(1, abs=0.2)
    assert_allclose(pc.fit(model.as_glm_spec(), data).predict(data)["frequency"], predicted, rtol=1e-6)


def test_diagnostics_on_the_training_rows_keep_it_out_as_well():
    rng = np.random.default_rng(0)
    code = rng.exponential(300, 40_000).astype(int).clip(max=1499)
    data = pd.DataFrame({"code": code, "thin": code > 300, "year": rng.integers(2, size=len(code))})
    data["claims"] = rng.poisson(0.1 * np.exp(rng.normal(0, 0.4, 1500))[code])
    spec = making.spec({"code": {"kind": "risk_groups"}, "thin": {"kind": "category"}}, data={"claims": "claims"})
    model, train = model_from_bytes(pc.fit(spec, data).to_bytes(), "a model"), prepare(data, spec.data, spec.split)
    # There is no interaction. In its final group, a thin level's luck makes this over 100.
    assert Residuals.of_component(model.components["frequency"], train).ranking()["statistic"].item() < 30
    yearly = relativities_by_group(model, train, "frequency", grouped(train, "year"))
    average = yearly.groupby(["factor", "level"], sort=False)["relativity"].mean()
    assert_allclose(average, model.relativities()["relativity"], rtol=0.03)


@pytest.mark.parametrize("family", ["overdispersed_poisson", "negative_binomial"])
def test_over_dispersion_does_not_pass_for_risk_groups(family):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"code": rng.integers(300, size=6000), "claims": rng.poisson(rng.exponential(3, 6000))})
    spec = making.spec({"code": {"kind": "risk_groups"}}, data={"claims": "claims"}, family=family)
    assert quietly(pc.fit, spec, data).predict(data)["frequency"].nunique() == 1


def test_neighbours_bring_risk_groups_closer_to_the_truth(large):
    data, errors = large.head(40_000), []
    for place in ({"kind": "risk_groups", "groups": 8}, PLACE["postcode"]):
        model = pc.fit(making.spec(making.FACTORS | {"postcode": place}, target="frequency"), data)
        errors.append(np.std(np.log(model.predict(data)["frequency"] / data["true_frequency"])))
    assert errors[1] < errors[0]


def test_levels_that_differ_only_by_chance_do_not_move_prices(large):
    data = large.head(40_000).assign(code=np.arange(40_000) % 500)
    prices = quietly(pc.fit, making.spec({"code": {"kind": "risk_groups"}}, target="frequency"), data).predict(data)[
        "frequency"
    ]
    assert prices.max() / prices.min() < 1.15


def test_search_picks_a_penalty_between_the_extremes(motor):
    spec = making.spec(
        making.FACTORS | {"postcode": {"kind": "category"}, "colour": {"kind": "category"}}, severity_alpha=0.5
    )
    result = pc.search(spec, motor, alphas=[1, 1e-2, 3e-3, 1e-3, 1e-4, 1e-7], l1_ratios=[0.2, 1], folds=4)
    best, simple = result.best, result.one_standard_error
    assert result.complete and len(result.trials) == 12 and 1e-7 < best["alpha"] < 1
    assert simple["alpha"] >= best["alpha"] and simple["mean_deviance"] <= best["mean_deviance"] + best["std_error"]
    applied = result.spec_at().model
    assert (applied.alpha, applied.l1_ratio, applied.severity_alpha) == (best["alpha"], best["l1_ratio"], 0.5)
    (low, high), _ = result.narrowed()
    assert low < best["alpha"] < high and high / low < 1e7**0.34


def test_random_search_is_seeded_and_obeys_its_limits(motor):
    def run(**limits):
        return pc.search(making.spec(), motor, alphas=[1e-5, 1e-2], l1_ratios=[0.2, 0.6], random=True, **limits)

    trials = run(trials=7).trials
    assert len(trials) == 7 and trials["alpha"].between(1e-5, 1e-2).all() and trials["l1_ratio"].between(0.2, 0.6).all()
    assert trials.equals(run(trials=7).trials)
    hurried = run(seconds=1e-9)
    assert len(hurried.trials) == 1 and not hurried.complete


def test_cancelled_search_keeps_its_trials(motor):
    class CancelsAfterThree(Progress):
        def update(self, *report):
            super().update(*report)
            if len(self.records) == 3:
                self.cancel()

    spec = making.spec()
    result = run_search(spec, portfolio_of(spec, motor), "frequency", Plan(), CancelsAfterThree())
    assert len(result.trials) == 3 and not result.complete


def test_default_path_starts_empty_and_orders_terms_by_entry(motor):
    path = pc.coefficient_path(making.spec(target="frequency", l1_ratio=1), motor)
    terms = (path["coefficient"] != 0).groupby(path["alpha"], sort=False).sum()
    assert (len(terms), terms.iloc[0], terms.iloc[1] > 1) == (50, 1, True)
    order = entry_order(path)
    assert order["enters_at"].is_monotonic_decreasing and order["factor"][0] == "engine_power"
    with pytest.raises(pc.SpecError, match="zero or above"):
        pc.coefficient_path(making.spec(), motor, alphas=[-1])


def test_an_interaction_follows_its_factors_cap(motor):
    factors = {"driver_age": {"kind": "linear", "cap": 40}, "fuel": {"kind": "category"}}
    spec = making.spec(factors, interactions=[{"factors": list(factors)}], target="frequency")
    prices = quietly(pc.fit, spec, motor).predict(pd.DataFrame({"driver_age": [40, 55, 80], "fuel": "Diesel"}))
    assert prices["frequency"].nunique() == 1
