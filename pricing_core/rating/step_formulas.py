"""The workbook's Preparation sheet, and the formulas of derived columns, look-ups, new names and covers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from pricing_core.data.levels import MISSING, column_key, level_label, without_zeros
from pricing_core.data.respelling import zeros_matter
from pricing_core.expressions import parse, parse_condition
from pricing_core.prepare.row_steps import Deriving, LookingUp, Renaming
from pricing_core.rating.cells import Cell, CellValue, as_cells, write_value
from pricing_core.rating.export_steps import ExportSteps, KeyColumn, Readings, lookup_table
from pricing_core.rating.expression_formulas import condition_formula, expression_formula
from pricing_core.rating.formulas import write_line
from pricing_core.rating.level_formulas import Matching, ending, exact_match, tidied
from pricing_core.rating.plan import Plan

SHEET = "Preparation"

_NUMBER_SIGNS = '{"0","1","2","3","4","5","6","7","8","9",".","-"}'


@dataclass(frozen=True)
class _Keys:
    """The ranges that a cell is matched with.

    ``endings`` has what may follow each key without making it another, and ``for_numbers`` the keys for a cell that
    holds a number, where those differ.
    """

    keys: str
    matching: Matching
    holds_numbers: bool = False
    endings: str | None = None
    for_numbers: str | None = None


@dataclass(frozen=True)
class _Block:
    """A look-up table or a list of new names on the sheet. ``values`` are the ranges of what it gives."""

    keys: list[_Keys]
    values: list[str]
    row_numbers: str


class StepFormulas:
    """Writes the sheet as it is made, and adds each text that a formula asks for at its foot."""

    def __init__(self, plan: Plan, exported: ExportSteps, sheet: Any, looks: dict[str, Any]) -> None:
        self._steps = exported.steps
        self._date_order = plan.steps.date_order
        self._sheet = sheet
        self._looks = looks
        self._next_row = 0
        self._texts: dict[str, str] = {}
        self._blocks: dict[int, _Block] = {}
        sheet.set_column(0, 11, 22)
        derived = [(step.column, step.formula) for step in self._steps if isinstance(step, Deriving)]
        self._write_notes(["Derived column", "Its expression, for reading only"], derived)
        covers = [(section.name, section.cover) for section in plan.sections if section.cover is not None]
        self._write_notes(["Peril", "Its cover, for reading only"], covers)
        # The look-up tables come last, since they may be long.
        for index, step in enumerate(self._steps):
            if isinstance(step, Renaming) and step.new_names:
                self._blocks[index] = self._write_renaming(step)
        for index, step in enumerate(self._steps):
            if isinstance(step, LookingUp):
                self._blocks[index] = self._write_lookup(step, exported.of_steps[index])

    def of_step(self, index: int, cells: Mapping[str, Cell], own: Sequence[str]) -> list[str]:
        """A step's formulas, which go at the addresses ``own``. ``cells`` has each column under its `column_key`."""
        step = self._steps[index]
        if isinstance(step, Deriving):
            return [expression_formula(parse(step.formula), lambda name: cells[column_key(name)].address, self._text)]
        if isinstance(step, Renaming):
            return [self._renamed(self._blocks.get(index), cells[column_key(step.column)])]
        block = self._blocks[index]
        tests = [
            self._matches(keys, cells[column_key(name)]) for keys, name in zip(block.keys, step.reads, strict=True)
        ]
        formulas = [f"SUMPRODUCT({'*'.join(tests)}*{block.row_numbers})"]
        for name, values in zip(step.writes, block.values, strict=True):
            value = f"INDEX({values},{own[0]})"
            formula = f'IF({own[0]}=0,"",IF({value}="","",{value}))'
            if column_key(name) in cells:
                stated = cells[column_key(name)].address
                formula = f'IF({stated}="",{formula},{stated})'
            formulas.append(formula)
        return formulas

    def is_held(self, cover: str, cells: Mapping[str, Cell]) -> str:
        return condition_formula(parse_condition(cover), lambda name: cells[column_key(name)].address, self._text)

    def _renamed(self, block: _Block | None, cell: Cell) -> str:
        label = _label(cell)
        kept = f'IF({label}="{MISSING}","",{label})'
        if block is None:
            return kept
        row = f"SUMPRODUCT({self._matches(block.keys[0], cell, empty=MISSING)}*{block.row_numbers})"
        return f'IF({row}=0,{kept},INDEX({block.values[0]},{row})&"")'

    def _matches(self, keys: _Keys, cell: Cell, *, empty: str | None = None) -> str:
        """One where a row's key is the cell's, and else zero."""
        if keys.holds_numbers:
            return f"({keys.keys}={_number_in(cell)})"
        label = _label(cell) if empty is None else f'IF({_label(cell)}="","{empty}",{_label(cell)})'
        as_text = exact_match(keys.keys, keys.endings, label, keys.matching)
        if keys.for_numbers is None or cell.kind != "number":
            return as_text
        is_number = f"ISNUMBER({cell.address})"
        return f"({is_number}*EXACT({keys.for_numbers},{cell.as_level})+NOT({is_number})*{as_text})"

    def _text(self, text: str) -> str:
        if not self._texts:
            write_line(self._sheet, self._next_row, ["Text that formulas use"], self._looks["head"])
        if text not in self._texts:
            row = self._next_row + 1 + len(self._texts)
            self._sheet.write_string(row, 0, text, self._looks["as text"])
            self._texts[text] = f"{SHEET}!{xl_rowcol_to_cell(row, 0, row_abs=True, col_abs=True)}"
        return self._texts[text]

    def _write_notes(self, head: list[str], lines: Sequence[tuple[str, str]]) -> None:
        if not lines:
            return
        write_line(self._sheet, self._next_row, head, self._looks["head"])
        for row, line in enumerate(lines, start=self._next_row + 1):
            write_line(self._sheet, row, line)
        self._next_row += len(lines) + 2

    def _write_renaming(self, step: Renaming) -> _Block:
        old = [level_label(name) for name in step.new_names]
        new = [level_label(name) for name in step.new_names.values()]
        any_zeros = not zeros_matter(old)
        matching = Matching.of(old)
        keys = [matching.key(without_zeros(label) if any_zeros else label) for label in old]
        endings = [ending(key, any_zeros=any_zeros) for key in keys]
        columns = self._start_block(f"New names for the levels of {step.column}", len(old))
        columns.add("Old name", old)
        values = columns.add("New name", ["" if name == MISSING else name for name in new])
        matched = _Keys(columns.add("Matched as", keys), matching, endings=columns.add_if_any("May end in", endings))
        return _Block([matched], [values], columns.row_numbers(matched.keys))

    def _write_lookup(self, step: LookingUp, readings: Readings) -> _Block:
        table = lookup_table(step.lookup, readings, self._date_order)
        columns = self._start_block(f"Look-up table: {step.lookup.name}", len(table.places))
        shown = []
        for key in table.keys:
            shown.append(columns.add(key.name, list(map(float, key.labels)) if key.holds_numbers else key.labels))
        values = []
        for name in step.writes:
            kind, cells = as_cells(table.values[name])
            values.append(columns.add(name, cells, is_date=kind == "date"))
        keys = [
            _Keys(own, Matching.of([]), holds_numbers=True) if key.holds_numbers else _write_text_keys(key, columns)
            for key, own in zip(table.keys, shown, strict=True)
        ]
        return _Block(keys, values, columns.row_numbers(shown[0]))

    def _start_block(self, title: str, count: int) -> "_Columns":
        self._sheet.write_string(self._next_row, 0, title, self._looks["bold"])
        columns = _Columns(self._sheet, self._looks, self._next_row + 1, count)
        self._next_row += count + 3
        return columns


