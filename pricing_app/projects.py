"""Open projects. Every tab of one project shares one workspace, which is saved whenever it changes."""

import os
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from platformdirs import user_data_path

from pricing_app.saving import restored, sources_of, state_of
from pricing_app.workspace import Workspace
from pricing_core.errors import PricingError, SpecError
from pricing_core.storage.projects import (
    Part,
    ProjectStore,
    SavedElsewhere,
    Stored,
    digest_of,
    new_identity,
    project_from_bytes,
    project_to_bytes,
)
from pricing_core.wording import unused_name

_open: WeakValueDictionary[tuple[Path, str], "Project"] = WeakValueDictionary()
_opening = threading.RLock()


def projects_folder(visitor: str | None = None) -> Path:
    """Each visitor to a shared dashboard has a folder of their own."""
    root = Path(os.environ.get("PRICING_PROJECTS") or user_data_path("pricing-workbench", appauthor=False) / "projects")
    return root if visitor is None else root / "visitors" / digest_of(visitor.encode())[:32]


def passphrase_file() -> Path:
    return projects_folder() / "passphrases.json"


@dataclass(eq=False)
class Project:
    """``turn`` lets one tab at a time draw a page. ``trouble`` says what went wrong with the last save."""

    store: ProjectStore
    space: Workspace = field(default_factory=Workspace)
    name: str = ""
    identity: str = field(default_factory=new_identity)
    edition: str | None = None
    trouble: str | None = None
    deleted: bool = False
    turn: threading.RLock = field(default_factory=threading.RLock)
    _saving: threading.Lock = field(default_factory=threading.Lock)
    _saved: tuple[str, dict[str, Any]] | None = None
    _parts: dict[str, tuple[object, Part]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.space.after_job = self.save
        _open[self.store.root, self.identity] = self

    @property
    def is_empty(self) -> bool:
        return self.space.setup is None and not self.space.tools and not self.space.plans

    def save(self) -> None:
        """Save what has changed, if anything has."""
        with self._saving:
            if self.deleted or (self.is_empty and self.edition is None):
                return
            # The state first: a job may add a model meanwhile, and a part too many does no harm.
            state, parts = state_of(self.space), {}
            for label, (source, content) in sources_of(self.space).items():
                held = self._parts.get(label)
                parts[label] = held if held is not None and held[0] is source else (source, Part(content))
            self.name = self.name or self._first_name()
            if (
                self._saved == (self.name, state)
                and parts.keys() == self._parts.keys()
                and all(self._parts[k] is held for k, held in parts.items())
            ):
                return
            try:
                self._write(state, {label: part for label, (_, part) in parts.items()})
                self._saved, self._parts = (self.name, state), parts
            except PricingError as error:
                self.trouble = f"Your latest work is not saved. {error}"

    def rename(self, name: str) -> None:
        if not (name := " ".join(name.split())):
            raise SpecError("A project needs a name.")
        self.name = name
        self.save()

    def to_bytes(self) -> bytes:
        state = state_of(self.space)
        parts = {label: content() for label, (_, content) in sources_of(self.space).items()}
        return project_to_bytes(Stored(self.name or self._first_name(), state, parts))

    def _write(self, state: dict[str, Any], parts: dict[str, Part]) -> None:
        try:
            self.edition = self.store.save(self.identity, self.name, state, parts, after=self.edition)
            self.trouble = None
        except SavedElsewhere as error:
            _open.pop((self.store.root, self.identity), None)
            self.identity, self.name, self.edition = new_identity(), f"{self.name} (copy)", None
            _open[self.store.root, self.identity] = self
            self.edition = self.store.save(self.identity, self.name, state, parts, after=None)
            self.trouble = f"{error} Both are kept: this work goes on as '{self.name}'."

    def _first_name(self) -> str:
        setup = self.space.setup
        wanted = Path(setup.dataset.name).stem if setup else next(iter(self.space.tools), "Project").split("/")[0]
        return _free_name(self.store, wanted if setup else wanted.capitalize())


def open_project(store: ProjectStore, identity: str) -> Project:
    with _opening:
        held = _open.get((store.root, identity))
        if held is not None and not held.deleted:
            with held._saving:
                if held.edition == store.edition(identity):
                    return held
        stored = store.read(identity)
        project = Project(store, restored(stored), stored.name, identity, stored.edition)
        project._saved = (stored.name, state_of(project.space))
        project._parts = {
            label: (source, Part(content, digest_of(stored.parts[label])))
            for label, (source, content) in sources_of(project.space).items()
        }
        return project


def import_project(store: ProjectStore, raw: bytes, file_name: str) -> Project:
    """A project file becomes a new project, so it never replaces one."""
    stored = project_from_bytes(raw, file_name)
    project = Project(store, restored(stored), _free_name(store, stored.name))
    project.save()
    return project


def delete_project(store: ProjectStore, identity: str) -> None:
    if (held := _open.pop((store.root, identity), None)) is not None:
        with held._saving:
            held.deleted = True
        for job in held.space.jobs.values():
            job.progress.cancel()
    store.delete(identity)


def _free_name(store: ProjectStore, wanted: str) -> str:
    return unused_name(wanted, {listing.name for listing in store.listings()})
