import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.explaining.corrections import Corrections
from tests import making
from tests.making import prepare, quietly

SPLIT = {"test": 0.2}
RAW = {"driver_age": {"kind": "numeric"}, "engine_power": {"kind": "numeric"}, "vehicle_type": {"kind": "category"}}


@pytest.fixture(scope="module")
def data():
    return pc.simulate_motor(30_000, seed=5, truth=True)


def reloaded(model, tmp_path):
    model.save(tmp_path / "m.model")
    return pc.load_model(tmp_path / "m.model")


def test_perils_share_a_net_balance_and_add_up(data, tmp_path):
    spec = making.spec(RAW, data=making.PERILS, kind="net", by_peril=True, cann=True, epochs=2)
    model = reloaded(quietly(pc.fit, spec, data), tmp_path)
    prices = model.predict(data, detail=True)
    assert list(model.predict(data)) == ["frequency", "severity", "risk_premium"]
    for target, actual in (("frequency", "claims"), ("risk_premium", "amount")):
        assert_allclose(prices[target], prices.filter(like=f"{target}_").sum(axis=1), rtol=1e-12)
        for peril in model.perils:
            assert prices[f"{target}_{peril}"] @ data["exposure"] == approx(data[f"{actual}_{peril}"].sum())
    theft = reloaded(model.for_peril("theft"), tmp_path)
    assert_array_equal(theft.predict(data)["severity"], prices["severity_theft"])
    assert set(pc.lift(theft, data)["target"]) == set(model.targets)


def test_cann_starts_at_its_glm_and_finds_the_missing_interaction():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({name: rng.integers(0, 4, 8000) for name in "abc"})
    rows["claims"] = rng.poisson(0.5 * np.where((rows["a"] > 1) == (rows["b"] > 1), 1.6, 1.0) * 1.1 ** rows["c"])
    spec = making.spec("abc", data={"claims": "claims"})
    untrained = pc.fit(spec.with_model(kind="net", cann=True, epochs=0), rows)
    assert_array_equal(untrained.predict(rows), pc.fit(spec, rows).predict(rows))
    model = pc.fit(spec.with_model(kind="net", cann=True, epochs=8), rows)
    strongest = Corrections.of(model, prepare(rows, spec.data, spec.split), "frequency").ranking().iloc[0]
    assert (strongest["first"], strongest["second"]) == ("a", "b")
    assert strongest["typical_correction"] == approx(np.log(1.6) / 2, rel=0.25)


def test_learned_exposure_recovers_a_square_root_and_is_set_apart():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"zone": rng.choice(list("ab"), 10_000), "exposure": rng.uniform(0.05, 2, 10_000).clip(max=1)})
    rows["claims"] = rng.poisson(2 * rows["exposure"] ** 0.5)
    spec = making.spec(["zone"], data={"exposure": "exposure", "claims": "claims"}, split=SPLIT)
    with pytest.warns(pc.PricingWarning, match="not comparable"):
        model = pc.fit(spec.with_model(kind="net", learn_exposure=True, epochs=8), rows)
    respelled = model.about.exposure.model_copy(update={"column": "policy_years"})
    assert respelled.of(Rows(rows.rename(columns={"exposure": "Policy Years"}))).min() < 0
    curve = model.learned_exposure()
    assert_allclose(curve["learned"], curve["recorded"] ** 0.5, rtol=0.12)
    assert_allclose(model.predict(rows[["zone"]])["frequency"], 2, rtol=0.06)
    board = pc.compare({"net": model, "glm": pc.fit(spec, rows)}, rows)
    assert board[["model", "comparable", "reference"]].to_numpy().tolist() == [
        ["glm", True, "glm"],
        ["net", False, "glm"],
    ]


def test_an_ensemble_is_the_mean_of_its_members_with_their_spread(data, tmp_path):
    spec, rows = making.spec(RAW, kind="net", target="frequency", epochs=2, seed=7), data.head(4000)
    model = reloaded(pc.fit(spec.with_model(members=2), rows), tmp_path)
    each = np.array([run.predict(rows)["frequency"] for run in model.runs()])
    assert_array_equal(each[1], pc.fit(spec.with_model(seed=8), rows).predict(rows)["frequency"])
    assert_allclose(model.predict(rows, detail=True).T, [each.mean(axis=0), each.std(axis=0, ddof=1)], rtol=1e-9)
    resampled = pc.fit(spec.with_model(members=2, bootstrap=True), rows)
    assert not np.allclose(resampled.predict(rows), model.predict(rows))
    assert pc.deviance(resampled, rows)["actual_over_expected"].item() == approx(1)


