"""The options that correct how a file is read, shared by every command that reads one."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing_app.commands.terminal import tell
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions, read_path

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


def _read_options(
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The text encoding, such as cp1250.")] = None,
    separator: Annotated[str | None, typer.Option(help="The character between cells, or 'tab' or 'space'.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.")] = None,
    header_row: Annotated[int | None, typer.Option(help="The row that holds the column names, from 1.")] = None,
    date_order: Annotated[str | None, typer.Option(help="How to read 01/02/03: dmy, mdy or ymd.")] = None,
    column_type: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN=TYPE", help="Read a column as text, number or date; repeat for more."),
    ] = None,
    short_rows: Annotated[bool, typer.Option("--short-rows", help="Let rows stop early, with empty cells.")] = False,
    member: Annotated[str | None, typer.Option(help="The file to take from a zip archive.")] = None,
    time_zone: Annotated[
        str | None, typer.Option(help="Read timestamps that are stored in UTC in this zone, such as Europe/Paris.")
    ] = None,
) -> ReadOptions:
    mark: Any = decimal
    order: Any = date_order and date_order.lower()
    separator = _SEPARATOR_NAMES.get(separator or "", separator)
    types = tuple(map(_column_type, column_type or ()))
    return ReadOptions(sheet, encoding, separator, mark, header_row, order, types, short_rows, member, time_zone)


def _column_type(option: str) -> tuple[str, Any]:
    name, _, kind = option.rpartition("=")
    if not name:
        raise SpecError(f"--column-type takes a column and its type, such as postcode=text, but it is '{option}'.")
    return name, kind.strip().lower()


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
