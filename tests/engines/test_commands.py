"""``pricing fit``, ``score`` and ``search`` give the same on every engine."""

import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.engines import choosing
from pricing_core.engines.spark import SparkEngine
from pricing_core.progress import Progress
from tests.engines.files import FUEL, POWER, ROLES, assert_agrees, assert_close, messy, spec, summed, written
from tests.making import quietly

SPEC = spec(data=ROLES | {"policy_id": "policy_id", "amount_cap": 9000})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("commands"), messy(3000)
    written(data, folder / "policies.parquet")
    (folder / "spec.toml").write_text(SPEC.to_toml(), encoding="utf-8")
    quietly(pc.fit, SPEC, data).save(folder / "motor.model")
    risks = data.assign(frequency="@own", postcode="007")
    risks.loc[[5, 1500, 2999], FUEL], risks.loc[[900, 2000], FUEL] = "Gas", "=Coal"
    risks.loc[[20, 2500], POWER] = 900
    for name in ("risks.csv", "risks.parquet"):
        written(risks, folder / name)
    return folder


@pytest.fixture(params=["duckdb", "spark"])
def engine(request):
    if request.param == "spark":
        request.getfixturevalue("spark")
    return request.param


def warnings_in(text):
    return [line for line in text.splitlines() if line.startswith(("Warning", "Note")) and "summed" not in line]


def test_three_engines_give_the_same_model(pricing, folder, tmp_path, engine):
    runs, models = [], []
    for name in ("pandas", engine):
        out = tmp_path / f"{name}.model"
        runs.append(pricing("fit", folder / "spec.toml", folder / "policies.parquet", "--engine", name, "--out", out))
        models.append(pc.load_model(out))
    # The first two tables have a total that ends in a five, and rounds by the order of its sum.
    assert runs[0][1].split("\n\n")[2:] == runs[1][1].split("\n\n")[2:] != []
    assert warnings_in(runs[0][2]) == warnings_in(runs[1][2]) != []
    for target, component in models[0].components.items():
        np.testing.assert_allclose(component.beta, models[1].components[target].beta, rtol=0, atol=1e-8)
    assert_close(*(model.statistics() for model in models), 1e-10)


def test_scoring_writes_the_same_file_and_adds_up_the_warnings(pricing, folder, tmp_path, engine):
    said = {}
    for name in ("pandas", engine):
        code, _, said[name] = pricing(
            "score", folder / "motor.model", folder / "risks.csv", "--engine", name, "--out", tmp_path / f"{name}.csv"
        )
        assert code == 0
    assert (text := (tmp_path / f"{engine}.csv").read_bytes()) == (tmp_path / "pandas.csv").read_bytes()
    assert b",'=Coal," in text and b",007," in text and b"frequency_input" in text
    assert warnings_in(said[engine]) == warnings_in(said["pandas"])
    assert "'Gas' (3), '=Coal' (2) (5 rows, such as row 6, 901, 1501, 2001, 3000)" in said[engine]


def test_scoring_to_parquet_and_strictly(pricing, folder, tmp_path):
    score = ("score", folder / "motor.model", folder / "risks.parquet", "--detail", "--out")
    for name in ("pandas", "duckdb"):
        assert pricing(*score, tmp_path / f"{name}.parquet", "--engine", name)[0] == 0
    pd.testing.assert_frame_equal(*(pd.read_parquet(tmp_path / f"{n}.parquet") for n in ("pandas", "duckdb")))
    code, _, said = pricing(*score, tmp_path / "strict.csv", "--engine", "duckdb", "--strict")
    assert code == 1 and "5 rows" in said and "Strict scoring refuses" in said
    assert sorted(path.name for path in tmp_path.iterdir()) == ["duckdb.parquet", "pandas.parquet"]


def test_a_row_that_cannot_be_priced_is_named(pricing, folder, tmp_path, engine):
    risks = messy(3000)
    risks.loc[2800, POWER] = 0
    path = written(risks, tmp_path / "risks.parquet")
    code, _, said = pricing("score", folder / "motor.model", path, "--engine", engine, "--out", tmp_path / "out.csv")
    assert code == 1 and f"Error: Factor '{POWER}' is used as a log, but row 2801 holds 0." in said


