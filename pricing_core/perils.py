"""One model for each peril, priced as their total."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

from pricing_core.data.columns import Rows
from pricing_core.data.pooling import rows_to_fit
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import PricingError
from pricing_core.factors.curves import Reader
from pricing_core.model import Model, Opener, Priced, summed_over_perils, within_cover
from pricing_core.notices import Notice, distinct
from pricing_core.progress import Progress, Stage
from pricing_core.spec import Spec, Target
from pricing_core.storage.archive import Archive
from pricing_core.wording import quoted


@dataclass(frozen=True, eq=False, repr=False)
class PerilModels(Model):
    members: dict[str, Model]

    @classmethod
    def of(cls, spec: Spec, members: dict[str, Model]) -> Self:
        """A notice that not every peril has is marked with its own."""
        shared = set.intersection(*(set(member.notices) for member in members.values()))
        notices = (
            notice if notice in shared else _of_peril(notice, name)
            for name, member in members.items()
            for notice in member.notices
        )
        each = [member.trained_on for member in members.values()]
        in_all = map(sum, zip(*each, strict=False))
        trained_on = (*in_all, *chain(*each)) if all(each) else ()
        columns = next(iter(members.values())).data_columns
        return cls(spec, distinct(notices), members, trained_on=trained_on, data_columns=columns)

    @property
    def targets(self) -> tuple[Target, ...]:
        return next(iter(self.members.values())).targets

    def _peril(self, name: str) -> Model:
        return self.members[name]

    def _readers(self) -> list[Reader]:
        return [reader for member in self.members.values() for reader in member._readers()]

    def _price(self, rows: Rows) -> Priced:
        each = [within_cover(member.spec, rows, member._price_by_rules) for member in self.members.values()]
        return Priced(summed_over_perils([p.rates for p in each]), tuple(n for p in each for n in p.notices))

    def _archive(self) -> Archive:
        return Archive(files={f"peril_{i}": member.to_bytes() for i, member in enumerate(self.members.values())})

    @classmethod
    def _restore(cls, spec: Spec, notices: tuple[Notice, ...], archive: Archive, open_: Opener) -> Self:
        return cls(spec, notices, {name: open_(archive.files[f"peril_{i}"]) for i, name in enumerate(spec.perils)})


def _of_peril(notice: Notice, peril: str) -> Notice:
    return notice.model_copy(update={"peril": peril, "problem": f"{peril}: {notice.problem}"})


def fit_each_peril(
    spec: Spec, portfolio: Portfolio, progress: Progress, fit: Callable[[str, Spec, Portfolio, Progress], Model]
) -> PerilModels:
    members = {}
    for index, name in enumerate(spec.perils):
        progress.stop_if_cancelled()
        stage = Stage(progress, index, len(spec.perils), name)
        try:
            members[name] = fit(name, spec.for_peril(name), rows_to_fit(portfolio, spec.data, name), stage)
        except PricingError as error:
            raise error.within(f"Peril '{name}': ", peril=name) from None
        if len(pool := spec.data.pool_of(name)) > 1:
            members[name] = _marked_as_pooled(members[name], pool, portfolio.for_peril(name))
    whole = PerilModels.of(spec, members)
    return replace(whole, trained_on=(*whole.trained_on, *portfolio.fingerprint))


def _marked_as_pooled(model: Model, pool: list[str], own: Portfolio) -> Model:
    pooled = Notice(
        code="pooled",
        problem=f"It is fitted to the claims of {quoted(pool)} together",
        treatment="They share their relativities, and each keeps its own average and its own cover. The exposure and "
        "the actuals in its tables are the pool's, scaled to this peril.",
        warning=False,
    )
    return replace(model, notices=(*model.notices, pooled), trained_on=own.fingerprint)
