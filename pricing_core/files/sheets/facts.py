"""What is found by looking over a sheet. Rows and columns are counted from 0."""

from dataclasses import dataclass, field

Place = tuple[int, int]
#: A rectangle of merged cells, by its first and its last place.
Merge = tuple[Place, Place]

#: What stands in a cell whose formula was never calculated, as in a workbook that a script wrote.
NOT_CALCULATED = "#NOT CALCULATED"

#: The errors of Excel's binary formats, by their codes.
ERROR_TEXTS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


@dataclass
class SheetFacts:
    """``rows`` and ``columns`` reach to the last of the ``filled`` cells.

    ``errors`` has the text for cells that would otherwise pass for empty or for zero. ``zero_formulas`` counts the
    sheet's formulas if every one of them gives 0.
    """

    rows: int = 0
    columns: int = 0
    filled: int = 0
    errors: dict[Place, str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    zero_formulas: int = 0

    def fill(self, row: int, column: int) -> None:
        self.rows = max(self.rows, row + 1)
        self.columns = max(self.columns, column + 1)
        self.filled += 1


def address_of(place: Place) -> str:
    """A cell as a spreadsheet names it.

    >>> address_of((0, 0)), address_of((9, 94))
    ('A1', 'CQ10')
    """
    row, column = place
    letters = ""
    while column >= 0:
        letters = chr(ord("A") + column % 26) + letters
        column = column // 26 - 1
    return f"{letters}{row + 1}"
