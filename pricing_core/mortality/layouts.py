"""A table in any of the layouts that mortality data comes in, as rows of country, sex, year, age and values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pricing_core.arrays import Codes, Floats, Mask
from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_key, level_label
from pricing_core.data.near_spellings import doubtful_level_notices
from pricing_core.errors import DataError, SpecError
from pricing_core.mortality.hmd import OPEN_AGE, OPEN_INTERVAL, Title
from pricing_core.mortality.populations import EVERYONE, sex_of
from pricing_core.notices import Notice, about_rows
from pricing_core.wording import exact, quoted, suggestion

KEYS = ["country", "sex", "year", "age"]
QUANTITIES = ("deaths", "exposure", "rate")

#: The column names that are known for each role, best first, in lower case and with letters only.
ROLES = {
    "country": "country countrycode countryname popname cntry geo region location land pays",
    "sex": "sex gender geschlecht sexe",
    "year": "year calendaryear yr period timeperiod time jahr annee année",
    "age": "age attainedage x alter âge",
    "deaths": "deaths death deathcount deathcounts numberofdeaths ndeaths dx dxt d",
    "exposure": "exposure exposures exposuretorisk exposedtorisk centralexposure personyears expo etr ext ex e",
    "rate": "rate mx deathrate mortalityrate centraldeathrate centralrate rates deathrates mortality mxt mu",
    "probability": "qx q deathprobability probabilityofdeath probability",
    "log_rate": "logmx lograte lnmx logm",
}
OLDEST_AGE = 130
#: Stands for the quantity of a table of counts that does not say whether they are deaths or exposure.
_COUNTS = "counts"
_TRUE = ("true", "t", "1", "yes", "wahr", "vrai")
_FALSE = ("false", "f", "0", "no", "falsch", "faux", MISSING)
_RATES = {"rate", "probability", "log_rate"}

_MEANINGS = {"deaths": "deaths", "exposure": "exposure in person-years", "rate": "central death rates"}
_OPEN_AGE = re.compile(r"(\d+)\s*(?:\+|(?:and|or|&) (?:over|older|above)|plus)", re.IGNORECASE)
_GROUP = re.compile(r"\d+\s*(?:-|–|to)\s*\d+")
_YEAR_TITLE = re.compile(r"[XY]?(1[6-9]\d\d|2[01]\d\d)(?:\.0)?")
_NAMED_FILES = (
    ("rate", r"(?:(?<![a-z])|death|mortality|central)(?:rate|mx)"),
    ("exposure", "expos"),
    ("deaths", "death"),
)


@dataclass(frozen=True, eq=False)
class Records:
    """``cells`` has the `KEYS`, some `QUANTITIES`, ``open`` for an age such as 110+, and the file's ``row``."""

    name: str
    cells: pd.DataFrame
    unused: tuple[str, ...]
    notices: tuple[Notice, ...]


def find_columns(frame: pd.DataFrame, chosen: Mapping[str, str]) -> dict[str, str]:
    """The column in each role that has one. A chosen column that this table lacks may be in another."""
    for role in chosen.keys() - ROLES.keys():
        raise SpecError(f"'{role}' is not a role that a column can have. {suggestion(role, ROLES)}")
    by_key = {_key(name): name for name in reversed(frame.columns)}
    found = {role: column for role, name in chosen.items() if (column := matching(frame, name)) is not None}
    given = set(found)
    for role, keys in ROLES.items():
        free = [by_key[key] for key in keys.split() if key in by_key and by_key[key] not in found.values()]
        if role not in found and free:
            found[role] = free[0]
    # In a life table, dx and ex are not observed deaths and exposure. Nor is an ex that stands beside a rate alone.
    if "lx" in by_key or ("deaths" not in found and found.keys() & _RATES):
        found = {role: c for role, c in found.items() if role in given or _key(c) not in ("dx", "ex", "e")}
    if given & _RATES:  # a chosen rate outranks whatever was only recognised
        outranked = {"deaths", *_RATES} - given
        found = {other: column for other, column in found.items() if other not in outranked}
    return found


def matching(frame: pd.DataFrame, name: str) -> str | None:
    return next((c for c in frame.columns if c.strip().casefold() == name.strip().casefold()), None)


