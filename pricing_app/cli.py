"""The ``pricing`` command."""

import io
import sys
import warnings
from typing import Annotated

import typer

from pricing_app import server
from pricing_app.commands import credibility, explain, models, mortality, plans, quotes, reserving
from pricing_app.commands.terminal import say
from pricing_core.errors import PricingError, PricingWarning

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

for command in (
    models.fit,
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
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def dashboard(
    context: typer.Context,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default the first free from 8501.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in the browser.")] = True,
) -> None:
    """Pricing Workbench. Without a command, start the dashboard on 127.0.0.1."""
    if context.invoked_subcommand is None:
        server.serve(port, open_browser=browser)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a console may lack a level's letters
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", PricingWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            app(prog_name="pricing")
    except PricingError as error:
        sys.exit(f"Error: {error}")
    except MemoryError:
        sys.exit("Error: This needs more memory than the machine has. Use fewer rows or factors.")
