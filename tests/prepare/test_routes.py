"""One spec and one set of files give the same coefficients, log and reconciliation on every route."""

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.engines import pieces, source
from tests.app.pages import Tab
from tests.making import quietly
from tests.prepare.books import MESSY, messy


@pytest.fixture(params=["csv", "parquet"])
def files(request, tmp_path, monkeypatch):
    """An engine reads the Parquet file in several batches."""
    for module in (pieces, source):
        monkeypatch.setattr(module, "BATCH_ROWS", 300)
    rows, claims, zones = messy(4)
    paths = {"policies": tmp_path / f"policies.{request.param}"}
    if request.param == "csv":
        rows.to_csv(paths["policies"], index=False)
    else:
        rows.to_parquet(paths["policies"], row_group_size=300)
    for name, table in (("claims", claims), ("zones", zones)):
        paths[name] = tmp_path / f"{name}.csv"
        table.to_csv(paths[name], index=False)
    paths["spec"] = tmp_path / "spec.toml"
    paths["spec"].write_text(pc.Spec.build(MESSY).to_toml())
    return paths


def in_python(files):
    rows, claims, zones = (quietly(pc.read_table, files[name]) for name in ("policies", "claims", "zones"))
    return quietly(pc.fit, pc.load_spec(files["spec"]), rows, claims=claims, lookups={"zones": zones})


def by_command(files, pricing, engine):
    out = files["spec"].with_name(f"{engine}.model")
    others = ["--claims", files["claims"], "--lookup", files["zones"]]
    status, printed, complaint = pricing(
        *map(str, ["fit", files["spec"], files["policies"], *others, "--out", out, "--engine", engine])
    )
    assert status == 0 and "Claims joined to the policies" in printed, complaint
    return pc.load_model(out)


def on_the_dashboard(files):
    tab = Tab("data").upload_together(files["policies"], files["zones"], files["claims"])
    tab.click("Add the look-up table")
    tab.set("checkbox", "Drop repeated rows of the policy file", True).click("Join the claims")
    tab.go("glm").upload(files["spec"].read_bytes(), "spec.toml", "A spec in TOML, for the data now loaded")
    assert not tab.errors
    return tab.space.glm()


def assert_same(model, reference):
    for peril in reference.perils:
        ours, theirs = (own.for_peril(peril).coefficients() for own in (model, reference))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-6, atol=1e-8)
    assert [own for own in model.notices if own.code != "summed"] == list(reference.notices)
    pd.testing.assert_frame_equal(model.reconciliation(), reference.reconciliation(), rtol=1e-9, atol=1e-5)
    assert model.spec.prepare == reference.spec.prepare


def test_the_dashboard_the_command_python_and_duckdb_agree(files, pricing):
    reference = in_python(files)
    assert len(reference.reconciliation()) > 15 and len(reference.notices) > 12
    for model in (by_command(files, pricing, "pandas"), by_command(files, pricing, "duckdb"), on_the_dashboard(files)):
        assert_same(model, reference)


def test_an_engine_finds_the_bands_of_a_pool_with_different_covers(files, pricing):
    perils = [peril | {"pool": "Both"} for peril in MESSY["data"]["perils"]]
    files["spec"].write_text(pc.Spec.build(MESSY | {"data": MESSY["data"] | {"perils": perils}}).to_toml())
    assert_same(by_command(files, pricing, "duckdb"), in_python(files))


def test_an_engine_gives_a_sampled_model_the_same_rows_and_prices_raw_ones(files, pricing):
    values = {key: value for key, value in MESSY.items() if key != "severity"} | {"model": {"kind": "boosting"}}
    files["spec"].write_text(pc.Spec.build(values).to_toml())
    sampled, reference = by_command(files, pricing, "duckdb"), in_python(files)
    pd.testing.assert_frame_equal(sampled.reconciliation(), reference.reconciliation(), rtol=1e-9, atol=1e-5)
    out = files["spec"].with_name("scored.csv")
    arguments = ["score", out.with_name("duckdb.model"), files["policies"], "--out", out, "--engine", "duckdb"]
    assert pricing(*map(str, arguments))[0] == 0
    expected = quietly(reference.predict, quietly(pc.read_table, files["policies"]))
    np.testing.assert_allclose(pd.read_csv(out)["risk_premium"], expected["risk_premium"])


def test_an_engine_sees_that_deaths_end_the_cover(tmp_path, pricing, monkeypatch):
    for module in (pieces, source):
        monkeypatch.setattr(module, "BATCH_ROWS", 50)
    ends = ["2021-03-15"] * 20 + ["2021-10-15"] * 20 + ["2022-03-14"] * 160
    lives = pd.DataFrame({"start": "2021-01-01", "end": ends, "died": [1] * 40 + [0] * 160})
    lives.to_parquet(tmp_path / "lives.parquet", row_group_size=50)
    data = {"claims": "died", "start_date": "start", "end_date": "end", "until": "2021-06-30"}
    (tmp_path / "s.toml").write_text(pc.Spec.build({"data": data}).to_toml())
    arguments = [tmp_path / "s.toml", tmp_path / "lives.parquet", "--engine", "duckdb", "--out", tmp_path / "r.csv"]
    assert pricing("reconcile", *map(str, arguments))[0] == 0
    assert pd.read_csv(tmp_path / "r.csv")["claims"].tolist() == [40, 20, 20]
