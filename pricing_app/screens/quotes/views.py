"""What the Market quotes page shows of a result."""

import streamlit as st

from pricing_app.screens.display import offer_table, show_chart, show_figures, show_table
from pricing_app.screens.kept import show_notices
from pricing_app.tool_tables import QUOTE_FORMATS, parameter_texts
from pricing_core.charts.quotes import belief_chart, premium_chart
from pricing_core.quotes import Assumptions, Market
from pricing_core.quotes.market import FAR_OVER, NEAR, VERDICTS
from pricing_core.quotes.priors import UNKNOWNS
from pricing_core.wording import figure, percent


def show_answer(market: Market) -> None:
    quotes, means = market.quotes, market.posterior.mean()
    show_notices(market.notices)
    show_figures(
        {
            "Good value": (
                f"{(quotes['verdict'] == VERDICTS[0]).sum()} of {len(quotes)}",
                "Quotes at or under the fair premium.",
            ),
            "Claim frequency": percent(means["frequency"]),
            "Average claim": figure(means["average_claim"]),
            "Loss ratio": percent(means["loss_ratio"]),
            "Draws kept": (
                figure(market.kept),
                f"{percent(market.kept / market.assumptions.draws, 2)} of those drawn.",
            ),
        }
    )
    st.caption(_basis(market.assumptions))
    curve = market.curve
    reading = (
        "A quote under the line is good value against this market. The cover is taken to be the same but for the "
        "excess."
    )
    show_chart(premium_chart(curve, quotes, market.assumptions.period), curve, "Fair premium", reading=reading)
    show_table(quotes, "Verdicts", formats=QUOTE_FORMATS)
    st.caption(
        f"Near fair is within the band or {percent(NEAR, 0)} of the fair premium, and far over is more than "
        f"{percent(FAR_OVER, 0)} above it. A quote is beaten by one that is no worse on both premium and excess, "
        "and better on one."
    )


def _basis(assumptions: Assumptions) -> str:
    """The assumptions are far down the page, and the default ones suit few markets."""
    is_usual = all(getattr(assumptions, name) == getattr(Assumptions(), name) for name in UNKNOWNS)
    priors = "the default priors, which describe one motor market" if is_usual else "your priors"
    return (
        f"These figures take the premiums as {assumptions.period}, and lean on {priors}. Set both under Assumptions, "
        "below."
    )


def show_beliefs(market: Market) -> None:
    st.subheader("Prior against posterior")
    st.caption(
        "Quotes mainly pin down frequency × claim ÷ loss ratio. Where a posterior lies on its prior, the quotes have "
        "said nothing, and the figure is your own assumption."
    )
    uncertain = [name for name in UNKNOWNS if getattr(market.assumptions, name)[1] > 0]
    for place, name in zip([*st.columns(2), *st.columns(2)], uncertain, strict=False):
        with place:
            table = market.beliefs(name)
            show_chart(belief_chart(table, name), table, UNKNOWNS[name][0])
    parameters = market.parameters()
    show_table(parameter_texts(parameters), "Parameters", download=False)
    offer_table(parameters, "Parameters")
