"""The Human Mortality Database's text files: a title line, then columns lined up with spaces."""

import codecs
import re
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


def top_lines(raw: bytes, encoding: str | None) -> list[str]:
    return _text(raw[:4096], encoding).splitlines()[:_TOP_LINES]


def read_title(lines: list[str]) -> Title:
    """The title is also looked for in files that were saved again as CSV."""
    found = next(filter(None, (_TITLE.match(line.strip(' "')) for line in lines)), None)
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


def read_aligned(raw: bytes, encoding: str | None) -> pd.DataFrame:
    """The cells, as text."""
    lines = _text(raw, encoding).rstrip("\x1a\x00").splitlines()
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


def _text(raw: bytes, encoding: str | None) -> str:
    # Only a country's name can hold more than ASCII, and any other kind of file goes on to the general reader.
    if encoding is None and raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding is None and raw[:200].count(0) > 60:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    elif encoding is None and "\ufffd" in raw[:200].decode(errors="replace")[:-3]:
        encoding = "cp1252"
    try:
        return raw.decode(encoding or "utf-8", errors="replace").lstrip("\ufeff")
    except (LookupError, UnicodeError):
        return ""
