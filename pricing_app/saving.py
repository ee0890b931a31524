"""A workspace as a project's stored state and parts, and back."""

import copy
import io
import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from pricing_app.dataset import Dataset, Setup
from pricing_app.drafts import Draft
from pricing_app.workspace import Fitted, Workspace
from pricing_core.api import model_from_bytes, plan_from_bytes
from pricing_core.engines.storing import SummedFile
from pricing_core.files.reading import ReadOptions, TableFile
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec, PrepareSpec, SplitSpec
from pricing_core.storage.archive import damage_reported, unpacked
from pricing_core.storage.projects import PROJECT_FORMAT, Stored

#: For each part: the value that it stores, and how to get its bytes.
Sources = dict[str, tuple[object, Callable[[], bytes]]]

_DRAFT, _OPTIONS = TypeAdapter(Draft), TypeAdapter(ReadOptions)


def state_of(space: Workspace) -> dict[str, Any]:
    """All that is small enough for JSON."""
    state: dict[str, Any] = {
        "drafts": {kind: _DRAFT.dump_python(draft, mode="json") for kind, draft in dict(space.drafts).items()},
        "settings": copy.deepcopy(space.settings),
        "models": {name: fitted.digest for name, fitted in space.models.items()},
        "plans": list(space.plans),
        "tools": list(space.tools),
    }
    if (setup := space.setup) is not None:
        dataset = setup.dataset
        state["portfolio"] = _about(dataset) | {
            "summed": dataset.is_summed,
            "prepared": dataset.digest,
            "claims": None if dataset.claims is None else _about(dataset.claims),
            "data": setup.data.model_dump(mode="json"),
            "split": setup.split.model_dump(mode="json"),
        }
    return state


def _about(dataset: Dataset) -> dict[str, Any]:
    return {
        "name": dataset.name,
        "digest": dataset.source,
        "read_as": _OPTIONS.dump_python(dataset.table.detected, mode="json"),
        "notices": [notice.model_dump(mode="json") for notice in dataset.table.notices],
    }


def sources_of(space: Workspace) -> Sources:
    sources: Sources = {f"models/{name}": (held.model, held.model.to_bytes) for name, held in space.models.items()}
    sources |= {f"plans/{name}": (plan, plan.to_bytes) for name, plan in dict(space.plans).items()}
    if space.existing is not None:
        sources["existing"] = (space.existing, space.existing.to_bytes)
    for name, archive in dict(space.tools).items():
        sources[f"tools/{name}"] = (archive, partial(archive.pack, "results", PROJECT_FORMAT))
    if space.setup is not None:
        dataset = space.setup.dataset
        for label, own in (("data", dataset), ("claims", dataset.claims)):
            if own is not None:
                sources[label] = (own.table.frame, partial(own.table.frame.to_parquet, index=False))
        # The steps are a part of their own, since a look-up table among them may be long.
        sources["prepare"] = (dataset.prepare, lambda: dataset.prepare.model_dump_json(exclude_defaults=True).encode())
        if (summed := space.setup.dataset.summed) is not None:
            sources["cells"] = (summed, summed.to_bytes)
    return sources


def restored(project: Stored) -> Workspace:
    state, parts, space = project.state, project.parts, Workspace()
    with damage_reported(project.name):
        space.settings = dict(state["settings"])
        space.drafts = {kind: _DRAFT.validate_python(draft) for kind, draft in state["drafts"].items()}
        for name, digest in state["models"].items():
            space.models[name] = Fitted(model_from_bytes(parts[f"models/{name}"], name), digest)
        space.plans = {name: plan_from_bytes(parts[f"plans/{name}"], name) for name in state["plans"]}
        space.existing = plan_from_bytes(parts["existing"], project.name) if "existing" in parts else None
        for name in state["tools"]:
            with unpacked(parts[f"tools/{name}"], project.name, "results", PROJECT_FORMAT) as archive:
                space.tools[name] = archive
        if held := state.get("portfolio"):
            # Without its cells, the few rows that are kept of a large file must not pass for the portfolio.
            summed = SummedFile.from_bytes(parts["cells"], project.name) if held.get("summed") else None
            claims = _file(held["claims"], parts["claims"]) if held.get("claims") else None
            steps = PrepareSpec.build(json.loads(parts.get("prepare", b"{}")))
            dataset = replace(_file(held, parts["data"]), summed=summed, claims=claims, prepare=steps)
            data = _with_premium(DataSpec.build(held["data"]), space.settings.pop("premium", None) or {})
            space.setup = Setup.of(dataset, data, SplitSpec.build(held["split"]))
    return space


def _file(about: dict[str, Any], content: bytes) -> Dataset:
    table = TableFile(
        pd.read_parquet(io.BytesIO(content)),
        _OPTIONS.validate_python(about["read_as"]),
        notices=tuple(map(Notice.model_validate, about["notices"])),
    )
    return Dataset(about["name"], table, about["digest"])


def _with_premium(data: DataSpec, chosen: dict[str, Any]) -> DataSpec:
    """Version 1 kept today's premium among the settings, where it is now a role of the data."""
    return data.with_(premium=chosen["column"], premium_basis=chosen.get("basis")) if chosen.get("column") else data
