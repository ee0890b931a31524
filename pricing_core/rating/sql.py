"""A plan as one expression in standard SQL."""

import re
from collections.abc import Callable

import numpy as np

from pricing_core.data.levels import MISSING, ODD_SPACES, without_zeros
from pricing_core.data.respelling import zeros_matter
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category
from pricing_core.rating.plan import Loadings, Plan, Section
from pricing_core.rating.tables import RateTable

_CODE = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")
_NEEDS_TEXT = "/* Codes such as 1.1 and 1.10 are different levels here, so this column must hold text. */"


def plan_sql(plan: Plan) -> str:
    """What the plan charges per unit of exposure. A level that it lacks is priced as the base level."""
    rate = "\n+ ".join(map(_section, plan.sections))
    if (loadings := plan.loadings) == Loadings():
        return f"({rate})\n"
    loaded = f"({rate}\n) * {_number(1 + loadings.large_losses)} + {_number(loadings.fixed_expenses)}"
    gross = f"({loaded}) / {_number(loadings.kept_share)}"
    if not loadings.minimum_premium:
        return f"({gross})\n"
    # GREATEST skips a NULL in some databases, which would charge a risk without a base rate the minimum.
    columns = dict.fromkeys(_name(section.base_rate) for section in plan.sections if section.base_rate)
    floored = f"GREATEST({_number(loadings.minimum_premium)}, {gross})"
    return f"CASE WHEN {' AND '.join(f'{c} > 0' for c in columns)} THEN {floored} END\n" if columns else f"{floored}\n"


def _section(section: Section) -> str:
    terms = [_number(section.base)]
    if section.base_rate is not None:
        terms.append(f"CASE WHEN {_name(section.base_rate)} > 0 THEN {_name(section.base_rate)} END")
    terms += [_curve(t, t.factor) if isinstance(t.factor, Curve) else _table(t) for t in section.tables]
    return "\n  * ".join(terms)


def _table(table: RateTable) -> str:
    grid = np.reshape(table.relativities, [len(side.labels) for side in table.sides])
    first, *others = table.sides
    if not others:
        return _case(first, lambda level: _number(grid[level]), "\n      ")

    def row(level: int) -> str:
        return _case(others[0], lambda other: _number(grid[level, other]), " ")

    return _case(first, row, "\n      ")


def _case(side: Category | Bands, result: Callable[[int], str], gap: str) -> str:
    column = _name(side.column)
    opening = "CASE"
    if isinstance(side, Bands):
        tests = [(f"{column} IS NULL", side.empty_level)] + [
            (f"{column} < {_number(e)}", i) for i, e in enumerate(side.edges)
        ]
        otherwise = len(side.edges)
    else:
        as_written = zeros_matter(side.values)
        coded = not as_written and all(value == MISSING or _CODE.fullmatch(value) for value in side.values)
        text = _as_label(column, coded=coded)
        tests = []
        for level, values in enumerate(side.members):
            if level != side.base:
                spellings = [own for value in values for own in _spellings(value, coded=coded, as_written=as_written)]
                tests.append((f"{text} IN ({', '.join(map(_literal, spellings))})", level))
        if as_written:
            opening = f"CASE {_NEEDS_TEXT}"
        otherwise = side.base
    if not tests:
        return result(otherwise)
    return gap.join(
        [opening, *(f"WHEN {test} THEN {result(level)}" for test, level in tests), f"ELSE {result(otherwise)} END"]
    )


def _as_label(column: str, *, coded: bool) -> str:
    """A cell as `level_key` reads it. By its column's type, a database writes the code 1 as 1, 1.0 or 1.000000."""
    text = f"COALESCE(CAST({column} AS VARCHAR), '')"
    for gap in () if coded else (*ODD_SPACES, "  ", "  "):
        text = f"REPLACE({text}, '{gap}', ' ')"
    text = f"LOWER(TRIM({text}))"
    if not coded:
        return text
    return f"CASE WHEN {text} LIKE '%.%' THEN TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM {text})) ELSE {text} END"


def _spellings(label: str, *, coded: bool, as_written: bool) -> list[str]:
    """``as_written`` says that the zeros which end a fraction tell levels apart."""
    if label == MISSING:
        return ["", label]
    if re.fullmatch(r"\d{4}-\d\d-\d\d", label):
        return [label, f"{label} 00:00:00"]
    if _CODE.fullmatch(label):
        if as_written and "." in label:
            return [label]
        number = without_zeros(label)
        if coded:
            return [number]
        with_point = number if "." in number else f"{number}."
        return list(dict.fromkeys([number, f"{with_point}0", f"{with_point}00", label]))
    return list(dict.fromkeys([label.lower(), label.casefold()]))


def _curve(table: RateTable, curve: Curve) -> str:
    column = _name(curve.column)
    empty = (
        table.relativities[-1] if curve.has_missing else 1.0 if table.base is None else table.relativities[table.base]
    )
    if curve.knots:
        value = f"LEAST(GREATEST({column}, {_number(curve.low)}), {_number(curve.high)})"
    else:
        value = f"({column} * 1E0)" if curve.cap is None else f"LEAST({column}, {_number(curve.cap)})"
    value = f"LN({value})" if curve.log else value
    if not curve.knots:
        start = _number(float(curve.scale(np.array(curve.reference))))
        power = f"POWER({_number(table.relativities[0])}, ({value} - {start}) / {_number(table.unit)})"
        return f"CASE WHEN {column} IS NULL THEN {_number(empty)} ELSE {power} END"
    starts, weights = curve.pieces()
    lines = [f"CASE WHEN {column} IS NULL THEN {_number(empty)}"]
    for index, (a, b, c, d) in enumerate(weights @ np.log(table.relativities[: len(curve.knots)])):
        t = f"({value} - {_number(starts[index])})"
        cubic = f"EXP({_number(a)} + {t} * ({_number(b)} + {t} * ({_number(c)} + {t} * {_number(d)})))"
        last = index == len(starts) - 1
        lines.append(f"ELSE {cubic} END" if last else f"WHEN {column} < {_number(curve.knots[index + 1])} THEN {cubic}")
    return "\n      ".join(lines)


def _number(value: float) -> str:
    """With an exponent, a literal is a double. Without one it is a decimal, whose products overflow."""
    text = repr(float(value)).upper()
    text += "" if "E" in text else "E0"
    return f"({text})" if text.startswith("-") else text


def _name(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
