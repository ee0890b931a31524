"""Projects on disk, and as one file to take elsewhere.

On disk a project is a folder: a manifest, and parts named by the digest of their content. A save writes
the new parts, replaces the manifest in one step, and only then removes the parts that nothing names. So a
save that is cut short leaves the one before it whole, and a small change does not rewrite the data. The
manifest also names the parts of earlier versions, for Undo. A deleted project is moved to the folder ``bin``.
"""

import hashlib
import json
import os
import re
import shutil
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pricing_core.atomic import make_private_folder, patiently, write_atomically
from pricing_core.errors import DataError, PricingError
from pricing_core.storage.archive import MANIFEST, Archive, check_format, damage_reported, stamped, unpacked
from pricing_core.storage.history import History, Step

PROJECT_FORMAT = 3
DAYS_IN_BIN = 30
#: The room for parts that only earlier versions need.
MOST_HISTORY_BYTES = 2 * 2**30

_IDENTITY, _DIGEST = re.compile(r"[0-9a-f]{12}"), re.compile(r"[0-9a-f]{64}")


class SavedElsewhere(PricingError):
    """Another program has changed or deleted the project since it was opened."""


@dataclass
class Part:
    """Something stored with a project. Its bytes are made only if the folder lacks them."""

    content: Callable[[], bytes]
    digest: str | None = None
    _unwritten: bytes | None = None

    def digested(self) -> str:
        if self.digest is None:
            self._unwritten = self.content()
            self.digest = digest_of(self._unwritten)
        return self.digest

    def write_to(self, folder: Path) -> None:
        if not (folder / f"{self.digested()}.part").exists():
            content = self.content() if self._unwritten is None else self._unwritten
            self.digest = digest_of(content)
            write_atomically(folder / f"{self.digest}.part", content, private=True)
        self._unwritten = None


@dataclass(frozen=True)
class Stored:
    """``edition`` is new with each save."""

    name: str
    state: dict[str, Any]
    parts: dict[str, bytes]
    edition: str | None = None
    history: History = field(default_factory=History)


@dataclass(frozen=True)
class Listing:
    identity: str
    name: str
    saved: datetime
    size: int
    fault: str | None = None


def digest_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def new_identity() -> str:
    return uuid.uuid4().hex[:12]