def test_spark_sums_dates_perils_and_folds_from_text(spark, tmp_path):
    data = messy(1500).assign(start="13/01/2021", end=lambda d: np.where(d.index % 3, "12/01/2022", "01/06/2021"))
    perils = [
        {"name": name, "claims": f"claims_{name}", "amount": f"amount_{name}"} for name in ("damage", "liability")
    ]
    factors = {FUEL: {"kind": "category"}, "postcode": {"kind": "risk_groups", "groups": 2}}
    own = spec(factors, data={"start_date": "start", "end_date": "end", "perils": perils}, by_peril=True)
    assert_agrees(spark, written(data, tmp_path / "policies.csv"), own)


def test_an_error_comes_whole_from_sparks_executors(spark, tmp_path):
    data = pd.DataFrame({"years": ["1"] * 5000, "claims": 1, "zone": "A"})
    data.loc[4000, "years"] = "one"
    own = spec(["zone"], data={"exposure": "years", "claims": "claims"})
    with pytest.raises(pc.DataError, match="row 4001 holds 'one'") as caught:
        summed(spark, written(data, tmp_path / "policies.parquet"), own)
    assert (caught.value.code, caught.value.column, caught.value.rows) == ("not_a_number", "years", (4001,))


def test_local_spark_listens_to_this_machine_alone(spark):
    settings = spark.session.sparkContext.getConf()
    assert settings.get("spark.driver.bindAddress") == settings.get("spark.driver.host") == "127.0.0.1"
    assert spark.session.sparkContext.uiWebUrl is None
    with pytest.raises(pc.SpecError, match="already running"):
        SparkEngine(Progress(), "local[1]")


def test_a_master_that_spark_would_not_know(spark, monkeypatch):
    monkeypatch.setattr(type(spark.session), "getActiveSession", lambda: None)
    with pytest.raises(pc.SpecError, match="--master must be"):
        SparkEngine(Progress(), "cluster")


def test_duckdb_downloads_nothing(duck, folder, monkeypatch):
    import duckdb

    connect, settings = duckdb.connect, []

    def spied(**given):
        database = connect(**given)
        asked = "SELECT current_setting('autoinstall_known_extensions'), current_setting('autoload_known_extensions')"
        settings.append(database.sql(asked).fetchall()[0])
        return database

    monkeypatch.setattr(duckdb, "connect", spied)
    summed(duck, folder / "policies.parquet", spec({}))
    assert set(settings) == {(False, False)}


def test_search_on_a_folder_and_the_automatic_choice(pricing, folder, tmp_path, monkeypatch):
    data = pd.read_parquet(folder / "policies.parquet")
    for index in range(2):
        written(data[1500 * index :][:1500], tmp_path / f"{index}.parquet")
    search = ("search", folder / "spec.toml", tmp_path, "--alpha", 0.001, "--alpha", 0.01, "--folds", 3)
    small = pricing(*search)
    monkeypatch.setattr(choosing, "LARGE_VALUES", 1000)
    large = pricing(*search)
    assert small[:2] == large[:2] and small[0] == 0
    assert "DuckDB" in large[2] and "DuckDB" not in small[2]


def test_options_that_do_not_go_together(pricing, folder):
    fit = ("fit", folder / "spec.toml", folder / "policies.parquet")
    for arguments, words in (
        ((*fit, "--engine", "duckdb", "--master", "local[1]"), "Use --engine spark"),
        ((*fit, "--engine", "duckdb", "--base-rates", folder / "risks.csv"), "Use --engine pandas"),
        ((*fit, "--engine", "polars"), "'pandas', 'duckdb', 'spark'"),
        (("score", folder / "motor.model", folder, "--out", folder / "new.csv"), "inside the folder"),
    ):
        code, _, said = pricing(*arguments)
        assert code and words in said
