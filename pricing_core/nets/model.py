"""A trained net, or an ensemble of them. It prices in NumPy, so scoring never waits for TensorFlow."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.columns import Rows
from pricing_core.errors import SpecError
from pricing_core.factors.curves import Reader
from pricing_core.model import Model, Opener, Priced, price, summed_over_perils, within_cover
from pricing_core.nets.architecture import Architecture, Forward
from pricing_core.nets.inputs import Batch
from pricing_core.nets.reconstruction import empty_cells, filled_values
from pricing_core.notices import Notice, about_rows
from pricing_core.prepare.risks import as_risks
from pricing_core.spec import Spec, Target
from pricing_core.storage.archive import Archive
from pricing_core.wording import TARGET_NAMES

#: A ReLU head can give zero. Such a risk is priced at this share of the average instead, with a warning.
FLOOR = 0.01


@dataclass(frozen=True, eq=False)
class Member:
    """``scales`` turn each head's output into a rate: its training average, times any rebalancing."""

    weights: dict[str, Floats]
    scales: dict[str, float]
    kept_epoch: int


@dataclass(frozen=True, eq=False, repr=False)
class NetModel(Model):
    """``history`` has a row for each run and epoch, with each output's loss. ``glm`` is what a CANN corrects."""

    about: Architecture
    members: tuple[Member, ...]
    history: pd.DataFrame
    glm: Model | None = None

    @property
    def targets(self) -> tuple[Target, ...]:
        return self.spec.targets

    @property
    def parameters(self) -> int:
        """Of one member."""
        return sum(weight.size for weight in self.members[0].weights.values())

    def runs(self) -> list[Self]:
        """Each member of an ensemble, as a model of its own."""
        return [replace(self, members=(member,)) for member in self.members]

    def fill_missing(self, data: pd.DataFrame) -> pd.DataFrame:
        """The data with each empty factor cell given the value that the row's other factors make likeliest."""
        if not (fillers := self.about.fillers):
            raise SpecError("This net cannot fill in values. Train it with 'reconstruction' above zero.")
        rows, filled = as_risks(Rows(data), self.spec)[0], data.copy()
        empty = empty_cells(fillers, rows)
        needy = np.flatnonzero(empty.any(axis=1))
        batch = self.about.inputs.encode(rows.take(needy))
        outputs = [Forward(self.about, member.weights).fills(batch, empty[needy] * 1.0) for member in self.members]
        for index, filler in enumerate(fillers):
            own = empty[needy, index]
            if own.any() and Rows(data).has(filler.column):  # a derived column is worked out, and not filled in
                name, output = rows.find(filler.column), np.mean([output[index] for output in outputs], axis=0)
                cells = filled[name].to_numpy(dtype=object, copy=True)
                cells[needy[own]] = filled_values(self.about.inputs, filler, output[own])
                column = pd.Series(cells, index=data.index)
                numbers = pd.to_numeric(column, errors="coerce")
                is_number = pd.api.types.is_numeric_dtype(data[name]) and numbers.notna().all()
                filled[name] = numbers if is_number else column.astype("str")
        return filled

    def learned_exposure(self, points: int = 60) -> pd.DataFrame:
        """The exposure that the net charges for, against that recorded, in the column's own unit."""
        if (exposure := self.about.exposure) is None:
            raise SpecError("This net did not learn exposure. Train it with 'learn_exposure'.")
        recorded = np.union1d(np.linspace(exposure.low, exposure.high, points), [exposure.usual])
        each = [Forward(self.about, m.weights).exposure_multiplier(exposure.scaled(recorded)) for m in self.members]
        multiplier = np.mean(each, axis=0)
        return pd.DataFrame({"recorded": recorded, "learned": recorded * multiplier, "multiplier": multiplier})

    def _peril(self, name: str) -> Self:
        heads = tuple(head.model_copy(update={"peril": None}) for head in self.about.heads if head.peril == name)
        about, glm = self.about.model_copy(update={"heads": heads}), self.glm and self.glm.for_peril(name)
        return replace(self, spec=self.spec.for_peril(name), about=about, glm=glm)

    def _readers(self) -> list[Reader]:
        inputs = self.about.inputs
        own: list[Reader] = [*(item.table for item in inputs.embedded), *(item.curve for item in inputs.scaled)]
        return own if self.glm is None else own + self.glm._readers()

    def _price(self, rows: Rows) -> Priced:
        if self.perils and self.spec.data.covers:
            each = [within_cover(own.spec, rows, own._price) for own in map(self._peril, self.perils)]
            return Priced(summed_over_perils([p.rates for p in each]), tuple(n for p in each for n in p.notices))
        batch = self.about.inputs.encode(rows)
        exposure = None if self.about.exposure is None else self.about.exposure.of(rows)
        means, notices = {head.name: np.zeros(len(rows)) for head in self.about.heads}, list(batch.notices)
        for member in self.members:
            outputs = Forward(self.about, member.weights).heads(batch, exposure)
            for head in self.about.heads:
                output = outputs[head.name]
                if self.about.settings.classic and (dead := output < FLOOR).any():
                    problem = f"The net's {TARGET_NAMES[head.target].lower()} head gives zero, or nearly"
                    treatment = (
                        f"Priced at {FLOOR:.0%} of the average, which is no usable price. Use the default recipe "
                        "(preset in the spec)."
                    )
                    notices.append(about_rows("dead_head", problem, treatment, rows.positions(dead)))
                    output = np.maximum(output, FLOOR)
                means[head.name] += output * member.scales[head.name] / len(self.members)
        perils = []
        for peril in self.perils or (None,):
            rates = {head.target: means[head.name] for head in self.about.heads if head.peril == peril}
            if self.glm is not None:
                start = (self.glm if peril is None else self.glm.for_peril(peril))._price(rows)
                rates, notices = (
                    {target: rate * start.rates[target] for target, rate in rates.items()},
                    [*notices, *start.notices],
                )
            perils.append(rates)
        return Priced(summed_over_perils(perils) if self.perils else perils[0], tuple(notices))

    def _details(self, rows: Rows) -> dict[str, Floats]:
        """The spread is the standard deviation of the members' rates."""
        details = super()._details(rows)
        if len(self.members) > 1:
            each = [price(run, rows).rates for run in self.runs()]
            details |= {f"{t}_spread": np.std([rates[t] for rates in each], axis=0, ddof=1) for t in self.targets}
        return details

    def _archive(self) -> Archive:
        members = [{"scales": member.scales, "kept_epoch": member.kept_epoch} for member in self.members]
        return Archive(
            {"net": self.about.model_dump(mode="json"), "members": members},
            tables={"history": self.history},
            arrays={
                f"{run}/{name}": w for run, member in enumerate(self.members) for name, w in member.weights.items()
            },
            files={} if self.glm is None else {"glm": self.glm.to_bytes()},
        )

    @classmethod
    def _restore(cls, spec: Spec, notices: tuple[Notice, ...], archive: Archive, open_: Opener) -> Self:
        about, members = Architecture.model_validate(archive.manifest["net"]), []
        last_levels = np.array([[len(item.table.labels) - 1 for item in about.inputs.embedded]], dtype=int)
        probe = Batch(last_levels, np.zeros((1, about.inputs.number_count)), ())
        for run, held in enumerate(archive.manifest["members"]):
            weights = {n.removeprefix(f"{run}/"): w for n, w in archive.arrays.items() if n.startswith(f"{run}/")}
            # This fails if any weight is missing or misshapen.
            heads = Forward(about, weights).heads(probe, None if about.exposure is None else np.zeros(1))
            members.append(Member(weights, {name: float(held["scales"][name]) for name in heads}, held["kept_epoch"]))
        glm = open_(archive.files["glm"]) if spec.model.cann else None
        return cls(spec, notices, about, tuple(members), archive.tables["history"], glm)
