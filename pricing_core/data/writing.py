"""Tables written for other programs to open."""

import os
from pathlib import Path

import pandas as pd

from pricing_core.atomic import write_atomically
from pricing_core.data.number_text import NumberTexts

_FORMULA_START = r"\s*[=@]|\s*[+\-].|[\t\r]"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV in which text that a spreadsheet would run as a formula has an apostrophe before it.

    `read_table` takes the apostrophe off again.
    """
    safe = table.copy()
    for index, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(index, _guarded(table.iloc[:, index].astype("str")))
    safe.columns = list(_guarded(pd.Series(table.columns, dtype="str")))
    return str(safe.to_csv(index=False, lineterminator="\n")).encode()


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write Parquet if the name ends in ``.parquet``, and otherwise CSV."""
    is_parquet = Path(path).suffix.lower() == ".parquet"
    write_atomically(path, table.to_parquet(index=False) if is_parquet else csv_bytes(table))


def _guarded(texts: pd.Series) -> pd.Series:
    risky = texts.str.match(_FORMULA_START).to_numpy(dtype=bool, na_value=False).copy()
    if risky.any():
        risky[risky] = ~NumberTexts(texts[risky]).numeric
    return texts.mask(risky, "'" + texts)
