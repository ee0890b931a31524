"""A plan as a table of Factor, Level and Relativity, and back. docs/exports.md gives the format."""

import json
import re
from itertools import groupby, product

import numpy as np
import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import MISSING, level_key, level_label
from pricing_core.errors import DataError, PricingError
from pricing_core.expressions import ExpressionError, parse_condition
from pricing_core.factors.curves import Curve
from pricing_core.factors.tables import Bands, Category, Interaction
from pricing_core.factors.unseen import OTHER, RULE_NAMES
from pricing_core.prepare.row_steps import in_order
from pricing_core.rating.band_text import bands_from_labels
from pricing_core.rating.plan import ALL, Change, Loadings, Plan, PlanTarget, Section
from pricing_core.rating.steps_csv import expression_cell, expression_in, is_step, step_lines, steps_from_lines
from pricing_core.rating.tables import RateTable
from pricing_core.spec import UnseenRule
from pricing_core.wording import exact, quoted

COLUMNS = ["Factor", "Level", "Relativity"]

_BASES: dict[PlanTarget, str] = {"risk_premium": "(base rate)", "frequency": "(base frequency)"}
_BASE_COLUMN, _LOADING, _OTHERS = "(base rate column)", "(loading)", "(others as) "
_COVER = "(cover)"
_PERIL_LOADING = "(peril loading)"
_LARGE_LOSSES = "large losses"
_NOTE = "(note)"
#: Without these words, a curve is a cubic spline.
_BY_POINTS = " by points"
_KIND = re.compile(rf"(.*) \((levels|bands|linear|(?:log )?curve(?:{_BY_POINTS})?)(?: (\d+))?\)")
_PART = re.compile(r'("(?:[^"\\]|\\.)*"(?: \([a-z \d]+\))?|.+?)(?: × |$)')
_NUMBER = r"(-?[\d.]+(?:e[+-]?\d+)?)"
_SLOPE = re.compile(
    rf"per (?:doubling|{_NUMBER}) from {_NUMBER}(?:, capped at {_NUMBER})?(?:, seen {_NUMBER} to {_NUMBER})?"
)

Line = tuple[str, str, float]


def plan_table(plan: Plan) -> pd.DataFrame:
    """Return the plan as a table of Factor, Level and Relativity, which `plan_from_table` reads back.

    Each table ends with its rule for any other level. A row that refers such a level has no relativity, and nor has
    a note, a cover, a derived column, a row of a look-up table or a new name for a level.
    """
    lines: list[Line] = []
    for section in plan.sections:
        lines.append((_BASES[plan.target], _quoted(section.name), section.base))
        if section.base_rate is not None:
            lines.append((_BASE_COLUMN, _quoted(section.base_rate), 1.0))
        if section.cover is not None:
            lines.append((_COVER, expression_cell("where", section.cover), np.nan))
        if section.large_losses:
            lines.append((_PERIL_LOADING, _LARGE_LOSSES, section.large_losses))
        for table in section.tables:
            own = _curve_lines(table, table.factor) if isinstance(table.factor, Curve) else _level_lines(table)
            lines += [*own, _other_line(own[0][0], table)]
            if table.interpolation and not table.is_line:
                lines.append((own[0][0], f"{_NOTE} {table.interpolation}", np.nan))
    lines += [(_LOADING, name.replace("_", " "), value) for name, value in plan.loadings if value]
    if in_order(plan.steps) or plan.covers:  # otherwise nothing reads a date, and their order is of no use
        lines += [(factor, level, np.nan) for factor, level in step_lines(plan.steps)]
    return pd.DataFrame(lines, columns=COLUMNS)


def is_plan_table(table: pd.DataFrame) -> bool:
    return {level_key(name) for name in COLUMNS} <= {level_key(name) for name in table.columns}


