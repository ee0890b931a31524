import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from sklearn.metrics import mean_tweedie_deviance

import pricing_core as pc
from pricing_core.data.columns import Rows
from pricing_core.nets.architecture import Architecture, Forward
from pricing_core.nets.heads import lessons_for
from tests import making
from tests.making import prepare, quietly

FACTORS = {
    "driver_age": {"kind": "numeric"},
    "engine_power": {"kind": "numeric"},
    "no_claims_years": {"kind": "linear"},
    "vehicle_type": {"kind": "category"},
    "postcode": {"kind": "category"},
}


@pytest.fixture(scope="module")
def data():
    return pc.simulate_motor(40_000, seed=2, truth=True)


@pytest.fixture(scope="module")
def net(data):
    return pc.fit(making.spec(FACTORS, kind="net", epochs=8, split={"test": 0.2}, seed=4), data)


def test_importing_the_core_loads_neither_tensorflow_nor_streamlit_and_nor_does_scoring(net, tmp_path):
    net.save(tmp_path / "n.model")
    script = (
        "import sys, pricing_core as pc; pc.load_model(sys.argv[1]).predict(pc.simulate_motor(3, seed=2));"
        "print({'tensorflow', 'keras', 'streamlit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "n.model"], text=True).strip() == "set()"


def test_default_net_learns_the_truth_and_balances(net, data):
    scores = pc.deviance(net, data).query("part == 'train'")
    assert_allclose(scores["actual_over_expected"], 1, rtol=1e-9)
    assert np.corrcoef(np.log(quietly(net.predict, data)["frequency"]), np.log(data["true_frequency"]))[0, 1] > 0.7
    assert {f"{target}_rate_{rows}" for target in net.targets for rows in ("train", "validation")} < set(net.history)
    assert [item.width for item in net.about.inputs.embedded[-2:]] == [2, 5]


def test_same_seed_gives_the_same_net_and_another_seed_another(data):
    spec, rows = making.spec(FACTORS, kind="net", epochs=2, target="frequency", seed=1), data.head(3000)
    first, again, other = (pc.fit(spec.with_model(seed=seed), rows).predict(rows) for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_saved_net_predicts_the_same_for_one_row_or_many(net, data, tmp_path):
    net.save(tmp_path / "n.model")
    loaded, prices = pc.load_model(tmp_path / "n.model"), quietly(net.predict, data)
    assert_array_equal(quietly(loaded.predict, data), prices)
    assert_allclose(loaded.predict(data.iloc[[5], ::-1]), prices.iloc[[5]], rtol=1e-12)


def test_unseen_and_missing_values_have_prices(net, data):
    risk = data.head(1)
    with pytest.warns(pc.PricingWarning, match="'Tractor'.*Hatchback"):
        assert_array_equal(
            net.predict(risk.assign(vehicle_type="Tractor")), net.predict(risk.assign(vehicle_type="Hatchback"))
        )
    with pytest.warns(pc.PricingWarning, match=r"\(missing\)"):
        assert (net.predict(risk.assign(driver_age=None, postcode=None)) > 0).all(axis=None)
    assert_array_equal(*(quietly(net.predict, risk.assign(driver_age=age)) for age in (5, 18)))
    codes = [net.about.inputs.encode(Rows(risk.assign(engine_power=power))).codes for power in (100, 102, 103, 105)]
    assert (codes[0] == codes[1]).all() and (codes[2] == codes[3]).all() and (codes[1] != codes[2]).any()


OPTIONS = {
    "default": {},
    "classic": {"preset": "classic"},
    "everything": {"batch_norm": True, "skip": True, "dropout": 0.2, "activation": "swish", "learn_exposure": True}
    | {"reconstruction": 1.0, "losses": {"frequency": "squared_error", "risk_premium": "poisson"}},
    "tanh": {"activation": "tanh", "layers": 1, "skip": True},
    "elu": {"activation": "elu", "losses": {"severity": "tweedie"}},
}
LOSSES = {
    "squared_log_error": lambda y, rate, weight: np.average(np.log((1 + y) / (1 + rate)) ** 2, weights=weight),
    "squared_error": lambda y, rate, weight: np.average((y - rate) ** 2, weights=weight),
}


@pytest.mark.parametrize("name", OPTIONS)
def test_numpy_and_keras_agree_and_each_head_gets_its_own_weights(data, name):
    from pricing_core.nets import loop
    from pricing_core.nets.network import build_network
    from pricing_core.nets.training import School

    spec = making.spec(FACTORS, kind="net", loss_weights={"severity": 3}, **OPTIONS[name])
    train, rng = prepare(data.head(3000), spec.data, spec.split), np.random.default_rng(0)
    about = Architecture.learn(spec, train)[0]
    school, network = School(spec, train, about, lessons_for(spec, train, None)), build_network(about)
    network.set_weights([weight + rng.normal(0, 0.02, weight.shape) for weight in network.get_weights()])
    (inputs, outputs), forward = school.material(0), Forward(about, loop.weights_of(network))
    heads = forward.heads(school.batch, school.exposure)
    fills = forward.fills(school.batch, inputs[-1]) if about.fillers else []
    assert_allclose(np.hstack(network(inputs)), np.column_stack([*heads.values(), *fills]), rtol=1e-4, atol=1e-5)

    network.compile(loss=[o.loss for o in outputs], loss_weights=[o.share for o in outputs], jit_compile=False)
    losses = network.evaluate(loop.batches(inputs, outputs, np.arange(3000), 1000, None), return_dict=True, verbose=0)
    for target, loss in about.settings.losses.items():
        own, y, weight = making.target_rows(data.head(3000).assign(**heads), target)
        y, rate = y / np.average(y, weights=weight), own[target]
        if loss in LOSSES:
            expected = LOSSES[loss](y, rate, weight)
        elif name == "classic":
            expected = np.average(rate - y * np.log(rate), weights=weight)
        else:
            power = {"poisson": 1, "gamma": 2, "tweedie": 1.5}[loss]
            expected = mean_tweedie_deviance(y, rate, sample_weight=weight, power=power)
        assert losses[f"{target}_rate_loss"] == approx(expected, rel=1e-3)
    assert losses["loss"] == approx(sum(o.share * losses[f"{o.name}_loss"] for o in outputs), rel=1e-4)
    assert name != "classic" or [output.share for output in outputs] == [1, 3, 1]


def test_each_epoch_sees_every_row_once_in_a_new_order():
    from pricing_core.nets import loop

    weight = np.arange(1.0, 801)
    source = loop.batches([weight], [loop.Output("any", weight, weight, "mse")], np.arange(800), 96, seed=0)
    first, second = (np.concatenate([weights[0] for _, _, weights in source]) for _ in range(2))
    assert not np.array_equal(first, second)
    assert_allclose(np.sort(first[first > 0]) * 800 / len(first), weight, rtol=1e-6)


def test_base_rate_carries_through_a_net_of_one_kind_of_input(data):
    roles, rows = making.ROLES | {"base_rate": "true_frequency"}, data.head(5000)
    for factor in ({"colour": {"kind": "category"}}, {"vehicle_age": {"kind": "linear"}}):
        model = pc.fit(making.spec(factor, data=roles, kind="net", target="frequency", epochs=2), rows)
        assert_allclose(model.predict(rows)["frequency"], rows["true_frequency"], rtol=0.25)


def test_loss_that_is_lost_gives_no_result(data):
    with pytest.raises(pc.FitError, match="Lower the learning rate"):
        pc.fit(making.spec(FACTORS, kind="net", epochs=3, learning_rate=1e4), data.head(2000))


def test_dead_relu_head_is_warned_of_and_never_priced_at_zero(net, data):
    about = net.about.model_copy(update={"settings": net.about.settings.model_copy(update={"classic": True})})
    (member,) = net.members
    dead = replace(
        net, about=about, members=(replace(member, weights=member.weights | {"frequency/1": np.array([-99.0])}),)
    )
    with pytest.warns(pc.PricingWarning, match="head gives zero"):
        assert (dead.predict(data.head(3)) > 0).all(axis=None)