def records_of(frame: pd.DataFrame, name: str, title: Title, chosen: Mapping[str, str]) -> Records:
    rows, columns = Rows(frame), find_columns(frame, chosen)
    open_marks = next((column for column in frame.columns if _key(column) == _key(OPEN_INTERVAL)), None)
    others = [column for column in frame.columns if column not in (*columns.values(), open_marks)]
    across = _spread_over(others, columns)
    for role in ("age", "year"):
        if role not in columns and not (role == "year" and across):
            raise DataError(
                f"No column holds the {role}: the columns are {quoted(frame.columns, 12)}. Name one '{role}', or "
                f"choose it (--column {role}=NAME)."
            )
    keys, notices = _keys(rows, columns, title)
    if open_marks is not None:
        keys["open"] |= _marked(rows, open_marks)
    if across:
        role, titles = across
        pieces = {column: _amounts(rows, column) for column in titles}
        quantity = title.quantity or _quantity_named(name, np.concatenate(list(pieces.values())))
        cells = pd.concat([keys.assign(**{role: titles[c], quantity: values}) for c, values in pieces.items()])
        others = [column for column in others if column not in titles]
        if title.quantity is None and quantity != _COUNTS:
            problem = f"'{name}' does not say what its numbers are"
            treatment = f"They are read as {_MEANINGS[quantity]}."
            notices.append(Notice(code="quantity_inferred", problem=problem, treatment=treatment))
    else:
        cells = keys.assign(**_values(rows, columns, notices))
        guessed = [
            role for role in QUANTITIES if role in columns and role not in chosen and role not in _key(columns[role])
        ]
        if guessed:
            problem = f"'{name}' names its columns in its own way"
            treatment = " ".join(f"'{columns[role]}' is read as {_MEANINGS[role]}." for role in guessed)
            notices.append(Notice(code="columns_inferred", problem=problem, treatment=treatment, warning=False))
        if "rate" not in chosen and "deaths" not in columns and "mortality" in _key(columns.get("rate", "")):
            problem = f"Column '{columns['rate']}' may hold central rates m or probabilities q"
            treatment = "It is read as m. Name it 'mx' or 'qx', or choose its role, to say which."
            notices.append(Notice(code="rate_or_probability", problem=problem, treatment=treatment))
    return Records(name, cells, tuple(others), tuple(notices))


def with_counts_named(records: Sequence[Records]) -> list[Records]:
    """Of two tables of counts that do not say what they hold, the one with far more must be the exposure."""
    unnamed = [part for part in records if _COUNTS in part.cells]
    if not unnamed:
        return list(records)
    unnamed.sort(key=lambda part: part.cells[_COUNTS].sum())
    if len(unnamed) != 2 or 3 * unnamed[0].cells[_COUNTS].sum() > unnamed[1].cells[_COUNTS].sum():
        raise DataError(
            f"Cannot read '{unnamed[0].name}'. Nothing says what its numbers are. Put 'deaths', 'exposure' or 'rates' "
            "in the file's name."
        )
    named = {}
    for part, quantity in zip(unnamed, ("deaths", "exposure"), strict=True):
        problem = f"'{part.name}' does not say what its numbers are"
        treatment = f"By their size, they are read as {_MEANINGS[quantity]}."
        notice = Notice(code="quantity_inferred", problem=problem, treatment=treatment)
        named[part] = replace(
            part, cells=part.cells.rename(columns={_COUNTS: quantity}), notices=(*part.notices, notice)
        )
    return [named.get(part, part) for part in records]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _spread_over(others: list[str], columns: Mapping[str, str]) -> tuple[str, Mapping[str, object]] | None:
    """The role that runs across the header, if one does, and its value for each column."""
    if columns.keys() - set(KEYS):
        return None
    if "year" not in columns:
        years = {column: int(found[1]) for column in others if (found := _YEAR_TITLE.fullmatch(column))}
        return ("year", years) if years else None
    sexes = {column: column for column in others if sex_of(column)}
    return ("sex", sexes) if sexes and "sex" not in columns else None


def _quantity_named(name: str, values: Floats) -> str:
    if re.search(r"(?<![a-z])qx", name.casefold()):
        raise DataError("Probabilities of death must be in one column named 'qx', with a row for each year and age.")
    for quantity, pattern in _NAMED_FILES:
        if re.search(pattern, name.casefold()):
            return quantity
    if np.mean((values > 0) & (values < 1)) > 0.5:
        return "rate"
    return _COUNTS


def _marked(rows: Rows, column: str) -> Mask:
    """A column of true and false, as R or a spreadsheet writes them."""
    levels = rows.levels(column)
    words = [level_key(label) for label in levels.values]
    for label, word in zip(levels.values, words, strict=True):
        if word not in (*_TRUE, *_FALSE):
            raise DataError(f"Column '{column}' should hold TRUE or FALSE, but it holds '{label}'.")
    return np.isin(words, _TRUE)[levels.codes]


