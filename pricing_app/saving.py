"""A workspace as a project's stored state and parts, and back."""

import copy
import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from pricing_app.dataset import Dataset, Setup, WaitingFile
from pricing_app.drafts import Draft
from pricing_app.workspace import Fitted, Workspace
from pricing_core.api import model_from_bytes, plan_from_bytes
from pricing_core.engines.storing import SummedFile
from pricing_core.files.reading import ReadOptions, TableFile
from pricing_core.notices import Notice
from pricing_core.spec import DataSpec, PrepareSpec, SplitSpec
from pricing_core.storage.archive import Archive, damage_reported, unpacked
from pricing_core.storage.projects import PROJECT_FORMAT, Stored

#: For each part: the value that it stores, and how to get its bytes.
Sources = dict[str, tuple[object, Callable[[], bytes]]]

_DRAFT, _OPTIONS = TypeAdapter(Draft), TypeAdapter(ReadOptions)


@dataclass(frozen=True)
class Version:
    """A project at one moment: its state, and the digest of each part."""

    state: dict[str, Any]
    parts: dict[str, str]

    def without_offer(self) -> "Version":
        """The question about an upload outlasts a reload, but Undo does not bring it back."""
        state = {name: value for name, value in self.state.items() if name != "offered"}
        return Version(state, {label: own for label, own in self.parts.items() if not label.startswith("offered/")})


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
        roles = {"data": setup.data.model_dump(mode="json"), "split": setup.split.model_dump(mode="json")}
        state["portfolio"] = _about_prepared(setup.dataset) | roles
    if space.pending is not None:
        state["pending"] = _about_prepared(space.pending)
    for kind, files in _uploads(space).items():
        if files:
            state[kind] = [
                {"name": file.name, "read_as": _OPTIONS.dump_python(file.options, mode="json"), "holds": file.holds}
                for file in files
            ]
    return state


def _uploads(space: Workspace) -> dict[str, tuple[WaitingFile, ...]]:
    return {"waiting": space.waiting, "offered": space.offered}


def _about_prepared(dataset: Dataset) -> dict[str, Any]:
    claims = None if dataset.claims is None else _about(dataset.claims)
    return _about(dataset) | {"summed": dataset.is_summed, "prepared": dataset.digest, "claims": claims}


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
        sources |= _sources_of_dataset(space.setup.dataset, "")
    if space.pending is not None:
        sources |= _sources_of_dataset(space.pending, "pending/")
    for kind, files in _uploads(space).items():
        sources |= {f"{kind}/{place}": (file.raw, partial(bytes, file.raw)) for place, file in enumerate(files)}
    return sources


def _sources_of_dataset(dataset: Dataset, prefix: str) -> Sources:
    sources: Sources = {}
    for label, own in (("data", dataset), ("claims", dataset.claims)):
        if own is not None:
            sources[label] = (own.table.frame, partial(own.table.frame.to_parquet, index=False))
    # The steps are a part of their own, since a look-up table among them may be long.
    sources["prepare"] = (dataset.prepare, lambda: dataset.prepare.model_dump_json(exclude_defaults=True).encode())
    if dataset.summed is not None:
        sources["cells"] = (dataset.summed, dataset.summed.to_bytes)
    return {prefix + label: source for label, source in sources.items()}


class _Parts:
    """A project's parts as values. Those ``at_hand`` are values already, and are not read again."""

    def __init__(self, project: Stored, at_hand: Mapping[str, Any]) -> None:
        self._project = project
        self._at_hand = at_hand

    def __contains__(self, label: str) -> bool:
        return label in self._at_hand or label in self._project.parts

    def value(self, label: str, read: Callable[[bytes, str], Any], name: str | None = None) -> Any:
        if label in self._at_hand:
            return self._at_hand[label]
        return read(self._project.parts[label], name or self._project.name)


def restored(project: Stored, at_hand: Mapping[str, Any] | None = None, setup: Setup | None = None) -> Workspace:
    """``at_hand`` holds the values of parts that the project need not hold, and ``setup`` its portfolio if known."""
    state = project.state
    parts = _Parts(project, at_hand or {})
    space = Workspace(setup)
    with damage_reported(project.name):
        space.settings = copy.deepcopy(dict(state["settings"]))
        space.drafts = {kind: _DRAFT.validate_python(draft) for kind, draft in state["drafts"].items()}
        for name, digest in state["models"].items():
            space.models[name] = Fitted(parts.value(f"models/{name}", model_from_bytes, name), digest)
        space.plans = {name: parts.value(f"plans/{name}", plan_from_bytes, name) for name in state["plans"]}
        space.existing = parts.value("existing", plan_from_bytes) if "existing" in parts else None
        space.tools = {name: parts.value(f"tools/{name}", _archive) for name in state["tools"]}
        if setup is None and (held := state.get("portfolio")):
            data = _with_premium(DataSpec.build(held["data"]), space.settings.pop("premium", None) or {})
            space.setup = Setup.of(_dataset(held, parts, ""), data, SplitSpec.build(held["split"]))
        if held := state.get("pending"):
            space.pending = _dataset(held, parts, "pending/")
        space.waiting = _waiting_files(state, parts, "waiting")
        space.offered = _waiting_files(state, parts, "offered")
    return space


def _waiting_files(state: dict[str, Any], parts: _Parts, kind: str) -> tuple[WaitingFile, ...]:
    return tuple(
        WaitingFile(
            about["name"],
            parts.value(f"{kind}/{place}", lambda content, _: content),
            _OPTIONS.validate_python(about["read_as"]),
            about["holds"],
        )
        for place, about in enumerate(state.get(kind, ()))
    )


def _archive(content: bytes, name: str) -> Archive:
    with unpacked(content, name, "results", PROJECT_FORMAT) as archive:
        return archive


def _dataset(about: dict[str, Any], parts: _Parts, prefix: str) -> Dataset:
    dataset = _file(about, parts, f"{prefix}data")
    if about.get("summed"):  # without its cells, the few rows that are kept must not pass for the portfolio
        dataset = replace(dataset, summed=parts.value(f"{prefix}cells", SummedFile.from_bytes))
    if about.get("claims"):
        dataset = replace(dataset, claims=_file(about["claims"], parts, f"{prefix}claims"))
    if f"{prefix}prepare" in parts:
        steps = parts.value(f"{prefix}prepare", lambda content, _: PrepareSpec.build(json.loads(content)))
        dataset = replace(dataset, prepare=steps)
    return dataset


def _file(about: dict[str, Any], parts: _Parts, label: str) -> Dataset:
    table = TableFile(
        parts.value(label, lambda content, _: pd.read_parquet(io.BytesIO(content))),
        _OPTIONS.validate_python(about["read_as"]),
        notices=tuple(map(Notice.model_validate, about["notices"])),
    )
    return Dataset(about["name"], table, about["digest"])


def _with_premium(data: DataSpec, chosen: dict[str, Any]) -> DataSpec:
    """Version 1 kept today's premium among the settings, where it is now a role of the data."""
    return data.with_(premium=chosen["column"], premium_basis=chosen.get("basis")) if chosen.get("column") else data
