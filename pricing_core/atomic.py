"""Writing a file so that a crash leaves the old version or the new, never a part."""

import os
import uuid
from pathlib import Path

from pricing_core.errors import PricingError


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    target = Path(path).resolve()
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if target.exists() and not target.is_file():  # such as a pipe, which a rename would replace
            target.write_bytes(content)
            return
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise PricingError(f"Cannot write '{path}': {error.strerror}.") from None
