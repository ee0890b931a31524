"""A fitted GLM: one component for each target that is modelled directly."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.factors.curves import Curve, Factor, Reader, readers_of
from pricing_core.factors.unseen import readers_that_decide
from pricing_core.glm.family import Family
from pricing_core.glm.inference import Statistics
from pricing_core.glm.preparing import prepare_target
from pricing_core.glm.problem import term_spans
from pricing_core.glm.rates import encode_all, rates_of
from pricing_core.glm.tables import BASE
from pricing_core.model import Model, Opener, Priced, with_product
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import TARGETS, Spec, Target
from pricing_core.storage.archive import Archive

InferenceKind = Literal["ordinary", "selected", "refitted", "none", "credibility"]

#: What a reader must be told beside any standard error, p-value or confidence band.
INFERENCE_CAUTIONS: dict[InferenceKind, str] = {
    "ordinary": "",
    "selected": "Standard errors and p-values come from a refit of the terms that were selected on these same "
    "rows, so they overstate the evidence.",
    "refitted": "A penalised model has no ordinary standard errors. These come from a refit of its non-zero terms "
    "without the penalty, and overstate the evidence because the same rows chose those terms.",
    "none": "A penalised model has no ordinary standard errors, so none are shown.",
    "credibility": "The claims are too few for these terms, so the relativities are shrunk by credibility and have no "
    "standard errors or p-values.",
}


class Description(Frozen):
    """The part of a component that is stored as JSON.

    ``balance`` is the multiple in the intercept that brings the fitted cost to the actual. A frequency on a premium
    base rate has been divided by severity: only its first ``own_factors`` factors were fitted to the claim counts.
    """

    target: Target
    family: Family
    factors: tuple[Factor, ...]
    alpha: float
    inference: InferenceKind
    statistics: Statistics
    balance: float = 1.0
    own_factors: int | None = None


@dataclass(frozen=True, eq=False)
class Component:
    """``tables`` always has ``terms`` and ``levels``; and ``elimination``, ``risk_levels`` or ``sizes`` if used.

    A frequency on a premium base rate also has ``premium_levels``: its levels before they were divided by severity.

    ``specs`` has the GLM that was fitted as ``tariff``, and for an automatic one the ``candidates`` that were pruned.
    """

    about: Description
    beta: Floats
    tables: dict[str, pd.DataFrame]
    specs: dict[str, Spec]

    @property
    def base_value(self) -> float:
        """The rate of a risk at every factor's base level, before any base rate column."""
        eta = self.beta[0]
        for factor, span in zip(self.about.factors, term_spans(self.about.factors), strict=True):
            if isinstance(factor, Curve):
                eta += factor.basis_at(np.array([factor.reference]))[0] @ self.beta[span]
        return float(np.exp(eta))

    def out_of_fold(self, train: Portfolio) -> dict[str, Codes]:
        """The level in which each training row was fitted, for risk groups and their interactions.

        Whatever goes back to the training rows needs these: a row's own claims helped to choose its final group.
        """
        if "risk_levels" not in self.tables:
            return {}
        problem = prepare_target(self.specs["tariff"], train, self.about.target).problem
        return problem.out_of_fold if problem.factors == self.about.factors[: self.about.own_factors] else {}


