"""Two checks on a fitted GLM: the same fit by statsmodels, and refits on parts of its training rows."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import FitError, SpecError
from pricing_core.factors.base_rates import cost_in_claims
from pricing_core.factors.grouping import Grouping
from pricing_core.glm.credibility import credibility_fit
from pricing_core.glm.family import Family
from pricing_core.glm.inference import fitted_terms
from pricing_core.glm.model import Component, GlmModel
from pricing_core.glm.preparing import Severity, prepare_target
from pricing_core.glm.problem import INTERCEPT, assemble
from pricing_core.glm.rates import encode_all
from pricing_core.glm.tables import ELIMINATED, NO_CLAIMS, level_table, term_notes
from pricing_core.spec import Target
from pricing_core.threads import one_blas_thread

#: statsmodels holds several copies of its design matrix.
MOST_ENTRIES = 60_000_000


def against_statsmodels(model: GlmModel, portfolio: Portfolio, target: Target) -> pd.DataFrame:
    """Our estimates beside those of statsmodels, which gets a plain design matrix and none of our sums.

    A term without an ordinary estimate is held at our value, and the rows with provisional prices are left out. So is
    the intercept, where ours was fitted again for risk groups or to balance the cost.
    """
    import statsmodels.api as sm  # slow to import

    component, train = model.components[target], portfolio.train
    about, terms, response = component.about, component.tables["terms"], train.response(target)
    if about.alpha:
        raise SpecError("statsmodels can check only an unpenalised model. Set alpha to zero.")
    if about.inference == "credibility":
        raise SpecError("statsmodels can check only an ordinary fit, and this one was too thin. Use fewer factors.")
    encoded = list(encode_all(about.factors, train.rows, component.out_of_fold(train)))
    rate = train.offset_rate(target)
    keys = {index: encoding.codes for index, encoding in enumerate(encoded)}
    rows = pd.DataFrame(keys | {"offset": np.zeros(len(train)) if rate is None else np.log(rate)})
    if about.family.theta is not None:  # such counts are not summed, so only equal rows are merged
        rows = rows.assign(exposure=train.row_exposure, claims=response.total)
    used = response.weight > 0
    compared = terms["std_error"].notna().to_numpy()
    free = compared
    if (terms["note"] == NO_CLAIMS).any():
        problem = assemble(target, about.family, train, about.factors, encoded)
        solution = problem.solve(0, 0, keep=compared | (terms["note"] == NO_CLAIMS).to_numpy())
        used &= ~problem.is_separated(solution, [encoding.codes for encoding in encoded])
        free = fitted_terms(solution)
    rows, weight, total = rows[used], response.weight[used], response.total[used]
    count = np.ones(len(rows)) if response.count is None else response.count[used]
    cell = rows.groupby(list(rows.columns), sort=False).ngroup().to_numpy()
    cells = rows.drop_duplicates()
    if len(cells) * len(terms) > MOST_ENTRIES:
        raise SpecError(f"With {len(cells):,} cells and {len(terms):,} terms, this model is too large for statsmodels.")

    design = np.column_stack([np.ones(len(cells)), *(e.basis[cells[i]] for i, e in enumerate(encoded))])
    offset = cells["offset"].to_numpy() + design[:, ~free] @ component.beta[~free]
    family = _peer_family(sm, about.family)
    if about.family.theta is None:
        sums = np.bincount(cell, weight)
        peer = sm.GLM(np.bincount(cell, total) / sums, design[:, free], family, offset, var_weights=sums)
    else:
        offset = offset + np.log(cells["exposure"].to_numpy())
        peer = sm.GLM(
            cells["claims"].to_numpy(), design[:, free], family, offset, freq_weights=np.bincount(cell, count)
        )
    ours = component.beta.copy()
    ours[0] -= np.log(about.balance)
    fitted = _peer_fit(peer, ours[free])
    scale = 1.0
    if about.family.estimates_dispersion:
        mean = fitted.mu[cell]
        scale = (weight * (total / weight - mean) ** 2 / family.variance(mean)).sum() / (count.sum() - free.sum())
    table = terms.loc[free, ["factor", "level", "coefficient", "std_error"]].assign(
        peer_coefficient=fitted.params, peer_std_error=fitted.bse * scale**0.5
    )
    gaps = (table["coefficient"] - table["peer_coefficient"], table["std_error"] - table["peer_std_error"])
    table["gap"] = np.maximum(*map(np.abs, gaps)) / np.maximum(table["std_error"], 1)
    table = table[compared[free]]
    if "risk_levels" in component.tables or about.balance != 1:
        table = table[table["factor"] != INTERCEPT]
    return table.reset_index(drop=True)


def _peer_fit(peer: Any, ours: Floats) -> Any:
    """Its own fit. Where vast claims make its steps diverge, one step from our estimates shows whether they move."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it takes a model with a term for every cell for a separated one
        with suppress(ValueError):
            fitted = peer.fit(scale=1.0, tol=1e-9, tol_criterion="params", maxiter=200)
            if fitted.converged:
                return fitted
        return peer.fit(start_params=ours, scale=1.0, maxiter=1)