def _keys(rows: Rows, columns: Mapping[str, str], title: Title) -> tuple[pd.DataFrame, list[Notice]]:
    keys, notices = pd.DataFrame({"row": np.arange(len(rows)) + 1}), []
    for role, otherwise in (("country", title.country), ("sex", title.sex)):
        if role not in columns:
            keys[role] = otherwise or EVERYONE
            continue
        levels = rows.levels(columns[role])
        keys[role] = levels.values[levels.codes]
        if MISSING in levels.values:
            row = (keys[role] == MISSING).argmax() + 1
            raise DataError(f"Column '{columns[role]}' is empty in row {row}. Give every row its {role}.")
        notices += doubtful_level_notices(columns[role], levels.values)
        for spellings in levels.merged_spellings:
            problem = f"Column '{columns[role]}' has the spellings {quoted(spellings)}"
            notices.append(Notice(code="spellings", problem=problem, treatment="They are read as one.", warning=False))
    keys["age"], keys["open"] = _whole(rows, columns["age"], "age", 0, OLDEST_AGE)
    if title.quantity is not None:
        keys["open"] |= keys["age"] == OPEN_AGE
    if "year" in columns:
        keys["year"], _ = _whole(rows, columns["year"], "year", 0, 2500)
    return keys, notices


def _whole(rows: Rows, column: str, role: str, lowest: int, highest: int) -> tuple[Codes, np.ndarray]:
    """Ages or years, and which of them stand for an open group."""
    series, is_open = rows.series(column), np.zeros(len(rows), dtype=bool)
    if pd.api.types.is_datetime64_any_dtype(series):
        series = series.dt.year
    if not pd.api.types.is_numeric_dtype(series):
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        labels = [level_label(value).replace(MISSING, "") for value in distinct]
        if grouped := [label for label in labels if _GROUP.fullmatch(label)]:
            raise DataError(
                f"Column '{column}' holds groups such as '{grouped[0]}'. Give a row for each single {role}."
            )
        opened = [_OPEN_AGE.fullmatch(label) if role == "age" else None for label in labels]
        is_open = np.array([found is not None for found in opened])[codes]
        series = pd.Series([found[1] if found else label for found, label in zip(opened, labels, strict=True)])[codes]
    values = Rows(pd.DataFrame({column: series})).floats(column)
    if (wrong := ~((values >= lowest) & (values <= highest) & (values == np.rint(values)))).any():
        row = int(wrong.argmax())
        held = "is empty" if np.isnan(values[row]) else f"holds {exact(values[row])}"
        raise DataError(
            f"Column '{column}' {held} in row {row + 1}. Each {role} must be a whole number from {lowest} to {highest}."
        )
    return values.astype(int), is_open


def _amounts(rows: Rows, column: str) -> Floats:
    values = rows.floats(column)
    if (negative := values < 0).any():
        row = int(negative.argmax())
        raise DataError(
            f"Column '{column}' holds {exact(values[row])} in row {row + 1}, but cannot be negative. Correct the "
            "cell, or empty it if the value is missing."
        )
    return values


def _values(rows: Rows, columns: Mapping[str, str], notices: list[Notice]) -> dict[str, Floats]:
    values = {role: _amounts(rows, columns[role]) for role in QUANTITIES if role in columns}
    if "rate" in values or {"deaths", "exposure"} <= values.keys():
        return values
    if "probability" in columns:
        values["rate"] = _from_probabilities(_amounts(rows, columns["probability"]), columns["probability"], notices)
    elif "log_rate" in columns:
        values["rate"] = np.exp(np.minimum(rows.floats(columns["log_rate"]), 50))
    if not values:
        raise DataError(
            f"No column holds deaths, exposure or a death rate: the columns are {quoted(rows.frame.columns, 12)}. "
            "Name them 'deaths' and 'exposure', or 'rate', or choose them (--column deaths=NAME)."
        )
    return values


def _from_probabilities(q: Floats, column: str, notices: list[Notice]) -> Floats:
    if (q > 1).any():
        row = int((q > 1).argmax())
        raise DataError(f"Column '{column}' holds {exact(q[row])} in row {row + 1}, but a probability is at most 1.")
    problem, treatment = f"Column '{column}' holds probabilities of death", "Each becomes the rate −log(1 − q)."
    notices.append(Notice(code="probabilities", problem=problem, treatment=treatment, warning=False))
    if (q == 1).any():
        problem, treatment = "A probability of 1 closes a table and has no rate", "It is treated as missing."
        notices.append(about_rows("certain_death", problem, treatment, np.flatnonzero(q == 1), warning=False))
    return -np.log1p(-np.where(q < 1, q, np.nan))
