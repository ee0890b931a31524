"""Typed band edges: reading them, and where they start from."""

import re

from pricing_app.drafts import Part
from pricing_app.screens.state import workspace
from pricing_app.workspace import NAMES
from pricing_core.errors import DataError, SpecError
from pricing_core.factors.learning import Learner
from pricing_core.files.typed import read_numbers
from pricing_core.glm.model import GlmModel
from pricing_core.spec import BandsSpec

USUAL_BANDS = 8

_IN_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def typed_edges(text: str) -> tuple[float, ...]:
    """A comma may part two edges, mark thousands, or, between semicolons, mark decimals.

    >>> typed_edges("21,26, 31"), typed_edges("7,500, 12,500"), typed_edges("0,5; 1,5"), typed_edges("100,200,300")
    ((21.0, 26.0, 31.0), (7500.0, 12500.0), (0.5, 1.5), (100.0, 200.0, 300.0))
    """
    words = [word for word in re.split(r",?[;\s]+", text.strip().strip(",")) if word]
    if len(words) == 1 and re.fullmatch(r"\d{1,2},[1-9]\d\d", words[0]):
        raise SpecError(
            f"'{words[0]}' may be one edge or two. Leave out the comma for one, or put a space after it for two."
        )
    numbers: list[str] = []
    for word in words:
        if _IN_THOUSANDS.fullmatch(word) and (len(words) > 1 or ",0" in word):
            numbers.append(word.replace(",", ""))
        elif ";" in text and word.count(",") == 1:
            numbers.append(word.replace(",", "."))
        else:
            numbers += filter(None, word.split(","))
    try:
        return tuple(read_numbers(numbers, decimal=".")) if numbers else ()
    except DataError as error:
        raise SpecError(f"Band edges are numbers with commas between them, such as 21, 26, 31. {error}") from None


def first_edges(name: str, part: Part) -> tuple[float, ...]:
    """The factor's bands in this part of the latest GLM. If it has none, bands of equal exposure."""
    space = workspace()
    edges = _edges_in_use(name, part)
    if edges:
        return edges
    train = space.rows_to_fit(part.peril).train
    target = space.glm_spec(part.peril).targets[0]
    bands = Learner(train, train.response_to_fit(target), target=target).learn(name, BandsSpec(quantiles=USUAL_BANDS))
    return getattr(bands, "edges", ())


def _edges_in_use(name: str, part: Part) -> tuple[float, ...]:
    fitted = workspace().models.get(NAMES["glm"])
    if fitted is None:
        return ()
    perils = fitted.model.perils
    model = workspace().peril_of(fitted.model, part.peril if part.peril in perils else next(iter(perils), None))
    assert isinstance(model, GlmModel)
    component = model.components.get(part.target) or next(iter(model.components.values()))
    return next((getattr(factor, "edges", ()) for factor in component.about.factors if factor.name == name), ())
