import io
import subprocess
import sys
import tomllib

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from pricing_app import server
from pricing_app.commands.terminal import allow_any_console
from tests import making
from tests.app.pages import ROOT


@pytest.fixture
def folder(tmp_path, monkeypatch, motor):
    monkeypatch.chdir(tmp_path)
    motor.to_csv("motor.csv", index=False)
    (tmp_path / "glm.toml").write_text(making.spec(split={"test": 0.2}).to_toml())
    return tmp_path


def test_fit_then_score(pricing, folder, motor):
    code, out, err = pricing("fit", "glm.toml", "motor.csv", "--out", "glm.model")
    assert code == 0 and "Diesel" in out and "Saved" in err and "Saved" not in out
    assert pricing("score", "glm.model", "motor.csv", "--out", "scored.csv")[:2] == (0, "")
    scored, own = pd.read_csv("scored.csv"), pc.fit(pc.load_spec("glm.toml"), motor).predict(motor)
    assert list(scored) == [*motor, *own]
    assert_allclose(scored[list(own)], own, rtol=1e-12)

    motor.head(3).assign(fuel="Steam").to_csv("new.csv", index=False)
    code, _, err = pricing("score", "glm.model", "new.csv", "--out", "scored.csv")
    assert code == 0 and "Warning" in err and "'Steam' (3)" in err
    assert pricing("score", "glm.model", "new.csv", "--out", "refused.csv", "--strict")[0] == 1
    assert not (folder / "refused.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit none.toml motor.csv", "Cannot read the spec"),
        ("fit glm.toml none.csv", "none.csv"),
        ("fit motor.csv glm.toml", "not valid TOML"),
        ("fit glm.toml motor.csv --out motor.csv", "would be lost"),
        ("fit glm.toml motor.csv --out no/such.model", "folder does not exist"),
        ("fit glm.toml motor.csv --cause why", "--claims"),
        ("score motor.csv motor.csv --out x.csv", "not a Pricing Workbench model"),
        ("simulate motor --rows 0 --out x.csv", "from 1"),
        ("plan motor.csv", "Factor, Level and Relativity"),
        ("plan motor.csv --out plan.pdf", ".xlsx"),
    ],
)
def test_bad_input_is_a_message(pricing, folder, arguments, message):
    code, out, err = pricing(*arguments.split())
    assert (code, out) == (1, "") and message in err


@pytest.mark.parametrize("kind", ["motor", "life"])
def test_a_seed_fixes_a_simulation(pricing, folder, kind):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert pricing("simulate", kind, "--rows", 500, "--seed", seed, "--out", f"{name}.csv")[0] == 0
    a, b, c = ((folder / f"{name}.csv").read_text() for name in "abc")
    assert a == b != c and a.count("\n") == 501


def test_search_writes_the_best_spec(pricing, folder):
    code, out, _ = pricing("search", "glm.toml", "motor.csv", "--alpha", 1e-4, "--alpha", 1, "--out", "best.toml")
    assert code == 0 and "Best: alpha 0.0001" in out
    assert pc.load_spec("best.toml").model.alpha == 1e-4


def test_from_a_claims_file_to_every_export(pricing, folder, motor):
    motor.drop(columns=["amount"]).to_csv("policies.csv", index=False)
    motor.query("amount > 0")[["policy_id", "amount"]].to_csv("claims.csv", index=False)
    (folder / "capped.toml").write_text(making.spec(data=making.ROLES | {"amount_cap": 10_000}).to_toml())
    assert pricing("fit", "capped.toml", "policies.csv", "--claims", "claims.csv", "--out", "m.model")[0] == 0
    assert "large losses" in pricing("plan", "m.model")[1]
    outs = [word for end in ("plan", "csv", "sql", "xlsx", "html") for word in ("--out", f"p.{end}")]
    code, out, _ = pricing(
        "plan", "m.model", "--data", "policies.csv", "--claims", "claims.csv", "--commission", 0.2, *outs
    )
    assert code == 0 and "large losses" in out and len(list(folder.glob("p.*"))) == 5
    loading = motor["amount"].sum() / motor["amount"].clip(upper=10_000).sum()
    for plan in ("p.plan", "p.csv"):
        assert pricing("price", plan, "motor.csv", "--out", "priced.csv")[0] == 0
        expected = pc.load_model("m.model").predict(motor)["risk_premium"] * loading / 0.8
        assert_allclose(pd.read_csv("priced.csv")["office_premium"], expected, rtol=1e-4)


def test_compare_explain_and_distil(pricing, folder):
    (folder / "trees.toml").write_text(making.spec(kind="boosting", split={"test": 0.2}, target="frequency").to_toml())
    for name in ("glm", "trees"):
        assert pricing("fit", f"{name}.toml", "motor.csv", "--out", f"{name}.model")[0] == 0
    assert "Reference" in pricing("compare", "motor.csv", "glm.model", "trees.model")[1]
    out = pricing("explain", "trees.model", "motor.csv", "--factor", "fuel", "--row", 3)[1]
    assert "Importance" in out and "Diesel" in out and "Typical risk" in out
    assert (
        "Share kept" in pricing("distil", "trees.model", "motor.csv", "--out", "table.model", "--glm", "glm.model")[1]
    )
    assert pricing("plan", "table.model", "--severity", "glm.model")[0] == 0


def test_help_loads_no_heavy_library():
    script = (
        "import sys, pricing_app.cli; print({'tensorflow', 'streamlit', 'chainladder', 'pyspark'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "set()"


def test_the_server_keeps_to_this_machine():
    settings = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert (settings["server"]["address"], settings["browser"]["gatherUsageStats"]) == ("127.0.0.1", False)
    assert {"--server.address=127.0.0.1", "--browser.gatherUsageStats=false"} < set(server.streamlit_options(8501))


def test_a_figure_keeps_its_sign_on_a_console_without_a_minus(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", console)
    allow_any_console()
    console.write("Гим −1,314")
    assert console.buffer.getvalue() == b"??? -1,314"
