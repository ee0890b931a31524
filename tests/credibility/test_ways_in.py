import json

import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.credibility import simulate_fleets
from pricing_core.credibility.roles import guess_roles
from pricing_core.wording import figure
from tests.app.pages import Tab
from tests.credibility.fitting import straub


def test_hachemeister_needs_no_options(pricing, reference):
    path = reference.folder / "credibility" / "hachemeister.csv"
    code, out, err = pricing("credibility", path, "--json")
    assert (code, err) == (0, "") and json.loads(out)["groups"][3]["premium"] == pytest.approx(1442.967)
    assert "rate 'average_claim', weight 'claims'" in pricing("credibility", path)[1]
    code, out, err = pricing("credibility", path, "--tree")
    assert (code, out) == (1, "") and "needs covariates" in err


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ("paid exposure", {"total": "paid", "weight": "exposure"}),
        ("average_age rate_group no_claims claim_count", {"total": "claim_count"}),
        ("expense_ratio sum_insured exposure_years losses", {"total": "losses", "weight": "exposure_years"}),
        ("vehicle_years claims", {"total": "claims", "weight": "vehicle_years"}),
        ("exposure loss_rate", {"rate": "loss_rate", "weight": "exposure"}),
        ("members burning_cost", {"rate": "burning_cost", "weight": "members"}),
        ("exposure claims cost_per_claim", {"rate": "cost_per_claim", "weight": "claims"}),
    ],
)
def test_names_that_only_resemble_a_role_are_not_guessed(columns, expected):
    assert guess_roles(pd.DataFrame(dict.fromkeys(columns.split(), (1.0, 2.0))), {}) == expected


@pytest.mark.parametrize("option", ["--max-depth", "--power"])
def test_an_option_without_effect_is_refused(pricing, option):
    assert "no effect" in pricing("credibility", "--sample", option, 2)[2]


def test_the_tree_is_printed_and_written(pricing, tmp_path):
    _, out, _ = pricing("credibility", "--sample", "--tree", "--out", tmp_path / "groups.csv")
    assert "· trade: Couriers, Haulage" in out and "· · driver_age < 35" in out
    assert pd.read_csv(tmp_path / "groups.csv")["leaf"].nunique() == 3
    assert len(json.loads(pricing("credibility", "--sample", "--covariate", "trade", "--json")[1])["leaves"]) == 2


def test_a_model_file_and_a_column_are_the_same_complement(pricing, tmp_path):
    fleets = simulate_fleets(100)
    spec = pc.Spec.build(
        {"data": {"exposure": "exposure", "claims": "claims"}, "factors": {"trade": {"kind": "category"}}}
    )
    (model := pc.fit(spec, fleets)).save(tmp_path / "m.model")
    fleets.assign(prior=model.predict(fleets)["frequency"]).to_parquet(path := tmp_path / "f.parquet")
    by_model, by_column = (
        json.loads(pricing("credibility", path, *option, "--json")[1])["groups"]
        for option in (["--model", tmp_path / "m.model"], ["--complement", "prior"])
    )
    assert by_model == by_column and len({round(group["complement"], 9) for group in by_model}) == 5
    assert (
        "The model predicts 'frequency'"
        in pricing("credibility", path, "--model", tmp_path / "m.model", "--target", "severity")[2]
    )


def test_the_page_empty_filled_after_an_error_and_after_a_refresh():
    tab = Tab("credibility")
    assert not tab.figures and not tab.errors
    assert tab.click("Load the sample").figures["Collective mean"] == figure(straub(simulate_fleets()).collective_mean)
    figures = tab.set("button_group", "Method", "tree").figures
    assert figures["Leaves"] == "3"
    assert "one period only" in tab.upload(simulate_fleets(50, 1)).errors
    assert tab.undo().figures == figures
    tab.project.edition = None  # so that the next tab reads the project from disk
    again = Tab("credibility", tab.project.identity)
    assert again.project is not tab.project and again.figures == figures


def test_a_total_chosen_in_place_of_a_rate_is_divided_by_the_weight():
    fleets = simulate_fleets(30)
    tab = Tab("credibility").upload(fleets.assign(frequency=fleets["claims"] / fleets["exposure"]))
    as_a_rate = tab.figures
    assert tab.choose("Experience", "claims").figures == as_a_rate != {}


def test_the_portfolio_with_its_glm_as_the_complement(monkeypatch):
    fleets = simulate_fleets(150)
    tab = Tab("data").upload(fleets).go("glm").go("credibility").click("Use the portfolio")
    tab.choose("Complement", "GLM: frequency")
    train = fleets.iloc[tab.space.ready.portfolio.train.rows.subset]
    expected = straub(train.assign(prior=tab.space.glm().predict(train)["frequency"]), complement="prior")
    assert tab.figures["Within variance"] == figure(expected.within_variance)
    assert "must be at most 2, but it is 2.5" in tab.set("text_input", "Variance power", "2,5").errors
    tab.set("text_input", "Variance power", "1")
    assert "counts twice" in tab.choose("Group", "trade").text
    tab.space.forget("GLM")
    assert "gone or out of date" in tab.run().errors and not tab.figures
    monkeypatch.setattr("pricing_app.dataset.Dataset.is_summed", True)
    assert "needs single rows" in tab.run().text


def test_the_weight_follows_the_experience_until_it_is_chosen_and_outlasts_a_corrected_file():
    fleets = simulate_fleets(30).drop(columns="exposure").eval("cost = 900 * claims + year").query("claims > 0")
    tab = Tab("credibility").upload(fleets)
    assert "blended: cost per claims" in tab.text
    assert "has no weight" in tab.choose("Experience", "claims").text and not tab.errors
    tab.choose("Weight", "vehicle_age").upload(fleets.iloc[1:], "corrected.csv")
    assert "blended: claims per vehicle_age" in tab.text
    figures = tab.figures
    assert tab.click("Load the sample").figures != figures
    assert tab.undo().figures == figures
