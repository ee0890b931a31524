"""``pricing reconcile``."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.engines import DataPath, Engines, check_out_of, chooses_engine, prepared_by
from pricing_app.commands.joining import Joins, joins_files
from pricing_app.commands.reading import reads_files
from pricing_app.commands.summary import reconciliation_summary
from pricing_app.commands.terminal import say, tell
from pricing_core import api
from pricing_core.data.reconciliation import Reconciliation
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import write_table
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.actuals import data_spec_of
from pricing_core.spec import Spec
from pricing_core.storage.archive import kind_of
from pricing_core.wording import counted


@reads_files
@joins_files
@chooses_engine
def reconcile(
    source: Annotated[Path, typer.Argument(metavar="SPEC", help="A spec, a model, or a plan to go on to its premium.")],
    data: DataPath,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write the table: CSV, or .parquet.")
    ] = None,
    rows: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Where to write each step's rows.")] = None,
    *,
    engines: Engines,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Account for rows, exposure, claims and money, step by step from the files."""
    check_out_of(data, out, source, *joins.files)
    if rows is not None and rows.exists() and (not rows.is_dir() or any(rows.iterdir())):
        raise SpecError(f"'{rows}' is not an empty folder. Name a new one, so that no file is lost or left over.")
    raw = api.read_file(source)
    plan = api.plan_from_bytes(raw, source.name) if kind_of(raw) == "plan" else None
    if plan is not None:
        spec = data_spec_of(plan)
    else:
        spec = api.model_from_bytes(raw, source.name).spec if kind_of(raw) == "model" else Spec.from_bytes(raw)
    if plan is not None or rows is not None:
        engines = engines.in_memory("A plan's reconciliation, and --rows, need single rows")
    # No model is fitted, so an engine need not keep the rows apart by any factor.
    of_data = Spec(prepare=spec.prepare, data=spec.data, split=spec.split)
    portfolio = prepared_by(engines, of_data, data, reading, joins).portfolio
    account = portfolio.reconciliation if plan is None else plan_reconciliation(plan, portfolio)
    tell(filter(None, [cost_gap(account)]))
    if out is not None:
        write_table(account.table(), out)
        say(f"Wrote {out}")
    if rows is not None:
        _write_rows(account, rows)
    print(reconciliation_summary(account))


def _write_rows(account: Reconciliation, folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise SpecError(f"Cannot make the folder '{folder}': {error.strerror}.") from None
    numbered = [(number, step) for number, step in enumerate(account.steps, start=1) if step.title in account.behind]
    for number, step in numbered:
        name = re.sub(r"\W+", "_", step.title).strip("_").lower()[:80]
        write_table(account.rows_of(step.title), folder / f"{number:02}_{name}.csv")
    say(f"Wrote the rows of {counted(len(numbered), 'step')} to {folder}")
