import numpy as np
import pandas as pd
import pytest

import pricing_core as pc
from pricing_core.quotes import Assumptions, cost_above_excess, infer_market, simulate_quotes
from pricing_core.quotes.priors import UNKNOWNS, distribution

# These tests read the same messages from the results' notices.
pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")

QUICK = Assumptions(draws=30_000)
PUBLISHED = [378, 543, 449, 552, 552, 552, 552, 575, 554]


@pytest.fixture
def nine(reference):
    return pc.read_table(reference.folder / "quotes" / "nine_quotes.csv")


def test_the_nine_published_quotes(nine):
    market = infer_market(nine)
    assert market.quotes["fair_premium"].tolist() == pytest.approx(PUBLISHED, rel=0.01)
    assert market.kept / 400_000 == pytest.approx(0.05, abs=0.003) and not market.notices
    verdicts = market.quotes.groupby("verdict")["quote"].agg(list)
    assert (verdicts["Good value"], verdicts["Far over"]) == (["2", "4", "5"], ["8", "9"])
    assert market.quotes["beaten_by"].tolist() == ["", "", "2, 4", "", "4", "4, 5, 7", "4, 5", "", "8"]


@pytest.mark.parametrize(
    ("mean", "sd", "excess"), [(20_000, 10_000, 4_580), (20_000, 10_000, 30_000), (900, 1_800, 500)]
)
def test_the_closed_form_matches_simulated_claims(mean, sd, excess):
    variance = np.log(1 + (sd / mean) ** 2)
    claims = np.random.default_rng(1).lognormal(np.log(mean) - variance / 2, np.sqrt(variance), 1_000_000)
    assert (claims.mean(), claims.std()) == pytest.approx((mean, sd), rel=0.03)
    paid = np.maximum(claims - excess, 0)
    assert cost_above_excess(mean, sd, excess) == pytest.approx(paid.mean(), abs=4 * paid.std() / 1000)


def test_the_closed_form_at_its_limits():
    assert cost_above_excess(100, [50, 0, 0, 0, 50], [0, 30, 100, 130, 1e9]).tolist() == pytest.approx(
        [100, 70, 0, 0, 0]
    )


@pytest.mark.parametrize("name", UNKNOWNS)
def test_each_prior_has_the_mean_and_standard_deviation_typed(name):
    prior = distribution(QUICK, name)
    assert (prior.mean(), prior.std()) == pytest.approx(getattr(QUICK, name))


def test_a_known_frequency_is_recovered():
    excess = np.array([0, 2000, 5000, 9000.0])
    quotes = pd.DataFrame({"Excess": excess, "Annual premium": 0.32 * cost_above_excess(20_000, 10_000, excess) / 0.7})
    known = {"average_claim": (20_000, 0), "claim_sd": (10_000, 0), "loss_ratio": (0.7, 0)}
    market = infer_market(quotes, Assumptions(period="yearly", tolerance=0.02, draws=30_000, **known))
    assert market.posterior["frequency"].between(0.32 * 0.98, 0.32 * 1.02).all()
    assert market.quotes["fair_premium"].tolist() == pytest.approx(quotes["Annual premium"].tolist(), rel=0.002)
    assert market.fair_premium([0, 1e4, 1e5])["fair_premium"].is_monotonic_decreasing


def test_order_period_and_currency_change_nothing_else():
    quotes = simulate_quotes()
    fair = infer_market(quotes, QUICK).quotes["fair_premium"].to_numpy()
    assert infer_market(quotes[::-1], QUICK).quotes["fair_premium"][::-1].to_numpy() == pytest.approx(fair)
    converted = quotes.assign(premium=quotes["premium"] * 12 / 20, excess=quotes["excess"] / 20)
    assumptions = Assumptions(draws=30_000, period="yearly", average_claim=(1000, 125), claim_sd=(500, 125))
    assert infer_market(converted, assumptions).quotes["fair_premium"].to_numpy() == pytest.approx(fair * 12 / 20)


def test_equal_quotes_do_not_beat_each_other():
    quotes = pd.DataFrame(
        {"insurer": ["A", "A", "B", "C"], "premium": [500, 500, 500, None], "excess": [4000, 4000, 5000, 0]}
    )
    market = infer_market(quotes, QUICK)
    assert market.quotes["beaten_by"].tolist() == ["", "", "A (1), A (2)"]
    assert [notice.code for notice in market.notices] == ["no_premium"]


def test_too_few_draws_says_what_to_change_and_the_advice_works():
    quotes = simulate_quotes()
    with pytest.raises(pc.FitError, match=r"too few.*If the quotes are yearly, change the payment period"):
        infer_market(quotes.assign(premium=quotes["premium"] * 12), QUICK)
    with pytest.raises(pc.FitError, match="raise the tolerance to") as refusal:
        infer_market(quotes, Assumptions(draws=30_000, tolerance=0.005))
    advised = float(str(refusal.value).split("tolerance to ")[1].split("%")[0]) / 100
    assert infer_market(quotes, Assumptions(draws=30_000, tolerance=advised)).kept >= 1000
    with pytest.warns(pc.PricingWarning, match="raise the draws to"):
        infer_market(quotes, Assumptions(draws=2000))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"frequency": (0.25, 0.5)}, "less than 0.433"),
        ({"loss_ratio": (70, 2.5)}, "must be under 1"),
        ({"average_claim": (-1, 1)}, "above zero"),
        ({"average_claim": (1, 100)}, "nearly all at zero"),
        ({"claim_sd": (1, -1)}, "zero or more"),
        ({"claim_sd": (np.nan, 1)}, "above zero"),
        ({"frequency": 0.25}, "two numbers"),
        ({"tolerance": 8}, "0.08 for 8%"),
        ({"draws": 10}, "from 1,000"),
        ({"period": "daily"}, "payment period"),
    ],
)
def test_impossible_assumptions(given, message):
    with pytest.raises(pc.SpecError, match=message):
        Assumptions(**given)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"premium": [500, 0], "excess": [1, 1]}, "row 2, 'premium' must be above zero"),
        ({"premium": [500, 400], "excess": [1, None]}, "write 0 for no excess"),
        ({"premium": [500, "declined"], "excess": [1, 1]}, "row 2 holds 'declined'"),
        ({"premium": [500], "voluntary excess": [1], "compulsory excess": [2]}, "could be any of"),
        ({"premium": [500]}, "is named 'excess'"),
    ],
)
def test_bad_quotes(columns, message):
    with pytest.raises(pc.DataError, match=message):
        infer_market(pd.DataFrame(columns), QUICK)


@pytest.mark.parametrize(
    ("name", "beside", "warnings"),
    [
        ("price", "premium_tax", {"column_guessed"}),
        ("Premium incl. tax", "rank", set()),
        ("Monthly premium", "fee", set()),
        ("premium", "voluntary_excess", {"column_guessed"}),
        ("annual_premium", "fee", {"other_period"}),
        ("Premium for 6 months", "fee", {"other_period"}),
    ],
)
def test_a_doubt_about_the_columns_is_told(name, beside, warnings):
    quotes = simulate_quotes()
    market = infer_market(quotes.rename(columns={"premium": name}).assign(**{beside: 50.0}), QUICK)
    assert market.offers["premium"].tolist() == quotes["premium"].tolist()
    assert {notice.code for notice in market.notices if notice.warning} == warnings
