"""On a platform that TensorFlow is not made for, all but training a net works."""

import sys

import pytest

from pricing_core.nets.availability import NO_TENSORFLOW

SPEC = '[data]\nclaims = "claims"\n[factors]\nfuel = { kind = "category" }\n[model]\nkind = "%s"\n'


@pytest.fixture(autouse=True)
def without_tensorflow(monkeypatch, motor, tmp_path):
    for name, module in list(sys.modules.items()):
        if name.startswith("pricing_core.nets.") and {"keras", "Course"} & set(vars(module)):
            monkeypatch.delitem(sys.modules, name)  # an earlier test has loaded it, with TensorFlow
    monkeypatch.setitem(sys.modules, "tensorflow", None)
    monkeypatch.chdir(tmp_path)
    motor[["exposure", "claims", "fuel"]].head(1000).to_csv("book.csv", index=False)


def test_a_glm_is_fitted_and_a_net_is_refused_with_the_cause(pricing, tmp_path):
    for kind in ("glm", "net"):
        (tmp_path / f"{kind}.toml").write_text(SPEC % kind)
    assert pricing("fit", "glm.toml", "book.csv")[0] == 0
    code, _, said = pricing("fit", "net.toml", "book.csv")
    assert code == 1
    assert said.endswith(f"Error: {NO_TENSORFLOW}")


@pytest.mark.parametrize("choice", ["--model=lstm", "--model=deep", "--model=autoencoder", "--method=net"])
def test_a_mortality_net_is_refused_with_the_cause(pricing, choice):
    code, _, said = pricing("mortality", "--sample", "--out", "rates.csv", choice)
    assert code == 1
    assert NO_TENSORFLOW in said
