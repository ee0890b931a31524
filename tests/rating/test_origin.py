"""Where a plan came from: its loading for the cap, its columns' names, and whether it is out of date."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pricing_core as pc
from pricing_core import rating
from pricing_core.rating.by_peril import large_loss_shares
from pricing_core.storage.archive import unpacked
from tests import making
from tests.app import books
from tests.making import quietly

#: A cap of 2,000 leaves 20,000 of the cost, and removes 5,000.
BOOK = pd.DataFrame(
    {
        "zone": ["A", "B"] * 100,
        "exposure": 1.0,
        "claims": [1] * 19 + [0] * 181,
        "amount": [7000] + [1000] * 18 + [0] * 181,
    }
)


def fit(rows=BOOK, cap=2000, **settings):
    return quietly(pc.fit, making.spec(["zone"], data=making.ROLES | {"amount_cap": cap}, **settings), rows)


def codes(*args, **kwargs):
    return [reason.code for reason in rating.staleness(*args, **kwargs)]


@pytest.fixture(scope="module")
def plan():
    return rating.rating_plan(fit())


def test_a_saved_model_knows_what_its_cap_removed(plan, tmp_path):
    assert plan.loadings.large_losses == 0.25 and plan.origin.cap_loadings == {"": 0.25}
    rows = books.policies(1500)
    quietly(pc.fit, books.spec(cap=1000), rows).save(tmp_path / "m.model")
    shares = large_loss_shares(rating.rating_plan(pc.load_model(tmp_path / "m.model")))
    for peril, share in shares.items():
        amount = rows[f"amount_{peril.lower()}"]
        assert share == approx(amount.sum() / amount.clip(upper=1000).sum() - 1, abs=5e-5)
    assert shares["Liability"] > shares["Theft"] > shares["Glass"] == 0


def test_an_older_model_gives_its_loading_or_says_that_it_cannot(plan):
    model = plan.models["Model"]
    in_totals = replace(model, account=tuple(step.model_copy(update={"capped": ()}) for step in model.account))
    assert rating.rating_plan(in_totals).loadings.large_losses == 0.25
    with pytest.warns(pc.PricingWarning, match="capped, and the plan has no loading"):
        rating.rating_plan(replace(model, account=()))
    assert rating.rating_plan(replace(model, account=()), data=BOOK).loadings.large_losses == 0.25
    assert rating.rating_plan(model, 1200).loadings.large_losses == 0


@pytest.mark.parametrize("reason", ["Reinsurer's view", "The cap removed 9 from the cost that was modelled"])
@pytest.mark.parametrize("share", [0.4, 0.0])
def test_a_loading_set_by_hand_is_kept_whatever_its_reason(plan, reason, share, tmp_path):
    chosen = rating.with_loadings(plan, reason=reason, large_losses=share, commission=0.1)
    with unpacked(chosen.to_bytes(), "plan", "plan", 99) as archive:
        del archive.manifest["origin"]
        (tmp_path / "old.plan").write_bytes(archive.pack("plan", 2))
    for old in (chosen, pc.load_plan(tmp_path / "old.plan")):
        again = rating.renewed(rating.renewed(old, fit(alpha=0.1)), fit(alpha=0.2))
        assert (again.loadings.large_losses, again.loadings.commission) == (share, 0.1)
    assert rating.renewed(chosen, fit(cap=4500)).loadings.large_losses == approx(2500 / 22_500, abs=5e-5)


def test_a_new_plan_keeps_the_average_claim_and_a_rule_to_refer():
    old = rating.rating_plan(fit(target="frequency"), 1234.56)
    new = rating.renewed(rating.with_unseen_rule(old, "zone", "refer", reason="Policy"), fit(BOOK[:100]))
    prices = quietly(new.price, pd.DataFrame({"zone": ["A", "Z"]}))["risk_premium"]
    assert prices.tolist() == approx([0.2 * 1234.56, np.nan], nan_ok=True)


def test_a_plan_is_out_of_date_for_its_model_or_data_and_not_for_its_edits(plan):
    edited = rating.override(
        rating.with_loadings(plan, reason="Budget", large_losses=0.5), "zone", {"B": 2}, reason="Market"
    )
    assert codes(edited, fit(BOOK[::-1]), data=BOOK[::-1]) == []
    assert codes(edited, fit(alpha=0.1)) == ["model_changed"]
    assert "rows down by 1;" in str(rating.staleness(edited, data=BOOK[:-1])[0])
    larger_loss = BOOK.replace({"amount": {7000: 9000}})
    assert codes(edited, fit(larger_loss), data=larger_loss) == ["cap_changed", "data_changed"]
    with pytest.raises(pc.SpecError, match="imported"):
        rating.staleness(rating.plan_from_table(rating.plan_table(plan)), fit())


def test_a_distilled_plan_is_out_of_date_once_its_teacher_is_trained_again():
    rows = books.policies(600)
    spec = making.spec(["town"], data={"exposure": "exposure", "claims": "claims_liability"}, kind="boosting")
    teacher = quietly(pc.fit, spec, rows)
    plan = rating.rating_plan(pc.explaining.distil(teacher, rows, max_interactions=0))
    assert codes(plan, teacher) == []
    assert codes(plan, quietly(pc.fit, spec, rows[:500])) == ["teacher_changed"]


def test_the_commands_check_and_renew_a_plan(pricing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fit().save("first.model")
    fit(alpha=0.1).save("second.model")
    BOOK.to_csv("book.csv", index=False)
    assert pricing("plan", "first.model", "--profit", 0.05, "--out", "p.plan")[0] == 0
    assert pricing("stale", "p.plan", "--model", "first.model", "--data", "book.csv")[:2] == (
        0,
        "The plan is up to date.\n",
    )
    code, out, _ = pricing("stale", "p.plan", "--model", "second.model")
    assert code == 3 and "'zone'" in out
    assert pricing("plan", "second.model", "--renew", "p.plan", "--out", "q.plan")[0] == 0
    new = pc.load_plan("q.plan")
    assert (new.origin.model, new.loadings.profit, new.loadings.large_losses) == ("second.model", 0.05, 0.25)
    assert "--dialect is for a .sql file" in pricing("plan", "q.plan", "--dialect", "mysql", "--out", "q.csv")[2]
    assert pricing("plan", "q.plan", "--dialect", "mysql", "--out", "q.sql")[0] == 0
    assert (tmp_path / "q.sql").read_text(encoding="utf-8") == rating.plan_sql(new, "mysql")


def test_a_plan_names_columns_as_the_data_spells_them(tmp_path):
    names = {"born": "Born", "start": "START", "town": "Town", "fuel": "FUEL", "prem_theft": "Prem Theft"}
    rows = books.policies(1500)
    quietly(pc.fit, books.spec(), rows.rename(columns=names)).save(tmp_path / "m.model")
    model = pc.load_model(tmp_path / "m.model")
    plan = rating.rating_plan(model)
    assert set(plan.columns) == {*names.values(), "prem_glass"}
    assert list(plan.price(rows)["risk_premium"]) == approx(list(model.predict(rows)["risk_premium"]))
    sql = rating.plan_sql(plan)
    assert all(f'"{name}"' in sql for name in names.values()) and '"prem_theft"' not in sql
