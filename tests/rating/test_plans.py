import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from pricing_core.data.columns import Rows
from pricing_core.data.premiums import guess_basis
from pricing_core.data.simulate import LIFE_EFFECTS
from pricing_core.rating import profiling
from pricing_core.rating.existing import add_base_rates, existing_plan, table_behind
from pricing_core.rating.impact import Impact
from tests import making
from tests.making import prepare, quietly

LIFE = {"exposure": "exposure", "claims": "claim", "base_rate": "base_rate"}
LIFE_FACTORS = {
    name: {"kind": "category", "base": next(k for k, v in levels.items() if v[1] == 1)}
    for name, levels in LIFE_EFFECTS.items()
}


@pytest.fixture
def plan(motor):
    return rating.rating_plan(pc.fit(making.spec(), motor))


def total(plan, rows):
    return plan.price(rows)[plan.target] @ rows["exposure"]


def test_belgian_profiles_run_as_published(reference):
    data = reference.table("belgian_mtpl.parquet")
    plan = quietly(
        rating.rating_plan,
        *(quietly(pc.fit, reference.spec(f"belgian_{name}"), data) for name in ("frequency", "severity")),
    )
    assert rating.extremes(plan)["risk_premium"].round(2).tolist() == [58.72, 1172.97]
    assert rating.profiles(plan)["risk_premium"].iloc[[0, -1]].round(2).tolist() == [58.72, 1172.97]
    report = pc.review_report(plan, data)
    assert "1,172.97" in report and "7.1178" in report and "no longer" not in report


def test_a_million_and_a_half_lives():
    lives = pc.simulate_life(1_500_000, seed=1)
    spec = making.spec(LIFE_FACTORS, data=LIFE, split={"test": 0.2, "holdout": 0.2})
    model, portfolio = pc.fit(spec, lives), prepare(lives, spec.data, spec.split)
    assert portfolio.totals()["rows"].tolist() == [900_000, 300_000, 300_000, 1_500_000]
    terms = model.coefficients()
    truth = [1.0] + [LIFE_EFFECTS[factor][level][1] for factor, level in terms[["factor", "level"]].to_numpy()[1:]]
    assert (np.abs(terms["coefficient"] - np.log(truth)) < 3 * terms["std_error"]).all() and terms[
        "std_error"
    ].max() < 0.1

    cells = (
        lives.iloc[portfolio.train.rows.subset]
        .groupby([*LIFE_FACTORS, "base_rate"], as_index=False)[["exposure", "claim"]]
        .sum()
    )
    assert_allclose(pc.fit(spec.with_(split={}), cells).coefficients()["coefficient"], terms["coefficient"], atol=1e-9)
    steps = rating.quote(rating.rating_plan(model, 100_000), lives.iloc[7].to_dict())
    assert steps["relativity"].prod() == approx(100_000 * model.predict(lives.iloc[[7]])["frequency"].item(), rel=1e-12)


def test_an_uploaded_table_gives_the_base_rates_and_joins_the_plan():
    lives = pc.simulate_life(100_000, seed=2)
    table = pd.DataFrame({"Age": ["50+", "under 40", "40-49"], "Rate": [0.002, 0.001, 0.0015]})
    today = existing_plan(table, lives)
    assert_allclose(add_base_rates(lives.drop(columns="base_rate"), today)[0]["base_rate"], lives["base_rate"])
    assert_allclose(
        table_behind(Rows(lives), "base_rate", ["sex", "age"]).price(lives)["frequency"], lives["base_rate"]
    )
    model = pc.fit(making.spec(LIFE_FACTORS, data=LIFE), lives)
    assert_allclose(
        rating.rating_plan(model, existing=today).price(lives.drop(columns="base_rate")), model.predict(lives)
    )
    shrunk = pc.fit(model.spec.with_model(alpha=1.0), lives).predict(lives)["frequency"] / lives["base_rate"]
    assert_allclose(shrunk, shrunk[0])


def test_a_table_by_age_and_sex_says_what_it_lacks():
    lives = pd.DataFrame({"age": [30.5, 31, 40], "sex": ["Male", "Female", "Male"]})
    table = pd.DataFrame({"age": [30, 31, 30, 31], "sex": ["male", "male", "female", "female"], "qx": [1.0, 2, 3, 4]})
    rated, notices = add_base_rates(lives, existing_plan(table, lives))
    assert (rated["base_rate"].tolist(), notices[0].examples) == ([1, 4, 2], (3,))
    with pytest.raises(pc.DataError, match="lacks: 'X'"):
        add_base_rates(lives.assign(sex="X"), existing_plan(table, lives))
    with pytest.raises(pc.DataError, match="one rate for '31 × female'"):
        existing_plan(table.head(3), lives)