def test_the_denoising_head_fills_in_what_other_factors_imply(tmp_path):
    rng = np.random.default_rng(2)
    whole = pd.DataFrame({"make": rng.choice(["Small", "Medium", "Large"], 5000), "claims": rng.poisson(0.3, 5000)})
    whole["power"] = whole["make"].map({"Small": 60, "Medium": 100, "Large": 160}) + rng.integers(-5, 6, 5000)
    holes = whole.assign(
        make=whole["make"].mask(whole.index % 20 == 0), power=whole["power"].mask(whole.index % 20 == 1)
    )
    factors = {"make": {"kind": "category"}, "power": {"kind": "numeric"}}
    spec = making.spec(factors, data={"claims": "claims"}, kind="net", reconstruction=1.0, epochs=8)
    filled = reloaded(pc.fit(spec, holes), tmp_path).fill_missing(holes)
    assert filled["make"].equals(whole["make"])
    assert (filled["power"] - whole["power"]).abs().max() < 15
    assert filled["power"][holes["power"].notna()].equals(holes["power"].dropna())


def test_text_is_read_with_or_without_spaces_and_new_words_have_prices(tmp_path):
    rng = np.random.default_rng(3)
    causes, places = (
        rng.choice(["fire damage", "broken glass"], 2000),
        rng.choice(["school", "depot", "town hall"], 2000),
    )
    notes = [f"{cause} at {place} {number}" for number, (cause, place) in enumerate(zip(causes, places, strict=True))]
    rows = pd.DataFrame(
        {"note": notes, "claims": 1, "amount": rng.gamma(4, np.where(causes == "fire damage", 1000, 100))}
    )
    spec = making.spec(
        {"note": {"kind": "text"}},
        data={"claims": "claims", "amount": "amount"},
        kind="net",
        target="severity",
        epochs=8,
    )
    model = reloaded(pc.fit(spec, rows), tmp_path)
    prices = model.predict(
        pd.DataFrame({"note": ["FIREDAMAGEATDEPOT 123", "Broken glass at school, #456", "qqq", None]})
    )["severity"]
    assert_allclose(prices[:2], [4000, 400], rtol=0.3)
    assert prices[2] == prices[3] > 0


def test_embeddings_feed_a_glm_that_makes_an_ordinary_plan(data, tmp_path):
    net = pc.fit(making.spec(RAW, kind="net", target="frequency", epochs=4, split=SPLIT), data)
    plain = making.spec({"driver_age": {"kind": "linear"}}, target="frequency", split=SPLIT)
    places = pc.explaining.embedding(net, data, "vehicle_type")
    assert list(places["level"]) == ["Estate", "Hatchback", "Saloon", "Sports", "SUV", "Van"]
    spec = pc.Spec.from_toml(pc.explaining.with_embeddings(plain, net, data).to_toml())
    model = reloaded(pc.fit(spec, data), tmp_path)
    assert quietly(pc.compare, {"plain": pc.fit(plain, data), "fed": model}, data)["model"][0] == "fed"
    assert pc.check_with_statsmodels(model, data)["gap"].max() < 1e-6
    assert_allclose(quietly(pc.rating.rating_plan(model).price, data), quietly(model.predict, data), rtol=1e-12)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"kind": "net", "bootstrap": True}, "several 'members'"),
        ({"kind": "net", "preset": "classic", "cann": True}, "exponential heads"),
        ({"kind": "net", "losses": {"frequency": "gamma"}}, "losses.frequency"),
        ({"kind": "net", "by_peril": True}, "needs 'perils'"),
        ({"kind": "glm", "dropout": 0.1}, "no effect"),
    ],
)
def test_options_that_cannot_work_are_refused(model, message):
    with pytest.raises(pc.SpecError, match=message):
        making.spec(RAW, **model)
