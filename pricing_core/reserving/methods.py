"""The chain ladder, Bornhuetter-Ferguson and Cape Cod, and the result that every method gives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pricing_core.arrays import Floats
from pricing_core.errors import DataError, SpecError
from pricing_core.notices import Notice
from pricing_core.reserving import library
from pricing_core.reserving.development import Development
from pricing_core.reserving.triangle import Triangle, with_segment
from pricing_core.wording import agreeing, listed, percent

METHODS = {
    "chain-ladder": "Chain ladder",
    "mack": "Mack",
    "bornhuetter-ferguson": "Bornhuetter-Ferguson",
    "cape-cod": "Cape Cod",
    "bootstrap": "Bootstrap",
}


@dataclass(frozen=True, eq=False, repr=False)
class Reserves:
    """``origins`` has a row for each origin. ``std_error`` is the total's, and None if the method gives none.

    ``segment`` names the rows of the table that were chosen, if not all were.
    """

    method: str
    origins: pd.DataFrame
    notices: tuple[Notice, ...]
    std_error: float | None = None
    simulations: Floats | None = None
    segment: str = ""

    def __repr__(self) -> str:
        segment = f" for {self.segment}" if self.segment else ""
        return f"<{METHODS[self.method]} reserve of {self.reserve:,.0f}{segment}>"

    @property
    def reserve(self) -> float:
        return float(self.origins["reserve"].sum())

    @property
    def latest(self) -> float:
        return float(self.origins["latest"].sum())

    @property
    def ultimate(self) -> float:
        return float(self.origins["ultimate"].sum())

    def table(self) -> pd.DataFrame:
        """The origins, then the total."""
        sums = [name for name in ("latest", "ultimate", "reserve", "premium") if name in self.origins]
        total = {"origin": "Total", **self.origins[sums].sum()}
        if self.std_error is not None:
            total["standard_error"] = self.std_error
        table = pd.concat([self.origins, pd.DataFrame([total])], ignore_index=True)
        if self.std_error is not None:
            table["relative_error"] = table["standard_error"] / table["reserve"].abs().replace(0, np.nan)
        if "premium" in table:
            table["ultimate_loss_ratio"] = table["ultimate"] / table["premium"]
        return with_segment(table, self.segment)


def origin_table(development: Development, ultimate: Floats, **more: Floats) -> pd.DataFrame:
    triangle = development.triangle
    reserve = ultimate - triangle.latest
    reserve[np.abs(reserve) < 1e-12 * np.abs(triangle.latest).max()] = 0.0  # rounding, in a fully developed origin
    table = {
        "origin": triangle.origins,
        "latest": triangle.latest,
        "to_ultimate": development.to_ultimate[triangle.last],
        "ultimate": triangle.latest + reserve,
        "reserve": reserve,
    }
    return pd.DataFrame(table | more).replace(np.inf, np.nan)


def chain_ladder(development: Development) -> Reserves:
    """Each origin's latest amount times its factor to ultimate."""
    triangle, notices = development.triangle, list(development.notices)
    if (empty := (triangle.latest == 0) & (development.to_ultimate[triangle.last] > 1)).any():
        names = listed(np.array(triangle.origins)[empty])
        problem = f"{agreeing(empty.sum(), f'Origin {names} has', f'Origins {names} have')} a latest amount of zero"
        treatment = (
            "The chain ladder then gives no reserve, which is likely too little. Bornhuetter-Ferguson gives one."
        )
        notices.append(Notice(code="nothing_to_develop", problem=problem, treatment=treatment))
    ultimate = library.chain_ladder(triangle, development.pattern)
    return Reserves("chain-ladder", origin_table(development, ultimate), tuple(notices), segment=triangle.segment)


def bornhuetter_ferguson(
    development: Development, *, loss_ratio: float | Sequence[float], premium: Sequence[float] | None = None
) -> Reserves:
    """The reserve is the undeveloped share of premium × loss ratio. The premium is by default the triangle's own."""
    triangle, notices = development.triangle, list(development.notices)
    volume, ratios = _premium(triangle, premium), _for_each_origin(triangle, loss_ratio, "expected loss ratio")
    implied = triangle.latest.sum() / (volume / development.to_ultimate[triangle.last]).sum()
    if implied > 0 and not 1 / 3 < (stated := float(np.average(ratios, weights=volume))) / implied < 3:
        problem = f"The expected loss ratio is {percent(stated)}, but the claims so far imply {percent(implied)}"
        treatment = "It is used as given. Check it, and that premiums and claims are in the same units."
        notices.append(Notice(code="loss_ratio_far", problem=problem, treatment=treatment))
    return _from_expected("bornhuetter-ferguson", development, volume, ratios, tuple(notices))


def cape_cod(
    development: Development, *, premium: Sequence[float] | None = None, trend: float = 0.0, decay: float = 1.0
) -> Reserves:
    """Bornhuetter-Ferguson with the loss ratio estimated from the triangle: claims over used-up premium.

    ``trend`` is the growth of the loss ratio in each origin period. ``decay`` weights an origin ``n`` periods away
    by ``decay ** n``: one gives all origins the same loss ratio, and zero is the chain ladder.
    """
    if not -0.5 <= trend <= 1:
        raise SpecError(f"The trend must be from -0.5 to 1, such as 0.03 for 3%, but it is {trend}.")
    if not 0 <= decay <= 1:
        raise SpecError(f"The decay must be from 0 to 1, but it is {decay}.")
    triangle = development.triangle
    volume = _premium(triangle, premium)
    index = (1 + trend) ** ((triangle.offsets[-1] - triangle.offsets) / triangle.step)
    ratios = library.cape_cod_ratios(triangle, development.pattern, triangle.latest * index, volume, decay) / index
    return _from_expected("cape-cod", development, volume, ratios, development.notices)


def _from_expected(
    method: str, development: Development, premium: Floats, ratios: Floats, notices: tuple[Notice, ...]
) -> Reserves:
    ultimate = library.bornhuetter_ferguson(development.triangle, development.pattern, premium * ratios)
    origins = origin_table(development, ultimate, premium=premium, expected_loss_ratio=ratios)
    return Reserves(method, origins, notices, segment=development.triangle.segment)


def _premium(triangle: Triangle, given: Sequence[float] | None) -> Floats:
    premium = triangle.premium if given is None else given
    if premium is None:
        raise DataError(
            "This method needs each origin's premium or exposure. Add a column named 'premium' to the triangle."
        )
    return _for_each_origin(triangle, premium, "premium")


def _for_each_origin(triangle: Triangle, given: object, what: str) -> Floats:
    values, count = np.asarray(given, dtype=float).ravel(), len(triangle.origins)
    if len(values) not in (1, count):
        raise SpecError(f"Give one {what}, or one for each of the {count} origins, not {len(values)}.")
    values = np.broadcast_to(values, count).copy()
    if (wrong := ~(np.isfinite(values) & (values > 0))).any():
        raise DataError(
            f"The {what} must be above zero, but is empty or not so for {listed(np.array(triangle.origins)[wrong])}."
        )
    return values