def test_a_value_beyond_closed_bands_of_base_rates_is_named():
    lives = pd.DataFrame({"age": [17, 18, 59, 60]})
    table = pd.DataFrame({"age": ["18 to 39", "40 to 59"], "rate": [1.0, 2]})
    assert add_base_rates(lives, existing_plan(table, lives))[1][0].examples == (1, 4)


def test_a_plan_of_two_models_shares_their_columns_and_takes_the_severity_models_cap(motor):
    frequency = pc.fit(making.spec(["fuel"], target="frequency"), motor)
    severity = pc.fit(making.spec(["Fuel"], target="severity", data=making.ROLES | {"amount_cap": 5000}), motor)
    plan = quietly(rating.rating_plan, frequency, severity)
    assert plan.columns == ["fuel"]
    balanced = rating.rebalanced(plan, motor, to="actual", reason="Neutral")
    assert total(balanced, motor) == approx(motor["amount"].clip(upper=5000).sum())


def test_profiles_follow_bands_beyond_a_lines_cap():
    rows = pd.DataFrame({"age": [1, 2, 3, 9] * 2, "use": list("aaaabbbb"), "claims": [2, 3, 4, 4, 2, 3, 4, 40]})
    pair = {"factors": ["age", "use"], "shapes": {"age": {"kind": "bands", "edges": [5]}}}
    factors = {"age": {"kind": "linear", "cap": 3}, "use": {"kind": "category"}}
    plan = quietly(
        rating.rating_plan, quietly(pc.fit, making.spec(factors, data={"claims": "claims"}, interactions=[pair]), rows)
    )
    assert rating.extremes(plan)["frequency"]["Dearest"] == approx(40)


def test_a_quotes_steps_multiply_to_its_price(priced, risks):
    plan, own = priced
    for row in (0, 5):
        steps = quietly(rating.quote, plan, risks.iloc[row].to_dict())
        assert steps["relativity"].prod() == approx(steps["price"].iloc[-1]) == own(risks.iloc[[row]]).item()


def test_extremes_bound_every_risk_and_are_prices_of_the_plan(priced, risks):
    plan, own = priced
    ends = rating.extremes(plan)
    cheapest, dearest = ends.select_dtypes("number").iloc[:, 0]
    assert own(risks.assign(base=1.0)).between(cheapest, dearest).all()
    assert_allclose(own(pd.DataFrame(ends.attrs["risks"]).assign(base=1.0)), [cheapest, dearest])
    with pytest.raises(pc.SpecError, match="over the limit of 200,000"):
        rating.profiles(plan)


def test_extremes_without_listing_every_profile_are_the_same(motor, monkeypatch):
    pairs = [{"factors": ["driver_age", "vehicle_type"]}, {"factors": ["vehicle_type", "fuel"]}]
    plan = rating.rating_plan(quietly(pc.fit, making.spec(interactions=pairs), motor))
    listed = rating.profiles(plan)["risk_premium"].iloc[[0, -1]]
    monkeypatch.setattr(profiling, "MOST_CELLS", 100)
    ends = rating.extremes(plan)
    assert ends.attrs["exact"]
    assert_allclose(ends["risk_premium"], listed)


def test_fixing_a_level_and_refitting_is_a_glm_with_an_offset(motor):
    plan = rating.rating_plan(pc.fit(making.spec(target="frequency"), motor))
    held = rating.refitted(
        rating.override(plan, "driver_age", {"under 25": 1.2}, reason="Market"), motor, reason="Recover"
    )
    design, offset = making.design_matrix(motor), np.log(motor["exposure"]) + np.log(1.2) * (motor["driver_age"] < 25)
    peer = sm.GLM(motor["claims"], sm.add_constant(design[:, 1:]), sm.families.Poisson(), offset).fit(
        tol=1e-10, tol_criterion="params"
    )
    assert_allclose(held.price(motor)["frequency"] * motor["exposure"], peer.mu, rtol=1e-7)
    assert held.log().iloc[1][["action", "level", "after", "reason"]].tolist() == [
        "Overridden",
        "under 25",
        1.2,
        "Market",
    ]
    freed = rating.refitted(rating.release(held, "driver_age", ["under 25"], reason="Undo"), motor, reason="Undo")
    assert_allclose(freed.price(motor), plan.price(motor), rtol=1e-9)


def test_a_refit_keeps_the_total_and_what_is_fixed(priced, risks):
    plan, peril = priced[0], priced[0].sections[0].name
    held = rating.refitted(
        rating.override(plan, "vehicle_type", {"Sports": 1.0}, reason="Target", peril=peril), risks, reason="Recover"
    )
    assert total(held, risks) == approx(total(plan, risks))
    assert held.relativities().query("fixed")["relativity"].tolist() == [1]


