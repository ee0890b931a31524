"""Every kind of factor and model, edited at random, has one price: the plan's, the quote's and each export's.

Set PRICING_SEED to try other books and edits.
"""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pricing_core as pc
from pricing_core import rating
from pricing_core.factors.unseen import OTHER, RULE_NAMES
from pricing_core.files.writing import excel_csv_bytes
from tests.making import quietly
from tests.rating.exported import (
    AWKWARD,
    NEAR,
    RESPELLED,
    assert_same_cells,
    by_csv,
    by_workbook,
    charged,
    recalculated,
)

SEED = int(os.environ.get("PRICING_SEED", "0"))
TOWN = 'town "of" `car` [é]'
ROLES = {"exposure": "exposure", "claims": "claims", "amount": "amount"}
PERILS = [
    {"name": "fire", "claims": "claims", "amount": "amount", "cover": "value > 9000"},
    {"name": "glass", "claims": "glass claims", "amount": "glass amount", "cover": "body <> 'Coupé' OR garaged"},
]
FACTORS = {
    TOWN: {"kind": "category"},
    "body": {"kind": "category", "merge": [["Van", "Coupé"]], "unseen": "highest"},
    "garaged": {"kind": "category"},
    "excess": {"kind": "category"},
    "Age": {"kind": "bands", "quantiles": 4},
    "ratio": {"kind": "bands", "edges": [0.7, 0.9, 1.3]},
    "power": {"kind": "linear", "transform": "log", "cap": 150},
    "years": {"kind": "linear"},
    "value": {"kind": "spline", "knots": 4, "transform": "log"},
    "miles": {"kind": "spline", "knots": 3, "cap": 20},
    "score": {"kind": "numeric"},
    "district": {"kind": "risk_groups", "groups": 3},
    "cover": {"kind": "embedding", "levels": ["A", "B", "C"], "vectors": [[0.0], [0.4], [1.0]]},
}
PAIRS = [{"factors": ["Age", "body"]}, {"factors": ["garaged", "excess"]}]


def make_book(count, random):
    def among(*values):
        return pd.Series(values).sample(count, replace=True, random_state=random).reset_index(drop=True)

    book = pd.DataFrame(
        {
            TOWN: among(*AWKWARD, None),
            "body": among("Saloon", "Van", "Coupé", "Estate"),
            "garaged": among(True, False),
            "excess": among(0.0, 2.5, 250.0, 2e7, np.nan),
            "Age": among(*range(18, 80), np.nan),
            "ratio": among(0.5, 0.7, 0.8, 0.9, 1.3, 1.5).astype("float32"),
            "power": random.integers(50, 200, count),
            "years": random.integers(-2, 9, count),
            "value": np.round(random.lognormal(9.5, 0.6, count)),
            "miles": among(*np.arange(1, 30, 0.5), np.nan),
            "score": random.normal(size=count),
            "district": among(*(f"{code:02}" for code in range(1, 130)), "2A"),
            "cover": among("A", "B", "C"),
            "exposure": random.uniform(0.3, 1, count),
        }
    )
    rate = np.exp(0.3 * book["score"] + 0.5 * book["garaged"] + 0.6 * (book["ratio"] > 0.85) + book["power"] / 200)
    rate *= (1 + pd.factorize(book[TOWN])[0] % 3) * (book["value"] / 13000) ** 0.4 / 3
    for peril in ("", "glass "):
        book[f"{peril}claims"] = random.poisson(rate * book["exposure"])
        book[f"{peril}amount"] = book[f"{peril}claims"] * random.gamma(4, 100 + book["power"], count)
    return book


def plans_of(book):
    def fit(names=FACTORS, *, data=ROLES, interactions=(), prepare=None, factors=None, **model):
        factors = {name: FACTORS[name] for name in names} | (factors or {})
        keys = {"data": data, "factors": factors, "interactions": interactions, "prepare": prepare or {}}
        return quietly(pc.fit, pc.Spec.build(keys | {"model": model}), book)

    numbers = {name: {"kind": "numeric"} for name in ("power", "value", "score", "ratio")}
    towns = pd.DataFrame({TOWN: AWKWARD[2:], "zone": np.resize(AWKWARD[:5], len(AWKWARD) - 2)})
    steps = {
        "columns": {"value a year": "value / (years + 3)", "area": "LEFT(district, 1)"},
        "rename": {"body": {"Estate": "Break\u00e9"}},
        "lookups": [{"on": TOWN, "table": towns.to_csv(index=False, lineterminator="\n")}],
    }
    made = {"value a year": {"kind": "spline", "knots": 3}, "area": {"kind": "category"}, "zone": {"kind": "category"}}
    by_peril = {"data": {"exposure": "exposure", "perils": PERILS}, "prepare": steps, "by_peril": True}
    teacher = fit([TOWN, "garaged"], factors=numbers, kind="boosting", target="frequency")
    severity = {"Age": {"kind": "bands", "edges": [30, 60]}, "body": {"kind": "category", "base": "Estate"}}
    models = {
        "GLM": [fit(interactions=PAIRS)],
        "automatic tariff": [fit([TOWN, "garaged"], factors=numbers, kind="auto", target="risk_premium")],
        "by peril": [fit(["body", "ratio"], factors=made, **by_peril)],
        "two models": [
            fit([TOWN, "body", "Age", "value"], target="frequency"),
            fit(["power", "value"], factors=severity, target="severity"),
        ],
        "distilled": [quietly(pc.explaining.distil, teacher, book, max_interactions=1)],
    }
    return {kind: quietly(rating.rating_plan, *own) for kind, own in models.items()}


