"""Time `read_table` beside `pandas.read_csv`, in one run, on the French data saved as CSV.

    python -m benchmarks.reading

Both must give the same table. The reference data is found through PRICING_REFERENCE_DATA. The command fails
if the plain file takes more than `TARGET` times as long as with pandas.
"""

import os
import platform
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

import pricing_core as pc

TARGET = 1.5
REPEATS = 7

#: pandas is told each dialect, while `read_table` has to find it.
DIALECTS: dict[str, tuple[str, dict[str, Any]]] = {
    "Plain CSV": ("plain.csv", {}),
    "Semicolons, decimal commas": ("european.csv", {"sep": ";", "decimal": ","}),
    "Gzipped": ("packed.csv.gz", {}),
}


def timed(*readers: Callable[[], pd.DataFrame]) -> list[tuple[float, float]]:
    """Each reader's median seconds, by the clock and of CPU. They take turns, so a busy spell slows them alike."""
    times: list[list[tuple[float, float]]] = [[] for _ in readers]
    for _ in range(REPEATS):
        for reader, taken in zip(readers, times, strict=True):
            clock, cpu = time.perf_counter(), time.process_time()
            reader()
            taken.append((time.perf_counter() - clock, time.process_time() - cpu))
    return [(statistics.median(t[0] for t in taken), statistics.median(t[1] for t in taken)) for taken in times]


def main() -> None:
    data = pc.read_table(Path(os.environ["PRICING_REFERENCE_DATA"]) / "portfolios" / "french_mtpl_benchmark.parquet")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("pandas", "pyarrow"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}; {len(data):,} rows")
    print(f"{'File':<28}{'Ours, s':>9}{'pandas, s':>11}{'Ratio':>8}{'CPU ratio':>11}")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for title, (name, dialect) in DIALECTS.items():
            data.to_csv(path := Path(folder) / name, index=False, **dialect)
            ours, theirs = partial(pc.read_table, path), partial(pd.read_csv, path, **dialect)
            pd.testing.assert_frame_equal(ours(), theirs(), check_dtype=False, rtol=1e-12)
            (own, own_cpu), (peer, peer_cpu) = timed(ours, theirs)
            ratios.append(own / peer)
            print(f"{title:<28}{own:>9.3f}{peer:>11.3f}{own / peer:>8.2f}{own_cpu / peer_cpu:>11.2f}")
    if ratios[0] > TARGET:
        sys.exit(f"The plain file takes {ratios[0]:.2f} times as long as with pandas, and the target is {TARGET}.")


if __name__ == "__main__":
    main()
