"""The workbook's notes on a risk: a value that a table lacks, or a number beyond those that it was fitted to."""

from collections.abc import Iterable, Mapping

import numpy as np

from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.factors.curves import Curve, Reader
from pricing_core.factors.tables import Bands, Category
from pricing_core.factors.unseen import OTHER
from pricing_core.rating.cells import Cell, CellKind
from pricing_core.rating.formulas import Formulas
from pricing_core.rating.plan import Plan

_UNSEEN = f"Not in the table: see its {OTHER} row. "
_OUTSIDE = "Outside the range that the plan was fitted to."
#: A formula holds at most 8,192 characters, and a function takes at most 255 arguments.
_LONGEST_FORMULA = 8000
_MOST_COLUMNS = 100
_LONGEST_ADDRESS = "XFD1048576"


class CheckCells:
    """Columns are under their `column_key`. ``readers`` has the one that decides whether each is warned of."""

    def __init__(self, plan: Plan, risks: Rows, formulas: Formulas) -> None:
        self._formulas = formulas
        self.readers = {column_key(column): min(own, key=_values_known) for column, own in plan.readers.items()}
        self._ranges: dict[str, list[Bands | Curve]] = {}
        self._is_unseen = {key: reader.lacks(risks) for key, reader in self.readers.items()}
        self._is_outside = {}
        for column, own in plan.readers.items():
            of_numbers = [reader for reader in own if not isinstance(reader, Category) and reader.low is not None]
            self._ranges[column_key(column)] = of_numbers
            outside = [np.zeros(len(risks), dtype=bool), *(reader.outside(risks) for reader in of_numbers)]
            self._is_outside[column_key(column)] = np.any(outside, axis=0)

    def groups(self, kinds: Mapping[str, CellKind]) -> list[list[str]]:
        """The columns, in as few groups as will each fit in one formula."""
        groups: list[list[str]] = []
        room = 0
        for key in self.readers:
            length = sum(
                len(test) + 1 for tests in self._tests(key, Cell(_LONGEST_ADDRESS, kinds[key])) for test in tests
            )
            if length > room or len(groups[-1]) == _MOST_COLUMNS:
                groups.append([])
                room = _LONGEST_FORMULA
            groups[-1].append(key)
            room -= length
        return groups

    def formula(self, cells: Mapping[str, Cell]) -> str:
        of_columns = [self._tests(key, cell) for key, cell in cells.items()]
        notes = []
        for note, tests in zip((_UNSEEN, _OUTSIDE), zip(*of_columns, strict=True), strict=True):
            listed = ",".join(test for own in tests for test in own)
            if listed:
                notes.append(f'IF(OR({listed}),"{note}","")')
        return f"TRIM({'&'.join(notes)})"

    def shown(self, keys: Iterable[str], risk: int) -> str:
        """What the formula gives for one of the risks."""
        keys = list(keys)
        is_unseen = any(self._is_unseen[key][risk] for key in keys)
        is_outside = any(self._is_outside[key][risk] for key in keys)
        return (_UNSEEN * is_unseen + _OUTSIDE * is_outside).strip()

    def _tests(self, key: str, cell: Cell) -> tuple[list[str], list[str]]:
        outside = dict.fromkeys(self._formulas.is_outside(reader, cell) for reader in self._ranges[key])
        return [self._formulas.is_unseen(self.readers[key], cell)], list(outside)


def _values_known(reader: Reader) -> tuple[bool, int]:
    """Among a column's tables, the one that knows least decides whether a value is warned of."""
    return (False, len(reader.values)) if isinstance(reader, Category) else (True, reader.has_missing)
