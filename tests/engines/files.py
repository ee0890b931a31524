"""Large files in small, and the comparison of what an engine makes of them with a fit in memory."""

import numpy as np
import pandas as pd

import pricing_core as pc
from pricing_core.api import fit_portfolio, model_from_bytes
from pricing_core.engines.preparing import prepare_file
from pricing_core.engines.scoring import score_file
from pricing_core.engines.source import open_source
from pricing_core.evaluation.deviance import deviance_table
from pricing_core.evaluation.lift import lift_table
from pricing_core.files.reading import ReadOptions, read_path
from pricing_core.prepare.pipeline import prepare
from pricing_core.progress import Progress
from tests import making

AGE, FUEL, POWER, VALUE = 'Âge du "conducteur"', "fuel'; DROP TABLE batches; --", "power `kW` {0}", "sum.insured €"
ROLES = {"exposure": "années d'exposition", "claims": "claim count", "amount": "coût"}
FACTORS = {
    AGE: {"kind": "bands", "edges": [25, 35, 60], "base": 40},
    FUEL: {"kind": "category"},
    POWER: {"kind": "linear", "transform": "log"},
    VALUE: {"kind": "bands", "quantiles": 6},
}
SPLIT = {"test": 0.2, "holdout": 0.1, "seed": 7}


def messy(rows=6000):
    """Awkward names, every fault that the checks know, and one level in several spellings."""
    data = pc.simulate_motor(rows, seed=5).astype({"claims": float})
    rng = np.random.default_rng(0)
    data["value"] = rng.lognormal(9, 0.6, rows).round(2)
    data["policy_id"] = rng.integers(10**6, 10**6 + rows // 2, rows)
    for column, values in {
        "exposure": [0, -1, np.nan, 1.5],
        "claims": [np.nan, -1, 0.5, 2, 12],
        "amount": [-5, np.nan, 700, 0],
        "value": [np.nan],
        "fuel": ["diesel", " DIESEL ", None, "=1+1"],
    }.items():
        for value in values:
            data.loc[rng.choice(rows, 25), column] = value
    return data.rename(columns={"driver_age": AGE, "fuel": FUEL, "engine_power": POWER, "value": VALUE, **ROLES})


def spec(factors=None, *, data=None, split=SPLIT, **more):
    return making.spec(FACTORS if factors is None else factors, data=data or ROLES, split=split, **more)


def written(data, path):
    if path.suffix == ".parquet":
        data.to_parquet(path, row_group_size=1000)
    else:
        data.to_csv(path, index=False)
    return path


def summed(engine, path, spec, options=None, **more):
    return prepare_file(engine, open_source(engine, path, options or ReadOptions()), spec, **more).portfolio


def in_memory(path, spec, options=None):
    return prepare(spec, read_path(path, options or ReadOptions()).logged).portfolio


def scored(engine, path, model, out, **more):
    source = open_source(engine, path, ReadOptions())
    return score_file(engine, source, model, out, open_model=model_from_bytes, **more)


def assert_close(first, second, tolerance=1e-8):
    pd.testing.assert_frame_equal(first, second, check_dtype=False, rtol=tolerance, atol=tolerance)


def assert_same_fit(spec, cells, rows):
    """Returns the model of the cells."""
    ours, theirs = (fit_portfolio(spec, portfolio, Progress()) for portfolio in (cells, rows))
    assert len(cells) <= cells.row_count == len(rows)
    assert [
        notice for notice in ours.notices if not notice.code.startswith(("summed", "folder", "other_files"))
    ] == list(theirs.notices)
    for peril in spec.perils or [None]:
        first, second = (model.for_peril(peril) if peril else model for model in (ours, theirs))
        for target, component in first.components.items():
            np.testing.assert_allclose(component.beta, second.components[target].beta, rtol=0, atol=1e-8)
        assert_close(first.coefficients(), second.coefficients(), 1e-7)
        assert_close(first.relativities(), second.relativities(), 1e-7)
        assert_close(first.statistics(), second.statistics())
    assert_close(cells.totals(), rows.totals())
    assert_close(deviance_table(ours, cells, cells.part_names), deviance_table(theirs, rows, rows.part_names))
    assert_close(lift_table(ours, cells), lift_table(theirs, rows), 1e-7)
    return ours


def assert_agrees(engine, path, spec, options=None):
    return assert_same_fit(spec, summed(engine, path, spec, options), in_memory(path, spec, options))
