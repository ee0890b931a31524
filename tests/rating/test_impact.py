"""A plan's impact: caps, the minimum premium, the balancing factor and referred risks, in Python and by command."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from tests.app import books
from tests.making import quietly

POLICIES = pd.DataFrame({"zone": list("AABC"), "years": [1, 1, 2, 1.0], "premium": [100, 160, 250, 300.0]})


def zones(**loadings):
    """The risk premiums are 150, 450 and 600."""
    table = {"Factor": ["(base rate)", *["zone"] * 3], "Level": ["All", *"ABC"], "Relativity": [150, 1, 3, 4]}
    return rating.with_loadings(rating.plan_from_table(pd.DataFrame(table)), reason="Budget", **loadings)


def impact_of(plan, policies=POLICIES, **options):
    return rating.plan_impact(plan, policies, against="premium", exposure="years", premium_basis="yearly", **options)


def test_holding_the_total_charges_no_less_than_the_minimum():
    impact = impact_of(zones(minimum_premium=130), keep_total=True)
    factor = (1060 - 2 * 130) / (2 * 450 + 600)
    assert impact.balancing_factor == approx(factor)
    assert list(impact.capped) == approx([130, 130, 450 * factor, 600 * factor])
    with pytest.raises(pc.DataError, match=r"cannot be kept.*minimum premium"):
        impact_of(zones(minimum_premium=250), keep_total=True)


def test_the_minimum_outranks_a_cap_on_rises_and_says_so():
    with pytest.warns(pc.PricingWarning, match=r"minimum premium of 130.00 .*\(1 row, such as row 1\)"):
        assert list(impact_of(zones(minimum_premium=130), most_rise=0.1).capped) == approx([130, 150, 275, 330])


def test_the_change_without_caps_is_the_plans_own_and_the_factor_can_be_put_in_it():
    plan = zones(fixed_expenses=20, commission=0.2)
    impact = impact_of(plan, most_rise=0.1, most_fall=0.2, keep_total=True)
    summary = impact.summary()
    assert summary["uncapped_change"] == approx((2 * 170 + 2 * 470 + 620) / 0.8 / 1060 - 1)
    assert summary["change"] == approx(0, abs=1e-9) and -0.2 <= impact.change.min() < impact.change.max() <= 0.1
    balanced = rating.with_balancing_factor(plan, impact, reason="Renewal")
    by_hand = (np.array([150, 150, 450, 600]) * impact.balancing_factor + 20) / 0.8
    assert list(balanced.price(POLICIES)["office_premium"]) == approx(by_hand) == list(impact.balanced)
    assert impact_of(balanced, most_rise=0.1, most_fall=0.2, keep_total=True).balancing_factor == approx(1)


def test_with_no_rise_allowed_the_factor_is_the_least_that_keeps_the_total():
    policies = POLICIES.assign(premium=[300, 450, 500, 900.0])
    assert impact_of(zones(), policies, most_rise=0, keep_total=True).balancing_factor == approx(3)


def test_referred_risks_are_counted_and_left_out():
    plan = rating.with_unseen_rule(zones(), "zone", "refer", reason="Policy")
    policies = POLICIES.assign(zone=list("AZBC"))
    with pytest.warns(pc.PricingWarning, match="[Rr]eferred"):
        impact = impact_of(plan, policies)
    assert impact.referred == 1 and impact.by_row()["row"].tolist() == [1, 3, 4]
    assert impact.summary()["change"] == approx(1650 / 900 - 1)
    assert quietly(rating.plan_impact, zones(), policies, against=plan).referred == 1


def test_policies_need_no_claims_and_a_peril_is_balanced_alone():
    rows = books.policies(1500)
    plan = rating.with_loadings(
        rating.rating_plan(quietly(pc.fit, books.spec(), rows)), reason="Budget", fixed_expenses=30
    )
    in_force = rows.drop(columns=[name for name in rows if name.startswith(("claims_", "amount_"))])
    expected = plan.price(rows)["office_premium"] @ rows["exposure"] / (rows["prem_total"] @ rows["exposure"]) - 1
    for data in (rows, in_force):
        assert rating.plan_impact(plan, data).summary()["change"] == approx(expected)
        theft = rating.plan_impact(plan, data, peril="Theft", keep_total=True)
        assert len(theft.old) == 750 and set(theft.old) == {150}
    balanced = rating.with_balancing_factor(plan, theft, reason="Renewal")
    assert [new.base == old.base for new, old in zip(balanced.sections, plan.sections, strict=True)] == [
        True,
        False,
        True,
    ]
    assert rating.plan_impact(balanced, rows, peril="Theft").summary()["change"] == approx(0, abs=1e-9)
    with pytest.warns(pc.PricingWarning, match="Each row counts as one year"):
        yearly = rating.plan_impact(plan, in_force.drop(columns="exposure"))
    assert yearly.summary()["old_total"] == approx(rows["prem_total"].sum())


def test_the_command_gives_the_same_impact_and_marks_rows_to_check(pricing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = rating.with_unseen_rule(zones(minimum_premium=130), "zone", "refer", reason="Policy")
    plan.save("p.plan")
    pd.concat([POLICIES, POLICIES[:1].assign(zone="Z")]).to_csv("book.csv", index=False)
    start = ("impact", "p.plan", "book.csv", "--exposure", "years", "--premium-basis", "yearly")
    options = ("--premium", "premium", "--keep-total", "--by", "zone", "--out", "rows.csv", "--balanced-plan", "b.plan")
    code, out, _ = pricing(*start, *options)
    assert code == 0 and "×0.5333" in out and "Referred" in out
    assert pd.read_csv("rows.csv")["new_premium"].tolist() == approx([130, 130, 240, 320])
    assert pricing("price", "b.plan", "book.csv", "--out", "priced.csv")[0] == 0
    priced = pd.read_csv("priced.csv")
    assert priced["office_premium"].tolist() == approx([130, 130, 240, 320, np.nan], nan_ok=True)
    assert priced["check"][:4].isna().all() and priced["check"][4].startswith("Refer. 'zone' is not in the table")
    assert "nothing to compare" in pricing(*start)[2]
    assert "from 0 to 100%" in pricing(*start, "--premium", "premium", "--most-fall", 10)[2]


def test_a_quote_adds_amounts_and_refers_what_the_plan_refers():
    plan = zones(fixed_expenses=50, minimum_premium=300, commission=0.2)
    assert rating.quote(plan, {"zone": "A"}).set_index("step")["added"].dropna().to_dict() == approx(
        {"Fixed expenses": 50, "Minimum premium": 50}
    )
    highest = quietly(rating.quote, rating.with_unseen_rule(plan, "zone", "highest", reason="Policy"), {"zone": "Z"})
    assert highest.loc[1, ["level", "price"]].tolist() == ["(any other)", 600]
    referring = rating.with_unseen_rule(plan, "zone", "refer", reason="Policy")
    referred = quietly(rating.quote, referring, {"zone": "Z"})
    assert referred["step"].tolist() == ["Refer"] and referred["price"].isna().all()
    assert quietly(rating.quote, referring, {"zone": "Z"}, by_peril=True)["office_premium"].isna().all()
