"""``pricing explain`` and ``distil``."""

from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.joining import Joins, joins_files, read_inputs
from pricing_app.commands.reading import reads_files
from pricing_app.commands.terminal import DataFile, Spoken, check_out, say, text_table
from pricing_core import api, explaining
from pricing_core.atomic import write_atomically
from pricing_core.errors import SpecError
from pricing_core.explaining.corrections import Corrections
from pricing_core.explaining.distilling import gain_kept
from pricing_core.explaining.effects import target_of
from pricing_core.files.reading import ReadOptions
from pricing_core.nets.model import NetModel
from pricing_core.prepare.pipeline import with_other_tables
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.spec import load_spec
from pricing_core.wording import TARGET_NAMES

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A file saved by 'pricing fit'.")]


@reads_files
@joins_files
def explain(
    model_file: ModelFile,
    data: DataFile,
    factor: Annotated[
        list[str] | None, typer.Option(help="Show this factor's partial dependence; repeat for more.")
    ] = None,
    row: Annotated[int | None, typer.Option(min=1, help="Show the contributions to this row's price.")] = None,
    target: Annotated[str | None, typer.Option(help="By default the model's first.")] = None,
    glm: Annotated[Path | None, typer.Option(metavar="SPEC", help="A GLM to feed the net's embeddings into.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="SPEC", help="Where to write that GLM's new spec.")] = None,
    *,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Print which factors matter to a model, and how."""
    if (glm is None) != (out is None):
        raise SpecError("Give both --glm and --out, or neither.")
    check_out(out, model_file, data, *filter(None, [glm]), *joins.files)
    model = api.load_model(model_file)
    inputs = read_inputs(data, reading, joins, model.spec)
    portfolio, chosen = inputs.prepared(model.spec).portfolio, target_of(model, target)
    frame = with_other_tables(model.spec, inputs.policies, OtherTables(lookups=inputs.others.lookups))
    if row is not None and row > len(frame):
        raise SpecError(f"There is no row {row:,}: the data has {len(frame):,}.")
    tables = {f"Importance for {TARGET_NAMES[chosen].lower()}": explaining.importance(model, portfolio, chosen)}
    for name in factor or ():
        tables[f"Partial dependence on {name}"] = explaining.partial_dependence(model, portfolio, name, chosen)
    if row is not None:
        tables[f"Row {row}"] = explaining.contributions(model, portfolio, frame.iloc[row - 1].to_dict(), chosen)
    if isinstance(model, NetModel) and model.glm is not None:
        tables["Where the net corrects its GLM"] = Corrections.of(model, portfolio, chosen).ranking().head(10)
    if isinstance(model, NetModel) and model.about.exposure is not None:
        tables["Learned exposure"] = model.learned_exposure(12)
    if glm is not None and out is not None:
        write_atomically(out, explaining.with_embeddings(load_spec(glm), model, portfolio).to_toml().encode())
        say(f"Wrote {out}")
    print("\n\n".join(f"{title}\n{text_table(table, chosen)}" for title, table in tables.items()))


@reads_files
@joins_files
def distil(
    model_file: ModelFile,
    data: DataFile,
    out: Annotated[Path, typer.Option(metavar="MODEL", help="Where to save the tariff.")],
    max_interactions: int = 6,
    glm: Annotated[Path | None, typer.Option(metavar="MODEL", help="A fitted GLM to measure the gain from.")] = None,
    *,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Turn a net or boosting into a rating table, and say how much of its gain that keeps."""
    check_out(out, model_file, data, *filter(None, [glm]), *joins.files)
    model, baseline = api.load_model(model_file), None if glm is None else api.load_model(glm)
    portfolio = read_inputs(data, reading, joins, model.spec).prepared(model.spec).portfolio
    tariff = explaining.distil(model, portfolio, max_interactions=max_interactions, progress=Spoken())
    tariff.save(out)
    say(f"Saved the tariff to {out}")
    for target in tariff.targets:
        own = baseline if baseline is not None and target in baseline.targets else None
        print(f"{TARGET_NAMES[target]}\n{text_table(gain_kept(model, tariff, portfolio, target, own))}")
