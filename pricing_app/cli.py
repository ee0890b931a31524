"""The ``pricing`` command."""

import sys
import warnings

import typer

from pricing_app.commands import credibility, explain, models, mortality, plans, quotes, reconciling, reserving, serving
from pricing_app.commands.terminal import allow_any_console, say
from pricing_app.jobs import OUT_OF_MEMORY
from pricing_core.errors import PricingError, PricingWarning

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

app.callback(invoke_without_command=True)(serving.dashboard)
for command in (
    models.fit,
    reconciling.reconcile,
    models.score,
    models.search,
    plans.compare,
    plans.plan,
    plans.price,
    explain.explain,
    explain.distil,
    models.simulate,
    mortality.mortality,
    reserving.reserve,
    credibility.credibility,
    quotes.quotes,
    serving.passphrase,
):
    app.command()(command)


def main() -> None:
    allow_any_console()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PricingWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            app(prog_name="pricing")
    except PricingError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit(f"Error: {OUT_OF_MEMORY}")
