"""Faults that are common in pricing tools, each with the right behaviour. The nets' are in test_nets.py."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx

import pricing_core as pc
from pricing_core.data.roles import candidates
from pricing_core.glm import newton
from tests import making
from tests.making import logged, prepare, quietly


def test_unseen_level_is_priced_at_the_base_with_a_warning_or_refused(motor):
    model, risks = pc.fit(making.spec(), motor), motor.head(3)
    with pytest.warns(pc.PricingWarning, match=r"'fuel'.*'Steam' \(3\).*3 rows.*base level, 'Petrol'"):
        prices = model.predict(risks.assign(fuel="Steam"))
    assert_array_equal(prices, model.predict(risks.assign(fuel="Petrol")))
    with pytest.raises(pc.DataError, match="Steam"):
        model.predict(risks.assign(fuel="Steam"), strict=True)


@pytest.mark.parametrize("column", ["fuel", "driver_age", "engine_power"])
def test_empty_cell_first_met_at_scoring_still_has_a_price(motor, column):
    with pytest.warns(pc.PricingWarning, match=r"\(missing\)"):
        prices = pc.fit(making.spec(), motor).predict(motor.head(2).assign(**{column: None}))
    assert np.isfinite(prices).all(axis=None)


def test_price_does_not_depend_on_the_other_rows_or_their_order(motor):
    model = pc.fit(making.spec(making.FACTORS | {"no_claims_years": {"kind": "spline"}}), motor)
    whole, shuffled = model.predict(motor), motor.sample(frac=1, random_state=0).iloc[:, ::-1]
    pd.testing.assert_frame_equal(model.predict(shuffled), whole.loc[shuffled.index], check_exact=True)
    assert_allclose(model.predict(motor.iloc[[77]][list(model.spec.factors)]), whole.iloc[[77]], rtol=1e-14)
    assert model.predict(motor.head(0)).shape == (0, 3)
    assert list(whole) == ["frequency", "severity", "risk_premium"]


@pytest.mark.parametrize("as_read", [float, str, "float32", "Int64", "category", lambda c: c.astype(float).astype(str)])
def test_one_code_is_one_level_however_it_was_read(motor, as_read):
    model = pc.fit(making.spec({"no_claims_years": {"kind": "category", "base": "3"}}), motor)
    codes = motor["no_claims_years"]
    other = as_read(codes) if as_read.__class__.__name__ == "function" else codes.astype(as_read)
    assert_array_equal(model.predict(motor.assign(no_claims_years=other)), model.predict(motor))


def test_case_and_spaces_do_not_split_a_level_or_hide_a_column(motor):
    untidy = motor.rename(columns={"fuel": " FUEL"})
    untidy.loc[::7, " FUEL"] = " " + untidy[" FUEL"].str.upper()
    with pytest.warns(pc.PricingWarning, match="' DIESEL' = 'Diesel'"):
        model = pc.fit(making.spec(), untidy)
    assert_allclose(model.predict(untidy), pc.fit(making.spec(), motor).predict(motor))


def test_number_outside_the_training_range(motor):
    factors = {"driver_age": {"kind": "bands", "edges": [18, 30, 60, 120]}, "engine_power": {"kind": "linear"}}
    model, risks = pc.fit(making.spec(factors), motor), motor.head(2).assign(engine_power=100)
    assert_array_equal(
        model.predict(risks.assign(driver_age=[5, 200])), model.predict(risks.assign(driver_age=[18, 70]))
    )
    with pytest.warns(pc.PricingWarning, match="engine_power.*extrapolates"):
        assert (model.predict(risks.assign(engine_power=900))["frequency"] > model.predict(risks)["frequency"]).all()
    with pytest.raises(pc.DataError, match="no usable price"):
        model.predict(risks.assign(engine_power=1e12))


def test_log_of_zero_is_refused_with_its_row(motor):
    motor.loc[41, "engine_power"] = 0
    with pytest.raises(pc.DataError, match=r"'engine_power' is used as a log, but row 42 holds 0"):
        pc.fit(making.spec(), motor)


@pytest.mark.parametrize("alpha", [0, 1e-4])
def test_aliased_and_constant_factors_fit_and_are_named(motor, alpha):
    motor = motor.assign(twin=motor["fuel"].str[:2], same="x", flat=0.1, months=12 * motor["vehicle_age"])
    linear = {"kind": "linear"}
    factors = {"fuel": {"kind": "category"}, "vehicle_age": linear}
    extra = {"twin": {"kind": "category"}, "same": {"kind": "category"}, "flat": linear, "months": linear}
    settings = {"target": "frequency", "alpha": alpha, "l1_ratio": 1}
    model = quietly(pc.fit, making.spec(factors | extra, **settings), motor)
    said = " ".join(str(notice) for notice in model.notices if notice.code == "aliased")
    assert all(name in said for name in ("same", "flat")) and (alpha or ("twin" in said and "months" in said))
    terms = model.coefficients()
    assert set(terms[terms["coefficient"].isna()]["factor"]) == ({"flat"} if alpha else {"twin", "flat", "months"})
    assert_allclose(model.predict(motor), pc.fit(making.spec(factors, **settings), motor).predict(motor), rtol=1e-6)


@pytest.mark.parametrize("settings", [{}, {"target": "risk_premium"}, {"alpha": 1e-10}])
def test_level_without_claims_has_a_finite_price_and_a_warning(motor, settings):
    motor.loc[motor["vehicle_type"] == "Van", ["claims", "amount"]] = 0
    with pytest.warns(pc.PricingWarning) as caught:
        model = pc.fit(making.spec(**settings), motor)
    assert any("Van" in str(w.message) and "Group the level" in str(w.message) for w in caught)
    van = model.relativities().query("level == 'Van'").iloc[0]
    assert 0.01 < van["relativity"] < 0.5 and van["note"] == "No claims: provisional" and np.isnan(van["lower"])


def test_base_level_without_claims_is_moved(motor):
    motor.loc[motor["fuel"] == "Petrol", ["claims", "amount"]] = 0
    model = quietly(pc.fit, making.spec(), motor)
    assert "'Diesel' is the base instead" in str(logged(model, "base_moved"))
    assert model.relativities()["relativity"].between(0.001, 10).all()


def test_rows_that_a_combination_of_terms_separates_keep_a_finite_price(motor):
    motor.loc[(motor["fuel"] == "Petrol") & (motor["region"] == "Central"), ["claims", "amount"]] = 0
    factors = {"fuel": {"kind": "category", "base": "Petrol"}, "region": {"kind": "category", "base": "Central"}}
    model = quietly(
        pc.fit, making.spec(factors, interactions=[{"factors": ["fuel", "region"]}], target="frequency"), motor
    )
    assert logged(model, "no_claims").warning and model.predict(motor)["frequency"].min() > 1e-4


def test_level_without_claims_takes_the_base_severity(motor):
    motor.loc[motor["vehicle_type"] == "Van", ["claims", "amount"]] = 0
    model = quietly(pc.fit, making.spec(target="severity"), motor)
    assert_array_equal(*(model.predict(motor.assign(vehicle_type=level)) for level in ("Van", "Hatchback")))
    assert "base level's severity" in model.relativities().query("level == 'Van'")["note"].item()


def test_each_data_fault_is_counted_treated_and_kept_with_the_model(motor, tmp_path):
    faults = {
        "zero_exposure": (0, 1, 100),
        "negative_exposure": (-1, 0, 0),
        "missing_exposure": (np.nan, 0, 0),
        "negative_claims": (1, -1, 0),
        "missing_claims": (1, np.nan, 0),
        "fractional_claims": (1, 1.5, 300),
        "amount_without_claim": (1, 0, 500),
        "claim_without_amount": (1, 2, np.nan),
        "negative_amount": (1, 1, -50),
    }
    data = pd.concat([pd.DataFrame(faults.values(), columns=list(making.ROLES)), motor[list(making.ROLES)]])
    quietly(pc.fit, making.spec([]), data).save(tmp_path / "m.model")
    model = pc.load_model(tmp_path / "m.model")
    for row, code in enumerate(faults, start=1):
        assert (logged(model, code).rows, logged(model, code).examples) == (1, (row,))
    rates, sums = model.predict(motor).iloc[0], motor[list(making.ROLES)].sum()
    assert rates["frequency"] == approx((sums["claims"] + 1.5 + 2 + 1) / (sums["exposure"] + 4))
    # The recovery of 50 is spread over all the costs, among them the 500 that has no claim.
    costed = sums["amount"] + 300
    assert rates["severity"] == approx(costed * (1 - 50 / (costed + 500)) / (sums["claims"] + 1.5 + 1))


def test_counts_that_are_blank_for_no_claim_are_not_dropped(motor):
    model = quietly(pc.fit, making.spec(), motor.assign(claims=motor["claims"].replace(0, np.nan)))
    assert_allclose(model.predict(motor), pc.fit(making.spec(), motor).predict(motor))


@pytest.mark.parametrize("per", ["row", "claim"])
def test_cap_reports_what_it_removes(motor, per):
    spec = making.spec([], data=making.ROLES | {"amount_cap": 5000, "cap_per": per})
    capped = motor["amount"].clip(upper=5000 * motor["claims"] if per == "claim" else 5000)
    model = pc.fit(spec, motor)
    assert model.predict(motor)["severity"].iloc[0] == approx(capped.sum() / motor["claims"].sum())
    assert f"{(motor['amount'] - capped).sum():,.0f}" in logged(model, "capped").treatment


@pytest.mark.parametrize("column", ["fuel", "driver_age", "engine_power"])
def test_empty_factor_cell_is_its_own_level(motor, column):
    motor[column] = motor[column].mask(empty := motor.index % 10 == 0)
    model = pc.fit(making.spec(target="frequency"), motor)
    assert model.statistics()["rows"].item() == len(motor)
    assert "(missing)" in set(model.relativities().query("factor == @column")["level"])
    assert (model.predict(motor)["frequency"] * motor["exposure"])[empty].sum() == approx(motor["claims"][empty].sum())


def test_columns_that_leak_or_identify_are_not_chosen_and_are_warned_of(motor):
    motor = motor.assign(
        a=motor["claims"] / motor["exposure"], b=np.log(motor["exposure"]), c=np.where(motor["claims"], "y", "n")
    )
    motor = motor.assign(
        d=motor["amount"] / motor["claims"], e="P" + motor.index.astype(str), worth=np.arange(len(motor)) * 37.0
    )
    spec = making.spec(["c"], target="frequency")
    found = candidates(prepare(motor, spec.data, spec.split), spec.data, spec.split)
    chosen = {name for name, candidate in found.items() if not candidate.caution}
    assert chosen == {*making.FACTORS, "no_claims_years", "colour", "region", "worth"}
    assert "'c' is known only once there is a claim" in str(logged(quietly(pc.fit, spec, motor), "leak"))
    assert "identifies the row" in str(
        logged(quietly(pc.fit, making.spec({"policy_id": {"kind": "linear"}}), motor), "leak")
    )


@pytest.mark.parametrize(("unit", "per_year"), [("days", 365), ("months", 12)])
def test_exposure_in_days_or_months_is_noticed_and_converted_only_on_request(motor, unit, per_year):
    yearly, data = pc.fit(making.spec(), motor).predict(motor), motor.assign(exposure=motor["exposure"] * per_year)
    with pytest.warns(pc.PricingWarning, match=f"looks like {unit}"):
        assert_allclose(pc.fit(making.spec(), data).predict(data)["frequency"] * per_year, yearly["frequency"])
    assert_allclose(pc.fit(making.spec(data=making.ROLES | {"exposure_unit": unit}), data).predict(data), yearly)


def test_tweedie_uses_exposure_as_a_weight_not_an_offset(motor):
    predicted = pc.fit(making.spec([], target="risk_premium"), motor).predict(motor)["risk_premium"].iloc[0]
    as_offset = (motor["amount"] * motor["exposure"] ** -0.5).sum() / (motor["exposure"] ** 0.5).sum()
    assert predicted == approx(motor["amount"].sum() / motor["exposure"].sum()) and predicted != approx(as_offset)


@pytest.mark.parametrize("l1_ratio", [0, 1])
def test_huge_alpha_leaves_the_portfolio_mean(motor, l1_ratio):
    prices, sums = (
        pc.fit(making.spec(alpha=1e12, l1_ratio=l1_ratio), motor).predict(motor),
        motor[list(making.ROLES)].sum(),
    )
    assert_allclose(prices["frequency"], sums["claims"] / sums["exposure"])
    assert_allclose(prices["risk_premium"], sums["amount"] / sums["exposure"])


def test_p_values_of_a_penalised_or_selected_model_are_labelled(motor):
    plain, lasso, selected = (
        pc.fit(making.spec(target="frequency", **s), motor)
        for s in ({}, {"alpha": 1e-3, "l1_ratio": 1}, {"eliminate_above": 0.05})
    )
    assert [set(m.coefficients()["inference"]) for m in (plain, lasso, selected)] == [
        {"ordinary"},
        {"refitted"},
        {"selected"},
    ]
    assert [bool(m.inference_caution("frequency")) for m in (plain, lasso, selected)] == [False, True, True]
    terms = lasso.coefficients()
    assert list(terms["p_value"].isna()) == list(terms["coefficient"] == 0)
    with pytest.raises(pc.SpecError, match="no ordinary p-values"):
        making.spec(alpha=0.1, eliminate_above=0.05)


def test_nothing_is_learned_from_test_rows(motor):
    factors = {
        "driver_age": {"kind": "bands", "quantiles": 6, "base_rule": "lowest_risk"},
        "postcode": {"kind": "risk_groups", "latitude": "latitude", "longitude": "longitude"},
        "engine_power": {"kind": "linear"},
        "vehicle_age": {"kind": "spline"},
    }
    motor["set"] = np.where(motor.index % 3, "train", "test")
    spec, train = making.spec(factors, split={"column": "set"}, alpha=1e-3), motor[motor["set"] == "train"]
    motor.loc[motor["set"] == "test", ["driver_age", "engine_power", "vehicle_age", "claims", "amount", "latitude"]] = [
        99,
        999,
        40,
        5,
        1e6,
        0,
    ]
    assert_allclose(
        quietly(pc.fit, spec, motor).predict(train), quietly(pc.fit, spec, train).predict(train), rtol=1e-12
    )


def test_levels_are_in_natural_order(motor):
    order = ["<2", "2-5", "6-10", ">10", "(missing)"]
    motor["age"] = np.array([">10", None, "6-10", "<2", "2-5"])[motor.index % 5]
    assert list(pc.fit(making.spec(["age"], target="frequency"), motor).relativities()["level"]) == order


def test_fit_that_does_not_converge_gives_no_result(motor, monkeypatch):
    monkeypatch.setattr(newton, "MOST_ITERATIONS", 2)
    with pytest.raises(pc.FitError, match="did not converge"):
        pc.fit(making.spec(), motor)


def test_stray_word_in_a_number_column_is_named(motor):
    motor["driver_age"] = motor["driver_age"].astype(object)
    motor.loc[9, "driver_age"] = "unknown"
    with pytest.raises(pc.DataError, match="'driver_age' should hold numbers, but row 10 holds 'unknown'"):
        pc.fit(making.spec(), motor)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.head(0), "no rows"),
        (lambda data: data.assign(claims=0, amount=0), "no claims"),
        (lambda data: data.assign(exposure=0), "none is left to train on.*is zero"),
        (lambda data: data.assign(amount=np.inf), "infinite value in row 1"),
        (lambda data: data.rename(columns={"fuel": "fuels"}), "no column 'fuel'. Did you mean 'fuels'"),
        (lambda data: pd.concat([data, data["fuel"]], axis=1), "2 columns named 'fuel'"),
        (lambda data: data.to_numpy(), "must be a pandas DataFrame"),
    ],
)
def test_unusable_data_is_refused_with_its_cause(motor, change, message):
    with pytest.raises(pc.DataError, match=message):
        pc.fit(making.spec(), change(motor))


@given(
    seed=st.integers(0, 10_000),
    target=st.sampled_from(["frequency", "severity", "risk_premium"]),
    alpha=st.sampled_from([0, 1e-3, 0.1]),
    l1_ratio=st.sampled_from([0, 0.5, 1]),
)
def test_rows_shuffled_or_summed_into_cells_give_the_same_prices(seed, target, alpha, l1_ratio):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(60, 400))
    rows = pd.DataFrame(
        {
            "a": rng.integers(0, 6, size),
            "b": rng.integers(0, 4, size),
            "x": rng.integers(0, 5, size),
            "exposure": rng.uniform(0.1, 1, size),
        }
    )
    rows["claims"] = rng.poisson(rows["exposure"] * (1 + rows["x"] / 4))
    rows["amount"] = rng.gamma(rows["claims"], 100.0)
    factors = {"a": {"kind": "category"}, "b": {"kind": "bands", "quantiles": 3}, "x": {"kind": "linear"}}
    spec = making.spec(factors, target=target, alpha=alpha, l1_ratio=l1_ratio)
    model = quietly(pc.fit, spec, rows)
    twins = [rows.sample(frac=1, random_state=seed)]
    if not any(notice.code == "no_claims" for notice in model.notices):  # the prior's strength depends on the rows
        twins.append(rows.groupby(list(factors), as_index=False).sum())
    for twin in twins:
        assert_allclose(quietly(pc.fit, spec, twin).predict(rows), model.predict(rows), rtol=1e-6)
