"""Looking over an xlsx sheet. A quick search serves for a plain one, and any other is parsed cell by cell."""

import re
import zipfile
from collections import Counter
from xml.etree import ElementTree

from pricing_core.files.sheets.facts import NOT_CALCULATED, Place, SheetFacts
from pricing_core.files.sheets.xml_parts import parse_part
from pricing_core.files.unpacking import BLOCK

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,9})")
_LAST_ADDRESS = re.compile(rb'<c r="[A-Z]{1,3}(\d{1,9})"')
# A cell that closes itself is only formatted.
_FILLED_COLUMN = re.compile(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>')
_NOT_PLAIN = re.compile(rb"""<c(?:>|/|\s(?!r="))| t=["']e["']|<f[ >/]|:sheetData""")
#: This many formulas in a column, all stored as 0, are not results if the workbook asks to be calculated.
_MANY_FORMULAS = 10


def look_over(archive: zipfile.ZipFile, sheet: str) -> SheetFacts:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    entry = next(entry for entry in book.iterfind(".//{*}sheet") if entry.get("name") == sheet)
    link = next((value for key, value in entry.items() if key.endswith("}id")), "")
    part = linked_part(archive, "xl/_rels/workbook.xml.rels", link)
    facts = _quick_look(archive, part)
    if facts is not None:
        return facts
    cells = _Cells()
    parse_part(archive, part, cells)
    return cells.finished(awaits_calculation=_awaits_calculation(book))


def linked_part(archive: zipfile.ZipFile, links_part: str, link: str) -> str:
    targets = {entry.get("Id"): entry.get("Target", "") for entry in ElementTree.fromstring(archive.read(links_part))}
    target = targets[link]
    part = target.lstrip("/") if target.startswith(("/", "xl/")) else f"xl/{target}"
    return {name.lower(): name for name in archive.namelist()}[part.lower()]


def _awaits_calculation(book: ElementTree.Element) -> bool:
    """A program that cannot calculate asks the spreadsheet to, and the spreadsheet drops that request on saving."""
    settings = book.find("{*}calcPr")
    if settings is None:
        return False
    return settings.get("fullCalcOnLoad") in ("1", "true") or settings.get("calcOnSave") in ("0", "false")


def _quick_look(archive: zipfile.ZipFile, part: str) -> SheetFacts | None:
    """None unless every cell has an address and a plain value."""
    facts, rest = SheetFacts(), b""
    with archive.open(part) as stream:
        while block := stream.read(BLOCK):
            text = rest + block
            end = text.rfind(b"</c>")
            if _NOT_PLAIN.search(text.rpartition(b">")[0]):
                return None
            if end < 0:
                rest = text[-BLOCK:]
                continue
            letters = _FILLED_COLUMN.findall(text, 0, end)
            facts.filled += len(letters)
            facts.columns = max([facts.columns, *(_column_number(own.decode()) for own in set(letters))])
            if last := _LAST_ADDRESS.match(text, max(text.rfind(b"<c ", 0, end), 0)):
                facts.rows = max(facts.rows, int(last[1]))
            rest = text[end:][-BLOCK:]
    return facts


class _Cells:
    """Follows the parser. A cell or a row without an address comes after the one before it."""

    def __init__(self) -> None:
        self._facts = SheetFacts()
        self._row = self._column = -1
        self._kind = ""
        self._value = ""
        self._inside: set[str] = set()
        self._in_value = False
        self._zeros: list[Place] = []
        self._columns_with_results: set[int] = set()

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if tag == "c":
            self._column += 1
            if address := _ADDRESS.fullmatch(attributes.get("r", "")):
                self._row = int(address[2]) - 1
                self._column = _column_number(address[1]) - 1
            self._kind = attributes.get("t", "n")
            self._value = ""
            self._inside = set()
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 2)) - 1
            self._column = -1
        else:
            self._inside.add(tag)
            self._in_value = tag == "v"

    def text(self, text: str) -> None:
        if self._in_value:
            self._value += text

    def end(self, name: str) -> None:
        self._in_value = False
        if name.rpartition(":")[2] != "c" or not self._inside:
            return
        place, value = (self._row, self._column), self._value.strip()
        self._facts.fill(*place)
        if self._kind == "e" and value:
            self._facts.errors[place] = value
        if "f" not in self._inside:
            return
        if not value and self._kind not in ("str", "inlineStr"):  # a formula may give empty text
            self._facts.errors[place] = NOT_CALCULATED
        elif value == "0" and self._kind == "n":
            self._zeros.append(place)
        else:
            self._columns_with_results.add(self._column)

    def finished(self, *, awaits_calculation: bool) -> SheetFacts:
        """XlsxWriter stores 0 for every formula, unless it is told the result."""
        if not awaits_calculation:
            self._facts.zero_formulas = 0 if self._columns_with_results else len(self._zeros)
            return self._facts
        zeros_in = Counter(column for _, column in self._zeros)
        for row, column in self._zeros:
            is_column_of_zeros = column not in self._columns_with_results and zeros_in[column] >= _MANY_FORMULAS
            if is_column_of_zeros or not self._columns_with_results:
                self._facts.errors[row, column] = NOT_CALCULATED
        return self._facts


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
