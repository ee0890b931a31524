"""The Human Mortality Database's text files: a title line, then columns lined up with spaces."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from pricing_core.errors import DataError

_HEADER = re.compile(r" *(?:PopName +)?Year +Age(?: +[\w.]+)+ *", re.IGNORECASE)
#: A spreadsheet may have split the title into cells, at its commas or at every space.
_CELL_BREAKS = re.compile(r'[\s,;|"]+')
_TITLE = re.compile(
    r"(?<![^ ])(?P<what>Deaths|Exposures? to risk|Death rates|Life tables?|Population size|Births)"
    r" ?\((?P<grid>[^)]*)\)(?: (?P<sex>Females?|Males?|Total|Both sexes)\b)?",
    re.IGNORECASE,
)
#: What the brackets hold in the database's titles, and not in a header such as "Deaths (number)".
_GRID = re.compile(r"period|cohort|lexis|\d+x\d+|\d-year|abridged", re.IGNORECASE)
_COHORT_FILE = re.compile(r"(?<![a-z])(?:cMx|cExposures|[fmb]ltcoh)_\d+x\d+", re.IGNORECASE)
_LIFE_TABLE_FILE = re.compile(r"(?<![a-z])([fmb])ltper(?![a-z])", re.IGNORECASE)
_SEXES = {"f": "Female", "m": "Male", "b": "Total", "t": "Total"}
_WANTED = "Download the period files by single age and year: Deaths_1x1 with Exposures_1x1, or Mx_1x1."
_QUANTITIES = {"deaths": "deaths", "exposure": "exposure", "exposures": "exposure", "death": "rate", "life": "rate"}
_TOP_LINES = 12

#: The R package HMDHFDplus writes 110+ as 110, and marks it in this column.
OPEN_INTERVAL = "OpenInterval"
#: The database's last age is always an open group, though a spreadsheet may have read 110+ as a number.
OPEN_AGE = 110


@dataclass(frozen=True)
class Title:
    """What a file's first line says of it."""

    country: str | None = None
    quantity: str | None = None
    sex: str | None = None


def top_lines(text: bytes) -> list[str]:
    return text[:4096].decode(errors="replace").splitlines()[:_TOP_LINES]


def wanted_members(names: Sequence[str]) -> list[str]:
    """Of the many files in one of the database's zip archives: deaths and exposures, or rates, or life tables."""
    deaths, exposures, rates, life_tables = (
        [name for name in names if re.search(rf"(?:^|[./_]){kind}_1x1\.txt$", name, re.IGNORECASE)]
        for kind in ("Deaths", "Exposures", "Mx", "[fmb]ltper")
    )
    if deaths and exposures:
        return deaths + exposures
    return rates or life_tables or deaths + exposures


def read_title(lines: Sequence[str], file_name: str) -> Title:
    """What the lines above the header say. A table that was saved without them still has the database's file name."""
    name = file_name.rpartition("/")[2]
    for line in lines:
        found = _TITLE.search(_CELL_BREAKS.sub(" ", line))
        if found and _GRID.search(found["grid"]):
            return _checked_title(found, line, name)
    if _COHORT_FILE.search(name):
        raise DataError(f"Its name is that of a cohort file, whose years are years of birth. {_WANTED}")
    return Title(sex=_sex_named(name))


def _checked_title(found: re.Match[str], line: str, file_name: str) -> Title:
    first_word = found["what"].split()[0]
    quantity = _QUANTITIES.get(first_word.lower())
    grid = found["grid"].lower()
    # A cohort file has the same columns, but its years are years of birth.
    if quantity is None or "cohort" in grid or "1x1" not in grid:
        raise DataError(f"It holds '{found['what']} ({found['grid']})'. {_WANTED}")
    sex = _SEXES[found["sex"][0].lower()] if found["sex"] else _sex_named(file_name)
    return Title(_country_before(first_word, line), quantity, sex)


def _country_before(first_word: str, line: str) -> str | None:
    """The title of a file for all countries names none."""
    before, _, after = line.partition(first_word)
    if after[:1] in (",", ";", "|"):  # each word has a cell of its own
        before = " ".join(next(csv.reader([before], delimiter=after[0]), []))
    parts = [" ".join(part.split()) for part in re.split(r'[,;|\t"]', before)]
    return ", ".join(filter(None, parts)) or None


def _sex_named(file_name: str) -> str | None:
    found = _LIFE_TABLE_FILE.search(file_name)
    return _SEXES[found[1].lower()] if found else None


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
            if names[-1] == OPEN_INTERVAL and len(cells) == len(names) + 1:
                del cells[0]  # R writes each row's number, and gives that column no name
            if len(cells) != len(names):
                raise DataError(
                    f"Line {number} has {len(cells)} cells, but the header has {len(names)}. The download may have "
                    "been cut short, or two files joined."
                )
            records.append(cells)
    if not records:
        raise DataError("The file has a header but no rows.")
    return pd.DataFrame(records, columns=names, dtype="str")
