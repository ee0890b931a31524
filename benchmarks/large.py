"""Fits millions of simulated policies with DuckDB, each in a fresh process, and prints seconds, memory and cells.

python -m benchmarks.large FOLDER [--millions 5 50] [--no-limit]

The policies are written into FOLDER a million at a time, and are used again if they are already there.
"""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

import pricing_core as pc
from pricing_app.commands.summary import model_summary
from pricing_core.api import fit_portfolio
from pricing_core.atomic import write_atomically
from pricing_core.engines.choosing import start_engine
from pricing_core.engines.preparing import prepare_file
from pricing_core.engines.source import open_source
from pricing_core.files.reading import ReadOptions
from pricing_core.progress import Progress

CHUNK_ROWS = 1_000_000
MOST_BYTES = 2e9

BANDS, LEVELS, CURVE = {"kind": "bands", "quantiles": 8}, {"kind": "category"}, {"kind": "spline"}
TARIFF = {
    "driver_age": BANDS,
    "vehicle_age": {"kind": "bands", "edges": [2, 5, 10, 15]},
    "engine_power": {"kind": "bands", "quantiles": 5},
    **dict.fromkeys(("no_claims_years", "vehicle_type", "fuel", "region"), LEVELS),
}
CURVES = TARIFF | dict.fromkeys(("driver_age", "vehicle_age", "engine_power"), CURVE)
#: Each is finer than the one before, and so makes more cells of the same rows.
FACTORS: dict[str, dict[str, Any]] = {
    "7 factors in bands": TARIFF,
    "age as a curve": TARIFF | {"driver_age": CURVE},
    "3 curves": CURVES,
    "3 curves and postcode": {name: own for name, own in CURVES.items() if name != "region"} | {"postcode": LEVELS},
}


def written(folder: Path, millions: int) -> Path:
    own = folder / f"{millions}_million"
    own.mkdir(parents=True, exist_ok=True)
    for chunk in range(millions):
        if not (file := own / f"part_{chunk}.parquet").exists():
            print(f"Writing {file}", file=sys.stderr)
            policies = pc.simulate_motor(CHUNK_ROWS, seed=chunk)
            policies["policy_id"] += chunk * CHUNK_ROWS
            write_atomically(file, policies.to_parquet(index=False))
    return own


def fit(path: Path, factors: str) -> dict[str, float]:
    """All that ``pricing fit`` does, with its summary: frequency and severity, and a fifth of the rows to test."""
    roles = {"exposure": "exposure", "claims": "claims", "amount": "amount"}
    spec = pc.Spec.build({"data": roles, "split": {"test": 0.2, "seed": 1}, "factors": FACTORS[factors]})
    started = time.perf_counter()
    with start_engine("duckdb", Progress()) as engine:
        portfolio = prepare_file(engine, open_source(engine, path, ReadOptions()), spec).portfolio
    summed = time.perf_counter()
    model_summary(fit_portfolio(spec, portfolio, Progress()), portfolio)
    assert portfolio.claims is not None
    return {
        "rows": portfolio.row_count,
        "cells": len(portfolio),
        "with_claims": int((portfolio.claims > 0).sum()),
        "summing": summed - started,
        "seconds": time.perf_counter() - started,
        "cpu": time.process_time(),
        "peak": _peak_bytes(),
    }


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return int(psutil.Process().memory_info().peak_wset)
    if sys.platform == "linux":  # where the usual figure includes the peak of the parent process
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measured(path: Path, factors: str) -> dict[str, float]:
    done = subprocess.run([sys.executable, __file__, str(path), "--fit", factors], stdout=subprocess.PIPE, check=True)
    found: dict[str, float] = json.loads(done.stdout)
    print(
        f"| {found['rows']:,} | {factors} | {found['cells']:,} | {found['with_claims']:,} | {found['peak'] / 1e9:.2f} "
        f"| {found['summing']:.1f} | {found['seconds']:.1f} | {found['cpu']:.1f} |",
        flush=True,
    )
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--millions", type=int, nargs=2, default=[5, 50])
    parser.add_argument("--no-limit", action="store_true", help="Leave out the fits with finer factors.")
    parser.add_argument("--fit", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.fit:
        print(json.dumps(fit(arguments.folder, arguments.fit)))
        return
    paths, (usual, *finer) = [written(arguments.folder, millions) for millions in arguments.millions], FACTORS
    print("| Rows | Factors | Cells | Of which rows with claims | Peak GB | Summing, s | In all, s | CPU, s |")
    print("|--:|---|--:|--:|--:|--:|--:|--:|")
    small, large = (measured(path, usual) for path in paths)
    for factors in () if arguments.no_limit else finer:
        measured(paths[0], factors)
    rows, seconds = (large[figure] / small[figure] for figure in ("rows", "seconds"))
    print(f"\n{rows:.0f} times the rows took {seconds:.1f} times the time, and {large['peak'] / 1e9:.2f} GB.")
    if large["peak"] >= MOST_BYTES or seconds > 1.2 * rows:
        sys.exit("The target is under 2 GB, and time that grows no faster than the rows.")


if __name__ == "__main__":
    main()
