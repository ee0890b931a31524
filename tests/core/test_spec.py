import pytest

import pricing_core as pc
from tests import making

DATA = '[data]\nclaims = "n"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DATA + "[model]\nalhpa = 1", "'alhpa' is not a key here. Did you mean 'alpha'"),
        (DATA + "[modle]", "Did you mean 'model'"),
        (DATA + '[factors]\nage = { kind = "band" }', "factors.age.*Did you mean 'bands'"),
        (DATA + '[factors]\nage = { kind = "bands", edgs = [1] }', "factors.age.*Did you mean 'edges'"),
        (DATA + '[factors]\nage = { kind = "bands", edges = [3, 2] }', "must rise"),
        (DATA + '[factors]\nage = { kind = "bands" }', "either 'edges' or 'quantiles'"),
        (DATA + "[factors]\nage = {}", "needs a 'kind'"),
        (DATA + "[model]\nalpha = -1", "model.alpha.*greater than or equal to 0, but it is -1"),
        (DATA + "[model]\nalpha = nan", "finite"),
        (DATA + "[model]\nepochs = 3", "'epochs' has no effect on a model of kind 'glm'"),
        (DATA + '[model]\ntarget = "severity"', "severity model needs 'amount'"),
        (DATA + "[split]\ntest = 0.6\nholdout = 0.4", "no rows to train on"),
        (DATA + '[[interactions]]\nfactors = ["a", "b"]', "'a' is in an interaction"),
        (DATA + 'exposure = "n"', "cannot be both"),
        ("[data", "not valid TOML"),
        ("", "data: this is required"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(pc.SpecError, match=message):
        pc.Spec.from_toml(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_spec_survives_toml(tmp_path, encoding):
    factors = making.FACTORS | {
        'näme "x"': {"kind": "category", "merge": [[1, "b"]]},
        "z": {"kind": "bands", "edges": []},
    }
    pair = {"factors": ["fuel", "y"], "shapes": {"y": {"kind": "bands", "quantiles": 4, "steps": True}}}
    spec = making.spec(factors, interactions=[pair], split={"test": 0.2}, alpha=1e-5)
    (tmp_path / "s.toml").write_text(spec.to_toml(), encoding=encoding, newline="\r\n")
    loaded = pc.load_spec(tmp_path / "s.toml")
    assert loaded == spec and loaded.term_names == spec.term_names


def test_misspelt_base_level_suggests_the_nearest(motor):
    with pytest.raises(pc.SpecError, match="Did you mean 'Petrol'"):
        pc.fit(making.spec({"fuel": {"kind": "category", "base": "Petorl"}}), motor)


@pytest.mark.parametrize("rule", ["largest_exposure", "lowest_risk"])
def test_base_rules(motor, rule):
    levels = pc.fit(
        making.spec({"region": {"kind": "category", "base_rule": rule}}, target="frequency"), motor
    ).relativities()
    sums = motor.groupby("region")[["claims", "exposure"]].sum()
    expected = sums["exposure"].idxmax() if rule == "largest_exposure" else (sums["claims"] / sums["exposure"]).idxmin()
    assert levels.query("note == 'Base level'")["level"].item() == expected
