"""Specs and models for tests, in few words."""

import warnings

import numpy as np

import pricing_core as pc
from pricing_core.data.attached_log import log_of
from pricing_core.prepare import pipeline
from pricing_core.prepare.whole_file import OtherTables

ROLES = {"exposure": "exposure", "claims": "claims", "amount": "amount"}
FACTORS = {
    "driver_age": {"kind": "bands", "edges": [25, 35, 60], "base": 40},
    "vehicle_type": {"kind": "category", "base": "Hatchback"},
    "fuel": {"kind": "category", "base": "Petrol"},
    "engine_power": {"kind": "linear", "transform": "log"},
    "vehicle_age": {"kind": "linear", "cap": 15},
}


def spec(factors=None, *, data=None, split=None, interactions=(), **model):
    """Factors are a dictionary, or the names of categories."""
    factors = FACTORS if factors is None else factors
    factors = factors if isinstance(factors, dict) else {name: {"kind": "category"} for name in factors}
    return pc.Spec.build(
        {"data": data or ROLES, "split": split or {}, "factors": factors, "interactions": interactions, "model": model}
    )


def quietly(function, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pc.PricingWarning)
        return function(*args, **kwargs)


def logged(model, code):
    found = [notice for notice in model.notices if notice.code == code]
    assert found, f"no '{code}' among {[notice.code for notice in model.notices]}"
    return found[0]


def design_matrix(data):
    """FACTORS written out by hand, in the order of the model's terms."""
    age = data["driver_age"]
    columns = [age < 25, age.between(25, 34), age >= 60]
    columns += [data["vehicle_type"] == level for level in ("Estate", "Saloon", "Sports", "SUV", "Van")]
    columns += [data["fuel"] == level for level in ("Diesel", "Electric")]
    columns += [np.log(data["engine_power"]), data["vehicle_age"].clip(upper=15)]
    return np.column_stack(columns).astype(float)


def target_rows(data, target):
    """The rows, response and weight that a peer needs for this target."""
    if target == "severity":
        data = data[data["claims"] > 0]
        return data, data["amount"] / data["claims"], data["claims"].astype(float)
    return data, data["claims" if target == "frequency" else "amount"] / data["exposure"], data["exposure"]


PERILS = {
    "exposure": "exposure",
    "perils": [{"name": n, "claims": f"claims_{n}", "amount": f"amount_{n}"} for n in ("damage", "liability", "theft")],
}
HOSTILE = [
    "=1+1",
    "<script>alert(1)</script>",
    "'); DROP TABLE risks; --",
    'a "b" × c',
    "[x](y) *z* ?",
    "(others as) 1",
]


def prepare(frame, data, split):
    """The portfolio of one table with these roles."""
    return pipeline.prepare(pc.Spec(data=data, split=split), frame).portfolio


def add_claims(policies, claims, **keys):
    """The joined table, and the log of the join."""
    joined = quietly(pc.join_claims, policies, claims, **keys)
    return joined, log_of(joined)


def add_lookup(policies, table):
    spec = pc.Spec.build({"data": {"claims": "claims"}})
    joined = pipeline.with_other_tables(spec, policies, OtherTables(lookups={"table": table}))
    return joined, log_of(joined)
