"""A fit to the cells of a large file is the fit to its rows."""

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import train_test_split

import pricing_core as pc
from pricing_core.api import fit_portfolio
from pricing_core.data.split import at_random
from pricing_core.engines import splitting, summing, values
from pricing_core.evaluation.comparison import Comparison
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.glm.interactions import Residuals
from pricing_core.glm.search import Plan, run_search
from pricing_core.glm.verification import against_statsmodels
from pricing_core.model import price
from pricing_core.prepare import pipeline
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.progress import Cancelled, Progress
from pricing_core.spec import SplitSpec
from tests.engines.files import (
    AGE,
    FACTORS,
    FUEL,
    POWER,
    ROLES,
    SPLIT,
    VALUE,
    assert_agrees,
    assert_close,
    assert_same_fit,
    in_memory,
    messy,
    spec,
    summed,
    written,
)
from tests.making import logged, quietly
from tests.prepare import books

PERILS = [{"name": name, "claims": f"claims_{name}", "amount": f"amount_{name}"} for name in ("damage", "liability")]
PLACES = {"kind": "risk_groups", "groups": 3, "latitude": "latitude", "longitude": "longitude"}
FEW = {name: FACTORS[name] for name in (AGE, VALUE)}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return written(messy(), tmp_path_factory.mktemp("large") / "policies.parquet")


CASES = {
    "capped": spec(data=ROLES | {"amount_cap": 5000}),
    "capped by claim": spec(FEW, data=ROLES | {"amount_cap": 3000, "cap_per": "claim", "exposure_unit": "months"}),
    "tweedie": spec(FEW, target="risk_premium"),
    "amounts alone": spec(FEW, data={"amount": ROLES["amount"]}, split={}),
    "negative binomial": spec(FEW, target="frequency", family="negative_binomial"),
    "over-dispersed, eliminated": spec(FEW, family="overdispersed_poisson", eliminate_above=0.2),
    "penalised": spec(alpha=0.001),
    "by policy": spec(FEW, data=ROLES | {"policy_id": "policy_id"}),
    "base rate": spec(FEW, data=ROLES | {"base_rate": "current_premium"}),
    "perils apart": spec(FEW, data={"exposure": ROLES["exposure"], "perils": PERILS}, by_peril=True),
    "perils together": spec(FEW, data={"perils": PERILS, "amount_cap": 4000}),
    "risk groups": spec(FEW | {"postcode": PLACES}, data=ROLES | {"policy_id": "policy_id"}),
    "spline": spec({AGE: {"kind": "spline"}, "no_claims_years": {"kind": "category"}}),
    "no factors": spec({}),
    "interactions": spec(
        {AGE: {"kind": "bands", "quantiles": 15}, "region": {"kind": "category"}, POWER: {"kind": "numeric"}},
        interactions=[
            {"factors": [AGE, "region"]},
            {"factors": [POWER, VALUE], "shapes": {POWER: {"kind": "bands", "edges": [99.5]}, VALUE: FEW[VALUE]}},
        ],
        target="frequency",
        alpha=0.0005,
    ),
    "split by values": spec(
        FEW,
        data=ROLES | {"policy_id": "policy_id"},
        split={"column": "colour", "test_values": ["red"], "holdout_values": ["Blue"]},
    ),
    "leak": spec({"amount_damage": {"kind": "bands", "quantiles": 3}}, target="frequency", alpha=0.01),
}


@pytest.mark.parametrize("case", CASES)
def test_cells_give_the_fit_and_the_log_of_the_rows(duck, file, case):
    assert_agrees(duck, file, CASES[case])


def test_every_check_is_met_and_rows_are_summed(duck, file):
    cells = summed(duck, file, spec(FEW, data=ROLES | {"amount_cap": 500}))
    assert len(cells) < cells.row_count / 4
    assert {notice.code for notice in cells.notices} >= {
        *("missing_claims", "negative_claims", "fractional_claims", "missing_exposure", "zero_exposure"),
        *("negative_exposure", "long_exposure", "negative_amount", "claim_without_amount", "amount_without_claim"),
        *("capped", "cap_on_cells"),
    }


