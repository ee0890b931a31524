import sys
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pricing_core import PricingError, PricingWarning
from pricing_core import reserving as rs
from tests.reserving.triangles import amounts_of, codes, latest_of, plain_mack, sample, triangle

# These tests read the same messages from the results' notices.
pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")

NAN = np.nan


def agrees(development, alpha=1):
    result = rs.mack(development)
    reserves, errors, total = plain_mack(development.triangle.cumulative, development.used, alpha)
    assert_allclose(result.origins["reserve"], reserves, rtol=1e-9, atol=1e-6)
    assert_allclose(result.origins["standard_error"], errors, rtol=1e-7, atol=1e-5)
    assert result.std_error == pytest.approx(total, rel=1e-7)
    return result


@pytest.mark.parametrize(
    ("name", "reserve", "error"),
    [
        ("genins", 18_680_856, 2_447_095),
        ("genins_wide", 18_680_856, 2_447_095),
        ("raa", 52_135, 26_909),
        ("mw2008", 2_237_826, 108_401),
    ],
)
def test_published_reserves_and_standard_errors(reference, name, reserve, error):
    result = agrees(rs.develop(rs.read_triangle(reference.folder / "triangles" / f"{name}.csv")))
    assert (round(result.reserve), round(result.std_error)) == (reserve, error)
    assert not result.notices


@pytest.mark.parametrize(("average", "alpha"), [("simple", 0), ("regression", 2)])
def test_other_averages_match_macks_formulas(average, alpha):
    agrees(rs.develop(sample("raa"), average=average), alpha)


@pytest.mark.parametrize("name", ["quarterly", "usaa"])
def test_quarterly_valuations_and_falling_amounts_match_macks_formulas(name):
    agrees(rs.develop(sample(name)))


def test_geometric_average_gives_a_reserve_and_says_why_there_is_no_error():
    amounts, development = amounts_of(), rs.develop(sample("genins"), average="geometric")
    assert_allclose(development.factors, np.exp(np.nanmean(np.log(amounts[:, 1:] / amounts[:, :-1]), axis=0)))
    result = rs.mack(development)
    assert result.std_error is None and result.reserve > 0 and "no_std_error" in codes(result)


def test_exclusions_latest_diagonals_and_trimming_choose_the_right_links():
    amounts = amounts_of()
    excluded = rs.develop(sample("genins"), exclude=[(2004, 1), ("2009", 1)])
    kept = [0, 1, 2, 4, 5, 6, 7]
    assert excluded.factors[0] == pytest.approx(amounts[kept, 1].sum() / amounts[kept, 0].sum())
    recent = rs.develop(sample("genins"), latest=3)
    assert recent.factors[1] == pytest.approx(amounts[5:8, 2].sum() / amounts[5:8, 1].sum())
    trimmed = rs.develop(sample("genins"), trim=True, average="simple")
    assert trimmed.factors[0] == pytest.approx(np.sort(amounts[:9, 1] / amounts[:9, 0])[1:-1].mean())
    assert trimmed.used.sum(axis=0).tolist() == [7, 6, 5, 4, 3, 2, 1, 2, 1]
    agrees(excluded)
    agrees(recent)
    assert rs.develop(sample("quarterly"), latest=3).used.sum(axis=0)[:8].tolist() == [3] * 8


def test_a_hole_costs_only_its_two_links():
    amounts = amounts_of()
    amounts[2, 3] = NAN
    result = agrees(rs.develop(triangle(amounts)))
    same = rs.mack(rs.develop(sample("genins"), exclude=[(2003, 3), (2003, 4)]))
    assert (result.reserve, result.std_error) == pytest.approx((same.reserve, same.std_error))
    assert "2003 at age 4" in str(result.notices[0])


def test_more_origins_than_ages_and_a_missing_origin():
    agrees(rs.develop(triangle(amounts_of()[:, :6])))
    gapped = rs.to_triangle(sample("genins").table().drop(index=4))
    assert "origin_gap" in codes(agrees(rs.develop(gapped)))


def test_columns_without_movement_have_no_variance():
    amounts = amounts_of()
    amounts[:, 7:] = np.where(np.isnan(amounts[:, 7:]), NAN, amounts[:, 6:7])
    development = rs.develop(triangle(amounts))
    assert agrees(development).origins["reserve"][:4].tolist() == [0] * 4
    assert rs.mack_residuals(development)["age"].max() == 6
    assert np.isnan(rs.life_table(development)["qx"].iloc[-1])


