"""pyreadstat, run as a script in a process of its own, since a damaged file can crash its C library.

The file comes on standard input. A line of JSON goes to standard output, followed by each column as 64-bit floats:
its numbers, or the places of its cells among its words. It imports nothing of the package, to start quickly.
"""

import io
import json
import sys
import warnings
from typing import IO, Any

import numpy as np
import pyreadstat

#: Text is read in this encoding, which keeps every byte, so that one encoding can then be chosen for all of it.
_EVERY_BYTE = "ISO-8859-1"
_DAMAGE = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, LookupError, ArithmeticError, UserWarning)


def convert(raw: bytes, kind: str, most_cells: int, most_bytes: int, out: IO[bytes]) -> None:
    """A file that says it is larger than the limits is described, but not read."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # how pyreadstat reports a repeated name
            description, arrays = _contents(raw, kind, most_cells, most_bytes)
    except _DAMAGE as error:
        description, arrays = {"damage": str(error)}, []
    out.write(json.dumps(description).encode() + b"\n")
    for array in arrays:
        out.write(array.astype("<f8").tobytes())


def _contents(raw: bytes, kind: str, most_cells: int, most_bytes: int) -> tuple[dict[str, Any], list[np.ndarray]]:
    as_bytes = {} if kind == "por" else {"encoding": _EVERY_BYTE}
    with_missing_codes = {"user_missing": True} if kind == "sav" else {}
    _, head = _read(raw, kind, metadataonly=True, **as_bytes, **with_missing_codes)
    rows = head.number_rows or 0
    row_bytes = sum(head.variable_storage_width.values())
    description = {"rows": rows, "width": head.number_columns, "row_bytes": row_bytes, "encoding": None, "columns": []}
    if rows * head.number_columns > most_cells or rows * row_bytes > most_bytes:
        return description, []

    cells, about = _read(raw, kind, **as_bytes)
    columns, arrays = [], []
    for name, own in cells.items():
        stored_type = about.readstat_variable_types[name]
        words: dict[str, int] = {}
        if stored_type == "string":
            codes = [words.setdefault(word if isinstance(word, str) else "", len(words)) for word in own]
            arrays.append(np.array(codes, dtype=float))
        else:
            arrays.append(np.array(own, dtype=float))
        columns.append(
            {
                "name": name,
                "stored_type": stored_type,
                "words": list(words),
                "display_format": about.original_variable_types[name] or "",
                "is_measurement": about.variable_measure.get(name) == "scale",
                "labels": list(about.variable_value_labels.get(name, {}).items()),
                "missing": [(codes["lo"], codes["hi"]) for codes in head.missing_ranges.get(name, [])],
            }
        )
    rows = len(arrays[0]) if arrays else 0
    return description | {"rows": rows, "encoding": _declared_encoding(raw, kind), "columns": columns}, arrays


def _declared_encoding(raw: bytes, kind: str) -> str | None:
    try:
        return _read(raw, kind, metadataonly=True)[1].file_encoding or None
    except _DAMAGE:  # its names are not in that encoding
        return None


def _read(raw: bytes, kind: str, **options: Any) -> Any:
    reader = getattr(pyreadstat, f"read_{kind}")
    return reader(io.BytesIO(raw), disable_datetime_conversion=True, output_format="dict", **options)


if __name__ == "__main__":
    convert(sys.stdin.buffer.read(), sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.stdout.buffer)
