"""Tables written for other programs to open."""

import codecs
import os
from pathlib import Path

import pandas as pd

from pricing_core.atomic import write_atomically
from pricing_core.data.levels import level_key
from pricing_core.data.number_text import NumberTexts
from pricing_core.errors import SpecError
from pricing_core.files.grid import FORMULA_GUARD
from pricing_core.notices import Notice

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
    write_atomically(path, table.to_parquet(index=False) if asks_for_parquet(path) else csv_bytes(table))


def asks_for_parquet(path: str | os.PathLike[str]) -> bool:
    """A name that promises some other format is refused, since no program would open CSV under it."""
    if (suffix := Path(path).suffix.lower()) in (".xlsx", ".xlsm", ".xls", ".ods", ".zip", ".gz"):
        raise SpecError(f"Cannot write '{path}': a table is written as .csv or .parquet, not as {suffix}.")
    return suffix == ".parquet"


def _guarded(texts: pd.Series) -> pd.Series:
    risky = texts.str.match(_FORMULA_START).to_numpy(dtype=bool, na_value=False).copy()
    if risky.any():
        risky[risky] = ~NumberTexts(texts[risky]).numeric
    looks_guarded = texts.str.lstrip().str.match(FORMULA_GUARD).to_numpy(dtype=bool, na_value=False)
    return texts.mask(risky, "'" + texts).mask(looks_guarded, "'" + texts.str.lstrip())


def excel_csv_bytes(table: pd.DataFrame) -> bytes:
    """With the mark that tells Excel that the file is UTF-8."""
    return codecs.BOM_UTF8 + csv_bytes(table)


def beside(frame: pd.DataFrame, prices: pd.DataFrame) -> tuple[pd.DataFrame, list[Notice]]:
    """The input's columns, then the prices. An input column with a price's name is renamed."""
    taken, notices = set(map(level_key, prices.columns)), []
    for name in [name for name in frame.columns if level_key(name) in taken]:
        free = f"{name}_input"
        while free in frame.columns:
            free += "_"
        frame = frame.rename(columns={name: free})
        problem = f"The input has its own column '{name}'"
        treatment = f"It is written as '{free}'."
        notices.append(Notice(code="column_renamed", problem=problem, treatment=treatment, column=str(name)))
    return pd.concat([frame, prices], axis="columns"), notices
