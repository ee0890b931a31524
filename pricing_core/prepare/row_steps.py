"""The steps that work on one row at a time: new names for levels, look-up tables and derived columns.

They run in an order that the spec alone fixes. Derived columns come as written, a look-up as soon as its keys exist,
and new names as soon as their column does.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pricing_core.data.columns import Origin, Rows
from pricing_core.data.levels import MISSING, column_key, level_key, level_label
from pricing_core.data.respelling import number_cells, refuse_ambiguous, respelled
from pricing_core.errors import DataError, SpecError
from pricing_core.expressions import parse
from pricing_core.notices import Notice, about_rows
from pricing_core.prepare.evaluating import evaluate
from pricing_core.prepare.lookups import added_columns, looked_up, with_only
from pricing_core.spec import LookupSpec, PrepareSpec
from pricing_core.wording import quoted, suggestion


@dataclass(frozen=True)
class Renaming:
    column: str
    new_names: dict[str, str]

    @property
    def reads(self) -> list[str]:
        return [self.column]

    @property
    def writes(self) -> list[str]:
        return [self.column]


@dataclass(frozen=True)
class LookingUp:
    lookup: LookupSpec

    @property
    def reads(self) -> list[str]:
        return list(self.lookup.on)

    @property
    def writes(self) -> list[str]:
        return added_columns(self.lookup)


@dataclass(frozen=True)
class Deriving:
    column: str
    formula: str

    @property
    def reads(self) -> list[str]:
        return list(parse(self.formula).columns)

    @property
    def writes(self) -> list[str]:
        return [self.column]


RowStep = Renaming | LookingUp | Deriving


def in_order(steps: PrepareSpec) -> list[RowStep]:
    lookups = [LookingUp(lookup) for lookup in steps.lookups]
    derived = [Deriving(name, formula) for name, formula in steps.columns.items()]
    makers: list[RowStep] = []
    while lookups or derived:
        ready = [own for own in lookups if not _waits(own, [*derived, *lookups])]
        waiting: list[RowStep] = [*ready, *derived, *lookups]
        following = waiting[0]
        makers.append(following)
        lookups = [own for own in lookups if own is not following]
        derived = [own for own in derived if own is not following]

    # A column is renamed once, after the last step that writes it.
    last_writer = {column_key(name): place for place, step in enumerate(makers) for name in step.writes}
    renamings = [Renaming(column, new_names) for column, new_names in steps.rename.items()]
    places = [(last_writer.get(column_key(step.column), -1) + 0.5, step) for step in renamings]
    return [step for _, step in sorted([*enumerate(makers), *places], key=lambda placed: placed[0])]


def _waits(step: LookingUp, to_come: Iterable[RowStep]) -> bool:
    written = {column_key(name) for other in to_come if other is not step for name in other.writes}
    return any(column_key(name) in written for name in step.reads)


def made_columns(steps: PrepareSpec) -> list[str]:
    """The columns that the steps add."""
    return [name for step in in_order(steps) if not isinstance(step, Renaming) for name in step.writes]


def needed_for(steps: PrepareSpec, columns: Iterable[str]) -> PrepareSpec:
    """Only the steps that these columns depend on."""
    return _traced(steps, columns)[0]


def raw_columns(steps: PrepareSpec, columns: Iterable[str]) -> list[str]:
    """The columns that a raw row must have for the steps to give it these."""
    return _traced(steps, columns)[1]


def _traced(steps: PrepareSpec, columns: Iterable[str]) -> tuple[PrepareSpec, list[str]]:
    wanted = list(columns)
    kept: list[RowStep] = []
    for step in reversed(in_order(steps)):
        keys = set(map(column_key, wanted))
        used = [name for name in step.writes if column_key(name) in keys]
        if used:
            kept.insert(0, LookingUp(with_only(step.lookup, used)) if isinstance(step, LookingUp) else step)
            written = set(map(column_key, used))
            wanted = [name for own in wanted for name in (step.reads if column_key(own) in written else [own])]
            wanted = list(dict.fromkeys(wanted))
    derived = {step.column: step.formula for step in kept if isinstance(step, Deriving)}
    needed = PrepareSpec.model_construct(
        columns=derived,
        rename={step.column: step.new_names for step in kept if isinstance(step, Renaming)},
        lookups=tuple(step.lookup for step in kept if isinstance(step, LookingUp)),
        date_order=steps.date_order,
    )
    first_spelling = {column_key(name): name for name in reversed(wanted)}
    return needed, list(dict.fromkeys(first_spelling[column_key(name)] for name in wanted))


def merged_steps(first: PrepareSpec, second: PrepareSpec, *, also_read: list[str]) -> PrepareSpec:
    """The steps of two models that make one plan. ``also_read`` are columns that the first model reads.

    They must agree on every column that the second makes and the first makes or reads.
    """
    made = [{column_key(n): (n, step) for step in in_order(own) for n in step.writes} for own in (first, second)]
    in_first = {*made[0], *map(column_key, [*also_read, *raw_columns(first, also_read)])}
    for key in sorted(in_first & made[1].keys()):
        name = made[1][key][0]
        if in_order(needed_for(first, [name])) != in_order(needed_for(second, [name])):
            raise SpecError(f"The two models prepare the column '{name}' in different ways. Rename it in one.")
    further = [name for key, (name, _) in made[1].items() if key not in made[0]]
    more = needed_for(second, further)
    lookups = [
        with_only(own, names)
        for own in more.lookups
        if (names := [name for name in added_columns(own) if column_key(name) not in made[0]])
    ]
    return PrepareSpec(
        columns=first.columns | {name: text for name, text in more.columns.items() if column_key(name) not in made[0]},
        rename=first.rename | {name: new for name, new in more.rename.items() if column_key(name) not in made[0]},
        lookups=(*first.lookups, *lookups),
        date_order=first.date_order or second.date_order,
    )


def with_steps(rows: Rows, steps: PrepareSpec) -> tuple[Rows, list[Notice]]:
    """The rows with the steps' columns. A check that found nothing is listed too, with no rows."""
    whole, notices = replace(rows, subset=None), list[Notice]()
    ordered = in_order(steps)
    if not ordered:
        return rows, notices
    for step in ordered:
        columns, found = _columns_of(step, whole, steps)
        whole = whole.with_columns(columns)
        notices += found
    return rows.with_frame(whole.frame), notices


