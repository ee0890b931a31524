"""How factors enter a net: as levels to embed, as scaled numbers, as both, or as text."""

from dataclasses import dataclass

import numpy as np

from pricing_core.arrays import Codes, Floats
from pricing_core.data.columns import Rows
from pricing_core.errors import SpecError
from pricing_core.factors.curves import Curve
from pricing_core.factors.learning import Learner
from pricing_core.factors.tables import Table
from pricing_core.nets.settings import Settings
from pricing_core.nets.text import Worded
from pricing_core.notices import Frozen, Notice
from pricing_core.spec import (
    BandsSpec,
    CategorySpec,
    EmbeddingSpec,
    FactorSpec,
    LinearSpec,
    NumericSpec,
    RiskGroupsSpec,
    Spec,
    SplineSpec,
    TextSpec,
)

#: A `numeric` factor with at most this many values has an embedding for each as well.
MOST_EMBEDDED_VALUES = 128
MOST_LEVELS = 20_000


class Embedded(Frozen):
    table: Table
    width: int


class Scaled(Frozen):
    """``held`` keeps a value within the training range, where a linear term would extrapolate."""

    curve: Curve
    centre: float
    scale: float
    held: bool

    @property
    def width(self) -> int:
        return 1 + self.curve.has_missing


@dataclass(frozen=True)
class Batch:
    codes: Codes
    numbers: Floats
    notices: tuple[Notice, ...]


class Inputs(Frozen):
    embedded: tuple[Embedded, ...]
    scaled: tuple[Scaled, ...]
    worded: tuple[Worded, ...] = ()

    @property
    def sources(self) -> list[str]:
        """The column behind each of the joined inputs."""
        widths = [(item.table.column, item.width) for item in self.embedded]
        widths += [(item.curve.column, item.width) for item in self.scaled]
        widths += [(item.column, item.width) for item in self.worded]
        return [column for column, width in widths for _ in range(width)]

    @property
    def width(self) -> int:
        return len(self.sources)

    @property
    def number_count(self) -> int:
        return self.width - sum(item.width for item in self.embedded)

    def encode(self, rows: Rows) -> Batch:
        codes, numbers, notices = (
            [np.empty((len(rows), 0), dtype=np.int32)],
            [np.empty((len(rows), 0))],
            list[Notice](),
        )
        also_scaled = {item.curve.column for item in self.scaled}
        for embedded in self.embedded:
            levels, found = embedded.table.assign(rows)
            codes.append(levels.astype(np.int32)[:, None])
            notices += () if embedded.table.column in also_scaled else found
        for item in self.scaled:
            column, found = item.curve.read(rows, held=item.held)
            basis = item.curve.basis_at(
                column.values.clip(item.curve.low, item.curve.high) if item.held else column.values
            )
            basis[:, 0] = (basis[:, 0] - item.centre) / item.scale
            numbers.append(basis[column.codes])
            notices += found
        numbers += [item.numbers(rows) for item in self.worded]
        return Batch(np.hstack(codes), np.hstack(numbers), tuple(notices))


def net_factors(spec: Spec) -> dict[str, FactorSpec]:
    """A CANN that shares its GLM's factors takes their numbers raw, or it could find nothing within a band."""
    if not spec.model.cann or spec.glm is not None:
        return spec.factors
    return {name: NumericSpec() if f.kind in ("bands", "linear", "spline") else f for name, f in spec.factors.items()}


def learn_inputs(learner: Learner, factors: dict[str, FactorSpec], settings: Settings) -> Inputs:
    if not factors:
        raise SpecError("A net needs at least one factor.")
    embedded, scaled, worded = [], [], []
    for name, factor in factors.items():
        levels: CategorySpec | BandsSpec | None = None
        match factor:
            case CategorySpec() | BandsSpec():
                levels = factor
            case RiskGroupsSpec():  # an embedding does for a net what groups do for a GLM
                levels = CategorySpec(base=factor.base)
            case EmbeddingSpec():
                levels = CategorySpec() if factor.edges is None else BandsSpec(edges=factor.edges)
            case TextSpec():
                worded.append(Worded.learn(learner.train.rows, name, factor.width))
            case LinearSpec() | SplineSpec():
                shape = LinearSpec(cap=factor.cap, transform=factor.transform)
                scaled.append(_scaled(learner, name, shape, held=isinstance(factor, SplineSpec)))
            case NumericSpec():
                values, share = _distribution(learner, name)
                scaled.append(
                    _scaled(learner, name, LinearSpec(transform="log" if _skewed(values, share) else None), held=True)
                )
                if 2 < len(values) <= MOST_EMBEDDED_VALUES:
                    # Edges halfway between values give an unseen value its nearest neighbour's embedding.
                    levels = BandsSpec(edges=tuple((values[1:] + values[:-1]) / 2), base=scaled[-1].curve.reference)
        if levels is not None:
            table = learner.category(name, levels) if isinstance(levels, CategorySpec) else learner.bands(name, levels)
            if len(table.labels) > MOST_LEVELS:
                raise SpecError(f"Factor '{name}' has {len(table.labels):,} levels, over the limit of {MOST_LEVELS:,}.")
            embedded.append(Embedded(table=table, width=settings.embedding_for(len(table.labels))))
    return Inputs(embedded=tuple(embedded), scaled=tuple(scaled), worded=tuple(worded))


def _distribution(learner: Learner, name: str) -> tuple[Floats, Floats]:
    column = learner.train.rows.numbers(name)
    exposure = column.total(learner.train.exposure)
    known = (exposure > 0) & ~np.isnan(column.values)
    return column.values[known], exposure[known] / max(exposure[known].sum(), 1e-300)


def _skewed(values: Floats, share: Floats) -> bool:
    """Whether a log would spread the values better: they are positive, and span orders of magnitude."""
    if len(values) <= MOST_EMBEDDED_VALUES or values[0] <= 0:
        return False
    deviation = values - share @ values
    return bool(share @ deviation**3 > 1.5 * (share @ deviation**2) ** 1.5)


def _scaled(learner: Learner, name: str, spec: LinearSpec, *, held: bool) -> Scaled:
    curve = learner.curve(name, spec)
    values, share = _distribution(learner, name)
    centre = float(share @ curve.scale(values))
    spread = float(np.sqrt(share @ (curve.scale(values) - centre) ** 2))
    return Scaled(curve=curve, centre=centre, scale=spread if curve.high > curve.low else 1.0, held=held)