class _Columns:
    """Writes a block's columns from left to right, under titles on the row ``head``."""

    def __init__(self, sheet: Any, looks: dict[str, Any], head: int, count: int) -> None:
        self._sheet = sheet
        self._looks = looks
        self._head = head
        self._count = count
        self._next = 0

    def add(self, title: str, cells: Sequence[CellValue], *, is_date: bool = False) -> str:
        """Write a column, and give its range."""
        place = self._next
        self._next += 1
        self._sheet.write_string(self._head, place, title, self._looks["head"])
        for row, cell in enumerate(cells, start=self._head + 1):
            look = "day" if is_date else "as text" if isinstance(cell, str) and cell else None
            write_value(self._sheet, row, place, cell, self._looks.get(look or ""))
        return f"{SHEET}!{xl_range_abs(self._head + 1, place, self._head + self._count, place)}"

    def add_if_any(self, title: str, cells: Sequence[str]) -> str | None:
        return self.add(title, cells) if any(cells) else None

    def row_numbers(self, cells: str) -> str:
        """A formula that counts the block's rows from one, and stays right if rows are inserted."""
        head = xl_rowcol_to_cell(self._head, 0, row_abs=True, col_abs=True)
        return f"(ROW({cells})-ROW({SHEET}!{head}))"


def _write_text_keys(key: KeyColumn, columns: _Columns) -> _Keys:
    matching = Matching.of(key.labels)
    keys = columns.add(f"{key.name}, matched as", [matching.key(label) for label in key.labels])
    endings = columns.add_if_any("May end in", [ending(text, any_zeros=False) for text in key.keys])
    for_numbers = None if key.number_keys == key.keys else columns.add("A number matches", key.number_keys)
    return _Keys(keys, matching, endings=endings, for_numbers=for_numbers)


def _label(cell: Cell) -> str:
    return tidied(cell.as_level)


def _number_in(cell: Cell) -> str:
    """The number that a cell holds or spells in plain digits. Otherwise it is a text, which equals no number."""
    label = _label(cell)
    is_plain = f'SUMPRODUCT(LEN({label})-LEN(SUBSTITUTE({label},{_NUMBER_SIGNS},"")))=MAX(1,LEN({label}))'
    spelled = f'IF({is_plain},IFERROR(_xlfn.NUMBERVALUE({label},".","~"),"none"),"none")'
    return f"IF(ISNUMBER({cell.address}),{cell.address},{spelled})" if cell.kind == "number" else spelled
