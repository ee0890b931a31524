"""What the workbook's cells hold for each risk, from its raw columns to those that the tables read."""

from dataclasses import dataclass

import pandas as pd

from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key
from pricing_core.data.noise import by_noise
from pricing_core.data.respelling import number_cells, respelled
from pricing_core.expressions import parse
from pricing_core.factors.tables import Category
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.evaluating import evaluate
from pricing_core.prepare.keys import match_keys
from pricing_core.prepare.lookups import looked_up, table_of, table_rows
from pricing_core.prepare.row_steps import Deriving, LookingUp, Renaming, renamed
from pricing_core.rating.cells import CellColumn, CellValue, as_cells, as_labels, cells_for
from pricing_core.rating.export_steps import ExportSteps, Readings, lookup_table
from pricing_core.rating.plan import Plan


@dataclass(frozen=True)
class StepValues:
    """``made`` has the cells of each step. A look-up's first cell is the number of the row that matches, or zero."""

    inputs: list[CellColumn]
    made: list[list[CellColumn]]


def step_values(plan: Plan, exported: ExportSteps, risks: Rows) -> StepValues:
    date_order = plan.steps.date_order
    inputs = [_input(plan, exported, risks, name) for name in exported.inputs]
    made = []
    rows = Rows(pd.DataFrame({name: risks.series(name) for name in exported.inputs}, index=risks.frame.index))
    for step, readings in zip(exported.steps, exported.of_steps, strict=True):
        if isinstance(step, Deriving):
            expression = parse(step.formula)
            title = f"{step.column}, derived" if rows.has(step.column) else step.column
            rows = rows.with_columns({step.column: evaluate(expression, rows, date_order).values.array})
            kind, values = as_cells(rows.series(step.column))
            if expression.kind == "any":
                kind, values = cells_for(rows, step.column, readings[column_key(step.column)], date_order)
                kind = "text or number" if kind == "text" else kind
            made.append([CellColumn(title, step.column, kind, values)])
        elif isinstance(step, Renaming):
            rows = rows.with_columns({step.column: renamed(rows, step.column, step.new_names)})
            made.append(
                [CellColumn(f"{step.column}, renamed", step.column, "text", as_labels(rows.series(step.column)))]
            )
        else:
            for name, stated in _stated(step, rows, risks).items():
                rows = rows.with_columns({name: stated.array})
                kind, values = cells_for(rows, name, readings[column_key(name)], date_order)
                inputs.append(CellColumn(f"{name}, if not the table's", name, kind, values))
            made.append(_looked_up_cells(plan, step, rows, readings))
            rows = rows.with_columns({name: own.array for name, own in looked_up(rows, step.lookup)[0].items()})
    return StepValues(inputs, made)


def _input(plan: Plan, exported: ExportSteps, risks: Rows, name: str) -> CellColumn:
    prepared = [*(read for step in exported.steps for read in step.reads), *columns_read(plan.covers)]
    if column_key(name) in map(column_key, prepared):
        kind, values = cells_for(risks, name, exported.of_inputs[column_key(name)], plan.steps.date_order)
        return CellColumn(name, name, kind, values)
    readers = [
        reader for column, own in plan.readers.items() if column_key(column) == column_key(name) for reader in own
    ]
    known = [value for reader in readers if isinstance(reader, Category) for value in reader.values]
    if known:
        return CellColumn(name, name, "text", _as_known(risks.series(name), known))
    return CellColumn(name, name, *as_cells(pd.Series(risks.floats(name))))


def _as_known(series: pd.Series, known: list[str]) -> list[CellValue]:
    """Each cell as its level is written, since a formula cannot tell that the number 2500 is the level £2,500."""
    labels = as_labels(series)
    keys = {label.casefold() for label in known}
    unseen = [label for label in dict.fromkeys(map(str, labels)) if label and label.casefold() not in keys]
    spellings = by_noise(unseen, known) | respelled(unseen, known, number_cells(series))
    return [spellings.get(str(label), label) for label in labels]


def _stated(step: LookingUp, rows: Rows, risks: Rows) -> dict[str, pd.Series]:
    """The risks' own values of the table's columns, where they are not the table's. They come first in a price."""
    found = table_rows(rows, step.lookup)
    stated = {}
    for name in step.writes:
        if risks.has(name) and not rows.has(name):
            from_table = table_of(step.lookup)[name].reindex(found)
            own, theirs = match_keys(risks, Rows(from_table.to_frame()), [(name, name)])
            differs = (own >= 0) & (own != theirs)
            if differs.any():
                stated[name] = risks.series(name).where(differs)
    return stated


def _looked_up_cells(plan: Plan, step: LookingUp, rows: Rows, readings: Readings) -> list[CellColumn]:
    table = lookup_table(step.lookup, readings, plan.steps.date_order)
    found = table_rows(rows, step.lookup)
    numbers = {place: number for number, place in enumerate(table.places, start=1)}
    cells = [CellColumn(f"Row of {step.lookup.name}", None, "number", [numbers.get(place, 0) for place in found])]
    for name in step.writes:
        kind, values = as_cells(table.values[name].reindex(found))
        title = name
        if rows.has(name):
            own_kind, own = cells_for(rows, name, readings[column_key(name)], plan.steps.date_order)
            values = [value if stated == "" else stated for stated, value in zip(own, values, strict=True)]
            kind = kind if kind == own_kind else "text or number"
            title = f"{name}, as used"
        cells.append(CellColumn(title, name, kind, values))
    return cells
