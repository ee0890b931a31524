"""Writing a file so that a crash leaves the old version or the new, never a part, and nobody new can read it."""

import os
import stat
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, TypeVar

from pricing_core.errors import PricingError

Result = TypeVar("Result")

#: Seconds to wait before each further try at a file that another program holds.
_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.6)


def write_atomically(path: str | os.PathLike[str], content: bytes, *, private: bool = False) -> None:
    with replacing(path, private=private) as file:
        file.write(content)


@contextmanager
def replacing(path: str | os.PathLike[str], *, private: bool = False) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is complete.

    It keeps the permissions of the file that it replaces. A ``private`` one can be read by its owner alone.
    """
    given = Path(path)
    try:
        if given.exists() and not given.is_file():  # such as a pipe, which a rename would replace
            with given.open("wb") as file:
                yield file
            return
        target = given.resolve()
        earlier = target.stat() if target.exists() else None
        temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
        mode = 0o600 if private or earlier is not None else 0o666
        try:
            with open(temporary, "xb", opener=partial(os.open, mode=mode)) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if earlier is not None:
                _inherit(temporary, earlier, private=private)
            patiently(lambda: temporary.replace(target))
        except BaseException:
            with suppress(OSError):  # what stopped the write is the fault to report
                patiently(lambda: temporary.unlink(missing_ok=True))
            raise
    except OSError as error:
        raise PricingError(f"Cannot write '{path}': {cause_of(error)}.") from None


def make_private_folder(folder: Path) -> None:
    """Make a folder that only its owner can enter, or close one that exists. One like /tmp is left open."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    mode = folder.stat().st_mode
    if mode & 0o077 and not mode & stat.S_ISVTX:
        with suppress(OSError):  # it is another user's, or on a disk without permissions
            folder.chmod(0o700)


def patiently(action: Callable[[], Result]) -> Result:
    """Try for two seconds. On Windows, a virus scanner or a backup holds a file for a moment after each change."""
    for pause in _PAUSES:
        try:
            return action()
        except PermissionError:
            time.sleep(pause)
    return action()


def cause_of(error: OSError) -> str:
    """The system's own words. A library may wrap them in its own, or give only its own."""
    return os.strerror(error.errno) if error.errno else str(error).rstrip(".")


def _inherit(file: Path, earlier: os.stat_result, *, private: bool) -> None:
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(file, -1, earlier.st_gid)
            os.chown(file, earlier.st_uid, -1)  # which only root may do for another user's file
    if private:
        return
    mode = earlier.st_mode & 0o777
    if file.stat().st_gid != earlier.st_gid:  # another group must get no more than everyone had
        mode = (mode & ~0o070) | ((mode & 0o007) << 3)
    with suppress(OSError):  # some disks have no permissions
        file.chmod(mode)
