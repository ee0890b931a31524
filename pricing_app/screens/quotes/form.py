"""The quotes and the assumptions."""

from dataclasses import asdict
from typing import Any

import streamlit as st

from pricing_app.screens.display import end_page, errors_shown, plain
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.kept import Kept, notices_of, stored
from pricing_app.screens.number_box import number_box
from pricing_app.screens.start.file_form import is_unread, upload_table
from pricing_app.screens.state import workspace
from pricing_core.files.reading import TableFile
from pricing_core.progress import Progress
from pricing_core.quotes import Assumptions, Market, simulate_quotes
from pricing_core.quotes.grid import grid_of, read_grid, read_pasted
from pricing_core.quotes.inference import keep_close_draws
from pricing_core.quotes.priors import FEWEST_DRAWS, MOST_DRAWS, PERIODS, UNKNOWNS
from pricing_core.storage.archive import Archive

KEPT = Kept("quotes")

#: Draws × quotes beyond which the work runs in the background.
_LONG = 4e7
_MARKS = {None: "Detect", ".": "Point: 1,234.5", ",": "Comma: 1.234,5"}


def choose_quotes() -> Archive:
    source = KEPT.source
    title = f"Quotes: {plain(source.manifest['name'])}" if source else "Choose the quotes"
    with st.expander(title, expanded=not source):
        left, right = st.columns(2, gap="medium")
        with left:
            dataset = upload_table("Quotes for one risk, with columns premium and excess", "quotes")
            if dataset is not None:
                _load(dataset.name, dataset.table)
            if st.button("Load the sample", type="secondary" if source else "primary"):
                KEPT.load("Sample of 12 motor quotes", simulate_quotes())
        with right, errors_shown():
            _type_quotes(source)
    if source is None:
        st.caption(
            "From competitors' premiums and excesses, this infers the risk behind them and which are good value."
        )
        end_page()
    if is_unread("quotes"):
        st.caption(f"Until the upload is mended, the page uses {plain(source.manifest['name'])} as it was.")
    return source


def _type_quotes(source: Archive | None) -> None:
    shown = grid_of(source.tables["table"] if source else None, KEPT.settings.get("decimal") or ".")
    with st.form(KEPT.key("typed"), border=False):
        st.caption("Or type or paste them")
        edited = st.data_editor(
            shown, num_rows="dynamic", hide_index=True, height=220, placeholder="", key=KEPT.key("cells")
        )
        text = st.text_area(
            "Or paste a whole table as text", height=68, placeholder="insurer,premium,excess", key=KEPT.key("text")
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            decimal: Any = choose("Decimal mark of what is typed", _MARKS, None, "quotes/typed decimal")
            submitted = st.form_submit_button("Use these quotes")
    if submitted:
        _load("Typed quotes", read_pasted(text, decimal) if text.strip() else read_grid(edited, shown, decimal))


def _load(name: str, table: TableFile) -> None:
    """The priors describe the risk, so they outlast the table. The grid goes on in the table's own decimal mark."""
    KEPT.load(name, table.frame, table.notices, **KEPT.settings | {"decimal": table.detected.decimal})


def _typed_number(label: str, setting: str, default: float, *, is_money: bool, help_: str | None = None) -> float:
    workspace().label_setting(("quotes", setting), label)
    current = KEPT.settings.get(setting, default)
    KEPT.settings[setting] = number_box(label, current, f"quotes/{setting}", is_money=is_money, help_=help_)
    return KEPT.settings[setting]


def _choose_prior(name: str) -> tuple[float, float]:
    title, is_share = UNKNOWNS[name]
    short = "Claim's spread" if name == "claim_sd" else title
    scale = 100 if is_share else 1
    unit = ", %" if is_share else ""
    usual = getattr(Assumptions(), name)
    mean = _typed_number(f"{short}: mean{unit}", f"{name}_mean", round(usual.mean * scale, 9), is_money=not is_share)
    sd = _typed_number(f"{short}: s.d.{unit}", f"{name}_sd", round(usual.sd * scale, 9), is_money=not is_share)
    return mean / scale, sd / scale


def choose_market(source: Archive, answer: Any) -> Market | None:
    """The result for the assumptions on screen, or None while it is still to run."""
    frame, usual = source.tables["table"], Assumptions()
    values: dict[str, Any] = {}
    for place, name in zip(st.columns(len(UNKNOWNS)), UNKNOWNS, strict=True):
        with place:
            values[name] = _choose_prior(name)
    st.caption(
        "Priors, as a mean and a standard deviation, in the quotes' currency. The frequency is a year's, and counts "
        "claims under the excess. The spread is the standard deviation of one claim."
    )
    with st.container(horizontal=True):
        values["period"] = KEPT.choose(
            "Premiums are", "period", {name: name.capitalize() for name in PERIODS}, usual.period
        )
        help_ = "A draw is kept if its median error against the quotes is under this."
        tolerance = _typed_number("Tolerance, %", "tolerance", 100 * usual.tolerance, is_money=False, help_=help_)
        values["tolerance"] = tolerance / 100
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
