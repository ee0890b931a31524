"""A table that can be read as more than one triangle, with the options that choose between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pricing_core.errors import DataError
from pricing_core.messages import Part


@dataclass(frozen=True)
class Reading:
    """One way to read a table. ``options`` are those of `read_triangle` that choose it."""

    title: str
    options: Mapping[str, Any]

    def __str__(self) -> str:
        flags = " ".join(_flag(name, value) for name, value in self.options.items())
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.options.items())
        return f"{self.title} ({flags}; in Python, {arguments})"


class AmbiguousTriangle(DataError):
    """The table can be read in more than one way, and the results differ.

    ``problem`` says what is unclear. Each of ``readings`` has a ``title``, and the ``options`` that choose it.
    """

    def __init__(self, *message: Part, readings: Sequence[Reading] = (), **fields: Any) -> None:
        self.readings = tuple(readings)
        self.problem = "".join(map(str, message))
        if self.readings:
            fields["advice"] = f"Choose one. {'. Or: '.join(map(str, self.readings))}."
        super().__init__(*message, **fields)


def _flag(name: str, value: Any) -> str:
    if name == "cumulative":
        return "--cumulative" if value else "--incremental"
    if name == "where":
        return " ".join(_flag(name="--where", value=f"{column}={level}") for column, level in value.items())
    flag = f"--{name.lstrip('-').replace('_', '-')}"
    return f'{flag} "{value}"' if " " in str(value) else f"{flag} {value}"
