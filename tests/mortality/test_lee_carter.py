import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.arima.model import ARIMA

from pricing_core import PricingError, PricingWarning, mortality
from pricing_core.mortality import trends
from pricing_core.mortality.backtesting import error_table, residual_table, summary_table
from pricing_core.mortality.fans import improvement
from pricing_core.mortality.results import projections_of
from pricing_core.mortality.storing import forecast_archive, forecast_from
from pricing_core.storage.archive import unpacked
from tests.mortality.making import AGES, YEARS, A, B, both_sexes, codes, forecast_of, index, table

STRAIGHT = index(noise=0)


def test_the_published_swiss_figures(reference):
    data = mortality.read_mortality(reference.folder / "mortality" / "switzerland.csv")
    with pytest.warns(PricingWarning, match="carries that gap on"):
        errors = mortality.backtest(data, fit_until=1999)
    assert errors["fit_error"].round(4).tolist() == [3.7573, 8.8110]
    assert errors["rate_error"].round(4).tolist() == [0.6045, 1.8152]


def test_the_european_reference(reference):
    data = mortality.read_mortality(reference.folder / "mortality" / "europe14.parquet")
    with pytest.warns(PricingWarning):
        errors = mortality.backtest(data, fit_until=1999)
    assert (len(errors), round(errors["rate_error"].mean(), 4)) == (28, 0.6735)


@pytest.mark.parametrize("method", ["svd", "poisson"])
def test_exact_data_gives_back_its_terms(method):
    result = forecast_of(table(), method=method, forecast_to=2029)
    terms, k = result.details()["age_terms"], index()
    assert terms[["a", "b"]].to_numpy() == pytest.approx(np.column_stack([A, B]), abs=1e-7)
    assert result.details()["index"]["k"][:30].to_numpy() == pytest.approx(k, abs=1e-6)
    expected = np.exp(A + B * (k[-1] + 10 * (k[-1] - k[0]) / 29))
    assert result.table().query("year == 2029")["rate"].to_numpy() == pytest.approx(expected)


def test_the_poisson_fit_is_statsmodels_given_either_half():
    frame = table(exposure=300, seed=1).drop(index=[5, 77])
    assert (frame["deaths"] == 0).sum() > 3
    details = forecast_of(frame, method="poisson").details()
    a, b, k = (
        details["age_terms"]["a"].to_numpy(),
        details["age_terms"]["b"].to_numpy(),
        details["index"]["k"].to_numpy(),
    )
    ages, years = np.eye(31)[frame["age"] - 60], np.eye(30)[frame["year"] - 1990]

    def glm(design, offset):
        return sm.GLM(frame["deaths"].to_numpy(), design, sm.families.Poisson(), offset + np.log(300)).fit().params

    assert glm(np.hstack([ages, ages * (years @ k[:30])[:, None]]), np.zeros(len(frame))) == pytest.approx(
        [*a, *b], abs=1e-6
    )
    assert glm(years * (ages @ b)[:, None], ages @ a) == pytest.approx(k[:30], abs=1e-5)


def test_the_sample_follows_its_truth():
    sample = mortality.simulate_mortality(truth=True).query("country == 'Midland'")
    fitted = forecast_of(sample, method="poisson").table(fitted=True).merge(sample)
    assert np.log(fitted["rate"] / fitted["true_rate"]).std() < 0.025


def test_the_random_walks_band_covers_as_often_as_it_says():
    paths = np.cumsum(np.random.default_rng(0).normal(-1, 2, (3000, 70)), axis=1)
    outlooks = [trends.random_walk(np.arange(40), path[:40], 30) for path in paths]
    inside = [abs(path[-1] - o.mean[-1]) < 1.96 * o.sd[-1] for path, o in zip(paths, outlooks, strict=True)]
    assert np.mean(inside) == pytest.approx(0.945, abs=0.015)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
def test_arima_is_statsmodels_and_nests_the_random_walk():
    k = STRAIGHT + np.random.default_rng(2).normal(0, 0.3, 30) + index(3, 0.2) - STRAIGHT
    chosen = forecast_of(table(k - k.mean()), trend="arima", arima_order=(1, 0), forecast_to=2024).details()["index"]
    direct = ARIMA(k - k.mean(), order=(1, 1, 0), trend="t").fit().get_forecast(5)
    assert chosen["sd"][30] == pytest.approx(direct.se_mean[0], rel=0.03)
    assert chosen["k"][30:].to_numpy() == pytest.approx(direct.predicted_mean, abs=2e-3)
    walk, nested = (
        forecast_of(table(), **s).details()["index"] for s in ({}, {"trend": "arima", "arima_order": (0, 0)})
    )
    assert nested["k"].to_numpy() == pytest.approx(walk["k"].to_numpy(), abs=1e-2)
    assert nested["sd"].to_numpy() == pytest.approx(walk["sd"].to_numpy(), rel=0.03)


