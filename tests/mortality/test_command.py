import subprocess
import sys

import pandas as pd
import pytest

from tests.mortality.making import both_sexes, forecast_of, hmd_files


@pytest.fixture
def file(tmp_path):
    both_sexes(seed=1).to_csv(path := tmp_path / "data.csv", index=False)
    return path


def test_it_writes_the_forecast_years_and_prints_a_backtest(pricing, file, tmp_path):
    out = tmp_path / "rates.csv"
    code, printed, _ = pricing(
        "mortality", file, "--model", "lee-carter", "--fit-until", 2009, "--forecast-to", 2025, "--out", out
    )
    rates = pd.read_csv(out)
    assert code == 0 and "Backtest" in printed
    assert list(rates) == ["country", "sex", "year", "age", "rate"]
    pd.testing.assert_frame_equal(rates, forecast_of(both_sexes(seed=1), fit_until=2009, forecast_to=2025).table())


def test_the_databases_files_give_life_tables_and_a_comparison(pricing, tmp_path):
    files, life, errors = hmd_files(tmp_path, both_sexes(seed=1)), tmp_path / "life.csv", tmp_path / "errors.csv"
    options = [
        "--life-tables",
        life,
        "--table",
        "cohort",
        "--table-age",
        70,
        "--errors",
        errors,
        "--compare",
        "poisson",
    ]
    code, printed, said = pricing("mortality", *files, "--fit-until", 2009, *options)
    assert code == 0 and "Rate wins" in printed and "'90+' is an open age group" in said
    assert pd.read_csv(life).groupby("sex")[["year", "age"]].min().to_numpy().tolist() == [[2010, 70]] * 2
    assert pd.read_csv(errors)["model"].value_counts().to_dict() == {"Lee-Carter": 2, "Lee-Carter, Poisson": 2}


def test_the_sample_needs_no_file(pricing):
    code, printed, _ = pricing("mortality", "--sample", "--country", "midland", "--sex", "f")
    assert code == 0 and "Midland, Female" in printed and "Male" not in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fit-until", 2040], "data ends in 2019"),
        (["--compare", "deeep", "--fit-until", 2009], "Did you mean 'deep'"),
        (["--model", "deep", "--method", "poisson", "--compare", "lee-carter"], "'method' has no effect"),
        (["--compare", "poisson"], "needs years to forecast"),
        (["--column", "deaths=dead"], "no column 'dead'"),
        (["--model", "deep", "--interval", 0.9], "no --interval"),
        (["--interest", 0.02], "need --life-tables"),
        (["--life-tables", "life.csv", "--table-year", 2200], "no table for 2200"),
        (["--errors", "data.csv"], "also an input"),
        (["--nets", 0, "--model", "deep"], "nets"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(pricing, file, monkeypatch, options, message):
    monkeypatch.chdir(file.parent)
    code, _, said = pricing("mortality", file, "--out", "rates.csv", *options)
    assert code == 1 and message in said
    assert [path.name for path in file.parent.glob("*.csv")] == ["data.csv"]


def test_lee_carter_loads_no_tensorflow():
    script = (
        "import sys, pricing_core.mortality as m; m.forecast(m.simulate_mortality()); print('tensorflow' in "
        "sys.modules)"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "False\n"
    )


def test_a_life_expectancy_from_few_ages_comes_with_its_warning(pricing, file):
    assert "lean heavily" in pricing("mortality", file, "--max-age", 70)[1]