def plan_from_table(table: pd.DataFrame) -> Plan:
    """Return the plan that a table of Factor, Level and Relativity describes.

    Raises
    ------
    PricingError
        If a row is not in the format that `plan_table` writes, or contradicts another.
    """
    if not is_plan_table(table):
        raise DataError("A plan's table needs the columns Factor, Level and Relativity.")
    rows = Rows(table)
    factors, levels = ([level_label(cell) for cell in rows.series(name)] for name in COLUMNS[:2])
    lines = list(zip(factors, levels, rows.floats(COLUMNS[2]).tolist(), strict=True))
    for row, line in enumerate(lines, start=1):
        _check_relativity(row, line)
    steps = steps_from_lines([(factor, level) for factor, level, _ in lines if is_step(factor)])
    lines = [line for line in lines if not is_step(line[0])]
    targets = [target for target, marker in _BASES.items() if marker in map(str.casefold, factors)]
    if len(targets) != 1:
        raise DataError(f"The plan needs a row whose Factor is '{_BASES['risk_premium']}', holding its base rate.")
    loadings = {
        level.casefold().replace(" ", "_"): value for name, level, value in lines if name.casefold() == _LOADING
    }
    if len(loadings) < [factor.casefold() for factor in factors].count(_LOADING):
        raise DataError("The plan lists a loading more than once. Keep one: loadings are shared by all the perils.")
    of_perils = [value for factor, _, value in lines if factor.casefold() == _PERIL_LOADING]
    if targets == ["frequency"] and any([*loadings.values(), *of_perils]):
        raise DataError(f"A plan of claim frequency takes no loadings. For money, write '{_BASES['risk_premium']}'.")
    lines = [line for line in lines if line[0].casefold() != _LOADING]
    starts = [index for index, line in enumerate(lines) if line[0].casefold() == _BASES[targets[0]]]
    if len(starts) > 1 and starts[0]:
        raise DataError("With several perils, each one's tables must follow its base rate. The first row is not one.")
    pieces = [lines[start:end] for start, end in zip([0, *starts[1:]], [*starts[1:], len(lines)], strict=True)]
    sections = tuple(_section(piece, _BASES[targets[0]]) for piece in pieces)
    if len({section.name for section in sections}) < len(sections):
        raise DataError("Two base rates of the plan have the same Level. Give each peril its own name there.")
    return Plan(targets[0], sections, sections, Loadings.build(loadings), (Change(action="Imported"),), steps=steps)


def _check_relativity(row: int, line: Line) -> None:
    factor, level, value = line
    where = f"Row {row} of the plan ('{factor}', '{level}')"
    if is_step(factor) or factor.casefold() == _COVER or _starts(level, _NOTE):
        if not np.isnan(value):
            raise DataError(f"{where} takes no relativity, so {exact(value)} would have no effect. Empty that cell.")
    elif factor.casefold() == _PERIL_LOADING:
        if not value >= 0:
            raise DataError(f"{where} needs a share of zero or more, such as 0.05.")
    elif (np.isnan(value) and not _starts(level, OTHER)) or (value <= 0 and factor.casefold() != _LOADING):
        raise DataError(f"{where} needs a relativity above zero.")


def _starts(level: str, marker: str) -> bool:
    return level.casefold().startswith(marker)


def _quoted(text: str) -> str:
    """In quotation marks if it could be taken for part of the format."""
    risky = text != MISSING and (text[:1] in "\"'(" or "×" in text or _KIND.fullmatch(text))
    return json.dumps(text, ensure_ascii=False) if risky else text


def _unquoted(text: str) -> str:
    try:
        return str(json.loads(text)) if text.startswith('"') else text
    except ValueError:
        return text


def _title(column: str, kind: str, number: int) -> str:
    return _quoted(column) + ("" if (kind, number) == ("levels", 1) else f" ({kind}{f' {number}' * (number > 1)})")


def _level_lines(table: RateTable) -> list[Line]:
    """A merged level has a line for each of its values."""
    title = " × ".join(
        _title(s.column, "bands" if isinstance(s, Bands) else "levels", table.number) for s in table.sides
    )
    grid = np.reshape(table.relativities, [len(side.labels) for side in table.sides])
    values = [
        [
            (level, _quoted(v))
            for level, own in enumerate(s.members if isinstance(s, Category) else zip(s.labels))
            for v in own
        ]
        for s in table.sides
    ]
    lines, base = [], None
    for cell in product(*values):
        place, names = zip(*cell, strict=True)
        lines.append((title, " × ".join(names), float(grid[place])))
        if base is None and place == tuple(side.base for side in table.sides):
            base = lines[-1]
    assert base is not None
    return lines if _usual_base(lines) == base else [*lines, (title, _OTHERS + base[1], base[2])]