def _peer_family(sm: Any, family: Family) -> Any:
    log = sm.families.links.Log()
    if family.theta is not None:
        return sm.families.NegativeBinomial(log, alpha=1 / family.theta)
    if family.power in (1, 2):
        return (sm.families.Poisson if family.power == 1 else sm.families.Gamma)(log)
    return sm.families.Tweedie(log, var_power=family.power)


def relativities_by_group(model: GlmModel, portfolio: Portfolio, target: Target, groups: Grouping) -> pd.DataFrame:
    """The same levels and penalty, refitted within each group of the training rows, such as a year."""
    component = model.components[target]
    about = component.about
    out_of_fold = component.out_of_fold(portfolio.train)
    train = _rows_as_fitted(model, portfolio.train, target)
    factors = about.factors[: about.own_factors]
    l1_ratio = model.as_glm_spec(target).model.l1_ratio_for(target)
    size = 1 + sum(len(factor.terms) for factor in factors)
    keep = (component.tables["terms"]["note"] != ELIMINATED).to_numpy()[:size]
    if not about.alpha and about.own_factors is None:
        keep = (component.beta != 0) | (np.arange(size) == 0)
    tables = []
    for code, label in enumerate(groups.labels):
        chosen = np.flatnonzero(groups.codes == code)
        part = train.take(chosen)
        if not part.response(target).total.any():
            continue
        encoded = encode_all(factors, part.rows, {name: codes[chosen] for name, codes in out_of_fold.items()})
        with one_blas_thread():
            problem = assemble(target, about.family, part, factors, list(encoded))
            try:
                if about.inference == "credibility":
                    solution = credibility_fit(problem, part, about.alpha, l1_ratio)
                else:
                    solution = problem.solve(about.alpha, l1_ratio, keep=keep)
            except FitError:
                continue
        mean = np.exp(problem.sample.predictor(solution.beta))
        table = level_table(problem, problem.reported(solution.beta), mean, term_notes(problem, solution), None)
        if about.own_factors is not None:
            table = _divided_as_the_model_was(table, component)
        tables.append(
            pd.DataFrame({"group": label, **table[table["weight"] > 0][["factor", "level", "weight", "relativity"]]})
        )
    if not tables:
        raise FitError("No group has enough claims for a fit of its own.")
    return pd.concat(tables, ignore_index=True)


def _rows_as_fitted(model: GlmModel, train: Portfolio, target: Target) -> Portfolio:
    """A frequency on a premium base rate was fitted net of severity."""
    if model.components[target].about.own_factors is None:
        return train
    if model.spec.model.kind == "glm":
        return prepare_target(model.spec, train, target).train
    severity = model.components["severity"]
    return cost_in_claims(train, Severity(severity.about.factors, severity.beta).of(train))


def _divided_as_the_model_was(levels: pd.DataFrame, frequency: Component) -> pd.DataFrame:
    keys = ["factor", "level"]
    before = frequency.tables["premium_levels"]
    after = frequency.tables["levels"].head(len(before))
    multiples = before[keys].assign(multiple=after["relativity"] / before["relativity"])
    joined = levels.merge(multiples.drop_duplicates(keys), on=keys)
    return joined.assign(relativity=joined["relativity"] * joined["multiple"])
