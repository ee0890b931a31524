"""How a command ends when it is told to stop, or when its output cannot be written."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_STOP_SIGNALS = ("SIGTERM", "SIGHUP", "SIGBREAK")
_SECONDS_TO_TIDY = 20


@contextmanager
def tidy_when_stopped() -> Iterator[None]:
    """A scheduler's request to stop unwinds the command as Ctrl+C does, which removes its unfinished files."""
    if threading.current_thread() is not threading.main_thread():  # no other may handle signals
        yield
        return
    known = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    handled = [number for number in known if signal.getsignal(number) == signal.SIG_DFL]  # not what nohup ignores

    def stop(number: int, _: FrameType | None) -> None:
        for each in handled:  # 'timeout' sends its signal twice, and the second must not cut the tidying short
            signal.signal(each, signal.SIG_IGN)
        status = 128 + number
        last_resort = threading.Timer(_SECONDS_TO_TIDY, os._exit, [status])
        last_resort.daemon = True
        last_resort.start()
        sys.exit(status)

    for number in handled:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def output_flushed() -> Iterator[None]:
    """Raise a failure to write the output here, where it can be worded. Python would meet it only as it exits."""
    try:
        yield
    finally:
        try:
            if sys.stdout is not None:
                sys.stdout.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would try again
            raise
