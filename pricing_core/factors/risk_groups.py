"""Risk groups: a factor with hundreds of levels, reduced to a few by credibility-weighted experience."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pricing_core.arrays import Codes, Floats, Mask, ratio, sum_by
from pricing_core.data.columns import Column
from pricing_core.data.summed import one_rows_value
from pricing_core.errors import DataError
from pricing_core.factors.learning import Learner, quantile_edges
from pricing_core.factors.tables import Category
from pricing_core.notices import Notice
from pricing_core.spec import RiskGroupsSpec, Target
from pricing_core.wording import TARGET_NAMES

GROUPING_FOLDS = 10
_NEIGHBOURHOODS = (4, 8, 16, 32, 64)
_EARTH_RADIUS_KM = 6371.0
#: Groups are refitted without shrinkage, so levels are told apart only if chance is this unlikely to explain them.
_FALSE_ALARM = 0.01
#: The fall in chi-squared that shows that neighbours are alike. It allows for choosing among many neighbourhoods.
_LEAST_GAIN = 6.0


@dataclass(frozen=True)
class Expectation:
    """What the other factors expect of each row.

    ``volume`` is the inverse variance of the row's actual over expected, up to ``dispersion``.
    """

    target: Target
    rate: Floats
    volume: Floats
    dispersion: float


@dataclass(frozen=True)
class RiskGrouping:
    """``training_codes`` puts each training row in the group that its level earns without that row's fold."""

    factor: Category
    training_codes: Codes
    levels: pd.DataFrame


def learn_risk_groups(
    learner: Learner, name: str, spec: RiskGroupsSpec, expected: Expectation, seed: int
) -> RiskGrouping:
    train = learner.train
    column = train.rows.levels(name)
    experience = learner.experience(column)
    seen = experience.exposure > 0
    observed = ratio(learner.response.total, learner.response.weight * expected.rate, 0.0)
    volume, actual = column.total(expected.volume), column.total(expected.volume * observed)
    places = _places(learner, column, spec)
    blend = _Blend.choose(volume, actual, expected.dispersion, places)
    if not blend.finds_differences:
        problem = f"{TARGET_NAMES[expected.target]} model: the levels of '{name}' differ no more than by chance"
        learner.notices.append(
            Notice(
                code="no_credibility",
                problem=problem,
                treatment="They form one group.",
                column=name,
                target=expected.target,
            )
        )

    def group(score: Floats, known: Mask) -> Codes:
        values, index = np.unique(np.round(score, 10), return_inverse=True)
        edges = quantile_edges(values, sum_by(index, experience.exposure * known, len(values)), spec.groups)
        return np.searchsorted(edges, values, side="right")[index]

    score, credibility = blend.score(volume, actual)
    used, groups = np.unique(group(score, seen)[seen], return_inverse=True)
    members = [tuple(column.values[seen][groups == index]) for index in range(len(used))]
    labels = tuple(f"Group {index + 1}" for index in range(len(used)))
    group_of = np.full(len(seen), -1)
    group_of[seen] = groups
    by_group = experience.merged(group_of, len(used))
    base = learner.base(name, labels, by_group, learner.level_named(name, spec.base, members), spec.base_rule)

    codes = np.zeros(len(train), dtype=np.intp)
    folds = train.folds(min(GROUPING_FOLDS, train.unit_count), seed)
    for fold in range(int(folds.max()) + 1):
        rows = np.flatnonzero(folds == fold)
        own_volume = sum_by(column.codes[rows], expected.volume[rows], len(seen))
        own_actual = sum_by(column.codes[rows], (expected.volume * observed)[rows], len(seen))
        others = blend.score((volume - own_volume).clip(0), (actual - own_actual).clip(0))[0]
        codes[rows] = np.searchsorted(used, group(others, seen)).clip(0, len(used) - 1)[column.codes[rows]]

    levels = pd.DataFrame(
        {
            "factor": name,
            "level": column.values,
            "exposure": experience.exposure,
            "own_experience": ratio(actual, volume),
            "credibility": credibility,
            "blended": score,
            "group": np.array(labels)[group_of],
            "latitude": np.nan if places is None else places[:, 0],
            "longitude": np.nan if places is None else places[:, 1],
        }
    )
    factor = Category(column=name, labels=labels, members=tuple(members), base=base)
    return RiskGrouping(factor, codes, levels[seen].reset_index(drop=True))


