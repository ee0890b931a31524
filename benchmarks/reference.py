"""The public data sets, found through PRICING_REFERENCE_DATA, and the specs in the folder beside them."""

import os
import resource
import sys
from pathlib import Path

import pandas as pd

import pricing_core as pc

DATA = Path(os.environ["PRICING_REFERENCE_DATA"])


def portfolio(name: str) -> pd.DataFrame:
    return pc.read_table(DATA / "portfolios" / name)


def spec(name: str) -> pc.Spec:
    return pc.load_spec(DATA.parent / "specs" / f"{name}.toml")


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
