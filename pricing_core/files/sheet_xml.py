"""What calamine does not tell about an xlsx sheet: how far it reaches before it is loaded, and its error cells."""

import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from pricing_core.files.limits import check_sheet
from pricing_core.files.unpacking import BLOCK

_ADDRESS = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"')
# A cell that closes itself is only formatted. Up to column Z, no sheet is too large.
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_ERROR = re.compile(rb' t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>(#[^<]{1,20})</v>')
_NO_RESULT = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")

#: What stands in a cell whose formula was never calculated, as in a workbook that a script wrote.
NOT_CALCULATED = "#NOT CALCULATED"


@dataclass
class SheetFacts:
    rows: int = 0
    columns: int = 1
    #: Text for cells that would otherwise pass for empty, by row and column from 0.
    errors: dict[tuple[int, int], str] = field(default_factory=dict)


def look_over(archive: zipfile.ZipFile, sheet: str) -> SheetFacts:
    """Refuse a sheet that reaches too far: calamine sets memory aside for every cell up to the last."""
    facts, rest = SheetFacts(), b""
    if (part := _part_of(archive, sheet)) is None:
        return facts
    with archive.open(part) as stream:
        while block := stream.read(BLOCK):
            text = rest + block
            end = text.rfind(b"c>") + 2
            _note(text[:end], facts)
            rest = text[end:][-BLOCK:]
    check_sheet(sheet, facts.rows, facts.columns)
    return facts


def _note(text: bytes, facts: SheetFacts) -> None:
    facts.columns = max([facts.columns, *map(_column_number, set(_FAR_COLUMN.findall(text)))])
    if (end := max(text.rfind(b"</c>"), text.rfind(b":c>"))) > 0 and (
        last := _ADDRESS.match(text, max(text.rfind(b' r="', 0, end), 0))
    ):
        facts.rows = max(facts.rows, int(last[2]))
    for pattern in (_ERROR, _NO_RESULT):
        for found in pattern.finditer(text):
            start = max(text.rfind(b"<c ", 0, found.start()), 0)
            tag = text[start : text.find(b">", start)]
            if (address := _ADDRESS.search(tag)) and b't="str"' not in tag:  # a formula may give empty text
                place = int(address[2]) - 1, _column_number(address[1]) - 1
                facts.errors[place] = found[1].decode(errors="replace") if pattern is _ERROR else NOT_CALCULATED


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    try:
        book, links = (
            ElementTree.fromstring(archive.read(name)) for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
    except (LookupError, ElementTree.ParseError):  # another kind of workbook, or one that calamine refuses
        return None
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in book.iterfind(".//{*}sheet"):
        if entry.get("name") == sheet:
            target = next((targets.get(value, "") for key, value in entry.items() if key.endswith("}id")), "")
            part = target[1:] if target.startswith("/") else f"xl/{target}"
            return part if part in archive.namelist() else None
    return None
