"""The perils: which there are, and each one's cover, premium, cap and pool."""

import streamlit as st

from pricing_app.dataset import Dataset
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.number_box import optional_number_box
from pricing_app.screens.start.expression_input import condition_input
from pricing_app.screens.state import key, workspace
from pricing_core.data.roles import guess_perils
from pricing_core.errors import PricingError
from pricing_core.prepare.claims import columns_added
from pricing_core.spec import PerilSpec

_POOL = "Thin perils"


def choose_perils(dataset: Dataset, current: tuple[PerilSpec, ...]) -> tuple[PerilSpec, ...]:
    """Those found by their names, and any that the user pairs by hand. One that is unticked keeps its settings."""
    known = workspace().remembered("perils", dataset.digest, lambda: _found(dataset))
    known |= {peril.name: peril for peril in current}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        help_ = "Each peril can have its own model. Claims and amounts are then the sums over the perils."
        held = [peril.name for peril in current]
        names = st.multiselect(
            "Perils", list(known), held, key=key("perils"), help=help_, placeholder="None", wrap=True
        )
        with st.popover("Add a peril"), st.form(key("new peril"), border=False):
            columns = or_none(_numbers(dataset))
            name = " ".join(st.text_input("Peril's name").split())
            pair = {role: choose(f"Peril's {role}", columns, None, f"peril/{role}") for role in ("claims", "amount")}
            if st.form_submit_button("Add") and name and any(pair.values()):
                known[name], names = PerilSpec.build({"name": name, **pair}), list(dict.fromkeys([*names, name]))
                workspace().revision += 1
    if dataset.is_summed or not names:
        return tuple(known[name] for name in names)
    return _with_pool(_each_perils_settings(dataset, [known[name] for name in names]))


def _found(dataset: Dataset) -> dict[str, PerilSpec]:
    join = dataset.prepare.claims
    if dataset.claims is None or join is None or join.cause is None:
        return {peril.name: peril for peril in guess_perils(dataset.raw if dataset.claims else dataset.rows)}
    added = columns_added(dataset.claims.rows, join, list(dataset.raw.frame.columns))
    return {cause: added.peril(cause) for cause in added.causes}


def _numbers(dataset: Dataset) -> list[str]:
    frame = dataset.table.frame if dataset.is_summed else dataset.rows.frame
    return list(frame.select_dtypes("number").columns)


def _each_perils_settings(dataset: Dataset, perils: list[PerilSpec]) -> list[PerilSpec]:
    """Every peril's boxes are drawn before an error in one is raised, so that none loses what was typed."""
    st.caption("Only the rows that hold a peril's cover are exposed to it and charged for it. Empty means every row.")
    premiums, chosen, errors = or_none(_numbers(dataset)), [], []
    for peril in perils:
        name = plain(peril.name)
        cover, premium, cap = st.columns([2, 1, 1], vertical_alignment="top")
        with premium:
            held = peril.premium and dataset.rows.find(peril.premium)
            own = peril.with_(premium=choose(f"{name}: premium", premiums, held, f"peril premium/{peril.name}"))
        if peril.amount is not None:
            with cap:
                place = f"peril cap/{peril.name}"
                amount_cap = optional_number_box(
                    f"{name}: cap", peril.amount_cap, place, is_money=True, low=1, placeholder="As for all"
                )
                own = own.with_(amount_cap=amount_cap)
        with cover:
            try:
                own = own.with_(
                    cover=condition_input(f"{name}: cover", peril.cover, key("cover", peril.name), "Every row")
                )
            except PricingError as error:
                errors.append(error.within(f"The cover of '{peril.name}': ", peril=peril.name))
        chosen.append(own)
    if errors:
        raise errors[0]
    return chosen


def _with_pool(perils: list[PerilSpec]) -> tuple[PerilSpec, ...]:
    """The page makes one pool. A peril keeps the pool that a spec gave it for as long as it stays pooled."""
    held = [peril.name for peril in perils if peril.pool]
    help_ = "They share their relativities. Each keeps its own average and its own cover."
    names = [peril.name for peril in perils]
    place = key("pool", hash(tuple(names)))
    pooled = st.multiselect("Thin perils to fit together", names, held, key=place, help=help_, placeholder="None")
    usual = next((peril.pool for peril in perils if peril.pool), _POOL)
    pools = [(peril.pool or usual) if peril.name in pooled else None for peril in perils]
    return tuple(
        peril.with_(pool=pool if pools.count(pool) > 1 else None) for peril, pool in zip(perils, pools, strict=True)
    )
