"""``pricing plan``, ``price`` and ``compare``."""

from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.joining import Joins, joins_files, read_inputs
from pricing_app.commands.reading import option_group, read_frame, reads_files
from pricing_app.commands.summary import reconciliation_summary
from pricing_app.commands.terminal import DataFile, check_out, say, tell, text_table, write_prices
from pricing_core import api
from pricing_core.atomic import write_atomically
from pricing_core.data.columns import Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import SpecError
from pricing_core.evaluation.rows import split_notices
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import csv_bytes
from pricing_core.model import refuse_unseen
from pricing_core.rating import Plan, extremes, plan_sql, plan_table, plan_workbook, with_loadings
from pricing_core.rating.accounting import plan_reconciliation
from pricing_core.rating.actuals import data_spec_for, data_spec_of
from pricing_core.rating.building import build_plan, plan_warnings, with_model_names
from pricing_core.rating.large_losses import CAP_NOT_LOADED
from pricing_core.rating.quoting import priced_file
from pricing_core.rating.renewing import severity_for, with_choices_of
from pricing_core.rating.sql import DIALECTS
from pricing_core.rating.steps_csv import with_short_lookups
from pricing_core.report.writing import plan_report
from pricing_core.spec import Spec
from pricing_core.storage.archive import kind_of
from pricing_core.titles import difference_table, profile_table

_SUFFIXES = (".plan", ".xlsx", ".csv", ".sql", ".html")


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
        Path | None, typer.Option(metavar="FILE", help="The portfolio, for the report and the reconciliation.")
    ] = None,
    renew: Annotated[
        Path | None,
        typer.Option(metavar="PLAN", help="Keep this earlier plan's loadings and rules, but not its overrides."),
    ] = None,
    dialect: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"The database that a .sql file is for: {', '.join(DIALECTS)}.")
    ] = None,
    *,
    loadings: dict[str, float],
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Make a rating plan, print it, and export it."""
    suffixes = [path.suffix.lower() for path in out or ()]
    for path in out or ():
        check_out(path, source, *filter(None, [severity, data, renew]), *joins.files)
        if path.suffix.lower() not in _SUFFIXES:
            raise SpecError(f"Cannot tell what to write to '{path}'. End its name in one of {', '.join(_SUFFIXES)}.")
    if data is None and (joins.files or ".html" in suffixes):
        raise SpecError("The report, and any file that is joined, need the portfolio. Give it with --data.")
    if dialect is not None and ".sql" not in suffixes:
        raise SpecError("--dialect is for a .sql file. Name one with --out.")
    raw = api.read_file(source)
    is_new = kind_of(raw) == "model"
    if (severity is not None) + (average_claim is not None) > is_new:
        raise SpecError("Give one of --severity and --average-claim, and only with a model.")
    if renew is not None and not is_new:
        raise SpecError("--renew makes a new plan, so MODEL must be a model.")

    def read_portfolio(spec: Spec) -> tuple[Portfolio | None, Plan | None]:
        if data is None:
            return None, None
        inputs = read_inputs(data, reading, joins, spec)
        return inputs.prepared(spec).portfolio, inputs.existing

    portfolio = None
    if is_new:
        model = api.model_from_bytes(raw, source.name)
        sizes = average_claim if severity is None else api.load_model(severity)
        earlier = None if renew is None else api.load_plan(renew)
        if earlier is not None:
            sizes = severity_for(earlier, model, sizes)
        portfolio, existing = read_portfolio(data_spec_for(model, sizes))
        made = build_plan(model, sizes, existing=existing, data=portfolio)[0]
        made = with_model_names(made, source.name, None if severity is None else severity.name)
        if earlier is not None:
            made = with_choices_of(made, earlier, portfolio)
    else:
        made = api.plan_from_bytes(raw, source.name)
        if data is not None and not made.models:
            raise SpecError(
                "An imported table does not say which columns hold exposure and claims, so --data has no use."
            )
        if data is not None:
            portfolio = read_portfolio(data_spec_of(made))[0]
    made = with_loadings(made, reason="Set on the command line", peril=None, **loadings)
    account = None if portfolio is None else plan_reconciliation(made, portfolio)
    warnings = plan_warnings(made, account)
    tell(notice for notice in warnings if notice != CAP_NOT_LOADED or "large_losses" not in loadings)
    # Every export is made before any is written, so that a refusal leaves no files of two different plans.
    contents = {path: _exported(made, path.suffix.lower(), portfolio, dialect) for path in out or ()}
    for path, content in contents.items():
        write_atomically(path, content)
        say(f"Wrote {path}")
    print(text_table(with_short_lookups(plan_table(made)).rename(columns={"Relativity": "value"})))
    print("\n" + text_table(profile_table(extremes(made))))
    if account is not None:
        print("\n" + reconciliation_summary(account))


def _exported(made: Plan, suffix: str, portfolio: Portfolio | None, dialect: str | None) -> bytes:
    match suffix:
        case ".xlsx":
            return plan_workbook(made, data=portfolio)
        case ".csv":
            return csv_bytes(plan_table(made))
        case ".sql":
            return plan_sql(made, dialect).encode()
        case ".html":
            assert portfolio is not None
            return plan_report(made, portfolio).encode()
    return made.to_bytes()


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
    """Price each risk by a plan: write the input's columns, then the premiums, then what to check of each row."""
    check_out(out, plan_file, data)
    held = api.load_plan(plan_file)
    frame = read_frame(data, reading)
    prices, notices = priced_file(held, Rows(frame))
    if strict:
        refuse_unseen(notices)
    tell(notice for notice in notices if notice.warning)
    write_prices(frame, prices, out)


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
