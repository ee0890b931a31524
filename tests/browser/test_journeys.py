"""The main journeys, in Chromium."""

import io

import duckdb
import pandas as pd
from pytest import approx

import pricing_core as pc
from tests.making import HOSTILE

PORTFOLIO = "Portfolio: policy rows or rating cells, and any claims or look-up tables, as CSV, Excel, Parquet or SAS"


def test_from_an_upload_through_the_glm_and_the_net_to_lift(visitor, motor, tmp_path):
    motor.to_csv(tmp_path / "motor.csv", index=False)
    visitor.go("Data")
    visitor.upload(PORTFOLIO, tmp_path / "motor.csv")
    assert visitor.figure("Rows") == "12,000"

    visitor.go("GLM")
    unpenalised = visitor.figure("Train deviance")
    visitor.slide("Alpha", 25)
    assert (penalised := visitor.figure("Train deviance")) != unpenalised
    assert pc.Spec.from_bytes(visitor.download("Download the spec")).model.alpha > 0

    visitor.go("Multi-task net")
    visitor.pick("Layers and training")
    visitor.type("Epochs", 3)
    visitor.click("Train the net")
    visitor.go("Coefficient paths")  # while it trains
    assert visitor.charts() == 1 and visitor.figure("Driven to zero") != "0"
    visitor.go("Multi-task net")
    visitor.sees("Epoch kept")
    assert visitor.charts() == 3
    visitor.go("Lift")
    assert visitor.charts() == 2 and visitor.figure("Actual ÷ expected") == "100.0%"

    visitor.go("GLM")
    visitor.page.reload()
    visitor.sees("Train deviance")
    assert visitor.figure("Train deviance") == penalised


def test_from_an_upload_to_a_quote_to_the_exports(visitor, motor, tmp_path):
    levels = [*HOSTILE[:5], "![x](http://127.0.0.1:9/x.png)"]
    motor[["exposure", "claims", "amount", "fuel"]].assign(use=levels * 2000).to_csv(
        tmp_path / "motor.csv", index=False
    )
    visitor.page.on("dialog", lambda dialog: visitor.requests.append(f"a script ran: {dialog.message}"))
    visitor.go("Data")
    visitor.upload(PORTFOLIO, tmp_path / "motor.csv")
    visitor.go("Rating plan")
    visitor.pick("Loadings")
    visitor.type("Commission (%)", 20)
    visitor.go("Quote")
    visitor.choose("Fuel", "Diesel")
    visitor.choose("Use", HOSTILE[1])
    visitor.sees(f"use: {HOSTILE[1]}")
    premium = float(visitor.figure("Premium").replace(",", ""))
    assert float(visitor.figure("Expected cost of claims")) == approx(0.8 * premium, abs=0.01)

    visitor.go("Export")
    risk = pd.DataFrame({"fuel": ["Diesel"], "use": [HOSTILE[1]]})
    with duckdb.connect() as database:
        database.register("risk", risk)
        assert database.sql(f"SELECT {visitor.download('SQL expression').decode()} FROM risk").fetchall()[0][
            0
        ] == approx(premium, abs=0.005)
    (tmp_path / "plan.csv").write_bytes(visitor.download("CSV of relativities"))
    assert pc.load_plan(tmp_path / "plan.csv").price(risk)["office_premium"][0] == approx(premium, abs=0.005)
    assert "Calculator" in pd.read_excel(io.BytesIO(visitor.download("Excel workbook")), None, engine="calamine")
    assert b"&lt;script&gt;" in visitor.download("Report for peer review")


def test_from_raw_exports_to_a_reconciled_plan(visitor, tmp_path):
    pd.DataFrame({"policy_no": range(200), "fuel": ["Petrol", "Diesel"] * 100}).to_csv(tmp_path / "p.csv", index=False)
    pd.DataFrame({"policy_no": [*range(60), 999], "amount": 100.0 + pd.RangeIndex(61)}).to_csv(
        tmp_path / "c.csv", index=False
    )
    visitor.go("Data")
    visitor.upload(PORTFOLIO, [tmp_path / "c.csv", tmp_path / "p.csv"])
    visitor.sees("Match rate")
    assert visitor.figure("Claims joined") == "60 of 61"
    visitor.click("Join the claims")
    visitor.page.reload()
    visitor.sees("Risk premium")
    assert visitor.figure("Claims") == "60"
    visitor.go("Rating plan")
    visitor.pick("Reconciliation")
    visitor.sees("The plan's total premium")
