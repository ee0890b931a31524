"""The options that choose an engine, and the reading of a file or folder with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.joining import Joined, Joins, read_joined
from pricing_app.commands.reading import option_group
from pricing_app.commands.terminal import Spoken, check_out, say, tell
from pricing_core.engines.choosing import EngineName, chosen_engine, start_engine
from pricing_core.engines.engine import Engine
from pricing_core.engines.source import Source, open_source
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.progress import Progress

DataPath = Annotated[
    Path, typer.Argument(metavar="DATA", help="A table (CSV, Excel, Parquet or SAS), or a folder of CSV or Parquet.")
]


@dataclass(frozen=True)
class Engines:
    engine: Annotated[
        EngineName | None, typer.Option(help="By default pandas, or DuckDB for a file too large for memory.")
    ] = None
    master: Annotated[
        str | None, typer.Option(metavar="URL", help="The Spark cluster. By default Spark runs on this machine.")
    ] = None

    def chosen(self, path: Path, joins: Joins) -> EngineName:
        """Other files are joined in memory, so they rule out the automatic choice of DuckDB."""
        asked = "pandas" if joins.files and not (self.engine or self.master) else self.engine
        name = chosen_engine(path, asked, self.master)
        if joins.files and (name != "pandas" or path.is_dir()):
            raise SpecError(
                "--claims, --lookup and --base-rates join files in memory, so they need one file and --engine pandas. "
                "For a large portfolio, add those columns to it first."
            )
        if name == "duckdb" and self.engine is None:
            say("The data is large, so DuckDB reads it in pieces. --engine chooses another way.")
        return name

    @contextmanager
    def opened(self, name: EngineName, path: Path, reading: ReadOptions) -> Iterator[tuple[Engine, Source]]:
        with start_engine(name, Spoken(), self.master) as engine:
            source = open_source(engine, path, reading)
            tell(source.notices)
            yield engine, source


#: For a command with the keyword parameter ``engines: Engines``.
chooses_engine = option_group("engines", Engines)


def read_in_memory(path: Path, reading: ReadOptions, joins: Joins, base_rate: str | None) -> Joined:
    if not path.is_dir():
        return read_joined(path, reading, joins, base_rate)
    source = open_source(start_engine("pandas", Progress()), path, reading)
    tell(source.notices)
    return Joined(source.whole(), [], None)


def check_out_of(data: Path, out: Path | None, *inputs: Path) -> None:
    check_out(out, data, *inputs)
    if out is not None and data.is_dir() and out.resolve().is_relative_to(data.resolve()):
        raise SpecError(
            f"'{out}' is inside the folder of data, and would be read with it next time. Write it elsewhere."
        )
