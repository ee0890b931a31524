"""``pricing`` alone, which starts the dashboard, and ``pricing passphrase``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pricing_app import server
from pricing_app.access import Passphrases
from pricing_app.commands.terminal import say
from pricing_app.projects import passphrase_file
from pricing_core.errors import SpecError
from pricing_core.version import VERSION


def dashboard(
    context: typer.Context,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default the first free from 8501.")] = None,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in the browser.")] = True,
    host: Annotated[
        str | None, typer.Option(help="Share it with colleagues on this address. They must sign in.")
    ] = None,
    name: Annotated[list[str] | None, typer.Option(help="A host name that colleagues type; repeat for more.")] = None,
    oidc: Annotated[
        Path | None, typer.Option(metavar="FILE", help="OpenID Connect settings, in place of passphrases.")
    ] = None,
    cert: Annotated[Path | None, typer.Option(metavar="FILE", help="A TLS certificate, for HTTPS.")] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's private key.")] = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Pricing Workbench. Without a command, start the dashboard on 127.0.0.1."""
    if version:
        print(f"Pricing Workbench {VERSION}")
        raise typer.Exit
    if host is None and (name or oidc or cert or key):
        raise SpecError("--name, --oidc, --cert and --key are for a shared dashboard. Give --host as well.")
    if context.invoked_subcommand is None:
        sharing = None if host is None else server.Sharing(host, tuple(name or ()), oidc, cert, key)
        server.serve(port, open_browser=browser and sharing is None, sharing=sharing)


def passphrase(
    name: Annotated[str, typer.Argument(help="The colleague's name, to sign in with.")],
    remove: Annotated[bool, typer.Option("--remove", help="Take their access away. Their projects stay.")] = False,
) -> None:
    """Set a colleague's passphrase for a shared dashboard. It is asked for, or read from standard input."""
    passphrases = Passphrases(passphrase_file())
    if remove:
        passphrases.remove(name)
    elif sys.stdin.isatty():
        passphrases.set(name, typer.prompt("Passphrase", hide_input=True, confirmation_prompt=True, err=True))
    else:
        passphrases.set(name, sys.stdin.readline().rstrip("\r\n"))
    say(f"{'Removed' if remove else 'Set'} the passphrase of {name}.")
