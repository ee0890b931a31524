"""The container of a stored file: a zip of a JSON manifest, TOML specs, Parquet tables and NumPy arrays.

Nothing in it is pickled or executed.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pricing_core.errors import DataError, SpecError

MANIFEST = "manifest.json"
MOST_UNPACKED_BYTES = 8 * 2**30


@dataclass
class Archive:
    manifest: dict[str, Any] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def pack(self, kind: str, version: int) -> bytes:
        manifest = {"format": f"pricing-workbench-{kind}", "version": version, **self.manifest}
        members = {MANIFEST: json.dumps(manifest, indent=1, allow_nan=False).encode()}
        members |= {f"{name}.toml": text.encode() for name, text in self.texts.items()}
        members |= {f"{name}.parquet": table.to_parquet(index=False) for name, table in self.tables.items()}
        for name, array in self.arrays.items():
            np.save(buffer := io.BytesIO(), array, allow_pickle=False)
            members[f"{name}.npy"] = buffer.getvalue()
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for name, content in members.items():
                # A fixed date, so that the same model gives the same bytes.
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
        return packed.getvalue()


@contextmanager
def unpacked(raw: bytes, name: str, kind: str, newest: int) -> Iterator[Archive]:
    """The archive's contents. A fault in them, here or in the ``with`` block, is reported as damage."""
    stranger = DataError(f"'{name}' is not a Pricing Workbench {kind} file, or it was cut short.")
    if not zipfile.is_zipfile(io.BytesIO(raw)):
        raise stranger
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as file:
            if sum(member.file_size for member in file.infolist()) > MOST_UNPACKED_BYTES:
                raise DataError(f"'{name}' unpacks to more than {MOST_UNPACKED_BYTES // 2**30} GB, which is the limit.")
            archive = Archive(json.loads(file.read(MANIFEST)) if MANIFEST in file.namelist() else {})
            if archive.manifest.get("format") != f"pricing-workbench-{kind}":
                raise stranger
            if archive.manifest["version"] > newest:
                raise DataError(f"'{name}' was saved by a newer Pricing Workbench. Upgrade to open it.")
            for member in file.namelist():
                stem, _, suffix = member.rpartition(".")
                if suffix == "toml":
                    archive.texts[stem] = file.read(member).decode()
                elif suffix == "parquet":
                    archive.tables[stem] = pd.read_parquet(io.BytesIO(file.read(member)))
                elif suffix == "npy":
                    archive.arrays[stem] = np.load(io.BytesIO(file.read(member)), allow_pickle=False)
        yield archive
    except DataError:
        raise
    except (*_DAMAGE, SpecError) as error:
        detail = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise DataError(f"'{name}' is damaged and was not opened ({detail}).") from None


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
