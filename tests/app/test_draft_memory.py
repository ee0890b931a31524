"""A draft loses no setting while another choice, or a role of the data, rules it out."""

import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

from pricing_app.dataset import Dataset, Setup
from pricing_app.drafts import SHARED, Draft, Owner
from pricing_app.screens.models.band_edges import typed_edges
from pricing_app.workspace import Workspace
from pricing_core.errors import SpecError
from pricing_core.files.reading import TableFile
from pricing_core.spec import (
    BandsSpec,
    CategorySpec,
    DataSpec,
    InteractionSpec,
    LinearSpec,
    ModelSpec,
    RiskGroupsSpec,
    SplineSpec,
    SplitSpec,
)

AGE = BandsSpec(edges=(25, 40), monotone="decreasing")
PAIR = InteractionSpec(factors=("age", "zone"))
SEVERITY = Owner(severity=True)


def reopened(draft):
    stored = TypeAdapter(Draft)
    return stored.validate_json(stored.dump_json(draft))


@pytest.fixture
def draft():
    return Draft(ModelSpec(alpha=0.01), {"age": AGE, "zone": CategorySpec(base="b")}, (PAIR,))


def with_roles(space, **roles):
    rng = np.random.default_rng(0)
    claims = rng.poisson(0.3, 600)
    rows = pd.DataFrame(
        {"zone": list("abc") * 200, "age": rng.integers(18, 80, 600), "claims": claims, "amount": 100.0 * claims}
    )
    data = DataSpec.build({"claims": "claims", "amount": "amount"} | roles)
    space.use(Setup.of(Dataset.of("book", TableFile(rows), len(rows)), data, SplitSpec()))
    return space


def test_each_treatment_is_remembered_for_its_own_part(draft):
    draft = draft.with_own_factors(SEVERITY, True)
    for treatment in (LinearSpec(cap=70), SplineSpec(knots=4)):
        draft = reopened(draft.with_factors(draft.factors | {"age": treatment}))
    assert draft.former_treatment("age", SHARED, "edges") == AGE
    assert draft.former_treatment("age", SHARED, "linear") == LinearSpec(cap=70)
    assert draft.former_treatment("age", SEVERITY) is None


def test_a_factor_that_is_removed_comes_back_with_its_treatment_and_its_interaction(draft):
    without = reopened(draft.with_factors({"zone": draft.factors["zone"]}))
    assert without.interactions == ()
    assert without.with_factors(without.factors | {"age": without.former_treatment("age", SHARED)}) == draft


def test_a_curve_that_was_a_control_for_a_moment_is_a_curve_again(draft):
    draft = draft.with_factors(draft.factors | {"age": SplineSpec(knots=7)})
    held = reopened(draft.with_chosen_controls({"age": 40, "zone": "a"}))
    assert held.factors["age"].kind == "linear"
    assert held.with_chosen_controls({}) == draft


def test_the_penalty_waits_while_elimination_is_on(draft):
    eliminating = reopened(draft.with_elimination("factor", 0.2).with_elimination("factor", 0.1))
    assert eliminating.model.alpha == 0
    again = eliminating.without_elimination()
    assert again == draft and again.setting("eliminate_above") == 0.1


def test_the_family_and_the_perils_wait_while_severity_is_modelled_alone():
    draft = Draft(ModelSpec(family="negative_binomial", theta=2.0, by_peril=True), {})
    severity = reopened(draft.with_target("severity"))
    assert severity.model == ModelSpec(target="severity")
    assert severity.with_target("risk_premium").with_target(None) == draft


def test_a_rule_for_unseen_levels_holds_in_every_part_and_under_every_treatment(draft):
    draft = draft.with_own_factors(SEVERITY, True)
    grouped = draft.with_factors(draft.factors | {"zone": RiskGroupsSpec()})
    assert (draft.unseen_rule("zone"), grouped.unseen_rule("zone")) == ("base", "average")
    changed = grouped.with_unseen_rule("zone", "refer").with_factors(draft.factors)
    assert [factor.unseen for factor in changed.treatments_of("zone")] == ["refer", "refer"]


def test_a_factor_that_was_the_policy_number_comes_back_as_it_was(draft):
    space = with_roles(Workspace())
    before = space.edit("glm", draft.with_own_factors(SEVERITY, True))
    assert with_roles(space, policy_id="age").spec("glm").factor_columns == ["zone"]
    assert with_roles(space, policy_id="zone").spec("glm").factor_columns == ["age"]
    space.drafts["glm"] = reopened(space.draft("glm"))
    assert with_roles(space).spec("glm").to_toml() == before.to_toml()


def test_the_policy_number_joins_a_model_that_began_without_it_but_not_one_that_dropped_it():
    space = with_roles(Workspace())
    space.edit("auto", space.draft("auto").without(["zone"]))
    assert with_roles(space, policy_id="zone").spec("glm").factor_columns == ["age"]
    assert with_roles(space).spec("glm").factors.keys() == {"zone", "age"}
    assert space.spec("auto").factor_columns == ["age"]


def test_the_family_waits_while_the_data_has_no_claim_count():
    space = with_roles(Workspace())
    before = space.edit_model("glm", family="negative_binomial", target="frequency")
    assert with_roles(space, claims=None).spec("glm").targets == ("risk_premium",)
    assert with_roles(space).spec("glm") == before


def test_a_model_is_no_longer_by_peril_if_the_perils_went_while_it_waited():
    perils = [{"name": "fire", "claims": "claims", "amount": "amount"}]
    space = with_roles(Workspace(), claims=None, amount=None, perils=perils)
    assert space.spec("glm").perils == ("fire",)
    space.edit("glm", space.draft("glm").with_target("severity"))
    assert with_roles(space).edit("glm", space.draft("glm").with_target(None)).perils == ()


@pytest.mark.parametrize(
    ("text", "edges"),
    [("25 40", (25, 40)), ("1,000, 2,500", (1000, 2500)), ("10,000", (10_000,)), ("0,7; 1,2", (0.7, 1.2)), ("", ())],
)
def test_typed_edges_are_read_as_people_write_them(text, edges):
    assert typed_edges(text) == edges


@pytest.mark.parametrize(("text", "message"), [("7,500", "one edge or two"), ("20, old", "'old'"), ("inf", "'inf'")])
def test_typed_edges_that_are_unclear_are_refused(text, message):
    with pytest.raises(SpecError, match=message):
        typed_edges(text)