def test_arima_finds_that_steps_alternate():
    k = STRAIGHT + 0.5 * (-1) ** np.arange(30) + index(1, 0.1) - STRAIGHT
    path = forecast_of(table(k), trend="arima", forecast_to=2021).details()["index"]
    assert np.diff(path["k"][-3:]) == pytest.approx([0.4, -1.6], abs=0.25)


@pytest.mark.parametrize("settings", [{}, {"method": "poisson", "jump_off": "recent"}])
def test_later_years_and_row_order_change_nothing(settings):
    frame = both_sexes(seed=1)
    spoiled = frame.assign(deaths=frame["deaths"].where(frame["year"] <= 2009, 0)).sample(frac=1, random_state=0)
    first, second = (forecast_of(f, fit_until=2009, forecast_to=2030, **settings).table() for f in (frame, spoiled))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("method", ["svd", "poisson"])
def test_gaps_leave_a_straight_trend_as_it_is(method):
    frame = table(STRAIGHT)
    holed = frame.query("year not in (1995, 1996, 2018) and age != 70").drop(index=[35, 400])
    result = forecast_of(holed, method=method)
    assert result.table()["rate"].to_numpy() == pytest.approx(forecast_of(frame).table()["rate"].to_numpy(), rel=2e-3)
    assert {"missing_years", "gaps_filled"} <= codes(result)


@pytest.mark.parametrize("method", ["svd", "poisson"])
def test_an_age_without_deaths_has_a_small_rate_and_a_warning(method):
    frame = table(seed=0).assign(deaths=lambda f: f["deaths"].where(f["age"] != 61, 0))
    result = forecast_of(frame, method=method)
    assert result.table().query("age == 61")["rate"].between(1e-8, 1e-5).all()
    assert any(notice.warning for notice in result.notices)


def test_constant_rates_stay_constant():
    assert forecast_of(table(np.zeros(30)), trend="arima").table()["rate"][-31:].to_numpy() == pytest.approx(np.exp(A))


def test_a_recent_jump_off_starts_from_what_was_observed():
    frame = table(STRAIGHT)
    frame["deaths"] *= np.where((frame["year"] > 2016) & (frame["age"] < 76), 1.2, 1)
    expected = 1.2 * np.exp(A[5] + B[5] * (STRAIGHT[-1] - 0.6))
    fitted, recent = (forecast_of(frame, jump_off=j).table()["rate"][5] / expected for j in ("fitted", "recent"))
    assert abs(recent - 1) < 0.02 < abs(fitted - 1)


@pytest.mark.parametrize(("years", "warned"), [((), False), ((2019,), True), ((2018, 2019), True), ((2017,), False)])
def test_a_pandemic_in_the_last_year_is_pointed_out(years, warned):
    frame = table(STRAIGHT, seed=0)
    frame["deaths"] *= 1 + 0.15 * frame["year"].isin(years)
    assert ("last_year_shock" in codes(forecast_of(frame))) == warned


@pytest.mark.parametrize("unused", [["rate"], ["deaths", "exposure"]])
def test_a_fit_that_misses_the_latest_years_is_pointed_out(unused):
    def log(frame, **settings):
        result = forecast_of(frame.eval("rate = deaths / exposure").drop(columns=unused), **settings)
        return " ".join(notice.problem for notice in result.notices if notice.code == "jump_off_gap")

    frame = table(3 * STRAIGHT)
    frame["deaths"] *= np.where((frame["year"] > 2016) & frame["age"].between(70, 79), 1.4, 1)
    assert re.search(r"ages 70 to 79 is \d\d% above the Lee-Carter fit, for 'Northland, F'", log(frame))
    assert not log(frame, jump_off="recent") and not log(table(exposure=2000, seed=1))


