"""A curve in a plan is its table and its interpolation, and an edit moves only the prices that it names."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.interpolate import CubicSpline

import pricing_core as pc
from pricing_core import rating
from pricing_core.factors.curves import Curve
from pricing_core.rating.cubic_splines import LISTING_TOLERANCE
from pricing_core.rating.plan import ALL, Plan, Section
from pricing_core.rating.tables import RateTable
from tests import making
from tests.making import quietly

COUNTS = {"exposure": "exposure", "claims": "claims"}


@pytest.fixture(scope="module")
def book():
    random = np.random.default_rng(5)
    rows = pd.DataFrame(
        {
            "value": random.lognormal(9.5, 1.0, 20_000),
            "age": random.integers(18, 80, 20_000),
            "zone": random.choice(["A", "B"], 20_000),
            "exposure": 1.0,
        }
    )
    rate = 0.2 * (rows["value"] / 13_000) ** 0.25 * (1 + np.exp(-(rows["age"] - 18) / 8))
    return rows.assign(claims=random.poisson(rate))


@pytest.fixture(scope="module", params=[None, "log"])
def model(request, book):
    factors = {
        "value": {"kind": "spline", "transform": request.param},
        "age": {"kind": "spline"},
        "zone": {"kind": "category"},
    }
    return quietly(pc.fit, making.spec(factors, data=COUNTS), book)


def prices(plan, rows):
    return quietly(plan.price, rows)["frequency"].to_numpy()


def listed(plan, factor):
    table = plan.relativities().query("factor == @factor")
    return table["level"].astype(float).to_numpy(), table["relativity"].to_numpy()


def test_the_table_and_its_interpolation_give_the_models_price(model, book):
    plan = rating.rating_plan(model)
    scale = np.log if model.spec.factors["value"].transform else np.asarray
    points, relativities = listed(plan, "value")
    by_hand = np.exp(np.interp(scale(book["value"]), scale(points), np.log(relativities)))
    by_hand *= book["age"].map(dict(zip(*listed(plan, "age"), strict=True)))  # every age is listed
    by_hand *= book["zone"].map(plan.relativities().set_index("level")["relativity"].loc[["A", "B"]])
    assert len(points) <= 40
    assert_allclose(prices(plan, book), plan.section().base * by_hand, rtol=1e-12)
    assert_allclose(prices(plan, book), quietly(model.predict, book)["frequency"], rtol=1e-12)


def test_an_override_moves_only_the_prices_beside_its_point(model, book):
    plan = rating.rating_plan(model)
    table = plan.section().table("value")
    points = [-np.inf, *listed(plan, "value")[0], np.inf]
    before = prices(plan, book)
    for entry in range(0, len(table.labels), 4):
        raised = rating.override(plan, "value", {table.labels[entry]: 1.05 * table.relativities[entry]}, reason="Test")
        moves = prices(raised, book) / before
        beside = book["value"].between(points[entry], points[entry + 2], inclusive="neither")
        assert moves.min() >= 1 - 1e-12 and moves.max() <= 1.05 + 1e-12
        assert_allclose(moves[~beside], 1, rtol=1e-12)


def test_rounding_moves_no_price_further_than_the_points_around_it(model, book):
    plan = rating.rating_plan(model)
    risks = book.assign(age=40, zone="A")
    after = rating.rounded(plan, 0.05, reason="Test")
    points, old = listed(plan, "value")
    edits = listed(after, "value")[1] / old
    at_a_point = risks.head(1).assign(value=points[0])
    of_other_tables = prices(after, at_a_point) / prices(plan, at_a_point) / edits[0]
    moves = prices(after, risks) / prices(plan, risks) / of_other_tables
    piece = np.searchsorted(points, risks["value"]).clip(1, len(points) - 1)
    around = np.column_stack([edits[piece - 1], edits[piece]])
    assert (moves >= around.min(axis=1) - 1e-12).all() and (moves <= around.max(axis=1) + 1e-12).all()


def test_a_refit_keeps_an_edited_curve_and_adds_no_zigzag_to_another(model, book):
    plan = rating.rating_plan(model)
    raised = 1.2 * plan.section().table("age").relativities[4]
    refit = rating.refitted(rating.override(plan, "age", {"22": raised}, reason="Test"), book, reason="Test")
    ages, relativities = listed(refit, "age")
    assert relativities[ages == 22] == approx(raised)
    assert_allclose((relativities / listed(plan, "age")[1])[ages != 22], 1)
    assert_allclose(listed(refit, "value")[1], listed(plan, "value")[1], rtol=0.02)


@pytest.mark.parametrize("knots", [(310.0, 6100.0, 13_300.0, 29_000.0, 890_000.0), (18.0, 30.0, 45.0, 60.0, 90.0)])
def test_a_stored_cubic_spline_keeps_its_prices_until_it_is_edited(knots):
    relativities = (0.5, 0.9, 1.0, 1.1, 1.8, 1.3)
    curve = Curve(column="x", knots=knots, low=knots[0], high=knots[-1], reference=knots[2], has_missing=True)
    sections = (Section(name=ALL, base=0.1, tables=(RateTable(factor=curve, relativities=relativities, fixed=(5,)),)),)
    stored = Plan("frequency", sections, sections)
    risks = pd.DataFrame({"x": [*np.geomspace(knots[0], knots[-1], 3000), np.nan]})
    cubic = np.exp(CubicSpline(knots, np.log(relativities[:5]), bc_type="natural")(risks["x"]))
    before = prices(stored, risks)
    assert_allclose(before, 0.1 * np.append(cubic[:-1], 1.3), rtol=1e-10)

    edited = rating.override(stored, "x", {f"{knots[3]:g}": 1.1 * 1.05}, reason="Test")
    moves = prices(edited, risks) / before
    assert moves.min() >= 1 - LISTING_TOLERANCE and moves.max() <= 1.05 + LISTING_TOLERANCE
    assert edited.relativities().query("fixed")["level"].tolist() == [f"{knots[3]:g}", "(missing)"]
    assert edited.log()["action"].iloc[0].startswith("Listed at")
    moves = prices(rating.rounded(stored, 0.0001, reason="Test"), risks) / before
    assert_allclose(moves, 1, atol=2 * LISTING_TOLERANCE)
