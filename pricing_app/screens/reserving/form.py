"""The choices of development pattern and method."""

from typing import Any

import numpy as np
import streamlit as st

from pricing_app.screens.inputs import optional_number
from pricing_app.screens.kept import notices_of, stored
from pricing_app.screens.reserving.layout_form import KEPT
from pricing_app.screens.state import workspace
from pricing_core.errors import SpecError
from pricing_core.progress import Progress
from pricing_core.reserving import Development, Reserves, Triangle
from pricing_core.reserving.choosing import BY_NAME
from pricing_core.reserving.development import AVERAGES, CURVES, develop, link_table, read_selections
from pricing_core.reserving.simulation import FEWEST_SIMULATIONS, MOST_SIMULATIONS, bootstrap
from pricing_core.reserving.typed_numbers import read_by_origin
from pricing_core.storage.archive import Archive

#: Simulations × cells beyond which the bootstrap runs in the background.
_LONG = 4e7


def choose_development(triangle: Triangle) -> Development:
    links = {f"{link.origin}:{link.age}": link for link in link_table(triangle).itertuples()}
    titles = {name: f"{link.origin} from age {link.age}: {link.link_ratio:.3f}" for name, link in links.items()}
    with st.container(horizontal=True):
        choices: dict[str, Any] = {"average": KEPT.choose("Average", "average", AVERAGES, width=170)}
        help_ = "Counted in origin periods: for yearly origins that are valued quarterly, one is four valuations."
        latest = KEPT.settings.get("latest")
        choices["latest"] = KEPT.settings["latest"] = optional_number(
            "Latest diagonals", latest, "reserving/latest", 1, 1000, placeholder="All", help=help_, width=135
        )
        choices["trim"] = KEPT.choose("Highest and lowest", "trim", {False: "Keep", True: "Leave out"}, width=125)
        # One that this triangle lacks stays chosen, for when its segment or its cell is back.
        for name in KEPT.settings.get("exclude", ()):
            titles.setdefault(name, f"{' from age '.join(name.rsplit(':', 1))}: not in this triangle")
        excluded = KEPT.several("Link ratios to leave out", "exclude", titles, placeholder="None", width=225)
        help_ = "The age that the factor starts from, then the factor, such as 8=1.05, 9=1.02. It replaces the average."
        selected = KEPT.text("Your own factors", "selected", placeholder="Such as 9=1.02", help=help_, width=140)
        choices["tail"] = KEPT.choose("Tail", "tail", {"none": "None", "typed": "A factor", **CURVES}, width=175)
        if choices["tail"] == "none":
            choices["tail"] = 1.0
        elif choices["tail"] == "typed":
            choices["tail"] = KEPT.decimal("Tail factor", "tail_factor", 1.05, 0.01, 100.0, width=170)
    choices |= {
        "exclude": [(links[name].origin, links[name].age) for name in excluded if name in links],
        "selected": read_selections(selected),
    }
    with st.spinner("Estimating the factors. The first time takes some seconds."):
        return workspace().remembered("development", (triangle, repr(choices)), lambda: develop(triangle, **choices))


def choose_reserves(development: Development, method: str, answer: Any) -> Reserves | None:
    """The method's own options, and its result. A bootstrap that is still to run gives None."""
    if method == "bootstrap":
        return simulated(development, answer)
    options: dict[str, Any] = {}
    if method in ("bornhuetter-ferguson", "cape-cod"):
        with st.container(horizontal=True):
            options = _expectation(development.triangle, method)
    return workspace().remembered(
        "reserves", (development, method, repr(options)), lambda: BY_NAME[method](development, **options)
    )


def _expectation(triangle: Triangle, method: str) -> dict[str, Any]:
    own = triangle.premium is not None
    help_ = "One for each origin, oldest first, or one for all. A row or column pasted from a spreadsheet will do."
    premiums = KEPT.text(
        "Premiums", "premiums", placeholder="The triangle's own" if own else "Such as 5000, 5200, 5600", help=help_
    )
    options: dict[str, Any] = {}
    origins = len(triangle.origins)
    if method == "cape-cod":
        options["trend"] = KEPT.decimal("Trend in each origin period, %", "trend", 0.0, -50.0, 100.0) / 100
        help_ = "At 1 all origins share one loss ratio. Less gives more weight to an origin's neighbours."
        options["decay"] = KEPT.decimal("Decay", "decay", 1.0, 0.0, 1.0, help_=help_)
    else:
        typed = KEPT.text("Expected loss ratio, %", "loss_ratios", "70", help="One for all origins, or one for each.")
        percents = read_by_origin(typed.replace("%", ""), origins, "loss ratios", known=np.array([100.0]))
        options["loss_ratio"] = [ratio / 100 for ratio in percents]
    options["premium"] = read_by_origin(premiums, origins, "premiums", known=triangle.cumulative) or None
    if options["premium"] is None and not own:
        raise SpecError("This method needs each origin's premium. Type them below, or add them to the triangle.")
    return options


def simulated(development: Development, place: Any) -> Reserves | None:
    with st.container(horizontal=True):
        count = KEPT.number(
            "Simulations", "simulations", 10_000, FEWEST_SIMULATIONS, MOST_SIMULATIONS, step=5000, width=200
        )
        seed = KEPT.number("Seed", "seed", 0, 0, 2**31, width=200)

    def simulate(progress: Progress) -> Archive:
        result = bootstrap(development, simulations=count, seed=seed, progress=progress)
        assert result.simulations is not None
        return Archive(
            stored(result.notices, std_error=result.std_error),
            tables={"origins": result.origins},
            arrays={"totals": result.simulations},
        )

    triangle = development.triangle
    basis = [
        triangle.table().to_json(double_precision=15),
        development.pattern.tolist(),
        development.used.tolist(),
        list(map(str, development.notices)),
        count,
        seed,
    ]
    with place:
        held = KEPT.result("Simulating the reserve", basis, simulate, is_long=count * triangle.cumulative.size > _LONG)
    if held is None:
        return None
    std_error, totals = held.manifest["std_error"], held.arrays["totals"]
    return Reserves("bootstrap", held.tables["origins"], notices_of(held), std_error, totals, triangle.segment)
