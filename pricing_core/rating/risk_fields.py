"""What a form asks about one raw risk, and how it asks."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from pricing_core.data.columns import Rows, holds_numbers
from pricing_core.data.dates import looks_like_dates, read_dates
from pricing_core.data.levels import MISSING, column_key, level_label, natural_order
from pricing_core.data.portfolio import Portfolio
from pricing_core.expressions import parse, uses
from pricing_core.factors.tables import Category
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.lookups import table_of
from pricing_core.prepare.row_steps import Deriving, LookingUp, in_order, needed_for, raw_columns
from pricing_core.rating.plan import Plan
from pricing_core.spec import PrepareSpec, Spec, reads_levels
from pricing_core.spec.prepare import DateOrder

#: "level" is a name that a table must know, and "text" any words that a formula takes apart or compares.
Use = Literal["number", "date", "level", "text", "free_text"]
#: What was entered for a detail, as it is saved: a number, a tick, or the text of a level or an ISO date.
Answer = str | float | bool | None


@dataclass(frozen=True)
class Needs:
    """What a plan or a model prices a risk on.

    Attributes
    ----------
    steps
        What takes a raw risk to the ``rated`` columns.
    rated
        The columns that the price is read from. No control factor is among them.
    uses
        How each rated column is read, where that is known.
    levels
        The levels that a plan's tables name.
    covers
        Each condition for a cover, with the perils that it is the cover of.
    """

    steps: PrepareSpec
    rated: tuple[str, ...]
    uses: tuple[tuple[str, Use], ...] = ()
    levels: tuple[tuple[str, str], ...] = ()
    covers: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of_plan(cls, plan: Plan) -> Self:
        read: list[tuple[str, Use]] = []
        levels = []
        for name, readers in plan.readers.items():
            for reader in readers:
                read.append((name, "level" if isinstance(reader, Category) else "number"))
                if isinstance(reader, Category):
                    levels += [(name, level) for members in reader.members for level in members]
        covers = _by_cover((section.name, section.cover) for section in plan.sections)
        return cls(plan.steps, tuple(plan.rated_columns), tuple(read), tuple(levels), covers)

    @classmethod
    def of_spec(cls, spec: Spec) -> Self:
        """A model of the perils' total charges every risk alike, so their covers are no concern of it."""
        read: list[tuple[str, Use]] = []
        for factors in (own.factors for own in spec.factor_sets):
            for name, factor in factors.items():
                if factor.kind == "text":
                    read.append((name, "free_text"))
                else:
                    read.append((name, "level" if reads_levels(factor) else "number"))
        rated = [name for name in spec.factor_columns if name not in spec.controls]
        rated += filter(None, [spec.data.base_rate])
        perils = [(peril.name, peril.cover) for peril in spec.data.perils if peril.name in spec.perils]
        return cls(spec.row_steps, tuple(rated), tuple(read), covers=_by_cover(perils or [("", spec.data.cover)]))

    @property
    def columns(self) -> list[str]:
        """The raw columns, apart from those that only say which covers are held."""
        return raw_columns(self.steps, self.rated)

    def follows_from(self, cover: str, columns: Iterable[str]) -> bool:
        """Whether these raw columns already settle a cover, so that a tick for it could contradict them."""
        stated = set(map(column_key, columns))
        return all(column_key(name) in stated for name in raw_columns(self.steps, columns_read([cover])))


def _by_cover(perils: Iterable[tuple[str, str | None]]) -> dict[str, list[str]]:
    covers: dict[str, list[str]] = {}
    for name, cover in perils:
        if cover is not None:
            covers.setdefault(cover, []).append(name)
    return covers


@dataclass(frozen=True)
class Field:
    """How to ask for one of a risk's details.

    Attributes
    ----------
    usual
        The portfolio's median or commonest value. None for a date that is mostly empty.
    cells
        Each level's label, with the cell that the policy file has for it.
    """

    kind: Literal["levels", "number", "date", "text"]
    usual: str | float | datetime.date | None
    cells: dict[str, object] = field(default_factory=dict)

    def showing(self, answer: Answer) -> str | float | datetime.date | None:
        """An answer as this field holds it, though it was given to a field of another kind.

        Raises
        ------
        ValueError
            If the answer is text, and is not the number or the date that this field needs.
        """
        is_empty = answer is None or answer == MISSING
        if self.kind == "levels":
            return MISSING if is_empty else level_label(answer)
        if self.kind == "text":
            return "" if is_empty else str(answer)
        if answer is None or is_empty:
            return None
        return datetime.date.fromisoformat(str(answer)) if self.kind == "date" else float(answer)