def test_improvement_leaves_out_the_step_of_a_jump_off():
    frame = table(STRAIGHT)
    frame["deaths"] *= np.where((frame["year"] > 2016) & (frame["age"] < 76), 1.2, 1)
    fitted, recent = (projections_of(forecast_of(frame, jump_off=j, forecast_to=2024))[0] for j in ("fitted", "recent"))
    assert improvement(recent, 65) == pytest.approx(improvement(fitted, 65))
    assert improvement(projections_of(forecast_of(table(STRAIGHT)))[0], 65) == pytest.approx(1 - np.exp(-0.6 * B[5]))
    assert improvement(projections_of(forecast_of(frame, forecast_to=2020))[0], 65) is None


def test_rates_extended_from_middle_age_are_warned_of():
    result = forecast_of(table().assign(deaths=lambda f: f["deaths"].where(f["age"] < 70)))
    assert [notice.code for notice in result.notices if notice.warning] == ["thin_ages"]


def test_a_runaway_forecast_is_capped_with_a_warning():
    result = forecast_of(table(-3 * STRAIGHT), forecast_to=2120)
    assert result.table()["rate"].max() == 1
    assert {"runaway_rates", "rising_rates"} <= codes(result)


def test_populations_may_end_in_different_years():
    frame = pd.concat([table(), table(country="B").query("year < 2015"), table(country="C").query("year > 2016")])
    result = forecast_of(frame, forecast_to=2025)
    assert result.table().groupby("country")["year"].min().to_dict() == {"B": 2015, "Northland": 2020}
    assert {"ends_early", "too_few_years"} <= codes(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fit_until": 2030}, "data ends in 2019"),
        ({"fit_until": 1991}, "Fewer than 5 years"),
        ({"forecast_to": 2019}, "must end 1 to 150 years"),
        ({"min_age": 95}, "ages 60 to 90"),
        ({"countries": ["Nortland"]}, "Did you mean 'Northland'"),
        ({"fit_untill": 2000}, "Did you mean 'fit_until'"),
        ({"model": "deep", "method": "poisson"}, "'method' has no effect"),
        ({"model": "lstm", "fit_from": 2012}, "LSTM needs 12 years"),
        ({"method": "poisson"}, "only rates"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(PricingError, match=message):
        mortality.forecast(table().eval("rate = deaths / exposure").drop(columns=["deaths", "exposure"]), **settings)


def test_the_backtest_measures_a_known_error():
    frame = table(STRAIGHT)
    later = frame["year"] > 2009
    true = (frame["deaths"] / frame["exposure"])[later]
    frame.loc[later, "deaths"] *= 1.1
    result = forecast_of(frame, fit_until=2009, forecast_to=2040)
    (errors,) = error_table([result]).to_dict("records")
    assert errors["cells"] == 310
    assert errors["rate_error"] == pytest.approx(1e4 * ((0.1 * true) ** 2).mean())
    assert errors["log_error"] == pytest.approx(np.log(1.1) ** 2)
    residuals = residual_table(projections_of(result)[0]).set_index("age")
    assert residuals.to_numpy() == pytest.approx(np.outer(AGES > 0, np.log(1.1) * (YEARS > 2009)), abs=1e-9)


def test_wins_are_counted_by_population():
    errors = pd.DataFrame({"model": ["Deep net"] * 3 + ["Lee-Carter"] * 3, "country": list("ABC") * 2, "sex": "F"})
    errors = errors.assign(fit_error=0, coverage=0, rate_error=[1, 1, 9, 2, 2, 2], log_error=[3, 3, 1, 2, 2, 2])
    summary = summary_table(errors)
    assert summary[["rate_wins", "log_wins"]].to_numpy().tolist() == [[2, 1], [1, 2]]
    assert summary.loc[0, ["rate_beats", "log_beats", "rate_error"]].tolist() == [2, 1, 11 / 3]


def test_a_stored_forecast_comes_back_whole():
    result = forecast_of(both_sexes(seed=0), fit_until=2010)
    with unpacked(forecast_archive(result).pack("results", 1), "it", "results", 1) as archive:
        again = forecast_from(archive)
    pd.testing.assert_frame_equal(again.table(interval=0.9), result.table(interval=0.9))
    pd.testing.assert_frame_equal(error_table([again]), error_table([result]))
    assert again.notices == result.notices


def test_a_gap_that_the_jump_off_leaves_is_still_pointed_out():
    frame = table(STRAIGHT, exposure=40)
    frame.loc[frame["age"] < 70, "deaths"] *= np.where(frame["year"][frame["age"] < 70] > 2016, 3, 0.01)
    frame.loc[(frame["age"] >= 70) & (frame["year"] % 2 == 0), "deaths"] *= 1e-4
    assert "jump_off_gap" in codes(forecast_of(frame, jump_off="recent"))
