"""The quotes and the assumptions."""

from dataclasses import asdict
from typing import Any

import pandas as pd
import streamlit as st

from pricing_app.screens.display import plain
from pricing_app.screens.inputs import or_none
from pricing_app.screens.kept import Kept, notices_of, stored
from pricing_app.screens.start.file_form import upload_table
from pricing_app.screens.state import workspace
from pricing_core.progress import Progress
from pricing_core.quotes import Assumptions, Market, simulate_quotes
from pricing_core.quotes.inference import keep_close_draws
from pricing_core.quotes.priors import FEWEST_DRAWS, MOST_DRAWS, PERIODS, UNKNOWNS
from pricing_core.storage.archive import Archive

KEPT = Kept("quotes")

#: Draws × quotes beyond which the work runs in the background.
_LONG = 4e7
_BLANK = pd.DataFrame({"insurer": pd.Series([None] * 5, dtype="str"), "premium": float("nan"), "excess": float("nan")})


def choose_quotes() -> Archive:
    source = KEPT.source
    # The priors describe the risk, so they outlast the table.
    priors = {name: value for name, value in KEPT.settings.items() if not name.endswith("_column")}
    with st.expander(
        f"Quotes: {plain(source.manifest['name'])}" if source else "Choose the quotes", expanded=not source
    ):
        left, right = st.columns(2, gap="medium")
        with left:
            if (dataset := upload_table("Quotes for one risk, with columns premium and excess", "quotes")) is not None:
                KEPT.load(dataset.name, dataset.table.frame, dataset.table.notices, **priors)
            if st.button("Load the sample", type="primary"):
                KEPT.load("Sample of 12 motor quotes", simulate_quotes())
        with right, st.form(KEPT.key("typed"), border=False):
            st.caption("Or type or paste them")
            typed = st.data_editor(
                _with_decimals(source.tables["table"]) if source else _BLANK,
                num_rows="dynamic",
                hide_index=True,
                height=220,
                placeholder="",
                key=KEPT.key("cells"),
            )
            if st.form_submit_button("Use these quotes"):
                KEPT.load("Typed quotes", typed.dropna(how="all").reset_index(drop=True), **KEPT.settings)
    if source is None:
        st.caption(
            "From competitors' premiums and excesses, this infers the risk behind them and which are good value."
        )
        st.stop()
    return source


def _with_decimals(table: pd.DataFrame) -> pd.DataFrame:
    """In a column of whole numbers the grid ignores a decimal point, so 458.75 would become another amount."""
    whole = table.select_dtypes("integer")
    return table.astype({name: float for name in whole if whole[name].abs().max() < 2**53})


def choose_market(source: Archive, answer: Any) -> Market | None:
    """The result for the assumptions on screen, or None while it is still to run."""
    frame, usual = source.tables["table"], Assumptions()
    values: dict[str, Any] = {}
    for place, (name, (title, is_share)) in zip(st.columns(len(UNKNOWNS)), UNKNOWNS.items(), strict=True):
        scale, unit = (100, ", %") if is_share else (1, "")
        short = "Claim's spread" if name == "claim_sd" else title
        with place:
            values[name] = tuple(
                KEPT.number(
                    f"{short}: {label}{unit}",
                    f"{name}_{part}",
                    round(default * scale, 9),
                    step=1.0 if is_share else 500.0,
                    format="%.10g",
                )
                / scale
                for (part, label), default in zip((("mean", "mean"), ("sd", "s.d.")), getattr(usual, name), strict=True)
            )
    st.caption(
        "Priors, as a mean and a standard deviation, in the quotes' currency. The frequency is a year's, and counts "
        "claims under the excess. The spread is the standard deviation of one claim."
    )
    with st.container(horizontal=True):
        values["period"] = KEPT.choose(
            "Premiums are", "period", {name: name.capitalize() for name in PERIODS}, usual.period
        )
        help_ = "A draw is kept if its median error against the quotes is under this."
        values["tolerance"] = (
            KEPT.number("Tolerance, %", "tolerance", 100 * usual.tolerance, step=1.0, format="%.10g", help=help_) / 100
        )
        values["draws"] = KEPT.number("Draws", "draws", usual.draws, FEWEST_DRAWS, MOST_DRAWS, step=100_000)
        values["seed"] = KEPT.number("Seed", "seed", usual.seed, 0, 2**31)
        options = or_none(frame.columns, "Detect")
        premium, excess = (
            KEPT.choose(f"{role.capitalize()} column", f"{role}_column", options) for role in ("premium", "excess")
        )
    assumptions = Assumptions(**values)

    def infer(progress: Progress) -> Archive:
        market = keep_close_draws(frame, assumptions, premium, excess, progress)
        return Archive(
            stored(market.notices, kept=market.kept), tables={"offers": market.offers, "posterior": market.posterior}
        )

    with answer:
        basis = [source.manifest["digest"], asdict(assumptions), premium, excess]
        held = KEPT.result(
            "Drawing from the priors", basis, infer, is_long=assumptions.draws * (len(frame) + 4) > _LONG
        )
    if held is None:
        return None
    notices = (*notices_of(source), *notices_of(held))
    # The same market each time, so that its verdicts and its curve are worked out once.
    return workspace().remembered(
        "market",
        (held.manifest["basis"], notices),
        lambda: Market(held.tables["offers"], assumptions, held.tables["posterior"], held.manifest["kept"], notices),
    )
