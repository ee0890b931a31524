"""Derived columns, look-ups, new names, filters and controls: fitted as by hand, and carried to every price."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import pricing_core as pc
from tests.making import quietly
from tests.prepare.books import account, fit, notices, spec

COUNTS = {"claims": "claims"}
ZONES = pd.DataFrame({"district": ["AB", "CD", "EF"], "zone": ["North", "South", "South"], "loading": [1.5, 2, 4]})
STEPS = {
    "columns": {"district": "LEFT(postcode, 2)", "years": "age - licensed", "weighted": "years * loading"},
    "rename": {"fuel": {"Regular": "Petrol", "(missing)": "Diesel"}},
    "lookups": [{"name": "zones", "on": "district"}],
}
FACTORS = {"zone": {"kind": "category"}, "fuel": {"kind": "category"}, "weighted": {"kind": "linear"}}


@pytest.fixture(scope="module")
def raw():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(
        {
            "postcode": rng.choice(["AB1", "ab2", "CD3", "EF4"], 4000),
            "age": rng.integers(30, 70, 4000),
            "licensed": rng.integers(18, 30, 4000),
            "fuel": rng.choice(np.array(["Regular", "Petrol", "Diesel", None]), 4000),
            "year": rng.choice([2021, 2022], 4000),
        }
    )
    return rows.assign(claims=rng.poisson(0.2 * np.where(rows["year"] == 2021, 1.5, 1.0)))


@pytest.fixture(scope="module")
def by_hand(raw):
    rows = raw.assign(district=raw["postcode"].str[:2].str.upper()).merge(ZONES, how="left")
    fuel = rows["fuel"].fillna("Diesel").replace("Regular", "Petrol")
    return rows.assign(weighted=(rows["age"] - rows["licensed"]) * rows["loading"], fuel=fuel)


@pytest.fixture(scope="module")
def model(raw):
    return pc.fit(spec(data=COUNTS, prepare=STEPS, factors=FACTORS), raw, lookups={"zones": ZONES})


def test_the_steps_give_the_fit_of_the_same_columns_made_by_hand(raw, by_hand, model, tmp_path):
    expected = pc.fit(spec(data=COUNTS, factors=FACTORS), by_hand).predict(by_hand)["frequency"]
    model.save(tmp_path / "m.model")
    pc.rating.rating_plan(model).save(tmp_path / "p.plan")
    plan, risks = pc.load_plan(tmp_path / "p.plan"), raw.drop(columns=["claims", "year"])
    assert sorted(plan.columns) == ["age", "fuel", "licensed", "postcode"]
    assert_allclose(pc.load_model(tmp_path / "m.model").predict(risks)["frequency"], expected)
    assert_allclose(plan.price(risks)["frequency"], expected)
    assert pc.rating.quote(plan, risks.iloc[7].to_dict())["price"].iloc[-1] == approx(expected[7])


def test_the_models_spec_holds_its_table_and_fits_again_without_it(raw, model):
    again = pc.fit(pc.Spec.from_toml(model.spec.to_toml()), raw)
    assert again.to_bytes() == model.to_bytes()
    with pytest.raises(pc.SpecError, match="names the look-up table 'zones' but does not hold it"):
        pc.fit(spec(data=COUNTS, prepare=STEPS, factors=FACTORS), raw)


def test_a_risk_may_state_what_the_steps_would_make(raw, by_hand, model):
    assert_allclose(model.predict(by_hand[["zone", "fuel", "weighted"]]), model.predict(raw))
    with pytest.raises(pc.DataError, match=r"'years' \(age - licensed\) needs a column 'licensed'"):
        model.predict(raw.drop(columns="licensed"))
    with pytest.warns(pc.PricingWarning, match="its own 'zone', which differs"):
        stated = model.predict(raw.assign(zone="North"))
    assert_allclose(stated, model.predict(by_hand[["fuel", "weighted"]].assign(zone="North")))


def test_a_key_that_the_table_lacks_is_warned_of_and_refused_strictly(raw, model):
    risk = raw.head(1).assign(postcode="ZZ9")
    with pytest.warns(pc.PricingWarning) as caught:
        model.predict(risk)
    assert "has no row for this 'district'" in str(caught[0].message)
    with pytest.raises(pc.DataError, match="Strict"):
        model.predict(risk, strict=True)


def test_a_column_that_replaces_its_source_is_worked_out_once(raw):
    own = spec(data=COUNTS, prepare={"columns": {"age": "age - 20"}}, factors={"age": {"kind": "linear"}})
    plain, derived = pc.fit(own.with_(prepare={}), raw), pc.fit(own, raw)
    assert_allclose(derived.predict(raw), plain.predict(raw))
    assert_allclose(pc.deviance(derived, raw)["deviance"], pc.deviance(plain, raw)["deviance"])
    assert_allclose(pc.compare({"a": derived, "b": plain}, raw, part="train")["deviance_difference"], 0, atol=1e-6)


def test_explanations_alter_the_derived_factor_itself(raw):
    factors = {name: {"kind": "linear"} for name in ("age", "licensed", "ratio")}
    model = pc.fit(spec(data=COUNTS, prepare={"columns": {"ratio": "age / licensed"}}, factors=factors), raw)
    slope = model.coefficients().set_index("factor").loc["ratio", "coefficient"]
    curve = pc.explaining.partial_dependence(model, raw, "ratio")
    assert np.polyfit(curve["level"].astype(float), np.log(curve["predicted"]), 1)[0] == approx(slope)


def test_a_value_that_cannot_be_computed_is_missing_and_counted(raw):
    own = spec(data=COUNTS, prepare={"columns": {"ratio": "1 / (age - 40)"}}, factors={"ratio": {"kind": "numeric"}})
    model = fit(own, raw)
    assert notices(model, "not_computed")[0].rows == (raw["age"] == 40).sum()
    assert "(missing)" in model.relativities()["level"].tolist()


def test_a_bad_expression_names_its_key_and_its_place():
    with pytest.raises(pc.SpecError, match=r"prepare.columns.ratio: .*SQRTT.*SQRT"):
        spec(prepare={"columns": {"ratio": "SQRTT(age)"}})
    with pytest.raises(pc.SpecError, match=r"prepare.keep"):
        spec(prepare={"keep": "age + 1"})


def test_a_filter_chooses_the_rows_to_fit_and_every_row_is_still_priced(raw):
    own = spec(data=COUNTS, prepare={"keep": "year >= 2022 AND fuel <> 'diesel'"})
    kept = raw[(raw["year"] == 2022) & raw["fuel"].isin(["Regular", "Petrol"])]
    model = fit(own, raw)
    assert_allclose(model.predict(raw[["age"]])["frequency"], kept["claims"].mean())
    assert account(own, raw).loc["filtered", ["rows", "claims"]].tolist() == [len(kept), kept["claims"].sum()]
    assert notices(model, "filter_undecided")[0].rows == (raw["fuel"].isna() & (raw["year"] == 2022)).sum()


@pytest.mark.parametrize(
    "year",
    [
        {"kind": "category", "base": 2022},
        {"kind": "linear", "base": 2022},
        {"kind": "bands", "edges": [2022], "base": 2022},
    ],
    ids=lambda year: year["kind"],
)
def test_a_control_is_fitted_and_then_held_at_its_base(raw, year):
    def fitted(**more):
        pair = {"factors": ["fuel", "year"], "shapes": {"year": {"kind": "category"}}}
        factors = {"fuel": {"kind": "category"}, "year": year | more}
        return fit(spec(data=COUNTS, factors=factors, interactions=[pair]), raw)

    ordinary, controlled, risks = fitted(), fitted(control=True), raw.drop(columns="year")
    expected = ordinary.predict(raw.assign(year=2022))["frequency"]
    plan = pc.rating.rating_plan(controlled)
    assert plan.columns == ["fuel"] and set(plan.relativities()["factor"]) == {"fuel"}
    rebalanced = pc.rating.rebalanced(plan, raw, to="actual", reason="It must keep the base year's level.")
    for prices in (controlled.predict(risks), controlled.predict(raw), plan.price(risks), rebalanced.price(risks)):
        assert_allclose(prices["frequency"], expected)
    assert_allclose(pc.deviance(controlled, raw)["deviance"], pc.deviance(ordinary, raw)["deviance"])


@pytest.mark.parametrize("kind", ["glm", "auto", "boosting"])
def test_a_control_without_a_base_is_held_at_its_largest_level(raw, kind):
    model = fit(spec(data=COUNTS, factors={"year": {"kind": "category", "control": True}}, model={"kind": kind}), raw)
    largest = raw["year"].mode()[0]
    assert model.spec.controls == {"year": str(largest)}
    assert_allclose(model.predict(raw[["age"]])["frequency"], raw["claims"][raw["year"] == largest].mean(), rtol=0.1)


def test_two_models_that_prepare_a_column_differently_make_no_plan(raw):
    rows, data = raw.assign(paid=raw["claims"] * raw["age"]), {"claims": "claims", "amount": "paid"}

    def part(target, formula):
        steps = {"columns": {"years": formula}}
        return fit(
            spec(data=data, prepare=steps, factors={"years": {"kind": "linear"}}, model={"target": target}), rows
        )

    frequency, severity = part("frequency", "age - licensed"), part("severity", "age - licensed")
    expected = frequency.predict(raw)["frequency"] * severity.predict(raw)["severity"]
    assert_allclose(pc.rating.rating_plan(frequency, severity).price(raw)["risk_premium"], expected)
    with pytest.raises(pc.SpecError, match="prepare the column 'years' in different ways"):
        pc.rating.rating_plan(frequency, part("severity", "age"))


def test_a_plan_fitted_with_a_look_up_prices_its_own_policy_file(raw, pricing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw.to_csv("rows.csv", index=False)
    zones = pd.DataFrame({"Postcode": ["AB1", "AB2", "CD3", "EF4"], "zone": list("NNSS"), "note": "private"})
    zones.to_csv("zones.csv", index=False)
    zones.assign(zone="N").to_csv("moved.csv", index=False)
    (tmp_path / "s.toml").write_text(spec(data=COUNTS, factors={"zone": {"kind": "category"}}).to_toml())
    for command in (
        "fit s.toml rows.csv --lookup zones.csv --out m.model",
        "plan m.model --out p.plan",
        "price p.plan rows.csv --out priced.csv",
        "score m.model rows.csv --out scored.csv --engine duckdb",
        "score m.model rows.csv --out other.csv --lookup moved.csv",
    ):
        assert pricing(*command.split())[0] == 0, command
    north = raw["postcode"].str.upper().str.startswith("AB")
    expected = raw["claims"].groupby(north).transform("mean")
    for name in ("priced.csv", "scored.csv"):
        assert_allclose(pd.read_csv(name)["frequency"], expected)
    assert_allclose(pd.read_csv("other.csv")["frequency"], expected[north].iloc[0])
    assert "private" not in quietly(pc.load_plan, "p.plan").steps.model_dump_json()


def test_a_typed_value_is_priced_as_the_files_computed_one():
    rows = pd.DataFrame({"bonus": [100 * 0.5, 100 * 0.55] * 10, "claims": [1, 3] * 10})
    assert rows["bonus"][1] > 55
    model = fit(spec(data=COUNTS, factors={"bonus": {"kind": "bands", "quantiles": 4}}), rows)
    assert_allclose(model.predict(pd.DataFrame({"bonus": [54, 55]}))["frequency"], [1, 3])
