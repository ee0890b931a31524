"""``pricing plan``, ``price`` and ``compare``."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.joining import Joins, joins_files, read_joined
from pricing_app.commands.reading import option_group, read_frame, reads_files
from pricing_app.commands.terminal import DataFile, check_out, say, text_table, write_prices
from pricing_core import api
from pricing_core.atomic import write_atomically
from pricing_core.data.portfolio import prepare
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import csv_bytes
from pricing_core.rating import Plan, extremes, plan_sql, plan_table, plan_workbook, rating_plan, with_loadings
from pricing_core.rating.building import loaded_for_cap
from pricing_core.report.writing import plan_report
from pricing_core.storage.archive import kind_of
from pricing_core.titles import difference_table, profile_table

_EXPORTS: dict[str, Callable[[Plan], bytes]] = {
    ".plan": Plan.to_bytes,
    ".xlsx": plan_workbook,
    ".csv": lambda plan: csv_bytes(plan_table(plan)),
    ".sql": lambda plan: plan_sql(plan).encode(),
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
        if path.suffix.lower() not in (*_EXPORTS, ".html"):
            raise SpecError(f"Cannot tell what to write to '{path}'. End its name in {', '.join(_EXPORTS)} or .html.")
    if data is None and (joins.files or any(path.suffix.lower() == ".html" for path in out or ())):
        raise SpecError("The report, and any file that is joined, need the portfolio. Give it with --data.")
    raw = api.read_file(source)
    is_new = kind_of(raw) == "model"
    if (severity is not None) + (average_claim is not None) > is_new:
        raise SpecError("Give one of --severity and --average-claim, and only with a model.")
    if is_new:
        parts = (
            api.model_from_bytes(raw, source.name),
            average_claim if severity is None else api.load_model(severity),
        )
    made = rating_plan(*parts) if is_new else api.plan_from_bytes(raw, source.name)
    specs = [model.spec for model in made.models.values()]
    if data is not None:
        if not specs:
            raise SpecError(
                "An imported table does not say which columns hold exposure and claims, so --data has no use."
            )
        joined = read_joined(data, reading, joins, specs[0].data.base_rate)
        portfolio = prepare(joined.frame, specs[0].data, specs[0].split)
        if is_new:
            made = rating_plan(*parts, existing=joined.existing)
        if is_new and average_claim is None:
            made = loaded_for_cap(made, prepare(joined.frame, specs[-1].data, specs[-1].split))
    elif is_new and specs[-1].data.amount_cap and "large_losses" not in loadings and made.target == "risk_premium":
        say(
            "Warning: The model's amounts were capped. Give --large-losses, or --data to put back what the cap removed."
        )
    made = with_loadings(made, reason="Set on the command line", **loadings)
    for path in out or ():
        if (export := _EXPORTS.get(path.suffix.lower())) is None:
            write_atomically(path, plan_report(made, portfolio, notices=joined.notices).encode())
        else:
            write_atomically(path, export(made))
        say(f"Wrote {path}")
    print(text_table(plan_table(made).rename(columns={"Relativity": "value"})))
    print("\n" + text_table(profile_table(extremes(made))))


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
    first = next(iter(loaded.values()))
    frame = read_joined(data, reading, joins, first.spec.data.base_rate).frame
    print(text_table(difference_table(api.compare(loaded, frame, target=target, part=part))))  # type: ignore[arg-type]
