"""Long work in the background, so that the pages stay usable and the work can be cancelled."""

import errno
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pricing_core.atomic import cause_of
from pricing_core.errors import PricingError, on_screen
from pricing_core.progress import Cancelled, Progress
from pricing_core.threads import usable_cores
from pricing_core.wording import counted

OUT_OF_MEMORY = "This needs more memory than the machine has. Use fewer rows or factors."


def system_fault(error: OSError) -> str:
    """A full disk or the like, in one line."""
    if error.filename is not None:
        return f"Cannot use '{error.filename}': {cause_of(error)}."
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"Cannot write the output or a temporary file: {cause_of(error)}."
    return f"The system stopped the work: {cause_of(error)}."


class Queue:
    """Lets a few jobs run at once, and the rest in the order that they came."""

    def __init__(self, at_once: int) -> None:
        self.at_once = at_once
        self._line: list[object] = []
        self._moved = threading.Condition()

    @contextmanager
    def turn(self, progress: Progress) -> Iterator[None]:
        ticket = object()
        try:
            with self._moved:
                self._line.append(ticket)
                while (ahead := self._line.index(ticket)) >= self.at_once:
                    progress.update(0, f"Waiting, with {counted(ahead, 'job')} ahead")
                    progress.stop_if_cancelled()
                    self._moved.wait(0.2)
            progress.update(0, "Starting")
            yield
        finally:
            with self._moved:
                self._line.remove(ticket)
                self._moved.notify_all()


#: One for the whole dashboard, whoever starts the jobs. Each job uses about two cores.
QUEUE = Queue(max(1, usable_cores() // 2))


@dataclass
class Job:
    """``work`` stores its own result. ``failure`` says why there is none, if there is none."""

    title: str
    work: Callable[[Progress], None]
    progress: Progress = field(default_factory=Progress)
    failure: str | None = None

    def __post_init__(self) -> None:
        self._thread = threading.Thread(target=self._run, name=self.title, daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def wait(self, seconds: float) -> None:
        self._thread.join(seconds)

    def _run(self) -> None:
        try:
            with QUEUE.turn(self.progress):
                self.work(self.progress)
        except Cancelled:
            pass
        except PricingError as error:
            self.failure = on_screen(error)
        except MemoryError:
            self.failure = OUT_OF_MEMORY
        except OSError as error:
            self.failure = system_fault(error)
        except Exception as error:  # a thread has no caller to raise to, and the page must not wait for ever
            logging.getLogger(__name__).exception("%s failed", self.title)
            self.failure = f"An unexpected fault stopped it ({error}). The terminal has the details."
