"""A solved GLM as two tables: its coefficients, and the relativity of every level."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask, ratio, sum_by
from pricing_core.data.levels import MISSING
from pricing_core.factors.curves import Curve, Factor, has_level_terms
from pricing_core.factors.tables import Encoded
from pricing_core.glm.inference import Inference, in_model
from pricing_core.glm.problem import Problem, Solution
from pricing_core.wording import exact

Z_95 = 1.959963984540054

BASE = "Base level"
ALIASED = "Aliased: no estimate"
NO_CLAIMS = "No claims: provisional"
NO_SEVERITY = "No claims: takes the base level's severity"
NET_OF_SEVERITY = "Takes severity out of the base rate"
SHRUNK_TO_AVERAGE = "No claims: takes its factor's average"
NO_ROWS = "No rows: no estimate"
ELIMINATED = "Eliminated"
ZEROED = "Set to zero by the penalty"
HELD = "Held flat to stay monotone"

_CURVE_POINTS = 30
_LEVEL_COLUMNS = ["factor", "level", "weight", "actual", "fitted", "relativity", "refitted", "lower", "upper", "note"]


def term_notes(problem: Problem, solution: Solution) -> list[str]:
    """Why each term is not an ordinary estimate, or nothing."""
    penalty = solution.penalty
    is_level = np.array([False] + [has_level_terms(f) and not f.has_steps for f in problem.factors for _ in f.terms])
    is_main = np.array([False] + [len(f.columns) == 1 for f in problem.factors for _ in f.terms])
    without_rows = ~problem.has_rows & ~penalty.free
    is_severity_level = is_level & is_main & (problem.target == "severity")
    reasons: list[tuple[Mask, str]] = [
        (without_rows & is_severity_level, NO_SEVERITY),
        (without_rows & is_level, NO_ROWS),
        (without_rows | (problem.aliased & ~penalty.free), ALIASED),
        (~problem.has_rows & is_severity_level, SHRUNK_TO_AVERAGE),
        (~penalty.free, ELIMINATED),
        (~in_model(solution) & (penalty.l1 > 0), ZEROED),
        (~in_model(solution), HELD),
        (solution.provisional | problem.without_claims, NO_CLAIMS),
    ]
    return list(np.select([mask for mask, _ in reasons], [note for _, note in reasons], "").tolist())


def term_table(problem: Problem, beta: Floats, notes: list[str], inference: Inference | None) -> pd.DataFrame:
    """``inference`` may be that of a refit, so its own coefficients stand beside the model's."""
    shown = np.where(np.isin(notes, (ALIASED, NO_ROWS, NO_SEVERITY)), np.nan, beta)
    nothing = np.full(len(beta), np.nan)
    with np.errstate(over="ignore"):
        relativity = np.exp(shown)
    return pd.DataFrame(
        {
            "factor": problem.factor_of_term,
            "level": problem.term_names,
            "coefficient": shown,
            "relativity": relativity,
            "refitted": nothing if inference is None else np.where(inference.estimated, inference.beta, np.nan),
            "std_error": nothing if inference is None else inference.errors,
            "p_value": nothing if inference is None else inference.p_values,
            "note": notes,
        }
    )


def level_table(
    problem: Problem, beta: Floats, mean: Floats, notes: list[str], inference: Inference | None
) -> pd.DataFrame:
    """One row a level, or a point on a curve. ``actual`` and ``fitted`` are one-way averages."""
    cells, columns = problem.sample.cells, defaultdict[str, list[Any]](list)
    expected, claimed = cells.weight * mean, np.flatnonzero(cells.total)
    for factor, encoding, span in zip(problem.factors, problem.encoded, problem.spans, strict=True):
        if isinstance(factor, Curve):
            labels, basis, codes = _curve_points(factor, encoding)
        else:
            labels, basis, codes = list(factor.labels), encoding.basis, encoding.codes
        weight = sum_by(codes, cells.weight, len(labels))
        refitted, margin = np.full((2, len(labels)), np.nan)
        if inference is not None:
            refitted = basis @ inference.beta[span]
            margin = Z_95 * np.sqrt(((basis @ inference.covariance[span, span]) * basis).sum(axis=1).clip(0))
            margin[(basis != 0) @ np.isin(notes[span], [NO_CLAIMS])] = np.nan
        with np.errstate(over="ignore"):
            values = {
                "factor": [factor.name] * len(labels),
                "level": labels,
                "weight": weight,
                "actual": ratio(sum_by(codes[claimed], cells.total[claimed], len(labels)), weight),
                "fitted": ratio(sum_by(codes, expected, len(labels)), weight),
                "relativity": np.exp(basis @ beta[span]),
                "refitted": np.exp(refitted),
                "lower": np.exp(refitted - margin),
                "upper": np.exp(refitted + margin),
                "note": _level_notes(factor, basis, notes[span]),
            }
        for name, value in values.items():
            columns[name].extend(value)
    return pd.DataFrame(columns, columns=_LEVEL_COLUMNS)


def _level_notes(factor: Factor, basis: Floats, notes: list[str]) -> list[str]:
    """A level takes its terms' note where they all have the same one."""
    found = []
    for level, row in enumerate(basis):
        own = {notes[term] for term in np.flatnonzero(row)}
        is_base = not own if isinstance(factor, Curve) else level == factor.base
        found.append(BASE if is_base else own.pop() if len(own) == 1 else "")
    return found


def _curve_points(curve: Curve, encoding: Encoded) -> tuple[list[str], Floats, Codes]:
    """Points along a curve, their basis relative to the reference, and the point nearest to each cell."""
    assert encoding.values is not None
    values = encoding.values
    points = values[(values >= curve.low) & (values <= curve.high)]
    if len(points) > _CURVE_POINTS:
        points = (np.geomspace if curve.log else np.linspace)(curve.low, curve.high, _CURVE_POINTS)
        step = np.diff(points).min()
        digits = 0 if (values[np.isfinite(values)] % 1 == 0).all() else 1 - int(np.floor(np.log10(step)))
        points = np.round(points, digits).clip(curve.low, curve.high)
        points[np.abs(points - curve.reference).argmin()] = curve.reference
    points = np.unique(np.append(points, curve.reference))
    nearest = np.searchsorted((points[1:] + points[:-1]) / 2, values)
    labels = [exact(point) for point in points]
    if curve.has_missing:
        nearest[np.isnan(values)], labels, points = len(points), [*labels, MISSING], np.append(points, np.nan)
    basis = curve.basis_at(points) - curve.basis_at(np.array([curve.reference]))
    return labels, np.where(np.abs(basis) < 1e-14, 0.0, basis), nearest.take(encoding.codes)
