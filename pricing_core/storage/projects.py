"""Projects on disk, and as one file to take elsewhere.

On disk a project is a folder: a manifest, and parts named by the digest of their content. A save writes
the new parts, replaces the manifest in one step, and only then removes the parts that nothing names. So a
save that is cut short leaves the one before it whole, and a small change does not rewrite the data.
"""

import hashlib
import json
import re
import shutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pricing_core.atomic import write_atomically
from pricing_core.errors import DataError, PricingError
from pricing_core.storage.archive import MANIFEST, Archive, check_format, damage_reported, stamped, unpacked

PROJECT_FORMAT = 2

_IDENTITY, _DIGEST = re.compile(r"[0-9a-f]{12}"), re.compile(r"[0-9a-f]{64}")


class SavedElsewhere(PricingError):
    """Another program has changed or deleted the project since it was opened."""


@dataclass
class Part:
    """Something stored with a project. Its bytes are made only if the folder lacks them."""

    content: Callable[[], bytes]
    digest: str | None = None


@dataclass(frozen=True)
class Stored:
    """``edition`` is new with each save."""

    name: str
    state: dict[str, Any]
    parts: dict[str, bytes]
    edition: str | None = None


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
                parts = _checked(manifest["parts"], lambda digest: (folder / f"{digest}.part").read_bytes())
                return Stored(manifest["name"], manifest["state"], parts, manifest["edition"])

    def save(
        self, identity: str, name: str, state: dict[str, Any], parts: Mapping[str, Part], *, after: str | None
    ) -> str:
        """Save over the edition ``after``, and give the new one."""
        with self._locked(identity) as folder:
            if self.edition(identity) != after:
                raise SavedElsewhere(f"'{name}' was changed by another running Pricing Workbench.")
            folder.mkdir(exist_ok=True)
            for part in parts.values():
                if part.digest is None or not (folder / f"{part.digest}.part").exists():
                    part.digest = digest_of(content := part.content())
                    write_atomically(folder / f"{part.digest}.part", content)
            digests, edition = {label: part.digest for label, part in parts.items()}, uuid.uuid4().hex
            manifest = {"name": name, "edition": edition, "state": state, "parts": digests}
            write_atomically(folder / MANIFEST, stamped("project", PROJECT_FORMAT, manifest))
            for file in (*folder.glob("*.part"), *folder.glob(".*.tmp")):
                if file.stem not in digests.values():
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
            manifest: dict[str, Any] = json.loads(path.read_bytes())
            check_format(manifest, str(manifest["name"]), "project", PROJECT_FORMAT)
            return manifest | {"name": str(manifest["name"]), "edition": str(manifest["edition"])}

    @contextmanager
    def _locked(self, identity: str) -> Iterator[Path]:
        folder = self._folder(identity)
        try:
            self.root.mkdir(parents=True, exist_ok=True)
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


def _checked(digests: Mapping[str, str], fetch: Callable[[str], bytes]) -> dict[str, bytes]:
    parts = {}
    for label, digest in digests.items():
        if not _DIGEST.fullmatch(digest) or digest_of(content := fetch(digest)) != digest:
            raise ValueError(f"its part '{label}' has been altered")
        parts[label] = content
    return parts
