"""The options that choose an engine, and the reading of a file or folder with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

import typer

from pricing_app.commands.joining import Joins, read_inputs
from pricing_app.commands.reading import option_group
from pricing_app.commands.terminal import Spoken, check_out, say, tell
from pricing_core.engines.choosing import EngineName, chosen_engine, start_engine
from pricing_core.engines.engine import Engine
from pricing_core.engines.preparing import prepare_file
from pricing_core.engines.source import Source, open_source
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.prepare.pipeline import Prepared
from pricing_core.spec import Spec

DataPath = Annotated[
    Path,
    typer.Argument(
        metavar="DATA", help="A table (CSV, Excel, Parquet, SAS, SPSS or Stata), or a folder of CSV or Parquet."
    ),
]


@dataclass(frozen=True)
class Engines:
    engine: Annotated[
        EngineName | None, typer.Option(help="By default pandas, or DuckDB for a file too large for memory.")
    ] = None
    master: Annotated[
        str | None, typer.Option(metavar="URL", help="The Spark cluster. By default Spark runs on this machine.")
    ] = None

    def in_memory(self, reason: str) -> Self:
        """For work that no engine can do. DuckDB gives way if it was chosen automatically."""
        if self.master is not None or self.engine not in (None, "pandas"):
            raise SpecError(f"{reason}, in memory. Use --engine pandas.")
        return type(self)("pandas")

    def chosen(self, path: Path, joins: Joins) -> EngineName:
        if joins.base_rates is not None:
            return self.in_memory("--base-rates adds its column to the whole table").engine or "pandas"
        name = chosen_engine(path, self.engine, self.master)
        if name == "duckdb" and self.engine is None:
            say("The data is large, so DuckDB reads it in pieces. --engine chooses another way.")
        return name

    @contextmanager
    def opened(self, name: EngineName, path: Path, reading: ReadOptions) -> Iterator[tuple[Engine, Source]]:
        with start_engine(name, Spoken(), self.master) as engine:
            yield engine, open_source(engine, path, reading)


#: For a command with the keyword parameter ``engines: Engines``.
chooses_engine = option_group("engines", Engines)


def prepared_by(
    engines: Engines, spec: Spec, data: Path, reading: ReadOptions, joins: Joins, **for_engine: int
) -> Prepared:
    """Run the pipeline in memory or in an engine, and tell the user its log."""
    name = engines.chosen(data, joins)
    if name == "pandas":
        return read_inputs(data, reading, joins, spec).prepared(spec)
    with engines.opened(name, data, reading) as (engine, source):
        prepared = prepare_file(engine, source, spec, joins.tables(reading), **for_engine)
    tell(prepared.portfolio.notices)
    return prepared


def check_out_of(data: Path, out: Path | None, *inputs: Path) -> None:
    check_out(out, data, *inputs)
    if out is not None and data.is_dir() and out.resolve().is_relative_to(data.resolve()):
        raise SpecError(
            f"'{out}' is inside the folder of data, and would be read with it next time. Write it elsewhere."
        )