def ready_to_price(rows: Rows, steps: PrepareSpec, columns: list[str]) -> tuple[Rows, tuple[Notice, ...]]:
    """The rows with these columns as the steps make them, whether they are raw risks or a prepared portfolio's.

    A raw risk that lacks what a column is made from may state the column itself.
    """
    origin = rows.origin
    needed = needed_for(steps, columns)
    if origin is not None:
        if origin.table is None or in_order(needed) == in_order(needed_for(origin.steps, columns)):
            return rows, ()
        # A column that only the portfolio's steps make is still there to be read, as for an imported plan.
        known = set(map(column_key, [*origin.table.columns, *made_columns(needed)]))
        others = {name: rows.frame[name].array for name in rows.frame.columns if column_key(name) not in known}
        rows = replace(rows.with_frame(origin.table).with_columns(others), origin=Origin(steps, origin.table))
    prepared, notices = with_steps(rows, steps_to_run(rows, steps, columns))
    return prepared, tuple(notice for notice in notices if notice.rows and notice.warning)


def steps_to_run(rows: Rows, steps: PrepareSpec, columns: list[str]) -> PrepareSpec:
    """The steps that these columns depend on, less those whose result the rows state in place of its inputs."""
    needed = needed_for(steps, columns)
    while stated := [step for step in in_order(needed) if _is_stated_instead(step, needed, rows)]:
        needed = needed_for(_without(needed, stated[-1]), columns)
    return needed


def _is_stated_instead(step: RowStep, steps: PrepareSpec, rows: Rows) -> bool:
    if isinstance(step, Renaming) or not all(map(rows.has, step.writes)):
        return False
    return not all(map(rows.has, raw_columns(steps, step.writes)))


def _without(steps: PrepareSpec, step: RowStep) -> PrepareSpec:
    columns = {name: text for name, text in steps.columns.items() if Deriving(name, text) != step}
    lookups = tuple(own for own in steps.lookups if not set(added_columns(own)) <= set(step.writes))
    return steps.model_copy(update={"columns": columns, "lookups": lookups})


def require_columns(rows: Rows, names: Iterable[str], user: str, table: str = "the data") -> None:
    """``user`` is what needs them, such as ``The filter Year > 2003``."""
    for name in names:
        if not rows.has(name):
            choices = suggestion(name, map(str, rows.frame.columns))
            raise DataError(
                f"{user} needs a column '{name}', which {table} lacks. {choices}", code="no_column", column=name
            )


def _columns_of(step: RowStep, rows: Rows, steps: PrepareSpec) -> tuple[dict[str, Any], list[Notice]]:
    if isinstance(step, Renaming):
        require_columns(rows, step.reads, "Renaming levels")
        return {step.column: renamed(rows, step.column, step.new_names)}, []
    if isinstance(step, LookingUp):
        require_columns(rows, step.reads, f"The look-up table '{step.lookup.name}'")
        columns, notices = looked_up(rows, step.lookup)
        return {name: values.array for name, values in columns.items()}, notices
    require_columns(rows, step.reads, f"The derived column '{step.column}' ({step.formula})")
    result = evaluate(parse(step.formula), rows, steps.date_order)
    problem = f"The derived column '{step.column}' ({step.formula}) cannot be worked out, as when it divides by zero"
    failed = about_rows(
        "not_computed", problem, "It is empty there.", rows.positions(result.failed), column=step.column
    )
    return {step.column: result.values.array}, [failed]


def renamed(rows: Rows, column: str, new_names: dict[str, str]) -> Any:
    """The column's levels as text, under their new names. ``(missing)`` names the empty cells."""
    by_key = {level_key(old): level_label(new) for old, new in new_names.items()}
    if len(by_key) < len(new_names):
        raise SpecError(f"Among {quoted(new_names)}, a level of '{column}' is given a new name twice.")
    levels = rows.levels(column)
    refuse_ambiguous(column, rows.series(column), by_key)
    # A file of one row may hold as the number 2500 what a longer file holds as the text £2,500.
    others = [label for label in levels.values if label.casefold() not in by_key]
    known = respelled(others, [level_label(old) for old in new_names], number_cells(rows.series(column)))
    keys = [(known.get(label) or label).casefold() for label in levels.values]
    labels = [by_key.get(key, label) for key, label in zip(keys, levels.values, strict=True)]
    texts = pd.array([None if label == MISSING else label for label in labels], dtype="str")
    return texts.take(levels.codes.astype(np.intp))
