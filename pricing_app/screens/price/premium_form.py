"""Today's premium: choosing its column, and saying what it can and cannot be compared with."""

import numpy as np
import streamlit as st

from pricing_app.dataset import Setup
from pricing_app.screens.display import plain
from pricing_app.screens.inputs import choose, or_none
from pricing_app.screens.state import workspace
from pricing_core.arrays import Floats
from pricing_core.data.portfolio import Portfolio
from pricing_core.data.premiums import PremiumBasis, current_premium, guess_basis, yearly_premium
from pricing_core.data.roles import premium_columns
from pricing_core.spec import DataSpec
from pricing_core.wording import listed, percent

_BASES: dict[PremiumBasis, str] = {"yearly": "A yearly rate", "earned": "Earned over the exposure"}
#: A smaller part of the total premium than this may be no more than rounding or a fee.
_NOTABLE_SHARE = 0.01


def premium_of(rows: Portfolio, peril: str | None) -> Floats | None:
    """The yearly premium of some rows, in total or for one peril. None where the data has no such premium."""
    data = _roles(peril)
    if not data.total_premium_columns:
        return None
    return current_premium(rows, data.with_(premium_basis=data.premium_basis or _likely_basis(peril)))


def has_premium(peril: str | None) -> bool:
    """Whether the data names today's premium, in total or for one peril."""
    return bool(_roles(peril).total_premium_columns)


def choose_premium(peril: str | None) -> None:
    """Set the role of today's premium, in total or for one peril, as the Data page does."""
    space = workspace()
    data, held = space.ready.data, _roles(peril).premium
    held = held and space.ready.portfolio.rows.find(held)
    numbers = [name for name, candidate in space.candidates().items() if candidate.is_number]
    adds_up = peril is None and data.with_(premium=None).total_premium_columns
    options = or_none([*numbers, *filter(None, [held])], "The sum of the perils' premiums" if adds_up else "(none)")
    label = "Today's premium" if peril is None else f"Today's premium for {plain(peril)}"
    column = choose(label, options, held, f"premium/{peril}", help="The same choice as on the Data page.")
    if column != held and peril is None:
        _use(data.with_(premium=column))
    elif column != held:
        _use(data.with_(perils=[own.with_(premium=column) if own.name == peril else own for own in data.perils]))
    if not _roles(peril).total_premium_columns:
        return
    data = space.ready.data
    bases: dict[PremiumBasis | None, str] = {None: "As the figures show"}
    bases |= _BASES.items()
    basis = choose("That premium is", bases, data.premium_basis, "premium basis")
    if basis != data.premium_basis:
        _use(data.with_(premium_basis=basis))


def sharing_its_premium(peril: str) -> list[str]:
    """The perils that this one's premium pays for, itself among them."""
    column = _roles(peril).premium
    return [own.name for own in workspace().ready.data.perils if own.premium == column]


def premium_words(peril: str | None) -> str:
    """Which premium is in use, as a sentence for a caption."""
    data = _roles(peril)
    basis = _BASES[data.premium_basis or _likely_basis(peril)].lower()
    return f"Today's premium is {plain(' + '.join(data.total_premium_columns))}, taken as {basis}."


def caution_on_loss_ratios(peril: str | None) -> None:
    """Say where the cost and the premium are not of the same things."""
    space = workspace()
    sentences = [unmodelled_covers() if peril is None else ""]
    if peril is not None and len(sharing_its_premium(peril)) > 1:
        others = [name for name in sharing_its_premium(peril) if name != peril]
        sentences.append(f"This premium also pays for {plain(listed(others))}, whose claims are not counted here.")
    portfolio = space.ready.portfolio
    if (portfolio.outcomes if peril is None else portfolio.perils[peril]).capped_amount:
        sentences.append("Cost is after the large-loss cap, so the true loss ratios are higher.")
    if any(sentences):
        st.caption(f":material/info: {' '.join(filter(None, sentences))}")


def unmodelled_covers() -> str:
    """A sentence, where the perils' own premiums show that the total pays for more than they do."""
    space = workspace()
    return space.cached("unmodelled covers", space.ready.data, _unmodelled_covers)


def _unmodelled_covers() -> str:
    setup = workspace().ready
    data, portfolio = setup.data, setup.portfolio
    of_perils = list(dict.fromkeys(peril.premium for peril in data.perils if peril.premium))
    if data.premium is None or not of_perils or data.premium in of_perils:
        return ""
    basis = data.premium_basis or _likely_basis(None)

    def earned(column: str) -> float:
        return float(portfolio.exposure @ yearly_premium(portfolio, column, basis))

    total = earned(data.premium)
    rest = total - sum(map(earned, of_perils))
    if not total > 0 or rest < _NOTABLE_SHARE * total:
        return ""
    used = {portfolio.rows.find(name) for name in data.premium_columns}
    unused = [] if setup.dataset.is_summed else [name for name in premium_columns(portfolio.rows) if name not in used]
    parts = [name for name in unused if _is_part_of(portfolio, name, data.premium)]
    lacking = [peril.name for peril in data.perils if peril.premium is None]
    start = f"{percent(rest / total, 0)} of {plain(data.premium)} is in no peril's own premium"
    start += f" (see {plain(listed(parts))})" if parts else ""
    if lacking:
        return f"{start}. Some may be for {plain(listed(lacking))}; the rest pays for covers that are not modelled."
    return f"{start}, so it pays for covers that are not modelled, or for fees."


def _is_part_of(portfolio: Portfolio, name: str, total: str) -> bool:
    """Last year's total is often above this year's, but one cover's premium never is."""
    part, whole = (np.nan_to_num(portfolio.rows.floats(column)) for column in (name, total))
    return bool(part.any() and np.mean(part > whole) < 0.01)


def _roles(peril: str | None) -> DataSpec:
    data = workspace().ready.data
    return data if peril is None else data.for_peril(peril)


def _likely_basis(peril: str | None) -> PremiumBasis:
    """Judged on all the rows, so that the training rows and the test rows cannot disagree."""
    space = workspace()
    column = _roles(peril).total_premium_columns[0]
    return space.cached(
        f"premium basis/{peril}", column, lambda: guess_basis(space.ready.portfolio.for_peril(peril), column)
    )


def _use(data: DataSpec) -> None:
    space = workspace()
    waiting = space.pending  # a file that still waits for its roles on the Data page goes on waiting
    space.use(Setup.of(space.ready.dataset, data, space.ready.split))
    space.pending = waiting