def _curve_lines(table: RateTable, curve: Curve) -> list[Line]:
    kind = "log curve" if curve.log else "curve"
    kind = "linear" if table.is_line else kind if table.is_cubic else kind + _BY_POINTS
    title = _title(curve.column, kind, table.number)
    lines = [(title, label, value) for label, value in zip(table.labels, table.relativities, strict=True)]
    if table.base is None:
        return [(title, f"{lines[0][1]}, seen {exact(curve.low)} to {exact(curve.high)}", lines[0][2]), *lines[1:]]
    base = lines[table.base]
    return lines if _usual_base(lines) == base else [*lines, (title, _OTHERS + base[1], base[2])]


def _other_line(title: str, table: RateTable) -> Line:
    """A two-way table has a rule for each side. A relativity that no rule gave is stated without one."""
    if len(table.readers) > 1:
        rules = ["refer" if side.unseen == "refer" else "base" for side in table.sides]
        return title, f"{OTHER} {' × '.join(rules)}", np.nan
    is_stated = table.other is not None and table.rule == "base"
    return (
        title,
        OTHER if is_stated else f"{OTHER} {table.rule}",
        np.nan if table.rule == "refer" else table.unseen_relativity,
    )


def _usual_base(lines: list[Line]) -> Line:
    return next((line for line in lines if line[2] == 1), lines[0])


def _section(lines: list[Line], marker: str) -> Section:
    _, name, base = next(line for line in lines if line[0].casefold() == marker)
    column = next((_unquoted(level) for factor, level, _ in lines if factor.casefold() == _BASE_COLUMN), None)
    rest = [line for line in lines if line[0].casefold() not in (marker, _BASE_COLUMN, _COVER, _PERIL_LOADING)]
    order = list(dict.fromkeys(line[0].casefold() for line in rest))
    tables: list[RateTable] = []
    for _, own in groupby(
        sorted(rest, key=lambda line: order.index(line[0].casefold())), lambda line: line[0].casefold()
    ):
        table = _table(list(own))
        tables.append(table.model_copy(update={"number": 1 + sum(t.factor.name == table.factor.name for t in tables)}))
    name = ALL if name == MISSING else _unquoted(name)
    return Section(
        name=name,
        base=base,
        tables=tuple(tables),
        base_rate=column,
        cover=_cover(name, lines),
        large_losses=_own_loading(name, lines),
    )


def _cover(peril: str, lines: list[Line]) -> str | None:
    covers = [expression_in(level, "where") for factor, level, _ in lines if factor.casefold() == _COVER]
    if len(covers) > 1:
        raise DataError(f"The plan lists a cover for '{peril}' more than once. Join the conditions with AND or OR.")
    if not covers:
        return None
    try:
        parse_condition(covers[0])
    except ExpressionError as error:
        raise DataError(f"The cover of '{peril}' in the plan, {covers[0]}, cannot be read. {error}") from None
    return covers[0]


def _own_loading(peril: str, lines: list[Line]) -> float:
    own = [line for line in lines if line[0].casefold() == _PERIL_LOADING]
    if len(own) > 1 or any(level.casefold() != _LARGE_LOSSES for _, level, _ in own):
        raise DataError(
            f"The peril '{peril}' may have one loading of its own, '{_LARGE_LOSSES}'. "
            f"The others are shared by all the perils, under '{_LOADING}'."
        )
    return own[0][2] if own else 0.0


def _table(lines: list[Line]) -> RateTable:
    title = lines[0][0]
    others = [line for line in lines if _starts(line[1], OTHER)]
    if len(others) > 1:
        raise DataError(f"The plan's table '{title}' has more than one row for '{OTHER}'. Keep one.")
    table = _listed_table(title, [line for line in lines if line not in others and not _starts(line[1], _NOTE)])
    return _with_other(table, others[0]) if others else table


def _with_other(table: RateTable, line: Line) -> RateTable:
    """The table with its rule for a level that it lacks. A relativity in that row is charged as it stands."""
    title, level, relativity = line
    where = f"The row '{level}' of '{title}'"
    named = level.casefold().removeprefix(OTHER).strip()
    words = named.split(" × ") if named else ["base"]
    words = words * len(table.readers) if len(words) == 1 else words
    rules: list[UnseenRule] = [rule for word in words for rule in RULE_NAMES if rule == word]
    if not len(rules) == len(words) == len(table.readers):
        raise DataError(f"{where} should end in one of {quoted(RULE_NAMES)}, or in one for each side of the table.")
    for reader, rule in zip(table.readers, rules, strict=True):
        table = table.with_rule(reader.column, rule)
    if np.isnan(relativity):
        if table.rule == "average":
            raise DataError(f"{where} needs a relativity, since the table does not say what the average is.")
        return table
    if table.rule == "refer" or len(table.readers) > 1:
        raise DataError(f"{where} takes no relativity, so {exact(relativity)} would have no effect. Empty that cell.")
    return table.charging_other(relativity)


