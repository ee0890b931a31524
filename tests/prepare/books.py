"""Small books whose answers can be worked out by hand, and a messy one that has a little of everything."""

import numpy as np
import pandas as pd

import pricing_core as pc
from tests.making import quietly

JOINED = {"claims": "ClaimCount", "amount": "paid"}


def policies(count=100, **columns):
    return pd.DataFrame({"policy": np.arange(count), **columns})


def ledger(**columns):
    return pd.DataFrame(columns)


def spec(join=None, data=None, prepare=None, **tables):
    claims = {} if join is None else {"claims": {"on": "policy", "amount": "paid"} | join}
    return pc.Spec.build({"prepare": claims | (prepare or {}), "data": data or JOINED, **tables})


def fit(own, rows, claims=None, **more):
    return quietly(pc.fit, own, rows, claims=claims, **more)


def price(own, rows, claims=None, target="risk_premium"):
    return quietly(fit(own, rows, claims).predict, rows)[target].to_numpy()


def account(own, rows, claims=None):
    """The reconciliation, by each step's code."""
    return quietly(pc.reconcile, own, rows, claims=claims).set_index("code")


def notices(model, code):
    return [notice for notice in model.notices if notice.code == code]


def messy(seed, count=600):
    """Policies by year, a ledger and a table of zones, with every fault that the pipeline has a step for."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "policy": [f"P{number:04}" for number in np.repeat(np.arange(count), 2)],
            "start": np.tile(["2021-01-01", "2022-01-01"], count),
            "end": np.tile(["2021-12-31", "2022-12-31"], count),
            "year": np.tile([2021, 2022], count),
            "born": rng.integers(1950, 2000, 2 * count),
            "postcode": rng.choice(["0101", "0202", "1303", "2404", "9999"], 2 * count, p=[0.3, 0.3, 0.2, 0.19, 0.01]),
            "fuel": rng.choice(["Regular", "Petrol", "Diesel"], 2 * count),
            "usage": rng.choice(["Private", "Fleet"], 2 * count, p=[0.9, 0.1]),
            "glass_premium": rng.choice([0.0, 30.0], 2 * count),
        }
    )
    rows.loc[2 * rng.choice(count, 5, replace=False) + 1, "end"] = None
    rows = rows.drop(rng.choice(len(rows), 60, replace=False))
    rows = pd.concat([rows, rows.sample(4, random_state=seed)]).sample(frac=1, random_state=seed, ignore_index=True)

    size = 3 * count
    claims = pd.DataFrame(
        {
            "policy": [f"p{number:04}" for number in rng.integers(0, count + 20, size)],
            "claim_no": np.arange(size),
            "loss_date": (np.datetime64("2020-12-01") + rng.integers(0, 800, size)).astype(str),
            "cause": rng.choice(["Glass", "Crash"], size),
            "status": rng.choice(["Closed", "Void"], size, p=[0.95, 0.05]),
            "paid": np.round(rng.gamma(2, 500, size) * (rng.random(size) > 0.08), 2),
        }
    )
    recoveries = claims.sample(150, random_state=seed).assign(paid=np.round(-rng.gamma(2, 150, 150), 2))
    claims.loc[rng.choice(size, 10, replace=False), "paid"] = np.nan
    claims = pd.concat([claims, recoveries, claims.head(7)], ignore_index=True)
    zones = pd.DataFrame({"postcode": ["0101", "0202", "1303", "2404"], "zone": ["City", "City", "Town", "Country"]})
    return rows, claims, zones


MESSY = {
    "prepare": {
        "keep": "usage <> 'Fleet'",
        "repeats": "drop",
        "columns": {"age": "year - born"},
        "rename": {"fuel": {"Regular": "Petrol"}},
        "claims": {
            "on": ["policy"],
            "amount": "paid",
            "date": "loss_date",
            "claim_id": "claim_no",
            "cause": "cause",
            "keep": "status <> 'Void'",
            "repeats": "drop",
            "develop_amounts": {"2022": 1.2},
            "inflation": 0.03,
            "inflate_to": "2024-01-01",
        },
    },
    "data": {
        "start_date": "start",
        "end_date": "end",
        "until": "2022-10-31",
        "amount_cap": 3000,
        "perils": [
            {"name": "Crash", "claims": "ClaimCount_Crash", "amount": "paid_Crash"},
            {
                "name": "Glass",
                "claims": "ClaimCount_Glass",
                "amount": "paid_Glass",
                "cover": "glass_premium > 0",
                "premium": "glass_premium",
                "amount_cap": 2000,
            },
        ],
    },
    "split": {"test": 0.2, "seed": 3},
    "factors": {
        "age": {"kind": "bands", "quantiles": 3},
        "fuel": {"kind": "category"},
        "zone": {"kind": "category"},
        "year": {"kind": "category", "control": True, "base": 2022},
    },
    "severity": {"factors": {"fuel": {"kind": "category"}}},
    "model": {"by_peril": True},
}
