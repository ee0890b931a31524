"""Rows as a model needs them to price them: prepared, with its control factors held, and within its covers."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pricing_core.data.columns import Origin, Rows
from pricing_core.data.portfolio import Portfolio
from pricing_core.errors import DataError
from pricing_core.notices import Notice
from pricing_core.prepare.conditions import columns_read, cover_column
from pricing_core.prepare.row_steps import raw_columns, ready_to_price
from pricing_core.spec import Level, Spec, reads_levels


def risk_columns(spec: Spec) -> list[str]:
    """What a raw risk must state to be priced by a model of this spec."""
    return raw_columns(spec.row_steps, _priced_on(spec, spec.controls, spec.data.covers))


def as_risks(rows: Rows, spec: Spec) -> tuple[Rows, tuple[Notice, ...]]:
    """Raw risks get their derived columns, and each control factor at its base. Experience keeps its own values."""
    controls = spec.controls if rows.origin is None else {}
    covers = [cover for cover in spec.data.covers if cover_column(cover) not in rows.frame.columns]
    ready, notices = ready_to_price(rows, spec.row_steps, _priced_on(spec, controls, covers))
    if controls:
        ready = ready.with_columns(controls)
    return ready if ready.origin is not None else replace(ready, origin=Origin()), notices


def _priced_on(spec: Spec, held: Mapping[str, object], covers: list[str]) -> list[str]:
    factors = [name for name in spec.factor_columns if name not in held]
    return [*factors, *filter(None, [spec.data.base_rate]), *columns_read(covers)]


def with_control_bases(spec: Spec, portfolio: Portfolio) -> Spec:
    """Give each control factor that has no ``base`` one: its largest level, or for a number its median."""
    unset = [name for name, base in spec.controls.items() if base is None]
    if not unset:
        return spec
    factors = {name: factor for own in spec.factor_sets for name, factor in own.factors.items()}
    return spec.with_controls_at(
        {name: usual_value(portfolio.train, name, reads_levels(factors[name])) for name in unset}
    )


def usual_value(train: Portfolio, name: str, as_level: bool) -> Level:
    column = train.rows.levels(name) if as_level else train.rows.numbers(name)
    exposure = column.total(train.exposure)
    if as_level:
        return str(column.values[exposure.round(8).argmax()])
    exposure = exposure * ~np.isnan(column.values)
    if not exposure.any():
        raise DataError(f"Factor '{name}' is empty on every training row. Remove it.", code="empty_factor", column=name)
    return float(column.values[np.searchsorted(np.cumsum(exposure) / exposure.sum(), 0.5 - 1e-9)])