def test_what_only_the_whole_file_shows(duck, motor, tmp_path):
    """Empty counts mean none only if no row has a zero, and exposure in days is seen across the pieces."""
    own = spec(["fuel"], data={"exposure": "exposure", "claims": "claims"})
    motor = motor.head(5000).assign(
        exposure=lambda d: d["exposure"] * 365, claims=lambda d: d["claims"].replace(0, None)
    )
    motor = motor.astype({"claims": float})
    model = assert_agrees(duck, written(motor, tmp_path / "blank.parquet"), own)
    assert logged(model, "blank_means_no_claim").rows == motor["claims"].isna().sum()
    assert "days" in logged(model, "exposure_unit").problem
    motor.loc[4999, "claims"] = 0
    assert logged(assert_agrees(duck, written(motor, tmp_path / "zero.parquet"), own), "missing_claims")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%Y%m%d", None])
@pytest.mark.parametrize("year", [364, 365])
def test_dates_are_read_by_the_whole_file(duck, motor, tmp_path, form, year):
    """Only the last rows show that days come first, and whether the end date counts."""
    data, rng = motor.head(4000)[["fuel", "claims"]].copy(), np.random.default_rng(1)
    start = pd.Series(pd.Timestamp("2021-01-01 09:30") + pd.to_timedelta(rng.integers(0, 5, 4000), "D"))
    start[3500:] += pd.Timedelta(days=20)
    end = start + pd.to_timedelta(np.where(start.index < 3500, 34, year), "D")
    start[[3, 2000, 2001, 3900]], end[7], end[2500] = pd.NaT, pd.Timestamp("2020-01-01"), pd.NaT
    data["start"], data["end"] = (dates.dt.strftime(form) if form else dates for dates in (start, end))
    roles = {"claims": "claims", "start_date": "start", "end_date": "end"}
    own = spec(["fuel"], data=roles, split={"column": "start", "test_from": "2021-01-05"})
    model = assert_agrees(duck, written(data, tmp_path / ("dates.csv" if form else "dates.parquet")), own)
    assert ("not counting" in logged(model, "exposure_from_dates").treatment) == (year == 365)
    assert logged(model, "no_date").examples == (4, 2001, 2002, 3901)


def test_a_cap_on_each_claim_of_a_claims_file(duck, motor, tmp_path):
    policies = motor.head(4000)[["policy_id", "exposure", "fuel"]]
    rng = np.random.default_rng(2)
    claims = pd.DataFrame({"policy_id": rng.choice(policies["policy_id"], 900), "cost": rng.gamma(1, 900, 900).round()})
    claims.loc[::9, "cost"] = np.nan
    joined = quietly(pc.join_claims, policies, claims, on="policy_id", amount="cost")
    count, amount = joined.columns[3:5]
    own = spec(["fuel"], data={"exposure": "exposure", "claims": count, "amount": amount, "amount_cap": 1500})
    model = assert_agrees(duck, written(joined, tmp_path / "joined.parquet"), own)
    assert logged(model, "partly_costed") and "a claim" in logged(model, "capped").problem


def test_text_policy_numbers_with_gaps(duck, tmp_path):
    data = messy(4000)
    data["policy_id"] = ("Pé" + data["policy_id"].astype(str)).mask(data.index % 7 == 0)
    data.loc[::3, "policy_id"] = data["policy_id"].str.lower() + " "
    own = spec(FEW | {"postcode": PLACES}, data=ROLES | {"policy_id": "policy_id"}, target="frequency")
    assert_agrees(duck, written(data, tmp_path / "numbers.parquet"), own)