@dataclass(frozen=True, eq=False, repr=False)
class GlmModel(Model):
    components: dict[Target, Component]

    @property
    def targets(self) -> tuple[Target, ...]:
        return TARGETS if len(self.components) == 2 else tuple(self.components)

    def coefficients(self) -> pd.DataFrame:
        """A row for each term of each target. `inference_caution` says how to read the standard errors."""
        tables = [c.tables["terms"].assign(inference=c.about.inference) for c in self.components.values()]
        return _stacked(dict(zip(self.components, tables, strict=True)))

    def relativities(self) -> pd.DataFrame:
        """A row for each level of each factor of each target, with 95% limits."""
        tables = {target: component.tables["levels"] for target, component in self.components.items()}
        if len(tables) == 2:
            tables["risk_premium"] = _product(self.components["frequency"], self.components["severity"])
        return _stacked(tables)

    def statistics(self) -> pd.DataFrame:
        """A row for each target: its family, deviance, dispersion, AIC and BIC on the training rows."""
        rows = [
            {"target": target, "family": c.about.family.name, "alpha": c.about.alpha, **dict(c.about.statistics)}
            for target, c in self.components.items()
        ]
        return pd.DataFrame(rows).astype(dict.fromkeys(("dispersion", "log_likelihood", "aic", "bic"), float))

    def inference_caution(self, target: Target) -> str:
        kinds = [c.about.inference for name, c in self.components.items() if target in (name, "risk_premium")]
        return " ".join(dict.fromkeys(INFERENCE_CAUTIONS[kind] for kind in kinds)).strip()

    def as_glm_spec(self, target: Target | None = None) -> Spec:
        """An ordinary GLM spec that gives this model again. An automatic tariff has one for each target."""
        if self.spec.model.kind == "glm":
            return self.spec
        chosen = next(iter(self.components)) if target is None and len(self.components) == 1 else target
        if chosen not in self.components:
            raise SpecError(f"Choose the target: {' or '.join(self.components)}.")
        return self.components[chosen].specs["tariff"].with_unseen_rules(self.spec.unseen_rules)

    def _readers(self) -> list[Reader]:
        factors = [factor for component in self.components.values() for factor in component.about.factors]
        return [reader for factor in factors for reader in readers_of(factor)]

    def _has_risk_groups(self, column: str) -> bool:
        return any(own.factors[column].kind == "risk_groups" for own in self.spec.factor_sets if column in own.factors)

    def _relativities_at(
        self, column: str, train: Rows, places: Codes, weights: Floats
    ) -> tuple[dict[Target, Floats], Floats]:
        """From the column's own tables. A two-way table takes an unseen value at its base level."""
        rows = train.take(places)
        readers = readers_that_decide(self._readers_of(column))
        relativities = {}
        for target, component in self.components.items():
            factors = component.about.factors
            logs = np.zeros(len(places))
            for factor, span in zip(factors, term_spans(factors), strict=True):
                if factor in readers:
                    encoded = factor.encode(rows)
                    at_base = factor.basis_at(np.array([factor.reference])) if isinstance(factor, Curve) else 0.0
                    logs += ((encoded.basis - at_base) @ component.beta[span])[encoded.codes]
            relativities[target] = np.exp(logs)
        return with_product(relativities), weights

    def _price(self, rows: Rows) -> Priced:
        rates, notices = {}, []
        for target, component in self.components.items():
            rates[target], found = rates_of(encode_all(component.about.factors, rows), component.beta, len(rows))
            notices += found
        return Priced(with_product(rates), tuple(notices))

    def _archive(self) -> Archive:
        archive = Archive({"components": [c.about.model_dump(mode="json") for c in self.components.values()]})
        for target, component in self.components.items():
            archive.arrays[f"{target}/coefficients"] = component.beta
            archive.tables |= {f"{target}/{name}": table for name, table in component.tables.items()}
            if self.spec.model.kind == "auto":
                archive.texts |= {f"{target}/{name}": spec.to_toml() for name, spec in component.specs.items()}
        return archive

    @classmethod
    def _restore(cls, spec: Spec, notices: tuple[Notice, ...], archive: Archive, _: Opener) -> Self:
        components = {}
        for about in map(Description.model_validate, archive.manifest["components"]):
            folder = f"{about.target}/"
            beta = archive.arrays[f"{folder}coefficients"]
            if beta.shape != (1 + sum(len(factor.terms) for factor in about.factors),):
                raise ValueError("its coefficients do not match its factors")
            tables = {n.removeprefix(folder): t for n, t in archive.tables.items() if n.startswith(folder)}
            specs = {
                n.removeprefix(folder): Spec.from_toml(t) for n, t in archive.texts.items() if n.startswith(folder)
            }
            components[about.target] = Component(about, beta, tables, {"tariff": spec} | specs)
        return cls(spec, notices, components)


def _stacked(tables: dict[Target, pd.DataFrame]) -> pd.DataFrame:
    parts = [pd.DataFrame({"target": target, **table}) for target, table in tables.items()]
    # The columns of a target without factors have no type, and would turn the others' numbers into objects.
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def _product(frequency: Component, severity: Component) -> pd.DataFrame:
    """Risk premium relativities, for each factor that one component lacks or that both cut in the same way."""
    first = frequency.tables["levels"]
    second = severity.tables["levels"]
    own_factors = frequency.about.factors[: frequency.about.own_factors]
    tables = []
    for factor in own_factors:
        levels = first[first["factor"] == factor.name]
        if factor in severity.about.factors:
            tables.append(_multiplied(levels, second[second["factor"] == factor.name]))
        elif "premium_levels" in frequency.tables:
            premium = frequency.tables["premium_levels"]
            tables.append(premium[premium["factor"] == factor.name].assign(actual=np.nan, fitted=np.nan))
        elif not (second["factor"] == factor.name).any():
            tables.append(levels.assign(actual=np.nan, fitted=np.nan))
    # The weights of a severity table are claims, which would pass for exposure here.
    only_severity = second[~second["factor"].isin(first["factor"])].assign(weight=np.nan, actual=np.nan, fitted=np.nan)
    tables = [table for table in (*tables, only_severity) if len(table)]
    return pd.concat(tables, ignore_index=True) if tables else first.iloc[:0]


def _multiplied(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    """One factor's frequency and severity levels. The estimates are independent, so their log variances add."""
    first = first.reset_index(drop=True)
    second = second.reset_index(drop=True)
    product = first.copy()
    for column in ("actual", "fitted", "relativity", "refitted"):
        product[column] = first[column] * second[column]
    product["actual"] = product["actual"].where(first["actual"] != 0, 0.0)
    with np.errstate(all="ignore"):
        margin = np.exp(np.hypot(*(np.log((t["upper"] / t["refitted"]).to_numpy(float)) for t in (first, second))))
    product["lower"], product["upper"] = product["refitted"] / margin, product["refitted"] * margin
    product["note"] = [
        a
        if a in (b, BASE)
        else "; ".join(f"{name}: {note.lower()}" for name, note in (("Frequency", a), ("Severity", b)) if note)
        for a, b in zip(first["note"], second["note"], strict=True)
    ]
    return product
