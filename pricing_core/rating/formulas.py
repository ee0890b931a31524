"""The workbook's Tables and Lookups sheets, and the formulas that read them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.data.levels import MISSING, column_key, without_zeros
from pricing_core.data.noise import NOISE
from pricing_core.data.respelling import zeros_matter
from pricing_core.factors.curves import Curve, Reader
from pricing_core.factors.tables import Bands, Category
from pricing_core.factors.unseen import OTHER
from pricing_core.rating.cells import Cell
from pricing_core.rating.export_steps import other_spellings
from pricing_core.rating.level_formulas import Matching, ending, exact_match, tidied
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.tables import RateTable

#: What a cell shows in place of a relativity or a price, for a risk that is referred.
REFER = "Refer"

_AT_BASE = "Base level"
_NOTE = 5


def write_line(sheet: Any, row: int, cells: Iterable[object], look: Any = None) -> None:
    for column, cell in enumerate(cells):
        if isinstance(cell, str):
            sheet.write_string(row, column, cell, look)
        elif not pd.isna(cell):
            sheet.write_number(row, column, cell, look)


class Formulas:
    """Writes the two sheets as it is made. Rows are counted from zero here, and from one in formulas."""

    def __init__(self, plan: Plan, tables: Any, lookups: Any, looks: dict[str, Any]) -> None:
        self._tables = tables
        self._lookups = lookups
        self._looks = looks
        self._next_lookup = 0
        self._first: dict[tuple[str, str | None], int] = {}
        self._spans: dict[object, tuple[int, int]] = {}
        self._matchings: dict[Category, Matching] = {}
        self._with_endings: set[Category] = set()
        write_line(tables, 0, ["Peril", "Factor", "Level", "Relativity", "Fixed", "Note"], looks["head"])
        tables.set_column(1, 2, 34)
        tables.set_column(3, 3, 14, looks["relativity"])
        tables.set_column(_NOTE, _NOTE, 110)
        tables.freeze_panes(1, 0)
        lookups.set_column(0, 6, 18)
        row = 1
        for section in plan.sections:
            write_line(tables, row, [section.name, "Base rate", section.base_rate or "", section.base])
            row += 1
            self._first[section.name, None] = row
            for table in section.tables:
                self._first[section.name, table.name] = row + 1
                self._write_table(section, table, row)
                row += len(table.labels) + len(table.readers)

    def base(self, section: Section) -> str:
        return f"Tables!$D${self._first[section.name, None]}"

    def choices(self, side: Category) -> str:
        first = self._spans[side][0]
        return f"Lookups!$A${first}:$A${first + len(side.values) - 1}"

    def is_unseen(self, reader: Reader, cell: Cell) -> str:
        if isinstance(reader, Category):
            return f"SUMPRODUCT(--{self._matches(reader, cell)})=0"
        return "FALSE" if reader.has_missing else f'{cell.address}=""'

    def is_outside(self, reader: Bands | Curve, cell: Cell) -> str:
        """Whether a number is beyond those that the plan was fitted to."""
        if reader.low is None or reader.high is None:
            return "FALSE"
        number = f"{cell.address}*1"
        tests = [f"{number}<{reader.low - NOISE * abs(reader.low)!r}"]
        if not isinstance(reader, Curve) or reader.cap is None or reader.cap > reader.high:
            tests.append(f"{number}>{reader.high + NOISE * abs(reader.high)!r}")
        return f'IF({cell.address}="",FALSE,IFERROR(OR({",".join(tests)}),TRUE))'

    def relativity(self, section: Section, table: RateTable, cells: Mapping[str, Cell]) -> str:
        """``cells`` has each column under its `column_key`."""
        count = len(table.labels)
        own = [cells[column_key(reader.column)] for reader in table.readers]
        if isinstance(table.factor, Curve):
            empty = self._entry(section, table, count - 1 if table.factor.has_missing else count)
            return f'IF({own[0].address}="",{empty},{self._curve(section, table, table.factor, own[0].address)})'
        entries = f"{self._entry(section, table, 0)}:$D${self._first[section.name, table.name] + count}"
        if len(table.sides) == 1:
            return f"INDEX({entries},1+{self._level(table.sides[0], own[0], count)})"
        first, second = (self._level(side, cell, side.base) for side, cell in zip(table.sides, own, strict=True))
        relativity = f"INDEX({entries},1+({first})*{len(table.sides[1].labels)}+{second})"
        for place, (side, cell) in enumerate(zip(table.sides, own, strict=True), start=count):
            refers = f'{self._entry(section, table, place)}="{REFER}"'
            relativity = f'IF(IF({refers},{self.is_unseen(side, cell)},FALSE),"{REFER}",{relativity})'
        return relativity

    def _entry(self, section: Section, table: RateTable, entry: int) -> str:
        """The cell of an entry's relativity. The rows for any other level come after the last."""
        return f"Tables!$D${self._first[section.name, table.name] + entry}"

    def _level(self, side: Category | Bands, cell: Cell, unseen: int) -> str:
        """Counted from zero. Multiplying by one turns text in a number's cell into an error, not a top band."""
        if isinstance(side, Category):
            return f"{unseen}+SUMPRODUCT({self._matches(side, cell)}*({self._range(side, 'C')}-{unseen}))"
        band = "0"
        if side.edges:
            reached = f"({self._range(side, 'C')}<={cell.address}*1)"
            if any(side.twins):
                reached = f"({reached}+({self._range(side, 'D')}={cell.address}*1)>0)"
            band = f"SUMPRODUCT(--{reached})"
        return f'IF({cell.address}="",{side.band_count if side.has_missing else unseen},{band})'

    def _matches(self, side: Category, cell: Cell) -> str:
        text = cell.as_level
        if zeros_matter(side.values):  # a cell that has become the number 1.1 may have been the code 1.10
            text = f'IF(ISNUMBER({text}),IF({text}=INT({text}),{text},NA()),{text}&"")'
        endings = self._range(side, "D") if side in self._with_endings else None
        return exact_match(self._range(side, "B"), endings, tidied(text), self._matchings[side])

    def _curve(self, section: Section, table: RateTable, curve: Curve, cell: str) -> str:
        number = f"IF({cell}*1>0,{cell}*1,NA())" if curve.log else f"{cell}*1"
        if table.is_line:
            value = number if curve.cap is None else f"MIN({number},{curve.cap!r})"
            return self._on_line(section, table, curve, value)
        value = f"MIN(MAX({number},{curve.knots[0]!r}),{curve.knots[-1]!r})"
        value = f"LN({value})" if curve.log else value
        low, high, origin, *coefficients = (self._range((section.name, table.name), letter) for letter in "ABCDEFG")
        *lower, polynomial = coefficients if table.is_cubic else coefficients[:2]
        for coefficient in reversed(lower):
            polynomial = f"({coefficient}+({value}-{origin})*{polynomial})"
        return f"EXP(SUMPRODUCT(({low}<={cell}*1)*({cell}*1<{high})*{polynomial}))"

    def _on_line(self, section: Section, table: RateTable, curve: Curve, value: str) -> str:
        start = float(curve.scale(np.array(curve.reference)))
        scaled = f"LN({value})" if curve.log else value
        return f"{self._entry(section, table, 0)}^(({scaled}-({start!r}))/{table.unit!r})"

    def _range(self, owner: object, letter: str) -> str:
        first, last = self._spans[owner]
        return f"Lookups!${letter}${first}:${letter}${last}"

    def _write_table(self, section: Section, table: RateTable, first: int) -> None:
        sheet = self._tables
        for entry, cells in enumerate(zip(table.labels, table.relativities, strict=True)):
            write_line(sheet, first + entry, [section.name, table.name, *cells, "Yes" * (entry in table.fixed)])
        if table.interpolation:
            sheet.write_string(first, _NOTE, table.interpolation)
        row = first + len(table.labels)
        if len(table.readers) == 1:
            self._write_other(section, table, row)
        for place, side in enumerate(table.sides if len(table.sides) > 1 else (), start=row):
            is_referred = side.unseen == "refer"
            write_line(sheet, place, [section.name, table.name, f"{OTHER} {side.column}"])
            sheet.write_string(place, 3, REFER if is_referred else _AT_BASE, self._looks["made"])
            at_base = f"Priced in this table as the base level, {side.labels[side.base]}."
            sheet.write_string(place, _NOTE, table.treatment(side) if is_referred else at_base)
        for side in table.sides:
            if side in self._spans:
                continue
            if isinstance(side, Bands):
                self._write_bands(side)
            else:
                self._write_levels(side)
        if isinstance(table.factor, Curve) and not table.is_line:
            self._write_pieces(section, table, table.factor)

    def _write_other(self, section: Section, table: RateTable, row: int) -> None:
        """The row of a value that the table lacks. Where its rule names another entry, it follows an edit to that."""
        sheet = self._tables
        write_line(sheet, row, [section.name, table.name, OTHER])
        sheet.write_string(row, _NOTE, table.treatment(table.readers[0]))
        if table.rule == "refer":
            sheet.write_string(row, 3, REFER, self._looks["made"])
            return
        formula = None
        if table.other is None and table.rule == "highest":
            entries = [f"{self._entry(section, table, 0)}:$D${row}"]
            if isinstance(curve := table.factor, Curve) and table.is_line:
                entries = [self._on_line(section, table, curve, f"({end!r})") for end in (curve.low, curve.high)]
            formula = f"MAX({','.join(entries)})"
        elif table.other is None and table.base is not None:
            formula = self._entry(section, table, table.base)
        if formula is None:
            sheet.write_number(row, 3, table.unseen_relativity)
        else:
            sheet.write_formula(row, 3, formula, None, table.unseen_relativity)

    def _write_bands(self, side: Bands) -> None:
        head = [side.column, "Starts at", "Reached at, allowing for noise"]
        lines: list[tuple[object, ...]] = list(zip(side.labels[1:], side.edges, side.floors, strict=False))
        if any(side.twins):
            head.append("Or, in 32 bits, at")
            lines = [(*line, "-" if twin is None else twin) for line, twin in zip(lines, side.twins, strict=True)]
        self._write_block(side, head, lines)
        for row, (edge, floor) in enumerate(zip(side.edges, side.floors, strict=True), start=self._spans[side][0]):
            self._lookups.write_formula(row - 1, 2, f"B{row}+({floor - edge!r})", None, floor)

    def _write_levels(self, side: Category) -> None:
        """The levels come first, for the calculator's list, and then any other spellings of them."""
        any_zeros = not zeros_matter(side.values)
        matching = Matching.of(side.values)
        self._matchings[side] = matching
        level_of = {value: level for level, values in enumerate(side.members) for value in values}
        level_of |= {other: level_of[label] for other, label in other_spellings(side.values).items()}
        if MISSING in level_of:
            level_of[""] = level_of[MISSING]
        lines = []
        for value, level in level_of.items():
            key = matching.key(without_zeros(value) if any_zeros else value)
            lines.append((value, key, level, ending(key, any_zeros=any_zeros)))
        head = [side.column, "Matched as", "Place in its table, from 0"]
        if any(line[-1] for line in lines):
            head.append("May end in")
            self._with_endings.add(side)
        self._write_block(side, head, [line[: len(head)] for line in lines])

    def _write_pieces(self, section: Section, table: RateTable, curve: Curve) -> None:
        """The log relativity on each stretch between two points, with coefficients that follow their relativities."""
        starts, weights = curve.pieces()
        inner = curve.knots[1:-1]
        powers = ["Constant", "Linear", "Square", "Cube"] if table.is_cubic else ["Constant", "Linear"]
        owner = (section.name, table.name)
        lines = list(zip((-1e300, *inner), (*inner, 1e300), starts, strict=True))
        self._write_block(owner, [f"{table.name} from", "to", "Origin", *powers], lines)
        logs = np.log(table.relativities[: len(curve.knots)])
        for row, piece in enumerate(weights, start=self._spans[owner][0] - 1):
            for column, own in enumerate(piece[: len(powers)], start=3):
                terms = [
                    f"({float(own[entry])!r})*LN({self._entry(section, table, entry)})"
                    for entry in np.flatnonzero(own).tolist()
                ]
                self._lookups.write_formula(row, column, "+".join(terms) or "0", None, own @ logs)

    def _write_block(self, owner: object, head: list[str], lines: list[Any]) -> None:
        write_line(self._lookups, self._next_lookup, head, self._looks["head"])
        for row, line in enumerate(lines, start=self._next_lookup + 1):
            write_line(self._lookups, row, line)
        self._spans[owner] = (self._next_lookup + 2, self._next_lookup + 1 + len(lines))
        self._next_lookup += len(lines) + 2
