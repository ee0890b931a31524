import json

import pandas as pd
import pytest

from pricing_core.charts.quotes import premium_chart
from pricing_core.quotes import Assumptions, infer_market, simulate_quotes
from tests.app.pages import Tab


def test_the_fixed_interface(pricing, reference):
    code, out, err = pricing("quotes", reference.folder / "quotes" / "nine_quotes.csv", "--json")
    first = json.loads(out)["quotes"][0]
    assert (code, err, first["premium"], first["excess"]) == (0, "", 458, 9845)
    assert first["fair_premium"] == pytest.approx(378, rel=0.01)


def test_options_reach_the_inference(pricing, tmp_path):
    _, out, _ = pricing(
        "quotes",
        "--sample",
        "--draws",
        20_000,
        "--frequency",
        0.3,
        0.05,
        "--tolerance",
        0.1,
        "--out",
        tmp_path / "q.csv",
    )
    market = infer_market(simulate_quotes(), Assumptions(draws=20_000, frequency=(0.3, 0.05), tolerance=0.1))
    assert f"Kept {market.kept:,} of 20,000" in out and "Good value" in out and "30.0%" in out
    assert pd.read_csv(tmp_path / "q.csv")["fair_premium"].tolist() == pytest.approx(
        market.quotes["fair_premium"].tolist()
    )
    code, out, err = pricing("quotes", "--sample", "--loss-ratio", 0.7, 0.6)
    assert (code, out) == (1, "") and "No loss ratio between 0 and 1" in err


def test_a_name_stays_text_in_the_chart():
    market = infer_market(simulate_quotes().assign(insurer="<b>x"), Assumptions(draws=20_000))
    assert premium_chart(market.curve, market.quotes, "monthly").data[-1].text[0].startswith("&lt;b&gt;")


def test_the_page_empty_filled_after_errors_and_after_a_refresh():
    tab = Tab("quotes")
    assert not tab.figures and not tab.errors
    tab.click("Load the sample").set("number_input", "Draws", 30_000)
    figures, market = tab.figures, tab.space.results["market"][1]
    assert "the default priors" in tab.run().text and tab.space.results["market"][1] is market
    assert figures["Draws kept"] == f"{infer_market(simulate_quotes(), Assumptions(draws=30_000)).kept:,}"
    assert (
        "must be under 100%, but it is 120%" in tab.set("text_input", "Loss ratio: mean, %", "120").errors
        and not tab.figures
    )
    assert tab.set("text_input", "Loss ratio: mean, %", "70,0 %").figures == figures
    assert tab.set("text_input", "Average claim: mean", "20.000").figures == figures
    assert tab.widget("text_input", "Average claim: mean").value == "20000"
    assert "20000 is used" in tab.set("text_input", "Average claim: mean", "lots").errors
    assert "is named 'premium'" in tab.upload(pd.DataFrame({"a": [1], "b": [2]})).errors
    assert tab.undo().figures == figures
    tab.project.edition = None  # so that the next tab reads the project from disk
    again = Tab("quotes", tab.project.identity)
    assert again.project is not tab.project and again.figures == figures
    assert "change the payment period" in again.choose("Premiums are", "Yearly").errors
