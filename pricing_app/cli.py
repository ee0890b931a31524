"""The ``pricing`` command. Results go to standard output; progress and warnings to standard error."""

import io
import sys
import warnings
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing_app import server
from pricing_app.summary import model_summary, search_summary
from pricing_core import api
from pricing_core.atomic import write_atomically
from pricing_core.data.joins import add_lookup
from pricing_core.data.levels import level_key
from pricing_core.data.portfolio import prepare
from pricing_core.data.reading import ReadOptions, read_path
from pricing_core.data.roles import data_notices
from pricing_core.data.simulate import simulate_motor
from pricing_core.data.writing import write_table
from pricing_core.errors import PricingError, PricingWarning, SpecError
from pricing_core.glm.search import Plan, run_search
from pricing_core.notices import Notice
from pricing_core.progress import Progress
from pricing_core.spec import load_spec
from pricing_core.wording import counted

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="The model spec, in TOML.")]
DataFile = Annotated[Path, typer.Argument(metavar="DATA", help="A CSV, Excel or Parquet file.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="The text encoding, such as cp1250.")]
Separator = Annotated[str | None, typer.Option(help="The character between cells, or 'tab'.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.")]
HeaderRow = Annotated[int | None, typer.Option(help="The row that holds the column names, from 1.")]
Lookups = Annotated[list[Path] | None, typer.Option(help="A table whose columns are added by a shared column.")]


class Sample(StrEnum):
    motor = "motor"


class _Spoken(Progress):
    def update(self, fraction: float, message: str, record: dict[str, float] | None = None) -> None:
        if message != self.message:
            _say(message)
        super().update(fraction, message, record)


@app.callback(invoke_without_command=True)
def dashboard(
    context: typer.Context,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default the first free from 8501.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in the browser.")] = True,
) -> None:
    """Pricing Workbench. Without a command, start the dashboard on 127.0.0.1."""
    if context.invoked_subcommand is None:
        server.serve(port, open_browser=browser)


@app.command()
def fit(
    spec_file: SpecFile,
    data: DataFile,
    out: Annotated[Path | None, typer.Option(metavar="MODEL", help="Where to save the model.")] = None,
    lookup: Lookups = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """Fit a spec's model to the training rows, and print a summary."""
    spec = load_spec(spec_file)
    _check_out(out, spec_file, data, *(lookup or ()))
    frame = _read(data, _options(sheet, encoding, separator, decimal, header_row), lookup)
    portfolio = prepare(frame, spec.data, spec.split)
    model = api.fit_portfolio(spec, portfolio, _Spoken())
    _tell(model.notices)
    if out is not None:
        model.save(out)
        _say(f"Saved the model to {out}")
    print(model_summary(model, portfolio))


@app.command()
def score(
    model_file: Annotated[Path, typer.Argument(metavar="MODEL", help="A file saved by 'pricing fit'.")],
    data: DataFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the prices: CSV, or .parquet.")],
    strict: Annotated[bool, typer.Option("--strict", help="Refuse levels that training never saw.")] = False,
    lookup: Lookups = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """Price each row: write the input's columns, then the predictions."""
    model = api.load_model(model_file)
    _check_out(out, model_file, data, *(lookup or ()))
    frame = _read(data, _options(sheet, encoding, separator, decimal, header_row), lookup)
    write_table(_beside(frame, model.predict(frame, strict=strict)), out)
    _say(f"Wrote {counted(len(frame), 'row')} to {out}")


@app.command()
def search(
    spec_file: SpecFile,
    data: DataFile,
    alpha: Annotated[list[float] | None, typer.Option(help="An alpha to try; repeat for more.")] = None,
    l1_ratio: Annotated[list[float] | None, typer.Option(help="An L1 ratio to try; repeat for more.")] = None,
    folds: int = 5,
    target: Annotated[str | None, typer.Option(help="By default the spec's first.")] = None,
    random: Annotated[bool, typer.Option("--random", help="Draw penalties from within the ranges.")] = False,
    trials: Annotated[int | None, typer.Option(help="Stop after this many trials.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="SPEC", help="Write the spec with the best penalty.")] = None,
    lookup: Lookups = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
) -> None:
    """Cross-validate a GLM's alpha and L1 ratio on the training rows."""
    spec, plan = (
        api.glm_only(load_spec(spec_file), "A penalty search"),
        Plan(alpha, l1_ratio, folds, random, trials, seconds),
    )
    _check_out(out, data, *(lookup or ()))
    frame = _read(data, _options(sheet, encoding, separator, decimal, header_row), lookup)
    portfolio = prepare(frame, spec.data, spec.split)
    _tell(data_notices(spec, portfolio))
    result = run_search(spec, portfolio, api.chosen_target(spec, target), plan, _Spoken())
    if out is not None:
        write_atomically(out, result.spec_at().to_toml().encode())
    print(search_summary(result))


@app.command()
def simulate(
    kind: Annotated[Sample, typer.Argument(help="The kind of portfolio.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it: CSV, or .parquet.")],
    rows: int = 50_000,
    seed: int = 0,
    truth: Annotated[bool, typer.Option("--truth", help="Add each row's true rates.")] = False,
) -> None:
    """Write a simulated portfolio whose true effects are known."""
    _check_out(out)
    write_table(simulate_motor(rows, seed=seed, truth=truth), out)
    _say(f"Wrote {counted(rows, 'row')} to {out}")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a level's letters
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PricingWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
            app(prog_name="pricing")
    except PricingError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: This needs more memory than the machine has. Use fewer rows or factors.")


def _options(
    sheet: str | None, encoding: str | None, separator: str | None, decimal: Any, header_row: int | None
) -> ReadOptions:
    return ReadOptions(sheet, encoding, "\t" if separator in ("tab", "\\t") else separator, decimal, header_row)


def _read(path: Path, options: ReadOptions, lookups: list[Path] | None) -> pd.DataFrame:
    table = read_path(path, options)
    frame = table.frame
    _tell(table.notices)
    for lookup_path in lookups or ():
        lookup = read_path(lookup_path, ReadOptions(decimal=options.decimal))
        frame, notices = add_lookup(frame, lookup.frame)
        _tell([*lookup.notices, *notices])
    return frame


def _check_out(out: Path | None, *inputs: Path) -> None:
    """Fail before the work, not after it."""
    if out is None:
        return
    if out.is_dir() or not out.resolve().parent.is_dir():
        raise SpecError(f"Cannot write '{out}': {'it is a folder' if out.is_dir() else 'its folder does not exist'}.")
    if out.is_file() and any(path.is_file() and out.samefile(path) for path in inputs):
        raise SpecError(f"'{out}' is also an input, and would be lost. Choose another name for --out.")


def _beside(frame: pd.DataFrame, prices: pd.DataFrame) -> pd.DataFrame:
    for name in [name for name in frame.columns if level_key(name) in prices.columns]:
        free = f"{name}_input"
        while free in frame.columns:
            free += "_"
        frame = frame.rename(columns={name: free})
        _say(f"Warning: The input has its own column '{name}'. It is written as '{free}'.")
    return pd.concat([frame, prices], axis="columns")


def _tell(notices: Iterable[Notice]) -> None:
    for notice in notices:
        _say(f"{'Warning' if notice.warning else 'Note'}: {notice}")


def _say(message: str) -> None:
    print(message, file=sys.stderr)
