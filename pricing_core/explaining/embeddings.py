"""A net's embeddings, to look at and to use in a GLM."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats, sum_by
from pricing_core.data.levels import MISSING, column_key
from pricing_core.errors import SpecError
from pricing_core.evaluation.rows import Data, portfolio_for
from pricing_core.factors.tables import Bands, Category
from pricing_core.model import Model
from pricing_core.nets.model import NetModel
from pricing_core.spec import EmbeddingSpec, Spec
from pricing_core.wording import exact, suggestion


def embedded_factors(model: Model) -> list[str]:
    return [item.table.column for item in model.about.inputs.embedded] if isinstance(model, NetModel) else []


def embedding(model: Model, data: Data, factor: str, *, claims: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row for each level: its exposure, and its place along the embedding's main directions, the widest first.

    Each member of an ensemble turns its embedding its own way, so they are pooled before the directions are found.
    """
    names = embedded_factors(model)
    if not isinstance(model, NetModel) or factor not in names:
        raise SpecError(
            f"This model has no embedding of '{factor}'. {suggestion(factor, names) if names else ''}".strip()
        )
    train, index = portfolio_for(model, data, claims).train, names.index(factor)
    item = model.about.inputs.embedded[index]
    codes, labels = item.table.assign(train.rows)[0], list(item.table.labels)
    exposure = sum_by(codes, train.exposure, len(labels))
    if _scaled_too(model, factor):
        labels = [
            MISSING if np.isnan(value) else exact(value)
            for value in _values(item.table, codes, train.rows.floats(factor))
        ]
    pooled = np.hstack([member.weights[f"embedding_{index}/0"] for member in model.members], dtype=float)
    pooled -= np.average(pooled, axis=0, weights=exposure)
    _, spreads, directions = np.linalg.svd(pooled * np.sqrt(exposure / exposure.sum())[:, None], full_matrices=False)
    directions = directions[: max(min(item.width, int((spreads > 1e-6 * spreads[0]).sum())), 1)]
    places = {f"dimension_{number}": pooled @ direction for number, direction in enumerate(directions, start=1)}
    return pd.DataFrame({"level": labels, "exposure": exposure, **places})


def with_embeddings(
    glm: Spec, model: Model, data: Data, factors: Sequence[str] | None = None, *, claims: pd.DataFrame | None = None
) -> Spec:
    """A GLM's spec in which these factors, by default all that the net embeds, enter through their embeddings.

    A number that the net also took as it is keeps that as one more dimension.
    """
    if not isinstance(model, NetModel) or glm.model.kind != "glm":
        raise SpecError("Embeddings go from a net into a spec of kind 'glm'.")
    portfolio, chosen = portfolio_for(model, data, claims), {}
    for name in embedded_factors(model) if factors is None else factors:
        places = embedding(model, portfolio, name)
        table = model.about.inputs.embedded[embedded_factors(model).index(name)].table
        vectors, exposure = places.iloc[:, 2:].to_numpy(), places["exposure"].to_numpy()
        if isinstance(table, Bands) and _scaled_too(model, name):
            values = _values(table, table.assign(portfolio.train.rows)[0], portfolio.train.rows.floats(name))
            vectors = np.column_stack([np.nan_to_num(values - np.nanmedian(values)), vectors])
            whole = not np.nansum(values % 1)
            table = table.model_copy(update={"edges": tuple(np.ceil(table.edges)) if whole else table.edges})
        spread = np.sqrt(
            np.average((vectors - np.average(vectors, axis=0, weights=exposure)) ** 2, axis=0, weights=exposure)
        )
        vectors = (vectors / np.where(spread > 0, spread, 1))[:, : max(len(vectors) - 1, 1)].round(6).tolist()
        if isinstance(table, Category):
            pairs = [
                (value, vector) for values_, vector in zip(table.members, vectors, strict=True) for value in values_
            ]
            chosen[name] = EmbeddingSpec.build({"levels": [p[0] for p in pairs], "vectors": [p[1] for p in pairs]})
        else:
            chosen[name] = EmbeddingSpec.build({"edges": table.edges, "vectors": vectors})
    spelled = {column_key(name): name for name in glm.factors}
    return glm.with_(factors=glm.factors | {spelled.get(column_key(name), name): spec for name, spec in chosen.items()})


def _scaled_too(model: NetModel, factor: str) -> bool:
    return any(item.curve.column == factor for item in model.about.inputs.scaled)


def _values(table: Category | Bands, codes: np.ndarray, values: Floats) -> Floats:
    return np.asarray(pd.Series(values).groupby(codes).first().reindex(range(len(table.labels))), dtype=float)
