import numpy as np
import pytest
from sklearn.model_selection import train_test_split

import pricing_core as pc
from tests import making
from tests.making import prepare


def split(data, roles=None, **settings):
    spec = making.spec([], data=making.ROLES | (roles or {}), split=settings)
    return prepare(data, spec.data, spec.split)


def rows_of(portfolio, part):
    return set(portfolio.part(part).rows.subset)


@pytest.mark.parametrize("roles", [{}, {"policy_id": "policy_id"}])
def test_test_share_alone_gives_scikit_learns_rows_even_when_some_are_unusable(motor, roles):
    motor = motor.sample(frac=1, random_state=1, ignore_index=True)
    motor.loc[:99, "exposure"] = 0
    expected = train_test_split(np.arange(len(motor)), test_size=0.3, random_state=7)[1]
    assert rows_of(split(motor, roles, test=0.3, seed=7), "test") == set(expected) - set(range(100))


def test_holdout_is_a_share_of_all_rows_and_leaves_the_test_rows_alone(motor):
    both = split(motor, test=0.2, holdout=0.2)
    assert list(both.totals()["rows"]) == [7200, 2400, 2400, 12_000]
    assert rows_of(both, "test") == rows_of(split(motor, test=0.2), "test")


def test_a_policys_rows_stay_together_in_parts_and_folds(motor):
    motor["policy_id"] = "P" + (motor.index % 3000).astype(str)
    portfolio = split(motor, {"policy_id": "policy_id"}, test=0.2, holdout=0.1)
    assert (motor.assign(part=portfolio.parts).groupby("policy_id")["part"].nunique() == 1).all()
    train = motor.iloc[portfolio.train.rows.subset].assign(fold=portfolio.train.folds(5, 0))
    assert (train.groupby("policy_id")["fold"].nunique() == 1).all() and train["fold"].nunique() == 5


def test_split_by_a_columns_words_or_chosen_values(motor):
    motor["set"] = np.array(["Train", "train ", "TEST", "holdout"])[motor.index % 4]
    assert list(split(motor, column="set").totals()["rows"]) == [6000, 3000, 3000, 12_000]
    assert rows_of(split(motor, column="vehicle_age", test_values=[3, "4"]), "test") == set(
        motor.query("vehicle_age in (3, 4)").index
    )
    with pytest.raises(pc.DataError, match=r"should hold train, test or holdout, but it holds 'Diesel'"):
        split(motor, column="fuel")
    with pytest.raises(pc.DataError, match="never holds 'Steam'"):
        split(motor, column="fuel", test_values=["Steam"])


def test_column_that_parts_a_policy_is_warned_of(motor):
    motor = motor.assign(set=np.where(motor.index % 2, "train", "test"), policy_id=motor.index // 2)
    assert [notice.code for notice in split(motor, {"policy_id": "policy_id"}, column="set").notices] == [
        "policy_in_two_parts"
    ]


@pytest.mark.parametrize("settings", [{}, {"by_peril": True}, {"kind": "boosting", "trees": 2}])
def test_judging_on_reordered_data_warns_that_its_test_rows_were_seen(motor, settings, tmp_path):
    spec = making.spec(["fuel"], data=making.PERILS, split={"test": 0.2}, **settings)
    making.quietly(pc.fit, spec, motor).save(tmp_path / "m.model")
    model, reordered = pc.load_model(tmp_path / "m.model"), motor.sort_values("driver_age")
    for judge in (pc.deviance, pc.lift, lambda model, data: pc.compare({"only": model}, data)):
        for own in (model, *map(model.for_peril, model.perils[:1])):
            judge(own, motor)
            with pytest.warns(pc.PricingWarning, match="has seen"):
                judge(own, reordered)
