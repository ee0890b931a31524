"""``pricing fit``, ``score``, ``search`` and ``simulate``."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.engines import DataPath, Engines, check_out_of, chooses_engine, prepared_by
from pricing_app.commands.joining import Joins, joins_files, read_inputs
from pricing_app.commands.reading import reads_files
from pricing_app.commands.summary import model_summary, search_summary
from pricing_app.commands.terminal import Spoken, check_out, say, tell, write_prices
from pricing_core import api
from pricing_core.atomic import write_atomically
from pricing_core.data.attached_log import log_of
from pricing_core.data.roles import data_notices
from pricing_core.data.simulate import simulate_life, simulate_motor
from pricing_core.engines.sampling import SAMPLE_ROWS
from pricing_core.engines.scoring import score_file
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import write_table
from pricing_core.glm.search import Plan, run_search
from pricing_core.nets.model import NetModel
from pricing_core.notices import distinct
from pricing_core.prepare.lookups import with_tables
from pricing_core.prepare.pipeline import with_other_tables
from pricing_core.spec import load_spec
from pricing_core.wording import counted

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="The model spec, in TOML.")]


class Sample(StrEnum):
    motor = "motor"
    life = "life"


@reads_files
@joins_files
@chooses_engine
def fit(
    spec_file: SpecFile,
    data: DataPath,
    out: Annotated[Path | None, typer.Option(metavar="MODEL", help="Where to save the model.")] = None,
    sample_rows: Annotated[
        int, typer.Option(min=1, help="The rows that DuckDB or Spark draws for a net or boosting.")
    ] = SAMPLE_ROWS,
    *,
    engines: Engines,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Fit a spec's model to the training rows, and print a summary."""
    spec = load_spec(spec_file)
    check_out_of(data, out, spec_file, *joins.files)
    prepared = prepared_by(engines, spec, data, reading, joins, sample_rows=sample_rows)
    portfolio = prepared.portfolio
    model = api.fit_portfolio(prepared.spec, portfolio, Spoken())
    tell(notice for notice in model.notices if notice not in portfolio.notices)
    if out is not None:
        model.save(out)
        say(f"Saved the model to {out}")
    print(model_summary(model, portfolio))


@reads_files
@joins_files
@chooses_engine
def score(
    model_file: Annotated[Path, typer.Argument(metavar="MODEL", help="A file saved by 'pricing fit'.")],
    data: DataPath,
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the prices: CSV, or .parquet.")],
    strict: Annotated[bool, typer.Option("--strict", help="Refuse levels that training never saw.")] = False,
    detail: Annotated[bool, typer.Option("--detail", help="Add each peril's rates and an ensemble's spread.")] = False,
    fill_missing: Annotated[
        bool, typer.Option("--fill-missing", help="Let the net fill in empty factors first.")
    ] = False,
    *,
    engines: Engines,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Price each row: write the input's columns, then the predictions."""
    model = api.load_model(model_file)
    check_out_of(data, out, model_file, *joins.files)
    if (name := engines.chosen(data, joins)) != "pandas":
        if fill_missing:
            raise SpecError("--fill-missing works in memory. Add --engine pandas.")
        if joins.claims is not None:
            raise SpecError(
                "No price depends on a claims file. Leave out --claims, or add --engine pandas to list them."
            )
        with engines.opened(name, data, reading) as (engine, source):
            others = joins.tables(reading)
            tell([*source.notices, *others.notices])
            steps = with_tables(model.spec.prepare, others.lookups, source.layout.kinds)
            model = replace(model, spec=model.spec.with_(prepare=steps))
            tell(score_file(engine, source, model, out, open_model=api.model_from_bytes, strict=strict, detail=detail))
        say(f"Wrote {counted(source.rows, 'row')} to {out}")
        return
    inputs = read_inputs(data, reading, joins, model.spec)
    frame = with_other_tables(model.spec, inputs.policies, inputs.others)
    tell(log_of(frame))
    model = replace(
        model,
        spec=model.spec.with_(prepare=with_tables(model.spec.prepare, inputs.others.lookups, inputs.policies.columns)),
    )
    if fill_missing and not isinstance(model, NetModel):
        raise SpecError("--fill-missing needs a net trained with 'reconstruction' above zero.")
    risks = model.fill_missing(frame) if fill_missing and isinstance(model, NetModel) else frame
    write_prices(risks, model.predict(risks, strict=strict, detail=detail), out)


@reads_files
@joins_files
@chooses_engine
def search(
    spec_file: SpecFile,
    data: DataPath,
    alpha: Annotated[list[float] | None, typer.Option(help="An alpha to try; repeat for more.")] = None,
    l1_ratio: Annotated[list[float] | None, typer.Option(help="An L1 ratio to try; repeat for more.")] = None,
    folds: int = 5,
    target: Annotated[str | None, typer.Option(help="By default the spec's first.")] = None,
    random: Annotated[bool, typer.Option("--random", help="Draw penalties from within the ranges.")] = False,
    trials: Annotated[int | None, typer.Option(help="Stop after this many trials.")] = None,
    seconds: Annotated[float | None, typer.Option(help="Stop after this long.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="SPEC", help="Write the spec with the best penalty.")] = None,
    *,
    engines: Engines,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Cross-validate a GLM's alpha and L1 ratio on the training rows."""
    spec, plan = (
        api.glm_only(load_spec(spec_file), "A penalty search"),
        Plan(alpha, l1_ratio, folds, random, trials, seconds),
    )
    check_out_of(data, out, *joins.files)
    prepared = prepared_by(engines, spec, data, reading, joins, folds=folds)
    spec, portfolio = prepared.spec, prepared.portfolio
    tell(notice for notice in distinct(data_notices(spec, portfolio)) if notice not in portfolio.notices)
    result = run_search(spec, portfolio, api.chosen_target(spec, target), plan, Spoken())
    if out is not None:
        write_atomically(out, result.spec_at().to_toml().encode())
    print(search_summary(result))


def simulate(
    kind: Annotated[Sample, typer.Argument(help="The kind of portfolio.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write it: CSV, or .parquet.")],
    rows: int = 50_000,
    seed: int = 0,
    truth: Annotated[bool, typer.Option("--truth", help="Add each row's true rates.")] = False,
) -> None:
    """Write a simulated portfolio whose true effects are known."""
    check_out(out)
    write_table((simulate_motor if kind == Sample.motor else simulate_life)(rows, seed=seed, truth=truth), out)
    say(f"Wrote {counted(rows, 'row')} to {out}")
