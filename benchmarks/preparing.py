"""The time to prepare raw policies and claims, beside a plain pandas merge and group-by, at two sizes.

PRICING_REFERENCE_DATA=... python -m benchmarks.preparing
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import pricing_core as pc
from benchmarks import reference
from pricing_core.prepare.pipeline import prepare
from pricing_core.prepare.whole_file import OtherTables

REPEATS, TIMES = 7, 10


@dataclass(frozen=True)
class Book:
    name: str
    policies: str
    claims: str
    spec: dict[str, object]


BOOKS = (
    Book(
        "French 2003, by policy and year of loss",
        "french_motor_2003_policies.parquet",
        "french_motor_2003_claims.csv",
        {
            "prepare": {"claims": {"on": "IDpol", "amount": "Payment", "date": "OccurDate", "year": "Year"}},
            "data": {"claims": "ClaimCount", "amount": "Payment"},
        },
    ),
    Book(
        "French liability, by policy",
        "french_mtpl_policies.parquet",
        "french_mtpl_claims.csv",
        {
            "prepare": {"claims": {"on": "IDpol", "amount": "ClaimAmount"}},
            "data": {"exposure": "Exposure", "claims": "ClaimCount", "amount": "ClaimAmount"},
        },
    ),
)


def copied(table: pd.DataFrame, times: int) -> pd.DataFrame:
    """Copies of a table, each with policy numbers of its own."""
    number = table["IDpol"]
    is_text = number.dtype == "str"
    copies = [table.assign(IDpol=number + f"-{copy}" if is_text else number + copy * 10**8) for copy in range(times)]
    return pd.concat(copies, ignore_index=True)


def in_pandas(spec: pc.Spec, policies: pd.DataFrame, claims: pd.DataFrame) -> float:
    """The join alone, with no checks, log or reconciliation. It gives the cost that is joined."""
    join = spec.prepare.claims
    assert join is not None
    keys = list(join.on)
    if join.date is not None and join.year is not None:
        claims = claims.assign(**{join.year: pd.to_datetime(claims[join.date]).dt.year.astype(float)})
        keys.append(join.year)
    sums = claims.groupby(keys)[join.amount].agg(count="size", cost="sum").reset_index()
    joined = policies.merge(sums, on=keys, how="left").fillna({"count": 0, "cost": 0})
    return float(joined["cost"].sum())


def in_the_pipeline(spec: pc.Spec, policies: pd.DataFrame, claims: pd.DataFrame) -> float:
    return prepare(spec, policies, OtherTables(claims)).portfolio.reconciliation.total("amount")


def seconds(ways: list[Callable[[], float]]) -> list[float]:
    """Each way's median time. They take turns, so that a busy moment falls on all of them."""
    times: list[list[float]] = [[] for _ in ways]
    for _ in range(REPEATS):
        for way, own in zip(ways, times, strict=True):
            started = time.perf_counter()
            way()
            own.append(time.perf_counter() - started)
    return [float(np.median(own)) for own in times]


def measure(book: Book) -> None:
    spec = pc.Spec.build(book.spec)
    policies, claims = reference.portfolio(book.policies), reference.portfolio(book.claims)
    once = (spec, copied(policies, 1), copied(claims, 1))
    tenfold = (spec, copied(policies, TIMES), copied(claims, TIMES))
    assert np.isclose(in_pandas(*tenfold), in_the_pipeline(*tenfold))
    small, large, peer = seconds(
        [lambda: in_the_pipeline(*once), lambda: in_the_pipeline(*tenfold), lambda: in_pandas(*tenfold)]
    )
    print(f"{book.name}: {len(tenfold[1]):,} policy rows and {len(tenfold[2]):,} claims in {large:.2f} s")
    print(f"  {large / small:.1f} times as long as a tenth of them, and {large / peer:.1f} times pandas ({peer:.2f} s)")


if __name__ == "__main__":
    for own in BOOKS:
        measure(own)
