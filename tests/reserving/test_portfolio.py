import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pricing_core import PricingError
from pricing_core import reserving as rs
from pricing_core.reserving.portfolio import is_developed, undevelop_claims
from tests.reserving.triangles import amounts_of, codes, sample, wide

# These tests read the same messages from the results' notices.
pytestmark = pytest.mark.filterwarnings("ignore::pricing_core.PricingWarning")


@pytest.fixture(scope="module")
def development():
    return rs.develop(sample("genins"), tail=1.02)


@pytest.mark.parametrize(
    "spell", [int, float, str, lambda y: f"{y}Q4", lambda y: pd.Timestamp(y, 12, 31, 9), lambda y: f"15/06/{y}"]
)
def test_the_latest_diagonal_develops_to_the_chain_ladders_ultimates(development, spell):
    claims = pd.DataFrame({"when": [spell(year) for year in range(2001, 2011)], "cost": development.triangle.latest})[
        ::-1
    ]
    result = rs.develop_claims(claims, development, origin="when", column="Cost")
    assert_allclose(result.data["cost"][::-1], rs.chain_ladder(development).origins["ultimate"])
    assert result.data["cost_before_development"].equals(claims["cost"])
    assert result.origins["developed"].sum() == pytest.approx(result.data["cost"].sum())


def test_claims_are_never_developed_twice(development):
    claims = pd.DataFrame({"year": [1995, 2009, 2010, None], "cost": [10, 20, np.nan, 0]})
    once = rs.develop_claims(claims, development, origin="year", column="cost")
    assert once.data["cost"][0] == pytest.approx(10.2) and "older_origins" in codes(once)
    with pytest.raises(PricingError, match="developed already"):
        rs.develop_claims(once.data, development, origin="year", column="cost")
    assert rs.develop_claims(once.data, development, origin="year", column="cost", again=True).data.equals(once.data)
    restored, _ = undevelop_claims(once.data, "cost")
    assert restored["cost"].equals(claims["cost"]) and not is_developed(restored, "cost")


@pytest.mark.parametrize(
    ("years", "message"),
    [
        ([2010, 2011], "holds '2011'"),
        ([2010, None], "Row 2 has claims but no"),
        (["a", "b"], "holds 'a'"),
        ([1990, 1991], "No row"),
    ],
)
def test_an_origin_without_a_factor_is_refused(development, years, message):
    with pytest.raises(PricingError, match=message):
        rs.develop_claims(pd.DataFrame({"year": years, "cost": 5.0}), development, origin="year", column="cost")


def test_split_years_keep_their_names_and_take_no_dates():
    development = rs.develop(rs.to_triangle(wide(amounts_of(), [f"{2001 + i}/{i + 2:02}" for i in range(10)])))
    claims = pd.DataFrame({"year": ["2009/10"], "date": ["2010-02-01"], "cost": [1.0]})
    by_year = rs.develop_claims(claims, development, origin="year", column="cost").origins
    assert by_year["origin"].tolist() == ["2009/10"] and by_year["developed"][0] == pytest.approx(4.1387, rel=1e-4)
    with pytest.raises(PricingError, match="in which month"):
        rs.develop_claims(claims, development, origin="date", column="cost")
