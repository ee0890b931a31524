"""The options that correct how a file is read, shared by every command that reads one."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing_app.commands.terminal import tell
from pricing_core.data.reading import ReadOptions, read_path


def _read_options(
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text encoding, such as cp1250.")] = None,
    separator: Annotated[str | None, typer.Option(help="The character between cells, or 'tab'.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.")] = None,
    header_row: Annotated[int | None, typer.Option(help="The row that holds the column names, from 1.")] = None,
) -> ReadOptions:
    mark: Any = decimal
    return ReadOptions(sheet, encoding, "\t" if separator in ("tab", "\\t") else separator, mark, header_row)


def option_group(name: str, gather: Callable[..., Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """A decorator that gives a command the options of ``gather``, and passes it their result as ``name``."""
    shared = inspect.signature(gather).parameters

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def run(**given: Any) -> None:
            command(**{name: gather(**{key: given.pop(key) for key in shared})}, **given)

        own = [parameter for key, parameter in inspect.signature(command).parameters.items() if key != name]
        parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own, *shared.values())]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


#: For a command with the keyword parameter ``reading: ReadOptions``.
reads_files = option_group("reading", _read_options)


def read_frame(path: Path, reading: ReadOptions) -> pd.DataFrame:
    table = read_path(path, reading)
    tell(table.notices)
    return table.frame