def _places(learner: Learner, column: Column, spec: RiskGroupsSpec) -> Floats | None:
    """Each level's mean latitude and longitude, NaN where it has none."""
    if spec.latitude is None or spec.longitude is None:
        return None
    places = []
    for name, limit in ((spec.latitude, 90), (spec.longitude, 360)):
        degrees = one_rows_value(learner.train.rows, name)
        if (wrong := np.abs(degrees) > limit).any():
            row = learner.train.rows.positions(wrong)[0] + 1
            raise DataError(f"Coordinate '{name}' must be in degrees, but row {row} holds {degrees[wrong][0]:g}.")
        known = np.isfinite(degrees)
        rows = known * (1.0 if learner.train.counts is None else learner.train.counts)
        places.append(ratio(column.total(np.where(known, degrees, 0.0) * rows), column.total(rows)))
    return np.column_stack(places)


@dataclass(frozen=True)
class _Blend:
    """Bühlmann-Straub credibility between a level's own experience and that of its neighbours.

    Without coordinates every level's complement is the portfolio. ``pull`` is the volume of average
    experience added to each neighbourhood, and ``constant`` is the volume that earns half credibility.
    """

    neighbours: Codes | None
    closeness: Floats | None
    pull: float
    constant: float

    @property
    def finds_differences(self) -> bool:
        return self.neighbours is not None or np.isfinite(self.constant)

    def complement(self, volume: Floats, actual: Floats) -> Floats:
        overall = actual.sum() / volume.sum() if volume.any() else 1.0
        if self.neighbours is None:
            return np.full(len(volume), overall)
        near_volume, near_actual = ((self.closeness * x[self.neighbours]).sum(axis=1) for x in (volume, actual))
        return np.asarray((near_actual + self.pull * overall) / (near_volume + self.pull))

    def score(self, volume: Floats, actual: Floats) -> tuple[Floats, Floats]:
        credibility = volume / (volume + self.constant)
        own = ratio(actual, volume, 0.0)
        return credibility * own + (1 - credibility) * self.complement(volume, actual), credibility

    @classmethod
    def choose(cls, volume: Floats, actual: Floats, dispersion: float, places: Floats | None) -> "_Blend":
        """Take the neighbourhood that best predicts each level from the others, then estimate the constant."""
        own = ratio(actual, volume, 0.0)

        def misfit(blend: _Blend) -> float:
            return float(volume @ (own - blend.complement(volume, actual)) ** 2)

        options = [cls(None, None, 0.0, np.inf)]
        for neighbours, closeness in [] if places is None else _neighbourhoods(places):
            options += [cls(neighbours, closeness, dispersion * pull, np.inf) for pull in (3, 10, 30, 100, 300)]
        best, freedom = min(options, key=misfit), np.count_nonzero(volume) - 1
        if misfit(options[0]) - misfit(best) < _LEAST_GAIN * dispersion:
            best = options[0]
            if not (freedom > 0 and chdtrc(freedom, misfit(best) / max(dispersion, 1e-300)) < _FALSE_ALARM):
                return best
        spread = volume.sum() - volume @ volume / volume.sum()
        excess = misfit(best) - freedom * dispersion
        constant = max(dispersion * spread / excess, 1e-9) if excess > 0 and spread > 0 else np.inf
        return cls(best.neighbours, best.closeness, best.pull, constant)


def _neighbourhoods(places: Floats) -> list[tuple[Codes, Floats]]:
    """For each size, every level's nearest other levels and their Gaussian weights."""
    from scipy.spatial import KDTree  # slow to import, and often not needed

    located = np.flatnonzero(np.isfinite(places).all(axis=1))
    if len(located) < 3:
        return []
    north, east = np.radians(places[located]).T
    points = _EARTH_RADIUS_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    tree, found = KDTree(points), []
    for size in sorted({min(size, len(located) - 1) for size in _NEIGHBOURHOODS}):
        distance, nearest = tree.query(points, k=size + 1)
        neighbours, closeness = (np.zeros((len(places), size + 1), dtype=np.intp), np.zeros((len(places), size + 1)))
        neighbours[located] = located[nearest]
        reach = np.maximum(distance[:, -1:], 1e-9)
        closeness[located] = np.exp(-2 * (distance / reach) ** 2) * (located[nearest] != located[:, None])
        found.append((neighbours, closeness))
    return found
