"""``pricing plan``, ``price`` and ``compare``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.joining import Joins, joins_files, read_inputs
from pricing_app.commands.reading import option_group, read_frame, reads_files
from pricing_app.commands.summary import reconciliation_summary
from pricing_app.commands.terminal import DataFile, check_out, say, tell, text_table, write_prices
from pricing_core import api
from pricing_core.atomic import write_atomically
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.evaluation.rows import split_notices
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import csv_bytes
from pricing_core.rating import Plan, extremes, plan_sql, plan_table, plan_workbook, with_loadings
from pricing_core.rating.accounting import cost_gap, plan_reconciliation
from pricing_core.rating.actuals import data_spec_of
from pricing_core.rating.building import needs_loading, severity_counted_twice, unloaded_plan
from pricing_core.rating.large_losses import CAP_NOT_LOADED, loaded_for_cap
from pricing_core.rating.steps_csv import with_short_lookups
from pricing_core.report.writing import plan_report
from pricing_core.storage.archive import kind_of
from pricing_core.titles import difference_table, profile_table


def _report(plan: Plan, portfolio: Portfolio | None) -> bytes:
    assert portfolio is not None
    return plan_report(plan, portfolio).encode()


_EXPORTS: dict[str, Callable[[Plan, Portfolio | None], bytes]] = {
    ".plan": lambda plan, _: plan.to_bytes(),
    ".xlsx": lambda plan, portfolio: plan_workbook(plan, data=portfolio),
    ".csv": lambda plan, _: csv_bytes(plan_table(plan)),
    ".sql": lambda plan, _: plan_sql(plan).encode(),
    ".html": _report,
}


def _loadings(
    large_losses: Annotated[float | None, typer.Option(help="As a share of the risk premium, such as 0.1.")] = None,
    fixed_expenses: Annotated[float | None, typer.Option(help="An amount per unit of exposure.")] = None,
    expenses: Annotated[float | None, typer.Option(help="As a share of the premium.")] = None,
    commission: Annotated[float | None, typer.Option(help="As a share of the premium.")] = None,
    profit: Annotated[float | None, typer.Option(help="As a share of the premium.")] = None,
    minimum_premium: float | None = None,
) -> dict[str, float]:
    return {name: value for name, value in locals().items() if value is not None}


@reads_files
@joins_files
@option_group("loadings", _loadings)
def plan(
    source: Annotated[Path, typer.Argument(metavar="MODEL", help="A GLM or automatic tariff, or a plan to export.")],
    out: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A .plan, .xlsx, .csv, .sql or .html file; repeat for more."),
    ] = None,
    severity: Annotated[
        Path | None, typer.Option(metavar="MODEL", help="Multiply MODEL's frequency by this model's severity.")
    ] = None,
    average_claim: Annotated[float | None, typer.Option(help="Multiply MODEL's frequency by this amount.")] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The portfolio, for the report and the large-loss loading.")
    ] = None,
    *,
    loadings: dict[str, float],
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Make a rating plan, print it, and export it."""
    for path in out or ():
        check_out(path, source, *filter(None, [severity, data]), *joins.files)
        if path.suffix.lower() not in _EXPORTS:
            raise SpecError(f"Cannot tell what to write to '{path}'. End its name in one of {', '.join(_EXPORTS)}.")
    if data is None and (joins.files or any(path.suffix.lower() == ".html" for path in out or ())):
        raise SpecError("The report, and any file that is joined, need the portfolio. Give it with --data.")
    raw = api.read_file(source)
    is_new = kind_of(raw) == "model"
    if (severity is not None) + (average_claim is not None) > is_new:
        raise SpecError("Give one of --severity and --average-claim, and only with a model.")
    if is_new:
        model = api.model_from_bytes(raw, source.name)
        sizes = average_claim if severity is None else api.load_model(severity)
        made = unloaded_plan(model, sizes)
    else:
        made = api.plan_from_bytes(raw, source.name)
    portfolio = None
    if data is not None:
        if not made.models:
            raise SpecError(
                "An imported table does not say which columns hold exposure and claims, so --data has no use."
            )
        inputs = read_inputs(data, reading, joins, data_spec_of(made))
        portfolio = inputs.prepared(data_spec_of(made)).portfolio
        if is_new:
            made = unloaded_plan(model, sizes, inputs.existing)
    if is_new and needs_loading(made, sizes) and portfolio is not None:
        made = loaded_for_cap(made, portfolio)
    elif is_new and needs_loading(made, sizes) and "large_losses" not in loadings:
        tell([CAP_NOT_LOADED])
    made = with_loadings(made, reason="Set on the command line", peril=None, **loadings)
    account = None if portfolio is None else plan_reconciliation(made, portfolio)
    tell(filter(None, [None if account is None else cost_gap(account), *severity_counted_twice(made)]))
    for path in out or ():
        write_atomically(path, _EXPORTS[path.suffix.lower()](made, portfolio))
        say(f"Wrote {path}")
    print(text_table(with_short_lookups(plan_table(made)).rename(columns={"Relativity": "value"})))
    print("\n" + text_table(profile_table(extremes(made))))
    if account is not None:
        print("\n" + reconciliation_summary(account))


@reads_files
def price(
    plan_file: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A .plan file, or a Factor, Level, Relativity table.")
    ],
    data: DataFile,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the prices: CSV, or .parquet.")],
    strict: Annotated[bool, typer.Option("--strict", help="Refuse levels that the plan lacks.")] = False,
    *,
    reading: ReadOptions,
) -> None:
    """Price each risk by a plan: write the input's columns, then the premiums."""
    check_out(out, plan_file, data)
    held, frame = api.load_plan(plan_file), read_frame(data, reading)
    write_prices(frame, held.price(frame, strict=strict), out)


@reads_files
@joins_files
def compare(
    data: DataFile,
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Models with the same [data] and [split].")],
    target: Annotated[str | None, typer.Option(help="By default the first that all of them predict.")] = None,
    part: Annotated[str, typer.Option(help="train, test or holdout.")] = "test",
    peril: Annotated[str | None, typer.Option(help="Judge one peril alone.")] = None,
    *,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Rank models on the same rows, with a bootstrap interval for each difference."""
    loaded = {str(path): api.load_model(path) for path in models}
    loaded = {name: model if peril is None else model.for_peril(peril) for name, model in loaded.items()}
    first = api.first_of_comparable(loaded)
    portfolio = read_inputs(data, reading, joins, first.spec).prepared(first.spec).portfolio
    tell(split_notices(loaded.values(), portfolio))
    print(text_table(difference_table(api.leaderboard(loaded, portfolio, target, part))))
