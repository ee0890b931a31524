"""The container of a stored file: a zip of a JSON manifest, TOML specs, Parquet tables and NumPy arrays.

Nothing in it is pickled or executed.
"""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.errors import DataError

MANIFEST = "manifest.json"
MOST_UNPACKED_BYTES = 8 * 2**30


@dataclass
class Archive:
    """``files`` are stored as they are, such as other archives."""

    manifest: dict[str, Any] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)

    def pack(self, kind: str, version: int) -> bytes:
        members = {MANIFEST: stamped(kind, version, self.manifest)}
        members |= {f"{name}.toml": text.encode() for name, text in self.texts.items()}
        members |= {f"{name}.parquet": table.to_parquet(index=False) for name, table in self.tables.items()}
        members |= {f"{name}.part": content for name, content in self.files.items()}
        for name, array in self.arrays.items():
            np.save(buffer := io.BytesIO(), array, allow_pickle=False)
            members[f"{name}.npy"] = buffer.getvalue()
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                compression = zipfile.ZIP_STORED if name.endswith((".parquet", ".part")) else zipfile.ZIP_DEFLATED
                # A fixed date, so that the same model gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), content, compression)
        return packed.getvalue()


def stamped(kind: str, version: int, manifest: dict[str, Any]) -> bytes:
    stamp = {"format": f"pricing-workbench-{kind}", "version": version}
    return json.dumps(stamp | manifest | stamp, indent=1, allow_nan=False).encode()


def kind_of(raw: bytes) -> str | None:
    """What a file of ours holds, such as ``model``. None for any other file."""
    with suppress(*_DAMAGE), zipfile.ZipFile(io.BytesIO(raw)) as file, file.open(MANIFEST) as manifest:
        found = re.search(rb'"format": "pricing-workbench-(\w+)"', manifest.read(200))
        return found[1].decode() if found else None
    return None


def check_format(manifest: dict[str, Any], name: str, kind: str, newest: int) -> None:
    if manifest.get("format") != f"pricing-workbench-{kind}":
        raise DataError(f"'{name}' is not a Pricing Workbench {kind} file, or it was cut short.")
    if manifest["version"] > newest:
        raise DataError(f"'{name}' was saved by a newer Pricing Workbench. Upgrade to open it.")


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    """Turn a fault in reading something stored into a message that says so."""
    try:
        yield
    except DataError:
        raise
    except _DAMAGE as error:
        detail = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise DataError(f"'{name}' is damaged and was not opened ({detail}).") from None


@contextmanager
def unpacked(raw: bytes, name: str, kind: str, newest: int) -> Iterator[Archive]:
    """The archive's contents. A fault in them, here or in the ``with`` block, is reported as damage."""
    with damage_reported(name):
        if not zipfile.is_zipfile(io.BytesIO(raw)):
            check_format({}, name, kind, newest)
        with zipfile.ZipFile(io.BytesIO(raw)) as file:
            if sum(member.file_size for member in file.infolist()) > MOST_UNPACKED_BYTES:
                raise DataError(f"'{name}' unpacks to more than {MOST_UNPACKED_BYTES // 2**30} GB, which is the limit.")
            archive = Archive(json.loads(file.read(MANIFEST)) if MANIFEST in file.namelist() else {})
            check_format(archive.manifest, name, kind, newest)
            for member in file.namelist():
                stem, _, suffix = member.rpartition(".")
                if suffix == "toml":
                    archive.texts[stem] = file.read(member).decode()
                elif suffix == "parquet":
                    archive.tables[stem] = pd.read_parquet(io.BytesIO(file.read(member)))
                elif suffix == "npy":
                    archive.arrays[stem] = np.load(io.BytesIO(file.read(member)), allow_pickle=False)
                elif suffix == "part":
                    archive.files[stem] = file.read(member)
        yield archive


_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    pa.ArrowException,
    EOFError,
    OSError,
    RuntimeError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
)