@pytest.mark.parametrize("shape", ["ties", "crowded", "negative", "nearly whole"])
def test_search_learns_each_folds_own_quantiles(duck, motor, tmp_path, shape):
    data, rng = motor.head(5000).copy(), np.random.default_rng(3)
    data["x"] = {
        "ties": np.where(rng.random(5000) < 0.8, 50, rng.integers(0, 100, 5000)),
        "crowded": 1e9 + rng.random(5000),
        "negative": np.round(rng.normal(0, 1e4, 5000), 3) * (rng.random(5000) < 0.7),
        "nearly whole": np.where(np.arange(5000) % 500, rng.integers(0, 40, 5000), 39.5),
    }[shape]
    own = spec({"x": {"kind": "bands", "quantiles": 7}}, data={"exposure": "exposure", "claims": "claims"})
    path, plan = written(data, tmp_path / "x.parquet"), Plan([1e-3, 1e-5], [0.5], folds=3)
    cells, rows = summed(duck, path, own, folds=3), in_memory(path, own)
    assert len(cells) < 0.25 * len(rows)
    assert_same_fit(own, cells, rows)
    assert_close(*(run_search(own, part, "frequency", plan, Progress()).trials for part in (cells, rows)))


def test_the_automatic_tariff(duck, tmp_path):
    numbers = {name: {"kind": "numeric"} for name in (AGE, POWER, VALUE)}
    own = spec(numbers | {"region": {"kind": "category"}}, kind="auto", target="frequency", folds=3)
    data = messy(12_000)
    data[ROLES["claims"]] += np.random.default_rng(4).poisson(0.8 * ((data[AGE] < 35) & (data[VALUE] > 9000)))
    model = assert_agrees(duck, written(data, tmp_path / "auto.parquet"), own)
    assert any(len(factor.columns) == 2 for factor in model.components["frequency"].about.factors)


@pytest.mark.parametrize("target", ["frequency", "risk_premium"])
def test_interaction_tests_and_statsmodels_count_rows(duck, file, target):
    own = spec(FEW | {"region": {"kind": "category"}}, target=target)
    portfolios = summed(duck, file, own), in_memory(file, own)
    model = fit_portfolio(own, portfolios[1], Progress())
    assert_close(*(Residuals.of_component(model.components[target], p.train).ranking() for p in portfolios))
    assert against_statsmodels(model, portfolios[0], target)["gap"].max() < 1e-6


def test_an_unseen_level_counts_rows_and_not_cells(duck, file):
    own = spec(["colour"], split={"column": "colour", "test_values": ["Red"]})
    cells, rows = summed(duck, file, own), in_memory(file, own)
    model = fit_portfolio(own, cells, Progress())
    ours, theirs = (price(model, portfolio.part("test").rows).notices[0] for portfolio in (cells, rows))
    assert (ours.problem, ours.rows, ours.examples[0]) == (theirs.problem, theirs.rows, theirs.examples[0])


def test_cells_refuse_what_needs_single_rows(duck, file):
    cells = summed(duck, file, spec(FEW))
    for other, words in (
        (spec({AGE: {"kind": "bands", "edges": [30]}}), "cannot start at 30"),
        (spec({AGE: {"kind": "linear"}}), "each value"),
        (spec([AGE]), "each value"),
        (spec([FUEL]), "not among"),
        (spec({ROLES["exposure"]: {"kind": "linear"}}), "each row's own"),
        (spec(FEW, family="negative_binomial"), "own exposure"),
        (spec(FEW, kind="auto"), "random sets"),
    ):
        with pytest.raises(pc.DataError, match=words):
            fit_portfolio(other, cells, Progress())
    with pytest.raises(pc.DataError, match="random sets"):
        Comparison.of({"GLM": fit_portfolio(spec(FEW), cells, Progress())}, cells, "frequency", "test").leaderboard()


def test_risk_groups_within_folds_say_that_they_differ(duck, file):
    own = spec(FEW | {"postcode": PLACES}, target="frequency")
    cells, plan = summed(duck, file, own, folds=4), Plan([1e-3], folds=4)
    ours, theirs = (run_search(own, p, "frequency", plan, Progress()).best for p in (cells, in_memory(file, own)))
    assert logged(cells, "folds_differ")
    assert ours["mean_deviance"] == pytest.approx(theirs["mean_deviance"], rel=0.01)


