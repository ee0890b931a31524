import json

import numpy as np
import pandas as pd
import pytest

from pricing_core import reserving as rs
from tests.app.pages import Tab
from tests.reserving.triangles import amounts_of, long, sample, wide

SMALL = "origin\t1\t2\t3\n2022\t1 000\t2 000\t2 200\n2023\t1 500\t3 000\n2024\t2 000"


def paste(tab, text):
    tab.widget("text_area", "Or paste one").set_value(text)
    return tab.click("Read it")


def test_the_fixed_interface(pricing, reference):
    code, out, err = pricing("reserve", reference.folder / "triangles" / "raa.csv", "--method", "mack", "--json")
    result = json.loads(out)
    assert (code, err, round(result["reserve"]), round(result["std_error"])) == (0, "", 52_135, 26_909)
    assert sum(origin["reserve"] for origin in result["origins"]) == pytest.approx(result["reserve"])


def test_options_reach_the_methods(pricing, tmp_path):
    options = ["--average", "simple", "--exclude", "2001:1", "--select", "5=1.01", "--tail", "1.03", "--latest", 4]
    _, out, _ = pricing(
        "reserve",
        "--sample",
        "ia_sample",
        "--method",
        "cape-cod",
        "--decay",
        0.8,
        *options,
        "--json",
        "--out",
        tmp_path / "r.csv",
    )
    development = rs.develop(
        sample("ia_sample"), average="simple", exclude=[(2001, 1)], selected={5: 1.01}, tail=1.03, latest=4
    )
    expected = rs.cape_cod(development, decay=0.8).reserve
    assert json.loads(out)["reserve"] == pytest.approx(expected) == pd.read_csv(tmp_path / "r.csv")["reserve"].iloc[-1]


def test_the_readable_summary(pricing):
    _, out, _ = pricing("reserve", "--sample", "genins", "--method", "bootstrap", "--life-table", "--residuals")
    assert all(words in out for words in ("Bootstrap reserve: 18,8", "99.5%", "Worst mean", "t|q0", "Residuals"))
    code, out, err = pricing("reserve", "--sample", "usaa", "--life-table")
    assert code == 0 and "reserve: -755,258" in out and "cannot be read as a life table" in err


def test_the_command_develops_a_portfolio_once(pricing, tmp_path):
    pd.DataFrame({"year": [2001, 2010], "cost": [5, 10]}).to_csv(tmp_path / "a.csv", index=False)
    options = ("reserve", "--sample", "genins", "--claims", "cost", "--by", "year")
    assert pricing(*options, "--develop", tmp_path / "a.csv", "--out", tmp_path / "b.csv")[0] == 0
    assert pd.read_csv(tmp_path / "b.csv")["cost"].tolist() == pytest.approx([5, 144.466], rel=1e-5)
    code, _, err = pricing(*options, "--develop", tmp_path / "b.csv", "--out", tmp_path / "c.csv")
    assert code == 1 and "developed already" in err and not (tmp_path / "c.csv").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "Give either"),
        (["nowhere.csv"], "Cannot read"),
        (["--sample", "genins", "--method", "mac"], "Did you mean 'mack'"),
        (["--sample", "genins", "--loss-ratio", "0.7"], "no effect"),
        (["--sample", "genins", "--method", "bf"], "needs --loss-ratio"),
        (["--sample", "genins", "--exclude", "2004"], "such as 2004:1"),
        (["--sample", "genins", "--select", "9"], "such as 8=1.05"),
        (["--sample", "genins", "--claims", "cost"], "needs all of"),
    ],
)
def test_bad_commands(pricing, options, message):
    code, out, err = pricing("reserve", *options)
    assert (code, out) == (1, "") and message in err


def test_the_page_from_empty_through_every_view_and_a_refresh():
    tab = Tab("reserving")
    assert not tab.figures and not tab.errors
    tab.click("Load the sample")
    assert (tab.figures["Reserve"], tab.figures["Standard error"]) == ("18,680,856", "2,447,095")
    for view, words in (
        ("Factors", "Link ratios"),
        ("Residuals", "scatter evenly"),
        ("Life table", "mortality"),
        ("Distribution and model risk", "Model risk"),
    ):
        assert words in tab.view(view).text and not tab.errors
    tab.choose("Tail", "A factor").set("multiselect", "Link ratios to leave out", ["2004:1"])
    expected = rs.mack(rs.develop(sample("genins"), tail=1.05, exclude=[(2004, 1)]))
    assert tab.figures["Reserve"] == f"{expected.reserve:,.0f}"
    figures, identity = tab.view("Distribution and model risk").figures, tab.project.identity
    tab.project.edition = None  # so that the next tab reads the project from disk
    again = Tab("reserving", identity).view("Distribution and model risk")
    assert again.project is not tab.project and again.figures == figures and "Worst-case mean" in figures


