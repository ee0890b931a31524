"""What every command needs of the terminal. Results go to standard output; the rest to standard error."""

import codecs
import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from pricing_core.errors import SpecError
from pricing_core.files.writing import beside, write_table
from pricing_core.notices import Notice, by_money
from pricing_core.progress import Progress
from pricing_core.titles import as_text
from pricing_core.wording import counted

DataFile = Annotated[Path, typer.Argument(metavar="DATA", help="A table: CSV, Excel, Parquet or SAS.")]


class Spoken(Progress):
    def update(self, fraction: float, message: str, record: dict[str, float] | None = None) -> None:
        if message != self.message:
            say(message)
        super().update(fraction, message, record)


def check_out(out: Path | None, *inputs: Path) -> None:
    """Fail before the work, not after it."""
    if out is None:
        return
    if out.is_dir() or not out.resolve().parent.is_dir():
        raise SpecError(f"Cannot write '{out}': {'it is a folder' if out.is_dir() else 'its folder does not exist'}.")
    if out.is_file() and any(path.is_file() and out.samefile(path) for path in inputs):
        raise SpecError(f"'{out}' is also an input, and would be lost. Choose another name for --out.")


def tell(notices: Iterable[Notice]) -> None:
    """The most money at stake comes first."""
    for notice in by_money(notices):
        say(f"{'Warning' if notice.warning else 'Note'}: {notice}")


def allow_any_console() -> None:
    """A console may lack a level's letters, which become question marks. A figure must keep its sign."""
    signs = {"−": "-", "–": "-", "×": "x", "÷": "/"}

    def plainer(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        return "".join(signs.get(letter, "?") for letter in error.object[error.start : error.end]), error.end

    codecs.register_error("pricing", plainer)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pricing")


def say(message: str) -> None:
    print(message, file=sys.stderr)


def text_table(table: pd.DataFrame, target: str | None = None) -> str:
    cells = as_text(table, target)
    columns = []
    for title, dtype in zip(cells.columns, table.dtypes, strict=True):
        texts = [title, *("".join(c if c.isprintable() else "?" for c in text) for text in cells[title])]
        align = str.rjust if pd.api.types.is_numeric_dtype(dtype) else str.ljust
        width = max(map(len, texts))
        columns.append([align(text, width) for text in texts])
    return "\n".join("  " + "  ".join(line).rstrip() for line in zip(*columns, strict=True))


def write_prices(frame: pd.DataFrame, prices: pd.DataFrame, out: Path) -> None:
    table, notices = beside(frame, prices)
    tell(notices)
    write_table(table, out)
    say(f"Wrote {counted(len(frame), 'row')} to {out}")
