"""The tariffs in a project that were distilled from its other models."""

from collections.abc import Mapping

from pricing_core.evaluation.lineage import distilled_from, is_distilled
from pricing_core.model import Model


def tariff_name(teacher: str) -> str:
    return f"{teacher}, distilled"


def retrained_teacher(name: str, models: Mapping[str, Model]) -> str | None:
    """The model that this tariff was distilled from, if that has been fitted again since. The latest model is last."""
    teacher = next((other for other in models if tariff_name(other) == name), None)
    if teacher is None or not is_distilled(models[name]):
        return None
    follows = distilled_from(models[name], models[teacher])
    if follows is None:
        order = list(models)
        follows = order.index(teacher) < order.index(name)
    return None if follows else teacher
