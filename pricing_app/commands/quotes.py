"""``pricing quotes``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from pricing_app.commands.reading import reads_files
from pricing_app.commands.terminal import check_out, tell
from pricing_app.tool_tables import QUOTE_FORMATS, as_json, parameter_texts, printed
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions, TableFile, read_path
from pricing_core.files.writing import write_table
from pricing_core.progress import Progress
from pricing_core.quotes import Assumptions, simulate_quotes
from pricing_core.quotes.inference import keep_close_draws
from pricing_core.quotes.priors import PERIODS
from pricing_core.wording import percent

Pair = tuple[float, float]

_USUAL = Assumptions()


@reads_files
def quotes(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Quotes for one risk: premium and excess.")
    ] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Use simulated quotes in place of a file.")] = False,
    frequency: Annotated[Pair, typer.Option(metavar="MEAN SD", help="Prior for claims a year.")] = _USUAL.frequency,
    average_claim: Annotated[
        Pair, typer.Option(metavar="MEAN SD", help="Prior for the average claim.")
    ] = _USUAL.average_claim,
    claim_sd: Annotated[
        Pair, typer.Option(metavar="MEAN SD", help="Prior for a claim's standard deviation.")
    ] = _USUAL.claim_sd,
    loss_ratio: Annotated[Pair, typer.Option(metavar="MEAN SD", help="Prior for the loss ratio.")] = _USUAL.loss_ratio,
    period: Annotated[str, typer.Option(help=f"What a premium pays for: {', '.join(PERIODS)}.")] = _USUAL.period,
    tolerance: Annotated[float, typer.Option(help="Keep draws with a median error under this.")] = _USUAL.tolerance,
    draws: Annotated[int, typer.Option(help="How many to draw from the priors.")] = _USUAL.draws,
    seed: Annotated[int, typer.Option(help="For the draws.")] = _USUAL.seed,
    premium: Annotated[str | None, typer.Option(metavar="COLUMN", help="By default found by name.")] = None,
    excess: Annotated[str | None, typer.Option(metavar="COLUMN", help="By default found by name.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the verdicts: CSV, or .parquet.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    *,
    reading: ReadOptions,
) -> None:
    """Infer the fair premium behind competitors' quotes, and say which are good value."""
    if sample == (file is not None):
        raise SpecError("Give either a file of quotes or --sample.")
    assumptions = Assumptions(
        frequency=frequency,
        average_claim=average_claim,
        claim_sd=claim_sd,
        loss_ratio=loss_ratio,
        period=period,
        tolerance=tolerance,
        draws=draws,
        seed=seed,
    )
    check_out(out, *filter(None, [file]))
    table = read_path(file, reading) if file else TableFile(simulate_quotes())
    tell(table.notices)
    market = keep_close_draws(table.frame, assumptions, premium, excess, Progress())
    tell(market.notices)
    if out is not None:
        write_table(market.quotes, out)
    parameters = market.parameters()
    if json:
        result = {
            "quotes": market.quotes,
            "parameters": parameters,
            "kept": market.kept,
            "share_kept": market.kept / draws,
        }
        print(as_json(result | {"assumptions": asdict(assumptions)}, [*table.notices, *market.notices]))
        return
    print(
        f"Kept {market.kept:,} of {draws:,} draws ({percent(market.kept / draws)}), within {percent(tolerance)} "
        "of the quotes"
    )
    print(printed(f"Quotes, {period}, with the fair premium's 90% band", market.quotes, QUOTE_FORMATS))
    print(printed("The risk", parameter_texts(parameters)))
