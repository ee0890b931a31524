"""How Bühlmann-Straub and the credibility tree predict: on simulated fleets, and on the Wisconsin fund's 2010.

Run ``python -m benchmarks.credibility FOLDER``, where FOLDER holds the public data sets. Settings are the
defaults, and every model is fitted to 2006 to 2009.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score, mean_poisson_deviance

import pricing_core as pc
from pricing_core.credibility import buhlmann_straub, credibility_tree, simulate_fleets

SEEDS = range(100, 150)
#: The fund's no-claim credit and premium follow from past claims, so they are not covariates.
COVARIATES = ["entity", "LnCoverage", "lnDeduct", "Fire5"]
STUDIES = {
    "Claim count, each policy weighted as one": ("Freq", None),
    "Claim count, weighted by coverage": ("Freq", "coverage"),
    "Cost, weighted by coverage": ("y", "coverage"),
}


def planted() -> None:
    rows = []
    for seed in SEEDS:
        fleets = simulate_fleets(seed=seed, truth=True)
        truth = fleets.groupby("fleet").first()
        roles: dict[str, Any] = {"group": "fleet", "period": "year", "total": "claims", "weight": "exposure"}
        tree, noise, plain = (
            credibility_tree(fleets, ["trade", "driver_age", "region", "vehicle_age"], **roles),
            credibility_tree(fleets, ["region", "vehicle_age"], **roles),
            buhlmann_straub(fleets, **roles),
        )
        errors = [
            np.sqrt(np.mean((fit.groups["premium"] - truth["true_frequency"].to_numpy()) ** 2)) for fit in (tree, plain)
        ]
        rand = adjusted_rand_score(truth["true_class"], tree.groups["leaf"])
        rows.append((len(tree.leaves) == 3, rand, *errors, len(noise.leaves) == 1))
    names = ["three leaves", "adjusted Rand index", "tree's error", "plain error", "no split on noise"]
    print(
        f"Simulated fleets, mean of {len(SEEDS)} seeds\n{pd.DataFrame(rows, columns=names).mean().round(4).to_string()}"
    )


def wisconsin(folder: Path) -> None:
    fund = pc.read_table(folder / "portfolios" / "wisconsin_property_policies.csv")
    fund["entity"] = fund.filter(like="Type").idxmax(axis=1).str.removeprefix("Type")
    fund["coverage"] = fund["BCcov"] / 1e6
    train, test = fund[fund["Year"] < 2010], fund[fund["Year"] == 2010]
    print(
        f"\nWisconsin: {len(train):,} rows to fit, {len(test):,} policies in 2010, of which "
        f"{(~test['PolicyNum'].isin(train['PolicyNum'])).sum()} are new"
    )
    for title, (total, weight) in STUDIES.items():
        rates, leaves = _rates(train, test, total, weight)
        actual, rows = test[total], {}
        for name, rate in rates.items():
            predicted = rate * (test[weight] if weight else 1)
            rows[name] = {
                "RMSE": np.sqrt(np.mean((actual - predicted) ** 2)),
                "MAE": np.mean(np.abs(actual - predicted)),
                "Poisson deviance": mean_poisson_deviance(actual, predicted)
                if total == "Freq" and predicted.min() > 0
                else np.nan,
                "actual / expected": actual.sum() / predicted.sum(),
            }
        print(f"\n{title}; leaves: {leaves}\n{pd.DataFrame(rows).T.round(3).to_string()}")


def _rates(
    train: pd.DataFrame, test: pd.DataFrame, total: str, weight: str | None
) -> tuple[dict[str, pd.Series], list[int]]:
    roles: dict[str, Any] = {"group": "PolicyNum", "period": "Year", "total": total, "weight": weight}
    plain, tree = buhlmann_straub(train, **roles), credibility_tree(train, COVARIATES, **roles)
    bolder = credibility_tree(train, COVARIATES, lowest_error=True, **roles)
    mean = np.average(plain.groups["own_rate"], weights=plain.groups["weight"])
    own = test["PolicyNum"].astype(str).map(plain.groups.set_index("group")["own_rate"]).fillna(mean)
    factors = {name: {"kind": "category" if name in ("entity", "Fire5") else "linear"} for name in COVARIATES}
    data = {"exposure": weight, "claims" if total == "Freq" else "amount": total}
    glm = pc.fit(pc.Spec.build({"data": data, "factors": factors}), train)
    train, test = (part.assign(glm=glm.predict(part).iloc[:, 0]) for part in (train, test))
    rates = {
        "Overall mean": pd.Series(mean, test.index),
        "Own experience": own,
        "Bühlmann-Straub": plain.predict(test),
        "Credibility tree": tree.predict(test),
        "Tree of lowest error": bolder.predict(test),
        "GLM": test["glm"],
        "Bühlmann-Straub on the GLM": buhlmann_straub(train, complement="glm", **roles).predict(test),
    }
    return rates, [len(each.leaves) for each in (tree, bolder)]


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", pc.PricingWarning)  # new policies are expected, and are counted above
    planted()
    wisconsin(Path(sys.argv[1]))
