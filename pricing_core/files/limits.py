"""How much the reader takes into memory. Each limit is checked before the memory is used."""

from pricing_core.errors import DataError

MOST_BYTES = 2_000_000_000
MOST_UNPACKED_BYTES = 4_000_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 500_000_000
#: A workbook's cell costs several times the memory of any other, filled or not.
MOST_SHEET_CELLS = 100_000_000
#: Past `_ANY_SHEET_CELLS`, a sheet that is emptier than this is a table and a stray cell.
_MOST_CELLS_PER_FILLED = 10
_ANY_SHEET_CELLS = 5_000_000

#: Real tables pack to a fifth or a fiftieth. Past `_ANY_PACKING` bytes, this many to one is no table.
MOST_PACKING = 300
_ANY_PACKING = 100_000_000

_LARGE = "A larger CSV or Parquet file can be opened as a large file (--engine duckdb)."


def check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise DataError(f"The file is {_spoken(size)}, and the limit is {_spoken(MOST_BYTES)}. {_LARGE}")


def check_unpacked(size: int, packed: int | None = None) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise DataError(f"The file unpacks to more than the limit of {_spoken(MOST_UNPACKED_BYTES)}. {_LARGE}")
    if packed is not None and size > max(_ANY_PACKING, MOST_PACKING * packed):
        raise DataError(
            f"The file unpacks to more than the limit of {MOST_PACKING} times its own size. "
            "If it really is a table, unpack it first."
        )


def check_shape(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise DataError(
            f"The table has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Check the separator, or leave out columns that are not needed."
        )
    if rows * columns > MOST_CELLS:
        raise DataError(
            f"The table has {rows:,} rows of {columns:,} columns, and the limit is {MOST_CELLS:,} cells. {_LARGE}"
        )


def check_sheet(name: str, rows: int, columns: int, filled: int) -> None:
    """calamine sets 32 bytes aside for every cell up to the last, and ends the process if it cannot."""
    if columns > MOST_COLUMNS or rows * columns > MOST_SHEET_CELLS:
        raise DataError(
            f"Sheet '{name}' reaches to row {rows:,} and column {columns:,}, and the limit is {MOST_COLUMNS:,} "
            f"columns and {MOST_SHEET_CELLS:,} cells. Clear any stray cell far from the table, or save it as CSV."
        )
    if rows * columns > max(_ANY_SHEET_CELLS, _MOST_CELLS_PER_FILLED * filled):
        raise DataError(
            f"Sheet '{name}' reaches to row {rows:,} and column {columns:,}, but only {filled:,} of its cells are "
            "filled. Clear any stray cell far from the table, or save it as CSV."
        )


def _spoken(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"
