"""The workbook's Tables and Lookups sheets, and the formulas that read them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.data.levels import MISSING, ODD_SPACES, column_key, without_zeros
from pricing_core.data.respelling import zeros_matter
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.cells import Cell
from pricing_core.rating.plan import Plan, Section
from pricing_core.rating.tables import RateTable


def write_line(sheet: Any, row: int, cells: Iterable[object], look: Any = None) -> None:
    for column, cell in enumerate(cells):
        if isinstance(cell, str):
            sheet.write_string(row, column, cell, look)
        elif not pd.isna(cell):
            sheet.write_number(row, column, cell, look)


def with_plain_spaces(text: str) -> str:
    for space in ODD_SPACES:
        written = f'"{space}"' if space > " " else f"CHAR({ord(space)})"
        text = f'SUBSTITUTE({text},{written}," ")'
    return text


def is_fraction(label: str) -> bool:
    return without_zeros(f"{label}0") != f"{label}0"


def _takes_zeros(side: Category) -> bool:
    """Whether it has a level such as 1.5, which a cell may write as 1.50."""
    return any(map(is_fraction, side.values)) and not zeros_matter(side.values)


class Formulas:
    """Writes the two sheets as it is made. Rows are counted from zero here, and from one in formulas."""

    def __init__(self, plan: Plan, tables: Any, lookups: Any, looks: dict[str, Any]) -> None:
        self._lookups, self._head, self._next_lookup = lookups, looks["head"], 0
        self._first: dict[tuple[str, str | None], int] = {}
        self._spans: dict[object, tuple[int, int]] = {}
        write_line(tables, 0, ["Peril", "Factor", "Level", "Relativity", "Fixed"], self._head)
        tables.set_column(1, 2, 34)
        tables.set_column(3, 3, 14, looks["relativity"])
        tables.freeze_panes(1, 0)
        lookups.set_column(0, 6, 18)
        row = 1
        for section in plan.sections:
            write_line(tables, row, [section.name, "Base rate", section.base_rate or "", section.base])
            self._first[section.name, None] = row = row + 1
            for table in section.tables:
                self._first[section.name, table.name] = row + 1
                for entry, cells in enumerate(zip(table.labels, table.relativities, strict=True)):
                    write_line(tables, row, [section.name, table.name, *cells, "Yes" * (entry in table.fixed)])
                    row += 1
                for side in table.sides:
                    self._write_side(side)
                if isinstance(table.factor, Curve) and table.factor.knots:
                    self._write_pieces(section, table, table.factor)

    def base(self, section: Section) -> str:
        return f"Tables!$D${self._first[section.name, None]}"

    def choices(self, side: Category) -> str:
        return self._range(side, "A")

    def is_unseen(self, side: Category | Bands | Curve, cell: Cell) -> str:
        if isinstance(side, Category):
            return f"SUMPRODUCT(--{self._matches(side, cell.as_level)})=0"
        return "FALSE" if side.has_missing else f'{cell.address}=""'

    def relativity(self, section: Section, table: RateTable, cells: Mapping[str, Cell]) -> str:
        """``cells`` has each column under its `column_key`."""
        first = self._first[section.name, table.name]
        if isinstance(curve := table.factor, Curve):
            entry = len(table.labels) - 1 if curve.has_missing else table.base
            empty = "1" if entry is None else f"Tables!$D${first + entry}"
            cell = cells[column_key(curve.column)].address
            return f'IF({cell}="",{empty},{self._curve(section, table, curve, cell)})'
        index = self._level(table.sides[0], cells[column_key(table.sides[0].column)])
        for side in table.sides[1:]:
            index = f"({index})*{len(side.labels)}+{self._level(side, cells[column_key(side.column)])}"
        return f"INDEX(Tables!$D${first}:$D${first + len(table.labels) - 1},1+{index})"

    def _level(self, side: Category | Bands, cell: Cell) -> str:
        """Counted from zero. Multiplying by one turns text in a number's cell into an error, not a top band."""
        if isinstance(side, Category):
            matches = self._matches(side, cell.as_level)
            return f"{side.base}+SUMPRODUCT({matches}*({self._range(side, 'C')}-{side.base}))"
        band = f"SUMPRODUCT(--({self._range(side, 'B')}<={cell.address}*1))" if side.edges else "0"
        return f'IF({cell.address}="",{side.empty_level},{band})'

    def _matches(self, side: Category, cell: str) -> str:
        """Not MATCH, which reads * and ? in a level as wildcards."""
        as_written = zeros_matter(side.values)
        if as_written:  # a cell that has become the number 1.1 may have been the code 1.10
            cell = f'IF(ISNUMBER({cell}),IF({cell}=INT({cell}),{cell},NA()),{cell}&"")'
        cell = with_plain_spaces(cell)
        text = f'IF(TRIM({cell})="","{MISSING}",LOWER(TRIM({cell})))'
        keys = self._range(side, "B")
        if _takes_zeros(side):
            keys = f'{keys}&REPT("0",{self._range(side, "D")}*ABS(LEN(TRIM({cell}))-LEN({keys})))'
        return f"EXACT({keys},{text})"

    def _curve(self, section: Section, table: RateTable, curve: Curve, cell: str) -> str:
        if curve.knots:
            value = f"MIN(MAX({cell}*1,{curve.low!r}),{curve.high!r})"
        else:
            value = f"{cell}*1" if curve.cap is None else f"MIN({cell}*1,{curve.cap!r})"
        value = f"LN({value})" if curve.log else value
        if not curve.knots:
            start = float(curve.scale(np.array(curve.reference)))
            return f"Tables!$D${self._first[section.name, table.name]}^(({value}-({start!r}))/{table.unit!r})"
        low, high, start_, a, b, c, d = (self._range((section.name, table.name), letter) for letter in "ABCDEFG")
        t = f"({value}-{start_})"
        return f"EXP(SUMPRODUCT(({low}<={cell}*1)*({cell}*1<{high})*({a}+{t}*({b}+{t}*({c}+{t}*{d})))))"

    def _range(self, owner: object, letter: str) -> str:
        first, last = self._spans[owner]
        return f"Lookups!${letter}${first}:${letter}${last}"

    def _write_side(self, side: Category | Bands) -> None:
        if side in self._spans:
            return
        if isinstance(side, Bands):
            self._write_block(side, [side.column, "Starts at"], list(zip(side.labels[1:], side.edges, strict=False)))
        else:
            self._write_levels(side)

    def _write_levels(self, side: Category) -> None:
        head = [side.column, "Matched as", "Place in its table, from 0"]
        takes_zeros = _takes_zeros(side)
        lines: list[tuple[object, ...]] = []
        for level, values in enumerate(side.members):
            for value in values:
                if takes_zeros:
                    lines.append((value, without_zeros(value).lower(), level, int(is_fraction(value))))
                else:
                    lines.append((value, value.lower(), level))
        self._write_block(side, [*head, "May end in zeros"] if takes_zeros else head, lines)

    def _write_pieces(self, section: Section, table: RateTable, curve: Curve) -> None:
        """A cubic for each stretch between knots, with coefficients that follow the knots' relativities."""
        starts, weights = curve.pieces()
        inner = curve.knots[1:-1]
        head = [f"{table.name} from", "to", "Origin", "Constant", "Linear", "Square", "Cube"]
        self._write_block(
            (section.name, table.name), head, list(zip((-1e300, *inner), (*inner, 1e300), starts, strict=True))
        )
        first, logs = self._first[section.name, table.name], np.log(table.relativities[: len(curve.knots)])
        for row, piece in enumerate(weights, start=self._spans[section.name, table.name][0] - 1):
            for column, own in enumerate(piece, start=3):
                formula = "+".join(f"({weight!r})*LN(Tables!$D${first + k})" for k, weight in enumerate(own.tolist()))
                self._lookups.write_formula(row, column, formula, None, own @ logs)

    def _write_block(self, owner: object, head: list[str], lines: list[Any]) -> None:
        write_line(self._lookups, self._next_lookup, head, self._head)
        for row, line in enumerate(lines, start=self._next_lookup + 1):
            write_line(self._lookups, row, line)
        self._spans[owner] = (self._next_lookup + 2, self._next_lookup + 1 + len(lines))
        self._next_lookup += len(lines) + 2
