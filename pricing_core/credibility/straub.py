"""Bühlmann-Straub credibility."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pricing_core.arrays import Floats
from pricing_core.credibility.estimators import Estimates, estimate
from pricing_core.credibility.panel import Experience, Panel, prepare_panel, prior_rates, whole_log
from pricing_core.credibility.roles import Roles, roles_from_python
from pricing_core.data.columns import Rows
from pricing_core.errors import DataError
from pricing_core.files.handed_in import without_extra_rows
from pricing_core.notices import Notice, about_rows, warn
from pricing_core.wording import figure, percent


@dataclass(frozen=True, eq=False, repr=False)
class Credibility:
    """``groups`` has each group's own rate, complement, credibility and premium, all per unit of weight.

    With a complement column the variances are of actual ÷ expected, and the collective mean is one.
    ``between_variance`` is zero when ``between_estimate`` is negative.
    """

    roles: Roles
    groups: pd.DataFrame
    within_variance: float
    between_estimate: float
    collective_mean: float
    notices: tuple[Notice, ...]

    def __repr__(self) -> str:
        return f"<Bühlmann-Straub credibility of {len(self.groups):,} groups>"

    @property
    def between_variance(self) -> float:
        return max(self.between_estimate, 0.0)

    @property
    def k(self) -> float:
        """The weight at which a group gets half credibility; infinite when none gets any.

        With a complement, it is of weight × complement ** (2 - power): by default, the expected total.
        """
        return self.within_variance / self.between_variance if self.between_variance else np.inf

    @property
    def k_unit(self) -> str:
        """What `k` is an amount of."""
        weight, power = self.roles.weight or "rows", 2 - self.roles.power
        if self.roles.complement is None or power == 0:
            return weight
        return f"{weight} × complement" + f" to the power {power:g}" * (power != 1)

    def predict(self, data: pd.DataFrame) -> pd.Series:
        """Each row's premium: its group's, or its own complement times its group's adjustment."""
        rates, notices = rates_of(data, self.roles, self.groups, np.full(len(data), self.collective_mean))
        warn(notices)
        return rates


def buhlmann_straub(
    data: pd.DataFrame,
    *,
    group: str | None = None,
    period: str | None = None,
    rate: str | None = None,
    total: str | None = None,
    weight: str | None = None,
    complement: str | None = None,
    power: float = 1.0,
    within: str = "estimated",
) -> Credibility:
    """Blend each group's experience with the collective mean, or with a complement such as a GLM's prediction.

    The experience is a ``rate`` column (such as the average claim) or a ``total`` that is divided by the ``weight``.
    Without a weight each row counts as one, and without a period each row is one observation. ``complement`` names
    a column of prior rates; a row's variance is then taken as proportional to its prior rate to the ``power``.
    ``within="poisson"`` takes the within variance from the mean, as it is for claim counts.

    If the group or the experience is not named, the columns are found by name as the command finds them, and
    ``roles`` on the result says which. Rows of units and totals are left out, as they are from a file.

    Examples
    --------
    >>> table = pd.DataFrame({"state": list("AABB"), "premium": 100, "incurred": [50, 60, 80, 90]})
    >>> buhlmann_straub(table).groups["own_rate"].round(2).tolist()
    [0.55, 0.85]
    """
    columns = {"group": group, "period": period, "rate": rate, "total": total, "weight": weight}
    data, left_out = without_extra_rows(data)
    roles, guesses = roles_from_python(data, columns | {"complement": complement, "power": power, "within": within})
    result = blend(data, roles)
    result = replace(result, notices=whole_log([*left_out, *guesses], result.notices))
    warn(result.notices)
    return result