@pytest.mark.parametrize("count", [10, 255, 256, 70_001])
def test_the_lean_shuffle_gives_scikit_learns_rows(count):
    rest, test = train_test_split(np.arange(count), test_size=0.3, random_state=9)
    holdout = train_test_split(rest, test_size=round(0.2 * count), random_state=9)[1]
    parts = at_random(count, SplitSpec(test=0.3, holdout=0.2, seed=9))
    assert (set(np.flatnonzero(parts == 1)), set(np.flatnonzero(parts == 2))) == (set(test), set(holdout))


def test_a_split_too_large_to_shuffle_says_so(duck, file, monkeypatch):
    monkeypatch.setattr(splitting, "MOST_SHUFFLED", 1000)
    cells = summed(duck, file, spec(FEW))
    assert logged(cells, "split_differs")
    assert cells.part("test").row_count / cells.row_count == pytest.approx(SPLIT["test"], abs=0.01)


def test_other_models_get_a_stated_sample_of_whole_policies(duck, file):
    own = spec({AGE: {"kind": "numeric"}}, data=ROLES | {"policy_id": "policy_id"}, kind="boosting", trees=5)
    rows, sample = in_memory(file, own), summed(duck, file, own, sample_rows=2000)
    kept = np.isin(rows.rows.subset, sample.rows.first)
    assert 1800 < len(sample) < 2200 and f"{len(sample):,}" in logged(sample, "sampled").treatment
    assert not set(rows.policies[kept]) & set(rows.policies[~kept])
    assert (rows.parts[kept] == sample.parts).all() and (rows.exposure[kept] == sample.exposure).all()
    ours, theirs = (fit_portfolio(own, portfolio, Progress()) for portfolio in (summed(duck, file, own), rows))
    assert_close(deviance_table(ours, rows), deviance_table(theirs, rows))


def test_limits_name_the_cause(duck, file, monkeypatch):
    monkeypatch.setattr(summing, "MOST_CELLS", 3000)
    with pytest.raises(pc.DataError, match=r"over 3,000 cells.*'sum.insured €', 'region'"):
        summed(duck, file, spec({"region": {"kind": "category"}, VALUE: {"kind": "linear"}}))
    monkeypatch.setattr(values, "MOST_VALUES", 1000)
    with pytest.raises(pc.DataError, match="'policy_id' has over 1,000 different values"):
        summed(duck, file, spec(["policy_id"]))


def test_a_pass_can_be_cancelled(duck, file, monkeypatch):
    monkeypatch.setattr(duck.progress, "update", lambda done, _: done and duck.progress.cancel())
    with pytest.raises(Cancelled):
        summed(duck, file, spec())


@pytest.mark.parametrize(
    ("name", "data"), [("french_glm", "french_mtpl_benchmark"), ("belgian_frequency", "belgian_mtpl")]
)
def test_published_portfolios(duck, reference, monkeypatch, name, data):
    monkeypatch.undo()  # in pieces of the usual size
    assert_agrees(duck, reference.path(f"{data}.parquet"), reference.spec(name))


@pytest.mark.parametrize("name", ["duck", "spark"])
def test_an_engine_joins_derives_and_accounts_as_memory_does(name, request, tmp_path):
    rows, claims, zones = books.messy(5, 1200)
    spec, others = pc.Spec.build(books.MESSY), OtherTables(claims, {"zones": zones})
    cells = summed(request.getfixturevalue(name), written(rows, tmp_path / "rows.parquet"), spec, others=others)
    prepared = pipeline.prepare(spec, rows, others)
    assert_same_fit(prepared.spec, cells, prepared.portfolio)
    assert_close(cells.reconciliation.table(), prepared.portfolio.reconciliation.table(), 1e-6)
