"""Training the pricing net, or an ensemble of them. Importing this loads TensorFlow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import data_notices
from pricing_core.errors import FitError
from pricing_core.model import Model, price
from pricing_core.nets import loop
from pricing_core.nets.architecture import Architecture, Forward
from pricing_core.nets.heads import Lesson, lessons_for
from pricing_core.nets.inputs import Batch
from pricing_core.nets.model import Member, NetModel
from pricing_core.nets.network import build_network, fill_loss, head_loss
from pricing_core.nets.reconstruction import Puzzle
from pricing_core.nets.settings import VALIDATION_FOLDS
from pricing_core.notices import Notice, distinct
from pricing_core.progress import Progress
from pricing_core.spec import Spec

#: With fewer rows than this, too few can be spared to judge when to stop.
_LEAST_ROWS_TO_VALIDATE = 100

_NO_VALIDATION = Notice(
    code="no_validation",
    problem="There are too few training rows to keep some aside for validation",
    treatment="Every epoch is run, so the net may overfit.",
)
_LEARNED_EXPOSURE = Notice(
    code="learned_exposure",
    problem="The net uses exposure as an input, and a claim can shorten exposure",
    treatment="Its deviance is not comparable with other models'. A risk without an exposure is priced for the usual "
    "one.",
)


def train_net(spec: Spec, portfolio: Portfolio, progress: Progress, glm: Model | None = None) -> NetModel:
    """``glm`` is the fitted GLM that a CANN starts from."""
    train = portfolio.train
    lessons = lessons_for(spec, train, glm)
    net, found = Architecture.learn(spec, train)
    school = School(spec, train, net, lessons)
    notices = [*data_notices(spec, portfolio), *found, *(glm.notices if glm else ())]
    notices += [_NO_VALIDATION] * (not net.settings.classic and not school.validates)
    notices += [_LEARNED_EXPOSURE] * (net.exposure is not None)
    members, history = zip(*(school.member(run, progress) for run in range(spec.model.members)), strict=True)
    records = [record for own in history for record in own]
    model = NetModel(spec, (), net, members, pd.DataFrame(records, columns=None if records else ["run", "epoch"]), glm)
    if net.settings.classic:
        notices += price(model, train.rows).notices
    return replace(model, notices=distinct(notices), trained_on=portfolio.fingerprint)._finished(train)


@dataclass(frozen=True, eq=False)
class School:
    """What every member of an ensemble is taught from."""

    spec: Spec
    train: Portfolio
    net: Architecture
    lessons: list[Lesson]

    @property
    def validates(self) -> bool:
        return not self.net.settings.classic and self.train.unit_count >= _LEAST_ROWS_TO_VALIDATE

    @cached_property
    def batch(self) -> Batch:
        return self.net.inputs.encode(self.train.rows)

    @cached_property
    def exposure(self) -> Floats | None:
        return None if self.net.exposure is None else self.net.exposure.of(self.train.rows)

    def material(self, seed: int) -> tuple[list[np.ndarray], list[loop.Output]]:
        """The network's inputs, and what each of its outputs is trained on."""
        settings, fillers, batch = self.net.settings, self.net.fillers, self.batch
        inputs = [batch.codes, batch.numbers, np.column_stack([lesson.offset for lesson in self.lessons])]
        inputs += [] if self.exposure is None else [self.exposure[:, None]]
        outputs = []
        for lesson in self.lessons:
            loss = head_loss(
                settings.losses[lesson.head.target], self.spec.model.tweedie_power, classic=settings.classic
            )
            outputs.append(loop.Output(f"{lesson.head.name}_rate", lesson.actual, lesson.weight, loss, lesson.share))
        if fillers:
            puzzle, share = (
                Puzzle.of(self.net.inputs, fillers, self.train.rows, batch, seed),
                self.spec.model.reconstruction / len(fillers),
            )
            inputs.append(puzzle.hidden)
            outputs += [
                loop.Output(f"fill_{index}", answer, weight, fill_loss(of_levels=bool(filler.values)), share)
                for index, (filler, answer, weight) in enumerate(
                    zip(fillers, puzzle.answers, puzzle.weights, strict=True)
                )
            ]
        return inputs, outputs

    def member(self, run: int, progress: Progress) -> tuple[Member, list[dict[str, float]]]:
        settings, seed = self.net.settings, (self.spec.model.seed + run) % 2**32
        loop.start_afresh(seed)
        network = build_network(self.net)
        scales = {lesson.head.name: lesson.unit for lesson in self.lessons}
        if not settings.epochs:
            return Member(loop.weights_of(network), scales, 0), []
        rows, validation = self._rows(seed)
        course = loop.Course(
            settings.epochs,
            settings.batch_size,
            settings.learning_rate,
            seed,
            settings.classic,
            (run, self.spec.model.members),
            averaged=not settings.classic,
        )
        trained = loop.train(network, *self.material(seed), course, progress, rows=rows, validation=validation)
        if not settings.classic:
            scales = self._rebalanced(trained.weights)
        return Member(trained.weights, scales, trained.kept_epoch), trained.history

    def _rows(self, seed: int) -> tuple[Codes, Codes]:
        """A bootstrap sample draws whole policies, and never from the validation rows."""
        train = self.train
        validating = train.folds(VALIDATION_FOLDS, seed) == 0 if self.validates else np.zeros(len(train), dtype=bool)
        rows = np.flatnonzero(~validating)
        if self.spec.model.bootstrap:
            unit, units = pd.factorize(rows if train.policies is None else train.policies[rows])
            drawn = np.random.default_rng(seed).integers(len(units), size=len(units))
            rows = np.repeat(rows, np.bincount(drawn, minlength=len(units))[unit])
        return rows, np.flatnonzero(validating)

    def _rebalanced(self, weights: dict[str, Floats]) -> dict[str, float]:
        """Scales at which predicted equals actual on the training rows."""
        with np.errstate(over="ignore", invalid="ignore"):
            outputs, scales = Forward(self.net, weights).heads(self.batch, self.exposure), {}
        for lesson in self.lessons:
            output = outputs[lesson.head.name]
            expected = lesson.weight @ (output * lesson.offset)
            if not (np.isfinite(expected) and output.min() > 0):
                raise FitError("Training diverged, so there is no result. Lower the learning rate.")
            scales[lesson.head.name] = float(lesson.unit * (lesson.weight @ lesson.actual) / expected)
        return scales
