"""Published and reference figures on the public data sets."""

import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import train_test_split

import pricing_core as pc
from tests import making
from tests.making import prepare

SWEDISH, BELGIAN, FRENCH = "swedish_motor_1977.csv", "belgian_mtpl.parquet", "french_mtpl_benchmark.parquet"


def mean_deviance(model, rows, claims, exposure):
    return mean_poisson_deviance(rows[claims], making.quietly(model.predict, rows)["frequency"] * rows[exposure])


def french_score(model, data, part="test"):
    return 100 * mean_deviance(model, data[data["set"] == part], "ClaimNb", "Exposure")


def swedish_test_deviance(model, data):
    test = train_test_split(data, test_size=0.2, random_state=12345)[1]
    return len(test) * mean_deviance(model, test, "Claims", "Insured")


def test_swedish_training_averages(reference):
    spec = reference.spec("swedish_glm")
    train = prepare(reference.table(SWEDISH), spec.data, spec.split).totals().iloc[0]
    assert list(train[["frequency", "severity", "risk_premium"]]) == approx(
        [0.04749109486, 4959.405313, 235.5275882], rel=2e-10
    )


def test_swedish_glm(reference):
    data, spec = reference.table(SWEDISH), reference.spec("swedish_glm")
    whole = pc.fit(spec.with_(split={}), data).statistics().iloc[0]
    assert (whole["deviance"], whole["residual_df"]) == (approx(2966.118, abs=5e-4), 2157)
    model = pc.fit(spec, data)
    assert swedish_test_deviance(model, data) == approx(625.5, abs=0.05)
    scores = pc.deviance(model, data).set_index(["target", "part"]).loc["frequency", "test"]
    assert [scores["deviance"], scores["null_deviance"]] == approx([625.5, 4818.1], abs=0.05)


def test_swedish_classic_net(reference):
    data = reference.table(SWEDISH)
    assert swedish_test_deviance(pc.fit(reference.spec("swedish_net"), data), data) < 650


def test_french_glm(reference):
    data, spec = reference.table(FRENCH), reference.spec("french_glm")
    model, flat = pc.fit(spec, data), pc.fit(spec.with_(factors={}), data)
    assert [french_score(model, data, "train"), french_score(model, data)] == approx([24.10149, 24.14630], abs=5e-6)
    assert [french_score(flat, data, "train"), french_score(flat, data)] == approx([25.21319, 25.44541], abs=5e-6)
    assert list(model.statistics().iloc[0][["parameters", "cells"]]) == [49, 250_454]


@pytest.mark.parametrize(("interactions", "target"), [(0, 23.68), (6, 23.63)])
def test_french_automatic_tariff(reference, interactions, target):
    data = reference.table(FRENCH)
    spec = reference.spec("french_auto").with_model(max_interactions=interactions)
    assert french_score(making.quietly(pc.fit, spec, data), data) <= target


def test_belgian_frequency(reference):
    model = pc.fit(reference.spec("belgian_frequency"), reference.table(BELGIAN))
    terms = model.coefficients().set_index(["factor", "level"])
    assert list(terms["coefficient"][[("(intercept)", ""), ("district", "high")]]) == approx(
        [-3.0450, 0.5438], abs=5e-5
    )
    assert set(terms.index[terms["note"] == "Eliminated"]) == {
        ("coverp", "MTPL+++"),
        ("usec", "Professional"),
        ("sportc", "Yes"),
    }
    deviances = model.components["frequency"].tables["elimination"]["deviance"]
    assert list(deviances.iloc[[0, -1]]) == approx([87_616.83, 87_619.04], abs=0.005)


def test_belgian_severity(reference):
    terms = pc.fit(reference.spec("belgian_severity"), reference.table(BELGIAN)).coefficients()
    kept = terms[terms["coefficient"] != 0].set_index("level")["coefficient"].to_dict()
    assert kept == approx(
        {"": 7.1178, "under 34": 0.3298, "42 to 50": 0.2286, "MTPL": 0.2055, "MTPL+++": 0.3383}, abs=5e-5
    )


def test_belgian_profiles_span_the_published_range(reference):
    data = reference.table(BELGIAN)
    frequency, severity = (pc.fit(reference.spec(f"belgian_{name}"), data) for name in ("frequency", "severity"))
    values = {name: [20, 34, 42, 51, 62] if name == "AGEPH" else data[name].unique() for name in frequency.spec.factors}
    profiles = pd.DataFrame(itertools.product(*values.values()), columns=list(values))
    premium = frequency.predict(profiles)["frequency"] * severity.predict(profiles)["severity"]
    assert [premium.min(), premium.max()] == approx([58.72, 1172.97], abs=0.005)


@pytest.mark.parametrize(
    ("name", "roles", "numbers", "categories"),
    [
        (
            BELGIAN,
            {"exposure": "duree", "claims": "nbrtotc"},
            "AGEPH CODPOSS",
            "agecar sexp fuelc split usec fleetc sportc coverp powerc",
        ),
        (
            "pricing_game_2015.parquet",
            {"exposure": "Exppdays", "claims": "Numtppd", "policy_id": "PolNum", "exposure_unit": "days"},
            "Age Group1 Bonus Poldur Value Density",
            "Gender Type Category Occupation Adind Group2",
        ),
    ],
)
def test_automatic_tariff_beats_quantile_bands_on_unseen_rows(reference, name, roles, numbers, categories):
    data = reference.table(name)

    def test_deviance(number, **model):
        factors = dict.fromkeys(numbers.split(), number) | {name: {"kind": "category"} for name in categories.split()}
        fitted = making.quietly(
            pc.fit, making.spec(factors, data=roles, split={"test": 0.25, "seed": 1}, **model), data
        )
        return pc.deviance(fitted, data, parts=["test"])["deviance"].item()

    assert test_deviance({"kind": "numeric"}, kind="auto") < min(
        test_deviance({"kind": "bands", "quantiles": count}) for count in (5, 10)
    )


def test_belgian_postcodes_smoothed_on_the_map_beat_plain_groups_and_none(reference):
    places = reference.table("belgian_postcodes.csv").groupby("CODPOSS")[["LAT", "LONG"]].mean()
    data = reference.table(BELGIAN).join(places, on="CODPOSS")
    deviances = []
    for postcode in ({}, {"kind": "risk_groups"}, {"kind": "risk_groups", "latitude": "LAT", "longitude": "LONG"}):
        factors = {"AGEPH": {"kind": "spline"}} | ({"CODPOSS": postcode} if postcode else {})
        spec = making.spec(factors, data={"exposure": "duree", "claims": "nbrtotc"}, split={"test": 0.25, "seed": 1})
        deviances.append(pc.deviance(pc.fit(spec, data), data, parts=["test"])["deviance"].item())
    assert (np.diff(deviances) < 0).all()
