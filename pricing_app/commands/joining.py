"""The options that add other files to a portfolio: its claims, look-up tables and base rates."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from pricing_app.commands.reading import option_group, read_frame
from pricing_app.commands.terminal import tell
from pricing_core.data.joins import add_claims, add_lookup
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.notices import Notice
from pricing_core.rating.existing import BASE_RATE, add_base_rates, existing_plan
from pricing_core.rating.plan import Plan


@dataclass(frozen=True)
class Joins:
    claims: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A row for each claim, joined by policy number.")
    ] = None
    on: Annotated[
        list[str] | None, typer.Option(help="A column to join claims on, or POLICIES=CLAIMS; repeat for more.")
    ] = None
    claim_amount: Annotated[str | None, typer.Option(help="The claims file's amount column.")] = None
    cause: Annotated[str | None, typer.Option(help="The claims file's column of perils.")] = None
    lookup: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A table whose columns are added by a shared column.")
    ] = None
    base_rates: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of today's rates by factor.")] = None

    def __post_init__(self) -> None:
        if self.claims is None and (self.on or self.claim_amount or self.cause):
            raise SpecError("--on, --claim-amount and --cause describe a claims file. Give it with --claims.")

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.claims, *(self.lookup or ()), self.base_rates) if path is not None]


#: For a command with the keyword parameter ``joins: Joins``.
joins_files = option_group("joins", Joins)


@dataclass(frozen=True, eq=False)
class Joined:
    frame: pd.DataFrame
    notices: list[Notice]
    existing: Plan | None


def read_joined(path: Path, reading: ReadOptions, joins: Joins, base_rate: str | None) -> Joined:
    """``base_rate`` is the spec's name for that column."""
    frame, notices, existing = read_frame(path, reading), list[Notice](), None
    others = ReadOptions(encoding=reading.encoding, decimal=reading.decimal, date_order=reading.date_order)
    if joins.claims is not None:
        claims = read_frame(joins.claims, others)
        frame, notices = add_claims(frame, claims, on=joins.on, amount=joins.claim_amount, cause=joins.cause)
    for lookup in joins.lookup or ():
        frame, found = add_lookup(frame, read_frame(lookup, others))
        notices += found
    if joins.base_rates is not None:
        if base_rate is None:
            raise SpecError(
                f'The model has no base rate for --base-rates to fill. Add base_rate = "{BASE_RATE}" to [data].'
            )
        existing = existing_plan(read_frame(joins.base_rates, others), frame)
        frame, found = add_base_rates(frame, existing, base_rate)
        notices += found
    tell(notices)
    return Joined(frame, notices, existing)
