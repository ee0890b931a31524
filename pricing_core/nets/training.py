"""Training the net. Importing this loads TensorFlow."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.roles import data_notices
from pricing_core.errors import FitError
from pricing_core.factors.learning import Learner
from pricing_core.model import price
from pricing_core.nets import loop
from pricing_core.nets.heads import build_heads
from pricing_core.nets.inputs import learn_inputs
from pricing_core.nets.loop import Course, Output, start_afresh
from pricing_core.nets.model import Description, NetModel, forward
from pricing_core.nets.network import CLASSIC_LOSSES, build_network, deviance_loss
from pricing_core.nets.settings import VALIDATION_FOLDS, resolve
from pricing_core.notices import Notice, distinct
from pricing_core.progress import Progress
from pricing_core.spec import Spec

#: With fewer rows than this, too few can be spared to judge when to stop.
_LEAST_ROWS_TO_VALIDATE = 100


def train_net(spec: Spec, portfolio: Portfolio, progress: Progress) -> NetModel:
    train = portfolio.train
    settings, heads = resolve(spec.model, len(train)), build_heads(spec, train)
    learner = Learner(train, train.response(spec.targets[0]))
    inputs = learn_inputs(learner, spec.factors, settings)
    batch, notices = inputs.encode(train.rows), [*data_notices(spec, portfolio), *learner.notices]

    validating = np.zeros(len(train), dtype=bool)
    if not settings.classic and train.unit_count >= _LEAST_ROWS_TO_VALIDATE:
        validating = train.folds(VALIDATION_FOLDS, spec.model.seed) == 0
    elif not settings.classic:
        found = "There are too few training rows to keep some aside for validation"
        notices.append(
            Notice(code="no_validation", problem=found, treatment="Every epoch is run, so the net may overfit.")
        )

    start_afresh(spec.model.seed)
    network = build_network(inputs, settings, spec.targets)
    outputs = [
        Output(
            h.target,
            h.actual,
            h.weight,
            CLASSIC_LOSSES[h.target] if settings.classic else deviance_loss(h.power),
            h.share,
        )
        for h in heads
    ]
    course = Course(settings.epochs, settings.batch_size, settings.learning_rate, spec.model.seed, settings.classic)
    trained = loop.train(
        network,
        (batch.codes, batch.numbers),
        outputs,
        course,
        progress,
        rows=np.flatnonzero(~validating),
        validation=np.flatnonzero(validating),
    )

    scales = {head.target: head.average for head in heads}
    weights = trained.weights
    if not settings.classic:
        scales = _rebalanced(forward(settings, spec.targets, weights, batch), train)
    about = Description(inputs=inputs, settings=settings, scales=scales, kept_epoch=trained.kept_epoch)
    model = NetModel(spec, (), about, weights, pd.DataFrame(trained.history))
    if settings.classic:
        notices += price(model, train.rows).notices
    return replace(model, notices=distinct(notices))


def _rebalanced(outputs: dict[Any, Floats], train: Portfolio) -> dict[Any, float]:
    """Scales at which predicted equals actual on the training rows."""
    scales = {}
    for target, output in outputs.items():
        response, base_rate = train.response(target), train.offset_rate(target)
        expected = response.weight @ (output if base_rate is None else output * base_rate)
        if not (np.isfinite(expected) and output.min() > 0):
            raise FitError("Training diverged, so there is no result. Lower the learning rate.")
        scales[target] = float(response.total.sum() / expected)
    return scales
