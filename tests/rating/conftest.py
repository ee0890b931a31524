from contextlib import closing

import pytest

import pricing_core as pc
from tests import databases, making
from tests.making import HOSTILE, quietly

ODD = 'use "of" car\'s × (bands)'


@pytest.fixture(scope="package")
def risks():
    """With hostile names, codes, empty cells and a negative number."""
    rows = pc.simulate_motor(20_000, seed=11)
    return rows.assign(
        **{ODD: [HOSTILE[index % len(HOSTILE)] for index in rows.index]},
        zone=(rows.index % 4).astype(float).where(rows.index % 31 > 0),
        vehicle_age=(rows["vehicle_age"] - 3.0).where(rows.index % 17 > 0),
        driver_age=rows["driver_age"].where(rows.index % 19 > 0),
        no_claims_years=rows["no_claims_years"].where(rows.index % 23 > 0),
        base=rows["current_premium"] / 4000,
    )


FACTORS = {
    "driver_age": {"kind": "bands", "edges": [25, 35.5, 60]},
    "vehicle_type": {"kind": "category", "merge": [["Saloon", "Estate"]], "base": "Hatchback"},
    "engine_power": {"kind": "linear", "transform": "log", "cap": 200},
    "vehicle_age": {"kind": "linear", "cap": 12},
    "no_claims_years": {"kind": "spline", "knots": 4},
    "longitude": {"kind": "spline", "knots": 3, "transform": "log"},
    "zone": {"kind": "category"},
    ODD: {"kind": "category"},
}
PAIRS = [
    {"factors": ["driver_age", "engine_power"], "shapes": {"engine_power": {"kind": "bands", "edges": [100]}}},
    {"factors": [ODD, "fuel"], "shapes": {"fuel": {"kind": "category"}}},
]


@pytest.fixture(scope="package", params=["product", "perils", "two models", "base rate"])
def priced(request, risks):
    """A plan, and a function that gives its models' own prices."""

    def fit(factors=FACTORS, **settings):
        return quietly(pc.fit, making.spec(factors, **settings), risks)

    if request.param == "two models":
        frequency = fit(interactions=PAIRS, target="frequency")
        other = {
            "driver_age": {"kind": "bands", "edges": [30, 60]},
            "vehicle_type": {"kind": "category", "merge": [["Van", "Estate"]], "base": "Hatchback"},
            "engine_power": {"kind": "linear"},
            "vehicle_age": {"kind": "bands", "edges": [-1, 5]},
        }
        severity = fit(other, target="severity")
        plan = pc.rating.rating_plan(frequency, severity)
        return (
            plan,
            lambda rows: quietly(frequency.predict, rows)["frequency"] * quietly(severity.predict, rows)["severity"],
        )
    settings = {
        "product": {},
        "perils": {"data": making.PERILS, "by_peril": True, "alpha": 1e-4},
        "base rate": {"data": making.ROLES | {"base_rate": "base"}, "target": "frequency"},
    }
    model = fit(interactions=PAIRS, **settings[request.param])
    return pc.rating.rating_plan(model), lambda rows: quietly(model.predict, rows).iloc[:, -1]


@pytest.fixture(scope="session")
def new_postgres():
    with databases.postgres_server() as new_database:
        yield new_database


@pytest.fixture(scope="session")
def postgres(new_postgres):
    database = new_postgres("UTF8")
    with closing(database.connection):
        yield database


@pytest.fixture(scope="session")
def mysql():
    with databases.mariadb_server() as database:
        yield database


@pytest.fixture(params=databases.DATABASES)
def database(request):
    """Each of the four that run a plan's SQL."""
    if request.param in ("postgres", "mysql"):
        yield request.getfixturevalue(request.param)
    else:
        with databases.in_memory(request.param) as database:
            yield database
