"""Delta Lake tables, whose folders keep the files of earlier versions. Only the log says which files are current."""

import json
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from typing import Any
from urllib.parse import unquote

import pyarrow as pa

from pricing_core.errors import DataError
from pricing_core.files.parquet import open_parquet

LOG = "_delta_log"

_ADVICE = "Export its current version as plain Parquet."
_LOG_FILE = re.compile(r"(\d{20})\.(?:json|checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet)")
_OTHER_TABLES = {r"(?:^|/)metadata/[^/]+\.metadata\.json$": "an Iceberg", r"(?:^|/)\.hoodie/": "a Hudi"}
#: What a table may ask of its readers without changing what its files mean, unless a file or setting uses it.
_HARMLESS_FEATURES = {"timestampNtz", "vacuumProtocolCheck", "deletionVectors", "columnMapping", "typeWidening"}


def current_files(names: Collection[str], read: Callable[[str], bytes]) -> list[str]:
    """Of a folder's or an archive's files, those that are not the log or the earlier versions of a Delta table."""
    for pattern, kind in _OTHER_TABLES.items():
        if any(re.search(pattern, name) for name in names):
            raise DataError(f"It is {kind} table, whose files hold earlier versions of its rows too. {_ADVICE}")
    current = list(names)
    for table in {name.partition(f"{LOG}/")[0] for name in names if re.search(f"(?:^|/){LOG}/", name)}:
        try:
            live = [table + path for path in _replayed(_actions(f"{table}{LOG}/", names, read))]
        except DataError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, pa.ArrowException) as error:
            raise DataError(f"The log of the Delta table is damaged ({error}).") from None
        if lacking := set(live) - set(names):
            raise DataError(f"The Delta table's log names the file '{min(lacking)}', which is not in its folder.")
        current = [name for name in current if not name.startswith(table)] + live
    return current


def _actions(log: str, names: Collection[str], read: Callable[[str], bytes]) -> Iterator[dict[str, Any]]:
    """Those of the last whole checkpoint, and of every commit after it."""
    commits, checkpoints, complete = {}, defaultdict(list), []
    for name in sorted(names):
        if found := _LOG_FILE.fullmatch(name.removeprefix(log)):
            version, parts = int(found[1]), int(found[2] or 1)
            if name.endswith(".json"):
                commits[version] = name
                continue
            checkpoints[version, parts].append(name)
            if len(checkpoints[version, parts]) == parts:
                complete.append((version, parts))
    start = max(complete, default=(-1, 0))
    later = range(start[0] + 1, max([*commits, start[0], 0]) + 1)
    if any(version not in commits for version in later):
        raise DataError(f"The Delta table's log lacks some versions, so its current files are not known. {_ADVICE}")
    for name in checkpoints[start]:
        yield from open_parquet(pa.BufferReader(read(name))).read().to_pylist()
    for version in later:
        actions = [json.loads(line) for line in read(commits[version]).splitlines() if line.strip()]
        yield from sorted(actions, key=lambda action: "add" in action)  # a commit may remove a file and add it again


def _replayed(actions: Iterator[dict[str, Any]]) -> list[str]:
    live: dict[str, dict[str, Any]] = {}
    settings, protocol = {}, {}
    for action in actions:
        if action.get("add"):
            live[unquote(action["add"]["path"])] = action["add"]
        elif action.get("remove") and "add" not in action:  # a checkpoint has every key, and lists only old removals
            live.pop(unquote(action["remove"]["path"]), None)
        elif action.get("metaData"):
            settings = dict(action["metaData"].get("configuration") or {})
        elif action.get("protocol"):
            protocol = action["protocol"]

    unreadable = sorted(set(protocol.get("readerFeatures") or ()) - _HARMLESS_FEATURES)
    if settings.get("delta.columnMapping.mode", "none") != "none":
        unreadable.append("column mapping")
    if any(file.get("deletionVector") for file in live.values()):
        unreadable.append("deletion vectors")
    if any(f"{name}=" not in unquote(path) for path in live for name in dict(live[path].get("partitionValues") or {})):
        unreadable.append("partitions that its folders do not name")
    if unreadable:
        raise DataError(f"The Delta table uses {unreadable[0]}, which cannot be read here. {_ADVICE}")
    return list(live)