def edited(plan, book, random):
    def one_of(choices):
        return choices[random.integers(len(choices))]

    def override(plan):
        section = one_of(plan.sections)
        table = one_of(section.tables)
        takes_other = len(table.readers) == 1 and table.rule != "refer"
        level = OTHER if takes_other and random.random() < 0.3 else one_of(table.labels)
        return rating.override(plan, table.name, {level: random.uniform(0.8, 1.3)}, reason="Test", peril=section.name)

    def rule(plan):
        return rating.with_unseen_rule(plan, one_of(list(plan.readers)), next(rules), reason="Test", data=book)

    def load(plan):
        if plan.target == "frequency":
            return plan
        plan = rating.with_loadings(plan, reason="Test", peril=one_of(plan.sections).name, large_losses=0.07)
        minimum = np.nanmedian(charged(plan, book.head(50)))
        return rating.with_loadings(plan, reason="Test", fixed_expenses=20, commission=0.1, minimum_premium=minimum)

    rules = iter(random.permutation(list(RULE_NAMES)).tolist())
    edits = [
        *(override, override, override, rule, rule, rule, rule, load),
        lambda plan: rating.rounded(plan, one_of([0.01, 0.05]), reason="Test"),
        lambda plan: rating.refitted(plan, book, reason="Test"),
        lambda plan: rating.rebalanced(plan, book, reason="Test"),
    ]
    for place in random.permutation(len(edits)):
        plan = quietly(edits[place], plan)
    return plan


def risks_of(random):
    """New risks, then some with one cell that is unseen, empty, far out, or a hair from an edge."""
    towns = [*AWKWARD, *RESPELLED, *NEAR, None, " "]
    rows = make_book(len(towns), random).assign(**{TOWN: pd.Series(towns, dtype="str")})
    rows = rows.astype({"garaged": "boolean", "power": "Int64", "years": "Int64"})
    odd = [
        *(rows.sample(1, random_state=random).assign(**{name: rows[name].mask(rows.index >= 0)}) for name in FACTORS),
        rows.head(1).assign(body="Tractor", district="999", cover="Z", excess=7.0),
        rows.head(1).assign(Age=150, power=900, value=1e7, miles=99, years=40, score=9),
        rows.head(1).assign(Age=-5, power=1, value=1, miles=0, years=-9, score=-9, body=" COUPÉ"),
        rows.head(1).assign(excess=249.99999999999997, Age=29.999999999999996),
    ]
    return pd.concat([rows, *odd], ignore_index=True).astype(rows.dtypes)


@dataclass
class Case:
    plan: rating.Plan
    risks: pd.DataFrame
    prices: np.ndarray


@pytest.fixture(scope="module")
def cases():
    random = np.random.default_rng(SEED)
    book = make_book(3000, random)
    found = {}
    for kind, plan in plans_of(book).items():
        plan = edited(plan, book, random)
        risks = risks_of(random)[plan.columns]
        found[kind] = Case(plan, risks, charged(plan, risks))
        assert len(np.unique(found[kind].prices)) > 10
    assert any(np.isnan(case.prices).any() for case in found.values())
    return found


def test_the_quote(cases):
    for kind, case in cases.items():
        risks = case.risks.iloc[::-9]
        quotes = [quietly(rating.quote, case.plan, risk)["price"].iloc[-1] for risk in risks.to_dict("records")]
        assert_allclose(quotes, case.prices[::-9], rtol=1e-10, err_msg=kind)


def test_the_csv_read_back(cases, tmp_path):
    for kind, case in cases.items():
        again = by_csv(excel_csv_bytes(rating.plan_table(case.plan)), tmp_path)
        assert_allclose(charged(again, case.risks), case.prices, rtol=1e-10, err_msg=kind)


def test_the_workbook(cases, office, tmp_path):
    books = [quietly(rating.plan_workbook, case.plan, case.risks) for case in cases.values()]
    for (kind, case), stored, computed in zip(cases.items(), books, recalculated(office, tmp_path, books), strict=True):
        assert_allclose(by_workbook(computed), case.prices, rtol=1e-9, err_msg=kind)
        assert_same_cells(stored, computed)


def test_the_sql(cases, database):
    for kind, case in cases.items():
        for dialect in [database.dialect, None] if database.dialect in ("duckdb", "postgres") else [database.dialect]:
            prices = database.numbers(rating.plan_sql(case.plan, dialect), case.risks)
            assert_allclose(prices, case.prices, rtol=1e-10, err_msg=f"{kind}, {dialect}")
