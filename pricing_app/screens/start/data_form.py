"""The Data page's inputs: the columns' roles and the split."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, optional_date, or_none
from pricing_app.screens.number_box import number_box, optional_number_box
from pricing_app.screens.start.peril_form import choose_perils
from pricing_app.screens.state import key, workspace
from pricing_core.data.checks import likely_exposure_unit
from pricing_core.data.claim_sizes import EACH_CLAIM
from pricing_core.data.dates import ORDER_NAMES
from pricing_core.data.levels import level_key
from pricing_core.data.roles import guess_roles, guess_time_split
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
_BASES = {None: "As the figures show", "yearly": "A yearly rate", "earned": "Earned over the exposure"}

#: The code of the error that a file gets while it has no claims.
NO_OUTCOME = "no_outcome"


def choose_roles(dataset: Dataset, current: Mapping[str, Any]) -> dict[str, Any]:
    columns = or_none(name for name in dataset.columns if not name.endswith(EACH_CLAIM))
    places, second_row = st.columns(len(_ROLES)), st.container()
    with st.expander(
        "Perils, and exposure from dates", expanded=bool(current.get("perils") or current.get("start_date"))
    ):
        roles = _choose_dates(dataset, columns, current) | {
            "perils": choose_perils(dataset, current.get("perils") or ())
        }
    summed = dict.fromkeys(("claims", "amount"), "Sum of the perils") if roles["perils"] else {}
    join = dataset.prepare.claims
    if roles.get("start_date") and (join is None or join.date is None or roles.get("until")):
        summed["exposure"] = "From the dates"  # otherwise the dates may only be placing the claims
    for place, (role, (label, help_)) in zip(places, _ROLES.items(), strict=True):
        with place:
            if role in summed:
                roles[role] = choose(label, {None: summed[role]}, None, f"role/{role}", disabled=True)
                continue
            held = current.get(role) and dataset.rows.find(current[role])
            if role in ("claims", "amount") and current.get("perils"):  # the perils have just been removed
                held = guess_roles(dataset.rows).get(role)
            roles[role] = choose(label, columns, held, f"role/{role}", help=help_)
    unit, cap, cap_per, premium, basis = second_row.columns(len(_ROLES))
    if roles["exposure"]:
        with unit:
            units = {None: "As recorded", "years": "Years", "months": "Months", "days": "Days"}
            help_ = "Months and days are converted to years."
            roles["exposure_unit"] = choose("Exposure is in", units, current.get("exposure_unit"), "unit", help=help_)
    if roles["amount"] or any(peril.amount for peril in roles["perils"]):
        help_ = "Amounts above this are cut to it, so that a few large losses do not drive the model."
        with cap:
            roles["amount_cap"] = optional_number_box(
                "Large-loss cap",
                current.get("amount_cap"),
                "cap",
                is_money=True,
                low=1,
                help=help_,
                placeholder="No cap",
            )
        has_cap = roles["amount_cap"] or any(peril.amount_cap for peril in roles["perils"])
        if has_cap and (roles["claims"] or roles["perils"]):
            with cap_per:
                ways = {"row": "Each row's total", "claim": "Each claim"}
                help_ = "Without a claims file, a cap on each claim is the row's claim count times the cap."
                usual = "claim" if any(name.endswith(EACH_CLAIM) for name in dataset.columns) else "row"
                roles["cap_per"] = choose(
                    "The cap applies to", ways, current.get("cap_per") or usual, "cap per", help=help_
                )
    if not dataset.is_summed:
        with premium:
            held = current.get("premium") and dataset.rows.find(current["premium"])
            help_ = "The whole policy's premium, for loss ratios and for the impact of a new plan."
            roles["premium"] = choose("Today's premium", columns, held, "role/premium", help=help_)
        if roles["premium"] or any(peril.premium for peril in roles["perils"]):
            with basis:
                roles["premium_basis"] = choose(
                    "That premium is", _BASES, current.get("premium_basis"), "premium basis"
                )
    # A cover for the whole portfolio comes only from a spec, and stays for as long as it can apply.
    return roles | {"cover": None if roles["perils"] else current.get("cover")}


def _choose_dates(dataset: Dataset, columns: Mapping[str | None, str], current: Mapping[str, Any]) -> dict[str, Any]:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        dates: dict[str, Any] = {
            role: choose(label, columns, current.get(role) and dataset.rows.find(current[role]), f"role/{role}")
            for role, label in (("start_date", "Start date"), ("end_date", "End date"))
        }
        orders = {None: "As the dates show"} | {order: name.capitalize() for order, name in ORDER_NAMES.items()}
        order = {"date_order": choose("Dates are written", orders, current.get("date_order"), "date order")}
        if not all(dates.values()):
            return order
        ways = {None: "As the dates show", True: "The last day on risk", False: "The first day off risk"}
        dates["end_inclusive"] = choose("The end date is", ways, current.get("end_inclusive"), "inclusive")
        help_ = "Exposure and claims stop here, also for policies in force."
        dates["until"] = optional_date("The data runs to", current.get("until"), "until", help_)
        if dates["until"] and dataset.claims is None:
            held = current.get("claim_date") and dataset.rows.find(current["claim_date"])
            help_ = "Such as a date of death. Claims after the data's last day are then left out."
            dates["claim_date"] = choose("Date of the row's claim", columns, held, "role/claim_date", help=help_)
    return dates | order


def data_spec(roles: Mapping[str, Any]) -> DataSpec:
    if not (roles["claims"] or roles["amount"] or roles["perils"]):
        raise DataError(
            "Choose the column that holds the claim count, the claim amount, or both; or add a claims file above.",
            code=NO_OUTCOME,
        )
    for first, second in combinations(_ROLES, 2):
        if roles[first] and roles[first] == roles[second]:
            both = " and as ".join(_ROLES[role][0].lower() for role in (first, second))
            raise DataError(f"Column '{roles[first]}' is chosen as {both}. Change one of them.")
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


def choose_split(
    dataset: Dataset, current: SplitSpec, roles: Mapping[str, Any], *, by_time: bool = True
) -> dict[str, Any]:
    """``by_time`` offers a split whose date is found from the rows, which a few rows of a large file cannot give."""
    by_policy = roles["policy_id"] or dataset.claims is not None
    first, second, third, fourth, _ = st.columns(5)
    ways = {
        "random": "At random, by policy" if by_policy else "At random, by row",
        "time": "By time: the latest tests",
        "column": "By a column",
        "date": "By a date",
        "none": "Every row trains",
    }
    if not by_time:
        del ways["time"]
    with first:
        held = "column" if current.column else "random" if current.test or current.holdout else "none"
        held = "date" if current.test_from or current.holdout_from else held
        way = choose("Split", ways, held, "split", help="To split by policy, choose a policy number above.")
    if way == "time":
        latest = guess_time_split(dataset.rows, roles.get("start_date"), roles.get("date_order"))
        since = f"from {latest.test_from}" if latest.test_from else f"of {latest.test_values[0]}"
        second.caption(f"The rows {since} test, by {plain(latest.column)}.")
        return dict(latest)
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
        names = or_none(dataset.columns)
        column = choose("Split column", names, current.column and dataset.rows.find(current.column), "split column")
    if column is None:
        return _unchanged(current, "a column and a date" if way == "date" else "a column")
    if way == "date":
        with third:
            test_from = optional_date(
                "Test from", current.test_from, "test from", "Rows from this date on are for judging models."
            )
        with fourth:
            holdout_from = optional_date(
                "Holdout from", current.holdout_from, "holdout from", "Rows from this date on are kept unseen."
            )
        dated = {"column": column, "test_from": test_from, "holdout_from": holdout_from}
        return dated if test_from or holdout_from else _unchanged(current, "a date")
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


def _unchanged(current: SplitSpec, lacking: str) -> dict[str, Any]:
    if current.test_from or current.holdout_from:
        meanwhile = f"the rows are still split by '{current.column}' at {current.test_from or current.holdout_from}"
    elif current.column:
        meanwhile = f"the rows are still split by '{current.column}'"
    else:
        meanwhile = "the rows are still split at random" if current.test or current.holdout else "every row trains"
    st.warning(plain(f"Choose {lacking} for this split. Until then, {meanwhile}."), icon=":material/warning:")
    return dict(current)


def _share(place: Any, label: str, current: float, help_: str) -> float:
    with place:
        return round(number_box(label, 100 * current, label, low=0, high=99, help_=help_) / 100, 10)