@dataclass(frozen=True)
class ProjectStore:
    root: Path

    def listings(self) -> list[Listing]:
        """The latest first. A project that cannot be opened is listed with its fault."""
        found = []
        for manifest in self.root.glob(f"*/{MANIFEST}"):
            identity = manifest.parent.name
            with suppress(OSError):  # it is being deleted
                if _IDENTITY.fullmatch(identity):
                    saved = datetime.fromtimestamp(manifest.stat().st_mtime, UTC)
                    size = sum(file.stat().st_size for file in manifest.parent.glob("*.part"))
                    try:
                        found.append(Listing(identity, self._manifest(identity)["name"], saved, size))
                    except DataError as error:
                        found.append(Listing(identity, f"Project {identity}", saved, size, str(error)))
        return sorted(found, key=lambda listing: listing.saved, reverse=True)

    def read(self, identity: str) -> Stored:
        self._manifest(identity)  # before the lock, which would make the folder
        with self._locked(identity) as folder:
            manifest = self._manifest(identity)
            with damage_reported(manifest["name"]):
                parts = _checked(manifest["parts"], lambda digest: patiently((folder / f"{digest}.part").read_bytes))
                return Stored(manifest["name"], manifest["state"], parts, manifest["edition"], _history_in(manifest))

    def read_parts(self, identity: str, digests: Mapping[str, str]) -> dict[str, bytes]:
        """Parts by their labels, such as those of an earlier version."""
        with self._locked(identity) as folder, damage_reported("That version of the project"):
            return _checked(digests, lambda digest: patiently((folder / f"{digest}.part").read_bytes))

    def affordable(self, identity: str, history: History, in_use: Collection[str | None]) -> History:
        """The history without its oldest steps, if their parts take too much room."""
        sizes = {}
        for digest in history.digests.difference(in_use):
            with suppress(OSError):  # it is not written yet
                sizes[digest] = (self._folder(identity) / f"{digest}.part").stat().st_size
        return history.within(MOST_HISTORY_BYTES, sizes)

    def save(
        self,
        identity: str,
        name: str,
        state: dict[str, Any],
        parts: Mapping[str, Part],
        *,
        after: str | None,
        history: History | None = None,
        history_parts: Iterable[Part] = (),
    ) -> str:
        """Save over the edition ``after``, and give the new one. ``history_parts`` are new to the ``history``."""
        history = history or History()
        with self._locked(identity) as folder:
            if self.edition(identity) != after:
                raise SavedElsewhere(f"'{name}' was changed by another running Pricing Workbench.")
            make_private_folder(folder)
            for part in (*parts.values(), *history_parts):
                part.write_to(folder)
            digests = {label: part.digested() for label, part in parts.items()}
            edition = uuid.uuid4().hex
            manifest = {"name": name, "edition": edition, "state": state, "parts": digests, "history": asdict(history)}
            write_atomically(folder / MANIFEST, stamped("project", PROJECT_FORMAT, manifest), private=True)
            needed = history.digests.union(digests.values())
            for file in (*folder.glob("*.part"), *folder.glob(".*.tmp")):
                if file.stem not in needed:
                    with suppress(OSError):  # the save is done, and the next one tries again
                        file.unlink(missing_ok=True)
            return edition

    def edition(self, identity: str) -> str | None:
        """None where there is no such project. One that cannot be read matches no edition."""
        if not (self._folder(identity) / MANIFEST).exists():
            return None
        try:
            return str(self._manifest(identity)["edition"])
        except DataError:
            return "unreadable"

    @property
    def bin(self) -> "ProjectStore":
        """The deleted projects. The time at which one was saved there is the time of its deletion."""
        return ProjectStore(self.root / "bin")

    def move_to(self, other: "ProjectStore", identity: str) -> None:
        """A project that has gone already is left where it is."""
        with self._locked(identity) as folder, other._locked(identity) as place:
            if (folder / MANIFEST).exists():
                shutil.rmtree(place, ignore_errors=True)
                patiently(lambda: folder.rename(place))
                os.utime(place / MANIFEST)

    def clear_old_deletions(self) -> None:
        for listing in self.bin.listings():
            if datetime.now(UTC) - listing.saved > timedelta(days=DAYS_IN_BIN):
                self.bin.delete(listing.identity)

    def delete(self, identity: str) -> None:
        with self._locked(identity) as folder:
            (folder / MANIFEST).unlink(missing_ok=True)
            shutil.rmtree(folder, ignore_errors=True)

    def _folder(self, identity: str) -> Path:
        if not _IDENTITY.fullmatch(identity):
            raise DataError("There is no such project here.")
        return self.root / identity

    def _manifest(self, identity: str) -> dict[str, Any]:
        if not (path := self._folder(identity) / MANIFEST).exists():
            raise DataError("There is no such project here. It may have been deleted.")
        with damage_reported(f"Project {identity}"):
            manifest: dict[str, Any] = json.loads(patiently(path.read_bytes))
            check_format(manifest, str(manifest["name"]), "project", PROJECT_FORMAT)
            return manifest | {"name": str(manifest["name"]), "edition": str(manifest["edition"])}

    @contextmanager
    def _locked(self, identity: str) -> Iterator[Path]:
        folder = self._folder(identity)
        try:
            make_private_folder(self.root)
            with FileLock(self.root / f".{identity}.lock", timeout=60):
                yield folder
        except Timeout:
            raise PricingError("Another Pricing Workbench is holding this project. Try again.") from None
        except OSError as error:
            raise PricingError(f"Cannot use the projects folder '{self.root}': {error.strerror}.") from None


def project_to_bytes(project: Stored) -> bytes:
    digests = {label: digest_of(content) for label, content in project.parts.items()}
    files = {digests[label]: content for label, content in project.parts.items()}
    manifest = {"name": project.name, "state": project.state, "parts": digests}
    return Archive(manifest, files=files).pack("project", PROJECT_FORMAT)


def project_from_bytes(raw: bytes, name: str) -> Stored:
    with unpacked(raw, name, "project", PROJECT_FORMAT) as archive:
        manifest = archive.manifest
        return Stored(str(manifest["name"]), manifest["state"], _checked(manifest["parts"], archive.files.__getitem__))


def _history_in(manifest: Mapping[str, Any]) -> History:
    held = manifest.get("history", {})
    done = tuple(Step(**step) for step in held.get("done", ()))
    undone = tuple(Step(**step) for step in held.get("undone", ()))
    history = History(done, undone)
    if not all(map(_DIGEST.fullmatch, history.digests)):
        raise ValueError("its history has been altered")
    return history


def _checked(digests: Mapping[str, str], fetch: Callable[[str], bytes]) -> dict[str, bytes]:
    parts = {}
    for label, digest in digests.items():
        if not _DIGEST.fullmatch(digest) or digest_of(content := fetch(digest)) != digest:
            raise ValueError(f"its part '{label}' has been altered")
        parts[label] = content
    return parts
