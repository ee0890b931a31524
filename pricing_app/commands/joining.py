"""The options that add other files to a portfolio: its claims, look-up tables and base rates."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from pricing_app.commands.reading import option_group
from pricing_app.commands.terminal import tell
from pricing_core.data.attached_log import log_of, with_log
from pricing_core.engines.choosing import start_engine
from pricing_core.engines.source import open_source
from pricing_core.errors import PricingError, SpecError
from pricing_core.files.reading import ReadOptions, read_path
from pricing_core.prepare.lookups import with_tables
from pricing_core.prepare.pipeline import Prepared, prepare
from pricing_core.prepare.whole_file import OtherTables
from pricing_core.progress import Progress
from pricing_core.rating.existing import BASE_RATE, with_base_rates
from pricing_core.rating.plan import Plan
from pricing_core.spec import Spec
from pricing_core.wording import unused_name


@dataclass(frozen=True)
class Joins:
    claims: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The claims file. [prepare.claims] says how it is joined.")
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

    def tables(self, reading: ReadOptions) -> OtherTables:
        """The claims and the look-up tables. The options take the place of the spec's keys."""
        lookups: dict[str, pd.DataFrame] = {}
        for path in self.lookup or ():
            lookups[unused_name(path.stem, lookups)] = _read_beside(path, reading)
        options = {"on": self.on, "amount": self.claim_amount, "cause": self.cause}
        claims = None if self.claims is None else _read_beside(self.claims, reading)
        return OtherTables(claims, lookups, {key: value for key, value in options.items() if value})


#: For a command with the keyword parameter ``joins: Joins``.
joins_files = option_group("joins", Joins)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A command's tables, in memory. ``existing`` is the table of base rates, whose rates the policies now have."""

    policies: pd.DataFrame
    others: OtherTables
    existing: Plan | None

    def prepared(self, spec: Spec) -> Prepared:
        """Run the pipeline, and tell the user its log."""
        try:
            prepared = prepare(spec, self.policies, self.others)
        except PricingError:
            tell([*log_of(self.policies), *self.others.notices])  # how a file was read often explains the error
            raise
        tell(prepared.portfolio.notices)
        return prepared


def read_inputs(path: Path, reading: ReadOptions, joins: Joins, spec: Spec) -> Inputs:
    policies, others = _read_policies(path, reading), joins.tables(reading)
    if joins.base_rates is None:
        return Inputs(policies, others, None)
    if spec.data.base_rate is None:
        raise SpecError(
            f'The model has no base rate for --base-rates to fill. Add base_rate = "{BASE_RATE}" to [data].'
        )
    table = _read_beside(joins.base_rates, reading)
    steps = with_tables(spec.row_steps, others.lookups, policies.columns)
    rated, existing, notices = with_base_rates(policies, table, steps, spec.data.base_rate)
    return Inputs(with_log(rated, [*log_of(policies), *log_of(table), *notices]), others, existing)


def _read_policies(path: Path, reading: ReadOptions) -> pd.DataFrame:
    if not path.is_dir():
        return read_path(path, reading).logged
    source = open_source(start_engine("pandas", Progress()), path, reading)
    return with_log(source.whole(), source.notices)


def _read_beside(path: Path, reading: ReadOptions) -> pd.DataFrame:
    """A sheet or a header row is the portfolio's alone. How text, numbers and dates are written is shared."""
    return _read_policies(
        path, ReadOptions(encoding=reading.encoding, decimal=reading.decimal, date_order=reading.date_order)
    )
