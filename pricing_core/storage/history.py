"""The earlier and later versions of a project, which Undo and Redo move between."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Self

MOST_STEPS = 200


@dataclass(frozen=True)
class Step:
    """A change in ``words``, and the version on its other side: the digests of that state and of its parts."""

    words: str
    state: str
    parts: dict[str, str]
    identity: str = field(default_factory=lambda: uuid.uuid4().hex[:12])

    @property
    def digests(self) -> set[str]:
        return {self.state, *self.parts.values()}


@dataclass(frozen=True)
class History:
    """The last of ``done`` is the next to be undone, and the last of ``undone`` the next to be redone."""

    done: tuple[Step, ...] = ()
    undone: tuple[Step, ...] = ()

    @property
    def digests(self) -> set[str]:
        return {digest for step in (*self.done, *self.undone) for digest in step.digests}

    @property
    def position(self) -> str:
        """Changes whenever Undo or Redo would do something else."""
        return "/".join(steps[-1].identity if steps else "" for steps in (self.done, self.undone))

    def after(self, step: Step) -> Self:
        """A new change ends what could be redone."""
        return replace(self, done=(*self.done, step)[-MOST_STEPS:], undone=())

    def reworded(self, words: str) -> Self:
        return replace(self, done=(*self.done[:-1], replace(self.done[-1], words=words)))

    def after_undo(self, present: Step) -> Self:
        return replace(self, done=self.done[:-1], undone=(*self.undone, present))

    def after_redo(self, present: Step) -> Self:
        return replace(self, done=(*self.done, present), undone=self.undone[:-1])

    def within(self, most_bytes: int, sizes: dict[str, int]) -> Self:
        """Without the oldest steps, once the parts in ``sizes`` take too much room. The latest step always stays."""
        needed: set[str] = set()
        for count, step in enumerate(reversed(self.done)):
            needed |= step.digests & sizes.keys()
            if count and sum(sizes[digest] for digest in needed) > most_bytes:
                return replace(self, done=self.done[-count:])
        return self