def test_pasting_and_the_methods_that_need_a_premium():
    tab = paste(Tab("reserving"), SMALL)
    assert tab.figures["Reserve"] == "2,700"
    assert "needs each origin's premium" in tab.set("button_group", "Method", "bornhuetter-ferguson").errors
    assert "one number or several" in tab.set("text_input", "Premiums", "2,200,300").errors
    tab.set("text_input", "Premiums", "2,200, 3,300 4400").set("text_input", "Expected loss ratio, %", "50")
    assert tab.figures["Reserve"] == "1,350"
    assert tab.set("button_group", "Method", "cape-cod").figures["Reserve"] == "2,700"


def test_an_upload_may_lack_its_header_or_be_separated_by_spaces():
    tab = Tab("reserving")
    for text in (SMALL.partition("\n")[2], SMALL.replace("\t", "  "), SMALL.partition("\t")[2]):
        assert tab.upload(text.encode(), "typed.txt").figures["Reserve"] == "2,700" and not tab.errors


def test_a_bad_triangle_loses_nothing():
    tab = paste(Tab("reserving"), SMALL).choose("Tail", "A factor")
    before, amounts = tab.figures, amounts_of()
    assert "not a table" in tab.upload(b"\x89PNG....", "picture.csv").errors and tab.figures == before
    amounts[4, 5] = np.nan
    assert "latest amount is missing for 2005" in tab.upload(wide(amounts), "holed.csv").errors and not tab.figures
    assert tab.undo().figures == before


def test_a_long_bootstrap_runs_as_a_job(monkeypatch):
    monkeypatch.setattr("pricing_app.screens.reserving.form._LONG", 0)
    tab = paste(Tab("reserving"), SMALL.replace("3 000", "3 100")).set("button_group", "Method", "bootstrap")
    assert not tab.figures
    assert "Standard error" in tab.click("Run").wait().figures
    assert not tab.set("number_input", "Seed", 1).figures


def test_the_page_develops_the_portfolio_once_and_can_undo_it(motor, monkeypatch):
    tab = Tab("data").upload(motor.assign(accident_year=np.resize([2023, 2024], len(motor))))
    column = tab.space.ready.data.amount
    paste(tab.go("reserving"), SMALL).view("Develop a portfolio")
    for button in ("Develop the claims", "Develop again with these factors"):
        assert tab.click(button).space.ready.portfolio.amount == pytest.approx(
            motor[column] * np.resize([1.1, 2.2], len(motor))
        )
    assert "claims_developed" in {notice.code for notice in tab.space.ready.dataset.table.notices}
    assert tab.space.candidates()[f"{column}_before_development"].caution
    assert tab.click("Take out the development").space.ready.portfolio.amount == pytest.approx(motor[column])
    monkeypatch.setattr("pricing_app.dataset.Dataset.is_summed", True)
    assert "needs single rows" in tab.view("Develop a portfolio").text


def test_editing_adds_a_diagonal_in_any_spelling(monkeypatch):
    def typed_in(table, **_):
        assert list(table.columns) == ["origin", "1", "2", "3", "4", "premium"]
        table = table.copy()
        table.iloc[0, 4], table.iloc[1, 3], table.iloc[2, 2] = "2 200", "3,300", "4000.0"
        return pd.concat([table, pd.DataFrame({"origin": ["2025"], "1": ["1 000"]})])

    tab = paste(Tab("reserving"), SMALL)
    with monkeypatch.context() as patch:  # AppTest cannot type in a grid
        edits = iter([typed_in])
        patch.setattr("streamlit.data_editor", lambda table, **_: next(edits, lambda same: same)(table))
        tab.click("Apply the changes")
    assert not tab.errors and tab.figures["Reserve"] == "1,600"


def test_the_command_asks_for_a_currency_and_names_the_segment(pricing, tmp_path):
    parts = [long(amounts_of() * size).assign(currency=name) for name, size in (("EUR", 1), ("USD", 2))]
    pd.concat(parts).to_csv(tmp_path / "a.csv", index=False)
    code, _, err = pricing("reserve", tmp_path / "a.csv")
    assert code == 1 and "--where currency=EUR" in " ".join(err.split())
    _, out, _ = pricing("reserve", tmp_path / "a.csv", "--where", "currency=EUR", "--out", tmp_path / "b.csv")
    assert "Mack reserve for currency = EUR: 18,680,856" in out
    assert set(pd.read_csv(tmp_path / "b.csv")["segment"]) == {"currency = EUR"}


def test_pasting_again_keeps_the_choices_and_a_sample_can_be_undone():
    tab = paste(Tab("reserving"), SMALL.replace("3 000", "3 100")).choose("Tail", "A factor")
    tab.set("multiselect", "Link ratios to leave out", ["2023:1"]).set("text_input", "Your own factors", "2=1,2")
    paste(tab, SMALL.replace("3 000", "4 000"))
    assert tab.figures["Reserve"] == f"{2200 * 0.05 + 4000 * (1.2 * 1.05 - 1) + 2000 * (2 * 1.2 * 1.05 - 1):,.0f}"
    own = tab.figures
    assert tab.click("Load the sample").figures["Reserve"] == "18,680,856"
    assert tab.undo().figures == own
