"""Long work in the background, so that the pages stay usable and the work can be cancelled."""

import logging
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from pricing_core.errors import PricingError
from pricing_core.progress import Cancelled, Progress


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
            self.work(self.progress)
        except Cancelled:
            pass
        except PricingError as error:
            self.failure = str(error)
        except MemoryError:
            self.failure = "This needs more memory than the machine has. Use fewer rows or factors."
        except Exception as error:  # a thread has no caller to raise to, and the page must not wait for ever
            logging.getLogger(__name__).exception("%s failed", self.title)
            self.failure = f"An unexpected fault stopped it ({error}). The terminal has the details."
