import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pricing_core import PricingError, PricingWarning
from pricing_core.mortality import life_table
from pricing_core.mortality.fans import expectancy_fan, rate_fan
from pricing_core.mortality.life_tables import base_rates, life_columns, priced_together
from pricing_core.mortality.results import projections_of
from pricing_core.mortality.surfaces import extended
from tests.mortality.making import both_sexes, forecast_of, table


@pytest.fixture(scope="module")
def result():
    return forecast_of(both_sexes(), forecast_to=2080)


def test_the_standard_ultimate_life_table():
    """Makeham's law at 5%, as in Dickson, Hardy and Waters."""
    ages, c = np.arange(20, 121), 1.124
    columns = life_columns(0.00022 + 2.7e-6 * c**ages * (c - 1) / np.log(c), 0.05)
    assert columns["survivors"][45] == pytest.approx(94_579.7, abs=0.05)
    assert columns["annuity_due"][[0, 45]] == pytest.approx([19.9664, 13.5498], abs=5e-5)
    assert columns["assurance"][45] == pytest.approx(0.35477, abs=5e-6)


def test_a_tables_columns_agree_with_each_other(result):
    life = life_table(result, sex="female", interest=0.04)
    assert life["deaths"].sum() == pytest.approx(100_000)
    assert life["assurance"].to_numpy() == pytest.approx(1 - 0.04 / 1.04 * life["annuity_due"].to_numpy())
    assert life["annuity_immediate"][0] == pytest.approx((life["survivors"] / 1.04**life.index)[1:].sum() / 100_000)
    assert life["life_expectancy"][0] == pytest.approx(life["survivors"].sum() / 100_000 - 0.5, abs=0.02)


def test_a_cohort_takes_the_diagonal_and_outlives_the_period(result):
    period, cohort = (life_table(result, kind=kind, year=2025, age=65, sex="M") for kind in ("period", "cohort"))
    assert (cohort["year"] - cohort["age"] == 1960).all() and (period["year"] == 2025).all()
    for life in (period, cohort):
        both = life.merge(result.table(), on=["sex", "year", "age"])
        assert len(both) == 26
        assert both["rate_x"].to_numpy() == pytest.approx(both["rate_y"].to_numpy())
    assert cohort["annuity_due"][0] > period["annuity_due"][0] + 0.3


def test_a_cohort_that_outlives_the_forecast_is_warned_of():
    with pytest.warns(PricingWarning, match="understates annuities.*Forecast to 2075"):
        life_table(forecast_of(table(), forecast_to=2030), kind="cohort")


def test_old_ages_follow_a_logistic_curve():
    curve = expit(-11 + 0.11 * np.arange(60, 121))[None]
    assert extended(curve[:, :31], 30) == pytest.approx(curve)


def test_fans_are_nested_and_match_the_tables(result):
    p = projections_of(result)[0]
    for fan in (rate_fan(p, 70), expectancy_fan(p, 70)):
        edges = fan.query("year > 2019")[
            ["lower_95", "lower_80", "lower_50", "central", "upper_50", "upper_80", "upper_95"]
        ]
        assert (np.diff(edges.to_numpy()) > 0).all()
        assert fan["observed"][:30].to_numpy() == pytest.approx(fan["central"][:30].to_numpy())
    assert fan["central"].iloc[-1] == pytest.approx(life_table(result, year=2080, age=70)["life_expectancy"][0])


def test_base_rates_are_probabilities_at_every_age(result):
    rates = base_rates(projections_of(result), "cohort", 2020, 65).set_index(["sex", "age"])["base_rate"]
    q = 1 - np.exp(-result.table().set_index(["sex", "year", "age"])["rate"])
    assert [rates["male", 60], rates["female", 70]] == pytest.approx([q["M", 2020, 60], q["F", 2025, 70]])
    assert list(base_rates(projections_of(forecast_of(table(sex="All"))), "period", 2020, 60)) == ["age", "base_rate"]
    coded = forecast_of(both_sexes().replace({"sex": {"F": "1", "M": "2"}}))
    with pytest.raises(PricingError, match="which of '1', '2' is female"):
        base_rates(projections_of(coded), "period", 2020, 60)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interest": 3}, "0.03 for 3%"),
        ({"year": 2100}, "no table for 2100"),
        ({"age": 20}, "from 60"),
        ({"sex": "X"}, "nothing for"),
    ],
)
def test_impossible_tables_are_refused(result, options, message):
    with pytest.raises(PricingError, match=message):
        life_table(result, **options)


def test_a_total_gives_unisex_base_rates():
    frame = pd.concat([both_sexes(), table(sex="Total", level=0.2), table(country="Other")])
    held = projections_of(forecast_of(frame, sexes=["F", "M", "Total"]))
    by_sex, unisex = (base_rates(priced_together(held, held[i]), "period", 2020, 60) for i in (0, 2))
    assert by_sex["sex"].value_counts().tolist() == [61, 61] and "sex" not in unisex
    assert by_sex["base_rate"][0] < unisex["base_rate"][0] < by_sex["base_rate"][61]
