import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA

from pricing_core.mortality.autoencoder import by_pca
from pricing_core.mortality.backtesting import error_table
from tests.mortality.making import both_sexes, codes, forecast_of, index, table

STRAIGHT = index(noise=0)


def test_the_three_ways_of_fitting_agree():
    frame = pd.concat([table(seed=1), table(index(5), seed=2, sex="M").query("age > 65 and year > 1993")])
    results = [forecast_of(frame, method=method, forecast_to=2030) for method in ("svd", "poisson", "net")]
    svd, poisson, net = (result.table(fitted=True)["rate"].to_numpy() for result in results)
    assert net == pytest.approx(svd, rel=2e-3)
    assert poisson == pytest.approx(svd, rel=1e-2)
    assert "not_converged" not in codes(results[2])


def test_the_lstm_learns_a_pattern_that_the_random_walk_misses():
    frame = both_sexes(k=STRAIGHT + 0.8 * (-1) ** np.arange(30))
    walk, lstm = (
        forecast_of(frame, fit_until=2014, forecast_to=2019, **s)
        for s in ({}, {"model": "lstm", "nets": 1, "epochs": 40})
    )
    assert error_table([lstm])["log_error"].mean() < 0.2 * error_table([walk])["log_error"].mean()
    band = lstm.table(interval=0.95)
    assert ((band["lower"] < band["rate"]) & (band["rate"] < band["upper"])).all()


def test_the_deep_net_forecasts_each_population_and_never_sees_later_years():
    other = table(STRAIGHT, country="B", level=-0.4).query("age >= 65 and year >= 1994")
    frame = pd.concat([both_sexes(k=STRAIGHT), other], ignore_index=True)
    spoiled = frame.assign(deaths=frame["deaths"].where(frame["year"] <= 2013, 1)).drop(index=50)
    result = forecast_of(spoiled, model="deep", fit_until=2013, forecast_to=2019, nets=1, epochs=40)
    both = result.table().merge(frame)
    assert len(both) == 6 * (31 + 31 + 26)
    assert np.log(both["rate"] * both["exposure"] / both["deaths"]).abs().mean() < 0.04
    assert "undertrained" not in codes(result)
    embedding = result.details()["age_embedding"]
    assert embedding["component"].corr(embedding["log_rate"]) > 0.9
    assert embedding.filter(like="dimension").shape == (31, 5)


def test_the_autoencoder_rebuilds_curves_and_carries_their_trend_on():
    frame = both_sexes(k=STRAIGHT, seed=1)
    result = forecast_of(frame, model="autoencoder", fit_until=2013, forecast_to=2019, codes=1, epochs=8)
    details = result.details()
    net, pca = details["reconstruction"]["held_out_error"]
    assert net < 1.5 * pca < 0.002
    assert len(details["stages"]) == 4
    female = details["codes"].query("sex == 'F'")
    assert abs(female["code_1"].corr(female["year"])) > 0.98
    assert error_table([result])["log_error"].max() < 0.003


def test_pca_is_scikit_learns():
    curves = np.random.default_rng(0).normal(size=(30, 8))
    pca = PCA(2).fit(curves[:20])
    assert by_pca(curves, curves[:20], 2) == pytest.approx(pca.inverse_transform(pca.transform(curves)))


def test_a_net_that_has_not_learned_the_data_is_warned_of(monkeypatch):
    def untrained(known, log_rates, weights, wanted, *_):
        return np.full(len(wanted.time), log_rates.mean()), np.eye(31, 5)

    monkeypatch.setattr("pricing_core.nets.mortality_deep.train_deep", untrained)
    assert "undertrained" in codes(forecast_of(table(), model="deep"))
