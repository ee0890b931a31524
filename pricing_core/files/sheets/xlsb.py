"""Looking over a sheet of Excel's binary workbook, which is a list of numbered records."""

import struct
import zipfile
from collections.abc import Iterator

from pricing_core.files.sheets.facts import ERROR_TEXTS, SheetFacts
from pricing_core.files.sheets.xlsx import linked_part

_ROW = 0
_FILLED_CELLS = range(2, 12)
_ERROR_CELLS = (3, 11)
_SHEET = 156
_MERGED_CELLS = 176


def look_over(archive: zipfile.ZipFile, sheet: str) -> SheetFacts:
    facts = SheetFacts()
    row = 0
    for kind, record in _records(archive.read(_part_of(archive, sheet))):
        if kind in _FILLED_CELLS:
            (column,) = struct.unpack_from("<I", record)
            facts.fill(row, column)
            if kind in _ERROR_CELLS:
                facts.errors[row, column] = ERROR_TEXTS.get(record[8], "#VALUE!")
        elif kind == _ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind == _MERGED_CELLS:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            facts.merges.append(((top, left), (bottom, right)))
    return facts


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    links = {}
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == _SHEET:
            link, after = _text_at(record, 8)
            links[_text_at(record, after)[0]] = link
    return linked_part(archive, "xl/_rels/workbook.bin.rels", links[sheet])


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position < len(part):
        kind, position = _number_at(part, position)
        size, position = _number_at(part, position)
        yield kind, part[position : position + size]
        position += size


def _number_at(part: bytes, position: int) -> tuple[int, int]:
    """A number of seven bits to a byte, in which the eighth bit says that more follow; and where it ends."""
    number = 0
    for length in range(4):
        byte = part[position + length]
        number |= (byte & 0x7F) << (7 * length)
        if byte < 0x80:
            break
    return number, position + length + 1


def _text_at(record: bytes, position: int) -> tuple[str, int]:
    (length,) = struct.unpack_from("<i", record, position)
    end = position + 4 + 2 * max(length, 0)
    return record[position + 4 : end].decode("utf-16-le", errors="replace"), end
