"""Turning a factor's spec into its levels, bands or curve, from the training rows."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pricing_core.arrays import Codes, Floats, ratio, sum_by
from pricing_core.data.columns import Column, Rows
from pricing_core.data.levels import MISSING, level_key, level_label
from pricing_core.data.noise import as_typed, band_of, plain_label
from pricing_core.data.portfolio import Portfolio, Response
from pricing_core.data.respelling import spelled_like
from pricing_core.data.summed import cut_of, require_edges, require_values
from pricing_core.errors import DataError, SpecError
from pricing_core.factors.curve_points import table_points
from pricing_core.factors.curves import Curve, refuse_log_of_non_positive
from pricing_core.factors.tables import Bands, Category, Interaction
from pricing_core.notices import Notice
from pricing_core.spec import (
    BandsSpec,
    BaseRule,
    CategorySpec,
    EmbeddingSpec,
    FactorSpec,
    InteractionSpec,
    LinearSpec,
    NumericSpec,
    SplineSpec,
    Target,
)
from pricing_core.wording import exact, listed, quoted, suggestion

#: What `numeric` means to a plain GLM.
NUMERIC_BANDS = 10
#: A side of an interaction is made coarse, to about this many levels, unless it already has few.
COARSE_LEVELS = 8
_FEW_LEVELS = 12
#: The gaps between this many values at an end of a range show how far its tail may go on.
_TAIL_VALUES = 4


@dataclass(frozen=True)
class Experience:
    """Sums for each value or level."""

    exposure: Floats
    weight: Floats
    total: Floats

    def merged(self, levels: Codes, size: int) -> "Experience":
        seen = levels >= 0
        return Experience(*(sum_by(levels[seen], s[seen], size) for s in (self.exposure, self.weight, self.total)))


@dataclass
class Learner:
    """Learns factors for one target, and gathers what the user should hear about them."""

    train: Portfolio
    response: Response
    notices: list[Notice] = field(default_factory=list)
    target: Target | None = None

    def __post_init__(self) -> None:
        self._claimed = np.flatnonzero(self.response.total > 0)

    def learn(self, name: str, spec: FactorSpec) -> Category | Bands | Curve:
        match spec:
            case CategorySpec():
                return self.category(name, spec)
            case BandsSpec():
                return self.bands(name, spec)
            case NumericSpec():
                return self.bands(name, BandsSpec(quantiles=NUMERIC_BANDS, base=spec.base, monotone=spec.monotone))
            case LinearSpec() | SplineSpec():
                return self.curve(name, spec)
            case EmbeddingSpec():
                return self.embedding(name, spec)
        raise AssertionError("risk groups depend on the other factors, and are learned by RiskGrouping")

    def experience(self, column: Column) -> Experience:
        exposure = column.total(self.train.exposure)
        weight = exposure if self.response.weight is self.train.exposure else column.total(self.response.weight)
        total = sum_by(column.codes[self._claimed], self.response.total[self._claimed], len(column.values))
        return Experience(exposure, weight, total)

    def category(self, name: str, spec: CategorySpec) -> Category:
        column = self.train.rows.levels(name)
        if column.merged_spellings:
            groups = listed(" = ".join(f"'{text}'" for text in group) for group in column.merged_spellings)
            self._note(
                "merged_spellings", name, f"Factor '{name}' has several spellings: {groups}", "Each set is one level."
            )
        by_value = self.experience(column)
        # A merge may name a value that these rows lack, as a fold often does.
        merge = [spelled_like(group, column.values) for group in spec.merge]
        group_of = {level_key(value): index for index, group in enumerate(merge) for value in group}
        if len(group_of) < sum(map(len, spec.merge)):
            raise SpecError(f"Factor '{name}' lists a level more than once among its merged levels.")
        level_of: dict[object, int] = {}
        members: list[tuple[str, ...]] = []
        noisy: dict[int, list[str]] = {}
        levels = np.full(len(column.values), -1)
        for index in np.flatnonzero(by_value.exposure):
            label = column.values[index]
            plain = plain_label(label)
            group = group_of.get(label.casefold(), group_of.get(plain))
            level = level_of.setdefault(plain if group is None else group, len(members))
            levels[index] = level
            if level == len(members):
                members.append((plain,) if group is None else tuple(merge[group]))
            if plain != label and label.casefold() not in group_of:  # an export finds a level only as it is written
                noisy.setdefault(level, []).append(label)
        found = {spelling.casefold() for label in column.values for spelling in (label, plain_label(label))}
        if unknown := sorted(set(group_of) - found):
            self._note(
                "merge_unknown", name, f"Factor '{name}' has no rows of {quoted(unknown)}", "Merged all the same."
            )
        labels = tuple(listed(group, 4) for group in members)
        members = [(*group, *noisy.get(level, ())) for level, group in enumerate(members)]
        asked = self.level_named(name, spec.base, members)
        base = self.base(name, labels, by_value.merged(levels, len(labels)), asked, spec.base_rule)
        return Category(column=name, labels=labels, members=tuple(members), base=base)

    def bands(self, name: str, spec: BandsSpec) -> Bands:
        column = self.train.rows.numbers(name)
        by_value = self.experience(column)
        present, empty = by_value.exposure > 0, np.isnan(column.values)
        values, exposure = column.values[present & ~empty], by_value.exposure[present & ~empty]
        if spec.edges is None:
            edges = quantile_edges(values, exposure, spec.quantiles or NUMERIC_BANDS)
        else:
            require_edges(self.train.rows, name, spec.edges)
            edges = self._edges_with_rows(name, np.array(spec.edges), values)
        labels = labels_of_bands(self.train.rows, name, edges, values) + [MISSING] * bool((present & empty).any())
        levels = np.where(empty, len(edges) + 1, band_of(edges, column.values))
        steps = spec.steps or spec.monotone is not None
        asked = None if spec.base is None else int(np.searchsorted(edges, spec.base, side="right"))
        by_level = by_value.merged(np.where(present, levels, -1), len(labels))
        if steps:  # steps run outwards from the base, so it must be one of the ordered bands
            by_level = by_level.merged(
                np.where(np.arange(len(labels)) <= len(edges), np.arange(len(labels)), -1), len(edges) + 1
            )
        base = self.base(name, labels, by_level, asked, spec.base_rule, needs_claims=not steps)
        # A large file that was summed in bands has only their starts, which say nothing of its range.
        low, high = (None, None) if cut_of(self.train.rows, name) else likely_range(values)
        return Bands(
            column=name,
            labels=tuple(labels),
            edges=tuple(edges),
            base=base,
            steps=steps,
            monotone=spec.monotone,
            low=low,
            high=high,
        )

    def curve(self, name: str, spec: LinearSpec | SplineSpec) -> Curve:
        require_values(self.train.rows, name)
        column = self.train.rows.numbers(name)
        by_value = column.total(self.train.exposure)
        known = (by_value > 0) & ~np.isnan(column.values)
        if not known.any():
            raise DataError(f"Factor '{name}' is empty on every training row. Remove it.")
        base = spec.base if isinstance(spec, LinearSpec) else None
        if spec.transform:
            refuse_log_of_non_positive(name, column, self.train.rows)
            if any(limit is not None and limit <= 0 for limit in (spec.cap, base)):
                raise SpecError(f"Factor '{name}' is used as a log, so its cap and base must be above zero.")
        values = column.values[known] if spec.cap is None else np.minimum(column.values[known], spec.cap)
        share = np.cumsum(by_value[known]) / by_value[known].sum()
        reference = values[np.searchsorted(share, 0.5 - 1e-9)] if base is None else base
        knots: Floats = np.empty(0)
        if isinstance(spec, SplineSpec):
            knots = _knots(values, share, spec.knots)
            if len(knots) < 3:
                knots = np.empty(0)
                self._note(
                    "few_values", name, f"Factor '{name}' has too few values for a curve", "It is a straight line."
                )
            else:
                reference = knots[np.abs(knots - reference).argmin()]
        return Curve(
            column=name,
            cap=spec.cap,
            log=spec.transform == "log",
            knots=tuple(knots),
            points=table_points(knots, np.unique(values), log=spec.transform == "log") if len(knots) else (),
            low=values[0],
            high=values[-1],
            reference=reference,
            has_missing=bool(by_value[np.isnan(column.values)].any()),
        )

    def embedding(self, name: str, spec: EmbeddingSpec) -> Category | Bands:
        table: Category | Bands
        if spec.levels is not None:
            labels = tuple(map(level_label, spec.levels))
            table = Category(column=name, labels=labels, members=tuple((label,) for label in labels), base=0)
        else:
            edges, values = np.array(spec.edges), self.train.rows.numbers(name).values
            named = labels_of_bands(self.train.rows, name, edges, values[~np.isnan(values)])
            named += [MISSING] * (len(spec.vectors) > len(edges) + 1)
            table = Bands(column=name, labels=tuple(named), edges=tuple(edges), base=0)
        column, levels = table.look_up(self.train.rows)
        experience = self.experience(column).merged(levels, len(table.labels))
        base = self.base(name, table.labels, experience, None, "largest_exposure", needs_claims=False)
        table = table.model_copy(update={"base": base, "vectors": spec.vectors})
        self.notices += table.assign(self.train.rows)[1]
        treatment = "If a net learned it on these rows, its standard errors and any cross-validation flatter it."
        self._note("embedding", name, f"Factor '{name}' is an embedding", treatment, warning=False)
        return table

    def interaction(self, spec: InteractionSpec, own: dict[str, Category | Bands | Curve]) -> Interaction:
        """``own`` holds the factors as learned on their own; a side without a shape follows its factor."""
        first, second = (
            self.learn(name, spec.shapes[name]) if name in spec.shapes else self.coarse(own[name])
            for name in spec.factors
        )
        assert not isinstance(first, Curve) and not isinstance(second, Curve)
        return Interaction(first=first, second=second)

    def coarse(self, factor: Category | Bands | Curve) -> Category | Bands:
        if not isinstance(factor, Curve):
            factor = factor.model_copy(update={"vectors": ()})
        if isinstance(factor, Category):
            if len(factor.labels) <= _FEW_LEVELS:
                return factor
            exposure = sum_by(factor.assign(self.train.rows)[0], self.train.exposure, len(factor.labels))
            exposure[factor.base] = np.inf
            small = np.argsort(-exposure, kind="stable")[COARSE_LEVELS - 1 :]
            merge = [values for level, values in enumerate(factor.members) if level not in small and len(values) > 1]
            merge.append(tuple(value for level in sorted(small) for value in factor.members[level]))
            return self.category(factor.column, CategorySpec(merge=tuple(merge), base=factor.members[factor.base][0]))
        if isinstance(factor, Bands) and len(factor.labels) <= _FEW_LEVELS:
            return factor.model_copy(update={"monotone": None})
        return self.capped_bands(factor.column, BandsSpec(quantiles=COARSE_LEVELS), getattr(factor, "cap", None))

    def capped_bands(self, name: str, spec: BandsSpec, cap: float | None) -> Bands:
        """Bands that do not tell apart the values from ``cap`` up."""
        bands = self.bands(name, spec)
        return bands if cap is None else self.bands(name, BandsSpec(edges=tuple(e for e in bands.edges if e <= cap)))

    def level_named(self, name: str, value: object, members: list[tuple[str, ...]]) -> int | None:
        if value is None:
            return None
        key = level_key(spelled_like([value], self.train.rows.levels(name).values)[0])
        for level, values in enumerate(members):
            if key in map(level_key, values):
                return level
        known = list(self.train.rows.levels(name).values)
        if key not in map(level_key, known):
            raise SpecError(f"Factor '{name}' has no level '{value}' to be its base. {suggestion(str(value), known)}")
        self._note(
            "base_moved", name, f"Base level '{value}' of '{name}' has no training rows", "Another level is the base."
        )
        return None

    def base(
        self,
        name: str,
        labels: tuple[str, ...] | list[str],
        experience: Experience,
        asked: int | None,
        rule: BaseRule,
        *,
        needs_claims: bool = True,
    ) -> int:
        """The reference level. It must have claims, or every relativity to it would be infinite."""
        usable = experience.total > 0 if needs_claims and experience.total.any() else experience.exposure >= 0
        if asked is not None and usable[asked]:
            return asked
        merit = (
            experience.exposure if rule == "largest_exposure" else -ratio(experience.total, experience.weight, np.inf)
        )
        merit = np.where(usable, merit, -np.inf)
        # Sums in another row order differ in their last digits, which must not break a tie.
        base = int(np.isclose(merit, merit.max(), rtol=1e-10, atol=0).argmax())
        if asked is not None:
            problem = f"Base level '{labels[asked]}' of '{name}' has no claims to measure the others against"
            self._note("base_moved", name, problem, f"'{labels[base]}' is the base instead.")
        return base

    def _edges_with_rows(self, name: str, edges: Floats, values: Floats) -> Floats:
        """Join a band without training rows to its neighbour, so that it is not priced as the base."""
        filled = np.unique(band_of(edges, values))
        kept = edges[filled[1:] - 1]
        if len(kept) < len(edges):
            unused = listed(exact(edge) for edge in edges if edge not in kept)
            problem = f"Factor '{name}' has bands without training rows, at {unused}"
            self._note("empty_band", name, problem, "Each joins its neighbour.", warning=False)
        return kept

    def _note(self, code: str, column: str, problem: str, treatment: str, *, warning: bool = True) -> None:
        self.notices.append(
            Notice(code=code, problem=problem, treatment=treatment, warning=warning, column=column, target=self.target)
        )


def once_each(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """The distinct notices. One that several targets share is about the data, so it is kept once with no target."""
    found: dict[Notice, Notice] = {}
    for notice in notices:
        shared = notice.model_copy(update={"target": None})
        found[shared] = notice if found.get(shared, notice) == notice else shared
    return tuple(found.values())


def quantile_edges(values: Floats, weights: Floats, count: int) -> Floats:
    """The first value of each band after the first, for bands of as equal a weight as ties allow.

    >>> quantile_edges(np.array([1.0, 2, 3, 4]), np.array([3.0, 1, 1, 1]), 2).tolist()
    [2.0]
    """
    if len(values) <= count:
        return _as_typed(values[1:], values[0] if len(values) else 0.0)
    below = np.round(np.cumsum(weights)[:-1] / weights.sum(), 10)
    wanted = np.arange(1, count) / count
    after = np.searchsorted(below, wanted).clip(1, len(below) - 1)
    nearest = np.where(wanted - below[after - 1] <= below[after] - wanted, after - 1, after)
    return _as_typed(values[1:][np.unique(nearest)], values[0])


def _as_typed(edges: Floats, lowest: float) -> Floats:
    """A 32-bit 0.8 is 0.800000011920929 in a file. As an edge, that would put a quote for 0.8 in the band below."""
    typed = np.unique([as_typed(edge) for edge in edges.tolist()])
    return np.asarray(typed[typed > lowest])


def likely_range(values: Floats) -> tuple[float, float] | tuple[None, None]:
    """The range of these rising values, with room at each end for the next few that a larger book would have.

    >>> likely_range(np.arange(18.0, 91))
    (10.0, 98.0)
    """
    if len(values) < 2:
        return None, None
    inner = min(_TAIL_VALUES, len(values) - 1)
    least = (values[-1] - values[0]) / 10
    low = values[0] - max(least, 2 * (values[inner] - values[0]))
    high = values[-1] + max(least, 2 * (values[-1] - values[-1 - inner]))
    return float(max(low, 0.0) if values[0] >= 0 else low), float(high)


def labels_of_bands(rows: Rows, name: str, edges: Floats, values: Floats) -> list[str]:
    """The starts of a large file's bands can be whole numbers even though its values were not."""
    cut = cut_of(rows, name)
    return band_labels(edges, values if cut is None else np.array([0.0 if cut.whole else 0.5]))


