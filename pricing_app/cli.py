"""The ``pricing`` command."""

import sys
import warnings

import typer

from pricing_app.commands import (
    credibility,
    explain,
    impact,
    models,
    mortality,
    plans,
    quotes,
    reconciling,
    reserving,
    serving,
)
from pricing_app.commands.ending import output_flushed, tidy_when_stopped
from pricing_app.commands.terminal import allow_any_console, say
from pricing_app.jobs import OUT_OF_MEMORY, system_fault
from pricing_core.errors import PricingError, PricingWarning
from pricing_core.threads import keep_libraries_to_quota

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
    impact.impact,
    impact.stale,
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
    keep_libraries_to_quota()
    try:
        with tidy_when_stopped(), output_flushed(), warnings.catch_warnings():
            warnings.simplefilter("always", PricingWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            app(prog_name="pricing")
    except PricingError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit(f"Error: {OUT_OF_MEMORY}")
    except BrokenPipeError:  # as under 'pricing fit | head', which has read all that it wants
        sys.exit(1)
    except OSError as error:
        sys.exit(f"Error: {system_fault(error)}")
