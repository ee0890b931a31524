"""Writing a file so that a crash leaves the old version or the new, never a part."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pricing_core.errors import PricingError


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is complete."""
    given = Path(path)
    try:
        if given.exists() and not given.is_file():  # such as a pipe, which a rename would replace
            with given.open("wb") as file:
                yield file
            return
        target = given.resolve()
        temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise PricingError(f"Cannot write '{path}': {error.strerror}.") from None