def test_a_zero_counts_in_the_sums():
    development = rs.develop(triangle([[100, 200, 220], [0, 60, NAN], [50, NAN, NAN]]))
    assert_allclose(development.factors, [2.6, 1.1])
    assert rs.chain_ladder(development).reserve == pytest.approx(6 + 50 * (2.86 - 1))
    recovered = rs.develop(triangle([[100, 200, 220], [50, 0, NAN], [50, NAN, NAN]], cumulative=True))
    assert recovered.factors[0] == pytest.approx(200 / 150) and "falls_to_zero" in codes(recovered)


def test_a_first_column_of_zeros():
    amounts = amounts_of()
    amounts[:, 0] = 0
    development = rs.develop(triangle(amounts))
    result, whole = rs.mack(development), plain_mack(amounts_of()[:9, 1:])
    assert (result.reserve, result.std_error) == pytest.approx((whole[0].sum(), whole[2]))
    assert {"zero_column", "nothing_to_develop"} <= codes(result)
    expected = rs.bornhuetter_ferguson(development, loss_ratio=0.5, premium=[1e7])
    assert expected.origins["reserve"].iloc[-1] == pytest.approx(5e6)
    assert rs.life_table(development)["tq0"][0] == 0
    assert rs.bootstrap(development, simulations=2000).reserve == pytest.approx(result.reserve, rel=0.03)


@pytest.mark.parametrize("filler", [0, NAN])
def test_a_middle_column_of_zeros_or_gaps_is_refused_until_factors_are_selected(filler):
    amounts = amounts_of()
    amounts[:5, 4] = filler
    with pytest.raises(PricingError, match="no factor from age 5 to 6, because no origin has amounts at both"):
        rs.develop(triangle(amounts))
    assert rs.develop(triangle(amounts), selected={5: 1.1}).factors[4] == 1.1


@pytest.mark.parametrize("column", [0, 4, 9])
def test_a_zero_column_that_hides_the_development_is_refused(column):
    amounts = amounts_of()
    amounts[: 9 if column == 0 else 10 - column, column] = 0
    with pytest.raises(PricingError, match="There is no factor from age"):
        rs.develop(triangle(amounts))


def test_origins_from_before_the_business_began_change_nothing():
    amounts = amounts_of()
    amounts[:2] *= 0
    development = rs.develop(triangle(amounts))
    assert rs.mack(development).reserve == pytest.approx(plain_mack(amounts[2:, :8])[0].sum())
    assert "no_claims_so_old" in codes(development)
    assert rs.bootstrap(development, simulations=2000).reserve == pytest.approx(rs.mack(development).reserve, rel=0.03)


def test_tiny_triangles():
    two = rs.mack(rs.develop(triangle([[100, 150], [120, NAN]])))
    assert two.reserve == pytest.approx(60) and two.std_error is None
    three = rs.mack(rs.develop(triangle([[100, 150, 160], [120, 190, NAN], [90, NAN, NAN]])))
    assert three.std_error > 0 and "sigma_filled" in codes(three)


def test_a_negative_latest_amount_has_no_standard_error():
    amounts = amounts_of()
    amounts[9, 0] = -5000
    result = rs.mack(rs.develop(triangle(amounts)))
    assert result.std_error is None and result.origins["reserve"].iloc[-1] < 0


def test_tails():
    plain, tailed = (rs.develop(sample("genins"), tail=tail) for tail in (1, 1.05))
    assert rs.chain_ladder(tailed).ultimate == pytest.approx(1.05 * rs.chain_ladder(plain).ultimate)
    ages, later = np.arange(1, 10), np.arange(10, 110)
    for curve, scale in (("exponential", np.asarray), ("inverse_power", np.log)):
        line = np.polyfit(scale(ages), np.log(plain.factors - 1), 1)
        assert rs.develop(sample("genins"), tail=curve).tail == pytest.approx(
            np.prod(1 + np.exp(np.polyval(line, scale(later))))
        )
    with pytest.raises(PricingError, match="two factors above one"):
        rs.develop(triangle([[100, 90, 85], [100, 92, NAN], [95, NAN, NAN]]), tail="exponential")


def test_the_librarys_own_pipeline_agrees_on_a_tail_and_on_residuals():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import chainladder as cl

        developed = cl.Development(sigma_interpolation="mack").fit_transform(cl.load_sample("genins"))
        theirs = cl.MackChainladder().fit(cl.TailConstant(1.05).fit_transform(developed)).total_mack_std_err_
    development = rs.develop(sample("genins"), tail=1.05)
    assert rs.mack(development).std_error == pytest.approx(theirs.iloc[0, 0])
    residuals = rs.mack_residuals(development)
    assert_allclose(residuals.query("age == 1")["residual"], developed.std_residuals_.values[0, 0, :9, 0])
    assert_allclose((residuals["residual"] ** 2).groupby(residuals["age"]).sum(), np.arange(8, 0, -1))