def test_rounding_and_rebalancing(plan, motor):
    coarse = rating.rounded(rating.override(plan, "fuel", {"Diesel": 1.234}, reason="Given"), 0.05, reason="Rate book")
    table = coarse.relativities().set_index("factor")
    assert_allclose(table["relativity"][["driver_age", "vehicle_type"]] * 20 % 1 % 0.999999, 0, atol=1e-5)
    assert (
        table["relativity"]["vehicle_age"] == table["modelled"]["vehicle_age"] and 1.234 in table["relativity"].tolist()
    )
    assert total(rating.rebalanced(coarse, motor, reason="Neutral"), motor) == approx(total(plan, motor))
    assert total(rating.rebalanced(coarse, motor, to="actual", reason="Neutral"), motor) == approx(
        motor["amount"].sum()
    )


def test_the_large_loss_loading_puts_back_what_the_cap_removed(motor):
    spec = making.spec([], data=making.ROLES | {"amount_cap": 5000})
    plan = rating.rating_plan(pc.fit(spec, motor), data=motor)
    assert plan.price(motor)["office_premium"] @ motor["exposure"] == approx(motor["amount"].sum(), rel=1e-4)


def test_changes_that_make_no_sense_are_refused(plan, motor):
    for change, message in (
        (lambda: rating.override(plan, "fuel", {"Diesel": 1.1}, reason=" "), "reason"),
        (lambda: rating.override(plan, "fuel", {"Deisel": 1.1}, reason="r"), "Did you mean 'Diesel'"),
        (lambda: rating.override(plan, "fuel", {"Diesel": 0}, reason="r"), "above zero"),
        (lambda: rating.with_loadings(plan, reason="r", expenses=0.6, commission=0.4), "under 100%"),
        (lambda: rating.rating_plan(pc.fit(making.spec(target="severity"), motor)), "frequency model"),
        (lambda: rating.rating_plan(pc.fit(making.spec(kind="boosting", trees=2), motor)), "Distil"),
    ):
        with pytest.raises(pc.SpecError, match=message):
            change()


def test_impact_with_caps():
    rows = pd.DataFrame({"exposure": [1, 1, 2, 1.0], "claims": 1, "amount": 1.0, "zone": list("aabb")})
    portfolio = prepare(rows, *(getattr(making.spec([]), key) for key in ("data", "split")))
    old, new = np.array([100.0, 100, 200, 0]), np.array([150.0, 50, 200, 70])
    impact = Impact.of(portfolio, old, new, most_rise=0.2, most_fall=0.1)
    assert impact.by_row()["new_premium"].tolist() == [120, 90, 200] and impact.notices[0].examples == (4,)
    assert [impact.summary()[key] for key in ("change", "pay_more", "at_a_cap")] == approx([10 / 600, 0.25, 0.5])
    assert impact.by_column("zone")["change"].tolist() == approx([0.05, 0])
    assert impact.distribution().query("exposure_share > 0")["change"].tolist() == [
        "−10% to −5%",
        "−1% to +1%",
        "+15% to +20%",
    ]
    neutral = Impact.of(portfolio, old, new, most_rise=0.2, most_fall=0.1, neutral=True)
    assert neutral.summary()["change"] == approx(0, abs=1e-9) and neutral.change.max() == 0.2


def test_an_earned_premium_is_told_from_a_yearly_one(motor):
    spec = making.spec([])
    portfolio = prepare(motor.assign(paid=motor["current_premium"] * motor["exposure"]), spec.data, spec.split)
    assert (guess_basis(portfolio, "current_premium"), guess_basis(portfolio, "paid")) == ("yearly", "earned")


def test_a_plan_of_seventy_factors_has_exact_extremes():
    names = [f"flag {number}" for number in range(70)]
    rows = [(name, level, value) for name in names for level, value in (("No", 1), ("Yes", 1.01), ("Lapsed", 0.98))]
    table = pd.DataFrame([("(base rate)", "All", 100), *rows], columns=["Factor", "Level", "Relativity"])
    found = rating.extremes(rating.plan_from_table(table))
    assert found.attrs["exact"]
    assert_allclose(found["risk_premium"], [100 * 0.98**70, 100 * 1.01**70])


def test_a_factor_named_like_the_price_keeps_its_column_among_the_profiles(motor):
    spec = making.spec(["frequency"], target="frequency")
    table = rating.profiles(rating.rating_plan(pc.fit(spec, motor.rename(columns={"fuel": "frequency"}))))
    assert list(table) == ["frequency (factor)", "frequency"]
