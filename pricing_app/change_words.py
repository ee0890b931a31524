"""Saying in a short phrase what changed between two saved versions of a project."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pricing_app.saving import Version
from pricing_app.workspace import NAMES, VIEW, Workspace
from pricing_core.wording import listed

#: Settings that follow from others, or only say what is in view. A change to them alone is nothing to undo.
_NOT_CHOICES = {VIEW, "plan in use", "plan sources"}
_TOOLS = {"reserving": "Reserving", "credibility": "Credibility", "quotes": "Market quotes", "mortality": "Mortality"}
_TITLES = {
    "l1_ratio": "L1 ratio",
    "severity_l1_ratio": "severity L1 ratio",
    "claims": "claim count",
    "amount": "claim amount",
    "amount_cap": "large-loss cap",
    "cap_per": "basis of the cap",
    "policy_id": "policy number",
    "premium": "premium column",
    "until": "last day of the data",
    "eliminate_above": "limit for elimination",
}
_LONGEST_VALUE = 24
_ABSENT = object()


@dataclass(frozen=True)
class _Difference:
    path: tuple[str, ...]
    before: Any
    after: Any


def change_in_words(before: Version, after: Version, space: Workspace) -> str | None:
    """Such as "changed the GLM's alpha from 0 to 0.01". None if only what follows by itself has changed.

    ``space`` is the workspace as it is after the change. Where one change leads to others, the cause is named.
    """
    phrases = (
        phrase
        for describe in (_files, _tool_tables, _plans, _fitted_models, _roles, _drafts, _settings, _other_parts)
        for phrase in describe(before, after, space)
    )
    return next(phrases, None)


def has_new_fit(before: Version, after: Version) -> bool:
    """Whether a model that takes time to fit has been added or replaced."""
    return any(name != NAMES["glm"] for name in _new_parts(before, after, "models/"))


def _new_parts(before: Version, after: Version, prefix: str) -> list[str]:
    changed = [label for label, digest in after.parts.items() if before.parts.get(label) != digest]
    return [label.removeprefix(prefix) for label in changed if label.startswith(prefix)]


def _files(before: Version, after: Version, _: Workspace) -> Iterator[str]:
    old = before.state.get("pending") or before.state.get("portfolio") or {}
    new = after.state.get("pending") or after.state.get("portfolio") or {}
    if before.state.get("pending") and not after.state.get("pending") and old["digest"] != new.get("digest"):
        yield f"put {old['name']} aside"
    if new and old.get("digest") != new["digest"]:
        yield f"changed how {new['name']} is read" if old.get("name") == new["name"] else f"loaded {new['name']}"
    if old.get("prepared") != new.get("prepared"):
        yield "changed how the data is prepared"


def _tool_tables(before: Version, after: Version, space: Workspace) -> Iterator[str]:
    for slot in _new_parts(before, after, "tools/"):
        tool, _, kind = slot.partition("/")
        if kind in ("table", "data") and slot in space.tools:
            yield f"loaded {space.tools[slot].manifest.get('name', 'a table')} in {_TOOLS.get(tool, tool)}"


def _plans(before: Version, after: Version, space: Workspace) -> Iterator[str]:
    for name in before.state["plans"]:
        if name not in after.state["plans"]:
            yield f"deleted {name}"
    for name in _new_parts(before, after, "plans/"):
        if name not in before.state["plans"]:
            yield f"made {name}"
        elif name in space.plans and space.plans[name].changes:
            last = space.plans[name].changes[-1]
            details = [last.action.lower(), last.peril, last.factor, last.level]
            yield f"changed {name} ({', '.join(filter(None, details))})"
        else:
            yield f"changed {name}"


def _fitted_models(before: Version, after: Version, _: Workspace) -> Iterator[str]:
    for name in before.state["models"].keys() - after.state["models"].keys():
        yield f"deleted the model {name}"
    for name in _new_parts(before, after, "models/"):
        if name != NAMES["glm"]:  # which follows its settings
            yield f"fitted the model {name}" if name in NAMES.values() else f"kept the model {name}"


def _roles(before: Version, after: Version, _: Workspace) -> Iterator[str]:
    old = before.state.get("portfolio") or {}
    new = after.state.get("portfolio") or {}
    if new and not old:
        yield f"gave the columns of {new['name']} their roles"
    for difference in _differences(old.get("data"), new.get("data")):
        yield _setting_in_words("the", difference)
    if old.get("split") != new.get("split"):
        yield "changed the split"


def _drafts(before: Version, after: Version, _: Workspace) -> Iterator[str]:
    """A draft that has only just appeared holds the defaults of its page."""
    for kind, new in after.state["drafts"].items():
        old = before.state["drafts"].get(kind, new)
        model = "the GLM" if kind == "glm" else f"the {NAMES[kind].lower()}"
        if added := [name for name in new["factors"] if name not in old["factors"]]:
            yield f"added {listed(added, 3)} to {model}"
        if gone := [name for name in old["factors"] if name not in new["factors"]]:
            yield f"took {listed(gone, 3)} out of {model}"
        for difference in _differences(old["model"], new["model"]):
            yield _setting_in_words(f"{model}'s", difference)
        for name, factor in new["factors"].items():
            if old["factors"].get(name) != factor:
                yield f"changed {name} in {model}"
        if old["interactions"] != new["interactions"]:
            yield f"changed {model}'s interactions"
        for difference in _differences(old, new):
            yield f"changed {model}'s settings" + _part_of(difference.path)


def _part_of(path: tuple[str, ...]) -> str:
    if path[0] == "peril" and len(path) > 1:
        return f" for {path[1]}"
    return " for severity" if path[0] == "severity" else ""


def _settings(before: Version, after: Version, space: Workspace) -> Iterator[str]:
    """A setting that had a value is named first, since one choice can bring other settings with their defaults."""
    differences = _differences(before.state["settings"], after.state["settings"])
    choices = [own for own in differences if _NOT_CHOICES.isdisjoint(own.path[:2])]
    for difference in sorted(choices, key=lambda own: own.before is _ABSENT):
        owner, *rest = difference.path
        title = _TOOLS.get(owner, owner.capitalize())
        if difference.path in space.labels:
            label, titles = space.labels[difference.path]
            yield f"changed '{label}' in {title}{_values_in_words(difference, titles)}"
        elif not rest or owner == "candidate factors":
            yield f"changed the {owner}"
        else:
            path = rest[1:] if owner == "mortality" and len(rest) > 1 else rest
            yield _setting_in_words("the", _Difference(tuple(path), difference.before, difference.after), title)


def _other_parts(before: Version, after: Version, _: Workspace) -> Iterator[str]:
    for label in sorted(before.parts.keys() | after.parts.keys()):
        kind, _slash, slot = label.partition("/")
        if kind == "tools" and before.parts.get(label) != after.parts.get(label) and not slot.endswith("/result"):
            tool = slot.partition("/")[0]
            yield f"changed the work in {_TOOLS.get(tool, tool)}"
    if before.state.get("waiting") != after.state.get("waiting"):
        yield "changed the files that wait to be added"


def _differences(before: Any, after: Any, path: tuple[str, ...] = ()) -> Iterator[_Difference]:
    if before == after:
        return
    if isinstance(after, Mapping) and (isinstance(before, Mapping) or before is _ABSENT):
        old = before if isinstance(before, Mapping) else {}
        for name in {**after, **old}:
            yield from _differences(old.get(name, _ABSENT), after.get(name, _ABSENT), (*path, str(name)))
    elif path:
        yield _Difference(path, before, after)


def _setting_in_words(whose: str, difference: _Difference, place: str | None = None) -> str:
    name = difference.path[0]
    words = f"changed {whose} {_TITLES.get(name, name.replace('_', ' ').replace('/', ' '))}"
    if place is not None:
        words += f" in {place}"
    return words if len(difference.path) > 1 else words + _values_in_words(difference, {})


def _values_in_words(difference: _Difference, titles: Mapping[Any, str]) -> str:
    old = _value_in_words(difference.before, titles)
    new = _value_in_words(difference.after, titles)
    if new is None:
        return ""
    return f" to {new}" if old is None else f" from {old} to {new}"


def _value_in_words(value: Any, titles: Mapping[Any, str]) -> str | None:
    """None for a value that is too long for a button."""
    if isinstance(value, Hashable):
        value = titles.get(value, value)
    if value is None or value == "":
        return "none"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int | float):
        return f"{value:,.10g}" if abs(value) >= 10_000 else f"{value:.10f}".rstrip("0").rstrip(".")
    return value if isinstance(value, str) and len(value) <= _LONGEST_VALUE else None
