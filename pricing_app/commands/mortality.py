"""``pricing mortality``."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing_app.commands.reading import option_group, reads_files
from pricing_app.commands.terminal import Spoken, check_out, say, tell, text_table
from pricing_core.errors import DataError, SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import write_table
from pricing_core.mortality import Forecast, MortalityData, simulate_mortality
from pricing_core.mortality.api import refuse_idle
from pricing_core.mortality.backtesting import contenders, error_table, summary_table
from pricing_core.mortality.fans import expectancy_fan
from pricing_core.mortality.forecasting import run_forecast
from pricing_core.mortality.life_tables import (
    USUAL_COHORT_AGE,
    USUAL_INTEREST,
    Kind,
    check_interest,
    closing_notices,
    life_tables,
)
from pricing_core.mortality.populations import span
from pricing_core.mortality.reading import assemble, frame_source, partner_of, path_sources
from pricing_core.mortality.results import projections_of, settings_of, z_of
from pricing_core.mortality.settings import CONTENDERS, JumpOff, Method, Model, Settings, Trend
from pricing_core.mortality.titles import FORMATS, with_titles
from pricing_core.notices import distinct
from pricing_core.wording import NO_VALUE, counted


def _settings(
    model: Annotated[Model, typer.Option(help="lstm is Lee-Carter with its index forecast by an LSTM.")] = "lee-carter",
    fit_until: Annotated[int | None, typer.Option(help="The last year fitted. By default the data's last.")] = None,
    forecast_to: Annotated[int | None, typer.Option(help="The last year forecast. By default 50 years on.")] = None,
    method: Annotated[Method, typer.Option(help="How Lee-Carter is fitted.")] = "svd",
    trend: Annotated[Trend, typer.Option(help="How Lee-Carter's index is forecast.")] = "random-walk",
    arima_order: Annotated[str | None, typer.Option(metavar="P,Q", help="By default the lowest BIC.")] = None,
    jump_off: Annotated[JumpOff | None, typer.Option(help="Start from the fit, or from recent observed rates.")] = None,
    fit_from: Annotated[int | None, typer.Option(help="The first year fitted.")] = None,
    min_age: Annotated[int | None, typer.Option(help="The youngest age.")] = None,
    max_age: Annotated[int | None, typer.Option(help="The oldest age.")] = None,
    country: Annotated[list[str] | None, typer.Option(help="Only this country; repeat for more.")] = None,
    sex: Annotated[list[str] | None, typer.Option(help="Only this sex; repeat for more.")] = None,
    nets: Annotated[int | None, typer.Option(help="How many nets are averaged, each with its own seed.")] = None,
    epochs: Annotated[int | None, typer.Option(help="How long each net trains.")] = None,
    codes: Annotated[int, typer.Option(help="The autoencoder's number of codes.")] = 2,
    seed: int = 0,
) -> Settings:
    given: dict[str, Any] = dict(locals())
    if arima_order is not None and not re.fullmatch(r"\d, ?\d", arima_order):
        raise SpecError(f"--arima-order takes p and q, such as 1,0, but it is '{arima_order}'.")
    given["arima_order"] = None if arima_order is None else [int(lags) for lags in arima_order.split(",")]
    given["countries"], given["sexes"] = given.pop("country") or (), given.pop("sex") or ()
    return Settings.build(given)


@dataclass(frozen=True)
class _Tables:
    path: Path | None
    kind: Kind
    year: int | None
    age: int | None
    interest: float


def _tables(
    life_tables: Annotated[Path | None, typer.Option(metavar="FILE", help="Where to write life tables.")] = None,
    table: Annotated[Kind, typer.Option(help="The kind of life table.")] = "period",
    table_year: Annotated[int | None, typer.Option(help="Its year. By default the first one forecast.")] = None,
    table_age: Annotated[int | None, typer.Option(help="Its first age. By default 65 for a cohort.")] = None,
    interest: Annotated[float, typer.Option(help="For its annuity values: 0.03 is 3%.")] = USUAL_INTEREST,
) -> _Tables:
    check_interest(interest)
    if life_tables is None and (table, table_year, table_age, interest) != ("period", None, None, USUAL_INTEREST):
        raise SpecError("The options of a life table need --life-tables FILE, to say where it goes.")
    return _Tables(life_tables, table, table_year, table_age, interest)


@reads_files
@option_group("tables", _tables)
@option_group("settings", _settings)
def mortality(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE...", help="Human Mortality Database files, or tables of deaths and exposure or of rates."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write the rates: CSV, or .parquet.")
    ] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Use simulated data in place of a file.")] = False,
    column: Annotated[
        list[str] | None, typer.Option(metavar="ROLE=NAME", help="A column's role, as in age=Alter.")
    ] = None,
    fitted: Annotated[bool, typer.Option("--fitted", help="Write the fitted years too.")] = False,
    interval: Annotated[float | None, typer.Option(help="Add the columns lower and upper: 0.95 is 95%.")] = None,
    compare: Annotated[
        list[str] | None,
        typer.Option(metavar="MODEL", help=f"Backtest this too; repeat for more: {', '.join(CONTENDERS)}."),
    ] = None,
    errors: Annotated[Path | None, typer.Option(metavar="FILE", help="Where to write the backtest's errors.")] = None,
    *,
    settings: Settings,
    tables: _Tables,
    reading: ReadOptions,
) -> None:
    """Forecast death rates. Where the data goes on past --fit-until, print a backtest too."""
    paths = files or []
    _check_outputs([out, errors, tables.path], paths)
    refuse_idle(settings, [settings.contender(name) for name in compare or () if name in CONTENDERS])
    if interval is not None and z_of(interval) and settings.model == "deep":
        raise SpecError("The deep net has no model of its own error, so it gives no --interval.")
    data = _read(paths, sample, column or [], reading)
    rivals = contenders(data, settings, compare or ["lee-carter"]) if compare or errors else {}

    forecast = run_forecast(data, settings, Spoken())
    # The rivals run to the same year, so that all are scored on the same cells.
    plans = [plan.with_(forecast_to=settings_of(forecast).forecast_to) for plan in rivals.values() if compare]
    others = [run_forecast(data, plan, Spoken()) for plan in plans if plan.title != forecast.title]
    tell(distinct(notice for result in (forecast, *others) for notice in result.notices))
    scores = error_table([*others, forecast])
    results = [(forecast.table(fitted=fitted, interval=interval), out), (scores, errors)]
    if tables.path is not None:
        table, notices = life_tables(projections_of(forecast), tables.kind, tables.year, tables.age, tables.interest)
        tell(notices)
        results.append((table, tables.path))
    for table, path in results:
        _write(table, path)
    print(_summary(forecast, scores))


def _check_outputs(outputs: Sequence[Path | None], inputs: Sequence[Path]) -> None:
    named = [path for path in outputs if path is not None]
    for path in named:
        check_out(path, *inputs, *filter(None, map(partner_of, inputs)))
    if len({path.resolve() for path in named}) < len(named):
        raise SpecError("Two results would be written to the same file. Give each its own name.")


def _read(paths: Sequence[Path], sample: bool, columns: Sequence[str], reading: ReadOptions) -> MortalityData:
    if bool(paths) == sample:
        raise SpecError("Give a file of mortality data, or --sample, but not both.")
    if wrong := [pair for pair in columns if "=" not in pair]:
        raise SpecError(f"--column takes a role and a column's name, such as deaths=Dx, but it is '{wrong[0]}'.")
    sources = [frame_source(simulate_mortality())] if sample else path_sources(paths, reading)
    data = assemble(sources, {role.strip().lower(): name for role, _, name in (c.partition("=") for c in columns)})
    tell(data.notices)
    return data


def _write(table: pd.DataFrame, path: Path | None) -> None:
    if path is not None:
        write_table(table, path)
        say(f"Wrote {counted(len(table), 'row')} to {path}")


def _summary(forecast: Forecast, scores: pd.DataFrame) -> str:
    settings = settings_of(forecast)
    parts = [f"{forecast.title}, fitted until {settings.fit_until} and forecast to {settings.forecast_to}"]
    rows, notices = [], []
    for p in projections_of(forecast):
        row = {"population": p.name, "years": span(p.years[~p.future]), "ages": span(p.fitted_ages)}
        age = max(USUAL_COHORT_AGE, int(p.ages[0]))
        try:
            years = expectancy_fan(p, age).set_index("year")["central"]
            row |= {f"life expectancy at {age} in {y}": f"{years[y]:.2f}" for y in (settings.fit_until, p.years[-1])}
            notices += [notice for notice in closing_notices(p) if notice.warning]
        except (DataError, SpecError):  # the ages stop too young for a life table
            pass
        rows.append(row)
    parts += [text_table(pd.DataFrame(rows)), *map(str, distinct(notices))]
    if "reconstruction" in (details := forecast.details()):
        parts += ["Mean squared error of the rebuilt log rates", _text(details["reconstruction"])]
    if len(scores):
        parts += ["Backtest: mean squared errors, on rates times 10,000", _text(scores), _text(summary_table(scores))]
    return "\n\n".join(parts)


def _text(table: pd.DataFrame) -> str:
    cells = with_titles(table)
    for title in cells.columns.intersection(list(FORMATS)):
        texts = [NO_VALUE if pd.isna(value) else FORMATS[title](value) for value in cells[title]]
        cells[title] = [text.rjust(max(map(len, [title, *texts]))) for text in texts]
    return text_table(cells)