def risk_fields(names: Iterable[str], portfolio: Portfolio, needs: Sequence[Needs]) -> dict[str, Field]:
    """Return how to ask for each of some raw columns.

    Parameters
    ----------
    names
        The columns, as `Needs.columns` gives them.
    portfolio
        Gives the usual values, and the levels as they were before any renaming.
    needs
        The plans and models that will price the risk.
    """
    origin = portfolio.rows.origin
    raw = portfolio.rows if origin is None or origin.table is None else portfolio.rows.with_frame(origin.table)
    order = next((own.steps.date_order for own in needs if own.steps.date_order), None)
    fields = {}
    for name in names:
        # An imported plan may read a column that only the portfolio's own steps make.
        rows = raw if raw.has(name) else portfolio.rows
        found = [_reading_of(name, own) for own in needs]
        read = {use for own, _ in found for use in own}
        known = [level for _, own in found for level in own]
        fields[name] = _field(name, rows, portfolio, read, known, order)
    return fields


def _reading_of(name: str, needs: Needs) -> tuple[set[Use], list[str]]:
    """How a raw column is read, and the levels of it that are known. Once a step has rewritten it, it is not raw."""
    key = column_key(name)
    read: set[Use] = set()
    known: list[str] = []
    for step in in_order(needed_for(needs.steps, [*needs.rated, *columns_read(list(needs.covers))])):
        if key in map(column_key, step.reads):
            if isinstance(step, Deriving):
                kinds = [kind for column, kind in uses(parse(step.formula)).items() if column_key(column) == key]
                read |= {_USE_OF_KIND[kind] for kind in kinds if kind != "any"}
            elif isinstance(step, LookingUp):
                read.add("level")
                known += map(level_label, Rows(table_of(step.lookup)).series(name))
            else:
                read.add("level")
                known += map(level_label, step.new_names)
        if key in map(column_key, step.writes):
            return read, known
    read |= {use for column, use in needs.uses if column_key(column) == key}
    return read, known + [level for column, level in needs.levels if column_key(column) == key]


_USE_OF_KIND: dict[str, Use] = {"number": "number", "date": "date", "text": "text", "condition": "level"}


def _field(
    name: str, rows: Rows, portfolio: Portfolio, read: set[Use], known: list[str], order: DateOrder | None
) -> Field:
    series = rows.series(name)
    is_number = holds_numbers(series) and bool(series.notna().any())
    if read == {"date"} or (not read and not is_number and looks_like_dates(series)):
        return _date_field(name, rows, portfolio, order)
    if "free_text" in read and not known:
        return Field("text", str(next(iter(series.mode()), "")))
    if is_number and (not read or ("number" in read and not known)):
        return _number_field(name, rows, portfolio)
    column = rows.levels(name)
    codes, first = np.unique(column.codes, return_index=True)
    cells: dict[str, object] = {label: label for label in column.values}
    cells |= dict(zip(column.values[codes], series.array.take(first), strict=True))
    in_file = {label.casefold() for label in cells}
    cells |= {label: label for label in known if label.casefold() not in in_file}
    cells = {label: None if label == MISSING else cells[label] for label in sorted(cells, key=natural_order)}
    usual = column.values[column.total(portfolio.exposure).argmax()]
    return Field("levels", usual, cells)


def _number_field(name: str, rows: Rows, portfolio: Portfolio) -> Field:
    column = rows.numbers(name)
    is_empty = np.isnan(column.values)
    weights = column.total(portfolio.exposure) * ~is_empty
    median = column.values[np.searchsorted(np.cumsum(weights), weights.sum() / 2)]
    return Field("number", float(f"{median:.10g}"))


def _date_field(name: str, rows: Rows, portfolio: Portfolio, order: DateOrder | None) -> Field:
    days = read_dates(name, rows.frame[rows.find(name)], order)
    days = days if rows.subset is None else days[rows.subset]
    is_known = ~np.isnat(days)
    usual = None
    if portfolio.exposure[is_known].sum() >= portfolio.exposure.sum() / 2:
        numbers = days[is_known].astype(np.int64)
        median = np.quantile(numbers, 0.5, weights=portfolio.exposure[is_known], method="inverted_cdf")
        usual = np.datetime64(int(median), "D").item()
    return Field("date", usual)


def worked_out(steps: PrepareSpec, rated: Iterable[str], raw: Rows, ready: Rows) -> dict[str, str]:
    """The value that the steps gave each column of one risk. A level that kept its name is left out."""
    values = {}
    for step in in_order(needed_for(steps, rated)):
        for name in step.writes:
            cell = ready.series(name).iloc[0]
            if not raw.has(name) or level_label(raw.series(name).iloc[0]) != level_label(cell):
                values[name] = level_label(float(f"{cell:.6g}") if isinstance(cell, float) and cell % 1 else cell)
    return values
