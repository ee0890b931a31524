"""A frequency that was fitted net of severity, written as the base rate times tables like any other."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from pricing_core.arrays import Floats
from pricing_core.glm.model import Component
from pricing_core.glm.problem import term_spans
from pricing_core.glm.tables import BASE, NET_OF_SEVERITY


def divided_by_severity(frequency: Component, severity: Component) -> Component:
    """Take severity's coefficients from frequency's. A factor that frequency lacks, or cuts otherwise, is appended."""
    own_factors = frequency.about.factors
    own_spans = term_spans(own_factors)
    shift = np.zeros(len(frequency.beta))
    shift[0] = -severity.beta[0]
    levels = frequency.tables["levels"].copy()
    factors = list(own_factors)
    more_beta = []
    more_terms = []
    more_levels = []
    for factor, span in zip(severity.about.factors, term_spans(severity.about.factors), strict=True):
        severity_levels = severity.tables["levels"][severity.tables["levels"]["factor"] == factor.name]
        if factor in own_factors:
            shift[own_spans[own_factors.index(factor)]] = -severity.beta[span]
            columns = ["relativity", "refitted", "lower", "upper"]
            levels.loc[levels["factor"] == factor.name, columns] /= severity_levels[["relativity"]].to_numpy()
            continue
        is_taken = any(own.name == factor.name for own in own_factors)
        name = f"{factor.name} (net of severity)" if is_taken else factor.name
        factors.append(factor)
        more_beta.append(-severity.beta[span])
        more_terms.append(_inverse_terms(severity.tables["terms"].iloc[span], name))
        more_levels.append(_inverse_levels(severity_levels, name))

    tables = {
        "terms": _joined([_shifted(frequency.tables["terms"], shift), *more_terms]),
        "levels": _joined([levels, *more_levels]),
        "premium_levels": frequency.tables["levels"],
    }
    return replace(
        frequency,
        about=frequency.about.model_copy(update={"factors": tuple(factors), "own_factors": len(own_factors)}),
        beta=np.concatenate([frequency.beta + shift, *more_beta]),
        tables=frequency.tables | tables,
    )


def _shifted(terms: pd.DataFrame, shift: Floats) -> pd.DataFrame:
    refitted = terms["refitted"] + shift
    with np.errstate(over="ignore"):
        return terms.assign(
            coefficient=terms["coefficient"] + shift,
            relativity=np.exp(terms["coefficient"] + shift),
            refitted=refitted,
            p_value=2 * ndtr(-np.abs(refitted / terms["std_error"])),
        )


def _inverse_terms(terms: pd.DataFrame, name: str) -> pd.DataFrame:
    unknown = dict.fromkeys(("refitted", "std_error", "p_value"), np.nan)
    inverse = {"coefficient": -terms["coefficient"], "relativity": 1 / terms["relativity"]}
    return terms.assign(factor=name, note=NET_OF_SEVERITY, **inverse, **unknown)


def _inverse_levels(levels: pd.DataFrame, name: str) -> pd.DataFrame:
    unknown = dict.fromkeys(("weight", "actual", "fitted", "refitted", "lower", "upper"), np.nan)
    note = levels["note"].where(levels["note"] == BASE, NET_OF_SEVERITY)
    return levels.assign(factor=name, relativity=1 / levels["relativity"], note=note, **unknown)


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    # The columns of an empty table have no type, and would turn the others' numbers into objects.
    return pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)
