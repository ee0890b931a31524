"""The Data page's inputs: the columns' roles and the split."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.state import key, workspace
from pricing_core.data.checks import likely_exposure_unit
from pricing_core.data.levels import level_key
from pricing_core.data.split import PART_OF_WORD
from pricing_core.errors import DataError
from pricing_core.spec import DataSpec, SplitSpec

_ROLES = {
    "exposure": ("Exposure", "Time at risk. Without it, each row counts as one."),
    "claims": ("Claim count", "Needed for frequency and severity."),
    "amount": ("Claim amount", "The row's total cost. Needed for severity and risk premium."),
    "policy_id": ("Policy number", "Keeps a policy's rows together in splits and folds."),
    "base_rate": ("Base rate", "Today's rate per unit of exposure. The model then refines it."),
}
_MOST_SPLIT_VALUES = 200


def choose_roles(dataset: Dataset, current: Mapping[str, Any]) -> dict[str, Any]:
    columns = or_none(dataset.table.frame.columns)
    roles: dict[str, Any] = {}
    for place, (role, (label, help_)) in zip(st.columns(len(_ROLES)), _ROLES.items(), strict=True):
        with place:
            held = current.get(role) and dataset.rows.find(current[role])
            roles[role] = choose(label, columns, held, f"role/{role}", help=help_)
    unit, cap, cap_per, _, _ = st.columns(len(_ROLES))
    if roles["exposure"]:
        with unit:
            units = {None: "As recorded", "years": "Years", "months": "Months", "days": "Days"}
            help_ = "Months and days are converted to years."
            roles["exposure_unit"] = choose("Exposure is in", units, current.get("exposure_unit"), "unit", help=help_)
    if roles["amount"]:
        help_ = "Amounts above this are cut to it, so that a few large losses do not drive the model."
        roles["amount_cap"] = cap.number_input(
            "Large-loss cap",
            1.0,
            None,
            current.get("amount_cap"),
            1000.0,
            "%.0f",
            key("cap"),
            help_,
            placeholder="No cap",
        )
        if roles["amount_cap"] and roles["claims"]:
            with cap_per:
                ways = {"row": "Each row's total", "claim": "Each claim"}
                help_ = "For each claim, a row's cost is capped at its claim count times the cap."
                roles["cap_per"] = choose(
                    "The cap applies to", ways, current.get("cap_per", "row"), "cap per", help=help_
                )
    return roles


def data_spec(roles: Mapping[str, Any]) -> DataSpec:
    if not (roles["claims"] or roles["amount"]):
        raise DataError("Choose the column that holds the claim count, the claim amount, or both.")
    return DataSpec.build(roles)


def offer_conversion() -> None:
    setup = workspace().ready
    if (
        setup.data.exposure
        and not setup.data.exposure_unit
        and (unit := likely_exposure_unit(setup.portfolio.exposure))
    ):
        st.warning(f"Exposure looks like {unit}, so rates would be per {unit[:-1]}.", icon=":material/warning:")
        if st.button(f"Convert {unit} to years", type="primary"):
            workspace().use(setup.of(setup.dataset, setup.data.with_(exposure_unit=unit), setup.split))
            workspace().revision += 1
            st.rerun()


def choose_split(dataset: Dataset, current: SplitSpec, *, by_policy: bool) -> dict[str, Any]:
    first, second, third, fourth, _ = st.columns(5)
    ways = {
        "random": "At random, by policy" if by_policy else "At random, by row",
        "column": "By a column",
        "none": "Every row trains",
    }
    with first:
        held = "column" if current.column else "random" if current.test or current.holdout else "none"
        way = choose("Split", ways, held, "split", help="To split by policy, choose a policy number above.")
    if way == "none":
        return {}
    if way == "random":
        test, holdout = (current.test, current.holdout) if held == "random" else (0.2, 0.0)
        return {
            "test": _share(second, "Test (%)", test, "Rows for judging models, never fitted."),
            "holdout": _share(third, "Holdout (%)", holdout, "Rows kept unseen for one last check."),
            "seed": fourth.number_input("Seed", 0, 2**32 - 1, current.seed, key=key("split seed")),
        }
    with second:
        names = or_none(dataset.table.frame.columns)
        column = choose("Split column", names, current.column and dataset.rows.find(current.column), "split column")
    if column is None:
        return dict(current)
    values = list(dataset.rows.levels(column).values)
    if all(level_key(value) in PART_OF_WORD for value in values[: len(PART_OF_WORD) + 1]):
        return {"column": column}
    if len(values) > _MOST_SPLIT_VALUES:
        raise DataError(f"Column '{column}' has {len(values):,} values. Choose one with few, such as the year.")
    chosen: dict[str, Any] = {"column": column}
    for place, part in ((third, "test"), (fourth, "holdout")):
        held_keys = {level_key(v) for v in getattr(current, f"{part}_values")} if current.column == column else set()
        default = [value for value in values if level_key(value) in held_keys]
        chosen[f"{part}_values"] = place.multiselect(
            f"{part.capitalize()} values", values, default, key=key(part, column)
        )
    return chosen


def _share(place: Any, label: str, current: float, help_: str) -> float:
    return float(round(place.number_input(label, 0.0, 99.0, 100 * current, 5.0, "%g", key(label), help_) / 100, 10))
