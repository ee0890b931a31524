"""``pricing reserve``."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from pricing_app.commands.reading import option_group, read_frame, reads_files
from pricing_app.commands.terminal import check_out, say, tell
from pricing_app.tool_tables import LIFE_TITLES, as_json, printed
from pricing_core import reserving
from pricing_core.errors import DataError, SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import write_table
from pricing_core.notices import Notice, about_error
from pricing_core.reserving import Development, Reserves
from pricing_core.reserving.choosing import BY_NAME
from pricing_core.reserving.development import AVERAGES, read_factor, read_selections
from pricing_core.reserving.development import develop as estimate_factors
from pricing_core.reserving.methods import METHODS
from pricing_core.reserving.model_risk import entropy_curve, thin_tilt
from pricing_core.reserving.portfolio import develop_claims
from pricing_core.reserving.reading import SAMPLES, triangle_from_path
from pricing_core.reserving.simulation import percentiles
from pricing_core.wording import counted, figure, suggestion

Column = Annotated[str | None, typer.Option(metavar="COLUMN", help="By default found by its name.")]

_SHORT_NAMES = {"bf": "bornhuetter-ferguson", "chainladder": "chain-ladder", "capecod": "cape-cod"}
_OPTIONS_OF = {
    "bornhuetter-ferguson": ("premium", "loss_ratio"),
    "cape-cod": ("premium", "trend", "decay"),
    "bootstrap": ("simulations", "seed", "entropy"),
}


@dataclass(frozen=True)
class _Method:
    name: str
    options: dict[str, Any]
    entropy: float

    def run(self, development: Development) -> Reserves:
        return BY_NAME[self.name](development, **self.options)


def _method(
    method: Annotated[str, typer.Option(help=f"One of {', '.join(METHODS)}.")] = "mack",
    premium: Annotated[list[float] | None, typer.Option(help="For all origins, or repeat for each.")] = None,
    loss_ratio: Annotated[list[float] | None, typer.Option(help="Such as 0.7, or repeat for each origin.")] = None,
    trend: Annotated[float | None, typer.Option(help="Cape Cod's trend in each origin period.")] = None,
    decay: Annotated[float | None, typer.Option(help="Cape Cod's weight for a neighbouring origin.")] = None,
    simulations: Annotated[int | None, typer.Option(help="For the bootstrap; by default 10,000.")] = None,
    seed: Annotated[int | None, typer.Option(help="For the bootstrap; by default 0.")] = None,
    entropy: Annotated[float | None, typer.Option(help="For the bootstrap's worst case; by default 0.1.")] = None,
) -> _Method:
    if (name := _SHORT_NAMES.get(method, method)) not in METHODS:
        raise SpecError(f"There is no method '{method}'. {suggestion(method, METHODS)}")
    every = {"premium": premium or None, "loss_ratio": loss_ratio or None, "trend": trend, "decay": decay}
    every |= {"simulations": simulations, "seed": seed, "entropy": entropy}
    options: dict[str, Any] = {option: value for option, value in every.items() if value is not None}
    if idle := [option for option in options if option not in _OPTIONS_OF.get(name, ())]:
        raise SpecError(
            f"--{idle[0].replace('_', '-')} has no effect on the method '{name}'. Remove it, or choose another "
            "--method."
        )
    if name == "bornhuetter-ferguson" and "loss_ratio" not in options:
        raise SpecError(
            "Bornhuetter-Ferguson needs --loss-ratio, such as 0.7. The method cape-cod estimates one instead."
        )
    return _Method(name, options, options.pop("entropy", 0.1))


def _choices(
    average: Annotated[str, typer.Option(help=f"One of {', '.join(AVERAGES)}.")] = "volume",
    latest: Annotated[int | None, typer.Option(help="Average only this many of the latest diagonals.")] = None,
    trim: Annotated[bool, typer.Option("--trim", help="Leave out each age's highest and lowest ratio.")] = False,
    exclude: Annotated[list[str] | None, typer.Option(metavar="ORIGIN:AGE", help="A link ratio to leave out.")] = None,
    select: Annotated[list[str] | None, typer.Option(metavar="AGE=FACTOR", help="A factor of your own.")] = None,
    tail: Annotated[str, typer.Option(help="A factor, or exponential or inverse_power.")] = "1",
) -> dict[str, Any]:
    links = [link.rpartition(":")[::2] for link in exclude or ()]
    if not all(origin and age.isdecimal() for origin, age in links):
        raise SpecError("--exclude takes an origin and the age that its link ratio starts from, such as 2004:1.")
    number = read_factor(tail)
    factor = tail.replace("-", "_") if number is None else number
    selected = read_selections(" ".join(select or ()))
    return {"average": average, "latest": latest, "trim": trim, "exclude": links, "selected": selected, "tail": factor}


def _layout(
    cumulative: Annotated[bool | None, typer.Option("--cumulative/--incremental", help="By default detected.")] = None,
    form: Annotated[str | None, typer.Option(help="wide or long; by default detected.")] = None,
    origin: Column = None,
    development: Column = None,
    value: Column = None,
    premium_column: Column = None,
    where: Annotated[list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Use only these rows.")] = None,
    across: Annotated[str | None, typer.Option(help="What the first row names: development or origins.")] = None,
    dated_by: Annotated[str | None, typer.Option(help="Whether an origin's date is its start or its end.")] = None,
    year_end: Annotated[int | None, typer.Option(metavar="MONTH", help="From 1 to 12, for fiscal years.")] = None,
    part_period: Annotated[
        str | None, typer.Option(help="For an early latest diagonal: interpolate (the default) or leave-out.")
    ] = None,
) -> dict[str, Any]:
    if not all("=" in test for test in where or ()):
        raise SpecError("--where takes a column and its value, such as line=Motor.")
    layout = {"cumulative": cumulative, "form": form, "origin": origin, "development": development, "value": value}
    levels: dict[str, str] = {}
    for test in where or ():
        column, level = test.split("=", 1)
        levels[column] = f"{levels[column]}+{level}" if column in levels else level
    more = {"premium": premium_column, "where": levels or None, "across": across}
    calendar = {"dated_by": dated_by, "year_end": year_end, "part_period": part_period}
    return {name: given for name, given in (layout | more | calendar).items() if given is not None}


@reads_files
@option_group("layout", _layout)
@option_group("choices", _choices)
@option_group("chosen", _method)
def reserve(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="A triangle, wide or long.")] = None,
    sample: Annotated[str | None, typer.Option(help=f"In place of a file: {', '.join(SAMPLES)}.")] = None,
    life_table: Annotated[bool, typer.Option("--life-table", help="Add the development as a life table.")] = False,
    residuals: Annotated[bool, typer.Option("--residuals", help="Add Mack's residuals.")] = False,
    develop: Annotated[Path | None, typer.Option(metavar="PORTFOLIO", help="Develop its claims, into --out.")] = None,
    claims: Annotated[str | None, typer.Option(metavar="COLUMN", help="The portfolio's claims to develop.")] = None,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="The portfolio's origin period or date.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the reserves, or the portfolio.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    *,
    chosen: _Method,
    choices: dict[str, Any],
    layout: dict[str, Any],
    reading: ReadOptions,
) -> None:
    """Estimate the reserve for a triangle of claims."""
    if (file is None) == (sample is None) or (sample and layout):
        raise SpecError(
            "Give either a triangle's file, with any options for reading it, or a sample such as --sample genins."
        )
    if (develop or claims or by) and not (develop and claims and by and out):
        raise SpecError("Developing a portfolio needs all of --develop, --claims, --by and --out.")
    check_out(out, *filter(None, [file, develop]))
    triangle = triangle_from_path(file, reading, layout) if file else reserving.sample_triangle(sample or "")
    development = estimate_factors(triangle, **choices)
    reserves = chosen.run(development)
    tables, notices = _tables(development, reserves, chosen.entropy, life_table, residuals)
    if develop and claims and by and out:
        portfolio = read_frame(develop, ReadOptions(decimal=reading.decimal, date_order=reading.date_order))
        developed = develop_claims(portfolio, development, origin=by, column=claims)
        tables["developed_claims"], notices = developed.origins, [*notices, *developed.notices]
        write_table(developed.data, out)
        say(f"Wrote {counted(len(developed.data), 'row')} to {out}")
    elif out is not None:
        write_table(reserves.table(), out)
    tell(notices)
    if json:
        figures = {name: getattr(reserves, name) for name in ("reserve", "std_error", "method", "latest", "ultimate")}
        origins = reserves.origins.rename(columns={"standard_error": "std_error"})
        print(
            as_json(
                figures
                | {"tail": development.tail, "incremental": triangle.was_incremental}
                | {"segment": triangle.segment or None, "origins": origins}
                | tables,
                notices,
            )
        )
        return
    error = "" if reserves.std_error is None else f", with a standard error of {figure(reserves.std_error)}"
    segment = f" for {triangle.segment}" if triangle.segment else ""
    print(f"{METHODS[reserves.method]} reserve{segment}: {figure(reserves.reserve)}{error}\n{triangle.description}")
    for name, table in {"origins": reserves.table().drop(columns="segment", errors="ignore"), **tables}.items():
        if table is not None:
            print(printed(name.replace("_", " ").capitalize(), table.rename(columns=LIFE_TITLES)))


def _tables(
    development: Development, reserves: Reserves, entropy: float, life_table: bool, residuals: bool
) -> tuple[dict[str, Any], list[Notice]]:
    tables, notices = {"factors": development.table()}, list(reserves.notices)
    if life_table:
        try:
            tables["life_table"] = reserving.life_table(development)
        except DataError as error:
            tables["life_table"] = None
            notices.append(about_error("no_life_table", error))
    if residuals:
        tables["residuals"] = reserving.mack_residuals(development)
    if reserves.simulations is not None:
        tables["percentiles"] = percentiles(reserves.simulations)
        tables["worst_case"] = reserving.worst_case(reserves.simulations, entropy)
        tables["model_risk"] = entropy_curve(reserves.simulations, entropy, 11)
        notices += thin_tilt(tables["worst_case"])
    return tables, notices