def _listed_table(title: str, lines: list[Line]) -> RateTable:
    stated = [level.removeprefix(_OTHERS) for _, level, _ in lines if level.startswith(_OTHERS)]
    lines = [line for line in lines if not line[1].startswith(_OTHERS)]
    try:
        base = stated[0] if stated else _usual_base(lines)[1]
        parts = [_KIND.fullmatch(part) or (part, part, "levels") for part in _PART.findall(title)]
        kinds = {_unquoted(part[1]): part[2] for part in parts}
        if set(kinds.values()) <= {"levels", "bands"} and len(kinds) == len(parts) <= 2:
            return _level_table(kinds, lines, base)
        ((column, kind),) = kinds.items()
        return _line(column, lines) if kind == "linear" else _spline(column, kind, lines, base)
    except PricingError:
        raise
    except (ValueError, LookupError):
        raise DataError(
            f"The rows of '{title}' do not make a table. Check its levels against an exported plan."
        ) from None


def _level_table(kinds: dict[str, str], lines: list[Line], base: str) -> RateTable:
    def split(level: str) -> list[str]:
        return [level_label(_unquoted(part)) for part in (_PART.findall(level) if len(kinds) > 1 else [level])]

    cells, sides = [split(level) for _, level, _ in lines], list[Category | Bands]()
    for (column, kind), labels, own in zip(kinds.items(), zip(*cells, strict=True), split(base), strict=True):
        names = tuple({label.casefold(): label for label in labels}.values())
        side: Category | Bands = Category(column=column, labels=names, members=tuple(zip(names)), base=0)
        side = bands_from_labels(column, list(names)) if kind == "bands" else side
        sides.append(side.model_copy(update={"base": [name.casefold() for name in side.labels].index(own.casefold())}))
    given = {tuple(map(str.casefold, cell)): line[2] for cell, line in zip(cells, lines, strict=True)}
    if len(given) < len(lines):
        raise DataError(f"The plan lists a level of '{lines[0][0]}' more than once.")
    wanted = list(product(*([label.casefold() for label in side.labels] for side in sides)))
    if lacking := [cell for cell in wanted if cell not in given]:
        raise DataError(f"The plan's table '{lines[0][0]}' has no row for '{' × '.join(lacking[0])}'.")
    factor = sides[0] if len(sides) == 1 else Interaction(first=sides[0], second=sides[1])
    return RateTable(factor=factor, relativities=tuple(given[cell] for cell in wanted))


def _line(column: str, lines: list[Line]) -> RateTable:
    (slope,), empty = [line for line in lines if line[1] != MISSING], [line[2] for line in lines if line[1] == MISSING]
    if (found := _SLOPE.fullmatch(slope[1].casefold())) is None:
        raise DataError(
            f"The level of '{slope[0]}' should read like 'per 10 from 50, capped at 150', not '{slope[1]}'."
        )
    step, reference, cap, low, high = (None if text is None else float(text) for text in found.groups())
    assert reference is not None
    if step is None and reference <= 0:
        raise ValueError("a log needs a reference above zero")
    ends = {"low": reference if low is None else low, "high": reference if high is None else high}
    curve = Curve(
        column=column, cap=cap, log=step is None, reference=reference, has_missing=bool(empty), knots=(), **ends
    )
    return RateTable(factor=curve, relativities=(slope[2], *empty), step=1.0 if step is None else step)


def _spline(column: str, kind: str, lines: list[Line], base: str) -> RateTable:
    log = kind.startswith("log")
    is_cubic = not kind.endswith(_BY_POINTS)
    points = sorted((float(level), value) for _, level, value in lines if level != MISSING)
    knots, empty = tuple(knot for knot, _ in points), [value for _, level, value in lines if level == MISSING]
    if len(set(knots)) < max(len(knots), 3 if is_cubic else 2) or (log and knots[0] <= 0) or float(base) not in knots:
        raise ValueError("these are not a curve's knots")
    curve = Curve(
        column=column,
        log=log,
        knots=knots,
        low=knots[0],
        high=knots[-1],
        reference=float(base),
        interpolation="cubic" if is_cubic else "linear",
        has_missing=bool(empty),
    )
    return RateTable(factor=curve, relativities=(*(value for _, value in points), *empty))
