"""Open projects. Every tab of one project shares one workspace, which is saved whenever it changes.

Each save that follows something the user did is a step of the project's history, which Undo takes back.
"""

import json
import os
import threading
from dataclasses import dataclass, field
from pathlib import Path
from weakref import WeakValueDictionary

from platformdirs import user_data_path

from pricing_app.change_words import change_in_words, has_new_fit
from pricing_app.saving import Version, restored, sources_of, state_of
from pricing_app.workspace import Workspace
from pricing_core.errors import PricingError, SpecError
from pricing_core.storage.archive import damage_reported
from pricing_core.storage.history import History, Step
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
class Action:
    """One thing that a user did. It may draw a page several times and save after each, but is one step to undo."""

    before: Version | None = None
    step: str | None = None
    words: str | None = None


@dataclass(eq=False)
class Project:
    """``turn`` lets one tab at a time draw a page. ``trouble`` says what went wrong with the last save.

    ``action`` is what the user did to have the page drawn. Without one the page is only being looked at, and what it
    adds, such as its default settings, is no step of the ``history``. ``edits`` counts the users' changes.
    """

    store: ProjectStore
    space: Workspace = field(default_factory=Workspace)
    name: str = ""
    identity: str = field(default_factory=new_identity)
    edition: str | None = None
    trouble: str | None = None
    deleted: bool = False
    history: History = field(default_factory=History)
    action: Action | None = None
    edits: int = 0
    turn: threading.RLock = field(default_factory=threading.RLock)
    _saving: threading.RLock = field(default_factory=threading.RLock)
    _saved: tuple[str, Version] | None = None
    _parts: dict[str, tuple[object, Part]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.space.after_job = self._save_job
        _open[self.store.root, self.identity] = self

    @property
    def is_empty(self) -> bool:
        space = self.space
        return space.setup is None and space.pending is None and not space.tools and not space.plans

    @property
    def has_saved_pending(self) -> bool:
        return self._saved is not None and "pending" in self._saved[1].state

    def save(self) -> None:
        """Save what has changed, if anything has."""
        with self._saving:
            action = self.action
            if action is not None:
                action.words = self.space.change_words or action.words
            self.space.change_words = None
            self._save(action)

    def undo(self) -> str:
        """Go back to the version before the latest change, and give that change in words."""
        return self._move(back=True)

    def redo(self) -> str:
        return self._move(back=False)

    def rename(self, name: str) -> None:
        if not (name := " ".join(name.split())):
            raise SpecError("A project needs a name.")
        others = [listing.name for listing in self.store.listings() if listing.identity != self.identity]
        if name.casefold() in map(str.casefold, others):
            raise SpecError(f"Another project is already called '{name}'. Choose another name.")
        self.name = name
        self.save()

    def to_bytes(self) -> bytes:
        state = state_of(self.space)
        parts = {label: content() for label, (_, content) in sources_of(self.space).items()}
        return project_to_bytes(Stored(self.name or self._first_name(), state, parts))

    def _save_job(self, title: str) -> None:
        with self._saving:
            self._save(None, job=title)

    def _save(self, action: Action | None, job: str | None = None) -> None:
        if self.deleted or (self.is_empty and self.edition is None):
            return
        earlier_parts = [part for _, part in self._parts.values()]  # an older format may lack some on disk
        version = self._present()
        before = self._saved[1] if self._saved else Version(state_of(Workspace()), {})
        if not self.name or self._is_named_for_a_false_start(before):
            self.name = self._first_name()
        history = self.history
        new_parts: list[Part] = []
        if action is not None and action.before is not None and history.position == action.step:
            words = action.words or change_in_words(action.before, version, self.space)
            history = history.reworded(words) if words else history
        elif version.without_offer() != before.without_offer() and (words := self._words(before, version, action, job)):
            step, state_part = _step_to(before, words)
            history = history.after(step)
            new_parts = [state_part, *earlier_parts]
        if (self.name, version) == self._saved and history == self.history:
            return
        try:
            self._write(version, history, new_parts)
        except PricingError as error:
            self.trouble = f"Your latest work is not saved. {error}"
        if action is not None and new_parts:
            action.before = before
            action.step = history.position
            self.edits += 1

    def _words(self, before: Version, after: Version, action: Action | None, job: str | None) -> str | None:
        """What a new step is called. None if the change is no step."""
        if action is not None:
            return action.words or change_in_words(before, after, self.space)
        if self._saved is not None and has_new_fit(before, after):  # a page may be the first to save a job's result
            return change_in_words(before, after, self.space)
        return f"ran '{job}'" if job is not None and before.parts != after.parts else None

    def _present(self) -> Version:
        # The state first: a job may add a model meanwhile, and a part too many does no harm.
        state = state_of(self.space)
        known = {id(source): part for source, part in self._parts.values()}
        self._parts = {
            label: (source, known.get(id(source)) or Part(content))
            for label, (source, content) in sources_of(self.space).items()
        }
        return Version(state, {label: part.digested() for label, (_, part) in self._parts.items()})

    def _move(self, *, back: bool) -> str:
        with self._saving:
            self._save(None)
            steps = self.history.done if back else self.history.undone
            if not steps:
                raise PricingError(f"There is nothing to {'undo' if back else 'redo'}.")
            present = self._present()
            if self._saved is None or self._saved[1] != present:
                raise PricingError("The latest work could not be saved, so nothing can be undone or redone just now.")
            target = steps[-1]
            self.space.become(self._workspace_at(target, present))
            self._take_parts(target.parts)
            self.edits += 1
            step, state_part = _step_to(present, target.words)
            self.history = self.history.after_undo(step) if back else self.history.after_redo(step)
            self._write(self._present(), self.history, [state_part])
            return target.words

    def _workspace_at(self, step: Step, present: Version) -> Workspace:
        """Only the parts that differ are read, and the portfolio is prepared again only if it differs."""
        by_digest = {part.digest: source for source, part in self._parts.values()}
        at_hand = {label: by_digest[digest] for label, digest in step.parts.items() if digest in by_digest}
        wanted = {label: digest for label, digest in step.parts.items() if label not in at_hand}
        parts = self.store.read_parts(self.identity, wanted | {"state": step.state})
        with damage_reported(self.name):
            state = json.loads(parts.pop("state"))
        has_same_data = state.get("portfolio") == present.state.get("portfolio")
        return restored(Stored(self.name, state, parts), at_hand, self.space.setup if has_same_data else None)

    def _take_parts(self, digests: dict[str, str]) -> None:
        """The workspace has just been read from parts with these digests, so they need not be written again."""
        self._parts = {
            label: (source, Part(content, digests.get(label)))
            for label, (source, content) in sources_of(self.space).items()
        }

    def _write(self, version: Version, history: History, history_parts: list[Part]) -> None:
        parts = {label: part for label, (_, part) in self._parts.items()}
        history = self.store.affordable(self.identity, history, version.parts.values())
        try:
            self.edition = self.store.save(
                self.identity,
                self.name,
                version.state,
                parts,
                after=self.edition,
                history=history,
                history_parts=history_parts,
            )
            self.trouble = None
        except SavedElsewhere as error:
            _open.pop((self.store.root, self.identity), None)
            self.identity, self.edition = new_identity(), None
            self.name = _free_name(self.store, f"{self.name} (copy)")
            _open[self.store.root, self.identity] = self
            history = History()  # its parts stay with the other project
            self.edition = self.store.save(self.identity, self.name, version.state, parts, after=None)
            self.trouble = f"{error} Both are kept: this work goes on as '{self.name}'."
        self.history = history
        self._saved = (self.name, version)

    def _is_named_for_a_false_start(self, before: Version) -> bool:
        """Whether its name is that of a first file that never worked, and has now given way to another."""
        first = before.state.get("pending")
        latest = self.space.latest_dataset
        if first is None or "portfolio" in before.state or latest is None or latest.name == first["name"]:
            return False
        return self.name.rstrip(" 0123456789") == Path(first["name"]).stem.rstrip(" 0123456789")

    def _first_name(self) -> str:
        dataset = self.space.latest_dataset
        if dataset is not None:
            return _free_name(self.store, Path(dataset.name).stem)
        return _free_name(self.store, next(iter(self.space.tools), "Project").split("/")[0].capitalize())


def _step_to(version: Version, words: str) -> tuple[Step, Part]:
    """A step that leads to this version, and the part that holds the version's state."""
    version = version.without_offer()
    state = Part(lambda: json.dumps(version.state).encode())
    return Step(words, state.digested(), version.parts), state


def open_project(store: ProjectStore, identity: str) -> Project:
    with _opening:
        held = _open.get((store.root, identity))
        if held is not None and not held.deleted:
            with held._saving:
                if held.edition == store.edition(identity):
                    return held
        stored = store.read(identity)
        project = Project(store, restored(stored), stored.name, identity, stored.edition)
        project.history = stored.history
        project._take_parts({label: digest_of(content) for label, content in stored.parts.items()})
        project._saved = (stored.name, project._present())
        return project


def import_project(store: ProjectStore, raw: bytes, file_name: str) -> Project:
    """A project file becomes a new project, so it never replaces one."""
    stored = project_from_bytes(raw, file_name)
    project = Project(store, restored(stored), _free_name(store, stored.name))
    project.save()
    return project


def delete_project(store: ProjectStore, identity: str) -> None:
    """Move it to the bin."""
    if (held := _open.pop((store.root, identity), None)) is not None:
        with held._saving:
            held.deleted = True
        for job in held.space.jobs.values():
            job.progress.cancel()
    store.move_to(store.bin, identity)


def bring_back(store: ProjectStore, identity: str) -> None:
    """From the bin. It takes another name if its own has been taken meanwhile."""
    taken = {listing.name for listing in store.listings()}
    store.bin.move_to(store, identity)
    for listing in store.listings():
        if listing.identity == identity and listing.name in taken and not listing.fault:
            open_project(store, identity).rename(_free_name(store, listing.name))


def _free_name(store: ProjectStore, wanted: str) -> str:
    taken = {listing.name.casefold() for listing in store.listings()}
    return wanted + unused_name(wanted.casefold(), taken).removeprefix(wanted.casefold())
