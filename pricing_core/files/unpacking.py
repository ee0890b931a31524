"""What kind of file some bytes are, and the table inside a zip, gzip, bzip2 or xz file."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, Literal

from pricing_core.errors import DataError
from pricing_core.files.limits import check_unpacked
from pricing_core.wording import suggestion

Kind = Literal["text", "workbook", "parquet", "sas7bdat", "xport", "sav", "por", "dta"]

BLOCK = 1 << 23
TABLE_SUFFIXES = (
    *("csv", "txt", "tsv", "tab", "psv", "dat", "parquet"),
    *("xlsx", "xlsm", "xlsb", "xls", "ods"),
    *("sas7bdat", "xpt", "sav", "zsav", "por", "dta"),
)

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype", "xl/workbook.xml"}
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\x00": lzma}
_KINDS: dict[bytes, Kind] = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "workbook",
    rb"PAR1.*[\x00\x15]": "parquet",
    rb"\x00{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xport",
    rb"\$FL[23]@\(#\)": "sav",
    rb".{40}ASCII SPSS PORT FILE|.{456,480}SPSSPORT": "por",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "dta",
}
_NOT_TABLES = {
    rb"\x89PNG": "a PNG picture",
    rb"\xff\xd8\xff": "a JPEG picture",
    rb"GIF8[79]a": "a GIF picture",
    rb"II\*\x00|MM\x00\*|RIFF....WEBP|BM....\x00{4}": "a picture",
    rb"%PDF": "a PDF document",
    rb"\{\\rtf": "a word processor's document",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]": "a 7z, RAR, Zstandard or tar archive",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file, which only SAS can open",
    rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype|html|\?xml|table[ >])": "a web page or XML",
    rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"[^"]*"\s*:': "JSON",
}


@dataclass(frozen=True)
class Unpacked:
    raw: bytes
    member: str | None = None
    members: tuple[str, ...] = ()


def kind_of(raw: bytes) -> Kind:
    for start, kind in _KINDS.items():
        if _starts(raw, start):
            return kind
    for start, name in _NOT_TABLES.items():
        if _starts(raw, start):
            raise DataError(
                f"It is {name}, not a table that can be read. Choose a CSV, Excel, Parquet, SAS, SPSS or Stata file."
            )
    return "text"


def unpack(raw: bytes, member: str | None) -> Unpacked:
    """The content of a packed file, or the file itself. Of several files, the named one or else the largest table."""
    names = members_of(raw)
    if names:
        if member is not None and member not in names:
            raise DataError(f"The archive has no file '{member}'. {suggestion(member, names)}")
        with zip_opened(raw) as archive:
            member = member or max(names, key=lambda name: (is_table(name), archive.getinfo(name).file_size))
            check_unpacked(archive.getinfo(member).file_size, len(raw))
            with archive.open(member) as stream:
                content = _drained(stream, len(raw))
    else:
        content, member = raw, None
    for start, library in _STREAMS.items():
        if _starts(content, start):
            with _damage_reported(), library.open(io.BytesIO(content)) as stream:
                content = _drained(stream, len(raw))
    if content is not raw and members_of(content):
        raise DataError("It holds another archive. Unpack it first.")
    return Unpacked(content, member, names)


def members_of(raw: bytes) -> tuple[str, ...]:
    """The files in a zip archive. A workbook is a zip too, but has none."""
    if not raw.startswith(_ZIP):
        return ()
    with zip_opened(raw) as archive:
        names = archive.namelist()
    if _WORKBOOK_PARTS & set(names):
        return ()
    # Folders, and what macOS and Excel leave beside a file, are not the user's.
    own = [name for name in names if not re.search(r"/$|(?:^|/)(?:\.[^./]|__MACOSX/|~\$)", name)]
    if not own:
        raise DataError("The archive is empty.")
    return tuple(own)


@contextmanager
def zip_opened(raw: bytes) -> Iterator[zipfile.ZipFile]:
    with _damage_reported(), zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if any(info.flag_bits & 1 for info in archive.infolist()):
            raise DataError("The archive needs a password. Unpack it first.")
        yield archive


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except NotImplementedError:
        raise DataError("The archive is packed by a method that cannot be read. Unpack it first.") from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError):
        raise DataError("It is not a workbook or archive that can be read: it is damaged or cut short.") from None


def _drained(stream: Any, packed: int) -> bytes:
    """A stream's own record of its size may be missing or wrong, so the bytes are counted as they come."""
    content = io.BytesIO()
    while block := stream.read(BLOCK):
        check_unpacked(content.tell() + len(block), packed)
        content.write(block)
    return content.getvalue()


def _starts(raw: bytes, pattern: bytes) -> bool:
    return re.match(pattern, raw[:512], re.DOTALL) is not None


def is_table(name: str) -> bool:
    return any(suffix[1:].lower() in TABLE_SUFFIXES for suffix in PurePosixPath(name).suffixes)
