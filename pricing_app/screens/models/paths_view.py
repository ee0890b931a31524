"""The GLM's terms beside what they would be with no penalty and no elimination."""

import pandas as pd
import streamlit as st

from pricing_app.screens.display import plain, show_chart, show_figures, show_table
from pricing_app.screens.model_view import about_model
from pricing_core.charts.penalty import shrinkage_chart
from pricing_core.glm.model import Component
from pricing_core.glm.problem import Problem
from pricing_core.glm.tables import ELIMINATED
from pricing_core.spec import ModelSpec
from pricing_core.titles import alpha_text
from pricing_core.wording import listed

MOST_BARS = 80


def as_fitted(both: pd.DataFrame, problem: Problem, component: Component) -> pd.DataFrame:
    """A shrinkage table with the GLM's own coefficients, where elimination or credibility has changed them."""
    if "elimination" not in component.tables and component.about.inference != "credibility":
        return both
    terms = component.tables["terms"].iloc[: len(problem.scale)]
    terms = terms.assign(scale=problem.scale)[problem.has_rows].iloc[1:].reset_index(drop=True)
    is_eliminated = terms["note"] == ELIMINATED
    coefficient = terms["coefficient"].fillna(0.0).mask(is_eliminated, 0.0)
    return both.assign(penalised=coefficient, penalised_standardised=coefficient * terms["scale"], zeroed=is_eliminated)


def show_counts(both: pd.DataFrame, model: ModelSpec, alpha: float) -> None:
    kept = {"Terms kept": f"{(both['penalised'] != 0).sum():,} of {len(both):,}"}
    gone = f"{both['zeroed'].sum():,}"
    if model.eliminate_above is None:
        show_figures({"Alpha": alpha_text(alpha), **kept, "Driven to zero": gone})
    else:
        show_figures({"Drop above p-value": f"{model.eliminate_above:g}", **kept, "Eliminated": gone})


def show_side_by_side(both: pd.DataFrame, model: ModelSpec, alpha: float, *, is_thin: bool, whose: str) -> None:
    """``is_thin`` says that the GLM was shrunk by credibility. ``whose`` is the model, for the names of downloads."""
    zeroed = both[both["zeroed"]]
    names = plain(listed(zeroed["factor"] + " " + zeroed["level"], 25))
    titles = ("Unpenalised", "Penalised")
    reading = "The penalty shrinks thin levels most."
    if is_thin:
        st.info("The claims are too few for these terms, so the GLM shrinks them by credibility instead.")
    elif model.eliminate_above is not None:
        titles = ("With every term", "After elimination")
        reading = "A level that is eliminated joins the base level, and the others are fitted again."
        st.info(f"Eliminated: {names}." if len(zeroed) else "Every term is significant, so none is eliminated.")
    elif alpha == 0:
        st.info("Alpha is zero, so the two are the same. Move its slider to see the penalty at work.")
    elif len(zeroed):
        st.warning(f"Driven to zero: {names}.")
    if 0 < len(both) <= MOST_BARS:
        show_chart(shrinkage_chart(both, titles), both, about_model(whose, "Shrinkage"), reading=reading)
    table = both[["factor", "level", "unpenalised", "penalised", "zeroed"]]
    if titles[0] != "Unpenalised":
        table = table.set_axis(["factor", "level", "before_elimination", "after_elimination", "eliminated"], axis=1)
    show_table(table, about_model(whose, " and ".join(titles).capitalize()))