@pytest.mark.parametrize("name", ["genins", "quarterly"])
def test_bornhuetter_ferguson_and_cape_cod_match_their_formulas(name):
    table = sample(name).table()
    table.iloc[-1, 1] = 0  # the library alone would leave this origin out
    development = rs.develop(rs.to_triangle(table), tail=1.02)
    last, latest = latest_of(development.triangle.cumulative)
    shares = 1 / np.array([development.pattern[k:].prod() for k in last])
    premium, places = latest.max() * np.linspace(1.2, 1.6, len(last)), np.arange(len(last))
    given = rs.bornhuetter_ferguson(development, loss_ratio=0.7, premium=premium)
    assert_allclose(given.origins["reserve"], 0.7 * premium * (1 - shares))
    for trend, decay in ((0.0, 1), (0.05, 0.7)):
        apart = places[:, None] - places
        ratios = (decay ** abs(apart) * (1 + trend) ** apart) @ latest / (decay ** abs(apart) @ (premium * shares))
        result = rs.cape_cod(development, premium=premium, trend=trend, decay=decay)
        assert_allclose(result.origins["reserve"], ratios * premium * (1 - shares))


def test_cape_cod_without_borrowing_is_the_chain_ladder():
    development = rs.develop(sample("ia_sample"))
    assert rs.cape_cod(development, decay=0).reserve == pytest.approx(rs.chain_ladder(development).reserve)
    assert "loss_ratio_far" in codes(rs.bornhuetter_ferguson(development, loss_ratio=70))
    with pytest.raises(PricingError, match="one for each of the 6 origins"):
        rs.cape_cod(development, premium=[1, 2])
    with pytest.raises(PricingError, match="premium"):
        rs.cape_cod(rs.develop(sample("raa")))


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"exclude": [(1999, 1)]}, "no origin '1999'"),
        ({"exclude": [(2010, 1)]}, "no link ratio"),
        ({"exclude": [(2001, 9)]}, "all its link ratios are left out"),
        ({"selected": {10: 1.1}}, "No link starts from age 10"),
        ({"tail": 0}, "above 0"),
        ({"tail": NAN}, "above 0"),
        ({"tail": "exponental"}, "Did you mean 'exponential'"),
        ({"average": "median"}, "average"),
    ],
)
def test_bad_choices(choices, message):
    with pytest.raises(PricingError, match=message):
        rs.develop(sample("genins"), **choices)


def test_the_published_life_table():
    table = rs.life_table(rs.develop(sample("genins")))
    assert table["factor"].round(2).tolist() == [3.49, 1.75, 1.46, 1.17, 1.10, 1.09, 1.05, 1.08, 1.02, 1.00]
    assert table["tq0"].round(2).tolist() == [0.07, 0.24, 0.42, 0.62, 0.72, 0.80, 0.87, 0.91, 0.98, 1.00]
    assert table["qx"].round(2).tolist() == [0.07, 0.19, 0.24, 0.33, 0.28, 0.27, 0.34, 0.35, 0.80, 1.00]


def test_life_table_identities_hold_with_a_tail():
    table = rs.life_table(rs.develop(sample("raa"), tail=1.1))
    assert_allclose(table["px"].cumprod(), table["tpx"], atol=1e-12)
    assert_allclose(table["t|q0"].cumsum(), table["tq0"])
    assert table.iloc[-1][["age", "t|q0"]].tolist() == ["Tail", pytest.approx(1 - 1 / 1.1)]


def test_a_falling_triangle_has_reserves_but_no_life_table():
    development = rs.develop(sample("usaa"))
    with pytest.raises(PricingError, match=r"cannot be read as a life table.*recoveries"):
        rs.life_table(development)
    assert rs.chain_ladder(development).reserve < 0


def test_a_sample_does_not_load_the_library(monkeypatch):
    monkeypatch.delitem(sys.modules, "chainladder", raising=False)
    rs.sample_triangle()
    assert "chainladder" not in sys.modules


def test_python_warns_once_of_each_assumption():
    amounts = amounts_of()
    amounts[2, 3], amounts[9, 0] = NAN, 0
    with pytest.warns(PricingWarning) as caught:
        rs.mack(rs.develop(triangle(amounts)))
    assert [str(each.message)[:23] for each in caught] == ["The triangle has a hole", "Origin 2010 has a lates"]