def blend(data: pd.DataFrame, roles: Roles) -> Credibility:
    panel = prepare_panel(data, roles)
    experience, notices = panel.experience(), list(panel.notices)
    fit = whole_estimate(panel, experience, notices)
    between, collective = float(fit.between[0]), float(fit.collective[0])
    if between <= 0:
        problem = (
            "The estimate of the variance between groups is "
            f"{'negative (' + figure(between) + ')' if between else 'zero'}"
        )
        treatment = (
            "The groups differ no more than chance explains, so each gets zero credibility and the complement as its "
            "premium."
        )
        notices.append(Notice(code="no_credibility", problem=problem, treatment=treatment))
    if panel.roles.complement is not None:
        if abs((overall := np.average(experience.mean, weights=experience.weight)) - 1) > 0.1:
            problem = f"Over all groups, the experience is {percent(overall)} of the complement"
            treatment = (
                "The complement is used as it is. Check that it is a rate in the same units, and at today's level."
            )
            notices.append(Notice(code="complement_off", problem=problem, treatment=treatment))
        collective = 1.0
    groups = group_table(panel, experience, fit.credibility[0], np.full(len(panel.labels), collective))
    return Credibility(panel.roles, groups, float(fit.within[0]), between, collective, tuple(notices))


def whole_estimate(panel: Panel, experience: Experience, notices: list[Notice]) -> Estimates:
    poisson = panel.roles.within == "poisson"
    if poisson and (panel.value < 0).any():
        raise DataError("A Poisson variance is for claim counts, but some of the experience is negative.")
    fit = estimate(experience, poisson=poisson)
    if not fit.estimable[0]:
        raise DataError(
            "Each group has one period only, so the variance within groups cannot be estimated. Add periods, or for "
            "claim counts take the variance as Poisson."
        )
    if poisson and (problem := _unlike_poisson(panel, experience, float(fit.within[0]))):
        treatment = (
            "A Poisson variance suits only claim counts that vary by chance alone, so the credibility is likely "
            "wrong. Estimate the variance from the periods if you can."
        )
        notices.append(Notice(code="not_poisson", problem=problem, treatment=treatment))
    return fit


def _unlike_poisson(panel: Panel, experience: Experience, assumed: float) -> str | None:
    if freedom := (experience.periods - 1).sum():
        times = experience.squares.sum() / freedom / assumed if assumed else 1.0
        is_far = not 0.5 < times < 2 and not 0.001 < chdtrc(freedom, times * freedom) < 0.999
        return f"The variance from period to period is {figure(times)} times a Poisson's" if is_far else None
    totals = panel.value * panel.weight
    is_fractional = panel.roles.total is not None and not np.allclose(totals, totals.round(), rtol=0, atol=1e-6)
    return f"'{panel.roles.total}' does not hold whole numbers" if is_fractional else None


def group_table(panel: Panel, experience: Experience, credibility: Floats, collective: Floats) -> pd.DataFrame:
    blended = credibility * experience.mean + (1 - credibility) * collective
    table = {
        "group": panel.labels,
        "periods": experience.periods.astype(int),
        "weight": panel.volume,
        "own_rate": panel.own_rate,
        "complement": collective * panel.prior,
        "credibility": credibility,
        "premium": blended * panel.prior,
    }
    if panel.roles.complement is not None:
        if panel.roles.power != 1:  # the rows then have other weights, so this is not own_rate ÷ complement
            table["own_adjustment"] = experience.mean
        table["adjustment"] = blended
    return pd.DataFrame(table)


def rates_of(
    data: pd.DataFrame, roles: Roles, groups: pd.DataFrame, otherwise: Floats
) -> tuple[pd.Series, list[Notice]]:
    """Each row's premium, with ``otherwise`` for a group that has no experience."""
    table = Rows(data)
    column = table.levels(roles.group)
    known = groups["premium" if roles.complement is None else "adjustment"].set_axis(
        [g.casefold() for g in groups["group"]]
    )
    rates = known.reindex([label.casefold() for label in column.values]).to_numpy()[column.codes]
    notices = []
    if (new := np.isnan(rates)).any():
        problem = f"Some of '{roles.group}' have no experience"
        notices.append(about_rows("new_group", problem, "They get the complement.", np.flatnonzero(new)))
    rates = np.where(new, otherwise, rates) * prior_rates(table, roles, np.ones(len(table), dtype=bool))
    return pd.Series(rates, index=data.index, name="premium"), notices
