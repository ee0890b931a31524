"""How long work reports where it is, and learns that it should stop."""

import threading
from dataclasses import dataclass, field


class Cancelled(Exception):
    """The user stopped the work before it had a result."""


@dataclass
class Progress:
    """Shared between the work, which writes, and a screen or terminal, which reads."""

    fraction: float = 0.0
    message: str = ""
    records: list[dict[str, float]] = field(default_factory=list)
    _stop: threading.Event = field(default_factory=threading.Event, repr=False)

    def update(self, fraction: float, message: str, record: dict[str, float] | None = None) -> None:
        """Report the share done, and any figures worth plotting while the work runs."""
        self.fraction, self.message = min(max(fraction, 0.0), 1.0), message
        if record is not None:
            self.records.append(record)

    def cancel(self) -> None:
        self._stop.set()

    @property
    def cancelled(self) -> bool:
        return self._stop.is_set()

    def stop_if_cancelled(self) -> None:
        if self.cancelled:
            raise Cancelled


class Stage(Progress):
    """One of ``count`` equal stages of a longer piece of work."""

    def __init__(self, whole: Progress, index: int, count: int, title: str) -> None:
        super().__init__(_stop=whole._stop)
        self._whole, self._index, self._count, self._title = whole, index, count, title

    def update(self, fraction: float, message: str, record: dict[str, float] | None = None) -> None:
        self._whole.update((self._index + fraction) / self._count, f"{self._title}: {message}", record)