def band_labels(edges: Floats, values: Floats) -> list[str]:
    """
    >>> band_labels(np.array([21.0, 22, 30]), np.array([18.0, 21, 25, 70]))
    ['under 21', '21', '22 to 29', '30 and over']
    >>> band_labels(np.array([0.5, 2]), np.array([0.1, 0.7, 3]))
    ['under 0.5', '0.5 to under 2', '2 and over']
    """
    if not len(edges):
        return ["all"]
    whole = (values == np.rint(values)).all() and (edges == np.rint(edges)).all()

    def between(low: float, high: float) -> str:
        if not whole:
            return f"{exact(low)} to under {exact(high)}"
        return exact(low) if high == low + 1 else f"{exact(low)} to {exact(high - 1)}"

    return [f"under {exact(edges[0])}", *(between(*pair) for pair in pairwise(edges)), f"{exact(edges[-1])} and over"]


def _knots(values: Floats, share: Floats, count: int) -> Floats:
    """The ends of the range, and quantiles between them; of the distinct values where ties crowd them out."""
    inner = np.linspace(0.05, 0.95, count)[1:-1] if count < 6 else np.linspace(0.05, 0.95, count - 2)
    knots = np.unique([values[0], *values[np.searchsorted(share, inner - 1e-9)], values[-1]])
    if len(knots) < count:
        beyond = share[np.flatnonzero(values == values[0])[-1]]
        inner_shares = beyond + (1 - beyond) * inner
        inner_values = values[np.searchsorted(share, inner_shares - 1e-9)]
        knots = max(knots, np.unique([values[0], *inner_values, values[-1]]), key=len)
    return knots
