"""Delimited text in blocks of whole rows, each of which can be read on its own."""

import bz2
import codecs
import csv
import gzip
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, Any

from pricing_core.errors import DataError
from pricing_core.files.delimited import read_delimited
from pricing_core.files.reading import ReadOptions
from pricing_core.files.unpacking import kind_of
from pricing_core.notices import Frozen

BLOCK_BYTES = 1 << 25

_TOP_BYTES = 1 << 20
_MOST_LINES_IN_A_CELL = 200
_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


class Span(Frozen):
    """Bytes ``start`` to ``stop``, to be read beneath the file's first ``head`` bytes.

    Packed text and UTF-16, which is named by ``transcode``, can only be read from the top, and have no ``stop``.
    """

    separator: str
    header_row: int
    head: int
    transcode: str | None
    start: int
    stop: int | None = None
    lines_before: int = 0


def spans_of(path: Path, options: ReadOptions) -> list[Span]:
    """None at all if the file is not delimited text, or is small enough to read in one go."""
    with _opened(path, None) as (read, packed):
        top = read(min(_TOP_BYTES, BLOCK_BYTES))
        if len(top) + len(read(BLOCK_BYTES + 1 - len(top))) <= BLOCK_BYTES:
            return []
    try:
        if kind_of(top) != "text":
            return []
        transcode = _wide_encoding(top, options)
        with _opened(path, transcode) as (read, _):
            top = read(len(top))
        top = top[: _end_of_rows(top)]
        encoding = None if transcode else options.encoding
        text = read_delimited(top, encoding, options.separator, options.header_row, short_rows=options.short_rows)
    except DataError as error:
        raise error.within(f"Cannot read '{path.name}'. ") from None
    lines = top.splitlines(keepends=True)
    records = csv.reader((line.decode("latin-1") for line in lines), delimiter=text.separator, skipinitialspace=True)
    list(islice(records, text.header_row))
    head = sum(map(len, lines[: records.line_num]))
    span = Span(separator=text.separator, header_row=text.header_row, head=head, transcode=transcode, start=head)
    if packed or transcode:
        return [span]
    spans, start = [], head
    for raw, lines_before in blocks_of(path, span):
        stop = start + len(raw) - head
        spans.append(span.model_copy(update={"start": start, "stop": stop, "lines_before": lines_before}))
        start = stop
    return spans


def blocks_of(path: Path, span: Span) -> Iterator[tuple[bytes, int]]:
    """Each block beneath the head, and the number of lines that lie between the two in the file."""
    if span.stop is not None:
        with _reported(path), path.open("rb") as file:
            head = file.read(span.head)
            file.seek(span.start)
            yield head + file.read(span.stop - span.start), span.lines_before
        return
    with _opened(path, span.transcode) as (read, _):
        head, lines, held = read(span.head), 0, read(BLOCK_BYTES)
        # The last rows stay with those before them, so that a block is never only a note or a total.
        while len(more := read(BLOCK_BYTES)) == BLOCK_BYTES:
            if not (end := _end_of_rows(held)):
                raise DataError(f"Cannot read '{path.name}'. It has a line of over {BLOCK_BYTES:,} bytes.")
            yield head + held[:end], lines
            lines += held.count(b"\n", 0, end) or held.count(b"\r", 0, end)
            held = held[end:] + more
        yield head + held + more, lines


def _end_of_rows(text: bytes) -> int:
    """The end of the last line that does not stop inside quotation marks.

    A stray mark can mislead this, but a block that is cut inside a cell is then refused by the reader.
    """
    ending = b"\n" if b"\n" in text else b"\r"
    end = last = text.rfind(ending) + 1
    quotes = text.count(b'"', 0, end)
    for _ in range(_MOST_LINES_IN_A_CELL):
        if not quotes % 2:
            return end or last
        earlier = text.rfind(ending, 0, end - 1) + 1
        quotes, end = quotes - text.count(b'"', earlier, end), earlier
    return last


def _wide_encoding(top: bytes, options: ReadOptions) -> str | None:
    """UTF-16 and UTF-32 cannot be cut at the byte of a line ending."""
    if top.count(0) < len(top) / 8:
        return None
    lines = top[: len(top) // 4 * 4]
    return read_delimited(lines, options.encoding, "\x01", 1, short_rows=True).encoding


@contextmanager
def _opened(path: Path, transcode: str | None) -> Iterator[tuple[Callable[[int], bytes], bool]]:
    with _reported(path):
        with path.open("rb") as file:
            start = file.read(8)
        opener = next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)
        with (opener or open)(path, "rb") as stream:
            yield stream.read if transcode is None else _as_utf8(stream, transcode), opener is not None


def _as_utf8(stream: IO[bytes], encoding: str) -> Callable[[int], bytes]:
    decoder, held = codecs.getincrementaldecoder(encoding)(), bytearray()

    def read(size: int) -> bytes:
        while len(held) < size and (raw := stream.read(size)):
            held.extend(decoder.decode(raw).encode())
        taken, held[:size] = bytes(held[:size]), b""
        return taken

    return read


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, UnicodeError, zlib.error, lzma.LZMAError) as error:
        reason = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise DataError(f"Cannot read '{path}': {reason}.") from None
