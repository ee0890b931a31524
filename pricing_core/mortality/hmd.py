"""The Human Mortality Database's text files: a title line, then columns lined up with spaces."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pricing_core.errors import DataError

_HEADER = re.compile(r" *(?:PopName +)?Year +Age(?: +[\w.]+)+ *", re.IGNORECASE)
_TITLE = re.compile(
    r"(?P<country>.+?),\s*(?P<what>Deaths|Exposures? to risk|Death rates|Life tables|Population size|Births)"
    r"\s*\((?P<grid>[^)]*)\)(?:,\s*(?P<sex>Females|Males|Total))?",
    re.IGNORECASE,
)
_QUANTITIES = {"deaths": "deaths", "exposure": "exposure", "exposures": "exposure", "death": "rate", "life": "rate"}
_TOP_LINES = 12


@dataclass(frozen=True)
class Title:
    """What a file's first line says of it."""

    country: str | None = None
    quantity: str | None = None
    sex: str | None = None


def top_lines(text: bytes) -> list[str]:
    return text[:4096].decode(errors="replace").splitlines()[:_TOP_LINES]


def wanted_members(names: Sequence[str]) -> list[str]:
    """Of the many files in one of the database's zip archives, the deaths and exposures, or else the rates."""
    deaths, exposures, rates = (
        [name for name in names if re.search(rf"(?:^|[./_]){kind}_1x1\.txt$", name, re.IGNORECASE)]
        for kind in ("Deaths", "Exposures", "Mx")
    )
    return deaths + exposures if (deaths and exposures) or not rates else rates


def read_title(lines: list[str]) -> Title:
    """The title is also looked for in files that were saved again as CSV."""
    found = next(filter(None, (_TITLE.match(" ".join(line.split()).strip(' "')) for line in lines)), None)
    if found is None:
        return Title()
    quantity, grid = _QUANTITIES.get(found["what"].split()[0].lower()), found["grid"].lower()
    # A cohort file has the same columns, but its years are years of birth.
    if quantity is None or "cohort" in grid or "1x1" not in grid:
        raise DataError(
            f"It holds '{found['what']} ({found['grid']})'. Download the period files by single age and year: "
            "Deaths_1x1 with Exposures_1x1, or Mx_1x1."
        )
    return Title(found["country"].strip(), quantity, found["sex"] and found["sex"].capitalize().removesuffix("s"))


def is_aligned(lines: list[str]) -> bool:
    return any(_HEADER.fullmatch(line.rstrip()) for line in lines)


def read_aligned(text: bytes) -> pd.DataFrame:
    """The cells, as text."""
    lines = text.decode().splitlines()
    header = next(index for index, line in enumerate(lines) if _HEADER.fullmatch(line.rstrip()))
    names, records = lines[header].split(), []
    if len(set(names)) < len(names):
        raise DataError("The header repeats a name. Give each column its own.")
    for number, line in enumerate(lines[header + 1 :], header + 2):
        if cells := line.split():
            if len(cells) != len(names):
                raise DataError(
                    f"Line {number} has {len(cells)} cells, but the header has {len(names)}. The download may have "
                    "been cut short, or two files joined."
                )
            records.append(cells)
    if not records:
        raise DataError("The file has a header but no rows.")
    return pd.DataFrame(records, columns=names, dtype="str")
